"""Working out what the next click will probably ask for, while the user looks at this one."""

import threading
from collections.abc import Callable, Sequence

import streamlit as st

from dashboard import users
from dashboard.background import Background
from snpop_core.present.maps.layers import MapView

_PAUSE_SECONDS = 0.2  # in which the page is sent and drawn
_CALLED_OFF = "ahead-called-off"  # in the session's state


def call_off() -> None:
    """A new run has begun, and needs the processor."""
    if _CALLED_OFF in st.session_state:
        st.session_state[_CALLED_OFF].set()


def begin(work: Callable[[], object]) -> None:
    """Start work that caches its own result. A shared server has no time to spare for guesses."""
    if users.mode() == "single":
        Background(work)


def prepare(maps: Sequence[Callable[[], MapView]]) -> None:
    """One after another, until the next run begins."""
    called_off = st.session_state[_CALLED_OFF] = threading.Event()

    def work() -> None:
        called_off.wait(_PAUSE_SECONDS)
        for make in maps:
            if not called_off.is_set():
                make().to_json()

    begin(work)
