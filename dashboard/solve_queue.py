"""The server's queue of solves and analyses: first come, first served, a few at a time."""

import contextlib
import threading
from collections.abc import Iterator

from snpop_core.analysis import Cancelled
from snpop_core.cores import usable_cores
from snpop_core.solve import SolverError

AT_ONCE = max(2, usable_cores() // 2)
MOST_WAITING = 32
SHARED_SECONDS = 600.0  # the longest solve on a server with several users

_line: list[object] = []
_moved = threading.Condition()


@contextlib.contextmanager
def turn(cancel: threading.Event) -> Iterator[None]:
    """Waits for a turn. Raises Cancelled where `cancel` is set first, and SolverError where the queue is full."""
    ticket = object()
    with _moved:
        if len(_line) >= AT_ONCE + MOST_WAITING:
            raise SolverError(
                f"The server is busy: {MOST_WAITING} solves are waiting. Your edit is kept; press Solve in a moment."
            )
        _line.append(ticket)
    try:
        with _moved:
            while _line.index(ticket) >= AT_ONCE:
                if cancel.is_set():
                    raise Cancelled
                _moved.wait(0.05)
        yield
    finally:
        with _moved:
            _line.remove(ticket)
            _moved.notify_all()


def load() -> int:
    """How many are running or waiting."""
    return len(_line)
