"""The detailed half of an import review: a map of the rows, and tabs for correcting columns, values and buildings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from html import escape
from typing import TypeVar

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.browser_window import fitted_height
from dashboard.map import show_map
from dashboard.region import review_options
from dashboard.region.pending_file import PendingFile
from dashboard.state import cached_in_session
from snpop_core.files.csvout import csv_bytes
from snpop_core.present.maps.editing import places_map, zones_map
from snpop_core.present.maps.roads import preview_map
from snpop_core.sources import Imported, ImportOptions
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.roads.network import ImportedRoads
from snpop_core.sources.importing.zones.zone_map import ImportedZones
from snpop_core.study import Study
from snpop_core.words import counted

Item = TypeVar("Item")
_LINES_PER_PAGE = 40
_NOT_USED_LABEL = "Not used"


def _show_map(imported: Imported | None) -> None:
    """Draw the imported rows on a map, or as a table if they have no locations."""
    if imported is None or imported.rows.empty:
        return
    rows = imported.rows
    if isinstance(imported, ImportedZones):
        view = zones_map(imported.zones, fit=f"zones {len(rows)}")
    elif isinstance(imported, ImportedRoads):
        view = preview_map(imported.lines, rows["name"].to_numpy(object), imported.apart, f"roads {len(rows)}")
        view = replace(view, credits=f"{view.credits}; roads: {imported.credit}")
    elif "lat" in rows:
        view = places_map(imported.table, rows, fit=f"{len(rows)} {rows['lat'].sum()}")
    else:
        st.dataframe(rows.head(1000), hide_index=True, height=200, row_height=28)
        return
    show_map(view, key="region-map")


def _current_page(items: Sequence[Item], key: str) -> Sequence[Item]:
    """Draw a page selector for a long list, and return the selected page. Each line is a widget, so lists are paged."""
    if len(items) <= _LINES_PER_PAGE:
        return items
    start = st.selectbox(
        "Page",
        range(0, len(items), _LINES_PER_PAGE),
        format_func=lambda first: f"{first + 1} to {min(first + _LINES_PER_PAGE, len(items))} of {len(items):,}",
        key=f"{key}-page-{len(items)}",
        label_visibility="collapsed",
        filter_mode=None,
        width=200,
    )
    return items[start : start + _LINES_PER_PAGE]


def _choice_line(
    pending: PendingFile,
    *,
    label: str,
    title: str,
    detail: str,
    choices: Mapping[str, str],
    current: str | None,
    options_with: Callable[[str], ImportOptions],
) -> None:
    """Draw a column or a value from the file, beside a select box that says how it is interpreted."""

    def pick(choice: str) -> None:
        pending.options = options_with(choice)

    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        style = "sn-line sn-unused" if current == "" else "sn-line"
        st.html(f'<p class="{style}"><b>{escape(title)}</b><span title="{escape(detail)}">{escape(detail)}</span></p>')
        ui.picker(
            ui.escape_markdown(label), choices, current, pick, key=f"{pending.key}-{label}",
            placeholder="Choose what it means", label_visibility="collapsed", width=250,
        )  # fmt: skip


def _columns_tab(pending: PendingFile, review: Review) -> None:
    """Draw the tab that shows what each of the file's columns is used for."""
    columns = {column.header: column for column in review.columns}
    used_first = sorted(columns, key=lambda header: columns[header].used_as is None)
    # The order is cached, so that a line does not move when the planner edits it.
    order = cached_in_session("column-order", (pending.key, list(columns)), lambda: used_first)
    for header in _current_page(order, f"{pending.key}-columns"):
        use = columns[header].used_as or ""
        _choice_line(
            pending,
            label=f"Use of {header}",
            title=header,
            detail=" · ".join(columns[header].samples) or "(empty)",
            choices={"": _NOT_USED_LABEL, **review.uses, use: review.uses.get(use, use or _NOT_USED_LABEL)},
            current=use,
            options_with=partial(_with_use, review, header),
        )


def _with_use(review: Review, header: str, use: str) -> ImportOptions:
    return review.with_use(header, use or None)


