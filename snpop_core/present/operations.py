"""Describe one storm's shelter operations: the evacuation order, the shelters to open, and their supplies."""

import re

import numpy as np
import pandas as pd

from snpop_core.analysis import Operation
from snpop_core.analysis.operations.closures import CLOSURE_LABELS
from snpop_core.analysis.operations.deficit_difference import CAUSE_LABELS, difference_from_deficit
from snpop_core.analysis.operations.evacuation_order import storm_estimate
from snpop_core.analysis.operations.opening import puts_special_needs_first, ranks_by_exposure
from snpop_core.hazard.assumptions import turnout_ids
from snpop_core.hazard.evacuation import PLANNING
from snpop_core.present.deficit import including_groups
from snpop_core.present.headline import AVERAGE_TRIP_HELP, KeyFigure
from snpop_core.present.notice import areas_to_leave, zones_to_leave
from snpop_core.present.storms import shelter_use_label
from snpop_core.sources import starting_values
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL, PETS
from snpop_core.study.places.buildings import BUILDING_SEPARATOR, buildings_of
from snpop_core.study.places.campuses import campus_names, campuses
from snpop_core.study.places.groups import accepts_group, groups_of, label, served_by
from snpop_core.study.storms.turnouts import storm_families, turnouts_of
from snpop_core.words import HALF_UNIT, counted, listed, miles, people, sentences

DRAFT_NOTICE = "Draft for officials to approve. Not for release."
STAFF_NOTE = "Staffing assumes 6 staff per 100 evacuees, and at least 4 per building. It is not divided into shifts."
_LITERS_PER_GALLON = 3.785


def priority_rule_in_words(operation: Operation) -> str:
    """Explain who gets a space first when there are not enough spaces for everyone."""
    study = operation.study
    if ranks_by_exposure(study):
        rule = "people with pets come first, then the areas most exposed to surge, unless you set priorities"
    elif study.origins["priority"].nunique() > 1:
        rule = "the priority that you set for each area decides who comes first"
    else:
        rule = "the people who cost the most to move are unsheltered. To change that, set a priority for each area"
    if puts_special_needs_first(study, operation.scenario):
        rule = f"people with special needs come first in any shelter that accepts them. After that, {rule}"
    return f"When spaces run out, {rule}."


def forecast_note(study: Study, scenario: str) -> str:
    """Return the note on what was assumed in reading this storm's forecast, or "" if there is none."""
    drawn = study.hazard.drawn if study.hazard else ()
    return next((storm.note for storm in drawn if scenario in turnout_ids(storm.id, storm.turnouts)), "")


def _shelter_use_in_words(study: Study, scenario: str) -> str:
    """Say which level of shelter use a scenario has, and list its storm's other levels.

    Returns "" for a storm that was entered directly in the tables.
    """
    turnout = storm_families(study).at[scenario, "turnout"]
    ids = turnouts_of(study, scenario)
    if turnout == PLANNING:
        return "That figure comes from the planning rates."
    if not ids:
        return ""
    label = shelter_use_label(turnout).lower()
    if len(ids) == 1:
        return f"That figure is for {label} shelter use."
    demand = np.ceil(study.demand["evacuees"] - 1e-9).groupby(study.demand["scenario"]).sum()
    figures = ", ".join(f"{shelter_use_label(name).lower()} {people(demand.get(id, 0))}" for name, id in ids.items())
    estimates = f"That figure is for {label} shelter use. The estimates are: {figures}."
    return sentences(estimates, forecast_note(study, scenario))


def order_in_words(operation: Operation) -> str:
    """Describe the emergency manager's evacuation order, or say that none has been entered."""
    if operation.order is None:
        return "No evacuation order is entered, so demand is the estimate for this storm and the notice is a draft."
    parts = areas_to_leave(operation)
    if zones := zones_to_leave(operation):
        parts.insert(0, zones)
    if not parts:
        return "No evacuation is ordered."
    return f"The evacuation order covers {listed(parts)}, with about {people(operation.order.residents)} residents."


