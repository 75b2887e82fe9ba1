"""Recognize a zone map, and find the columns that give each zone's name and the category that evacuates it."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import StudyError, refusal
from snpop_core.files.sheet import keyword
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.zones import NO_ZONE, feet_in, usual_categories, zone_name
from snpop_core.sources.importing.locations.positions import shapes_in_degrees
from snpop_core.sources.importing.recognizing.choosing import MAJORITY, agreed_column, words_of
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.readers.source import Source

_ZONE_HEADER = re.compile(r"zone|zona|evac|surge|^h?ez")
_RANK_HEADER = re.compile(r"level|phase|tier|stage|priority|risk|depth")
_CATEGORY_HEADER = re.compile(r"cat(eg\w*)?\d*$")
_NOT_ZONE_HEADER = re.compile(r"id\d*$|^fid|shape|area$|acres|leng|fips|code$|^st$|state|county|flood|^fld|time|utm")
_FEET_WORDS = {"depth", "ft", "feet"}
_METER_WORDS = {"m", "meters", "metres"}
_WATER_HEADER = re.compile(r"depth|feet|(?:water|surge|flood|inund[a-z]*|ht|height|elev)(?:ft|m|meters|metres)$")
_FEMA_HEADER = re.compile(r"fld|flood|fema|firm|sfha|nfhl")
# Names that only FEMA flood insurance zones have. The next pattern adds names that evacuation zones may share.
_FEMA_ONLY_ZONE_PATTERN = r"A[EHOR]|A99|VE|X ?500|.*(?:0?\.2|\b1) ?(?:PCT|%|PERCENT).*|.*\b[15]00[ -]?Y(?:EA)?R.*"
_FEMA_ZONE_PATTERN = (
    rf"{_FEMA_ONLY_ZONE_PATTERN}|[AV]\d{{0,2}}|[BCD]|.*\bX\b.*|.*FLOODWAY.*|OPEN WATER|AREA NOT INCLUDED"
)
_YES_WORDS = {"y", "yes", "t", "true"}
_NO_WORDS = {"n", "no", "f", "false", ""}
_MAX_ZONES = 40
# The next four are scores (see `_score`). The best column must beat the next by _MIN_SCORE_LEAD, or the planner is
# asked.
_MIN_SCORE_LEAD = 1
_WEAK_SCORE = 1.5
_LIKELY_SCORE = 2.5
_CERTAIN_SCORE = 5  # both the header and the values look like zones
_MAX_CAMPUS_AREA = 1e-4  # square degrees: 0.4 square miles
_CATEGORY_PATTERN = re.compile(
    r"(?i)(?<![a-z])cat(?:egor(?:y|ies|[ií]a)|s)?[\s.:_#-]*([1-5]|one|two|three|four|five)(?![\da-z])"
)
_NUMBER_WORDS = ("one", "two", "three", "four", "five")
_ANY_STORM_PATTERN = re.compile(r"(?i)\b(?:all|any|every) (?:hurricane|storm|categor)|tropical storm|^TS$")


def _is_flag(cells: pd.Series) -> bool:
    """Return whether a column holds only yes or no, with at least one yes."""
    words = set(map(str.casefold, cells.unique()))
    return words <= _YES_WORDS | _NO_WORDS and bool(words & _YES_WORDS)


def without_columns(source: Source, headers: Collection[str]) -> Source:
    return replace(source, sheet=replace(source.sheet, cells=source.cells.drop(columns=list(headers), errors="ignore")))


def water_in(name: str, header: str) -> float | None:
    """Return the feet of water that a zone is named for, or None. The unit may be in the name or in the header."""
    header_has_unit = words_of(header) & _FEET_WORDS or _WATER_HEADER.search(keyword(header))
    if header_has_unit and (numbers := re.match(r"(?i)(?:\W|over|under|up to|\w+ than)*\d[\d.]*", name)):
        return feet_in(f"{numbers[0]} ft {name[numbers.end() :]}")
    return feet_in(name)


def holds_flood_insurance_zones(source: Source, header: str) -> bool:
    """Return whether a column holds FEMA flood insurance zones, which are not evacuation zones.

    The evidence is a code that only FEMA uses, such as AE or VE, or ambiguous codes under a FEMA header.
    """
    values = pd.Series(source.column(header).unique(), dtype=str).str.upper()
    values = values.str.replace(r"\b(?:FEMA|FLOOD|ZONE)\b", "", regex=True).str.strip()
    values = values[values != ""]
    if values.empty or values.str.fullmatch(_FEMA_ZONE_PATTERN).mean() < 0.7:
        return False
    if values.str.fullmatch(_FEMA_ONLY_ZONE_PATTERN).any() or {"A", "V"} <= set(values):
        return True
    return bool(_FEMA_HEADER.search(keyword(header))) and values.str.match("[AVX]").any()


def names_in(source: Source, header: str) -> pd.Series:
    """Return each row's zone name from this column, or "" for ground that is not in a zone."""
    cells = source.column(header)
    if _is_flag(cells):
        return cells.str.casefold().isin(_YES_WORDS).map({True: "Yes", False: ""})
    names = {cell: zone_name(cell) for cell in cells.unique()}
    if words_of(header) & _FEET_WORDS and not words_of(header) & _METER_WORDS:
        names = {cell: re.sub(r"^[\d.<>+ -]+$", r"\g<0> ft", name) for cell, name in names.items()}
    return cells.map(names)


