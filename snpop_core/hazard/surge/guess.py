"""Where no fact speaks, a guess at which ground floods: small islands, and a strip of shore."""

import numpy as np
import pandas as pd

from snpop_core.geo.towns import on_named_island
from snpop_core.hazard.storms.categories import NEVER

STAND_IN = (
    "Islands and the shore strip stand in for evacuation zones. This is no surge model: on a low or marshy coast "
    "far more people must leave, and sites that it takes as safe may flood."
)
# For categories 1 to 5. Assumed: a little wider than the strips that hold as many people as 12 Florida counties' zones.
STRIP_MILES = (1.0, 1.5, 2.0, 2.5, 3.0)
_HIGH_ISLAND_STRIP = 0.25  # of that, where the land rises steeply
_TIDAL_MILES = 10  # further from the sea, a town named for an island is taken to be inland


def on_island(points: pd.DataFrame) -> pd.Series:
    """By the shoreline, or by the name of the town, since no shoreline parts marsh islands."""
    tidal = points["mapped"] & ~points["high"] & (points["miles"] < _TIDAL_MILES)
    named = on_named_island(points["lat"].to_numpy(float), points["lon"].to_numpy(float))
    return points["island"] | (tidal & named)


def guessed_floods_from(points: pd.DataFrame, island: pd.Series) -> np.ndarray:
    miles = points["miles"] / np.where(points["high"], _HIGH_ISLAND_STRIP, 1)
    by_shore = np.where(points["mapped"], np.searchsorted(STRIP_MILES, miles) + 1, NEVER)
    return np.where(island, 1, by_shore)
