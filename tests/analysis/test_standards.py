"""The cheapest plan for a standard, and what a budget leaves."""

import math
from dataclasses import replace

import pytest

from snpop_core import analysis
from snpop_core.analysis.standards import is_least_cost
from snpop_core.export.orders import orders_bytes
from snpop_core.solve import evaluate, methods, solve
from snpop_core.solve.control import Stopped
from tests.analysis.places import at


def test_the_least_cost_plan_for_a_standard_ignores_the_price(town):
    for price in (None, 1, 1e6):
        found = analysis.least_cost_plan(town.with_settings(unsheltered=price), "big")
        assert found.capital == pytest.approx(1000 + 5000 + 30 * 100)
    short = analysis.least_cost_plan(town.with_settings(budget=2000), "big").infeasibility
    assert (short.closest.ids, round(short.shortfalls["big"])) == (("harden",), 30)
    assert "9,000" in " ".join(short.mends)


@pytest.mark.parametrize("far_first", [True, False])
def test_of_equally_cheap_plans_a_standard_gets_the_nearest(town, far_first):
    sites = [
        at(id, miles, kind="candidate", capacity=200, capacity_cost=100) for id, miles in (("far", 60), ("near", 5))
    ]
    shelters = [at("hall", 1, kind="existing", capacity=100), *sites[:: 1 if far_first else -1]]
    study = town.without("origins", "As").with_tables(shelters=shelters, outages=[])
    found = analysis.least_cost_plan(study, "big")
    assert (found.plan.ids, found.capital) == (("near",), pytest.approx(3000))
    assert found.gap <= 1e-4 and found.objective == pytest.approx(evaluate(found.study, found.plan).objective)


def test_people_left_out_against_budget(town):
    curve = analysis.left_out_by_budget(town, "big", [0, 1000, 7000, 9000, 1e9])
    assert curve["left_out"].tolist() == pytest.approx([70, 30, 50, 0, 0], abs=0.01)  # $7,000 places special needs
    assert analysis.left_out_by_budget(town, "big")["budget"].iloc[-1] == pytest.approx(9000, abs=2)


def test_a_search_that_ran_out_of_time_claims_no_best(town, monkeypatch):
    def answers():
        closest = analysis.least_cost_plan(town.with_settings(budget=2000), "big").infeasibility
        assert type(closest).from_record(closest.record()) == closest
        return analysis.left_out_by_budget(town, "big", [7000])["proven"].tolist(), closest.closest_title

    def stopped(*arguments):
        methods.run(*arguments)
        raise Stopped("time_limit")

    assert answers() == ([True], "The plan that leaves the fewest unsheltered")
    monkeypatch.setattr("snpop_core.solve.diagnosis.run", stopped)
    assert answers() == ([False], "The best plan found in time")


def test_an_unfinished_solve_is_not_taken_for_the_cheapest(town):
    best = analysis.least_cost_plan(town, "big")
    assert is_least_cost(best, "big") and not is_least_cost(best, "small")
    assert not is_least_cost(replace(best, status="cancelled", lower_bound=best.objective / 2), "big")
    assert not is_least_cost(solve(best.study, time_limit=0), "big")


@pytest.mark.parametrize("price", [None, 1, 500])
@pytest.mark.slow
def test_priorities_say_who_keeps_a_place_at_any_price(town, price):
    plain = town.without("origins", "As").without("shelters", "hall").with_settings(unsheltered=price)
    for study, left, rule in (
        (plain, {"A": 30, "B": 50}, "cost the most to move"),
        (plain.with_values("origins", "B", priority=2), {"A": 80}, "decides who comes first"),
    ):
        operation = analysis.operate(study, "big", opening_cost=10)
        assert operation.unsheltered.set_index("origin")["people"].to_dict() == left
        assert rule in orders_bytes(operation).decode()


@pytest.mark.slow
def test_the_range_of_prices_ends_where_the_plan_changes(town):
    study = town.with_values("scenarios", "big", probability=1).with_settings(unsheltered=150)
    best = solve(study)
    low, high = analysis.price_range(best)
    assert best.plan.ids == ("harden",)
    assert 0 < low < 150 < high < math.inf
    assert solve(study.with_settings(unsheltered=low / 1.2)).plan.ids == ()
    assert "new" in solve(study.with_settings(unsheltered=high * 1.2)).plan.ids


def test_a_budget_goes_to_special_needs_first_and_still_counts_people(town):
    # $5,900 would harden the school and leave 30 out. It buys 9 places for special needs instead.
    row = analysis.left_out_by_budget(town, "big", [5900]).iloc[0]
    assert (row["plan"].ids, row["left_out"]) == (("new",), pytest.approx(61, abs=0.01))
    why = analysis.least_cost_plan(town.with_settings(budget=5900), "big").infeasibility
    assert (why.closest.ids, round(why.shortfalls["big"])) == (("new",), 61)
