"""Every scenario's cuts, kept outside the master so that it stays small and so that later solves can use them."""

import numpy as np

from snpop_core.model.network import Floats, Network
from snpop_core.solve.response.cuts import Cuts

_FEWEST_LAYERS = 48
_MOST_LAYERS = 2048
_MOST_VALUES = 1_500_000  # so that finding the highest cuts takes about a millisecond
_WARM_LAYERS = 4  # fewer tell too little to skip the root's rounds


class CutPool:
    """A stack of layers with one cut for each scenario. When it is full, a new cut replaces the longest unused."""

    def __init__(self, network: Network) -> None:
        count = len(network.evacuees)
        size = network.plan_size
        self._depth = int(np.clip(_MOST_VALUES // (count * (size + 1)), _FEWEST_LAYERS, _MOST_LAYERS))
        # Untouched zeros take no memory, and read Q ≥ 0, which is true.
        self._constant = np.zeros((self._depth, count))
        self._slope = np.zeros((self._depth, count, size))
        self._used = np.zeros((self._depth, count), np.int64)
        self._layers = 1
        self._now = 0
        self._filled = np.ones(count, np.intp)
        self._scenarios = np.arange(count)
        self.feasibility_cuts = Cuts.none(size)

    def _values(self, point: Floats) -> Floats:
        constant = self._constant[: self._layers]
        return constant + (self._slope[: self._layers].reshape(constant.size, len(point)) @ point).reshape(
            constant.shape
        )

    def highest(self, point: Floats) -> Cuts:
        """Each scenario's highest cut at a point."""
        chosen = self._values(point).argmax(axis=0), self._scenarios
        self._now += 1
        self._used[chosen] = self._now
        return Cuts(self._scenarios, self._constant[chosen], self._slope[chosen])

    def add(self, cuts: Cuts, point: Floats) -> None:
        """Keep those cuts that tell something new about the point where they were made."""
        value = cuts.at(point)
        cuts = cuts[value > self._values(point).max(axis=0)[cuts.scenario] + 1e-11 * np.abs(value)]
        filled = self._filled[cuts.scenario]
        layer = np.where(filled < self._depth, filled, self._used[:, cuts.scenario].argmin(axis=0))
        self._now += 1
        place = layer, cuts.scenario
        self._constant[place] = cuts.constant
        self._slope[place] = cuts.slope
        self._used[place] = self._now
        self._filled[cuts.scenario] = np.minimum(filled + 1, self._depth)
        self._layers = int(self._filled.max())

    def extend(self, layers: list[Cuts]) -> None:
        """Fill an empty pool."""
        for layer, cuts in enumerate(layers[: self._depth - 1], 1):
            self._constant[layer, cuts.scenario] = cuts.constant
            self._slope[layer, cuts.scenario] = cuts.slope
            self._filled[cuts.scenario] = self._layers = layer + 1

    @property
    def is_warm(self) -> bool:
        return self._layers >= _WARM_LAYERS

    def add_feasibility_cuts(self, cuts: Cuts) -> None:
        if len(cuts.scenario):
            self.feasibility_cuts = Cuts.joined([self.feasibility_cuts, cuts])
