"""Compute in the background what the user's next click will probably need."""

import threading
from collections.abc import Callable, Sequence

import streamlit as st

from dashboard import users
from dashboard.background import Background
from snpop_core.present.maps.layers import MapView

_PAUSE_SECONDS = 0.2  # The pause lets the current page be sent and drawn first.
_CANCEL_EVENT_KEY = "ahead-called-off"  # the session state key for the event that stops the prefetching


def cancel_pending_maps() -> None:
    """Stop prefetching maps, because a new run of the page has started and needs the processor."""
    if _CANCEL_EVENT_KEY in st.session_state:
        st.session_state[_CANCEL_EVENT_KEY].set()


def begin(work: Callable[[], object]) -> None:
    """Run a task in the background. The task must cache its own result, because nothing is returned.

    A shared server skips the task, because it cannot spare the time for work that may not be needed.
    """
    if users.mode() == "single":
        Background(work)


def prepare(maps: Sequence[Callable[[], MapView]]) -> None:
    """Build these maps in the background, one after another, until the next run of the page starts."""
    canceled = st.session_state[_CANCEL_EVENT_KEY] = threading.Event()

    def work() -> None:
        canceled.wait(_PAUSE_SECONDS)
        for make in maps:
            if not canceled.is_set():
                make().to_json()

    begin(work)
