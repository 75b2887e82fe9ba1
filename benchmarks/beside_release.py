"""Cases that use the public API alone, so that a release can run them too."""

import statistics
import time
from pathlib import Path

import pandas as pd

from snpop_core.solve import WarmStart, solve
from snpop_core.study import Study, load


def gulf(folder: str) -> dict[str, float]:
    study = load(folder)
    return {"seconds": statistics.median(solve(study, method="lshaped").seconds for _ in range(3))}


def one_thread(path: str, method: str) -> dict[str, float]:
    study = load(path)
    start = time.process_time()
    found = solve(study, method=method, workers=1)
    seconds = time.process_time() - start
    assert found.status == "optimal"
    return {"seconds": seconds, "iterations": found.iterations}


def state_edits(data: str) -> dict[str, float]:
    """The median of a cost, a status, a capacity and a position, each edited in turn."""
    study = load(Path(data, "studies/florida-tracts"))
    warm = WarmStart()
    cold = solve(study, warm=warm)
    sites = study.shelters.set_index("id")
    first, second, third = cold.plan.ids[:3]
    largest = sites.query("kind != 'candidate'")["capacity"].idxmax()
    seconds = {}
    for site, name, value in (
        (first, "fixed_cost", 2 * sites.at[first, "fixed_cost"]),
        (second, "status", "exclude"),
        (largest, "capacity", sites.at[largest, "capacity"] / 2),
        (third, "lat", sites.at[third, "lat"] + 0.1),
    ):
        seconds[name] = solve(study := study.with_values("shelters", site, **{name: value}), warm=warm).seconds
    return {"seconds": statistics.median(seconds.values()), **seconds, "cold": cold.seconds}


def supplies(data: str, millions: str, time_limit: str) -> dict[str, float]:
    study = load(Path(data, "studies/florida-supplies")).with_settings(budget=float(millions) * 1e6)
    found = solve(study, gap=1e-3, time_limit=float(time_limit))
    return {"seconds": found.seconds, "gap": found.gap, "objective": found.objective}


def _san_francisco(data: str) -> pd.DataFrame:
    return pd.read_csv(Path(data, "data/wild/spopt_sf_network_distance_metres.csv"), dtype={"DestinationName": str})


def p_median(data: str) -> dict[str, float]:
    pairs = _san_francisco(data)
    nowhere = {"lat": 0, "lon": 0}
    people = pairs.groupby("DestinationName")["demand"].first()
    study = Study.from_tables(
        {"evacuee_per_mile": 1, "max_new_shelters": 4},
        origins=[{"id": id, **nowhere} for id in people.index],
        shelters=[
            {"id": id, "kind": "candidate", "capacity": people.sum(), **nowhere} for id in pairs["name"].unique()
        ],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": id, "evacuees": count} for id, count in people.items()],
        distances=pairs[["DestinationName", "name", "distance"]].set_axis(["from", "to", "miles"], axis=1),
    )
    runs = [solve(study) for _ in range(3)]
    return {"seconds": statistics.median(run.seconds for run in runs), "objective": runs[0].objective}


def spopt_p_median(data: str) -> dict[str, float]:
    import pulp
    from spopt.locate import PMedian

    pairs = _san_francisco(data)
    seconds = []
    meters = pairs.pivot(index="DestinationName", columns="name", values="distance")
    people = pairs.groupby("DestinationName")["demand"].first()
    for _ in range(3):
        began = time.perf_counter()
        model = PMedian.from_cost_matrix(meters.to_numpy(), people.to_numpy(), 4).solve(
            pulp.HiGHS(msg=False), results=False
        )
        seconds.append(time.perf_counter() - began)
    return {"seconds": statistics.median(seconds), "objective": model.problem.objective.value()}
