"""The result of an import, and the rules for adding its rows to a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from snpop_core.hazard.surge.listed_zones import LISTED_ZONE, with_floods_from_updated
from snpop_core.sources import starting_values
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import Question, ValueMeaning
from snpop_core.sources.importing.recognizing.identity import known_by_id, match_known_sites
from snpop_core.sources.importing.shelters.planned import PlannedUse
from snpop_core.sources.sites.matching import matching_ids
from snpop_core.sources.sites.placing import free_ids
from snpop_core.study import Study
from snpop_core.study.format.schema import NO_ROUTE, TABLES
from snpop_core.study.places.groups import group_rows
from snpop_core.study.places.missing_shelter_data import stated_ratings
from snpop_core.words import counted, first_few, listed, people

ID_PREFIXES = {"shelters": "S", "origins": "O", "depots": "D"}
FEMA_ID_PREFIX = "FEMA-"  # starts the id of each shelter that was downloaded from FEMA


@dataclass(frozen=True)
class Imported:
    """The rows that were read from an outside file, with a report on what happened to each row of the file.

    `import_table` returns one. Nothing changes in a study until you call `into`.

    Attributes
    ----------
    table : str
        What was imported: "shelters", "origins", "depots", "demand", "distances", "zones", "surge", "roads" or
        "schools".
    rows : pandas.DataFrame
        The imported rows. For a study table, they have that table's columns, followed by the file's other columns.
        Zones have `zone`, `category` (the weakest that evacuates the zone) and `geometry` (a polygon as WKT). A surge
        map has `category`, `people` (residents whose homes flood) and `shelters` (the number that flood). Schools have
        `id`, `name`, `lat`, `lon`, `capacity` (assumed spaces) and `places_from` (the basis of that assumption).
    report : pandas.DataFrame
        One row for each row of the file, with the columns `row` (its number, as a spreadsheet shows it), `name`,
        `outcome` and `reason` (an explanation, or ""). The outcome is "imported", "merged" (combined with another
        row), "filtered" (not wanted) or "left out" (not usable).
    columns : mapping of str to str
        For each field, the header of the column that it was read from. Several headers are joined by "+".
    notes : sequence of str
        Warnings and remarks about the file as a whole.
    assumed : str
        What was assumed about buildings that have no wind rating, or "". `into` records it in the study's notes.
    planned : PlannedUse or None
        Set if a shelter list plans to use fewer spaces than its buildings hold. It has the `header` of that column,
        and the total spaces at full `capacity` and at the planned use (`places`).
    doubtful_ids : frozenset of str
        The ids of rows whose id in the file was blank, a placeholder or repeated. These rows are matched to a study's
        rows by name and location instead.
    values : sequence of ValueMeaning
        How each distinct value of a coded column, such as a wind rating or a status, was interpreted.
    questions : sequence of Question
        The questions that only the planner can answer. Each has a `text`, its `choices`, and `meanwhile`, which says
        what is assumed until you answer. `ImportOptions` explains how to answer them.
    buildings : pandas.DataFrame or None
        For a shelter list, one row for each building in use, with the columns `building` (its name), `spaces`,
        `retrofitted` (True if it is built or retrofitted for hurricanes) and `basis` (what decided that).
    excluded : sequence of int
        The file's row numbers for buildings that are out of use. They are imported with the status "exclude".
    outside : str or None
        Which shelters outside the study's counties were kept: "all", "nearby" or "none". It is None if the list has
        no such shelters, or if they were not checked against a study's counties.
    """

    table: str
    rows: pd.DataFrame
    report: pd.DataFrame
    columns: Mapping[str, str]
    notes: Sequence[str]
    assumed: str = field(default="", kw_only=True)
    planned: PlannedUse | None = field(default=None, kw_only=True)
    doubtful_ids: frozenset[str] = field(default=frozenset(), kw_only=True)
    values: Sequence[ValueMeaning] = field(default=(), kw_only=True)
    questions: Sequence[Question] = field(default=(), kw_only=True)
    buildings: pd.DataFrame | None = field(default=None, kw_only=True)
    excluded: Sequence[int] = field(default=(), kw_only=True)
    outside: str | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, pending: PendingImport, rows: pd.DataFrame, **details: Any) -> Self:
        """Build the result of a finished import. The importers call this; use `import_table` to read a file.

        Parameters
        ----------
        pending : PendingImport
            The import in progress, which supplies the report, the notes and the questions.
        rows : pandas.DataFrame
            The rows to import.
        **details
            The attributes that only some kinds of file have, such as `buildings`.

        Returns
        -------
        Imported
            The finished import.
        """
        name = pending.rows.get("name", pending.rows.get("id", ""))
        report = {"row": pending.rows.index, "name": name, "outcome": pending.outcome, "reason": pending.reason}
        return cls(
            table=pending.table,
            rows=rows,
            report=pd.DataFrame(report).reset_index(drop=True),
            columns={
                **pending.columns,
                **{field: "+".join(headers) for field, headers in pending.coded_columns.items()},
            },
            notes=pending.notes,
            assumed=pending.assumed,
            values=pending.values,
            questions=pending.questions,
            **details,
        )

    @property
    def needs_format_2(self) -> bool:
        """Whether the rows need study format 2 or later, because they have a newer column or a pair with no route."""
        newer = any(spec.since > 1 and spec.name in self.rows for spec in TABLES[self.table].fields)
        return newer or ("miles" in self.rows and bool(self.rows["miles"].isin([NO_ROUTE]).any()))

    @property
    def _format(self) -> int:
        """The earliest study format that can hold these rows."""
        of_columns = max((spec.since for spec in TABLES[self.table].fields if spec.name in self.rows), default=1)
        return max(of_columns, 2 if self.needs_format_2 else 1)

    @property
    def rates_every_building(self) -> bool:
        """Whether every imported row has a wind rating (`rated_to`)."""
        return "rated_to" in self.rows and bool(self.rows["rated_to"].notna().all())

    def summary(self) -> str:
        """Return one sentence that counts the file's rows by outcome: imported, merged, filtered or left out."""
        counts = self.report["outcome"].value_counts()
        return (
            f"Of {counted(len(self.report), 'row')}: "
            + ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items())
            + "."
        )

    def remarks(self) -> list[str]:
        """Return lines of text that list the columns that were read, the rows that have a remark, and the notes."""
        columns = ", ".join(f"{name}={header}" for name, header in self.columns.items())
        rows = self.report.query("reason != '' and outcome in ['imported', 'left out']")
        if self.table == "roads":  # the notes summarize the other rows
            rows = rows.head(10)
        lines = [f"Row {row.row}, {row.name}: {row.outcome}. {row.reason}" for row in rows.itertuples()]
        return [*([f"Columns: {columns}"] if columns else []), *lines, *self.notes]

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Return a copy of a study with the imported rows added.

        An imported row updates the study's row if it has the same id, or the same name at the same location. Demand
        and distances are matched by their pair of ids.

        Parameters
        ----------
        study : Study
            The study to add the rows to. It is not changed.
        replace : bool, default False
            Whether to remove the table's other rows. A list of today's shelters replaces every shelter that stands
            today, whether its kind is existing or temporary, and the retrofits of the removed buildings are deleted
            too. A list of candidate sites removes only candidate sites.

        Returns
        -------
        Study
            The new study. It moves to a later study format if the rows need one.

        Raises
        ------
        StudyError
            If the rows would make the study invalid.
        """
        if self._format > study.settings.format:
            study = study.with_settings(format=self._format)
        if self.assumed:
            study = starting_values.with_note(study, f"Import of {counted(len(self.rows), 'site')}", self.assumed)
        key = list(TABLES[self.table].key)
        rows = self.rows.assign(id=self._ids_in(study)) if len(key) == 1 else self.rows
        if self.table == "shelters":
            study = _without_needless_retrofits(study, rows)
            rows = _with_study_values(study, rows)
        old = study.table(self.table)
        if self.table in ID_PREFIXES and "name" in rows and "name" not in self.columns:  # keep the study's names
            known_name = rows["id"].map(old.set_index("id")["name"]).astype(str)
            rows = rows.assign(name=known_name.fillna(rows["name"]))
        if not replace:  # an updated row keeps its values in the columns that the file lacks
            old_values = old.drop(columns=[column for column in rows if column not in key], errors="ignore")
            rows = rows.merge(old_values, how="left", on=key)
        others = old[~old.set_index(key).index.isin(rows.set_index(key).index)]
        if not replace:
            return study.with_table(self.table, _in_order_of(old, pd.concat([others, rows]), key))
        if len(key) > 1:  # no other table refers to demand or distance rows, so they can simply be dropped
            return study.with_table(self.table, _in_order_of(old, rows, key))
        removed_ids = others["id"]
        if self.table == "origins":  # a group's row is removed only when its area is
            removed_ids = removed_ids[~removed_ids.isin(group_rows(study))]
        if self.table == "shelters":
            removed_ids = others["id"][(others["kind"] == "candidate").isin(rows["kind"] == "candidate")]
            retrofittable = pd.concat(
                [rows["id"][rows["kind"] == "temporary"], others["id"][~others["id"].isin(removed_ids)]]
            )
            orphans = (others["upgrades"] != "") & ~others["upgrades"].isin(retrofittable)
            removed_ids = others["id"][others["id"].isin(removed_ids) | orphans]
            others = others.assign(upgrades=others["upgrades"].mask(orphans, ""))
        study = study.with_table(self.table, _in_order_of(old, pd.concat([others, rows]), key))
        return study.without(self.table, *removed_ids) if len(removed_ids) else study

    def _ids_in(self, study: Study) -> list[str]:
        """Return the id that each row will have in this study.

        A generated or doubtful id cannot identify one of the study's rows, so such a row is matched by name and
        location. A row that matches nothing keeps the file's id if that is free, and otherwise gets a new one.
        """
        old = study.table(self.table)
        rows = self.rows
        file_has_ids = "id" in self.columns
        ids = rows["id"].astype(object).where(known_by_id(self.table, rows, old, self.doubtful_ids) & file_has_ids)
        matched = match_known_sites(rows[ids.isna()], old[~old["id"].isin(ids)])
        if self.table == "shelters":  # the planner's row replaces a downloaded one, even if the names differ
            fetched = old[old["id"].str.startswith(FEMA_ID_PREFIX) & ~old["id"].isin([*ids, *matched])]
            twin = matching_ids(rows[ids.fillna(matched).isna() & (rows["kind"] != "candidate")], fetched)
            matched = matched.fillna(twin[twin != ""].drop_duplicates())
        ids = ids.fillna(matched)
        if file_has_ids:
            ids = ids.fillna(rows["id"].astype(object).mask(rows["id"].isin(old["id"])))
        used_ids = set(ids.dropna())
        new_ids = (id for id in free_ids(study, ID_PREFIXES[self.table]) if id not in used_ids)
        return [id if isinstance(id, str) else next(new_ids) for id in ids]


def _in_order_of(old: pd.DataFrame, rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Sort `rows` so that those already in `old` keep their order, and new rows come last."""
    position = old.set_index(key).index.get_indexer(rows.set_index(key).index)
    return rows.iloc[np.argsort(np.where(position < 0, len(old), position), kind="stable")]


