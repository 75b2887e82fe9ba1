"""Which sheets of an outside workbook hold its table."""

from collections.abc import Callable, Collection, Mapping

import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.files.sheet import Sheet, keyword
from snpop_core.sources.importing.recognizing.guess import IMPORTABLE, KNOWN_HEADERS, guess_columns
from snpop_core.sources.readers.sheet_layout import as_shown
from snpop_core.sources.readers.source import Source

_ALIKE = 0.8
_MOST_REPEATED = 0.3  # a sheet with more of its places above is another version of the list, and no further page


def _is_table(source: Source) -> bool:
    return bool(len(source.cells)) and any(len(guess_columns(source, table)) > 1 for table in IMPORTABLE)


def _with_headers_of(first: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Another sheet under the first's headers, where nearly all agree; else nothing.

    A reworded one goes by its place.
    """
    ours = {keyword(header): header for header in first}
    names = [ours.get(keyword(header)) for header in other]
    if sum(map(bool, names)) < _ALIKE * max(len(ours), len(names)):
        return other.iloc[:0]
    places = dict(enumerate(first.columns)) if len(names) == first.shape[1] else {}
    spare = {place: header for place, header in places.items() if header not in names}
    titles = [
        name or spare.get(place, header) for place, (name, header) in enumerate(zip(names, other.columns, strict=True))
    ]
    return other.set_axis(titles, axis=1) if len(set(titles)) == len(titles) else other.iloc[:0]


def table_sheets(pages: Mapping[str, Callable[[Collection[str]], Sheet]], file: str) -> tuple[list[str], Source]:
    """The first sheet that is more than a cover or notes, with those that carry its list on; and their titles."""
    sources = {title: as_shown(read(KNOWN_HEADERS)) for title, read in pages.items()}
    first = next((title for title, source in sources.items() if _is_table(source)), next(iter(sources)))
    cells = sources[first].cells
    guessed = guess_columns(sources[first], "depots")
    telling = [guessed[name] for name in ("name", "lat") if name in guessed] or list(cells.columns[:2])
    parts = {first: cells}
    for title, source in sources.items():
        if source.sheet.layout and source.sheet.layout.is_hidden:
            continue
        more = _with_headers_of(cells, source.cells)
        if title != first and len(more) and telling and set(telling) <= set(more):
            above = pd.concat(parts.values()).set_index(telling).index
            if more.set_index(telling).index.isin(above).mean() <= _MOST_REPEATED:
                parts[title] = more
    if len(parts) == 1:
        return [first], sources[first]
    whole = pd.concat(
        [part.assign(**{"sheet and row": f"{title}, " + part.index.astype(str)}) for title, part in parts.items()]
    ).fillna("")
    said = Problem(
        (
            f"{len(parts):,} sheets with the same header were read as one list, "
            "and its rows numbered from 1 (--layer takes one)."
        ),
        file,
    )
    marks = [sources[title].marked.get(row) for title, part in parts.items() for row in part.index]
    notes = [note for title in parts for note in sources[title].sheet.warnings]
    sheet = Sheet(file, whole.set_axis(range(1, len(whole) + 1)), warnings=[*notes, said])
    return list(parts), Source(sheet, marked={row: mark for row, mark in enumerate(marks, 1) if mark})
