"""Storms from tracks or drawn areas, by a simple wind rule. It is no surge model.

A place feels the strongest of: the wind at each point of the track, in full within `core_miles`, falling as
(core_miles / distance) ^ `decay` beyond, and not at all past `reach_miles`. That wind's class sets the share that
evacuates, the travel factor, and how much of each kind of site stays available.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from snpop_core.sources.geo import nearest_town
from snpop_core.sources.joining import shelter_shares
from snpop_core.sources.rules import checked_table
from snpop_core.sources.starting import noted
from snpop_core.study import Study
from snpop_core.study.distance import great_circle_miles
from snpop_core.study.problems import refusal

NO_SURGE = "This is no surge or flood model: it uses wind and distance alone."
TRACK = "track"
_STEP_MILES = 8


def wind_classes() -> pd.DataFrame:
    """The starting values. `existing`, `temporary`, `candidate` and `depot` are the shares that stay available."""
    columns = ["category", "wind", "evacuating", "travel_factor", "existing", "temporary", "candidate", "depot"]
    rows = [
        ["storm", 50, 0.1, 1.2, 1, 1, 1, 1],
        ["hurricane", 64, 0.2, 1.3, 1, 0.75, 1, 1],
        ["intense", 96, 0.7, 1.4, 0.75, 0.25, 1, 0.5],
    ]
    return pd.DataFrame(rows, columns=columns)


@dataclass(frozen=True)
class WindRule:
    shelter_share: float = 0.15  # of evacuees, where an origin has no shelter_share of its own
    core_miles: float = 30
    decay: float = 0.6
    reach_miles: float = 200
    classes: pd.DataFrame = field(default_factory=wind_classes)

    def __post_init__(self) -> None:
        if not (
            0 <= self.shelter_share <= 1
            and 0 < self.core_miles <= self.reach_miles < np.inf
            and 0 <= self.decay < np.inf
        ):
            raise refusal(
                "The rule is out of range.",
                "Give a share from 0 to 1, a core above 0 and within the reach, and a decay of 0 or more.",
            )
        shares = ("evacuating", "existing", "temporary", "candidate", "depot")
        object.__setattr__(
            self, "classes", checked_table(self.classes, wind_classes(), "wind classes", shares).sort_values("wind")
        )

    def felt(self, track: np.ndarray, places: pd.DataFrame) -> np.ndarray:
        """The wind [place, track point]. A track's columns are lat, lon and wind."""
        miles = great_circle_miles(places[["lat"]], places[["lon"]], track[:, 0], track[:, 1])
        return (
            track[:, 2]
            * (self.core_miles / np.maximum(miles, self.core_miles)) ** self.decay
            * (miles <= self.reach_miles)
        )


