"""Where no fact speaks, a guess at which ground floods. It errs toward flooding, and calls no site safe.

The odds fall with the ground's height and its distance from the sea, and differ from one stretch of coast to the next.
scripts/fit_flooding.py fits them to the National Hurricane Center's surge maps.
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

FIRST_ESTIMATE = (
    "A first estimate: where it floods is guessed from the ground's height, and knows no levee. "
    "The surge maps or the county's zones would settle it."
)
STRETCH_MILES = 50  # how far one stretch of coast's own surge carries
_TOWARD_FLOODING = 0.15  # added to the log odds, which are fitted to land: people live on its higher part
_SURGE_FEET = np.array([5, 9, 13, 17, 21])  # assumed, by category; only their ratios count
_SHORE_FEET = 6  # assumed: ground by the water is low, however high the town behind it
_RISE_A_MILE = 150  # assumed: the most feet that it gains from there
_LOW_ISLAND_FEET = 30
_WATERS_EDGE_MILES = 0.5
_SEA_LEVEL_FEET = 3  # only a levee keeps such ground dry in a major hurricane
_STEEP_ISLAND_SURGE = 1 / 3  # assumed: of the mainland's, since the water around is deep
_TIDAL_MILES = 10  # further from the sea, a town named for an island is taken to be inland
_HIGH_FEET = 50  # assumed: above any hurricane's surge, with room for the guess's error
_HIGH_NEIGHBOR_FEET = 40  # assumed: the same, for the lowest ground nearby
_FAR_INLAND_MILES = 90
_CLOSING_CHANCE = 1 / 3  # assumed


@dataclass(frozen=True)
class FloodRule:
    """The log odds that ground floods in a category 3 are `terms` times `weights`, plus its stretch's own."""

    weights: np.ndarray
    stretches: np.ndarray  # a line for each: lat, lon, and what it adds
    category_1: float  # what a category 1 adds, which is less than 0
    spread: float  # four counties in five have their true share within this many log odds of the fitted one


def shipped_rule() -> FloodRule:
    saved = json.loads(FLOODING.read_text(encoding="utf-8"))
    return FloodRule(np.array(saved["weights"]), np.array(saved["stretches"]), saved["category_1"], saved["spread"])


def terrain(points: pd.DataFrame) -> pd.DataFrame:
    """For points with lat, lon and `ground`'s columns: miles, feet, island, steep, and clearly_dry."""
    lat = points["lat"].to_numpy(float)
    lon = points["lon"].to_numpy(float)
    height = elevation(lat, lon).set_axis(points.index)
    feet = np.minimum(height["feet"], _SHORE_FEET + _RISE_A_MILE * points["miles"])
    tidal = points["mapped"] & ~points["high"] & (points["miles"] < _TIDAL_MILES)
    island = points["island"] | (tidal & on_named_island(lat, lon))  # no shoreline parts marsh islands
    clearly_high = (feet >= _HIGH_FEET) & (height["lowest_feet"] >= _HIGH_NEIGHBOR_FEET)
    clearly_dry = clearly_high | (points["miles"] >= _FAR_INLAND_MILES)
    return points[["lat", "lon", "miles"]].assign(
        feet=feet, island=island, steep=points["high"], clearly_dry=clearly_dry
    )


def as_sites(land: pd.DataFrame) -> pd.DataFrame:
    """No shelter is risked at the water's edge, or below a category 1's surge: such a site counts as on an island."""
    exposed = (land["miles"] < _WATERS_EDGE_MILES) | (land["feet"] <= _SURGE_FEET[0])
    return land.assign(island=land["island"] | (exposed & land["feet"].notna()))


def terms(land: pd.DataFrame) -> np.ndarray:
    feet = land["feet"].fillna(0).to_numpy() / np.where(land["steep"], _STEEP_ISLAND_SURGE, 1)
    return np.column_stack([np.ones(len(land)), feet / 100, np.log1p(land["miles"])])


def nearness_to_stretches(land: pd.DataFrame, stretches: np.ndarray) -> np.ndarray:
    """[point, stretch]"""
    squared = 2 * (EARTH_RADIUS_MILES**2 - on_globe(land["lat"], land["lon"]) @ on_globe(*stretches[:, :2].T).T)
    return np.exp(-squared / (2 * STRETCH_MILES**2))


def log_odds(land: pd.DataFrame, rule: FloodRule) -> np.ndarray:
    """[point, category], as fitted. Low islands always flood, and ground that is clearly dry or unknown never."""
    in_category_3 = terms(land) @ rule.weights + nearness_to_stretches(land, rule.stretches) @ rule.stretches[:, 2]
    steps = np.log(_SURGE_FEET / _SURGE_FEET[2])
    odds = in_category_3[:, None] + rule.category_1 * steps / steps[0]
    at_sea_level = land["feet"] <= _SEA_LEVEL_FEET
    dry_or_unknown = land["clearly_dry"] | land["feet"].isna()
    low_island = land["island"] & ~(land["feet"] >= _LOW_ISLAND_FEET)  # one of unknown height counts as low
    odds[at_sea_level.to_numpy(), 2:] = np.inf  # from category 3
    odds[dry_or_unknown.to_numpy()] = -np.inf
    odds[low_island.to_numpy()] = np.inf
    return odds


@dataclass(frozen=True)
class Guess:
    """The chance that each point floods, as [point, category]: the guess, and the two ends of its range."""

    chance: np.ndarray
    least: np.ndarray
    most: np.ndarray


def _chance(log_odds: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(log_odds / 2)) / 2


def guess(land: pd.DataFrame, rule: FloodRule | None = None) -> Guess:
    rule = rule or shipped_rule()
    odds = log_odds(land, rule)
    return Guess(_chance(odds + _TOWARD_FLOODING), _chance(odds - rule.spread), _chance(odds + rule.spread))


def floods_from(chance: np.ndarray) -> np.ndarray:
    """The first category in which each point is too likely to flood to be a shelter, or NEVER."""
    return NEVER - (chance >= _CLOSING_CHANCE).sum(axis=1)
