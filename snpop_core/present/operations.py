"""One storm's orders in plain words."""

import numpy as np
import pandas as pd

from snpop_core.analysis import Operation
from snpop_core.analysis.operations.opening import puts_special_needs_first, ranks_by_exposure
from snpop_core.hazard.assumptions import turnout_ids
from snpop_core.hazard.evacuation import PLANNING
from snpop_core.present.headline import KeyFigure
from snpop_core.present.shortfall import among
from snpop_core.present.storms import TURNOUT_ORDER, families
from snpop_core.sources import starting
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.campuses import building_names, campuses
from snpop_core.study.places.groups import groups_of, label, served_by
from snpop_core.words import counted, listed, miles, people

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
    turnout = families(study).at[scenario, "turnout"]
    ids = turnouts_of(study, scenario)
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
    left = operation.unsheltered
    group = groups_of(operation.study).set_axis(operation.study.origins["id"])
    counts = left["people"].groupby(left["origin"].map(group)).sum().drop(GENERAL, errors="ignore")
    return among(counts.map(people).items())


def _sites(study: Study, buildings: pd.DataFrame) -> pd.DataFrame:
    shelters = study.shelters.set_index("id")
    served = served_by(study).set_axis(shelters.index)
    buildings = buildings.assign(
        name=buildings["shelter"].map(campuses(study)).map(shelters["name"]),
        address=buildings["address"].replace("", None),
        serves=buildings["shelter"].map(served),
    )
    sites = buildings.groupby("number", as_index=False).agg(
        id=("shelter", "first"),
        **{column: (column, "first") for column in ("name", "address", "lat", "lon")},
        **{column: (column, "sum") for column in ("evacuees", "places", "staff")},
        serves=("serves", "+".join),
    )
    return sites.assign(address=sites["address"].fillna(""))


def open_sites(operation: Operation) -> pd.DataFrame:
    """The shelters as every screen and sheet counts them: a campus's open buildings are one, with one `number`."""
    return _sites(operation.study, operation.open_shelters)


def next_sites(operation: Operation) -> pd.DataFrame:
    """The same of those that open next. More buildings of an open campus have its number."""
    return _sites(operation.study, operation.next_shelters)


def closed_buildings(operation: Operation) -> list[str]:
    """The names of today's shelters that the storm leaves with no places."""
    study = operation.study
    outages = study.outages[(study.outages["scenario"] == operation.scenario) & (study.outages["available"] == 0)]
    standing = study.shelters["id"][study.shelters["kind"] != "candidate"]
    return building_names(study)[standing[standing.isin(outages["site"])]].unique().tolist()


def group_tags(serves: str) -> list[str]:
    """Such as “Pets”, or “Special needs only”."""
    groups = dict.fromkeys(serves.split("+"))
    tags = [label(group) for group in groups if group != GENERAL]
    if GENERAL in groups:
        return tags
    return [f"{listed(tags)} only"]


def operation_headline(operation: Operation) -> tuple[str, list[KeyFigure]]:
    sites = open_sites(operation)
    trips = operation.assignments
    left = operation.unsheltered["people"].sum()
    sheltered = sites["evacuees"].sum()
    which = counted(len(sites), "shelter") if operation.plan.ids else f"{len(sites):,} of today's shelters"
    story = f"open {which} for {counted(sheltered, 'person', 'people')}"
    if left:
        story += f"; {people(left)} have no place{_groups_left(operation)}"
    elif not sheltered:
        story = "nobody needs a shelter"
    sentence = f"{storm_name(operation)}: {story}."
    if operation.plan.ids:
        sentence += " That is once the plan is built."
    figures = [
        KeyFigure("Staff", people(sites["staff"].sum()), "Assumed: 6 for each 100 people, and at least 4 a building.")
    ]
    if sheltered:
        average = trips["miles"] @ trips["evacuees"] / sheltered
        figures.append(KeyFigure("Average trip", miles(average), "From home to shelter."))
    return sentence, figures


def needs(operation: Operation) -> dict[str, list[str]]:
    """Each open shelter's supplies, by its id. A study with no resources gets the assumed water, meals and cots."""
    study = operation.study
    short = operation.supplies.set_index(["shelter", "resource"])["shortage"]
    resources = study.resources if len(study.resources) else starting.with_supplies(study).resources

    def line(shelter: str, evacuees: int, resource: pd.Series) -> str:
        missing = short.get((shelter, resource["id"]), 0)
        unit = "" if resource["unit"].casefold() == resource["name"].casefold() else resource["unit"]
        amount = f"{resource['name']}: {people(evacuees * resource['per_evacuee'])} {unit}".strip()
        if unit.casefold() in ("litres", "liters"):
            amount += f" ({people(evacuees * resource['per_evacuee'] / _LITRES_A_GALLON)} US gallons)"
        if missing >= 0.5:
            amount += f" ({people(missing)} short)"
        return amount

    return {
        site.shelter: [line(site.shelter, site.evacuees, resource) for _, resource in resources.iterrows()]
        for site in operation.open_shelters.itertuples()
    }
