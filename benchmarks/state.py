"""A whole state: on one and on two Dask workers, and its analyses."""

import pickle
import time

from distributed import LocalCluster

from benchmarks.cases import outside
from snpop_core import analysis
from snpop_core.solve import solve
from snpop_core.solve.workers.cluster import Cluster
from snpop_core.study import load


def cluster() -> dict[str, float]:
    """Bytes are those of the pickled answers of one iteration; its plan is small beside them."""
    study = load(outside() / "studies/florida-tracts")
    sizes = []
    results = Cluster.results

    def counted(*arguments):  # type: ignore[no-untyped-def]
        replies = list(results(*arguments))
        sizes.append(len(pickle.dumps(replies)))
        return iter(replies)

    Cluster.results = counted
    seconds = []
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
            seconds.append(solve(study, scheduler=local.scheduler_address).seconds)
    return {
        "1 worker s": seconds[0],
        "2 workers s": seconds[1],
        "speed-up": seconds[0] / seconds[1],
        "bytes an iteration": sizes[0],
    }


def questions() -> dict[str, float]:
    """Seconds for each analysis under Why, on Florida by census tract."""
    study = load(outside() / "studies/florida-tracts")
    solution = solve(study)
    seconds = {}
    for name, ask in {
        "closed": lambda: analysis.close_site(solution, solution.plan.ids[0]),
        "planned again": lambda: analysis.flip_site(solution, solution.plan.ids[0]),
        "one more place": lambda: analysis.place_values(solution),
        "served badly": lambda: analysis.service_by_origin(solution),
        "budget": lambda: analysis.budget_curve(study),
        "worth": lambda: analysis.insights(study),
        "stable sites": lambda: analysis.stability(study),
    }.items():
        start = time.perf_counter()
        ask()
        seconds[name] = time.perf_counter() - start
    return seconds
