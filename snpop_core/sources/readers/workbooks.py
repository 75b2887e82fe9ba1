"""Find the sheets of a user's Excel workbook that hold its table."""

from collections.abc import Callable, Collection, Mapping

import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.files.sheet import Sheet, keyword
from snpop_core.sources.importing.recognizing.guess import IMPORTABLE_TABLES, KNOWN_HEADERS, guess_columns
from snpop_core.sources.readers.sheet_layout import as_shown
from snpop_core.sources.readers.source import Source

_MIN_MATCHING_HEADER_SHARE = 0.8  # the share of headers that must match for a sheet to continue another
# A sheet that repeats more than this share of earlier rows is another version of the list, not a continuation.
_MAX_REPEATED_ROW_SHARE = 0.3


def _is_table(source: Source) -> bool:
    """Return whether a sheet has rows, and at least two columns that an import would recognize."""
    return bool(len(source.cells)) and any(len(guess_columns(source, table)) > 1 for table in IMPORTABLE_TABLES)


def _with_headers_of(first: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Return `other` with the headers of `first` if nearly all of the headers match, and otherwise no rows.

    A header that was reworded is matched by its position.
    """
    first_headers = {keyword(header): header for header in first}
    names = [first_headers.get(keyword(header)) for header in other]
    if sum(map(bool, names)) < _MIN_MATCHING_HEADER_SHARE * max(len(first_headers), len(names)):
        return other.iloc[:0]
    by_position = dict(enumerate(first.columns)) if len(names) == first.shape[1] else {}
    unmatched = {position: header for position, header in by_position.items() if header not in names}
    titles = [
        name or unmatched.get(position, header)
        for position, (name, header) in enumerate(zip(names, other.columns, strict=True))
    ]
    return other.set_axis(titles, axis=1) if len(set(titles)) == len(titles) else other.iloc[:0]


def table_sheets(pages: Mapping[str, Callable[[Collection[str]], Sheet]], file: str) -> tuple[list[str], Source]:
    """Read the first sheet that is more than a cover page or notes, together with any sheets that continue it.

    The result is the titles of the sheets that were read, and their combined rows.
    """
    sources = {title: as_shown(read(KNOWN_HEADERS)) for title, read in pages.items()}
    first = next((title for title, source in sources.items() if _is_table(source)), next(iter(sources)))
    cells = sources[first].cells
    detected = guess_columns(sources[first], "depots")
    identifying = [detected[name] for name in ("name", "lat") if name in detected] or list(cells.columns[:2])
    parts = {first: cells}
    for title, source in sources.items():
        if source.sheet.layout and source.sheet.layout.is_hidden:
            continue
        continuation = _with_headers_of(cells, source.cells)
        if title != first and len(continuation) and identifying and set(identifying) <= set(continuation):
            earlier_rows = pd.concat(parts.values()).set_index(identifying).index
            if continuation.set_index(identifying).index.isin(earlier_rows).mean() <= _MAX_REPEATED_ROW_SHARE:
                parts[title] = continuation
    if len(parts) == 1:
        return [first], sources[first]
    combined = pd.concat(
        [part.assign(**{"sheet and row": f"{title}, " + part.index.astype(str)}) for title, part in parts.items()]
    ).fillna("")
    warning = Problem(
        (
            f"{len(parts):,} sheets with the same header were read as one list, "
            "with its rows numbered from 1 (--layer reads a single sheet)."
        ),
        file,
    )
    marks = [sources[title].marked.get(row) for title, part in parts.items() for row in part.index]
    notes = [note for title in parts for note in sources[title].sheet.warnings]
    sheet = Sheet(file, combined.set_axis(range(1, len(combined) + 1)), warnings=[*notes, warning])
    return list(parts), Source(sheet, marked={row: mark for row, mark in enumerate(marks, 1) if mark})
