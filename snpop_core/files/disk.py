"""Read a file within the size limit, and write a group of files atomically (either all change or none does)."""

import contextlib
import errno
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from snpop_core.files import limits
from snpop_core.files.problems import refusal
from snpop_core.files.temporary_files import JOURNAL_FILE, clear_leftovers, save_in_progress, temporary_path

_RETRY_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.5)  # in seconds; long enough for a virus scanner to release a file
_JOURNAL_STALE_SECONDS = 3  # A journal that is older than this was left by a save that was killed.


def read_file(path: Path) -> bytes:
    """Return a file's content, or raise StudyError if the file is too large or cannot be opened."""
    try:
        limits.require(path.stat().st_size, limits.MAX_FILE_BYTES, "bytes for a file", str(path))
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limits.MAX_FILE_BYTES + 1)
        limits.require(len(data), limits.MAX_FILE_BYTES, "bytes for a file", str(path))
        return data
    except OSError as error:
        raise refusal(
            f"The file cannot be opened: {error.strerror}.", "Check its name and location.", str(path)
        ) from None


def _write_and_sync(path: Path, data: bytes) -> None:
    with path.open("xb") as out:
        out.write(data)
        out.flush()
        os.fsync(out.fileno())


def _retry_while_locked(path: Path, change: Callable[[], object]) -> None:
    """Make a change to a file, and retry briefly if permission is denied.

    Windows does not allow a file to be replaced while another program has it open.
    """
    for pause in _RETRY_PAUSES:
        with contextlib.suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    advice = "it is read-only, or open in another program such as Excel. Close it and try again; nothing was changed"
    raise PermissionError(errno.EACCES, f"{advice} ({path.name})", str(path))


def _roll_back(existed: Mapping[Path, bool], token: str) -> None:
    """Restore the files that the save with this token changed. `existed` says which files existed before it."""
    for path, was_there in existed.items():
        old = temporary_path(path, token, "old")
        if temporary_path(path, token, "part").exists():  # The save never replaced this file.
            continue
        if not was_there:
            path.unlink(missing_ok=True)
        elif old.exists() and not (path.exists() and path.read_bytes() == old.read_bytes()):
            _retry_while_locked(path, partial(old.replace, path))


def _delete_temporary_files(paths: Mapping[Path, object], token: str) -> None:
    """Delete the temporary files that the save with this token made for these paths."""
    for path in paths:
        for ending in ("part", "old"):
            with contextlib.suppress(OSError):
                temporary_path(path, token, ending).unlink()


def undo_broken_save(folder: Path) -> None:
    """Restore a folder to its state before a save whose process was killed.

    A save leaves a journal file in the folder until it finishes. If a save is still running, this waits for it.
    """
    journal = folder / JOURNAL_FILE
    with contextlib.suppress(FileNotFoundError):
        while 0 <= time.time() - journal.stat().st_mtime < _JOURNAL_STALE_SECONDS:
            time.sleep(0.05)
        # An incomplete journal means that the save was killed before it changed any file.
        with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError):
            record = json.loads(journal.read_bytes())
            existed = {folder / name: bool(was_there) for name, was_there in record["files"].items()}
            if re.fullmatch("[0-9a-f]{8}", record["token"]) and all(
                path.parent.resolve().is_relative_to(folder.resolve()) for path in existed
            ):
                with save_in_progress(folder, record["token"]):
                    if json.loads(journal.read_bytes()) != record:  # That save was only slow, and a new one has begun.
                        return
                    _roll_back(existed, record["token"])
                    journal.unlink()
                    _delete_temporary_files(existed, record["token"])
        journal.unlink(missing_ok=True)


def write_atomically(files: Mapping[Path, bytes | None], folder: Path | None = None) -> None:
    """Write these files atomically. A value of None deletes that file. After an error, every file is unchanged.

    If `folder` (the folder that holds all of the files) is given, a journal is kept there, so that `undo_broken_save`
    can also restore the files after the process is killed.
    """
    if folder:
        undo_broken_save(folder)
    token = os.urandom(4).hex()
    with contextlib.ExitStack() as locks:
        for parent in {path.parent for path in files}:
            parent.mkdir(parents=True, exist_ok=True)
            clear_leftovers(parent)
            locks.enter_context(save_in_progress(parent, token))
        _replace_all(files, folder, token)


def _replace_all(files: Mapping[Path, bytes | None], folder: Path | None, token: str) -> None:
    """Write each new file beside its target and then move all of them into place, or roll back after an error."""
    existed = {path: path.is_file() for path in files}
    journal = folder / JOURNAL_FILE if folder else None
    is_consistent = True
    try:
        for path, data in files.items():
            if data is not None:
                _write_and_sync(temporary_path(path, token, "part"), data)
            if existed[path] and len(files) > 1:
                try:
                    os.link(path, temporary_path(path, token, "old"))
                except OSError:
                    _retry_while_locked(path, partial(shutil.copyfile, path, temporary_path(path, token, "old")))
        if folder and journal:
            names = {path.relative_to(folder).as_posix(): was_there for path, was_there in existed.items()}
            _write_and_sync(journal, json.dumps({"token": token, "files": names}).encode())
        is_consistent = False
        try:
            for path, data in files.items():
                if data is None:
                    _retry_while_locked(path, partial(path.unlink, missing_ok=True))
                else:
                    _retry_while_locked(path, partial(temporary_path(path, token, "part").replace, path))
        except BaseException:
            _roll_back(existed, token)
            is_consistent = True
            raise
        is_consistent = True
    finally:
        if is_consistent:
            if journal:
                journal.unlink(missing_ok=True)
            _delete_temporary_files(files, token)
