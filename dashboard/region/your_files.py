"""The Your files page, on which files are uploaded, reviewed and added to the study."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from dashboard import links, ui
from dashboard.navigation import go_to
from dashboard.region import fetching, review_details, review_summary, surge
from dashboard.region.pending_file import PendingFile
from dashboard.state import Session, cached_in_session
from snpop_core.sources.importing.pipeline import TABLE_LABELS, review_table, tables_in, with_reviews
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.roads.network import surroundings
from snpop_core.sources.importing.surge import is_surge_map
from snpop_core.sources.online.fill_study import Result, with_downloads, with_people
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.study import Study
from snpop_core.study.completeness import checklist
from snpop_core.study.fetched import fetched
from snpop_core.words import counted, first_few

_FORMATS_NOTE = (
    "snpop reads CSV, Excel, GeoJSON, TopoJSON, ArcGIS or plain JSON, zipped shapefiles and geodatabases, GeoPackage, "
    "KML, KMZ, OpenStreetMap and GeoTIFF. Nothing is added until you have reviewed how each file was read."
)
_PENDING_FILES_KEY = "pending-files"  # the session state key for each uploaded file's content and tables
_SKIP_TABLE = "skip"  # the choice of table for a file that should not be imported


def _clear(work: Session) -> None:
    """Discard every file and download that is waiting for review, and reset the upload box."""
    work.dropped = {}
    fetching.waiting(work).clear()
    st.session_state[_PENDING_FILES_KEY] = {}
    st.session_state["drops"] = st.session_state.get("drops", 0) + 1


def _sync_uploads(work: Session, key: str) -> None:
    """Sync the files under review with the upload box.

    Files that came from links are kept, and so are files that were uploaded before the planner last left this page.
    """
    uploads = {file.name: file.getvalue() for file in st.session_state[key]}
    for name in st.session_state.get(f"{key}-names", ()):
        work.dropped.pop(name, None)
    work.dropped |= uploads
    st.session_state[f"{key}-names"] = list(uploads)


def _drop_zone(work: Session, key: str) -> None:
    """Draw the upload box and the link box. Both put their files in `work.dropped` for review."""
    if key not in st.session_state:
        st.session_state[f"{key}-names"] = []
    st.file_uploader(
        "Your files",
        accept_multiple_files=True,
        key=key,
        on_change=_sync_uploads,
        args=(work, key),
        label_visibility="collapsed",
    )
    links.link_box(key, lambda name, data: work.dropped.update({name: data}), surroundings(work.study))


def _tables_of(work: Session, name: str, data: bytes) -> list[PendingFile]:
    """Return the tables that a file holds. The file is read again only if its content has changed."""
    known = st.session_state[_PENDING_FILES_KEY]
    if name not in known or known[name][0] != data:
        read = partial(read_bytes, data, name, near=surroundings(work.study))
        source = read()
        known[name] = data, [PendingFile(read, source, table) for table in tables_in(source)]
    return known[name][1]


def _choose_table(pending: PendingFile) -> None:
    """Draw a file's name, and the select box that says what kind of data it holds."""

    def choose(table: str) -> None:
        pending.table = table
        pending.start_again()

    labels = {**TABLE_LABELS, _SKIP_TABLE: "Do not import"}
    with st.container(horizontal=True, wrap=False, vertical_alignment="center", key=f"file-name-{pending.key}"):
        ui.heading(pending.source.file)
        ui.picker(
            ui.escape_markdown(f"What {pending.source.file} holds"), labels, pending.table, choose,
            key=f"{pending.key}-table", label_visibility="collapsed", filter_mode=None, width=160,
        )  # fmt: skip


def _with_block_groups(work: Session, study: Study) -> Study:
    """Return the study with any downloaded census block groups, so that files are reviewed against the final areas."""
    results = [result for result in fetching.waiting(work) if result.block_groups]
    return cached_in_session("with-people", (study, results), lambda: with_people(study, results)) if results else study


def _download_summaries(work: Session, study: Study) -> list[Result]:
    """Show a card for each download, and return the downloads with the planner's corrections in their reviews."""
    waiting = fetching.waiting(work)

    def skip(result: Result) -> None:
        waiting.pop(result, None)

    if waiting:
        fetching.show_missing(work)
    results = []
    for result in sorted(waiting, key=lambda result: result.block_groups is not None):
        review = result.review
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, wrap=False, vertical_alignment="center", key=f"file-name-{id(result)}"):
                ui.heading(result.step.title)
                st.button("Do not add", key=f"skip-{id(result)}", type="tertiary", on_click=skip, args=(result,))
            ui.note(result.message)
            if pending := waiting[result]:
                review = review_summary.show(pending, study)
            elif review:
                surge.show_summary(review, study)
            elif study is not work.study:
                ui.notice(
                    "info", f"{counted(len(study.origins), 'smaller area')} will replace the study's evacuation areas."
                )
        results.append(replace(result, review=review))
    return results


def _summaries(work: Session, study: Study, replacing: bool) -> tuple[list[PendingFile], list[Review | None]]:
    """Show a card for each table of each file, and return the tables and their reviews.

    The review is None for a file that cannot be read or added.
    """
    known = st.session_state.get(_PENDING_FILES_KEY, {})
    st.session_state[_PENDING_FILES_KEY] = {name: known[name] for name in work.dropped if name in known}
    shown: list[PendingFile] = []
    reviews: list[Review | None] = []
    for name, data in work.dropped.items():
        if is_surge_map(name, data):
            continue
        reviews.append(None)
        with st.container(border=True, gap="xsmall"), ui.showing_errors():
            of_this_file = []
            for pending in _tables_of(work, name, data):
                _choose_table(pending)
                if pending.table != _SKIP_TABLE:
                    shown.append(pending)
                    of_this_file.append(review_summary.show(pending, study, replace=replacing))
            reviews[-1:] = of_this_file
    return shown, reviews


