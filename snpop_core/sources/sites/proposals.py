"""Propose candidate sites (new shelters at towns, and retrofits) on ground that is safe in every hurricane."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import MILES_PER_DEGREE, great_circle_miles, nearest
from snpop_core.geo.shore import ground
from snpop_core.geo.towns import towns
from snpop_core.geo.zips import zip_areas
from snpop_core.hazard.assumptions import design_id
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.hazard.surge.unsafe_ground import may_be_proposed
from snpop_core.sources import costs, starting_values
from snpop_core.sources.groups import with_group_sites
from snpop_core.sources.sites.placing import as_candidates, retrofits_of, with_sites
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import is_expansion, is_school
from snpop_core.study.places.groups import accepts_group, has_groups
from snpop_core.study.storms.closing import closed_by
from snpop_core.study.storms.coverage import surge_note
from snpop_core.study.storms.location_checks import ground_of, site_safety
from snpop_core.study.storms.standards import leaving_of
from snpop_core.words import counted

# The minimum distances between sites, tried in turn, so that a state's sites spread out and a county still gets enough.
_SPACING_MILES = (12, 6, 2.5)
_MIN_SPACING_MILES = 1.0  # the minimum distance when a region needs more sites than it has towns
_DEFAULT_SEARCH_MILES = 25
_MIN_MILES_FROM_SHORE = 1.5
_INLAND_MILES = 50  # assumed: how far from the region and the shore evacuees go when no host counties are named
_LARGE_TOWN_POPULATION = 10_000  # assumed: people in a ZIP area that has room for several sites
_OFFSET_MILES = 1.5  # how far from a large town's center its extra sites are placed
_SAME_SPOT_MILES = 0.01
_OFFSET_DIRECTIONS = {"north": (1, 0), "east": (0, 1), "south": (-1, 0), "west": (0, -1)}  # as (north, east)
_PROPOSED_AS_HOST_COLUMN = "proposed_as_host"  # a descriptive column: "yes" at a town proposed for a full evacuation
_MILITARY_BASE_PATTERN = r"\b(?:AFB|NAS|Air Force|Naval|Air Station)\b"  # counties cannot build on bases
TOWNS_NOTE_TOPIC = "Candidates at towns"
RETROFITS_NOTE_TOPIC = "Retrofits"


def with_proposed(study: Study, sites: pd.DataFrame) -> Study:
    """Add candidate sites, and let them accept the study's groups."""
    study = with_sites(study, sites)
    return with_group_sites(study) if has_groups(study) else study


def _possible_locations() -> pd.DataFrame:
    """Return every location where a site could be proposed, in order of preference.

    Towns come first, largest first, and then ZIP areas. Last come the points north, east, south and west of each large
    ZIP area, for which the column `around` is true.
    """
    zips = zip_areas().sort_values("population", ascending=False, kind="stable").query("population >= 1000")
    zips = zips.assign(name=zips["town"] + " " + zips["id"])
    large = zips[zips["population"] >= _LARGE_TOWN_POPULATION]
    step = _OFFSET_MILES / MILES_PER_DEGREE
    sides = [
        large.assign(
            name=large["name"] + f" {side}",
            lat=(large["lat"] + north * step).round(4),
            lon=(large["lon"] + east * step / np.cos(np.radians(large["lat"]))).round(4),
        )
        for side, (north, east) in _OFFSET_DIRECTIONS.items()
    ]
    parts = [pd.concat([towns(), zips]).assign(around=False), pd.concat(sides).assign(around=True)]
    locations = pd.concat(parts, ignore_index=True)[["name", "lat", "lon", "around"]]
    return locations[~locations["name"].str.contains(_MILITARY_BASE_PATTERN, case=False)]


