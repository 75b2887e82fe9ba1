"""Compute a storm's winds at a set of locations, in knots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo.distance import EARTH_RADIUS_MILES, on_globe
from snpop_core.hazard.storms.tracks import Track

_STEPS_PER_HOUR = 2
_USUAL_RADIUS_MILES = 150.0  # miles to 34-knot winds
_RADIUS_LIMITS_MILES = (40, 300)
_THREAT_MILES = 220  # at the usual size, a threat this far away counts 61% of its wind
_CORE_MILES = 30  # at the usual size, the wind is at full strength within this distance of the center
_DECAY_EXPONENT = 0.6  # beyond the core, the wind falls as distance to this power
_REACH_MILES = 250  # a storm brings no wind farther than this from its center
_DECIDING_HOURS = 24  # people decide a day before the storm arrives, based on its strength in the day before that
REMEMBERED_HOURS = 2 * _DECIDING_HOURS  # how long before its arrival a storm's strength can affect shelter use


def estimated_size(wind: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Estimate the radius of 34-knot winds in miles, for a track that does not give it.

    This is a least-squares fit to the radii in HURDAT2 since 2004, and is typically within 35%.
    """
    return np.exp(-0.113 + 0.968 * np.log(np.maximum(wind, 1)) + 0.0243 * np.abs(lat))


def _strongest(values: np.ndarray, hours: int, ago: int = 0) -> np.ndarray:
    """Return, for each time step, the largest value in the window of `hours` that ended `ago` hours earlier."""
    steps = hours * _STEPS_PER_HOUR + 1
    window = np.maximum(np.arange(len(values)) - np.arange(steps)[:, None], 0)
    largest = values[window].max(axis=0)
    return largest[np.maximum(np.arange(len(values)) - ago * _STEPS_PER_HOUR, 0)]


class Places:
    """A set of points, with a bounding sphere that lets distant parts of a track be skipped quickly."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.lat, self.lon = table["lat"].to_numpy(float), table["lon"].to_numpy(float)
        self.xyz = on_globe(self.lat, self.lon)
        self.middle = (self.xyz.min(axis=0) + self.xyz.max(axis=0)) / 2 if len(table) else np.zeros(3)
        self.radius = np.linalg.norm(self.xyz - self.middle, axis=1).max(initial=0)

    def within(self, points: np.ndarray, miles: float | np.ndarray) -> np.ndarray:
        """Flag the 3D `points` that are within `miles` of the bounding sphere."""
        return np.linalg.norm(points - self.middle, axis=1) <= self.radius + miles

    def squared_miles(self, points: np.ndarray) -> np.ndarray:
        """Return the squared straight-line distances in miles, as a [point, place] array."""
        squared = (-2 * points) @ self.xyz.T
        squared += 2 * EARTH_RADIUS_MILES**2
        return squared


@dataclass(frozen=True)
class TrackWinds:
    """The winds of a moving storm, from its track sampled every half hour."""

    hours: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    wind: np.ndarray
    scale: np.ndarray  # a multiplier on distances, which is larger for a larger storm
    stronger_before: float = 0  # extra knots assumed for the day before the track begins

    @cached_property
    def xyz(self) -> np.ndarray:
        return on_globe(self.lat, self.lon)

    def threat(self, places: Places) -> np.ndarray:
        """Return the wind that people at each place respond to when they decide whether to go to a shelter.

        This is the storm's strength a day or two before it comes near, and it fades slowly with distance.
        """
        perceived = _strongest(self.wind, _DECIDING_HOURS, _DECIDING_HOURS)
        if self.stronger_before:
            before_track_weight = np.clip((REMEMBERED_HOURS - self.hours) / _DECIDING_HOURS, 0, 1)
            assumed = np.where(before_track_weight > 0, self.wind[0] + self.stronger_before * before_track_weight, 0.0)
            perceived = np.maximum(perceived, assumed)
        spread = _THREAT_MILES * self.scale
        every_two_hours = np.arange(len(perceived)) % (2 * _STEPS_PER_HOUR) == 0
        near = places.within(self.xyz, 2.5 * spread) & (perceived > 0) & every_two_hours
        fading = places.squared_miles(self.xyz[near]) / (2 * spread[near, None] ** 2)
        return np.exp((np.log(perceived[near, None]) - fading).max(axis=0, initial=-np.inf))

    def felt(self, places: Places) -> np.ndarray:
        """Return the strongest wind at each place, which is the wind that does the damage."""
        return self._profile(places, self.wind)

    def surging(self, places: Places) -> np.ndarray:
        """Return the wind that drives the surge at each place.

        This uses the storm's strongest wind of the previous 24 hours, because the surge lasts after a storm weakens.
        """
        return self._profile(places, _strongest(self.wind, 24))

    def _profile(self, places: Places, wind: np.ndarray) -> np.ndarray:
        """Return each place's peak wind, which is full within the core and falls as a power of distance beyond it."""
        near = places.within(self.xyz, _REACH_MILES) & (wind > 0)
        squared = places.squared_miles(self.xyz[near])
        squared[squared > _REACH_MILES**2] = np.inf
        squared /= (_CORE_MILES * self.scale[near, None]) ** 2
        weakness = np.maximum(squared, 1, out=squared)
        weakness *= wind[near, None] ** (-2 / _DECAY_EXPONENT)
        return weakness.min(axis=0, initial=np.inf) ** (-_DECAY_EXPONENT / 2)


@dataclass(frozen=True)
class AreaWinds:
    """One constant wind over an area that the user drew."""

    shape: shapely.Geometry
    wind: float

    def felt(self, places: Places) -> np.ndarray:
        return np.where(shapely.intersects_xy(self.shape, places.lon, places.lat), self.wind, 0.0)

    threat = surging = felt


def winds_of(track: Track) -> TrackWinds | AreaWinds:
    """Return the wind model for a track. The track must have at least one known wind."""
    hours, lat, lon, wind, size = track.fixes.T
    if track.area:
        return AreaWinds(shapely.make_valid(shapely.Polygon(np.column_stack([lon, lat]))), float(wind[0]))
    at = np.arange(round(hours[-1] * _STEPS_PER_HOUR) + 1) / _STEPS_PER_HOUR
    wind = np.interp(hours, hours[np.isfinite(wind)], wind[np.isfinite(wind)])
    size = np.interp(at, hours, np.where(size > 0, size, estimated_size(wind, lat)).clip(*_RADIUS_LIMITS_MILES))
    east = (np.interp(at, hours, np.unwrap(lon, period=360)) + 180) % 360 - 180
    scale = np.sqrt(_strongest(size, 36) / _USUAL_RADIUS_MILES)
    return TrackWinds(at, np.interp(at, hours, lat), east, np.interp(at, hours, wind), scale, track.stronger_before)
