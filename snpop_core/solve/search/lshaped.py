"""The tuned L-shaped method: multi-cut and stabilised, inside one branch-and-bound tree.

docs/algorithm.md describes the same steps.
"""

import math

from snpop_core.model.network import Floats
from snpop_core.solve.search.cut_pool import CutPool
from snpop_core.solve.search.cutting import CuttingLoop
from snpop_core.solve.search.diving import building_dive, rounding_dive
from snpop_core.solve.search.master import MasterSolution
from snpop_core.solve.search.recourse import Recourse
from snpop_core.solve.search.tree import Tree
from snpop_core.solve.search.tuning import TUNING


def solve_lshaped(recourse: Recourse, pool: CutPool, start: Floats) -> None:
    """Leave the optimum and its bound in the tracker, or no plan where there is none. `start` is a plan to try."""
    search = _Search(recourse, pool)
    search.cut_at_first_point(start)
    relaxed = search.solve_root()
    search.search_tree(relaxed)


class _Search:
    def __init__(self, recourse: Recourse, pool: CutPool) -> None:
        instance = recourse.instance
        network = instance.network
        self.tracker = recourse.tracker
        self.core_point = recourse.core_point
        self.tree = Tree(instance.forced * 1.0, instance.allowed * 1.0, instance.site_classes)
        self.cutter = CuttingLoop(recourse, pool, self.tree)
        self.storms = len(instance.probability)
        self.is_warm = pool.is_warm
        self.is_large = network.pairs > TUNING.large_trips

    def cut_at_first_point(self, start: Floats) -> None:
        """The starting plan comes first, so that a stopped solve has one, unless the best is moments away."""
        root = self.tree.root
        # Near the interior every site is partly open, which makes a large storm twenty times as slow to solve.
        root.stability_center = start if self.is_warm or self.is_large else self.core_point
        small = not self.is_large and self.storms <= TUNING.groups
        if not self.is_warm and self.cutter.fails_a_standard(start):
            root.stability_center = None
        elif small and not self.is_warm and not start.any() and math.isinf(self.tracker.clock.time_limit):
            root.center_cost = self.cutter.cut_at(root.stability_center)
        else:
            self.cutter.cut_at(start)

    def solve_root(self) -> MasterSolution | None:
        """Cut the relaxation in stages, with a dive for a plan after each."""
        root = self.tree.root
        cutter = self.cutter
        relaxed = None
        for rounds in self._root_stages():
            before = cutter.iterations
            relaxed = cutter.tighten(root, rounds)
            converged = cutter.iterations - before < rounds and not self.is_large
            rounding_dive(cutter, root, relaxed, max_rounds=TUNING.large_dive_rounds if self.is_large else math.inf)
            if relaxed is None or root.bound >= self.tracker.cutoff or cutter.is_spent(root) or converged:
                break
            if self._gains_more_by_counting(relaxed):
                break
        return relaxed

    def _gains_more_by_counting(self, relaxed: MasterSolution) -> bool:
        """Whether a branch on a count of like sites lifts the bound higher than any cuts at the root could."""
        root = self.tree.root
        children = [self.cutter.solve_master(child) for child in self.tree.split_by_count(root, relaxed.built)]
        return bool(children) and all(child is None or child.bound >= root.center_cost for child in children)

    def _root_stages(self) -> tuple[int, ...]:
        if self.is_large:
            return TUNING.large_root_rounds
        pool_will_do = self.is_warm and self.storms > TUNING.few_storms
        return (0,) if pool_will_do else TUNING.root_rounds

    def search_tree(self, at_root: MasterSolution | None) -> None:
        """Branch until every node is closed, which proves the best plan."""
        tree = self.tree
        cutter = self.cutter
        tracker = self.tracker
        tree.branch(tree.root, at_root, tracker.cutoff)
        next_dive = TUNING.first_tree_dive
        while tree.open:
            node = tree.next_node()
            if node.bound >= tracker.cutoff:
                tree.close(node.bound)
                continue
            cutter.nodes_since_iteration += 1
            relaxed = cutter.tighten(node, self._rounds_at_a_node())
            if cutter.iterations >= next_dive and not self.is_large:
                building_dive(cutter, node, relaxed)
                next_dive = 2 * cutter.iterations
            tree.branch(node, relaxed, tracker.cutoff)
        if tracker.incumbent is not None:
            tracker.prove(tree.closed_bound)

    def _rounds_at_a_node(self) -> int:
        """Cuts at a fractional node pay only where solving the storms costs no more than the nodes that it saves."""
        if self.storms <= TUNING.few_storms:
            return TUNING.rounds_for_few_storms
        return int(self.cutter.nodes_since_iteration >= self.storms)
