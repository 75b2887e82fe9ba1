"""A whole state on one and on two Dask workers."""

import pickle

from distributed import LocalCluster

from benchmarks.cases import outside
from snpop_core.solve import solve
from snpop_core.solve.workers.cluster import Cluster
from snpop_core.study import load


def cluster() -> dict[str, float]:
    """Bytes are those of the pickled answers of one iteration; its plan is small beside them."""
    study, sizes, results = load(outside() / "studies/florida-tracts"), [], Cluster.results

    def counted(*arguments):  # type: ignore[no-untyped-def]
        replies = list(results(*arguments))
        sizes.append(len(pickle.dumps(replies)))
        return iter(replies)

    Cluster.results, seconds = counted, []
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
            seconds.append(solve(study, scheduler=local.scheduler_address).seconds)
    return {
        "1 worker s": seconds[0],
        "2 workers s": seconds[1],
        "speed-up": seconds[0] / seconds[1],
        "bytes an iteration": sizes[0],
    }
