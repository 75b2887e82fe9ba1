"""Describe a capital plan, and justify each of its projects for a grant application."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from snpop_core.analysis.space_accounting import head_counts
from snpop_core.geo.zips import resident_shares
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import is_school
from snpop_core.study.places.groups import groups_of, label
from snpop_core.words import HALF_PERSON, counted, miles, money, people

DEFAULT_LOCAL_SHARE_PERCENT = 25  # the part of a project's cost that the county pays, with a grant paying the rest
NO_FEMA_RATIO_NOTE = "FEMA's benefit-cost ratio requires casualty estimates, which snpop does not produce."
_SUGGESTED_YEARS = 5  # the suggested yearly amount spreads the plan over about this many years
# The label for each column of `origins` that holds a share of vulnerable residents.
_VULNERABILITY_LABELS = {
    "share_65_plus": "Age 65 or older",
    "share_poor": "In poverty",
    "share_no_vehicle": "Without a car",
}


def suggested_amount(costs: Sequence[float]) -> float:
    """Suggest a round yearly budget, in dollars, that is large enough to pay for any one project in a single year."""
    least = max(1.05 * sum(costs) / _SUGGESTED_YEARS, *costs, 1.0)
    step = 10.0 ** max(math.floor(math.log10(least)) - 1, 0)
    return math.ceil(least / step) * step


def capital_plan_sentence(projects: pd.DataFrame, per_year: float, title: str) -> str:
    """Say how long the capital plan takes and how far the deficit falls in the storm that is called `title`."""
    if projects.empty:
        return "The plan builds nothing, so there are no projects to schedule."
    first = projects.iloc[0]
    last = projects.iloc[-1]
    pace = f"At {money(per_year)} per year, the plan takes {counted(last['year'], 'year')}."
    if first["short_before"] - last["short_after"] < HALF_PERSON:
        return f"{pace} The plan does not reduce the deficit ({title}), so the order matters little."
    fall = f"from {people(first['short_before'])} to {people(last['short_after'])}"
    return f"{pace} Start with {first['name']}. The deficit ({title}) falls {fall}."


@dataclass(frozen=True, eq=False)
class GrantCase:
    """The facts that support one project's grant application.

    `project` is a row of the capital plan (`analysis.programme`), and `site` is its row of the shelters table.
    """

    project: Any
    site: pd.Series
    work: str
    reasons: list[str]
    areas: pd.DataFrame
    """The name, lat, lon, people and miles of each area that would use the shelter, the largest first."""
    residents: list[tuple[str, float]]
    """The estimated number of its evacuees who are older, in poverty or without a car, where the shares are known."""
    groups: list[tuple[str, float]]
    """The number of its evacuees in each group other than the general population."""


def _describe_work(site: pd.Series, school: bool) -> str:
    if school:
        return "Retrofit a school, whose spaces are assumed until it is surveyed"
    if site["upgrades"]:
        return "Retrofit a building that is listed as a shelter"
    return "Build a new shelter"


def _justification(project: Any, site: pd.Series, trips: pd.DataFrame, unsheltered_there: float) -> list[str]:
    """Return the sentences that explain why a project is needed and what it achieves."""
    reasons = []
    if unsheltered_there >= HALF_PERSON:
        reasons.append(
            f"Today, {people(unsheltered_there)} people are unsheltered in the areas that this site would serve."
        )
    if project.short_before - project.short_after >= HALF_PERSON:
        fall = f"from {people(project.short_before)} to {people(project.short_after)}"
        reasons.append(f"After any earlier projects, this project reduces the region's deficit {fall} spaces.")
    else:
        reasons.append("After any earlier projects, this project does not reduce the deficit in this storm.")
    if site["upgrades"]:
        spaces = people(project.places)
        not_gained = people(project.places - project.gained)
        reasons.append(f"In this storm, the retrofit adds {people(project.gained)} of the site's {spaces} spaces.")
        if project.gained < project.places - HALF_PERSON:
            reasons[-1] += f" The other {not_gained} either are usable already or remain closed."
    if len(trips):
        mean = trips["miles"] @ trips["people"] / trips["people"].sum()
        reasons.append(f"The average trip here is {miles(mean)}, and the longest is {miles(trips['miles'].max())}.")
    if site["status"] == "build":
        reasons.append("The planner required this site.")
    return reasons


def _areas_served(trips: pd.DataFrame) -> pd.DataFrame:
    """Add up trips by evacuation area. An area's groups share a location, and the shortest name is the area's own."""
    by_point = trips.sort_values("name", key=lambda names: names.str.len()).groupby(["lat", "lon"], as_index=False)
    areas = by_point.agg(name=("name", "first"), people=("people", "sum"), miles=("miles", "max"))
    return areas[areas["people"] >= HALF_PERSON].sort_values("people", ascending=False)


def _vulnerable_residents(trips: pd.DataFrame) -> list[tuple[str, float]]:
    known = [name for name in _VULNERABILITY_LABELS if len(trips) and trips[name].notna().all()]
    return [(_VULNERABILITY_LABELS[name], trips[name] @ trips["people"]) for name in known]


def grant_cases(study: Study, plan: Plan, storm: str, projects: pd.DataFrame) -> list[GrantCase]:
    """Return the case for each project in the capital plan, in one of the storms in `storms_by_strength(study)`.

    Evacuees are counted with the whole plan built, and with their trips as short as possible.
    """
    origins = study.origins[["name", "lat", "lon"]].assign(
        group=groups_of(study),
        short=head_counts(study, Plan())[storm].origins["short"],
        **{name: resident_shares(study.origins, name) for name in _VULNERABILITY_LABELS},
    )
    all_trips = head_counts(study, plan)[storm].trips.join(origins.reset_index(drop=True), on="origin")
    shelters = study.shelters.set_index("id")
    schools = set(study.shelters["id"][is_school(study.shelters)])
    results = []
    for project in projects.itertuples():
        site = shelters.loc[project.shelter].copy()
        if site["upgrades"] and not site.get("address"):
            site["address"] = shelters.loc[site["upgrades"]].get("address", "")
        trips = all_trips[all_trips["shelter"] == shelters.index.get_loc(project.shelter)]
        by_group = trips.groupby("group")["people"].sum().drop(GENERAL, errors="ignore")
        results.append(
            GrantCase(
                project,
                site,
                _describe_work(site, project.shelter in schools),
                _justification(project, site, trips, trips["short"].sum()),
                _areas_served(trips),
                _vulnerable_residents(trips),
                [(label(str(group)), count) for group, count in by_group.items()],
            )
        )
    return results


def cost_rows(project: Any, local_percent: float) -> list[tuple[str, str]]:
    """Return the label and value of each row in a project's cost table, with totals in whole dollars."""
    cost = round(project.cost)
    local = round(cost * local_percent / 100)
    each = money(project.cost / project.gained) if project.gained >= HALF_PERSON else "none gained"
    return [
        ("Usable spaces gained", people(project.gained)),
        ("Cost per space gained", each),
        ("Estimated cost", f"${cost:,}"),
        (f"Local share, {local_percent:g}%", f"${local:,}"),
        (f"Grant, {100 - local_percent:g}%", f"${cost - local:,}"),
    ]
