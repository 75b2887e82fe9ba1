"""Control a running solve: its errors, its time limit and cancel event, and its incumbent and bounds."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.results.plan import Plan
from snpop_core.solve.results.progress import Progress

MIN_GAP = 1e-9  # a smaller relative optimality gap, such as 0, is raised to this
_CLEARLY_BETTER_SHARE = 0.95  # a share of the gap; the rest is left for the search's own tolerances


class SolverError(RuntimeError):
    """Raised when the solver fails on a valid study. The message says what to try.

    The usual cause is a cost or capacity that is billions of times larger than the rest. An infeasible study does not
    raise this error: it returns a `Solution` with the status "infeasible".
    """


class SchedulerError(SolverError):
    """Raised when the Dask cluster given as `scheduler` cannot be reached or used. It is a `SolverError`."""


class Stopped(Exception):
    """Raised inside the solver to end a search early. `status` is "time_limit" (time or steps) or "cancelled"."""

    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status


class Clock:
    """A solve's elapsed time, its time limit in seconds, and the event that cancels it."""

    def __init__(self, time_limit: float | None = None, cancel: threading.Event | None = None) -> None:
        self._start = time.perf_counter()
        self.time_limit = math.inf if time_limit is None else time_limit
        self.cancel = cancel

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def stopped(self) -> str | None:
        """The status with which the solve must stop, or None if it may continue."""
        if self.cancel is not None and self.cancel.is_set():
            return "cancelled"
        return "time_limit" if self.seconds >= self.time_limit else None

    def check(self) -> None:
        """Raise Stopped if the solve has been canceled or has run out of time."""
        if status := self.stopped:
            raise Stopped(status)


class Tracker:
    """The incumbent (the best plan so far), the lower and upper bounds, and their history.

    Every method reports its progress through a tracker. `describe` converts a first-stage vector to a `Plan` for the
    history, and `listener` is called with each new `Progress`.
    """

    def __init__(
        self,
        gap: float,
        clock: Clock,
        describe: Callable[[Floats], Plan] | None = None,
        listener: Callable[[Progress], None] | None = None,
        max_steps: float = math.inf,
    ) -> None:
        self.gap = max(gap, MIN_GAP)
        self.clock = clock
        self.lower = 0.0  # no cost is negative
        self.upper = math.inf
        self.incumbent: Floats | None = None
        self.history: list[Progress] = []
        self.steps = 0.0
        # The plan from before an edit. While it is the incumbent, only a clearly better plan replaces it.
        self.previous_plan: Floats | None = None
        self._max_steps = max_steps
        self._plan: Plan | None = None
        self._describe = describe
        self._listener = listener

    @property
    def cutoff(self) -> float:
        """The bound at which a node can be pruned, because it cannot beat the incumbent by more than the gap."""
        return self.upper * (1 - 0.999 * self.gap) - 1e-9 if self.incumbent is not None else math.inf

    @property
    def done(self) -> bool:
        """Whether the lower bound proves that the incumbent is within the gap."""
        return self.incumbent is not None and self.upper - self.lower <= self.gap * self.upper + 2e-9

    def step(self, count: float = 1) -> None:
        """Count work in units of one master solve, and raise Stopped once it exceeds `max_steps`.

        Unlike a time limit, a step limit ends the search at the same point on every computer.
        """
        self.steps += count
        if self.steps > self._max_steps:
            raise Stopped("time_limit")

    def _is_clearly_better(self, cost: float, than: float) -> bool:
        return cost < than * (1 - _CLEARLY_BETTER_SHARE * self.gap)

    def _set_incumbent(self, plan: Floats, cost: float) -> None:
        self.incumbent = plan
        self.upper = max(cost, 0.0)
        self._plan = self._describe(plan) if self._describe else None

    def offer(self, plan: Floats, cost: float) -> None:
        """Make a feasible plan the incumbent if it is cheaper.

        If the incumbent is `previous_plan`, the new plan must be clearly cheaper.
        """
        holds_previous = (
            self.incumbent is not None
            and self.previous_plan is not None
            and np.array_equal(self.incumbent, self.previous_plan)
        )
        if holds_previous and not self._is_clearly_better(cost, self.upper):
            return
        if cost < self.upper:
            self._set_incumbent(plan, cost)

    def restore(self, plan: Floats, cost: float) -> bool:
        """Make an earlier plan the incumbent unless the current one is clearly better. Return whether it did."""
        if self._is_clearly_better(self.upper, cost):
            return False
        self.previous_plan = plan
        self._set_incumbent(plan, cost)
        return True

    def accept_if_within_gap(self, plan: Floats, cost: float) -> None:
        """Make a plan the incumbent, even if it costs more, if it is within the gap of the lower bound."""
        if cost - self.lower <= self.gap * cost:
            self._set_incumbent(plan, cost)

    def prove(self, bound: float) -> None:
        """Raise the lower bound to a newly proven value, but never above the upper bound."""
        self.lower = min(max(self.lower, bound), self.upper)

    def record(self, *, iteration: bool = True) -> None:
        """Add the current bounds to the history as a new iteration, or else replace the last iteration's entry."""
        if not iteration and self.history:
            self.history.pop()
        upper = None if self.incumbent is None else self.upper
        lower = min(self.lower, self.upper)
        self.history.append(Progress(len(self.history) + 1, self.clock.seconds, lower, upper, self._plan))
        if self._listener:
            self._listener(self.history[-1])
