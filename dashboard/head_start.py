"""While the browser opens, the first study is read and solved. The first tab takes that work over."""

import contextlib
import threading
import time
from concurrent.futures import Future
from importlib import import_module
from typing import Any

_FRESH_SECONDS = 60  # later, the files that it was read from may have changed

_offers: list[tuple[float, Future[Any]]] = []


def _prepare(session: Future[Any]) -> None:
    """Nothing is lost if it fails: the tab then does the same work, and reports the fault."""
    work = None
    with contextlib.suppress(Exception):
        work = import_module("dashboard.state").usual_session()
    session.set_result(work)
    if work:
        with contextlib.suppress(Exception):
            import_module("dashboard.views.plan").prepare(work.study)


def begin() -> None:
    session: Future[Any] = Future()
    _offers.append((time.monotonic(), session))
    threading.Thread(target=_prepare, args=(session,), name="snpop-head-start", daemon=True).start()


def take() -> Any:
    """The prepared session, once. None where there is none."""
    try:
        began, session = _offers.pop()
    except IndexError:
        return None
    if time.monotonic() - began > _FRESH_SECONDS:
        return None
    return session.result()
