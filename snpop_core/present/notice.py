"""The notice to the public: who must leave, who should stay, and where to shelter."""

import numpy as np
import pandas as pd

from snpop_core.analysis import Operation
from snpop_core.analysis.operations.crumbs import FEWEST
from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.towns import nearest_town
from snpop_core.model.network import network_of, positions
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of, takes
from snpop_core.study.storms.cautions import residents_of
from snpop_core.study.storms.closing import order_categories, ordered_out
from snpop_core.study.storms.coverage import coverage_note, has_own_zones
from snpop_core.words import listed

_CHOICES = 3  # a town with fewer shelters planned for it is also given the nearest that have room
_TOWN_MILES = 5  # an area further than this from its town's middle is named for its side of town
_SIDES = ("north", "east", "south", "west")
_MOBILE_HOMES = "Everyone in a mobile home, an RV or a boat, anywhere."
_LOW_GROUND = "on a barrier island, near the shore or a tidal river, or on low ground that floods"


def county_names(places: pd.DataFrame) -> pd.Series:
    """Each place's county by name, or its own name where it is in none."""
    return regions.counties_of(places).map(regions.county_labels()).fillna(places["name"])


def who_all_leave(study: Study, scenario: str) -> np.ndarray:
    """For each origin, whether everyone is ordered out of it."""
    categories = order_categories(study, scenario)
    if categories is None or study.hazard is None or study.hazard.leaving is None:
        return np.zeros(len(study.origins), bool)
    return categories >= study.hazard.leaving.from_category


def _zones_to_leave(study: Study, category: int) -> str:
    """Such as “zones A and B”, of those that the region has."""
    if study.hazard is None or study.hazard.zones is None:
        return ""
    zones = study.hazard.zones
    counties = regions.outlines_of(regions.counties_of(study.origins))
    here = set(zones.table["zone"].iloc[zones.shapes.query(counties)[1]]) or set(zones.categories)
    names = sorted((first, name) for name, first in zones.categories.items() if first <= category and name in here)
    if not names:
        return ""
    return f"{'zones' if len(names) > 1 else 'zone'} {listed([name for _, name in names])}"


def _ground_to_leave(study: Study, category: int) -> list[str]:
    """Each line ends a sentence that begins “Everyone”."""
    if not category:
        return []
    ground = []
    has_zones = has_own_zones(study)
    if has_zones and (zones := _zones_to_leave(study, category)):
        ground.append(f"in evacuation {zones}")
    if study.hazard and study.hazard.flood and residents_of(study).by_flood[:, :category].any():
        ground.append("on the ground that the map shows as flooded")
    if not (has_zones or (study.hazard and study.hazard.flood)):
        ground.append(_LOW_GROUND)
    elif coverage_note(study):
        ground.append(f"beyond the mapped area who lives {_LOW_GROUND}")
    return ground


def who_must_leave(study: Study, scenario: str) -> list[str]:
    """The order comes first. A storm that knows no orders, such as a plain table, makes none up."""
    categories = order_categories(study, scenario)
    if categories is None:
        return ["Everyone whom local officials order to leave.", _MOBILE_HOMES]
    counties = county_names(study.origins)
    leaving = who_all_leave(study, scenario)
    lines = []
    if leaving.any():
        lines.append(f"Everyone in {listed(counties[leaving].unique().tolist())}.")
    if leaving.all():
        return lines
    by_county = pd.Series(categories[~leaving]).groupby(counties[~leaving].to_numpy()).max()
    for category in sorted(set(by_county), reverse=True):
        start = "Everyone"
        if leaving.any() or by_county.nunique() > 1:
            start = f"In {listed(by_county.index[by_county == category].tolist())}: everyone"
        lines += [f"{start} {ground}." for ground in _ground_to_leave(study, category)]
    return [*lines, _MOBILE_HOMES]


def _mostly_emptied(study: Study, scenario: str) -> list[str]:
    """The towns in which most residents are ordered out."""
    town = _town_names(study.origins).to_numpy()
    leaving = ordered_out(study, scenario).groupby(town).sum()
    return leaving.index[leaving > study.origins["population"].groupby(town).sum() / 2].tolist()


def how_to_leave(operation: Operation) -> list[str]:
    study = operation.study
    lines = []
    if who_all_leave(study, operation.scenario).all():
        if len(operation.open_shelters):
            opened = study.shelters[study.shelters["id"].isin(operation.open_shelters["shelter"])]
            lines.append(f"Go inland. Shelters are open in these counties: {'; '.join(county_names(opened).unique())}.")
    elif order_categories(study, operation.scenario) is not None and not has_own_zones(study):
        if towns := _mostly_emptied(study, operation.scenario):
            lines.append(f"That is likely to mean most homes in {listed(towns)}.")
        lines.append("This notice has no map of evacuation zones. If you are not sure that your home is safe, leave.")
    if operation.unsheltered.empty:
        lines.append("Go to family, friends or a hotel on safe ground, or to a shelter below.")
    if who_all_leave(study, operation.scenario).any() and len(operation.open_shelters):
        ride = "Buses will take you to a shelter. Call your emergency management office now to ask where to board."
    else:
        ride = "Call your emergency management office now to ask for a ride."
    return [*lines, f"No car? {ride} Do not wait for the wind."]


