"""Sparse arrays of the evacuees, shipments and unsheltered people in each storm under one plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snpop_core.model.network import Floats, Ints


@dataclass(frozen=True)
class Amounts:
    """A sparse array in coordinate form.

    `index` has the shape [axis, entry], and its first axis is always the scenario. `amount` has each entry's value.
    """

    index: Ints
    amount: Floats

    @staticmethod
    def nonzero(amount: Floats, *index: Ints) -> "Amounts":
        """Build a sparse array from values and their coordinates, dropping values that are only rounding error."""
        nonzero_rows = np.flatnonzero(amount > 1e-9)
        return Amounts(np.stack([axis[nonzero_rows] for axis in index]), amount[nonzero_rows])

    @staticmethod
    def joined(parts: Sequence["Amounts"]) -> "Amounts":
        """Concatenate several sparse arrays, and sort the entries by scenario and then by the other axes."""
        index = np.concatenate([part.index for part in parts], axis=1)
        order = np.lexsort(index[::-1])
        return Amounts(index[:, order], np.concatenate([part.amount for part in parts])[order])

    def summed(self, shape: tuple[int, ...], *axes: int) -> Floats:
        """Return a dense array of `shape` that keeps the given `axes` and sums over the rest."""
        if not len(self.amount):
            return np.zeros(shape)
        cells = np.ravel_multi_index(tuple(self.index[list(axes)]), shape)
        return np.bincount(cells, self.amount, math.prod(shape)).reshape(shape)

    def of(self, scenarios: range) -> "Amounts":
        """Return the entries for a range of scenarios, renumbered so that the first of the range is 0.

        The entries must be sorted by scenario, as `joined` leaves them.
        """
        first, last = np.searchsorted(self.index[0], [scenarios.start, scenarios.stop])
        index = self.index[:, first:last].copy()
        index[0] -= scenarios.start
        return Amounts(index, self.amount[first:last])


@dataclass(frozen=True)
class Flows:
    """The recourse decisions: where evacuees go, what depots ship, and who is left unsheltered."""

    # A saved version's flows.npz names its arrays after these fields, so they cannot be renamed.
    moved: Amounts  # the evacuee flows: people, by scenario, origin and shelter
    shipped: Amounts  # units, by scenario, depot, shelter and resource
    unsheltered: Amounts  # people, by scenario and origin

    @staticmethod
    def joined(parts: Sequence["Flows"]) -> "Flows":
        return Flows(
            Amounts.joined([part.moved for part in parts]),
            Amounts.joined([part.shipped for part in parts]),
            Amounts.joined([part.unsheltered for part in parts]),
        )

    def of(self, scenarios: range) -> "Flows":
        """Return the flows for a range of scenarios, renumbered so that the first of the range is 0."""
        return Flows(self.moved.of(scenarios), self.shipped.of(scenarios), self.unsheltered.of(scenarios))

    def imbalance(self, stock: Floats, per_evacuee: Floats) -> tuple[Floats, Floats]:
        """Return the surplus and the shortage of supplies, each as an array [scenario, shelter, resource].

        `stock` is the stock on hand, in the same shape. Rounding error counts as neither surplus nor shortage.
        """
        needed = self.moved.summed(stock.shape[:2], 0, 2)[:, :, None] * per_evacuee
        balance = stock + self.shipped.summed(stock.shape, 0, 2, 3) - needed
        balance[np.abs(balance) <= 1e-9 + 1e-12 * needed] = 0
        return np.maximum(balance, 0), np.maximum(-balance, 0)
