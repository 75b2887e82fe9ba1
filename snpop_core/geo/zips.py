"""US ZIP areas, scaled to their counties' populations."""

from collections.abc import Iterable
from functools import cache

import pandas as pd

from snpop_core.geo.regions import counties_in, counties_of
from snpop_core.paths import GEO


@cache
def zip_areas() -> pd.DataFrame:
    """id, town, county (FIPS), lat, lon, population, square_miles, and the shares of older, poor and carless people."""
    return pd.read_csv(GEO / "zips.csv.gz", dtype={"id": str, "county": str})


def zip_origins(names: Iterable[str]) -> pd.DataFrame:
    """An origins table of the ZIP areas in these US states or counties. A county with none stands for itself."""
    chosen = counties_in(names)
    zips = zip_areas()[zip_areas()["county"].isin(chosen["id"])]
    zips = zips.assign(name=zips["town"] + " " + zips["id"], area=zips["county"].map(chosen.set_index("id")["label"]))
    whole = chosen[~chosen["id"].isin(zips["county"])]
    whole = whole.assign(id="county-" + whole["id"], name=whole["label"], area=whole["label"])
    columns = ["id", "name", "lat", "lon", "population", "area", *zips.filter(like="share_").columns]
    return pd.concat([zips, whole], ignore_index=True)[columns].astype({"population": float})


def resident_shares(origins: pd.DataFrame, column: str) -> pd.Series:
    """One of the ZIP areas' `share_` columns: an origin's own, or else its US county's."""
    zips = zip_areas().dropna(subset=column)
    counted = (zips[column] * zips["population"]).groupby(zips["county"]).sum()
    of_county = counties_of(origins).map(counted / zips.groupby("county")["population"].sum()).astype(float)
    if column not in origins:
        return of_county
    own = pd.to_numeric(origins[column], errors="coerce")
    return own.where(own.between(0, 1)).fillna(of_county)
