"""Choosing among the ways to read a file: take a clear winner, and otherwise ask."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

import pandas as pd

from snpop_core.files.problems import Problem, StudyError
from snpop_core.sources.importing.questions import Choice, shell_word
from snpop_core.sources.readers.source import Source

MAJORITY = 0.5  # a column is judged by what more than this share of its rows say


class Undecided(StudyError):
    """`choices` maps each answer to a sample of what it would give. `option` is a field, or a flag."""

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

    `readings` has, by header, what each column would give. Where they differ, this raises Undecided with the question
    "Several columns could `role`."
    """
    if len({tuple(reading) for reading in readings.values()}) > 1:
        choices = {header: sample(source.cells[header].drop_duplicates()) for header in readings}
        raise Undecided(f"Several columns could {role}.", field, choices, source.file)
    return next(iter(readings), "")


def sample(cells: pd.Series) -> str:
    return ", ".join(" ".join(cell.split())[:24] for cell in cells[cells != ""].head(3)) or "all blank"


def words_of(header: str) -> set[str]:
    """distanceMeters, Site_Lat and “Capacity (sq ft)”, each as its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return set(re.findall(r"[^\W_]+", spaced.casefold()))
