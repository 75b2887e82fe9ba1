"""Read and solve the first study while the browser is opening. The first tab then takes over that session."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING

from dashboard.faults import log_fault

if TYPE_CHECKING:
    from dashboard.state import Session
    from snpop_core.study import Study

# Waiting this long for the first solve lets the page be drawn only once. The map's files load in the meantime.
_SOLVE_WAIT_SECONDS = 1
_EXPIRY_SECONDS = 60  # After this long, the study's files may have changed, so the session is discarded.

_prepared_sessions: list[tuple[float, Future["Session | None"]]] = []


def keep_text_in_python() -> None:
    """Make pandas store text as Python strings instead of Arrow arrays.

    Drawing a page takes hundreds of operations on small tables, and Arrow's overhead would be a third of that time.
    """
    import pandas as pd

    pd.options.mode.string_storage = "python"


def _prepare(session: Future["Session | None"], wait_for_server: Callable[[], object], given: "Study | None") -> None:
    """Build the first session. An error is only logged, because the tab then repeats the work and shows the error."""
    work = None
    try:
        wait_for_server()  # The imports are slow, so they wait until the browser has something to load.
        keep_text_in_python()
        from dashboard.state import default_session

        work = default_session(given)
        from dashboard.views.plan.view import prepare

        prepare(work.study)
        if work.run:
            work.run.wait(_SOLVE_WAIT_SECONDS)
    except Exception as error:
        log_fault(error)
    session.set_result(work)


def begin(wait_for_server: Callable[[], object], given: "Study | None" = None) -> None:
    """Start preparing the first session on a thread. `given` is the command line's study, if it was already read."""
    session: Future[Session | None] = Future()
    _prepared_sessions.append((time.monotonic(), session))
    arguments = (session, wait_for_server, given)
    threading.Thread(target=_prepare, args=arguments, name="snpop-head-start", daemon=True).start()


def take() -> "Session | None":
    """Return the prepared session to the first caller, or None if it was already taken, has expired or failed."""
    try:
        started_at, session = _prepared_sessions.pop()
    except IndexError:
        return None
    if time.monotonic() - started_at > _EXPIRY_SECONDS:
        return None
    return session.result()
