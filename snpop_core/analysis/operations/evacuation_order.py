"""Read or suggest an evacuation order, and estimate the shelter demand that follows from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import Hazard, design_category, turnout_ids
from snpop_core.hazard.evacuation import summing_to
from snpop_core.hazard.exposure import Exposure
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.hazard.surge.zones import NO_ZONE, zone_name
from snpop_core.hazard.turnout.planning import RATE_COLUMNS, default_rates
from snpop_core.study import Study
from snpop_core.study.derived.groups import places_of_groups
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of
from snpop_core.study.storms.closing import order_categories
from snpop_core.study.storms.location_checks import place_tables, residents_of
from snpop_core.study.storms.turnouts import turnouts_of
from snpop_core.study.storms.updating import origins_of
from snpop_core.words import first_few

_CATEGORY_OF_CLASS = {"storm": 0, "hurricane": 2, "intense": 4}  # assumed, for storms that give only a class
_UNSTATED_CATEGORY = 3  # assumed, for a storm that does not say its category
# Assumed limits on the share of an area's residents whose homes may flood. An area below the first is never suggested
# for evacuation, and an area at or above the second always is.
_MIN_SHARE_TO_SUGGEST = 0.25
_SHARE_ALWAYS_SUGGESTED = 0.5
_MAX_PEOPLE = 1e9  # the largest shelter demand that the manager may enter


@dataclass(frozen=True)
class EvacuationOrder:
    """The zones and whole areas (origin ids) under an evacuation order, and how many residents live in them."""

    zones: tuple[str, ...] = ()
    origins: tuple[str, ...] = ()
    residents: float = 0.0


def zone_names(study: Study) -> list[str]:
    """Return the study's evacuation zones, in the order in which they are evacuated."""
    categories = study.hazard.zones.categories if study.hazard and study.hazard.zones else {}
    return sorted(categories, key=lambda name: (categories[name], name))


def area_ids(study: Study) -> pd.Series:
    """Return the id of the area that each origin belongs to. A group's row belongs to its area's row."""
    origins = study.origins.assign(group=groups_of(study))
    ids = origins["id"]
    is_general = origins["group"] == GENERAL
    by_id = ids.map(places_of_groups(origins.set_index("id")).to_dict()).astype(str)
    by_position = ids.where(is_general).groupby([origins["lat"], origins["lon"]]).transform("first")
    return by_id.fillna(by_position.mask(is_general)).fillna(ids).astype(str)


def _exposure(study: Study) -> Exposure:
    """Return who lives in each zone. The surge map is ignored, because an order covers all of a zone's residents."""
    hazard = study.hazard or Hazard()
    return Exposure(origins_of(place_tables(study), hazard), hazard.zones)


def _area_named(study: Study, name: str) -> str:
    """Return the id of the area that has this id or name. Raise StudyError unless exactly one does."""
    origins = study.origins
    areas = area_ids(study)
    found = areas[origins["id"] == name]
    if found.empty:
        found = areas[
            origins["name"].str.casefold().eq(name.casefold()) | origins["id"].str.casefold().eq(name.casefold())
        ]
    if found.nunique() > 1:
        raise refusal(f"Several areas are named {quoted(name)}.", f"Give their ids: {', '.join(found.unique())}.")
    if found.empty:
        choices = [f"{area.id} ({area.name})" for area in origins[origins["id"] == areas].itertuples()]
        zones = f"a zone ({', '.join(zone_names(study))}), " if zone_names(study) else ""
        fix = f"Give {zones}{NO_ZONE}, or an area's id or name: {first_few(choices, 12)}."
        raise refusal(f"There is no evacuation zone or area named {quoted(name)}.", fix)
    return str(found.iloc[0])


def _shares_under_order(study: Study, order: EvacuationOrder) -> np.ndarray:
    """Return the share of each origin's residents under the order, with a column for each row of the planning rates."""
    residents = _exposure(study).residents
    shares = np.zeros_like(residents.by_category)
    if study.hazard and study.hazard.zones:
        for zone in order.zones:
            shares[:, study.hazard.zones.categories[zone] - 1] += residents.by_zone[zone].to_numpy()
    is_whole = area_ids(study).isin(order.origins).to_numpy()
    shares[is_whole] = residents.by_category[is_whole]
    return shares


