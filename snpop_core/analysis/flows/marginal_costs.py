"""Compute the cost of moving one evacuee to another shelter, with the supplies rearranged as cheaply as possible."""

from typing import Any

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.results.outcome import Outcome

_SUPPLY_COST_ITEMS = ("shipping", "surplus", "shortage")
_AMOUNT_TOLERANCE = 1e-6  # a smaller amount is the solver's rounding error


def cost_of_moving(outcome: Outcome, storm: int, origin: int, used: int, other: int) -> dict[str, float]:
    """Return the change in the storm's cost, in dollars per person, from moving people out of `used` into `other`.

    The arguments are row numbers. The items are those of `Solution.costs`: travel, sheltering, shipping, surplus and
    shortage. The rates hold for the first people moved. Later ones may cost more, but never less.
    """
    network = outcome.network
    miles = network.miles[network.road_state[storm], origin]
    per_mile = network.travel_factor[storm, origin] * network.per_mile
    supplies = np.zeros(len(_SUPPLY_COST_ITEMS))
    for resource, need in enumerate(network.per_evacuee):
        supplies += need * _cheapest_path(_supply_changes(outcome, storm, resource), used, other)
    return {
        "travel": float(per_mile * (miles[other] - miles[used])),
        "sheltering": float(network.cost_per_evacuee[other] - network.cost_per_evacuee[used]),
        **dict(zip(_SUPPLY_COST_ITEMS, supplies.tolist(), strict=True)),
    }


def _supply_changes(outcome: Outcome, storm: int, resource: int) -> list[tuple[Any, ...]]:
    """Return the residual network of one resource: each way to move one more unit, as (from, to, cost, item) arrays.

    Its nodes are the shelters, then the depots, then one node for all that is left unused or goes unmet.
    """
    network = outcome.network
    flows = outcome.flows.of(range(storm, storm + 1))
    miles = network.supply_miles[network.road_state[storm]]
    shipped = flows.shipped.summed((*miles.shape, len(network.per_evacuee)), 1, 2, 3)[:, :, resource]
    on_hand = network.available[[storm]][:, :, None] * outcome.stock
    surplus, shortage = (amounts[0, :, resource] for amounts in flows.imbalance(on_hand, network.per_evacuee))
    remaining_stock = network.depot_available[storm] * network.depot_stock[:, resource] - shipped.sum(axis=1)
    shelters = np.arange(miles.shape[1])
    depots = len(shelters) + np.arange(len(miles))
    slack = len(shelters) + len(depots)
    rate = network.ship_factor[storm] * network.ship_cost[resource]
    depot, shelter = routes = np.nonzero(np.isfinite(miles))
    in_use = shipped[routes] > _AMOUNT_TOLERANCE
    changes: list[tuple[Any, Any, Any, str]] = [
        (depots[depot], shelter, rate * miles[routes], "shipping"),  # ship more
        (shelter[in_use], depots[depot[in_use]], -rate * miles[routes][in_use], "shipping"),  # ship less
        (slack, depots[remaining_stock > _AMOUNT_TOLERANCE], 0, "shipping"),  # take more from a depot
        (depots, slack, 0, "shipping"),  # leave more at a depot
        (shelters, slack, network.surplus_cost[resource], "surplus"),  # leave more unused at a shelter
        (
            slack,
            shelters[surplus > _AMOUNT_TOLERANCE],
            -network.surplus_cost[resource],
            "surplus",
        ),  # use a shelter's stock
        (slack, shelters, network.shortage_cost[resource], "shortage"),  # go without
        (
            shelters[shortage > _AMOUNT_TOLERANCE],
            slack,
            -network.shortage_cost[resource],
            "shortage",
        ),  # relieve a shortage
    ]
    return [(*np.broadcast_arrays(start, end, cost), item) for start, end, cost, item in changes]


def _cheapest_path(changes: list[tuple[Any, ...]], source: int, target: int) -> Floats:
    """Return the cost by item of the cheapest path, by the Bellman-Ford method, since some costs are negative."""
    nodes = 1 + max(int(end.max(initial=0)) for _, end, _, _ in changes)
    total = np.full(nodes, np.inf)
    total[source] = 0
    by_item = np.zeros((nodes, len(_SUPPLY_COST_ITEMS)))
    for _ in range(nodes):
        before = total.copy()
        for start, end, cost, item in changes:
            offer = total[start] + cost
            better = np.flatnonzero(offer < total[end] - _AMOUNT_TOLERANCE)
            better = better[np.argsort(offer[better])]
            best = better[np.unique(end[better], return_index=True)[1]]
            total[end[best]] = offer[best]
            by_item[end[best]] = by_item[start[best]]
            by_item[end[best], _SUPPLY_COST_ITEMS.index(item)] += cost[best]
        if np.array_equal(total, before):
            break
    return by_item[target]
