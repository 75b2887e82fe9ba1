"""The dashboard's script: the top bar, then the one view that is open."""

from pathlib import Path

import streamlit as st

from dashboard import topbar, ui
from dashboard.state import workspace
from dashboard.views import edit, plan, scenarios, solver
from snpop_core.study import StudyError

VIEWS = {"Plan": plan.show, "Scenarios": scenarios.show, "Edit": edit.show, "Solver": solver.show}
_HERE = Path(__file__).parent


def main() -> None:
    st.set_page_config("snpop · shelter planning", str(_HERE / "icon.svg"), layout="wide")
    st.html(_HERE / "style.css")
    try:
        work = workspace()
    except StudyError as error:
        ui.notice("error", "The study cannot be opened. Mend this and reload the page:", error.problems)
        return
    view = topbar.show(work, list(VIEWS))
    with st.container(key=f"view-{view.lower()}", gap="xsmall"):
        VIEWS[view](work)


main()
