"""A box that takes a pasted link wherever a file is taken."""

import contextlib
import time
from collections.abc import Callable, Iterator

import streamlit as st

from dashboard import downloading, ui
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.linked import fetch_link
from snpop_core.sources.readers.osm import Bounds
from snpop_core.study import StudyError

_SECONDS_A_STEP = 0.2


@contextlib.contextmanager
def watched(key: str, cancel: Callable[[], None] | None = None) -> Iterator[Downloader]:
    """A downloader with a bar. A click on Cancel reruns the page, which ends this run at the bar's next step."""
    place = st.empty()
    with place.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(0, "Downloading")
        st.button("Cancel", key=f"{key}-cancel", type="tertiary", on_click=cancel)

    next_step = 0.0

    def show(done: int, total: int | None) -> None:
        nonlocal next_step
        if time.monotonic() >= next_step:
            next_step = time.monotonic() + _SECONDS_A_STEP
            bar.progress(min(done / total, 1.0) if total else 0, "Downloading")

    try:
        yield downloading.downloader(show)
    finally:
        place.empty()


def link_box(key: str, take: Callable[[str, bytes], object], near: Bounds | None = None) -> None:
    """Hands what is at the link to `take`, as a file's name and bytes, and then empties itself."""
    state = st.session_state
    box = f"{key}-link-{state.get(f'{key}-links', 0)}"

    def empty() -> None:
        state[f"{key}-links"] = state.get(f"{key}-links", 0) + 1

    def forget_failure() -> None:
        state.pop(f"{box}-failed", None)

    url = st.text_input(
        "Link",
        key=box,
        placeholder="Or paste a file's or ArcGIS layer's link",
        label_visibility="collapsed",
        on_change=forget_failure,
    ).strip()
    if not url:
        return
    if f"{box}-failed" not in state:
        try:
            with watched(box, empty) as downloader:
                linked = fetch_link(downloader, url, near=near)
            take(linked.name, linked.data)
        except StudyError as error:
            state[f"{box}-failed"] = ui.without_flags(str(error.problems[0]))
        else:
            state[f"caution-{linked.name}"] = linked.caution
            empty()
            st.rerun()
    ui.notice("error", state[f"{box}-failed"])
    st.button("Try again", key=f"{box}-again", on_click=forget_failure)


def show_caution(name: str) -> None:
    """What to know of the file of this name, where it came by a link."""
    if caution := st.session_state.get(f"caution-{name}"):
        ui.note(caution)
