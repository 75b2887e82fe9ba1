"""Store the files of a workspace, on disk or in memory. A store is called a shelf.

Each file is replaced atomically, so a crash leaves either the old file or the new one.
"""

import contextlib
import json
import threading
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from snpop_core.files.disk import write_atomically
from snpop_core.files.temporary_files import clear_leftovers

WORKSPACE_FORMAT = 1


class WorkspaceError(Exception):
    """The error that is raised when saved work cannot be read or written. Its message is written for the user."""


class DiskShelf:
    """A store of files in a folder on disk. Each file has a relative name, such as versions/1a2b.zip."""

    def __init__(self, root: Path) -> None:
        self.root = root

    @contextlib.contextmanager
    def _reporting_errors(self, action: str) -> Iterator[None]:
        """Turn an OSError into a WorkspaceError. `action` completes the phrase “Your work could not be”."""
        try:
            yield
        except OSError as error:
            reason = error.strerror or "the folder is in use"
            raise WorkspaceError(f"Your work could not be {action} {self.root}: {reason}.") from error

    def read(self, name: str) -> bytes | None:
        with self._reporting_errors("read from"), contextlib.suppress(FileNotFoundError):
            return (self.root / name).read_bytes()
        return None

    def write(self, name: str, data: bytes) -> None:
        with self._reporting_errors("saved in"):
            write_atomically({self.root / name: data})

    def delete(self, name: str) -> None:
        with self._reporting_errors("deleted from"):
            (self.root / name).unlink(missing_ok=True)

    def names(self, folder: str) -> list[str]:
        clear_leftovers(self.root / folder)
        with self._reporting_errors("read from"):
            return sorted(f"{folder}/{file.name}" for file in (self.root / folder).glob("[!.]*"))

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the store against other tabs and processes. The lock is released even if this process is killed."""
        with self._reporting_errors("saved in"):
            self.root.mkdir(parents=True, exist_ok=True, mode=0o700)
            with FileLock(self.root / ".lock", timeout=30):
                yield


class MemoryShelf:
    """A store with the same methods as `DiskShelf` that keeps its files in memory. The public demo uses it."""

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
    """Return the current UTC time in ISO 8601 format."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


def record_bytes(**record: Any) -> bytes:
    """Encode a draft's or a version's metadata as JSON, with the workspace's format number."""
    return json.dumps({"format": WORKSPACE_FORMAT, **record}, indent=1).encode()


@contextlib.contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn any exception that is caused by reading a damaged file into a WorkspaceError that names the file."""
    try:
        yield
    except (WorkspaceError, MemoryError):
        raise
    except Exception as error:
        raise WorkspaceError(f"The saved file {name} is damaged or missing. snpop has not changed it.") from error


def record_of(data: bytes | None, name: str) -> dict[str, Any]:
    """Decode JSON metadata, or raise WorkspaceError if a newer release wrote it in a newer format."""
    record = json.loads(data or b"")
    if record["format"] > WORKSPACE_FORMAT:
        raise WorkspaceError(
            f"{name} was saved in format {record['format']}, but this release reads only format "
            f"{WORKSPACE_FORMAT}. Update snpop."
        )
    return record
