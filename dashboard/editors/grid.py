"""Any table of the study as an editable grid."""

from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import uuid4

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.editors import changes
from dashboard.editors.sheet import Sheet
from dashboard.state import Session
from dashboard.window import tall
from snpop_core.present.shelter_kinds import goes_by_ratings
from snpop_core.study import Study
from snpop_core.study.format.schema import Field, Table
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.study.storms.updating import RULED

_MOST_ROWS = 5000
_SUM_TOLERANCE = 0.001  # Probabilities that sum to within this of 1 get no warning.


@dataclass
class _Grid:
    sheet: Sheet
    key: str
    search: str
    matches: int
    height: int  # kept while the grid lives: another would make it a new widget, without its edits


def show(work: Session, table: Table) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.container(gap=None):
            ui.heading(table.label, f"{len(work.study.table(table.name)):,} rows")
            ui.note(
                f"{_help(work.study, table)} Add a row at the bottom. "
                "To delete one, tick its left edge and press Delete."
            )
            if work.study.hazard and table.name in RULED:
                ui.note(
                    "A rule fills these in, and follows your edits. "
                    "What you type stays: clear “Set by you” to undo that."
                )
        search = st.text_input(
            "Find rows", key=f"find-{table.name}-{work.openings}", placeholder="Find rows", width=200,
            icon=":material/search:", label_visibility="collapsed",
        )  # fmt: skip
    if table.name == "scenarios":
        _probability_sum(work.study)
    grid, refusals = _grid(work, table, search.strip())
    fields = table.in_format(work.study.settings.format).fields
    st.data_editor(
        grid.sheet.frame, key=grid.key, on_change=_commit, args=(work, grid), num_rows="dynamic",
        hide_index=True, height=grid.height, row_height=30, placeholder="",
        column_config={field.name: _column(work.study, field) for field in fields} | {SET_BY_YOU: "Set by you"},
    )  # fmt: skip
    if refusals:
        ui.notice("error", "Not accepted yet. Every other edit holds.", refusals)
    if grid.matches > _MOST_ROWS:
        ui.note(f"The first {_MOST_ROWS:,} of {grid.matches:,} rows. Use Find rows to reach the others.")


def _probability_sum(study: Study) -> None:
    total = study.scenarios["probability"].sum()
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.toggle(
            "Rescale the others", value=True, key="rescale", persist_state="session",
            help="When you type one probability, scale the others so that all sum to 1.",
        )  # fmt: skip
        if abs(total - 1) <= _SUM_TOLERANCE:
            ui.notice("info", f"Probabilities sum to {total:.6g}.")
        else:
            ui.notice("warning", f"Probabilities sum to {total:.6g}, so each is divided by that.")


def _help(study: Study, table: Table) -> str:
    if table.name == "shelters" and goes_by_ratings(study):
        return "Hurricane shelters, buildings not rated for major hurricanes, and candidate sites."
    return table.help


def _grid(work: Session, table: Table, search: str) -> tuple[_Grid, list[str]]:
    """The grid on screen while it still shows the study, and otherwise a new one; and what was refused."""
    grid: _Grid | None = st.session_state.get("grid")
    refusals = []
    if grid and grid.key in st.session_state:
        sheet = grid.sheet
        if (sheet.table, grid.search) == (table, search) and sheet.study == work.study:
            refusals = sheet.refusals
            if not sheet.outdated or sheet.pending:
                return grid, refusals
    height = tall(410 if table.name == "scenarios" else 470)
    rows = _matching(work.study.table(table.name), search)
    grid = _Grid(Sheet(work.study, table, rows.head(_MOST_ROWS)), f"grid-{uuid4().hex}", search, len(rows), height)
    st.session_state["grid"] = grid
    return grid, refusals


def _matching(rows: pd.DataFrame, search: str) -> pd.DataFrame:
    if not search or rows.empty:
        return rows
    texts = rows.select_dtypes(exclude="number")
    return rows[texts.apply(lambda cells: cells.str.contains(search, case=False, regex=False)).any(axis=1)]


def _commit(work: Session, grid: _Grid) -> None:
    grid.sheet.study = work.study  # a form on the same page may have just made an edit
    description = grid.sheet.apply(st.session_state[grid.key], rescale=st.session_state.get("rescale", True))
    work.commit(grid.sheet.study, description)


def _column(study: Study, field: Field) -> Any:
    label = field.title
    help = ui.literal(changes.help_of(study, field))
    if field.choices:
        said = partial(changes.choice_label, study, field)
        width = 130 if field.name == "kind" and goes_by_ratings(study) else None  # it would fit the stored word
        return st.column_config.SelectboxColumn(label, width=width, help=help, options=field.choices, format_func=said)
    # A number column would read what is typed by its own rules, which turn 0,25 into 25.
    return st.column_config.TextColumn(label, help=help, alignment="right" if field.type == "number" else "left")
