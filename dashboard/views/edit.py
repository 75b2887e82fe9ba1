"""Edit: sites on the map, broad levers, every table and setting, and the list of changes."""

import streamlit as st

from dashboard import ui
from dashboard.editors import forms, grid, levers, onmap
from dashboard.state import Session
from dashboard.views.shared import common
from snpop_core.study.format.schema import TABLES

_PARTS = {
    "map": "On the map",
    "levers": "Levers",
    "settings": "Settings",
    **{name: table.label for name, table in TABLES.items()},
    "changes": "Changes",
}
_MOST_LISTED = 100


def show(work: Session) -> None:
    common.answer_banner(work)
    parts = {
        name: label for name, label in _PARTS.items() if len(work.study.roads) or name not in ("roads", "closures")
    }
    with ui.stage():
        with st.container(key="rail", width=170, gap="xsmall"):
            part = ui.rail("What to edit", parts, "part")
            _auto_solve(work)
            if work.draft.position:
                ui.heading("Last change")
                ui.note(work.draft.steps[work.draft.position].description)
        if part == "map":
            onmap.show(work)
            return
        with ui.sheet():
            if part in TABLES:
                grid.show(work, TABLES[part])
            else:
                {"levers": levers.show, "settings": forms.settings, "changes": _changes}[part](work)
            common.why_no_plan(work)


def _auto_solve(work: Session) -> None:
    def switch() -> None:
        work.auto_solve = st.session_state["auto-solve"]
        if work.auto_solve and work.out_of_date:
            work.solve()

    st.toggle("Auto-solve", work.auto_solve, key="auto-solve", on_change=switch, help="Solve after every edit.")


def _changes(work: Session) -> None:
    ui.heading("Changes", "the latest first")
    ui.note("Click one to go back, or forward, to just after it. A new edit replaces those that are undone.")
    with st.container(key="history", gap="xxsmall"):
        for position, step in reversed(list(enumerate(work.draft.steps))):
            if position and abs(position - work.draft.position) > _MOST_LISTED:
                continue
            text = ui.literal(step.description)
            if position == work.draft.position:
                label = f"**{text}**"
            elif position < work.draft.position:
                label = text
            else:
                label = f":gray[{text} (undone)]"
            st.button(label, key=f"step-{step.id}", type="tertiary", on_click=work.go_to, args=(position,))
