"""Unchecked contents as a study's settings and tables, with every problem gathered."""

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
from snpop_core.study.places.road_network import stamped
from snpop_core.study.storage.contents import Unchecked
from snpop_core.study.storage.derived import as_last_saved, with_saved_facts
from snpop_core.study.storage.hazard_folder import read_hazard
from snpop_core.study.storms.updating import (
    BLANK,
    Before,
    inputs_digest,
    saved_digests,
    with_storms_updated,
    without_stale_rows,
)

Noted = Mapping[str, tuple[Problem, ...]]  # warnings from reading, by table; "" for the whole study


class Parts(NamedTuple):
    """The fields of a study."""

    settings: Settings
    tables: Tables
    noted: Noted
    hazard: Hazard | None = None


def checked(found: Unchecked, old: Parts | None = None, hazard: Hazard | None = None) -> Parts:
    """Read the settings and each sheet, check them with the other, `old` tables, and update the storms.

    An edit gives the `hazard` that the study has after it; saved contents bring their own.
    """
    errors: list[Problem] = []
    general = list(found.warnings)
    noted = dict(old.noted if old else {})
    settings = _settings(found, errors, general)
    by_row = {name: frame.set_axis(range(2, len(frame) + 2)) for name, frame in (old.tables if old else {}).items()}
    tables = by_row | _tables(found, settings.format, errors, noted)
    if old is None and not errors:
        settings = with_saved_facts(settings, found.hazard_files, tables["origins"])

    before = None
    if not errors:
        hazard, before = _hazard_and_before(found, old, hazard, settings, tables)
    if before:
        tables = dict(without_stale_rows(tables, before))
    if old and "closures" not in found.sheets and not errors:
        tables = _without_stale_closures(tables, general)
    errors += errors_in(tables, found.sheets, settings.format, storms_to_come=before is not None)
    tables = {name: frame.reset_index(drop=True) for name, frame in tables.items()}
    if not errors and (derived := with_derived_rows(tables, _as_it_was(found, old, settings), settings)):
        tables |= derived
        hazard, before = _hazard_and_before(found, old, hazard, settings, tables)
        errors += model_size(tables)
    if hazard and before and not errors:
        settings, updated, hazard = with_storms_updated(settings, tables, hazard, before, general)
        tables = _without_stale_closures(dict(updated), general)
        errors += errors_in_updated_storms(tables)
    if errors:
        problems = [*errors, *general, *(note for name in found.sheets for note in noted.get(name, ()))]
        raise StudyError(replace(problem, file=found.places.get(problem.file, problem.file)) for problem in problems)
    noted[""] = tuple(dict.fromkeys([*noted.get("", ()), *general]))
    return Parts(settings, tables, noted, hazard)


def _as_it_was(found: Unchecked, old: Parts | None, settings: Settings) -> Tables:
    """Of the tables that may have derived rows, those that the edit, or one outside snpop, may have changed."""
    if old is None:
        return as_last_saved(found.hazard_files, settings.format)
    return {name: old.tables[name] for name in ("origins", "shelters", "distances") if name in found.sheets}


def _without_stale_closures(tables: dict[str, pd.DataFrame], warnings: list[Problem]) -> dict[str, pd.DataFrame]:
    closures = tables["closures"]
    if not len(closures):
        return tables
    stale = ~closures["scenario"].isin(["", *tables["scenarios"]["id"]])
    if not stale.any():
        return tables
    warnings.append(
        Problem("Closures were dropped with the storms that they named.", "closures.csv", mend="Check the rest.")
    )
    return tables | {"closures": closures[~stale].reset_index(drop=True)}


def _settings(found: Unchecked, errors: list[Problem], warnings: list[Problem]) -> Settings:
    values: Mapping[str, Any] = {"evacuee_per_mile": 0}
    try:
        values = found.settings(errors, warnings)
    except StudyError as error:
        errors += error.problems
    return settings_of(values, errors)


def _tables(
    found: Unchecked, format: int, errors: list[Problem], noted: dict[str, tuple[Problem, ...]]
) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, sheet_of in found.sheets.items():
        try:
            sheet = sheet_of() if TABLES[name].since <= format else Sheet(TABLES[name].file, pd.DataFrame())
        except StudyError as error:
            errors += error.problems
            continue
        notes = list(sheet.warnings)
        tables[name] = typed_table(TABLES[name].in_format(format), sheet, errors, notes)
        noted[name] = tuple(notes)
        if name == "roads":
            stamped(tables[name])
    return tables


def _hazard_and_before(
    found: Unchecked, old: Parts | None, hazard: Hazard | None, settings: Settings, tables: Tables
) -> tuple[Hazard | None, Before | None]:
    """The hazard, and the study as it was; that is None where nothing that the storms depend on has changed."""
    if old and hazard:
        untouched = {  # they are large, and need not be compared
            name: tables[name].iloc[:0]
            for name in BLANK
            if name not in found.sheets and len(tables[name]) == len(old.tables[name])
        }
        was = inputs_digest({**old.tables, **untouched}, old.hazard, settings.format) if old.hazard else None
        same = was == inputs_digest({**tables, **untouched}, hazard, settings.format)
        return hazard, None if same else Before(old.tables, old.settings.disasters_per_year, old.hazard)
    saved = read_hazard(found.hazard_files)
    if saved is None:
        return None, None
    same = saved.inputs in saved_digests(tables, saved.hazard, settings.format)
    same = same and saved.disasters_per_year == settings.disasters_per_year
    return saved.hazard, None if same else saved.before(tables)
