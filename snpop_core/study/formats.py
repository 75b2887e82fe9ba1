"""Formats 1 and 2.

A study is saved in the lowest that holds its answer, so that an older snpop opens all it can solve.
"""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.files.sheet import keyword
from snpop_core.study.schema import NO_ROUTE, TABLES

Tables = Mapping[str, pd.DataFrame]
_NEWER = {name: [field for field in table.fields if field.since > 1] for name, table in TABLES.items()}


def needed_format(tables: Tables, held: int) -> int:
    """`held` is the format by which the tables are read."""
    if held == 1:
        return 1
    changed = (tables[name][field.name].ne(field.default).any() for name in TABLES for field in _NEWER[name])
    filled = (len(tables[name]) for name, table in TABLES.items() if table.since > 1)
    return 2 if any(changed) or any(filled) or np.isinf(tables["distances"]["miles"]).any() else 1


def as_saved(tables: Tables, held: int) -> tuple[int, dict[str, pd.DataFrame]]:
    """The format to write, and the tables that it has."""
    number = needed_format(tables, held)
    saved = {name: tables[name] for name, table in TABLES.items() if table.since <= number}
    if number < held:
        return number, {name: frame.drop(columns=[f.name for f in _NEWER[name]]) for name, frame in saved.items()}
    if np.isinf(miles := saved["distances"]["miles"]).any():
        saved["distances"] = saved["distances"].assign(miles=miles.astype(object).mask(np.isinf(miles), NO_ROUTE))
    return number, saved


def in_format_2(tables: Tables, warnings: list[Problem]) -> dict[str, pd.DataFrame]:
    """A format-1 study's tables with the new columns. A column of the user's with one of their names is renamed."""
    moved = dict(tables)
    for name, fields in _NEWER.items():
        frame = tables[name]
        for field in fields:
            for theirs in [column for column in frame if keyword(column) == keyword(field.name)]:
                names = (f"my {theirs}" + f" {copy}" * (copy > 1) for copy in itertools.count(1))
                free = next(title for title in names if title not in frame)
                frame = frame.rename(columns={theirs: free})
                message = f"The name now has a meaning in snpop, so your own column is now “{free}”."
                warnings.append(Problem(message, TABLES[name].file, None, theirs))
            frame = frame.assign(**{field.name: pd.Series(field.default, frame.index, str)})
        ours = TABLES[name].columns
        moved[name] = frame[[*ours, *(column for column in frame if column not in ours)]]
    return moved


def asks_for_format_2(frame: pd.DataFrame, table: str, values: Mapping[str, object]) -> bool:
    """Whether an edit to a format-1 table sets something that only format 2 has."""
    if TABLES[table].since > 1 or any(field.name in values and field.name not in frame for field in _NEWER[table]):
        return True
    return table == "distances" and keyword(str(values.get("miles"))) in (NO_ROUTE, "inf")
