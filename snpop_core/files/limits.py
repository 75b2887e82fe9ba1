"""How large an input may be. docs/reliability.md states the same figures."""

from collections.abc import Iterator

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
