"""Where saved work is kept. Each file is replaced whole, so a crash leaves the old one or the new."""

import contextlib
import json
import threading
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from snpop_core.files.disk import write_whole
from snpop_core.files.temporary_files import clear_leftovers

FORMAT = 1


class WorkspaceError(Exception):
    """Saved work cannot be read or written. The message says what to do."""


class DiskShelf:
    """Files by name, such as versions/1a2b.zip."""

    def __init__(self, root: Path) -> None:
        self.root = root

    @contextlib.contextmanager
    def _guarded(self, doing: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = error.strerror or "it is busy"
            raise WorkspaceError(f"Your work could not be {doing} {self.root}: {reason}.") from error

    def read(self, name: str) -> bytes | None:
        with self._guarded("read from"), contextlib.suppress(FileNotFoundError):
            return (self.root / name).read_bytes()
        return None

    def write(self, name: str, data: bytes) -> None:
        with self._guarded("saved in"):
            write_whole({self.root / name: data})

    def delete(self, name: str) -> None:
        with self._guarded("deleted from"):
            (self.root / name).unlink(missing_ok=True)

    def names(self, folder: str) -> list[str]:
        clear_leftovers(self.root / folder)
        with self._guarded("read from"):
            return sorted(f"{folder}/{file.name}" for file in (self.root / folder).glob("[!.]*"))

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps out other tabs and other processes. The system frees the lock of one that is killed."""
        with self._guarded("saved in"):
            self.root.mkdir(parents=True, exist_ok=True, mode=0o700)
            with FileLock(self.root / ".lock", timeout=30):
                yield


class MemoryShelf:
    def __init__(self) -> None:
        self._files: dict[str, bytes] = {}
        self._lock = threading.Lock()

    def read(self, name: str) -> bytes | None:
        return self._files.get(name)

    def write(self, name: str, data: bytes) -> None:
        self._files[name] = data

    def delete(self, name: str) -> None:
        self._files.pop(name, None)

    def names(self, folder: str) -> list[str]:
        return sorted(name for name in self._files if name.startswith(f"{folder}/"))

    def locked(self) -> contextlib.AbstractContextManager[Any]:
        return self._lock


Shelf = DiskShelf | MemoryShelf


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def record_bytes(**record: Any) -> bytes:
    return json.dumps({"format": FORMAT, **record}, indent=1).encode()


@contextlib.contextmanager
def reading(name: str) -> Iterator[None]:
    """Turns whatever a damaged file raises into a plain message."""
    try:
        yield
    except (WorkspaceError, MemoryError):
        raise
    except Exception as error:
        raise WorkspaceError(f"The saved file {name} is damaged or missing. It has been left as it is.") from error


def record_of(data: bytes | None, name: str) -> dict[str, Any]:
    record = json.loads(data or b"")
    if record["format"] > FORMAT:
        raise WorkspaceError(f"{name} has format {record['format']}, and this snpop reads {FORMAT}. Update snpop.")
    return record
