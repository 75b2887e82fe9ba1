"""Stopping a solve, and keeping its bounds and best plan."""

import math
import threading
import time
from collections.abc import Callable

from snpop_core.model.network import Floats
from snpop_core.solve.results.plan import Plan
from snpop_core.solve.results.progress import Progress

SMALLEST_GAP = 1e-9


class SolverError(RuntimeError):
    """The solver failed on a valid study."""


class SchedulerError(SolverError):
    """The Dask cluster cannot be reached or used."""


class Stopped(Exception):
    """The time limit passed, or the solve was cancelled."""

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
    ) -> None:
        self.gap = max(gap, SMALLEST_GAP)
        self.clock = clock
        self.lower = 0.0  # no cost is negative
        self.upper = math.inf
        self.best: Floats | None = None
        self.history: list[Progress] = []
        self._plan: Plan | None = None
        self._describe, self._listener = describe, listener

    @property
    def cutoff(self) -> float:
        """A bound that proves the best plan to be within the gap."""
        return self.upper * (1 - 0.999 * self.gap) - 1e-9 if self.best is not None else math.inf

    @property
    def done(self) -> bool:
        return self.best is not None and self.upper - self.lower <= self.gap * self.upper + 2e-9

    def offer(self, plan: Floats, cost: float) -> None:
        if cost < self.upper:
            self.best, self.upper = plan, max(cost, 0.0)
            self._plan = self._describe(plan) if self._describe else None

    def prefer(self, plan: Floats, cost: float) -> None:
        """Take a plan that may cost more than the best, if the bound proves it too."""
        if cost - self.lower <= self.gap * cost:
            self.upper = math.inf
            self.offer(plan, cost)

    def prove(self, bound: float) -> None:
        self.lower = min(max(self.lower, bound), self.upper)

    def record(self, *, iteration: bool = True) -> None:
        """Note the bounds, as a new iteration or as the last one's final word."""
        if not iteration and self.history:
            self.history.pop()
        upper = None if self.best is None else self.upper
        lower = min(self.lower, self.upper)
        self.history.append(Progress(len(self.history) + 1, self.clock.seconds, lower, upper, self._plan))
        if self._listener:
            self._listener(self.history[-1])
