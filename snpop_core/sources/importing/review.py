"""The import review, which shows the planner how a file was read and lets them correct it before anything is added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from snpop_core.files.problems import StudyError
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.questions import Question, ValueMeaning
from snpop_core.sources.importing.recognizing.guess import IMPORTABLE_TABLES, guess_columns
from snpop_core.sources.importing.shelters.cell_words import OUT_OF_USE
from snpop_core.sources.importing.shelters.safety_columns import MEANINGS_BY_FIELD, STATUS
from snpop_core.sources.importing.tables import uses_of
from snpop_core.sources.readers.source import Source
from snpop_core.words import counted

_SAMPLE_VALUES_PER_COLUMN = 4


@dataclass(frozen=True)
class ColumnUse:
    """One column of a file, with a few sample values. `used_as` is the field that it fills, or None."""

    header: str
    samples: tuple[str, ...]
    used_as: str | None


@dataclass(frozen=True, eq=False)
class Review:
    """One table of one file, read with the planner's answers so far.

    `imported` is None if a `problem` or a question prevents reading the file. Surge rasters have no `source`.
    """

    file: str
    table: str
    options: ImportOptions
    source: Source | None = None
    imported: Imported | None = None
    questions: Sequence[Question] = ()
    problem: StudyError | None = None

    @property
    def ready(self) -> bool:
        """Whether the file was read and no questions remain."""
        return self.imported is not None and not self.questions

    @property
    def uses(self) -> Mapping[str, str]:
        """The label of each field that a column can be used as."""
        return uses_of(self.table)

    @cached_property
    def fields(self) -> Mapping[str, str]:
        """The header, or the headers joined by "+", that each field is read from or would be read from."""
        if self.imported:
            return self.imported.columns
        if self.source and self.table in IMPORTABLE_TABLES:
            unavailable = [*self.options.ignored, *self.options.columns.values()]
            return guess_columns(self.source, self.table, unavailable) | dict(self.options.columns)
        return self.options.columns

    @property
    def values(self) -> Sequence[ValueMeaning]:
        return self.imported.values if self.imported else ()

    @property
    def outside(self) -> str | None:
        """Which shelters outside the study's counties were kept, or None if the list has no such shelters."""
        return self.imported.outside if self.imported else None

    @cached_property
    def _headers(self) -> dict[str, list[str]]:
        """The file's headers for each field, as a list."""
        if self.source is None:
            return {}
        return {name: self.source.headers(given, missing_ok=True) for name, given in self.fields.items()}

    @cached_property
    def columns(self) -> list[ColumnUse]:
        """Every column of the file, with the field that it is used as."""
        if self.source is None:
            return []
        used_as = {header: name for name, headers in reversed(self._headers.items()) for header in headers}
        return [
            ColumnUse(header, tuple(cells[cells != ""].unique()[:_SAMPLE_VALUES_PER_COLUMN]), used_as.get(header))
            for header, cells in self.source.cells.items()
        ]

    @property
    def totals(self) -> str:
        """A sentence that says how much of the file the import uses."""
        if self.imported is None:
            return ""
        rows = self.imported.rows
        if self.table == "shelters":
            in_use = rows[rows[STATUS] != OUT_OF_USE] if STATUS in rows else rows
            spaces = counted(in_use["capacity"].sum(), "space")
            listed = counted(len(self.imported.report), "row")
            return f"From {listed} in the file, the import counts {counted(len(in_use), 'shelter')} with {spaces}."
        used = self.imported.report["outcome"].isin(["imported", "merged"])
        return f"The import uses {used.sum():,} of the file's {counted(len(used), 'row')}."

    @cached_property
    def left_out(self) -> pd.DataFrame:
        """The `row`, `name` and `reason` of each row that is not used. Rows that were filtered out come last."""
        if self.imported is None:
            return pd.DataFrame(columns=["row", "name", "reason"])
        report = self.imported.report
        unusable = (report["outcome"] == "left out") | report["row"].isin(self.imported.excluded)
        lost = pd.concat([report[unusable], report[report["outcome"] == "filtered"]])
        return lost[["row", "name", "reason"]].reset_index(drop=True)

    def with_use(self, header: str, use: str | None) -> ImportOptions:
        """Return the options with this column used as another field, or ignored if `use` is None."""
        columns = dict(self.options.columns)
        for name, headers in self._headers.items():
            if header in headers:
                columns[name] = "+".join(other for other in headers if other != header)
        ignored = [other for other in self.options.ignored if other != header]
        if use is None:
            ignored.append(header)
        elif (
            self.table == "shelters" and use in MEANINGS_BY_FIELD
        ):  # these fields can each be read from several columns
            columns[use] = "+".join(dict.fromkeys([*self._headers.get(use, ()), header]))
        else:
            columns[use] = header
        values = {other: meanings for other, meanings in self.options.values.items() if other != header}
        return replace(self.options, columns=columns, ignored=tuple(ignored), values=values)

    def with_meaning(self, header: str, value: str, meaning: str) -> ImportOptions:
        """Return the options with a new meaning for one value of a column."""
        meanings = {**self.options.values.get(header, {}), value: meaning}
        return replace(self.options, values={**self.options.values, header: meanings})

    def with_retrofitted(self, buildings: Mapping[str, bool]) -> ImportOptions:
        """Return the options with these buildings marked as retrofitted or not."""
        return replace(self.options, retrofitted={**self.options.retrofitted, **buildings})

    def record(self) -> dict[str, Any]:
        """Return the review as `snpop import --json` prints it."""
        buildings = self.imported.buildings if self.imported else None
        return {
            "file": self.file,
            "table": self.table,
            "totals": self.totals,
            "columns": [vars(column) for column in self.columns],
            "values": [{k: v for k, v in vars(value).items() if k != "choices"} for value in self.values],
            "buildings": []
            if buildings is None
            else buildings[["building", "retrofitted", "basis"]].to_dict("records"),
            "left_out": self.left_out.to_dict("records"),
            "questions": [
                {"text": question.text, "options": [choice.flag for choice in question.choices]}
                for question in self.questions
            ],
            "notes": list(self.imported.notes) if self.imported else [],
            "problem": str(self.problem) if self.problem else None,
        }
