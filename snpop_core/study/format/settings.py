"""A study's settings, and their file study.toml."""

import dataclasses
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import tomli_w

from snpop_core.files.encoding import decode
from snpop_core.files.numbers import parse_number
from snpop_core.files.problems import Problem, quoted, refusal, suggestion
from snpop_core.files.sheet import keyword
from snpop_core.study.checking.columns import is_small, kind_of, range_fault
from snpop_core.study.format.schema import FORMAT, SETTINGS, Field, settings_in

FILE = "study.toml"
_NAMES = {keyword(name): name for name in [*SETTINGS, "illustrative", "format"]}
_SECTIONS = {field.section for field in SETTINGS.values()}
_FURTHER_RULES = {
    "disasters_per_year": (lambda value: value >= 1e-9, "Give a number above 0."),
    "lifetime_years": (lambda value: value >= 1e-9, "Give a number above 0."),
    "risk_level": (lambda value: value < 1, "Give a number below 1, such as 0.9."),
    "max_new_shelters": (float.is_integer, "Give a whole number."),
}


@dataclass(frozen=True)
class Settings:
    """The schema says what each means."""

    name: str
    notes: str
    evacuee_per_mile: float
    unsheltered: float | None
    circuity: float
    max_miles: float | None
    disasters_per_year: float
    lifetime_years: float
    discount_rate: float
    budget: float | None
    max_new_shelters: float | None
    risk_weight: float
    risk_level: float
    illustrative: bool = False
    format: int = dataclasses.field(default=1, repr=False, compare=False)  # by which its tables are read
    road_mph: float = dataclasses.field(default=35.0, repr=False)
    road_credit: str = dataclasses.field(default="", repr=False)
    # snpop records the last two, and the user cannot set them.
    # Each kind of data that came from a public source, with its credit.
    fetched: tuple[tuple[str, str], ...] = dataclasses.field(default=(), repr=False, compare=False)
    # The tables whose derived rows were saved without the column that marks them, as format 2 saved its groups.
    derived: tuple[str, ...] = dataclasses.field(default=(), repr=False, compare=False)


def _further_fault(field: Field, value: float) -> str:
    """The mend for a number that breaks a rule which its range cannot state, or nothing."""
    if field.name not in _FURTHER_RULES:
        return ""
    holds, mend = _FURTHER_RULES[field.name]
    return "" if holds(value) else mend


def _value(field: Field, given: object) -> object:
    """Raises ValueError with the fault and its mend."""
    if given is None or (isinstance(given, str) and not given.strip()) or given is math.nan:
        if field.required:
            raise ValueError(f"It is missing. Set it under [{field.section}]. {field.help}")
        return "" if field.type == "text" and field.default is None else field.default
    if isinstance(given, list | dict):
        raise ValueError("It holds several values. Give one.")
    if field.type == "text":
        return str(given).strip().replace("\r\n", "\n")
    if isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < 1e300:
        value = float(given)
    else:
        value = parse_number(str(given), kind_of(field), small=is_small(field))
    if mend := range_fault(field, value) or _further_fault(field, value):
        raise ValueError(f"{value:g} is out of range. {mend}")
    return value


def settings_of(given: Mapping[str, Any], errors: list[Problem]) -> Settings:
    """Settings from values by name. What is wrong is added to `errors`, and takes its default."""
    values: dict[str, Any] = {}
    recorded: dict[str, Any] = {}
    for key, value in given.items():
        if key in ("fetched", "derived") and isinstance(value, tuple):  # from another Settings: no file holds a tuple
            recorded[key] = value
        elif (name := _NAMES.get(keyword(key))) is None:
            mend = f"{suggestion(key, _NAMES.values())}Correct or delete it."
            errors.append(Problem("There is no such setting.", FILE, None, key[:60], mend))
        else:
            values[name] = value
    version = str(values.get("format", 1)).strip().removesuffix(".0")
    if version not in map(str, range(1, FORMAT + 1)):
        newer = version.isdecimal() and len(version) < 9 and int(version) > FORMAT
        mend = "Update snpop to open it." if newer else "Write format = 1."
        raise refusal(f"The study has format {version[:20]}, and this snpop reads up to format {FORMAT}.", mend, FILE)
    illustrative = keyword(str(values.get("illustrative") or False))
    if illustrative not in ("true", "false"):
        errors.append(
            Problem(
                f"{quoted(illustrative)} is neither true nor false.", FILE, None, "illustrative", "Give one of them."
            )
        )
    parsed: dict[str, Any] = {}
    for name, field in SETTINGS.items():
        try:
            parsed[name] = _value(field, values.get(name))
        except ValueError as error:
            errors.append(Problem(str(error), FILE, None, name))
            parsed[name] = field.default
    return Settings(**parsed, **recorded, illustrative=illustrative == "true", format=int(version))


def _entries(document: dict[str, Any], errors: list[Problem]) -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if not isinstance(value, dict):
            yield key, value
            continue
        if keyword(key) not in _SECTIONS:
            mend = f"{suggestion(key, _SECTIONS)}The sections are {', '.join(sorted(_SECTIONS - {''}))}."
            errors.append(Problem(f"There is no section {quoted(key)}.", FILE, mend=mend))
        yield from value.items()


def read_toml(data: bytes, errors: list[Problem], warnings: list[Problem]) -> dict[str, Any]:
    """The file's values by name. Names are unique, so a setting counts under whichever section it stands."""
    text, guessed = decode(data, FILE)
    warnings += guessed
    try:
        text = re.sub(r"\r+\n?", "\n", text)
        # A page that was copied from leaves no-break spaces around names.
        document = tomllib.loads(re.sub(r"(?m)^[\w \xa0]*=[ \xa0]*", lambda name: name[0].replace("\xa0", " "), text))
    except (ValueError, RecursionError) as error:
        mend = 'Write each setting as name = value, with text in "quotes" and numbers like 1200 or 0.25.'
        raise refusal(f"The file cannot be read: {str(error)[:200]}.", mend, FILE) from None
    values = {}
    seen = set()
    for key, value in _entries(document, errors):
        if keyword(key) in seen:
            errors.append(Problem("It is set twice.", FILE, None, key, "Keep one."))
        seen.add(keyword(key))
        values[key] = value
    return values


def toml_bytes(settings: Settings, format: int) -> bytes:
    document: dict[str, Any] = {"format": format}
    if settings.illustrative:
        document["illustrative"] = True
    for name, field in settings_in(format > 1).items():
        value = getattr(settings, name)
        if value in (None, ""):
            continue
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        section = document.setdefault(field.section, {}) if field.section else document
        section[name] = value
    return tomli_w.dumps(document, multiline_strings=True).encode()
