"""The Solver page, which charts the solver's convergence as it runs and compares it with Li and Jin's method."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from dashboard import ui
from dashboard.background import Options, Run
from dashboard.browser_window import fitted_height
from dashboard.editors import forms
from dashboard.shared import common
from dashboard.state import Session
from snpop_core.present.charts import bounds_chart, gap_chart
from snpop_core.solve import METHODS, Progress, Solution

_METHOD_LABELS = {
    "auto": "Automatic",
    "lshaped": "Multi-cut L-shaped",
    "single-cut": "Single-cut (Li and Jin)",
    "extensive": "Extensive form",
}
_STATUS_LABELS = {
    "optimal": "Optimal",
    "time_limit": "Reached time limit",
    "cancelled": "Canceled",
    "infeasible": "Infeasible",
}
_RUNS_HEADER = ("Method", "Status", "Cost of best plan", "Lower bound", "Optimality gap", "Iterations", "Time")
_REDRAW_SECONDS = 0.7  # how often the convergence chart is redrawn during a solve


def show(work: Session) -> None:
    with ui.sheet():
        st.fragment(_show_convergence, run_every=_REDRAW_SECONDS if work.busy else None)(work)
    with ui.panel():
        _controls(work)
        common.why_no_plan(work)
        if work.paper_run and work.paper_run.error:
            ui.notice("error", work.paper_run.error)


def _controls(work: Session) -> None:
    """Draw the solver's settings and the buttons that start a solve. The settings are stored in `work.options`."""
    ui.heading("Solver settings")
    method = st.selectbox(
        "Method", METHODS, format_func=_METHOD_LABELS.__getitem__, key="method", persist_state="session",
        filter_mode=None, help="All methods find the same optimum. Automatic chooses one from the size of the study.",
    )  # fmt: skip
    work.options = replace(work.options, method=method)
    has_bad_input = not _read_limits(work)
    if st.button("Solve from scratch", type="primary", width="stretch", disabled=has_bad_input):
        work.solve(afresh=True)
        st.rerun()
    if st.button("Compare with the paper's method", width="stretch", disabled=has_bad_input):
        work.compare_methods()
        st.rerun()
    ui.note(
        "The comparison solves the study from scratch twice: first with the method above, and then with the "
        "single-cut algorithm in Li and Jin's paper. An ordinary solve after an edit reuses earlier work."
    )
    ui.note(
        "Li and Jin report 206 iterations and 3,509 seconds for their case. Their data is unpublished, so those "
        "figures are not comparable with the runs here."
    )


def _read_limits(work: Session) -> bool:
    """Ask for the gap and the time limit, store each accepted one in `work.options`, and return whether both were."""
    with ui.showing_errors():
        help = (
            "The solver stops once it proves that no plan is cheaper than its best plan by more than this percentage."
        )
        gap = forms.number("Optimality gap (%)", 100 * Options().gap, help, kind="percent", keep=True)
        work.options = replace(work.options, gap=gap / 100)
        help = "The solver stops after this time, and keeps the best plan so far. Leave it blank for no limit."
        limit = forms.number("Time limit (seconds)", None, help, kind="measure", keep=True)
        work.options = replace(work.options, time_limit=limit)
        return True
    return False


def _show_convergence(work: Session) -> None:
    lines = [_row_and_history_of_run(run) for run in (work.run, work.paper_run) if run]
    if not lines and work.solution:
        lines = [_row_and_history_of_solution(work.solution)]
    ui.table(_RUNS_HEADER, [row for row, _ in lines], name="Runs")
    ui.note(
        "The solver proves that no plan can cost less than the lower bound. The optimality gap is the most that "
        "another plan could save, as a share of the best plan's cost. It is not the shelter deficit."
    )
    # One method may run twice, so trailing spaces keep the two names distinct.
    runs = {row[0] + " " * index: history for index, (row, history) in enumerate(lines)}
    left, right = st.columns(2)
    for column, axis in ((left, "iteration"), (right, "seconds")):
        with column, st.container(gap=None):
            ui.heading("By iteration" if axis == "iteration" else "By time", "● best plan, ○ lower bound (dotted)")
            ui.chart(bounds_chart(runs, axis, height=fitted_height(275, 0.6)), f"bounds-{axis}")  # type: ignore[arg-type]
            ui.chart(gap_chart(runs, axis, height=fitted_height(180, 0.4)), f"gap-{axis}")  # type: ignore[arg-type]


def _row_and_history_of_run(run: Run) -> tuple[list[str], Sequence[Progress]]:
    if run.answer:
        return _row_and_history_of_solution(run.answer.solution)
    history = list(run.history)
    if run.error:
        return _row(run.options.method, "Failed", history, None), history
    status = "Solving" if run.seconds else "Waiting"
    return _row(run.options.method, status, history, run.seconds), history


def _row_and_history_of_solution(solution: Solution) -> tuple[list[str], Sequence[Progress]]:
    return _row(solution.method, _STATUS_LABELS[solution.status], solution.history, solution.seconds), solution.history


def _row(method: str, status: str, history: Sequence[Progress], seconds: float | None) -> list[str]:
    def cell(value: float | None, pattern: str) -> str:
        return "–" if value is None else pattern.format(value)

    last = history[-1] if history else None
    upper, lower, gap = (last.upper_bound, last.lower_bound, last.gap) if last else (None, None, None)
    figures = [cell(upper, "${:,.0f}"), cell(lower, "${:,.0f}"), cell(gap, "{:.4%}")]
    return [_METHOD_LABELS[method], status, *figures, f"{len(history):,}", cell(seconds, "{:,.1f} s")]
