"""Edit rows of a study's tables. Each function returns only the tables that it changes, which are not yet checked."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.study.checking.checks import Tables
from snpop_core.study.format.schema import TABLES, Field

Key = str | tuple[str, ...]
# Columns that a table has only once a value is given.
OPTIONAL_COLUMNS = {
    "origins": ("zone", "area", "shelter_share"),
    "shelters": ("zone", "safe", "address"),
    "depots": ("safe",),
    "roads": ("bridge",),
}


def _referring_fields(table: str) -> Iterator[tuple[str, Field]]:
    """Yield the table name and field of every column that holds ids from `table`."""
    return ((name, field) for name, other in TABLES.items() for field in other.fields if table in field.refers_to)


def rows_of(tables: Tables, table: str, keys: Sequence[Key]) -> np.ndarray:
    """Return the position of the row with each key, or raise StudyError if a key is not in the table."""
    index = tables[table].set_index(list(TABLES[table].key)).index
    rows = index.get_indexer(list(keys)) if len(keys) else np.zeros(0, int)
    if (rows < 0).any():
        raise refusal(f"There is no row {quoted(keys[int(rows.argmin())])}.", "Check the ID.", TABLES[table].file)
    return rows


def _check_columns(frame: pd.DataFrame, table: str, values: Mapping[str, object]) -> None:
    for column in values.keys() - {*frame.columns, *OPTIONAL_COLUMNS.get(table, ())}:
        raise refusal(
            f"There is no column {quoted(column)}.", suggestion(column, frame.columns).strip(), TABLES[table].file
        )


def with_values(tables: Tables, table: str, key: Key, values: Mapping[str, object]) -> dict[str, pd.DataFrame]:
    """Change cells of one row. If its id changes, the references to it in other tables change too."""
    _check_columns(tables[table], table, values)
    (row,) = rows_of(tables, table, [key])
    frame = tables[table].assign(**{column: "" for column in values if column not in tables[table]})
    frame = frame.astype(dict.fromkeys(values, object))
    for column, value in values.items():
        frame.at[row, column] = value
    new_id = str(values.get("id") or "").strip()
    if not isinstance(key, str) or new_id in ("", key):
        return {table: frame}
    if frame.at[row, "name"] == key:
        frame.at[row, "name"] = ""
    return {table: frame} | with_ids({**tables, table: frame}, table, {key: new_id})


def with_ids(tables: Tables, table: str, ids: Mapping[str, str]) -> dict[str, pd.DataFrame]:
    """Change ids, which are given as {old: new}, in their own table and in every column that refers to them."""
    changed: dict[str, pd.DataFrame] = {}
    for name, column in [(table, "id"), *((name, field.name) for name, field in _referring_fields(table))]:
        frame = changed.get(name, tables[name])
        if frame[column].isin(ids.keys()).any():
            changed[name] = frame.assign(**{column: frame[column].map(ids).astype(str).fillna(frame[column])})
    return changed


def with_row(tables: Tables, table: str, values: Mapping[str, object]) -> dict[str, pd.DataFrame]:
    """Add one row to the end of a table."""
    _check_columns(tables[table], table, values)
    return {table: pd.concat([tables[table], pd.DataFrame([values], dtype=object)], ignore_index=True)}


def without(tables: Tables, table: str, keys: Sequence[Key]) -> dict[str, pd.DataFrame]:
    """Delete rows, along with the rows whose keys refer to them. Any other reference to them is cleared."""
    changed = {table: tables[table].drop(index=rows_of(tables, table, keys))}
    for name, field in _referring_fields(table):
        other = changed.get(name, tables[name])
        refers_to_deleted = other[field.name].isin(keys)
        if not refers_to_deleted.any():
            continue
        if field.name in TABLES[name].key:
            changed[name] = other[~refers_to_deleted]
        else:
            changed[name] = other.assign(**{field.name: other[field.name].mask(refers_to_deleted, "")})
    return changed


def rescaled_around(scenarios: pd.DataFrame, scenario: str) -> pd.DataFrame:
    """Scale the other storms' probabilities, in proportion, so that they and `scenario` sum to 1."""
    chance = scenarios["probability"]
    others = scenarios["id"] != scenario
    if (remaining := 1 - chance[~others].sum()) < 0:
        raise refusal("A probability above 1 leaves nothing for the other storms.", "Give a number from 0 to 1.")
    if chance[others].any():
        weights = chance.where(others, 0.0)
    else:  # the other storms are all at 0, so they get equal shares
        weights = others.astype(float)
    return scenarios.assign(probability=chance.mask(others, weights * (remaining / (weights.sum() or 1))))
