"""What a shelter list's own columns say of each building: its name, and what is in doubt about it."""

import pandas as pd

from snpop_core.files.sheet import headers_like

SCHOOL_PREFIX = "school-"  # of the id of a school that is proposed for hardening
EXPANDS = "expands"  # a descriptive column: the name of the campus on which a new building is proposed
JOINED = "; "  # between the cells of buildings that were merged into one site
_NAME = r"(building|bldg)s?(names?)?"
_STANDARD = r"(arc|redcross)(4496)?(standards?|guidelines)?"
_FAILS = rf"((does)?not(meet)?|fails?){_STANDARD}"
_UNSURVEYED = r"survey(needed|required)|(needs|requires)survey"
_YES = "y|yes|true|1|x"
_MEETS = rf"meets?{_STANDARD}|{_STANDARD}(compliant|approved)|arc4496"


def per_building(cells: pd.DataFrame) -> list[str]:
    """The columns that a merged site must keep for all its buildings."""
    return headers_like(cells, f"{_NAME}|{_FAILS}|{_MEETS}|{_UNSURVEYED}")


def _said_of_a_building(cells: pd.DataFrame, headers: str, words: str) -> pd.Series:
    """Whether a column with such a header has one of these words, for any of a site's buildings."""
    said = pd.Series(False, cells.index)
    for header in headers_like(cells, headers):
        said |= cells[header].astype(str).str.contains(rf"(?i)(?:^|{JOINED})(?:{words}|partial\w*)(?:$|[;, ])")
    return said


def fails_standard(cells: pd.DataFrame) -> pd.Series:
    return _said_of_a_building(cells, _FAILS, _YES) | _said_of_a_building(cells, _MEETS, "n|no|false|0")


def needs_survey(cells: pd.DataFrame) -> pd.Series:
    return _said_of_a_building(cells, _UNSURVEYED, _YES)


def buildings_of(shelters: pd.DataFrame) -> pd.Series:
    """By shelter id, its buildings as the list names them; an upgrade has those that it hardens."""
    rows = shelters.set_index("id")
    headers = headers_like(rows, _NAME)
    names = rows[headers[0]] if headers else pd.Series("", rows.index, str)
    return rows["upgrades"].map(names).fillna(names).astype(str)


def is_expansion(shelters: pd.DataFrame) -> pd.Series:
    campus = shelters.get(EXPANDS, pd.Series("", shelters.index))
    return (campus != "") & (shelters["kind"] == "candidate")


def is_school(shelters: pd.DataFrame) -> pd.Series:
    return shelters["id"].str.startswith(SCHOOL_PREFIX) & (shelters["kind"] == "candidate")
