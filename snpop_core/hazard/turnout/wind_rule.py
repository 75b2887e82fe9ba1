"""The wind rule: wind and distance alone set who evacuates and what is damaged. It is no surge model.

A place feels the strongest of: the wind at each point of the track, in full within `core_miles`, falling as
(core_miles / distance) ^ `decay` beyond, and not at all past `reach_miles`. That wind's class sets the share that
evacuates, the travel factor, and how much of each kind of site stays available.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo.distance import great_circle_miles
from snpop_core.hazard.rule_tables import checked_table
from snpop_core.memo import digest

NO_SURGE = "This is no surge or flood model: it uses wind and distance alone."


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
        classes = checked_table(self.classes, wind_classes(), "wind classes", shares)
        object.__setattr__(self, "classes", classes.sort_values("wind"))

    def class_of(self, wind: np.ndarray) -> np.ndarray:
        """Each wind's row of `classes`, or -1 below the weakest."""
        return np.searchsorted(self.classes["wind"], wind, "right") - 1

    def felt(self, track: np.ndarray, places: pd.DataFrame) -> np.ndarray:
        """The wind [place, track point]. A track's columns are lat, lon and wind."""
        miles = great_circle_miles(places[["lat"]], places[["lon"]], track[:, 0], track[:, 1])
        fading = (self.core_miles / np.maximum(miles, self.core_miles)) ** self.decay
        return np.where(miles <= self.reach_miles, track[:, 2] * fading, 0.0)

    @property
    def fingerprint(self) -> str:
        return digest(*map(float, (self.shelter_share, self.core_miles, self.decay, self.reach_miles)), self.classes)
