"""A smaller subproblem LP that is exact as long as no depot runs out of stock.

With unlimited depots, each shelter gets each resource from its cheapest depot. The supply costs can then be folded into
the shelter's marginal cost per evacuee, which leaves a transportation problem. With five resources, a shelter needs one
row instead of six. The marginal cost rises in steps as the shelter's own stock runs out (steps.py), and each step is
one column.
"""

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.response.supply_cost_steps import cost_steps
from snpop_core.solve.response.trips_lp import TripsLP
from snpop_core.solve.results.flows import Amounts, Flows


def fits_the_depots(block: ScenarioBlock, flows: Flows) -> bool:
    """Return whether the shipments fit the depots' stock. If so, the folded LP's optimum is the true optimum."""
    return bool((flows.shipped.summed(block.depot_stock.shape, 0, 1, 3) <= block.depot_stock).all())


class FoldedLP(TripsLP):
    """The subproblem LP without depot limits. `TripsLP` documents the methods that it implements."""

    def __init__(self, block: ScenarioBlock) -> None:
        super().__init__(block)
        # `loads` records only a shelter's first column. These are the offsets of all its step columns.
        self._steps = np.arange(len(block.network.per_evacuee) + 1)

    def _costs_and_widths(self, sites: ShelterState, storm: Ints, site: Ints) -> tuple[Floats, Floats]:
        """Return the cost per evacuee and the number of spaces of each step of these shelters, flattened."""
        supply_price = self.block.unlimited_supply_price[storm, site]
        steps = cost_steps(self.block.network, sites.spaces[storm, site], sites.stock[storm, site], supply_price)
        return steps.marginal.ravel(), np.diff(steps.end, axis=1, prepend=0).ravel()

    def _add_sites(self, sites: ShelterState, storm: Ints, site: Ints) -> None:
        rows = self.lp.add_rows(np.zeros(len(site)), 0)
        self.site_row[storm, site] = rows
        costs, widths = self._costs_and_widths(sites, storm, site)
        columns = self.lp.add_columns(costs, 0, widths, rows.repeat(len(self._steps))[:, None], -1.0)
        self.loads.add((storm, site), columns[:: len(self._steps)])

    def _move_sites(self, sites: ShelterState, old: ShelterState) -> None:
        differs = (sites.spaces != old.spaces) | (sites.stock != old.stock).any(axis=2)
        changed = differs[tuple(self.loads.index)]
        columns = (self.loads.column[changed, None] + self._steps).ravel()
        costs, widths = self._costs_and_widths(sites, *self.loads.index[:, changed])
        self.lp.cost_columns(columns, costs)
        self.lp.bound_columns(columns, 0, widths)

    def _adapt_supplies(self, moved_to: Ints, dropped_loads: Ints) -> None:
        self.lp.bound_columns((dropped_loads[:, None] + self._steps).ravel(), 0, 0)

    def _depot_prices(self, dual: Floats) -> Floats:
        return np.zeros(self.block.depot_stock.shape)

    def _price_in_shipments(self, sites: ShelterState, prices: DualValues, dual: Floats, new_sites: Flags) -> bool:
        return False

    def _shipped(self, sites: ShelterState, evacuee_flows: Amounts, values: Floats) -> Amounts:
        """Ship what each shelter lacks from its cheapest depot, wherever shipping costs less than a shortage."""
        block = self.block
        lacking = evacuee_flows.summed(sites.spaces.shape, 0, 2)[:, :, None] * block.network.per_evacuee - sites.stock
        storm, site, resource = np.nonzero((lacking > 0) & np.isfinite(block.ship_cost).any(axis=1))
        if not len(storm):
            return Amounts.nonzero(np.zeros(0), storm, storm, site, resource)
        depot = block.ship_cost[storm, :, site, resource].argmin(axis=1)
        return Amounts.nonzero(lacking[storm, site, resource], storm, depot, site, resource)
