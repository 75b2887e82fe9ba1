"""Write CSV files that open safely in a spreadsheet and that read back unchanged."""

import csv
import io
import re

import pandas as pd

from snpop_core.files.numbers import number_text

_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
_SIGNED_NUMBER_PATTERN = re.compile(r"[-+][0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?")


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if _FORMULA_START.match(text) and not _SIGNED_NUMBER_PATTERN.fullmatch(text) else text


def unescape_formula(text: str) -> str:
    """Undo `escape_formula`, and unwrap the ="007" form that other programs use to keep a leading zero."""
    if wrapped := re.fullmatch(r'="([^"]*)"', text):
        return wrapped[1]
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def _cell_texts(column: pd.Series) -> list[str]:
    codes, values = pd.factorize(column)
    texts = [
        number_text(value) if isinstance(value, float) else escape_formula(str(value)) for value in values.tolist()
    ]
    texts.append("")  # A missing value has the code -1, so it selects this last entry.
    return [texts[code] for code in codes.tolist()]


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return a table as a UTF-8 CSV file, without rounding its numbers.

    A byte-order mark is added only if the text is not ASCII, because Excel then needs one.
    """
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow([escape_formula(str(name)) for name in frame.columns])
    writer.writerows(zip(*(_cell_texts(column) for _, column in frame.items()), strict=True))
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
