"""US states and counties, from the bundled geography."""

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
from snpop_core.memo import remembered
from snpop_core.paths import GEO
from snpop_core.words import listed

_SHORE_DEGREES = 0.04  # the outlines are simplified, so a point this near one counts as inside
_MOST_IN_TITLE = 4
_COUNTY_NOUNS = {"LA": (" Parish", " Parishes"), **dict.fromkeys(("AK", "DC", "PR", "VA", "VI"), ("", ""))}
_REGION_MILES = 25  # from an origin, where there are no counties to go by


@cache
def counties() -> pd.DataFrame:
    """id (FIPS), name, state, state_name, population, lat, lon, and a label such as “Baldwin, AL” that no other has.

    `short_label` is the label without its state.
    """
    table = pd.read_csv(GEO / "counties.csv.gz", dtype={"id": str})
    short_label = table["name"].mask(table.duplicated(["name", "state"]), table["name"] + " city")
    return table.assign(label=short_label + ", " + table["state"], short_label=short_label)


def county_labels() -> pd.Series:
    """By FIPS code."""
    return counties().set_index("id")["label"]


def county_title(label: str) -> str:
    """Return "Bay County" for the label "Bay, FL", and any other area's name as it is."""
    found = counties()[counties()["label"] == label]
    if found.empty:
        return label
    return _named_as_counties(found["short_label"].tolist(), found["state"].iloc[0])


def _named_as_counties(names: list[str], state: str) -> str:
    one, several = _COUNTY_NOUNS.get(state, (" County", " Counties"))
    return f"{listed(names)}{several if len(names) > 1 else one}"


def region_title(chosen: list[str]) -> str:
    """Name a region after its counties ("Bay, FL") and states: "Bay and Walton Counties, FL"."""
    known = counties().set_index("label")
    by_state: dict[str, list[str]] = {}
    for label in chosen[:_MOST_IN_TITLE]:
        name, state = known.loc[label, ["short_label", "state"]] if label in known.index else ("", label)
        by_state.setdefault(state, []).append(name)
    parts = [
        f"{_named_as_counties(names, state)}, {state}" if any(names) else state for state, names in by_state.items()
    ]
    if len(chosen) > _MOST_IN_TITLE:
        parts.append(f"{len(chosen) - _MOST_IN_TITLE} more")
    return listed(parts)


@cache
def county_outlines() -> shapely.STRtree:
    by_county = coarse_part("counties")
    parts = [by_county[id] for id in counties()["id"].tolist()]
    pieces = polygons([rings for part in parts for rings in part], coarse_part("units"))
    county = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    outlines = np.full(len(parts), shapely.MultiPolygon())
    return shapely.STRtree(shapely.multipolygons(pieces, indices=county, out=outlines))


def outlines_of(codes: Iterable[str]) -> np.ndarray:
    """Of the counties with these FIPS codes, in the table's order."""
    return county_outlines().geometries[counties()["id"].isin(list(codes))]


@remembered(8)
def _counties_at(points: pd.DataFrame) -> np.ndarray:
    ids = np.full(len(points), "", object)
    known = np.flatnonzero((points["lat"].abs() <= 90) & (points["lon"].abs() <= 180))
    dots = shapely.points(points[["lon", "lat"]].to_numpy()[known])
    point, county = county_outlines().query_nearest(dots, max_distance=_SHORE_DEGREES, all_matches=False)
    ids[known[point]] = counties()["id"].to_numpy()[county]
    return ids


def county_ids(lat: pd.Series, lon: pd.Series) -> pd.Series:
    """The county of each point, or nothing."""
    points = pd.DataFrame({"lat": lat.to_numpy(float), "lon": lon.to_numpy(float)})
    return pd.Series(_counties_at(points), lat.index, str, copy=True)


def counties_of(places: pd.DataFrame) -> pd.Series:
    """Each place's county, or nothing. Its `area` comes first, since a ZIP area's point may lie over the line."""
    by_position = county_ids(places["lat"], places["lon"])
    if "area" not in places:
        return by_position
    return places["area"].map(counties().set_index("label")["id"]).fillna(by_position).astype(str)


def in_region(origins: pd.DataFrame, places: pd.DataFrame) -> np.ndarray:
    """Whether each place is in a US county that has an origin, or elsewhere near an origin."""
    home = counties_of(origins)
    county = county_ids(places["lat"], places["lon"])
    near = nearest(places["lat"], places["lon"], origins["lat"], origins["lon"])[0] <= _REGION_MILES
    return np.where((county != "") & home.ne("").any(), county.isin(home), near)


@cache
def _counties_by_word() -> dict[str, list[int]]:
    """The rows that each state's name or code, county's label or FIPS code stands for."""
    rows: dict[str, list[int]] = {}
    for column in ("state", "state_name", "label", "id"):
        for row, text in enumerate(counties()[column].tolist()):
            rows.setdefault(keyword(text), []).append(row)
    return rows


def counties_in(names: Iterable[str]) -> pd.DataFrame:
    """By a state's name or code, a county's label, or its FIPS code."""
    table = counties()
    chosen: set[int] = set()
    for name in names:
        wanted = keyword(re.sub(r"(?i)\s+(county|parish)\s*,", ",", name))
        if wanted not in _counties_by_word():
            hint = suggestion(name, [*table["state_name"].unique(), *table["label"]])
            raise refusal(
                f"{quoted(name)} is no US state or county.", f"{hint}Write it as Florida, FL, “Baldwin, AL” or 01003."
            )
        chosen.update(_counties_by_word()[wanted])
    return table.iloc[sorted(chosen)]


def county_origins(names: Iterable[str]) -> pd.DataFrame:
    """An origins table, with each county's 2019 population and its outline."""
    chosen = counties_in(names)
    outlines = [outline_text(shape) for shape in county_outlines().geometries[chosen.index]]
    return chosen.assign(name=chosen["label"], geometry=outlines)[
        ["id", "name", "lat", "lon", "population", "geometry"]
    ]


def touches(shapes: np.ndarray, chosen: pd.DataFrame) -> np.ndarray:
    """Whether each shape reaches one of these counties."""
    region = shapely.union_all(shapely.buffer(county_outlines().geometries[chosen.index], 0.01))
    shapely.prepare(region)
    return shapely.intersects(region, shapes)
