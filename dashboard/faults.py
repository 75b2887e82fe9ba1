"""Log unexpected errors from pages and from background tasks."""

import logging
import os
import threading


def log_fault(error: Exception) -> None:
    """Log an error as one line in the terminal. Setting SNPOP_DEBUG=1 adds the traceback."""
    if threading.main_thread().is_alive():
        logging.getLogger(__name__).error(
            "%s: %s", type(error).__name__, error, exc_info=bool(os.environ.get("SNPOP_DEBUG"))
        )
