"""Surge maps in the dashboard: reviewing them, what they flood, and the question of levees."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath

import streamlit as st

from dashboard import links, ui, users
from dashboard.state import Session, kept_in_session
from snpop_core.hazard.surge.flood_map import FAIL, HOLD
from snpop_core.sources.importing.pipeline import review_surge_maps
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.surge import is_surge_map, with_levees
from snpop_core.sources.online.links import is_link
from snpop_core.study import Study
from snpop_core.study.storms.coverage import who_is_leveed
from snpop_core.study.storms.flooding import flooded_by_category
from snpop_core.words import first_few, people

_ANSWERS = {HOLD: "They hold", FAIL: "They fail"}
_READING = "Reading the surge maps"


def _review(study: Study, paths: Sequence[Path]) -> Review:
    bar = st.progress(0.0, _READING)

    def advance(done: int, total: int) -> None:
        bar.progress(done / total, _READING)

    try:
        return review_surge_maps(study, paths, progress=advance)
    finally:
        bar.empty()


def _saved(files: Mapping[str, bytes]) -> tuple[object, list[Path]]:
    """Write uploads to disk. The folder is returned too, because it is deleted once nothing refers to it."""
    folder = tempfile.TemporaryDirectory(prefix="snpop-surge-")
    paths = [Path(folder.name, PureWindowsPath(name).name) for name in files]
    for path, data in zip(paths, files.values(), strict=True):
        path.write_bytes(data)
    return folder, paths


def _located(place: str, box: str) -> Path:
    if users.mode() == "single" and not is_link(place):
        return Path(place).expanduser()
    with links.watched("surge", lambda: st.session_state.update({box: ""})) as downloader:
        return downloader.file(place).path


def _most_flooded(study: Study) -> str:
    category, residents, _ = flooded_by_category(study).iloc[-1]
    return f"A Category {category} surge floods the homes of {people(residents)} people."


def ask_where_they_are(key: str) -> None:
    """NHC's zip is too large to upload, so a link will do, or on one's own computer a path."""
    is_own = users.mode() == "single"
    label = "Or the path or link of NHC's surge maps" if is_own else "Or the link of NHC's surge maps"
    st.text_input(label, key=key, placeholder=label, label_visibility="collapsed")


def show_summary(review: Review, study: Study) -> None:
    imported = review.imported
    assert imported is not None
    flooded = kept_in_session(f"flooded-{review.file}", review, lambda: _most_flooded(imported.into(study)))
    ui.notice("info", flooded, map(ui.without_flags, imported.notes))


def summaries(work: Session, box: str) -> list[Review | None]:
    """Show one card for the surge maps that were dropped or were typed into `box`. None stands for maps that failed."""
    files = {name: data for name, data in work.dropped.items() if is_surge_map(name, data)}
    place = st.session_state.get(box, "").strip().strip('"')
    if not (files or place):
        return []
    with st.container(border=True, gap="xsmall"), ui.explained():
        ui.heading("Surge maps")
        paths = [*kept_in_session("surge-uploads", files, lambda: _saved(files))[1]]
        if place:
            paths.append(kept_in_session("surge-place", place, lambda: _located(place, box)))
        ui.note(first_few([path.name for path in paths]))
        review = kept_in_session("surge-review", (paths, work.study), lambda: _review(work.study, paths))
        if review.problem:
            raise review.problem
        show_summary(review, work.study)
        return [review]
    return [None]


def ask_about_levees(work: Session) -> None:
    """Only where the surge map has levees that matter."""
    hazard = work.study.hazard
    if not (hazard and hazard.flood and (who := who_is_leveed(work.study))):
        return

    def answer(levees: str) -> None:
        work.apply(lambda study: with_levees(study, levees), f"Levees: {_ANSWERS[levees].lower()}")

    ui.picker(
        f"Do the levees hold? Behind them: {who}", _ANSWERS, hazard.flood.levees, answer, key="levees",
        filter_mode=None, placeholder="Counted as failing until you say",
        help="The surge maps give no depth behind a levee.",
    )  # fmt: skip


def show(work: Session) -> None:
    """A part of the step on zones."""
    flooded = flooded_by_category(work.study)
    if len(flooded):
        ui.heading("Flooded by surge", "NHC's maps")
        rows = [(str(category), people(homes), str(shelters)) for category, homes, shelters in flooded.to_numpy()]
        ui.table(("Category", "People", "Shelters"), rows, name="Flooded by surge")
        ask_about_levees(work)