def demand_in_words(operation: Operation) -> str:
    """Say how many people are planned for, where that figure comes from, and how it compares with the estimate."""
    demand = f"The shelters are chosen for {counted(operation.demand, 'person', 'people')}."
    if operation.people is not None:
        demand += " The emergency manager entered that figure."
    elif operation.order is not None:
        demand += " That figure applies the planning rates to the evacuation order."
    else:
        return sentences(demand, _shelter_use_in_words(operation.study, operation.scenario))
    if estimate := storm_estimate(operation.study, operation.scenario):
        span = " to ".join(dict.fromkeys(people(count) for count in estimate))
        demand += f" The estimate based on the storm alone is {span} people."
    return sentences(demand, forecast_note(operation.study, operation.scenario))


def difference_in_words(operation: Operation) -> str:
    """Explain why the Deficit page counts a different number of unsheltered people. Return "" if the two agree."""
    difference = difference_from_deficit(operation)
    if difference is None:
        return ""
    return (
        f"The Deficit page counts {people(difference.deficit)} of {people(difference.demand)} people as unsheltered in "
        f"this storm, and this operation leaves {people(operation.unsheltered['people'].sum())} of "
        f"{people(operation.demand)}. They differ because {listed([CAUSE_LABELS[key] for key in difference.causes])}."
    )


def _unsheltered_groups(operation: Operation) -> str:
    unsheltered = operation.unsheltered
    group = groups_of(operation.study).set_axis(operation.study.origins["id"])
    counts = unsheltered["people"].groupby(unsheltered["origin"].map(group)).sum().drop(GENERAL, errors="ignore")
    return including_groups(counts.map(people).items())


def sites_of(study: Study, buildings: pd.DataFrame) -> pd.DataFrame:
    """Combine an operation's open or backup buildings by `number`, which the buildings of one campus share."""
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
    """Return the open shelters as every screen and printout counts them, with one row and one `number` per campus."""
    return sites_of(operation.study, operation.open_shelters)


def closed_sites(operation: Operation) -> dict[str, list[str]]:
    """Return the names of closed campuses, and of closed buildings on open campuses, by the reason for closing."""
    closed = pd.concat([operation.closed_shelters, operation.closed_buildings])
    names = {words: sorted(closed.loc[closed["reason"] == reason, "name"]) for reason, words in CLOSURE_LABELS.items()}
    return {words: found for words, found in names.items() if found}


def overrides_in_words(operation: Operation) -> list[str]:
    """Return a warning for each shelter that the emergency manager opened although it would otherwise be closed."""
    overridden = operation.open_shelters.query("overrides != ''").drop_duplicates(["number", "overrides"])
    names = campus_names(operation.study)
    return [
        f"{CLOSURE_LABELS[site.overrides]}: {names[site.shelter]}. It was opened manually anyway."
        for site in overridden.itertuples()
    ]


def arrivals(operation: Operation) -> dict[int, dict[str, int]]:
    """Return, by each open shelter's number, the people assigned to it from each area, the largest group first."""
    trips = operation.assignments
    number = trips["shelter"].map(operation.open_shelters.set_index("shelter")["number"])
    return {
        site: trips[number == site].groupby("origin_name")["evacuees"].sum().sort_values(ascending=False).to_dict()
        for site in operation.open_shelters["number"].unique()
    }


def _with_word_building(names: str) -> str:
    """Put "Building" before each building number, because "3 Classroom" reads as a count of classrooms."""
    return re.sub(rf"(^|{BUILDING_SEPARATOR})(?=\d+[A-Za-z]?\b)", r"\1Building ", names)


def buildings_to_open(operation: Operation) -> dict[int, list[str]]:
    """Return, by each open shelter's number, the buildings to open, with the people in each if there are several."""
    study = operation.study
    opened = operation.open_shelters
    own_names = opened["shelter"].map(buildings_of(study.shelters).map(_with_word_building))
    is_part = opened["name"] != opened["shelter"].map(campus_names(study))
    names = own_names.mask((own_names == "") & is_part, opened["name"])
    found: dict[int, list[str]] = {number: [] for number in opened["number"]}
    for building, name in zip(opened.itertuples(), names, strict=True):
        if name:
            assigned = f": {counted(building.evacuees, 'person', 'people')}" if is_part[building.Index] else ""
            found[building.number].append(name + assigned)
    return found


