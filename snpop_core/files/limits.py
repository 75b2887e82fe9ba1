"""How large an input may be. docs/reliability.md states the same figures."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from snpop_core.files.problems import Problem, StudyError

FILE_BYTES = 200_000_000
UNPACKED_BYTES = 400_000_000
ARCHIVE_FILES = 2_000
ROWS = 3_000_000
COLUMNS = 2_000
CELLS = 20_000_000


def over(amount: float, limit: int, what: str, mend: str, file: str = "") -> Iterator[Problem]:
    if amount > limit:
        yield Problem(f"It is over the limit of {limit:,} {what}.", file, mend=mend)


def require(amount: float, limit: int, what: str, file: str) -> None:
    if problems := list(over(amount, limit, what, "Split it, or leave out what the study does not need.", file)):
        raise StudyError(problems)


def require_table(rows: int, columns: int, file: str) -> None:
    """`rows` leaves out the header."""
    require(rows, ROWS, "rows", file)
    require(columns, COLUMNS, "columns", file)
    require((rows + 1) * columns, CELLS, "cells", file)


@contextlib.contextmanager
def before_saving(mend: str = "Use fewer storms, origins or roads.") -> Iterator[None]:
    """Around checks of opening that are made on what is about to be saved."""
    try:
        yield
    except StudyError as error:
        advice = f"Nothing was saved, since it could not be opened again. {mend}"
        raise StudyError(replace(problem, mend=advice) for problem in error.problems) from None
