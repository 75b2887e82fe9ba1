"""The full subproblem LP, with a row for each depot's stock and for each shelter's balance of each resource.

Surplus has no column of its own. It is the slack of the balance row, so its cost is substituted into the costs of that
row's other columns: shipments, shortage and occupancy.
"""

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.response.trips_lp import TOLERANCE, Columns, TripsLP, lowest_negative
from snpop_core.solve.results.flows import Amounts


class ResponseLP(TripsLP):
    """The subproblem LP with depot limits. `TripsLP` documents the methods that it implements."""

    def __init__(self, block: ScenarioBlock) -> None:
        super().__init__(block)
        stock = block.depot_stock
        self.depot_row = self.lp.add_rows(np.full(stock.size, -np.inf), stock.ravel()).reshape(stock.shape)
        self.shipments = Columns(block.ship_cost.shape)
        # The offsets of a shelter's balance rows, which come right after its `site_row`.
        self._balance = 1 + np.arange(stock.shape[2])

    def _adapt_supplies(self, moved_to: Ints, dropped_loads: Ints) -> None:
        self.lp.bound_rows(self.depot_row.ravel(), -np.inf, self.block.depot_stock.ravel())
        _, dropped_shipments = self.shipments.renumber_shelters(moved_to, 2, self.block.ship_cost)
        self.lp.bound_columns(dropped_loads, 0, 0)
        self.lp.bound_columns(dropped_shipments, 0, 0)
        self.lp.cost_columns(self.shipments.column, self._shipment_cost(tuple(self.shipments.index)))

    def _move_sites(self, sites: ShelterState, old: ShelterState) -> None:
        storm, site = self.loads.index
        changed = (sites.spaces != old.spaces)[storm, site]
        self.lp.bound_columns(self.loads.column[changed], 0, sites.spaces[storm, site][changed])
        storm, site, resource = np.nonzero((sites.stock != old.stock) & self.loads.present[:, :, None])
        self.lp.bound_rows(self.site_row[storm, site] + 1 + resource, -sites.stock[storm, site, resource], np.inf)

    def _add_sites(self, sites: ShelterState, storm: Ints, site: Ints) -> None:
        network = self.block.network
        lower = np.hstack([np.zeros((len(site), 1)), -sites.stock[storm, site]])
        upper = np.full(lower.shape, np.inf)
        upper[:, 0] = 0
        rows = self.lp.add_rows(lower.ravel(), upper.ravel()).reshape(lower.shape)
        self.site_row[storm, site] = rows[:, 0]
        cost = np.full(len(site), -(network.per_evacuee @ network.surplus_cost))
        entries = -np.concatenate([[1.0], network.per_evacuee])
        self.loads.add((storm, site), self.lp.add_columns(cost, 0, sites.spaces[storm, site], rows, entries))
        shortage = np.tile(network.shortage_cost + network.surplus_cost, len(site))
        self.lp.add_columns(shortage, 0, np.inf, rows[:, 1:].reshape(-1, 1))

    def _add_shipments(self, wanted: Flags) -> None:
        storm, depot, site, resource = index = np.nonzero(wanted)
        if len(site):
            rows = np.stack([self.depot_row[storm, depot, resource], self.site_row[storm, site] + 1 + resource], axis=1)
            self.shipments.add(index, self.lp.add_columns(self._shipment_cost(index), 0, np.inf, rows))

    def _shipment_cost(self, index: tuple[Ints, ...]) -> Floats:
        """Return the LP cost of shipments (scenario, depot, shelter, resource), with the surplus cost added."""
        return self.block.ship_cost[index] + self.block.network.surplus_cost[index[3]]

    def _depot_prices(self, dual: Floats) -> Floats:
        return np.maximum(-dual[self.depot_row], 0)

    def _price_in_shipments(self, sites: ShelterState, prices: DualValues, dual: Floats, new_sites: Flags) -> bool:
        """Add each shelter's best shipment of each resource, if its reduced cost is negative."""
        block = self.block
        network = self.block.network
        if not block.ship_cost.size:
            return False
        priced = self.loads.present & ~new_sites
        unit_value = np.zeros(sites.stock.shape)
        unit_value[priced] = dual[self.site_row[priced][:, None] + self._balance] - network.surplus_cost
        unit_value[new_sites] = network.shortage_cost
        unit_value[sites.spaces <= 0] = 0
        reduced = block.ship_cost + prices.depot[:, :, None] - unit_value[:, None] + TOLERANCE
        reduced[self.shipments.present] = 0
        if reduced.min() >= 0:
            return False
        self._add_shipments(lowest_negative(reduced, 1, 1))
        return True

    def _shipped(self, sites: ShelterState, evacuee_flows: Amounts, values: Floats) -> Amounts:
        return Amounts.nonzero(values[self.shipments.column], *self.shipments.index)
