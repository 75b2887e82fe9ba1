"""The dashboard's downloads, which a shared server limits to the hosts that it knows."""

import os
import threading

from dashboard import users
from snpop_core.sources.online import catalog
from snpop_core.sources.online.downloads import Downloader, Progress


def allowed_hosts() -> set[str] | None:
    """None, for any host, where the dashboard serves only its own user."""
    if users.mode() == "single":
        return None

    return {*catalog.hosts(), *os.environ.get("SNPOP_ALLOWED_HOSTS", "").replace(",", " ").split()}


def downloader(progress: Progress | None = None, cancel: threading.Event | None = None) -> Downloader:
    return Downloader(progress, cancel, allowed_hosts())
