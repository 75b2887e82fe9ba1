"""The form where a planner confirms which buildings are used, and enters missing wind ratings and spaces."""

from collections.abc import Callable
from uuid import uuid4

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.state import Session
from snpop_core.hazard.closing import UNRATED_BUILDING_RATING
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.sources.buildings_in_use import buildings_to_confirm, with_confirmed_buildings
from snpop_core.words import counted

_GRID_STATE_KEY = "buildings-draft"  # in the session's state: the study, the grid's starting rows and the grid's key
_UNRATED_LABEL = "Unrated"
_RATING_LABELS = {category: f"Category {category}" for category in reversed(CATEGORIES)} | {0: "Not for hurricanes"}
_RATING_BY_LABEL = {label: rating for rating, label in _RATING_LABELS.items()}
_SURGE_LABELS = {category: f"From Category {category}" for category in CATEGORIES}
_MAX_VISIBLE_ROWS = 12


def _start_from(work: Session, rows: pd.DataFrame) -> None:
    """Restart the grid from these rows. A grid keeps its own edits, so new starting rows need a new widget key."""
    st.session_state[_GRID_STATE_KEY] = work.study, rows, f"buildings-{uuid4().hex}"


def _draft(work: Session) -> tuple[pd.DataFrame, str]:
    """Return the grid's starting rows and widget key, restarting the grid if the study has changed."""
    if st.session_state.get(_GRID_STATE_KEY, (None,))[0] != work.study:
        rows = buildings_to_confirm(work.study)
        rating = rows["rated_to"].map(_RATING_LABELS).fillna(_UNRATED_LABEL)
        _start_from(work, rows.assign(rating=rating, ground=rows["unsafe_from"].map(_SURGE_LABELS).fillna("")))
    _, rows, key = st.session_state[_GRID_STATE_KEY]
    return rows, key


def _grid(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    return st.data_editor(
        rows,
        key=key,
        column_order=("used", "name", "capacity", "rating", "ground"),
        column_config={
            "used": st.column_config.CheckboxColumn("We use it", width=80),
            "name": st.column_config.TextColumn("Building", width=340),
            "capacity": st.column_config.NumberColumn("Spaces", min_value=0, step=1, format="localized", width=80),
            "rating": st.column_config.SelectboxColumn(
                "Wind rating", options=[*_RATING_BY_LABEL, _UNRATED_LABEL], required=True, width=200
            ),
            "ground": st.column_config.TextColumn("Closed by surge", width=240),
        },
        disabled=("name", "ground"),
        hide_index=True,
        width="content",
        placeholder="",
        row_height=28,
        height=38 + 28 * min(len(rows), _MAX_VISIBLE_ROWS),
    )


def _bulk_edit_controls(rows: pd.DataFrame, key: str) -> pd.DataFrame | None:
    """Show the controls that change every row. Return the new rows if one was used."""
    check_all = st.button("Check all")
    uncheck_all = st.button("Uncheck all")
    label = "Rate all checked buildings"
    rating = st.selectbox(
        label,
        list(_RATING_BY_LABEL),
        None,
        key=f"{key}-all",
        placeholder=label,
        label_visibility="collapsed",
        width=260,
    )
    if check_all or uncheck_all:
        return rows.assign(used=check_all)
    if rating:
        return rows.assign(rating=rows["rating"].mask(rows["used"], rating))
    return None


def show(work: Session, close: Callable[[], None]) -> None:
    """Show the form. The study does not change until the planner saves, and then all the answers are one edit."""

    def leave() -> None:
        st.session_state.pop(_GRID_STATE_KEY, None)
        close()

    ui.heading("Which buildings do you use as hurricane shelters?")
    ui.note(
        "Check the buildings that you use, choose the strongest hurricane that each can withstand, and enter any "
        "missing number of spaces. An unrated building is assumed to open only up to Category "
        f"{UNRATED_BUILDING_RATING}."
    )
    start, key = _draft(work)
    controls = st.container(horizontal=True)
    rows = _grid(start, key)
    with controls:
        changed = _bulk_edit_controls(rows, key)
    if changed is not None:
        _start_from(work, changed)
        st.rerun()
    used = rows[rows["used"]]
    ui.note(
        f"Checked: {len(used):,} of {counted(len(rows), 'building')}. Still unrated: "
        f"{used['rating'].eq(_UNRATED_LABEL).sum():,}. "
        f"Still without spaces: {used['capacity'].fillna(0).eq(0).sum():,}. "
        "Saving excludes the unchecked buildings from the study."
    )
    with st.container(horizontal=True):
        save = st.button("Save these answers", type="primary")
        st.button("Cancel", on_click=leave)
    if save:
        with ui.showing_errors(), st.spinner("Saving"):
            answers = rows.assign(rated_to=rows["rating"].map(_RATING_BY_LABEL))
            work.commit(with_confirmed_buildings(work.study, answers), "Confirmed the buildings in use")
            leave()
            st.rerun()
