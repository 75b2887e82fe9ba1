"""Answer what-if questions by solving a study again with different sites, roads, budgets or estimates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from snpop_core.analysis.compare import Comparison
from snpop_core.analysis.sweep import Cancelled, Job, sweep
from snpop_core.model.instance import Instance, instance_of
from snpop_core.model.network import Floats
from snpop_core.solve import Plan, Solution, WarmStart, evaluate, solve
from snpop_core.solve.control import Clock
from snpop_core.solve.methods import best_plan
from snpop_core.solve.search.recourse import minimal_plan
from snpop_core.study import Study, with_closure
from snpop_core.study.places.campuses import same_campus


def _unless_canceled(solution: Solution) -> Solution:
    if solution.status == "cancelled":
        raise Cancelled
    return solution


def solve_in_job(study: Study, gap: float, job: Job, warm: WarmStart | None) -> Solution:
    """Solve the study with the job's workers, and raise Cancelled if the job is canceled."""
    return _unless_canceled(
        solve(study, gap=gap, workers=job.workers, scheduler=job.scheduler, cancel=job.cancel, warm=warm)
    )


def evaluate_in_job(study: Study, plan: Plan | None, job: Job, warm: WarmStart | None = None) -> Solution:
    """Evaluate a fixed plan in every storm, and raise Cancelled if the job is canceled. None builds nothing."""
    return _unless_canceled(
        evaluate(study, plan or Plan(), workers=job.workers, scheduler=job.scheduler, cancel=job.cancel, warm=warm)
    )


def _with_campus_closed(study: Study, site: str) -> Study:
    """Return the study with this site's whole campus excluded, including its other buildings and their retrofits."""
    shelters = study.shelters
    closing = shelters["id"].isin(same_campus(study, site))
    return study.with_table("shelters", shelters.assign(status=shelters["status"].mask(closing, "exclude")))


def flip_site(
    solution: Solution, site: str, *, gap: float = 1e-4, job: Job | None = None, warm: WarmStart | None = None
) -> Comparison:
    """Reverse the decision about one site, and find the best plan again.

    This answers "Why not here?" for a site that the plan does not use, and "What if we lose it?" for one that it does.
    A candidate site is excluded if the plan builds it, and required otherwise. A shelter that stands today is closed
    with its whole campus, or reopened if it was excluded.

    Parameters
    ----------
    solution : Solution
        The solution to compare against.
    site : str
        The id of a row in the shelters table.
    gap : float, default 1e-4
        The relative optimality gap at which the solve stops.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.
    warm : WarmStart, optional
        Work saved from earlier solves, which makes this one faster. By default, the solve starts from nothing.

    Returns
    -------
    Comparison
        `before` is the given solution, and `after` is the best plan with the decision reversed.

    Raises
    ------
    KeyError
        If the study has no such site.
    Cancelled
        If the job is canceled.
    """
    study = solution.study
    row = study.shelters.set_index("id").loc[site]
    if row["kind"] == "candidate":
        status = "exclude" if solution.plan and site in solution.plan.ids else "build"
    else:
        status = "auto" if row["status"] == "exclude" else "exclude"
    # Dropping a retrofit leaves the old building open, but closing a building also rules out its retrofits.
    closes_campus = status == "exclude" and row["kind"] != "candidate"
    changed = _with_campus_closed(study, site) if closes_campus else study.with_values("shelters", site, status=status)
    return Comparison(solution, solve_in_job(changed, gap, job or Job(), warm))


def close_site(solution: Solution, site: str, *, job: Job | None = None) -> Comparison:
    """Close a shelter's whole campus, and evaluate the rest of the plan without changing it.

    Use `flip_site` instead to find a new plan without the shelter.

    Parameters
    ----------
    solution : Solution
        The solution to compare against.
    site : str
        The id of a shelter that stands today (existing or temporary), or of a site that the plan builds. A shelter's
        retrofit closes with it.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    Comparison
        `before` is the given solution, and `after` is the same plan with the campus closed. `after` is infeasible if
        the plan can no longer shelter everyone who must be sheltered.

    Raises
    ------
    KeyError
        If the study has no such site.
    Cancelled
        If the job is canceled.
    """
    job = job or Job()
    plan = solution.plan or Plan()
    closed_ids = same_campus(solution.study, site)
    remaining_plan = Plan(tuple(built for built in plan.new_shelters if built.id not in closed_ids))
    after = evaluate_in_job(_with_campus_closed(solution.study, site), remaining_plan, job)
    job.report(1, 1)
    return Comparison(solution, after)


def close_road(
    solution: Solution, roads: Sequence[str], scenarios: Sequence[str] | None = None, *, job: Job
) -> Comparison:
    """Close these roads in the given storms, or in all storms, and compare the results with the plan unchanged."""
    return Comparison(solution, evaluate_in_job(with_closure(solution.study, roads, scenarios), solution.plan, job))


