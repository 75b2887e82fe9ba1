"""The formats of a study.

A study is saved in the lowest that holds its answer, so that an older snpop opens all it can solve.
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
    """The columns that a table gains between two formats."""
    return [field for field in TABLES[table].fields if after < field.since <= up_to]


def _is_used(field: Field, cells: pd.Series) -> bool:
    if field.type == "number" and field.default is None:
        return bool(cells.notna().any())
    return bool(cells.ne(field.default or "").any())


def format_for_storms(hazard: Hazard | None) -> int:
    """The first format that has the rules by which these storms are made."""
    if hazard and (rule_of(hazard).closes_by_rating or hazard.need or hazard.leaving or hazard.flood):
        return 3
    return 1


def needed_format(tables: Tables, held: int, hazard: Hazard | None) -> int:
    """`held` is the format by which the tables are read."""
    if held == 1:
        return 1
    needed = [format_for_storms(hazard)]
    for name, table in TABLES.items():
        if len(tables[name]):
            needed.append(table.since)
        needed += [field.since for field in fields_added(name, 1, held) if _is_used(field, tables[name][field.name])]
    if np.isinf(tables["distances"]["miles"]).any():
        needed.append(2)
    return max(needed)


def as_saved(tables: Tables, held: int, hazard: Hazard | None) -> tuple[int, dict[str, pd.DataFrame]]:
    """The format to write, and the tables that it has."""
    number = needed_format(tables, held, hazard)
    saved = {}
    for name, table in TABLES.items():
        if table.since > number:
            continue
        saved[name] = tables[name]
        if later := fields_added(name, number, held):
            saved[name] = tables[name].drop(columns=[field.name for field in later])
    return number, saved


def with_no_route_in_words(distances: pd.DataFrame) -> pd.DataFrame:
    miles = distances["miles"]
    if not np.isinf(miles).any():
        return distances
    return distances.assign(miles=miles.astype(object).mask(np.isinf(miles), NO_ROUTE))


def _free_name(header: str, frame: pd.DataFrame) -> str:
    names = itertools.chain([f"my {header}"], (f"my {header} {copy}" for copy in itertools.count(2)))
    return next(name for name in names if name not in frame)


def with_own_columns_renamed(
    table: str, frame: pd.DataFrame, held: int, number: int, warnings: list[Problem]
) -> pd.DataFrame:
    """Those of the user's columns whose names have a meaning in the later format."""
    taken = {keyword(field.name) for field in fields_added(table, held, number)}
    for theirs in [column for column in frame if keyword(column) in taken]:
        free = _free_name(theirs, frame)
        frame = frame.rename(columns={theirs: free})
        message = f"The name now has a meaning in snpop, so your own column is now “{free}”."
        warnings.append(Problem(message, TABLES[table].file, None, theirs))
    return frame


def in_format(tables: Tables, held: int, number: int, warnings: list[Problem]) -> dict[str, pd.DataFrame]:
    """The tables with a later format's columns, blank."""
    moved = dict(tables)
    for name, frame in tables.items():
        frame = with_own_columns_renamed(name, frame, held, number, warnings)
        for field in fields_added(name, held, number):
            frame = frame.assign(**{field.name: blank_column(field, frame.index)})
        ours = TABLES[name].in_format(number).columns
        moved[name] = frame[[*ours, *(column for column in frame if column not in ours)]]
    return moved


def format_for_edit(frame: pd.DataFrame, table: str, values: Mapping[str, object]) -> int:
    """The first format that has all that an edit sets. A column that the table has already is no new one."""
    needed = [TABLES[table].since]
    needed += [field.since for field in TABLES[table].fields if field.name in values and field.name not in frame]
    if table == "distances" and keyword(str(values.get("miles"))) in (NO_ROUTE, "inf"):
        needed.append(2)
    return max(needed)
