"""Reporting an unexpected fault, from a page or from background work."""

import logging
import os
import threading


def log_fault(error: Exception) -> None:
    """One line for the terminal; SNPOP_DEBUG=1 adds the traceback."""
    if threading.main_thread().is_alive():
        logging.getLogger(__name__).error(
            "%s: %s", type(error).__name__, error, exc_info=bool(os.environ.get("SNPOP_DEBUG"))
        )
