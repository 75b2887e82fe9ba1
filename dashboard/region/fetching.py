"""The “Fill in my county” feature, which downloads public data in the background and shows the outcome."""

from collections.abc import Collection

import streamlit as st

from dashboard import downloading, ui
from dashboard.background import Background
from dashboard.navigation import current_page, go_to
from dashboard.region.pending_file import PendingFile
from dashboard.state import Session, cached_in_session
from snpop_core.sources import first_study
from snpop_core.sources.online.fetch_steps import Step, size_in_words, steps_for
from snpop_core.sources.online.fill_study import Result, download
from snpop_core.study import Study
from snpop_core.study.fetched import DOWNLOAD_TITLES, fetched
from snpop_core.words import listed

BUTTON_LABEL = "Fill in my county"
_DOWNLOADS_KEY = "filling"  # the session state key for the open study's `Filling`
_POLL_SECONDS = 0.5  # how often the downloads' progress is redrawn


class Filling(Background):
    """The background downloads for one study. They bypass the solve queue, because they mostly wait for the network."""

    noun = "download"

    def __init__(self, work: Session, steps: list[Step]) -> None:
        self.opening = work.open_count
        self.study = work.study
        self.page = current_page()  # the page from which the downloads were started
        self.steps = steps
        self.results: list[Result] = []
        # The downloads that await review. Surge maps and block groups have no table to review, so they map to None.
        self.waiting: dict[Result, PendingFile | None] = {}
        self.started_steps: list[Step] = []
        self.share = 0.0  # the fraction of the current step that is complete
        self.is_collected = False
        self.is_read = False
        super().__init__(self._download)

    def _progress(self, done: int, total: int | None) -> None:
        self.share = min(done / total, 1) if total else 0

    def _download(self) -> None:
        downloader = downloading.downloader(self._progress, self._cancel)
        self.results = download(self.study, self.steps, downloader, self.started_steps.append)

    def results_with(self, *outcomes: str) -> list[Result]:
        """Return the results that have one of these outcomes."""
        return [result for result in self.results if result.outcome in outcomes]


def _current_downloads(work: Session) -> Filling | None:
    """Return the open study's downloads, or None. Downloads for a study that is no longer open are canceled."""
    filling: Filling | None = st.session_state.get(_DOWNLOADS_KEY)
    if filling and filling.opening != work.open_count:
        filling.cancel()
        del st.session_state[_DOWNLOADS_KEY]
        return None
    return filling


def is_busy(work: Session) -> bool:
    filling = _current_downloads(work)
    return filling is not None and not filling.is_collected


def available_steps(study: Study, only: Collection[str] = ()) -> list[Step]:
    """Return the download steps that are available for a study.

    There are none for a study outside the US. If the catalog of sources is invalid, an error is shown instead.
    """
    with ui.showing_errors():
        if first_study.counties_of(study):
            return list(cached_in_session(f"fill-steps-{sorted(only)}", study, lambda: steps_for(study, only)))
    return []


def can_fetch(steps: list[Step]) -> bool:
    return any(step.entry for step in steps)


def describe_steps(steps: list[Step]) -> str:
    """Describe what will be downloaded, who publishes it and how large it is."""
    by_publisher: dict[str, list[str]] = {}
    for step in steps:
        if step.entry:
            by_publisher.setdefault(step.entry.publisher or step.entry.host, []).append(step.title.lower())
    parts = "; ".join(f"{listed(titles)} ({publisher})" for publisher, titles in by_publisher.items())
    summary = f"This downloads about {size_in_words(sum(step.megabytes for step in steps))}: {parts}."
    unknown = [f"{step.title}: {step.why_not}" for step in steps if step.is_unknown]
    return " ".join([summary, *unknown])


def start(work: Session, steps: list[Step]) -> None:
    """Start these downloads in the background. Do nothing if downloads are already running."""
    if not is_busy(work):
        st.session_state[_DOWNLOADS_KEY] = Filling(work, steps)


