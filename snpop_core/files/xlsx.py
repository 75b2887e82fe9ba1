"""Read the sheets of an Excel workbook as text, and write workbooks in which text never runs as a formula."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import Any

import pandas as pd

from snpop_core.files import limits
from snpop_core.files.archives import open_zip, read_member
from snpop_core.files.numbers import number_text
from snpop_core.files.problems import StudyError, refusal
from snpop_core.files.sheet import Sheet, sheet_of
from snpop_core.files.xlsx_layout import Layout, hidden_rows, merged_cells, unstruck_part

MAX_ROWS = 1_048_575  # Excel's own limit
MAX_CELL_CHARACTERS = 32_767  # Excel's limit on the characters in one cell
_CONTINUATION_MARK = "…"  # on both sides of each cut in a text that is too long for one cell
_USE_ZIP_ADVICE = "Use a zip file instead of a workbook."
_NEEDS_ESCAPE_PATTERN = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x00[0-9A-Fa-f]{2}_)")
# The XML of a formula cell whose result was not saved in the file.
_UNSAVED_FORMULA = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
# A formula that returns text may have an empty saved value.
_TEXT_FORMULA = re.compile(rb'<c [^<>]*t="str"[^<>]*><f[^<]*</f>')


def _cell_text(cell: Any) -> str:
    """Return a cell's value as text, keeping the leading zeros that a number format such as 00000 shows."""
    value = cell.value
    if value is None or isinstance(value, str):
        return re.sub(r"_x(00[0-9A-Fa-f]{2}|FFF[EF])_", lambda code: chr(int(code[1], 16)), value or "")
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00") if isinstance(value, datetime) else str(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    text = number_text(value) if isinstance(value, float) else str(value)
    return (
        text.zfill(len(cell.number_format)) if re.fullmatch("0+", cell.number_format or "") and text.isdigit() else text
    )


def _escaped(text: str) -> str:
    """Replace the characters that XML cannot hold with Excel's _xHHHH_ escapes."""
    return _NEEDS_ESCAPE_PATTERN.sub(lambda char: f"_x{ord(char[0]):04X}_", text)


def _fits_in_cell(value: object) -> bool:
    """Return whether a value fits in one cell. Excel counts UTF-16 units, and each escape takes seven of them."""
    if not isinstance(value, str) or len(value) <= MAX_CELL_CHARACTERS // 7:
        return True
    return len(_escaped(value).encode("utf-16-le", "replace")) // 2 <= MAX_CELL_CHARACTERS


def _split_for_cells(value: Any) -> list[Any]:
    """Split a value into pieces that each fit in one cell, with a continuation mark on both sides of each cut."""
    if _fits_in_cell(value):
        return [value]
    plain = value.isascii() and not _NEEDS_ESCAPE_PATTERN.search(value)
    size = (MAX_CELL_CHARACTERS if plain else MAX_CELL_CHARACTERS // 7) - 2
    pieces = [
        _CONTINUATION_MARK + value[start : start + size] + _CONTINUATION_MARK for start in range(0, len(value), size)
    ]
    pieces[0] = pieces[0].removeprefix(_CONTINUATION_MARK)
    pieces[-1] = pieces[-1].removesuffix(_CONTINUATION_MARK)
    return pieces


def _continuation_header(name: str, number: int) -> str:
    return f"{name} (continued {number})"


def _split_long_text(table: pd.DataFrame) -> pd.DataFrame:
    """Continue any text that is too long for one cell in extra columns.

    The pieces stay in the same row, so sorting the sheet keeps them together.
    """
    columns = []
    continuations = []
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column) or all(map(_fits_in_cell, column.tolist())):
            columns.append(column)
            continue
        pieces = pd.DataFrame(
            [dict(enumerate(_split_for_cells(cell))) for cell in column.tolist()], table.index, dtype=object
        )
        columns.append(pieces.pop(0).rename(name))
        continuations.append(pieces.rename(columns=partial(_continuation_header, str(name))))
    return pd.concat([*columns, *continuations], axis=1) if continuations else table


