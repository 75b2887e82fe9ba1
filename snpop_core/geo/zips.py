"""The bundled US ZIP areas, whose populations are scaled to add up to their counties' populations."""

from collections.abc import Iterable
from functools import cache

import pandas as pd

from snpop_core.geo.regions import counties_in, counties_of
from snpop_core.paths import GEO


@cache
def zip_areas() -> pd.DataFrame:
    """Return the table of ZIP areas.

    The columns are `id`, `town`, `county` (a FIPS code), `lat`, `lon`, `population` and `square_miles`. The `share_`
    columns have the shares of older people, of people in poverty, and of households with no vehicle.
    """
    return pd.read_csv(GEO / "zips.csv.gz", dtype={"id": str, "county": str})


def zip_origins(names: Iterable[str]) -> pd.DataFrame:
    """Return an origins table with one evacuation area for each US ZIP area, from the bundled data.

    A county that has no ZIP area of its own becomes one evacuation area.

    Parameters
    ----------
    names : iterable of str
        States and counties. Give a state as "Florida" or "FL", which selects all of its counties. Give a county as
        "Baldwin, AL" or by its FIPS code, such as "01003".

    Returns
    -------
    pandas.DataFrame
        One row per ZIP area. The columns are:

        - `id`: the five-digit ZIP code. For a county with no ZIP area, it is "county-" and the FIPS code.
        - `name`: the town and the ZIP code, or the name of a county with no ZIP area.
        - `lat`, `lon`: a point in the area, in degrees.
        - `population`: the number of residents, scaled so that a county's areas add up to its population.
        - `area`: the county, such as "Baldwin, AL".
        - `share_65_plus`: the share of residents who are 65 or older, from 0 to 1.
        - `share_poor`: the share of residents who live in poverty, from 0 to 1.
        - `share_no_vehicle`: the share of households that have no vehicle, from 0 to 1.

        A share is NaN if it is unknown.

    Raises
    ------
    StudyError
        If a name is not a US state or county.
    """
    chosen = counties_in(names)
    zips = zip_areas()[zip_areas()["county"].isin(chosen["id"])]
    zips = zips.assign(name=zips["town"] + " " + zips["id"], area=zips["county"].map(chosen.set_index("id")["label"]))
    without_zips = chosen[~chosen["id"].isin(zips["county"])]
    without_zips = without_zips.assign(
        id="county-" + without_zips["id"], name=without_zips["label"], area=without_zips["label"]
    )
    columns = ["id", "name", "lat", "lon", "population", "area", *zips.filter(like="share_").columns]
    return pd.concat([zips, without_zips], ignore_index=True)[columns].astype({"population": float})


def resident_shares(origins: pd.DataFrame, column: str) -> pd.Series:
    """Return each origin's value of a `share_` column, from 0 to 1.

    An origin with no valid value of its own gets the population-weighted average of the ZIP areas in its US county.
    """
    zips = zip_areas().dropna(subset=column)
    residents = (zips[column] * zips["population"]).groupby(zips["county"]).sum()
    of_county = counties_of(origins).map(residents / zips.groupby("county")["population"].sum()).astype(float)
    if column not in origins:
        return of_county
    own = pd.to_numeric(origins[column], errors="coerce")
    return own.where(own.between(0, 1)).fillna(of_county)
