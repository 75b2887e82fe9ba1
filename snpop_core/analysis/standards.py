"""The cheapest way to meet a standard, what each budget buys, and whether a plan rests on the price of a person."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.analysis.measures import storm_alone
from snpop_core.analysis.sweep import Cancelled, Job
from snpop_core.analysis.whatif import priced, solved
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

_GAP = 1e-4
_SECONDS = 20  # for one budget; the best plan by then is taken
_WIDEST = 100  # a range of prices is sought up to this many times today's
_PRECISION = 1.05  # and each of its ends to within this ratio
_SAME_COST = 1e-3
_USUAL_TRIES = 16  # the prices that a range takes to find, for its progress bar


def highest_cost_per_evacuee(network: Network) -> float:
    """The most that taking one person in can cost: the trip, the place, and supplies that are missing."""
    trip = network.travel_factor.max() * network.per_mile * network.miles[network.in_reach].max(initial=0)
    return float(trip + network.cost_per_evacuee.max(initial=0) + network.per_evacuee @ network.shortage_cost)


def nominal_price(study: Study) -> float:
    """A price for a person left out that fills every free place, and pays for next to no building."""
    highest_cost = highest_cost_per_evacuee(instance_of(study).network)
    return 10.0 * math.ceil(highest_cost / 10 + 0.1)


def has_nominal_price(study: Study) -> bool:
    return study.settings.unsheltered is not None and study.settings.unsheltered <= nominal_price(study)


def is_quick(study: Study) -> bool:
    """Whether a standard's plan takes seconds, and so is found unasked."""
    return len(study.origins) * len(study.shelters) <= MAX_TIE_BREAK_PAIRS


def rests_on_price(solution: Solution) -> float | None:
    """The price of a person left out, where it is above nominal and the plan builds or leaves people out."""
    study = solution.study
    price = study.settings.unsheltered
    if price is None or solution.plan is None or has_nominal_price(study):
        return None
    if solution.plan.ids:
        return price
    left_out = solution.scenario_results()["unsheltered"] @ study.probabilities
    return price if left_out > 0 else None


def _rules(study: Study, scenario: str) -> Instance:
    """That storm alone, with everyone to be sheltered."""
    instance = instance_of(with_standard(study, scenario))
    return feasibility_instance(storm_alone(instance, storm_row(study, scenario)))


def left_out_by_budget(
    study: Study, scenario: str, budgets: Sequence[float] | None = None, *, points: int = 7, job: Job | None = None
) -> pd.DataFrame:
    """For each budget, the plan that leaves the fewest out in this storm: budget, left_out, capital, plan and proven.

    People with special needs get their places first, whatever those cost, and `left_out` counts everyone as one.
    No price is put on a person. The budgets run by default up to the least that leaves the fewest of all, and include
    the study's own. One that the forced sites alone pass is left out. `proven` is false where time ran out first.
    """
    job = job or Job()
    counting = unsheltered_count_instance(study, _rules(study, scenario))
    state = SolverState.cold(counting.network, job.workers)
    plan_of = plan_converter(study.with_tables(resources=[], stock=[]), counting.network)

    def row(budget: float) -> tuple[float, float, float, Plan, bool] | None:
        point, proven = plan_with_fewest_unsheltered(
            replace(counting, budget=budget), state, _GAP, Clock(_SECONDS, job.cancel)
        )
        if job.cancel is not None and job.cancel.is_set():
            raise Cancelled
        if point is None:
            return None
        point = counting.without_empty_sites(point)
        left = float(state.subproblem_solver.flows(point, Clock()).unsheltered.amount.sum())
        return budget, round(left, 3), float(counting.capital_vector @ point), plan_of(point), proven

    rows: list[tuple[float, float, float, Plan, bool]] = []
    if budgets is None:
        job.report(0, points)
        most = row(math.inf)
        rows = [(math.ceil(most[2]), *most[1:])] if most else []
        own = [] if study.settings.budget is None else [study.settings.budget]
        budgets = [*np.linspace(0, most[2] if most else 0, points)[:-1].round(-3).tolist(), *own]
    amounts = sorted(set(budgets) - {found[0] for found in rows}, reverse=True)
    for done, budget in enumerate(amounts):
        job.report(done, len(amounts))
        if at_budget := row(budget):
            rows.append(at_budget)
    columns = ["budget", "left_out", "capital", "plan", "proven"]
    return pd.DataFrame(sorted(rows, key=lambda found: found[0]), columns=columns)


def least_cost_plan(study: Study, scenario: str, *, job: Job | None = None, warm: WarmStart | None = None) -> Solution:
    """The cheapest plan with a place for all in this storm, at a nominal price for a person left out of others.

    The solution's study has that standard and that price. Where the budget or the sites fall short it is infeasible,
    and `infeasibility.closest` leaves the fewest out.
    """
    return solved(
        with_standard(study, scenario).with_settings(unsheltered=nominal_price(study)), _GAP, job or Job(), warm
    )


def is_least_cost(solution: Solution, scenario: str) -> bool:
    """Whether it already answers `least_cost_plan`. One that was stopped early, or solved loosely, does not."""
    study = solution.study
    finished = solution.status == "infeasible" or (solution.gap is not None and solution.gap <= _GAP)
    return finished and standard_of(study) == scenario and has_nominal_price(study)


def price_range(solution: Solution, *, job: Job | None = None) -> tuple[float, float] | None:
    """The prices of a person left out over which the plan stays within 0.1% of the best; None where the study has none.

    It starts at 0 where the plan holds down to a nominal price, and ends at inf where it holds at 100 times today's.
    """
    job = job or Job()
    study = solution.study
    plan = solution.plan
    price = study.settings.unsheltered
    if price is None or plan is None:
        return None
    warm = WarmStart()
    prices_tried = itertools.count()

    def holds(at: float) -> bool:
        job.report(min(next(prices_tried), _USUAL_TRIES), _USUAL_TRIES)
        repriced = study.with_settings(unsheltered=at)
        best = solved(repriced, _SAME_COST / 4, job, warm)
        ours = priced(repriced, plan, job, warm)
        return ours.objective is not None and ours.objective <= (best.objective or 0) * (1 + _SAME_COST) + 1e-6

    def edge(inside: float, outside: float) -> float:
        while max(inside, outside) / min(inside, outside) > _PRECISION:
            middle = math.sqrt(inside * outside)
            if holds(middle):
                inside = middle
            else:
                outside = middle
        return inside

    lowest = nominal_price(study)
    start = max(price, 1.0)
    low = 0.0 if price <= lowest or holds(lowest) else edge(start, lowest)
    highest = _WIDEST * max(price, lowest)
    high = math.inf if holds(highest) else edge(start, highest)
    return low, high
