"""Unchecked contents as a study's settings and tables, with every problem gathered."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from snpop_core.files.problems import Problem, StudyError
from snpop_core.study.checks import Tables, errors_in
from snpop_core.study.columns import typed_table
from snpop_core.study.schema import TABLES
from snpop_core.study.settings import Settings, settings_of
from snpop_core.study.storage.contents import Unchecked

Noted = Mapping[str, tuple[Problem, ...]]  # warnings from reading, by table; "" for the whole study


def checked(found: Unchecked, kept: Tables | None = None, noted: Noted | None = None) -> tuple[Settings, Tables, Noted]:
    """Read the settings and each sheet, and check them with the `kept` tables that they do not replace."""
    errors: list[Problem] = []
    general, noted = list(found.warnings), dict(noted or {})
    values: Mapping[str, Any] = {"evacuee_per_mile": 0}
    try:
        values = found.settings(errors, general)
    except StudyError as error:
        errors += error.problems
    settings = settings_of(values, errors)

    read: dict[str, pd.DataFrame] = {}
    for name, sheet_of in found.sheets.items():
        try:
            sheet = sheet_of()
        except StudyError as error:
            errors += error.problems
            continue
        notes = list(sheet.warnings)
        read[name] = typed_table(TABLES[name], sheet, errors, notes)
        noted[name] = tuple(notes)

    by_row = {name: frame.set_axis(range(2, len(frame) + 2)) for name, frame in (kept or {}).items()}
    errors += errors_in(by_row | read, found.sheets)
    if errors:
        problems = [*errors, *general, *(note for name in found.sheets for note in noted.get(name, ()))]
        raise StudyError(replace(problem, file=found.places.get(problem.file, problem.file)) for problem in problems)
    noted[""] = (*noted.get("", ()), *general)
    return settings, {**(kept or {}), **{name: frame.reset_index(drop=True) for name, frame in read.items()}}, noted
