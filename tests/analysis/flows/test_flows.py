"""People and supplies add up in every table and in the Sankey chart, and each explanation of a flow is true."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog

from snpop_core.analysis.flows import explain
from snpop_core.analysis.flows.selection import AVERAGE, FlowFilter, flows_of, site_labels
from snpop_core.present import sankey
from snpop_core.present.flows import why_in_words
from snpop_core.solve import Plan, evaluate, solve
from snpop_core.solve.results.solution import outcome_of
from snpop_core.study import Study, example
from snpop_core.study.places.campuses import ids_at
from tests.analysis.places import at
from tests.solve.reference import random_format_2


@cache
def solved(seed):
    return solve(random_format_2(seed).with_settings(unsheltered=400))


def solutions(count):
    return [solution for solution in map(solved, range(count)) if solution.plan is not None]


@cache
def gulf():
    return solve(example("gulf-coast"))


def filters_for(study):
    yield from (FlowFilter(), FlowFilter(least_miles=70), FlowFilter(smallest=30))
    yield from (FlowFilter(resource=id) for id in study.resources["id"][-1:])
    for table in ("origins", "shelters", "depots"):
        yield from (FlowFilter(site=(table, id)) for id in study.table(table)["id"][:1])


def expected(solution, table, keys, amount, scenario, filter):
    """Apply the filter row by row to one of the solution's own tables."""
    probability = solution.scenario_results().set_index("scenario")["probability"].to_dict()
    totals = Counter()
    for row in table.to_dict("records"):
        if filter.site and row.get(filter.site[0][:-1]) not in ids_at(solution.study, *filter.site):
            continue
        if filter.resource and row.get("resource", filter.resource) != filter.resource:
            continue
        if row.get("miles", np.inf) >= filter.least_miles:
            weight = probability[row["scenario"]] if scenario == AVERAGE else row["scenario"] == scenario
            totals[tuple(row[key] for key in keys)] += weight * row[amount]
    smallest = filter.smallest if "miles" in table else 0
    return {key: total for key, total in totals.items() if total > 0 and total >= smallest}


def check_chart(flows, study):
    links = list(sankey.sankey_links(flows, study).itertuples(index=False))
    entering, leaving = Counter(), Counter()
    for source, target, people in links:
        leaving[source] += people
        entering[target] += people
    from_origins = sum(people for node, people in leaving.items() if node[0] == 0 and node != sankey.HIDDEN_TRIPS_NODE)
    assert from_origins == pytest.approx(flows.evacuees["evacuees"].sum() + flows.unsheltered["people"].sum(), abs=1e-3)
    assert entering[sankey.UNSHELTERED_NODE] == pytest.approx(flows.unsheltered["people"].sum(), abs=1e-3)
    resource = sankey.charted_resource(flows)
    if resource is None:
        return
    supplied = sum(people for node, people in entering.items() if node[2] == sankey.PURPLE)
    shipped = flows.shipments["amount"][flows.shipments["resource"] == resource].sum()
    assert supplied * study.resources.set_index("id")["per_evacuee"][resource] == pytest.approx(shipped, abs=1e-3)
    if not flows.filter.site or flows.filter.site[0] == "shelters":
        for node in {*entering, *leaving} - {sankey.UNSHELTERED_NODE}:
            assert node[0] != 1 or entering[node] == pytest.approx(leaving[node], abs=1e-3)


def test_every_table_and_the_chart_add_up_under_every_filter():
    for solution in solutions(5):
        study = solution.study
        trips, shipments, origins = solution.evacuee_flows(), solution.resource_flows(), solution.origin_results()
        for scenario in ("W0", AVERAGE):
            for filter in filters_for(study):
                flows = flows_of(solution, scenario, filter)
                for shown, amount, whole, column, keys in (
                    (flows.evacuees, "evacuees", trips, "evacuees", ["origin", "shelter"]),
                    (flows.shipments, "amount", shipments, "amount", ["depot", "shelter", "resource"]),
                    (flows.unsheltered, "people", origins, "unsheltered", ["origin"]),
                ):
                    found = {tuple(row[:-1]): row[-1] for row in shown[[*keys, amount]].to_numpy()}
                    assert found == pytest.approx(expected(solution, whole, keys, column, scenario, filter))
                    assert shown[amount].is_monotonic_decreasing
                check_chart(flows, study)
        average = flows_of(solution, AVERAGE)
        everyone = average.evacuees["evacuees"].sum() + average.unsheltered["people"].sum()
        assert everyone == pytest.approx(solution.scenario_results().eval("evacuees * probability").sum())


@pytest.mark.parametrize("scenario", ["W45", AVERAGE])
def test_a_large_storm_is_grouped_and_still_adds_up(scenario):
    flows = flows_of(gulf(), scenario)
    check_chart(flows, gulf().study)
    assert max(Counter(sankey.sankey(flows, gulf().study).data[0].node.x).values()) <= 14


