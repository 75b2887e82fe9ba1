"""Where an origin's people live: points spread over its land, so that a county and its tracts tell the same story."""

from functools import cache

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo import regions
from snpop_core.geo.distance import MILES_A_DEGREE, around, great_circle_miles
from snpop_core.geo.outlines import only, shapes_in
from snpop_core.geo.shore import ground
from snpop_core.geo.towns import towns
from snpop_core.geo.zips import zip_areas
from snpop_core.memo import remembered

_POINTS = 24
_NEIGHBORHOOD_MILES = 0.5  # the radius of an origin of which only the center is known
_MOST_ZIP_MILES = 2.5  # a large ZIP area is mostly empty
_SAME_ZIP_MILES = 20
_LARGE_ZIP_MILES = 3.5  # its radius
_TOWN_MILES = 4  # how far beyond that its town may lie


def _zip_radius(square_miles: pd.Series) -> pd.Series:
    return np.sqrt(square_miles / np.pi).clip(_NEIGHBORHOOD_MILES, _MOST_ZIP_MILES)


@cache
def _towns_of_large_zips() -> pd.DataFrame:
    """By ZIP, where the town of its name is, if that is close. A large area's middle is often empty."""
    zips = zip_areas().set_index("id")
    states = regions.counties().set_index("id")["state"]
    named = towns().drop_duplicates(["name", "region"]).set_index(["name", "region"])[["lat", "lon"]]
    town = named.reindex(pd.MultiIndex.from_arrays([zips["town"], zips["county"].map(states)])).set_axis(zips.index)
    radius = np.sqrt(zips["square_miles"] / np.pi)
    apart = great_circle_miles(zips["lat"], zips["lon"], town["lat"], town["lon"])
    return town[(radius > _LARGE_ZIP_MILES) & (apart < radius + _TOWN_MILES)]


def _half_in_town(discs: pd.DataFrame, zips: pd.Series) -> pd.DataFrame:
    town = _towns_of_large_zips().reindex(zips).set_axis(discs.index)
    split = town["lat"].notna()
    halved = discs.assign(weight=discs["weight"].mask(split, discs["weight"] / 2))
    return pd.concat([halved, halved.assign(lat=town["lat"], lon=town["lon"])[split]])


def _discs(origins: pd.DataFrame, outlines: np.ndarray) -> pd.DataFrame:
    """origin (a row number), lat, lon, miles and weight.

    A US county is its ZIP areas, and any other origin one disc. A large ZIP area has a second, at its town.
    """
    zips = zip_areas()
    ids = origins["id"].str.partition("-")[0]  # a group's row is named for its place
    is_county = ids.isin(zips["county"].unique())
    is_county[is_county] = regions.county_ids(origins["lat"][is_county], origins["lon"][is_county]) == ids[is_county]
    parts = zips.merge(pd.DataFrame({"county": ids[is_county], "origin": origins.index[is_county]}))
    parts = parts.assign(miles=_zip_radius(parts["square_miles"]), weight=parts["population"] + 1.0)

    same = zips.set_index("id").reindex(ids).set_axis(origins.index)
    is_zip = great_circle_miles(origins["lat"], origins["lon"], same["lat"], same["lon"]) < _SAME_ZIP_MILES
    square_miles = shapely.area(outlines) * MILES_A_DEGREE**2 * np.cos(np.radians(origins["lat"]))
    miles = np.sqrt(square_miles / np.pi).fillna(_zip_radius(same["square_miles"]).where(is_zip))
    single = origins[["lat", "lon"]].assign(origin=origins.index, miles=miles.fillna(_NEIGHBORHOOD_MILES), weight=1.0)
    parts = _half_in_town(parts[single.columns], parts["id"])
    single = _half_in_town(single[~is_county], ids.where(is_zip & shapely.is_missing(outlines), "")[~is_county])
    return pd.concat([parts.assign(clipped=False), single.assign(clipped=True)], ignore_index=True)


@remembered(2)
def homes(origins: pd.DataFrame) -> pd.DataFrame:
    """Points on land: origin (a row number), lat, lon, share (of that origin's people), and the columns of `ground`."""
    origins = origins.reset_index(drop=True)
    outlines = shapes_in(origins, "geometry")
    outlines = only(outlines, shapely.area(outlines) > 0)
    discs = _discs(origins, outlines)
    lat, lon = around(discs["lat"], discs["lon"], discs["miles"], _POINTS)
    outline = only(outlines[discs["origin"]], discs["clipped"])[:, None]
    points = ground(lat, lon).assign(
        lat=lat.ravel(), lon=lon.ravel(), origin=discs["origin"].repeat(_POINTS).to_numpy()
    )

    kept = ~points["water"].to_numpy().reshape(lat.shape)
    kept &= shapely.is_missing(outline) | shapely.intersects_xy(outline, lon, lat)
    kept[:, 0] |= ~kept.any(axis=1)
    weight = discs["weight"] / discs.groupby("origin")["weight"].transform("sum").to_numpy()
    share = weight.to_numpy()[:, None] * kept / kept.sum(axis=1, keepdims=True)
    return points.assign(share=share.ravel())[kept.ravel()].reset_index(drop=True)
