"""One large storm's response by the network simplex, in the same terms as the LP."""

import threading
from concurrent.futures import Future, wait
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints
from snpop_core.solve.control import Clock
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.response.cuts import Cuts, ShelterDuals, storm_cut
from snpop_core.solve.response.simplex.forest import DRAWS, FLOW, HEAD, TAIL, Forest
from snpop_core.solve.response.simplex.kernel import Pricing, Storm, optimize, start
from snpop_core.solve.response.simplex.reach import trip_lists, trips_of
from snpop_core.solve.response.simplex.space_prices import space_prices
from snpop_core.solve.results.flows import Amounts, Flows
from snpop_core.solve.thread_turns import releasing_turn

_PIVOTS_PER_CALL = 20_000  # between looks at the clock
_PIVOTS_PER_NODE = 200  # ten times what it takes; past this it is cycling
_SHORTLIST = 12  # trips an origin: with fewer, the lists are drawn more often, and with more, each pivot is slower
_FEW_SHELTERS = 20  # are priced sooner than a turn is handed over
_BARELY_OPEN = 2e-9  # a site that is open by less is rounding error, on which pivots cycle
_lock = threading.Lock()


def _initial_basis(storm: Storm, site_price: Floats, depot_price: Floats) -> tuple[Forest, Pricing]:
    origins = len(storm.origin)
    sites = len(storm.open)
    resources = len(storm.shortage_cost)
    rows = len(storm.depot_stock)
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
        trip_state=np.ones(storm.first_state[-1], np.int8),
        shortlist_trip=np.zeros((origins, _SHORTLIST), np.int32),
        shortlist_site=np.zeros((origins, _SHORTLIST), np.int32),
        shortlist_cost=np.zeros((origins, _SHORTLIST)),
        tier_state=np.ones(len(storm.tier_cost), np.int8),
        source=np.zeros((sites, resources), np.int32),
        unit_cost=np.zeros((sites, resources)),
        sourced_at=np.zeros(sites, np.int64),
        cursor=np.zeros(3, np.int64),
    )
    with releasing_turn():
        start(forest, storm, pricing, site_price, depot_price)
    return forest, pricing


@cache
def _start_compiling() -> Future[None]:
    """Compiles on a thread of its own, so that a solve that waits for it can still be stopped."""
    done: Future[None] = Future()

    def compile_all() -> None:
        one = np.ones(1)
        first = np.arange(2)
        square = np.ones((1, 1))
        trips = trip_lists(square > 0, square)
        storm = Storm(
            evacuees=one,
            penalty=one,
            origin=first[:1],
            rate=one,
            trips=trips,
            first_state=first,
            usable=first[:1],
            site_cost=one,
            open=one,
            first_tier=first,
            tier_spaces=2 * one,
            tier_cost=one,
            tier_lacks=square > 0,
            ship_cost=square[None],
            shortage_cost=one,
            depot_stock=one,
        )
        try:
            forest, pricing = _initial_basis(storm, one, one)
            optimize(forest, storm, pricing, 1e-8, 10)
            space_prices(trips, first[:1], one, np.ones((1, 3)), one, square, square)
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=compile_all, name="snpop-compile", daemon=True).start()
    return done


def wait_for_compiler(clock: Clock) -> None:
    with _lock:
        compiled = _start_compiling()
    while not wait([compiled], 0.1).done:
        clock.check()
    compiled.result()


