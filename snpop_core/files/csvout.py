"""Writing CSV that a spreadsheet opens safely, and that reads back unchanged."""

import csv
import io
import re

import pandas as pd

from snpop_core.files.numbers import number_text

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+][0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?")


def guarded(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguarded(text: str) -> str:
    """Undoes `guarded`, and the ="007" with which other programs keep a leading zero."""
    if kept := re.fullmatch(r'="([^"]*)"', text):
        return kept[1]
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cells(column: pd.Series) -> list[str]:
    codes, values = pd.factorize(column)
    texts = [number_text(value) if isinstance(value, float) else guarded(str(value)) for value in values.tolist()]
    texts.append("")  # for code -1, a missing value
    return [texts[code] for code in codes.tolist()]


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8, with a byte-order mark only where Excel would need one. Numbers are not rounded."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow([guarded(str(name)) for name in frame.columns])
    writer.writerows(zip(*(_cells(column) for _, column in frame.items()), strict=True))
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
