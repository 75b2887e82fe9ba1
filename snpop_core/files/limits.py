"""Size limits for input files, and the checks that enforce them. docs/reliability.md states the same figures."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from snpop_core.files.problems import Problem, StudyError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_ARCHIVE_FILES = 2_000
MAX_ROWS = 3_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000


def over(amount: float, limit: int, unit: str, mend: str, file: str = "") -> Iterator[Problem]:
    """Yield a problem if `amount` exceeds `limit`. `mend` tells the user how to fix it."""
    if amount > limit:
        yield Problem(f"The data is over the limit of {limit:,} {unit}.", file, mend=mend)


def require(amount: float, limit: int, unit: str, file: str) -> None:
    """Raise StudyError if `amount` exceeds `limit`. `unit` names what is counted, such as “rows”."""
    if problems := list(over(amount, limit, unit, "Split the file, or remove what the study does not need.", file)):
        raise StudyError(problems)


def require_table(rows: int, columns: int, file: str) -> None:
    """Raise StudyError if a table has too many rows, columns or cells. `rows` does not count the header."""
    require(rows, MAX_ROWS, "rows", file)
    require(columns, MAX_COLUMNS, "columns", file)
    require((rows + 1) * columns, MAX_CELLS, "cells", file)


@contextlib.contextmanager
def before_saving(mend: str = "Use fewer storms, origins or roads.") -> Iterator[None]:
    """Wrap size checks on data that is about to be saved, so that their errors say that nothing was saved."""
    try:
        yield
    except StudyError as error:
        advice = f"Nothing was saved, because the file would be too large to open again. {mend}"
        raise StudyError(replace(problem, mend=advice) for problem in error.problems) from None