class _FlowNetwork:
    """A block's only storm as a flow network over its usable shelters and needed resources, and the way back."""

    def __init__(self, block: ScenarioBlock, sites: ShelterState, penalty: Floats, reached: Ints) -> None:
        self.block = block
        network = block.network
        self.usable = usable = reached[(sites.spaces[0, reached] > 0) & (sites.open[reached] > _BARELY_OPEN)]
        self.needed = needed = np.flatnonzero(network.per_evacuee > 0)
        self.need = need = network.per_evacuee[needed]

        spaces = sites.spaces[0, usable][:, None]
        people_supplied = sites.stock[0][np.ix_(usable, needed)] / need  # for how many evacuees
        edges = np.minimum(np.hstack([0 * spaces, np.sort(people_supplied, axis=1), spaces]), spaces)
        self.tier_site, step = np.nonzero(np.diff(edges, axis=1) > 0)
        low = edges[self.tier_site, step]
        high = edges[self.tier_site, step + 1]
        lacks = people_supplied[self.tier_site] <= low[:, None]
        trips = trips_of(network, int(block.roads[0]))[0]
        number = np.full(len(sites.open), -1)
        number[usable] = np.arange(len(usable))
        self.storm = Storm(
            evacuees=np.ascontiguousarray(block.evacuees[0]),
            penalty=np.ascontiguousarray(penalty[0]),
            origin=np.ascontiguousarray(block.origins[0]),
            rate=np.ascontiguousarray(block.rate[0]),
            trips=trips,
            first_state=np.r_[0, np.cumsum(np.diff(trips.first)[block.origins[0]])],
            usable=number,
            site_cost=network.cost_per_evacuee[usable],
            open=sites.open[usable],
            first_tier=np.searchsorted(self.tier_site, np.arange(len(usable) + 1)),
            tier_spaces=high - low,
            tier_cost=-(~lacks @ (need * network.surplus_cost[needed])),
            tier_lacks=np.ascontiguousarray(lacks),
            ship_cost=np.ascontiguousarray((block.ship_cost[0][:, usable][:, :, needed] * need).transpose(1, 2, 0)),
            shortage_cost=network.shortage_cost[needed] * need,
            depot_stock=(block.depot_stock[0][:, needed] / need).T.flatten(),
        )

    def flows(self, forest: Forest, pricing: Pricing) -> Flows:
        storm = self.storm
        origins = len(self.storm.evacuees)
        flow = forest.value[:-1, FLOW]
        tail, head = (forest.arc[:-1, end].astype(np.intp) for end in (TAIL, HEAD))
        trip = (flow > 0) & (head < origins + len(self.usable))
        unsheltered = (flow > 0) & (tail < origins) & (head == forest.root)
        full = np.flatnonzero(pricing.trip_state < 0)  # at their limit, and so outside the basis
        origin = np.searchsorted(storm.first_state, full, "right") - 1
        site = storm.usable[
            storm.trips.other[storm.trips.first[storm.origin[origin]] + full - storm.first_state[origin]]
        ]
        people = np.concatenate([flow[trip], storm.evacuees[origin] * storm.open[site]])
        origin = np.concatenate([tail[trip], origin])
        site = np.concatenate([head[trip] - origins, site])
        return Flows(
            Amounts.nonzero(people, 0 * origin, origin, self.usable[site]),
            self._shipments(forest, tail, flow),
            Amounts.nonzero(flow[unsheltered], 0 * tail[unsheltered], tail[unsheltered]),
        )

    def _shipments(self, forest: Forest, tail: Ints, flow: Floats) -> Amounts:
        first_tier = len(self.storm.evacuees) + len(self.usable)
        depots = self.storm.ship_cost.shape[2]
        slot, resource = np.nonzero((forest.arc[:-1, DRAWS:] >= 0) & ((flow > 0) & (tail < forest.root))[:, None])
        depot = forest.arc[slot, DRAWS + resource] - resource * depots
        site = self.usable[self.tier_site[tail[slot] - first_tier]]
        shipped = np.zeros(self.block.ship_cost.shape)
        np.add.at(shipped[0], (depot, site, self.needed[resource]), flow[slot] * self.need[resource])
        return Amounts.nonzero(shipped[shipped > 0], *np.nonzero(shipped > 0))

    def prices(self, forest: Forest) -> DualValues:
        depot = np.zeros(self.block.depot_stock.shape)
        by_depot = forest.price[:-1].reshape(len(self.needed), len(depot[0])).T
        depot[0][:, self.needed] = np.maximum(by_depot / self.need, 0)
        return DualValues(np.minimum(forest.potential[None, : len(self.storm.evacuees)], self.storm.penalty), depot)


