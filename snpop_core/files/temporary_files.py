"""Name the temporary files of a save, and delete those that were left behind when a save was killed.

Each save has a random token, which appears in the names of its temporary files. A save holds a lock in each folder that
it writes to. The operating system releases that lock if the process is killed.
"""

import contextlib
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

JOURNAL_FILE = ".snpop-saving.json"  # exists while a save is replacing files, so that a killed save can be rolled back
_TEMPORARY_NAME = re.compile(r"\..+\.([0-9a-f]{8})\.(?:part|old)|\.snpop\.([0-9a-f]{8})\.lock")
_STALE_SECONDS = 600  # A save that has no lock file counts as killed after this long.
_LOCK_ERRORS = (OSError, NotImplementedError)  # The lock is already held, or the disk does not support locks.


def temporary_path(path: Path, token: str, ending: str) -> Path:
    """Return the path of a hidden temporary file in the same folder as `path`."""
    return path.with_name(f".{path.name}.{token}.{ending}")


def _lock_file(folder: Path, token: str) -> Path:
    return temporary_path(folder / "snpop", token, "lock")


@contextlib.contextmanager
def save_in_progress(folder: Path, token: str) -> Iterator[None]:
    """Hold the lock that marks the save with this token as running. If another process holds it, wait for it."""
    from filelock import FileLock  # This is imported late, because most commands save nothing.

    path = _lock_file(folder, token)
    lock = FileLock(path)
    with contextlib.suppress(*_LOCK_ERRORS):
        lock.acquire()
        while not path.exists():  # Another process deleted the lock file just before it was acquired.
            lock.release()
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
        with contextlib.suppress(OSError):
            path.unlink()


def _clear_if_stale(folder: Path, token: str, files: list[Path]) -> None:
    """Delete one save's temporary files, unless that save is still running or has yet to be rolled back."""
    from filelock import FileLock

    lock = _lock_file(folder, token)
    if lock not in files:  # The files come from an earlier release, or not from a save at all.
        ages = [time.time() - file.stat().st_mtime for file in files if file.suffix == ".part"]
        if min(ages, default=0) < _STALE_SECONDS:
            return
    with FileLock(lock, timeout=0):
        if (folder / JOURNAL_FILE).exists() or (folder.parent / JOURNAL_FILE).exists():
            return  # The files are still needed to roll back that save.
        for file in files:
            if file != lock:
                file.unlink(missing_ok=True)
        with contextlib.suppress(PermissionError):  # Windows deletes the lock file when the lock is released.
            lock.unlink()


def clear_leftovers(folder: Path) -> None:
    """Delete the temporary files that killed saves left in a folder. A file that cannot be deleted is skipped."""
    saves = defaultdict(list)
    with contextlib.suppress(OSError):
        for file in folder.glob(".*"):
            if found := _TEMPORARY_NAME.fullmatch(file.name):
                saves[found[1] or found[2]].append(file)
    for token, files in saves.items():
        with contextlib.suppress(*_LOCK_ERRORS):
            _clear_if_stale(folder, token, files)
