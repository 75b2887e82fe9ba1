"""Threads that solve storms take turns at their Python, and run side by side only inside a solver.

NumPy lets go of the interpreter at every small step. Threads that pass it to and fro that often take longer than one.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_own = threading.local()


@contextmanager
def turn(lock: threading.Lock) -> Iterator[None]:
    with lock:
        _own.lock = lock
        try:
            yield
        finally:
            _own.lock = None


@contextmanager
def releasing_turn() -> Iterator[None]:
    """Around a long call that needs no interpreter, in which another thread may have the turn."""
    lock = getattr(_own, "lock", None)
    if lock:
        lock.release()
    try:
        yield
    finally:
        if lock:
            lock.acquire()
