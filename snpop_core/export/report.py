"""Gather what all exports share: the plan's facts, its assumptions and credits, and its tables of flows."""

import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from snpop_core.analysis import Job, baselines, shortfall
from snpop_core.analysis.deficit_breakdown import DeficitBreakdown, breakdown_of
from snpop_core.analysis.standards import price_plan_depends_on
from snpop_core.analysis.traffic import routes
from snpop_core.present.deficit import retrofits_sentence
from snpop_core.present.findings import Finding, findings_of, trust_line
from snpop_core.present.headline import caveats, demand_caveat, headline, proven_gap
from snpop_core.present.maps.roads import map_credit
from snpop_core.present.traffic import NO_TRAFFIC_NOTE
from snpop_core.solve import Plan, Solution
from snpop_core.sources.growth import growth_of
from snpop_core.study import Study
from snpop_core.study.format.schema import settings_in
from snpop_core.study.format.settings import BLANK_MEANINGS
from snpop_core.study.places.groups import has_groups
from snpop_core.study.storms.standards import leading_level, storms_by_strength
from snpop_core.words import money, sentences

ILLUSTRATIVE_CAUTION = "Illustrative data, not for real decisions."


def _setting_in_words(name: str, value: float | None) -> str:
    if value is None:
        return BLANK_MEANINGS.get(name, "none")
    return f"{value:,.3g}" if value < 100 else f"{value:,.0f}"


