"""Store downloads in a cache: one folder per URL, which holds the complete file or the part received so far."""

import hashlib
import json
import os
import re
from pathlib import Path

import platformdirs

from snpop_core.sources.online.links import name_of


def cache_folder() -> Path:
    """Return the downloads folder, which is under SNPOP_HOME if that is set, or else in the user's cache folder."""
    if home := os.environ.get("SNPOP_HOME"):
        return Path(home, "downloads")
    return platformdirs.user_cache_path("snpop", appauthor=False) / "downloads"


class CachedFile:
    """A cached file, and a JSON record of its version. A file that has no record counts as missing."""

    def __init__(self, path: Path, record: Path) -> None:
        self.path = path
        self._record = record

    def facts(self) -> dict[str, str]:
        """Return the record, or an empty dict if the file or its record is missing or damaged."""
        try:
            return dict(json.loads(self._record.read_bytes())) if self.path.is_file() else {}
        except (OSError, ValueError, TypeError):
            return {}

    def size(self) -> int:
        return self.path.stat().st_size if self.path.is_file() else 0

    def record(self, facts: dict[str, str]) -> None:
        self._record.write_text(json.dumps(facts), "utf-8")

    def forget(self) -> None:
        """Delete the file and its record."""
        self._record.unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)


class Entry:
    """The cache folder for one URL, with the complete file (`whole`), the partial file (`part`) and a lock."""

    def __init__(self, cache: Path, url: str) -> None:
        self.folder = cache / hashlib.sha256(url.encode(errors="replace")).hexdigest()[:24]
        name = re.sub(r"[^\w.-]", "_", name_of(url), flags=re.ASCII).strip("._") or "download"
        self.whole = CachedFile(self.folder / name, self.folder / "_whole.json")
        self.part = CachedFile(self.folder / "_part", self.folder / "_part.json")
        self.lock = self.folder / "_lock"
