"""Copy changes from source rows to the rows that are derived from them.

A retrofit is derived from its building's row, and a group's row from its area's main row. In these functions, `sources`
maps the id of each derived row to the id of its source, `now` is a table after an edit, and `was` is the same table
before the edit.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd


def same(first: pd.Series, second: pd.Series) -> pd.Series:
    """Compare two columns cell by cell, and count two blanks as equal."""
    return (first == second) | (first.isna() & second.isna())


def cells_of(table: pd.DataFrame, ids: pd.Series, column: str) -> pd.Series:
    """Return one column's cell for each row that `ids` names. If the table lacks the column, the cells are blank."""
    if column not in table:
        return pd.Series("", ids.index, str)
    return table[column].reindex(ids).set_axis(ids.index)


def at_same_position(table: pd.DataFrame, sources: pd.Series) -> pd.Series:
    """Return the entries of `sources` whose derived row has the same coordinates as its source."""
    derived = sources.index.to_series()
    together = cells_of(table, derived, "lat") == cells_of(table, sources, "lat")
    together &= cells_of(table, derived, "lon") == cells_of(table, sources, "lon")
    return sources[together]


def with_source_values(
    now: pd.DataFrame, was: pd.DataFrame, sources: pd.Series, columns: Iterable[str]
) -> pd.DataFrame:
    """Copy each changed source cell to the derived rows that still had the old value. Both tables are indexed by id."""
    now = now.copy()
    for column in columns:
        old = cells_of(was, sources, column)
        new = cells_of(now, sources, column)
        own = cells_of(now, sources.index.to_series(), column)
        follows = same(own, old) & ~same(new, old)
        if follows.any():
            now.loc[sources.index[follows], column] = new[follows]
    return now


def with_source_names(
    now: pd.DataFrame, was: pd.DataFrame, sources: pd.Series, endings: pd.Series | str
) -> pd.DataFrame:
    """Rename each derived row that was still named after its source, which is the source's name plus an ending."""
    follows = now["name"][sources.index] == cells_of(was, sources, "name") + endings
    now = now.copy()
    now.loc[sources.index[follows], "name"] = (cells_of(now, sources, "name") + endings)[follows]
    return now


def _as_derived(distances: pd.DataFrame, end: str, sources: pd.Series) -> pd.Series:
    """Return the sources' distances in miles, indexed by the (from, to) pairs of their derived rows."""
    links = pd.DataFrame({end: sources.to_numpy(), "derived": sources.index})
    rows = distances[["from", "to", "miles"]].merge(links, on=end)
    return rows.assign(**{end: rows["derived"]}).set_index(["from", "to"])["miles"]


def with_source_distances(
    now: pd.DataFrame, was: pd.DataFrame, end: str, sources: pd.Series, new: pd.Index
) -> pd.DataFrame:
    """Copy changes in the sources' distances to their derived rows, and return the distances table.

    `end` is the column that holds the ids, "from" or "to". The derived rows in `new` get all of their source's
    distances.
    """
    if sources.empty or (now.empty and was.empty):
        return now
    own_now, own_before = (
        rows[rows[end].isin(sources.index)].set_index(["from", "to"])["miles"] for rows in (now, was)
    )
    parts = {
        "old": _as_derived(was, end, sources[~sources.index.isin(new)]),
        "new": _as_derived(now, end, sources),
        "own": own_now,
        "own_before": own_before,
    }
    pairs = pd.DataFrame(parts)
    untouched = same(pairs["own"], pairs["old"])
    dropped_alone = pairs["own"].isna() & pairs["own_before"].notna()  # as when a file replaces the table
    changes = pairs["new"][(untouched | dropped_alone) & ~same(pairs["own"], pairs["new"])]
    if changes.empty:
        return now
    keys = pd.MultiIndex.from_frame(now[["from", "to"]])
    updated = now.assign(miles=np.where(keys.isin(changes.index), changes.reindex(keys), now["miles"]))
    added = changes[~changes.index.isin(keys)].rename("miles").reset_index()
    combined = pd.concat([updated, added.reindex(columns=now.columns, fill_value="")], ignore_index=True)
    return combined.dropna(subset="miles").reset_index(drop=True)
