"""What is wrong with an input, where, and how to mend it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """`row` counts as a spreadsheet does, from 1 at the top of the file."""

    message: str
    file: str = ""
    row: int | None = None
    column: str = ""
    mend: str = ""

    def __str__(self) -> str:
        noun = "setting" if self.file.endswith(".toml") else "column"
        parts = [self.file, f"row {self.row}" if self.row else "", f"{noun} {self.column}" if self.column else ""]
        place = ", ".join(filter(None, parts))
        return f"{place + ': ' if place else ''}{self.message} {self.mend}".strip()


class StudyError(ValueError):
    """Bad input. `problems` holds everything that was found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refusal(message: str, mend: str = "", file: str = "", row: int | None = None) -> StudyError:
    return StudyError([Problem(message, file, row, mend=mend)])


def quoted(text: object) -> str:
    """A user's value inside a message, cut short where it is long."""
    text = str(text)
    return f"“{text if len(text) <= 60 else text[:57] + '…'}”"


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """“Did you mean …? ”, or nothing."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(wrong.lower()[:80], by_lower, n=1, cutoff=0.7) if len(by_lower) < 5000 else []
    return f"Did you mean {quoted(by_lower[close[0]])}? " if close else ""
