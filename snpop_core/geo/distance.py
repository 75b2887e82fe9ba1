"""Distances on the globe."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_MILES = 3958.7613
MILES_A_DEGREE = EARTH_RADIUS_MILES * np.pi / 180
_FEW_PAIRS = 2_000_000
_FEW_POINTS = 300
_ONE_SITE_MILES = 0.5


def great_circle_miles(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> NDArray[np.float64]:
    """The haversine distance between points in degrees; the arguments broadcast."""
    north1, east1, north2, east2 = (np.radians(np.asarray(angle, float)) for angle in (lat1, lon1, lat2, lon2))
    half = np.sin((north2 - north1) / 2) ** 2 + np.cos(north1) * np.cos(north2) * np.sin((east2 - east1) / 2) ** 2
    return 2 * EARTH_RADIUS_MILES * np.arcsin(np.sqrt(np.clip(half, 0, 1)))


def on_globe(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
    """Points as x, y and z, in miles. Over a few hundred miles, the line between two is as long as the arc."""
    north, east = (np.radians(np.asarray(angle, float)).ravel() for angle in (lat, lon))
    ring = np.cos(north)
    return EARTH_RADIUS_MILES * np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])


class Points:
    """Points on the globe, to be searched. A small search tries every pair: SciPy's tree takes longer to import."""

    def __init__(self, xyz: NDArray[np.float64]) -> None:
        self._xyz = xyz

    @cached_property
    def _tree(self) -> Any:
        return scipy.spatial.KDTree(self._xyz, balanced_tree=False)

    @cached_property
    def _by_x(self) -> NDArray[np.float64]:
        return self._xyz.take(np.argsort(self._xyz[:, 0]), axis=0)

    def nearest(self, xyz: NDArray[np.float64], count: int = 1) -> tuple[NDArray, NDArray]:
        """[point, neighbor]: the miles to each one's nearest, and their numbers."""
        if not len(self._xyz):
            return np.full((len(xyz), count), np.inf), np.zeros((len(xyz), count), int)
        if len(xyz) * len(self._xyz) > _FEW_PAIRS:
            return self._tree.query(xyz, list(range(1, count + 1)))
        closeness = xyz @ self._xyz.T
        numbers = np.zeros((len(xyz), count), int)
        for rank in range(count):
            numbers[:, rank] = closeness.argmax(axis=1)
            closeness[np.arange(len(xyz)), numbers[:, rank]] = -np.inf
        return np.linalg.norm(self._xyz[numbers] - xyz[:, None], axis=2), numbers

    def miles_to(self, xyz: NDArray[np.float64], within: float) -> NDArray[np.float64]:
        """From each point to the nearest; infinite where none is `within` so many miles."""
        if len(xyz) > _FEW_POINTS:
            return self._tree.query(xyz, distance_upper_bound=within)[0]
        miles = np.full(len(xyz), np.inf)
        ends = np.searchsorted(self._by_x[:, 0], xyz[:, :1] + [-within, within])
        for row, (first, last) in enumerate(ends):
            if first < last:
                strip = self._by_x[first:last]
                miles[row] = np.linalg.norm(strip[(strip @ xyz[row]).argmax()] - xyz[row])
        return np.where(miles < within, miles, np.inf)


def nearest(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> tuple[NDArray, NDArray]:
    """For each point, the miles to the nearest of the others, and that one's number."""
    miles, number = Points(on_globe(to_lat, to_lon)).nearest(on_globe(lat, lon))
    return miles[:, 0], number[:, 0]


def around(lat: ArrayLike, lon: ArrayLike, miles: ArrayLike, count: int) -> tuple[NDArray, NDArray]:
    """`count` points spread evenly over a disc about each place, the middle first: latitudes and longitudes."""
    north, east, radius = (np.asarray(value, float).reshape(-1, 1) for value in (lat, lon, miles))
    step = np.arange(count)
    reach = radius / MILES_A_DEGREE * np.sqrt(step / max(count - 1, 1))
    turn = step * np.pi * (3 - np.sqrt(5))
    return north + reach * np.sin(turn), east + reach * np.cos(turn) / np.cos(np.radians(north))


def pairs_within(first: pd.DataFrame, second: pd.DataFrame, miles: float) -> NDArray:
    """Return each pair of places that lie this close: their positions `i` and `j`, and the miles `v` between them."""
    here, there = (scipy.spatial.KDTree(on_globe(places["lat"], places["lon"])) for places in (first, second))
    return here.sparse_distance_matrix(there, miles, output_type="ndarray")


def same_name_nearby(names: pd.Series, lat: pd.Series, lon: pd.Series) -> pd.Series:
    """For each row, the index of the first that has its name and lies near: the buildings of one site."""
    first = names.index.to_series()
    key = names.str.casefold().str.split().str.join(" ")
    repeated = key.duplicated(keep=False) & (key != "")
    for _, rows in first[repeated].groupby(key[repeated]):
        north, east = lat[rows].to_numpy(float), lon[rows].to_numpy(float)
        leads = np.arange(len(rows))
        waiting = np.ones(len(rows), bool)
        for lead in range(len(rows)):
            if waiting[lead]:
                near = waiting & (great_circle_miles(north[lead], east[lead], north, east) <= _ONE_SITE_MILES)
                leads[near] = lead
                waiting[near] = False
        first[rows] = rows.to_numpy()[leads]
    return first
