"""Track an import in progress: the rows read so far, and what happens to each row of the file."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.questions import Choice, Question, ValueMeaning, shell_word
from snpop_core.sources.readers.source import Source
from snpop_core.words import counted, first_few


class PendingImport:
    """An import in progress, which each step of reading a file adds to.

    `rows` holds the values read so far. `outcome` and `reason` say what happens to each row and why. All three have the
    same index as the source. If several steps drop a row, the first step's reason is reported.
    """

    def __init__(self, source: Source, table: str, columns: Mapping[str, str], options: ImportOptions) -> None:
        self.source = source
        self.table = table
        self.columns = columns
        self.options = options
        index = source.cells.index
        self.rows = pd.DataFrame(index=index)
        self.outcome = pd.Series("imported", index, dtype=str)
        self.reason = pd.Series("", index, dtype=str)
        self.merged_cells: dict[str, pd.Series] = {}  # by header, the combined text of rows that were merged
        # By field, the headers of columns that hold codes, such as a rating.
        self.coded_columns: dict[str, list[str]] = {}
        self.values: list[ValueMeaning] = []
        self.questions: list[Question] = []
        self.assumed = ""
        self.notes = [str(warning) for warning in source.sheet.warnings]

    @property
    def is_kept(self) -> pd.Series:
        """Whether each row is still being imported."""
        return self.outcome == "imported"

    def column(self, field: str, between: str = "") -> pd.Series:
        """Return the cells that a field is read from, or blank cells where the file has no column for it."""
        if field in self.columns:
            return self.source.column(self.columns[field], between)
        return pd.Series("", self.rows.index, str)

    def headers(self, field: str) -> list[str]:
        """Return the file's own headers for a field that may have several, written as A+B."""
        return self.source.headers(self.columns.get(field, ""))

    def drop(self, where: pd.Series, reason: "str | pd.Series", outcome: str = "left out") -> None:
        """Stop importing the rows where `where` is true, and record the reason."""
        where = where.reindex(self.outcome.index, fill_value=False) & self.is_kept
        self.outcome = self.outcome.mask(where, outcome)
        self.reason = self.reason.mask(where, reason)

    def keep_only(self, positions: np.ndarray | pd.Index, reason: str, outcome: str = "left out") -> None:
        """Drop each row that is not at one of these positions, counted from 0."""
        self.drop(pd.Series(np.bincount(positions, minlength=len(self.rows)) == 0, self.rows.index), reason, outcome)

    def remark(self, where: pd.Series, remark: "str | pd.Series") -> None:
        """Add a remark to the report for the rows where `where` is true. The rows are still imported."""
        self.reason = self.reason.mask(where & self.is_kept, (self.reason + " " + remark).str.strip())

    def apply_filters(self) -> None:
        """Drop the rows that fail the planner's filters, and those that the spreadsheet hides or strikes out."""
        for header, values in self.options.where.items():
            wanted = self.source.column(header).str.casefold().isin([value.strip().casefold() for value in values])
            self.drop(~wanted, f"The value in {header} does not match your filter.", "filtered")
        if self.source.marked and not self.options.keep_marked:
            marks = pd.Series(self.source.marked, dtype=str).reindex(self.rows.index)
            self.drop(marks.notna(), "The row is " + marks + " in the spreadsheet (--keep-marked keeps it).")

    def meanings(
        self, header: str, used_as: str, suggested: Mapping[str, str | None], choices: Mapping[str, str]
    ) -> pd.Series:
        """Return what each kept row's cell means: the planner's answer, or else the suggestion.

        The meaning is NaN for a value that is not understood, and the planner is asked about it.
        """
        cells = self.source.cells[header]
        choices = {meaning: meaning for meaning in suggested.values() if meaning and meaning not in choices} | dict(
            choices
        )
        answers = self.options.values.get(header, {})
        has_one_use = sum(header in headers for headers in self.coded_columns.values()) <= 1
        meanings = dict(suggested)
        for value in answers.keys() & meanings.keys():
            if answers[value] in choices:
                meanings[value] = answers[value]
            elif has_one_use:
                fix = f"Use one of these meanings: {', '.join(filter(None, choices))}."
                raise refusal(
                    f"{quoted(value)} in {header} cannot mean {quoted(answers[value])}.", fix, self.source.file
                )
        for value, count in cells[self.is_kept].value_counts().items():
            if value != "" or meanings[value]:
                self.values.append(ValueMeaning(header, used_as, value, int(count), meanings[value], choices))
        row_meanings = cells.map(meanings).astype(str).where(self.is_kept, "")
        if row_meanings.isna().any():
            self.remark(row_meanings.isna(), f"The value in {header}, " + cells.map(quoted) + ", is not understood.")
            self.questions.append(self._what_values_mean(header, cells[row_meanings.isna()], choices))
        return row_meanings

    def _what_values_mean(self, header: str, cells: pd.Series, choices: Mapping[str, str]) -> Question:
        """Return the question that asks the planner about the values of a column that were not understood."""
        unknown = cells.unique().tolist()
        example = shell_word(f"{header}:{unknown[0]}=MEANING")
        blanks = {**self.options.values.get(header, {}), **dict.fromkeys(unknown, "")}
        flags = " ".join(f"--value {shell_word(f'{header}:{value}=')}" for value in unknown)
        return Question(
            f"In the column {quoted(header)}, {counted(len(cells), 'row')} cannot be read: "
            f"{first_few([quoted(value) for value in unknown])}. Say what each value means "
            f"(--value {example}, with one of {', '.join(filter(None, choices))}).",
            (Choice("Ignore these values", flags, {"values": {header: blanks}}),),
        )

    def require_a_row(self) -> None:
        """Raise StudyError if every row has been dropped."""
        if not self.is_kept.any():
            rows = self.rows.index
            first = f" Row {rows[0]}: {self.reason.iloc[0]}" if len(rows) else ""
            fix = "Check the columns and filters."
            raise refusal(f"None of the file's {len(rows):,} rows can be used.{first}", fix, self.source.file)
