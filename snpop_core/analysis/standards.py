"""Find the cheapest plan that meets a planning standard, and the fewest unsheltered people for each budget.

In this module, "price" means the assumed cost of leaving one person unsheltered, in dollars.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.analysis.measures import storm_alone
from snpop_core.analysis.sweep import Cancelled, Job
from snpop_core.analysis.whatif import evaluate_in_job, solve_in_job
from snpop_core.model.instance import Instance, instance_of
from snpop_core.model.network import Network, storm_row
from snpop_core.solve import Plan, Solution, WarmStart
from snpop_core.solve.control import Clock
from snpop_core.solve.diagnosis import feasibility_instance, plan_with_fewest_unsheltered, unsheltered_count_instance
from snpop_core.solve.results.plan_vector import plan_converter
from snpop_core.solve.tie_breaking import MAX_TIE_BREAK_PAIRS
from snpop_core.solve.warm_start import SolverState
from snpop_core.study import Study
from snpop_core.study.storms.standards import standard_of, with_standard

_BUDGET_GAP = 1e-4  # the relative optimality gap of the search for each budget's plan
_SECONDS_PER_BUDGET = 20  # after this time limit, the best plan found so far is used
_MAX_PRICE_RATIO = 100  # `price_range` searches up to this many times the study's price
_PRICE_PRECISION = 1.05  # `price_range` finds each end of the range to within this ratio
_COST_TOLERANCE = 1e-3  # a plan that is within this share of the best cost counts as the best
_USUAL_TRIES = 16  # the number of prices that `price_range` usually tries, for its progress bar


def highest_cost_per_evacuee(network: Network) -> float:
    """Return the most that sheltering one person can cost, in dollars: travel, shelter operations and shortages."""
    trip = network.travel_factor.max() * network.per_mile * network.miles[network.in_reach].max(initial=0)
    return float(trip + network.cost_per_evacuee.max(initial=0) + network.per_evacuee @ network.shortage_cost)


def nominal_price(study: Study) -> float:
    """Return a price that is high enough to fill every reachable space, but too low to justify much building."""
    highest_cost = highest_cost_per_evacuee(instance_of(study).network)
    return 10.0 * math.ceil(highest_cost / 10 + 0.1)


def has_nominal_price(study: Study) -> bool:
    return study.settings.unsheltered is not None and study.settings.unsheltered <= nominal_price(study)


def is_quick(study: Study) -> bool:
    """Return whether the study is small enough to solve in seconds, so that the dashboard need not ask first."""
    return len(study.origins) * len(study.shelters) <= MAX_TIE_BREAK_PAIRS


def price_plan_depends_on(solution: Solution) -> float | None:
    """Return the price if the plan depends on it, and otherwise None.

    A plan depends on a price above the nominal one if it builds anything or leaves anyone unsheltered.
    """
    study = solution.study
    price = study.settings.unsheltered
    if price is None or solution.plan is None or has_nominal_price(study):
        return None
    if solution.plan.ids:
        return price
    unsheltered = solution.scenario_results()["unsheltered"] @ study.probabilities
    return price if unsheltered > 0 else None


def _single_storm_rules(study: Study, scenario: str) -> Instance:
    """Return the instance that has only this storm, in which everyone must be sheltered."""
    instance = instance_of(with_standard(study, scenario))
    return feasibility_instance(storm_alone(instance, storm_row(study, scenario)))


def left_out_by_budget(
    study: Study, scenario: str, budgets: Sequence[float] | None = None, *, points: int = 7, job: Job | None = None
) -> pd.DataFrame:
    """Return, for each budget, the plan that leaves the fewest people unsheltered in one storm.

    No cost is assumed per unsheltered person. People with special needs get their spaces first, whatever those cost.

    Parameters
    ----------
    study : Study
        The study to plan for.
    scenario : str
        The id of the storm.
    budgets : sequence of float, optional
        The budgets for building, in dollars. By default, they run evenly from 0 to the smallest budget that shelters as
        many people as possible, and include the study's own budget.
    points : int, default 7
        The number of evenly spaced budgets, if `budgets` is not given.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    pandas.DataFrame
        One row per budget, the smallest first. A budget has no row if no plan was found for it, as when the required
        sites alone cost more. The columns are:

        - `budget`: the budget, in dollars.
        - `left_out`: the number of unsheltered people, from all groups.
        - `capital`: the plan's cost to build, in dollars.
        - `plan`: the `Plan`.
        - `proven`: False if the limit of 20 seconds per budget passed before the plan was proved to be the best.

    Raises
    ------
    StudyError
        If the study has no such storm.
    Cancelled
        If the job is canceled.
    """
    job = job or Job()
    counting = unsheltered_count_instance(study, _single_storm_rules(study, scenario))
    state = SolverState.cold(counting.network, job.workers)
    plan_of = plan_converter(study.with_tables(resources=[], stock=[]), counting.network)

    def row_for_budget(budget: float) -> tuple[float, float, float, Plan, bool] | None:
        point, proven = plan_with_fewest_unsheltered(
            replace(counting, budget=budget), state, _BUDGET_GAP, Clock(_SECONDS_PER_BUDGET, job.cancel)
        )
        if job.cancel is not None and job.cancel.is_set():
            raise Cancelled
        if point is None:
            return None
        point = counting.without_empty_sites(point)
        unsheltered = float(state.subproblem_solver.flows(point, Clock()).unsheltered.amount.sum())
        return budget, round(unsheltered, 3), float(counting.capital_vector @ point), plan_of(point), proven

    rows: list[tuple[float, float, float, Plan, bool]] = []
    if budgets is None:
        job.report(0, points)
        most = row_for_budget(math.inf)
        rows = [(math.ceil(most[2]), *most[1:])] if most else []
        study_budget = [] if study.settings.budget is None else [study.settings.budget]
        budgets = [*np.linspace(0, most[2] if most else 0, points)[:-1].round(-3).tolist(), *study_budget]
    amounts = sorted(set(budgets) - {found[0] for found in rows}, reverse=True)
    for done, budget in enumerate(amounts):
        job.report(done, len(amounts))
        if at_budget := row_for_budget(budget):
            rows.append(at_budget)
    columns = ["budget", "left_out", "capital", "plan", "proven"]
    return pd.DataFrame(sorted(rows, key=lambda found: found[0]), columns=columns)


def least_cost_plan(study: Study, scenario: str, *, job: Job | None = None, warm: WarmStart | None = None) -> Solution:
    """Find the cheapest plan that shelters everyone in one storm.

    "Cheapest" means the lowest expected cost per storm (`Solution.objective`), as in `solve`. That is one storm's share
    of the cost to build, plus the average cost of responding to the study's storms. Another plan may cost less to
    build.

    In the other storms, a nominal cost per unsheltered person replaces the study's `unsheltered` setting. It is the
    most that sheltering one person could cost (the longest trip, the costliest shelter and a shortage of every supply),
    plus $1, rounded up to a multiple of $10. That is high enough to fill every reachable space, but too low to justify
    much building.

    Parameters
    ----------
    study : Study
        The study to plan for.
    scenario : str
        The id of the storm to use as the planning standard.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.
    warm : WarmStart, optional
        Work saved from earlier solves, which makes this one faster. By default, the solve starts from nothing.

    Returns
    -------
    Solution
        The solution, whose study has this planning standard and the nominal cost. If the budget or the candidate sites
        are not enough, its status is "infeasible" and `infeasibility.closest` leaves the fewest people unsheltered.

    Raises
    ------
    StudyError
        If the study has no such storm.
    Cancelled
        If the job is canceled.
    """
    return solve_in_job(
        with_standard(study, scenario).with_settings(unsheltered=nominal_price(study)), _BUDGET_GAP, job or Job(), warm
    )


def is_least_cost(solution: Solution, scenario: str) -> bool:
    """Return whether this solution already answers `least_cost_plan`, with a finished solve and a small enough gap."""
    study = solution.study
    finished = solution.status == "infeasible" or (solution.gap is not None and solution.gap <= _BUDGET_GAP)
    return finished and standard_of(study) == scenario and has_nominal_price(study)


def price_range(solution: Solution, *, job: Job | None = None) -> tuple[float, float] | None:
    """Return the range of assumed costs per unsheltered person over which a plan stays within 0.1% of the best.

    Parameters
    ----------
    solution : Solution
        The solution whose plan is tested.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    tuple of float, or None
        The lowest and highest cost, in dollars per unsheltered person, each accurate to about 5%. The lowest is 0 if
        the plan is still the best at the nominal cost that `least_cost_plan` uses. The highest is infinity if the plan
        is still the best at 100 times the study's cost. The result is None if the solution has no plan, or if its study
        sets no cost per unsheltered person.

    Raises
    ------
    Cancelled
        If the job is canceled.
    """
    job = job or Job()
    study = solution.study
    plan = solution.plan
    price = study.settings.unsheltered
    if price is None or plan is None:
        return None
    warm = WarmStart()
    prices_tried = itertools.count()

    def stays_best(trial_price: float) -> bool:
        job.report(min(next(prices_tried), _USUAL_TRIES), _USUAL_TRIES)
        repriced = study.with_settings(unsheltered=trial_price)
        best = solve_in_job(repriced, _COST_TOLERANCE / 4, job, warm)
        with_this_plan = evaluate_in_job(repriced, plan, job, warm)
        return (
            with_this_plan.objective is not None
            and with_this_plan.objective <= (best.objective or 0) * (1 + _COST_TOLERANCE) + 1e-6
        )

    def bisect(inside: float, outside: float) -> float:
        """Return the last price at which the plan stays best, between one where it does and one where it does not."""
        while max(inside, outside) / min(inside, outside) > _PRICE_PRECISION:
            middle = math.sqrt(inside * outside)
            if stays_best(middle):
                inside = middle
            else:
                outside = middle
        return inside

    lowest = nominal_price(study)
    start = max(price, 1.0)
    low = 0.0 if price <= lowest or stays_best(lowest) else bisect(start, lowest)
    highest = _MAX_PRICE_RATIO * max(price, lowest)
    high = math.inf if stays_best(highest) else bisect(start, highest)
    return low, high
