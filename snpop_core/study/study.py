"""A study: frozen, always valid, and edited by making a new one."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sized
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from snpop_core.files.archives import is_workbook, zipped_to_reopen
from snpop_core.files.disk import read_file, write_whole
from snpop_core.files.problems import Problem, StudyError, quoted, refusal, suggestion
from snpop_core.files.sheet import Sheet, keyword
from snpop_core.files.temporary_files import clear_leftovers
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.effects import rule_of
from snpop_core.hazard.rule import Rule
from snpop_core.study.checking.checks import warnings_in
from snpop_core.study.checking.reading import Parts, checked
from snpop_core.study.editing import edits
from snpop_core.study.format.schema import TABLES
from snpop_core.study.format.settings import FILE as SETTINGS_FILE
from snpop_core.study.format.settings import Settings, settings_of
from snpop_core.study.format.versions import (
    as_saved,
    format_for_edit,
    format_for_storms,
    in_format,
    with_own_columns_renamed,
)
from snpop_core.study.places.road_network import stamp_of
from snpop_core.study.storage import folder, workbook
from snpop_core.study.storage.contents import Unchecked
from snpop_core.study.storms.overrides import override_cells
from snpop_core.study.storms.updating import generated_columns

Rows: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]]


def _known(table: str) -> str:
    if table not in TABLES:
        raise refusal(
            f"There is no table {quoted(table)}.", f"{suggestion(table, TABLES)}The tables are {', '.join(TABLES)}."
        )
    return table


def _sheet(table: str, rows: Rows) -> Sheet:
    frame = pd.DataFrame(rows) if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows), dtype=object)
    frame = frame.rename(columns=lambda name: str(name).strip()).set_axis(range(2, len(frame) + 2))
    return Sheet(TABLES[_known(table)].file, frame)


def _has_newer(tables: Mapping[str, Rows]) -> bool:
    """Whether any is a table of format 2, and has rows."""
    return any(
        TABLES[_known(name)].since > 1 and (not isinstance(rows, Sized) or len(rows)) for name, rows in tables.items()
    )


def _table(name: str) -> Any:
    return property(lambda study: study.table(name), doc=TABLES[name].help)


@dataclass(frozen=True, eq=False)
class Study:
    """Make one with `load`, `example` or `from_tables`. Bad input, and a bad edit, raise StudyError."""

    settings: Settings
    _tables: Mapping[str, pd.DataFrame] = field(repr=False)
    _noted: Mapping[str, tuple[Problem, ...]] = field(repr=False)  # warnings from reading, by table
    hazard: Hazard | None = field(default=None, repr=False)  # how its storms are made; None where they are plain tables

    origins = _table("origins")
    shelters = _table("shelters")
    scenarios = _table("scenarios")
    demand = _table("demand")
    depots = _table("depots")
    resources = _table("resources")
    stock = _table("stock")
    outages = _table("outages")
    distances = _table("distances")
    roads = _table("roads")
    closures = _table("closures")

    def table(self, name: str) -> pd.DataFrame:
        """A copy: the schema's columns with defaults filled in, then the user's own as text."""
        return self._tables[_known(name)].copy(deep=False)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def illustrative(self) -> bool:
        return self.settings.illustrative

    @property
    def probabilities(self) -> np.ndarray:
        """The scenarios' probabilities, divided by their sum."""
        typed = self._tables["scenarios"]["probability"].to_numpy(float)
        return typed / typed.sum()

    @cached_property
    def hazard_rule(self) -> Rule:
        """How its storms treat its people and sites. Ask this, rather than reading the hazard's saved flags."""
        return rule_of(self.hazard)

    @cached_property
    def warnings(self) -> tuple[Problem, ...]:
        return (
            *(problem for noted in self._noted.values() for problem in noted),
            *warnings_in(self._tables, self.settings.format),
        )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content."""
        digest = hashlib.blake2b(repr(self.settings).encode(), digest_size=16)
        number, tables = as_saved(self._tables, self.settings.format, self.hazard)
        if number > 1:
            digest.update(f"format {number}".encode())
        if roads := stamp_of(self._tables["roads"]):
            digest.update(repr((roads, self.settings.road_mph, self.settings.road_credit)).encode())
        for name in (name for name in tables if name != "roads"):
            for title, column in tables[name].items():
                digest.update(repr((name, title, len(column))).encode())
                if column.dtype == float:
                    digest.update(np.nan_to_num(column.to_numpy(), nan=np.inf).tobytes())
                else:
                    digest.update("\0".join(column.tolist()).encode(errors="surrogatepass"))
        if self.hazard:
            digest.update(self.hazard.fingerprint.encode())
        return digest.hexdigest()

    def __repr__(self) -> str:
        from snpop_core.study.overview import study_line  # imported here because that module imports this one

        return study_line(self)

    def _repr_html_(self) -> str:
        """Return the summary that a notebook displays."""
        from snpop_core.study.overview import study_html

        return study_html(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @staticmethod
    def from_tables(settings: Mapping[str, Any], **tables: Rows) -> "Study":
        """From settings by name, and tables whose cells are numbers or text."""
        if "format" not in settings and _has_newer(tables):
            settings = {**settings, "format": 2}
        sheets = {name: partial(_sheet, name, tables.get(name, ())) for name in [*TABLES, *tables]}
        return Study(*checked(Unchecked(lambda *_: settings, sheets)))

    @staticmethod
    def from_zip(data: bytes, file: str = "") -> "Study":
        """From a study's zip, or its Excel workbook. `file` names it in messages."""
        if is_workbook(data, file):
            return Study(*checked(workbook.from_workbook(data, file or "The workbook")))
        return Study(*checked(folder.from_zip(data, file)))

    def to_zip(self) -> bytes:
        return zipped_to_reopen(folder.files_of(self), "The study's zip")

    def save(self, path: str | Path) -> None:
        """Write a zip or a workbook where the name ends in .zip or .xlsx, else a folder."""
        path = Path(path)
        if path.suffix.lower() == ".zip":
            write_whole({path: self.to_zip()})
        elif path.suffix.lower() == ".xlsx":
            write_whole({path: workbook.workbook_bytes(self)})
        else:
            folder.to_folder(self, path)

    def with_settings(self, **values: Any) -> "Study":
        """None clears a setting."""
        errors: list[Problem] = []
        settings = settings_of(asdict(self.settings) | values, errors)
        if errors:
            raise StudyError(errors)
        if settings.format == 1 < self.settings.format:
            raise refusal("A study does not go back to format 1.", "It is saved as format 1 whenever it can be.")
        if settings.format != self.settings.format:
            others = {name: value for name, value in values.items() if keyword(name) != "format"}
            return self._at_least(settings.format).with_settings(**others)
        hazard = self.hazard
        if hazard and hazard.history and "disasters_per_year" in values:
            hazard = replace(hazard, own_frequency=values["disasters_per_year"] not in (None, ""))
            if not hazard.own_frequency:  # cleared: the tracks decide again
                cleared = Study(settings, self._tables, self._noted, replace(hazard, own_frequency=True))
                return cleared.with_hazard(hazard)
        return Study(settings, self._tables, self._noted, hazard)

    def _at_least(self, number: int) -> "Study":
        """In this format, unless it is in a later one."""
        if number <= self.settings.format:
            return self
        warnings = list(self._noted.get("", ()))
        tables = in_format(self._tables, self.settings.format, number, warnings)
        return Study(replace(self.settings, format=number), tables, {**self._noted, "": tuple(warnings)}, self.hazard)

    def with_tables(self, **tables: Rows) -> "Study":
        """Replace several tables at once. Nothing carries through to the others, but storms made by a rule follow."""
        return self.with_hazard(self.hazard, **tables)

    def with_hazard(self, hazard: Hazard | None, **tables: Rows) -> "Study":
        """With other assumptions for its storms. None leaves them as they are, as plain tables that follow nothing."""
        held = self.settings.format
        if _has_newer(tables) and held == 1:
            return self._at_least(2).with_hazard(hazard, **tables)
        if (number := format_for_storms(hazard)) > held:
            # The given tables' columns mean what they did before the study moved on.
            given = {
                name: with_own_columns_renamed(name, _sheet(name, rows).cells, held, number, [])
                for name, rows in tables.items()
            }
            return self._at_least(number).with_hazard(hazard, **given)
        sheets = {name: partial(_sheet, name, rows) for name, rows in tables.items()}
        old = Parts(self.settings, self._tables, self._noted, self.hazard)
        return Study(*checked(Unchecked(lambda *_: asdict(self.settings), sheets), old, hazard))

    def with_table(self, name: str, rows: Rows) -> "Study":
        return self.with_tables(**{name: rows})

    def with_values(self, table: str, key: edits.Key, /, **values: Any) -> "Study":
        """Change one row, found by its id or its pair of ids. A new id carries through every table."""
        if (number := format_for_edit(self.table(table), table, values)) > self.settings.format:
            return self._at_least(number).with_values(table, key, **values)
        changed = edits.with_values(self._tables, table, key, values)
        return self._typed(changed, table, edits.rows_of(self._tables, table, [key])[0], values)

    def with_row(self, table: str, /, **values: Any) -> "Study":
        if (number := format_for_edit(self.table(table), table, values)) > self.settings.format:
            return self._at_least(number).with_row(table, **values)
        changed = edits.with_row(self._tables, table, values)
        filled = [column for column, value in values.items() if value not in (None, "")]
        return self._typed(changed, table, len(changed[table]) - 1, filled)

    def _typed(self, changed: dict[str, pd.DataFrame], table: str, row: int, columns: Collection[str]) -> "Study":
        """An edit in which the user gave these cells, so that no rule overwrites them."""
        ruled = generated_columns(self.hazard, table, changed[table].iloc[row])
        if set(ruled) & set(columns):
            changed[table] = override_cells(changed[table], row, ruled, columns)
        return self.with_tables(**changed)

    def without(self, table: str, *keys: edits.Key) -> "Study":
        """Delete rows, and whatever refers to them."""
        return self.with_tables(**edits.without(self._tables, _known(table), keys))

    def with_probability(self, scenario: str, value: float | str, rescale: bool = False) -> "Study":
        """With `rescale`, the other storms keep their proportions and the sum becomes 1."""
        study = self.with_values("scenarios", scenario, probability=value)
        if not rescale:
            return study
        return study.with_table("scenarios", edits.rescaled_around(study.scenarios, scenario))


def load(path: str | Path) -> Study:
    """Read a study's folder, zip or workbook. Raises StudyError with every problem found."""
    path = Path(path)
    if path.name.lower() == SETTINGS_FILE and path.is_file():
        path = path.parent
    if path.is_dir():
        return Study(*checked(folder.from_folder(path)))
    clear_leftovers(path.parent)
    return Study.from_zip(read_file(path), str(path))
