"""Choose a study's format version, and convert its tables between versions.

A study is saved in the lowest format that preserves its answer, so that an older snpop can open every study that it can
solve correctly.
"""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.files.sheet import keyword
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.effects import rule_of
from snpop_core.study.checking.columns import blank_column
from snpop_core.study.format.schema import NO_ROUTE, TABLES, Field

Tables = Mapping[str, pd.DataFrame]


def fields_added(table: str, after: int, up_to: int) -> list[Field]:
    """Return the columns that a table gains after format `after`, up to and including format `up_to`."""
    return [field for field in TABLES[table].fields if after < field.since <= up_to]


def _is_used(field: Field, cells: pd.Series) -> bool:
    """Return whether any cell of a column differs from the field's default."""
    if field.type == "number" and field.default is None:
        return bool(cells.notna().any())
    return bool(cells.ne(field.default or "").any())


def format_for_storms(hazard: Hazard | None) -> int:
    """Return the lowest format that can store the hazard, which holds the assumptions that generate the storms."""
    if hazard and (rule_of(hazard).closes_by_rating or hazard.need or hazard.leaving or hazard.flood):
        return 3
    return 1


def needed_format(tables: Tables, current_format: int, hazard: Hazard | None) -> int:
    """Return the lowest format that can store the study, whose tables are now in `current_format`."""
    if current_format == 1:
        return 1
    needed = [format_for_storms(hazard)]
    for name, table in TABLES.items():
        if len(tables[name]):
            needed.append(table.since)
        needed += [
            field.since for field in fields_added(name, 1, current_format) if _is_used(field, tables[name][field.name])
        ]
    if np.isinf(tables["distances"]["miles"]).any():
        needed.append(2)
    return max(needed)


def in_lowest_format(tables: Tables, current_format: int, hazard: Hazard | None) -> tuple[int, dict[str, pd.DataFrame]]:
    """Return the format to save the study in, and its tables without anything that this format lacks."""
    number = needed_format(tables, current_format, hazard)
    saved = {}
    for name, table in TABLES.items():
        if table.since > number:
            continue
        saved[name] = tables[name]
        if later := fields_added(name, number, current_format):
            saved[name] = tables[name].drop(columns=[field.name for field in later])
    return number, saved


def with_no_route_in_words(distances: pd.DataFrame) -> pd.DataFrame:
    """Return the distances with each infinite one written as "none", as it is in a file."""
    miles = distances["miles"]
    if not np.isinf(miles).any():
        return distances
    return distances.assign(miles=miles.astype(object).mask(np.isinf(miles), NO_ROUTE))


def _unused_name(header: str, frame: pd.DataFrame) -> str:
    """Return the first of "my HEADER", "my HEADER 2" and so on that is not already a column."""
    names = itertools.chain([f"my {header}"], (f"my {header} {copy}" for copy in itertools.count(2)))
    return next(name for name in names if name not in frame)


def with_own_columns_renamed(
    table: str, frame: pd.DataFrame, current_format: int, number: int, warnings: list[Problem]
) -> pd.DataFrame:
    """Rename the user's own columns whose names snpop uses in format `number`, and add a warning for each."""
    reserved_names = {keyword(field.name) for field in fields_added(table, current_format, number)}
    for user_column in [column for column in frame if keyword(column) in reserved_names]:
        new_name = _unused_name(user_column, frame)
        frame = frame.rename(columns={user_column: new_name})
        message = f"snpop now uses this column name itself, so your own column was renamed “{new_name}”."
        warnings.append(Problem(message, TABLES[table].file, None, user_column))
    return frame


def in_format(tables: Tables, current_format: int, number: int, warnings: list[Problem]) -> dict[str, pd.DataFrame]:
    """Convert the tables to the later format `number`, and fill that format's new columns with their defaults."""
    converted = dict(tables)
    for name, frame in tables.items():
        frame = with_own_columns_renamed(name, frame, current_format, number, warnings)
        for field in fields_added(name, current_format, number):
            frame = frame.assign(**{field.name: blank_column(field, frame.index)})
        schema_columns = TABLES[name].in_format(number).columns
        converted[name] = frame[[*schema_columns, *(column for column in frame if column not in schema_columns)]]
    return converted


def format_for_edit(frame: pd.DataFrame, table: str, values: Mapping[str, object]) -> int:
    """Return the lowest format that can store an edit. A column that the table already has needs no newer format."""
    needed = [TABLES[table].since]
    needed += [field.since for field in TABLES[table].fields if field.name in values and field.name not in frame]
    if table == "distances" and keyword(str(values.get("miles"))) in (NO_ROUTE, "inf"):
        needed.append(2)
    return max(needed)
