"""Surge maps in the dashboard: reading them, what they flood, and the question of levees."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath

import streamlit as st

from dashboard import links, ui, users
from dashboard.region import common
from dashboard.state import Session
from snpop_core.hazard.surge.flood_map import FAIL, HOLD
from snpop_core.sources.importing.surge import import_surge, with_levees
from snpop_core.sources.online.links import is_link
from snpop_core.study import Study
from snpop_core.study.storms.coverage import who_is_leveed
from snpop_core.study.storms.flooding import flooded_by_category
from snpop_core.words import people

_ANSWERS = {"They hold": HOLD, "They fail": FAIL}
_READING = "Reading the surge maps"


def _read(study: Study, paths: Sequence[Path]) -> Study:
    bar = st.progress(0.0, _READING)

    def advance(done: int, total: int) -> None:
        bar.progress(done / total, _READING)

    try:
        return import_surge(study, paths, progress=advance)
    finally:
        bar.empty()


def _from_uploads(
    study: Study, files: Mapping[str, bytes], read: Callable[[Study, list[Path]], Study] = _read
) -> Study:
    with tempfile.TemporaryDirectory(prefix="snpop-surge-") as folder:
        paths = [Path(folder, PureWindowsPath(name).name) for name in files]
        for path, data in zip(paths, files.values(), strict=True):
            path.write_bytes(data)
        return read(study, paths)


@dataclass(frozen=True)
class Dropped:
    """Maps that were dropped with other files. They are read again with those, which may add sites further off."""

    files: Mapping[str, bytes]

    def into(self, study: Study) -> Study:
        return _from_uploads(study, self.files, import_surge)


def preview(work: Session, files: Mapping[str, bytes]) -> Dropped:
    """A line on what these dropped files flood."""
    ui.heading("Surge maps", ", ".join(files))
    after = common.remembered("dropped-surge", (files, work.study), partial(_from_uploads, work.study, files))
    category, residents, _ = flooded_by_category(after).iloc[-1]
    ui.note(f"Category {category} floods the homes of {people(residents)} people.")
    return Dropped(files)


def _from_link(study: Study, url: str) -> Study:
    with links.watched("surge") as downloader:
        download = downloader.file(url)
    return _read(study, paths=[download.path])


def ask_where_they_are(work: Session) -> None:
    """NHC's zip is too large to upload, so a link will do, or on one's own computer a path."""
    is_own = users.mode() == "single"
    label = "Or the path or link of NHC's surge maps" if is_own else "Or the link of NHC's surge maps"
    flood = work.study.hazard.flood if work.study.hazard else None
    key = f"surge-path-{flood.fingerprint if flood else ''}"  # it empties once they are read
    typed = st.text_input(label, key=key, placeholder=label, label_visibility="collapsed").strip().strip('"')
    if not typed:
        return

    def read(study: Study) -> Study:
        if is_own and not is_link(typed):
            return _read(study, [Path(typed).expanduser()])
        return _from_link(study, typed)

    with common.explained():
        common.apply(work, "Read the surge maps", read, "Added surge maps")


def _ask_for_maps(work: Session) -> None:
    ui.note("The National Hurricane Center's zip, or its GeoTIFFs. Only your region is kept.")
    if uploads := st.file_uploader("Surge map files", accept_multiple_files=True, key=f"surge-files-{work.openings}"):
        files = {file.name: file.getvalue() for file in uploads}
        common.apply(work, "Read these files", partial(_from_uploads, files=files), "Added surge maps")
    ask_where_they_are(work)


def ask_about_levees(work: Session) -> None:
    """Only where the surge map has levees that matter."""
    hazard = work.study.hazard
    if not (hazard and hazard.flood and (who := who_is_leveed(work.study))):
        return

    def answer(words: str) -> None:
        work.attempt(lambda study: (with_levees(study, _ANSWERS[words]), f"Levees: {words.lower()}"))

    given = next((words for words, value in _ANSWERS.items() if value == hazard.flood.levees), None)
    ui.picker(
        f"Do the levees hold? Behind them: {who}", list(_ANSWERS), given, answer, key="levees", filter_mode=None,
        placeholder="Counted as failing until you say", help="The surge maps give no depth behind a levee.",
    )  # fmt: skip


def show(work: Session) -> None:
    """A part of the step on zones."""
    flooded = flooded_by_category(work.study)
    if len(flooded):
        ui.heading("Flooded by surge", "NHC's maps")
        rows = [(str(category), people(homes), str(shelters)) for category, homes, shelters in flooded.to_numpy()]
        ui.table(("Category", "People", "Shelters"), rows, name="Flooded by surge")
        ask_about_levees(work)
    with st.expander("Other surge maps" if len(flooded) else "Add surge maps"), common.explained():
        _ask_for_maps(work)
