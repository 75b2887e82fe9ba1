"""Download files and JSON from the web, with caching, resuming and a few retries."""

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

Progress = Callable[[int, int | None], object]  # takes the amount received and the total, in bytes or layer rows
RETRY_PAUSES = (0.5, 1.0, 2.0)  # seconds to wait before each retry
_MAX_WAIT_SECONDS = 15  # seconds; if a busy server asks for a longer wait, the download fails
_MAX_POLLS = 100  # how often to ask a server that is still preparing a download
_MAX_PREPARATION_SECONDS = 300  # seconds
_CHUNK_BYTES = 1 << 16
_MAX_FILE_BYTES = 8_000_000_000
_NO_COMPRESSION_HEADERS = {"Accept-Encoding": "identity"}


@dataclass(frozen=True)
class Download:
    """A downloaded file in the cache.

    `fetched` is the date when the server last confirmed that the file was current. `stale` is true if the server could
    not confirm that this time.
    """

    path: Path
    fetched: date
    stale: bool = False


class Downloader:
    """Download from the web, reporting progress.

    A failed download raises `StudyError`. Setting the `cancel` event makes the download raise `Cancelled`.
    """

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
        """Report progress, and raise `Cancelled` if the user has canceled."""
        if self.progress:
            self.progress(done, total)
        self._pause(0)

    def file(self, url: str, *, refresh: bool = False, max_bytes: int = _MAX_FILE_BYTES) -> Download:
        """Download a file into the cache, and return it.

        Unless `refresh` is set, a cached copy is used if it is current, or if the server is down or blocks snpop.
        """
        require_allowed(url, self.allowed_hosts)
        entry = Entry(self.folder, url)
        try:
            with self._lock_entry(entry):
                copy = None if refresh else _cached_copy(entry)
                try:
                    self._with_retries(lambda: self._fetch(url, entry, copy is not None, max_bytes), entry.part.size)
                except Fault as fault:
                    if copy and (fault.is_temporary or fault.kind == "blocked"):
                        return copy
                    raise
        except OSError as error:
            if error.errno == errno.ENOSPC:
                raise refusal("The disk is full.", f"Free up disk space for {self.folder}, and try again.") from None
            raise refusal(
                f"The download cannot be saved: {error.strerror}.", f"Check that you can write to {self.folder}."
            ) from None
        return Download(entry.whole.path, date.today())

    def json(self, url: str, params: Mapping[str, Any] | None = None) -> Any:
        """Download and parse a JSON document. The response is never cached."""
        return self._with_retries(lambda: self._document(url, params))

    def peek(self, url: str) -> None:
        """Check that a link returns data. This reads the start of the file, because some servers refuse HEAD."""
        with self.connection.opened(url, _NO_COMPRESSION_HEADERS) as response:
            require_data(next(response.iter_content(_CHUNK_BYTES), b""), url)

    def _pause(self, seconds: float) -> None:
        """Wait this many seconds, and raise `Cancelled` if the user has canceled."""
        if self.cancel.wait(seconds):
            raise Cancelled

    def _with_retries(self, attempt: Callable[[], Any], bytes_saved: Callable[[], int] = lambda: 0) -> Any:
        """Call `attempt`, and retry after a temporary fault. The retry count restarts when more bytes are saved."""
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
                max_retries = 1 if fault.is_unreached and not furthest else len(RETRY_PAUSES)
                is_hopeless = not fault.is_temporary or fault.kind == "preparing" or fault.wait > _MAX_WAIT_SECONDS
                if is_hopeless or failures >= max_retries:
                    raise
                pause = max(RETRY_PAUSES[failures], fault.wait)
            self._pause(pause)
            failures += 1

    def _once_prepared(self, attempt: Callable[[], Any]) -> Any:
        """Keep asking a server that answers 202, as ArcGIS Hub does while it prepares a download."""
        waited = 0.0
        for _ in range(_MAX_POLLS):
            try:
                return attempt()
            except Fault as fault:
                pause = max(RETRY_PAUSES[-1], fault.wait)
                waited += pause
                if fault.kind != "preparing" or waited > _MAX_PREPARATION_SECONDS:
                    raise
            self._pause(pause)
        return attempt()

    def _lock_entry(self, entry: Entry) -> contextlib.AbstractContextManager[object]:
        """Lock a cache entry, waiting for any other download of the same link to end. The wait can be canceled."""
        entry.folder.mkdir(parents=True, exist_ok=True)
        while True:
            self._pause(0)
            with contextlib.suppress(filelock.Timeout):
                return filelock.FileLock(entry.lock).acquire(timeout=0.2)

    def _document(self, url: str, params: Mapping[str, Any] | None) -> Any:
        body = bytearray()
        with self.connection.opened(url, {}, params) as response:
            for chunk in response.iter_content(_CHUNK_BYTES):
                self._pause(0)
                body += chunk
                limits.require(len(body), limits.MAX_FILE_BYTES, "bytes", name_of(url))
        require_data(bytes(body[:_CHUNK_BYTES]), url)
        try:
            document = json.loads(body.decode("utf-8-sig", "replace"))
        except (ValueError, RecursionError):
            raise Fault("cut off" if body.startswith((b"{", b"[")) else "unreadable", url) from None
        require_no_error(document, url)
        return document

    def _fetch(self, url: str, entry: Entry, has_copy: bool, max_bytes: int) -> None:
        """Make one attempt to download a file, resuming a partial download or revalidating a cached copy."""
        version = entry.part.facts().get("version")
        have = entry.part.size() if version else 0
        headers = dict(_NO_COMPRESSION_HEADERS)
        if version and have:
            headers |= {"Range": f"bytes={have}-", "If-Range": version}
        elif has_copy:
            headers |= _conditional_headers(entry.whole.facts())
        with self.connection.opened(url, headers) as response:
            if response.status_code == 304 and has_copy:
                entry.whole.record(entry.whole.facts() | {"fetched": date.today().isoformat()})
                return
            if response.status_code == 200:
                have = 0
            elif not _continues(response, have, version):
                entry.part.forget()
                raise Fault("cut off", url)
            self._receive(response, url, entry, have, max_bytes)
        _finish_download(entry, url, response.headers)

    def _receive(self, response: Any, url: str, entry: Entry, done: int, max_bytes: int) -> None:
        """Write a response's body to the entry's partial file, which already holds `done` bytes."""
        total = _total_bytes(response)
        limits.require(total or 0, max_bytes, "bytes", name_of(url))
        chunks = response.iter_content(_CHUNK_BYTES)
        first = next(chunks, b"")
        if not done and first.strip():
            require_data(first, url)  # An error page must not overwrite the part that has already arrived.
        with entry.part.path.open("ab" if done else "wb") as part:
            entry.part.record({"version": _version(response)})
            for chunk in itertools.chain([first], chunks):
                done += part.write(chunk)
                limits.require(done, max_bytes, "bytes", name_of(url))
                self.report(done, total)
        if total is not None and done != total:
            raise Fault("cut off", url)


