"""The shortfall, standards, closing a shelter and running a storm."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from snpop_core import analysis, sources
from snpop_core.analysis.shortfall import net_places
from snpop_core.analysis.standards import is_least_cost
from snpop_core.export.orders import orders_bytes, public_list_bytes
from snpop_core.present.closure import closure_answer
from snpop_core.present.findings import findings_of
from snpop_core.present.headline import headline
from snpop_core.present.maps.flowlines import evacuee_lines
from snpop_core.present.operations import operation_headline
from snpop_core.present.plans import build_rows
from snpop_core.solve import NewShelter, Plan, evaluate, methods, solve
from snpop_core.solve.control import Stopped
from snpop_core.study import Study, example
from tests.solve.reference import random_format_2


def at(id, miles, **more):
    return {"id": id, "lat": 40 + miles / 69.09, "lon": -100, **more}


@pytest.fixture
def town():
    """150 people, 20 with special needs. The big storm halves the school, which can be hardened."""
    return Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1, "unsheltered": 500},
        origins=[at("A", 0, area="North"), at("B", 10, area="South"), at("As", 0, area="North", group="special")],
        shelters=[
            at("school", 1, kind="temporary", capacity=100, name="<b>School</b>", address="1 Elm St"),
            at("hall", 9, kind="existing", capacity=30),
            at("harden", 1, kind="candidate", capacity=90, min_capacity=90, fixed_cost=1000, upgrades="school"),
            at("new", 5, kind="candidate", capacity=200, fixed_cost=5000, capacity_cost=100, serves="general+special"),
        ],
        scenarios=[
            {"id": "small", "probability": 1, "category": "storm"},
            {"id": "big", "probability": 0, "category": "intense"},
        ],
        demand=[
            {"scenario": storm, "origin": origin, "evacuees": people}
            for storm, counts in {"small": (60, 25, 0), "big": (80, 50, 20)}.items()
            for origin, people in zip(("A", "B", "As"), counts, strict=True)
        ],
        outages=[{"scenario": "big", "site": "school", "available": 0.5}],
    )


def test_the_shortfall_counts_what_survives_and_who_may_use_it(town):
    plan = Plan((NewShelter("harden", 90, {}),))
    table = analysis.shortfall(town, plan).query("scenario == 'big'").set_index(["area", "group"])
    figures = table[["need", "places_today", "short_today", "places", "short"]]
    assert figures.loc["All", "All"].tolist() == [150, 80, 70, 120, 30]
    assert figures.loc["All", "special"].tolist() == [20, 0, 20, 0, 20]
    assert figures.loc[[("North", "All"), ("South", "All")], "short"].sum() == 30
    assert net_places(town, plan) == -10
    assert "Harden 1 shelter, for $1,000" in headline(evaluate(town, plan))
    assert build_rows(town, plan) == [("<b>School</b>\nhardened, in place of 100", 90, 1000)]


def test_the_least_cost_plan_for_a_standard_ignores_the_price(town):
    for price in (None, 1, 1e6):
        found = analysis.least_cost_plan(town.with_settings(unsheltered=price), "big")
        assert found.capital == pytest.approx(1000 + 5000 + 30 * 100)
    short = analysis.least_cost_plan(town.with_settings(budget=2000), "big").infeasibility
    assert (short.closest.ids, round(short.shortfalls["big"])) == (("harden",), 30)
    assert "9,000" in " ".join(short.mends)


def test_a_group_with_room_of_its_own_is_not_counted_short(town):
    study = town.with_values("shelters", "hall", serves="general+special")
    short = analysis.shortfall(study).query("scenario == 'big' and area == 'All'").set_index("group")["short"]
    assert short.to_dict() == {"All": 70, "general": 70, "special": 0}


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


@pytest.mark.slow
def test_a_school_closes_with_its_other_buildings_and_its_upgrade(town):
    study = town.with_row("shelters", **at("gym", 1.1, kind="existing", capacity=5, name="<b>School</b>"))
    solution = analysis.least_cost_plan(study, "big")
    assert "harden" in solution.plan.ids
    for found in (analysis.close_site(solution, "harden"), analysis.flip_site(solution, "gym")):
        assert set(found.after.study.shelters.query("status == 'exclude'")["id"]) == {"school", "gym", "harden"}
    assert found.after.plan.ids == ("new",) and found.cost_change > 0
    said, rows = closure_answer(analysis.close_site(solution, "school"), "School")
    assert rows[-1][1:] == ("65 → 120", "0 → 95")
    assert said.startswith("With the plan built, School closed and nothing else changed, up to 95 have no place")
    assert "Today, up to 55 more have no place" in said
    closed = solution.study.with_values("shelters", "school", status="exclude")
    rebuilt = solve(closed.with_values("shelters", "harden", status="auto"))
    assert "exclude the upgrade too" in " ".join(map(str, findings_of(rebuilt)))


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

    assert answers() == ([True], "The plan that leaves the fewest out")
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
        (plain.with_values("origins", "B", priority=2), {"A": 80}, "priorities say who comes first"),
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


def test_closing_a_shelter_builds_nothing_in_its_place(town):
    best = solve(town)
    closed = analysis.close_site(best, "school")
    assert (closed.after.plan.ids, closed.totals().at["unsheltered", "change"]) == ((), pytest.approx(55))
    assert analysis.flip_site(best, "school").after.plan.ids


@pytest.mark.slow
def test_orders_name_who_has_no_place_and_keep_text_as_text(town):
    run = analysis.operate(town, "big", opening_cost=10)
    assert run.open_shelters[["order", "shelter", "evacuees"]].to_numpy().tolist() == [
        [1, "school", 50],
        [2, "hall", 30],
    ]
    assert run.unsheltered["people"].sum() == 70
    assert b"Public shelters cannot hold everyone" in public_list_bytes(run)
    for page in (orders_bytes(run).decode(), public_list_bytes(run).decode()):
        assert all(text in page for text in ("&lt;b&gt;School", "1 Elm St", "Draft for officials"))


@pytest.mark.slow
def test_a_group_is_named_where_it_has_no_place_or_nobody_is_expected(town):
    assert "70 have no place, among them 20 with special needs" in operation_headline(analysis.operate(town, "big"))[0]
    assert b"None here is set up for special medical needs" in public_list_bytes(analysis.operate(town, "small"))


@pytest.mark.slow
def test_a_storms_own_trips_over_water_are_pointed_out(town):
    """From Tampa to St. Petersburg, in a storm that has no probability."""
    tampa, across = {"lat": 27.9, "lon": -82.5}, {"lat": 27.8, "lon": -82.66}
    study = town.with_tables(
        origins=town.origins.assign(**tampa),
        shelters=town.shelters.assign(**across),
        demand=town.demand.query("scenario == 'big'"),
    )
    assert b"100% of them cross open water" in orders_bytes(analysis.operate(study, "big"))
    assert "100% of them cross open water" in " ".join(map(str, findings_of(analysis.least_cost_plan(study, "big"))))


@pytest.mark.slow
def test_an_upgrade_that_drops_a_group_is_pointed_out(town):
    study = town.with_values("shelters", "school", serves="general+special")
    study = study.with_values("shelters", "harden", serves="general")
    plan = Plan((NewShelter("harden", 90, {}),))
    assert "no longer serves “special”" in " ".join(map(str, findings_of(evaluate(study, plan))))
    assert "no longer" not in " ".join(map(str, findings_of(evaluate(study, Plan()))))
    assert b"three times the floor" in orders_bytes(analysis.operate(study, "big"))


def test_a_picked_school_shows_the_flows_to_its_upgrade(town):
    solution = evaluate(town, Plan((NewShelter("harden", 90, {}),)))
    lines = evacuee_lines(solution, "small", ("shelters", "school"))[0]
    assert lines and lines == evacuee_lines(solution, "small", ("shelters", "harden"))[0]


def test_no_shelter_opens_for_a_handful_and_it_opens_next(town):
    run = analysis.operate(town, "small", opening_cost=1000)
    assert (run.open_shelters["shelter"].tolist(), run.next_shelters["shelter"].tolist()) == (["school"], ["hall"])
    assert len(analysis.operate(town, "small", opening_cost=0).open_shelters) == 2
    assert analysis.opening_priority(solve(town))[["shelter", "chance"]].to_numpy().tolist() == [["school", 1]]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_an_opening_plan_is_within_one_percent_of_trying_every_choice(seed):
    draw = np.random.default_rng(seed)
    places = [
        at(
            f"S{n}",
            draw.uniform(0, 60),
            kind="existing",
            capacity=int(draw.integers(300, 900)),
            cost_per_evacuee=draw.uniform(0, 9),
        )
        for n in range(5)
    ]
    study = Study.from_tables(
        {"evacuee_per_mile": 0.5, "unsheltered": [None, 400][seed % 2]},
        origins=[at(f"O{n}", draw.uniform(0, 60)) for n in range(7)],
        shelters=places,
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": f"O{n}", "evacuees": int(draw.integers(20, 210))} for n in range(7)],
        depots=[at("D", 0)],
        resources=[{"id": "water", "per_evacuee": 2, "ship_cost": 0.05, "shortage_cost": 8}],
        stock=[{"site": "D", "resource": "water", "amount": 1200}],
    )
    opening, costs = float(draw.choice([200, 2000, 9000])), []
    for opened in itertools.product([True, False], repeat=5):
        some = study.with_table(
            "shelters", study.shelters.assign(capacity=study.shelters["capacity"] * np.array(opened))
        )
        costs.append((evaluate(some, Plan()).objective or math.inf) + opening * sum(opened))
    assert min(costs) * (1 - 1e-6) <= analysis.operate(study, "W", opening_cost=opening).cost <= min(costs) * 1.01


@pytest.mark.parametrize("seed", range(12))
def test_running_a_storm_loses_nobody_and_breaks_no_rule(seed):
    study = random_format_2(seed)
    storm = study.scenarios["id"].iloc[0]
    run = analysis.operate(study, storm, opening_cost=50)
    need = np.ceil(study.demand.query("scenario == @storm").set_index("origin")["evacuees"])
    placed = pd.concat([run.assignments.set_index("origin")["evacuees"], run.unsheltered.set_index("origin")["people"]])
    assert placed.groupby(level=0).sum().to_dict() == need[need > 0].to_dict()
    assert (run.open_shelters["evacuees"] <= run.open_shelters["places"]).all()
    groups, serves = study.origins.set_index("id")["group"], study.shelters.set_index("id")["serves"]
    for trip in run.assignments.itertuples():
        assert groups[trip.origin] in serves[trip.shelter].split("+")
        assert math.isfinite(trip.miles)


def test_groups_keep_everyone_and_can_be_set_again():
    study = example("gulf-coast")
    once = sources.with_groups(study, special=0.1, pets=0.2)
    twice = sources.with_groups(once, special=0.02, pets=0)
    for grouped, share in ((once, 0.1), (twice, 0.02)):
        people = (
            grouped.demand["evacuees"]
            .groupby(grouped.demand["origin"].map(grouped.origins.set_index("id")["group"]))
            .sum()
        )
        assert people.sum() == pytest.approx(study.demand["evacuees"].sum())
        assert people["special"] / people.sum() == pytest.approx(share, abs=0.002)


@pytest.mark.slow
def test_the_commands(town, snpop, tmp_path):
    town.save(tmp_path / "town")
    said = snpop("shortfall", "town", "--standard", "big", "--budget", "1k").out
    assert "Today we are 70 short; with the plan, nobody is left out" in said
    assert "With $1,000: 30 left out" in said
    snpop("operate", "town", "--scenario", "small", "--opening-cost", "1000", "--out", "run")
    assert pd.read_csv(tmp_path / "run/assignments.csv")["evacuees"].sum() == 85
    assert "no storm" in snpop("operate", "town", "--scenario", "huge", "--out", "run", status=2).err


def test_a_budget_goes_to_special_needs_first_and_still_counts_people(town):
    # $5,900 would harden the school and leave 30 out. It buys 9 places for special needs instead.
    row = analysis.left_out_by_budget(town, "big", [5900]).iloc[0]
    assert (row["plan"].ids, row["left_out"]) == (("new",), pytest.approx(61, abs=0.01))
    why = analysis.least_cost_plan(town.with_settings(budget=5900), "big").infeasibility
    assert (why.closest.ids, round(why.shortfalls["big"])) == (("new",), 61)


def test_special_needs_keep_their_places_in_a_shelter_for_all(town):
    study = town.with_values("shelters", "school", serves="general+special")
    for origins in (study.origins, study.origins[::-1]):
        plain = evaluate(study.with_table("origins", origins), Plan())
        left = plain.origin_results("big").set_index("origin")["unsheltered"]
        assert left.to_dict() == pytest.approx({"A": 50, "B": 20, "As": 0})
        assert plain.evacuee_flows("big")["evacuees"].sum() == pytest.approx(80)
    ranked = study.with_values("origins", "A", priority=3).with_settings(unsheltered=None)
    assert analysis.operate(ranked, "big").unsheltered.set_index("origin")["people"].to_dict() == {"A": 20, "B": 50}
