"""The bar at the top of every page: the views, the solver's status, Undo and Redo, and the study and File menus."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard import solve_queue, ui, users
from dashboard.state import Session
from dashboard.ui import file_name
from snpop_core.study import Study, StudyError, examples
from snpop_core.study.completeness import missing_inputs
from snpop_core.study.storage.workbook import workbook_bytes
from snpop_core.words import percent

_POLL_SECONDS = 0.25  # how often a running solve's status is redrawn, multiplied by the number of queued tasks


def show(work: Session, views: list[str]) -> str:
    """Draw the bar, and return the view to show."""
    busy = work.busy  # Read this first, so that the next poll notices a solve that ends after this line.
    work.collect()
    with st.container(key="topbar", horizontal=True, vertical_alignment="center", gap="small"):
        st.html('<div class="sn-brand">snpop</div>', width="content")
        view = st.segmented_control(
            "View", views, default=views[0], required=True, key="view", bind="query-params",
            label_visibility="collapsed",
        )  # fmt: skip
        st.space("stretch")
        with st.container(key="status", width="content"):
            st.session_state["polling"] = False
            st.fragment(_status, run_every=_POLL_SECONDS * max(solve_queue.load(), 1) if busy else None)(work, busy)
        _undo_buttons(work)
        _study_menu(work)
    return view or views[0]


def _status(work: Session, busy: bool) -> None:
    """Draw the solver's status.

    While a solve runs, this is polled, and it reruns the page when there is a new result.
    """
    best = work.best_so_far.upper_bound if work.best_so_far else None
    if st.session_state["polling"] and (work.collect() or busy != work.busy or best != st.session_state["best"]):
        st.rerun()
    st.session_state["polling"] = True
    st.session_state["best"] = best
    state, status_text = ("solving", _progress_text(work)) if busy else _idle_status(work)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", width="content", wrap=False):
        st.html(f'<div class="sn-status" data-state="{state}" role="status">{status_text}</div>', width="content")
        if busy:
            st.button(
                "Cancel",
                on_click=work.cancel,
                type="tertiary",
                help="Stop solving, and keep the best plan found so far.",
            )
        elif state in ("stopped", "failed") and st.button("Solve", type="tertiary", key="resume"):
            work.solve()
            st.rerun()


def _progress_text(work: Session) -> str:
    """Return the status text for a solve that is running or waiting."""
    run = work.run if work.run and work.run.running else work.paper_run or work.run
    if run is None or run.cancelled:
        return "Stopping"
    if not run.seconds:
        return "Waiting to solve"
    gap = run.history[-1].gap if run.history else None
    return f"Solving, {run.seconds:.0f} s" + ("" if gap is None else f", within {percent(gap)} of best")


def _idle_status(work: Session) -> tuple[str, str]:
    """Return the status when no solve is running, as a name for the stylesheet and a text for the user."""
    if missing_inputs(work.study):
        return "incomplete", "Needs data"
    if work.run and work.run.error:
        return "failed", "Solve failed"
    if work.solution is None or work.out_of_date:
        return "stopped", "Not solved"
    if work.solution.status == "infeasible":
        return "infeasible", "No feasible plan"
    return ("solved", "Solved") if work.solution.status == "optimal" else ("stopped", "Stopped early")


def _undo_buttons(work: Session) -> None:
    position = work.draft.position
    steps = work.draft.steps
    for label, target, step in (("Undo", position - 1, position), ("Redo", position + 1, position + 1)):
        possible = 0 <= target < len(steps)
        help = ui.escape_markdown(f"{label}: {steps[step].description}") if possible else None
        st.button(label, key=label.lower(), on_click=work.go_to, args=(target,), disabled=not possible, help=help)


def _study_menu(work: Session) -> None:
    choices: dict[str, Callable[[], None]] = {name: partial(work.open_example, name) for name in examples()}
    with work.alerting():
        choices |= {draft.name: partial(work.open_draft, draft.id) for draft in work.workspace.drafts()}
    ui.picker(
        "Study", list(dict.fromkeys([*choices, work.draft.name])), work.draft.name, lambda name: choices[name](),
        key="source", label_visibility="collapsed", width=190, filter_mode=None,
    )  # fmt: skip
    _file_menu(work)


def _file_menu(work: Session) -> None:
    with st.popover("File", key=f"file-{work.open_count}"):
        study = work.study
        if work.draft.saved_at:
            with st.container(horizontal=True, vertical_alignment="bottom", wrap=False, width=340):
                st.text_input(
                    "Name in the study list",
                    work.draft.name,
                    **ui.bind_widget("draft-name", work.draft.name, work.rename),
                )
                with st.popover("Delete"):
                    st.button("Permanently delete this study", on_click=work.delete, type="primary")
        st.download_button(
            "Download this study (zip)", partial(work.file_or_alert, study.to_zip),
            file_name(study.name, ".zip"), "application/zip",
            on_click="ignore", icon=":material/download:", width="stretch",
            help="The zip holds the study with your edits: its settings, and one CSV file per table.",
        )  # fmt: skip
        for label, content, name in (
            ("Download this study (Excel)", study, study.name),
            ("Download a blank Excel template", None, "template"),
        ):
            st.download_button(
                label,
                partial(work.file_or_alert, partial(workbook_bytes, content)),
                file_name(name, ".xlsx"),
                on_click="ignore",
                icon=":material/download:",
                width="stretch",
            )
        if users.mode() == "login":
            st.button("Sign out", on_click=st.logout, width="stretch")
        key = f"upload-{work.open_count}"
        st.file_uploader(
            "Open a study (zip or workbook)", type=["zip", "xlsx"], key=key, on_change=_upload,
            args=(work, key), width=340,
            help="Choose a zip of study.toml and the CSV tables, or a study's Excel workbook. The study that is open "
            "now stays in the study list.",
        )  # fmt: skip
        if problems := st.session_state.get(f"{key}-problems"):
            ui.notice("error", "That file could not be opened.", problems)


def _upload(work: Session, key: str) -> None:
    """Open and save the uploaded zip file as a new study. If it is rejected, store its problems for display."""
    st.session_state[f"{key}-problems"] = ()
    if file := st.session_state[key]:
        try:
            work.add(file.name.rpartition(".")[0], Study.from_zip(file.getvalue(), file.name))
        except StudyError as error:
            st.session_state[f"{key}-problems"] = error.problems
