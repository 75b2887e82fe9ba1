"""The Data pages that edit a study directly: its tables, its settings, and the history of changes."""

import streamlit as st

from dashboard import ui
from dashboard.editors import forms, grid
from dashboard.shared import common
from dashboard.state import Session
from snpop_core.study.format.schema import TABLES

_MAX_STEPS_LISTED = 100  # the history lists this many edits on each side of the current one


def tables(work: Session) -> None:
    names = [name for name in TABLES if len(work.study.roads) or name not in ("roads", "closures")]
    with ui.sheet():
        name = st.pills(
            "Table", names, default="shelters", required=True, format_func=lambda name: TABLES[name].label,
            key="table", persist_state="session", label_visibility="collapsed",
        )  # fmt: skip
        grid.show(work, TABLES[name or "shelters"])
        if name == "roads":
            st.button(
                "Remove all the roads",
                on_click=work.apply,
                args=(lambda study: study.with_tables(roads=[], closures=[]), "Removed the roads"),
                help="Without roads, trips are measured as straight lines. Undo restores the roads.",
            )
        common.why_no_plan(work)


def settings(work: Session) -> None:
    with ui.sheet():
        forms.settings(work)
        common.why_no_plan(work)


def history(work: Session) -> None:
    with ui.sheet():
        _list_changes(work)
        common.why_no_plan(work)


def solving_controls(work: Session) -> None:
    """Show the auto-solve switch and the last change, under the list of pages."""

    def switch() -> None:
        work.auto_solve = st.session_state["auto-solve"]
        if work.auto_solve and work.out_of_date:
            work.solve()

    st.toggle(
        "Auto-solve",
        work.auto_solve,
        key="auto-solve",
        on_change=switch,
        help="Find the best plan again after every edit.",
    )
    if work.draft.position:
        ui.heading("Last change")
        ui.note(work.draft.steps[work.draft.position].description)


def _list_changes(work: Session) -> None:
    ui.heading("History of changes", "newest first")
    ui.note("Click a change to restore the study to just after that change. A new edit discards any undone changes.")
    with st.container(key="history", gap="xxsmall"):
        for position, step in reversed(list(enumerate(work.draft.steps))):
            if position and abs(position - work.draft.position) > _MAX_STEPS_LISTED:
                continue
            text = ui.escape_markdown(step.description)
            if position == work.draft.position:
                label = f"**{text}**"
            elif position < work.draft.position:
                label = text
            else:
                label = f":gray[{text} (undone)]"
            st.button(label, key=f"step-{step.id}", type="tertiary", on_click=work.go_to, args=(position,))
