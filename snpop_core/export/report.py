"""What every export says about itself, and the tables that they share."""

import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from snpop_core.analysis import Job, baselines, shortfall
from snpop_core.analysis.deficit_breakdown import Sum, sum_of
from snpop_core.analysis.standards import rests_on_price
from snpop_core.analysis.traffic import routes
from snpop_core.present.deficit import upgrades_sentence
from snpop_core.present.findings import Finding, findings_of, trust_line
from snpop_core.present.headline import caveats, headline, proven_gap
from snpop_core.present.maps.roads import map_credit
from snpop_core.present.traffic import FREE_FLOW
from snpop_core.solve import Plan, Solution
from snpop_core.sources.growth import growth_of
from snpop_core.study import Study
from snpop_core.study.format.schema import settings_in
from snpop_core.study.places.groups import has_groups
from snpop_core.study.storms.standards import leading_level, levels
from snpop_core.words import money, sentences

ILLUSTRATIVE = "Illustrative data, not for real decisions."


def _setting_in_words(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.3g}" if value < 100 else f"{value:,.0f}"


@dataclass(frozen=True)
class Report:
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
        """Raise Cancelled between an export's steps, if it was cancelled."""
        self.job.report(0, 0)

    @property
    def plan(self) -> Plan:
        return self.solution.plan or Plan()

    @property
    def study(self) -> Study:
        return self.solution.study

    @cached_property
    def baseline(self) -> Solution:
        """The same study with nothing built, and so held to no standard."""
        return baselines.building_nothing(self.study, self.job)

    @cached_property
    def shortfall(self) -> pd.DataFrame:
        return shortfall(self.study, self.solution.plan)

    @property
    def level(self) -> str | None:
        """The storm that the shortfall leads with."""
        return self.scenario if self.scenario in levels(self.study) else leading_level(self.study)

    @cached_property
    def sums(self) -> dict[str, Sum]:
        """Today's shortfall line by line, for each storm of the shortfall."""
        return {storm: sum_of(self.study, storm) for storm in levels(self.study)}

    @property
    def findings(self) -> tuple[Finding, ...]:
        return findings_of(self.solution)

    @property
    def trust(self) -> str:
        return trust_line(self.study, self.findings)

    @property
    def shortfall_notes(self) -> list[str]:
        price = rests_on_price(self.solution)
        notes = [upgrades_sentence(self.study, self.plan, self.shortfall, self.level)]
        if price is not None:
            notes.append(f"The plan rests on an assumed {money(price)} for each unsheltered person.")
        return list(filter(None, notes))

    def assumptions(self, without: Collection[str] = ()) -> list[tuple[str, str]]:
        """Return the title and value of each setting that the answer rests on, but those whose names are `without`."""
        settings = [
            (field.title, _setting_in_words(getattr(self.study.settings, name)))
            for name, field in settings_in(not self.study.roads.empty).items()
            if field.section and name not in without
        ]
        growth = growth_of(self.study)
        return [("Population growth", growth.label), *settings] if growth else settings

    @property
    def proof(self) -> str:
        if (gap := self.solution.gap) is None:
            return self.how_chosen or "This plan was given, not optimized."
        return sentences(
            f"Gap {proven_gap(gap)}: no plan is cheaper by more than that.",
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
        """Return the study's name, its answer, any `figures`, what they rest on, and what this file leaves out."""
        lines = [
            ("Study", self.study.name),
            ("Caution", ILLUSTRATIVE if self.study.illustrative else ""),
            ("Plan", headline(self.solution)),
            *figures,
            ("Proof", self.proof),
            ("How far to trust it", self.trust),
            ("Worth checking", " ".join(map(str, self.findings))),
            ("Drive times", "" if self.study.roads.empty else FREE_FLOW),
            *self.assumptions(),
            ("Notes", self.study.settings.notes),
            ("Bundled or left out", " ".join(omissions)),
            ("Credits", self.credits),
        ]
        return [(label, text) for label, text in lines if text]

    def names(self, table: str) -> pd.Series:
        return self.study.table(table).set_index("id")["name"]

    def storms_within(self, rows: pd.Series, most: int) -> tuple[list[str], list[str]]:
        """The storms whose `rows` (counts by id) fit in `most`, the costliest first, in the study's order; and a
        note."""
        costs = (
            self.solution.scenario_results().set_index("scenario")["cost"].sort_values(ascending=False, kind="stable")
        )
        fits = rows.reindex(costs.index, fill_value=0).cumsum() <= most
        fits.iloc[0] = True
        kept = [id for id in self.study.scenarios["id"] if fits[id]]
        if len(kept) == len(costs):
            return kept, []
        which = f"the {len(kept):,} costliest of {len(costs):,} storms"
        return kept, [f"Flows are given for {which}; the GeoPackage has them all."]

    def flows(self, most: int, *, geometry: bool = False) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
        """Evacuee and supply flows with names, about `most` rows in all, and a note where storms are left out."""
        both = self.solution.evacuee_flows(geometry=geometry), self.solution.resource_flows(geometry=geometry)
        kept, note = self.storms_within(pd.concat([flows["scenario"] for flows in both]).value_counts(), most)
        evacuees, supplies = (self._described(flows[flows["scenario"].isin(kept)], geometry) for flows in both)
        return evacuees, supplies, note

    def _described(self, flows: pd.DataFrame, geometry: bool) -> pd.DataFrame:
        """Add a name beside each id, the evacuees' group, and the drive along any roads."""
        for column in flows.columns.intersection(["scenario", "origin", "depot", "shelter", "resource"]):
            names = flows[column].map(self.names(f"{column}s")).astype(str)
            flows.insert(flows.columns.get_loc(column) + 1, f"{column}_name", names)
        if "origin" in flows and has_groups(self.study):
            flows["group"] = flows["origin"].map(self.study.origins.set_index("id")["group"])
        if driven := routes(self.study, flows):
            flows["minutes"] = driven.minutes
            if geometry:
                flows.geometry = driven.lines()
        return flows
