"""One cell of a shelter list, as a storm category.

Each reader returns NaN where the cell says nothing of a category, and raises ValueError where it is not understood.
"""

import datetime
import math
import re
from collections.abc import Callable

from snpop_core.files.sheet import keyword
from snpop_core.hazard.storms.categories import NEVER, TYPICAL_WIND, category_of
from snpop_core.sources.importing.shelters.cell_words import SILENT

CATEGORY_NAMES: dict[float, str] = {category: str(category) for category in range(NEVER)} | {NEVER: "never"}
GUST_FACTOR = 1.1  # a design gust over land, to the sustained wind that names a category; assumed
_KNOTS_IN = {"mph": 0.869, "knots?|kts?|kn": 1.0, "km/?h|kph": 0.54, "m/s": 1.944}
_UNIT = "|".join(_KNOTS_IN)
_DESIGN_KNOTS = (40, 270)  # no building is designed to less or more
_YES = ("y", "yes", "true")
_NO = ("n", "no", "none", "false", "never", "0")
_DRY = (
    r"dry|out(side)?(of)?(the|any)?(surge|evac(uation)?)?(zone|area)?s?|no[nt]?(in)?(an?)?(surge|evac(uation)?|zone)\w*"
)
_TROPICAL_STORM = ("ts", "tropicalstorm")
_NUMERALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "jan": 1, "feb": 2, "mar": 3, "apr": 4, "may": 5}
_FILLER = (
    r"\b(?:categor(?:y|ies)|cat|hurricane|storm|surge|evac\w*|zones?|level|rated|up|to|and|or|thru|through|only)"
    r"(?=\b|\d)\.?"
)
_YEAR_OR_TIME = r"[ t]\d\d?:\d\d.*|\b(?:19|20)\d\d\b|(?<=\d/\d)/\d\d$"
_FLOOD_ZONES = ("ae", "ah", "ao")
_AFTER = r"^post( only)?$|post.?(storm|impact|event|landfall|disaster|hurricane)|recovery|\bhost\b|\bafter\b"
_DURING = r"evac|both|risk|\bpre\b|before|during"


def meaning_of(reader: Callable[[str], float], cell: str) -> str:
    """Read a cell with one of this module's readers, and name its category. Blanks and "unknown" mean nothing."""
    if keyword(cell) in SILENT:
        return ""
    return CATEGORY_NAMES.get(reader(cell), "")


def _plain(cell: str) -> str:
    return re.sub(r"(?<=\d)[.,]0+$", "", cell.strip().casefold())


def _categories(text: str, names: dict[str, int], most: int) -> list[int]:
    """Read the categories in “Cat 3”, “3+” or “4/5”, which a spreadsheet may have turned into a date."""
    if re.fullmatch(r"[345]\d{4}", text):
        day = datetime.date(1899, 12, 30) + datetime.timedelta(int(text))
        text = f"{day.month}/{day.day}"
    if re.match(r"-\d", text):
        raise ValueError(text)
    words = re.findall(r"[^\s/,&+–-]+", re.sub(_FILLER, " ", re.sub(_YEAR_OR_TIME, "", text)))
    numbers = [names.get(word) or int(word) for word in words]
    if not numbers or min(numbers) < 1 or max(numbers) > most:
        raise ValueError(text)
    return [min(number, 5) for number in numbers]


def speed_unit(text: str) -> str:
    """The unit of speed that a header or a cell names, or nothing."""
    found = re.search(rf"(?<![a-z])(?:{_UNIT})(?![a-z])|mph$|knots$", text.casefold())
    return found[0] if found else ""


def speed_in(cell: str, unit: str) -> float:
    """In knots; NaN where the cell is no speed. Of a range, it is the low end."""
    found = re.match(r"(\d{2,3}(?:\.\d+)?)(?: ?[-–] ?\d{2,3})?\+? ?(?:[a-z/]+\+?)?(?: gusts?)?$", _plain(cell))
    if re.search("[a-z]", cell.casefold()):
        unit = speed_unit(cell)
    if not found or not unit:
        return math.nan
    return float(found[1]) * next(knots for name, knots in _KNOTS_IN.items() if re.fullmatch(name, unit))


def _withstood(gust: float) -> int:
    """The strongest category whose every wind is within a design gust. Category 5 has no top, so its usual wind."""
    if not _DESIGN_KNOTS[0] <= gust <= _DESIGN_KNOTS[1]:
        raise ValueError(gust)
    sustained = gust / GUST_FACTOR
    return 5 if sustained >= TYPICAL_WIND[5] else max(int(category_of(sustained)) - 1, 0)


def wind_rating(cell: str, unit: str = "") -> float:
    """A category, or a design wind speed. `unit` is that of a bare number."""
    text = _plain(cell)
    if keyword(text) in (*_NO, *_TROPICAL_STORM) or use(cell) == 0:
        return 0
    if not math.isnan(gust := speed_in(cell, unit)):
        return _withstood(gust)
    named = _categories(re.sub(rf"\(\d+\+? ?(?:{_UNIT})\)", "", text), _NUMERALS | {"ts": 1}, 5)
    if min(named) == 1 and " or " not in text:  # "Cat 1-3" lists the storms that it opens in
        return max(named)
    return min(named)  # "Cat 3-4" is unsure of the limit


def design_speed(cell: str, unit: str) -> float:
    """Under a header that asks for a speed, a small number is no category."""
    if _plain(cell).isdigit():
        return _withstood(speed_in(cell, unit))
    return wind_rating(cell, unit)


def first_flooding(cell: str) -> float:
    """A zone, a category, or a yes or no; NEVER for dry ground. A yes does not say which category, so it is 1."""
    text = _plain(cell)
    word = keyword(text)
    if word in _NO or re.fullmatch(_DRY, word):
        return NEVER
    if word in (*_YES, *_TROPICAL_STORM):
        return 1
    if word.removeprefix("zone") in _FLOOD_ZONES:
        raise ValueError(cell)
    if word in ("ab", "bc", "cd", "de"):
        text = word[0]
    letters = {letter: number for number, letter in enumerate("abcdef", 1)}
    numerals = {name: number for name, number in _NUMERALS.items() if name != "v"}  # V is a coastal flood zone
    return min(_categories(text, letters | numerals, 6))


def flood_depth(cell: str) -> float:
    """A depth of water does not say which category brings it, so any depth floods from a Category 1."""
    return 1 if float(cell) > 0 else NEVER


def opens_before_landfall(cell: str) -> bool:
    return bool(re.search(_DURING, _plain(cell))) and not re.search(r"\bno[nt]?\b", _plain(cell))


def use(cell: str) -> float:
    """0 for a shelter that opens only after the storm, or away from it. Any other use says nothing of wind."""
    return 0 if re.search(_AFTER, _plain(cell)) and not opens_before_landfall(cell) else math.nan


def usage_code(cell: str) -> float:
    """FEMA's EVAC, POST or BOTH."""
    if not opens_before_landfall(cell) and use(cell) != 0:
        raise ValueError(cell)
    return use(cell)


def pre_landfall(cell: str) -> float:
    word = keyword(_plain(cell))
    if word not in (*_YES, *_NO, "1"):
        raise ValueError(cell)
    return 0 if word in _NO else math.nan


def state_type(cell: str) -> float:
    """A state's “risk” shelter is one that it counts on in any hurricane."""
    return 5 if keyword(cell) == "risk" else use(cell)
