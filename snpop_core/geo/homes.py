"""Estimate where an origin's people live, as weighted points spread over its land.

Flooding is judged at these points rather than at the origin's center. That way a county gives about the same result
whether it is one origin or is divided into tracts.
"""

from functools import cache

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo import regions
from snpop_core.geo.distance import MILES_PER_DEGREE, great_circle_miles, points_around
from snpop_core.geo.outlines import shapes_in, shapes_where
from snpop_core.geo.shore import ground
from snpop_core.geo.towns import towns
from snpop_core.geo.zips import zip_areas
from snpop_core.memo import cached_by_content

_POINTS_PER_DISK = 24
_NEIGHBORHOOD_MILES = 0.5  # the radius assumed for an origin that has only a center
_MAX_ZIP_MILES = 2.5  # the largest radius for a ZIP area, because a large one is mostly empty
_SAME_ZIP_MILES = 20  # an origin whose id is a ZIP code must be this close to that ZIP area to count as it
_LARGE_ZIP_MILES = 3.5  # a ZIP area with a larger radius counts as large
_TOWN_MILES = 4  # how far outside a large ZIP area's radius its town may lie


def _zip_radius(square_miles: pd.Series) -> pd.Series:
    return np.sqrt(square_miles / np.pi).clip(_NEIGHBORHOOD_MILES, _MAX_ZIP_MILES)


@cache
def _towns_of_large_zips() -> pd.DataFrame:
    """Return the position of each large ZIP area's town, if that town is nearby, indexed by ZIP code.

    The middle of a large area is often empty, so its town is a better guide to where people live.
    """
    zips = zip_areas().set_index("id")
    states = regions.counties().set_index("id")["state"]
    named = towns().drop_duplicates(["name", "region"]).set_index(["name", "region"])[["lat", "lon"]]
    town = named.reindex(pd.MultiIndex.from_arrays([zips["town"], zips["county"].map(states)])).set_axis(zips.index)
    radius = np.sqrt(zips["square_miles"] / np.pi)
    apart = great_circle_miles(zips["lat"], zips["lon"], town["lat"], town["lon"])
    return town[(radius > _LARGE_ZIP_MILES) & (apart < radius + _TOWN_MILES)]


def _half_in_town(disks: pd.DataFrame, zips: pd.Series) -> pd.DataFrame:
    """Move half the weight of each large ZIP area's disk to a second disk at its town."""
    town = _towns_of_large_zips().reindex(zips).set_axis(disks.index)
    split = town["lat"].notna()
    halved = disks.assign(weight=disks["weight"].mask(split, disks["weight"] / 2))
    return pd.concat([halved, halved.assign(lat=town["lat"], lon=town["lon"])[split]])


def _disks(origins: pd.DataFrame, outlines: np.ndarray) -> pd.DataFrame:
    """Return the disks over which the origins' people are spread.

    A US county has one disk per ZIP area, and any other origin has a single disk. A large ZIP area has a second disk at
    its town. The columns are `origin` (a row number), `lat`, `lon`, `miles` (the radius), `weight`, and `clipped`
    (whether to keep only the part inside the origin's outline).
    """
    zips = zip_areas()
    ids = origins["id"].str.partition("-")[0]  # a group's id is its area's id plus a suffix
    is_county = ids.isin(zips["county"].unique())
    is_county[is_county] = regions.county_ids(origins["lat"][is_county], origins["lon"][is_county]) == ids[is_county]
    parts = zips.merge(pd.DataFrame({"county": ids[is_county], "origin": origins.index[is_county]}))
    parts = parts.assign(miles=_zip_radius(parts["square_miles"]), weight=parts["population"] + 1.0)

    matching_zip = zips.set_index("id").reindex(ids).set_axis(origins.index)
    is_zip = (
        great_circle_miles(origins["lat"], origins["lon"], matching_zip["lat"], matching_zip["lon"]) < _SAME_ZIP_MILES
    )
    square_miles = shapely.area(outlines) * MILES_PER_DEGREE**2 * np.cos(np.radians(origins["lat"]))
    miles = np.sqrt(square_miles / np.pi).fillna(_zip_radius(matching_zip["square_miles"]).where(is_zip))
    single = origins[["lat", "lon"]].assign(origin=origins.index, miles=miles.fillna(_NEIGHBORHOOD_MILES), weight=1.0)
    parts = _half_in_town(parts[single.columns], parts["id"])
    single = _half_in_town(single[~is_county], ids.where(is_zip & shapely.is_missing(outlines), "")[~is_county])
    return pd.concat([parts.assign(clipped=False), single.assign(clipped=True)], ignore_index=True)


@cached_by_content(2)
def homes(origins: pd.DataFrame) -> pd.DataFrame:
    """Return a table of points that stand for the origins' homes, which are on land wherever possible.

    The columns are `origin` (a row number), `lat`, `lon`, `share` (the point's share of that origin's people), and the
    columns of `shore.ground`.
    """
    origins = origins.reset_index(drop=True)
    outlines = shapes_in(origins, "geometry")
    outlines = shapes_where(outlines, shapely.area(outlines) > 0)
    disks = _disks(origins, outlines)
    lat, lon = points_around(disks["lat"], disks["lon"], disks["miles"], _POINTS_PER_DISK)
    outline = shapes_where(outlines[disks["origin"]], disks["clipped"])[:, None]
    points = ground(lat, lon).assign(
        lat=lat.ravel(), lon=lon.ravel(), origin=disks["origin"].repeat(_POINTS_PER_DISK).to_numpy()
    )

    is_home = ~points["water"].to_numpy().reshape(lat.shape)
    is_home &= shapely.is_missing(outline) | shapely.intersects_xy(outline, lon, lat)
    is_home[:, 0] |= ~is_home.any(axis=1)  # a disk with no usable point keeps its center
    weight = disks["weight"] / disks.groupby("origin")["weight"].transform("sum").to_numpy()
    share = weight.to_numpy()[:, None] * is_home / is_home.sum(axis=1, keepdims=True)
    return points.assign(share=share.ravel())[is_home.ravel()].reset_index(drop=True)