def _header_score(header: str, cells: pd.Series) -> float:
    """Score how strongly a header, or values such as "Zone A", suggest that a column names zones."""
    word = keyword(header)
    if _ZONE_HEADER.search(word):
        return _WEAK_SCORE if _NOT_ZONE_HEADER.search(word.removesuffix("area")) or _CATEGORY_HEADER.search(word) else 3
    if (
        pd.Series(cells.unique()).str.contains(r"(?i)^\W*(?:\w+\W+){0,2}(?:zone|level|cat|category)\W*\w+\W*$").mean()
        > MAJORITY
    ):
        return _LIKELY_SCORE
    if _WATER_HEADER.search(word):
        return _WEAK_SCORE
    if _NOT_ZONE_HEADER.search(word):
        return -3
    return _WEAK_SCORE if _RANK_HEADER.search(word) or _CATEGORY_HEADER.search(word) else 0


def _score(source: Source, header: str) -> float:
    """Score how likely a column is to name the zones, from its header and whether its values have a natural order."""
    cells = source.cells[header]
    if cells.nunique() > 3 * _MAX_ZONES:
        return 0
    distinct_names = [name for name in names_in(source, header).unique() if name]
    if not 0 < len(distinct_names) <= _MAX_ZONES:
        return 0
    header_score = _header_score(header, cells)
    water = [name for name in distinct_names if water_in(name, header) is not None]
    usual = usual_categories(distinct_names)
    ordered = [name for name in distinct_names if name in water or (usual[name] and not re.match(r"\d\d|\d\.\d", name))]
    lettered = [name for name in ordered if name[0].isalpha()]
    if not ordered and header_score < _LIKELY_SCORE:
        return 0
    score = header_score + (2 * len(ordered) + len(lettered)) / len(distinct_names)
    if len(distinct_names) > 1:
        return score + 0.5
    return score - 1.5 if len(cells) > 1 else score


def zone_columns(source: Source) -> dict[str, float]:
    """Return the score of each column that could name the zones, the most likely first."""
    scores = {header: _score(source, header) for header in source.cells.columns}
    return {header: scores[header] for header in sorted(scores, key=lambda name: -scores[name]) if scores[header] >= 1}


def zone_column(source: Source) -> str:
    """Return the column that names the zones. Raise Undecided if a close rival would evacuate different ground."""
    scores = zone_columns(source)
    if insurance := [header for header in source.cells if holds_flood_insurance_zones(source, header)]:
        scores = {
            header: score for header, score in scores.items() if score >= _CERTAIN_SCORE and header not in insurance
        }
        if not scores:
            return insurance[0]
    if not scores:
        fix = (
            "Choose the zone column (--column zone=NAME). "
            f"The file's columns are {', '.join(source.cells.columns[:30])}."
        )
        raise refusal("No column seems to hold the zones' letters or numbers.", fix, source.file)
    close = [header for header, score in scores.items() if max(scores.values()) - score < _MIN_SCORE_LEAD]
    readings = {header: _usual_categories_by_row(source, header) for header in close}
    return agreed_column(source, "zone", readings, "name the zones")


def _usual_categories_by_row(source: Source, header: str) -> list[int | None]:
    names = names_in(source, header)
    usual = usual_categories([name for name in names.unique() if name])
    return [usual.get(name, NEVER) for name in names]


def guess_zone_column(source: Source) -> str:
    """Return the column that clearly names the zones, or "" if there is none."""
    try:
        return zone_column(source)
    except StudyError:
        return ""


