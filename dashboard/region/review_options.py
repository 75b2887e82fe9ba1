"""The “More options” tab of an import review: rarely needed options, and saving or loading the planner's choices."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.region.pending_file import PendingFile
from snpop_core.geo import regions
from snpop_core.sources.importing.imported import ID_PREFIXES
from snpop_core.sources.importing.mapping import mapping_bytes, with_mapping
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.roads.distances import MILES_PER_UNIT

_MAX_FILTER_VALUES = 5000  # the most distinct values of a column that the row filter offers
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "latin-1", "cp850", "mac-roman")
# The kinds of shelter that a building with no rating in the file can be given, with their labels.
_UNRATED_BUILDING_CHOICES = {
    "": "Ask me about them",
    "temporary": "They are not retrofitted",
    "existing": "They are built or retrofitted for a Category 5",
    "candidate": "Every row is a candidate site, not built yet",
}
# The label and the tooltip for each import option that is used to calculate spaces.
_CAPACITY_INPUTS = {
    "default_capacity": (
        "Default spaces",
        "The spaces to assume for a shelter whose capacity is unknown. If this is blank, such shelters count as 0 "
        "spaces.",
    ),
    "area_per_person": (
        "Floor area per space",
        "Use the same unit as the file's floor area column. If this is blank, 20 sq ft is assumed.",
    ),
    "special_area_per_person": (
        "Per special needs space",
        "The floor area per special needs space. If this is blank, 60 sq ft is assumed.",
    ),
    "people_per_family": (
        "People per family",
        "Use this for a list that gives its capacity in families rather than people.",
    ),
}


def _mapping_buttons(pending: PendingFile, review: Review) -> None:
    """Draw the buttons that save, load and reset the planner's choices of columns and values (the mapping)."""
    with st.container(horizontal=True, gap="xsmall"):
        st.download_button(
            "Save this mapping",
            partial(mapping_bytes, review),
            f"{PurePath(review.file).stem}-mapping.json",
            on_click="ignore",
            help="Saves your choices of columns and values, to use on next year's file.",
        )
        with st.popover("Load a saved mapping"):
            saved = st.file_uploader("Mapping file", key=f"{pending.key}-mapping")
        if st.button("Undo my choices", type="tertiary"):
            pending.start_again()
            st.rerun()
    if saved:
        pending.start_again(with_mapping(pending.options, saved.getvalue(), saved.name))
        st.rerun()


def _option_binding(pending: PendingFile, name: str) -> dict[str, Any]:
    """Return the key and the callback for a widget that shows and sets one import option."""
    return ui.bind_widget(f"{pending.key}-{name}", getattr(pending.options, name), partial(pending.change, name))


def _checkbox(pending: PendingFile, name: str, label: str, help: str) -> None:
    st.checkbox(label, getattr(pending.options, name), help=help, **_option_binding(pending, name))


def _select(
    pending: PendingFile, name: str, label: str, choices: Mapping[str, str] | list[str], **widget_options: Any
) -> None:
    value = getattr(pending.options, name)
    ui.picker(label, choices, value, partial(pending.change, name), key=f"{pending.key}-{name}", **widget_options)


def _multiselect(pending: PendingFile, name: str, label: str, choices: list[str], help: str) -> None:
    picked = list(getattr(pending.options, name))
    choices = list(dict.fromkeys([*choices, *picked]))
    st.multiselect(label, choices, picked, help=help, select_all=False, **_option_binding(pending, name))


def _capacity_inputs(pending: PendingFile) -> None:
    """Draw the inputs that convert floor areas and families to spaces, and that fill in unknown capacities."""
    numbers = {}
    for column, (name, (label, help)) in zip(st.columns(4, gap="xsmall"), _CAPACITY_INPUTS.items(), strict=True):
        start = getattr(pending.options, name)
        with column:
            numbers[name] = forms.number(label, start, help, kind="measure", key=f"{pending.key}-{name}-{start}")
    if (options := replace(pending.options, **numbers)) != pending.options:
        pending.options = options
        st.rerun()


