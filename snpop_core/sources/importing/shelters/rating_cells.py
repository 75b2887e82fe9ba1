"""Interpret one cell of a shelter list as a hurricane category, for a wind rating or for surge flooding.

Each reader returns NaN if the cell does not imply a category, and raises ValueError if the cell is not understood.
"""

import datetime
import math
import re
from collections.abc import Callable

from snpop_core.files.sheet import keyword
from snpop_core.hazard.storms.categories import NEVER, TYPICAL_KNOTS, category_of
from snpop_core.sources.importing.shelters.cell_words import UNKNOWN_WORDS

CATEGORY_NAMES: dict[float, str] = {category: str(category) for category in range(NEVER)} | {NEVER: "never"}
GUST_FACTOR = 1.1  # assumed: the ratio of a design gust over land to the sustained wind that defines a category
# The number of knots in one of each unit of speed.
_KNOTS_PER_UNIT = {"mph": 0.869, "knots?|kts?|kn": 1.0, "km/?h|kph": 0.54, "m/s": 1.944}
_SPEED_UNIT_PATTERN = "|".join(_KNOTS_PER_UNIT)
_DESIGN_KNOTS_RANGE = (40, 270)  # the plausible range of design wind speeds
_YES_WORDS = ("y", "yes", "true")
_NO_WORDS = ("n", "no", "none", "false", "never", "0")
_DRY_GROUND_PATTERN = (
    r"dry|out(side)?(of)?(the|any)?(surge|evac(uation)?)?(zone|area)?s?|no[nt]?(in)?(an?)?(surge|evac(uation)?|zone)\w*"
)
_TROPICAL_STORM_WORDS = ("ts", "tropicalstorm")
# Roman numerals, and the months that appear when a spreadsheet turns "3/4" into a date.
_NUMERALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "jan": 1, "feb": 2, "mar": 3, "apr": 4, "may": 5}
# These words, and any year or time of day, are removed from a cell before its categories are read.
_FILLER_WORDS = (
    r"\b(?:categor(?:y|ies)|cat|hurricane|storm|surge|evac\w*|zones?|level|rated|up|to|and|or|thru|through|only)"
    r"(?=\b|\d)\.?"
)
_YEAR_OR_TIME = r"[ t]\d\d?:\d\d.*|\b(?:19|20)\d\d\b|(?<=\d/\d)/\d\d$"
_FLOOD_ZONES = ("ae", "ah", "ao")  # FEMA flood insurance zones, which do not imply a category
_AFTER_STORM_PATTERN = (
    r"^post( only)?$|post.?(storm|impact|event|landfall|disaster|hurricane)|recovery|\bhost\b|\bafter\b"
)
_DURING_STORM_PATTERN = r"evac|both|risk|\bpre\b|before|during"


def meaning_of(reader: Callable[[str], float], cell: str) -> str:
    """Read a cell with one of this module's readers, and return its category as text. Blank or "unknown" gives ""."""
    if keyword(cell) in UNKNOWN_WORDS:
        return ""
    return CATEGORY_NAMES.get(reader(cell), "")


def _normalized(cell: str) -> str:
    return re.sub(r"(?<=\d)[.,]0+$", "", cell.strip().casefold())


def _categories(text: str, names: dict[str, int], highest: int) -> list[int]:
    """Read the categories in “Cat 3”, “3+” or “4/5”, which a spreadsheet may have turned into a date."""
    if re.fullmatch(r"[345]\d{4}", text):
        day = datetime.date(1899, 12, 30) + datetime.timedelta(int(text))
        text = f"{day.month}/{day.day}"
    if re.match(r"-\d", text):
        raise ValueError(text)
    words = re.findall(r"[^\s/,&+–-]+", re.sub(_FILLER_WORDS, " ", re.sub(_YEAR_OR_TIME, "", text)))
    numbers = [names.get(word) or int(word) for word in words]
    if not numbers or min(numbers) < 1 or max(numbers) > highest:
        raise ValueError(text)
    return [min(number, 5) for number in numbers]


def speed_unit(text: str) -> str:
    """Return the unit of speed that a header or a cell names, or ""."""
    found = re.search(rf"(?<![a-z])(?:{_SPEED_UNIT_PATTERN})(?![a-z])|mph$|knots$", text.casefold())
    return found[0] if found else ""


