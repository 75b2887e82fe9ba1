"""Validate a study's settings, and read and write their file, study.toml."""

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
from snpop_core.study.checking.columns import is_small, kind_of, range_advice
from snpop_core.study.format.schema import FORMAT, SETTINGS, Field, settings_in

FILE = "study.toml"
_NAMES_BY_KEYWORD = {keyword(name): name for name in [*SETTINGS, "illustrative", "format"]}
_SECTIONS = {field.section for field in SETTINGS.values()}
# For each setting with a limit beyond its minimum and maximum: the test that it must pass, and how to fix it.
_EXTRA_CHECKS = {
    "disasters_per_year": (lambda value: value >= 1e-9, "Give a number above 0."),
    "lifetime_years": (lambda value: value >= 1e-9, "Give a number above 0."),
    "risk_level": (lambda value: value < 1, "Give a number below 1, such as 0.9."),
    "max_new_shelters": (float.is_integer, "Give a whole number."),
}
# What a blank setting means. The words are shown in an empty input box, and in printed assumptions.
BLANK_MEANINGS = {
    "unsheltered": "Everyone must be sheltered",
    "max_miles": "No limit",
    "budget": "No limit",
    "max_new_shelters": "No limit",
}


@dataclass(frozen=True)
class Settings:
    """A study's settings. Read them from `Study.settings`, and change them with `Study.with_settings`.

    Three settings decide one storm's share of the cost to build. With a `discount_rate` of r and a `lifetime_years` of
    n, that share is ``r / (1 - (1 + r) ** -n) / disasters_per_year``, or ``1 / n / disasters_per_year`` if r is 0. For
    example, at 7% over 30 years with one storm every two years, each storm bears 16.1% of the cost to build.

    Attributes
    ----------
    name : str
        The study's title.
    notes : str
        The study's sources and assumptions.
    evacuee_per_mile : float
        The cost of moving one evacuee one mile, in dollars. It is the only required setting.
    unsheltered : float or None
        The cost of each person left unsheltered in a storm, in dollars. None, the default, requires that everyone is
        sheltered.
    circuity : float
        Road miles per straight-line mile, for trips with no known road distance. The default is 1.
    max_miles : float or None
        The farthest that an evacuee may travel, in miles. None, the default, means no limit.
    disasters_per_year : float
        The average number of storms per year. The default is 1, or an estimate from the study's past storms.
    lifetime_years : float
        The number of years over which building costs are spread. The default is 1.
    discount_rate : float
        The interest rate per year used to spread building costs, such as 0.07 for 7%. The default is 0.
    budget : float or None
        The most that may be spent up front on building, in dollars. None, the default, means no limit.
    max_new_shelters : float or None
        The most shelters that may be built or retrofitted. None, the default, means no limit.
    risk_weight : float
        The weight given to the worst storms, from 0 (the default, which minimizes the expected cost) to 1.
    risk_level : float
        The cutoff for the worst storms. The default of 0.9 means the costliest 10% of storms, by probability.
    illustrative : bool
        Whether the study is only an example, whose results must not be used for real decisions.
    format : int
        The version of the study format (1, 2 or 3), which decides which columns and tables snpop reads.
    road_mph : float
        The speed assumed on roads that have no speed of their own, in miles per hour. The default is 35.
    road_credit : str
        The source of the road data, which is credited on maps and in exports.
    fetched : tuple of (str, str)
        Each kind of data that was downloaded from a public source, with its credit. snpop sets this itself.
    derived : tuple of str
        A record for snpop's own use, which you never need to set or read. It is ("origins",) if the study was opened
        from an older file (format 2) in which snpop had generated the rows for special needs and pets, so that edits
        keep updating those rows. Otherwise it is empty.
    """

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
    format: int = dataclasses.field(default=1, repr=False, compare=False)  # decides how the tables are read
    road_mph: float = dataclasses.field(default=35.0, repr=False)
    road_credit: str = dataclasses.field(default="", repr=False)
    # snpop records the last two fields, and the user cannot set them.
    fetched: tuple[tuple[str, str], ...] = dataclasses.field(default=(), repr=False, compare=False)
    derived: tuple[str, ...] = dataclasses.field(default=(), repr=False, compare=False)


def _extra_check_advice(field: Field, value: float) -> str:
    """Return how to fix a number that fails its test in _EXTRA_CHECKS, or "" if it passes or has no test."""
    if field.name not in _EXTRA_CHECKS:
        return ""
    is_valid, advice = _EXTRA_CHECKS[field.name]
    return "" if is_valid(value) else advice


