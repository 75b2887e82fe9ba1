"""The dashboard's script: the top bar, then the one view that is open."""

import os
from importlib import import_module
from pathlib import Path

import streamlit as st

from dashboard import ahead, topbar, ui, window
from dashboard.map import preload
from dashboard.region import fetching
from dashboard.running import log_fault
from dashboard.state import Session, session
from dashboard.views.shared import common, what_changed
from snpop_core.study import StudyError
from snpop_core.study.completeness import lacking
from snpop_core.workspace import WorkspaceError

VIEWS = {  # each one's module in dashboard/views, imported when it is first opened
    "Plan": "plan.view",
    "Scenarios": "scenarios.view",
    "Operations": "operations.view",
    "Edit": "edit",
    "Compare": "compare",
    "Why": "why.view",
    "Solver": "solver",
    "Your region": "region",
    "Share": "share",
}
_HERE = Path(__file__).parent


def _show(module: str, work: Session) -> None:
    import_module(f"dashboard.views.{module}").show(work)


def main() -> None:
    st.set_page_config("snpop · shelter planning", str(_HERE / "icon.svg"), layout="wide")
    st.html(_HERE / "style.css")
    ahead.call_off()
    preload()
    try:
        work = session()
    except StudyError as error:
        ui.notice("error", "The study cannot be opened. Mend this and reload the page:", error.problems)
        return
    if "present" in st.query_params and not lacking(work.study):
        st.session_state["news"] = ""
        with st.container(key="view-present", gap="xsmall"):
            _show("present", work)
        return
    fetching.collect(work)
    view = topbar.show(work, list(VIEWS))
    fetching.show_state(work)
    st.session_state["news"] = what_changed.line(work) if view in ("Plan", "Scenarios", "Edit") else ""
    if work.alert:
        with st.container(key="alert", horizontal=True, vertical_alignment="center"):
            ui.notice("warning", work.alert)
            st.button("OK", on_click=work.dismiss)
    with st.container(key=f"view-{view.split()[-1].lower()}", gap="xsmall"):
        if lacking(work.study) and view not in ("Edit", "Your region"):
            common.next_step(work)
        else:
            _show(VIEWS[view], work)
    window.watch(view)


try:
    main()
except Exception as fault:
    log_fault(fault)
    if os.environ.get("SNPOP_DEBUG"):
        raise
    if isinstance(fault, StudyError | WorkspaceError):
        ui.notice("error", str(fault))
    else:
        ui.notice(
            "error", "This view could not be drawn. Your edits are kept: press Undo, open another view, or reload."
        )
