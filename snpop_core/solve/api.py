"""The two entry points of the solver: `solve` finds the best plan, and `evaluate` computes the cost of a given plan."""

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
from snpop_core.solve.results.plan_vector import checked_point, plan_converter, plan_limit_warnings, point_of
from snpop_core.solve.results.progress import Progress
from snpop_core.solve.results.solution import Solution
from snpop_core.solve.search.recourse import minimal_plan
from snpop_core.solve.tie_breaking import prefer_short_trips
from snpop_core.solve.warm_start import SolverState, WarmStart, memory_of
from snpop_core.study import Study


def _check_options(method: str, gap: float, time_limit: float | None, workers: int | None) -> None:
    if method not in METHODS:
        raise ValueError(f"There is no method “{method}”. Use one of these: {', '.join(METHODS)}.")
    if not 0 <= gap < math.inf:
        raise ValueError("The optimality gap must be 0 or more, such as 0.0001 for 0.01%.")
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
    """Find the plan with the lowest expected cost per storm.

    A plan says which candidate sites to build, how many spaces each gets, and what supplies each stocks. Its cost is
    the share of building and holding costs that one storm bears, plus the expected cost of moving, sheltering and
    supplying evacuees, and of leaving any unsheltered. `Settings` gives the formula for one storm's share of the cost
    to build.

    Parameters
    ----------
    study : Study
        The study to solve.
    method : str, default "auto"
        One of `METHODS`. "lshaped" is a multi-cut L-shaped (Benders) method, "single-cut" is the method of Li and Jin's
        paper, and "extensive" solves all storms as one mixed-integer program. "auto" chooses "lshaped", except for a
        small study with one storm and many candidate sites.
    gap : float, default 0.0001
        The relative optimality gap at which to stop. At the default, no plan is more than 0.01% cheaper than the one
        that is returned.
    time_limit : float, optional
        The number of seconds after which to stop and return the best plan so far. By default there is no limit.
    workers : int, optional
        The number of threads that solve the storms. The default is one per core.
    scheduler : str, optional
        The address of a Dask scheduler, such as "tcp://127.0.0.1:8786". Its workers then solve the storms.
    progress : callable, optional
        A function that is called with a `Progress` after each iteration.
    cancel : threading.Event, optional
        Set this event from another thread to stop the solve and return the best plan so far.
    warm : WarmStart, optional
        Pass the same `WarmStart` to each solve of a study that you are editing, to make the later solves faster.

    Returns
    -------
    Solution
        The plan, its cost, a proven lower bound and the result tables. Check its `status` first. If no plan can shelter
        everyone who must be sheltered, the status is "infeasible" and `infeasibility` explains why. A solve that is
        stopped early may have no plan yet.

    Raises
    ------
    ValueError
        If `method`, `gap`, `time_limit` or `workers` is not valid.
    SolverError
        If the solver itself fails, for example because some costs are billions of times larger than others.
    SchedulerError
        If the Dask cluster cannot be reached or used.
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
        with memory.locked_state(study, instance.network, clock, workers, scheduler) as state:
            previous_plan = None if memory.plan is None else point_of(study, instance.network, memory.plan)[0]
            status = _search(method, instance, state, tracker, previous_plan)
            if tracker.incumbent is not None:
                flows = state.subproblem_solver.flows(tracker.incumbent, Clock())
                flows = with_groups_first(study, instance.network, flows)
                outcome = Outcome(study, instance, instance.without_empty_sites(tracker.incumbent), flows)
                memory.plan = plan_of(instance.without_empty_sites(tracker.incumbent))
    except Stopped as stop:  # stopped while waiting for another solve that uses the same WarmStart
        status = stop.status

    if outcome is not None:
        return _solution_with_plan(outcome, status, method, tracker)
    history = tuple(tracker.history)
    if status != "optimal":
        return Solution(study, status, method, None, None, tracker.lower, clock.seconds, history)
    infeasibility = explain_study(study, instance, clock)
    return Solution(study, "infeasible", method, None, None, None, clock.seconds, history, infeasibility=infeasibility)


def _search(method: str, instance: Instance, state: SolverState, tracker: Tracker, previous_plan: Floats | None) -> str:
    """Run a method, break ties among equally cheap plans, and return the final status.

    `previous_plan` is the plan from before the study was edited, if there is one.
    """
    if previous_plan is not None:
        tracker.previous_plan = minimal_plan(instance, previous_plan)
    try:
        run(method, instance, state, tracker, previous_plan)
        kept_previous_sites = previous_plan is not None and keep_previous_sites(instance, state, tracker, previous_plan)
    except Stopped as stop:
        return "optimal" if tracker.done else stop.status
    if not kept_previous_sites:
        prefer_short_trips(instance, state, tracker)
    return "optimal"


def _solution_with_plan(outcome: Outcome, status: str, method: str, tracker: Tracker) -> Solution:
    """Build the Solution of a solve that found a plan. Its objective is recomputed from the plan's flows."""
    tracker.upper = outcome.objective
    tracker.record(iteration=False)
    last = tracker.history[-1]
    warnings = []
    if not outcome.network.evacuees.any():
        warnings.append("The study has no storms with evacuees yet, so this plan is not meaningful. Add storms first.")
    if status == "optimal" and last.gap is not None and last.gap > tracker.gap + 1e-7:
        warnings.append(
            f"The solver reached the limit of its numerical precision at an optimality gap of {last.gap:.2g}. "
            "This happens when some costs or numbers of evacuees are far larger than the rest."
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
    """Compute the expected cost of a given plan, with the lowest-cost response to each storm.

    A plan that breaks the budget or another building rule is still evaluated, and the solution's `warnings` say which
    rules it breaks.

    Parameters
    ----------
    study : Study
        The study whose storms, sites and costs are used.
    plan : Plan
        The plan to evaluate. `Plan()` builds nothing, and so evaluates today's shelters.
    workers : int, optional
        The number of threads that solve the storms. The default is one per core.
    scheduler : str, optional
        The address of a Dask scheduler, such as "tcp://127.0.0.1:8786". Its workers then solve the storms.
    cancel : threading.Event, optional
        Set this event from another thread to stop the evaluation.
    warm : WarmStart, optional
        A `WarmStart` shared with other solves or evaluations of this study, to reuse their work.

    Returns
    -------
    Solution
        The plan's cost and result tables, with the status "evaluated" and no lower bound. If the plan cannot shelter
        everyone who must be sheltered, the status is "infeasible" and `infeasibility` explains why. After a cancel, the
        status is "cancelled". In those two cases the solution has no plan and no tables.

    Raises
    ------
    StudyError
        If the plan names a candidate site or a resource that the study does not have, lists a site twice, or has an
        amount that is negative or is not a number.
    SolverError
        If the solver itself fails.
    SchedulerError
        If the Dask cluster cannot be reached or used.
    """
    clock = Clock(cancel=cancel)
    instance = instance_of(study)
    point = checked_point(study, instance.network, plan)
    warnings = plan_limit_warnings(study, instance, point)
    try:
        with memory_of(warm).locked_state(study, instance.network, clock, workers, scheduler) as state:
            deficit = state.subproblem_solver.answer(Query(point, point), clock).deficit
            flows = state.subproblem_solver.flows(point, Clock())
    except Stopped as stop:
        return Solution(study, stop.status, "evaluate", None, None, None, clock.seconds)
    if deficit[instance.requires_full_shelter].any():
        infeasibility = explain_plan(study, instance, point, deficit)
        return Solution(study, "infeasible", "evaluate", None, None, None, clock.seconds, (), warnings, infeasibility)
    outcome = Outcome(study, instance, point, with_groups_first(study, instance.network, flows))
    plan = plan_converter(study, instance.network)(point)
    return Solution(
        study, "evaluated", "evaluate", plan, outcome.objective, None, clock.seconds, (), warnings, None, outcome
    )
