"""Run many independent solves, with progress reports and cancellation."""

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
    """Raised by an analysis when its job's `cancel` event is set."""


@dataclass(frozen=True)
class Job:
    """Options for running a long analysis: progress reports, cancellation and parallel workers.

    Attributes
    ----------
    progress : callable, optional
        A function that is called with the number of steps done and the total number of steps.
    cancel : threading.Event, optional
        An event that another thread can set to stop the analysis, which then raises `Cancelled`.
    workers : int, optional
        The number of parallel workers, as in `solve`. By default, it is chosen automatically.
    scheduler : str, optional
        The address of a Dask scheduler to run on, as in `solve`. By default, the work runs on this computer.
    """

    progress: Callable[[int, int], None] | None = None
    cancel: threading.Event | None = None
    workers: int | None = None
    scheduler: str | None = None

    def report(self, done: int, total: int) -> None:
        """Report progress, and stop the analysis if the job has been canceled.

        Parameters
        ----------
        done : int
            The number of steps that are finished.
        total : int
            The total number of steps.

        Raises
        ------
        Cancelled
            If the `cancel` event is set.
        """
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        if self.progress:
            self.progress(done, total)


@contextmanager
def job_clock(job: Job) -> Iterator[Clock]:
    """Provide a clock with no time limit, and raise Cancelled if the job is canceled during work that checks it."""
    try:
        yield Clock(cancel=job.cancel)
    except Stopped:
        raise Cancelled from None


def sweep(work: Callable[[Item, Clock], Result], items: Sequence[Item], job: Job | None) -> list[Result]:
    """Call `work` for each item, and return the results in order. `work` must check its clock to be cancelable."""
    job = job or Job()
    job.report(0, len(items))
    results = []
    with job_clock(job) as clock, executor(job.workers, job.scheduler) as runner:
        for result in runner.map(work, items, clock):
            results.append(result)
            job.report(len(results), len(items))
    return results
