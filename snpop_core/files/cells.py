"""Columns of cells as text or as numbers."""

import re
from numbers import Real

import numpy as np
import pandas as pd

from snpop_core.files.numbers import Kind, marks_shown, number_text, parse_number

_PLAIN = r"-?[0-9]{1,15}(?:\.[0-9]{1,20})?"
LARGEST = 1e15


def _is_tidy(cells: pd.Series) -> bool:
    """Whether each is text with no space around it, as in the columns that an edit leaves alone."""
    return all(isinstance(cell, str) and cell == cell.strip() for cell in set(cells.tolist()))


def as_text(cells: pd.Series) -> pd.Series:
    if isinstance(cells.dtype, pd.StringDtype):
        if _is_tidy(cells):
            return cells.astype(str)
        return cells.fillna("").astype(str).str.strip()

    def text(value: object) -> str:
        if value is None or value is pd.NA or value is pd.NaT:
            return ""
        return number_text(value) if isinstance(value, float) else str(value).strip()

    return pd.Series([text(value) for value in cells], index=cells.index, dtype=str)


def _typed(cells: pd.Series) -> list[str]:
    """The distinct cells that are text."""
    if pd.api.types.is_numeric_dtype(cells):
        return []
    return [cell for cell in cells.unique().tolist() if isinstance(cell, str)]


def decimal_marks(columns: dict[str, tuple[pd.Series, bool]], delimiter: str) -> dict[str, str | None]:
    """Each column's decimal mark, by what its own cells show, then the file's; None where nothing tells.

    `columns` maps a name to its cells and whether it is small.
    """
    shown = {name: marks_shown(_typed(cells), small=small) for name, (cells, small) in columns.items()}
    anywhere = set().union(*shown.values())
    marks: dict[str, str | None] = {}
    for name, own in shown.items():
        evidence = own or anywhere
        text = "".join(_typed(columns[name][0]))
        grouped_by_points = anywhere == {","} and ("," not in text or re.search(r"\.[0-9]{3},", text))
        if len(evidence) == 1 and (delimiter != "," or grouped_by_points):
            marks[name] = next(iter(evidence))
        elif "," not in text:  # between semicolons, a point may well mark thousands
            marks[name] = "." if delimiter != ";" or "." in evidence else None
        elif delimiter == "," and "," not in own:
            marks[name] = "."
        else:
            decimal = own == {","} or (delimiter == ";" and not evidence)
            marks[name] = "," if decimal and "." not in text else None
    return marks


def as_numbers(
    cells: pd.Series, mark: str | None, *, small: bool = False, kind: Kind | None = None
) -> tuple[pd.Series, pd.Series]:
    """The values, NaN where blank or unreadable, and the reason for each unreadable cell.

    Unless `kind` says otherwise, only a `small` quantity may be a percentage.
    """
    kind = kind or ("share" if small else "number")
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        return cells.astype(float), pd.Series(dtype=str)
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct) + 1, np.nan)
    reasons = np.full(len(distinct) + 1, "", object)
    plain = np.zeros(len(distinct), bool)
    if isinstance(distinct.dtype, pd.StringDtype) and (mark == "." or small):
        plain = np.asarray(distinct.str.fullmatch(_PLAIN), bool)
        values[:-1][plain] = [float(text) for text in distinct[plain].tolist()]
    for position, cell in zip(np.flatnonzero(~plain), distinct[~plain].tolist(), strict=True):
        if isinstance(cell, Real) and not isinstance(cell, bool):
            values[position] = float(cell)
        elif text := str(cell).strip():
            try:
                values[position] = parse_number(text, kind, small=small, mark=mark, in_file=True)
            except ValueError as error:
                reasons[position] = str(error)
    why = pd.Series(reasons[codes], index=cells.index)
    return pd.Series(values[codes], index=cells.index), why[why != ""]
