"""Create the dashboard's downloader. A shared server downloads only from approved hosts."""

import os
import threading

from dashboard import users
from snpop_core.sources.online import catalog
from snpop_core.sources.online.downloads import Downloader, Progress


def allowed_hosts() -> set[str] | None:
    """Return the hosts that users may download from, or None if any host is allowed (in single-user mode)."""
    if users.mode() == "single":
        return None

    return {*catalog.hosts(), *os.environ.get("SNPOP_ALLOWED_HOSTS", "").replace(",", " ").split()}


def downloader(progress: Progress | None = None, cancel: threading.Event | None = None) -> Downloader:
    return Downloader(progress, cancel, allowed_hosts())
