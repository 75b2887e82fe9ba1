"""An upgrade that stands on its building is that building: it takes its place, size, name and routes from it."""

import pandas as pd

from snpop_core.hazard.surge.unsafe_ground import SAFE, ZONE
from snpop_core.study.checking.checks import Tables
from snpop_core.study.derived.cells import at_one_spot, cells_of, followed, followed_distances, followed_names
from snpop_core.study.storms.overrides import SET_BY_YOU

NAME_ENDING = " upgrade"
SHARED = ("lat", "lon", "capacity", "serves", "address", SAFE, ZONE, SET_BY_YOU)


def buildings_of_upgrades(shelters: pd.DataFrame) -> pd.Series:
    """By the id of each upgrade, its building's. The table is indexed by id."""
    return shelters["upgrades"][shelters["upgrades"] != ""]


def _with_smallest_sizes(now: pd.DataFrame, was: pd.DataFrame, upgrades: pd.Index) -> pd.DataFrame:
    """One that was to be hardened whole still is, and none must be larger than it can be."""
    size = now["capacity"][upgrades]
    smallest = now["min_capacity"][upgrades]
    was_whole = smallest == was["capacity"][upgrades]
    now.loc[upgrades, "min_capacity"] = size.where(was_whole | (smallest > size), smallest)
    return now


def _with_exclusions(now: pd.DataFrame, was: pd.DataFrame, buildings: pd.Series) -> pd.DataFrame:
    """It is taken out with its building, and comes back with it."""
    is_out = cells_of(now, buildings, "status") == "exclude"
    was_out = cells_of(was, buildings, "status") == "exclude"
    now.loc[buildings.index[is_out & ~was_out], "status"] = "exclude"
    comes_back = was_out & ~is_out & (now["status"][buildings.index] == "exclude")
    now.loc[buildings.index[comes_back], "status"] = "auto"
    return now


def follow_buildings(tables: Tables, before: Tables) -> dict[str, pd.DataFrame]:
    now = tables["shelters"].set_index("id")
    was = before["shelters"].set_index("id")
    buildings = buildings_of_upgrades(now)
    if buildings.empty:
        return dict(tables)
    known = at_one_spot(was, buildings)
    changed = followed(now, was, known, [column for column in SHARED if column in now])
    resized = known.index[changed["capacity"][known.index] != now["capacity"][known.index]]
    changed = _with_smallest_sizes(changed, was, resized)
    changed = followed_names(changed, was, known, NAME_ENDING)
    changed = _with_exclusions(changed, was, known)

    new = buildings.index.difference(was.index)
    distances = followed_distances(tables["distances"], before["distances"], "to", at_one_spot(changed, buildings), new)
    return {**tables, "shelters": changed.reset_index(), "distances": distances}