def _rejoin_long_text(cells: pd.DataFrame) -> pd.DataFrame:
    """Undo `_split_long_text`. If the user has typed over a cell, its old continuation is dropped."""
    for name in list(cells):
        number = 1
        while (header := _continuation_header(name, number)) in cells:
            rest = cells[header]
            if not (rest.str.startswith(_CONTINUATION_MARK) | (rest == "")).all():  # The user added this column.
                break
            is_continued = cells[name].str.endswith(_CONTINUATION_MARK) & (rest != "")
            cells[name] = cells[name].mask(is_continued, cells[name].str[:-1] + rest.str[1:])
            del cells[header]
            number += 1
    return cells


def _row_texts(worksheet: Any, layout: Layout | None) -> Iterator[list[str]]:
    """Yield each row's text. If `layout` is given, record in it the cells that are entirely struck out."""
    for number, row in enumerate(worksheet.iter_rows(), 1):
        texts = []
        for position, cell in enumerate(row):
            rest = unstruck_part(cell) if layout else None
            if layout and rest == "":
                layout.struck.setdefault(number, []).append(position)
            texts.append(rest or _cell_text(cell))
        yield texts


@contextlib.contextmanager
def _parsing(file: str) -> Iterator[None]:
    """Turn any exception that openpyxl raises on a damaged workbook into a StudyError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (StudyError, MemoryError):
        raise
    except Exception:
        raise refusal("This is not an Excel workbook, or it is damaged.", "Save it again as .xlsx.", file) from None


def _read_layout(worksheet: Any) -> Layout:
    """Read a sheet's hidden rows and merged cells. `_row_texts` adds the struck-out cells later."""
    with worksheet._get_source() as part:  # noqa: SLF001 - openpyxl has no public way to reach a sheet's XML
        xml = part.read()
    return Layout(worksheet.sheet_state != "visible", hidden_rows(xml), merged_cells(xml), struck={})


def _read_sheet(worksheet: Any, file: str, known: Collection[str], *, with_layout: bool) -> Sheet:
    with _parsing(file):
        worksheet.reset_dimensions()  # Some programs save the wrong dimensions.
        layout = _read_layout(worksheet) if with_layout else None
        sheet = sheet_of(_row_texts(worksheet, layout), f"{file}, sheet {worksheet.title}", known, ragged=True)
    positions = dict(zip(sheet.cells.columns, sheet.positions, strict=True))
    cells = _rejoin_long_text(sheet.cells)
    return replace(sheet, cells=cells, positions=tuple(positions[header] for header in cells), layout=layout)


def sheets(data: bytes, file: str, *, with_layout: bool = False) -> dict[str, Callable[[Collection[str]], Sheet]]:
    """Return a reader for each sheet, by title, with visible sheets first.

    Each reader is a function that takes the expected headers, normalized by `keyword`. A study's own workbook is read
    without its layout (such as hidden rows), so that filtering a sheet in Excel does not change the study.
    """
    import openpyxl

    archive, _ = open_zip(data, file)
    has_struck_runs = False
    for info in archive.infolist():  # Check every part, because a workbook can treat any of them as XML.
        content = read_member(archive, info)
        if content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"<":
            refuse_doctype(content, file)
            limits.require(content.count(b"<c "), limits.MAX_CELLS, "cells", file)
            has_struck_runs = has_struck_runs or (b"<sst" in content[:500] and b"<strike" in content)
            if _UNSAVED_FORMULA.search(_TEXT_FORMULA.sub(b"", content)):
                advice = "Open the workbook in Excel and save it again."
                raise refusal("Some formulas have no saved value.", advice, file)
    with _parsing(file):
        book = openpyxl.load_workbook(
            io.BytesIO(data),
            read_only=True,
            data_only=True,
            keep_links=False,
            rich_text=with_layout and has_struck_runs,
        )
    return {
        worksheet.title: partial(_read_sheet, worksheet, file, with_layout=with_layout)
        for worksheet in sorted(book.worksheets, key=lambda worksheet: worksheet.sheet_state != "visible")
    }


