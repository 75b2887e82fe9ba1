"""The records that an import review is made of: questions, and the meanings of a column's values."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from snpop_core.sources.importing.options import ImportOptions


@dataclass(frozen=True)
class Choice:
    """One answer to a question. `flag` gives it on the command line, and `changes` are fields of ImportOptions."""

    label: str
    flag: str
    changes: Mapping[str, Any]

    def applied(self, options: ImportOptions) -> ImportOptions:
        """Add this answer to the earlier ones."""
        merged = dict(self.changes)
        for name, value in self.changes.items():
            if isinstance(value, Mapping):
                merged[name] = {**getattr(options, name), **value}
            elif isinstance(value, tuple):
                merged[name] = (*getattr(options, name), *value)
        return replace(options, **merged)


@dataclass(frozen=True)
class Question:
    """Something that only the planner can decide about a file."""

    text: str
    choices: tuple[Choice, ...]


@dataclass(frozen=True)
class ValueMeaning:
    """One distinct value of a column, the number of rows that hold it, and what it was taken to mean.

    `meaning` is one of the keys of `choices`, whose values are labels. It is None where the value was not understood.
    """

    header: str
    used_as: str
    value: str
    rows: int
    meaning: str | None
    choices: Mapping[str, str]
