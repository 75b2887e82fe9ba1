"""What the response LPs of a few storms share: evacuees, and the shelters and trips that have proved useful.

The rest are priced in, so the optimum is that of the whole LP. Each subclass states the supplies in its own way.
"""

from abc import ABC, abstractmethod

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints
from snpop_core.solve.control import Clock
from snpop_core.solve.highs import LinearProgram
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.results.flows import Amounts, Flows

TOLERANCE = 2e-7  # just above HiGHS's own on reduced costs


class Columns:
    """The LP columns of one kind, with the index that each stands for."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.present = np.zeros(shape, bool)
        self.index = np.zeros((len(shape), 0), np.intp)
        self.column = np.zeros(0, np.intp)

    def add(self, index: tuple[Ints, ...], columns: Ints) -> None:
        self.present[index] = True
        self.index = np.hstack([self.index, np.stack(index)])
        self.column = np.concatenate([self.column, columns])

    def follow(self, moved_to: Ints, axis: int, cost: Floats) -> tuple[Flags, Ints]:
        """Renumber the shelters after an edit. Returns which are kept, and the columns of those with no `cost` now."""
        self.index[axis] = moved_to[self.index[axis]]
        kept = self.index[axis] >= 0
        kept[kept] = np.isfinite(cost[tuple(self.index[:, kept])])
        dropped = self.column[~kept]
        self.index = self.index[:, kept]
        self.column = self.column[kept]
        self.present = np.zeros(cost.shape, bool)
        self.present[tuple(self.index)] = True
        return kept, dropped


def least(values: Floats, axis: int, count: int) -> Flags:
    """Marks the `count` least values along an axis, where they are negative."""
    if values.shape[axis] <= count:
        return values < 0
    chosen = np.zeros(values.shape, bool)
    picks = np.argpartition(values, count, axis=axis).take(np.arange(count), axis=axis)
    np.put_along_axis(chosen, picks, True, axis=axis)
    return chosen & (values < 0)


class TripsLP(ABC):
    BUILT_IN = ("per_evacuee", "surplus_cost", "shortage_cost")  # the network's fields that `adapt` cannot change

    def __init__(self, block: ScenarioBlock) -> None:
        self.block = block
        self.lp = LinearProgram()
        self.lp.configure({"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1})  # unscaled; Devex
        people = block.evacuees
        self.origin_row = self.lp.add_rows(people.ravel(), people.ravel()).reshape(people.shape)
        columns = self.lp.add_columns(np.zeros(people.size), 0, np.inf, self.origin_row.reshape(-1, 1))
        self.unsheltered = columns.reshape(people.shape)
        self.loads = Columns(block.available.shape)  # the people in each shelter
        self.trips = Columns(block.trip_cost.shape)
        self.site_row = np.zeros(block.available.shape, np.intp)
        self._sites: ShelterState | None = None
        self._penalty = np.zeros(people.shape)

    @abstractmethod
    def _add_sites(self, sites: ShelterState, storm: Ints, site: Ints) -> None:
        """Their `site_row` and `loads`, and their supplies."""

    @abstractmethod
    def _move_sites(self, sites: ShelterState, old: ShelterState) -> None:
        """Give the shelters that are in the LP their new places and stock."""

    @abstractmethod
    def _adapt_supplies(self, moved_to: Ints, dropped_loads: Ints) -> None: ...

    @abstractmethod
    def _depot_prices(self, dual: Floats) -> Floats: ...

    @abstractmethod
    def _price_in_shipments(self, sites: ShelterState, prices: DualValues, dual: Floats, new_sites: Flags) -> bool:
        """False where none would lower the cost."""

    @abstractmethod
    def _shipped(self, sites: ShelterState, moved: Amounts, values: Floats) -> Amounts: ...

    def adapt(self, block: ScenarioBlock, moved_to: Ints) -> None:
        """Take an edited network's numbers, and keep the basis. `moved_to` has each shelter's new position, or -1."""
        self.block = block
        self.lp.bound_rows(self.origin_row.ravel(), block.evacuees.ravel(), block.evacuees.ravel())
        old_rows = self.site_row[tuple(self.loads.index)]
        kept, dropped_loads = self.loads.follow(moved_to, 1, block.available)
        self.site_row = np.zeros(block.available.shape, np.intp)
        self.site_row[tuple(self.loads.index)] = old_rows[kept]
        _, dropped_trips = self.trips.follow(moved_to, 2, block.trip_cost)
        self.lp.bound_columns(dropped_trips, 0, 0)
        self.lp.cost_columns(self.trips.column, block.trip_cost[tuple(self.trips.index)])
        self._adapt_supplies(moved_to, dropped_loads)
        unknown = np.full((*block.available.shape, len(block.network.per_evacuee)), np.nan)
        self._sites = ShelterState(np.full(unknown.shape[1], np.nan), np.full(unknown.shape[:2], np.nan), unknown)

    def _move_to(self, sites: ShelterState) -> None:
        old = self._sites
        self._sites = sites
        if old is None:
            return
        self._move_sites(sites, old)
        changed = (sites.open != old.open)[self.trips.index[2]]
        self.lp.bound_columns(
            self.trips.column[changed], 0, self.block.trip_limit(sites, *self.trips.index[:, changed])
        )

    def _add_trips(self, sites: ShelterState, wanted: Flags) -> None:
        storm, origin, site = index = np.nonzero(wanted)
        if len(site):
            rows = np.stack([self.origin_row[storm, origin], self.site_row[storm, site]], axis=1)
            limit = self.block.trip_limit(sites, *index)
            self.trips.add(index, self.lp.add_columns(self.block.trip_cost[index], 0, limit, rows))

    def _price_in(self, sites: ShelterState, prices: DualValues, dual: Floats, breadth: int) -> bool:
        """Add the columns that would lower the cost most; False where there are none."""
        reduced = self._reduced_trip_costs(sites, prices, dual)
        more_trips = bool(reduced.min(initial=0) < 0)
        new_sites = np.zeros_like(self.loads.present)
        if more_trips:
            considered = self.loads.present | self._promising_sites(sites, reduced.min(axis=1))
            trips = least(reduced, 2, breadth) | (least(reduced, 1, breadth) & considered[:, None])
            new_sites = trips.any(axis=1) & ~self.loads.present
            if new_sites.any():
                self._add_sites(sites, *np.nonzero(new_sites))
            self._add_trips(sites, trips)
        more_shipments = self._price_in_shipments(sites, prices, dual, new_sites)
        return more_trips or more_shipments

    def _reduced_trip_costs(self, sites: ShelterState, prices: DualValues, dual: Floats) -> Floats:
        """Of the trips that are not in the LP [B, K, J]. A place at an absent shelter costs its first supplies."""
        block = self.block
        network = self.block.network
        unit_price = np.where(sites.stock > 0, -network.surplus_cost, block.supply_price(prices.depot))
        space_price = np.where(self.loads.present, -dual[self.site_row], unit_price @ network.per_evacuee)
        space_price[sites.spaces <= 0] = np.inf
        margin = prices.evacuee - TOLERANCE - 1e-12 * np.abs(prices.evacuee)
        reduced = block.trip_cost + space_price[:, None] - margin[:, :, None]
        reduced[self.trips.present] = 0
        return reduced

    def _promising_sites(self, sites: ShelterState, best: Floats) -> Flags:
        """Absent shelters by their best reduced cost, until they could hold the whole storm."""
        absent = (best < 0) & ~self.loads.present
        order = np.argsort(np.where(absent, best, np.inf), axis=1)
        spaces = np.take_along_axis(sites.spaces * absent, order, axis=1)
        needed = np.cumsum(spaces, axis=1) - spaces < self.block.evacuees.sum(axis=1, keepdims=True)
        promising = np.zeros_like(absent)
        np.put_along_axis(promising, order, needed, axis=1)
        return promising

    def solve(self, sites: ShelterState, penalty: Floats, clock: Clock) -> tuple[Flows, DualValues]:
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
            prices = DualValues(dual[self.origin_row], self._depot_prices(dual))
            if not self.site_row.size or not self._price_in(sites, prices, dual, breadth):
                return self._flows(sites, np.array(solution.col_value)), prices
            breadth += 1

    def _flows(self, sites: ShelterState, values: Floats) -> Flows:
        origins = np.indices(self.unsheltered.shape).reshape(2, -1)
        moved = Amounts.nonzero(values[self.trips.column], *self.trips.index)
        unsheltered = Amounts.nonzero(values[self.unsheltered.ravel()], *origins)
        return Flows(moved, self._shipped(sites, moved, values), unsheltered)