def supply_cost(outcome, storm, occupants):
    """Solve the storm's supply problem afresh for these numbers of people."""
    network = outcome.network
    miles = network.supply_miles[network.road_state[storm]]
    depots, shelters = miles.shape
    identity = np.eye(shelters)
    balance = np.hstack([np.tile(identity, depots), -identity, identity])
    sent = np.hstack([np.kron(np.eye(depots), np.ones(shelters)), np.zeros((depots, 2 * shelters))])
    bounds = [(0, None if routed else 0) for routed in np.isfinite(miles).ravel()] + [(0, None)] * 2 * shelters
    total = 0
    for resource, need in enumerate(network.per_evacuee):
        shipping = network.ship_factor[storm] * network.ship_cost[resource] * np.nan_to_num(miles, posinf=0).ravel()
        charges = np.repeat([network.surplus_cost[resource], network.shortage_cost[resource]], shelters)
        stock = network.depot_available[storm] * network.depot_stock[:, resource]
        wanted = need * occupants - network.available[storm] * outcome.stock[:, resource]
        total += linprog([*shipping, *charges], sent, stock, balance, wanted, bounds).fun
    return total


def test_a_nearer_shelter_with_room_is_never_cheaper_and_its_supply_cost_is_exact():
    checked = 0
    for solution in solutions(24):
        outcome = outcome_of(solution)
        ids = solution.study.shelters["id"]
        for trip in solution.evacuee_flows().itertuples():
            facts = explain.why_not_nearest(solution, trip.scenario, trip.origin, trip.shelter)
            assert (facts.nearer["miles"] < trip.miles).all()
            if not facts.extra_costs:
                continue
            assert sum(facts.extra_costs.values()) >= -1e-4
            assert facts.unused_new is None or sum(facts.unused_new[1].values()) >= -1e-4
            storm = solution.study.scenarios["id"].tolist().index(trip.scenario)
            occupants = outcome.flows.moved.of(range(storm, storm + 1)).summed(ids.shape, 2)
            other = facts.nearer.query("reason == 'had room'")["shelter"].iloc[0]
            step = 0.01 * (ids.eq(other).to_numpy(float) - ids.eq(trip.shelter).to_numpy(float))
            change = (supply_cost(outcome, storm, occupants + step) - supply_cost(outcome, storm, occupants)) / 0.01
            supplies = sum(facts.extra_costs[item] for item in ("shipping", "surplus", "shortage"))
            assert supplies == pytest.approx(change, abs=0.01)
            checked += 1
    assert checked >= 10


def test_the_longest_trip_of_storm_43_is_due_to_the_charge_for_unused_stock():
    trip = gulf().evacuee_flows("W43").sort_values("miles").iloc[-1]
    costs = explain.why_not_nearest(gulf(), "W43", trip["origin"], trip["shelter"]).extra_costs
    assert costs["travel"] < 0 < sum(costs.values())
    words = " ".join(why_in_words(gulf(), "W43", trip["origin"], trip["shelter"]))
    assert "the charge for unused stock" in words
    assert "but is empty" in words


@pytest.mark.parametrize(
    ("near", "tables", "words"),
    [
        ({"capacity": 4}, {}, "is full, with 4 people"),
        ({}, {"outages": [{"scenario": "W", "site": "near", "available": 0}]}, "is closed in this storm"),
        ({"kind": "candidate"}, {}, "is not built"),
        ({"status": "exclude"}, {}, "is excluded"),
        ({"serves": "special"}, {}, "is not available to this group"),
        ({}, {"distances": [{"from": "A", "to": "near", "miles": "none"}]}, "is out of reach"),
        ({"cost_per_evacuee": 50}, {}, "add $50 in shelter operating costs"),
    ],
)
def test_each_reason_in_words(near, tables, words):
    shelter = {"kind": "existing", "capacity": 100, "name": "<b>School</b>"}
    study = Study.from_tables(
        {"format": 2, "evacuee_per_mile": 1},
        origins=[at("A", 0)],
        shelters=[at("near", 1, **shelter | near), at("far", 9, **shelter)],
        scenarios=[{"id": "W", "probability": 1}],
        demand=[{"scenario": "W", "origin": "A", "evacuees": 10}],
        **tables,
    )
    solution = evaluate(study, Plan())
    for scenario in ("W", AVERAGE):
        assert words in " ".join(why_in_words(solution, scenario, "A", "far"))
    assert site_labels(study)["shelters", "near"] != site_labels(study)["shelters", "far"]
    labels = sankey.sankey(flows_of(solution, "W"), study).data[0].node.label
    assert any(label.startswith("&lt;b&gt;School") for label in labels)
    assert not sankey.sankey(flows_of(solution, "W", FlowFilter(least_miles=99)), study).data
