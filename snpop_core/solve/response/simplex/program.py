"""Solve a large storm's subproblem with the network simplex, and return the same flows and dual values as the LP.

This file converts between a scenario block and the arrays of kernel.py. The array axes are J shelters, I depots and R
resources. A block here has exactly one scenario, so its arrays are indexed with [0].
"""

import threading
from concurrent.futures import Future, wait
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints
from snpop_core.solve.control import Clock
from snpop_core.solve.python_lock import releasing_turn
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.response.cuts import Cuts, ShelterDuals, storm_cut
from snpop_core.solve.response.simplex.forest import DRAWS, FLOW, HEAD, TAIL, Forest
from snpop_core.solve.response.simplex.kernel import Pricing, Storm, optimize, start
from snpop_core.solve.response.simplex.reach import trip_lists, trips_of
from snpop_core.solve.response.simplex.space_prices import space_prices
from snpop_core.solve.results.flows import Amounts, Flows

_PIVOTS_PER_CALL = 20_000  # between checks of the clock
_PIVOTS_PER_NODE = 200  # ten times the usual number; any more means that the simplex is cycling
_SHORTLIST = 12  # Trips per origin. Shorter lists must be rebuilt more often, and longer ones make each pivot slower.
_FEW_SHELTERS = 20  # pricing this few takes less time than handing the turn to another thread
_BARELY_OPEN = 2e-9  # a site that is open by less than this is rounding error, and can make the pivots cycle
_lock = threading.Lock()


def _initial_basis(storm: Storm, site_price: Floats, depot_price: Floats) -> tuple[Forest, Pricing]:
    """Allocate the simplex's arrays, and build an initial basis from estimated dual values."""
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
    """Compile the simplex by solving a tiny problem, and return a future that completes when that is done.

    It runs on a separate thread, so that a solve that is waiting for it can still be canceled.
    """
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
    """Wait until the simplex is compiled. Raises Stopped if the clock runs out or is canceled first."""
    with _lock:
        compiled = _start_compiling()
    while not wait([compiled], 0.1).done:
        clock.check()
    compiled.result()


class _FlowNetwork:
    """A block's only storm as a flow network (`storm`), with methods that convert a solved basis back.

    The network includes only the `usable` shelters and the `needed` resources.
    """

    def __init__(self, block: ScenarioBlock, sites: ShelterState, penalty: Floats, reached: Ints) -> None:
        self.block = block
        network = block.network
        self.usable = usable = reached[(sites.spaces[0, reached] > 0) & (sites.open[reached] > _BARELY_OPEN)]
        self.needed = needed = np.flatnonzero(network.per_evacuee > 0)
        self.per_evacuee = per_evacuee = network.per_evacuee[needed]

        spaces = sites.spaces[0, usable][:, None]
        # how many evacuees each stock is enough for
        people_supplied = sites.stock[0][np.ix_(usable, needed)] / per_evacuee
        # Divide each shelter's spaces into tiers, at the occupancies where a resource runs out.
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
            tier_cost=-(~lacks @ (per_evacuee * network.surplus_cost[needed])),
            tier_lacks=np.ascontiguousarray(lacks),
            ship_cost=np.ascontiguousarray(
                (block.ship_cost[0][:, usable][:, :, needed] * per_evacuee).transpose(1, 2, 0)
            ),
            shortage_cost=network.shortage_cost[needed] * per_evacuee,
            depot_stock=(block.depot_stock[0][:, needed] / per_evacuee).T.flatten(),
        )

    def flows(self, forest: Forest, pricing: Pricing) -> Flows:
        """Return the trips, shipments and unsheltered people of a solved basis."""
        storm = self.storm
        origins = len(self.storm.evacuees)
        flow = forest.value[:-1, FLOW]
        tail, head = (forest.arc[:-1, end].astype(np.intp) for end in (TAIL, HEAD))
        trip = (flow > 0) & (head < origins + len(self.usable))
        unsheltered = (flow > 0) & (tail < origins) & (head == forest.root)
        full = np.flatnonzero(pricing.trip_state < 0)  # nonbasic trips at their upper bound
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
        np.add.at(shipped[0], (depot, site, self.needed[resource]), flow[slot] * self.per_evacuee[resource])
        return Amounts.nonzero(shipped[shipped > 0], *np.nonzero(shipped > 0))

    def prices(self, forest: Forest) -> DualValues:
        """Return the dual values of a solved basis, with depot stock converted back to each resource's own unit."""
        depot = np.zeros(self.block.depot_stock.shape)
        by_depot = forest.price[:-1].reshape(len(self.needed), len(depot[0])).T
        depot[0][:, self.needed] = np.maximum(by_depot / self.per_evacuee, 0)
        return DualValues(np.minimum(forest.potential[None, : len(self.storm.evacuees)], self.storm.penalty), depot)


@dataclass(frozen=True)
class _LastCut:
    """The inputs and results of the last cut.

    If the dual values are the same, a shelter with the same spaces and stock has the same terms in the next cut, so
    only the shelters that changed need to be solved again.
    """

    prices: DualValues
    sites: ShelterState
    duals: ShelterDuals
    still_valid: Flags  # J: False if an edit has changed the shelter's trips or shipments


class LargeStorm:
    """The network simplex solver for a block that has one storm with evacuees. It also builds that storm's cuts."""

    def __init__(self, block: ScenarioBlock, clock: Clock) -> None:
        wait_for_compiler(clock)
        self.block = block
        in_reach = block.network.in_reach[block.roads[0]][block.origins[0]].any(axis=0)
        self._is_reached = in_reach & (block.available[0] > 0)
        self.last: _LastCut | None = None

    def inherit(self, previous: "LargeStorm", unchanged: Flags) -> None:
        """Take over the last cut from before an edit, for the shelters that the edit left `unchanged`."""
        if previous.last and unchanged.any():
            self.last = replace(previous.last, still_valid=previous.last.still_valid & unchanged)

    def cut(self, sites: ShelterState, prices: DualValues, *, latest: bool = True) -> tuple[Cuts, Floats]:
        """Return the strongest cut at `sites` for these dual values, and the price of a space at each shelter.

        If these are the `latest` dual values, the shelters' terms are saved to speed up the next cut.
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
        """Act as the `SpacePricer` of cuts.py for these shelters, using the compiled `space_prices`."""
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
        """Return the optimal flows and their dual values, or None if the simplex exceeds its pivot limit.

        `guess` has estimated dual values of spaces [J] and of depot stock [I, R], from which the initial basis is
        built.
        """
        flow_network = _FlowNetwork(self.block, sites, penalty, np.flatnonzero(self._is_reached))
        storm = flow_network.storm
        (space_price, depot) = guess or (np.zeros(len(sites.open)), 0 * self.block.depot_stock[0])
        forest, pricing = _initial_basis(
            storm,
            space_price[flow_network.usable],
            (depot[:, flow_network.needed] * flow_network.per_evacuee).T.flatten(),
        )
        tolerance = 1e-8 + 1e-13 * max(penalty.max(), storm.shortage_cost.sum())
        for _ in range(1 + _PIVOTS_PER_NODE * forest.root // _PIVOTS_PER_CALL):
            clock.check()
            with releasing_turn():
                is_optimal = optimize(forest, storm, pricing, tolerance, _PIVOTS_PER_CALL)
            if is_optimal:
                return flow_network.flows(forest, pricing), flow_network.prices(forest)
        return None
