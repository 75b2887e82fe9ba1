"""The L-shaped loop at one branch-and-bound node.

Each round solves the master problem, solves the subproblems at a first-stage point, and adds their cuts. The loop is
stabilized by the "in-out" method: the subproblems are usually solved halfway between the master's solution and the
stability center, which is the node's cheapest point so far.
"""

import math

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.search.cut_pool import CutPool
from snpop_core.solve.search.master import MIN_COST, Master, MasterSolution
from snpop_core.solve.search.recourse import Recourse
from snpop_core.solve.search.standards import DesignStormCheck, covering_cuts
from snpop_core.solve.search.tree import INTEGER_TOLERANCE, Node, Tree, fractionality
from snpop_core.solve.search.tuning import TUNING


class CuttingLoop:
    """Generates cuts at the nodes of a tree. All nodes share one master problem and one cut pool."""

    def __init__(self, recourse: Recourse, pool: CutPool, tree: Tree) -> None:
        self.instance = recourse.instance
        self.tracker = recourse.tracker
        self._recourse = recourse
        self._pool = pool
        self._tree = tree
        self.iterations = 0
        self.nodes_since_iteration = 0
        self._lowest_cost = math.inf  # of any point so far, even a fractional one
        self._money_scale = math.inf  # the cost for which the master's money unit was chosen
        self._master: Master
        network = self.instance.network
        has_few_design_storms = 0 < network.must_shelter.sum() <= TUNING.standards_share * len(network.evacuees)
        self._design_storms = DesignStormCheck(network, recourse.core_point) if has_few_design_storms else None
        if not len(pool.feasibility_cuts.scenario):
            pool.add_feasibility_cuts(covering_cuts(self.instance))

    def fails_design_storm(self, point: Floats) -> bool:
        """Return whether a point leaves a deficit in a storm that sets the planning standard.

        If it does, feasibility cuts are added to the pool, and the other storms need not be solved at that point. The
        check is skipped, and False is returned, unless such storms are a small share of all storms.
        """
        if self._design_storms is None:
            return False
        self.tracker.step()
        cuts = self._design_storms.violated_cuts(point, self.tracker.clock)
        self._pool.add_feasibility_cuts(cuts)
        return bool(len(cuts.scenario))

    def cut_at(self, point: Floats) -> float:
        """Run one iteration: solve the subproblems at a point, and add their cuts to the pool.

        Return the point's total cost, which is infinite if it leaves someone unsheltered who must be sheltered.
        """
        answer, cost, feasible = self._recourse.evaluate(point)
        self.iterations += 1
        self.nodes_since_iteration = 0
        self._pool.add(answer.cuts, point)
        self._pool.add_feasibility_cuts(answer.feasibility_cuts)
        self._lowest_cost = min(self._lowest_cost, cost)
        return cost if feasible else math.inf

    def solve_master(self, node: Node) -> MasterSolution | None:
        """Solve the node's LP relaxation under the cuts so far. Return None if it is infeasible."""
        self.tracker.step()
        self._rescale_master()
        self._master.restrict(node.lower, node.upper, node.counts)
        tolerance = TUNING.cut_tolerance * self.tracker.gap * self._lowest_cost if self.iterations else 0
        return self._master.solve(self._pool, self.tracker.clock, self.tracker.cutoff, tolerance)

    def _rescale_master(self) -> None:
        """Build the master problem, or rebuild it in a new money unit if the costs have changed greatly."""
        cost = self._lowest_cost if self.tracker.incumbent is None else self.tracker.upper
        if not self.iterations:
            cost = self.instance.first_stage_cost(self._recourse.core_point)
        scale = self._money_scale
        factor = TUNING.rescale_factor
        if cost < scale / factor or cost > max(scale, MIN_COST) * factor:
            self._money_scale = cost
            self._master = Master(self.instance, cost, TUNING.groups)

    def tighten(
        self, node: Node, fractional_rounds: int, *, in_tree: bool = True, max_rounds: float = math.inf
    ) -> MasterSolution | None:
        """Add cuts until the node is pruned or solved, or it is time to branch. Return the last master solution.

        The result is None if the node is infeasible. `fractional_rounds` limits the rounds at points with fractional z,
        and `max_rounds` limits all rounds. A dive's node is not `in_tree`, so its bound does not raise the global lower
        bound.
        """
        last_point = None
        cut_at_last_point = False
        trusted = False  # whether the cuts predicted the last step well enough to skip stabilization
        while True:
            master_solution = self.solve_master(node)
            if master_solution is None:
                return None
            if node.branch and last_point is None:
                self._tree.pseudo_costs.record(node.branch, master_solution.bound - node.bound)
            node.bound = max(node.bound, master_solution.bound)
            if in_tree:
                self.tracker.prove(self._tree.bound_with(node))

            is_integer = fractionality(master_solution.built).max(initial=0) <= INTEGER_TOLERANCE
            if node.bound >= self.tracker.cutoff or max_rounds < 1:
                return master_solution
            if not in_tree and is_integer and self._dive_is_good_enough(node):
                return master_solution
            if not is_integer and (fractional_rounds < 1 or self.should_branch(node)):
                return master_solution

            point = self.instance.snap(master_solution.point) if is_integer else master_solution.point
            unmoved = last_point is not None and np.allclose(point, last_point, rtol=1e-10, atol=1e-10)
            if unmoved and cut_at_last_point:  # the point's own cuts did not move the master, so the node is solved
                return master_solution
            last_point = point
            if not unmoved and self.fails_design_storm(point):
                cut_at_last_point = False
                continue
            max_rounds -= 1
            fractional_rounds -= not is_integer
            trial = point if unmoved or trusted else self._stabilized(node, point, is_integer=is_integer)
            cut_at_last_point = trial is point
            cost = self.cut_at(trial)
            step = 1 if cut_at_last_point else 0.5
            predicted_gain = step * (node.center_cost - master_solution.bound)
            trusted = math.isfinite(predicted_gain) and node.center_cost - cost >= TUNING.trust * predicted_gain
            if cost < node.center_cost:
                node.stability_center = trial
                node.center_cost = cost

    def _stabilized(self, node: Node, point: Floats, *, is_integer: bool) -> Floats:
        """Return the point halfway to the stability center, which keeps the master from oscillating.

        An integer point with a new set of sites is returned unchanged, because it could become the incumbent.
        """
        if node.stability_center is None:
            return point
        sites = len(node.lower)
        other_sites = not np.array_equal(point[:sites], node.stability_center[:sites])
        return point if is_integer and other_sites else (point + node.stability_center) / 2

    def _dive_is_good_enough(self, node: Node) -> bool:
        """Return whether more cuts could close only a small part of the gap of a dive's plan."""
        possible_gain = node.center_cost - node.bound
        plan_gap = node.center_cost - self.tracker.lower
        return math.isfinite(possible_gain) and possible_gain <= TUNING.dive_polish * plan_gap

    def should_branch(self, node: Node) -> bool:
        """Return whether more cuts could raise the node's bound too little to be worthwhile.

        Cuts can raise the bound no higher than the cost of the stability center.
        """
        remaining_gap = min(self.tracker.cutoff - node.bound, TUNING.max_remaining_gap * node.bound)
        threshold = max(
            TUNING.branch_when_left * remaining_gap, TUNING.branch_within_gap * self.tracker.gap * node.bound
        )
        return node.center_cost - node.bound <= threshold
