"""Look up US states and counties in the bundled geography, by name or by position."""

import re
from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.files.sheet import keyword
from snpop_core.geo.basemap import coarse_part, polygons
from snpop_core.geo.distance import nearest
from snpop_core.geo.outlines import outline_text
from snpop_core.memo import cached_by_content
from snpop_core.paths import GEO
from snpop_core.words import listed

_SHORE_DEGREES = 0.04  # the outlines are simplified, so a point this close to a county counts as inside it
_MAX_NAMES_IN_TITLE = 4
_COUNTY_NOUNS = {"LA": (" Parish", " Parishes"), **dict.fromkeys(("AK", "DC", "PR", "VA", "VI"), ("", ""))}
_REGION_MILES = 25  # where there are no US counties, the region extends this far from any origin


@cache
def counties() -> pd.DataFrame:
    """Return the table of US counties.

    The columns are `id` (the FIPS code), `name`, `state`, `state_name`, `population`, `lat`, `lon`, a unique `label`
    such as "Baldwin, AL", and `short_label`, which is the label without the state.
    """
    table = pd.read_csv(GEO / "counties.csv.gz", dtype={"id": str})
    short_label = table["name"].mask(table.duplicated(["name", "state"]), table["name"] + " city")
    return table.assign(label=short_label + ", " + table["state"], short_label=short_label)


def county_labels() -> pd.Series:
    """Return each county's label, such as "Baldwin, AL", indexed by FIPS code."""
    return counties().set_index("id")["label"]


def county_title(label: str) -> str:
    """Return "Bay County" for the label "Bay, FL". A name that is not a county's label is returned unchanged."""
    found = counties()[counties()["label"] == label]
    if found.empty:
        return label
    return _named_as_counties(found["short_label"].tolist(), found["state"].iloc[0])


def _named_as_counties(names: list[str], state: str) -> str:
    """Join the names of one state's counties with that state's word for them: "Bay and Walton Counties"."""
    singular, plural = _COUNTY_NOUNS.get(state, (" County", " Counties"))
    return f"{listed(names)}{plural if len(names) > 1 else singular}"


def region_title(chosen: list[str]) -> str:
    """Name a region after its counties ("Bay, FL") and states: "Bay and Walton Counties, FL"."""
    known = counties().set_index("label")
    by_state: dict[str, list[str]] = {}
    for label in chosen[:_MAX_NAMES_IN_TITLE]:
        name, state = known.loc[label, ["short_label", "state"]] if label in known.index else ("", label)
        by_state.setdefault(state, []).append(name)
    parts = [
        f"{_named_as_counties(names, state)}, {state}" if any(names) else state for state, names in by_state.items()
    ]
    if len(chosen) > _MAX_NAMES_IN_TITLE:
        parts.append(f"{len(chosen) - _MAX_NAMES_IN_TITLE} more")
    return listed(parts)


@cache
def county_outlines() -> shapely.STRtree:
    """Return a spatial index of the counties' outlines, in the order of the `counties` table."""
    by_county = coarse_part("counties")
    parts = [by_county[id] for id in counties()["id"].tolist()]
    pieces = polygons([rings for part in parts for rings in part], coarse_part("units"))
    county = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    outlines = np.full(len(parts), shapely.MultiPolygon())
    return shapely.STRtree(shapely.multipolygons(pieces, indices=county, out=outlines))


def outlines_of(codes: Iterable[str]) -> np.ndarray:
    """Return the outlines of the counties with these FIPS codes, in the order of the `counties` table."""
    return county_outlines().geometries[counties()["id"].isin(list(codes))]


@cached_by_content(8)
def _counties_at(points: pd.DataFrame) -> np.ndarray:
    ids = np.full(len(points), "", object)
    known = np.flatnonzero((points["lat"].abs() <= 90) & (points["lon"].abs() <= 180))
    geometries = shapely.points(points[["lon", "lat"]].to_numpy()[known])
    point, county = county_outlines().query_nearest(geometries, max_distance=_SHORE_DEGREES, all_matches=False)
    ids[known[point]] = counties()["id"].to_numpy()[county]
    return ids


