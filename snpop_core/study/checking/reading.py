"""Build a study's settings and tables from unchecked contents, and collect every problem in them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from snpop_core.files.problems import Problem, StudyError
from snpop_core.files.sheet import Sheet
from snpop_core.hazard.assumptions import Hazard
from snpop_core.study.checking.checks import Tables, errors_in, errors_in_updated_storms
from snpop_core.study.checking.columns import typed_table
from snpop_core.study.derived.updating import with_derived_rows
from snpop_core.study.format.schema import TABLES
from snpop_core.study.format.settings import Settings, settings_of
from snpop_core.study.format.size import model_size
from snpop_core.study.places.road_network import with_stored_digest
from snpop_core.study.storage.contents import Unchecked
from snpop_core.study.storage.derived import last_saved_tables, with_saved_facts
from snpop_core.study.storage.hazard_folder import read_hazard
from snpop_core.study.storms.updating import (
    MISSING_ROW_VALUES,
    Before,
    inputs_digest,
    saved_digests,
    with_storms_updated,
    without_stale_rows,
)

ReadWarnings = Mapping[str, tuple[Problem, ...]]  # by table name; the key "" is for the whole study


class Parts(NamedTuple):
    """The fields of a `Study`, in the order that its constructor takes them."""

    settings: Settings
    tables: Tables
    noted: ReadWarnings
    hazard: Hazard | None = None


def checked_parts(found: Unchecked, old: Parts | None = None, hazard: Hazard | None = None) -> Parts:
    """Read and check the settings and sheets, and then update the derived rows and the generated storms.

    For an edit, `old` is the study before the edit and supplies the unchanged tables, and `hazard` is the hazard after
    the edit. Saved contents bring their own hazard. Raises StudyError with every problem found.
    """
    errors: list[Problem] = []
    study_warnings = list(found.warnings)
    noted = dict(old.noted if old else {})
    settings = _read_settings(found, errors, study_warnings)
    by_row = {name: frame.set_axis(range(2, len(frame) + 2)) for name, frame in (old.tables if old else {}).items()}
    tables = by_row | _read_tables(found, settings.format, errors, noted)
    if old is None and not errors:
        settings = with_saved_facts(settings, found.hazard_files, tables["origins"])

    before = None
    if not errors:
        hazard, before = _hazard_and_before(found, old, hazard, settings, tables)
    if before:
        tables = dict(without_stale_rows(tables, before))
    if old and "closures" not in found.sheets and not errors:
        tables = _without_stale_closures(tables, study_warnings)
    errors += errors_in(tables, found.sheets, settings.format, storms_pending=before is not None)
    tables = {name: frame.reset_index(drop=True) for name, frame in tables.items()}
    if not errors and (derived := with_derived_rows(tables, _previous_source_tables(found, old, settings), settings)):
        tables |= derived
        hazard, before = _hazard_and_before(found, old, hazard, settings, tables)
        errors += model_size(tables)
    if hazard and before and not errors:
        settings, updated, hazard = with_storms_updated(settings, tables, hazard, before, study_warnings)
        tables = _without_stale_closures(dict(updated), study_warnings)
        errors += errors_in_updated_storms(tables)
    if errors:
        problems = [*errors, *study_warnings, *(note for name in found.sheets for note in noted.get(name, ()))]
        raise StudyError(replace(problem, file=found.places.get(problem.file, problem.file)) for problem in problems)
    noted[""] = tuple(dict.fromkeys([*noted.get("", ()), *study_warnings]))
    return Parts(settings, tables, noted, hazard)


def _previous_source_tables(found: Unchecked, old: Parts | None, settings: Settings) -> Tables:
    """Return the earlier version of each table that can have derived rows and that may have been edited."""
    if old is None:
        return last_saved_tables(found.hazard_files, settings.format)
    return {name: old.tables[name] for name in ("origins", "shelters", "distances") if name in found.sheets}


def _without_stale_closures(tables: dict[str, pd.DataFrame], warnings: list[Problem]) -> dict[str, pd.DataFrame]:
    """Drop the road closures of storms that no longer exist, with a warning."""
    closures = tables["closures"]
    if not len(closures):
        return tables
    stale = ~closures["scenario"].isin(["", *tables["scenarios"]["id"]])
    if not stale.any():
        return tables
    warnings.append(
        Problem(
            "Some road closures were deleted, because their storms are no longer in the study.",
            "closures.csv",
            mend="Check the remaining closures.",
        )
    )
    return tables | {"closures": closures[~stale].reset_index(drop=True)}


def _read_settings(found: Unchecked, errors: list[Problem], warnings: list[Problem]) -> Settings:
    """Read the settings. If their file cannot be read, use placeholders so that the tables can still be checked."""
    values: Mapping[str, Any] = {"evacuee_per_mile": 0}
    try:
        values = found.settings(errors, warnings)
    except StudyError as error:
        errors += error.problems
    return settings_of(values, errors)


def _read_tables(
    found: Unchecked, format: int, errors: list[Problem], noted: dict[str, tuple[Problem, ...]]
) -> dict[str, pd.DataFrame]:
    """Read and parse each sheet. A table that is newer than the study's format is read as empty.

    Each table's warnings are stored in `noted`.
    """
    tables = {}
    for name, sheet_of in found.sheets.items():
        try:
            sheet = sheet_of() if TABLES[name].since <= format else Sheet(TABLES[name].file, pd.DataFrame())
        except StudyError as error:
            errors += error.problems
            continue
        table_warnings = list(sheet.warnings)
        tables[name] = typed_table(TABLES[name].in_format(format), sheet, errors, table_warnings)
        noted[name] = tuple(table_warnings)
        if name == "roads":
            with_stored_digest(tables[name])
    return tables


def _hazard_and_before(
    found: Unchecked, old: Parts | None, hazard: Hazard | None, settings: Settings, tables: Tables
) -> tuple[Hazard | None, Before | None]:
    """Return the hazard and the study's earlier state. The state is None if no input of the storms has changed."""
    if old and hazard:
        untouched = {  # these tables are large, so skip comparing them if the edit left them alone
            name: tables[name].iloc[:0]
            for name in MISSING_ROW_VALUES
            if name not in found.sheets and len(tables[name]) == len(old.tables[name])
        }
        old_digest = inputs_digest({**old.tables, **untouched}, old.hazard, settings.format) if old.hazard else None
        is_unchanged = old_digest == inputs_digest({**tables, **untouched}, hazard, settings.format)
        return hazard, None if is_unchanged else Before(old.tables, old.settings.disasters_per_year, old.hazard)
    saved = read_hazard(found.hazard_files)
    if saved is None:
        return None, None
    is_unchanged = saved.inputs in saved_digests(tables, saved.hazard, settings.format)
    is_unchanged = is_unchanged and saved.disasters_per_year == settings.disasters_per_year
    return saved.hazard, None if is_unchanged else saved.before(tables)
