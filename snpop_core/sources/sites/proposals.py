"""Proposing candidate sites, on ground that no hurricane makes unsafe."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import MILES_A_DEGREE, great_circle_miles, nearest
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
from snpop_core.study.places.groups import has_groups, takes
from snpop_core.study.storms.closing import closed_by
from snpop_core.study.storms.coverage import surge_note
from snpop_core.study.storms.location_checks import ground_of, site_safety
from snpop_core.study.storms.standards import leaving_of
from snpop_core.words import counted

_APART_MILES = (12, 6, 2.5)  # each is tried in turn, so that a state's are spread and a county still gets enough
_CLOSEST_MILES = 1.0  # where a region's need takes more sites than it has towns
_WITHIN_MILES = 25
_SHORE_MILES = 1.5
_INLAND_MILES = 50  # assumed: from the region and from the shore, for a county that leaves and names no hosts
_LARGE_TOWN = 10_000  # assumed: people in a ZIP area that has room for several sites
_AROUND_MILES = 1.5
_SAME_SPOT_MILES = 0.01
_AROUND = {"north": (1, 0), "east": (0, 1), "south": (-1, 0), "west": (0, -1)}
_FOR_LEAVING = "proposed_as_host"  # a descriptive column: "yes" at a town proposed for a region that everyone leaves
_MILITARY = r"\b(?:AFB|NAS|Air Force|Naval|Air Station)\b"  # no county builds there
TOWNS = "Candidates at towns"
UPGRADES = "Upgrades"


def with_proposed(study: Study, sites: pd.DataFrame) -> Study:
    """Add candidates, and let them take the study's groups."""
    study = with_sites(study, sites)
    return with_group_sites(study) if has_groups(study) else study


def _places() -> pd.DataFrame:
    """Towns, largest first, then ZIP areas, then spots `around` the large ZIP areas."""
    zips = zip_areas().sort_values("population", ascending=False, kind="stable").query("population >= 1000")
    zips = zips.assign(name=zips["town"] + " " + zips["id"])
    large = zips[zips["population"] >= _LARGE_TOWN]
    step = _AROUND_MILES / MILES_A_DEGREE
    sides = [
        large.assign(
            name=large["name"] + f" {side}",
            lat=(large["lat"] + north * step).round(4),
            lon=(large["lon"] + east * step / np.cos(np.radians(large["lat"]))).round(4),
        )
        for side, (north, east) in _AROUND.items()
    ]
    parts = [pd.concat([towns(), zips]).assign(around=False), pd.concat(sides).assign(around=True)]
    places = pd.concat(parts, ignore_index=True)[["name", "lat", "lon", "around"]]
    return places[~places["name"].str.contains(_MILITARY, case=False)]


def stays_open(study: Study, sites: pd.DataFrame) -> np.ndarray:
    """Whether each, as a candidate, would be open in every design storm that everyone leaves."""
    leaving = leaving_of(study)
    stays = np.ones(len(sites), bool)
    if leaving is None or sites.empty:
        return stays
    tried = as_candidates(study, sites).assign(capacity=1.0)
    trial = study.with_table("shelters", pd.concat([study.shelters, tried]))
    for storm in {design_id(n) for n in CATEGORIES if n >= leaving.from_category} & set(study.scenarios["id"]):
        stays &= closed_by(trial, storm)[tried["id"]].eq("").to_numpy()
    return stays


def _miles_from_origins(study: Study, places: pd.DataFrame) -> np.ndarray:
    return nearest(places["lat"], places["lon"], study.origins["lat"], study.origins["lon"])[0]


def receives(study: Study, places: pd.DataFrame) -> np.ndarray:
    """Whether each is where people go when everyone leaves: in a host county, or with none named, well inland."""
    leaving = leaving_of(study)
    if leaving is None or places.empty:
        return np.ones(len(places), bool)
    if leaving.hosts:
        return regions.county_ids(places["lat"], places["lon"]).isin(leaving.hosts).to_numpy()
    inland = ground(places["lat"], places["lon"])["miles"].to_numpy() >= _INLAND_MILES
    return inland & (_miles_from_origins(study, places) >= _INLAND_MILES)


def where_people_go(study: Study, sites: pd.DataFrame) -> pd.DataFrame:
    """The sites inside the region, or in its host counties when everyone leaves."""
    if leaving_of(study):
        return sites[receives(study, sites)]
    return sites[regions.in_region(study.origins, sites)]