def too_few_places(operation: Operation) -> str:
    """What heads the notice where the orders leave people out."""
    if operation.unsheltered.empty:
        return ""
    where = (
        "inland" if who_all_leave(operation.study, operation.scenario).all() else "outside the areas that must leave"
    )
    return f"Public shelters cannot hold everyone. If you can, go to family, friends or a hotel {where}."


def who_should_stay(study: Study, scenario: str) -> str:
    if who_all_leave(study, scenario).all():
        return "Nobody. No shelter will be open here, and help may not reach you during the storm."
    return (
        "Everyone else, if your home is sturdy and does not flood. Staying keeps roads and shelters free for those "
        "who must leave. If you do not feel safe, or need power for medical equipment, leave."
    )


def _town_names(origins: pd.DataFrame) -> pd.Series:
    """Each origin's town: the one in a ZIP area's name, or else the nearest."""
    town = origins["name"].str.extract(r"^(.+?) \d{5}\b")[0].astype(object)
    for row in origins[town.isna()].itertuples():
        town[row.Index] = nearest_town(row.lat, row.lon) or row.name
    return town.astype(str)


def _towns(origins: pd.DataFrame) -> pd.Series:
    """As `_town_names`, but a wide town is told by its sides."""
    town = _town_names(origins)
    middle = origins[["lat", "lon"]].groupby(town).transform("mean")
    north = origins["lat"] - middle["lat"]
    east = (origins["lon"] - middle["lon"]) * np.cos(np.radians(middle["lat"]))
    side = np.array(_SIDES)[np.round(np.arctan2(east, north) / (np.pi / 2)).astype(int) % 4]
    far = pd.Series(
        great_circle_miles(origins["lat"], origins["lon"], middle["lat"], middle["lon"]) > _TOWN_MILES, origins.index
    )
    part = pd.Series(np.where(far, side, "central"), origins.index)
    return town.mask(far.groupby(town).transform("any"), town + ", " + part).astype(str)


def _general_homes(study: Study) -> pd.DataFrame:
    """The origins that are in no group, each with its `town`, indexed by position."""
    origins = study.origins.reset_index(drop=True)
    return origins.assign(town=_towns(origins))[(groups_of(study) == GENERAL).to_numpy()]


def towns_left_short(operation: Operation) -> set[str]:
    homes = _general_homes(operation.study)
    return set(homes["town"][homes["id"].isin(operation.unsheltered["origin"])])


def _miles_to_room(operation: Operation) -> pd.DataFrame:
    """From each origin to each shelter, by number, that is open to all and has places to spare. NaN with no way."""
    study = operation.study
    opened = operation.open_shelters
    opened = opened[takes(study, GENERAL)[positions(study.shelters["id"], opened["shelter"])]]
    spare = (opened["places"] - opened["evacuees"]).groupby(opened["number"]).transform("sum")
    roomy = opened[spare >= FEWEST].drop_duplicates("number")
    network = network_of(study)
    state = network.road_state[positions(study.scenarios["id"], [operation.scenario])[0]]
    miles = network.miles[state][:, positions(study.shelters["id"], roomy["shelter"])]
    return pd.DataFrame(miles, columns=roomy["number"].to_numpy()).replace(np.inf, np.nan)


def shelters_by_town(operation: Operation) -> dict[str, dict[int, int]]:
    """Each town's shelters by number, with the people that the orders send there from it, the most first.

    The nearest others with room follow, with 0, unless some of the town's people have no place.
    """
    if operation.open_shelters.empty:
        return {}
    number = operation.open_shelters.set_index("shelter")["number"]
    trips = operation.assignments.assign(number=operation.assignments["shelter"].map(number))
    miles = _miles_to_room(operation)
    short = towns_left_short(operation)
    found = {}
    for town, homes in _general_homes(operation.study).groupby("town"):
        sent = trips[trips["origin"].isin(homes["id"])].groupby("number")["evacuees"].sum()
        shelters = {int(to): int(count) for to, count in sent.sort_values(ascending=False, kind="stable").items()}
        if town not in short:
            for other in miles.loc[homes.index].mean().dropna().sort_values(kind="stable").index:
                if len(shelters) < _CHOICES:
                    shelters.setdefault(int(other), 0)
        found[str(town)] = shelters
    return found
