"""Distances on the globe."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_MILES = 3958.7613
MILES_A_DEGREE = EARTH_RADIUS_MILES * np.pi / 180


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


def nearest(lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike) -> tuple[NDArray, NDArray]:
    """For each point, the miles to the nearest of the others, and that one's number."""
    from scipy.spatial import KDTree

    return KDTree(on_globe(to_lat, to_lon)).query(on_globe(lat, lon))


def around(lat: ArrayLike, lon: ArrayLike, miles: ArrayLike, count: int) -> tuple[NDArray, NDArray]:
    """`count` points spread evenly over a disc about each place, the middle first: latitudes and longitudes."""
    north, east, radius = (np.asarray(value, float).reshape(-1, 1) for value in (lat, lon, miles))
    step = np.arange(count)
    reach, turn = radius / MILES_A_DEGREE * np.sqrt(step / max(count - 1, 1)), step * np.pi * (3 - np.sqrt(5))
    return north + reach * np.sin(turn), east + reach * np.cos(turn) / np.cos(np.radians(north))


def same_name_nearby(names: pd.Series, lat: pd.Series, lon: pd.Series, miles: float = 0.5) -> pd.Series:
    """For each row, the index of the first that has its name and lies near: the buildings of one site."""
    first, key = names.index.to_series(), names.str.casefold().str.split().str.join(" ")
    repeated = key.duplicated(keep=False) & (key != "")
    for _, rows in first[repeated].groupby(key[repeated]):
        north, east = lat[rows].to_numpy(float), lon[rows].to_numpy(float)
        leads, waiting = np.arange(len(rows)), np.ones(len(rows), bool)
        for lead in range(len(rows)):
            if waiting[lead]:
                near = waiting & (great_circle_miles(north[lead], east[lead], north, east) <= miles)
                leads[near], waiting[near] = lead, False
        first[rows] = rows.to_numpy()[leads]
    return first
