"""Estimate the share of residents who go to shelters, from a storm's threat and their distance from the coast."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from snpop_core.files.problems import refusal
from snpop_core.paths import TURNOUT

# Each level of shelter use, as (standard deviations from the median, probability). The levels are the 50th, 5th and
# 95th percentiles, and the probabilities are Pearson and Tukey's weights for them.
TURNOUTS = {"likeliest": (0.0, 0.63), "low": (-1.645, 0.185), "high": (1.645, 0.185)}
COAST_MILES = 10  # nearness to the coast falls to 37% this far inland
OUTSIDE_ZONES_WEIGHT = 0.5  # where zones are known, nearness to the coast has this weight outside the evacuated zones
_MAX_SHELTER_SHARE = (
    0.2  # the largest share of residents who go to shelters, which is also the top of usual planning rates
)
_MIN_THREAT_KNOTS = 34  # knots: a tropical storm


def shipped_fit() -> dict[str, Any]:
    """Load the result of scripts/fit_turnout.py: the fitted `rule`, and the `counts` that it was fitted to."""
    return json.loads(TURNOUT.read_text(encoding="utf-8"))


@dataclass(frozen=True)
class TurnoutRule:
    """The fitted model of shelter use in a past, drawn or forecast storm."""

    share: float  # the share of residents on the shore who go to shelters at a threat of 100 knots
    doubling_knots: float  # the share doubles each time the threat rises by this many knots
    inland: float  # the share far from the coast, as a fraction of the share on the shore
    spread: float  # the standard deviation of the logarithm of actual shelter use divided by the most likely use

    def __post_init__(self) -> None:
        if not (
            0 < self.share <= 1 and 2 <= self.doubling_knots <= 1000 and 0 <= self.inland <= 1 and 0 <= self.spread <= 3
        ):
            fix = (
                "Give a share above 0 and up to 1, a doubling of 2 to 1,000 knots, "
                "an inland share from 0 to 1, and a spread from 0 to 3."
            )
            raise refusal("A value of the shelter use rule is out of range.", fix)

    @staticmethod
    def default() -> "TurnoutRule":
        return TurnoutRule(**{name: float(value) for name, value in shipped_fit()["rule"].items()})

    def factor(self, turnout: str) -> float:
        """Return a level of shelter use as a multiple of the most likely level."""
        deviations, _ = TURNOUTS[turnout]
        return float(np.exp(self.spread * deviations))

    def shares(self, threat: np.ndarray, exposure: np.ndarray, turnout: str = "likeliest") -> np.ndarray:
        """Return the share of each origin's residents who go to shelters.

        `threat` is in knots. `exposure` runs from 0 (far inland) to 1 (on the shore or in an evacuated zone).
        """
        on_the_shore = self.share * np.exp2((threat - 100) / self.doubling_knots) * self.factor(turnout)
        at_home = on_the_shore * (self.inland + (1 - self.inland) * exposure)
        leveled_off = at_home / (1 + at_home / _MAX_SHELTER_SHARE)
        return np.where(threat >= _MIN_THREAT_KNOTS, leveled_off, 0.0)
