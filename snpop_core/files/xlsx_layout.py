"""Read the layout of an Excel sheet: its merged cells, hidden rows and struck-out text."""

import re
from dataclasses import dataclass
from typing import Any

_ROW_TAG = re.compile(rb"<(?:\w+:)?row(?=[\s/>])([^<>]*)>")
_ROW_NUMBER_ATTRIBUTE = re.compile(rb"""\sr\s*=\s*["'](\d+)""")
_HIDDEN_ATTRIBUTE = re.compile(rb"""\s(?:hidden\s*=\s*["'](?:1|true)|ht\s*=\s*["']0(?:\.0*)?)["']""")
_MERGED_CELL_TAG = re.compile(rb"""<(?:\w+:)?mergeCell\s[^<>]*?ref\s*=\s*["']([A-Za-z]{1,3}\d+:[A-Za-z]{1,3}\d+)["']""")


@dataclass(frozen=True)
class Layout:
    """The layout of one sheet. Rows are numbered from 1, as in Excel, and columns are numbered from 0."""

    is_hidden: bool  # whether the whole sheet is hidden
    hidden_rows: set[int]
    merged: list[tuple[range, range]]  # the rows and the columns of each merged cell
    struck: dict[int, list[int]]  # for each row, the columns whose text is struck out


def hidden_rows(xml: bytes) -> set[int]:
    """Find the rows that were hidden by hand, by a filter or by a collapsed group."""
    hidden = set()
    number = 0
    for row in _ROW_TAG.finditer(xml):
        stated_number = _ROW_NUMBER_ATTRIBUTE.search(row[1])
        number = int(stated_number[1]) if stated_number else number + 1
        if _HIDDEN_ATTRIBUTE.search(row[1]):
            hidden.add(number)
    return hidden


def merged_cells(xml: bytes) -> list[tuple[range, range]]:
    """Find the merged cells, which openpyxl does not report when it streams a sheet."""
    from openpyxl.utils import range_boundaries

    corners = (range_boundaries(reference.decode()) for reference in _MERGED_CELL_TAG.findall(xml))
    return [(range(top, bottom + 1), range(left - 1, right)) for left, top, right, bottom in corners]


def unstruck_part(cell: Any) -> str | None:
    """Return what is left of a cell that has struck-out text, or None if nothing in it is struck out."""
    if cell.value is None:
        return None
    all_struck = cell.has_style and bool(cell.font.strike)
    if not isinstance(cell.value, list):
        return "" if all_struck else None
    # Rich text is a list of runs. A plain run takes the cell's font.
    unstruck = [run for run in cell.value if not (all_struck if isinstance(run, str) else run.font.strike)]
    return "".join(map(str, unstruck)).strip() if len(unstruck) < len(cell.value) else None
