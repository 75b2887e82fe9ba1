"""Fitting the turnout rule to counts of people in shelters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from snpop_core.hazard.turnout.fitted import TurnoutRule

_SIZE_WEIGHT = 0.22  # a count weighs as its size to this power: shelters are sized for the large storms
_DOUBLING_DOUBT = 0.1  # how far a few local counts may move the doubling, as a share of it
_PRIOR_COUNTS = 4  # the earlier spread weighs as this many local counts
_LIMITS = np.log([1e-9, 2.001]), np.log([0.999, 999])  # of the share and the doubling


@dataclass(frozen=True, eq=False)
class Count:
    """People counted in one storm's shelters in one area, and that area's origins as the storm met them."""

    storm: str
    area: str
    people: float
    population: np.ndarray
    threat: np.ndarray
    exposure: np.ndarray

    def modelled(self, rule: TurnoutRule, turnout: str = "likeliest") -> float:
        return float(self.population @ rule.shares(self.threat, self.exposure, turnout))


def errors(rule: TurnoutRule, counts: Sequence[Count]) -> np.ndarray:
    """The logarithm of each count over its modelled figure."""
    return np.log([(count.people + 1) / (count.modelled(rule) + 1) for count in counts])


def weights(counts: Sequence[Count]) -> np.ndarray:
    sizes = np.array([count.people + 1 for count in counts]) ** _SIZE_WEIGHT
    return sizes / np.sqrt(np.mean(sizes**2))


def fit(start: TurnoutRule, counts: Sequence[Count], doubt: float = np.inf) -> TurnoutRule:
    """The share and the doubling of least weighted squared error. `doubt` holds the doubling near the start's."""
    from scipy.optimize import least_squares

    first = np.log([start.share, start.doubling_knots])
    weight = weights(counts)

    def rule(values: np.ndarray) -> TurnoutRule:
        return replace(start, share=float(np.exp(values[0])), doubling_knots=float(np.exp(values[1])))

    def misfit(values: np.ndarray) -> np.ndarray:
        return np.append(weight * errors(rule(values), counts), (values[1] - first[1]) / doubt)

    found = rule(least_squares(misfit, first.clip(*_LIMITS), bounds=_LIMITS).x)
    return replace(found, share=float(f"{found.share:.4g}"), doubling_knots=round(found.doubling_knots, 2))


def calibrated(start: TurnoutRule, counts: Sequence[Count]) -> TurnoutRule:
    """A few local counts set the share. They move the doubling and the spread only as far as they can tell them."""
    found = fit(start, counts, _DOUBLING_DOUBT)
    squares = _PRIOR_COUNTS * start.spread**2 + np.sum((weights(counts) * errors(found, counts)) ** 2)
    spread = float(np.sqrt(squares / (_PRIOR_COUNTS + len(counts) - 1)))
    return replace(found, spread=min(round(spread, 3), 3))
