import json

import pandas as pd
import pytest

from snpop_core.solve import Plan, solve
from snpop_core.study import StudyError, load


@pytest.fixture(scope="module")
def solution(studies):
    return solve(load(studies / "gulf-rules"))


@pytest.mark.slow
def test_the_costs_add_up(solution):
    assert solution.costs()["cost"].sum() == pytest.approx(solution.objective)
    results = solution.scenario_results()
    assert results.filter(regex="_cost$").sum(axis=1).tolist() == pytest.approx(results["cost"].tolist())
    assert solution.new_shelters()["building_cost"].sum() == pytest.approx(solution.capital)
    assert solution.capital <= 20e6 * (1 + 1e-9)


def test_everyone_is_accounted_for_within_the_rules(solution):
    flows, origins = solution.evacuee_flows(), solution.origin_results().set_index(["scenario", "origin"])
    moved = flows.groupby(["scenario", "origin"])["evacuees"].sum().reindex(origins.index, fill_value=0)
    assert (moved + origins["unsheltered"] - origins["evacuees"]).abs().max() < 1e-6
    assert origins["evacuees"].sum() == solution.study.demand["evacuees"].sum()
    assert flows["miles"].max() <= 180
    use = solution.shelter_use()
    assert (use["evacuees"] <= use["places"] + 1e-6).all()
    assert use["evacuees"].sum() == pytest.approx(flows["evacuees"].sum())
    assert "E2" not in set(use["shelter"])  # excluded


def test_supplies_balance(solution):
    balance = solution.supply_balance("W45")
    left = balance["stocked"] + balance["received"] - balance["needed"]
    assert (left - balance["surplus"] + balance["shortage"]).abs().max() < 1e-5
    assert balance["received"].sum() == pytest.approx(solution.resource_flows("W45")["amount"].sum())


def test_one_scenario_is_a_slice_of_all(solution):
    every = solution.evacuee_flows()
    pd.testing.assert_frame_equal(
        solution.evacuee_flows("W45"), every[every["scenario"] == "W45"].reset_index(drop=True)
    )
    with pytest.raises(KeyError, match="W99"):
        solution.evacuee_flows("W99")


def test_lines_run_from_origin_to_shelter(solution):
    lines = solution.evacuee_flows("W45", geometry=True)
    first = lines.iloc[0]
    start = solution.study.origins.set_index("id").loc[first["origin"]]
    assert first.geometry.coords[0] == (start["lon"], start["lat"])
    assert lines.crs.to_epsg() == 4326


def test_write(solution, tmp_path):
    solution.write(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text()) == solution.summary()
    costs = pd.read_csv(tmp_path / "scenario_results.csv")["cost"]
    assert costs.tolist() == pytest.approx(solution.scenario_results()["cost"].tolist(), rel=1e-14)
    solve(solution.study, time_limit=0).write(tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["convergence.csv", "summary.json"]


@pytest.mark.parametrize("amount", [float("nan"), float("inf")])
def test_a_plan_holds_only_finite_numbers(amount):
    assert Plan.from_records([{"id": "C", "capacity": 0.1 + 0.2}]).places == 0.1 + 0.2
    with pytest.raises(StudyError, match="numbers for its capacity and stock"):
        Plan.from_records([{"id": "C", "capacity": amount}])
