"""Running many independent solves, with progress and cancelling."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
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


@contextmanager
def job_clock(job: Job) -> Iterator[Clock]:
    """Give a clock with no time limit. Work that it stops, because the job was canceled, raises Cancelled."""
    try:
        yield Clock(cancel=job.cancel)
    except Stopped:
        raise Cancelled from None


def sweep(work: Callable[[Item, Clock], Result], items: Sequence[Item], job: Job | None) -> list[Result]:
    """`work` for each item, in order. It must check the clock that it is given."""
    job = job or Job()
    job.report(0, len(items))
    results = []
    with job_clock(job) as clock, executor(job.workers, job.scheduler) as runner:
        for result in runner.map(work, items, clock):
            results.append(result)
            job.report(len(results), len(items))
    return results
