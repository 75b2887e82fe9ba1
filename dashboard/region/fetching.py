"""Fill in my county: the button, the work in the background, and what came of it."""

from collections.abc import Collection

import streamlit as st

from dashboard import downloading, ui
from dashboard.background import Background
from dashboard.navigation import current_page, go_to
from dashboard.region.pending_file import PendingFile
from dashboard.state import Session, kept_in_session
from snpop_core.sources import first_study
from snpop_core.sources.online.fetch_steps import Step, size_in_words, steps_for
from snpop_core.sources.online.filling import Result, download
from snpop_core.study import Study
from snpop_core.study.fetched import TITLES, fetched
from snpop_core.words import listed

LABEL = "Fill in my county"
_KEY = "filling"
_POLL_SECONDS = 0.5


class Filling(Background):
    """The downloads for one study. They wait for no turn at the solver, since they mostly wait for the network."""

    noun = "download"

    def __init__(self, work: Session, steps: list[Step]) -> None:
        self.opening = work.openings
        self.study = work.study
        self.page = current_page()  # from which it was started
        self.steps = steps
        self.results: list[Result] = []
        self.waiting: dict[Result, PendingFile | None] = {}  # for review; surge maps and block groups have no table
        self.begun: list[Step] = []
        self.share = 0.0  # of the step under way
        self.is_collected = False
        self.is_read = False
        super().__init__(self._download)

    def _progress(self, done: int, total: int | None) -> None:
        self.share = min(done / total, 1) if total else 0

    def _download(self) -> None:
        downloader = downloading.downloader(self._progress, self._cancel)
        self.results = download(self.study, self.steps, downloader, self.begun.append)

    def having(self, *outcomes: str) -> list[Result]:
        return [result for result in self.results if result.outcome in outcomes]


def _filling(work: Session) -> Filling | None:
    """The open study's. One for a study that has been left is stopped."""
    filling: Filling | None = st.session_state.get(_KEY)
    if filling and filling.opening != work.openings:
        filling.cancel()
        del st.session_state[_KEY]
        return None
    return filling


def is_busy(work: Session) -> bool:
    filling = _filling(work)
    return filling is not None and not filling.is_collected


def offer(study: Study, only: Collection[str] = ()) -> list[Step]:
    """What would be fetched. Nothing outside the US, or where the list of sources is bad, which is said."""
    with ui.explained():
        if first_study.counties_of(study):
            return list(kept_in_session(f"fill-steps-{sorted(only)}", study, lambda: steps_for(study, only)))
    return []


def can_fetch(steps: list[Step]) -> bool:
    return any(step.entry for step in steps)


def in_brief(steps: list[Step]) -> str:
    """What, from whom and how large."""
    by_publisher: dict[str, list[str]] = {}
    for step in steps:
        if step.entry:
            by_publisher.setdefault(step.entry.publisher or step.entry.host, []).append(step.title.lower())
    parts = "; ".join(f"{listed(titles)} ({publisher})" for publisher, titles in by_publisher.items())
    said = f"It fetches about {size_in_words(sum(step.megabytes for step in steps))}: {parts}."
    unknown = [f"{step.title}: {step.why_not}" for step in steps if step.is_unknown]
    return " ".join([said, *unknown])


def start(work: Session, steps: list[Step]) -> None:
    if not is_busy(work):
        st.session_state[_KEY] = Filling(work, steps)


def button(work: Session, label: str, only: Collection[str] = ()) -> None:
    """With a line that says what it will fetch. Neither shows where there is nothing to fetch."""
    steps = offer(work.study, only)
    if can_fetch(steps):
        key = f"fill-{label}-{sorted(only)}"
        st.button(label, key=key, type="primary", on_click=start, args=(work, steps), disabled=is_busy(work))
        ui.note(in_brief(steps))


def show_sources(work: Session) -> None:
    """What has arrived, as the study records it."""
    if rows := [(f"{TITLES.get(what, what)}\n{said}",) for what, said in fetched(work.study).items()]:
        ui.table(("Fetched",), rows, name="Fetched")


def waiting(work: Session) -> dict[Result, PendingFile | None]:
    """Return the downloads that wait for the planner's review. Clearing the dictionary discards them."""
    filling = _filling(work)
    return filling.waiting if filling else {}


def collect(work: Session) -> None:
    """Hand finished downloads to the import review. Call it before the view is chosen."""
    filling = _filling(work)
    if filling is None or filling.is_collected or filling.running:
        return
    filling.is_collected = True
    for result in filling.having("arrived"):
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
    if not filling.running:
        st.rerun()
    number = max(len(filling.begun), 1)
    count = max(sum(step.entry is not None for step in filling.steps), 1)
    what = filling.begun[-1].title.lower() if filling.begun else "the first source"
    words = "Stopping" if filling.cancelled else f"Fetching {what} ({number} of {count})"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress((number - 1 + filling.share) / count, words)
        st.button("Cancel", key="cancel-fill", on_click=filling.cancel, help="Stop, and keep what has arrived.")


def show_missing(work: Session, said: str = "Some data did not arrive.") -> None:
    """Say which sources gave nothing, and why."""
    if filling := _filling(work):
        in_vain = [result for result in filling.having("nothing new") if result.step.entry or result.step.is_unknown]
        missing = filling.having("failed", "cancelled") + in_vain
        lines = [f"{result.step.title}: {ui.without_flags(result.message)}" for result in missing]
        if lines or not filling.waiting:
            ui.notice("warning" if filling.error or filling.having("failed") else "info", said, lines)


def _outcome(work: Session, filling: Filling) -> None:
    """Lead to the review from another page, or say that there is nothing to review."""
    if not filling.having("arrived"):
        with st.container(key="filling-state", horizontal=True, vertical_alignment="center", wrap=False):
            show_missing(work, filling.error or "Nothing new arrived, and the study is as it was.")
            st.button("OK", key="fill-read", on_click=setattr, args=(filling, "is_read", True))
    elif filling.waiting and current_page() != "Your files":
        with st.container(key="filling-state", horizontal=True, vertical_alignment="center", wrap=False):
            ui.notice("info", "The downloads are waiting for your review.")
            st.button("Review", key="fill-review", type="primary", on_click=go_to, args=("Your files",))


def show_state(work: Session) -> None:
    """Above every view: the progress, and then what arrived."""
    filling = _filling(work)
    if filling is None or filling.is_read:
        return
    if filling.is_collected:
        _outcome(work, filling)
    else:
        with st.container(key="filling-state"):
            _progress(filling)
