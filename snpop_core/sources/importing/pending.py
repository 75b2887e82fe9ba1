"""An import under way: the rows so far, and what becomes of each."""

from collections.abc import Mapping

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.readers.source import Source


class PendingImport:
    """`rows`, `outcome` and `reason` are indexed as the source is. The first reason to drop a row stands."""

    def __init__(self, source: Source, table: str, columns: Mapping[str, str], options: ImportOptions) -> None:
        self.source = source
        self.table = table
        self.columns = columns
        self.options = options
        index = source.cells.index
        self.rows = pd.DataFrame(index=index)
        self.outcome = pd.Series("imported", index, dtype=str)
        self.reason = pd.Series("", index, dtype=str)
        self.joined: dict[str, pd.Series] = {}  # by header, the cells of merged rows, in place of the first one's
        self.assumed = ""
        self.notes = [str(warning) for warning in source.sheet.warnings]

    @property
    def kept(self) -> pd.Series:
        return self.outcome == "imported"

    def drop(self, where: pd.Series, reason: "str | pd.Series", outcome: str = "left out") -> None:
        where = where.reindex(self.outcome.index, fill_value=False) & self.kept
        self.outcome = self.outcome.mask(where, outcome)
        self.reason = self.reason.mask(where, reason)

    def remark(self, where: pd.Series, remark: "str | pd.Series") -> None:
        self.reason = self.reason.mask(where & self.kept, (self.reason + " " + remark).str.strip())

    def filter(self) -> None:
        for header, values in self.options.where.items():
            wanted = self.source.column(header).str.casefold().isin([value.strip().casefold() for value in values])
            self.drop(~wanted, f"Its {header} is not wanted.", "filtered")

    def require_a_row(self) -> None:
        if not self.kept.any():
            rows = self.rows.index
            first = f" Row {rows[0]}: {self.reason.iloc[0]}" if len(rows) else ""
            mend = "Check the columns and filters."
            raise refusal(f"None of its {len(rows):,} rows can be used.{first}", mend, self.source.file)

    def report(self) -> pd.DataFrame:
        name = self.rows.get("name", self.rows.get("id", ""))
        lines = {"row": self.rows.index, "name": name, "outcome": self.outcome, "reason": self.reason}
        return pd.DataFrame(lines).reset_index(drop=True)