@dataclass(frozen=True)
class Report:
    """A solution to export, with the options of `export_bytes`. It calculates each shared figure only once."""

    solution: Solution
    against: Solution | None = None
    against_name: str = ""
    scenario: str | None = None
    cancel: threading.Event | None = None
    how_chosen: str = ""

    @property
    def job(self) -> Job:
        return Job(cancel=self.cancel)

    def check(self) -> None:
        """Raise Cancelled if the export was canceled. Call this between an export's steps."""
        self.job.report(0, 0)

    @property
    def plan(self) -> Plan:
        return self.solution.plan or Plan()

    @property
    def study(self) -> Study:
        return self.solution.study

    @cached_property
    def baseline(self) -> Solution:
        """The results of the same study with nothing built, and therefore with no planning standard."""
        return baselines.building_nothing(self.study, self.job)

    @cached_property
    def shortfall(self) -> pd.DataFrame:
        return shortfall(self.study, self.solution.plan)

    @property
    def level(self) -> str | None:
        """The id of the main storm, whose deficit is reported first: the one asked for, or else the study's own."""
        return self.scenario if self.scenario in storms_by_strength(self.study) else leading_level(self.study)

    @cached_property
    def sums(self) -> dict[str, DeficitBreakdown]:
        """The calculation of today's deficit, line by line, for each storm in the deficit table."""
        return {storm: breakdown_of(self.study, storm) for storm in storms_by_strength(self.study)}

    @property
    def findings(self) -> tuple[Finding, ...]:
        return findings_of(self.solution)

    @property
    def trust(self) -> str:
        """A sentence or two on how far to trust the figures."""
        return trust_line(self.study, self.findings)

    @property
    def shortfall_notes(self) -> list[str]:
        """The notes under the deficit table, on what retrofits gain and on any cost per unsheltered person."""
        price = price_plan_depends_on(self.solution)
        notes = [retrofits_sentence(self.study, self.plan, self.shortfall, self.level)]
        if price is not None:
            notes.append(f"The plan assumes a cost of {money(price)} for each unsheltered person.")
        return list(filter(None, notes))

    def assumptions(self, without: Collection[str] = ()) -> list[tuple[str, str]]:
        """Return the title and value of each setting that the answer depends on, except those named in `without`."""
        settings = [
            (field.title, _setting_in_words(name, getattr(self.study.settings, name)))
            for name, field in settings_in(not self.study.roads.empty).items()
            if field.section and name not in without
        ]
        growth = growth_of(self.study)
        return [("Population growth", growth.label), *settings] if growth else settings

    @property
    def proof(self) -> str:
        """A statement of how close the plan is proven to be to the cheapest possible plan."""
        if (gap := self.solution.gap) is None:
            return self.how_chosen or "This plan was given and priced. It was not optimized."
        return sentences(
            f"The solver proved that no plan is more than {proven_gap(gap)} cheaper than this one.",
            *caveats(self.solution),
            *self.solution.warnings,
        )

    @property
    def credits(self) -> str:
        return (
            f"Maps: {map_credit(self.study)}. Model: Li and Jin, “Sheltering Planning and "
            "Management for Natural Disasters”. Made with snpop."
        )

    def facts(self, omissions: list[str], figures: Sequence[tuple[str, Any]] = ()) -> list[tuple[str, Any]]:
        """Return labeled facts: the study, its plan, any `figures`, the assumptions, and what the file leaves out.

        The labels are keys in GeoJSON and GeoPackage files, so users' programs may depend on them.
        """
        lines = [
            ("Study", self.study.name),
            ("Caution", ILLUSTRATIVE_CAUTION if self.study.illustrative else ""),
            ("Plan", f"{headline(self.solution)} {demand_caveat(self.solution)}".strip()),
            *figures,
            ("Proof", self.proof),
            ("How far to trust it", self.trust),
            ("Worth checking", " ".join(map(str, self.findings))),
            ("Drive times", "" if self.study.roads.empty else NO_TRAFFIC_NOTE),
            *self.assumptions(),
            ("Notes", self.study.settings.notes),
            ("Bundled or left out", " ".join(omissions)),
            ("Credits", self.credits),
        ]
        return [(label, text) for label, text in lines if text]

    def names(self, table: str) -> pd.Series:
        """Return the names of a table's rows, by id."""
        return self.study.table(table).set_index("id")["name"]

    def storms_within(self, rows: pd.Series, most: int) -> tuple[list[str], list[str]]:
        """Choose the storms to include in a file that has room for `most` rows, starting with the costliest.

        `rows` holds each storm's number of rows, by id. Return the chosen ids in the study's order, and a list that
        holds a note if any storm was left out.
        """
        costs = (
            self.solution.scenario_results().set_index("scenario")["cost"].sort_values(ascending=False, kind="stable")
        )
        fits = rows.reindex(costs.index, fill_value=0).cumsum() <= most
        fits.iloc[0] = True
        included = [id for id in self.study.scenarios["id"] if fits[id]]
        if len(included) == len(costs):
            return included, []
        which = f"the {len(included):,} costliest of {len(costs):,} storms"
        return included, [f"This file has the flows of {which}. The GeoPackage export has every storm's flows."]

    def flows(self, most: int, *, geometry: bool = False) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
        """Return the evacuee flows, the supply flows (about `most` rows in all), and a note if storms were left out."""
        both = self.solution.evacuee_flows(geometry=geometry), self.solution.resource_flows(geometry=geometry)
        included, note = self.storms_within(pd.concat([flows["scenario"] for flows in both]).value_counts(), most)
        evacuees, supplies = (self._with_names(flows[flows["scenario"].isin(included)], geometry) for flows in both)
        return evacuees, supplies, note

    def _with_names(self, flows: pd.DataFrame, geometry: bool) -> pd.DataFrame:
        """Add a name beside each id, the evacuees' group, and the driving time and route if the study has roads."""
        for column in flows.columns.intersection(["scenario", "origin", "depot", "shelter", "resource"]):
            names = flows[column].map(self.names(f"{column}s")).astype(str)
            flows.insert(flows.columns.get_loc(column) + 1, f"{column}_name", names)
        if "origin" in flows and has_groups(self.study):
            flows["group"] = flows["origin"].map(self.study.origins.set_index("id")["group"])
        if road_routes := routes(self.study, flows):
            flows["minutes"] = road_routes.minutes
            if geometry:
                flows.geometry = road_routes.lines()
        return flows
