"""Great-circle distances and nearest-neighbor searches. Positions are in degrees, and distances are in miles."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_MILES = 3958.7613
MILES_PER_DEGREE = EARTH_RADIUS_MILES * np.pi / 180  # of latitude
_MAX_PAIRS_WITHOUT_TREE = 2_000_000  # up to this many pairs, a search compares every pair rather than building a tree
_MAX_POINTS_WITHOUT_TREE = 300  # up to this many points, `miles_to` scans a sorted list rather than building a tree
_ONE_SITE_MILES = 0.5  # buildings with the same name that are this close are one site


def great_circle_miles(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> NDArray[np.float64]:
    """Return the haversine distance in miles between points given in degrees. The arguments broadcast."""
    north1, east1, north2, east2 = (np.radians(np.asarray(angle, float)) for angle in (lat1, lon1, lat2, lon2))
    half = np.sin((north2 - north1) / 2) ** 2 + np.cos(north1) * np.cos(north2) * np.sin((east2 - east1) / 2) ** 2
    return 2 * EARTH_RADIUS_MILES * np.arcsin(np.sqrt(np.clip(half, 0, 1)))


def on_globe(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
    """Return points as an array [point, 3] of x, y and z in miles from the center of the Earth.

    Up to a few hundred miles, the straight line between two such points is practically as long as the great circle.
    """
    north, east = (np.radians(np.asarray(angle, float)).ravel() for angle in (lat, lon))
    cos_lat = np.cos(north)
    return EARTH_RADIUS_MILES * np.column_stack([cos_lat * np.cos(east), cos_lat * np.sin(east), np.sin(north)])


class Points:
    """A set of points from `on_globe`, for nearest-neighbor searches.

    Small searches avoid SciPy's KD-tree, because importing it takes longer than they do.
    """

    def __init__(self, xyz: NDArray[np.float64]) -> None:
        self._xyz = xyz

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self._xyz, balanced_tree=False)

    @cached_property
    def _by_x(self) -> NDArray[np.float64]:
        return self._xyz.take(np.argsort(self._xyz[:, 0]), axis=0)

    def nearest(self, xyz: NDArray[np.float64], count: int = 1) -> tuple[NDArray, NDArray]:
        """Return the miles to each given point's `count` nearest points, and their indices, as [point, neighbor]."""
        if not len(self._xyz):
            return np.full((len(xyz), count), np.inf), np.zeros((len(xyz), count), int)
        if len(xyz) * len(self._xyz) > _MAX_PAIRS_WITHOUT_TREE:
            return self._tree.query(xyz, list(range(1, count + 1)))
        closeness = xyz @ self._xyz.T
        numbers = np.zeros((len(xyz), count), int)
        for rank in range(count):
            numbers[:, rank] = closeness.argmax(axis=1)
            closeness[np.arange(len(xyz)), numbers[:, rank]] = -np.inf
        return np.linalg.norm(self._xyz[numbers] - xyz[:, None], axis=2), numbers

    def miles_to(self, xyz: NDArray[np.float64], within: float) -> NDArray[np.float64]:
        """Return the miles from each given point to the nearest point, or infinity if none is `within` that many."""
        if len(xyz) > _MAX_POINTS_WITHOUT_TREE:
            return self._tree.query(xyz, distance_upper_bound=within)[0]
        miles = np.full(len(xyz), np.inf)
        ends = np.searchsorted(self._by_x[:, 0], xyz[:, :1] + [-within, within])
        for row, (first, last) in enumerate(ends):
            if first < last:
                strip = self._by_x[first:last]
                miles[row] = np.linalg.norm(strip[(strip @ xyz[row]).argmax()] - xyz[row])
        return np.where(miles < within, miles, np.inf)


def nearest(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> tuple[NDArray, NDArray]:
    """Return the miles from each point to the nearest of the `to_` points, and that point's index."""
    miles, number = Points(on_globe(to_lat, to_lon)).nearest(on_globe(lat, lon))
    return miles[:, 0], number[:, 0]


def points_around(lat: ArrayLike, lon: ArrayLike, miles: ArrayLike, count: int) -> tuple[NDArray, NDArray]:
    """Spread `count` points evenly over a disk of radius `miles` around each center, in a sunflower spiral.

    Return their latitudes and longitudes as arrays [center, point]. The first point is the center itself.
    """
    north, east, radius = (np.asarray(value, float).reshape(-1, 1) for value in (lat, lon, miles))
    step = np.arange(count)
    reach = radius / MILES_PER_DEGREE * np.sqrt(step / max(count - 1, 1))
    turn = step * np.pi * (3 - np.sqrt(5))
    return north + reach * np.sin(turn), east + reach * np.cos(turn) / np.cos(np.radians(north))


def pairs_within(first: pd.DataFrame, second: pd.DataFrame, miles: float) -> NDArray:
    """Return the pairs of rows from two tables that are within `miles` of each other.

    The result is a record array with the row positions `i` and `j`, and the distance `v` in miles.
    """
    here, there = (scipy.spatial.KDTree(on_globe(places["lat"], places["lon"])) for places in (first, second))
    return here.sparse_distance_matrix(there, miles, output_type="ndarray")


def same_name_nearby(names: pd.Series, lat: pd.Series, lon: pd.Series) -> pd.Series:
    """Group the buildings of one site: return the index of the first nearby row with each row's name."""
    first = names.index.to_series()
    key = names.str.casefold().str.split().str.join(" ")
    repeated = key.duplicated(keep=False) & (key != "")
    for _, rows in first[repeated].groupby(key[repeated]):
        north, east = lat[rows].to_numpy(float), lon[rows].to_numpy(float)
        first_of_site = np.arange(len(rows))
        unassigned = np.ones(len(rows), bool)
        for row in range(len(rows)):
            if unassigned[row]:
                near = unassigned & (great_circle_miles(north[row], east[row], north, east) <= _ONE_SITE_MILES)
                first_of_site[near] = row
                unassigned[near] = False
        first[rows] = rows.to_numpy()[first_of_site]
    return first
