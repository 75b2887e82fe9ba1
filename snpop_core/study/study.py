"""Define `Study`, which holds all the inputs of a shelter plan, and `load`, which reads a study from disk."""

import hashlib
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sized
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from snpop_core.files.archives import is_workbook, zipped_to_reopen
from snpop_core.files.disk import read_file, write_atomically
from snpop_core.files.problems import Problem, StudyError, quoted, refusal, suggestion
from snpop_core.files.sheet import Sheet, keyword
from snpop_core.files.temporary_files import clear_leftovers
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.effects import rule_of
from snpop_core.hazard.rule import Rule
from snpop_core.study.checking.checks import warnings_in
from snpop_core.study.checking.reading import Parts, checked_parts
from snpop_core.study.editing import edits
from snpop_core.study.format.schema import TABLES, Table
from snpop_core.study.format.settings import FILE as SETTINGS_FILE
from snpop_core.study.format.settings import Settings, settings_of
from snpop_core.study.format.versions import (
    format_for_edit,
    format_for_storms,
    in_format,
    in_lowest_format,
    with_own_columns_renamed,
)
from snpop_core.study.places.road_network import stored_digest
from snpop_core.study.storage import folder, workbook
from snpop_core.study.storage.contents import Unchecked
from snpop_core.study.storms.overrides import override_cells
from snpop_core.study.storms.updating import generated_columns

Rows: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]]


def _checked_table_name(table: str) -> str:
    """Return a table's name, or raise StudyError if there is no such table."""
    if table not in TABLES:
        raise refusal(
            f"There is no table {quoted(table)}.", f"{suggestion(table, TABLES)}The tables are {', '.join(TABLES)}."
        )
    return table


def _sheet(table: str, rows: Rows) -> Sheet:
    """Wrap rows as a sheet, numbered from 2 as they would be under the header of a file."""
    frame = pd.DataFrame(rows) if isinstance(rows, pd.DataFrame) else pd.DataFrame(list(rows), dtype=object)
    frame = frame.rename(columns=lambda name: str(name).strip()).set_axis(range(2, len(frame) + 2))
    return Sheet(TABLES[_checked_table_name(table)].file, frame)


def _uses_format_2_tables(tables: Mapping[str, Rows]) -> bool:
    """Return whether any of the tables was added in format 2 and has rows."""
    return any(
        TABLES[_checked_table_name(name)].since > 1 and (not isinstance(rows, Sized) or len(rows))
        for name, rows in tables.items()
    )


_EXTRA_ORIGIN_COLUMNS = """
    These extra columns have a meaning if the table has them:

    area : str
        The district that the row belongs to, which is usually its county. It is used for totals.
    zone : str
        The evacuation zone that the row is in.
    shelter_share : str
        A number from 0 to 1 that scales the row's shelter demand in generated storms by its value divided by 0.15. So
        0.15 changes nothing, and 0.3 doubles the demand. Under a `sources.WindRule` and in `sources.landfall_storms`,
        it is the share of the people who leave home that go to a public shelter.
    geometry : str
        The area's outline, as well-known text (WKT)."""
_EXTRA_SCENARIO_COLUMNS = """
    snpop adds these extra columns to the storms that it generates:

    wind : str
        The storm's strongest wind in the region, in knots.
    turnout : str
        The level of shelter use: "low", "likeliest" or "high", or "planning" for a design storm's planning rates.
    track : str
        The storm's track, as well-known text (WKT).
    set_by_you : str
        The columns in which you typed over a generated value, joined by "+"."""
_EXTRA_COLUMNS = {"origins": _EXTRA_ORIGIN_COLUMNS, "scenarios": _EXTRA_SCENARIO_COLUMNS}


