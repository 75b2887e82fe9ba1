"""Keep each retrofit in step with its building, whose position, capacity, name and distances it shares.

This applies only to a retrofit that has the same coordinates as its building.
"""

import pandas as pd

from snpop_core.hazard.surge.unsafe_ground import SAFE, ZONE
from snpop_core.study.checking.checks import Tables
from snpop_core.study.derived.cells import (
    at_same_position,
    cells_of,
    with_source_distances,
    with_source_names,
    with_source_values,
)
from snpop_core.study.storms.overrides import SET_BY_YOU

NAME_ENDING = " retrofit"  # A retrofit is named after its building, plus this ending.
_EARLIER_NAME_ENDING = " upgrade"  # Earlier releases used this one.
# The columns that a retrofit copies from its building.
SHARED_COLUMNS = ("lat", "lon", "capacity", "serves", "address", SAFE, ZONE, SET_BY_YOU)


def buildings_of_retrofits(shelters: pd.DataFrame) -> pd.Series:
    """Return the id of each retrofit's building, indexed by the retrofit's id. `shelters` must be indexed by id."""
    return shelters["upgrades"][shelters["upgrades"] != ""]


def _with_minimum_sizes(now: pd.DataFrame, was: pd.DataFrame, retrofits: pd.Index) -> pd.DataFrame:
    """Update the minimum sizes of retrofits whose capacity changed.

    A retrofit that had to cover the whole building still does, and no minimum size may exceed the capacity.
    """
    size = now["capacity"][retrofits]
    smallest = now["min_capacity"][retrofits]
    was_whole = smallest == was["capacity"][retrofits]
    now.loc[retrofits, "min_capacity"] = size.where(was_whole | (smallest > size), smallest)
    return now


def _with_exclusions(now: pd.DataFrame, was: pd.DataFrame, buildings: pd.Series) -> pd.DataFrame:
    """Exclude a retrofit when its building is excluded, and restore it when its building is restored."""
    is_excluded = cells_of(now, buildings, "status") == "exclude"
    was_excluded = cells_of(was, buildings, "status") == "exclude"
    now.loc[buildings.index[is_excluded & ~was_excluded], "status"] = "exclude"
    is_restored = was_excluded & ~is_excluded & (now["status"][buildings.index] == "exclude")
    now.loc[buildings.index[is_restored], "status"] = "auto"
    return now


def with_retrofits_updated(tables: Tables, before: Tables) -> dict[str, pd.DataFrame]:
    """Update the retrofits and their distances after an edit, and return the tables."""
    now = tables["shelters"].set_index("id")
    was = before["shelters"].set_index("id")
    buildings = buildings_of_retrofits(now)
    if buildings.empty:
        return dict(tables)
    known = at_same_position(was, buildings)
    changed = with_source_values(now, was, known, [column for column in SHARED_COLUMNS if column in now])
    resized = known.index[changed["capacity"][known.index] != now["capacity"][known.index]]
    changed = _with_minimum_sizes(changed, was, resized)
    for ending in (NAME_ENDING, _EARLIER_NAME_ENDING):
        changed = with_source_names(changed, was, known, ending)
    changed = _with_exclusions(changed, was, known)

    new = buildings.index.difference(was.index)
    distances = with_source_distances(
        tables["distances"], before["distances"], "to", at_same_position(changed, buildings), new
    )
    return {**tables, "shelters": changed.reset_index(), "distances": distances}
