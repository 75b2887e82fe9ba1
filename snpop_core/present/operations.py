"""One storm's orders in plain words."""

import numpy as np
import pandas as pd

from snpop_core.analysis import Operation
from snpop_core.analysis.operations.opening import puts_special_needs_first, ranks_by_exposure
from snpop_core.hazard.evacuation import PLANNING
from snpop_core.hazard.recipe import turnout_ids
from snpop_core.present.headline import KeyFigure
from snpop_core.present.shortfall import among
from snpop_core.present.storms import TURNOUT_ORDER, families
from snpop_core.sources import starting
from snpop_core.study import Study
from snpop_core.study.campuses import campuses
from snpop_core.study.groups import groups_of
from snpop_core.study.schema import GENERAL
from snpop_core.words import counted, miles, people

DRAFT = "Draft for officials to approve. Not for release."
_LITRES_A_GALLON = 3.785


def who_is_left(operation: Operation) -> str:
    study = operation.study
    if ranks_by_exposure(study):
        rule = "pets come first, then the areas that surge empties first, unless you set priorities"
    elif study.origins["priority"].nunique() > 1:
        rule = "the origins' priorities say who comes first"
    else:
        rule = "those who cost the most to move are left. Set the origins' priorities to choose"
    if puts_special_needs_first(study, operation.scenario):
        rule = f"special needs come first in any shelter that takes them. Of the rest, {rule}"
    return (
        f"Where places run out, {rule}. "
        "Each shelter's places are rounded down, so a few more may be left than in the shortfall."
    )


def turnouts_of(study: Study, scenario: str) -> dict[str, str]:
    """The scenarios of this one's storm, by turnout, from the lowest. A design storm or a plain table has none."""
    table = families(study)
    siblings = table[table["storm"] == table.at[scenario, "storm"]]
    ids = dict(zip(siblings["turnout"], siblings.index, strict=True))
    return {turnout: ids[turnout] for turnout in TURNOUT_ORDER if turnout in ids}


def forecast_note(study: Study, scenario: str) -> str:
    """What was taken or assumed in reading this storm's forecast, if anything."""
    drawn = study.hazard.drawn if study.hazard else ()
    return next((storm.note for storm in drawn if scenario in turnout_ids(storm.id, storm.turnouts)), "")


def turnout_in_words(study: Study, scenario: str) -> str:
    """Which turnout a run is for, and the storm's range. A plain table has nothing to say."""
    turnout, ids = families(study).at[scenario, "turnout"], turnouts_of(study, scenario)
    if turnout == PLANNING:
        return "For the planning figure."
    if not ids:
        return ""
    if len(ids) == 1:
        return f"For {turnout} turnout."
    coming = np.ceil(study.demand["evacuees"] - 1e-9).groupby(study.demand["scenario"]).sum()
    figures = ", ".join(f"{name} {people(coming.get(id, 0))}" for name, id in ids.items())
    return f"For {turnout} turnout. People who may come: {figures}. {forecast_note(study, scenario)}".strip()


def storm_name(operation: Operation) -> str:
    return str(operation.study.scenarios.set_index("id").at[operation.scenario, "name"])


def _groups_left(operation: Operation) -> str:
    left, group = operation.unsheltered, groups_of(operation.study).set_axis(operation.study.origins["id"])
    counts = left["people"].groupby(left["origin"].map(group)).sum().drop(GENERAL, errors="ignore")
    return among(counts.map(people).items())


def operation_headline(operation: Operation) -> tuple[str, list[KeyFigure]]:
    opened, trips, left = operation.open_shelters, operation.assignments, operation.unsheltered["people"].sum()
    sheltered = opened["evacuees"].sum()
    sites = campuses(operation.study)[opened["shelter"]].nunique()
    which = counted(sites, "shelter") if operation.plan.ids else f"{sites:,} of today's shelters"
    which += f" ({len(opened):,} buildings)" * (len(opened) > sites)
    story = f"open {which} for {counted(sheltered, 'person', 'people')}"
    if left:
        story += f"; {people(left)} have no place{_groups_left(operation)}"
    elif not sheltered:
        story = "nobody needs a shelter"
    figures = [
        KeyFigure("Staff", people(opened["staff"].sum()), "Assumed: 6 for each 100 people, and at least 4 a shelter."),
        KeyFigure(
            "Areas split",
            people(trips["origin"][trips["origin"].duplicated()].nunique()),
            "Sent to two shelters or more.",
        ),
    ]
    if sheltered:
        figures.append(
            KeyFigure("Average trip", miles(trips["miles"] @ trips["evacuees"] / sheltered), "From home to shelter.")
        )
    return f"{storm_name(operation)}: {story}." + " That is once the plan is built." * bool(operation.plan.ids), [
        *figures,
        KeyFigure("Unsheltered", people(left), "People left with no place."),
    ]


