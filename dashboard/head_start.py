"""While the browser opens, the first study is read and solved. The first tab takes that work over."""

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from snpop_core.study import Study

_PATIENCE_SECONDS = 1  # for its solve: the page is then drawn once, and loads the map's files meanwhile
_FRESH_SECONDS = 60  # later, the files that it was read from may have changed

_offers: list[tuple[float, Future[Any]]] = []


def keep_text_in_python() -> None:
    """A view is hundreds of steps on small tables, where Arrow's cost for each call would be a third of the wait."""
    import pandas as pd

    pd.options.mode.string_storage = "python"


def _prepare(session: Future[Any], wait_for_server: Callable[[], object], given: "Study | None") -> None:
    """Nothing is lost if it fails: the tab then does the same work, and reports the fault."""
    work = None
    with contextlib.suppress(Exception):
        wait_for_server()  # or the browser would wait for this, with nothing to load
        work = import_module("dashboard.state").usual_session(given)
        import_module("dashboard.views.plan.view").prepare(work.study)
        if work.run:
            work.run.wait(_PATIENCE_SECONDS)
    session.set_result(work)


def begin(wait_for_server: Callable[[], object], given: "Study | None" = None) -> None:
    """`given` is the command line's study, where it has been read already."""
    session: Future[Any] = Future()
    _offers.append((time.monotonic(), session))
    arguments = (session, wait_for_server, given)
    threading.Thread(target=_prepare, args=arguments, name="snpop-head-start", daemon=True).start()


def take() -> Any:
    """The prepared session, once. None where there is none."""
    try:
        began, session = _offers.pop()
    except IndexError:
        return None
    if time.monotonic() - began > _FRESH_SECONDS:
        return None
    return session.result()