def partial_openings(operation: Operation) -> dict[int, str]:
    """Return, by shelter number, a note for each campus that opens only some of its buildings."""
    study = operation.study
    shelters = study.shelters.set_index("id")
    opened = operation.open_shelters["shelter"]
    is_open = shelters.index.isin([*opened, *shelters["upgrades"][opened]])  # A retrofit opens in its building's place.
    unopened = shelters[~is_open & (shelters["kind"] != "candidate") & (shelters["status"] != "exclude")]
    campus = campuses(study)
    unopened_spaces = unopened["capacity"].groupby(campus).sum()
    pet_buildings = shelters.index[accepts_group(study, PETS)]
    campuses_with_pet_building_shut = set(campus[unopened.index.intersection(pet_buildings)])
    notes = {}
    for site in open_sites(operation).itertuples():
        if more := unopened_spaces.get(campus[site.id], 0):
            spaces = f"{people(site.places)} of {people(site.places + more)} spaces"
            notes[site.number] = f"Only some buildings open ({spaces})"
            if campus[site.id] in campuses_with_pet_building_shut and PETS not in site.serves.split("+"):
                notes[site.number] += ", and not the one that takes pets"
    return notes


def group_tags(serves: str) -> list[str]:
    """Return tags such as "Pets" or "Special needs only" for a shelter's `serves` value."""
    groups = dict.fromkeys(serves.split("+"))
    tags = [label(group) for group in groups if group != GENERAL]
    if GENERAL in groups:
        return tags
    return [f"{listed(tags)} only"]


def operation_headline(operation: Operation) -> tuple[str, list[KeyFigure]]:
    """Return the headline that says how many shelters to open, and the key figures that go beside it."""
    sites = open_sites(operation)
    trips = operation.assignments
    unsheltered = operation.unsheltered["people"].sum()
    sheltered = sites["evacuees"].sum()
    which = counted(len(sites), "shelter") if operation.plan.ids else f"{len(sites):,} of today's shelters"
    action = f"open {which} for {counted(sheltered, 'person', 'people')}"
    if unsheltered:
        action += f". {counted(unsheltered, 'person is', 'people are')} unsheltered{_unsheltered_groups(operation)}"
    elif not sheltered:
        action = "nobody needs a shelter"
    storm = operation.study.scenarios.set_index("id").at[operation.scenario, "name"]
    sentence = sentences(f"{storm}: {action}.", "This assumes that the plan is built." if operation.plan.ids else "")
    figures = [KeyFigure("Staff", people(sites["staff"].sum()), STAFF_NOTE)]
    if sheltered:
        average = trips["miles"] @ trips["evacuees"] / sheltered
        figures.append(KeyFigure("Average trip", miles(average), AVERAGE_TRIP_HELP))
    return sentence, figures


def supply_period_in_words(study: Study) -> str:
    """Say how long a stay the supply amounts cover. The number of days is known only for the starting values."""
    amounts, assumed = (
        set(zip(table["id"], table["per_evacuee"], strict=True))
        for table in (study.resources, starting_values.RESOURCES)
    )
    if amounts <= assumed:
        return "The supply amounts are assumed, and cover three days."
    return "The supplies cover the whole stay, at the amounts per evacuee in the study's Resources table."


def supply_needs(operation: Operation) -> dict[int, list[str]]:
    """Return the supplies that each open shelter needs, as lines of text, by the shelter's number.

    A study with no resources gets the assumed amounts of water, meals and cots.
    """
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
            amount += f" ({people(evacuees * resource['per_evacuee'] / _LITERS_PER_GALLON)} US gallons)"
        if missing >= HALF_UNIT:
            amount += f" ({people(missing)} short)"
        return amount

    return {
        site.number: [line(site.number, site.evacuees, resource) for _, resource in resources.iterrows()]
        for site in open_sites(operation).itertuples()
    }