def _file_format_inputs(pending: PendingFile) -> None:
    """Draw the inputs for how the file is read: its sheet, distance unit, coordinate system and text encoding."""

    def encode(encoding: str) -> None:
        assert pending.read is not None
        with st.session_state["session"].alerting():
            pending.source = pending.read(encoding=encoding)
            pending.encoding = encoding

    with st.container(horizontal=True, gap="xsmall"):
        if pending.source.layers:
            _select(pending, "layer", "Sheet or layer", list(pending.source.layers), placeholder="Chosen automatically")
        if pending.table == "distances":
            _select(pending, "unit", "Unit of distance", list(MILES_PER_UNIT), placeholder="From the header and values")
        crs = pending.options.crs or ""
        st.text_input(
            "Coordinate system",
            crs,
            placeholder="Such as EPSG:2263",
            help="Enter this only if the file does not state its coordinate system.",
            **ui.bind_widget(f"{pending.key}-crs", crs, lambda typed: pending.change("crs", typed.strip() or None)),
        )
        if pending.read:
            key = f"{pending.key}-encoding"
            ui.picker("Text encoding", _ENCODINGS, pending.encoding, encode, key=key, placeholder="Detected")


def _filter_inputs(pending: PendingFile, review: Review) -> None:
    """Draw the inputs that choose which rows to keep and which rows to combine."""
    cells = (review.source or pending.source).cells
    headers = list(cells.columns)
    where = pending.options.where
    with st.container(horizontal=True, gap="xsmall"):
        filtered = next((headers.index(header) for header in where if header in headers), None)
        header = st.selectbox(
            "Filter by column",
            headers,
            filtered,
            key=f"{pending.key}-filter",
            on_change=pending.change,
            args=("where", {}),
        )
        if header:
            picked = list(where.get(header, ()))
            offered = sorted({*cells[header].unique()[:_MAX_FILTER_VALUES], *picked})

            def keep(values: list[str]) -> None:
                pending.change("where", {header: values} if values else {})

            st.multiselect("Values to keep", offered, picked, **ui.bind_widget(f"{pending.key}-{header}", picked, keep))
    with st.container(horizontal=True, gap="xsmall"):
        if pending.table in ("zones", "roads", *ID_PREFIXES):
            region_names = [*sorted(regions.counties()["state_name"].unique()), *regions.counties()["label"]]
            _multiselect(
                pending,
                "regions",
                "Keep rows in",
                region_names,
                "Only the rows in these US states or counties are imported.",
            )
        if pending.table in ID_PREFIXES:
            _multiselect(
                pending,
                "merge_by",
                "Combine rows by",
                headers,
                "Rows that have the same values in these columns become one site.",
            )


def show(pending: PendingFile, review: Review) -> None:
    with ui.showing_errors():
        _mapping_buttons(pending, review)
    _file_format_inputs(pending)
    _filter_inputs(pending, review)
    _checkbox(
        pending,
        "keep_marked",
        "Keep hidden, struck-out and repeated rows",
        "If this is not checked, these rows are skipped and are listed on the Skipped rows tab.",
    )
    if pending.table in ID_PREFIXES:
        help = "These locations are marked as approximate."
        _checkbox(pending, "approximate", "Place rows without coordinates at their ZIP area or town", help)
    if pending.table == "shelters":
        help = "Buildings that share a name and a campus become one site."
        _checkbox(pending, "as_sites", "Combine the buildings of a campus", help)
        if not any("kind" in choice.changes for _, choice in pending.answers.values()):
            # The list raised no question about its buildings, or the answer came from a saved mapping.
            _select(
                pending, "kind", "Buildings that the file does not rate", _UNRATED_BUILDING_CHOICES, filter_mode=None
            )
    if pending.table in ("shelters", "schools"):
        _capacity_inputs(pending)
