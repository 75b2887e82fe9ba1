"""A storm's path as points close together."""

import numpy as np

from snpop_core.geo.distance import great_circle_miles

_STEP_MILES = 8


def densified(fixes: np.ndarray) -> np.ndarray:
    """Points every few miles, with unknown winds filled in from their neighbours."""
    lat, lon, wind = fixes.T
    lon, known = np.unwrap(lon, period=360), np.isfinite(wind)
    along = np.concatenate([[0], np.cumsum(great_circle_miles(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-6)])
    at = np.union1d(along, np.arange(0, along[-1], _STEP_MILES))
    speed = np.interp(at, along[known], wind[known]) if known.any() else 0 * at
    return np.column_stack([np.interp(at, along, lat), (np.interp(at, along, lon) + 180) % 360 - 180, speed])
