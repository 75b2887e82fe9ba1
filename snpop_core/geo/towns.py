"""Look up towns in the bundled list."""

from functools import cache

import numpy as np
import pandas as pd

from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.paths import GEO

NEAR_MILES = 60  # a location is named after a town only within this distance
_ISLAND_MILES = 2.5  # a point this close to a town that is named for an island counts as on that island


@cache
def towns() -> pd.DataFrame:
    """Return the table of towns, largest first, with the columns `name`, `region`, `lat`, `lon` and `population`."""
    return pd.read_csv(GEO / "towns.csv.gz", keep_default_na=False)


def nearest_town(lat: float, lon: float) -> str:
    """Return the name of the nearest town, or "" if there is none within `NEAR_MILES`."""
    miles = great_circle_miles(lat, lon, towns()["lat"], towns()["lon"])
    return str(towns()["name"].iloc[miles.argmin()]) if miles.min() <= NEAR_MILES else ""


@cache
def _named_islands() -> np.ndarray:
    return towns()["name"].str.contains(r"(?: Island| Isles?| Key)$|^Isle of ").to_numpy(bool)


def on_named_island(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Return whether each point's nearest town is close by and has an island's name, such as Tybee Island.

    This finds marsh islands, which the shoreline data does not separate from the mainland.
    """
    table = towns()
    islands = _named_islands()
    close = nearest(lat, lon, table["lat"][islands], table["lon"][islands])[0] <= _ISLAND_MILES
    if close.any():
        close[close] = islands[nearest(lat[close], lon[close], table["lat"], table["lon"])[1]]
    return close
