"""Small tables of values that a planner edits."""

from collections.abc import Collection

import pandas as pd

from snpop_core.files.cells import as_numbers, as_text
from snpop_core.files.problems import refusal
from snpop_core.files.sheet import keyword


def numbers_in(
    cells: pd.Series, title: str, *, most: float = 1e15, blank: float | None = None, small: bool = True
) -> pd.Series:
    values, unread = as_numbers(cells, ".", small=small)
    values = values if blank is None else values.fillna(blank).mask(values.index.isin(unread.index))
    if (bad := ~values.between(0, most)).any():
        wanted = "a number from 0 to 1" if most == 1 else "a number, 0 or more"
        raise refusal(f"Line {bad.to_numpy().argmax() + 1} has no usable {cells.name}.", f"Give {wanted}.", title)
    return values


def checked_table(given: pd.DataFrame, like: pd.DataFrame, title: str, shares: Collection[str]) -> pd.DataFrame:
    """A table with `like`'s columns: a first of text, and the rest numbers."""
    given = given.rename(
        columns={header: name for header in given for name in like if keyword(header) == keyword(name)}
    )
    if given.empty or not set(like.columns) <= set(given.columns):
        raise refusal("A column or every row is missing.", f"Give the columns {', '.join(like.columns)}.", title)
    first, *rest = like.columns
    return pd.DataFrame(
        {
            first: as_text(given[first]),
            **{name: numbers_in(given[name], title, most=1 if name in shares else 1e15) for name in rest},
        }
    )
