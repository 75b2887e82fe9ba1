"""Solver: how the answer was proven, drawn while it happens, and the paper's method beside ours."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from dashboard import ui
from dashboard.running import Run
from dashboard.shared import common
from dashboard.state import Session
from dashboard.window import tall
from snpop_core.files.numbers import Kind
from snpop_core.present.charts import bounds_chart, gap_chart
from snpop_core.solve import METHODS, Progress, Solution

_METHODS = {
    "auto": "Automatic",
    "lshaped": "Multi-cut L-shaped",
    "single-cut": "Single-cut (the paper's)",
    "extensive": "Extensive form",
}
_STATUSES = {
    "optimal": "Optimal",
    "time_limit": "Time limit",
    "cancelled": "Cancelled",
    "infeasible": "Infeasible",
}
_HEADER = ("Method", "Status", "Best plan", "Lower bound", "Gap", "Iterations", "Time")
_REDRAW_SECONDS = 0.7


def show(work: Session) -> None:
    common.answer_banner(work)
    with ui.stage():
        with ui.sheet():
            st.fragment(_progress, run_every=_REDRAW_SECONDS if work.busy else None)(work)
        with ui.panel():
            _controls(work)
            common.why_no_plan(work)
            if work.paper_run and work.paper_run.error:
                ui.notice("error", work.paper_run.error)


def _controls(work: Session) -> None:
    ui.heading("How to solve")
    method = st.selectbox(
        "Method", METHODS, format_func=_METHODS.__getitem__, key="method", persist_state="session",
        filter_mode=None, help="All find the same optimum. Automatic picks by the study's shape.",
    )  # fmt: skip
    gap = _number(
        "Gap (%)", "gap", "percent", "0.01", "Stop once no plan can be cheaper by more than this.", required=True
    )
    limit = _number(
        "Time limit (seconds)", "limit", "measure", "", "Stop then, with the best plan so far. Blank is no limit."
    )
    work.options = replace(work.options, method=method)
    if gap:
        work.options = replace(work.options, gap=gap[0] / 100)
    if limit is not None:
        work.options = replace(work.options, time_limit=limit[0] if limit else None)
    refused = gap is None or limit is None
    if st.button("Solve from scratch", type="primary", width="stretch", disabled=refused):
        work.solve(afresh=True)
        st.rerun()
    if st.button("Compare with the paper's method", width="stretch", disabled=refused):
        work.race()
        st.rerun()
    ui.note(
        "The comparison solves from scratch twice, one after the other: by the method above, then by Li and "
        "Jin's single-cut algorithm. A solve that follows an edit reuses earlier work."
    )
    ui.note(
        "Li and Jin report 206 iterations and 3,509 s for their case. Their data is unpublished, so those figures "
        "are not comparable with the runs here."
    )


def _number(label: str, key: str, kind: Kind, start: str, help: str, *, required: bool = False) -> list[float] | None:
    """The number typed, in a list that is empty for a blank; None, with the reason shown, if refused."""
    text = st.text_input(label, start, key=key, help=help, placeholder="none", persist_state="session").strip()
    if not text and not required:
        return []
    value = ui.read_number(text, kind, current=float(start) if start else None)
    if value is None:
        return None
    if value < 0:
        ui.notice("error", "This cannot be negative. Enter 0 or more.")
        return None
    return [value]


def _progress(work: Session) -> None:
    lines = [_of_run(run) for run in (work.run, work.paper_run) if run]
    if not lines and work.solution:
        lines = [_of_solution(work.solution)]
    ui.table(_HEADER, [row for row, _ in lines], name="Runs")
    runs = {row[0] + " " * index: history for index, (row, history) in enumerate(lines)}  # one method may run twice
    left, right = st.columns(2)
    for column, axis in ((left, "iteration"), (right, "seconds")):
        with column, st.container(gap=None):
            ui.heading("By iteration" if axis == "iteration" else "By time", "● best plan, ○ lower bound (dotted)")
            ui.chart(bounds_chart(runs, axis, height=tall(275, 0.6)), f"bounds-{axis}")  # type: ignore[arg-type]
            ui.chart(gap_chart(runs, axis, height=tall(180, 0.4)), f"gap-{axis}")  # type: ignore[arg-type]


def _of_run(run: Run) -> tuple[list[str], Sequence[Progress]]:
    if run.answer:
        return _of_solution(run.answer.solution)
    history = list(run.history)
    if run.error:
        return _row(run.options.method, "Failed", history, None), history
    status = "Solving" if run.seconds else "Waiting"
    return _row(run.options.method, status, history, run.seconds), history


def _of_solution(solution: Solution) -> tuple[list[str], Sequence[Progress]]:
    return _row(solution.method, _STATUSES[solution.status], solution.history, solution.seconds), solution.history


def _row(method: str, status: str, history: Sequence[Progress], seconds: float | None) -> list[str]:
    def cell(value: float | None, pattern: str) -> str:
        return "–" if value is None else pattern.format(value)

    last = history[-1] if history else None
    upper, lower, gap = (last.upper_bound, last.lower_bound, last.gap) if last else (None, None, None)
    figures = [cell(upper, "${:,.0f}"), cell(lower, "${:,.0f}"), cell(gap, "{:.4%}")]
    return [_METHODS[method], status, *figures, f"{len(history):,}", cell(seconds, "{:,.1f} s")]
