"""The result of an import, and adding it to a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from snpop_core.hazard.surge.listed_zones import LISTED_ZONE, following_the_map
from snpop_core.sources import starting_values
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import Question, ValueMeaning
from snpop_core.sources.importing.recognizing.identity import known_by_id, same_places
from snpop_core.sources.importing.shelters.planned import PlannedUse
from snpop_core.sources.sites.matching import twins
from snpop_core.sources.sites.placing import free_ids
from snpop_core.study import Study
from snpop_core.study.format.schema import NO_ROUTE, TABLES
from snpop_core.study.places.groups import group_rows
from snpop_core.study.places.unknowns import stated_ratings
from snpop_core.words import counted, first_few, listed, people

ID_PREFIXES = {"shelters": "S", "origins": "O", "depots": "D"}
FETCHED_PREFIX = "FEMA-"  # of the ids of fetched shelters


@dataclass(frozen=True)
class Imported:
    """`report` has a line for each row of the file: row, name, outcome (imported, merged, filtered or left out),
    reason."""

    table: str
    rows: pd.DataFrame
    report: pd.DataFrame
    columns: Mapping[str, str]
    notes: Sequence[str]
    assumed: str = field(default="", kw_only=True)  # what the file does not say, for the study's notes
    planned: PlannedUse | None = field(default=None, kw_only=True)  # where the list plans to use fewer spaces
    doubtful_ids: frozenset[str] = field(default=frozenset(), kw_only=True)  # blank, placeholders or repeated
    values: Sequence[ValueMeaning] = field(default=(), kw_only=True)
    questions: Sequence[Question] = field(default=(), kw_only=True)
    buildings: pd.DataFrame | None = field(default=None, kw_only=True)  # which shelters are retrofitted, and why
    excluded: Sequence[int] = field(default=(), kw_only=True)  # the file's rows for buildings that are out of use
    outside: str | None = field(default=None, kw_only=True)  # which shelters outside the region were kept

    @classmethod
    def of(cls, pending: PendingImport, rows: pd.DataFrame, **details: Any) -> Self:
        """Finish an import with these rows. `details` are the fields that only some kinds of file have."""
        name = pending.rows.get("name", pending.rows.get("id", ""))
        report = {"row": pending.rows.index, "name": name, "outcome": pending.outcome, "reason": pending.reason}
        return cls(
            table=pending.table,
            rows=rows,
            report=pd.DataFrame(report).reset_index(drop=True),
            columns={**pending.columns, **{field: "+".join(headers) for field, headers in pending.coded.items()}},
            notes=pending.notes,
            assumed=pending.assumed,
            values=pending.values,
            questions=pending.questions,
            **details,
        )

    @property
    def needs_format_2(self) -> bool:
        newer = any(spec.since > 1 and spec.name in self.rows for spec in TABLES[self.table].fields)
        return newer or ("miles" in self.rows and bool(self.rows["miles"].isin([NO_ROUTE]).any()))

    @property
    def _format(self) -> int:
        """The first that has all its columns."""
        of_columns = max((spec.since for spec in TABLES[self.table].fields if spec.name in self.rows), default=1)
        return max(of_columns, 2 if self.needs_format_2 else 1)

    @property
    def rates_every_building(self) -> bool:
        return "rated_to" in self.rows and bool(self.rows["rated_to"].notna().all())

    def summary(self) -> str:
        counts = self.report["outcome"].value_counts()
        return (
            f"Of {counted(len(self.report), 'row')}: "
            + ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items())
            + "."
        )

    def remarks(self) -> list[str]:
        """Return lines that say which columns were read, which rows need a remark, and what else was noted."""
        columns = ", ".join(f"{name}={header}" for name, header in self.columns.items())
        rows = self.report.query("reason != '' and outcome in ['imported', 'left out']")
        if self.table == "roads":  # the notes sum up the rest
            rows = rows.head(10)
        lines = [f"Row {row.row}, {row.name}: {row.outcome}. {row.reason}" for row in rows.itertuples()]
        return [*([f"Columns: {columns}"] if columns else []), *lines, *self.notes]

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Add the rows to a study. One with the same id or pair, or the same name at the same place, is updated.

        With `replace`, all others go; but shelters replace only shelters, and candidates only candidates.
        """
        if self._format > study.settings.format:
            study = study.with_settings(format=self._format)
        if self.assumed:
            study = starting_values.noted(study, f"Import of {counted(len(self.rows), 'site')}", self.assumed)
        key = list(TABLES[self.table].key)
        rows = self.rows.assign(id=self._ids_in(study)) if len(key) == 1 else self.rows
        if self.table == "shelters":
            study = _without_needless_upgrades(study, rows)
            rows = _with_known_figures(study, rows)
        old = study.table(self.table)
        if self.table in ID_PREFIXES and "name" in rows and "name" not in self.columns:  # a made name replaces none
            known_name = rows["id"].map(old.set_index("id")["name"]).astype(str)
            rows = rows.assign(name=known_name.fillna(rows["name"]))
        if not replace:  # what the file does not say of a known row stays as it is
            kept = old.drop(columns=[column for column in rows if column not in key], errors="ignore")
            rows = rows.merge(kept, how="left", on=key)
        others = old[~old.set_index(key).index.isin(rows.set_index(key).index)]
        if not replace:
            return study.with_table(self.table, _in_order_of(old, pd.concat([others, rows]), key))
        if len(key) > 1:  # nothing refers to a pair
            return study.with_table(self.table, _in_order_of(old, rows, key))
        going = others["id"]
        if self.table == "origins":  # a group's row stays or goes with its place
            going = going[~going.isin(group_rows(study))]
        if self.table == "shelters":
            going = others["id"][(others["kind"] == "candidate").isin(rows["kind"] == "candidate")]
            upgradable = pd.concat([rows["id"][rows["kind"] == "temporary"], others["id"][~others["id"].isin(going)]])
            orphans = (others["upgrades"] != "") & ~others["upgrades"].isin(upgradable)
            going = others["id"][others["id"].isin(going) | orphans]
            others = others.assign(upgrades=others["upgrades"].mask(orphans, ""))
        study = study.with_table(self.table, _in_order_of(old, pd.concat([others, rows]), key))
        return study.without(self.table, *going) if len(going) else study

    def _ids_in(self, study: Study) -> list[str]:
        """Made or doubtful ids name none of the study's rows, so places are told by name and position."""
        old = study.table(self.table)
        rows = self.rows
        own = "id" in self.columns
        ids = rows["id"].astype(object).where(known_by_id(self.table, rows, old, self.doubtful_ids) & own)
        same = same_places(rows[ids.isna()], old[~old["id"].isin(ids)])
        if self.table == "shelters":  # the planner's own row takes the place of a fetched one, however it is spelt
            fetched = old[old["id"].str.startswith(FETCHED_PREFIX) & ~old["id"].isin([*ids, *same])]
            twin = twins(rows[ids.fillna(same).isna() & (rows["kind"] != "candidate")], fetched)
            same = same.fillna(twin[twin != ""].drop_duplicates())
        ids = ids.fillna(same)
        if own:
            ids = ids.fillna(rows["id"].astype(object).mask(rows["id"].isin(old["id"])))
        taken = set(ids.dropna())
        fresh = (id for id in free_ids(study, ID_PREFIXES[self.table]) if id not in taken)
        return [id if isinstance(id, str) else next(fresh) for id in ids]


