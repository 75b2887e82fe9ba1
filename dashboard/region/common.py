"""What the steps share."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import links, ui
from dashboard.editors import changes
from dashboard.editors.changes import as_text
from dashboard.state import Session, kept_in_session
from snpop_core.files.numbers import is_signed_percentage
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.osm import Bounds
from snpop_core.sources.readers.source import Source
from snpop_core.sources.starting_values import note_on
from snpop_core.study import Study
from snpop_core.study.storms.location_checks import new_cautions


def _worked_out(typed: str, shown: str) -> str:
    """A grid's cell, with a change such as +20% applied to the value that it was typed over."""
    if typed == shown or not is_signed_percentage(typed):
        return typed
    sign = "%" if shown.endswith("%") else ""
    return as_text(changes.typed_over(typed, shown, "percent" if sign else "measure")) + sign


def editable(table: pd.DataFrame, key: str, **options: Any) -> pd.DataFrame:
    """A small grid of text, so that numbers are read by the study's rules."""
    options.setdefault("num_rows", "dynamic")
    shown = table.map(as_text).astype(str)
    edited: Any = st.data_editor(shown, key=key, hide_index=True, row_height=28, placeholder="", **options)
    typed = edited.dropna(how="all").fillna("")
    before = shown.reindex(typed.index, fill_value="")
    for column in typed:
        typed[column] = list(map(_worked_out, typed[column], before[column]))
    return typed


def given_file(label: str, key: str, help: str, near: Bounds | None = None) -> tuple[str, bytes] | None:
    """The name and bytes of the last file that was uploaded or linked to."""
    uploads: dict[str, tuple[str, bytes]] = st.session_state["session"].uploads

    def take() -> None:
        uploads.pop(key, None)
        if file := st.session_state[key]:
            uploads[key] = file.name, file.getvalue()

    shown = st.file_uploader(label, key=key, help=help, on_change=take)
    links.link_box(key, lambda name, data: uploads.update({key: (name, data)}), near)
    if key not in uploads:
        return None
    name = uploads[key][0]
    if shown is None or shown.name != name:
        ui.note(f"Using {name}.")
        links.show_caution(name)
    return uploads[key]


def uploaded(label: str, key: str, help: str, near: Bounds | None = None) -> Source | None:
    if (file := given_file(label, key, help, near)) is None:
        return None
    name, data = file
    source = kept_in_session(f"{key}-read", (name, data), lambda: read_bytes(data, name, near=near))
    if not source.layers:
        return source
    layer = st.selectbox(
        "Sheet or layer",
        source.layers,
        None,
        placeholder="The most likely",
        key=f"{key}-layer",
        help="The file holds several.",
    )
    if layer is None:
        return source
    return kept_in_session(f"{key}-layer-read", (name, data, layer), lambda: read_bytes(data, name, layer=layer))


def ask(doubt: Undecided, key: str) -> str | None:
    """The user's choice among the ways to read a file, each shown with a sample."""
    return st.radio(
        ui.literal(doubt.question),
        list(doubt.choices),
        None,
        format_func=ui.literal,
        key=f"{key}-{doubt.option}-choice",
        captions=[ui.literal(sample) for sample in doubt.choices.values()],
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
    """A button that makes one undoable edit. It then shows the study's note on `topic`, and what to check."""
    if st.button(label, type="primary" if primary else "secondary", width="stretch"):
        with st.spinner("Working"):
            before = work.study
            after = edit(work.study)
            said = [f"Done: {description}.", note_on(after, topic), *new_cautions(before, after)[:6]]
            work.commit(after, description, " ".join(filter(None, said)))
        st.rerun()
