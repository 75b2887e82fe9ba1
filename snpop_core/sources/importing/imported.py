"""The result of an import, and adding it to a study."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from snpop_core.sources.sites.placing import free_ids
from snpop_core.study import Study
from snpop_core.study.schema import NO_ROUTE, TABLES

ID_PREFIXES = {"shelters": "S", "origins": "O", "depots": "D"}


@dataclass(frozen=True)
class Imported:
    """`report` has a line for each row of the file: row, name, outcome (imported, merged, filtered or left out),
    reason."""

    table: str
    rows: pd.DataFrame
    report: pd.DataFrame
    columns: Mapping[str, str]
    notes: Sequence[str]

    @property
    def needs_format_2(self) -> bool:
        newer = any(field.since > 1 and field.name in self.rows for field in TABLES[self.table].fields)
        return newer or ("miles" in self.rows and bool(self.rows["miles"].isin([NO_ROUTE]).any()))

    def summary(self) -> str:
        counts = self.report["outcome"].value_counts()
        return (
            f"Of {len(self.report):,} rows: "
            + ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items())
            + "."
        )

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Add the rows to a study. A row with the same id or pair is updated; with `replace`, all others go."""
        if self.needs_format_2:
            study = study.with_settings(format=2)
        key, old = list(TABLES[self.table].key), study.table(self.table)
        rows = self.rows
        if len(key) == 1 and "id" not in self.columns:  # ids of our own making name none of the study's rows
            rows = rows.assign(id=list(itertools.islice(free_ids(study, ID_PREFIXES[self.table]), len(rows))))
        if not replace:  # what the file does not say of a known row stays as it is
            kept = old.drop(columns=[column for column in rows if column not in key], errors="ignore")
            rows = rows.merge(kept, how="left", on=key)
        others = old[~old.set_index(key).index.isin(rows.set_index(key).index)]
        study = study.with_table(self.table, pd.concat([rows] if replace and len(key) > 1 else [others, rows]))
        return study.without(self.table, *others["id"]) if replace and len(key) == 1 else study
