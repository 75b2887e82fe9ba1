"""A list of public schools, as NCES and HIFLD publish them."""

from dataclasses import dataclass

import pandas as pd

from snpop_core.files.sheet import headers_like, keyword
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.locations.locating import locate
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognising.guess import guess_columns
from snpop_core.sources.readers.source import Source
from snpop_core.sources.sites.schools import propose_schools
from snpop_core.study import Study
from snpop_core.study.places.buildings import SCHOOL_PREFIX

_ID = "ncessch|ncesid"
_CLOSED = r"[267]|.*(closed|inactive|future|within).*"  # the codes are NCES's for closed, inactive and future
_VIRTUAL = r"y|yes|avirtual.*|.*(full|exclusive|primar|facetoface).*"
_NO_BUILDING_OF_ITS_OWN = r"(?i)\b(?:virtual|online|cyber|e-?school|homebound|hospital|jail|detention|juvenile)\b"
# All assumed.
_PLACES_BY_LEVEL = {"elementary": 600.0, "primary": 600.0, "middle": 900.0, "high": 1500.0, "secondary": 1500.0}
_OTHER_PLACES = 500.0
_FEWEST_PUPILS = 150
_MOST_PLACES = 3000
_ROUNDED_TO = 50


@dataclass(frozen=True)
class ImportedSchools(Imported):
    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Add those that could be hardened, as candidates."""
        return propose_schools(study, self.rows)[0]


def is_school_list(source: Source) -> bool:
    return bool(headers_like(source.cells, _ID)) and "capacity" not in guess_columns(source, "shelters")


def _column(source: Source, *patterns: str) -> pd.Series:
    """The first whose header is like one of these; blanks where none is."""
    for pattern in patterns:
        for header in headers_like(source.cells, pattern):
            return source.cells[header]
    return pd.Series("", source.cells.index, str)


def _says(cells: pd.Series, pattern: str) -> pd.Series:
    return cells.map(keyword).astype(str).str.fullmatch(pattern)


def _read_places(pending: PendingImport) -> None:
    """Lists write an unknown enrolment as a number below 0."""
    pupils = pd.to_numeric(_column(pending.source, "enroll?ment", "member", "total"), errors="coerce")
    pupils = pupils.where(pupils >= 0)
    pending.drop(pupils < _FEWEST_PUPILS, f"It has under {_FEWEST_PUPILS} pupils.", "filtered")
    by_pupils = ((pupils / _ROUNDED_TO).round() * _ROUNDED_TO).clip(upper=_MOST_PLACES)
    by_level = _column(pending.source, "(school)?level").map(keyword).map(_PLACES_BY_LEVEL).astype(float)
    pending.rows["capacity"] = by_pupils.fillna(by_level).fillna(_OTHER_PLACES)
    basis = pd.Series("assumed", pupils.index, str).mask(by_level.notna(), "assumed, from its level")
    pending.rows["places_from"] = basis.mask(pupils.notna(), "assumed, from its enrolment")


def _position_columns(source: Source) -> dict[str, str]:
    guessed = guess_columns(source, "depots")
    columns = {axis: guessed[axis] for axis in ("lat", "lon") if axis in guessed}
    return columns | {axis: header for axis in ("lat", "lon") for header in headers_like(source.cells, f"{axis}cod")}


def import_schools(source: Source, options: ImportOptions, study: Study | None) -> ImportedSchools:
    pending = PendingImport(source, "schools", _position_columns(source) | dict(options.columns), options)
    pending.filter()
    locate(pending, study)
    rows = pending.rows
    names = _column(source, "sch(ool)?name", "name")
    codes = _column(source, _ID)
    rows["id"] = SCHOOL_PREFIX + codes.mask(
        codes == "", rows["lat"].map("{:.4f}".format) + rows["lon"].map("{:+.4f}".format)
    )
    not_in_capitals = names.mask(names.str.isupper(), names.str.title())
    rows["name"] = not_in_capitals.mask(names == "", rows["id"])
    pending.drop(_says(_column(source, "systatuste(xt)?", "status"), _CLOSED), "It is not open.", "filtered")
    is_virtual = _says(_column(source, "virtual"), _VIRTUAL) | names.str.contains(_NO_BUILDING_OF_ITS_OWN)
    pending.drop(is_virtual, "It is virtual, or has no building of its own.", "filtered")
    _read_places(pending)
    largest_first = rows[pending.kept].sort_values("capacity", ascending=False, kind="stable")
    repeated = largest_first[["lat", "lon"]].round(3).duplicated() | largest_first["id"].duplicated()
    pending.drop(repeated, "It shares a building with another.", "merged")
    pending.require_a_row()
    pending.notes.append("Those on dry ground that are not yet shelters become candidates, with assumed places.")
    kept = rows.loc[pending.kept, ["id", "name", "lat", "lon", "capacity", "places_from"]].reset_index(drop=True)
    return ImportedSchools("schools", kept, pending.report(), pending.columns, pending.notes)
