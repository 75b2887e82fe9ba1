"""The methods against each other, and against brute force."""

import math

import pandas as pd
import pytest

from snpop_core.solve import WarmStart, evaluate, solve
from snpop_core.solve.search.tuning import Tuning
from snpop_core.study import Study, with_closure
from tests.solve.reference import brute_force, cost_with, random_format_2, random_study, random_with_roads

METHODS = ["lshaped", "single-cut", "extensive"]


def assert_solves(study, method, optimum):
    solution = solve(study, method=method, gap=1e-7)
    if math.isinf(optimum):
        assert solution.status == "infeasible"
        assert solution.plan is None
        assert solution.infeasibility.rules
        return solution
    assert (solution.status, len(solution.warnings)) == ("optimal", int(not study.demand["evacuees"].any()))
    assert solution.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    assert solution.lower_bound <= optimum * (1 + 1e-8) + 1e-6
    assert solution.objective == pytest.approx(
        cost_with(study, set(solution.plan.ids), solution.plan), rel=1e-7, abs=1e-6
    )
    priced = evaluate(study, solution.plan)
    assert (priced.objective, priced.warnings) == (pytest.approx(solution.objective), ())
    return solution


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_random_studies(seed):
    study = random_study(seed)
    optimum = brute_force(study)
    for method in METHODS:
        assert_solves(study, method, optimum)


@pytest.mark.slow
def test_the_random_studies_cover_the_awkward_cases():
    studies = [random_study(seed) for seed in range(40)]
    cases = {
        "a probability of 0": lambda s: (s.scenarios["probability"] == 0).any(),
        "a capacity of 1e9": lambda s: (s.shelters.query("kind == 'candidate'")["capacity"] == 1e9).any(),
        "no candidates": lambda s: not (s.shelters["kind"] == "candidate").any(),
        "no depots": lambda s: s.depots.empty and not s.resources.empty,
        "no evacuees": lambda s: not s.scenarios["id"].isin(s.demand["scenario"]).all(),
        "λ = 1": lambda s: s.settings.risk_weight == 1,
        "an upgrade": lambda s: (s.shelters["upgrades"] != "").any(),
        "infeasible": lambda s: solve(s).status == "infeasible",
    }
    assert [name for name, holds in cases.items() if not any(map(holds, studies))] == []


def one_town(evacuees, shelters, **settings):
    here = {"lat": 30, "lon": -90}
    return Study.from_tables(
        {"evacuee_per_mile": 1, **settings},
        origins=[{"id": "O", **here}],
        shelters=[here | shelter for shelter in shelters],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": "O", "evacuees": evacuees}],
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["existing", "candidate"])
@pytest.mark.slow
def test_101_evacuees_for_100_spaces(method, kind):
    solution = assert_solves(one_town(101, [{"id": "S", "kind": kind, "capacity": 100}]), method, math.inf)
    assert solution.infeasibility.shortfalls == {"W": pytest.approx(1)}