def stays_open(study: Study, sites: pd.DataFrame) -> np.ndarray:
    """Return whether each site, if built, would be open in every design storm that evacuates the whole region."""
    leaving = leaving_of(study)
    stays = np.ones(len(sites), bool)
    if leaving is None or sites.empty:
        return stays
    tried = as_candidates(study, sites).assign(capacity=1.0)
    trial = study.with_table("shelters", pd.concat([study.shelters, tried]))
    for storm in {design_id(n) for n in CATEGORIES if n >= leaving.from_category} & set(study.scenarios["id"]):
        stays &= closed_by(trial, storm)[tried["id"]].eq("").to_numpy()
    return stays


def _miles_from_origins(study: Study, locations: pd.DataFrame) -> np.ndarray:
    return nearest(locations["lat"], locations["lon"], study.origins["lat"], study.origins["lon"])[0]


def can_receive_evacuees(study: Study, locations: pd.DataFrame) -> np.ndarray:
    """Return whether evacuees could go to each location when the whole region evacuates.

    The location must be in a host county or, if no host counties are named, far inland. If the study has no full
    evacuation, every location qualifies.
    """
    leaving = leaving_of(study)
    if leaving is None or locations.empty:
        return np.ones(len(locations), bool)
    if leaving.hosts:
        return regions.county_ids(locations["lat"], locations["lon"]).isin(leaving.hosts).to_numpy()
    inland = ground(locations["lat"], locations["lon"])["miles"].to_numpy() >= _INLAND_MILES
    return inland & (_miles_from_origins(study, locations) >= _INLAND_MILES)


def usable_by_evacuees(study: Study, sites: pd.DataFrame) -> pd.DataFrame:
    """Return the sites inside the region or, if the whole region evacuates, the sites that can receive its evacuees."""
    if leaving_of(study):
        return sites[can_receive_evacuees(study, sites)]
    return sites[regions.in_region(study.origins, sites)]


