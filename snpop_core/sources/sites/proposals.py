"""Proposing candidate sites, on ground that no hurricane makes unsafe."""

import itertools

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.geo.towns import towns
from snpop_core.geo.zips import zip_areas
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.ground import SAFE, ZONE, site_ground
from snpop_core.sources import starting
from snpop_core.sources.groups import with_group_sites
from snpop_core.sources.sites.placing import free_ids
from snpop_core.study import Study
from snpop_core.study.groups import has_groups
from snpop_core.study.storms.cautions import in_region, site_safety
from snpop_core.study.storms.pins import PINS
from snpop_core.words import counted

_APART_MILES = (12, 6, 2.5)  # each is tried in turn, so that a state's are spread and a county still gets enough
_WITHIN_MILES, _SHORE_MILES, _UNZONED_MILES = 25, 1.5, 5
_MILITARY = r"\b(?:AFB|NAS|Air Force|Naval|Air Station)\b"  # no county builds there
TOWNS, UPGRADES = "Candidates at towns", "Upgrades"


def _with_candidates(study: Study, sites: pd.DataFrame) -> Study:
    ids = list(itertools.islice(free_ids(study, "C"), len(sites)))
    study = study.with_table("shelters", pd.concat([study.shelters, sites.assign(id=ids, kind="candidate")]))
    return with_group_sites(study) if has_groups(study) else study


def _places_near(study: Study, miles: float) -> pd.DataFrame:
    """Towns, largest first, then ZIP areas; each with whether it is `safe` and `inside` the region."""
    zips = zip_areas().sort_values("population", ascending=False, kind="stable").query("population >= 1000")
    places = pd.concat([towns(), zips.assign(name=zips["town"] + " " + zips["id"])], ignore_index=True)[
        ["name", "lat", "lon"]
    ]
    origins, places = study.origins, places[~places["name"].str.contains(_MILITARY, case=False)]
    places = places[nearest(places["lat"], places["lon"], origins["lat"], origins["lon"])[0] <= miles]
    found = site_ground(places, study.hazard.zones if study.hazard else None)
    # A gap between zones on a narrow peninsula is no place to send a county to.
    steep = found["high"] | ~found["mapped"]
    safe, inside = (
        (found["unsafe_from"] == NEVER) & (steep | (found["miles"] >= _SHORE_MILES)),
        in_region(study, places),
    )
    # The stand-in is too narrow for a low coast, so without a zone map sites keep well back where the region can.
    well_back = safe & (steep | found["covered"] | (found["miles"] >= _UNZONED_MILES))
    return places.assign(safe=well_back if (well_back & inside).any() else safe, inside=inside)


def _spread(places: pd.DataFrame, taken: list[list[float]], count: int) -> list[int]:
    chosen: list[int] = []
    for inside, apart in itertools.product((True, False), _APART_MILES):
        for row, lat, lon in places.loc[places["inside"] == inside, ["lat", "lon"]].itertuples():
            if len(chosen) == count:
                return chosen
            if great_circle_miles(lat, lon, *np.reshape(taken, (-1, 2)).T).min(initial=np.inf) >= apart:
                chosen.append(row)
                taken.append([lat, lon])
    return chosen


def room_inside(study: Study, most: int) -> int:
    """How many candidates, up to `most`, the region's own safe towns can take."""
    near = _places_near(study, _WITHIN_MILES)
    return len(_spread(near[near["safe"] & near["inside"]], [], most))


def _costs(values: dict[str, float]) -> str:
    return f"assumed to cost ${values['fixed_cost']:,.0f} and ${values['capacity_cost']:,.0f} a place."


def propose_towns(study: Study, count: int = 20, *, within_miles: float = _WITHIN_MILES, **values: float) -> Study:
    """Candidates at the largest towns on safe ground near an origin, inside the region first, and well apart.

    `values` are their columns, such as capacity and capacity_cost. The study's notes say why, if there are fewer.
    """
    near = _places_near(study, within_miles)
    taken = study.shelters.query("kind == 'candidate' and upgrades == ''")[["lat", "lon"]].to_numpy().tolist()
    chosen = near.loc[_spread(near[near["safe"]], taken, count)]
    why = (
        f"Of {counted(len(near), 'town or ZIP area', 'towns and ZIP areas')} "
        f"within {within_miles:g} miles of an origin, "
        f"{(~near['safe']).sum():,} are on unsafe ground, and {near['safe'].sum() - len(chosen):,} within "
        f"{_APART_MILES[-1]:g} miles of a candidate."
    )
    if chosen.empty:
        raise refusal(f"No further town can take a shelter. {why}", "Widen the distance, or click sites on the map.")
    values = starting.NEW_BUILD | values
    values["min_capacity"] = min(values["min_capacity"], values["capacity"])
    said = [
        f"clear of the known zones and the shore, {_costs(values)} Each marks a neighbourhood, not a parcel, "
        "and at equal costs another would often do as well. "
        f"A general shelter there has {values['min_capacity']:,.0f} to {values['capacity']:,.0f} places."
    ]
    if outside := int((~chosen["inside"]).sum()):
        said.append(f"The region has safe room for {len(chosen) - outside:,}, leaving {outside:,} outside it.")
    if len(chosen) < count:
        said.append(f"There are {len(chosen):,}, not {count:,}. {why}")
    study = _with_candidates(study, chosen[["name", "lat", "lon"]].assign(**values))
    return starting.noted(study, TOWNS, " ".join([*said, "Towns from GeoNames (CC BY 4.0)."]))


def propose_upgrades(study: Study, count: int = 20, **values: float) -> Study:
    """Candidates that would each harden one of the largest temporary shelters on safe ground, up to its size."""
    shelters = study.shelters
    free = shelters[(shelters["kind"] == "temporary") & ~shelters["id"].isin(shelters["upgrades"])]
    safe = free[site_safety(study)["unsafe_from"].reindex(free.index) == NEVER]
    unsafe = counted(len(free) - len(safe), "temporary shelter")
    why = f"None is proposed for {unsafe} on unsafe ground, which surge can close however strong." * (
        len(safe) < len(free)
    )
    if safe.empty:
        mend = "Mark one safe if you know that it is." if len(free) else "Import shelters as temporary first."
        raise refusal(f"There is no temporary shelter left to upgrade. {why}".strip(), mend)
    largest, values = safe.nlargest(count, "capacity"), starting.UPGRADE | values
    sites = largest.filter(
        ["lat", "lon", "capacity", "address", SAFE, ZONE, PINS, *["serves"] * (study.settings.format > 1)]
    )
    study = _with_candidates(study, sites.assign(name=largest["name"] + " upgrade", upgrades=largest["id"], **values))
    upgrade_of, distances = (
        study.shelters[study.shelters["upgrades"].isin(largest["id"])].set_index("upgrades")["id"],
        study.distances,
    )
    copied = distances[distances["to"].isin(upgrade_of.index)]
    study = study.with_table("distances", pd.concat([distances, copied.assign(to=copied["to"].map(upgrade_of))]))
    fewer = "No more could be proposed from the shelters listed then." * (len(largest) < count)
    return starting.noted(study, UPGRADES, " ".join(filter(None, [_costs(values), why, fewer])))