def _remember_full_lists(work: Session, reviews: Sequence[Review], study: Study) -> None:
    """Remember each complete shelter list, because host counties may later need its rows from other counties."""
    for review in reviews:
        if review.outside and review.source:
            kind = review.options.kind or "temporary"  # Never assume that an unrated building is safe.
            options = replace(review.options, outside="all", kind=kind)
            whole = review_table(review.source, review.table, options, study)
            if whole.imported:
                work.shelter_lists[review.file] = whole.imported


def _add_to_study(work: Session, reviews: Sequence[Review], downloads: Sequence[Result], replacing: bool) -> None:
    """Add the reviewed files and downloads to the study as one edit, and open the Deficit page."""
    before = work.study
    with work.alerting():
        if downloads:
            work.commit(
                with_downloads(_with_block_groups(work, before), downloads, reviews), "Filled in from public sources"
            )
        else:
            description = "Added your files and candidate sites" if reviews else "Added candidate sites"
            work.commit(with_reviews(before, reviews, replace=replacing), description)
        _remember_full_lists(work, reviews, before)
        _clear(work)
        go_to("Deficit")


def _buttons(work: Session, files: Sequence[Review | None], downloads: Sequence[Result], key: str) -> None:
    reviews = [*files, *(result.review for result in downloads if result.review)]
    is_waiting = not all(review and review.ready for review in reviews)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.button(
            "Add to the study",
            type="primary",
            on_click=_add_to_study,
            args=(work, files, downloads, st.session_state.get(f"{key}-replace", False)),
            disabled=is_waiting or not (files or downloads),
        )
        if not downloads:
            st.checkbox(
                "Replace",
                key=f"{key}-replace",
                help="Replace the study's shelters, zones or other tables with these files, instead of adding to them.",
            )
        st.button("Clear the files", type="tertiary", on_click=_clear, args=(work,))
    if is_waiting:
        waiting = [review.file for review in reviews if review and not review.ready]
        about = f" about {first_few(waiting)}" if waiting and len(reviews) > 1 else ""
        ui.note(f"First answer the questions or fix the problems below{about}.")


def _show_details(study: Study, shown: Sequence[PendingFile]) -> None:
    """Show the map, columns and values of one file. The first download or shelter list is selected by default."""
    files = [pending.download.step.title if pending.download else pending.source.file for pending in shown]
    labels = [
        file if files.count(file) == 1 else f"{TABLE_LABELS[pending.table]} in {pending.source.file}"
        for file, pending in zip(files, shown, strict=True)
    ]
    picked = next((index for index, pending in enumerate(shown) if pending.download or pending.table == "shelters"), 0)
    if len(shown) > 1:
        picked = st.pills(
            "File to review",
            range(len(shown)),
            default=picked,
            required=True,
            format_func=lambda index: ui.escape_markdown(labels[index]),
            key=f"reviewed-file-{hash(tuple(labels))}",
            label_visibility="collapsed",
        )
    review_details.show(shown[picked], study)


def _show_checklist(work: Session) -> None:
    """List which of the study's data is sourced, assumed or missing."""
    ui.heading("What the study has and still needs")
    rows = [(f"{item.topic}\n{item.detail}", item.state) for item in checklist(work.study)]
    ui.table(("Data", "Status"), rows, name="Checklist")


def show(work: Session) -> None:
    key = f"files-{work.open_count}-{st.session_state.get('drops', 0)}"
    is_reviewing = bool(work.dropped or fetching.waiting(work) or st.session_state.get(f"{key}-surge", "").strip())
    study = _with_block_groups(work, work.study)
    shown: list[PendingFile] = []
    with st.container(key="review-files" if is_reviewing else "sheet", gap="xsmall"):
        if is_reviewing:
            ui.heading(
                "Review the downloads" if fetching.waiting(work) else "Review your files",
                "nothing is added until you confirm",
            )
        else:
            ui.heading("Upload all of your files here", "shelters, evacuation zones, surge maps, roads, schools")
        buttons = st.container(gap="xxsmall")
        cards = st.container(gap="xsmall")
        _drop_zone(work, key)
        surge.location_box(f"{key}-surge")
        if is_reviewing:
            with cards, st.spinner("Reading your files"):
                downloads = _download_summaries(work, study)
                shown, reviews = _summaries(work, study, st.session_state.get(f"{key}-replace", False))
                reviews += surge.summaries(work, f"{key}-surge")
            shown = [*filter(None, fetching.waiting(work).values()), *shown]
            with buttons:
                _buttons(work, reviews, downloads, key)
        else:
            ui.note(_FORMATS_NOTE)
            st.button("See the deficit without adding files", on_click=_add_to_study, args=(work, [], [], False))
            fetching.button(work, "Download the missing data" if fetched(work.study) else fetching.BUTTON_LABEL)
            fetching.show_sources(work)
    if shown:
        with ui.sheet():
            _show_details(study, shown)
    else:
        with ui.sheet() if is_reviewing else ui.panel():
            _show_checklist(work)
