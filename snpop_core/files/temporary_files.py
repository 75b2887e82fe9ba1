"""The temporary files of a save, and clearing those that a killed save has left.

A save holds a lock in each folder that it writes to. The system frees the lock of one that is killed.
"""

import contextlib
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

JOURNAL = ".snpop-saving.json"
_TEMPORARY = re.compile(r"\..+\.([0-9a-f]{8})\.(?:part|old)|\.snpop\.([0-9a-f]{8})\.lock")
_STALE_SECONDS = 600  # for a save that held no lock
_NO_LOCK = (OSError, NotImplementedError)  # it is held, or the disk has no locks


def beside(path: Path, token: str, ending: str) -> Path:
    return path.with_name(f".{path.name}.{token}.{ending}")


def _lock_file(folder: Path, token: str) -> Path:
    return beside(folder / "snpop", token, "lock")


@contextlib.contextmanager
def under_way(folder: Path, token: str) -> Iterator[None]:
    """Marks the save with this token as alive. Where another process has so marked it, its end is waited for."""
    from filelock import FileLock  # most commands save nothing

    path = _lock_file(folder, token)
    lock = FileLock(path)
    with contextlib.suppress(*_NO_LOCK):
        lock.acquire()
        while not path.exists():  # it was cleared in the instant before it was held
            lock.release()
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
        with contextlib.suppress(OSError):
            path.unlink()


def _clear_if_stale(folder: Path, token: str, files: list[Path]) -> None:
    from filelock import FileLock

    lock = _lock_file(folder, token)
    if lock not in files:  # an earlier release's, or no save's at all
        ages = [time.time() - file.stat().st_mtime for file in files if file.suffix == ".part"]
        if min(ages, default=0) < _STALE_SECONDS:
            return
    with FileLock(lock, timeout=0):
        if (folder / JOURNAL).exists() or (folder.parent / JOURNAL).exists():  # they are needed to undo that save
            return
        for file in files:
            if file != lock:
                file.unlink(missing_ok=True)
        with contextlib.suppress(PermissionError):  # Windows removes it on release
            lock.unlink()


def clear_leftovers(folder: Path) -> None:
    """What cannot be removed is left for another time."""
    saves = defaultdict(list)
    with contextlib.suppress(OSError):
        for file in folder.glob(".*"):
            if found := _TEMPORARY.fullmatch(file.name):
                saves[found[1] or found[2]].append(file)
    for token, files in saves.items():
        with contextlib.suppress(*_NO_LOCK):
            _clear_if_stale(folder, token, files)