def _dense(fixes: np.ndarray) -> np.ndarray:
    """Points every few miles, with unknown winds filled in from their neighbours."""
    lat, lon, wind = fixes.T
    lon, known = np.unwrap(lon, period=360), np.isfinite(wind)
    along = np.concatenate([[0], np.cumsum(great_circle_miles(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-6)])
    at = np.union1d(along, np.arange(0, along[-1], _STEP_MILES))
    speed = np.interp(at, along[known], wind[known]) if known.any() else 0 * at
    return np.column_stack([np.interp(at, along, lat), (np.interp(at, along, lon) + 180) % 360 - 180, speed])


class _Exposed:
    """A study's origins and sites, as a storm meets them."""

    def __init__(self, study: Study, rule: WindRule) -> None:
        self.rule, self.origins = rule, study.origins
        if self.origins["population"].isna().all():
            raise refusal("The origins have no population.", "Give them one, or join it from a table.", "origins.csv")
        self.people = self.origins["population"].fillna(0) * shelter_shares(study, rule.shelter_share)
        self.sites = pd.concat([study.shelters, study.depots.assign(kind="depot")])[["id", "kind", "lat", "lon"]]
        self.middle = self.origins["lat"].mean(), self.origins["lon"].iloc[0]
        self.radius = great_circle_miles(self.origins["lat"], self.origins["lon"], *self.middle).max()

    def near(self, points: np.ndarray, margin: float) -> np.ndarray:
        return (
            great_circle_miles(points[:, 0], points[:, 1], *self.middle) <= self.radius + self.rule.reach_miles + margin
        )

    def tables(
        self, id: str, at_origins: np.ndarray, at_sites: np.ndarray, **storm: Any
    ) -> dict[str, pd.DataFrame] | None:
        """A storm's rows from the winds felt; None where nobody needs shelter."""
        classes = self.rule.classes
        level = np.searchsorted(classes["wind"], at_origins, "right") - 1
        evacuees = (self.people * classes["evacuating"].to_numpy()[level] * (level >= 0)).round()
        if not evacuees.any():
            return None
        worst, factor = classes.iloc[level.max()], classes["travel_factor"].to_numpy()[level]
        level = np.searchsorted(classes["wind"], at_sites, "right") - 1
        available = np.where(level >= 0, classes[self.sites["kind"]].to_numpy(float)[level, np.arange(len(level))], 1)
        return {
            "scenarios": pd.DataFrame(
                [{"id": id, "category": worst["category"], "ship_factor": worst["travel_factor"], **storm}]
            ),
            "demand": pd.DataFrame(
                {"scenario": id, "origin": self.origins["id"], "evacuees": evacuees, "travel_factor": factor}
            )[evacuees > 0],
            "outages": pd.DataFrame({"scenario": id, "site": self.sites["id"].to_numpy(), "available": available})[
                available < 1
            ],
        }

    def along(self, id: str, fixes: np.ndarray, **storm: Any) -> dict[str, pd.DataFrame] | None:
        if not self.near(fixes, 600).any():
            return None
        track = _dense(fixes)
        drawn, close = track[self.near(track, 200)], track[self.near(track, 100)]
        felt = self.rule.felt(close, self.origins)
        if felt.max(initial=0) < self.rule.classes["wind"].iloc[0]:
            return None
        lat, lon = close[(self.people.to_numpy() @ felt**4).argmax(), :2].round(3)  # where it is felt most
        line = shapely.to_wkt(
            shapely.LineString([*drawn[:, 1::-1], drawn[-1, 1::-1]]).simplify(0.03), rounding_precision=2
        )
        at_sites = self.rule.felt(close, self.sites).max(axis=1, initial=0)
        return self.tables(id, felt.max(axis=1), at_sites, lat=lat, lon=lon, **{TRACK: line}, **storm)


def history_storms(
    study: Study,
    tracks: pd.DataFrame,
    rule: WindRule | None = None,
    *,
    since: int | None = None,
    until: int | None = None,
) -> Study:
    """Replace the storms with every track of those years that sends someone to a shelter, all equally likely."""
    exposed, years = (
        _Exposed(study, rule := rule or WindRule()),
        tracks.groupby("storm")["time"].transform("min").dt.year,
    )
    since, until = max(since or 0, years.min()), min(until or 9999, years.max())
    found = []
    for id, fixes in tracks[years.between(since, until)].groupby("storm", sort=False):
        if tables := exposed.along(id, fixes[["lat", "lon", "wind"]].to_numpy(float)):
            storm, name, start = tables["scenarios"], fixes["name"].iloc[0], fixes["time"].iloc[0]
            town = "" if name else nearest_town(storm["lat"][0], storm["lon"][0])
            storm["name"] = f"{name} {start.year}" if name else f"{start:%d %b %Y}" + f", near {town}" * bool(town)
            found.append(tables)
    if not found:
        raise refusal(
            f"No storm from {since} to {until} comes near these origins.",
            "Widen the years, or use their own basin's tracks.",
        )
    tables = {name: pd.concat([storm[name] for storm in found]) for name in found[0]}
    tables["scenarios"]["probability"] = 1 / len(found)
    study = study.with_tables(**tables).with_settings(disasters_per_year=len(found) / (until - since + 1))
    sentence = (
        f"{len(found)} NOAA best tracks of {since} to {until}; {rule.shelter_share:.0%} "
        "of evacuees are assumed to use public shelters."
    )
    return noted(study, "Storms", f"{sentence} {NO_SURGE}")


def add_drawn_storm(
    study: Study,
    name: str,
    points: Sequence[tuple[float, float]],
    wind: float,
    *,
    area: bool = False,
    rule: WindRule | None = None,
) -> Study:
    """Add a storm of `wind` knots along these (lat, lon) points, or over the area that they enclose.

    It is the last scenario, and has probability 0: it shows how a plan copes, and does not change the best one.
    """
    if len(points) < (3 if area else 2):
        raise refusal("Too few points.", "Give at least two for a track, and three for an area.")
    exposed, taken = _Exposed(study, rule or WindRule()), set(study.scenarios["id"])
    id, corners = next(f"X{n}" for n in range(1, len(taken) + 2) if f"X{n}" not in taken), np.array(points, float)
    if area:
        shape = shapely.make_valid(shapely.Polygon(corners[:, ::-1]))
        winds = (
            wind * shapely.intersects_xy(shape, places["lon"], places["lat"]).astype(float)
            for places in (exposed.origins, exposed.sites)
        )
        outline = shapely.to_wkt(shapely.LineString([*corners[:, ::-1], corners[0, ::-1]]), rounding_precision=3)
        tables = exposed.tables(id, *map(np.asarray, winds), name=name, probability=0, **{TRACK: outline})
    else:
        tables = exposed.along(id, np.column_stack([corners, np.full(len(corners), wind)]), name=name, probability=0)
    if tables is None:
        raise refusal("This storm sends nobody to a shelter.", "Draw it nearer to the origins, or make it stronger.")
    return study.with_tables(**{table: pd.concat([study.table(table), rows]) for table, rows in tables.items()})
