"""The pool that stores every scenario's cuts outside the master problem.

The master problem takes only the cuts that it violates, so it stays small. The pool also outlives one solve, which lets
a warm start reuse its cuts.
"""

import numpy as np

from snpop_core.model.network import Floats, Network
from snpop_core.solve.response.cuts import Cuts

# A layer holds one optimality cut for each scenario. The pool has as many layers as fit in `_MAX_VALUES` numbers,
# within these limits.
_MIN_LAYERS = 48
_MAX_LAYERS = 2048
_MAX_VALUES = 1_500_000  # so that finding the highest cuts takes about a millisecond
_WARM_LAYERS = 4  # with fewer layers, the pool is too weak to skip the rounds of cuts at the root node


class CutPool:
    """Optimality cuts in arrays [layer, scenario], and a list of all feasibility cuts.

    A layer holds one cut for each scenario. When a scenario's layers are full, a new cut replaces the one that was used
    least recently.
    """

    def __init__(self, network: Network) -> None:
        count = len(network.evacuees)
        size = network.plan_size
        self._depth = int(np.clip(_MAX_VALUES // (count * (size + 1)), _MIN_LAYERS, _MAX_LAYERS))
        # Unused entries take no memory until they are written. They are also valid cuts, which say that the cost is at
        # least 0.
        self._constant = np.zeros((self._depth, count))
        self._slope = np.zeros((self._depth, count, size))
        self._last_used = np.zeros((self._depth, count), np.int64)
        self._layers = 1
        self._time = 0
        self._filled = np.ones(count, np.intp)
        self._scenarios = np.arange(count)
        self.feasibility_cuts = Cuts.none(size)

    def _values(self, point: Floats) -> Floats:
        """Return the value of every optimality cut at a point, as an array [layer, scenario]."""
        constant = self._constant[: self._layers]
        return constant + (self._slope[: self._layers].reshape(constant.size, len(point)) @ point).reshape(
            constant.shape
        )

    def highest(self, point: Floats) -> Cuts:
        """Return each scenario's highest cut at a point, and mark those cuts as used."""
        chosen = self._values(point).argmax(axis=0), self._scenarios
        self._time += 1
        self._last_used[chosen] = self._time
        return Cuts(self._scenarios, self._constant[chosen], self._slope[chosen])

    def add(self, cuts: Cuts, point: Floats) -> None:
        """Store the cuts that are higher than all existing cuts at the `point` where they were built."""
        value = cuts.at(point)
        cuts = cuts[value > self._values(point).max(axis=0)[cuts.scenario] + 1e-11 * np.abs(value)]
        filled = self._filled[cuts.scenario]
        layer = np.where(filled < self._depth, filled, self._last_used[:, cuts.scenario].argmin(axis=0))
        self._time += 1
        slot = layer, cuts.scenario
        self._constant[slot] = cuts.constant
        self._slope[slot] = cuts.slope
        self._last_used[slot] = self._time
        self._filled[cuts.scenario] = np.minimum(filled + 1, self._depth)
        self._layers = int(self._filled.max())

    def extend(self, layers: list[Cuts]) -> None:
        """Fill an empty pool with these layers of cuts."""
        for layer, cuts in enumerate(layers[: self._depth - 1], 1):
            self._constant[layer, cuts.scenario] = cuts.constant
            self._slope[layer, cuts.scenario] = cuts.slope
            self._filled[cuts.scenario] = self._layers = layer + 1

    @property
    def is_warm(self) -> bool:
        """Whether the pool has enough cuts from earlier solves to give the search a head start."""
        return self._layers >= _WARM_LAYERS

    def add_feasibility_cuts(self, cuts: Cuts) -> None:
        if len(cuts.scenario):
            self.feasibility_cuts = Cuts.joined([self.feasibility_cuts, cuts])