def _places_near(study: Study, miles: float) -> pd.DataFrame:
    """`_places` near an origin, or else those that receive a region that leaves.

    Each has whether it is `safe`, and whether it is `inside` the region or its hosts.
    """
    places = _places()
    leaving = leaving_of(study)
    away = pd.Series(_miles_from_origins(study, places), places.index)
    if leaving is None:
        places = places[away <= miles]
        inside = regions.in_region(study.origins, places)
    else:
        if not leaving.hosts:
            places = places[away <= max(miles, 2 * _INLAND_MILES)]
            places = places.loc[(away[places.index] // _WITHIN_MILES).sort_values(kind="stable").index]
        places = places[receives(study, places)]
        inside = np.ones(len(places), bool)
    found = ground_of(study, places)
    # A gap between zones on a narrow peninsula is no place to send a county to.
    back_from_shore = found["high"] | ~found["mapped"] | (found["miles"] >= _SHORE_MILES)
    safe = may_be_proposed(found) & back_from_shore & stays_open(study, places[["lat", "lon"]])
    return places.assign(safe=safe, inside=inside)


def _taken(study: Study) -> list[list[float]]:
    """Where new buildings are already proposed."""
    sites = study.shelters[~is_expansion(study.shelters)].query("kind == 'candidate' and upgrades == ''")
    return list(sites[["lat", "lon"]].to_numpy().tolist())


def _spread(places: pd.DataFrame, taken: list[list[float]], count: int, steps: Sequence[float]) -> list[int]:
    """Up to `count` rows, as far apart as the steps allow. Each joins `taken`."""
    chosen: list[int] = []
    for apart in steps:
        for row, lat, lon in places[["lat", "lon"]].itertuples():
            if len(chosen) >= count:
                return chosen
            if great_circle_miles(lat, lon, *np.reshape(taken, (-1, 2)).T).min(initial=np.inf) >= apart:
                chosen.append(row)
                taken.append([lat, lon])
    return chosen


def _choose(study: Study, near: pd.DataFrame, count: int, needed: int) -> pd.DataFrame:
    """Up to `count` of the region's towns; then, for those still `needed`, spots around them, then towns outside."""
    taken = _taken(study)
    inside, outside = near.query("safe and inside"), near.query("safe and not inside")
    rows = _spread(inside.query("not around"), taken, count, _APART_MILES)
    rows += _spread(inside, taken, needed - len(rows), (_APART_MILES[-1], _CLOSEST_MILES))
    rows += _spread(outside, taken, needed - len(rows), (*_APART_MILES, _CLOSEST_MILES))
    return near.loc[rows]


def _with_towns(study: Study, chosen: pd.DataFrame, values: dict[str, float], fewer: str) -> Study:
    values = starting_values.NEW_BUILD | values
    values["min_capacity"] = min(values["min_capacity"], values["capacity"])
    said = [
        "on ground that is mapped as dry, clearly high or far inland. "
        f"{costs.in_words(starting_values.NEW_BUILD, **values)} "
        "Each marks a neighborhood, not a parcel, and at equal costs another would often do as well. "
        f"A general population shelter there has an assumed "
        f"{values['min_capacity']:,.0f} to {values['capacity']:,.0f} spaces."
    ]
    sites = chosen[["name", "lat", "lon"]]
    if leaving_of(study):
        sites = sites.assign(**{_FOR_LEAVING: "yes"})
        said.append("They are for a region that everyone leaves.")
    if outside := int((~chosen["inside"]).sum()):
        said.append(f"The region has safe room for {len(chosen) - outside:,}, leaving {outside:,} outside it.")
    if fewer:
        said.append(fewer)
    if outside or fewer:
        said.append(_more_room(study))
    study = with_proposed(study, costs.priced(sites, starting_values.NEW_BUILD, **values))
    return starting_values.noted(study, TOWNS, " ".join([*said, "Towns from GeoNames (CC BY 4.0)."]))


def _more_room(study: Study) -> str:
    if leaving_of(study):
        return "For more room, name more host counties."
    if surge_note(study):
        return "Surge maps or zones may show more dry ground; or plan on host counties."
    return "For more room, plan on host counties."


def propose_towns(study: Study, count: int = 20, *, within_miles: float = _WITHIN_MILES, **values: float) -> Study:
    """Candidates at the largest towns on safe ground near an origin, inside the region first, and well apart.

    Where everyone leaves, they are in the host counties, or with none named, well inland.
    `values` are their columns, such as capacity and capacity_cost. The study's notes say why, if there are fewer.
    """
    near = _places_near(study, within_miles).query("not around")
    taken = _taken(study)
    rows = _spread(near.query("safe and inside"), taken, count, _APART_MILES)
    rows += _spread(near.query("safe and not inside"), taken, count - len(rows), _APART_MILES)
    where = "that could be hosts" if leaving_of(study) else f"within {within_miles:g} miles of an origin"
    why = (
        f"Of {counted(len(near), 'town or ZIP area', 'towns and ZIP areas')} {where}, "
        f"{(~near['safe']).sum():,} are on unsafe ground or not known to be dry, "
        f"and {near['safe'].sum() - len(rows):,} within "
        f"{_APART_MILES[-1]:g} miles of a candidate."
    )
    if not rows:
        raise refusal(f"No further town can take a shelter. {why}", "Widen the distance, or click sites on the map.")
    fewer = f"There are {len(rows):,}, not {count:,}. {why}" if len(rows) < count else ""
    return _with_towns(study, near.loc[rows], values, fewer)


def propose_enough(study: Study, count: int, needed: int) -> Study:
    """Up to `count` sites of the usual size at the region's towns, and `needed` of them wherever there is room."""
    chosen = _choose(study, _places_near(study, _WITHIN_MILES), count, needed)
    if chosen.empty:
        return starting_values.noted(study, TOWNS, f"no town nearby is on ground known to be dry. {_more_room(study)}")
    fewer = f"Safe ground has room for {len(chosen):,} of the {needed:,} needed." if len(chosen) < needed else ""
    return _with_towns(study, chosen, {}, fewer)


def at_a_place(sites: pd.DataFrame) -> np.ndarray:
    """Whether each stands exactly where a site could have been proposed."""
    places = _places()
    return nearest(sites["lat"], sites["lon"], places["lat"], places["lon"])[0] < _SAME_SPOT_MILES


def without_own_towns(study: Study) -> Study:
    """Without the general sites proposed at towns, and the wings now known to flood. Those that were changed stay."""
    shelters = study.shelters
    new = shelters.query("kind == 'candidate' and status == 'auto' and upgrades == ''")
    new = new[
        costs.assumed(new)["fixed_cost"] & ~is_expansion(new) & ~is_school(new) & ~new["id"].isin(study.distances["to"])
    ]
    if new.empty:
        return study
    as_proposed = costs.assumed(new).all(axis=1) & starting_values.has_size(new, starting_values.NEW_BUILD)
    is_wet_wing = ~takes(study, GENERAL)[new.index] & ~may_be_proposed(site_safety(study)).reindex(new.index)
    own = new[at_a_place(new) & (as_proposed | is_wet_wing)]
    return study.without("shelters", *own["id"]) if len(own) else study


def without_stale(study: Study) -> Study:
    """Without the proposals made for other hosts, or before everyone left. Those that the planner changed stay."""
    shelters = study.shelters
    candidates = shelters.query("kind == 'candidate' and status == 'auto'")
    if leaving_of(study):
        candidates = candidates[~receives(study, candidates)]
    elif _FOR_LEAVING in shelters and len(candidates):
        study = study.with_table("shelters", shelters.drop(columns=_FOR_LEAVING))
        candidates = candidates[~regions.in_region(study.origins, candidates)]
    else:
        return study
    assumed = costs.assumed(candidates)
    is_new = candidates["upgrades"] == ""
    towns_own = is_new & ~is_school(candidates) & at_a_place(candidates) & assumed["fixed_cost"]
    upgrades_own = ~is_new & assumed.all(axis=1)
    stale = candidates["id"][towns_own | upgrades_own]
    return study.without("shelters", *stale) if len(stale) else study


def _worth_hardening(study: Study) -> pd.DataFrame:
    """Temporary shelters with no upgrade yet, but not those excluded, for use after a storm only, or rated to 5."""
    shelters = study.shelters
    free = shelters.query("kind == 'temporary' and status != 'exclude' and capacity > 0")
    free = free[~free["id"].isin(shelters["upgrades"])]
    free = free[~site_safety(study)["rated_to"].reindex(free.index).isin([0, max(CATEGORIES)])]
    return free[receives(study, free)]


def propose_upgrades(study: Study, count: int = 20, **values: float) -> Study:
    """Candidates that would each harden one of the largest temporary shelters on safe ground, up to its size.

    Where everyone leaves, they are in the host counties, or with none named, well inland.
    """
    free = _worth_hardening(study)
    safe = free[may_be_proposed(site_safety(study)).reindex(free.index)]
    safe = safe[stays_open(study, safe[["lat", "lon"]].assign(upgrades=safe["id"]))]
    why = ""
    if len(safe) < len(free):
        unsafe = counted(len(free) - len(safe), "temporary shelter")
        why = f"None is proposed for {unsafe} on unsafe ground, or ground not known to be dry."
    if safe.empty:
        if len(free):
            mend = "Mark one safe if you know that it is."
        elif study.shelters["kind"].eq("temporary").any():
            mend = "Each has a retrofit, is excluded, is rated to 0 or 5, or is in a place that everyone leaves."
        else:
            mend = "Import shelters as temporary first."
        raise refusal(f"There is no temporary shelter left to retrofit. {why}".strip(), mend)
    largest = safe.nlargest(count, "capacity")
    study = with_proposed(study, costs.priced(retrofits_of(study, largest), starting_values.UPGRADE, **values))
    raised = "A retrofit is assumed to raise a building's rating to Category 5."
    fewer = "No more could be proposed from the shelters listed then." if len(largest) < count else ""
    return starting_values.noted(
        study, UPGRADES, " ".join(filter(None, [costs.in_words(starting_values.UPGRADE, **values), raised, why, fewer]))
    )
