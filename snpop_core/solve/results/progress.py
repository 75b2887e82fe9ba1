"""What a running solve reports."""

from dataclasses import dataclass

from snpop_core.solve.results.plan import Plan


def relative_gap(upper: float | None, lower: float | None) -> float | None:
    """(upper − lower) / upper, and 0 for a plan that costs nothing."""
    if upper is None or lower is None:
        return None
    return max(upper - lower, 0.0) / upper if upper > 0 else 0.0


@dataclass(frozen=True)
class Progress:
    """The bounds after one iteration. `upper_bound` and `plan` are None until a plan is found."""

    iteration: int
    seconds: float
    lower_bound: float
    upper_bound: float | None
    plan: Plan | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.upper_bound, self.lower_bound)
