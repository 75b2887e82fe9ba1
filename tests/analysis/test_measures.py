import math
import threading

import pytest

from snpop_core import analysis
from snpop_core.solve import evaluate, solve
from snpop_core.study import load
from tests.dashboard.sample import small_study
from tests.solve.reference import brute_force, cost_with, random_study


def alone(study, storm):
    return study.with_values("scenarios", storm, probability=1).without(
        "scenarios", *(set(study.scenarios["id"]) - {storm})
    )


def mean_storm(study):
    chance = dict(zip(study.scenarios["id"], study.probabilities, strict=True))
    demand = study.demand.assign(people=study.demand["evacuees"] * study.demand["scenario"].map(chance).astype(float))
    demand = (
        demand.eval("trips = people * travel_factor").groupby("origin")[["people", "trips"]].sum().query("people > 0")
    )
    lost = (
        ((1 - study.outages["available"]) * study.outages["scenario"].map(chance).astype(float))
        .groupby(study.outages["site"])
        .sum()
    )
    return study.with_tables(
        scenarios=[{"id": "M", "probability": 1, "ship_factor": study.probabilities @ study.scenarios["ship_factor"]}],
        demand=[
            {"scenario": "M", "origin": k, "evacuees": n, "travel_factor": trips / n}
            for k, n, trips in demand.itertuples()
        ],
        outages=[{"scenario": "M", "site": site, "available": max(1 - share, 0)} for site, share in lost.items()],
    )


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_measures_equal_brute_force(seed):
    found, study = analysis.insights(random_study(seed)), random_study(seed).with_settings(risk_weight=0)
    if math.isinf(optimum := brute_force(study)):
        assert found.summary()["status"] == "infeasible"
        return
    chances = zip(study.scenarios["id"], study.probabilities, strict=True)
    foresight = sum(chance * brute_force(alone(study, storm)) for storm, chance in chances if chance)
    mean = solve(mean_storm(study), gap=0)
    assert mean.objective == pytest.approx(brute_force(mean.study), rel=1e-6, abs=1e-6)
    expected = [
        optimum,
        optimum - foresight,
        cost_with(study, set(mean.plan.ids), mean.plan) - optimum,
        cost_with(study, set()),
    ]
    measured = [found.objective, found.evpi, found.vss, found.no_build]
    assert [math.inf if value is None else value for value in measured] == pytest.approx(
        expected, abs=1e-5 * optimum + 1e-6
    )
    assert found.wait_and_see <= found.objective <= (math.inf if found.mean_plan is None else found.mean_plan)


def test_benefit_cost_ratio():
    assert analysis.insights(small_study()).benefit_cost_ratio == pytest.approx((700 - 70) / 200)


def test_progress_and_cancel():
    cancel, seen = threading.Event(), []
    analysis.insights(small_study(), job=analysis.Job(lambda *step: seen.append(step)))
    assert seen == [(done, 5) for done in range(6)]
    with pytest.raises(analysis.Cancelled):
        analysis.stability(small_study(), job=analysis.Job(lambda *_: cancel.set(), cancel))


def test_why_not_here_and_what_if_we_lose_it():
    best = solve(small_study())
    assert analysis.flip_site(best, "F").cost_change == pytest.approx(9000)
    lost = analysis.flip_site(best, "C")
    assert lost.cost_change == pytest.approx(430)
    assert lost.sites()[["id", "change", "before", "after"]].to_numpy().tolist() == [
        ["C", "dropped", pytest.approx(100), 0]
    ]
    assert lost.inputs().to_numpy().tolist() == [["Shelters", "Site (C)", "Status", "changed", "auto", "exclude"]]
    assert lost.by_storm()["cost_after"].tolist() == pytest.approx([400, 1000])
    assert lost.totals().loc["mean_miles"].tolist() == pytest.approx([1, 10, 9])


def test_comparing_with_an_infeasible_study():
    found = analysis.compare(solve(small_study()), solve(small_study(max_miles=0.5).without("scenarios", "S")))
    assert found.cost_change is None
    assert found.totals()["after"].isna().all()
    assert found.by_storm()["name"].tolist() == ["Small", "Big"]


def test_each_point_of_the_budget_curve_is_that_budgets_optimum():
    curve = analysis.budget_curve(small_study(), points=5)
    assert [point.study.settings.budget for point in curve] == [0, 50, 100, 150, 200]
    assert [point.objective for point in curve] == pytest.approx([brute_force(point.study) for point in curve])


def test_stability():
    found = analysis.stability(small_study(), runs=6).set_index("id")
    assert found["chosen"].to_dict() == {"C": 1, "F": 0}
    assert 75 <= found.at["C", "mean_capacity"] <= 125


@pytest.mark.slow
def test_one_more_place_saves_what_it_says(studies):
    best = solve(load(studies / "gulf-rules"))
    found = analysis.place_values(best, count=40).query("kind != 'candidate'")
    for site in found.iloc[[0, -1]].itertuples():
        larger = evaluate(best.study.with_values("shelters", site.id, capacity=site.places + 1), best.plan)
        assert site.saving == pytest.approx(best.objective - larger.objective, rel=1e-5)


def test_exceedance_and_service():
    solution = solve(small_study(unsheltered=9, budget=150))  # 50 places; the school costs more than no shelter
    assert analysis.exceedance(solution)[["cost", "chance"]].to_numpy().ravel() == pytest.approx([650, 0.5, 190, 1])
    town = analysis.service_by_origin(solution).iloc[0]
    assert town[["evacuees", "mean_miles", "longest_miles", "unsheltered_share"]].tolist() == pytest.approx(
        [70, 1, 1, 25 / 70]
    )
