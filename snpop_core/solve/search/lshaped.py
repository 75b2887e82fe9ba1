"""The default method: a stabilized multi-cut L-shaped (Benders) method inside a single branch-and-bound tree.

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
    """Search until the gap is proven, leaving the best plan and the bound in the tracker.

    `start` is a plan to try first. If no plan is feasible, the tracker ends without an incumbent.
    """
    search = _Search(recourse, pool)
    search.cut_at_first_point(start)
    master_solution = search.solve_root()
    search.search_tree(master_solution)


class _Search:
    """The state of one search. It is "warm" if the pool already has cuts from an earlier solve."""

    def __init__(self, recourse: Recourse, pool: CutPool) -> None:
        instance = recourse.instance
        network = instance.network
        self.tracker = recourse.tracker
        self.core_point = recourse.core_point
        self.tree = Tree(instance.forced * 1.0, instance.allowed * 1.0, instance.site_classes)
        self.cutting_loop = CuttingLoop(recourse, pool, self.tree)
        self.storms = len(instance.probability)
        self.is_warm = pool.is_warm
        self.is_large = network.pairs > TUNING.large_trips

    def cut_at_first_point(self, start: Floats) -> None:
        """Choose the root's stability center, and run the first iteration.

        The starting plan is evaluated first, so that a solve that is stopped early has a plan. A small, cold solve with
        no time limit and nothing to build at the start will finish in moments, so it begins at the core point instead.
        """
        root = self.tree.root
        # Near the core point every site is partly open, which makes a large storm 20 times slower to solve.
        root.stability_center = start if self.is_warm or self.is_large else self.core_point
        small = not self.is_large and self.storms <= TUNING.groups
        if not self.is_warm and self.cutting_loop.fails_design_storm(start):
            root.stability_center = None
        elif small and not self.is_warm and not start.any() and math.isinf(self.tracker.clock.time_limit):
            root.center_cost = self.cutting_loop.cut_at(root.stability_center)
        else:
            self.cutting_loop.cut_at(start)

    def solve_root(self) -> MasterSolution | None:
        """Add cuts at the root node in stages, and dive for a plan after each stage."""
        root = self.tree.root
        cutting_loop = self.cutting_loop
        master_solution = None
        for rounds in self._root_stages():
            before = cutting_loop.iterations
            master_solution = cutting_loop.tighten(root, rounds)
            converged = cutting_loop.iterations - before < rounds and not self.is_large
            rounding_dive(
                cutting_loop, root, master_solution, max_rounds=TUNING.large_dive_rounds if self.is_large else math.inf
            )
            if (
                master_solution is None
                or root.bound >= self.tracker.cutoff
                or cutting_loop.should_branch(root)
                or converged
            ):
                break
            if self._count_branch_beats_cuts(master_solution):
                break
        return master_solution

    def _count_branch_beats_cuts(self, master_solution: MasterSolution) -> bool:
        """Return whether branching on a count of similar sites raises the bound more than any cuts could."""
        root = self.tree.root
        children = [
            self.cutting_loop.solve_master(child) for child in self.tree.split_by_count(root, master_solution.built)
        ]
        return bool(children) and all(child is None or child.bound >= root.center_cost for child in children)

    def _root_stages(self) -> tuple[int, ...]:
        """Return the number of rounds of cuts in each stage at the root."""
        if self.is_large:
            return TUNING.large_root_rounds
        pool_is_enough = self.is_warm and self.storms > TUNING.few_storms
        return (0,) if pool_is_enough else TUNING.root_rounds

    def search_tree(self, at_root: MasterSolution | None) -> None:
        """Branch until every node is closed, which proves that the incumbent is within the gap."""
        tree = self.tree
        cutting_loop = self.cutting_loop
        tracker = self.tracker
        tree.branch(tree.root, at_root, tracker.cutoff)
        next_dive = TUNING.first_tree_dive
        while tree.open:
            node = tree.next_node()
            if node.bound >= tracker.cutoff:
                tree.close(node.bound)
                continue
            cutting_loop.nodes_since_iteration += 1
            master_solution = cutting_loop.tighten(node, self._rounds_per_node())
            if cutting_loop.iterations >= next_dive and not self.is_large:
                building_dive(cutting_loop, node, master_solution)
                next_dive = 2 * cutting_loop.iterations
            tree.branch(node, master_solution, tracker.cutoff)
        if tracker.incumbent is not None:
            tracker.prove(tree.closed_bound)

    def _rounds_per_node(self) -> int:
        """Return how many rounds of cuts a fractional node gets.

        A round is worthwhile only if it costs no more than the nodes that it saves. With many storms, one round is
        allowed after every stretch of as many nodes as there are storms.
        """
        if self.storms <= TUNING.few_storms:
            return TUNING.rounds_for_few_storms
        return int(self.cutting_loop.nodes_since_iteration >= self.storms)
