"""Reading a file within the limits, and writing files whole: all of them, or none."""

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
from snpop_core.files.temporary_files import JOURNAL, beside, clear_leftovers, under_way

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.5)  # a virus scanner or an indexer lets go within these
_LIVE_SECONDS = 3  # a journal older than this was left by a save that was killed


def read_file(path: Path) -> bytes:
    try:
        limits.require(path.stat().st_size, limits.FILE_BYTES, "bytes for a file", str(path))
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
        limits.require(len(data), limits.FILE_BYTES, "bytes for a file", str(path))
        return data
    except OSError as error:
        raise refusal(f"It cannot be opened: {error.strerror}.", "Check its name and place.", str(path)) from None


def _write(path: Path, data: bytes) -> None:
    with path.open("xb") as out:
        out.write(data)
        out.flush()
        os.fsync(out.fileno())


def _patiently(path: Path, change: Callable[[], object]) -> None:
    """Windows lets nobody replace a file that another program has open."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    advice = "it is read-only, or open in another program such as Excel. Close it and try again; nothing was changed"
    raise PermissionError(errno.EACCES, f"{advice} ({path.name})", str(path))


def _put_back(existed: Mapping[Path, bool], token: str) -> None:
    for path, was_there in existed.items():
        old = beside(path, token, "old")
        if beside(path, token, "part").exists():  # it was never replaced
            continue
        if not was_there:
            path.unlink(missing_ok=True)
        elif old.exists() and not (path.exists() and path.read_bytes() == old.read_bytes()):
            _patiently(path, partial(old.replace, path))


def _clear(paths: Mapping[Path, object], token: str) -> None:
    for path in paths:
        for ending in ("part", "old"):
            with contextlib.suppress(OSError):
                beside(path, token, ending).unlink()


def undo_broken_save(folder: Path) -> None:
    """Put a folder back as it was before a save that was killed. One that is under way is waited for."""
    journal = folder / JOURNAL
    with contextlib.suppress(FileNotFoundError):
        while 0 <= time.time() - journal.stat().st_mtime < _LIVE_SECONDS:
            time.sleep(0.05)
        with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError):  # cut short: nothing had changed
            record = json.loads(journal.read_bytes())
            existed = {folder / name: bool(was_there) for name, was_there in record["files"].items()}
            if re.fullmatch("[0-9a-f]{8}", record["token"]) and all(
                path.parent.resolve().is_relative_to(folder.resolve()) for path in existed
            ):
                with under_way(folder, record["token"]):
                    if json.loads(journal.read_bytes()) != record:  # it was only slow, and another has begun
                        return
                    _put_back(existed, record["token"])
                    journal.unlink()
                    _clear(existed, record["token"])
        journal.unlink(missing_ok=True)


def write_whole(files: Mapping[Path, bytes | None], folder: Path | None = None) -> None:
    """Replace these files, or with None remove them. After a fault, all are as they were.

    With the `folder` that holds them all, that is so after a kill too, once `undo_broken_save` has run.
    """
    if folder:
        undo_broken_save(folder)
    token = os.urandom(4).hex()
    with contextlib.ExitStack() as locks:
        for parent in {path.parent for path in files}:
            parent.mkdir(parents=True, exist_ok=True)
            clear_leftovers(parent)
            locks.enter_context(under_way(parent, token))
        _replace_all(files, folder, token)


def _replace_all(files: Mapping[Path, bytes | None], folder: Path | None, token: str) -> None:
    existed = {path: path.is_file() for path in files}
    journal = folder / JOURNAL if folder else None
    settled = True
    try:
        for path, data in files.items():
            if data is not None:
                _write(beside(path, token, "part"), data)
            if existed[path] and len(files) > 1:
                try:
                    os.link(path, beside(path, token, "old"))
                except OSError:
                    _patiently(path, partial(shutil.copyfile, path, beside(path, token, "old")))
        if folder and journal:
            names = {path.relative_to(folder).as_posix(): was_there for path, was_there in existed.items()}
            _write(journal, json.dumps({"token": token, "files": names}).encode())
        settled = False
        try:
            for path, data in files.items():
                if data is None:
                    _patiently(path, partial(path.unlink, missing_ok=True))
                else:
                    _patiently(path, partial(beside(path, token, "part").replace, path))
        except BaseException:
            _put_back(existed, token)
            settled = True
            raise
        settled = True
    finally:
        if settled:
            if journal:
                journal.unlink(missing_ok=True)
            _clear(files, token)