def category_in(text: str, *, bare: bool) -> int | None:
    """Return the weakest hurricane category that a text names, or None. With `bare`, a plain number is a category."""
    if found := _CATEGORY_PATTERN.findall(text):
        return min(int(word) if word.isdigit() else _NUMBER_WORDS.index(word.casefold()) + 1 for word in found)
    if _ANY_STORM_PATTERN.search(text):
        return 1
    if bare and text.casefold() in (NO_ZONE, str(NEVER)):
        return NEVER
    if bare and (number := re.match(r"[1-5](?!\d)", text)):
        return int(number[0])
    return None


def _categories_by(cells: pd.Series, names: pd.Series, *, bare: bool) -> dict[str, int]:
    """Return the category that a column gives each zone. If a zone's rows differ, use the weakest."""
    stated = cells.map({cell: category_in(cell, bare=bare) for cell in cells.unique()}).astype(float)
    return {str(name): int(first) for name, first in stated[names.index].groupby(names).min().dropna().items()}


def _holds_plain_categories(header: str, cells: pd.Series) -> bool:
    """Return whether a column's plain numbers are categories. GRASS GIS writes row numbers under the header "cat"."""
    numbers = pd.to_numeric(cells, errors="coerce")
    counts_rows = keyword(header) == "cat" and numbers.tolist() == list(range(1, len(cells) + 1))
    return bool(_CATEGORY_HEADER.search(keyword(header))) and not counts_rows and not (numbers > NEVER).any()


def stated_categories(source: Source, names: pd.Series, given: str | None) -> tuple[str, dict[str, int]]:
    """Return the column that gives the weakest category that evacuates each zone, and those categories by zone.

    `given` is the planner's choice of column: None to detect it, or "" to use no column.
    """
    if given == "":
        return "", {}
    if given:
        if stated := _categories_by(source.column(given), names, bare=True):
            return given, stated
        raise refusal(
            f"The column {given} does not hold hurricane categories.", "Its values should be 1 to 5.", source.file
        )
    readings = {}
    zones = names.nunique()
    for header, cells in source.cells.items():
        stated = _categories_by(cells, names, bare=_holds_plain_categories(str(header), cells))
        tells_apart = len(set(stated.values())) > 1 or zones == 1 or keyword(str(header)) == "category"
        if 2 * len(stated) >= zones and tells_apart:
            readings[str(header)] = stated.items()
    column = agreed_column(source, "category", readings, "say which hurricane evacuates a zone")
    return column, dict(readings.get(column, ()))


def category_columns(source: Source) -> list[str]:
    """List the columns in which most values name a hurricane category, as “Cat 2” does, or 2 under HURR_CAT."""
    found = []
    for header in source.cells:
        cells = source.cells[header]
        values = [cell for cell in cells.unique()[: 3 * _MAX_ZONES] if zone_name(cell)]
        is_surge = re.search(r"surge|slosh|inund", keyword(header)) and water_in("1", header) is None
        bare = bool(is_surge) or _holds_plain_categories(header, cells)
        if 2 * sum(category_in(value, bare=bare) is not None for value in values) > len(values):
            found.append(header)
    return found


def dimension_of(source: Source) -> int:
    """Return 0 if most of a layer's rows are points, 1 for lines and 2 for polygons, or -1 for a plain table."""
    if source.geometry is None:
        return -1
    found = shapely.get_dimensions(source.geometry.to_numpy(object))
    return int(pd.Series(found[found >= 0]).mode().max()) if (found >= 0).any() else -1


def is_zone_map(source: Source) -> bool:
    """Return whether a layer of polygons shows zones, rather than the outlines of shelters.

    Zones are large, or are many small parcels that share a few names. Shelter outlines are small, and each has its own
    name.
    """
    if dimension_of(source) != 2:
        return False
    scores = zone_columns(source)
    shelter_columns = guess_columns(source, "shelters")
    has_capacity = "capacity" in shelter_columns and shelter_columns["capacity"] not in scores
    try:
        if np.nanmax(shapely.area(shapes_in_degrees(source, None, [])), initial=0) > _MAX_CAMPUS_AREA:
            return bool(scores) or not has_capacity
    except StudyError:  # its size is unknown, so the columns alone decide
        pass
    is_named = (
        "name" in shelter_columns
        and shelter_columns["name"] not in scores
        and source.column(shelter_columns["name"]).is_unique
    )
    return max(scores.values(), default=0) >= _CERTAIN_SCORE and not has_capacity and not is_named
