"""Read a CSV file or a worksheet's rows into a table of text, finding the header and the delimiter."""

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
from snpop_core.files.csvout import unescape_formula
from snpop_core.files.encoding import decode
from snpop_core.files.problems import Problem, StudyError, refusal
from snpop_core.files.xlsx_layout import Layout

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_ROWS = 60
csv.field_size_limit(limits.MAX_UNPACKED_BYTES)  # One cell may hold a very large polygon.


@dataclass(frozen=True)
class Sheet:
    """A table of text that was read from a file.

    `cells` is indexed by the row's number in the file. `delimiter` is kept because it hints at the decimal mark.
    """

    file: str
    cells: pd.DataFrame
    delimiter: str = ","
    warnings: list[Problem] = field(default_factory=list)
    positions: tuple[int, ...] = ()  # each column's position in the file, counted from 0
    layout: Layout | None = None  # set only for an imported workbook, not for a study's own workbook
    unnamed: tuple[str, ...] = ()  # the headers that were generated for columns that had none


def keyword(text: str) -> str:
    """Normalize a header by removing case, spaces and punctuation, so that `Fixed Cost` matches `fixed_cost`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def bare_keyword(header: str) -> str:
    """Normalize a header as `keyword` does, after dropping a unit or a hint in parentheses at its end."""
    return keyword(re.sub(r"\([^()]*\)\s*$", "", header))


def headers_like(headers: Iterable[str], pattern: str) -> list[str]:
    """Return the headers whose normalized form (see `keyword`) fully matches this regular expression."""
    return [header for header in headers if re.fullmatch(pattern, keyword(header))]


def _find_header(rows: Sequence[Sequence[str]], known: Collection[str]) -> tuple[int, tuple[int, int]]:
    """Return the index of the header row, and a score for comparing delimiters.

    The header is the row with the most `known` column names. Without at least two of those, it is the first row that is
    mostly filled in. The score holds the number of known names, then the number of rows of the most common width.
    """
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    known_counts = [len({keyword(cell[:80]) for cell in row[:500]} & set(known)) for row in rows]
    width, rows_of_that_width = max(
        Counter(len(row) for row in rows if len(row) > 1).items(), key=lambda pair: pair[::-1], default=(0, 0)
    )
    if max(known_counts, default=0) > 1:
        return known_counts.index(max(known_counts)), (max(known_counts), rows_of_that_width)
    min_filled = max(min(2, max(filled, default=0)), 0.6 * max(filled, default=0), 1)
    header_row = next((n for n, count in enumerate(filled) if count >= min_filled), 0)
    # The header is below a row of group titles.
    if known_counts[header_row : header_row + 2] == [0, 1] and filled[header_row + 1] >= filled[header_row]:
        header_row += 1
    if width <= 1:
        return header_row, (0, 0)
    return header_row, (max(known_counts, default=0), rows_of_that_width)


def _within_limits(rows: Iterable[Sequence[str]], file: str) -> Iterator[Sequence[str]]:
    """Yield the rows, and raise StudyError as soon as the table exceeds a size limit.

    Short rows are padded later, so every row counts as being as wide as the widest one.
    """
    width = filled = 0
    for count, row in enumerate(rows):
        if len(row) > width:
            width = len(row)
        if row:
            filled += 1
        if count > limits.MAX_ROWS or width > limits.MAX_COLUMNS or width * filled > limits.MAX_CELLS:
            limits.require(count, limits.MAX_ROWS, "rows", file)
            limits.require(width, limits.MAX_COLUMNS, "columns", file)
            limits.require(width * filled, limits.MAX_CELLS, "cells", file)
        yield row


def sheet_of(
    rows: Iterable[Sequence[str]], file: str, known: Collection[str] = (), delimiter: str = ",", *, ragged: bool = False
) -> Sheet:
    """Build a sheet from rows of text, dropping title rows, empty rows and empty columns that have no header.

    A row with more cells than the header is an error, unless `ragged` is true, as it is for a workbook.
    """
    rows = _within_limits(rows, file)
    head = list(itertools.islice(rows, _HEADER_SEARCH_ROWS))
    header_row = _find_header(head, known)[0]
    names = [unescape_formula(cell.strip()) for cell in head[header_row]] if head else []
    # A merged header cell has its text in the upper row.
    if header_row and sum(bool(cell.strip()) for cell in head[header_row - 1]) > 1:
        names = [
            name or upper.strip()
            for name, upper in itertools.zip_longest(
                names, head[header_row - 1][: None if ragged else len(names)], fillvalue=""
            )
        ]
    if ragged:
        head += rows
        names += [""] * (max(map(len, head), default=0) - len(names))
    problems: list[Problem] = []
    width = len(names)
    numbers = []
    body = []
    for number, row in enumerate(itertools.chain(head[header_row + 1 :], rows), header_row + 2):
        if not "".join(row).strip():
            continue
        if len(row) != width:
            if "".join(row[width:]).strip() and len(problems) < 50:
                advice = f"Put quotes around any value that contains a “{delimiter}”, or name the extra column."
                problems.append(
                    Problem(f"The row has {len(row)} cells, but the header has {width}.", file, number, mend=advice)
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
        all_text = "".join(cells)
        if "'" in all_text or '="' in all_text:
            cells = [unescape_formula(cell) if cell.startswith(("'", '="')) else cell for cell in cells]
        if name or any(cells):
            name = name or f"column {position + 1}"
            while name in columns:
                name += "_"
            columns[name] = pd.Series(cells, index, str)
            positions.append(position)
    unnamed = tuple(header for header, position in zip(columns, positions, strict=True) if not names[position])
    return Sheet(file, pd.DataFrame(columns, index=index), delimiter, positions=tuple(positions), unnamed=unnamed)


def require_csv_size(data: bytes, file: str) -> None:
    """Check a CSV file against the limits on rows and cells by counting separators, before it is parsed."""
    limits.require(max(data.count(b"\n"), data.count(b"\r")) - 1, limits.MAX_ROWS, "rows", file)
    limits.require(max(data.count(mark.encode()) for mark in _DELIMITERS), limits.MAX_CELLS, "cells", file)


def read_csv(data: bytes, file: str, known: Collection[str] = (), encoding: str | None = None) -> Sheet:
    """Read delimited text in any encoding. `known` holds the expected headers, normalized by `keyword`."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refusal(
            "This file is named as a CSV file, but it is an Excel workbook.", "Open it and save it as CSV.", file
        )
    require_csv_size(data, file)
    text, warnings = decode(data, file, encoding)

    def rows(text: str, delimiter: str) -> Iterable[list[str]]:
        return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)

    def delimiter_score(delimiter: str) -> tuple[int, int]:
        return _find_header(list(itertools.islice(rows(text[:200_000], delimiter), _HEADER_SEARCH_ROWS)), known)[1]

    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        delimiter = declared[1]
        text = text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=delimiter_score)

    def checked_rows() -> Iterable[list[str]]:
        """Yield the rows, and raise StudyError if a quotation mark is never closed.

        An unclosed quote swallows the rest of the file, so a marker row is appended and must come back intact.
        """
        number = 0
        last = None
        for number, row in enumerate(rows(text + "\n\x01", delimiter), 1):  # noqa: B007
            if last is not None:
                yield last
            last = row
        if last != ["\x01"]:
            raise refusal(
                "A quote opens here and never closes.",
                "Add the closing quotation mark, or remove the opening one.",
                file,
                number,
            )

    try:
        return replace(sheet_of(checked_rows(), file, known, delimiter), warnings=warnings)
    except csv.Error as error:
        raise refusal(f"The file is not a readable table ({error}).", "Save it as CSV again.", file) from None