def _parsed_value(field: Field, given: object) -> object:
    """Convert a value to the setting's type, or raise a ValueError that says what is wrong and how to fix it."""
    if given is None or (isinstance(given, str) and not given.strip()) or given is math.nan:
        if field.required:
            raise ValueError(f"This required setting is missing. Set it under [{field.section}]. {field.help}")
        return "" if field.type == "text" and field.default is None else field.default
    if isinstance(given, list | dict):
        raise ValueError("This setting has several values. Give only one.")
    if field.type == "text":
        return str(given).strip().replace("\r\n", "\n")
    if isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < 1e300:
        value = float(given)
    else:
        value = parse_number(str(given), kind_of(field), small=is_small(field))
    if advice := range_advice(field, value) or _extra_check_advice(field, value):
        raise ValueError(f"{value:g} is out of range. {advice}")
    return value


def settings_of(given: Mapping[str, Any], errors: list[Problem]) -> Settings:
    """Build the settings from values by name. A value that is not allowed goes in `errors` and takes its default."""
    values: dict[str, Any] = {}
    recorded: dict[str, Any] = {}
    for key, value in given.items():
        if key in ("fetched", "derived") and isinstance(value, tuple):  # only another Settings holds a tuple
            recorded[key] = value
        elif (name := _NAMES_BY_KEYWORD.get(keyword(key))) is None:
            fix = f"{suggestion(key, _NAMES_BY_KEYWORD.values())}Correct or delete it."
            errors.append(Problem("There is no such setting.", FILE, None, key[:60], fix))
        else:
            values[name] = value
    version = str(values.get("format", 1)).strip().removesuffix(".0")
    if version not in map(str, range(1, FORMAT + 1)):
        newer = version.isdecimal() and len(version) < 9 and int(version) > FORMAT
        fix = "Update snpop to open it." if newer else "Write format = 1."
        raise refusal(
            f"The study has format {version[:20]}, but this version of snpop reads only formats 1 to {FORMAT}.",
            fix,
            FILE,
        )
    illustrative = keyword(str(values.get("illustrative") or False))
    if illustrative not in ("true", "false"):
        errors.append(
            Problem(
                f"{quoted(illustrative)} is neither true nor false.", FILE, None, "illustrative", "Write true or false."
            )
        )
    parsed: dict[str, Any] = {}
    for name, field in SETTINGS.items():
        try:
            parsed[name] = _parsed_value(field, values.get(name))
        except ValueError as error:
            errors.append(Problem(str(error), FILE, None, name))
            parsed[name] = field.default
    return Settings(**parsed, **recorded, illustrative=illustrative == "true", format=int(version))


def _entries(document: dict[str, Any], errors: list[Problem]) -> Iterator[tuple[str, Any]]:
    """Yield the name and value of every setting in the file, and report unknown sections in `errors`."""
    for key, value in document.items():
        if not isinstance(value, dict):
            yield key, value
            continue
        if keyword(key) not in _SECTIONS:
            fix = f"{suggestion(key, _SECTIONS)}The sections are {', '.join(sorted(_SECTIONS - {''}))}."
            errors.append(Problem(f"There is no section {quoted(key)}.", FILE, mend=fix))
        yield from value.items()


def read_toml(data: bytes, errors: list[Problem], warnings: list[Problem]) -> dict[str, Any]:
    """Return the values in study.toml by name. Names are unique, so a setting is accepted under any section.

    Problems are appended to `errors`.
    """
    text, encoding_warnings = decode(data, FILE)
    warnings += encoding_warnings
    try:
        text = re.sub(r"\r+\n?", "\n", text)
        # Text that was copied from a web page can have no-break spaces around its names.
        document = tomllib.loads(re.sub(r"(?m)^[\w \xa0]*=[ \xa0]*", lambda name: name[0].replace("\xa0", " "), text))
    except (ValueError, RecursionError) as error:
        fix = 'Write each setting as name = value, with text in "quotes" and numbers like 1200 or 0.25.'
        raise refusal(f"The file cannot be read: {str(error)[:200]}.", fix, FILE) from None
    values = {}
    seen = set()
    for key, value in _entries(document, errors):
        if keyword(key) in seen:
            errors.append(Problem("This setting appears twice.", FILE, None, key, "Delete one of the two."))
        seen.add(keyword(key))
        values[key] = value
    return values


def toml_bytes(settings: Settings, format: int) -> bytes:
    """Return the contents of study.toml in the given format version."""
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
