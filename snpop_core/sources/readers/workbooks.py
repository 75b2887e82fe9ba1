"""Which sheets of an outside workbook hold its table."""

from collections.abc import Callable, Collection, Mapping

import pandas as pd

from snpop_core.files.problems import Problem
from snpop_core.files.sheet import Sheet, keyword
from snpop_core.sources.importing.guess import IMPORTABLE, KNOWN_HEADERS, guess_columns
from snpop_core.sources.readers.source import Source
from snpop_core.sources.readers.tidying import with_whole_header

_MOST_REPEATED = 0.3  # a sheet with more of its places above is another version of the list, and no further page


def _is_table(source: Source) -> bool:
    return bool(len(source.cells)) and any(len(guess_columns(source, table)) > 1 for table in IMPORTABLE)


def table_sheets(pages: Mapping[str, Callable[[Collection[str]], Sheet]], file: str) -> tuple[list[str], Source]:
    """The first sheet that is more than a cover or notes, with those that carry its list on; and their titles."""
    sources = {title: with_whole_header(Source(read(KNOWN_HEADERS))) for title, read in pages.items()}
    first = next((title for title, source in sources.items() if _is_table(source)), next(iter(sources)))
    cells, guessed = sources[first].cells, guess_columns(sources[first], "depots")
    telling = [guessed[name] for name in ("name", "lat") if name in guessed] or list(cells.columns[:2])
    parts = {first: cells}
    for title, source in sources.items():
        ours, theirs = (
            {keyword(header): header for header in table if not header.startswith("column ")}
            for table in (cells, source.cells)
        )
        if title != first and ours and ours.keys() == theirs.keys() and set(telling) <= set(ours.values()):
            more = source.cells.rename(columns={theirs[word]: ours[word] for word in ours})
            if (
                len(more)
                and more.set_index(telling).index.isin(pd.concat(parts.values()).set_index(telling).index).mean()
                <= _MOST_REPEATED
            ):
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
    return list(parts), Source(
        Sheet(file, whole.set_axis(range(1, len(whole) + 1)), warnings=[*sources[first].sheet.warnings, said])
    )
