"""Fit the model of shelter use to the numbers of people counted in shelters during past storms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from snpop_core.hazard.turnout.fitted import TurnoutRule

_SIZE_WEIGHT = 0.22  # a count's weight is its size to this power, because shelters are sized for large storms
_DOUBLING_TOLERANCE = 0.1  # roughly how far a few local counts may move `doubling_knots`, as a fraction of it
_PRIOR_COUNTS = 4  # the starting spread has the weight of this many local counts
_LOG_PARAMETER_BOUNDS = np.log([1e-9, 2.001]), np.log([0.999, 999])  # the bounds on `share` and `doubling_knots`


@dataclass(frozen=True, eq=False)
class Count:
    """The people counted in one area's shelters in one storm, with the storm's effect on each of the area's origins."""

    storm: str
    area: str
    people: float
    population: np.ndarray
    threat: np.ndarray
    exposure: np.ndarray

    def modeled(self, rule: TurnoutRule, turnout: str = "likeliest") -> float:
        """Return the number of people that a rule predicts for this count."""
        return float(self.population @ rule.shares(self.threat, self.exposure, turnout))


def errors(rule: TurnoutRule, counts: Sequence[Count]) -> np.ndarray:
    """Return the logarithm of each observed count divided by its predicted count."""
    return np.log([(count.people + 1) / (count.modeled(rule) + 1) for count in counts])


def weights(counts: Sequence[Count]) -> np.ndarray:
    """Return each count's weight in the fit, scaled to a root mean square of 1."""
    sizes = np.array([count.people + 1 for count in counts]) ** _SIZE_WEIGHT
    return sizes / np.sqrt(np.mean(sizes**2))


def fit(start: TurnoutRule, counts: Sequence[Count], tolerance: float = np.inf) -> TurnoutRule:
    """Fit `share` and `doubling_knots` by weighted least squares.

    A small `tolerance` keeps the latter near its start.
    """
    from scipy.optimize import least_squares

    first = np.log([start.share, start.doubling_knots])
    weight = weights(counts)

    def rule(values: np.ndarray) -> TurnoutRule:
        return replace(start, share=float(np.exp(values[0])), doubling_knots=float(np.exp(values[1])))

    def residuals(values: np.ndarray) -> np.ndarray:
        return np.append(weight * errors(rule(values), counts), (values[1] - first[1]) / tolerance)

    found = rule(least_squares(residuals, first.clip(*_LOG_PARAMETER_BOUNDS), bounds=_LOG_PARAMETER_BOUNDS).x)
    return replace(found, share=float(f"{found.share:.4g}"), doubling_knots=round(found.doubling_knots, 2))


def calibrated(start: TurnoutRule, counts: Sequence[Count]) -> TurnoutRule:
    """Adjust a rule to a few local counts. They set `share`, but move `doubling_knots` and `spread` only slightly."""
    found = fit(start, counts, _DOUBLING_TOLERANCE)
    squares = _PRIOR_COUNTS * start.spread**2 + np.sum((weights(counts) * errors(found, counts)) ** 2)
    spread = float(np.sqrt(squares / (_PRIOR_COUNTS + len(counts) - 1)))
    return replace(found, spread=min(round(spread, 3), 3))
