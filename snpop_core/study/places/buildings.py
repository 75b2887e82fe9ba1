"""Read what a shelter list's extra columns say about each building: its name, and whether it meets the standard."""

import pandas as pd

from snpop_core.files.sheet import headers_like

SCHOOL_PREFIX = "school-"  # starts the id of a school that is proposed for a retrofit
EXPANDS_COLUMN = "expands"  # a descriptive column: the name of the campus on which a new building is proposed
BUILDING_SEPARATOR = "; "  # separates the values of buildings that were merged into one site
_BUILDING_NAME_HEADER = r"(building|bldg)s?(names?)?"
_RED_CROSS_STANDARD = r"(arc|redcross)(4496)?(standards?|guidelines)?"
_FAILS_STANDARD_HEADER = rf"((does)?not(meet)?|fails?){_RED_CROSS_STANDARD}"
_NEEDS_SURVEY_HEADER = r"survey(needed|required)|(needs|requires)survey"
_YES_PATTERN = "y|yes|true|1|x"
_MEETS_STANDARD_HEADER = rf"meets?{_RED_CROSS_STANDARD}|{_RED_CROSS_STANDARD}(compliant|approved)|arc4496"


def per_building(cells: pd.DataFrame) -> list[str]:
    """Return the columns in which a merged site must keep a value for each of its buildings."""
    return headers_like(
        cells, f"{_BUILDING_NAME_HEADER}|{_FAILS_STANDARD_HEADER}|{_MEETS_STANDARD_HEADER}|{_NEEDS_SURVEY_HEADER}"
    )


def _any_building_matches(cells: pd.DataFrame, headers: str, words: str) -> pd.Series:
    """Flag the sites where a column that matches `headers` has one of `words`, or "partial", for any building."""
    matches = pd.Series(False, cells.index)
    for header in headers_like(cells, headers):
        matches |= (
            cells[header].astype(str).str.contains(rf"(?i)(?:^|{BUILDING_SEPARATOR})(?:{words}|partial\w*)(?:$|[;, ])")
        )
    return matches


def fails_standard(cells: pd.DataFrame) -> pd.Series:
    """Flag the sites with a building that the list says does not meet the Red Cross shelter standard (ARC 4496)."""
    return _any_building_matches(cells, _FAILS_STANDARD_HEADER, _YES_PATTERN) | _any_building_matches(
        cells, _MEETS_STANDARD_HEADER, "n|no|false|0"
    )


def needs_survey(cells: pd.DataFrame) -> pd.Series:
    """Flag the sites with a building that the list says still needs a survey."""
    return _any_building_matches(cells, _NEEDS_SURVEY_HEADER, _YES_PATTERN)


def buildings_of(shelters: pd.DataFrame) -> pd.Series:
    """Return the list's building names for each shelter, by id. A retrofit has the names of the shelter it replaces."""
    rows = shelters.set_index("id")
    headers = headers_like(rows, _BUILDING_NAME_HEADER)
    names = rows[headers[0]] if headers else pd.Series("", rows.index, str)
    return rows["upgrades"].map(names).fillna(names).astype(str)


def is_expansion(shelters: pd.DataFrame) -> pd.Series:
    """Flag the candidate sites that are new buildings on the campus of an existing shelter."""
    campus = shelters.get(EXPANDS_COLUMN, pd.Series("", shelters.index))
    return (campus != "") & (shelters["kind"] == "candidate")


def is_school(shelters: pd.DataFrame) -> pd.Series:
    """Flag the candidate sites that are schools proposed for a retrofit."""
    return shelters["id"].str.startswith(SCHOOL_PREFIX) & (shelters["kind"] == "candidate")
