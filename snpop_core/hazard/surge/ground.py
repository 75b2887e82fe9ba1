"""From which category up each place is unsafe.

A zone map decides wherever it speaks. Elsewhere a stand-in does, which is no surge model: small islands are unsafe in
any hurricane, and so is a strip of shore that widens with the category.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.geo.homes import homes
from snpop_core.geo.shore import ground
from snpop_core.geo.towns import on_named_island
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.zones import NO_ZONE, Zones
from snpop_core.hazard.turnout.fitted import COAST_MILES, OUTSIDE_ZONES
from snpop_core.memo import remembered

STAND_IN = (
    "Islands and the shore strip stand in for evacuation zones. This is no surge model: on a low or marshy coast "
    "far more people must leave, and sites that it takes as safe may flood."
)
SAFE, ZONE = "safe", "zone"
# For categories 1 to 5. Assumed: a little wider than the strips that hold as many people as 12 Florida counties' zones.
STRIP_MILES = (1.0, 1.5, 2.0, 2.5, 3.0)
_HIGH_ISLAND_STRIP = 0.25  # of that, where the land rises steeply
_ISLAND_GAP_DEGREES = 0.01
_TIDAL_MILES = 10  # further from the sea, a town named for an island is taken to be inland
_YES = ("yes", "y", "true", "1", "x", "safe")


def _categories(points: pd.DataFrame, zones: Zones | None, given: pd.Series, on_map: np.ndarray) -> pd.DataFrame:
    """Adds zone, covered (by the zone map) and unsafe_from.

    `given` has zones that overrule the map's, and `on_map` marks the points for which the map speaks.
    """
    lat, lon = points["lat"].to_numpy(float), points["lon"].to_numpy(float)
    miles = points["miles"] / np.where(points["high"], _HIGH_ISLAND_STRIP, 1)
    by_shore = np.where(points["mapped"], np.searchsorted(STRIP_MILES, miles) + 1, NEVER)
    named = points["mapped"] & ~points["high"] & (points["miles"] < _TIDAL_MILES) & on_named_island(lat, lon)
    island = points["island"] | named
    stand_in = np.where(island, 1, by_shore)
    if zones is None:
        return points.assign(island=island, zone="", covered=False, unsafe_from=stand_in)
    zone = pd.Series(zones.at(lat, lon), points.index, str)
    # An island that the map leaves out is not thereby safe. Beside a zone, the two shorelines merely differ.
    stray = on_map & points["island"].to_numpy() & (zone == "").to_numpy()
    zone[stray] = zones.at(lat[stray], lon[stray], gap=_ISLAND_GAP_DEGREES)
    known = {name.casefold(): name for name in zones.categories} | {NO_ZONE: ""}
    theirs = given.str.casefold().map(known)
    covered = (zone != "") | (on_map & ~points["island"]) | theirs.notna()
    zone = theirs.fillna(zone)
    by_zone = zone.map(zones.categories).fillna(NEVER).to_numpy(int)
    return points.assign(island=island, zone=zone, covered=covered, unsafe_from=np.where(covered, by_zone, stand_in))


def _on_map(places: pd.DataFrame, zones: Zones | None) -> np.ndarray:
    return (
        zones.covers(places["lat"].to_numpy(float), places["lon"].to_numpy(float))
        if zones
        else np.zeros(len(places), bool)
    )


def _part(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return table.reindex(columns=list(columns), fill_value="").reset_index(drop=True)


def site_ground(sites: pd.DataFrame, zones: Zones | None) -> pd.DataFrame:
    """For each site: `ground`'s columns, zone, covered, marked_safe and unsafe_from (0 in water; NEVER where safe)."""
    return _site_ground(_part(sites, "lat", "lon", ZONE, SAFE), zones).set_axis(sites.index)


@remembered(16)
def _site_ground(sites: pd.DataFrame, zones: Zones | None) -> pd.DataFrame:
    points = ground(sites["lat"], sites["lon"]).join(sites[["lat", "lon"]])
    found = _categories(points, zones, sites[ZONE].fillna("").astype(str), _on_map(sites, zones))
    found["water"] &= found["zone"] == ""  # a zone map knows the shore better
    marked = sites[SAFE].fillna("").astype(str).str.casefold().isin(_YES)
    return found.assign(
        marked_safe=marked, unsafe_from=found["unsafe_from"].mask(found["water"], 0).mask(marked, NEVER)
    )


@dataclass(frozen=True)
class Residents:
    """Where each origin's people live. Arrays have a line for each origin."""

    by_category: np.ndarray  # the share whose homes are first emptied in categories 1 to 5, and in none
    by_zone: pd.DataFrame  # the share in each zone of the map
    mapped: np.ndarray  # whether the fine shoreline is known there
    stand_in: np.ndarray  # whether the stand-in decided for any
    exposure: np.ndarray  # in categories 0 to 5: from 0, far inland, to 1, on the shore or in an emptied zone


def residents(origins: pd.DataFrame, zones: Zones | None) -> Residents:
    """An origin's `zone` is taken to hold all of its people."""
    return _residents(_part(origins, "id", "lat", "lon", "geometry", ZONE), zones)


@remembered(8)
def _residents(origins: pd.DataFrame, zones: Zones | None) -> Residents:
    points = homes(origins)
    given = origins[ZONE].iloc[points["origin"]].set_axis(points.index)
    points = _categories(points, zones, given, _on_map(origins, zones)[points["origin"]])
    origin, share, category = (points[name].to_numpy() for name in ("origin", "share", "unsafe_from"))

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(origin, share * values, len(origins))

    nearness = np.exp(-points["miles"].to_numpy() / COAST_MILES)
    exposure = [
        total(np.where(points["covered"], np.where(category <= storm, 1, OUTSIDE_ZONES * nearness), nearness))
        for storm in range(NEVER)
    ]
    return Residents(
        by_category=np.column_stack([total(category == first) for first in range(1, NEVER + 1)]),
        by_zone=pd.DataFrame(
            {name: total((points["zone"] == name).to_numpy()) for name in (zones.categories if zones else ())}
        ),
        mapped=total(points["mapped"].to_numpy()) > 0,
        stand_in=total((~points["covered"] & (category < NEVER)).to_numpy()) > 0,
        exposure=np.column_stack(exposure),
    )
