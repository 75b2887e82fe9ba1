"""Solving a study again under other rules and other numbers."""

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


def solved(study: Study, gap: float, job: Job, warm: WarmStart | None) -> Solution:
    """Find the best plan, as a step of a job."""
    return _unless_canceled(
        solve(study, gap=gap, workers=job.workers, scheduler=job.scheduler, cancel=job.cancel, warm=warm)
    )


def priced(study: Study, plan: Plan | None, job: Job, warm: WarmStart | None = None) -> Solution:
    """Respond to every storm with the plan held as it is. With no plan, nothing is built."""
    return _unless_canceled(
        evaluate(study, plan or Plan(), workers=job.workers, scheduler=job.scheduler, cancel=job.cancel, warm=warm)
    )


def _closed(study: Study, site: str) -> Study:
    """A campus closes whole: its other buildings, and any upgrade of them."""
    shelters = study.shelters
    closing = shelters["id"].isin(same_campus(study, site))
    return study.with_table("shelters", shelters.assign(status=shelters["status"].mask(closing, "exclude")))


def flip_site(
    solution: Solution, site: str, *, gap: float = 1e-4, job: Job | None = None, warm: WarmStart | None = None
) -> Comparison:
    """“Why not here?” for a shelter that the plan goes without, and “what if we lose it?” for one that it has.

    The comparison's `after` is the best plan with the site forced in, or taken out.
    """
    study = solution.study
    row = study.shelters.set_index("id").loc[site]
    if row["kind"] == "candidate":
        status = "exclude" if solution.plan and site in solution.plan.ids else "build"
    else:
        status = "auto" if row["status"] == "exclude" else "exclude"
    # Without a chosen upgrade the old building still stands. Without a building, no upgrade of it can.
    lost = status == "exclude" and row["kind"] != "candidate"
    changed = _closed(study, site) if lost else study.with_values("shelters", site, status=status)
    return Comparison(solution, solved(changed, gap, job or Job(), warm))


def close_site(solution: Solution, site: str, *, job: Job | None = None) -> Comparison:
    """“What if this shelter's campus is closed?”, with the rest of the plan held as it is. `flip_site` plans again."""
    job = job or Job()
    plan = solution.plan or Plan()
    gone = same_campus(solution.study, site)
    rest = Plan(tuple(built for built in plan.new_shelters if built.id not in gone))
    after = priced(_closed(solution.study, site), rest, job)
    job.report(1, 1)
    return Comparison(solution, after)


def close_road(
    solution: Solution, roads: Sequence[str], scenarios: Sequence[str] | None = None, *, job: Job
) -> Comparison:
    """“What if these roads are closed?”, in these storms or in all, with the plan held as it is."""
    return Comparison(solution, priced(with_closure(solution.study, roads, scenarios), solution.plan, job))


def budget_curve(
    study: Study, budgets: Sequence[float] | None = None, *, points: int = 9, gap: float = 1e-4, job: Job | None = None
) -> list[Solution]:
    """The best plan at each budget, from the least up. Each solution's study holds its budget.

    By default the budgets run evenly from what the forced sites need to what the plan with no limit spends, and
    include the study's own. The solves share their cuts, so they run one after another.
    """
    job = job or Job()
    warm = WarmStart()
    if budgets is None:
        job.report(0, points)
        unlimited = solved(study.with_settings(budget=None), gap, job, warm)
        instance = instance_of(study)
        least = float(instance.capital_vector @ minimal_plan(instance))
        most = unlimited.capital if unlimited.plan else least
        step = 10 ** np.floor(np.log10(max((most - least) / points / 2, 1)))  # for round figures
        spread = (np.ceil(np.linspace(least, most, points) / step) * step).tolist()
        budgets = spread if study.settings.budget is None else [*spread, study.settings.budget]
    amounts = sorted(set(budgets), reverse=True)
    solutions = []
    for done, budget in enumerate(amounts):
        job.report(done, len(amounts))
        solutions.append(solved(study.with_settings(budget=budget), gap, job, warm))
    job.report(len(amounts), len(amounts))
    return solutions[::-1]


def _varied_plan(
    instance: Instance, spreads: tuple[float, float, float], gap: float, seed: tuple[int, int], clock: Clock
) -> Floats | None:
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
    """Which candidates stay chosen as the numbers vary, most often chosen first.

    Each run scales every storm's probability, every origin's evacuees and every site's building costs by its own
    uniform draw within ± the given share. Columns: id, name, lat, lon, chosen (a share of the runs that have a
    plan), mean_capacity (where chosen), and runs (how many have a plan).
    """
    spreads = (probabilities, evacuees, costs)
    if runs < 1 or not all(0 <= spread <= 1 for spread in spreads):
        raise ValueError("Give at least 1 run, and shares from 0 to 1.")
    instance = instance_of(study)
    found = sweep(partial(_varied_plan, instance, spreads, gap), [(seed, run) for run in range(runs)], job)
    plans = [plan for plan in found if plan is not None]
    times, places, _ = instance.network.split(sum(plans, np.zeros(instance.network.plan_size)))
    table = study.shelters.iloc[instance.network.candidates][["id", "name", "lat", "lon"]].assign(
        chosen=times / (len(plans) or np.nan),
        mean_capacity=places / np.where(times > 0, times, np.nan),
        runs=len(plans),
    )
    return table.sort_values("chosen", ascending=False, kind="stable").reset_index(drop=True)
