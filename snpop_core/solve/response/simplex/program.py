"""One large storm's response by the network simplex, in the same terms as the LP."""

import threading
from concurrent.futures import Future, wait
from functools import cache

import numpy as np

from snpop_core.model.network import Floats, Ints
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
        sourced_at=np.zeros(sites, np.int64),
        cursor=np.zeros(3, np.int64),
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


def _wait_for_compiler(clock: Clock) -> None:
    with _lock:
        compiled = _compiling()
    while not wait([compiled], 0.1).done:
        clock.check()
    compiled.result()


class _Translation:
    """A block's only storm as a flow network over its usable shelters and needed resources, and the way back."""

    def __init__(self, block: ScenarioBlock, sites: ShelterState, penalty: Floats) -> None:
        self.block, network = block, block.network
        self.usable, self.needed = np.flatnonzero(sites.places[0] > 0), np.flatnonzero(network.per_evacuee > 0)
        usable, needed = self.usable, self.needed
        self.need = need = network.per_evacuee[needed]

        places = sites.places[0, usable][:, None]
        lasts = sites.stock[0][np.ix_(usable, needed)] / need  # for how many evacuees
        edges = np.minimum(np.hstack([0 * places, np.sort(lasts, axis=1), places]), places)
        self.tier_site, step = np.nonzero(np.diff(edges, axis=1) > 0)
        low, high = edges[self.tier_site, step], edges[self.tier_site, step + 1]
        lacks = lasts[self.tier_site] <= low[:, None]
        self.storm = Storm(
            evacuees=np.ascontiguousarray(block.evacuees[0]),
            penalty=np.ascontiguousarray(penalty[0]),
            trip_cost=block.trip_cost[0].take(usable, axis=1),
            open=sites.open[usable],
            first_tier=np.searchsorted(self.tier_site, np.arange(len(usable) + 1)),
            tier_places=high - low,
            tier_cost=-(~lacks @ (need * network.surplus_cost[needed])),
            tier_lacks=np.ascontiguousarray(lacks),
            ship_cost=np.ascontiguousarray((block.ship_cost[0][:, usable][:, :, needed] * need).transpose(1, 2, 0)),
            shortage_cost=network.shortage_cost[needed] * need,
            depot_stock=(block.depot_stock[0][:, needed] / need).T.flatten(),
        )

    def flows(self, forest: Forest, pricing: Pricing) -> Flows:
        storm, origins, flow = self.storm, len(self.storm.evacuees), forest.value[:-1, FLOW]
        tail, head = (forest.arc[:-1, end].astype(np.intp) for end in (TAIL, HEAD))
        trip = (flow > 0) & (head < origins + len(self.usable))
        left = (flow > 0) & (tail < origins) & (head == forest.root)
        origin, site = np.nonzero(pricing.trip_state < 0)  # at their limit, and so outside the basis
        people = np.concatenate([flow[trip], storm.evacuees[origin] * storm.open[site]])
        origin, site = np.concatenate([tail[trip], origin]), np.concatenate([head[trip] - origins, site])
        return Flows(
            Amounts.nonzero(people, 0 * origin, origin, self.usable[site]),
            self._shipments(forest, tail, flow),
            Amounts.nonzero(flow[left], 0 * tail[left], tail[left]),
        )

    def _shipments(self, forest: Forest, tail: Ints, flow: Floats) -> Amounts:
        first_tier, depots = len(self.storm.evacuees) + len(self.usable), self.storm.ship_cost.shape[2]
        slot, resource = np.nonzero((forest.arc[:-1, DRAWS:] >= 0) & ((flow > 0) & (tail < forest.root))[:, None])
        depot = forest.arc[slot, DRAWS + resource] - resource * depots
        site = self.usable[self.tier_site[tail[slot] - first_tier]]
        shipped = np.zeros(self.block.ship_cost.shape)
        np.add.at(shipped[0], (depot, site, self.needed[resource]), flow[slot] * self.need[resource])
        return Amounts.nonzero(shipped[shipped > 0], *np.nonzero(shipped > 0))

    def prices(self, forest: Forest) -> Prices:
        depot = np.zeros(self.block.depot_stock.shape)
        by_depot = forest.price[:-1].reshape(len(self.needed), len(depot[0])).T
        depot[0][:, self.needed] = np.maximum(by_depot / self.need, 0)
        return Prices(np.minimum(forest.potential[None, : len(self.storm.evacuees)], self.storm.penalty), depot)


def solve_storm(
    block: ScenarioBlock, sites: ShelterState, penalty: Floats, clock: Clock
) -> tuple[Flows, Prices] | None:
    """The response of a block's only storm, which has evacuees. None where the simplex does not finish."""
    _wait_for_compiler(clock)
    translation = _Translation(block, sites, penalty)
    storm = translation.storm
    forest, pricing = _empty(storm)
    tolerance = 1e-8 + 1e-13 * max(penalty.max(), storm.shortage_cost.sum())
    for _ in range(1 + _PIVOTS_A_NODE * forest.root // _PIVOTS_A_CALL):
        clock.check()
        if optimise(forest, storm, pricing, tolerance, _PIVOTS_A_CALL):
            return translation.flows(forest, pricing), translation.prices(forest)
    return None
