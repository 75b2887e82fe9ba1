"""The `Progress` class, which reports the bounds of a running solve."""

from dataclasses import dataclass

from snpop_core.solve.results.plan import Plan


def relative_gap(upper: float | None, lower: float | None) -> float | None:
    """Return (upper − lower) / upper. It is 0 for a plan that costs nothing, and None if a bound is missing."""
    if upper is None or lower is None:
        return None
    return max(upper - lower, 0.0) / upper if upper > 0 else 0.0


@dataclass(frozen=True)
class Progress:
    """The state of a solve after one iteration. `solve` passes one to its `progress` function each time.

    Attributes
    ----------
    iteration : int
        The iteration's number, from 1.
    seconds : float
        The time since the solve began.
    lower_bound : float
        A proven bound, in dollars per storm: no plan costs less.
    upper_bound : float or None
        The cost of the best plan so far, in dollars per storm. It is None until a plan is found.
    plan : Plan or None
        The best plan so far (the incumbent). It is None until a plan is found.
    """

    iteration: int
    seconds: float
    lower_bound: float
    upper_bound: float | None
    plan: Plan | None = None

    @property
    def gap(self) -> float | None:
        """The relative optimality gap, (upper_bound − lower_bound) / upper_bound, or None until a plan is found."""
        return relative_gap(self.upper_bound, self.lower_bound)
