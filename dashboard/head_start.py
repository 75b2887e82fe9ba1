"""While the browser opens, the first study is read and solved. The first tab takes that work over."""

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from importlib import import_module
from typing import Any

_FRESH_SECONDS = 60  # later, the files that it was read from may have changed

_offers: list[tuple[float, Future[Any]]] = []


def _prepare(session: Future[Any], wait_for_server: Callable[[], object]) -> None:
    """Nothing is lost if it fails: the tab then does the same work, and reports the fault."""
    work = None
    with contextlib.suppress(Exception):
        wait_for_server()  # or the browser would wait for this, with nothing to load
        work = import_module("dashboard.state").usual_session()
        import_module("dashboard.views.plan.view").prepare(work.study)
    session.set_result(work)


def begin(wait_for_server: Callable[[], object]) -> None:
    session: Future[Any] = Future()
    _offers.append((time.monotonic(), session))
    threading.Thread(target=_prepare, args=(session, wait_for_server), name="snpop-head-start", daemon=True).start()


def take() -> Any:
    """The prepared session, once. None where there is none."""
    try:
        began, session = _offers.pop()
    except IndexError:
        return None
    if time.monotonic() - began > _FRESH_SECONDS:
        return None
    return session.result()
