"""Find the other candidate sites that would do about as well as one that the plan builds."""

import numpy as np
import pandas as pd

from snpop_core.analysis.sweep import Job, job_clock
from snpop_core.geo.distance import great_circle_miles
from snpop_core.model.instance import Instance, instance_of
from snpop_core.model.network import Floats
from snpop_core.solve import Solution
from snpop_core.solve.control import Tracker
from snpop_core.solve.results.plan_vector import point_of
from snpop_core.solve.search.recourse import Recourse
from snpop_core.solve.workers.executors import ThreadedSubproblems

_COST_TOLERANCE = 0.05  # assumed: an alternative may add this share of the site's own cost, or be this much smaller
_MAX_SITES_TRIED = 12  # only this many of the nearest candidate sites are tried as alternatives


def _swapped(instance: Instance, plan: Floats, site: int, other: int) -> Floats:
    """Return the plan with one site's spaces and stock moved to `other`, as far as that site's size allows."""
    swapped = plan.copy()
    for part in instance.network.split(swapped):
        part[other] = part[site]
        part[site] = 0
    return instance.snap(swapped)


def alternatives(solution: Solution, site: str, *, job: Job) -> pd.DataFrame:
    """Return the nearby unused candidate sites that could replace `site` if the rest of the plan stays the same.

    The columns are id, name, lat, lon, miles (from `site`) and capital (the extra dollars to build). The best site
    comes first. Raises ValueError if the plan does not build `site`.
    """
    study = solution.study
    if solution.plan is None or solution.objective is None or site not in solution.plan.ids:
        raise ValueError(f"The plan does not build {site}.")
    instance = instance_of(study)
    plan = point_of(study, instance.network, solution.plan)[0]
    built, size, _ = instance.network.split(plan)
    sites = study.shelters.iloc[instance.network.candidates][["id", "name", "lat", "lon"]].reset_index(drop=True)
    chosen = int(np.flatnonzero(sites["id"] == site)[0])
    sites["miles"] = great_circle_miles(sites["lat"], sites["lon"], *sites.loc[chosen, ["lat", "lon"]])
    large_enough = instance.max_capacity >= (1 - _COST_TOLERANCE) * size[chosen]
    nearby = sites[instance.allowed & (built == 0) & large_enough].nsmallest(_MAX_SITES_TRIED, "miles")

    own_cost = instance.charge * (instance.fixed_cost[chosen] + instance.capacity_cost[chosen] * size[chosen])
    extra_costs = {}
    with job_clock(job) as clock:
        recourse = Recourse(instance, ThreadedSubproblems(instance.network, job.workers), Tracker(0, clock))
        for done, other in enumerate(nearby.index):
            job.report(done, len(nearby))
            swapped = _swapped(instance, plan, chosen, other)
            if not instance.permits(swapped):
                continue
            _, cost, feasible = recourse.evaluate(swapped)
            if feasible and cost - solution.objective <= _COST_TOLERANCE * own_cost:
                extra_costs[other] = cost, instance.capital_vector @ (swapped - plan)
    costs = pd.DataFrame.from_dict(extra_costs, orient="index", columns=["cost", "capital"], dtype=float)
    return nearby.join(costs, how="inner").sort_values(["cost", "miles"]).drop(columns="cost").reset_index(drop=True)
