"""The storms' responses to one plan, as lists of what moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snpop_core.model.network import Floats, Ints


@dataclass(frozen=True)
class Amounts:
    """Amounts by index. The first line of `index` is the scenario."""

    index: Ints
    amount: Floats

    @staticmethod
    def nonzero(amount: Floats, *index: Ints) -> "Amounts":
        kept = np.flatnonzero(amount > 1e-9)
        return Amounts(np.stack([axis[kept] for axis in index]), amount[kept])

    @staticmethod
    def joined(parts: Sequence["Amounts"]) -> "Amounts":
        index = np.concatenate([part.index for part in parts], axis=1)
        order = np.lexsort(index[::-1])
        return Amounts(index[:, order], np.concatenate([part.amount for part in parts])[order])

    def summed(self, shape: tuple[int, ...], *axes: int) -> Floats:
        """Totals over the other axes, as an array of this shape."""
        if not len(self.amount):
            return np.zeros(shape)
        cells = np.ravel_multi_index(tuple(self.index[list(axes)]), shape)
        return np.bincount(cells, self.amount, math.prod(shape)).reshape(shape)

    def of(self, scenarios: range) -> "Amounts":
        """The part for a run of scenarios; the amounts must have been joined, which sorts them.

        Scenarios are numbered from the run's first.
        """
        first, last = np.searchsorted(self.index[0], [scenarios.start, scenarios.stop])
        index = self.index[:, first:last].copy()
        index[0] -= scenarios.start
        return Amounts(index, self.amount[first:last])


@dataclass(frozen=True)
class Flows:
    moved: Amounts  # scenario, origin, shelter
    shipped: Amounts  # scenario, depot, shelter, resource
    unsheltered: Amounts  # scenario, origin

    @staticmethod
    def joined(parts: Sequence["Flows"]) -> "Flows":
        return Flows(
            Amounts.joined([part.moved for part in parts]),
            Amounts.joined([part.shipped for part in parts]),
            Amounts.joined([part.unsheltered for part in parts]),
        )

    def of(self, scenarios: range) -> "Flows":
        return Flows(self.moved.of(scenarios), self.shipped.of(scenarios), self.unsheltered.of(scenarios))

    def imbalance(self, stock: Floats, per_evacuee: Floats) -> tuple[Floats, Floats]:
        """Surplus and shortage [W, J, R], given the stock on hand. Rounding error counts as neither."""
        needed = self.moved.summed(stock.shape[:2], 0, 2)[:, :, None] * per_evacuee
        spare = stock + self.shipped.summed(stock.shape, 0, 2, 3) - needed
        spare[np.abs(spare) <= 1e-9 + 1e-12 * needed] = 0
        return np.maximum(spare, 0), np.maximum(-spare, 0)
