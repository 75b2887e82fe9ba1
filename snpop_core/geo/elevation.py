"""Estimate ground elevation near the US hurricane coasts, from the known elevations of towns and airfields."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snpop_core.geo.distance import Points, on_globe
from snpop_core.paths import GEO

_NEIGHBORS_TO_AVERAGE = 6  # the number of known elevations that are averaged
_NEIGHBORS_FOR_LOWEST = 3  # the number of those that count toward `lowest_feet`
_MAX_NEIGHBOR_MILES = 30  # farther than this from any town or airfield, the elevation is unknown
_OFFSET_FEET = 3  # added before taking logarithms, because the logarithm of 0 is undefined


@cache
def _heights() -> tuple[Points, np.ndarray]:
    table = pd.read_csv(GEO / "elevations.csv.gz")
    return Points(on_globe(table["lat"], table["lon"])), table["feet"].clip(lower=0).to_numpy(float)


def _log_feet(feet: ArrayLike) -> np.ndarray:
    return np.log(np.asarray(feet, float) + _OFFSET_FEET)


def elevation(lat: ArrayLike, lon: ArrayLike) -> pd.DataFrame:
    """Return a table with each point's estimated elevation. Both columns are NaN where it is unknown.

    `feet` is a geometric mean of nearby elevations, weighted by inverse squared distance, so a low neighbor counts for
    more than a high one. `lowest_feet` is the lowest of the three nearest known elevations.
    """
    known, heights = _heights()
    miles, neighbors = known.nearest(on_globe(lat, lon), _NEIGHBORS_TO_AVERAGE)
    weights = 1 / (miles + 0.5) ** 2
    feet = np.exp((weights * _log_feet(heights[neighbors])).sum(axis=1) / weights.sum(axis=1)) - _OFFSET_FEET
    found = pd.DataFrame({"feet": feet, "lowest_feet": heights[neighbors[:, :_NEIGHBORS_FOR_LOWEST]].min(axis=1)})
    found[miles[:, 0] > _MAX_NEIGHBOR_MILES] = np.nan
    return found
