"""Stopping a solve, and keeping its bounds and best plan."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.results.plan import Plan
from snpop_core.solve.results.progress import Progress

SMALLEST_GAP = 1e-9
_CLEARLY_BETTER = 0.95  # of the gap; the rest is left for the search's own tolerances


class SolverError(RuntimeError):
    """The solver failed on a valid study."""


class SchedulerError(SolverError):
    """The Dask cluster cannot be reached or used."""


class Stopped(Exception):
    """The time or the steps ran out, or the solve was cancelled."""

    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status


class Clock:
    """A solve's elapsed time, time limit and cancel switch."""

    def __init__(self, time_limit: float | None = None, cancel: threading.Event | None = None) -> None:
        self._start = time.perf_counter()
        self.time_limit = math.inf if time_limit is None else time_limit
        self.cancel = cancel

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def stopped(self) -> str | None:
        """Why the solve must end, if it must."""
        if self.cancel is not None and self.cancel.is_set():
            return "cancelled"
        return "time_limit" if self.seconds >= self.time_limit else None

    def check(self) -> None:
        if status := self.stopped:
            raise Stopped(status)


class Tracker:
    """The best plan and bound so far, and their history. Every method reports through one."""

    def __init__(
        self,
        gap: float,
        clock: Clock,
        describe: Callable[[Floats], Plan] | None = None,
        listener: Callable[[Progress], None] | None = None,
        max_steps: float = math.inf,
    ) -> None:
        self.gap = max(gap, SMALLEST_GAP)
        self.clock = clock
        self.lower = 0.0  # no cost is negative
        self.upper = math.inf
        self.incumbent: Floats | None = None
        self.history: list[Progress] = []
        self.steps = 0.0
        self.earlier: Floats | None = None  # the plan before an edit, which only a clearly better one displaces
        self._max_steps = max_steps
        self._plan: Plan | None = None
        self._describe = describe
        self._listener = listener

    @property
    def cutoff(self) -> float:
        """A bound that proves the best plan to be within the gap."""
        return self.upper * (1 - 0.999 * self.gap) - 1e-9 if self.incumbent is not None else math.inf

    @property
    def done(self) -> bool:
        return self.incumbent is not None and self.upper - self.lower <= self.gap * self.upper + 2e-9

    def step(self, count: float = 1) -> None:
        """Count work, in solves of the master. A search that ends by its steps ends alike on any computer."""
        self.steps += count
        if self.steps > self._max_steps:
            raise Stopped("time_limit")

    def _is_clearly_better(self, cost: float, than: float) -> bool:
        return cost < than * (1 - _CLEARLY_BETTER * self.gap)

    def _take(self, plan: Floats, cost: float) -> None:
        self.incumbent = plan
        self.upper = max(cost, 0.0)
        self._plan = self._describe(plan) if self._describe else None

    def offer(self, plan: Floats, cost: float) -> None:
        holds_earlier = (
            self.incumbent is not None and self.earlier is not None and np.array_equal(self.incumbent, self.earlier)
        )
        if holds_earlier and not self._is_clearly_better(cost, self.upper):
            return
        if cost < self.upper:
            self._take(plan, cost)

    def go_back_to(self, plan: Floats, cost: float) -> bool:
        """Hold an earlier plan, unless the best is clearly better."""
        if self._is_clearly_better(self.upper, cost):
            return False
        self.earlier = plan
        self._take(plan, cost)
        return True

    def prefer(self, plan: Floats, cost: float) -> None:
        """Take a plan that may cost more than the best, if the bound proves it too."""
        if cost - self.lower <= self.gap * cost:
            self._take(plan, cost)

    def prove(self, bound: float) -> None:
        self.lower = min(max(self.lower, bound), self.upper)

    def record(self, *, iteration: bool = True) -> None:
        """Note the bounds, as a new iteration or as the last one's final word."""
        if not iteration and self.history:
            self.history.pop()
        upper = None if self.incumbent is None else self.upper
        lower = min(self.lower, self.upper)
        self.history.append(Progress(len(self.history) + 1, self.clock.seconds, lower, upper, self._plan))
        if self._listener:
            self._listener(self.history[-1])
