"""Choose among several ways to read a file: use the clear winner if there is one, and otherwise ask the planner."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

import pandas as pd

from snpop_core.files.problems import Problem, StudyError
from snpop_core.sources.importing.questions import Choice, shell_word
from snpop_core.sources.readers.source import Source

MAJORITY = 0.5  # a test passes for a column if it holds for more than this share of the rows


class Undecided(StudyError):
    """The error for a file that can be read in several ways, so that the planner must choose.

    `choices` maps each possible answer to a sample of its result. `option` is the field or the command line option that
    the answer sets.
    """

    def __init__(self, question: str, option: str, choices: Mapping[str, str], file: str) -> None:
        self.question = question
        self.option = option
        self.choices = dict(choices)
        answers = (Problem(f"  {choice.label} ({choice.flag})") for choice in map(self.choice_for, choices))
        super().__init__([Problem(question, file, mend="Choose one:"), *answers])

    def choice_for(self, answer: str) -> Choice:
        """Return one of the answers as the import review offers it."""
        label = f"{answer}: {self.choices[answer]}"
        if self.option in ("unit", "layer", "key", "storm", "rows"):
            return Choice(label, f"--{self.option} {shell_word(answer)}", {self.option: answer})
        return Choice(label, f"--column {self.option}={shell_word(answer)}", {"columns": {self.option: answer}})


def agreed_column(source: Source, field: str, readings: Mapping[str, Iterable[object]], role: str) -> str:
    """Return the first of the columns that could hold a field, or "" if there is none.

    `readings` has, by header, the values that each column would give. If they differ, raise Undecided with the
    question "Several columns could `role`."
    """
    if len({tuple(reading) for reading in readings.values()}) > 1:
        choices = {header: sample(source.cells[header].drop_duplicates()) for header in readings}
        raise Undecided(f"Several columns could {role}.", field, choices, source.file)
    return next(iter(readings), "")


def sample(cells: pd.Series) -> str:
    """Return a column's first three values that are not blank, shortened to fit in a message."""
    return ", ".join(" ".join(cell.split())[:24] for cell in cells[cells != ""].head(3)) or "all blank"


def words_of(header: str) -> set[str]:
    """Split a header such as distanceMeters, Site_Lat or “Capacity (sq ft)” into lowercase words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return set(re.findall(r"[^\W_]+", spaced.casefold()))
