"""Files and JSON from the web: cached, resumed, and tried again briefly."""

import contextlib
import errno
import itertools
import json
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock

from snpop_core.files import limits
from snpop_core.files.problems import refusal
from snpop_core.sources.online.cache import Entry, cache_folder
from snpop_core.sources.online.faults import Cancelled, Fault, require_data, require_no_error
from snpop_core.sources.online.links import name_of, require_allowed

if TYPE_CHECKING:
    from snpop_core.sources.online.connection import Connection

Progress = Callable[[int, int | None], object]  # how much has arrived, and of how much: bytes, or a layer's rows
PAUSES = (0.5, 1.0, 2.0)  # seconds before each new try
_LONGEST_WAIT = 15  # seconds; a busy server that asks for more is not waited for
_MOST_POLLS = 100  # of a server that is preparing a download
_LONGEST_PREPARATION = 300  # seconds
_CHUNK = 1 << 16
_LARGEST_FILE = 8_000_000_000
_AS_STORED = {"Accept-Encoding": "identity"}


@dataclass(frozen=True)
class Download:
    """`fetched` is when the server last vouched for it. It is `stale` where that could not be done this time."""

    path: Path
    fetched: date
    stale: bool = False


class Downloader:
    """Faults are raised as `StudyError`, and a set `cancel` as `Cancelled`."""

    def __init__(
        self,
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
        allowed_hosts: Iterable[str] | None = None,
    ) -> None:
        self.progress = progress
        self.cancel = cancel or threading.Event()
        self.allowed_hosts = None if allowed_hosts is None else frozenset(allowed_hosts)
        self.folder = cache_folder()

    @cached_property
    def connection(self) -> "Connection":
        from snpop_core.sources.online.connection import Connection

        return Connection(self.allowed_hosts)

    def report(self, done: int, total: int | None) -> None:
        if self.progress:
            self.progress(done, total)
        self._pause(0)

    def file(self, url: str, *, refresh: bool = False, most_bytes: int = _LARGEST_FILE) -> Download:
        """Unless `refresh` is set, a cached copy is used if it is current, or the server is down or blocks snpop."""
        require_allowed(url, self.allowed_hosts)
        entry = Entry(self.folder, url)
        try:
            with self._alone(entry):
                copy = None if refresh else _copy_in(entry)
                try:
                    self._patiently(lambda: self._fetch(url, entry, copy is not None, most_bytes), entry.part.size)
                except Fault as fault:
                    if copy and (fault.may_pass or fault.kind == "blocked"):
                        return copy
                    raise
        except OSError as error:
            if error.errno == errno.ENOSPC:
                raise refusal("The disk is full.", f"Make room for {self.folder}, and try again.") from None
            raise refusal(f"The download cannot be saved: {error.strerror}.", f"Check {self.folder}.") from None
        return Download(entry.whole.path, date.today())

    def json(self, url: str, params: Mapping[str, Any] | None = None) -> Any:
        """Never cached."""
        return self._patiently(lambda: self._document(url, params))

    def peek(self, url: str) -> None:
        """Raise a fault unless the address gives data. It reads a file's start, since some servers refuse HEAD."""
        with self.connection.opened(url, _AS_STORED) as response:
            require_data(next(response.iter_content(_CHUNK), b""), url)

    def _pause(self, seconds: float) -> None:
        if self.cancel.wait(seconds):
            raise Cancelled

    def _patiently(self, attempt: Callable[[], Any], bytes_saved: Callable[[], int] = lambda: 0) -> Any:
        """Try again after a fault that may pass. The count of tries starts over whenever more of a file is saved."""
        self._pause(0)
        failures = 0
        furthest = 0
        while True:
            try:
                return self._once_prepared(attempt)
            except Fault as fault:
                if bytes_saved() > furthest and fault.kind == "cut off":
                    furthest = bytes_saved()
                    failures = 0
                most_retries = 1 if fault.is_unreached and not furthest else len(PAUSES)
                is_hopeless = not fault.may_pass or fault.kind == "preparing" or fault.wait > _LONGEST_WAIT
                if is_hopeless or failures >= most_retries:
                    raise
                pause = max(PAUSES[failures], fault.wait)
            self._pause(pause)
            failures += 1

    def _once_prepared(self, attempt: Callable[[], Any]) -> Any:
        """Keep asking a server that answers 202, as ArcGIS Hub does while it prepares a download."""
        waited = 0.0
        for _ in range(_MOST_POLLS):
            try:
                return attempt()
            except Fault as fault:
                pause = max(PAUSES[-1], fault.wait)
                waited += pause
                if fault.kind != "preparing" or waited > _LONGEST_PREPARATION:
                    raise
            self._pause(pause)
        return attempt()

    def _alone(self, entry: Entry) -> contextlib.AbstractContextManager[object]:
        """Wait for any other download of the same address to end. The wait can be canceled."""
        entry.folder.mkdir(parents=True, exist_ok=True)
        while True:
            self._pause(0)
            with contextlib.suppress(filelock.Timeout):
                return filelock.FileLock(entry.lock).acquire(timeout=0.2)

    def _document(self, url: str, params: Mapping[str, Any] | None) -> Any:
        body = bytearray()
        with self.connection.opened(url, {}, params) as response:
            for chunk in response.iter_content(_CHUNK):
                self._pause(0)
                body += chunk
                limits.require(len(body), limits.FILE_BYTES, "bytes", name_of(url))
        require_data(bytes(body[:_CHUNK]), url)
        try:
            document = json.loads(body.decode("utf-8-sig", "replace"))
        except (ValueError, RecursionError):
            raise Fault("cut off" if body.startswith((b"{", b"[")) else "unreadable", url) from None
        require_no_error(document, url)
        return document

    def _fetch(self, url: str, entry: Entry, has_copy: bool, most_bytes: int) -> None:
        version = entry.part.facts().get("version")
        have = entry.part.size() if version else 0
        headers = dict(_AS_STORED)
        if version and have:
            headers |= {"Range": f"bytes={have}-", "If-Range": version}
        elif has_copy:
            headers |= _unless_unchanged(entry.whole.facts())
        with self.connection.opened(url, headers) as response:
            if response.status_code == 304 and has_copy:
                entry.whole.record(entry.whole.facts() | {"fetched": date.today().isoformat()})
                return
            if response.status_code == 200:
                have = 0
            elif not _continues(response, have, version):
                entry.part.forget()
                raise Fault("cut off", url)
            self._receive(response, url, entry, have, most_bytes)
        _keep(entry, url, response.headers)

    def _receive(self, response: Any, url: str, entry: Entry, done: int, most_bytes: int) -> None:
        total = _total(response)
        limits.require(total or 0, most_bytes, "bytes", name_of(url))
        chunks = response.iter_content(_CHUNK)
        first = next(chunks, b"")
        if not done and first.strip():
            require_data(first, url)  # An error page must not overwrite the part that has already arrived.
        with entry.part.path.open("ab" if done else "wb") as part:
            entry.part.record({"version": _version(response)})
            for chunk in itertools.chain([first], chunks):
                done += part.write(chunk)
                limits.require(done, most_bytes, "bytes", name_of(url))
                self.report(done, total)
        if total is not None and done != total:
            raise Fault("cut off", url)