def budget_curve(
    study: Study, budgets: Sequence[float] | None = None, *, points: int = 9, gap: float = 1e-4, job: Job | None = None
) -> list[Solution]:
    """Find the best plan at each of several budgets.

    The solves run one after another, because each one reuses the cuts that the earlier ones found.

    Parameters
    ----------
    study : Study
        The study to plan for.
    budgets : sequence of float, optional
        The budgets for building, in dollars. By default, they run evenly from the cost of the required sites to the
        cost of the best plan with no budget, and include the study's own budget.
    points : int, default 9
        The number of evenly spaced budgets, if `budgets` is not given.
    gap : float, default 1e-4
        The relative optimality gap at which each solve stops.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    list of Solution
        One solution per distinct budget, the smallest first. Each budget is in `solution.study.settings.budget`. A
        solution is infeasible if its budget is too small to meet the study's rules.

    Raises
    ------
    Cancelled
        If the job is canceled.
    StudyError
        If a budget is negative.
    """
    job = job or Job()
    warm = WarmStart()
    if budgets is None:
        job.report(0, points)
        unlimited = solve_in_job(study.with_settings(budget=None), gap, job, warm)
        instance = instance_of(study)
        least = float(instance.capital_vector @ minimal_plan(instance))
        most = unlimited.capital if unlimited.plan else least
        step = 10 ** np.floor(np.log10(max((most - least) / points / 2, 1)))  # rounds the budgets
        spread = (np.ceil(np.linspace(least, most, points) / step) * step).tolist()
        budgets = spread if study.settings.budget is None else [*spread, study.settings.budget]
    amounts = sorted(set(budgets), reverse=True)
    solutions = []
    for done, budget in enumerate(amounts):
        job.report(done, len(amounts))
        solutions.append(solve_in_job(study.with_settings(budget=budget), gap, job, warm))
    job.report(len(amounts), len(amounts))
    return solutions[::-1]


def _varied_plan(
    instance: Instance, spreads: tuple[float, float, float], gap: float, seed: tuple[int, int], clock: Clock
) -> Floats | None:
    """Return the best plan after randomly scaling the probabilities, demand and building costs, if there is one."""
    draw = np.random.default_rng(seed)
    network = instance.network
    chance, people, price = (
        draw.uniform(1 - spread, 1 + spread, count)
        for spread, count in zip(
            spreads, (len(instance.probability), len(network.may_use), len(instance.forced)), strict=True
        )
    )
    varied = replace(
        instance,
        network=replace(network, evacuees=network.evacuees * people),
        probability=instance.probability * chance / (instance.probability @ chance),
        fixed_cost=instance.fixed_cost * price,
        capacity_cost=instance.capacity_cost * price,
    )
    return best_plan(varied, gap, clock)[0]


def stability(
    study: Study,
    *,
    runs: int = 24,
    probabilities: float = 0.5,
    evacuees: float = 0.25,
    costs: float = 0.25,
    seed: int = 0,
    gap: float = 1e-3,
    job: Job | None = None,
) -> pd.DataFrame:
    """Test how often each candidate site is still chosen when the estimates vary at random.

    Each run multiplies every storm's probability, every origin's evacuees and every site's building costs by its own
    uniform random factor, and then finds the best plan.

    Parameters
    ----------
    study : Study
        The study to vary.
    runs : int, default 24
        The number of random variations to solve.
    probabilities : float, default 0.5
        How far each probability can vary, as a share from 0 to 1. For example, 0.5 means up to 50% higher or lower.
        The probabilities are then rescaled to add up to 1.
    evacuees : float, default 0.25
        How far each origin's evacuees can vary, as a share from 0 to 1.
    costs : float, default 0.25
        How far each site's building costs can vary, as a share from 0 to 1.
    seed : int, default 0
        The random seed. The same seed gives the same variations.
    gap : float, default 1e-3
        The relative optimality gap at which each solve stops.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    pandas.DataFrame
        One row per candidate site, the most often chosen first, with these columns:

        - `id`, `name`: the site's id and name.
        - `lat`, `lon`: its location, in degrees.
        - `chosen`: the share of the feasible runs that build the site, from 0 to 1.
        - `mean_capacity`: its average number of spaces in those runs, or NaN if it is never built.
        - `runs`: the number of feasible runs, which is the same in every row.

    Raises
    ------
    ValueError
        If `runs` is less than 1, or a share is not between 0 and 1.
    Cancelled
        If the job is canceled.
    """
    spreads = (probabilities, evacuees, costs)
    if runs < 1 or not all(0 <= spread <= 1 for spread in spreads):
        raise ValueError("runs must be at least 1, and probabilities, evacuees and costs must each be from 0 to 1.")
    instance = instance_of(study)
    found = sweep(partial(_varied_plan, instance, spreads, gap), [(seed, run) for run in range(runs)], job)
    plans = [plan for plan in found if plan is not None]
    times_chosen, spaces, _ = instance.network.split(sum(plans, np.zeros(instance.network.plan_size)))
    table = study.shelters.iloc[instance.network.candidates][["id", "name", "lat", "lon"]].assign(
        chosen=times_chosen / (len(plans) or np.nan),
        mean_capacity=spaces / np.where(times_chosen > 0, times_chosen, np.nan),
        runs=len(plans),
    )
    return table.sort_values("chosen", ascending=False, kind="stable").reset_index(drop=True)
