"""Excel workbooks: sheets read as text, and tables written so that text is never a formula."""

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

MOST_ROWS = 1_048_575  # Excel's own limit
LONGEST_TEXT = 32_767  # likewise
_GOES_ON = "…"  # on both sides of each cut in a text that is too long for one cell
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x00[0-9A-Fa-f]{2}_)")
_UNSAVED_FORMULA = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_TEXT_FORMULA = re.compile(rb'<c [^<>]*t="str"[^<>]*><f[^<]*</f>')  # Its saved value may well be empty.


def _text(cell: Any) -> str:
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
    return _UNWRITABLE.sub(lambda char: f"_x{ord(char[0]):04X}_", text)


def _fits(value: object) -> bool:
    """Excel counts in UTF-16, and an escape takes seven characters."""
    if not isinstance(value, str) or len(value) <= LONGEST_TEXT // 7:
        return True
    return len(_escaped(value).encode("utf-16-le", "replace")) // 2 <= LONGEST_TEXT


def _pieces(value: Any) -> list[Any]:
    if _fits(value):
        return [value]
    plain = value.isascii() and not _UNWRITABLE.search(value)
    size = (LONGEST_TEXT if plain else LONGEST_TEXT // 7) - 2
    pieces = [_GOES_ON + value[start : start + size] + _GOES_ON for start in range(0, len(value), size)]
    pieces[0] = pieces[0].removeprefix(_GOES_ON)
    pieces[-1] = pieces[-1].removesuffix(_GOES_ON)
    return pieces


def _continued(name: str, number: int) -> str:
    return f"{name} (continued {number})"


def _spread(table: pd.DataFrame) -> pd.DataFrame:
    """Text that is too long for a cell goes on in further columns of its row, so that sorting keeps it together."""
    columns = []
    further = []
    for name, column in table.items():
        if pd.api.types.is_numeric_dtype(column) or all(map(_fits, column.tolist())):
            columns.append(column)
            continue
        pieces = pd.DataFrame([dict(enumerate(_pieces(cell))) for cell in column.tolist()], table.index, dtype=object)
        columns.append(pieces.pop(0).rename(name))
        further.append(pieces.rename(columns=partial(_continued, str(name))))
    return pd.concat([*columns, *further], axis=1) if further else table


def _rejoined(cells: pd.DataFrame) -> pd.DataFrame:
    """Undoes `_spread`. A cell that was typed over does not go on."""
    for name in list(cells):
        number = 1
        while (header := _continued(name, number)) in cells:
            rest = cells[header]
            if not (rest.str.startswith(_GOES_ON) | (rest == "")).all():  # the user's own column
                break
            goes_on = cells[name].str.endswith(_GOES_ON) & (rest != "")
            cells[name] = cells[name].mask(goes_on, cells[name].str[:-1] + rest.str[1:])
            del cells[header]
            number += 1
    return cells


def _rows(page: Any, layout: Layout | None) -> Iterator[list[str]]:
    """Yield each row's text. With a layout, record there the cells that are wholly struck out."""
    for number, row in enumerate(page.iter_rows(), 1):
        texts = []
        for position, cell in enumerate(row):
            rest = unstruck_part(cell) if layout else None
            if layout and rest == "":
                layout.struck.setdefault(number, []).append(position)
            texts.append(rest or _text(cell))
        yield texts


@contextlib.contextmanager
def _parsing(file: str) -> Iterator[None]:
    """Turn whatever openpyxl raises on a damaged workbook into a refusal."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (StudyError, MemoryError):
        raise
    except Exception:
        raise refusal("This is not an Excel workbook, or it is damaged.", "Save it again as .xlsx.", file) from None


def _layout(page: Any) -> Layout:
    """Its struck-out cells are filled in as the rows are read."""
    with page._get_source() as part:  # noqa: SLF001 - openpyxl has no public way to reach a sheet's XML
        xml = part.read()
    return Layout(page.sheet_state != "visible", hidden_rows(xml), merged_cells(xml), struck={})


def _sheet(page: Any, file: str, known: Collection[str], *, with_layout: bool) -> Sheet:
    with _parsing(file):
        page.reset_dimensions()  # some programs save the wrong ones
        layout = _layout(page) if with_layout else None
        sheet = sheet_of(_rows(page, layout), f"{file}, sheet {page.title}", known, ragged=True)
    positions = dict(zip(sheet.cells.columns, sheet.positions, strict=True))
    cells = _rejoined(sheet.cells)
    return replace(sheet, cells=cells, positions=tuple(positions[header] for header in cells), layout=layout)


def sheets(data: bytes, file: str, *, with_layout: bool = False) -> dict[str, Callable[[Collection[str]], Sheet]]:
    """Return a reader for each sheet, by title, with visible sheets first.

    A reader takes the keywords of the headers to expect. A study's own workbook is read without its layout, so that
    filtering a sheet in Excel does not change the study.
    """
    import openpyxl

    archive, _ = open_zip(data, file)
    has_struck_runs = False
    for info in archive.infolist():  # every part, since a workbook may name any of them as XML
        content = read_member(archive, info)
        if content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"<":
            refuse_doctype(content, file)
            limits.require(content.count(b"<c "), limits.CELLS, "cells", file)
            has_struck_runs = has_struck_runs or (b"<sst" in content[:500] and b"<strike" in content)
            if _UNSAVED_FORMULA.search(_TEXT_FORMULA.sub(b"", content)):
                mend = "Open the workbook in Excel and save it again."
                raise refusal("Some formulas have no saved value.", mend, file)
    with _parsing(file):
        book = openpyxl.load_workbook(
            io.BytesIO(data),
            read_only=True,
            data_only=True,
            keep_links=False,
            rich_text=with_layout and has_struck_runs,
        )
    return {
        page.title: partial(_sheet, page, file, with_layout=with_layout)
        for page in sorted(book.worksheets, key=lambda page: page.sheet_state != "visible")
    }


def refuse_doctype(xml: bytes, file: str) -> None:
    """Entities can name other files, or swell without bound; no map or workbook needs them."""
    if re.search(rb"<!DOCTYPE|<!ENTITY", xml.replace(b"\0", b"")):
        raise refusal("It holds an XML document type or entity, which is not allowed.", "Export it again.", file)


class Book:
    """A workbook being written, one sheet after another."""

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

    def _cell(self, page: Any, value: Any, format: str | None = None, **style: Any) -> Any:
        if isinstance(value, tuple):
            value, format = value
        if value is None or value == "" or pd.isna(value):
            return None
        cell = self._new_cell(page)
        if isinstance(value, str):
            cell.value = _escaped(value)
            cell.data_type = "s"
        else:  # as text marked numeric, since the library would round to 16 digits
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
        """A sheet with a frozen header. A cell may be a pair of its value and its own number format."""
        from openpyxl.utils import get_column_letter

        if len(table) > MOST_ROWS:
            raise refusal(f"{title} has {len(table):,} rows, and Excel's limit is {MOST_ROWS:,}.", "Use a zip.")
        if not all(map(_fits, table.columns)):
            raise refusal(f"A header of {title} has over {LONGEST_TEXT:,} characters, Excel's limit.", "Use a zip.")
        table = _spread(table)
        with limits.before_saving("Use a zip."):
            limits.require_table(len(table), table.shape[1], f"The sheet {title}")
        page = self._book.create_sheet(title)
        kinds = [(formats or {}).get(name) for name in table.columns]
        page.freeze_panes = "A2"
        for number, ((name, column), kind) in enumerate(zip(table.items(), kinds, strict=True), 1):
            longest = max((len(cell) for cell in column.head(200) if isinstance(cell, str)), default=0)
            sizes = page.column_dimensions[get_column_letter(number)]
            sizes.width = min(max(longest + 2, min(len(name), 18) + 4, 14), 90 if wrap else 45)
            sizes.number_format = kind or "General"
        if not wrap and len(table):
            page.auto_filter.ref = f"A1:{get_column_letter(table.shape[1])}{len(table) + 1}"
        style = {"alignment": self._wrapped} if wrap else {}
        with contextlib.closing(page):  # a sheet that is left open prints tracebacks when its workbook is given up
            page.append([self._cell(page, name, **self._header) for name in table.columns])
            for row in table.itertuples(index=False, name=None):
                page.append([self._cell(page, value, kind, **style) for value, kind in zip(row, kinds, strict=True)])

    def to_bytes(self) -> bytes:
        self._book.save(out := io.BytesIO())
        with limits.before_saving("Use a zip."):
            open_zip(out.getvalue(), "The workbook")
        return out.getvalue()