def read_order(study: Study, names: Sequence[str]) -> EvacuationOrder:
    """Return the order for these zones and areas. An empty list, or "none", means that nobody is under an order."""
    names = [name.strip() for name in ([names] if isinstance(names, str) else names)]
    named = [name for name in names if name.casefold() != NO_ZONE]
    if named and len(named) < len(names):
        raise refusal(f"The order names both {NO_ZONE} and {quoted(named[0])}.", "Give one or the other.")
    known_zones = {zone.casefold(): zone for zone in zone_names(study)}
    origin_names = {*study.origins["id"], *study.origins["name"]}
    zones, areas = set(), set()
    for name in named:
        zone = known_zones.get(name.casefold())
        if zone is None and name not in origin_names:
            zone = known_zones.get(zone_name(name).casefold())  # such as "Zone A"
        if zone:
            zones.add(zone)
        else:
            areas.add(_area_named(study, name))
    order = EvacuationOrder(
        tuple(zone for zone in zone_names(study) if zone in zones),
        tuple(id for id in study.origins["id"] if id in areas),
    )
    residents = _exposure(study).population @ _shares_under_order(study, order).sum(axis=1)
    return replace(order, residents=float(residents))


def is_advisory(study: Study, scenario: str) -> bool:
    """Return whether the storm was read from a forecast advisory."""
    drawn = study.hazard.drawn if study.hazard else ()
    return any(len(storm.turnouts) > 1 and scenario in turnout_ids(storm.id, storm.turnouts) for storm in drawn)


def storm_evacuees(study: Study, scenario: str) -> np.ndarray:
    """Return the storm's own evacuees from each origin, rounded up to whole people."""
    rows = study.demand[study.demand["scenario"] == scenario].set_index("origin")
    return np.ceil(rows["evacuees"].reindex(study.origins["id"], fill_value=0).to_numpy(float) - 1e-9).clip(min=0)


def storm_estimate(study: Study, scenario: str) -> tuple[float, float] | None:
    """Return the storm's own shelter demand at low and high shelter use, or None if it has only one estimate."""
    totals = [float(storm_evacuees(study, id).sum()) for id in turnouts_of(study, scenario).values()]
    return (min(totals), max(totals)) if len(totals) > 1 else None


def _at_highest_shelter_use(study: Study, scenario: str) -> np.ndarray:
    """Return the storm's own evacuees at the highest shelter use that the study has for it."""
    return storm_evacuees(study, next(reversed(turnouts_of(study, scenario).values()), scenario))


def _in_counties_with(study: Study, people: np.ndarray) -> np.ndarray:
    """Return whether each origin's county holds any of these people. Origins outside the US count as one county."""
    county = pd.factorize(regions.counties_of(study.origins))[0]
    return np.bincount(county, people)[county] > 0


def planning_categories(study: Study, scenario: str) -> np.ndarray:
    """Return the category to plan for at each origin. It is 0 where no hurricane is expected.

    An advisory is planned for one category above its forecast in every county that it threatens, because its
    track and strength are uncertain. That margin is assumed, and is common practice among emergency managers.
    """
    categories = order_categories(study, scenario)
    if categories is None:
        stated = study.scenarios.set_index("id")["category"][scenario]
        by_class = _CATEGORY_OF_CLASS.get(stated.casefold(), _UNSTATED_CATEGORY)
        category = max(map(int, re.findall("[1-5]", stated)), default=by_class)
        return category * _in_counties_with(study, storm_evacuees(study, scenario))
    if is_advisory(study, scenario):
        is_threatened = _in_counties_with(study, _at_highest_shelter_use(study, scenario))
        return np.minimum(categories + is_threatened, max(CATEGORIES))
    return categories