def speed_in(cell: str, unit: str) -> float:
    """Return a cell's speed in knots, or NaN if it is not a speed. For a range, return the low end."""
    found = re.match(r"(\d{2,3}(?:\.\d+)?)(?: ?[-–] ?\d{2,3})?\+? ?(?:[a-z/]+\+?)?(?: gusts?)?$", _normalized(cell))
    if re.search("[a-z]", cell.casefold()):
        unit = speed_unit(cell)
    if not found or not unit:
        return math.nan
    return float(found[1]) * next(knots for name, knots in _KNOTS_PER_UNIT.items() if re.fullmatch(name, unit))


def _category_withstood(gust: float) -> int:
    """Return the strongest category whose whole range of winds is within a design gust, given in knots.

    Category 5 has no upper limit, so its typical wind is used.
    """
    if not _DESIGN_KNOTS_RANGE[0] <= gust <= _DESIGN_KNOTS_RANGE[1]:
        raise ValueError(gust)
    sustained = gust / GUST_FACTOR
    return 5 if sustained >= TYPICAL_KNOTS[5] else max(int(category_of(sustained)) - 1, 0)


def wind_rating(cell: str, unit: str = "") -> float:
    """Read a category or a design wind speed as a wind rating. `unit` applies to a speed that has no unit."""
    text = _normalized(cell)
    if keyword(text) in (*_NO_WORDS, *_TROPICAL_STORM_WORDS) or facility_use(cell) == 0:
        return 0
    if not math.isnan(gust := speed_in(cell, unit)):
        return _category_withstood(gust)
    named = _categories(re.sub(rf"\(\d+\+? ?(?:{_SPEED_UNIT_PATTERN})\)", "", text), _NUMERALS | {"ts": 1}, 5)
    if min(named) == 1 and " or " not in text:  # "Cat 1-3" lists the storms that it opens in
        return max(named)
    return min(named)  # "Cat 3-4" is an uncertain limit, so use the lower one


def design_speed(cell: str, unit: str) -> float:
    """Read a cell of a wind speed column, where a small number is an error rather than a category."""
    if _normalized(cell).isdigit():
        return _category_withstood(speed_in(cell, unit))
    return wind_rating(cell, unit)


def first_flooding(cell: str) -> float:
    """Return the weakest category that floods a site, from a zone, a category, or a yes or no.

    Dry ground gives NEVER. A yes does not say which category, so it gives 1 to be safe.
    """
    text = _normalized(cell)
    word = keyword(text)
    if word in _NO_WORDS or re.fullmatch(_DRY_GROUND_PATTERN, word):
        return NEVER
    if word in (*_YES_WORDS, *_TROPICAL_STORM_WORDS):
        return 1
    if word.removeprefix("zone") in _FLOOD_ZONES:
        raise ValueError(cell)
    if word in ("ab", "bc", "cd", "de"):
        text = word[0]
    letters = {letter: number for number, letter in enumerate("abcdef", 1)}
    numerals = {name: number for name, number in _NUMERALS.items() if name != "v"}  # V is a coastal flood zone
    return min(_categories(text, letters | numerals, 6))


def flood_depth(cell: str) -> float:
    """Read a depth of water. It does not say which category brings it, so any depth floods from Category 1."""
    return 1 if float(cell) > 0 else NEVER


def opens_before_landfall(cell: str) -> bool:
    """Return whether a cell says that the shelter is used before or during the storm."""
    return bool(re.search(_DURING_STORM_PATTERN, _normalized(cell))) and not re.search(
        r"\bno[nt]?\b", _normalized(cell)
    )


def facility_use(cell: str) -> float:
    """Return 0 for a post-storm or host shelter, which never opens in a hurricane. Any other use gives NaN."""
    return 0 if re.search(_AFTER_STORM_PATTERN, _normalized(cell)) and not opens_before_landfall(cell) else math.nan


def usage_code(cell: str) -> float:
    """Read FEMA's facility usage code: POST gives 0, and EVAC or BOTH gives NaN."""
    if not opens_before_landfall(cell) and facility_use(cell) != 0:
        raise ValueError(cell)
    return facility_use(cell)


def pre_landfall(cell: str) -> float:
    """Read FEMA's pre-landfall flag: no gives 0, and yes gives NaN."""
    word = keyword(_normalized(cell))
    if word not in (*_YES_WORDS, *_NO_WORDS, "1"):
        raise ValueError(cell)
    return 0 if word in _NO_WORDS else math.nan


def state_type(cell: str) -> float:
    """Read a state's shelter type. A “risk” shelter is one that the state counts on in any hurricane, so it gives 5."""
    return 5 if keyword(cell) == "risk" else facility_use(cell)
