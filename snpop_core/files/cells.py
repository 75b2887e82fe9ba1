"""Convert a table's columns to text or to numbers, and detect their decimal marks."""

import re
from numbers import Real

import numpy as np
import pandas as pd

from snpop_core.files.numbers import Kind, number_text, parse_number, proven_decimal_marks

_PLAIN_NUMBER_PATTERN = r"-?[0-9]{1,15}(?:\.[0-9]{1,20})?"
MAX_NUMBER = 1e15  # the largest number that a cell may hold


def _is_stripped_text(cells: pd.Series) -> bool:
    """Return whether every cell is text without surrounding spaces, as in columns that were already cleaned."""
    return all(isinstance(cell, str) and cell == cell.strip() for cell in set(cells.tolist()))


def as_text(cells: pd.Series) -> pd.Series:
    """Return the cells as text without surrounding spaces. A missing value becomes an empty string."""
    if isinstance(cells.dtype, pd.StringDtype):
        if _is_stripped_text(cells):
            return cells.astype(str)
        return cells.fillna("").astype(str).str.strip()

    def text(value: object) -> str:
        if value is None or value is pd.NA or value is pd.NaT:
            return ""
        return number_text(value) if isinstance(value, float) else str(value).strip()

    return pd.Series([text(value) for value in cells], index=cells.index, dtype=str)


def _distinct_texts(cells: pd.Series) -> list[str]:
    """Return the distinct cells that hold text rather than numbers."""
    if pd.api.types.is_numeric_dtype(cells):
        return []
    return [cell for cell in cells.unique().tolist() if isinstance(cell, str)]


def decimal_marks(columns: dict[str, tuple[pd.Series, bool]], delimiter: str) -> dict[str, str | None]:
    """Return each column's decimal mark (a point or a comma), or None if the mark cannot be determined.

    A column's own cells decide first, and then the rest of the file. `columns` maps each column's name to its cells and
    to whether its values are small, which means that they never reach the thousands.
    """
    marks_by_column = {
        name: proven_decimal_marks(_distinct_texts(cells), small=small) for name, (cells, small) in columns.items()
    }
    marks_in_file = set().union(*marks_by_column.values())
    marks: dict[str, str | None] = {}
    for name, marks_in_column in marks_by_column.items():
        evidence = marks_in_column or marks_in_file
        text = "".join(_distinct_texts(columns[name][0]))
        grouped_by_points = marks_in_file == {","} and ("," not in text or re.search(r"\.[0-9]{3},", text))
        if len(evidence) == 1 and (delimiter != "," or grouped_by_points):
            marks[name] = next(iter(evidence))
        elif "," not in text:  # In a semicolon-separated file, a point may separate thousands.
            marks[name] = "." if delimiter != ";" or "." in evidence else None
        elif delimiter == "," and "," not in marks_in_column:
            marks[name] = "."
        else:
            decimal = marks_in_column == {","} or (delimiter == ";" and not evidence)
            marks[name] = "," if decimal and "." not in text else None
    return marks


def as_numbers(
    cells: pd.Series, mark: str | None, *, small: bool = False, kind: Kind | None = None
) -> tuple[pd.Series, pd.Series]:
    """Parse a column of cells, and return the numbers and an error message for each unreadable cell.

    A blank or unreadable cell becomes NaN. `mark` is the decimal mark. Unless `kind` says otherwise, percentages are
    accepted only for a `small` quantity, which is one that never reaches the thousands.
    """
    kind = kind or ("share" if small else "number")
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        return cells.astype(float), pd.Series(dtype=str)
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct) + 1, np.nan)
    reasons = np.full(len(distinct) + 1, "", object)
    is_plain = np.zeros(len(distinct), bool)
    if isinstance(distinct.dtype, pd.StringDtype) and (mark == "." or small):
        is_plain = np.asarray(distinct.str.fullmatch(_PLAIN_NUMBER_PATTERN), bool)
        values[:-1][is_plain] = [float(text) for text in distinct[is_plain].tolist()]
    for position, cell in zip(np.flatnonzero(~is_plain), distinct[~is_plain].tolist(), strict=True):
        if isinstance(cell, Real) and not isinstance(cell, bool):
            values[position] = float(cell)
        elif text := str(cell).strip():
            try:
                values[position] = parse_number(text, kind, small=small, mark=mark, in_file=True)
            except ValueError as error:
                reasons[position] = str(error)
    errors = pd.Series(reasons[codes], index=cells.index)
    return pd.Series(values[codes], index=cells.index), errors[errors != ""]
