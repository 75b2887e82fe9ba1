"""The bundled towns."""

from functools import cache

import pandas as pd

from snpop_core.geo.distance import great_circle_miles
from snpop_core.paths import GEO

NEAR_MILES = 60


@cache
def towns() -> pd.DataFrame:
    """name, region, lat, lon and population, largest first."""
    return pd.read_csv(GEO / "towns.csv.gz", keep_default_na=False)


def nearest_town(lat: float, lon: float) -> str:
    """Its name, or nothing where no town is near."""
    miles = great_circle_miles(lat, lon, towns()["lat"], towns()["lon"])
    return str(towns()["name"].iloc[miles.argmin()]) if miles.min() <= NEAR_MILES else ""
