"""The turnout rule: the share of people who come to shelters, from a storm's threat and their nearness to the coast."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from snpop_core.files.problems import refusal
from snpop_core.paths import TURNOUT

# The 50th, 5th and 95th percentiles, in standard deviations, with Pearson and Tukey's weights for the three.
TURNOUTS = {"likeliest": (0.0, 0.63), "low": (-1.645, 0.185), "high": (1.645, 0.185)}
COAST_MILES = 10  # nearness to the coast falls to 37% this far inland
OUTSIDE_ZONES = 0.5  # where zones are known, nearness counts this much outside those that a storm empties
_CEILING = 0.2  # of people; planning rates stop here too
_LEAST_THREAT = 34  # knots: a tropical storm


def shipped_fit() -> dict[str, Any]:
    """What scripts/fit_turnout.py found: the `rule`, and the `counts` that it was fitted to."""
    return json.loads(TURNOUT.read_text(encoding="utf-8"))


@dataclass(frozen=True)
class TurnoutRule:
    share: float  # of people on the shore who come to shelters, at a threat of 100 knots
    doubling_knots: float  # the share doubles with each so many more
    inland: float  # far from the coast, it is this much of the shore's
    spread: float  # the standard deviation of the logarithm of real turnout over the likeliest

    def __post_init__(self) -> None:
        if not (
            0 < self.share <= 1 and 2 <= self.doubling_knots <= 1000 and 0 <= self.inland <= 1 and 0 <= self.spread <= 3
        ):
            mend = (
                "Give a share above 0 and up to 1, a doubling of 2 to 1,000 knots, "
                "an inland share from 0 to 1, and a spread from 0 to 3."
            )
            raise refusal("The turnout rule is out of range.", mend)

    @staticmethod
    def default() -> "TurnoutRule":
        return TurnoutRule(**{name: float(value) for name, value in shipped_fit()["rule"].items()})

    def factor(self, turnout: str) -> float:
        """How many times the likeliest turnout this one is."""
        deviations, _ = TURNOUTS[turnout]
        return float(np.exp(self.spread * deviations))

    def shares(self, threat: np.ndarray, exposure: np.ndarray, turnout: str = "likeliest") -> np.ndarray:
        """`exposure` runs from 0, far inland, to 1, on the shore or in a zone that the storm empties."""
        on_the_shore = self.share * np.exp2((threat - 100) / self.doubling_knots) * self.factor(turnout)
        at_home = on_the_shore * (self.inland + (1 - self.inland) * exposure)
        levelled_off = at_home / (1 + at_home / _CEILING)
        return np.where(threat >= _LEAST_THREAT, levelled_off, 0.0)