def button(work: Session, label: str, only: Collection[str] = ()) -> None:
    """Draw the download button and a line that says what it downloads. Draw nothing if nothing is available."""
    steps = available_steps(work.study, only)
    if can_fetch(steps):
        key = f"fill-{label}-{sorted(only)}"
        st.button(label, key=key, type="primary", on_click=start, args=(work, steps), disabled=is_busy(work))
        ui.note(describe_steps(steps))


def show_sources(work: Session) -> None:
    """List the data that has been downloaded into the study."""
    if rows := [(f"{DOWNLOAD_TITLES.get(kind, kind)}\n{source}",) for kind, source in fetched(work.study).items()]:
        ui.table(("Downloaded data",), rows, name="Fetched")


def waiting(work: Session) -> dict[Result, PendingFile | None]:
    """Return the downloads that wait for the planner's review. Clearing the dictionary discards them."""
    filling = _current_downloads(work)
    return filling.waiting if filling else {}


def collect(work: Session) -> None:
    """Pass finished downloads to the import review.

    Call this before the view is chosen, because it may switch pages.
    """
    filling = _current_downloads(work)
    if filling is None or filling.is_collected or filling.running:
        return
    filling.is_collected = True
    for result in filling.results_with("arrived"):
        review = result.review
        filling.waiting[result] = None
        if review and review.source:
            filling.waiting[result] = PendingFile(
                None, review.source, review.table, options=review.options, download=result
            )
    if filling.waiting and current_page() == filling.page:
        go_to("Your files")


@st.fragment(run_every=_POLL_SECONDS)
def _progress(filling: Filling) -> None:
    """Draw the downloads' progress bar and Cancel button, and rerun the whole page once they have ended."""
    if not filling.running:
        st.rerun()
    number = max(len(filling.started_steps), 1)
    count = max(sum(step.entry is not None for step in filling.steps), 1)
    step_title = filling.started_steps[-1].title.lower() if filling.started_steps else "the first source"
    status_text = "Stopping" if filling.cancelled else f"Downloading {step_title} ({number} of {count})"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress((number - 1 + filling.share) / count, status_text)
        st.button(
            "Cancel",
            key="cancel-fill",
            on_click=filling.cancel,
            help="Stop, and keep the data that has already been downloaded.",
        )


def show_missing(work: Session, title: str = "Some data could not be downloaded.") -> None:
    """List the sources that returned no data, with the reasons."""
    if filling := _current_downloads(work):
        without_data = [
            result for result in filling.results_with("nothing new") if result.step.entry or result.step.is_unknown
        ]
        missing = filling.results_with("failed", "cancelled") + without_data
        lines = [f"{result.step.title}: {ui.without_flags(result.message)}" for result in missing]
        if lines or not filling.waiting:
            ui.notice("warning" if filling.error or filling.results_with("failed") else "info", title, lines)


def _show_outcome(work: Session, filling: Filling) -> None:
    """Offer a button that leads to the review of the downloads, or say that there is nothing to review."""
    if not filling.results_with("arrived"):
        with st.container(key="filling-state", horizontal=True, vertical_alignment="center", wrap=False):
            show_missing(work, filling.error or "No new data was downloaded, so the study is unchanged.")
            st.button("OK", key="fill-read", on_click=setattr, args=(filling, "is_read", True))
    elif filling.waiting and current_page() != "Your files":
        with st.container(key="filling-state", horizontal=True, vertical_alignment="center", wrap=False):
            ui.notice("info", "The downloads are waiting for your review.")
            st.button("Review", key="fill-review", type="primary", on_click=go_to, args=("Your files",))


def show_state(work: Session) -> None:
    """Show the downloads' progress on top of any page, and then their outcome."""
    filling = _current_downloads(work)
    if filling is None or filling.is_read:
        return
    if filling.is_collected:
        _show_outcome(work, filling)
    else:
        with st.container(key="filling-state"):
            _progress(filling)
