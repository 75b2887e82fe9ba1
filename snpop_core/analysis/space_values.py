"""Find the shelters where one more space would save the most."""

from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.analysis.sweep import Job, job_clock
from snpop_core.model.instance import tail_weights
from snpop_core.solve import Solution
from snpop_core.solve.response.messages import Query
from snpop_core.solve.results.solution import outcome_of
from snpop_core.solve.workers.executors import LocalExecutor

_MIN_SAVING = 1e-6  # in dollars: a smaller saving is the solver's rounding error


def place_values(solution: Solution, *, count: int = 10, job: Job | None = None) -> pd.DataFrame:
    """Return the shelters where one more space would save the most, before the cost of building that space.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan.
    count : int, default 10
        The most shelters to return.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    pandas.DataFrame
        One row per shelter where a space would save money, the largest saving first, with these columns:

        - `id`, `name`: the shelter's id and name.
        - `kind`: "existing", "temporary", or "candidate" for a site that the plan builds.
        - `lat`, `lon`: its location, in degrees.
        - `places`: its spaces under the plan, before any storm damage.
        - `saving`: the reduction in the objective from one more space, in dollars per storm.

    Raises
    ------
    ValueError
        If the solution has no plan.
    Cancelled
        If the job is canceled.
    """
    job = job or Job()
    outcome = outcome_of(solution)
    instance = outcome.instance
    sites = len(outcome.spaces)
    every_site_a_candidate = replace(
        outcome.network,
        capacity=np.zeros(sites),
        stock=np.zeros_like(outcome.stock),
        candidates=np.arange(sites),
        replaces=np.full(sites, -1),
    )
    subproblem_solver = LocalExecutor(job.workers).subproblem_solver(every_site_a_candidate)
    point = np.concatenate([outcome.standing, outcome.spaces, outcome.stock.ravel()])
    savings: dict[int, float] = {}
    with job_clock(job) as clock:
        answer = subproblem_solver.answer(Query(point, point), clock)
        weights = (1 - instance.risk_weight) * instance.probability
        weights += instance.risk_weight * tail_weights(answer.cost, instance.probability, instance.risk_level)
        # The dual values bound each saving from above, so only the leading shelters need to be solved again.
        upper_bounds = -(weights @ answer.cuts.slope[:, sites : 2 * sites]) * outcome.standing
        for site in np.argsort(-upper_bounds, kind="stable").tolist():
            to_beat = sorted(savings.values())[-count] if len(savings) >= count else 0.0
            if upper_bounds[site] <= to_beat + _MIN_SAVING:
                break
            job.report(min(len(savings), count - 1), count)
            larger = point.copy()
            larger[sites + site] += 1
            after = subproblem_solver.answer(Query(larger, larger), clock)
            savings[site] = instance.weigh(answer.cost) - instance.weigh(after.cost)
    job.report(count, count)
    rows = list(savings)
    table = solution.study.shelters.iloc[rows][["id", "name", "kind", "lat", "lon"]]
    table = table.assign(places=outcome.spaces[rows], saving=np.array(list(savings.values()), float))
    return table[table["saving"] > _MIN_SAVING].nlargest(count, "saving").reset_index(drop=True)
