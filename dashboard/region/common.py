"""Widgets that the region pages share: small editable grids, file uploads and buttons that apply an edit."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import links, ui
from dashboard.editors import changes
from dashboard.editors.changes import as_text
from dashboard.state import Session, cached_in_session
from snpop_core.files.numbers import is_signed_percentage
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.osm import Bounds
from snpop_core.sources.readers.source import Source
from snpop_core.sources.starting_values import note_on
from snpop_core.study import Study
from snpop_core.study.storms.location_checks import new_cautions


def _apply_percent_change(typed: str, shown: str) -> str:
    """Return a grid cell's text, with a change such as +20% applied to the value that was shown before."""
    if typed == shown or not is_signed_percentage(typed):
        return typed
    sign = "%" if shown.endswith("%") else ""
    return as_text(changes.typed_over(typed, shown, "percent" if sign else "measure")) + sign


def editable(table: pd.DataFrame, key: str, **options: Any) -> pd.DataFrame:
    """Draw a small editable grid, and return its cells as text, so that the study's own parser reads the numbers."""
    options.setdefault("num_rows", "dynamic")
    shown = table.map(as_text).astype(str)
    edited: Any = st.data_editor(shown, key=key, hide_index=True, row_height=28, placeholder="", **options)
    typed = edited.dropna(how="all").fillna("")
    before = shown.reindex(typed.index, fill_value="")
    for column in typed:
        typed[column] = list(map(_apply_percent_change, typed[column], before[column]))
    return typed


def given_file(label: str, key: str, help: str, near: Bounds | None = None) -> tuple[str, bytes] | None:
    """Draw an upload box and a link box, and return the name and content of the latest file, or None."""
    uploads: dict[str, tuple[str, bytes]] = st.session_state["session"].uploads

    def store_upload() -> None:
        uploads.pop(key, None)
        if file := st.session_state[key]:
            uploads[key] = file.name, file.getvalue()

    shown = st.file_uploader(label, key=key, help=help, on_change=store_upload)
    links.link_box(key, lambda name, data: uploads.update({key: (name, data)}), near)
    if key not in uploads:
        return None
    name = uploads[key][0]
    if shown is None or shown.name != name:
        ui.note(f"Using {name}.")
        links.show_caution(name)
    return uploads[key]


def uploaded(label: str, key: str, help: str, near: Bounds | None = None) -> Source | None:
    """Draw an upload box and a link box, and return the file read as a table, or None if there is no file yet.

    If the file has several sheets or layers, the user can choose one.
    """
    if (file := given_file(label, key, help, near)) is None:
        return None
    name, data = file
    source = cached_in_session(f"{key}-read", (name, data), lambda: read_bytes(data, name, near=near))
    if not source.layers:
        return source
    layer = st.selectbox(
        "Sheet or layer",
        source.layers,
        None,
        placeholder="Chosen automatically",
        key=f"{key}-layer",
        help="The file has several sheets or layers. Choose the one to read.",
    )
    if layer is None:
        return source
    return cached_in_session(f"{key}-layer-read", (name, data, layer), lambda: read_bytes(data, name, layer=layer))


def ask(undecided: Undecided, key: str) -> str | None:
    """Ask the user to choose among the possible readings of a file, each shown with a sample, and return the choice."""
    return st.radio(
        ui.escape_markdown(undecided.question),
        list(undecided.choices),
        None,
        format_func=ui.escape_markdown,
        key=f"{key}-{undecided.option}-choice",
        captions=[ui.escape_markdown(sample) for sample in undecided.choices.values()],
    )


def apply(
    work: Session,
    label: str,
    edit: Callable[[Study], Study],
    description: str,
    *,
    primary: bool = True,
    topic: str = "",
) -> None:
    """Draw a button that makes one edit that can be undone.

    After the edit, the session's note gives the study's note on `topic` and any new warnings.
    """
    if st.button(label, type="primary" if primary else "secondary", width="stretch"):
        with st.spinner("Working"):
            before = work.study
            after = edit(work.study)
            messages = [f"Done: {description}.", note_on(after, topic), *new_cautions(before, after)[:6]]
            work.commit(after, description, " ".join(filter(None, messages)))
        st.rerun()
