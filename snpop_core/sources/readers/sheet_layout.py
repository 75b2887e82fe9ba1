"""Read a user's Excel sheet as a person sees it, allowing for merged cells, hidden rows and struck-out text."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.files import limits
from snpop_core.files.numbers import number_text
from snpop_core.files.problems import Problem
from snpop_core.files.sheet import Sheet
from snpop_core.files.xlsx_layout import Layout
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.readers.source import Source
from snpop_core.sources.readers.tidying import with_whole_header

_NUMBER_PATTERN = re.compile(r"\$?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?")
_AMOUNT_HEADER = re.compile(
    r"capac|\bcap\b|spaces|\bbeds|\bcots|people|persons|evacuees|residents|population|\bsq|square|cost|amount|total"
)
_DESCRIBING_HEADER = re.compile(
    r"\b(?:lat|lon|lng|cat|zip|postal|elev|rat(?:e|ing)|geoid|objectid)|fips|phone"
    r"|\b(?:x|y|id|no|code|year|built|wind|mph|zone|surge|tract|district|region|easting|northing|miles|per)\b"
)
_HIGHEST_CATEGORY = 5  # a number up to this may be a hurricane category rather than an amount
_MAX_ROWS_IN_MESSAGE = 10


def _is_amount(header: str, text: str) -> bool:
    """Return whether a cell is a quantity that adds up, such as a capacity, and not a value that describes its row."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header).casefold()
    if not _NUMBER_PATTERN.fullmatch(text):
        return bool(_AMOUNT_HEADER.search(words) and re.search(r"\d\d", text))
    if _AMOUNT_HEADER.search(words) and not re.search(r"\bper\b", words):
        return True
    return not _DESCRIBING_HEADER.search(words) and _value(text) > _HIGHEST_CATEGORY


def _value(text: str) -> float:
    return float(text.lstrip("$").replace(",", ""))


def _divide_amount(text: str, count: int) -> list[str]:
    """Divide an amount among `count` rows, in whole numbers if it is whole. A text amount stays in the first row."""
    if not _NUMBER_PATTERN.fullmatch(text):
        return [text] + ["0"] * (count - 1)
    total = _value(text)
    if not total.is_integer():
        return [number_text(total / count)] * count
    share, extra = divmod(int(total), count)
    return [str(share + 1)] * extra + [str(share)] * (count - extra)


def _row_list(rows: list[int]) -> str:
    """List row numbers for a message, such as "rows 3, 7 and 12 more"."""
    more = f" and {len(rows) - _MAX_ROWS_IN_MESSAGE:,} more" if len(rows) > _MAX_ROWS_IN_MESSAGE else ""
    return ("rows " if len(rows) > 1 else "row ") + ", ".join(map(str, rows[:_MAX_ROWS_IN_MESSAGE])) + more


class _Grid:
    """The data cells of a sheet, and which of them are struck out. Titles and headers are not part of it."""

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.file = sheet.file
        self.headers = list(sheet.cells.columns)
        self.rows = sheet.cells.index.to_numpy()
        self.columns = np.array(sheet.positions)
        self.texts = sheet.cells.to_numpy(object, copy=True)
        self.struck = np.zeros(self.texts.shape, bool)
        self.notes: list[Problem] = []
        column_at = {position: column for column, position in enumerate(sheet.positions)}
        for row, number in enumerate(self.rows.tolist()):
            if positions := layout.struck.get(number):
                self.struck[row, [column_at[position] for position in positions if position in column_at]] = True
        self.struck &= self.texts != ""

    def fill_merged(self, merged: list[tuple[range, range]]) -> None:
        """Give each merged cell's value to the cells that it covers, without multiplying an amount."""
        is_heading = (self.texts != "").sum(axis=1) == 1
        shared: dict[str, list[int]] = {}
        covered = 0
        for rows, columns in merged:
            top, bottom = self.rows.searchsorted([rows.start, rows.stop])
            left, right = self.columns.searchsorted([columns.start, columns.stop])
            if top >= bottom or left >= right or (self.rows[top], self.columns[left]) != (rows.start, columns.start):
                continue  # The cell starts in the title or the header, or it is empty.
            if is_heading[top] and right - left > 1:
                continue  # A heading or a footnote runs across the table.
            covered += (bottom - top) * (right - left)
            limits.require(covered, limits.MAX_CELLS, "merged cells", self.file)
            text = self.texts[top, left]
            self.struck[top:bottom, left:right] = self.struck[top, left]
            if _is_amount(self.headers[left], text):
                self.texts[top:bottom, left:right] = ""
                self.texts[top:bottom, left] = _divide_amount(text, int(bottom - top))
                shared.setdefault(self.headers[left], []).append(rows.start)
            else:
                self.texts[top:bottom, left:right] = text
        for header, starts in shared.items():
            message = (
                f"An amount in a merged cell was counted once ({_row_list(sorted(starts))}). "
                "A number that covers several rows was divided equally among them."
            )
            self.notes.append(
                Problem(message, self.file, column=header, mend="Unmerge the cell, and give each row its own amount.")
            )

    def struck_rows(self, name: str | None) -> list[int]:
        """Find the rows whose name or most of whose cells are struck out, and blank the other struck-out cells."""
        is_struck = self.struck.sum(axis=1) > (self.texts != "").sum(axis=1) / 2
        if name in self.headers:
            is_struck |= self.struck[:, self.headers.index(name)]
        is_struck_alone = self.struck & ~is_struck[:, None]
        self.texts[is_struck_alone] = ""
        for column in np.flatnonzero(is_struck_alone.any(axis=0)):
            message = (
                f"A struck-out value was read as blank ({_row_list(self.rows[is_struck_alone[:, column]].tolist())})."
            )
            self.notes.append(Problem(message, self.file, column=self.headers[column], mend="Enter the current value."))
        return self.rows[is_struck].tolist()


def as_shown(sheet: Sheet) -> Source:
    """Apply a sheet's layout to its data rows. Hidden and struck-out rows stay in the cells, and are marked."""
    source = with_whole_header(Source(sheet))
    layout = sheet.layout
    if layout is None or source.cells.empty:
        return source
    cells = source.cells
    notes = list(source.sheet.warnings)
    marked: dict[int, str] = {}
    if layout.is_hidden:
        notes.append(Problem("This sheet is hidden in Excel.", sheet.file, mend="Check that the sheet is up to date."))
    if layout.merged or layout.struck:
        grid = _Grid(source.sheet, layout)
        grid.fill_merged(layout.merged)
        if layout.struck:
            marked = dict.fromkeys(grid.struck_rows(guess_columns(source, "depots").get("name")), "struck out")
        cells = pd.DataFrame(grid.texts, cells.index, cells.columns, dtype=str)
        notes += grid.notes
    marked |= {row: "hidden" for row in cells.index.tolist() if row in layout.hidden_rows}
    return Source(replace(source.sheet, cells=cells, warnings=notes), marked=marked)
