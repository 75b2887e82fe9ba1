"""While the browser opens, the first study is read and solved. The first tab takes that work over."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING

from dashboard.faults import log_fault

if TYPE_CHECKING:
    from dashboard.state import Session
    from snpop_core.study import Study

_PATIENCE_SECONDS = 1  # for its solve: the page is then drawn once, and loads the map's files meanwhile
_FRESH_SECONDS = 60  # later, the files that it was read from may have changed

_offers: list[tuple[float, Future["Session | None"]]] = []


def keep_text_in_python() -> None:
    """A view is hundreds of steps on small tables, where Arrow's cost for each call would be a third of the wait."""
    import pandas as pd

    pd.options.mode.string_storage = "python"


def _prepare(session: Future["Session | None"], wait_for_server: Callable[[], object], given: "Study | None") -> None:
    """A fault is logged. The tab then does the same work, and shows the fault to the user."""
    work = None
    try:
        wait_for_server()  # The imports are slow, so they wait until the browser has something to load.
        keep_text_in_python()
        from dashboard.state import usual_session

        work = usual_session(given)
        from dashboard.views.plan.view import prepare

        prepare(work.study)
        if work.run:
            work.run.wait(_PATIENCE_SECONDS)
    except Exception as fault:
        log_fault(fault)
    session.set_result(work)


def begin(wait_for_server: Callable[[], object], given: "Study | None" = None) -> None:
    """`given` is the command line's study, where it has been read already."""
    session: Future[Session | None] = Future()
    _offers.append((time.monotonic(), session))
    arguments = (session, wait_for_server, given)
    threading.Thread(target=_prepare, args=arguments, name="snpop-head-start", daemon=True).start()


def take() -> "Session | None":
    """The prepared session, once. None where there is none."""
    try:
        began, session = _offers.pop()
    except IndexError:
        return None
    if time.monotonic() - began > _FRESH_SECONDS:
        return None
    return session.result()