def county_ids(lat: pd.Series, lon: pd.Series) -> pd.Series:
    """Return the FIPS code of the county at each point, or "" for a point that is not in a US county."""
    points = pd.DataFrame({"lat": lat.to_numpy(float), "lon": lon.to_numpy(float)})
    return pd.Series(_counties_at(points), lat.index, str, copy=True)


def counties_of(places: pd.DataFrame) -> pd.Series:
    """Return the FIPS code of each row's county, or "" if it has none.

    A county that is named in the `area` column wins over the position, because a ZIP area's point may lie across the
    county line.
    """
    by_position = county_ids(places["lat"], places["lon"])
    if "area" not in places:
        return by_position
    return places["area"].map(counties().set_index("label")["id"]).fillna(by_position).astype(str)


def in_region(origins: pd.DataFrame, places: pd.DataFrame) -> np.ndarray:
    """Return whether each of `places` is in the region of the `origins`.

    In the US, that means in a county that has an origin. Elsewhere, it means within 25 miles of an origin.
    """
    origin_counties = counties_of(origins)
    county = county_ids(places["lat"], places["lon"])
    near = nearest(places["lat"], places["lon"], origins["lat"], origins["lon"])[0] <= _REGION_MILES
    return np.where((county != "") & origin_counties.ne("").any(), county.isin(origin_counties), near)


@cache
def _county_rows_by_name() -> dict[str, list[int]]:
    """Map each normalized state name, state code, county label and FIPS code to its rows of `counties`."""
    rows: dict[str, list[int]] = {}
    for column in ("state", "state_name", "label", "id"):
        for row, text in enumerate(counties()[column].tolist()):
            rows.setdefault(keyword(text), []).append(row)
    return rows


def counties_in(names: Iterable[str]) -> pd.DataFrame:
    """Return the rows of `counties` for these state names, state codes, county labels or FIPS codes.

    Raises StudyError for a name that is not recognized.
    """
    table = counties()
    chosen: set[int] = set()
    for name in names:
        wanted = keyword(re.sub(r"(?i)\s+(county|parish)\s*,", ",", name))
        if wanted not in _county_rows_by_name():
            hint = suggestion(name, [*table["state_name"].unique(), *table["label"]])
            raise refusal(
                f"{quoted(name)} is not a US state or county.",
                f"{hint}Enter a state as Florida or FL, and a county as “Baldwin, AL” or by its FIPS code (01003).",
            )
        chosen.update(_county_rows_by_name()[wanted])
    return table.iloc[sorted(chosen)]


def county_origins(names: Iterable[str]) -> pd.DataFrame:
    """Return an origins table with one evacuation area for each US county, from the bundled data.

    Parameters
    ----------
    names : iterable of str
        States and counties. Give a state as "Florida" or "FL", which selects all of its counties. Give a county as
        "Baldwin, AL" or by its FIPS code, such as "01003".

    Returns
    -------
    pandas.DataFrame
        One row per county. The columns are:

        - `id`: the county's five-digit FIPS code.
        - `name`: the county and its state, such as "Baldwin, AL".
        - `lat`, `lon`: the center of the population of the county's towns, in degrees.
        - `population`: the number of residents, by the Census Bureau's 2019 estimate.
        - `geometry`: the county's simplified outline, as WKT text in longitude and latitude.

    Raises
    ------
    StudyError
        If a name is not a US state or county.
    """
    chosen = counties_in(names)
    outlines = [outline_text(shape) for shape in county_outlines().geometries[chosen.index]]
    return chosen.assign(name=chosen["label"], geometry=outlines)[
        ["id", "name", "lat", "lon", "population", "geometry"]
    ]


def touches(shapes: np.ndarray, chosen: pd.DataFrame) -> np.ndarray:
    """Return whether each shape overlaps or nearly touches one of the `chosen` rows of `counties`."""
    region = shapely.union_all(shapely.buffer(county_outlines().geometries[chosen.index], 0.01))
    shapely.prepare(region)
    return shapely.intersects(region, shapes)
