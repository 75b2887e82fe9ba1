"""The response LP of a few storms, holding only the shelters, trips and shipments that have proved useful.

The rest are priced in, so the optimum is that of the whole LP. Surplus is the slack of each balance
row, and its cost is moved onto the row's other terms.
"""

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints
from snpop_core.solve.control import Clock
from snpop_core.solve.highs import Program
from snpop_core.solve.response.block import Prices, ScenarioBlock, ShelterState
from snpop_core.solve.results.flows import Amounts, Flows

_TOLERANCE = 2e-7  # just above HiGHS's own on reduced costs


class _Columns:
    """The LP columns of one kind, with the index that each stands for."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.present = np.zeros(shape, bool)
        self.index = np.zeros((len(shape), 0), np.intp)
        self.column = np.zeros(0, np.intp)

    def add(self, index: tuple[Ints, ...], columns: Ints) -> None:
        self.present[index] = True
        self.index = np.hstack([self.index, np.stack(index)])
        self.column = np.concatenate([self.column, columns])

    def keep(self, kept: Flags, shape: tuple[int, ...]) -> None:
        self.index, self.column, self.present = self.index[:, kept], self.column[kept], np.zeros(shape, bool)
        self.present[tuple(self.index)] = True


def _least(values: Floats, axis: int, count: int) -> Flags:
    """Marks the `count` least values along an axis, where they are negative."""
    if values.shape[axis] <= count:
        return values < 0
    chosen = np.zeros(values.shape, bool)
    picks = np.argpartition(values, count, axis=axis).take(np.arange(count), axis=axis)
    np.put_along_axis(chosen, picks, True, axis=axis)
    return chosen & (values < 0)


class ResponseLP:
    BUILT_IN = ("per_evacuee", "surplus_cost", "shortage_cost")  # the network's fields that `adapt` cannot change

    def __init__(self, block: ScenarioBlock) -> None:
        self.block = block
        self.lp = Program()
        self.lp.configure({"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1})  # unscaled; Devex
        people = block.evacuees
        stock = block.depot_stock
        self.origin_row = self.lp.add_rows(people.ravel(), people.ravel()).reshape(people.shape)
        self.depot_row = self.lp.add_rows(np.full(stock.size, -np.inf), stock.ravel()).reshape(stock.shape)
        columns = self.lp.add_columns(np.zeros(people.size), 0, np.inf, self.origin_row.reshape(-1, 1))
        self.unsheltered = columns.reshape(people.shape)
        self.loads = _Columns(block.available.shape)
        self.trips = _Columns(block.trip_cost.shape)
        self.shipments = _Columns(block.ship_cost.shape)
        self.site_row = np.zeros(block.available.shape, np.intp)  # its balance rows follow it
        self._balance = 1 + np.arange(stock.shape[2])
        self._sites: ShelterState | None = None
        self._penalty = np.zeros(people.shape)

    def adapt(self, block: ScenarioBlock, moved_to: Ints) -> None:
        """Take an edited network's numbers, and keep the basis. `moved_to` has each shelter's new position, or -1."""
        old_rows = self.site_row[tuple(self.loads.index)]
        self.block = block
        lp = self.lp
        lp.bound_rows(self.origin_row.ravel(), block.evacuees.ravel(), block.evacuees.ravel())
        lp.bound_rows(self.depot_row.ravel(), -np.inf, block.depot_stock.ravel())
        for columns, axis, cost in (
            (self.loads, 1, block.available),
            (self.trips, 2, block.trip_cost),
            (self.shipments, 2, block.ship_cost),
        ):
            columns.index[axis] = moved_to[columns.index[axis]]
            kept = columns.index[axis] >= 0
            kept[kept] = np.isfinite(cost[tuple(columns.index[:, kept])])
            lp.bound_columns(columns.column[~kept], 0, 0)
            if columns is self.loads:
                self.site_row = np.zeros(cost.shape, np.intp)
                self.site_row[tuple(columns.index[:, kept])] = old_rows[kept]
            columns.keep(kept, cost.shape)
        lp.cost_columns(self.trips.column, block.trip_cost[tuple(self.trips.index)])
        lp.cost_columns(self.shipments.column, self._shipment_cost(tuple(self.shipments.index)))
        unknown = np.full((*block.available.shape, len(self._balance)), np.nan)
        self._sites = ShelterState(np.full(unknown.shape[1], np.nan), np.full(unknown.shape[:2], np.nan), unknown)

    def _move_to(self, sites: ShelterState) -> None:
        old = self._sites
        self._sites = sites
        if old is None:
            return
        storm, site = self.loads.index
        changed = (sites.places != old.places)[storm, site]
        self.lp.bound_columns(self.loads.column[changed], 0, sites.places[storm, site][changed])
        storm, site, resource = np.nonzero((sites.stock != old.stock) & self.loads.present[:, :, None])
        self.lp.bound_rows(self.site_row[storm, site] + 1 + resource, -sites.stock[storm, site, resource], np.inf)
        changed = (sites.open != old.open)[self.trips.index[2]]
        self.lp.bound_columns(
            self.trips.column[changed], 0, self.block.trip_limit(sites, *self.trips.index[:, changed])
        )

    def _add_sites(self, sites: ShelterState, wanted: Flags) -> None:
        storm, site = np.nonzero(wanted)
        if not len(site):
            return
        network = self.block.network
        lower = np.hstack([np.zeros((len(site), 1)), -sites.stock[storm, site]])
        upper = np.full(lower.shape, np.inf)
        upper[:, 0] = 0
        rows = self.lp.add_rows(lower.ravel(), upper.ravel()).reshape(lower.shape)
        self.site_row[storm, site] = rows[:, 0]
        cost = np.full(len(site), -(network.per_evacuee @ network.surplus_cost))
        entries = -np.concatenate([[1.0], network.per_evacuee])
        self.loads.add((storm, site), self.lp.add_columns(cost, 0, sites.places[storm, site], rows, entries))
        shortage = np.tile(network.shortage_cost + network.surplus_cost, len(site))
        self.lp.add_columns(shortage, 0, np.inf, rows[:, 1:].reshape(-1, 1))

    def _add_trips(self, sites: ShelterState, wanted: Flags) -> None:
        storm, origin, site = index = np.nonzero(wanted)
        if len(site):
            rows = np.stack([self.origin_row[storm, origin], self.site_row[storm, site]], axis=1)
            limit = self.block.trip_limit(sites, *index)
            self.trips.add(index, self.lp.add_columns(self.block.trip_cost[index], 0, limit, rows))

    def _add_shipments(self, wanted: Flags) -> None:
        storm, depot, site, resource = index = np.nonzero(wanted)
        if len(site):
            rows = np.stack([self.depot_row[storm, depot, resource], self.site_row[storm, site] + 1 + resource], axis=1)
            self.shipments.add(index, self.lp.add_columns(self._shipment_cost(index), 0, np.inf, rows))

    def _shipment_cost(self, index: tuple[Ints, ...]) -> Floats:
        return self.block.ship_cost[index] + self.block.network.surplus_cost[index[3]]

    def _price_in(self, sites: ShelterState, prices: Prices, dual: Floats, breadth: int) -> bool:
        """Add the columns that would lower the cost most; False where there are none."""
        reduced = self._reduced_trip_costs(sites, prices, dual)
        more_trips = bool(reduced.min(initial=0) < 0)
        new_sites = np.zeros_like(self.loads.present)
        if more_trips:
            considered = self.loads.present | self._promising_sites(sites, reduced.min(axis=1))
            trips = _least(reduced, 2, breadth) | (_least(reduced, 1, breadth) & considered[:, None])
            new_sites = trips.any(axis=1) & ~self.loads.present
            self._add_sites(sites, new_sites)
            self._add_trips(sites, trips)
        more_shipments = self._price_in_shipments(sites, prices, dual, new_sites)
        return more_trips or more_shipments

    def _reduced_trip_costs(self, sites: ShelterState, prices: Prices, dual: Floats) -> Floats:
        """Of the trips that are not in the LP [B, K, J]. A place at an absent shelter costs its first supplies."""
        block = self.block
        network = self.block.network
        unit_price = np.where(sites.stock > 0, -network.surplus_cost, block.supply_price(prices.depot))
        place_price = np.where(self.loads.present, -dual[self.site_row], unit_price @ network.per_evacuee)
        place_price[sites.places <= 0] = np.inf
        margin = prices.evacuee - _TOLERANCE - 1e-12 * np.abs(prices.evacuee)
        reduced = block.trip_cost + place_price[:, None] - margin[:, :, None]
        reduced[self.trips.present] = 0
        return reduced

    def _promising_sites(self, sites: ShelterState, best: Floats) -> Flags:
        """Absent shelters by their best reduced cost, until they could hold the whole storm."""
        absent = (best < 0) & ~self.loads.present
        order = np.argsort(np.where(absent, best, np.inf), axis=1)
        places = np.take_along_axis(sites.places * absent, order, axis=1)
        needed = np.cumsum(places, axis=1) - places < self.block.evacuees.sum(axis=1, keepdims=True)
        promising = np.zeros_like(absent)
        np.put_along_axis(promising, order, needed, axis=1)
        return promising

    def _price_in_shipments(self, sites: ShelterState, prices: Prices, dual: Floats, new_sites: Flags) -> bool:
        """Add each shelter's best shipment of each resource, where one pays."""
        block = self.block
        network = self.block.network
        if not block.ship_cost.size:
            return False
        priced = self.loads.present & ~new_sites
        worth = np.zeros(sites.stock.shape)
        worth[priced] = dual[self.site_row[priced][:, None] + self._balance] - network.surplus_cost
        worth[new_sites] = network.shortage_cost
        worth[sites.places <= 0] = 0
        reduced = block.ship_cost + prices.depot[:, :, None] - worth[:, None] + _TOLERANCE
        reduced[self.shipments.present] = 0
        if reduced.min() >= 0:
            return False
        self._add_shipments(_least(reduced, 1, 1))
        return True

    def solve(self, sites: ShelterState, penalty: Floats, clock: Clock) -> tuple[Flows, Prices]:
        """The least-cost flows, with storms and origins numbered as in the block, and their prices."""
        if not np.array_equal(penalty, self._penalty):
            self._penalty = penalty.copy()
            self.lp.cost_columns(self.unsheltered.ravel(), penalty.ravel())
        self._move_to(sites)
        breadth = 2  # trips added for each origin and shelter; more each round, so that rounds stay few
        while True:
            self.lp.solve(clock)
            solution = self.lp.highs.getSolution()
            dual = np.array(solution.row_dual)
            prices = Prices(dual[self.origin_row], np.maximum(-dual[self.depot_row], 0))
            if not self.site_row.size or not self._price_in(sites, prices, dual, breadth):
                return self._flows(np.array(solution.col_value)), prices
            breadth += 1

    def _flows(self, values: Floats) -> Flows:
        origins = np.indices(self.unsheltered.shape).reshape(2, -1)
        return Flows(
            Amounts.nonzero(values[self.trips.column], *self.trips.index),
            Amounts.nonzero(values[self.shipments.column], *self.shipments.index),
            Amounts.nonzero(values[self.unsheltered.ravel()], *origins),
        )
