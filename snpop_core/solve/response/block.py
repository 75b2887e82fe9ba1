"""The data of a block of scenarios, stacked so that one array operation handles all of them.

The array axes are B scenarios in the block, K origins, J shelters, I depots and R resources. In a block, K covers only
each scenario's origins with evacuees, padded with empty origins to a common length.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints, Network
from snpop_core.solve.results.flows import Amounts, Flows


@dataclass(frozen=True)
class ShelterState:
    """The spaces and stock that the shelters have at a first-stage point, after each storm's damage."""

    open: Floats  # J: the fraction to which each is open, which is z for a candidate site
    spaces: Floats  # B, J
    stock: Floats  # B, J, R

    def same_by_shelter(self, other: "ShelterState") -> Flags:
        """Return whether each shelter [J] has the same opening, spaces and stock in both states."""
        same_places = (self.spaces == other.spaces).all(axis=0)
        same_stock = (self.stock == other.stock).all(axis=(0, 2))
        return (self.open == other.open) & same_places & same_stock


@dataclass(frozen=True)
class DualValues:
    """The dual values (prices) of the constraints that link shelters together.

    They need not be optimal to give a valid cut. It is enough that no depot's price is negative, and that no evacuee's
    price is above the cost of leaving that person unsheltered.
    """

    evacuee: Floats  # B, K: the cost of one more evacuee from an origin
    depot: Floats  # B, I, R: the value of one more unit of stock at a depot

    def same_as(self, other: "DualValues") -> bool:
        return np.array_equal(self.evacuee, other.evacuee) and np.array_equal(self.depot, other.depot)


class ScenarioBlock:
    """The arrays of a few scenarios that are solved together.

    `scenarios` [B] has their rows in the study, and `origins` [B, K] has each origin's row in the study. `rate` [B, K]
    is the cost per evacuee per mile, and `roads` [B] is the road state. `strict` [B] marks the scenarios in which
    everyone must be sheltered. `ship_cost` [B, I, J, R] is the cost to ship one unit. It is infinite if the depot has
    none, if there is no route, or if a shortage costs no more.
    """

    def __init__(self, network: Network, scenarios: Ints) -> None:
        self.network = network
        self.scenarios = scenarios
        evacuees = network.evacuees[scenarios]
        width = max(int((evacuees > 0).sum(axis=1).max()), 1)
        self.origins = np.argsort(evacuees <= 0, axis=1, kind="stable")[:, :width]
        self.evacuees = np.take_along_axis(evacuees, self.origins, axis=1)
        self.available = network.available[scenarios]
        self.depot_stock = network.depot_available[scenarios][:, :, None] * network.depot_stock

        self.rate = network.per_mile * np.take_along_axis(network.travel_factor[scenarios], self.origins, axis=1)
        self.roads = roads = network.road_state[scenarios]
        self.strict = network.strict[scenarios]
        with np.errstate(invalid="ignore"):  # a zero rate times infinite miles gives NaN
            factor = network.ship_factor[scenarios][:, None, None, None]
            cost = factor * network.supply_miles[roads][:, :, :, None] * network.ship_cost
        worthwhile = (self.depot_stock > 0)[:, :, None] & (cost < network.shortage_cost)
        self.ship_cost = np.where(worthwhile, cost, np.inf)  # B, I, J, R

    def cost_of(self, storm: Ints, origin: Ints, site: Ints) -> Floats:
        """Return the cost of one evacuee's trip, or infinity if it is impossible. The indices broadcast."""
        network = self.network
        trip = (self.roads[storm], self.origins[storm, origin], site)
        possible = network.in_reach[trip] & (self.evacuees[storm, origin] > 0) & (self.available[storm, site] > 0)
        with np.errstate(invalid="ignore"):  # a zero rate times infinite miles gives NaN
            return np.where(
                possible, self.rate[storm, origin] * network.miles[trip] + network.cost_per_evacuee[site], np.inf
            )

    @cached_property
    def trip_cost(self) -> Floats:
        """The cost of every trip [B, K, J]. It is computed on demand, as the network simplex rarely needs it."""
        return self.cost_of(*np.indices((*self.origins.shape, len(self.network.capacity)), sparse=True))

    def sites_under(self, point: Floats) -> ShelterState:
        """Return the shelters' spaces and stock at a first-stage point, after each storm's damage."""
        is_open, spaces, stock = self.network.sites_under(point)
        return ShelterState(is_open, self.available * spaces, self.available[:, :, None] * stock)

    def trip_limit(self, sites: ShelterState, storm: Ints, origin: Ints, site: Ints) -> Floats:
        """Return the upper bound on each trip's flow: the origin's evacuees times the shelter's open fraction.

        This bound tightens the relaxation. At a fully open shelter it is redundant and would make the dual values
        degenerate, so infinity is returned there.
        """
        share = sites.open[site]
        return np.where(share < 1, self.evacuees[storm, origin] * share, np.inf)

    @cached_property
    def unlimited_supply_price(self) -> Floats:
        """The value of `supply_price` [B, J, R] when no depot runs out."""
        return np.minimum(self.ship_cost.min(axis=1, initial=np.inf), self.network.shortage_cost)

    def supply_price(self, depot_price: Floats) -> Floats:
        """Return the cost of one more unit at each shelter [B, J, R]: a shipment or a shortage, if cheaper."""
        if not depot_price.any():
            return self.unlimited_supply_price
        delivered = (self.ship_cost + depot_price[:, :, None]).min(axis=1, initial=np.inf)
        return np.minimum(delivered, self.network.shortage_cost)

    def by_storm(self, amounts: Amounts, rate: Floats | None = None) -> Floats:
        """Return each scenario's total of the amounts, each multiplied by its `rate` if one is given."""
        values = amounts.amount if rate is None else amounts.amount * rate[tuple(amounts.index)]
        return np.bincount(amounts.index[0], values, len(self.scenarios)).astype(float)

    def cost(self, sites: ShelterState, flows: Flows, penalty: Floats) -> Floats:
        """Return each scenario's recourse cost Q for these flows. `penalty` [B, K] is per unsheltered person."""
        surplus, shortage = flows.imbalance(sites.stock, self.network.per_evacuee)
        return (
            self.by_storm(Amounts(flows.moved.index, flows.moved.amount * self.cost_of(*flows.moved.index)))
            + self.by_storm(flows.shipped, self.ship_cost)
            + self.by_storm(flows.unsheltered, penalty)
            + (surplus @ self.network.surplus_cost + shortage @ self.network.shortage_cost).sum(axis=1)
        )

    def allows(self, sites: ShelterState, flows: Flows) -> bool:
        """Return whether flows from an earlier point still fit within these shelters' spaces and trip limits."""
        loads = flows.moved.summed(sites.spaces.shape, 0, 2)
        within = flows.moved.amount <= self.trip_limit(sites, *flows.moved.index) * (1 + 1e-12)
        return bool((loads <= sites.spaces * (1 + 1e-12)).all() and within.all())

    def renumbered(self, flows: Flows) -> Flows:
        """Return the flows with scenarios and origins numbered as in the study, not as in the block."""

        def in_study(amounts: Amounts, *, by_origin: bool) -> Amounts:
            index = amounts.index.copy()
            if by_origin:
                index[1] = self.origins[index[0], index[1]]
            index[0] = self.scenarios[index[0]]
            return Amounts(index, amounts.amount)

        return Flows(
            in_study(flows.moved, by_origin=True),
            in_study(flows.shipped, by_origin=False),
            in_study(flows.unsheltered, by_origin=True),
        )
