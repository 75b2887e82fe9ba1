"""The branch-and-bound tree over z, the binary variables that say which candidate sites are built."""

import heapq
import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.search.master import MasterSolution

INTEGER_TOLERANCE = 1e-6  # a z this close to 0 or 1 counts as an integer
_COUNT_TOLERANCE = 1e-4  # a count of built sites this close to a whole number needs no branching


def fractionality(built: Floats) -> Floats:
    """Return each value's distance from the nearest integer."""
    return np.abs(built - built.round())


@dataclass(frozen=True)
class Branch:
    """The decision that created a node: the z of `site` was fixed at `side` (0 or 1), a change of `z_change`."""

    side: int
    site: int
    z_change: float


@dataclass(order=True)
class Node:
    """The set of plans whose z is between `lower` and `upper`. No plan in the set costs less than `bound`.

    Nodes sort by their bound, and then by `number`, which is the order in which they were created.
    """

    bound: float
    number: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    counts: Floats = field(compare=False)  # [2, class]: the fewest and most sites to build in each class of sites
    stability_center: Floats | None = field(default=None, compare=False)  # the node's cheapest point so far
    center_cost: float = field(default=math.inf, compare=False)
    branch: Branch | None = field(default=None, compare=False)


class PseudoCosts:
    """The average rise in the bound per unit change in z, from past branches on each site and side."""

    def __init__(self, sites: int) -> None:
        self._gains = np.zeros((2, sites))
        self._trials = np.zeros((2, sites))

    def record(self, branch: Branch, gain: float) -> None:
        self._gains[branch.side, branch.site] += max(gain, 0) / max(branch.z_change, INTEGER_TOLERANCE)
        self._trials[branch.side, branch.site] += 1

    def best_site(self, moves: Floats, fractional: Floats) -> int:
        """Return the fractional site with the largest product of estimated gains on its two branches.

        `moves` [side, site] is how far each branch would change z. A branch that has never been tried gets the average
        gain.
        """
        average = (self._gains.sum() + 1e-9) / (self._trials.sum() + 1e-9)
        gain = moves * np.where(self._trials > 0, self._gains / np.maximum(self._trials, 1), average)
        return int(np.argmax(np.where(fractional, np.maximum(gain, 1e-6 * average).prod(axis=0), -1)))


class Tree:
    """The open nodes, in a heap with the lowest bound first. `site_classes` comes from `Instance.site_classes`."""

    def __init__(self, lower: Floats, upper: Floats, site_classes: Floats) -> None:
        self._numbers = itertools.count()
        self._site_classes = site_classes
        self.root = Node(0.0, next(self._numbers), lower, upper, np.stack([site_classes @ lower, site_classes @ upper]))
        self.open: list[Node] = []
        self.closed_bound = math.inf  # the lowest bound among the closed parts of the tree
        self.pseudo_costs = PseudoCosts(len(lower))

    def bound_with(self, node: Node) -> float:
        """Return the global lower bound while `node` is off the heap and being processed."""
        return min(node.bound, self.closed_bound, self.open[0].bound if self.open else math.inf)

    def next_node(self) -> Node:
        return heapq.heappop(self.open)

    def close(self, bound: float) -> None:
        """Record the bound of a part of the tree that needs no more search."""
        self.closed_bound = min(self.closed_bound, bound)

    def branch(self, node: Node, master_solution: MasterSolution | None, cutoff: float) -> None:
        """Close a node that is infeasible, pruned by the cutoff, or integer. Split any other node in two."""
        if master_solution is None:
            return
        built = master_solution.built
        fractional = (fractionality(built) > 0) & (node.lower < node.upper)
        if node.bound >= cutoff or not fractional.any():
            self.close(node.bound)
            return
        lower, upper = self._fixed_by_reduced_cost(node, master_solution, fractional, cutoff)
        if children := self.split_by_count(replace(node, lower=lower, upper=upper), built):
            for child in children:
                heapq.heappush(self.open, child)
            return
        moves = np.stack([built, 1 - built])
        site = self.pseudo_costs.best_site(moves, fractional)
        for side in (1, 0):
            branch = Branch(side, site, moves[side, site])
            child = Node(node.bound, next(self._numbers), lower.copy(), upper.copy(), node.counts, branch=branch)
            child.lower[site] = child.upper[site] = side
            heapq.heappush(self.open, child)

    def split_by_count(self, node: Node, built: Floats) -> list[Node]:
        """Return two children that branch on how many sites of one class are built, or none if no count is fractional.

        Among similar sites, fixing one z only moves the fraction to another site. Branching on their count first avoids
        that.
        """
        counts = self._site_classes @ built
        if fractionality(counts).max(initial=0) <= _COUNT_TOLERANCE:
            return []
        site_class = int(fractionality(counts).argmax())
        children = []
        for end, count in enumerate([np.ceil(counts[site_class]), np.floor(counts[site_class])]):
            child = Node(node.bound, next(self._numbers), node.lower.copy(), node.upper.copy(), node.counts.copy())
            child.counts[end, site_class] = count
            children.append(child)
        return children

    def _fixed_by_reduced_cost(
        self, node: Node, master_solution: MasterSolution, fractional: Floats, cutoff: float
    ) -> tuple[Floats, Floats]:
        """Return the node's bounds on z after reduced-cost fixing.

        A site is fixed at its current value if its other value would raise the bound to the cutoff.
        """
        # the bound if each z took its other value
        flipped = master_solution.bound + np.abs(master_solution.reduced_cost)
        can_fix = (node.lower < node.upper) & ~fractional & (flipped >= cutoff)
        self.close(flipped[can_fix].min(initial=math.inf))
        return np.where(can_fix, master_solution.built, node.lower), np.where(
            can_fix, master_solution.built, node.upper
        )