@pytest.mark.parametrize("method", METHODS)
def test_one_person_over_pays_for_a_whole_huge_site(method):
    shelters = [
        {"id": "S", "kind": "existing", "capacity": 1e7},
        {"id": "C", "kind": "candidate", "capacity": 1e9, "fixed_cost": 5e6, "capacity_cost": 2},
    ]
    solution = assert_solves(one_town(1e7 + 1, shelters), method, 5e6 + 2)
    assert solution.plan.places == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_no_shelters_at_all(method):
    assert_solves(one_town(10, [], unsheltered=7), method, 70)
    assert_solves(one_town(10, []), method, math.inf)
    assert_solves(one_town(0, []), method, 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_free_site_that_nobody_needs_is_not_in_the_plan(method):
    shelters = [{"id": f"C{n}", "kind": "candidate", "capacity": 100, "capacity_cost": n} for n in (1, 2, 3)]
    assert assert_solves(one_town(50, shelters), method, 50).plan.ids == ("C1",)


@pytest.mark.parametrize("seed", range(10))
def test_diving_during_the_search_changes_no_answer(seed, monkeypatch):
    monkeypatch.setattr("snpop_core.solve.search.lshaped.TUNING", Tuning(root_rounds=(1, 1), first_tree_dive=1))
    study = random_study(seed)
    assert_solves(study, "lshaped", brute_force(study))


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_groups_standards_and_missing_routes_cold_and_warm(seed):
    study, warm = random_format_2(seed), WarmStart()
    optimum = brute_force(study)
    for method in METHODS:
        assert_solves(study, method, optimum)
    origin, site, storm = study.origins.iloc[-1], study.shelters.iloc[0], study.scenarios.iloc[-1]
    cut = pd.concat([study.distances, pd.DataFrame([{"from": origin["id"], "to": site["id"], "miles": "none"}])])
    edits = [
        lambda s: s,
        lambda s: s.with_values(
            "scenarios", storm["id"], must_shelter={"yes": "no", "no": "yes"}[storm["must_shelter"]]
        ),
        lambda s: s.with_values("origins", origin["id"], group="general" if origin["group"] != "general" else "pets"),
        lambda s: s.with_values("shelters", site["id"], serves="general+pets+alone"),
        lambda s: s.with_table("distances", cut.drop_duplicates(["from", "to"], keep="last")),
    ]
    for edit in edits:
        solution = solve(study := edit(study), gap=1e-7, warm=warm)
        assert (solution.objective if solution.plan else math.inf) == pytest.approx(
            brute_force(study), rel=1e-6, abs=1e-6
        )


@pytest.mark.slow
def test_the_format_2_studies_cover_the_awkward_cases():
    studies = [random_format_2(seed) for seed in range(24)]
    feasible = [study for study in studies if solve(study).plan]
    assert 5 < len(feasible) < 22
    assert any(len(study.scenarios.query("probability == 0 and must_shelter == 'yes'")) for study in feasible)
    assert any("No shelter accepts" in str(study.warnings) for study in studies)


@pytest.mark.parametrize("seed", range(6))
def test_sites_of_one_fixed_cost(seed):
    study = random_study(seed).with_settings(unsheltered=300, max_new_shelters=None)
    alike = [
        {"id": f"A{n}", "kind": "candidate", "lat": 30 + n / 9, "lon": -89.5, "capacity": 45, "fixed_cost": 900}
        for n in range(4)
    ]
    study = study.without("shelters", *study.shelters.query("kind == 'candidate'")["id"])
    study = study.with_table("shelters", pd.concat([study.shelters.assign(capacity=20), pd.DataFrame(alike)]))
    assert_solves(study, "lshaped", brute_force(study))


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.slow
def test_closed_roads_cold_and_warm(seed):
    study, warm = random_with_roads(seed), WarmStart()
    optimum = brute_force(study)
    for method in METHODS:
        assert_solves(study, method, optimum)
    storm, elsewhere = study.scenarios["id"][0], study.origins.iloc[0]
    edits = [
        lambda s: s,
        lambda s: with_closure(s, ["R0", "R3"], [storm]),
        lambda s: s.with_values("shelters", s.shelters["id"][0], lat=elsewhere["lat"], lon=elsewhere["lon"]),
        lambda s: s.with_table("closures", []),
    ]
    for edit in edits:
        solution = solve(study := edit(study), gap=1e-7, warm=warm)
        assert (solution.objective if solution.plan else math.inf) == pytest.approx(
            brute_force(study), rel=1e-6, abs=1e-6
        )


@pytest.mark.parametrize("seed", range(12))
def test_a_standard_that_is_solved_before_the_other_storms(seed, monkeypatch):
    monkeypatch.setattr("snpop_core.solve.search.cutting.TUNING", Tuning(standards_share=1))
    study = random_format_2(seed)
    largest = study.demand.groupby("scenario")["evacuees"].sum().nlargest(1).index
    must_shelter = ["yes" if id in largest else "no" for id in study.scenarios["id"]]
    study = study.with_tables(scenarios=study.scenarios.assign(must_shelter=must_shelter))
    assert_solves(study, "lshaped", brute_force(study))


@pytest.mark.parametrize("seed", range(12))
def test_one_storm_split_by_origin(seed, monkeypatch):
    monkeypatch.setattr("snpop_core.solve.search.origin_cuts.TUNING", Tuning(origins_to_split=(1, 99), roomy_share=0))
    study = random_format_2(seed).with_settings(risk_weight=0)
    only = study.scenarios["id"] == [*study.demand["scenario"], study.scenarios["id"][0]][0]
    study = study.with_tables(
        scenarios=study.scenarios.assign(probability=only * 1.0), resources=study.resources.assign(surplus_cost=0)
    )
    assert_solves(study, "lshaped", brute_force(study))