def _locations_near(study: Study, miles: float) -> pd.DataFrame:
    """Return the possible locations within `miles` of an origin, or those that can host a full evacuation.

    The column `safe` says whether a location is on safe ground. The column `inside` says whether it is inside the
    region or its host counties.
    """
    locations = _possible_locations()
    leaving = leaving_of(study)
    away = pd.Series(_miles_from_origins(study, locations), locations.index)
    if leaving is None:
        locations = locations[away <= miles]
        inside = regions.in_region(study.origins, locations)
    else:
        if not leaving.hosts:
            locations = locations[away <= max(miles, 2 * _INLAND_MILES)]
            locations = locations.loc[(away[locations.index] // _DEFAULT_SEARCH_MILES).sort_values(kind="stable").index]
        locations = locations[can_receive_evacuees(study, locations)]
        inside = np.ones(len(locations), bool)
    found = ground_of(study, locations)
    # A gap between evacuation zones on a narrow peninsula is too close to the shore to count as safe.
    back_from_shore = found["high"] | ~found["mapped"] | (found["miles"] >= _MIN_MILES_FROM_SHORE)
    safe = may_be_proposed(found) & back_from_shore & stays_open(study, locations[["lat", "lon"]])
    return locations.assign(safe=safe, inside=inside)


def _proposed_positions(study: Study) -> list[list[float]]:
    """Return the [lat, lon] of each new building that is already proposed."""
    sites = study.shelters[~is_expansion(study.shelters)].query("kind == 'candidate' and upgrades == ''")
    return list(sites[["lat", "lon"]].to_numpy().tolist())


def _spread_out(locations: pd.DataFrame, occupied: list[list[float]], count: int, steps: Sequence[float]) -> list[int]:
    """Choose up to `count` locations that are spread apart, and return their row labels.

    Each minimum distance in `steps` (miles) is tried in turn. Each chosen position is appended to `occupied`.
    """
    chosen: list[int] = []
    for spacing in steps:
        for row, lat, lon in locations[["lat", "lon"]].itertuples():
            if len(chosen) >= count:
                return chosen
            if great_circle_miles(lat, lon, *np.reshape(occupied, (-1, 2)).T).min(initial=np.inf) >= spacing:
                chosen.append(row)
                occupied.append([lat, lon])
    return chosen


def _choose_locations(study: Study, near: pd.DataFrame, count: int, needed: int) -> pd.DataFrame:
    """Choose up to `count` towns in the region, and then more locations until there are `needed` in total.

    The extra locations are points around the region's towns first, and then towns outside the region.
    """
    occupied = _proposed_positions(study)
    inside, outside = near.query("safe and inside"), near.query("safe and not inside")
    rows = _spread_out(inside.query("not around"), occupied, count, _SPACING_MILES)
    rows += _spread_out(inside, occupied, needed - len(rows), (_SPACING_MILES[-1], _MIN_SPACING_MILES))
    rows += _spread_out(outside, occupied, needed - len(rows), (*_SPACING_MILES, _MIN_SPACING_MILES))
    return near.loc[rows]


def _with_towns(study: Study, chosen: pd.DataFrame, values: dict[str, float], shortage_note: str) -> Study:
    """Add candidates at the chosen locations, and a note about them. `shortage_note` says why there are too few."""
    values = starting_values.NEW_BUILD | values
    values["min_capacity"] = min(values["min_capacity"], values["capacity"])
    sentences = [
        "These sites are on ground that is mapped as dry, is clearly high, or is far inland. "
        f"{costs.describe_costs(starting_values.NEW_BUILD, **values)} "
        "Each site marks a neighborhood, not a parcel. "
        "Because the costs are equal, another site would often do as well. "
        f"A general population shelter at each site is assumed to have "
        f"{values['min_capacity']:,.0f} to {values['capacity']:,.0f} spaces."
    ]
    sites = chosen[["name", "lat", "lon"]]
    if leaving_of(study):
        sites = sites.assign(**{_PROPOSED_AS_HOST_COLUMN: "yes"})
        sentences.append("The sites were chosen for an evacuation of the whole region.")
    if outside := int((~chosen["inside"]).sum()):
        sentences.append(
            f"The region has safe ground for {counted(len(chosen) - outside, 'site')}, leaving {outside:,} outside "
            "the region."
        )
    if shortage_note:
        sentences.append(shortage_note)
    if outside or shortage_note:
        sentences.append(_advice_for_more_sites(study))
    study = with_proposed(study, costs.with_starting_values(sites, starting_values.NEW_BUILD, **values))
    return starting_values.with_note(
        study, TOWNS_NOTE_TOPIC, " ".join([*sentences, "Town locations are from GeoNames (CC BY 4.0)."])
    )


def _advice_for_more_sites(study: Study) -> str:
    """Return advice on how to find more safe ground for sites."""
    if leaving_of(study):
        return "To find more sites, name more host counties."
    if surge_note(study):
        return (
            "To find more sites, add surge maps or evacuation zones, which may show more dry ground, or plan to use "
            "host counties."
        )
    return "To find more sites, plan to use host counties."


def propose_towns(
    study: Study, count: int = 20, *, within_miles: float = _DEFAULT_SEARCH_MILES, **values: float
) -> Study:
    """Propose candidate sites for new shelters at the largest nearby towns that are on safe ground.

    Safe ground is land that no hurricane floods or evacuates, according to the study's surge and zone maps. Land that
    no map covers must be at least 50 feet above sea level, or 90 miles from the sea. A town must also be 1.5 miles from
    the shore, except in the Caribbean and Hawaii. Abroad, where snpop has no shoreline or elevation data, any land that
    is not known to flood counts as safe.

    Towns inside the region come first, and the sites are at least 2.5 miles apart. If the whole region evacuates (see
    `with_all_leave`), the sites are in the host counties. If none are named, the sites are at least 50 miles from both
    the shore and every evacuation area.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.
    count : int, default 20
        The number of sites to propose. If fewer are found, the study's notes say why.
    within_miles : float, default 25
        The greatest straight-line distance from a site to the nearest evacuation area, in miles. If the whole
        region evacuates, the limit is at least 100 miles, and there is no limit in named host counties.
    **values : float
        Columns of the shelters table to set for every new site. The defaults are ``capacity`` 3,000 and
        ``min_capacity`` 500 (spaces), ``fixed_cost`` 500,000 (dollars) and ``capacity_cost`` 6,500 (dollars per space),
        in 2021 prices.

    Returns
    -------
    Study
        A copy of the study with the new candidates in its shelters table, and a note on their assumptions.

    Raises
    ------
    StudyError
        If no town qualifies.
    """
    near = _locations_near(study, within_miles).query("not around")
    occupied = _proposed_positions(study)
    rows = _spread_out(near.query("safe and inside"), occupied, count, _SPACING_MILES)
    rows += _spread_out(near.query("safe and not inside"), occupied, count - len(rows), _SPACING_MILES)
    where = "that could host evacuees" if leaving_of(study) else f"within {within_miles:g} miles of an evacuation area"
    explanation = (
        f"Of {counted(len(near), 'town or ZIP area', 'towns and ZIP areas')} {where}, "
        f"{(~near['safe']).sum():,} are on unsafe ground or not known to be dry, "
        f"and {near['safe'].sum() - len(rows):,} are within "
        f"{_SPACING_MILES[-1]:g} miles of a candidate site."
    )
    if not rows:
        raise refusal(
            f"No more towns are suitable for a shelter. {explanation}",
            "Increase the distance, or add sites by clicking on the map.",
        )
    shortage_note = (
        f"Only {len(rows):,} of the {count:,} requested sites could be proposed. {explanation}"
        if len(rows) < count
        else ""
    )
    return _with_towns(study, near.loc[rows], values, shortage_note)


def propose_enough(study: Study, count: int, needed: int) -> Study:
    """Propose up to `count` sites of the usual size at the region's towns, looking farther to reach `needed` sites."""
    chosen = _choose_locations(study, _locations_near(study, _DEFAULT_SEARCH_MILES), count, needed)
    if chosen.empty:
        return starting_values.with_note(
            study, TOWNS_NOTE_TOPIC, f"No nearby town is on ground known to be dry. {_advice_for_more_sites(study)}"
        )
    shortage_note = (
        f"Safe ground has room for {len(chosen):,} of the {counted(needed, 'site')} needed."
        if len(chosen) < needed
        else ""
    )
    return _with_towns(study, chosen, {}, shortage_note)


def is_at_proposed_location(sites: pd.DataFrame) -> np.ndarray:
    """Return whether each site is exactly at one of the locations where snpop proposes sites."""
    locations = _possible_locations()
    return nearest(sites["lat"], sites["lon"], locations["lat"], locations["lon"])[0] < _SAME_SPOT_MILES


def without_proposed_towns(study: Study) -> Study:
    """Remove the general population sites that snpop proposed at towns, and the wings not known to be dry.

    A site that the planner has changed stays.
    """
    shelters = study.shelters
    new = shelters.query("kind == 'candidate' and status == 'auto' and upgrades == ''")
    new = new[
        costs.assumed(new)["fixed_cost"] & ~is_expansion(new) & ~is_school(new) & ~new["id"].isin(study.distances["to"])
    ]
    if new.empty:
        return study
    as_proposed = costs.assumed(new).all(axis=1) & starting_values.has_size(new, starting_values.NEW_BUILD)
    is_wet_wing = ~accepts_group(study, GENERAL)[new.index] & ~may_be_proposed(site_safety(study)).reindex(new.index)
    removable = new[is_at_proposed_location(new) & (as_proposed | is_wet_wing)]
    return study.without("shelters", *removable["id"]) if len(removable) else study


def without_stale(study: Study) -> Study:
    """Remove the proposed sites that no longer fit the study's host counties or its full evacuation setting.

    A site that the planner has changed stays.
    """
    shelters = study.shelters
    candidates = shelters.query("kind == 'candidate' and status == 'auto'")
    if leaving_of(study):
        candidates = candidates[~can_receive_evacuees(study, candidates)]
    elif _PROPOSED_AS_HOST_COLUMN in shelters and len(candidates):
        study = study.with_table("shelters", shelters.drop(columns=_PROPOSED_AS_HOST_COLUMN))
        candidates = candidates[~regions.in_region(study.origins, candidates)]
    else:
        return study
    assumed = costs.assumed(candidates)
    is_new = candidates["upgrades"] == ""
    is_proposed_town = is_new & ~is_school(candidates) & is_at_proposed_location(candidates) & assumed["fixed_cost"]
    is_proposed_retrofit = ~is_new & assumed.all(axis=1)
    stale = candidates["id"][is_proposed_town | is_proposed_retrofit]
    return study.without("shelters", *stale) if len(stale) else study


def _retrofittable_shelters(study: Study) -> pd.DataFrame:
    """Return the temporary shelters that could be retrofitted and have no retrofit candidate yet.

    Shelters that are excluded, are only for use after a storm, or are already rated for Category 5 are skipped.
    """
    shelters = study.shelters
    eligible = shelters.query("kind == 'temporary' and status != 'exclude' and capacity > 0")
    eligible = eligible[~eligible["id"].isin(shelters["upgrades"])]
    eligible = eligible[~site_safety(study)["rated_to"].reindex(eligible.index).isin([0, max(CATEGORIES)])]
    return eligible[can_receive_evacuees(study, eligible)]


def propose_upgrades(study: Study, count: int = 20, **values: float) -> Study:
    """Propose retrofits of the largest temporary shelters that are on safe ground.

    A retrofit is a candidate that replaces its building, has at most the building's spaces, and is assumed to be rated
    for Category 5. If the whole region evacuates (see `with_all_leave`), only buildings in the host counties are
    considered. If none are named, the buildings must be at least 50 miles from both the shore and every evacuation
    area.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.
    count : int, default 20
        The greatest number of retrofits to propose.
    **values : float
        Columns of the shelters table to set for every retrofit. The assumed defaults are ``fixed_cost`` 150,000
        (dollars) and ``capacity_cost`` 450 (dollars per space), in 2021 prices.

    Returns
    -------
    Study
        A copy of the study with the retrofits in its shelters table, and a note on their assumptions. The ``upgrades``
        column of each retrofit holds the id of its building.

    Raises
    ------
    StudyError
        If no temporary shelter on safe ground is left to retrofit.
    """
    eligible = _retrofittable_shelters(study)
    safe = eligible[may_be_proposed(site_safety(study)).reindex(eligible.index)]
    safe = safe[stays_open(study, safe[["lat", "lon"]].assign(upgrades=safe["id"]))]
    explanation = ""
    if len(safe) < len(eligible):
        unsafe = counted(len(eligible) - len(safe), "temporary shelter")
        explanation = f"No retrofit is proposed for {unsafe} on ground that is unsafe or not known to be dry."
    if safe.empty:
        if len(eligible):
            fix = "If you know that a shelter's ground is safe, mark the shelter as safe."
        elif study.shelters["kind"].eq("temporary").any():
            fix = (
                "Each one already has a retrofit, is excluded, is only for use after a storm, is already rated for "
                "Category 5, or is in a region that is fully evacuated."
            )
        else:
            fix = "Import shelters as temporary first."
        raise refusal(f"There is no temporary shelter left to retrofit. {explanation}".strip(), fix)
    largest = safe.nlargest(count, "capacity")
    study = with_proposed(
        study, costs.with_starting_values(retrofits_of(study, largest), starting_values.UPGRADE, **values)
    )
    rating_note = "A retrofit is assumed to raise a building's rating to Category 5."
    shortage_note = "No other shelter on the list at that time could be retrofitted." if len(largest) < count else ""
    return starting_values.with_note(
        study,
        RETROFITS_NOTE_TOPIC,
        " ".join(
            filter(
                None, [costs.describe_costs(starting_values.UPGRADE, **values), rating_note, explanation, shortage_note]
            )
        ),
    )