def _table_docstring(table: Table) -> str:
    lines = [table.help, "", "Returns", "-------", "pandas.DataFrame"]
    lines += ["    A copy of the table. It has these columns, followed by any extra columns as text.", ""]
    for column in table.fields:
        heading = ["str" if column.type == "text" else "float"]
        if column.unit:
            heading.append(f"unit: {column.unit}")
        if column.since > 1:
            heading.append(f"in study format {column.since} and later")
        lines.append(f"    {column.name} : {', '.join(heading)}")
        lines.append(textwrap.indent(textwrap.fill(column.full_help, 100), " " * 8))
    if table.name in _EXTRA_COLUMNS:
        lines.append(_EXTRA_COLUMNS[table.name])
    return "\n".join(lines)


def _table_property(name: str) -> Any:
    """Return the property that gives one table, with a docstring that is built from the schema."""
    return property(lambda study: study.table(name), doc=_table_docstring(TABLES[name]))


@dataclass(frozen=True, eq=False)
class Study:
    """All the inputs of a shelter plan: evacuation areas, shelters, storms, supplies, roads and settings.

    Create a study with `load`, `example` or `Study.from_tables`. A study is always valid and never changes. Each
    `with_...` method returns a new study, or raises `StudyError` if the edit is invalid.

    The tables are the properties `origins` (evacuation areas), `shelters`, `scenarios` (storms), `demand`, `depots`,
    `resources`, `stock`, `outages`, `distances`, `roads` and `closures`. Each documents its columns, as in
    ``help(Study.shelters)``.

    Attributes
    ----------
    settings : Settings
        The study's name, costs, travel limits and budget.
    hazard : Hazard or None
        The assumptions that generate the storms, evacuees and outages, which then update after every edit. Its
        contents are not public. It is None if the storms were entered as tables.
    """

    settings: Settings
    _tables: Mapping[str, pd.DataFrame] = field(repr=False)
    _noted: Mapping[str, tuple[Problem, ...]] = field(repr=False)  # warnings from reading, by table
    hazard: Hazard | None = field(default=None, repr=False)

    origins = _table_property("origins")
    shelters = _table_property("shelters")
    scenarios = _table_property("scenarios")
    demand = _table_property("demand")
    depots = _table_property("depots")
    resources = _table_property("resources")
    stock = _table_property("stock")
    outages = _table_property("outages")
    distances = _table_property("distances")
    roads = _table_property("roads")
    closures = _table_property("closures")

    def table(self, name: str) -> pd.DataFrame:
        """Return one of the study's tables by name.

        Parameters
        ----------
        name : str
            "origins", "shelters", "scenarios", "demand", "depots", "resources", "stock", "outages", "distances",
            "roads" or "closures".

        Returns
        -------
        pandas.DataFrame
            A copy of the table, with defaults filled in. The property of the same name documents its columns. Any
            extra columns follow them as text.

        Raises
        ------
        StudyError
            If there is no such table.
        """
        return self._tables[_checked_table_name(name)].copy(deep=False)

    @property
    def name(self) -> str:
        """The study's title."""
        return self.settings.name

    @property
    def illustrative(self) -> bool:
        """Whether the study is only an example, whose results must not be used for real decisions."""
        return self.settings.illustrative

    @property
    def probabilities(self) -> np.ndarray:
        """An array of each storm's probability, in the order of `scenarios` and scaled to sum to 1."""
        typed = self._tables["scenarios"]["probability"].to_numpy(float)
        return typed / typed.sum()

    @cached_property
    def hazard_rule(self) -> Rule:
        """The methods that snpop uses to work out this study's evacuees and closed shelters.

        A study saved by an earlier release keeps that release's methods, so that its answers do not change. This
        property is for snpop's own use, and its contents are not public. You do not need it to solve or edit a study.
        """
        return rule_of(self.hazard)

    @cached_property
    def warnings(self) -> tuple[Problem, ...]:
        """A tuple with a `Problem` for each input that is allowed but may be a mistake."""
        return (
            *(problem for noted in self._noted.values() for problem in noted),
            *warnings_in(self._tables, self.settings.format),
        )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the study's content, as text. Two studies are equal if their fingerprints are equal."""
        digest = hashlib.blake2b(repr(self.settings).encode(), digest_size=16)
        number, tables = in_lowest_format(self._tables, self.settings.format, self.hazard)
        if number > 1:
            digest.update(f"format {number}".encode())
        if roads := stored_digest(self._tables["roads"]):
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
        """Create a study from settings and tables in memory.

        Parameters
        ----------
        settings : mapping
            Values by setting name (see `Settings`). Only `evacuee_per_mile`, in dollars per person per mile, is
            required. Add ``"format": 3`` to use the columns of later formats, such as `group` and `rated_to`.
            Otherwise those columns are kept as extra text and have no effect.
        **tables : pandas.DataFrame or iterable of mappings
            The rows of each table, by table name, such as ``origins=[{"id": "A", "lat": 30, "lon": -90}]``. Cells
            may be numbers or text. A study needs at least one row in `origins` and one in `scenarios`.

        Returns
        -------
        Study
            The new study.

        Raises
        ------
        StudyError
            If the input is invalid. The error lists every problem found.
        """
        if "format" not in settings and _uses_format_2_tables(tables):
            settings = {**settings, "format": 2}
        sheets = {name: partial(_sheet, name, tables.get(name, ())) for name in [*TABLES, *tables]}
        return Study(*checked_parts(Unchecked(lambda *_: settings, sheets)))

    @staticmethod
    def from_zip(data: bytes, file: str = "") -> "Study":
        """Read a study from the bytes of a zip file or an Excel workbook.

        Parameters
        ----------
        data : bytes
            The contents of the file.
        file : str, default ""
            The file's name, to show in error messages.

        Returns
        -------
        Study
            The study in the file.

        Raises
        ------
        StudyError
            If the file cannot be read, or if the study in it is invalid.
        """
        if is_workbook(data, file):
            return Study(*checked_parts(workbook.from_workbook(data, file or "The workbook")))
        return Study(*checked_parts(folder.from_zip(data, file)))

    def to_zip(self) -> bytes:
        """Return the study as the bytes of a zip file, which `Study.from_zip` can read.

        Raises
        ------
        StudyError
            If the file would be too large to open again.
        """
        return zipped_to_reopen(folder.files_of(self), "The study's zip")

    def save(self, path: str | Path) -> None:
        """Save the study as a folder, a zip file or an Excel workbook.

        Parameters
        ----------
        path : str or pathlib.Path
            Where to save. A name that ends in .zip or .xlsx writes that kind of file, and any other name writes a
            folder. A study that is already there is replaced, and other files in the folder are kept.

        Raises
        ------
        StudyError
            If the study would be too large to open again, or would overwrite your own folder named `hazard`.
        OSError
            If the files cannot be written.
        """
        path = Path(path)
        if path.suffix.lower() == ".zip":
            write_atomically({path: self.to_zip()})
        elif path.suffix.lower() == ".xlsx":
            write_atomically({path: workbook.workbook_bytes(self)})
        else:
            folder.to_folder(self, path)

    def with_settings(self, **values: Any) -> "Study":
        """Return a copy of the study with some settings changed.

        Parameters
        ----------
        **values
            New values by setting name, such as ``budget=5_000_000``. `Settings` lists the names and units. None
            resets a setting to its default.

        Returns
        -------
        Study
            The edited study.

        Raises
        ------
        StudyError
            If a name is not a setting, or if a value is invalid.
        """
        errors: list[Problem] = []
        settings = settings_of(asdict(self.settings) | values, errors)
        if errors:
            raise StudyError(errors)
        if settings.format == 1 < self.settings.format:
            raise refusal("A study cannot be changed back to format 1.", "snpop saves it as format 1 whenever it can.")
        if settings.format != self.settings.format:
            others = {name: value for name, value in values.items() if keyword(name) != "format"}
            return self._in_format_at_least(settings.format).with_settings(**others)
        hazard = self.hazard
        if hazard and hazard.history and "disasters_per_year" in values:
            hazard = replace(hazard, own_frequency=values["disasters_per_year"] not in (None, ""))
            if not hazard.own_frequency:  # the user cleared it, so it is estimated from the tracks again
                cleared = Study(settings, self._tables, self._noted, replace(hazard, own_frequency=True))
                return cleared.with_hazard(hazard)
        return Study(settings, self._tables, self._noted, hazard)

    def _in_format_at_least(self, number: int) -> "Study":
        """Return the study converted to format `number`, unless it is already in that format or a later one."""
        if number <= self.settings.format:
            return self
        warnings = list(self._noted.get("", ()))
        tables = in_format(self._tables, self.settings.format, number, warnings)
        return Study(replace(self.settings, format=number), tables, {**self._noted, "": tuple(warnings)}, self.hazard)

    def with_tables(self, **tables: Rows) -> "Study":
        """Return a copy of the study with several tables replaced at once.

        Generated storms, group rows and retrofits are updated to match. Other references are not, so if you remove or
        change an id, also replace the tables that refer to it.

        Parameters
        ----------
        **tables : pandas.DataFrame or iterable of mappings
            The new rows of each table, by table name.

        Returns
        -------
        Study
            The edited study.

        Raises
        ------
        StudyError
            If the result is not a valid study.
        """
        return self.with_hazard(self.hazard, **tables)

    def with_hazard(self, hazard: Hazard | None, **tables: Rows) -> "Study":
        """Return a copy of the study with different assumptions for generating its storms.

        Parameters
        ----------
        hazard : Hazard or None
            The new assumptions, such as another study's `hazard`. None keeps the current storms, evacuees and outages
            as fixed tables that no longer update after edits.
        **tables : pandas.DataFrame or iterable of mappings
            Tables to replace in the same edit, by table name.

        Returns
        -------
        Study
            The edited study.

        Raises
        ------
        StudyError
            If the result is not a valid study.
        """
        current_format = self.settings.format
        if _uses_format_2_tables(tables) and current_format == 1:
            return self._in_format_at_least(2).with_hazard(hazard, **tables)
        if (number := format_for_storms(hazard)) > current_format:
            # The given tables use the old format, in which a column with a newer name is the user's own.
            given = {
                name: with_own_columns_renamed(name, _sheet(name, rows).cells, current_format, number, [])
                for name, rows in tables.items()
            }
            return self._in_format_at_least(number).with_hazard(hazard, **given)
        sheets = {name: partial(_sheet, name, rows) for name, rows in tables.items()}
        old = Parts(self.settings, self._tables, self._noted, self.hazard)
        return Study(*checked_parts(Unchecked(lambda *_: asdict(self.settings), sheets), old, hazard))

    def with_table(self, name: str, rows: Rows) -> "Study":
        """Return a copy of the study with one table replaced, as in `with_tables`.

        Parameters
        ----------
        name : str
            The table's name, such as "shelters".
        rows : pandas.DataFrame or iterable of mappings
            The table's new rows.

        Returns
        -------
        Study
            The edited study.

        Raises
        ------
        StudyError
            If there is no such table, or if the result is not a valid study.
        """
        return self.with_tables(**{name: rows})

    def with_values(self, table: str, key: edits.Key, /, **values: Any) -> "Study":
        """Return a copy of the study with some cells of one row changed.

        If you change a row's id, every reference to it changes too. If you set a cell that snpop generates, such as
        the evacuees in a design storm, your value is kept through later edits. In a study with groups, a new
        `population` in an area's general population row is read as the whole area's, and is split among its groups.

        Parameters
        ----------
        table : str
            The table's name, such as "shelters".
        key : str or tuple of str
            The row's id. For a table with a row per pair, give both ids, such as (scenario, origin) for "demand".
        **values
            New values by column name, in that column's unit, such as ``capacity=500``.

        Returns
        -------
        Study
            The edited study.

        Raises
        ------
        StudyError
            If the table, row or column does not exist, or if a value is invalid.
        """
        if (number := format_for_edit(self.table(table), table, values)) > self.settings.format:
            return self._in_format_at_least(number).with_values(table, key, **values)
        changed = edits.with_values(self._tables, table, key, values)
        return self._with_user_cells(changed, table, edits.rows_of(self._tables, table, [key])[0], values)

    def with_row(self, table: str, /, **values: Any) -> "Study":
        """Return a copy of the study with one row added to a table.

        Parameters
        ----------
        table : str
            The table's name, such as "shelters".
        **values
            The row's values by column name, in that column's unit. Columns that you omit take their defaults.

        Returns
        -------
        Study
            The edited study.

        Raises
        ------
        StudyError
            If a required value is missing, a value is invalid, or the row's id is already in use.
        """
        if (number := format_for_edit(self.table(table), table, values)) > self.settings.format:
            return self._in_format_at_least(number).with_row(table, **values)
        changed = edits.with_row(self._tables, table, values)
        filled = [column for column, value in values.items() if value not in (None, "")]
        return self._with_user_cells(changed, table, len(changed[table]) - 1, filled)

    def _with_user_cells(
        self, changed: dict[str, pd.DataFrame], table: str, row: int, columns: Collection[str]
    ) -> "Study":
        """Apply an edit, and mark the cells in `columns` as user-supplied so that they are never regenerated."""
        generated = generated_columns(self.hazard, table, changed[table].iloc[row])
        if set(generated) & set(columns):
            changed[table] = override_cells(changed[table], row, generated, columns)
        return self.with_tables(**changed)

    def without(self, table: str, *keys: edits.Key) -> "Study":
        """Return a copy of the study with some rows deleted, along with the rows that depend on them.

        For example, deleting a shelter also deletes its stock, outages and distances.

        Parameters
        ----------
        table : str
            The table's name, such as "shelters".
        *keys : str or tuple of str
            The id of each row to delete, or its pair of ids in a table with a row per pair.

        Returns
        -------
        Study
            The edited study.

        Raises
        ------
        StudyError
            If a row does not exist, or if no evacuation area or no storm would remain.
        """
        return self.with_tables(**edits.without(self._tables, _checked_table_name(table), keys))

    def with_probability(self, scenario: str, value: float | str, rescale: bool = False) -> "Study":
        """Return a copy of the study with one storm's probability changed.

        Parameters
        ----------
        scenario : str
            The storm's id.
        value : float or str
            The new probability, as a number such as 0.25 or as text such as "25%".
        rescale : bool, default False
            If True, the other storms' probabilities are scaled in proportion so that all of them sum to 1. If False,
            the other rows are unchanged, and every probability is divided by the new sum when the study is solved.

        Returns
        -------
        Study
            The edited study.

        Raises
        ------
        StudyError
            If there is no such storm, or if the value is negative, or is above 1 with `rescale`.
        """
        study = self.with_values("scenarios", scenario, probability=value)
        if not rescale:
            return study
        return study.with_table("scenarios", edits.rescaled_around(study.scenarios, scenario))


def load(path: str | Path) -> Study:
    """Read a study from a folder, a zip file or an Excel workbook.

    Parameters
    ----------
    path : str or pathlib.Path
        The study's folder, the file study.toml in that folder, or a .zip or .xlsx file.

    Returns
    -------
    Study
        The study. Its `warnings` list any inputs that are allowed but may be mistakes.

    Raises
    ------
    StudyError
        If the study cannot be read or is invalid. The error lists every problem, with its file, row and column.
    """
    path = Path(path)
    if path.name.lower() == SETTINGS_FILE and path.is_file():
        path = path.parent
    if path.is_dir():
        return Study(*checked_parts(folder.from_folder(path)))
    clear_leftovers(path.parent)
    return Study.from_zip(read_file(path), str(path))