def _with_study_values(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """Complete imported shelters from the study's zone map, and from the study's own rows for them.

    A blank capacity, rating or status in the list does not erase the study's value, so a shelter that the planner
    excluded stays excluded.
    """
    rows = with_floods_from_updated(rows, None, study.hazard.zones if study.hazard else None)
    if "floods_from" in rows and LISTED_ZONE in study.shelters and LISTED_ZONE not in rows:  # the new list has no zones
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


def _without_needless_retrofits(study: Study, rows: pd.DataFrame) -> Study:
    """Remove the candidate retrofits of buildings that the imported list says are already retrofitted."""
    shelters = study.shelters
    needless = shelters["id"][shelters["upgrades"].isin(rows["id"][rows["kind"] != "temporary"])]
    return study.without("shelters", *needless) if len(needless) else study


def describe_changes(before: Study, after: Study, table: str) -> str:
    """Describe in words how an import changes a study: the rows that it adds, changes and removes."""
    if table == "schools":
        table = "shelters"
    if table not in TABLES:
        return (
            "The import changes nothing."
            if before == after
            else f"The import changes the study's {table.removesuffix('s')} map."
        )
    key = list(TABLES[table].key)
    old, new = (study.table(table).set_index(key) for study in (before, after))
    both = old.index.intersection(new.index)
    columns = old.columns.intersection(new.columns)
    old_values, new_values = old.loc[both, columns], new.loc[both, columns]
    changed = int((old_values.ne(new_values) & ~(old_values.isna() & new_values.isna())).any(axis=1).sum())
    removed = old.drop(both)
    names = removed["name"].tolist() if "name" in removed and table != "roads" else []
    text = f"The import adds {counted(len(new) - len(both), 'row')}, changes {changed:,} and removes {len(removed):,}"
    if names:
        text += f" ({first_few(names)})"
    if table == "shelters":
        spaces = [people(rows["capacity"][rows["kind"] != "candidate"].sum()) for rows in (old, new)]
        text += f". Existing spaces go from {spaces[0]} to {spaces[1]}"
    lost = [
        f"{count:,} rows of {TABLES[name].label}"
        for name in ("stock", "distances", "closures")
        if name != table and (count := len(before.table(name)) - len(after.table(name))) > 0
    ]
    if lost:
        text += f". It also removes {listed(lost)}"
    return text + "."