def needs(operation: Operation) -> dict[str, list[str]]:
    """Each open shelter's supplies, by its id. A study with no resources gets the assumed water, meals and cots."""
    study, short = operation.study, operation.supplies.set_index(["shelter", "resource"])["shortage"]
    resources = study.resources if len(study.resources) else starting.with_supplies(study).resources

    def line(shelter: str, evacuees: int, resource: pd.Series) -> str:
        missing = short.get((shelter, resource["id"]), 0)
        unit = resource["unit"] * (resource["unit"].casefold() != resource["name"].casefold())
        amount = f"{resource['name']}: {people(evacuees * resource['per_evacuee'])} {unit}".strip()
        if unit.casefold() in ("litres", "liters"):
            amount += f" ({people(evacuees * resource['per_evacuee'] / _LITRES_A_GALLON)} US gallons)"
        return amount + f" ({people(missing)} short)" * bool(missing >= 0.5)

    return {
        site.shelter: [line(site.shelter, site.evacuees, resource) for _, resource in resources.iterrows()]
        for site in operation.open_shelters.itertuples()
    }


def _go_to(trips: pd.DataFrame) -> str:
    """A split is no overflow: each part is planned for from the start."""
    parts = trips.groupby("goal", sort=False)["evacuees"].sum()
    if len(parts) == 1:
        return str(parts.index[0])
    return "Officials must divide it: " + "; ".join(f"{people(count)} to {goal}" for goal, count in parts.items())


def _groups_beside(study: Study, named: pd.Index) -> pd.Index:
    """A listed place's groups that have no evacuees. With no line, they would take their neighbours' for their own."""
    origins = study.origins.set_index("id")
    spots, is_listed = pd.MultiIndex.from_frame(origins[["lat", "lon"]]), origins.index.isin(named)
    return origins.index[~is_listed & spots.isin(spots[is_listed]) & (groups_of(study) != GENERAL).to_numpy()]


def public_list(operation: Operation) -> pd.DataFrame:
    """If you live in X, go to Y. A split area's shelters are listed from the nearest."""
    address = operation.open_shelters.set_index("shelter")["address"]
    trips = operation.assignments.sort_values("miles", kind="stable")
    where = trips["shelter"].map(address).astype(str)
    campus = campuses(operation.study).map(operation.study.shelters.set_index("id")["name"])
    trips = trips.assign(goal=trips["shelter"].map(campus).astype(str) + (", " + where).where(where != "", ""))
    goals = pd.Series({origin: _go_to(rows) for origin, rows in trips.groupby("origin")}, dtype=str)
    left = operation.unsheltered["origin"]
    goals = goals.reindex(goals.index.union(left.tolist()), fill_value="").astype(str)
    goals[goals == ""] = "NO PLACE YET: officials must name one"
    placed = trips.groupby("origin")["evacuees"].sum()
    for origin, out in operation.unsheltered.loc[left.isin(placed.index), ["origin", "people"]].to_numpy():
        room = f"NOT ENOUGH PLACES: only {people(placed[origin])} of {people(placed[origin] + out)} fit"
        goals[origin] = f"{room}, so officials must name another. {goals[origin]}"
    for origin in _groups_beside(operation.study, goals.index):
        goals[origin] = "NO PLACE YET: nobody is expected, so officials must name one"
    names = operation.study.origins.set_index("id")["name"][goals.index]
    return pd.DataFrame({"If you live in": names, "Go to": goals}).sort_values("If you live in", ignore_index=True)
