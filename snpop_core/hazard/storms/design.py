"""A design storm's winds. It comes ashore at the region's coast at full strength, and weakens from there."""

import numpy as np
import pandas as pd

from snpop_core.geo.distance import nearest

# The top of each category, since a standard must hold in any storm of it. Category 5 has none: 160 is assumed.
LANDFALL_KNOTS = {1: 82, 2: 95, 3: 112, 4: 136, 5: 160}
# Fitted to the bundled tracks by scripts/fit_weakening.py.
_LASTING_KNOTS = 33
_FADING_MILES = 68
_FULL_STRENGTH_MILES = 30  # assumed: the core's winds reach this far ahead as its centre comes ashore
REACH_MILES = 250
_COAST_DEPTH_MILES = 5


def coast_of(homes: pd.DataFrame) -> pd.DataFrame:
    """The region's most seaward homes: lat, lon, and miles from the sea."""
    seaward = homes["miles"] <= homes["miles"].min() + _COAST_DEPTH_MILES
    return homes.loc[seaward, ["lat", "lon", "miles"]].reset_index(drop=True)


def miles_from_landfall(places: pd.DataFrame, coast: pd.DataFrame) -> np.ndarray:
    """How far the storm goes to reach each place, which has lat, lon and miles from the sea."""
    to_region, home = nearest(places["lat"], places["lon"], coast["lat"], coast["lon"])
    to_its_shore = to_region - coast["miles"].to_numpy()[home]
    return np.maximum(places["miles"].to_numpy(float), to_its_shore)


def design_wind(category: int, miles: np.ndarray) -> np.ndarray:
    """In knots, so many miles from landfall."""
    weakened_over = np.maximum(miles - _FULL_STRENGTH_MILES, 0)
    wind = _LASTING_KNOTS + (LANDFALL_KNOTS[category] - _LASTING_KNOTS) * np.exp(-weakened_over / _FADING_MILES)
    return np.where(miles <= REACH_MILES, wind.round(), 0.0)
