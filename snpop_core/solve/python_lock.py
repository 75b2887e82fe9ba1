"""Make the subproblem threads take turns running Python code, so that they overlap only inside a solver.

NumPy releases the GIL at every small operation. Threads that hand the GIL back and forth that often are slower than a
single thread, so each thread holds a lock (its turn) except during long calls to HiGHS or compiled code.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_this_thread = threading.local()


@contextmanager
def turn(lock: threading.Lock) -> Iterator[None]:
    """Hold the lock for the duration of the block, except inside `releasing_turn`."""
    with lock:
        _this_thread.lock = lock
        try:
            yield
        finally:
            _this_thread.lock = None


@contextmanager
def releasing_turn() -> Iterator[None]:
    """Let another thread take a turn during a long call that does not need the GIL."""
    lock = getattr(_this_thread, "lock", None)
    if lock:
        lock.release()
    try:
        yield
    finally:
        if lock:
            lock.acquire()
