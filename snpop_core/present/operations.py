"""One storm's shelter operations in plain words."""

import numpy as np
import pandas as pd

from snpop_core.analysis import Operation
from snpop_core.analysis.operations.closures import CLOSURE_LABELS
from snpop_core.analysis.operations.deficit_difference import CAUSE_LABELS, difference_from_deficit
from snpop_core.analysis.operations.evacuation_order import storm_estimate
from snpop_core.analysis.operations.opening import puts_special_needs_first, ranks_by_exposure
from snpop_core.hazard.assumptions import turnout_ids
from snpop_core.hazard.evacuation import PLANNING
from snpop_core.present.deficit import among
from snpop_core.present.headline import ONCE_BUILT, KeyFigure
from snpop_core.present.notice import areas_to_leave, zones_to_leave
from snpop_core.present.storms import turnout_label
from snpop_core.sources import starting_values
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import buildings_of
from snpop_core.study.places.campuses import campus_names
from snpop_core.study.places.groups import groups_of, label, served_by
from snpop_core.study.storms.turnouts import families, turnouts_of
from snpop_core.words import HALF_UNIT, counted, listed, miles, people, sentences

DRAFT = "Draft for officials to approve. Not for release."
_LITERS_A_GALLON = 3.785


def who_is_left(operation: Operation) -> str:
    study = operation.study
    if ranks_by_exposure(study):
        rule = "pets come first, then the areas that evacuate first for surge, unless you set priorities"
    elif study.origins["priority"].nunique() > 1:
        rule = "the origins' priorities say who comes first"
    else:
        rule = "those who cost the most to move are unsheltered. Set the origins' priorities to choose"
    if puts_special_needs_first(study, operation.scenario):
        rule = f"special needs come first in any shelter that takes them. Of the rest, {rule}"
    return f"Where spaces run out, {rule}."


def forecast_note(study: Study, scenario: str) -> str:
    """What was taken or assumed in reading this storm's forecast, if anything."""
    drawn = study.hazard.drawn if study.hazard else ()
    return next((storm.note for storm in drawn if scenario in turnout_ids(storm.id, storm.turnouts)), "")


def _turnout_in_words(study: Study, scenario: str) -> str:
    """Which turnout a run is for, and the storm's range. A plain table has nothing to say."""
    turnout = families(study).at[scenario, "turnout"]
    ids = turnouts_of(study, scenario)
    if turnout == PLANNING:
        return "It comes from the planning rates."
    if not ids:
        return ""
    label = turnout_label(turnout).lower()
    if len(ids) == 1:
        return f"For {label} turnout."
    coming = np.ceil(study.demand["evacuees"] - 1e-9).groupby(study.demand["scenario"]).sum()
    figures = ", ".join(f"{turnout_label(name).lower()} {people(coming.get(id, 0))}" for name, id in ids.items())
    return f"For {label} turnout. People who may come: {figures}. {forecast_note(study, scenario)}".strip()


def order_in_words(operation: Operation) -> str:
    """The manager's evacuation order, or that none has been given."""
    if operation.order is None:
        return "No order has been entered, so these figures use the storm's own evacuees and the notice is a draft."
    parts = areas_to_leave(operation)
    if zones := zones_to_leave(operation):
        parts.insert(0, zones)
    if not parts:
        return "No evacuation is ordered."
    return f"The order covers {listed(parts)}, with about {people(operation.order.residents)} residents."


def demand_in_words(operation: Operation) -> str:
    """How many people are planned for, where that figure comes from, and the storm's own estimate beside it."""
    demand = f"The shelters are chosen for {counted(operation.demand, 'person', 'people')}."
    if operation.people is not None:
        demand += " That is the manager's own figure."
    elif operation.order is not None:
        demand += " That figure applies the planning rates to the order."
    else:
        return sentences(demand, _turnout_in_words(operation.study, operation.scenario))
    if estimate := storm_estimate(operation.study, operation.scenario):
        span = " to ".join(dict.fromkeys(people(count) for count in estimate))
        demand += f" The storm's own estimate is {span} people."
    return sentences(demand, forecast_note(operation.study, operation.scenario))


def difference_in_words(operation: Operation) -> str:
    """Why the deficit view counts a different number of unsheltered people, or nothing where the two agree."""
    difference = difference_from_deficit(operation)
    if difference is None:
        return ""
    return (
        f"The deficit view leaves {people(difference.deficit)} of {people(difference.demand)} people unsheltered in "
        f"this storm, and this operation leaves {people(operation.unsheltered['people'].sum())} of "
        f"{people(operation.demand)}. They differ because {listed([CAUSE_LABELS[key] for key in difference.causes])}."
    )


