"""Describe problems with an input: what is wrong, where it is and how to fix it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One error or warning about an input, with its location and its fix.

    ``str(problem)`` gives the location, the message and the fix on one line.

    Attributes
    ----------
    message : str
        What is wrong.
    file : str
        The file or table that has the problem. It is empty (the default) if no single file does.
    row : int or None
        The row number as a spreadsheet shows it, counting from 1 at the top of the file. It is None (the default) if
        the problem is not in one row.
    column : str
        The name of the column, or of the setting in a TOML file. It is empty by default.
    mend : str
        How to fix the problem, written as an instruction to the user. It is empty by default.
    """

    message: str
    file: str = ""
    row: int | None = None
    column: str = ""
    mend: str = ""

    def __str__(self) -> str:
        noun = "setting" if self.file.endswith(".toml") else "column"
        parts = [self.file, f"row {self.row}" if self.row else "", f"{noun} {self.column}" if self.column else ""]
        location = ", ".join(filter(None, parts))
        return f"{location + ': ' if location else ''}{self.message} {self.mend}".strip()


class StudyError(ValueError):
    """The error that is raised for invalid input, such as a bad file, table, setting or argument.

    ``str(error)`` lists the problems, one per line.

    Parameters
    ----------
    problems : iterable of Problem
        The problems that were found.

    Attributes
    ----------
    problems : tuple of Problem
        Every problem that was found, so that the user can fix all of them at once.
    """

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refusal(message: str, mend: str = "", file: str = "", row: int | None = None) -> StudyError:
    """Return a StudyError with one problem. `message` says what is wrong, and `mend` says how to fix it."""
    return StudyError([Problem(message, file, row, mend=mend)])


def quoted(text: object) -> str:
    """Put a user's value in quotation marks for a message, and shorten it if it is long."""
    text = str(text)
    return f"“{text if len(text) <= 60 else text[:57] + '…'}”"


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """Return “Did you mean …? ” with the known name that is closest to `wrong`, or an empty string if none is close."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(wrong.lower()[:80], by_lower, n=1, cutoff=0.7) if len(by_lower) < 5000 else []
    return f"Did you mean {quoted(by_lower[close[0]])}? " if close else ""
