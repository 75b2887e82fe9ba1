"""One storm's evacuees and outages under the wind rule."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import refusal
from snpop_core.geo.distance import great_circle_miles
from snpop_core.hazard.shares import shelter_shares
from snpop_core.hazard.tracks import densified
from snpop_core.hazard.wind import WindRule

TRACK = "track"


class Exposure:
    """A study's origins and sites, as a storm meets them."""

    def __init__(self, origins: pd.DataFrame, shelters: pd.DataFrame, depots: pd.DataFrame, rule: WindRule) -> None:
        self.rule, self.origins = rule, origins
        if self.origins["population"].isna().all():
            raise refusal("The origins have no population.", "Give them one, or join it from a table.", "origins.csv")
        self.people = self.origins["population"].fillna(0) * shelter_shares(origins, rule.shelter_share)
        self.sites = pd.concat([shelters, depots.assign(kind="depot")])[["id", "kind", "lat", "lon"]]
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
        track = densified(fixes)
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
