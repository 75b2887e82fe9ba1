"""The height of the ground near the US hurricane coasts, estimated from that of towns and airfields."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snpop_core.geo.distance import Points, on_globe
from snpop_core.paths import GEO

_NEIGHBORS = 6
_NEAREST = 3
_KNOWN_MILES = 30  # further from any town or airfield, the height is unknown
_LEVEL_FEET = 3  # added before logarithms are taken, so that sea level has one


@cache
def _heights() -> tuple[Points, np.ndarray]:
    table = pd.read_csv(GEO / "elevations.csv.gz")
    return Points(on_globe(table["lat"], table["lon"])), table["feet"].clip(lower=0).to_numpy(float)


def _log_feet(feet: ArrayLike) -> np.ndarray:
    return np.log(np.asarray(feet, float) + _LEVEL_FEET)


def elevation(lat: ArrayLike, lon: ArrayLike) -> pd.DataFrame:
    """For each point, `feet`, and the `lowest_feet` of the few nearest that it rests on. NaN where it is unknown.

    It is a geometric mean, by inverse squared distance, so one low neighbor counts for more than one high one.
    """
    known, heights = _heights()
    miles, neighbors = known.nearest(on_globe(lat, lon), _NEIGHBORS)
    weights = 1 / (miles + 0.5) ** 2
    feet = np.exp((weights * _log_feet(heights[neighbors])).sum(axis=1) / weights.sum(axis=1)) - _LEVEL_FEET
    found = pd.DataFrame({"feet": feet, "lowest_feet": heights[neighbors[:, :_NEAREST]].min(axis=1)})
    found[miles[:, 0] > _KNOWN_MILES] = np.nan
    return found