def _in_order_of(old: pd.DataFrame, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Known rows keep their order, and new ones come after them."""
    place = old.set_index(key).index.get_indexer(rows.set_index(key).index)
    return rows.iloc[np.argsort(np.where(place < 0, len(old), place), kind="stable")]


def _with_known_figures(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """Complete a list's shelters from the study's zone map, and from what the study already knows of them.

    A list that gives no capacity or no rating does not erase the study's, nor undo the planner's own exclusion.
    """
    rows = following_the_map(rows, None, study.hazard.zones if study.hazard else None)
    if "floods_from" in rows and LISTED_ZONE in study.shelters and LISTED_ZONE not in rows:  # it gives no zone now
        rows = rows.assign(**{LISTED_ZONE: ""})
    known = study.shelters.assign(rated_to=stated_ratings(study)).set_index("id")
    known = known.reindex(rows["id"]).set_axis(rows.index)
    rows = rows.assign(capacity=rows["capacity"].mask(rows["capacity"] == 0, known["capacity"].fillna(0)))
    if "status" in rows:
        rows = rows.assign(status=rows["status"].mask(rows["status"] == "", known["status"].astype(str)))
    if "rated_to" in rows:
        same_kind = rows["kind"] == known["kind"]
        rows = rows.assign(rated_to=rows["rated_to"].fillna(known["rated_to"].where(same_kind)))
    return rows


def _without_needless_upgrades(study: Study, rows: pd.DataFrame) -> Study:
    """Those of buildings that the list now says are hardened."""
    shelters = study.shelters
    needless = shelters["id"][shelters["upgrades"].isin(rows["id"][rows["kind"] != "temporary"])]
    return study.without("shelters", *needless) if len(needless) else study


def effect(before: Study, after: Study, table: str) -> str:
    """What an import does to a study, in words."""
    if table == "schools":
        table = "shelters"
    if table not in TABLES:
        return "It changes nothing." if before == after else f"It changes the study's {table.removesuffix('s')} map."
    key = list(TABLES[table].key)
    old, new = (study.table(table).set_index(key) for study in (before, after))
    both = old.index.intersection(new.index)
    columns = old.columns.intersection(new.columns)
    was, now = old.loc[both, columns], new.loc[both, columns]
    changed = int((was.ne(now) & ~(was.isna() & now.isna())).any(axis=1).sum())
    gone = old.drop(both)
    names = gone["name"].tolist() if "name" in gone and table != "roads" else []
    said = f"It adds {counted(len(new) - len(both), 'row')}, changes {changed:,} and removes {len(gone):,}"
    if names:
        said += f" ({first_few(names)})"
    if table == "shelters":
        spaces = [people(rows["capacity"][rows["kind"] != "candidate"].sum()) for rows in (old, new)]
        said += f". Existing spaces go from {spaces[0]} to {spaces[1]}"
    lost = [
        f"{count:,} rows of {TABLES[name].label}"
        for name in ("stock", "distances", "closures")
        if name != table and (count := len(before.table(name)) - len(after.table(name))) > 0
    ]
    if lost:
        said += f". With them go {listed(lost)}"
    return said + "."
