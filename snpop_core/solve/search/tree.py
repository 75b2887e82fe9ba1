"""The branch-and-bound tree over which sites are built."""

import heapq
import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.search.master import MasterSolution

INTEGER_TOLERANCE = 1e-6  # a z this near to 0 or 1 is whole
_COUNT_TOLERANCE = 1e-4


def fraction(built: Floats) -> Floats:
    """How far each z is from whole."""
    return np.abs(built - built.round())


@dataclass(frozen=True)
class Branch:
    """What made a node: `site` was fixed at `side`, 0 or 1, which moved its z by `moved`."""

    side: int
    site: int
    moved: float


@dataclass(order=True)
class Node:
    """The plans whose z lies between `lower` and `upper`. None of them costs less than `bound`."""

    bound: float
    number: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    counts: Floats = field(compare=False)  # the fewest and the most that are built, of each class of like sites
    stability_center: Floats | None = field(default=None, compare=False)  # its cheapest point so far
    center_cost: float = field(default=math.inf, compare=False)
    branch: Branch | None = field(default=None, compare=False)


class PseudoCosts:
    """How much fixing each site has raised the bound, for each unit that its z moved."""

    def __init__(self, sites: int) -> None:
        self._gains = np.zeros((2, sites))
        self._trials = np.zeros((2, sites))

    def record(self, branch: Branch, gain: float) -> None:
        self._gains[branch.side, branch.site] += max(gain, 0) / max(branch.moved, INTEGER_TOLERANCE)
        self._trials[branch.side, branch.site] += 1

    def best_site(self, moves: Floats, fractional: Floats) -> int:
        """The site whose two branches promise the largest product of gains. An untried one counts as usual."""
        usual = (self._gains.sum() + 1e-9) / (self._trials.sum() + 1e-9)
        gain = moves * np.where(self._trials > 0, self._gains / np.maximum(self._trials, 1), usual)
        return int(np.argmax(np.where(fractional, np.maximum(gain, 1e-6 * usual).prod(axis=0), -1)))


class Tree:
    """Open nodes are taken least bound first."""

    def __init__(self, lower: Floats, upper: Floats, site_classes: Floats) -> None:
        self._numbers = itertools.count()
        self._site_classes = site_classes
        self.root = Node(0.0, next(self._numbers), lower, upper, np.stack([site_classes @ lower, site_classes @ upper]))
        self.open: list[Node] = []
        self.closed_bound = math.inf  # the least bound of the parts that are done
        self.pseudo_costs = PseudoCosts(len(lower))

    def bound_with(self, node: Node) -> float:
        """The bound on every plan, while `node` is being worked on."""
        return min(node.bound, self.closed_bound, self.open[0].bound if self.open else math.inf)

    def next_node(self) -> Node:
        return heapq.heappop(self.open)

    def close(self, bound: float) -> None:
        self.closed_bound = min(self.closed_bound, bound)

    def branch(self, node: Node, relaxed: MasterSolution | None, cutoff: float) -> None:
        """Close a node that is infeasible, beaten or whole, and split any other in two."""
        if relaxed is None:
            return
        built = relaxed.built
        fractional = (fraction(built) > 0) & (node.lower < node.upper)
        if node.bound >= cutoff or not fractional.any():
            self.close(node.bound)
            return
        lower, upper = self._fixed_by_reduced_cost(node, relaxed, fractional, cutoff)
        if children := self.split_by_count(replace(node, lower=lower, upper=upper), built):
            for child in children:
                heapq.heappush(self.open, child)
            return
        moves = np.stack([built, 1 - built])
        site = self.pseudo_costs.best_site(moves, fractional)
        for side in (1, 0):
            made_by = Branch(side, site, moves[side, site])
            child = Node(node.bound, next(self._numbers), lower.copy(), upper.copy(), node.counts, branch=made_by)
            child.lower[site] = child.upper[site] = side
            heapq.heappush(self.open, child)

    def split_by_count(self, node: Node, built: Floats) -> list[Node]:
        """Among like sites, fixing one only moves the fraction to the next. So first settle how many are built.

        There are no children where every count is whole.
        """
        counts = self._site_classes @ built
        if fraction(counts).max(initial=0) <= _COUNT_TOLERANCE:
            return []
        which = int(fraction(counts).argmax())
        children = []
        for end, count in enumerate([np.ceil(counts[which]), np.floor(counts[which])]):
            child = Node(node.bound, next(self._numbers), node.lower.copy(), node.upper.copy(), node.counts.copy())
            child.counts[end, which] = count
            children.append(child)
        return children

    def _fixed_by_reduced_cost(
        self, node: Node, relaxed: MasterSolution, fractional: Floats, cutoff: float
    ) -> tuple[Floats, Floats]:
        """The node's limits on z, with each site fixed whose other value would lift the bound past the cutoff."""
        flipped = relaxed.bound + np.abs(relaxed.reduced_cost)
        settled = (node.lower < node.upper) & ~fractional & (flipped >= cutoff)
        self.close(flipped[settled].min(initial=math.inf))
        return np.where(settled, relaxed.built, node.lower), np.where(settled, relaxed.built, node.upper)
