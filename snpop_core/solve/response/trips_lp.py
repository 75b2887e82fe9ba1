"""The base class of the two subproblem LPs, which handles evacuees' trips by column generation.

The LP holds only the shelters and trips that have been useful so far. Others are added ("priced in") when their reduced
cost is negative, so the optimum is that of the full LP. Each subclass models supplies in its own way.

The array axes are B scenarios in the block, K origins, J shelters, I depots and R resources.
"""

from abc import ABC, abstractmethod

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints
from snpop_core.solve.control import Clock
from snpop_core.solve.highs import LinearProgram
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.results.flows import Amounts, Flows

TOLERANCE = 2e-7  # just above HiGHS's own tolerance for reduced costs


class Columns:
    """The LP columns of one kind of variable, such as trips.

    `present` marks the variables that are in the LP. Variable n has the coordinates `index[:, n]`, and is the LP's
    column `column[n]`.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.present = np.zeros(shape, bool)
        self.index = np.zeros((len(shape), 0), np.intp)
        self.column = np.zeros(0, np.intp)

    def add(self, index: tuple[Ints, ...], columns: Ints) -> None:
        self.present[index] = True
        self.index = np.hstack([self.index, np.stack(index)])
        self.column = np.concatenate([self.column, columns])

    def renumber_shelters(self, moved_to: Ints, axis: int, cost: Floats) -> tuple[Flags, Ints]:
        """Renumber the shelters on `axis` after an edit, and drop the variables that are no longer possible.

        A variable is dropped if its shelter was deleted or its entry in `cost` is infinite. Return a mask of the
        variables that are kept, and the LP columns of those that are dropped.
        """
        self.index[axis] = moved_to[self.index[axis]]
        kept = self.index[axis] >= 0
        kept[kept] = np.isfinite(cost[tuple(self.index[:, kept])])
        dropped = self.column[~kept]
        self.index = self.index[:, kept]
        self.column = self.column[kept]
        self.present = np.zeros(cost.shape, bool)
        self.present[tuple(self.index)] = True
        return kept, dropped


def lowest_negative(values: Floats, axis: int, count: int) -> Flags:
    """Return a mask of the `count` lowest values along an axis, leaving out any that are not negative."""
    if values.shape[axis] <= count:
        return values < 0
    chosen = np.zeros(values.shape, bool)
    picks = np.argpartition(values, count, axis=axis).take(np.arange(count), axis=axis)
    np.put_along_axis(chosen, picks, True, axis=axis)
    return chosen & (values < 0)


class TripsLP(ABC):
    """One LP for a block of scenarios, which is re-solved from its last basis at each first-stage point.

    Each origin has a row (`origin_row`) that sets its trips plus its unsheltered people equal to its evacuees. Each
    shelter in the LP has a row (`site_row`) that sets its arrivals equal to its occupancy (`loads`).
    """

    # An edit to one of these fields of the network needs a new LP, because `adapt` cannot change them.
    BUILT_IN = ("per_evacuee", "surplus_cost", "shortage_cost")

    def __init__(self, block: ScenarioBlock) -> None:
        self.block = block
        self.lp = LinearProgram()
        # Turn off scaling, and use Devex pricing.
        self.lp.configure({"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1})
        people = block.evacuees
        self.origin_row = self.lp.add_rows(people.ravel(), people.ravel()).reshape(people.shape)
        columns = self.lp.add_columns(np.zeros(people.size), 0, np.inf, self.origin_row.reshape(-1, 1))
        self.unsheltered = columns.reshape(people.shape)
        self.loads = Columns(block.available.shape)  # each shelter's occupancy
        self.trips = Columns(block.trip_cost.shape)
        self.site_row = np.zeros(block.available.shape, np.intp)
        self._sites: ShelterState | None = None
        self._penalty = np.zeros(people.shape)

    @abstractmethod
    def _add_sites(self, sites: ShelterState, storm: Ints, site: Ints) -> None:
        """Add these shelters to the LP: their `site_row`, their `loads` columns, and their supplies."""

    @abstractmethod
    def _move_sites(self, sites: ShelterState, old: ShelterState) -> None:
        """Update the spaces and stock of the shelters that are already in the LP."""

    @abstractmethod
    def _adapt_supplies(self, moved_to: Ints, dropped_loads: Ints) -> None:
        """Update the supplies after an edit, and fix the `dropped_loads` columns of deleted shelters at zero."""

    @abstractmethod
    def _depot_prices(self, dual: Floats) -> Floats:
        """Return the dual values of depot stock [B, I, R], given the dual values of all rows."""

    @abstractmethod
    def _price_in_shipments(self, sites: ShelterState, prices: DualValues, dual: Floats, new_sites: Flags) -> bool:
        """Add shipments that would lower the cost, and return whether there were any."""

    @abstractmethod
    def _shipped(self, sites: ShelterState, evacuee_flows: Amounts, values: Floats) -> Amounts:
        """Return the shipments, given the evacuees' trips and the values of all columns."""

    def adapt(self, block: ScenarioBlock, moved_to: Ints) -> None:
        """Switch to an edited network and keep the basis. `moved_to` has each shelter's new position, or -1."""
        self.block = block
        self.lp.bound_rows(self.origin_row.ravel(), block.evacuees.ravel(), block.evacuees.ravel())
        old_rows = self.site_row[tuple(self.loads.index)]
        kept, dropped_loads = self.loads.renumber_shelters(moved_to, 1, block.available)
        self.site_row = np.zeros(block.available.shape, np.intp)
        self.site_row[tuple(self.loads.index)] = old_rows[kept]
        _, dropped_trips = self.trips.renumber_shelters(moved_to, 2, block.trip_cost)
        self.lp.bound_columns(dropped_trips, 0, 0)
        self.lp.cost_columns(self.trips.column, block.trip_cost[tuple(self.trips.index)])
        self._adapt_supplies(moved_to, dropped_loads)
        # NaN differs from every value, so the next solve updates every shelter.
        unknown = np.full((*block.available.shape, len(block.network.per_evacuee)), np.nan)
        self._sites = ShelterState(np.full(unknown.shape[1], np.nan), np.full(unknown.shape[:2], np.nan), unknown)

    def _update_sites(self, sites: ShelterState) -> None:
        """Change the LP's bounds to those of a new first-stage point."""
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

    def _price_in(self, sites: ShelterState, prices: DualValues, dual: Floats, trips_to_add: int) -> bool:
        """Add the columns with the most negative reduced costs, and return whether there were any."""
        reduced = self._reduced_trip_costs(sites, prices, dual)
        more_trips = bool(reduced.min(initial=0) < 0)
        new_sites = np.zeros_like(self.loads.present)
        if more_trips:
            considered = self.loads.present | self._promising_sites(sites, reduced.min(axis=1))
            trips = lowest_negative(reduced, 2, trips_to_add) | (
                lowest_negative(reduced, 1, trips_to_add) & considered[:, None]
            )
            new_sites = trips.any(axis=1) & ~self.loads.present
            if new_sites.any():
                self._add_sites(sites, *np.nonzero(new_sites))
            self._add_trips(sites, trips)
        more_shipments = self._price_in_shipments(sites, prices, dual, new_sites)
        return more_trips or more_shipments

    def _reduced_trip_costs(self, sites: ShelterState, prices: DualValues, dual: Floats) -> Floats:
        """Return the reduced costs [B, K, J] of the trips that are not in the LP, and 0 for the rest.

        A shelter that is not in the LP has no dual value, so a space there is priced at the supply cost of its first
        evacuee.
        """
        block = self.block
        network = self.block.network
        unit_price = np.where(sites.stock > 0, -network.surplus_cost, block.supply_price(prices.depot))
        space_price = np.where(self.loads.present, -dual[self.site_row], unit_price @ network.per_evacuee)
        space_price[sites.spaces <= 0] = np.inf
        break_even = prices.evacuee - TOLERANCE - 1e-12 * np.abs(prices.evacuee)
        reduced = block.trip_cost + space_price[:, None] - break_even[:, :, None]
        reduced[self.trips.present] = 0
        return reduced

    def _promising_sites(self, sites: ShelterState, best_reduced_cost: Floats) -> Flags:
        """Choose shelters to add to the LP, best reduced cost first, until they could hold every evacuee."""
        absent = (best_reduced_cost < 0) & ~self.loads.present
        order = np.argsort(np.where(absent, best_reduced_cost, np.inf), axis=1)
        spaces = np.take_along_axis(sites.spaces * absent, order, axis=1)
        needed = np.cumsum(spaces, axis=1) - spaces < self.block.evacuees.sum(axis=1, keepdims=True)
        promising = np.zeros_like(absent)
        np.put_along_axis(promising, order, needed, axis=1)
        return promising

    def solve(self, sites: ShelterState, penalty: Floats, clock: Clock) -> tuple[Flows, DualValues]:
        """Return the lowest-cost flows and their dual values, with scenarios and origins numbered as in the block.

        `penalty` [B, K] is the cost of one unsheltered person.
        """
        if not np.array_equal(penalty, self._penalty):
            self._penalty = penalty.copy()
            self.lp.cost_columns(self.unsheltered.ravel(), penalty.ravel())
        self._update_sites(sites)
        trips_to_add = 2  # per origin and per shelter; it grows each round, which keeps the number of rounds small
        while True:
            self.lp.solve(clock)
            solution = self.lp.highs.getSolution()
            dual = np.array(solution.row_dual)
            prices = DualValues(dual[self.origin_row], self._depot_prices(dual))
            if not self.site_row.size or not self._price_in(sites, prices, dual, trips_to_add):
                return self._flows(sites, np.array(solution.col_value)), prices
            trips_to_add += 1

    def _flows(self, sites: ShelterState, values: Floats) -> Flows:
        origins = np.indices(self.unsheltered.shape).reshape(2, -1)
        evacuee_flows = Amounts.nonzero(values[self.trips.column], *self.trips.index)
        unsheltered = Amounts.nonzero(values[self.unsheltered.ravel()], *origins)
        return Flows(evacuee_flows, self._shipped(sites, evacuee_flows, values), unsheltered)
