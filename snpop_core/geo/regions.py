"""US states and counties, from the bundled geography."""

import json
import re
from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.files.sheet import keyword
from snpop_core.geo.basemap import base_map_json
from snpop_core.geo.outlines import outline_text
from snpop_core.paths import GEO

_SHORE_DEGREES = 0.04  # the outlines are simplified, so a point this near one counts as inside


@cache
def counties() -> pd.DataFrame:
    """id (FIPS), name, state, state_name, population, lat, lon, and a label such as “Baldwin, AL” that no other has."""
    table = pd.read_csv(GEO / "counties.csv.gz", dtype={"id": str})
    label = table["name"] + ", " + table["state"]
    return table.assign(label=label.mask(label.duplicated(), table["name"] + " city, " + table["state"]))


@cache
def _outlines() -> shapely.STRtree:
    base = json.loads(base_map_json())

    def polygon(rings: list[list[int]]) -> shapely.Polygon:
        shell, *holes = (np.cumsum(np.reshape(ring, (-1, 2)), axis=0) / base["units"] for ring in rings)
        return shapely.Polygon(shell, holes)

    return shapely.STRtree(
        [shapely.MultiPolygon([polygon(rings) for rings in base["counties"][id]]) for id in counties()["id"]]
    )


def county_ids(lat: pd.Series, lon: pd.Series) -> pd.Series:
    """The county of each point, or nothing."""
    known = (lat.abs() <= 90) & (lon.abs() <= 180)
    points = shapely.points(lon[known].to_numpy(float), lat[known].to_numpy(float))
    point, county = _outlines().query_nearest(points, max_distance=_SHORE_DEGREES, all_matches=False)
    return pd.Series(counties()["id"].to_numpy()[county], lat.index[known][point], dtype=str).reindex(
        lat.index, fill_value=""
    )


def counties_in(names: Iterable[str]) -> pd.DataFrame:
    """By a state's name or code, a county's label, or its FIPS code."""
    table = counties()
    words = {column: table[column].map(keyword) for column in ("state", "state_name", "label", "id")}
    chosen = pd.Series(False, table.index)
    for name in names:
        wanted = keyword(re.sub(r"(?i)\s+(county|parish)\s*,", ",", name))
        if not (found := pd.concat([column == wanted for column in words.values()], axis=1).any(axis=1)).any():
            hint = suggestion(name, [*table["state_name"].unique(), *table["label"]])
            raise refusal(
                f"{quoted(name)} is no US state or county.", f"{hint}Write it as Florida, FL, “Baldwin, AL” or 01003."
            )
        chosen |= found
    return table[chosen]


def county_origins(names: Iterable[str]) -> pd.DataFrame:
    """An origins table, with each county's 2019 population and its outline."""
    chosen = counties_in(names)
    outlines = [outline_text(shape) for shape in _outlines().geometries[chosen.index]]
    return chosen.assign(name=chosen["label"], geometry=outlines)[
        ["id", "name", "lat", "lon", "population", "geometry"]
    ]
