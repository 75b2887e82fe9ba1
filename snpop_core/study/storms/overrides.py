"""Track the values that the user set in place of generated ones. The column `set_by_you` lists them for each row."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

# The column that lists which of a row's cells the user typed, so that they are not regenerated.
SET_BY_YOU = "set_by_you"


def overridden(table: pd.DataFrame, columns: Collection[str]) -> pd.DataFrame:
    """Flag the user-supplied cells of `columns`. A mark that names no column, such as "yes", applies to them all."""
    marks = table[SET_BY_YOU].fillna("") if SET_BY_YOU in table else pd.Series("", table.index, str)
    codes, texts = pd.factorize(marks)
    named = [{word.strip().lower() for word in text.split("+")} & set(columns) for text in texts]
    flags = [
        [bool(text) and (not names or column in names) for column in columns]
        for text, names in zip(texts, named, strict=True)
    ]
    return pd.DataFrame(np.reshape(flags, (-1, len(columns))).astype(bool)[codes], table.index, list(columns))


def with_overrides(table: pd.DataFrame, flags: pd.DataFrame) -> pd.DataFrame:
    """Write `flags` into the column `set_by_you`. The column comes last, and exists only if a cell is overridden."""
    table = table.drop(columns=SET_BY_YOU, errors="ignore")
    marked = flags[flags.any(axis=1)]
    if marked.empty:
        return table
    words = pd.Series(["+".join(flags.columns[row]) for row in marked.to_numpy()], marked.index, str)
    return table.assign(**{SET_BY_YOU: words.reindex(table.index, fill_value="")})


def override_cells(table: pd.DataFrame, row: int, columns: Collection[str], typed: Iterable[str]) -> pd.DataFrame:
    """Mark the cells that the user just typed as overrides, even if they equal the generated values."""
    flags = overridden(table, columns)
    flags.loc[row, [column for column in typed if column in columns]] = True
    return with_overrides(table, flags)


def _differ(first: pd.Series, second: pd.Series) -> np.ndarray:
    """Flag the cells that differ. Numbers get a tolerance, because a spreadsheet may drop their last digits."""
    if pd.api.types.is_numeric_dtype(first):
        return ~np.isclose(first, pd.to_numeric(second, errors="coerce"), rtol=1e-6, atol=0, equal_nan=True)
    return (first.fillna("").astype(str) != second.fillna("").astype(str)).to_numpy()


def merged_with_overrides(
    given: pd.DataFrame, before: pd.DataFrame, generated: pd.DataFrame, blank: Mapping[str, float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the generated rows with the user's values applied, and flags that mark those values.

    All three tables are indexed by their keys. A value in `given` is user-supplied if it is marked as such, or if it
    differs from both `before` and `generated`. `blank` has the values that a missing row implies. The user's own
    columns stay with their rows.
    """
    columns = list(generated.columns)
    was = before.reindex(given.index).fillna(dict(blank))
    generated_values = generated.reindex(given.index).fillna(dict(blank))
    flags = overridden(given if SET_BY_YOU in given else was, columns)
    for column in columns:
        if column not in given:
            flags[column] = False
            continue
        if column in was:
            changed = _differ(given[column], was[column])
        else:
            changed = given[column].ne("").to_numpy()
        flags[column] |= changed & _differ(given[column], generated_values[column])

    user_columns = [column for column in given if column not in (*columns, SET_BY_YOU)]
    has_user_values = flags.any(axis=1) | given[user_columns].ne("").any(axis=1)
    extra = given.index[has_user_values.to_numpy() & ~given.index.isin(generated.index)]
    table = pd.concat([generated, generated_values.loc[extra]]) if len(extra) else generated.copy()
    flags = flags[has_user_values].reindex(table.index, fill_value=False)
    cells = given[has_user_values].reindex(table.index)
    for column in flags.columns[flags.any()]:
        table[column] = table[column].mask(flags[column], cells[column])
    return table.assign(**{column: cells[column].fillna("") for column in user_columns}), flags
