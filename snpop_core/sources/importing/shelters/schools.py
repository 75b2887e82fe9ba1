"""Import a directory of schools, whose buildings could be retrofitted as shelters."""

import re
from dataclasses import dataclass

import pandas as pd

from snpop_core.files.sheet import keyword
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.locations.locating import locate
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import Choice, Question
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.readers.source import Source
from snpop_core.sources.sites.schools import propose_schools
from snpop_core.study import Study
from snpop_core.study.places.buildings import SCHOOL_PREFIX

_USABLE_LABELS = {"yes": "Could be a shelter", "no": "Cannot be a shelter"}
# For each field of a school directory, the values that mean that a school cannot be a shelter.
_UNUSABLE_VALUE_PATTERNS = {
    "status": r"[267]|.*(closed|inactive|future|within|demolished).*",  # NCES's codes for closed, inactive and future
    "virtual": r"y|yes|avirtual.*|.*(full|exclusive|primar|facetoface).*",
}
_UNUSABLE_NAME_PATTERN = r"(?i)\b(?:virtual|online|cyber|e-?school|homebound|hospital|jail|detention|juvenile)\b"
# All of these are assumed.
_SPACES_BY_LEVEL = {"elementary": 600.0, "primary": 600.0, "middle": 900.0, "high": 1500.0, "secondary": 1500.0}
_DEFAULT_SPACES = 500.0  # for a school with no known enrollment or level
_MIN_STUDENTS = 150
_MAX_SPACES = 3000
_SPACES_ROUNDED_TO = 50


@dataclass(frozen=True)
class ImportedSchools(Imported):
    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Return the study with the schools that could be retrofitted added as candidate sites."""
        return propose_schools(study, self.rows)[0]


def is_school_list(source: Source) -> bool:
    """Return whether a file has no shelter capacity, but has enrollments or federal (NCES) school ids."""
    columns = guess_columns(source, "schools")
    is_enrollment = "enrollment" in columns and keyword(columns["enrollment"]) != "total"
    return ("id" in columns or is_enrollment) and "capacity" not in guess_columns(source, "shelters")


def _read_spaces(pending: PendingImport) -> None:
    """Set each school's assumed spaces from its enrollment, or else from its level. Drop the smallest schools."""
    students = pd.Series(index=pending.rows.index, dtype=float)
    if "enrollment" in pending.columns:
        students = pending.source.numbers(pending.columns["enrollment"])[0]
        students = students.where(students >= 0)  # directories write an unknown enrollment as a negative number
    elif "enrollment" not in pending.options.columns:
        assume = Choice("Assume a size for each school", "--column enrollment=", {"columns": {"enrollment": ""}})
        text = (
            "No enrollment column was found, so the schools' sizes are unknown. "
            "Choose the column (--column enrollment=NAME)."
        )
        pending.questions.append(
            Question(text, (assume,), "Until you do, each school is assumed to hold 500 to 1,500 people.")
        )
    pending.drop(students < _MIN_STUDENTS, f"The school has fewer than {_MIN_STUDENTS} students.", "filtered")
    by_students = ((students / _SPACES_ROUNDED_TO).round() * _SPACES_ROUNDED_TO).clip(upper=_MAX_SPACES)
    by_level = pending.column("level").map(keyword).map(_SPACES_BY_LEVEL).astype(float)
    pending.rows["capacity"] = by_students.fillna(by_level).fillna(_DEFAULT_SPACES)
    basis = pd.Series("assumed", students.index, str).mask(by_level.notna(), "assumed, from its level")
    pending.rows["places_from"] = basis.mask(students.notna(), "assumed, from its enrollment")


def import_schools(pending: PendingImport, study: Study | None) -> ImportedSchools:
    """Read a school directory, and keep one row for each school building that could be a shelter."""
    pending.apply_filters()
    locate(pending, study)
    rows = pending.rows
    names = pending.column("name", between=" ")
    codes = pending.column("id")
    has_no_id = (codes == "") | codes.str.contains(r"(?i)\de\+?\d")  # a spreadsheet rounds a long id, as in 1.2E+11
    rows["id"] = SCHOOL_PREFIX + codes.mask(
        has_no_id, rows["lat"].map("{:.4f}".format) + rows["lon"].map("{:+.4f}".format)
    )
    rows["name"] = names.mask(names.str.isupper(), names.str.title()).mask(names == "", rows["id"])
    for name in _UNUSABLE_VALUE_PATTERNS.keys() & pending.columns.keys():
        cells = pending.column(name)
        suggested = {
            cell: "no" if re.fullmatch(_UNUSABLE_VALUE_PATTERNS[name], keyword(cell)) else "yes"
            for cell in cells.unique()
        }
        usable = pending.meanings(str(cells.name), name, suggested, _USABLE_LABELS)
        pending.drop(usable == "no", f"The value in {cells.name} is " + cells + ".", "filtered")
    pending.drop(
        names.str.contains(_UNUSABLE_NAME_PATTERN),
        "The school's name suggests that it has no building of its own.",
        "filtered",
    )
    _read_spaces(pending)
    largest_first = rows[pending.is_kept].sort_values("capacity", ascending=False, kind="stable")
    repeated = largest_first[["lat", "lon"]].round(3).duplicated() | largest_first["id"].duplicated()
    pending.drop(repeated, "The school shares a building with another school.", "merged")
    pending.require_a_row()
    pending.notes.append(
        "Schools on dry ground that are not yet shelters become candidate sites. Their spaces are assumed."
    )
    schools = rows.loc[pending.is_kept, ["id", "name", "lat", "lon", "capacity", "places_from"]].reset_index(drop=True)
    return ImportedSchools.of(pending, schools)
