"""Extra optimality cuts, one per origin, for a study with only one storm of positive probability.

A single storm gives one cut per iteration, so the master problem learns slowly. But whatever the capacities are, an
origin's evacuees cost at least as much as they would at the cheapest open shelters. For any price v, where c_j is the
cost of their trip to shelter j,

    θ_origin ≥ evacuees · (v − Σ_j max(v − c_j, 0) · open_j),

and the storm costs at least the sum over its origins. These are the Benders cuts of the uncapacitated facility location
problem. They need no subproblem solve, and they are exact when capacities do not bind.
"""

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.response.block import ScenarioBlock
from snpop_core.solve.search.tuning import TUNING


def origin_cuts_apply(instance: Instance) -> bool:
    """Return whether origin cuts are true lower bounds for an instance, and are likely to speed up its solve.

    They are used only with one storm that has a probability, no risk aversion and no cost for surplus supplies.
    """
    network = instance.network
    storms = np.flatnonzero(instance.probability)
    if len(storms) > 1 or instance.risk_weight or network.surplus_cost.any():
        return False
    people = network.evacuees[storms[0]]
    has_large_sites = (
        np.median(instance.useful_capacity) >= TUNING.roomy_share * people.sum() if len(network.candidates) else False
    )
    return bool(
        has_large_sites and TUNING.origins_to_split[0] <= np.count_nonzero(people) <= TUNING.origins_to_split[1]
    )


class OriginCuts:
    """Builds the origin cuts. `people` has the evacuees of each origin that evacuates."""

    def __init__(self, instance: Instance) -> None:
        self._network = network = instance.network
        block = ScenarioBlock(network, np.flatnonzero(instance.probability))
        self.people = block.evacuees[0]
        has_spaces = network.capacity > 0
        has_spaces[network.candidates] = True
        self._cost = np.where(has_spaces, block.trip_cost[0], np.inf)
        self._order = np.argsort(self._cost, axis=1)
        # The highest useful price: that of the costliest trip, or the cost of leaving a person unsheltered.
        self._ceiling = np.max(self._cost, axis=1, initial=0, where=np.isfinite(self._cost))
        if not block.strict[0] and network.unsheltered_cost is not None:
            self._ceiling = network.unsheltered_cost[block.origins[0]]
        self._open_today = network.sites_under(np.zeros(network.plan_size))[0]

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """Return each origin's highest cut at a point: its constant [origin] and its slope in z [origin, candidate]."""
        network = self._network
        row = np.arange(len(self.people))
        # The best price is the cost of the shelter at which the open fractions, cheapest first, add up to 1.
        enough = np.cumsum(network.sites_under(point)[0][self._order], axis=1) >= 1 - 1e-9
        last = self._cost[row, self._order[row, enough.argmax(axis=1)]]
        price = np.minimum(np.where(enough[:, -1], last, np.inf), self._ceiling)
        gain = self.people[:, None] * np.maximum(price[:, None] - self._cost, 0)
        slope = gain[:, network.replaces] * (network.replaces >= 0) - gain[:, network.candidates]
        return self.people * price - gain @ self._open_today, slope