def refuse_doctype(xml: bytes, file: str) -> None:
    """Raise StudyError if XML declares a document type or an entity.

    An entity can read other files or expand without limit, and no map or workbook needs one.
    """
    if re.search(rb"<!DOCTYPE|<!ENTITY", xml.replace(b"\0", b"")):
        raise refusal(
            "The file contains an XML document type or entity, which is not allowed.", "Export it again.", file
        )


class Book:
    """An Excel workbook that is written one sheet at a time."""

    def __init__(self) -> None:
        import openpyxl
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment, Font, PatternFill

        self._book = openpyxl.Workbook(write_only=True)
        self._new_cell = WriteOnlyCell
        self._wrapped = Alignment(wrap_text=True, vertical="top", horizontal="left")
        self._header = {
            "font": Font(bold=True, color="FFFFFF"),
            "fill": PatternFill("solid", fgColor="12304A"),
            "alignment": self._wrapped,
        }

    def _cell(self, worksheet: Any, value: Any, format: str | None = None, **style: Any) -> Any:
        if isinstance(value, tuple):
            value, format = value
        if value is None or value == "" or pd.isna(value):
            return None
        cell = self._new_cell(worksheet)
        if isinstance(value, str):
            cell.value = _escaped(value)
            cell.data_type = "s"
        else:  # Write the digits as text that is marked as a number, because openpyxl would round to 16 digits.
            cell.value = number_text(float(value))
            cell.data_type = "n"
        if format:
            cell.number_format = format
        for name, setting in style.items():
            setattr(cell, name, setting)
        return cell

    def add(
        self, title: str, table: pd.DataFrame, formats: Mapping[str, str] | None = None, *, wrap: bool = False
    ) -> None:
        """Add a table as a sheet with a frozen header row.

        `formats` gives Excel number formats by column. A cell may also be a pair of a value and its own format.
        """
        from openpyxl.utils import get_column_letter

        if len(table) > MAX_ROWS:
            raise refusal(f"{title} has {len(table):,} rows, and Excel's limit is {MAX_ROWS:,}.", _USE_ZIP_ADVICE)
        if not all(map(_fits_in_cell, table.columns)):
            raise refusal(
                f"A header of {title} is longer than Excel's limit of {MAX_CELL_CHARACTERS:,} characters.",
                _USE_ZIP_ADVICE,
            )
        table = _split_long_text(table)
        with limits.before_saving(_USE_ZIP_ADVICE):
            limits.require_table(len(table), table.shape[1], f"The sheet {title}")
        worksheet = self._book.create_sheet(title)
        number_formats = [(formats or {}).get(name) for name in table.columns]
        worksheet.freeze_panes = "A2"
        for number, ((name, column), number_format) in enumerate(zip(table.items(), number_formats, strict=True), 1):
            longest = max((len(cell) for cell in column.head(200) if isinstance(cell, str)), default=0)
            sizes = worksheet.column_dimensions[get_column_letter(number)]
            sizes.width = min(max(longest + 2, min(len(name), 18) + 4, 14), 90 if wrap else 45)
            sizes.number_format = number_format or "General"
        if not wrap and len(table):
            worksheet.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
        style = {"alignment": self._wrapped} if wrap else {}
        with contextlib.closing(worksheet):  # A sheet that is left open prints tracebacks if its workbook is discarded.
            worksheet.append([self._cell(worksheet, name, **self._header) for name in table.columns])
            for row in table.itertuples(index=False, name=None):
                worksheet.append(
                    [
                        self._cell(worksheet, value, number_format, **style)
                        for value, number_format in zip(row, number_formats, strict=True)
                    ]
                )

    def to_bytes(self) -> bytes:
        """Return the finished workbook, or raise StudyError if it would be too large to open again."""
        self._book.save(out := io.BytesIO())
        with limits.before_saving(_USE_ZIP_ADVICE):
            open_zip(out.getvalue(), "The workbook")
        return out.getvalue()
