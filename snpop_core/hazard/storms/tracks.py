"""Store storm tracks in the form that a study saves them. A "fix" is one recorded position of a storm."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from snpop_core.files.numbers import number_text
from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.memo import digest

_STEP_MILES = 8  # the greatest spacing of the points in `Track.densified`
_DRAWN_MPH = 12  # the forward speed of a storm that the user drew
_BASIN_MILES = 2500  # a track that comes this close to a location counts as in its ocean basin
_MAX_FIXES = 60_000  # enough for all of HURDAT2; from a larger file, a study keeps only its own ocean basin
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Track:
    """One storm's track.

    `fixes` has a row per position: hours from `start`, lat, lon, wind in knots, and size (the radius of 34-knot winds,
    in miles). Unknown values are NaN. If `area` is true, the points are not a path, but outline an area that gets the
    full wind.
    """

    id: str
    name: str
    start: pd.Timestamp
    fixes: np.ndarray
    area: bool = False
    stronger_before: float = 0  # extra knots assumed for the day before the first fix; `Tracks` does not save it

    @property
    def has_winds(self) -> bool:
        return bool(np.isfinite(self.fixes[:, 3]).any())

    def densified(self) -> np.ndarray:
        """Return hours, lat, lon and wind at points a few miles apart along the track.

        Unknown winds are interpolated.
        """
        hours, lat, lon, wind, _ = self.fixes.T
        lon = np.unwrap(lon, period=360)
        known = np.isfinite(wind)
        along = np.concatenate([[0], np.cumsum(great_circle_miles(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-6)])
        at = np.union1d(along, np.arange(0, along[-1], _STEP_MILES))
        speed = np.interp(at, along[known], wind[known]) if known.any() else np.zeros(len(at))
        east = (np.interp(at, along, lon) + 180) % 360 - 180
        return np.column_stack([np.interp(at, along, hours), np.interp(at, along, lat), east, speed])


def drawn_track(id: str, name: str, points: np.ndarray, wind: float, *, area: bool) -> Track:
    """Build a track through (lat, lon) points, with a constant wind in knots and a typical forward speed."""
    legs = great_circle_miles(points[:-1, 0], points[:-1, 1], points[1:, 0], points[1:, 1])
    hours = np.concatenate([[0], np.cumsum(legs / _DRAWN_MPH + 0.01)]).round(2)
    fixes = np.column_stack([hours, points, np.full(len(points), wind), np.full(len(points), np.nan)])
    return Track(id, name, pd.Timestamp(0), fixes, area)


@dataclass(frozen=True, eq=False)
class Tracks:
    """A set of tracks, stored as a table of text: id, name, start, area, and fixes as "hours lat lon wind size;..."."""

    table: pd.DataFrame

    @staticmethod
    def of(tracks: list[Track]) -> "Tracks":
        def text(fixes: np.ndarray) -> str:
            return ";".join(" ".join(number_text(value) or "nan" for value in fix) for fix in fixes.tolist())

        rows = [[t.id, t.name, t.start.isoformat(), "yes" if t.area else "", text(t.fixes)] for t in tracks]
        return Tracks(pd.DataFrame(rows, columns=["id", "name", "start", "area", "fixes"], dtype=str))

    @cached_property
    def _parsed(self) -> list[Track]:
        return [
            Track(
                id,
                name,
                pd.Timestamp(start),
                np.array(text.replace(";", " ").split(), float).reshape(-1, 5),
                bool(area),
            )
            for id, name, start, area, text in self.table[["id", "name", "start", "area", "fixes"]].to_numpy()
        ]

    def __iter__(self) -> Iterator[Track]:
        return iter(self._parsed)

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.table)


def tracks_of(fixes: pd.DataFrame, origins: pd.DataFrame | None = None) -> list[Track]:
    """Build tracks from the table that `read_tracks` returns. A very large table is cut to the origins' ocean basin."""
    if origins is not None and len(fixes) > _MAX_FIXES:
        near = nearest(fixes["lat"], fixes["lon"], origins["lat"], origins["lon"])[0] <= _BASIN_MILES
        fixes = fixes[fixes["storm"].isin(fixes["storm"][near])]
    start = fixes.groupby("storm")["time"].transform("min")
    values = fixes.assign(hours=((fixes["time"] - start) / _HOUR).round(3))
    values = values.reindex(columns=["hours", "lat", "lon", "wind", "size"]).to_numpy(float)
    names = fixes["name"].to_numpy()
    starts = start.to_numpy()
    return [
        Track(
            str(id),
            str(names[rows[0]]),
            pd.Timestamp(starts[rows[0]]),
            values[rows[np.argsort(values[rows, 0], kind="stable")]],
        )
        for id, rows in sorted(fixes.groupby("storm").indices.items(), key=lambda group: group[1][0])
    ]


def recorded_years(tracks: Tracks, years: range, lat: float, lon: float) -> list[int]:
    """Return the years in which at least half of the storms in this point's ocean basin have recorded winds.

    A year with no storms is treated like the year before it.
    """
    basin = [t for t in tracks if great_circle_miles(t.fixes[:, 1], t.fixes[:, 2], lat, lon).min() <= _BASIN_MILES]
    share = pd.Series([t.has_winds for t in basin], [t.start.year for t in basin], float).groupby(level=0).mean()
    share = share.reindex(years).ffill().bfill()
    return list(share.index[share >= 0.5]) or list(years)
