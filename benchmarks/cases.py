"""What is timed. Each case runs in a process of its own, and returns its figures."""

import os
import random
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import orlib
from snpop_core.model.instance import instance_of
from snpop_core.solve import WarmStart, solve
from snpop_core.solve.control import Clock
from snpop_core.solve.search.extensive import matrix_form
from snpop_core.solve.search.mip_process import highs_with_model
from snpop_core.solve.workers.executors import ThreadedSubproblems
from snpop_core.sources.sites import placing
from snpop_core.study import Study, load

STUDIES = Path(__file__).parents[1] / "tests" / "studies"
GAP = 1e-4
Figures = dict[str, Any]


def outside() -> Path:
    return Path(os.environ["SNPOP_TEST_DATA"])


def cold(name: str) -> Figures:
    study = load(STUDIES / name)
    runs = [solve(study, method="lshaped", gap=GAP) for _ in range(3)]
    return {"seconds": statistics.median(run.seconds for run in runs), "objective": runs[0].objective}


def extensive(name: str) -> Figures:
    """HiGHS alone on the plain extensive form: building the model is not timed."""
    highs = highs_with_model(matrix_form(instance_of(load(STUDIES / name)), Clock(), strong=False))
    highs.setOptionValue("mip_rel_gap", GAP)
    start = time.perf_counter()
    highs.run()
    return {"seconds": time.perf_counter() - start, "objective": highs.getObjectiveValue()}


def edits(name: str) -> Figures:
    """Cold time over warm time for seeded single edits, half of them to a site in the plan."""
    study = load(STUDIES / name)
    draw = random.Random(0)
    chosen = solve(study).plan.ids
    candidates = study.shelters.query("kind == 'candidate' and status == 'auto'")
    ratios: dict[str, list[float]] = {}
    for in_plan in (True, False):
        site = next(candidates[candidates["id"].isin(chosen) == in_plan].sample(1, random_state=0).itertuples())
        storm = draw.randrange(len(study.scenarios))
        near = site.lat + draw.uniform(-0.3, 0.3), site.lon + draw.uniform(-0.3, 0.3)
        edited = {
            "cost": study.with_values("shelters", site.id, fixed_cost=site.fixed_cost * (2 if in_plan else 0.5)),
            "probability": study.with_probability(
                study.scenarios["id"][storm], 2 * study.probabilities[storm], rescale=True
            ),
            "status": study.with_values("shelters", site.id, status="exclude" if in_plan else "build"),
            "site": (
                placing.move_site(study, "shelters", site.id, *near) if in_plan else placing.add_candidate(study, *near)
            ).study,
        }
        for kind, after in edited.items():
            solve(study, warm=(warm := WarmStart()))
            again = solve(after, warm=warm)
            afresh = solve(after)
            assert abs(again.objective - afresh.objective) <= GAP * afresh.objective
            ratios.setdefault(kind, []).append(afresh.seconds / again.seconds)
    return ratios


def with_storms(study: Study, copies: int) -> Study:
    """Each storm `copies` times, with its evacuees and travel factors drawn anew around the original."""
    draw = np.random.default_rng(0)
    number = pd.DataFrame({"copy": np.arange(copies).astype(str)})
    storms, demand = study.scenarios.merge(number, how="cross"), study.demand.merge(number, how="cross")
    return study.with_tables(
        scenarios=storms.assign(id=storms["id"] + "-" + storms.pop("copy"), probability=storms["probability"] / copies),
        demand=demand.assign(
            scenario=demand["scenario"] + "-" + demand.pop("copy"),
            evacuees=(demand["evacuees"] * draw.uniform(0.8, 1.2, len(demand))).round(),
            travel_factor=demand["travel_factor"] * draw.uniform(0.95, 1.05, len(demand)),
        ),
    )


def scaling(storms: str) -> Figures:
    solution = solve(with_storms(load(STUDIES / "gulf-base"), int(storms) // 45), gap=GAP)
    assert solution.status == "optimal"
    return {"seconds": solution.seconds, "iterations": solution.iterations}


def library(name: str, time_limit: str) -> Figures:
    study, optimum = orlib.instance(outside() / "data" / "orlib", name)
    solution = solve(study, method="lshaped", gap=GAP, time_limit=float(time_limit))
    assert solution.lower_bound <= optimum + 0.01
    return {"seconds": solution.seconds, "gap": solution.gap, "above": (solution.objective or np.inf) / optimum - 1}


def tracts() -> Figures:
    """With the share of the time that is spent outside the responses, which more workers would not shorten."""
    parallel = []
    answer = ThreadedSubproblems.answer

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = answer(*arguments)
        parallel.append(time.perf_counter() - start)
        return result

    ThreadedSubproblems.answer = timed
    study = load(outside() / "studies" / "gulf-tracts")
    solution = solve(study, gap=0.01, time_limit=900)
    planned = [step for step in solution.history if step.plan is not None]
    return {
        "first plan, s": planned[0].seconds,
        "first plan that builds, s": next(step.seconds for step in planned if step.plan.ids),
        "seconds": solution.seconds,
        "gap": solution.gap,
        "objective": solution.objective,
        "iterations": solution.iterations,
        "serial seconds": solution.seconds - sum(parallel),
        "seconds taken by a 20 s limit": solve(study, time_limit=20).seconds,
    }


def reading(copies: str) -> Figures:
    """Reading and checking a study with this many times gulf-base's storms."""
    data = with_storms(load(STUDIES / "gulf-base"), int(copies)).to_zip()
    start = time.perf_counter()
    study = Study.from_zip(data)
    return {"demand rows": len(study.demand), "seconds": time.perf_counter() - start}


def session() -> Figures:
    """The server's resident memory over 200 edits made in a browser, each solved and drawn."""
    import tempfile

    import psutil
    from playwright.sync_api import expect

    from tests.browser.driver import Dashboard, chromium, serve

    with tempfile.TemporaryDirectory() as folder, serve(folder) as url:
        (server,) = psutil.Process().children()
        figures = {}
        with chromium() as launched:
            dashboard = Dashboard(launched, url, webgl=False)
            dashboard.open("Edit on the map")
            dashboard.choose("Site", "C14")
            for edit in range(1, 201):
                dashboard.enter(
                    *(("Fixed cost", str(40_000 + 500 * edit)) if edit % 2 else ("Latitude", str(30.2 + edit / 500)))
                )
                expect(dashboard.page.locator(".sn-banner")).to_contain_text(f"With {edit} edit")
                dashboard.settle()
                if edit % 50 == 0:
                    figures[f"server MB at {edit}"] = server.memory_info().rss / 1e6
    return figures
