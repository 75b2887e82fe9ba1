"""Running many independent solves, with progress and cancelling."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from snpop_core.solve.control import Clock, Stopped
from snpop_core.solve.workers.executors import executor

Item = TypeVar("Item")
Result = TypeVar("Result")


class Cancelled(Exception):
    """An analysis was cancelled."""


@dataclass(frozen=True)
class Job:
    """How a long analysis runs. `progress` is called with the steps done and the steps in all."""

    progress: Callable[[int, int], None] | None = None
    cancel: threading.Event | None = None
    workers: int | None = None
    scheduler: str | None = None

    def report(self, done: int, total: int) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        if self.progress:
            self.progress(done, total)


def sweep(work: Callable[[Item, Clock], Result], items: Sequence[Item], job: Job | None) -> list[Result]:
    """`work` for each item, in order. It must check the clock that it is given."""
    job = job or Job()
    job.report(0, len(items))
    results = []
    try:
        with executor(job.workers, job.scheduler) as runner:
            for result in runner.map(work, items, Clock(cancel=job.cancel)):
                results.append(result)
                job.report(len(results), len(items))
    except Stopped:
        raise Cancelled from None
    return results
