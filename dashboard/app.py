"""The Streamlit script of the dashboard. Each run draws the top bar and then the page that is open."""

import os
from importlib import import_module
from pathlib import Path

import streamlit as st

from dashboard import browser_window, navigation, prefetch, startup, topbar, ui
from dashboard.faults import log_fault
from dashboard.map import preload
from dashboard.navigation import VIEWS, Frame, Page
from dashboard.region import fetching
from dashboard.shared import common, what_changed
from dashboard.state import Session, session
from dashboard.views import edit, presentation, region
from snpop_core.study import StudyError
from snpop_core.study.completeness import missing_inputs
from snpop_core.workspace import WorkspaceError

_DASHBOARD_FOLDER = Path(__file__).parent


def _show_page(work: Session, page: Page) -> None:
    """Draw a page with the banner and the layout that its `Frame` asks for."""
    if missing_inputs(work.study) and page.frame not in (Frame.EDITOR, Frame.REGION):
        common.next_step(work)
        return
    show = getattr(import_module(f"dashboard.{page.module}"), page.function)
    if page.frame is Frame.NONE:
        show(work)
        return
    if page.frame is Frame.REGION:
        region.banner(work)
    else:
        common.answer_banner(work)
    with ui.stage():
        if page.frame is not Frame.QUESTION:
            show(work)
        elif work.solution and work.solution.plan is not None:
            show(work, work.solution)
        else:
            with ui.sheet():
                common.why_no_plan(work)
                ui.note("This page is available once the study has a plan.")


def _show_view(work: Session, view: str) -> None:
    """Draw a view's open page. If the view has several pages, list them on the left."""
    with st.container(key=f"view-{view.lower()}", horizontal=True, wrap=False, gap="small"):
        rail = navigation.rail(view) if len(VIEWS[view]) > 1 else None
        page = VIEWS[view][navigation.current_page()]
        if rail and page.frame is Frame.EDITOR:
            with rail:
                edit.solving_controls(work)
        if view in ("Plan", "Scenarios") or page.frame is Frame.EDITOR:
            what_changed.report_in_banner(work)
        with st.container(key="page", gap="xsmall"):
            _show_page(work, page)


def main() -> None:
    st.set_page_config("snpop · shelter planning", str(_DASHBOARD_FOLDER / "icon.svg"), layout="wide")
    st.html(_DASHBOARD_FOLDER / "style.css")
    startup.keep_text_in_python()
    prefetch.cancel_pending_maps()
    preload()
    try:
        work = session(startup.take)
    except StudyError as error:
        ui.notice("error", "The study cannot be opened. Fix the following, and then reload the page:", error.problems)
        return
    st.session_state["news"] = ""
    if "present" in st.query_params and not missing_inputs(work.study):
        with st.container(key="view-present", gap="xsmall"):
            presentation.show(work)
        return
    fetching.collect(work)
    navigation.open_wanted_page()
    view = topbar.show(work, list(VIEWS))
    fetching.show_state(work)
    if work.alert:
        with st.container(key="alert", horizontal=True, vertical_alignment="center"):
            ui.notice("warning", work.alert)
            st.button("OK", on_click=work.dismiss)
    _show_view(work, view)
    if "step" in st.query_params:
        presentation.resume_buttons()
    browser_window.watch(view)


try:
    main()
except Exception as unexpected:
    log_fault(unexpected)
    if os.environ.get("SNPOP_DEBUG"):
        raise
    if isinstance(unexpected, StudyError | WorkspaceError):
        ui.notice("error", str(unexpected))
    else:
        ui.notice(
            "error",
            "This view could not be drawn. Your edits are safe. Press Undo, open another view, or reload the page.",
        )
