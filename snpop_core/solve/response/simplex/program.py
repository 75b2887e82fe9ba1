"""One large storm's response by the network simplex, in the same terms as the LP."""

import threading
from concurrent.futures import Future, wait
from functools import cache
from typing import Any

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.control import Clock
from snpop_core.solve.response.block import Prices, ScenarioBlock, ShelterState
from snpop_core.solve.response.simplex.forest import DRAWS, FLOW, HEAD, TAIL, Forest
from snpop_core.solve.response.simplex.kernel import Pricing, Storm, optimise, start
from snpop_core.solve.results.flows import Amounts, Flows

_PIVOTS_A_CALL = 20_000  # between looks at the clock
_PIVOTS_A_NODE = 200  # ten times what it takes; past this it is cycling
_lock = threading.Lock()


def _empty(storm: Storm) -> tuple[Forest, Pricing]:
    (origins, sites), resources, rows = storm.trip_cost.shape, len(storm.shortage_cost), len(storm.depot_stock)
    root = origins + sites + len(storm.tier_cost)
    slots = root + rows + 2
    forest = Forest(
        arc=np.full((slots, DRAWS + resources), -1, np.int32),
        value=np.zeros((slots, 4)),
        tree=np.full((8, slots), -1, np.int32),
        path_cost=np.zeros(root + 1),
        potential=np.zeros(root + 1),
        inverse=np.zeros((rows, rows)),
        price=np.zeros(rows + 1),
        step=np.zeros(rows),
        root=root,
    )
    pricing = Pricing(
        trip_state=np.ones((origins, sites), np.int8),
        tier_state=np.ones(len(storm.tier_cost), np.int8),
        source=np.zeros((sites, resources), np.int32),
        unit_cost=np.zeros((sites, resources)),
    )
    start(forest, storm, pricing)
    return forest, pricing


@cache
def _compiling() -> Future[None]:
    """Compiles on a thread of its own, so that a solve that waits for it can still be stopped."""
    done: Future[None] = Future()

    def compile_all() -> None:
        one = np.ones(1)
        storm = Storm(
            one, one, np.ones((1, 1)), one, np.arange(2), one, one, np.ones((1, 1), bool), np.ones((1, 1, 1)), one, one
        )
        try:
            forest, pricing = _empty(storm)
            optimise(forest, storm, pricing, 1e-8, 10)
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=compile_all, name="snpop-compile", daemon=True).start()
    return done


def solve_storm(
    storms: ScenarioBlock, sites: ShelterState, penalty: Floats, clock: Clock
) -> tuple[Flows, Prices] | None:
    """The response of a block's only storm, which has evacuees. None where the simplex does not finish."""
    with _lock:
        compiled = _compiling()
    while not wait([compiled], 0.1).done:
        clock.check()
    compiled.result()

    network = storms.network
    usable, needed = np.flatnonzero(sites.places[0] > 0), np.flatnonzero(network.per_evacuee > 0)
    need, places = network.per_evacuee[needed], sites.places[0, usable][:, None]
    lasts = sites.stock[0][np.ix_(usable, needed)] / need
    edges = np.minimum(np.hstack([0 * places, np.sort(lasts, axis=1), places]), places)
    site_of, step = np.nonzero(np.diff(edges, axis=1) > 0)
    lacks = lasts[site_of] <= edges[site_of, step][:, None]
    storm = Storm(
        evacuees=np.ascontiguousarray(storms.evacuees[0]),
        penalty=np.ascontiguousarray(penalty[0]),
        trip_cost=storms.trip_cost[0].take(usable, axis=1),
        open=sites.open[usable],
        first_tier=np.searchsorted(site_of, np.arange(len(usable) + 1)),
        tier_places=edges[site_of, step + 1] - edges[site_of, step],
        tier_cost=-(~lacks @ (need * network.surplus_cost[needed])),
        tier_lacks=np.ascontiguousarray(lacks),
        ship_cost=np.ascontiguousarray((storms.ship_cost[0][:, usable][:, :, needed] * need).transpose(1, 2, 0)),
        shortage_cost=network.shortage_cost[needed] * need,
        depot_stock=(storms.depot_stock[0][:, needed] / need).T.flatten(),
    )
    forest, pricing = _empty(storm)
    tolerance = 1e-8 + 1e-13 * max(penalty.max(), storm.shortage_cost.sum())
    for _ in range(1 + _PIVOTS_A_NODE * forest.root // _PIVOTS_A_CALL):
        clock.check()
        if optimise(forest, storm, pricing, tolerance, _PIVOTS_A_CALL):
            break
    else:
        return None

    origins, depots = len(storm.evacuees), len(network.depot_stock)
    tiers, flow = origins + len(usable), forest.value[:-1, FLOW]
    tail, head = (forest.arc[:-1, end].astype(np.intp) for end in (TAIL, HEAD))
    trip, left = (flow > 0) & (head < tiers), (flow > 0) & (tail < origins) & (head == forest.root)
    origin, site = np.nonzero(pricing.trip_state < 0)  # at their limit
    people = np.concatenate([flow[trip], storm.evacuees[origin] * storm.open[site]])
    origin, site = np.concatenate([tail[trip], origin]), np.concatenate([head[trip] - origins, site])

    slot, resource = np.nonzero((forest.arc[:-1, DRAWS:] >= 0) & ((flow > 0) & (tail < forest.root))[:, None])
    shipped = np.zeros(storms.ship_cost.shape)
    route: Any = (
        0,
        forest.arc[slot, DRAWS + resource] - resource * depots,
        usable[site_of[tail[slot] - tiers]],
        needed[resource],
    )
    np.add.at(shipped, route, flow[slot] * need[resource])
    depot_price = np.zeros(storms.depot_stock.shape)
    depot_price[0][:, needed] = np.maximum(forest.price[:-1].reshape(len(needed), depots).T / need, 0)
    flows = Flows(
        Amounts.nonzero(people, 0 * origin, origin, usable[site]),
        Amounts.nonzero(shipped[shipped > 0], *np.nonzero(shipped > 0)),
        Amounts.nonzero(flow[left], 0 * tail[left], tail[left]),
    )
    return flows, Prices(np.minimum(forest.potential[None, :origins], penalty), depot_price)
