"""A building programme in words, and each project's case for a grant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from snpop_core.analysis.head_count import head_counts
from snpop_core.geo.zips import resident_shares
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import is_school
from snpop_core.study.places.groups import groups_of, label
from snpop_core.words import HALF_PERSON, counted, miles, money, people

LOCAL_PERCENT = 25
NO_FEMA_RATIO = "FEMA's own benefit-cost ratio needs casualty figures, which snpop does not make."
_YEARS = 5  # until an amount is typed, the plan is spread over about this many
_SHARES = {"share_65_plus": "Aged 65 or over", "share_poor": "In poverty", "share_no_vehicle": "With no car"}


def suggested_amount(costs: Sequence[float]) -> float:
    """A round sum a year that pays for any one project, so that none has to wait for its price."""
    least = max(1.05 * sum(costs) / _YEARS, *costs, 1.0)
    step = 10.0 ** max(math.floor(math.log10(least)) - 1, 0)
    return math.ceil(least / step) * step


def capital_plan_sentence(projects: pd.DataFrame, per_year: float, title: str) -> str:
    if projects.empty:
        return "The plan builds nothing, so there is nothing to put in order."
    first = projects.iloc[0]
    last = projects.iloc[-1]
    pace = f"At {money(per_year)} a year, the plan takes {counted(last['year'], 'year')}."
    if first["short_before"] - last["short_after"] < HALF_PERSON:
        return f"{pace} It does not cut the deficit ({title}), so the order matters little."
    fall = f"from {people(first['short_before'])} to {people(last['short_after'])}"
    return f"{pace} Start with {first['name']}. The deficit ({title}) falls {fall}."


@dataclass(frozen=True, eq=False)
class Case:
    """`project` is a row of the programme, and `site` of the shelters."""

    project: Any
    site: pd.Series
    work: str
    reasons: list[str]
    areas: pd.DataFrame
    """name, lat, lon, people and miles of those who would come, the most first."""
    residents: list[tuple[str, float]]
    """Estimates of the older, poor and carless among them, where shares are known."""
    groups: list[tuple[str, float]]


def _work(site: pd.Series, school: bool) -> str:
    if school:
        return "Retrofit a school, whose spaces are assumed until it is surveyed"
    if site["upgrades"]:
        return "Retrofit a building that is listed as a shelter"
    return "Build a new shelter"


def _reasons(project: Any, site: pd.Series, trips: pd.DataFrame, short_there: float) -> list[str]:
    reasons = []
    if short_there >= HALF_PERSON:
        reasons.append(f"Today {people(short_there)} people in the areas that it would serve are unsheltered.")
    if project.short_before - project.short_after >= HALF_PERSON:
        fall = f"from {people(project.short_before)} to {people(project.short_after)}"
        reasons.append(f"Built in its turn, it cuts the whole deficit {fall}.")
    else:
        reasons.append("Built in its turn, it does not cut this storm's deficit.")
    if site["upgrades"]:
        kept = people(project.places - project.gained)
        reasons.append(f"Of its {people(project.places)} spaces, {people(project.gained)} are a gain in this storm.")
        if project.gained < project.places - HALF_PERSON:
            reasons[-1] += f" The other {kept} are open today, or stay closed."
    if len(trips):
        mean = trips["miles"] @ trips["people"] / trips["people"].sum()
        reasons.append(f"The trip to it averages {miles(mean)}, and the longest is {miles(trips['miles'].max())}.")
    if site["status"] == "build":
        reasons.append("The planner required this site.")
    return reasons


def _areas(trips: pd.DataFrame) -> pd.DataFrame:
    """An area's groups share its point, and the shortest of their names."""
    by_point = trips.sort_values("name", key=lambda names: names.str.len()).groupby(["lat", "lon"], as_index=False)
    areas = by_point.agg(name=("name", "first"), people=("people", "sum"), miles=("miles", "max"))
    return areas[areas["people"] >= HALF_PERSON].sort_values("people", ascending=False)


def _residents(trips: pd.DataFrame) -> list[tuple[str, float]]:
    known = [name for name in _SHARES if len(trips) and trips[name].notna().all()]
    return [(_SHARES[name], trips[name] @ trips["people"]) for name in known]


def cases(study: Study, plan: Plan, storm: str, projects: pd.DataFrame) -> list[Case]:
    """`storm` is one of `levels`. Who comes is counted with the whole plan built, each as near as can be."""
    origins = study.origins[["name", "lat", "lon"]].assign(
        group=groups_of(study),
        short=head_counts(study, Plan())[storm].origins["short"],
        **{name: resident_shares(study.origins, name) for name in _SHARES},
    )
    all_trips = head_counts(study, plan)[storm].trips.join(origins.reset_index(drop=True), on="origin")
    shelters = study.shelters.set_index("id")
    schools = set(study.shelters["id"][is_school(study.shelters)])
    found = []
    for project in projects.itertuples():
        site = shelters.loc[project.shelter].copy()
        if site["upgrades"] and not site.get("address"):
            site["address"] = shelters.loc[site["upgrades"]].get("address", "")
        trips = all_trips[all_trips["shelter"] == shelters.index.get_loc(project.shelter)]
        by_group = trips.groupby("group")["people"].sum().drop(GENERAL, errors="ignore")
        found.append(
            Case(
                project,
                site,
                _work(site, project.shelter in schools),
                _reasons(project, site, trips, trips["short"].sum()),
                _areas(trips),
                _residents(trips),
                [(label(str(group)), count) for group, count in by_group.items()],
            )
        )
    return found


def cost_rows(project: Any, local_percent: float) -> list[tuple[str, str]]:
    """In whole dollars, as an application has them."""
    cost = round(project.cost)
    local = round(cost * local_percent / 100)
    each = money(project.cost / project.gained) if project.gained >= HALF_PERSON else "none gained"
    return [
        ("Spaces gained", people(project.gained)),
        ("Cost per space gained", each),
        ("Estimated cost", f"${cost:,}"),
        (f"Local share, {local_percent:g}%", f"${local:,}"),
        (f"Grant, {100 - local_percent:g}%", f"${cost - local:,}"),
    ]