def _values_tab(pending: PendingFile, review: Review) -> None:
    """Draw the tab that shows what each value means in columns such as the rating, the status and the zone."""
    if not review.values:
        ui.note("No column is used for a rating, surge, status, group or zone. You can choose one under Columns.")
    header = None
    for value in _current_page(review.values, f"{pending.key}-values"):
        if value.header != header:
            header = value.header
            ui.heading(header, review.uses.get(value.used_as, value.used_as))
        _choice_line(
            pending,
            label=f"Meaning of {value.value or 'a blank'} in {header}",
            title=value.value or "(blank)",
            detail=counted(value.rows, "row"),
            choices=value.choices,
            current=value.meaning,
            options_with=partial(review.with_meaning, header, value.value),
        )


def _buildings_tab(pending: PendingFile, review: Review) -> None:
    """Draw the tab on which the planner checks the buildings that are rated for major hurricanes."""
    buildings = review.imported.buildings if review.imported else None
    if buildings is None or buildings.empty:
        ui.note("The buildings are listed here once the file can be read.")
        return
    # The grid would apply old edits to a new table, so each edit is applied at once and the grid is recreated.
    key = f"{pending.key}-buildings-{st.session_state.get('building-edits', 0)}"

    def apply_edits() -> None:
        st.session_state["building-edits"] = st.session_state.get("building-edits", 0) + 1
        edits = st.session_state[key]["edited_rows"]
        rows = matching.iloc[list(edits)].assign(retrofitted=[edit["retrofitted"] for edit in edits.values()])
        pending.options = review.with_retrofitted(dict(zip(rows["building"], rows["retrofitted"], strict=True)))

    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        name = st.text_input(
            "Find a building", key=f"{pending.key}-find", placeholder="Find a building", label_visibility="collapsed",
            width=180,
        )  # fmt: skip
        ui.note("Check each building that is built or retrofitted for major hurricanes.")
    matching = buildings[buildings["building"].str.contains(name.strip(), case=False, regex=False)]
    st.data_editor(
        matching.reset_index(drop=True),
        key=key,
        on_change=apply_edits,
        column_order=("retrofitted", "building", "spaces", "basis"),
        column_config={
            "retrofitted": st.column_config.CheckboxColumn("Retrofitted", width=90),
            "building": "Building",
            "spaces": st.column_config.NumberColumn("Spaces", format="localized", width=70),
            "basis": "Based on",
        },
        disabled=("building", "spaces", "basis"),
        hide_index=True,
        row_height=28,
        height=min(38 + 28 * len(matching), fitted_height(235, 0.5)),
    )


def _rows_table(rows: pd.DataFrame) -> None:
    shown = rows[["row", "name", "reason"]].assign(reason=rows["reason"].map(ui.without_flags))
    st.dataframe(
        shown,
        column_config={"row": st.column_config.Column("Row", width=50), "name": "Name", "reason": "Reason"},
        hide_index=True,
        row_height=28,
        height=min(38 + 28 * len(rows), 200),
    )


def _skipped_rows_tab(pending: PendingFile, review: Review) -> None:
    """Draw the tab that lists the rows that were skipped, and the rows that were imported with a note."""
    if len(review.left_out):
        _rows_table(review.left_out)
    else:
        ui.note("No rows were skipped.")
    if review.imported:
        report = review.imported.report
        with_notes = report[report["outcome"].isin(["imported", "merged"]) & report["reason"].ne("")]
        if len(with_notes):
            ui.heading("Imported with a note", counted(len(with_notes), "row"))
            _rows_table(with_notes)
        st.download_button(
            "Download a report on every row (CSV)", partial(csv_bytes, report), "import-report.csv", on_click="ignore"
        )


def show(pending: PendingFile, study: Study | None) -> None:
    review = pending.review(study)
    with st.container(key="review-map"):
        _show_map(review.imported)
    parts = {"Columns": _columns_tab}
    if review.values and pending.table == "zones":
        parts = {"Category that evacuates each zone": _values_tab, **parts}
    elif review.values or pending.table == "shelters":
        parts["Values"] = _values_tab
    if pending.table == "shelters":
        parts["Retrofitted buildings"] = _buildings_tab
    parts |= {"Skipped rows": _skipped_rows_tab, "More options": review_options.show}
    tabs = st.tabs(list(parts), key=f"review-part-{pending.table}", on_change="rerun")
    for tab, part in zip(tabs, parts.values(), strict=True):
        if tab.open:
            with tab, st.container(key="review-lines", gap="xxsmall"), ui.showing_errors():
                part(pending, review)
