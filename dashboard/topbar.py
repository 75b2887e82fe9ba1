"""The bar above every view: the views, the state of the solve, and which study is open."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard import solve_queue, ui, users
from dashboard.state import Session
from dashboard.ui import file_name
from snpop_core.study import Study, StudyError, examples
from snpop_core.study.completeness import lacking
from snpop_core.study.storage.workbook import workbook_bytes
from snpop_core.words import percent

_POLL_SECONDS = 0.25


def show(work: Session, views: list[str]) -> str:
    """Draw the bar, and return the view to show."""
    busy = work.busy  # read first: a solve that ends after this line is caught by the next poll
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
    best = work.so_far.upper_bound if work.so_far else None
    if st.session_state["polling"] and (work.collect() or busy != work.busy or best != st.session_state["best"]):
        st.rerun()
    st.session_state["polling"] = True
    st.session_state["best"] = best
    state, words = ("solving", _progress(work)) if busy else _outcome(work)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", width="content", wrap=False):
        st.html(f'<div class="sn-status" data-state="{state}" role="status">{words}</div>', width="content")
        if busy:
            st.button("Cancel", on_click=work.cancel, type="tertiary", help="Stop, and keep the best plan so far.")
        elif state in ("stopped", "failed") and st.button("Solve", type="tertiary", key="resume"):
            work.solve()
            st.rerun()


def _progress(work: Session) -> str:
    run = work.run if work.run and work.run.running else work.paper_run or work.run
    if run is None or run.cancelled:
        return "Stopping"
    if not run.seconds:
        return "Waiting its turn"
    gap = run.history[-1].gap if run.history else None
    return f"Solving, {run.seconds:.0f} s" + ("" if gap is None else f", within {percent(gap)}")


def _outcome(work: Session) -> tuple[str, str]:
    if lacking(work.study):
        return "incomplete", "Not ready"
    if work.run and work.run.error:
        return "failed", "Solve failed"
    if work.solution is None or work.out_of_date:
        return "stopped", "Not solved"
    if work.solution.status == "infeasible":
        return "infeasible", "No plan fits"
    return ("solved", "Solved") if work.solution.status == "optimal" else ("stopped", "Stopped early")


def _undo_buttons(work: Session) -> None:
    position = work.draft.position
    steps = work.draft.steps
    for label, target, step in (("Undo", position - 1, position), ("Redo", position + 1, position + 1)):
        possible = 0 <= target < len(steps)
        help = ui.literal(f"{label}: {steps[step].description}") if possible else None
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
    with st.popover("File", key=f"file-{work.openings}"):
        study = work.study
        if work.draft.saved_at:
            with st.container(horizontal=True, vertical_alignment="bottom", wrap=False, width=340):
                st.text_input(
                    "Name in the list", work.draft.name, **ui.showing("draft-name", work.draft.name, work.rename)
                )
                with st.popover("Delete"):
                    st.button("Delete this study for good", on_click=work.delete, type="primary")
        st.download_button(
            "Download this study (zip)", partial(work.file_or_alert, study.to_zip),
            file_name(study.name, ".zip"), "application/zip",
            on_click="ignore", icon=":material/download:", width="stretch",
            help="The study with your edits: its settings and one CSV file a table.",
        )  # fmt: skip
        for label, content, name in (
            ("The same as an Excel workbook", study, study.name),
            ("An empty workbook to fill in", None, "template"),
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
        key = f"upload-{work.openings}"
        st.file_uploader(
            "Open a study (zip or workbook)", type=["zip", "xlsx"], key=key, on_change=_upload,
            args=(work, key), width=340,
            help="A zip of study.toml and the CSV tables. The study now open stays in the list.",
        )  # fmt: skip
        if problems := st.session_state.get(f"{key}-problems"):
            ui.notice("error", "That file was not opened.", problems)


def _upload(work: Session, key: str) -> None:
    st.session_state[f"{key}-problems"] = ()
    if file := st.session_state[key]:
        try:
            work.add(file.name.rpartition(".")[0], Study.from_zip(file.getvalue(), file.name))
        except StudyError as error:
            st.session_state[f"{key}-problems"] = error.problems