def _groups_left(operation: Operation) -> str:
    left = operation.unsheltered
    group = groups_of(operation.study).set_axis(operation.study.origins["id"])
    counts = left["people"].groupby(left["origin"].map(group)).sum().drop(GENERAL, errors="ignore")
    return among(counts.map(people).items())


def sites_of(study: Study, buildings: pd.DataFrame) -> pd.DataFrame:
    """Sum up an operation's open or next buildings by their `number`, which the buildings of one campus share."""
    served = served_by(study).set_axis(study.shelters["id"])
    buildings = buildings.assign(
        name=buildings["shelter"].map(campus_names(study)),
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
    return sites_of(operation.study, operation.open_shelters)


def closed_sites(operation: Operation) -> dict[str, list[str]]:
    """The names of the closed campuses, and of closed buildings on open campuses, under each reason's label."""
    closed = pd.concat([operation.closed_shelters, operation.closed_buildings])
    names = {words: sorted(closed.loc[closed["reason"] == reason, "name"]) for reason, words in CLOSURE_LABELS.items()}
    return {words: found for words, found in names.items() if found}


def overrides_in_words(operation: Operation) -> list[str]:
    """A warning for each shelter that the manager opened although it would otherwise be closed."""
    overridden = operation.open_shelters.query("overrides != ''").drop_duplicates(["number", "overrides"])
    names = campus_names(operation.study)
    return [
        f"{CLOSURE_LABELS[site.overrides]}: {names[site.shelter]}. It is open only because the manager opened it."
        for site in overridden.itertuples()
    ]


def arrivals(operation: Operation) -> dict[int, dict[str, int]]:
    """By each open shelter's number, the people assigned to it from each area, the most first."""
    trips = operation.assignments
    number = trips["shelter"].map(operation.open_shelters.set_index("shelter")["number"])
    return {
        site: trips[number == site].groupby("origin_name")["evacuees"].sum().sort_values(ascending=False).to_dict()
        for site in operation.open_shelters["number"].unique()
    }


def buildings_to_open(operation: Operation) -> dict[int, list[str]]:
    """By each open shelter's number, the buildings to open there, with the people in each if it has several."""
    study = operation.study
    opened = operation.open_shelters
    own_names = opened["shelter"].map(buildings_of(study.shelters))
    is_part = opened["name"] != opened["shelter"].map(campus_names(study))
    names = own_names.mask((own_names == "") & is_part, opened["name"])
    found: dict[int, list[str]] = {number: [] for number in opened["number"]}
    for building, name in zip(opened.itertuples(), names, strict=True):
        if name:
            found[building.number].append(f"{name}: {people(building.evacuees)}" if is_part[building.Index] else name)
    return found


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
        story += f"; {counted(left, 'is', 'are')} unsheltered{_groups_left(operation)}"
    elif not sheltered:
        story = "nobody needs a shelter"
    storm = operation.study.scenarios.set_index("id").at[operation.scenario, "name"]
    sentence = sentences(f"{storm}: {story}.", ONCE_BUILT if operation.plan.ids else "")
    figures = [
        KeyFigure("Staff", people(sites["staff"].sum()), "Assumed: 6 for each 100 people, and at least 4 a building.")
    ]
    if sheltered:
        average = trips["miles"] @ trips["evacuees"] / sheltered
        figures.append(KeyFigure("Average trip", miles(average), "From home to shelter."))
    return sentence, figures


def needs(operation: Operation) -> dict[int, list[str]]:
    """Each open shelter's supplies, by its number. A study with no resources gets the assumed water, meals and cots."""
    study = operation.study
    supplies = operation.supplies
    numbers = supplies["shelter"].map(operation.open_shelters.set_index("shelter")["number"])
    short = supplies["shortage"].groupby([numbers, supplies["resource"]]).sum()
    resources = study.resources if len(study.resources) else starting_values.with_supplies(study).resources

    def line(number: int, evacuees: int, resource: pd.Series) -> str:
        missing = short.get((number, resource["id"]), 0)
        unit = "" if resource["unit"].casefold() == resource["name"].casefold() else resource["unit"]
        amount = f"{resource['name']}: {people(evacuees * resource['per_evacuee'])} {unit}".strip()
        if unit.casefold() in ("litres", "liters"):
            amount += f" ({people(evacuees * resource['per_evacuee'] / _LITERS_A_GALLON)} US gallons)"
        if missing >= HALF_UNIT:
            amount += f" ({people(missing)} short)"
        return amount

    return {
        site.number: [line(site.number, site.evacuees, resource) for _, resource in resources.iterrows()]
        for site in open_sites(operation).itertuples()
    }
