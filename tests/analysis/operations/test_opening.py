"""Running a storm: which shelters open, and who goes where."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from snpop_core import analysis
from snpop_core.export.orders import orders_bytes, public_list_bytes
from snpop_core.present.findings import findings_of
from snpop_core.present.operations import operation_headline
from snpop_core.solve import Plan, evaluate, solve
from snpop_core.study import Study
from tests.analysis.places import at
from tests.solve.reference import random_format_2


@pytest.mark.slow
def test_orders_name_who_has_no_place_and_keep_text_as_text(town):
    run = analysis.operate(town, "big", opening_cost=10)
    assert run.open_shelters[["order", "shelter", "evacuees"]].to_numpy().tolist() == [
        [1, "school", 50],
        [2, "hall", 30],
    ]
    assert run.unsheltered["people"].sum() == 70
    assert b"Shelter space is limited" in public_list_bytes(run)
    for page in (orders_bytes(run).decode(), public_list_bytes(run).decode()):
        assert all(text in page for text in ("&lt;b&gt;School", "1 Elm St", "Draft for officials"))


@pytest.mark.slow
def test_a_group_is_named_where_it_has_no_place_or_nobody_is_expected(town):
    assert (
        "70 people are unsheltered, including 20 with special needs"
        in operation_headline(analysis.operate(town, "big"))[0]
    )
    assert b"is listed as a special needs shelter" in public_list_bytes(analysis.operate(town, "small"))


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


def test_special_needs_keep_their_places_in_a_shelter_for_all(town):
    study = town.with_values("shelters", "school", serves="general+special")
    for origins in (study.origins, study.origins[::-1]):
        plain = evaluate(study.with_table("origins", origins), Plan())
        left = plain.origin_results("big").set_index("origin")["unsheltered"]
        assert left.to_dict() == pytest.approx({"A": 50, "B": 20, "As": 0})
        assert plain.evacuee_flows("big")["evacuees"].sum() == pytest.approx(80)
    ranked = study.with_values("origins", "A", priority=3).with_settings(unsheltered=None)
    assert analysis.operate(ranked, "big").unsheltered.set_index("origin")["people"].to_dict() == {"A": 20, "B": 50}