@dataclass(frozen=True)
class _LastCut:
    """With the same prices, a shelter that offers the same has the same duals, so most of the next cut is known."""

    prices: DualValues
    sites: ShelterState
    duals: ShelterDuals
    still_valid: Flags  # J: false where an edit has changed how the shelter is reached


class LargeStorm:
    """A block's only storm, which has evacuees: its response, and its cuts."""

    def __init__(self, block: ScenarioBlock, clock: Clock) -> None:
        wait_for_compiler(clock)
        self.block = block
        in_reach = block.network.in_reach[block.roads[0]][block.origins[0]].any(axis=0)
        self._is_reached = in_reach & (block.available[0] > 0)
        self.last: _LastCut | None = None

    def inherit(self, previous: "LargeStorm", unchanged: Flags) -> None:
        """Take over what was known before an edit, of the shelters that it leaves `unchanged`."""
        if previous.last and unchanged.any():
            self.last = replace(previous.last, still_valid=previous.last.still_valid & unchanged)

    def cut(self, sites: ShelterState, prices: DualValues, *, latest: bool = True) -> tuple[Cuts, Floats]:
        """The highest cut at `sites` from these prices, and the price of a place at each shelter.

        It is kept for the next if the prices are the `latest`.
        """
        block = self.block
        last = self.last
        if last and last.prices.same_as(prices):
            known = last.still_valid & last.sites.same_by_shelter(sites)
            duals = last.duals.only(known)
            latest = True
        else:
            known = np.zeros_like(self._is_reached)
            duals = ShelterDuals.zeros(block.network)
        unknown = np.flatnonzero(self._is_reached & ~known)
        cuts = storm_cut(
            block, sites, prices, duals, unknown, partial(self._price_by_selection, sites, prices, unknown)
        )
        if latest:
            self.last = _LastCut(prices, sites, duals, np.ones_like(known))
        return cuts, duals.price

    def _price_by_selection(
        self, sites: ShelterState, prices: DualValues, shelters: Ints, marginal: Floats, step_end: Floats
    ) -> tuple[Floats, Floats]:
        block = self.block
        network = block.network
        by_site = trips_of(network, int(block.roads[0]))[1]
        origins = np.tile([-np.inf, 0, 0], (len(network.may_use), 1))
        origins[block.origins[0]] = np.column_stack([prices.evacuee[0], block.rate[0], block.evacuees[0]])
        site_cost = network.cost_per_evacuee.copy()
        with releasing_turn() if len(shelters) > _FEW_SHELTERS else nullcontext():
            return space_prices(by_site, shelters, site_cost, origins, sites.open[shelters], marginal, step_end)

    def solve(
        self, sites: ShelterState, penalty: Floats, guess: tuple[Floats, Floats] | None, clock: Clock
    ) -> tuple[Flows, DualValues] | None:
        """`guess` has prices of places [J] and of depots' stock [I, R]. None where the simplex does not finish."""
        flow_network = _FlowNetwork(self.block, sites, penalty, np.flatnonzero(self._is_reached))
        storm = flow_network.storm
        (space_price, depot) = guess or (np.zeros(len(sites.open)), 0 * self.block.depot_stock[0])
        forest, pricing = _initial_basis(
            storm, space_price[flow_network.usable], (depot[:, flow_network.needed] * flow_network.need).T.flatten()
        )
        tolerance = 1e-8 + 1e-13 * max(penalty.max(), storm.shortage_cost.sum())
        for _ in range(1 + _PIVOTS_PER_NODE * forest.root // _PIVOTS_PER_CALL):
            clock.check()
            with releasing_turn():
                is_optimal = optimize(forest, storm, pricing, tolerance, _PIVOTS_PER_CALL)
            if is_optimal:
                return flow_network.flows(forest, pricing), flow_network.prices(forest)
        return None
