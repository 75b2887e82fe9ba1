"""The bundled towns."""

from functools import cache

import numpy as np
import pandas as pd

from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.paths import GEO

NEAR_MILES = 60
_ISLAND_MILES = 2.5


@cache
def towns() -> pd.DataFrame:
    """name, region, lat, lon and population, largest first."""
    return pd.read_csv(GEO / "towns.csv.gz", keep_default_na=False)


def nearest_town(lat: float, lon: float) -> str:
    """Its name, or nothing where no town is near."""
    miles = great_circle_miles(lat, lon, towns()["lat"], towns()["lon"])
    return str(towns()["name"].iloc[miles.argmin()]) if miles.min() <= NEAR_MILES else ""


@cache
def _named_islands() -> np.ndarray:
    return towns()["name"].str.contains(r"(?: Island| Isles?| Key)$|^Isle of ").to_numpy(bool)


def on_named_island(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Whether each point's nearest town is close by and named for an island. No shoreline parts marsh islands."""
    table = towns()
    islands = _named_islands()
    close = nearest(lat, lon, table["lat"][islands], table["lon"][islands])[0] <= _ISLAND_MILES
    if close.any():
        close[close] = islands[nearest(lat[close], lon[close], table["lat"], table["lon"])[1]]
    return close
