"""Values that the user set where a rule would. They win, and the column `set_by_you` names them."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

SET_BY_YOU = "set_by_you"


def overridden(table: pd.DataFrame, columns: Collection[str]) -> pd.DataFrame:
    """Whether each cell is the user's. A mark that names no column, such as “yes”, holds for them all."""
    marks = table[SET_BY_YOU].fillna("") if SET_BY_YOU in table else pd.Series("", table.index, str)
    codes, texts = pd.factorize(marks)
    named = [{word.strip().lower() for word in text.split("+")} & set(columns) for text in texts]
    flags = [
        [bool(text) and (not names or column in names) for column in columns]
        for text, names in zip(texts, named, strict=True)
    ]
    return pd.DataFrame(np.reshape(flags, (-1, len(columns))).astype(bool)[codes], table.index, list(columns))


def with_overrides(table: pd.DataFrame, flags: pd.DataFrame) -> pd.DataFrame:
    """The column is there only while something is overridden, and is then the last."""
    table = table.drop(columns=SET_BY_YOU, errors="ignore")
    marked = flags[flags.any(axis=1)]
    if marked.empty:
        return table
    words = pd.Series(["+".join(flags.columns[row]) for row in marked.to_numpy()], marked.index, str)
    return table.assign(**{SET_BY_YOU: words.reindex(table.index, fill_value="")})


def override_cells(table: pd.DataFrame, row: int, columns: Collection[str], typed: Iterable[str]) -> pd.DataFrame:
    """Mark the cells that were just typed, even where the rule gives the same today."""
    flags = overridden(table, columns)
    flags.loc[row, [column for column in typed if column in columns]] = True
    return with_overrides(table, flags)


def _differ(first: pd.Series, second: pd.Series) -> np.ndarray:
    """A spreadsheet that saves a number again may cut its last digits."""
    if pd.api.types.is_numeric_dtype(first):
        return ~np.isclose(first, pd.to_numeric(second, errors="coerce"), rtol=1e-6, atol=0, equal_nan=True)
    return (first.fillna("").astype(str) != second.fillna("").astype(str)).to_numpy()


def merged(
    given: pd.DataFrame, before: pd.DataFrame, ruled: pd.DataFrame, blank: Mapping[str, float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rule's rows with the user's values, and which those are. All three are indexed by their keys.

    A value is the user's where it is marked so, or where it differs both from `before` and from the rule's. `blank`
    has what a missing row means. The user's own columns stay with their rows.
    """
    columns = list(ruled.columns)
    was = before.reindex(given.index).fillna(dict(blank))
    rule = ruled.reindex(given.index).fillna(dict(blank))
    flags = overridden(given if SET_BY_YOU in given else was, columns)
    for column in columns:
        if column not in given:
            flags[column] = False
            continue
        if column in was:
            changed = _differ(given[column], was[column])
        else:
            changed = given[column].ne("").to_numpy()
        flags[column] |= changed & _differ(given[column], rule[column])

    own = [column for column in given if column not in (*columns, SET_BY_YOU)]
    theirs = flags.any(axis=1) | given[own].ne("").any(axis=1)
    extra = given.index[theirs.to_numpy() & ~given.index.isin(ruled.index)]
    table = pd.concat([ruled, rule.loc[extra]]) if len(extra) else ruled.copy()
    flags = flags[theirs].reindex(table.index, fill_value=False)
    cells = given[theirs].reindex(table.index)
    for column in flags.columns[flags.any()]:
        table[column] = table[column].mask(flags[column], cells[column])
    return table.assign(**{column: cells[column].fillna("") for column in own}), flags
