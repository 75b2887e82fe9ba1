import pandas as pd
import pytest

from snpop_core.analysis import supplies
from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.present.headline import storm_headline
from snpop_core.present.supplies import all_purchases, standard_coverage
from snpop_core.solve import Plan, evaluate, solve
from snpop_core.study import Study, example
from tests.solve.reference import random_study, random_with_roads


def close(values):
    return pytest.approx(list(values), abs=0.01)


@pytest.mark.parametrize("make", [random_study, random_with_roads])
@pytest.mark.parametrize("seed", range(5))
def test_each_resource_adds_up_in_every_table(make, seed, tmp_path):
    solution = solve(make(seed).with_settings(unsheltered=500))
    study = solution.study
    if solution.plan is None:
        pytest.skip("This seed's rules allow no plan.")
    solution.write(tmp_path)
    written = pd.read_csv(tmp_path / "depot_balance.csv", dtype={"scenario": str, "resource": str})
    assert list(written) == ["scenario", "depot", "resource", "available", "shipped"]

    def total(table, column):
        return close(table.groupby("resource")[column].sum().reindex(study.resources["id"], fill_value=0))

    average = 0
    for storm in solution.scenario_results().itertuples():
        balance = supplies.resource_balance(solution, storm.scenario)
        assert list(balance["required"]) == close(study.resources["per_evacuee"] * (storm.evacuees - storm.unsheltered))
        assert list(balance["required"]) == close(balance.eval("stocked - unused + shipped + short"))
        assert list(balance["shipped"]) == total(solution.resource_flows(storm.scenario), "amount")
        assert list(balance["short"]) == total(solution.supply_balance(storm.scenario), "shortage")
        assert list(balance["short"]) == total(supplies.shelter_shortages(solution, storm.scenario), "short")
        for depots in supplies.depot_balance(solution, storm.scenario), written[written["scenario"] == storm.scenario]:
            assert list(balance["shipped"]) == total(depots, "shipped")
            assert list(balance["at_depots"]) == total(depots, "available")
        assert ("are short" in storm_headline(solution, storm.scenario)[0]) == balance["short"].any()
        average += storm.probability * balance["short"]
    assert list(supplies.resource_balance(solution, AVERAGE)["short"]) == close(average)
    assert storm_headline(solution, AVERAGE)[0].startswith("In the average storm")


def one_shelter(held=100, surviving=1, ship_cost=0.01):
    """One hundred evacuees each need a meal, and the depot is about 70 miles away."""
    return Study.from_tables(
        {"name": "One shelter", "evacuee_per_mile": 1},
        origins=[{"id": "O", "lat": 30, "lon": -90}],
        shelters=[{"id": "S", "lat": 30, "lon": -90, "kind": "existing", "capacity": 100}],
        depots=[{"id": "D", "lat": 31, "lon": -90}],
        resources=[{"id": "meals", "unit": "meals", "ship_cost": ship_cost, "shortage_cost": 20, "holding_cost": 2}],
        stock=[{"site": "D", "resource": "meals", "amount": held}],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": "O", "evacuees": 100}],
        outages=[{"scenario": "W", "site": "D", "available": surviving}],
    )


@pytest.mark.parametrize(
    ("study", "cause", "purchase"),
    [
        ({"held": 60.5}, "ran_out", ["D", 40, 80]),
        ({"held": 0}, "none_held", ["D", 100, 200]),
        ({"surviving": 0.5}, "damaged", ["D", 100, 200]),
        ({"surviving": 0}, "damaged", ["S", 100, 200]),
        ({"ship_cost": 5}, "too_costly", ["S", 100, 200]),
    ],
)
def test_a_shortage_has_its_cause_and_a_purchase_that_ends_it(study, cause, purchase):
    solution = evaluate(one_shelter(**study), Plan())
    assert list(supplies.resource_balance(solution, "W")["cause"]) == [cause]
    to_add = supplies.stock_to_add(solution, "W")
    assert to_add[["site", "amount", "yearly_cost"]].to_numpy().tolist() == [purchase]
    assert not supplies.has_shortage(evaluate(supplies.with_stock_added(solution.study, to_add), Plan()), "W")


def test_lee_county_is_told_of_its_missing_meals_and_can_buy_them():
    solution = solve(example("lee-county"))
    sentence = storm_headline(solution, "CAT3")[0]
    assert "because the storm damaged depot stock" in sentence
    assert "a special needs shelter, lacks all of its 4,800 meals" in sentence
    brief = storm_headline(solution, "CAT3", brief=True)[0]
    assert brief.endswith("are short, even at a special needs shelter, because the storm damaged depot stock.")
    assert "4,800" not in brief
    assert pd.api.types.is_integer_dtype(all_purchases(solution)["amount"])
    coverage = standard_coverage(solution)
    assert not coverage.is_covered
    assert standard_coverage(solve(supplies.with_stock_added(solution.study, coverage.to_add))).is_covered
