"""A text box for pasting a link, which is offered wherever the user can upload a file."""

import contextlib
import time
from collections.abc import Callable, Iterator

import streamlit as st

from dashboard import downloading, ui
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.link_download import fetch_link
from snpop_core.sources.readers.osm import Bounds
from snpop_core.study import StudyError

_PROGRESS_UPDATE_SECONDS = 0.2


@contextlib.contextmanager
def downloader_with_progress(key: str, cancel: Callable[[], None] | None = None) -> Iterator[Downloader]:
    """Yield a downloader that shows a progress bar and a Cancel button.

    Clicking Cancel reruns the page, which interrupts this run the next time that the bar is updated.
    """
    placeholder = st.empty()
    with placeholder.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(0, "Downloading")
        st.button("Cancel", key=f"{key}-cancel", type="tertiary", on_click=cancel)

    next_update = 0.0

    def show(done: int, total: int | None) -> None:
        nonlocal next_update
        if time.monotonic() >= next_update:
            next_update = time.monotonic() + _PROGRESS_UPDATE_SECONDS
            bar.progress(min(done / total, 1.0) if total else 0, "Downloading")

    try:
        yield downloading.downloader(show)
    finally:
        placeholder.empty()


def link_box(key: str, on_download: Callable[[str, bytes], object], near: Bounds | None = None) -> None:
    """Draw a box for a link, download what the user pastes, and then clear the box.

    `on_download` receives the file's name and content. `near` limits a download of map data to those bounds.
    """
    state = st.session_state
    box = f"{key}-link-{state.get(f'{key}-links', 0)}"

    def clear_box() -> None:
        state[f"{key}-links"] = state.get(f"{key}-links", 0) + 1

    def forget_failure() -> None:
        state.pop(f"{box}-failed", None)

    url = st.text_input(
        "Link",
        key=box,
        placeholder="Or paste a link to a file or an ArcGIS layer",
        label_visibility="collapsed",
        on_change=forget_failure,
    ).strip()
    if not url:
        return
    if f"{box}-failed" not in state:
        try:
            with downloader_with_progress(box, clear_box) as downloader:
                linked = fetch_link(downloader, url, near=near)
            on_download(linked.name, linked.data)
        except StudyError as error:
            state[f"{box}-failed"] = ui.without_flags(str(error.problems[0]))
        else:
            state[f"caution-{linked.name}"] = linked.caution
            clear_box()
            st.rerun()
    ui.notice("error", state[f"{box}-failed"])
    st.button("Try again", key=f"{box}-again", on_click=forget_failure)


def show_caution(name: str) -> None:
    """Show the warning, if there is one, that came with the downloaded file of this name."""
    if caution := st.session_state.get(f"caution-{name}"):
        ui.note(caution)