def suggested_order(study: Study, scenario: str) -> list[str]:
    """Return the zones that the storm's category evacuates, or without zones the ids of areas that may flood."""
    categories = planning_categories(study, scenario)
    hazard = study.hazard or Hazard()
    if hazard.zones:
        by_zone = _exposure(study).residents.by_zone
        strongest = {zone: categories[by_zone[zone] > 0].max(initial=0) for zone in zone_names(study)}
        return [zone for zone, category in strongest.items() if hazard.zones.categories[zone] <= category]
    # Add the most exposed areas until they hold as many residents as this storm would put under an evacuation order.
    share = residents_of(study).ordered_out(categories)
    population = study.origins["population"].fillna(0).to_numpy(float)
    ranked = np.argsort(-share, kind="stable")
    residents_before = np.cumsum(population[ranked]) - population[ranked]
    must_leave = share >= _SHARE_ALWAYS_SUGGESTED
    must_leave[ranked] |= (residents_before < population @ share) & (share[ranked] >= _MIN_SHARE_TO_SUGGEST)
    if hazard.leaving:
        must_leave |= categories >= hazard.leaving.from_category
    return area_ids(study)[must_leave].unique().tolist()


def _at_planning_rates(study: Study, scenario: str, order: EvacuationOrder) -> np.ndarray:
    """Return each origin's evacuees in whole people. An origin with no population keeps the storm's own figure."""
    hazard = study.hazard or Hazard()
    exposure = _exposure(study)
    table = (default_rates() if hazard.rates is None else hazard.rates)[RATE_COLUMNS].to_numpy(float)
    categories = planning_categories(study, scenario)
    column = np.maximum(categories, 1) - 1
    rates = table[:, column].T
    # The rates assume each category's usual order. Residents who are ordered to leave earlier than usual get the rate
    # of the last zone that usually leaves. Those who are not ordered to leave as usual get the rate for residents
    # outside all zones.
    usually_leaves = np.arange(NEVER) <= column[:, None]
    ordered_rates = np.where(usually_leaves, rates, table[column, column][:, None])
    other_rates = np.where(usually_leaves, rates[:, -1:], rates)
    ordered = _shares_under_order(study, order)
    if design_category(scenario):
        is_reached = categories > 0
    else:
        is_reached = _in_counties_with(study, _at_highest_shelter_use(study, scenario) + ordered.sum(axis=1))
    other_rates[~is_reached] = 0  # a storm creates no demand in distant areas
    others = (exposure.residents.by_category - ordered).clip(min=0)
    people = exposure.people * (ordered * ordered_rates + others * other_rates).sum(axis=1)
    people = exposure.whole(np.minimum(people, exposure.population) * hazard.scale)
    return np.where(study.origins["population"].isna(), storm_evacuees(study, scenario), people)


def _scaled_to(study: Study, people: float, evacuees: np.ndarray) -> np.ndarray:
    """Scale the evacuees to exactly this many whole people. Each group keeps its share."""
    if not 0 <= people <= _MAX_PEOPLE:
        raise refusal("The number of people to shelter is out of range.", "Give a number from 0 to one billion.")
    if round(people) == 0:
        return np.zeros(len(evacuees))
    weights = evacuees if evacuees.any() else study.origins["population"].fillna(0).to_numpy(float)
    if not weights.any():
        fix = "Give each origin a population, or give this storm some evacuees."
        raise refusal(
            "The number of people to shelter cannot be divided among areas, because no area has a population "
            "or evacuees.",
            fix,
            "origins.csv",
        )
    group = pd.factorize(groups_of(study))[0]
    scaled = np.zeros(len(weights))
    for code, total in enumerate(summing_to(round(people), np.bincount(group, weights))):
        if total:
            scaled[group == code] = summing_to(total, weights[group == code])
    return scaled


def evacuees_under(study: Study, scenario: str, order: EvacuationOrder | None, people: float | None) -> np.ndarray:
    """Return each origin's evacuees in whole people, using the manager's order and own demand figure, if given."""
    if order and people is None and study.origins["population"].isna().all():
        raise refusal(
            "The planning rates need each origin's population, and this study has none.",
            "Fill in the population column, or give your own number of people to shelter (--people).",
            "origins.csv",
        )
    evacuees = _at_planning_rates(study, scenario, order) if order else storm_evacuees(study, scenario)
    return evacuees if people is None else _scaled_to(study, people, evacuees)


def ordered_demand(study: Study, scenario: str, order: Sequence[str]) -> float:
    """Return the shelter demand, in people, that the planning rates give under this order."""
    return float(evacuees_under(study, scenario, read_order(study, order), None).sum())
