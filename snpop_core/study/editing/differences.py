"""List the differences between the inputs of two studies."""

from collections.abc import Iterator

import pandas as pd

from snpop_core.study.format.schema import SETTINGS, TABLES, Table
from snpop_core.study.study import Study

_DIFFERENCE_COLUMNS = ["table", "row", "column", "change", "before", "after"]


def _text(value: object) -> str:
    if value is None or pd.isna(value):
        return ""
    return f"{value:,.12g}" if isinstance(value, float) else str(value)


def _table_changes(table: Table, before: pd.DataFrame, after: pd.DataFrame) -> Iterator[list[str]]:
    """Yield a line for each row added to or removed from one table, and for each cell changed."""
    old, new = (frame.set_index(list(table.key)) for frame in (before, after))

    def label(frame: pd.DataFrame, key: str | tuple[str, ...]) -> str:
        if isinstance(key, tuple):
            return ", ".join(key)
        name = frame.at[key, "name"]
        return key if name in (key, "") else f"{name} ({key})"

    for key in new.index.difference(old.index, sort=False):
        yield [table.label, label(new, key), "", "added", "", ""]
    for key in old.index.difference(new.index, sort=False):
        yield [table.label, label(old, key), "", "removed", "", ""]
    both = new.index.intersection(old.index)
    columns = new.columns.union(old.columns, sort=False)
    old, new = (frame.reindex(both).reindex(columns=columns, fill_value="") for frame in (old, new))
    for column in columns:
        changed = old[column].ne(new[column]) & ~(old[column].isna() & new[column].isna())
        title = table.field(column).label if column in table.columns else column
        for key, was, now in zip(both[changed], old[column][changed], new[column][changed], strict=True):
            yield [table.label, label(new, key), title, "changed", _text(was), _text(now)]


def differences(before: Study, after: Study) -> pd.DataFrame:
    """Return a line for each setting or cell that changed, and for each row that was added or removed.

    The columns are all text: table, row, column, change ("added", "removed" or "changed"), before and after.
    """
    lines = [
        ["Settings", "", field.label, "changed", _text(was), _text(now)]
        for name, field in SETTINGS.items()
        if (was := getattr(before.settings, name)) != (now := getattr(after.settings, name))
    ]
    if getattr(before.hazard, "fingerprint", "") != getattr(after.hazard, "fingerprint", ""):
        lines.append(["Storms", "", "Storm tracks, zones or assumptions", "changed", "", ""])
    if before.settings.format != after.settings.format:
        later = max(before.settings.format, after.settings.format)
        before, after = (study.with_settings(format=later) for study in (before, after))
    for name, table in TABLES.items():
        if name == "roads" and len(before.roads) != len(after.roads):
            lines.append([table.label, "", "Rows", "changed", f"{len(before.roads):,}", f"{len(after.roads):,}"])
        elif not before.table(name).equals(after.table(name)):
            lines += _table_changes(table, before.table(name), after.table(name))
    return pd.DataFrame(lines, columns=_DIFFERENCE_COLUMNS, dtype=str)
