"""Where one more place would save most."""

from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.analysis.sweep import Job, job_clock
from snpop_core.model.instance import tail_weights
from snpop_core.solve import Solution
from snpop_core.solve.response.messages import Query
from snpop_core.solve.results.solution import outcome_of
from snpop_core.solve.workers.executors import LocalExecutor

_LEAST_SAVING = 1e-6  # dollars: less is the solver's rounding error


def place_values(solution: Solution, *, count: int = 10, job: Job | None = None) -> pd.DataFrame:
    """The `count` shelters where one more place saves most per storm, before the cost of building it.

    Columns: id, name, kind, lat, lon, places, saving. The duals bound each saving from above, so only the
    leading shelters need their responses solved again to get the true figure.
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
        at_most = -(weights @ answer.cuts.slope[:, sites : 2 * sites]) * outcome.standing
        for site in np.argsort(-at_most, kind="stable").tolist():
            to_beat = sorted(savings.values())[-count] if len(savings) >= count else 0.0
            if at_most[site] <= to_beat + _LEAST_SAVING:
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
    return table[table["saving"] > _LEAST_SAVING].nlargest(count, "saving").reset_index(drop=True)
