"""Cuts for each origin of a study's only storm.

One storm gives one cut an iteration, which teaches the master little. But whatever the capacities, an origin's people
cost at least what they would at the nearest open shelters. For any price v, with c_j the cost of their trip to j,

    θ_origin ≥ evacuees · (v − Σ_j max(v − c_j, 0) · open_j),

and the storm costs at least the sum. These need no response to be solved. Where capacities do not bind they are exact.
"""

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.response.block import ScenarioBlock
from snpop_core.solve.search.tuning import TUNING


def suits(instance: Instance) -> bool:
    network = instance.network
    storms = np.flatnonzero(instance.probability)
    if len(storms) > 1 or instance.risk_weight or network.surplus_cost.any():
        return False
    people = network.evacuees[storms[0]]
    roomy = (
        np.median(instance.useful_capacity) >= TUNING.roomy_share * people.sum() if len(network.candidates) else False
    )
    return bool(roomy and TUNING.origins_to_split[0] <= np.count_nonzero(people) <= TUNING.origins_to_split[1])


class OriginCuts:
    def __init__(self, instance: Instance) -> None:
        self._network = network = instance.network
        block = ScenarioBlock(network, np.flatnonzero(instance.probability))
        self.people = block.evacuees[0]
        has_spaces = network.capacity > 0
        has_spaces[network.candidates] = True
        self._cost = np.where(has_spaces, block.trip_cost[0], np.inf)
        self._order = np.argsort(self._cost, axis=1)
        self._ceiling = np.max(self._cost, axis=1, initial=0, where=np.isfinite(self._cost))
        if not block.strict[0] and network.unsheltered_cost is not None:
            self._ceiling = network.unsheltered_cost[block.origins[0]]
        self._standing = network.sites_under(np.zeros(network.plan_size))[0]

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """Each origin's highest cut at a point: its constant, and its slope in z."""
        network = self._network
        line = np.arange(len(self.people))
        enough = np.cumsum(network.sites_under(point)[0][self._order], axis=1) >= 1 - 1e-9
        last = self._cost[line, self._order[line, enough.argmax(axis=1)]]
        price = np.minimum(np.where(enough[:, -1], last, np.inf), self._ceiling)
        gain = self.people[:, None] * np.maximum(price[:, None] - self._cost, 0)
        slope = gain[:, network.replaces] * (network.replaces >= 0) - gain[:, network.candidates]
        return self.people * price - gain @ self._standing, slope