def _copy_in(entry: Entry) -> Download | None:
    """Return the whole copy that is here already, if there is one."""
    facts = entry.whole.facts()
    if not facts or facts["size"] != str(entry.whole.size()):
        return None
    return Download(entry.whole.path, date.fromisoformat(facts["fetched"]), stale=True)


def _keep(entry: Entry, url: str, headers: Mapping[str, str]) -> None:
    """The part becomes the whole, unless it is no data. An earlier copy then stays."""
    with entry.part.path.open("rb") as part:
        start = part.read(_CHUNK)
    try:
        require_data(start, url)
        with contextlib.suppress(json.JSONDecodeError, RecursionError):
            require_no_error(json.loads(start.decode("utf-8", "replace")), url)
        size = entry.part.size()
        entry.part.path.replace(entry.whole.path)
    finally:
        entry.part.forget()
    validators = {name: headers.get(name, "") for name in ("ETag", "Last-Modified")}
    entry.whole.record(validators | {"size": str(size), "fetched": date.today().isoformat()})


def _unless_unchanged(facts: Mapping[str, str]) -> dict[str, str]:
    conditions = {"If-None-Match": facts.get("ETag"), "If-Modified-Since": facts.get("Last-Modified")}
    return {name: value for name, value in conditions.items() if value}


def _is_recoded(response: Any) -> bool:
    return bool(response.headers.get("Content-Encoding", "identity") != "identity")


def _version(response: Any) -> str:
    """What If-Range can name. Without one, a download cannot be resumed safely."""
    if _is_recoded(response):
        return ""
    tag = response.headers.get("ETag", "")
    return str(tag if tag and not tag.startswith("W/") else response.headers.get("Last-Modified", ""))


def _continues(response: Any, have: int, version: str | None) -> bool:
    """Whether a partial answer is the rest of the very file whose start is here."""
    starts_there = response.headers.get("Content-Range", "").startswith(f"bytes {have}-")
    return response.status_code == 206 and starts_there and _version(response) in (version, "")


def _total(response: Any) -> int | None:
    if _is_recoded(response):
        return None
    header = "Content-Range" if response.status_code == 206 else "Content-Length"
    length = response.headers.get(header, "").rpartition("/")[2]
    return int(length) if length.isdecimal() else None
