"""Compute the winds of a design storm, which comes ashore at the region's coast at full strength and weakens inland."""

import numpy as np
import pandas as pd

from snpop_core.geo.distance import nearest

# The top wind of each category, because a planning standard must hold for any storm in that category.
# Category 5 has no upper limit, so 160 knots is assumed.
LANDFALL_KNOTS = {1: 82, 2: 95, 3: 112, 4: 136, 5: 160}
# The wind decays exponentially toward _LASTING_KNOTS. scripts/fit_weakening.py fits both values to the bundled tracks.
_LASTING_KNOTS = 33
_FADING_MILES = 68  # over this distance, the wind above _LASTING_KNOTS falls to 37%
_FULL_STRENGTH_MILES = 30  # assumed: the core's winds reach this far ahead as its center comes ashore
REACH_MILES = 250  # the storm has no effect farther inland than this
_COAST_DEPTH_MILES = 5  # the coast includes homes up to this much farther inland than the one nearest the sea


def coast_of(homes: pd.DataFrame) -> pd.DataFrame:
    """Return the region's homes that are closest to the sea, with their lat, lon and miles from the sea."""
    seaward = homes["miles"] <= homes["miles"].min() + _COAST_DEPTH_MILES
    return homes.loc[seaward, ["lat", "lon", "miles"]].reset_index(drop=True)


def miles_from_landfall(places: pd.DataFrame, coast: pd.DataFrame) -> np.ndarray:
    """Return the miles that the storm travels to each place. `places` has lat, lon and miles from the sea."""
    to_region, home = nearest(places["lat"], places["lon"], coast["lat"], coast["lon"])
    to_its_shore = to_region - coast["miles"].to_numpy()[home]
    return np.maximum(places["miles"].to_numpy(float), to_its_shore)


def design_wind(category: int, miles: np.ndarray) -> np.ndarray:
    """Return a design storm's wind in knots at each distance from landfall."""
    weakened_over = np.maximum(miles - _FULL_STRENGTH_MILES, 0)
    wind = _LASTING_KNOTS + (LANDFALL_KNOTS[category] - _LASTING_KNOTS) * np.exp(-weakened_over / _FADING_MILES)
    return np.where(miles <= REACH_MILES, wind.round(), 0.0)
