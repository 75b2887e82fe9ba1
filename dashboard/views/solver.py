"""Solver: how the answer was proven, drawn while it happens, and the paper's method beside ours."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from dashboard import ui
from dashboard.background import Options, Run
from dashboard.editors import forms
from dashboard.shared import common
from dashboard.state import Session
from dashboard.window import tall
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
    work.options = replace(work.options, method=method)
    refused = not _read_limits(work)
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


def _read_limits(work: Session) -> bool:
    """Ask for the gap and the time limit, and return whether both were accepted."""
    with ui.explained():
        help = "Stop once no plan can be cheaper by more than this."
        gap = forms.number("Gap (%)", 100 * Options().gap, help, kind="percent", keep=True)
        work.options = replace(work.options, gap=gap / 100)
        help = "Stop then, with the best plan so far. Blank is no limit."
        limit = forms.number("Time limit (seconds)", None, help, kind="measure", keep=True)
        work.options = replace(work.options, time_limit=limit)
        return True
    return False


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
