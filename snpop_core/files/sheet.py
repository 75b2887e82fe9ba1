"""A table as people save it, read into cells of text."""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from snpop_core.files import limits
from snpop_core.files.csvout import unguarded
from snpop_core.files.encoding import decode
from snpop_core.files.problems import Problem, StudyError, refusal
from snpop_core.files.xlsx_layout import Layout

_DELIMITERS = ",;\t|"
_HEAD_ROWS = 60
csv.field_size_limit(limits.UNPACKED_BYTES)  # a polygon may fill a cell


@dataclass(frozen=True)
class Sheet:
    """`cells` is indexed by row number. `delimiter` hints at the decimal mark."""

    file: str
    cells: pd.DataFrame
    delimiter: str = ","
    warnings: list[Problem] = field(default_factory=list)
    positions: tuple[int, ...] = ()  # where each column stands in the file, from 0
    layout: Layout | None = None  # only an outside workbook has one
    unnamed: tuple[str, ...] = ()  # the headers that were made up for columns without one


def keyword(text: str) -> str:
    """A header or keyword without its case, spacing and punctuation: ` Fixed Cost` and `fixed_cost` agree."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def bare_keyword(header: str) -> str:
    """A header's keyword, without a unit or a hint in brackets at its end."""
    return keyword(re.sub(r"\([^()]*\)\s*$", "", header))


def headers_like(headers: Iterable[str], pattern: str) -> list[str]:
    """Those whose whole `keyword` fits the pattern."""
    return [header for header in headers if re.fullmatch(pattern, keyword(header))]


def _header(rows: Sequence[Sequence[str]], known: Collection[str]) -> tuple[int, tuple[int, int]]:
    """Which row is the header, and how convincing it is: by known names, else the first as wide as most."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    hits = [len({keyword(cell[:80]) for cell in row[:500]} & set(known)) for row in rows]
    width, times = max(
        Counter(len(row) for row in rows if len(row) > 1).items(), key=lambda pair: pair[::-1], default=(0, 0)
    )
    if max(hits, default=0) > 1:
        return hits.index(max(hits)), (max(hits), times)
    enough = max(min(2, max(filled, default=0)), 0.6 * max(filled, default=0), 1)
    top = next((n for n, count in enumerate(filled) if count >= enough), 0)
    if hits[top : top + 2] == [0, 1] and filled[top + 1] >= filled[top]:  # under a row that groups the columns
        top += 1
    if width <= 1:
        return top, (0, 0)
    return top, (max(hits, default=0), times)


def _within_limits(rows: Iterable[Sequence[str]], file: str) -> Iterator[Sequence[str]]:
    """Short rows are padded, so each counts as wide as the widest."""
    width = filled = 0
    for count, row in enumerate(rows):
        if len(row) > width:
            width = len(row)
        if row:
            filled += 1
        if count > limits.ROWS or width > limits.COLUMNS or width * filled > limits.CELLS:
            limits.require(count, limits.ROWS, "rows", file)
            limits.require(width, limits.COLUMNS, "columns", file)
            limits.require(width * filled, limits.CELLS, "cells", file)
        yield row


def sheet_of(
    rows: Iterable[Sequence[str]], file: str, known: Collection[str] = (), delimiter: str = ",", *, ragged: bool = False
) -> Sheet:
    """Rows of text as a sheet: a title above the header, and empty rows and columns, are dropped.

    Cells past the header's end are an error, unless the rows are `ragged`, as a workbook's are.
    """
    rows = _within_limits(rows, file)
    head = list(itertools.islice(rows, _HEAD_ROWS))
    top = _header(head, known)[0]
    names = [unguarded(cell.strip()) for cell in head[top]] if head else []
    if top and sum(bool(cell.strip()) for cell in head[top - 1]) > 1:  # a merged cell has its text in the upper row
        names = [
            name or upper.strip()
            for name, upper in itertools.zip_longest(
                names, head[top - 1][: None if ragged else len(names)], fillvalue=""
            )
        ]
    if ragged:
        head += rows
        names += [""] * (max(map(len, head), default=0) - len(names))
    problems: list[Problem] = []
    width = len(names)
    numbers = []
    body = []
    for number, row in enumerate(itertools.chain(head[top + 1 :], rows), top + 2):
        if not "".join(row).strip():
            continue
        if len(row) != width:
            if "".join(row[width:]).strip() and len(problems) < 50:
                mend = f"Put quotes around any value that holds a “{delimiter}”, or name the extra column."
                problems.append(
                    Problem(f"The row has {len(row)} cells, and the header {width}.", file, number, mend=mend)
                )
            row = [*row[:width], *[""] * (width - len(row))]
        numbers.append(number)
        body.append(row)
    if problems:
        raise StudyError(problems)
    columns: dict[str, pd.Series] = {}
    positions = []
    index = pd.Index(numbers)
    for position, name in enumerate(names):
        cells = [row[position].strip() for row in body]
        together = "".join(cells)
        if "'" in together or '="' in together:
            cells = [unguarded(cell) if cell.startswith(("'", '="')) else cell for cell in cells]
        if name or any(cells):
            name = name or f"column {position + 1}"
            while name in columns:
                name += "_"
            columns[name] = pd.Series(cells, index, str)
            positions.append(position)
    unnamed = tuple(header for header, position in zip(columns, positions, strict=True) if not names[position])
    return Sheet(file, pd.DataFrame(columns, index=index), delimiter, positions=tuple(positions), unnamed=unnamed)


def require_csv_size(data: bytes, file: str) -> None:
    """What can be told without parsing."""
    limits.require(max(data.count(b"\n"), data.count(b"\r")) - 1, limits.ROWS, "rows", file)
    limits.require(max(data.count(mark.encode()) for mark in _DELIMITERS), limits.CELLS, "cells", file)


def read_csv(data: bytes, file: str, known: Collection[str] = (), encoding: str | None = None) -> Sheet:
    """Delimited text in any encoding. `known` holds the keywords of the headers to expect."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refusal("This is a workbook with a CSV's name.", "Open it and save it as CSV.", file)
    require_csv_size(data, file)
    text, warnings = decode(data, file, encoding)

    def rows(text: str, delimiter: str) -> Iterable[list[str]]:
        return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)

    def conviction(delimiter: str) -> tuple[int, int]:
        return _header(list(itertools.islice(rows(text[:200_000], delimiter), _HEAD_ROWS)), known)[1]

    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        delimiter = declared[1]
        text = text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=conviction)

    def closed_rows() -> Iterable[list[str]]:
        """A quote that never closes would swallow the rest of the file, and with it a last row that we add."""
        number = 0
        last = None
        for number, row in enumerate(rows(text + "\n\x01", delimiter), 1):  # noqa: B007
            if last is not None:
                yield last
            last = row
        if last != ["\x01"]:
            raise refusal("A quote opens here and never closes.", "Close or remove it.", file, number)

    try:
        return replace(sheet_of(closed_rows(), file, known, delimiter), warnings=warnings)
    except csv.Error as error:
        raise refusal(f"The file is not a readable table ({error}).", "Save it as CSV again.", file) from None
