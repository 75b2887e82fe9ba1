"""The server's queue of solves and analyses. A few run at a time, in the order of their arrival."""

import contextlib
import threading
from collections.abc import Iterator

from snpop_core.analysis import Cancelled
from snpop_core.cores import usable_cores
from snpop_core.solve import SolverError

MAX_RUNNING_TASKS = max(2, usable_cores() // 2)  # over all users; further tasks wait in the queue
MAX_WAITING_TASKS = 32  # a task is refused if this many are already waiting
SHARED_TIME_LIMIT = 600.0  # the time limit for one task on a shared server

_queue: list[object] = []
_queue_changed = threading.Condition()


@contextlib.contextmanager
def turn(cancel: threading.Event) -> Iterator[None]:
    """Wait for a turn to run, and hold it until the block ends.

    Raises Cancelled if `cancel` is set during the wait, and SolverError if the queue is full.
    """
    ticket = object()
    with _queue_changed:
        if len(_queue) >= MAX_RUNNING_TASKS + MAX_WAITING_TASKS:
            raise SolverError(
                f"The server is busy: {MAX_WAITING_TASKS} solves are waiting. Your edit is kept. "
                "Press Solve in a moment."
            )
        _queue.append(ticket)
    try:
        with _queue_changed:
            while _queue.index(ticket) >= MAX_RUNNING_TASKS:
                if cancel.is_set():
                    raise Cancelled
                _queue_changed.wait(0.05)
        yield
    finally:
        with _queue_changed:
            _queue.remove(ticket)
            _queue_changed.notify_all()


def load() -> int:
    """Return the number of tasks that are running or waiting."""
    return len(_queue)
