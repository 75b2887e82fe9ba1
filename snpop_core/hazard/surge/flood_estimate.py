"""Estimate which land floods where no map or list covers it. The estimate leans toward flooding.

The odds of flooding fall with elevation and with distance from the sea, and they differ between stretches of coast.
scripts/fit_flooding.py fits them to the National Hurricane Center's surge maps. A low chance of flooding is never taken
as proof that a site is safe.
"""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.geo.distance import EARTH_RADIUS_MILES, on_globe
from snpop_core.geo.elevation import elevation
from snpop_core.geo.towns import on_named_island
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.paths import FLOODING

FIRST_ESTIMATE_NOTE = (
    "This is a first estimate. Flooding is estimated from ground elevation, without levees. "
    "Import the surge maps or the county's evacuation zones to replace the estimate."
)
STRETCH_MILES = 50  # the distance over which one stretch of coast's adjustment fades
# A margin added to the log odds, which are fitted to all land, although people live on its higher parts.
_LOG_ODDS_MARGIN = 0.15
_SURGE_FEET = np.array([5, 9, 13, 17, 21])  # assumed, by category; only their ratios count
_SHORE_FEET = 6  # assumed: ground by the water is low, however high the town behind it
_RISE_PER_MILE = 150  # assumed: the most that the ground rises from the shore, in feet per mile
_LOW_ISLAND_FEET = 30  # an island counts as low unless it is known to be at least this high
_WATERS_EDGE_MILES = 0.5  # a site this close to the sea is at the water's edge
_SEA_LEVEL_FEET = 3  # only a levee keeps such ground dry in a major hurricane
_STEEP_ISLAND_SURGE = 1 / 3  # assumed: the share of the mainland's surge, because the surrounding water is deep
_TIDAL_MILES = 10  # farther from the sea than this, a town named for an island is treated as inland
_HIGH_FEET = 50  # assumed: above any hurricane's surge, with room for the estimate's error
_HIGH_NEIGHBOR_FEET = 40  # assumed: the same, for the lowest ground nearby
_FAR_INLAND_MILES = 90  # ground this far from the sea counts as dry at any elevation
_CLOSING_CHANCE = 1 / 3  # assumed: a site with at least this chance of flooding is closed


@dataclass(frozen=True)
class FloodRule:
    """The fitted model.

    The log odds of flooding in a Category 3 are `terms` times `weights`, plus a local adjustment.
    """

    weights: np.ndarray
    stretches: np.ndarray  # one row per stretch of coast: lat, lon and its adjustment to the log odds
    category_1: float  # the change in log odds from a Category 3 to a Category 1, which is negative
    spread: float  # four counties in five have their true share within this many log odds of the fitted one


def shipped_flood_model() -> FloodRule:
    """Load the fitted model of the chance of flooding that ships with snpop."""
    saved = json.loads(FLOODING.read_text(encoding="utf-8"))
    return FloodRule(np.array(saved["weights"]), np.array(saved["stretches"]), saved["category_1"], saved["spread"])


def terrain(points: pd.DataFrame) -> pd.DataFrame:
    """Describe the land at points that have lat, lon and the columns of `ground`.

    The result has lat, lon, miles (from the sea), feet (elevation), island, steep and clearly_dry.
    """
    lat = points["lat"].to_numpy(float)
    lon = points["lon"].to_numpy(float)
    height = elevation(lat, lon).set_axis(points.index)
    feet = np.minimum(height["feet"], _SHORE_FEET + _RISE_PER_MILE * points["miles"])
    tidal = points["mapped"] & ~points["high"] & (points["miles"] < _TIDAL_MILES)
    island = points["island"] | (tidal & on_named_island(lat, lon))  # the shoreline data misses marsh islands
    clearly_high = (feet >= _HIGH_FEET) & (height["lowest_feet"] >= _HIGH_NEIGHBOR_FEET)
    clearly_dry = clearly_high | (points["miles"] >= _FAR_INLAND_MILES)
    return points[["lat", "lon", "miles"]].assign(
        feet=feet, island=island, steep=points["high"], clearly_dry=clearly_dry
    )


def as_sites(land: pd.DataFrame) -> pd.DataFrame:
    """Treat sites at the water's edge or below a Category 1 surge as being on an island, so that they never open."""
    exposed = (land["miles"] < _WATERS_EDGE_MILES) | (land["feet"] <= _SURGE_FEET[0])
    return land.assign(island=land["island"] | (exposed & land["feet"].notna()))


def terms(land: pd.DataFrame) -> np.ndarray:
    """Return the model's inputs for each point: a constant, the elevation, and the log of the distance from the sea."""
    feet = land["feet"].fillna(0).to_numpy() / np.where(land["steep"], _STEEP_ISLAND_SURGE, 1)
    return np.column_stack([np.ones(len(land)), feet / 100, np.log1p(land["miles"])])


def nearness_to_stretches(land: pd.DataFrame, stretches: np.ndarray) -> np.ndarray:
    """Return a [point, stretch] array of weights, which fall from 1 to 0 with distance from the stretch of coast."""
    squared = 2 * (EARTH_RADIUS_MILES**2 - on_globe(land["lat"], land["lon"]) @ on_globe(*stretches[:, :2].T).T)
    return np.exp(-squared / (2 * STRETCH_MILES**2))


def log_odds(land: pd.DataFrame, rule: FloodRule) -> np.ndarray:
    """Return the log odds of flooding as a [point, category] array.

    Low islands always flood. Other land never floods if it is clearly dry or if its elevation is unknown.
    """
    in_category_3 = terms(land) @ rule.weights + nearness_to_stretches(land, rule.stretches) @ rule.stretches[:, 2]
    steps = np.log(_SURGE_FEET / _SURGE_FEET[2])
    odds = in_category_3[:, None] + rule.category_1 * steps / steps[0]
    at_sea_level = land["feet"] <= _SEA_LEVEL_FEET
    dry_or_unknown = land["clearly_dry"] | land["feet"].isna()
    low_island = land["island"] & ~(land["feet"] >= _LOW_ISLAND_FEET)  # one of unknown height counts as low
    odds[at_sea_level.to_numpy(), 2:] = np.inf  # in a Category 3 or stronger
    odds[dry_or_unknown.to_numpy()] = -np.inf
    odds[low_island.to_numpy()] = np.inf
    return odds


@dataclass(frozen=True)
class FloodChances:
    """The estimated chance that each point floods, and the two ends of its range, as [point, category] arrays."""

    chance: np.ndarray
    lower_bound: np.ndarray
    upper_bound: np.ndarray


def _chance(log_odds: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(log_odds / 2)) / 2


def flood_chances(land: pd.DataFrame, rule: FloodRule | None = None) -> FloodChances:
    """Estimate the chance of flooding for each row of a `terrain` table."""
    rule = rule or shipped_flood_model()
    odds = log_odds(land, rule)
    return FloodChances(_chance(odds + _LOG_ODDS_MARGIN), _chance(odds - rule.spread), _chance(odds + rule.spread))


def floods_from(chance: np.ndarray) -> np.ndarray:
    """Return the weakest category in which each point is too likely to flood to be a shelter, or NEVER."""
    return NEVER - (chance >= _CLOSING_CHANCE).sum(axis=1)
