"""Choosing among the ways to read a file: take a clear winner, and otherwise ask."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from snpop_core.files.problems import Problem, StudyError
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.questions import shell_word


class Undecided(StudyError):
    """`choices` maps each answer to a sample of what it would give. `option` is a field, or a flag."""

    def __init__(self, question: str, option: str, choices: Mapping[str, str], file: str) -> None:
        self.question = question
        self.option = option
        self.choices = dict(choices)
        answers = (Problem(f"  {answer}: {sample} ({self.flag_for(answer)})") for answer, sample in choices.items())
        super().__init__([Problem(question, file, mend="Choose one:"), *answers])

    def flag_for(self, answer: str) -> str:
        if self.option in ("unit", "layer", "key", "storm", "rows"):
            return f"--{self.option} {shell_word(answer)}"
        return f"--column {self.option}={shell_word(answer)}"

    def answered(self, options: ImportOptions, answer: str) -> ImportOptions:
        if self.option == "layer":
            return replace(options, layer=answer)
        if self.option == "unit":
            return replace(options, unit=answer)
        return replace(options, columns={**options.columns, self.option: answer})


def sample(cells: pd.Series) -> str:
    return ", ".join(" ".join(cell.split())[:24] for cell in cells[cells != ""].head(3)) or "all blank"


def words_of(header: str) -> set[str]:
    """distanceMeters, Site_Lat and “Capacity (sq ft)”, each as its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return set(re.findall(r"[^\W_]+", spaced.casefold()))
