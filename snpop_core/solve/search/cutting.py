"""The L-shaped loop at one node: solve the master, solve the storms at its point, add their cuts, and repeat."""

import math

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.search.cut_pool import CutPool
from snpop_core.solve.search.master import LEAST_COST, Master, MasterSolution
from snpop_core.solve.search.recourse import Recourse
from snpop_core.solve.search.standards import DesignStormCheck, covering_cuts
from snpop_core.solve.search.tree import INTEGER_TOLERANCE, Node, Tree, fraction
from snpop_core.solve.search.tuning import TUNING


class CuttingLoop:
    def __init__(self, recourse: Recourse, pool: CutPool, tree: Tree) -> None:
        self.instance = recourse.instance
        self.tracker = recourse.tracker
        self._recourse = recourse
        self._pool = pool
        self._tree = tree
        self.iterations = 0
        self.nodes_since_iteration = 0
        self._least_cost = math.inf  # of any point so far, whole or not
        self._money_scale = math.inf
        self._master: Master
        network = self.instance.network
        are_few = 0 < network.must_shelter.sum() <= TUNING.standards_share * len(network.evacuees)
        self._standards = DesignStormCheck(network, recourse.core_point) if are_few else None
        if not len(pool.feasibility_cuts.scenario):
            pool.add_feasibility_cuts(covering_cuts(self.instance))

    def fails_a_standard(self, point: Floats) -> bool:
        """If so, the pool gains the cuts that say why, and the other storms need not be solved at the point."""
        if self._standards is None:
            return False
        self.tracker.step()
        cuts = self._standards.broken_at(point, self.tracker.clock)
        self._pool.add_feasibility_cuts(cuts)
        return bool(len(cuts.scenario))

    def cut_at(self, point: Floats) -> float:
        """One iteration: add a point's cuts to the pool. Returns its cost, which is infinite where people are short."""
        answer, cost, feasible = self._recourse.evaluate(point)
        self.iterations += 1
        self.nodes_since_iteration = 0
        self._pool.add(answer.cuts, point)
        self._pool.add_feasibility_cuts(answer.feasibility_cuts)
        self._least_cost = min(self._least_cost, cost)
        return cost if feasible else math.inf

    def solve_master(self, node: Node) -> MasterSolution | None:
        """The node's relaxation under the cuts so far; None where it is infeasible."""
        self.tracker.step()
        self._keep_in_scale()
        self._master.restrict(node.lower, node.upper, node.counts)
        tolerance = TUNING.cut_tolerance * self.tracker.gap * self._least_cost if self.iterations else 0
        return self._master.solve(self._pool, self.tracker.clock, self.tracker.cutoff, tolerance)

    def _keep_in_scale(self) -> None:
        cost = self._least_cost if self.tracker.incumbent is None else self.tracker.upper
        if not self.iterations:
            cost = self.instance.first_stage_cost(self._recourse.core_point)
        scale = self._money_scale
        factor = TUNING.rescale_factor
        if cost < scale / factor or cost > max(scale, LEAST_COST) * factor:
            self._money_scale = cost
            self._master = Master(self.instance, cost, TUNING.groups)

    def tighten(
        self, node: Node, fractional_rounds: int, *, in_tree: bool = True, max_rounds: float = math.inf
    ) -> MasterSolution | None:
        """Cut until the node is beaten or solved, or it is time to branch. Returns its last relaxation.

        Rounds at whole points count only toward `max_rounds`. A dive's node is not `in_tree`, and proves nothing.
        """
        last_point = None
        cut_at_it = False
        trusted = False
        while True:
            relaxed = self.solve_master(node)
            if relaxed is None:
                return None
            if node.branch and last_point is None:
                self._tree.pseudo_costs.record(node.branch, relaxed.bound - node.bound)
            node.bound = max(node.bound, relaxed.bound)
            if in_tree:
                self.tracker.prove(self._tree.bound_with(node))

            whole = fraction(relaxed.built).max(initial=0) <= INTEGER_TOLERANCE
            if node.bound >= self.tracker.cutoff or max_rounds < 1:
                return relaxed
            if not in_tree and whole and self._is_polished(node):
                return relaxed
            if not whole and (fractional_rounds < 1 or self.is_spent(node)):
                return relaxed

            point = self.instance.snap(relaxed.point) if whole else relaxed.point
            unmoved = last_point is not None and np.allclose(point, last_point, rtol=1e-10, atol=1e-10)
            if unmoved and cut_at_it:  # its own cuts do not move the master: the node is solved
                return relaxed
            last_point = point
            if not unmoved and self.fails_a_standard(point):
                cut_at_it = False
                continue
            max_rounds -= 1
            fractional_rounds -= not whole
            trial = point if unmoved or trusted else self._steadied(node, point, whole=whole)
            cut_at_it = trial is point
            cost = self.cut_at(trial)
            step = 1 if cut_at_it else 0.5
            promised = step * (node.center_cost - relaxed.bound)
            trusted = math.isfinite(promised) and node.center_cost - cost >= TUNING.trust * promised
            if cost < node.center_cost:
                node.stability_center = trial
                node.center_cost = cost

    def _steadied(self, node: Node, point: Floats, *, whole: bool) -> Floats:
        """Halfway to the node's center, which stops the master from leaping about. A new plan is tried as it is."""
        if node.stability_center is None:
            return point
        sites = len(node.lower)
        other_sites = not np.array_equal(point[:sites], node.stability_center[:sites])
        return point if whole and other_sites else (point + node.stability_center) / 2

    def _is_polished(self, node: Node) -> bool:
        """A dive's plan needs no more cuts once they could close only a little of its distance from the bound."""
        left = node.center_cost - node.bound
        return math.isfinite(left) and left <= TUNING.dive_polish * (node.center_cost - self.tracker.lower)

    def is_spent(self, node: Node) -> bool:
        """More cuts could raise a node's bound only to its center's cost. It is time to branch once that is little."""
        lacking = min(self.tracker.cutoff - node.bound, TUNING.most_lacking * node.bound)
        little = max(TUNING.branch_when_left * lacking, TUNING.branch_within_gap * self.tracker.gap * node.bound)
        return node.center_cost - node.bound <= little
