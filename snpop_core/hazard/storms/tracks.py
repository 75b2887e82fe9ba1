"""Tracks, as a study keeps them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from snpop_core.files.numbers import number_text
from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.memo import digest

_STEP_MILES = 8
_DRAWN_MPH = 12
_BASIN_MILES = 2500
_MOST_FIXES = 60_000  # all of HURDAT2. Of a larger file, a study keeps its own basin
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Track:
    """`fixes` has hours from `start`, lat, lon, wind (knots) and size (miles to 34-knot winds); NaN where unknown.

    With `area`, the points enclose ground that feels the whole wind, and are no path.
    """

    id: str
    name: str
    start: pd.Timestamp
    fixes: np.ndarray
    area: bool = False
    stronger_before: float = 0  # knots, assumed of the day before its first fix. `Tracks` does not keep it

    @property
    def has_winds(self) -> bool:
        return bool(np.isfinite(self.fixes[:, 3]).any())

    def densified(self) -> np.ndarray:
        """Hours, lat, lon and wind every few miles, with unknown winds filled in from their neighbours."""
        hours, lat, lon, wind, _ = self.fixes.T
        lon = np.unwrap(lon, period=360)
        known = np.isfinite(wind)
        along = np.concatenate([[0], np.cumsum(great_circle_miles(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-6)])
        at = np.union1d(along, np.arange(0, along[-1], _STEP_MILES))
        speed = np.interp(at, along[known], wind[known]) if known.any() else np.zeros(len(at))
        east = (np.interp(at, along, lon) + 180) % 360 - 180
        return np.column_stack([np.interp(at, along, hours), np.interp(at, along, lat), east, speed])


def drawn_track(id: str, name: str, points: np.ndarray, wind: float, *, area: bool) -> Track:
    """Through (lat, lon) points, at one wind and an ordinary pace."""
    legs = great_circle_miles(points[:-1, 0], points[:-1, 1], points[1:, 0], points[1:, 1])
    hours = np.concatenate([[0], np.cumsum(legs / _DRAWN_MPH + 0.01)]).round(2)
    fixes = np.column_stack([hours, points, np.full(len(points), wind), np.full(len(points), np.nan)])
    return Track(id, name, pd.Timestamp(0), fixes, area)


@dataclass(frozen=True, eq=False)
class Tracks:
    """`table` is all text: id, name, start, area, and fixes as “hours lat lon wind size;…”."""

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
    """From `read_tracks`' table."""
    if origins is not None and len(fixes) > _MOST_FIXES:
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
    """The years in which most storms of this point's basin have winds. One with no storm goes with the year before."""
    basin = [t for t in tracks if great_circle_miles(t.fixes[:, 1], t.fixes[:, 2], lat, lon).min() <= _BASIN_MILES]
    share = pd.Series([t.has_winds for t in basin], [t.start.year for t in basin], float).groupby(level=0).mean()
    share = share.reindex(years).ffill().bfill()
    return list(share.index[share >= 0.5]) or list(years)
