"""The heights of towns and airfields near the hurricane coasts, for scripts/build_geo.py."""

import csv
from pathlib import Path

import pandas as pd

from snpop_core.geo.shore import ground

_COUNTRIES = ["US", "PR", "VI"]
_FEET_A_METER = 3.28084
_INLAND_MILES = 130


def elevations(folder: Path) -> pd.DataFrame:
    """GeoNames' other height, from radar, takes roofs and trees for the ground, and is not used."""
    columns = {4: "lat", 5: "lon", 8: "country", 15: "meters"}
    towns = pd.read_csv(
        folder / "package/dist/cities500.txt", sep="\t", header=None, quoting=csv.QUOTE_NONE, usecols=list(columns)
    ).rename(columns=columns)
    towns = towns.assign(feet=towns["meters"] * _FEET_A_METER)
    airfields = pd.read_csv(folder / "airportsdata/airports.csv").rename(columns={"elevation": "feet"})
    airfields = airfields[(airfields["feet"] != 0) & ~airfields["name"].str.contains("Seaplane")]  # 0 is unknown

    places = pd.concat([towns, airfields], ignore_index=True)
    places = places[places["country"].isin(_COUNTRIES) & places["feet"].notna()].reset_index(drop=True)
    atlantic = (places["lon"] > -101) & (places["lon"] < -64) & ((places["lat"] < 40) | (places["lon"] > -76))
    hawaii = (places["lat"] < 23) & (places["lon"] < -154)
    places = places[atlantic | hawaii]
    places = places[ground(places["lat"], places["lon"])["miles"].to_numpy() <= _INLAND_MILES]
    table = places[["lat", "lon"]].round(3).assign(feet=places["feet"].round().astype(int))
    return table.sort_values(["lat", "lon"], ignore_index=True)