def _cached_copy(entry: Entry) -> Download | None:
    """Return the complete copy in a cache entry, or None if there is no such copy."""
    facts = entry.whole.facts()
    if not facts or facts["size"] != str(entry.whole.size()):
        return None
    return Download(entry.whole.path, date.fromisoformat(facts["fetched"]), stale=True)


def _finish_download(entry: Entry, url: str, headers: Mapping[str, str]) -> None:
    """Make the finished partial file the cached copy. If it is empty or an error page, keep the earlier copy."""
    with entry.part.path.open("rb") as part:
        start = part.read(_CHUNK_BYTES)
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


def _conditional_headers(facts: Mapping[str, str]) -> dict[str, str]:
    """Return the request headers that ask the server to send the file only if it has changed."""
    conditions = {"If-None-Match": facts.get("ETag"), "If-Modified-Since": facts.get("Last-Modified")}
    return {name: value for name, value in conditions.items() if value}


def _is_recoded(response: Any) -> bool:
    """Return whether the server compressed the response, so that its byte counts do not match the file's."""
    return bool(response.headers.get("Content-Encoding", "identity") != "identity")


def _version(response: Any) -> str:
    """Return the ETag or date to use in an If-Range header, or "". Without one, a download cannot be resumed safely."""
    if _is_recoded(response):
        return ""
    tag = response.headers.get("ETag", "")
    return str(tag if tag and not tag.startswith("W/") else response.headers.get("Last-Modified", ""))


def _continues(response: Any, have: int, version: str | None) -> bool:
    """Return whether a partial response continues the same version of the file from byte `have`."""
    starts_there = response.headers.get("Content-Range", "").startswith(f"bytes {have}-")
    return response.status_code == 206 and starts_there and _version(response) in (version, "")


def _total_bytes(response: Any) -> int | None:
    """Return the size of the whole file in bytes, or None if the response does not give it."""
    if _is_recoded(response):
        return None
    header = "Content-Range" if response.status_code == 206 else "Content-Length"
    length = response.headers.get(header, "").rpartition("/")[2]
    return int(length) if length.isdecimal() else None
