"""Solving a study, and pricing a given plan."""

import math
import threading
from collections.abc import Callable

from snpop_core.model.instance import Instance, instance_of
from snpop_core.model.network import Floats
from snpop_core.solve.control import Clock, Stopped, Tracker
from snpop_core.solve.diagnosis import explain_plan, explain_study
from snpop_core.solve.methods import METHODS, choose_method, run
from snpop_core.solve.plan_stability import keep_previous_sites
from snpop_core.solve.response.messages import Query
from snpop_core.solve.results.group_priority import with_groups_first
from snpop_core.solve.results.outcome import Outcome
from snpop_core.solve.results.plan import Plan
from snpop_core.solve.results.plan_vector import broken_rules, checked_point, plan_converter, point_of
from snpop_core.solve.results.progress import Progress
from snpop_core.solve.results.solution import Solution
from snpop_core.solve.search.recourse import minimal_plan
from snpop_core.solve.tie_breaking import prefer_short_trips
from snpop_core.solve.warm_start import SolverState, WarmStart, memory_of
from snpop_core.study import Study


def _check_options(method: str, gap: float, time_limit: float | None, workers: int | None) -> None:
    if method not in METHODS:
        raise ValueError(f"There is no method “{method}”. Use one of {', '.join(METHODS)}.")
    if not 0 <= gap < math.inf:
        raise ValueError("The gap must be 0 or more, such as 0.0001.")
    if time_limit is not None and not time_limit >= 0:
        raise ValueError("The time limit must be 0 seconds or more.")
    if workers is not None and workers < 1:
        raise ValueError("There must be at least 1 worker.")


def solve(
    study: Study,
    *,
    method: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
    warm: WarmStart | None = None,
) -> Solution:
    """Find the plan of least cost, to within the relative `gap`.

    After `time_limit` seconds, or once `cancel` is set, the best plan so far is returned with its bound.
    `progress` is called after each iteration. With a Dask `scheduler`'s address, its workers solve the storms.
    A study with no feasible plan gives a solution whose
    `infeasibility` says why. Raises SolverError where the solver itself fails.
    """
    _check_options(method, gap, time_limit, workers)
    clock = Clock(time_limit, cancel)
    memory = memory_of(warm)
    instance = instance_of(study)
    method = choose_method(instance) if method == "auto" else method
    plan_of = plan_converter(study, instance.network)
    tracker = Tracker(gap, clock, lambda point: plan_of(instance.without_empty_sites(point)), progress)
    outcome = None
    try:
        with memory.held(study, instance.network, clock, workers, scheduler) as state:
            earlier = None if memory.plan is None else point_of(study, instance.network, memory.plan)[0]
            status = _search(method, instance, state, tracker, earlier)
            if tracker.incumbent is not None:
                flows = state.subproblem_solver.flows(tracker.incumbent, Clock())
                flows = with_groups_first(study, instance.network, flows)
                outcome = Outcome(study, instance, instance.without_empty_sites(tracker.incumbent), flows)
                memory.plan = plan_of(instance.without_empty_sites(tracker.incumbent))
    except Stopped as stop:  # while waiting for its turn
        status = stop.status

    if outcome is not None:
        return _with_plan(outcome, status, method, tracker)
    history = tuple(tracker.history)
    if status != "optimal":
        return Solution(study, status, method, None, None, tracker.lower, clock.seconds, history)
    why = explain_study(study, instance, clock)
    return Solution(study, "infeasible", method, None, None, None, clock.seconds, history, infeasibility=why)


def _search(method: str, instance: Instance, state: SolverState, tracker: Tracker, earlier: Floats | None) -> str:
    """Run a method, and return the status that it ends with. `earlier` is the plan before an edit."""
    if earlier is not None:
        tracker.earlier = minimal_plan(instance, earlier)
    try:
        run(method, instance, state, tracker, earlier)
        stayed = earlier is not None and keep_previous_sites(instance, state, tracker, earlier)
    except Stopped as stop:
        return "optimal" if tracker.done else stop.status
    if not stayed:
        prefer_short_trips(instance, state, tracker)
    return "optimal"


def _with_plan(outcome: Outcome, status: str, method: str, tracker: Tracker) -> Solution:
    """The objective is worked out again from the plan's flows."""
    tracker.upper = outcome.objective
    tracker.record(iteration=False)
    last = tracker.history[-1]
    warnings = []
    if not outcome.network.evacuees.any():
        warnings.append("The study has no storms yet, or no evacuees in them, so this answer means nothing.")
    if status == "optimal" and last.gap is not None and last.gap > tracker.gap + 1e-7:
        warnings.append(
            f"The solver's precision ran out at a gap of {last.gap:.2g}. "
            "Costs or head counts of very different sizes cause this."
        )
    figures = last.plan, last.upper_bound, last.lower_bound, tracker.clock.seconds
    return Solution(outcome.study, status, method, *figures, tuple(tracker.history), tuple(warnings), None, outcome)


def evaluate(
    study: Study,
    plan: Plan,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cancel: threading.Event | None = None,
    warm: WarmStart | None = None,
) -> Solution:
    """Price a plan, with each storm's least-cost response to it.

    A plan that breaks the budget or another building rule is priced all the same, with a warning. One that
    cannot shelter all who must be is infeasible. Raises StudyError where it names what the study lacks.
    """
    clock = Clock(cancel=cancel)
    instance = instance_of(study)
    point = checked_point(study, instance.network, plan)
    warnings = broken_rules(study, instance, point)
    try:
        with memory_of(warm).held(study, instance.network, clock, workers, scheduler) as state:
            deficit = state.subproblem_solver.answer(Query(point, point), clock).deficit
            flows = state.subproblem_solver.flows(point, Clock())
    except Stopped as stop:
        return Solution(study, stop.status, "evaluate", None, None, None, clock.seconds)
    if deficit[instance.binding].any():
        why = explain_plan(study, instance, point, deficit)
        return Solution(study, "infeasible", "evaluate", None, None, None, clock.seconds, (), warnings, why)
    outcome = Outcome(study, instance, point, with_groups_first(study, instance.network, flows))
    plan = plan_converter(study, instance.network)(point)
    return Solution(
        study, "evaluated", "evaluate", plan, outcome.objective, None, clock.seconds, (), warnings, None, outcome
    )
