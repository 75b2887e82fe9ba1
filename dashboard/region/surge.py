"""Review surge maps before they are imported, show what they flood, and ask whether the levees hold."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath

import streamlit as st

from dashboard import links, ui, users
from dashboard.state import Session, cached_in_session
from snpop_core.hazard.surge.flood_map import LEVEES_FAIL, LEVEES_HOLD
from snpop_core.sources.importing.pipeline import review_surge_maps
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.surge import is_surge_map, with_levees
from snpop_core.sources.online.links import is_link
from snpop_core.study import Study
from snpop_core.study.storms.coverage import describe_behind_levees
from snpop_core.study.storms.flooding import flooded_by_category
from snpop_core.words import first_few, people

_LEVEE_CHOICES = {LEVEES_HOLD: "They hold", LEVEES_FAIL: "They fail"}
_PROGRESS_TEXT = "Reading the surge maps"


def _review(study: Study, paths: Sequence[Path]) -> Review:
    """Read the surge maps with a progress bar, and return their review."""
    bar = st.progress(0.0, _PROGRESS_TEXT)

    def advance(done: int, total: int) -> None:
        bar.progress(done / total, _PROGRESS_TEXT)

    try:
        return review_surge_maps(study, paths, progress=advance)
    finally:
        bar.empty()


def _write_uploads(files: Mapping[str, bytes]) -> tuple[object, list[Path]]:
    """Write uploads to a temporary folder, and return the folder and the files' paths.

    The caller must keep the folder object, because the folder is deleted once nothing refers to it.
    """
    folder = tempfile.TemporaryDirectory(prefix="snpop-surge-")
    paths = [Path(folder.name, PureWindowsPath(name).name) for name in files]
    for path, data in zip(paths, files.values(), strict=True):
        path.write_bytes(data)
    return folder, paths


def _local_path(path_or_link: str, box: str) -> Path:
    """Return the local path of the surge maps, downloading them first if `path_or_link` is a link."""
    if users.mode() == "single" and not is_link(path_or_link):
        return Path(path_or_link).expanduser()
    with links.downloader_with_progress("surge", lambda: st.session_state.update({box: ""})) as downloader:
        return downloader.file(path_or_link).path


def _worst_flooding_sentence(study: Study) -> str:
    """Say how many people's homes flood in the highest category that is mapped."""
    category, residents, _ = flooded_by_category(study).iloc[-1]
    return f"A Category {category} surge floods the homes of {people(residents)} people."


def location_box(key: str) -> None:
    """Draw a box for a link to the surge maps, or for a path in single-user mode.

    The National Hurricane Center's zip file is too large to upload.
    """
    is_single_user = users.mode() == "single"
    label = (
        "Or enter a path or link to the NHC surge maps" if is_single_user else "Or paste a link to the NHC surge maps"
    )
    st.text_input(label, key=key, placeholder=label, label_visibility="collapsed")


def show_summary(review: Review, study: Study) -> None:
    imported = review.imported
    assert imported is not None
    flooded = cached_in_session(
        f"flooded-{review.file}", review, lambda: _worst_flooding_sentence(imported.into(study))
    )
    ui.notice("info", flooded, map(ui.without_flags, imported.notes))


def summaries(work: Session, box: str) -> list[Review | None]:
    """Show one card for the surge maps that were uploaded, or that were named in the text box with the key `box`.

    Return a list that holds their review, or None if they could not be read. It is empty if there are no surge maps.
    """
    files = {name: data for name, data in work.dropped.items() if is_surge_map(name, data)}
    path_or_link = st.session_state.get(box, "").strip().strip('"')
    if not (files or path_or_link):
        return []
    with st.container(border=True, gap="xsmall"), ui.showing_errors():
        ui.heading("Surge maps")
        paths = [*cached_in_session("surge-uploads", files, lambda: _write_uploads(files))[1]]
        if path_or_link:
            paths.append(cached_in_session("surge-place", path_or_link, lambda: _local_path(path_or_link, box)))
        ui.note(first_few([path.name for path in paths]))
        review = cached_in_session("surge-review", (paths, work.study), lambda: _review(work.study, paths))
        if review.problem:
            raise review.problem
        show_summary(review, work.study)
        return [review]
    return [None]


def ask_about_levees(work: Session) -> None:
    """Ask whether the levees hold, but only if people or sites are behind the surge map's levees."""
    hazard = work.study.hazard
    if not (hazard and hazard.flood and (who := describe_behind_levees(work.study))):
        return

    def answer(levees: str) -> None:
        work.apply(lambda study: with_levees(study, levees), f"Levees: {_LEVEE_CHOICES[levees].lower()}")

    ui.picker(
        f"Do the levees hold? They protect {who}.", _LEVEE_CHOICES, hazard.flood.levees, answer, key="levees",
        filter_mode=None, placeholder="Assumed to fail until you choose",
        help="The surge maps give no flood depth behind a levee, so you must decide whether that ground floods.",
    )  # fmt: skip


def show(work: Session) -> None:
    """Draw the part of the Evacuation zones page that shows what the surge floods."""
    flooded = flooded_by_category(work.study)
    if len(flooded):
        ui.heading("Flooded by surge", "from the NHC maps")
        rows = [(str(category), people(homes), str(shelters)) for category, homes, shelters in flooded.to_numpy()]
        ui.table(("Category", "People", "Shelters"), rows, name="Flooded by surge")
        ask_about_levees(work)
