"""Show any table of the study as an editable grid."""

from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import uuid4

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.browser_window import fitted_height
from dashboard.editors import changes
from dashboard.editors.sheet import Sheet
from dashboard.state import Session
from snpop_core.present.shelter_kinds import uses_wind_ratings
from snpop_core.study import Study
from snpop_core.study.format.schema import Field, Table
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.study.storms.updating import GENERATED_COLUMNS

_MAX_ROWS = 5000  # the most rows that the grid shows at once
_SUM_TOLERANCE = 0.001  # Probabilities that sum to within this of 1 get no warning.


@dataclass
class _Grid:
    """The grid that is on screen: its data, its widget key, the search text and the number of matching rows."""

    sheet: Sheet
    key: str
    search: str
    matches: int
    height: int  # This never changes, because a new height would make a new widget and lose the edits.


def show(work: Session, table: Table) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            ui.heading(table.label, f"{len(work.study.table(table.name)):,} rows")
            ui.note(
                f"{_table_help(work.study, table)} To add a row, type in the bottom row. "
                "To delete a row, check the box at its left edge and press Delete."
            )
            if work.study.hazard and table.name in GENERATED_COLUMNS:
                ui.note(
                    "These values are calculated automatically, and are updated when you edit the study. "
                    "A value that you type is kept. To have it calculated again, clear its “Set by you” cell."
                )
        search = st.text_input(
            "Find rows", key=f"find-{table.name}-{work.open_count}", placeholder="Find rows", width=200,
            icon=":material/search:", label_visibility="collapsed",
        )  # fmt: skip
    if table.name == "scenarios":
        _probability_sum(work.study)
    grid, refusals = _current_grid(work, table, search.strip())
    fields = table.in_format(work.study.settings.format).fields
    st.data_editor(
        grid.sheet.frame, key=grid.key, on_change=_commit, args=(work, grid), num_rows="dynamic",
        hide_index=True, height=grid.height, row_height=30, placeholder="",
        column_config={field.name: _column_config(work.study, field) for field in fields} | {SET_BY_YOU: "Set by you"},
    )  # fmt: skip
    if refusals:
        ui.notice("error", "These edits were not accepted. All of your other edits were applied.", refusals)
    if grid.matches > _MAX_ROWS:
        ui.note(f"The table shows the first {_MAX_ROWS:,} of {grid.matches:,} rows. Use Find rows to reach the others.")


def _probability_sum(study: Study) -> None:
    """Draw the total of the storms' probabilities, and the switch that keeps that total at 1."""
    total = study.scenarios["probability"].sum()
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.toggle(
            "Rescale the other storms", value=True, key="rescale", persist_state="session",
            help="When you change one storm's probability, the other probabilities are scaled so that the total is 1.",
        )  # fmt: skip
        if abs(total - 1) <= _SUM_TOLERANCE:
            ui.notice("info", f"Probabilities sum to {total:.6g}.")
        else:
            ui.notice("warning", f"Probabilities sum to {total:.6g}, so each one is divided by that total.")


def _table_help(study: Study, table: Table) -> str:
    if table.name != "shelters":
        return table.help
    contents = table.help
    if uses_wind_ratings(study):
        contents = "Hurricane shelters, buildings not rated for major hurricanes, and candidate sites."
    return f"{contents} An operating cost of 0 leaves that cost out of the plan."


def _current_grid(work: Session, table: Table, search: str) -> tuple[_Grid, list[str]]:
    """Return the grid to draw, and the reasons for any rejected edits.

    The grid that is on screen is reused as long as it matches the study, so that it keeps its scroll position.
    """
    grid: _Grid | None = st.session_state.get("grid")
    refusals = []
    if grid and grid.key in st.session_state:
        sheet = grid.sheet
        if (sheet.table, grid.search) == (table, search) and sheet.study == work.study:
            refusals = sheet.refusals
            if not sheet.outdated or sheet.pending:
                return grid, refusals
    height = fitted_height(410 if table.name == "scenarios" else 470)
    rows = _matching_rows(work.study.table(table.name), search)
    grid = _Grid(Sheet(work.study, table, rows.head(_MAX_ROWS)), f"grid-{uuid4().hex}", search, len(rows), height)
    st.session_state["grid"] = grid
    return grid, refusals


def _matching_rows(rows: pd.DataFrame, search: str) -> pd.DataFrame:
    """Return the rows that contain the search text in any text column."""
    if not search or rows.empty:
        return rows
    texts = rows.select_dtypes(exclude="number")
    return rows[texts.apply(lambda cells: cells.str.contains(search, case=False, regex=False)).any(axis=1)]


def _commit(work: Session, grid: _Grid) -> None:
    """Apply the grid's edits to the study as one step that can be undone."""
    grid.sheet.study = work.study  # A form on the same page may have just made an edit.
    description = grid.sheet.apply(st.session_state[grid.key], rescale=st.session_state.get("rescale", True))
    work.commit(grid.sheet.study, description)


def _column_config(study: Study, field: Field) -> Any:
    """Return the grid's configuration for one column."""
    label = field.title
    help = ui.escape_markdown(changes.help_of(study, field))
    if field.choices:
        label_of_choice = partial(changes.choice_label, study, field)
        # The default width fits the stored value, which is shorter than its label.
        has_long_labels = field.name == "status" or (field.name == "kind" and uses_wind_ratings(study))
        width = 195 if has_long_labels else None
        return st.column_config.SelectboxColumn(
            label, width=width, help=help, options=field.choices, format_func=label_of_choice
        )
    # A number column would read what is typed by its own rules, which turn 0,25 into 25.
    return st.column_config.TextColumn(label, help=help, alignment="right" if field.type == "number" else "left")
