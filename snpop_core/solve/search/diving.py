"""Diving heuristics, which look for a good plan below a node by fixing one site's z after another."""

import math
from collections.abc import Callable

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.search.cutting import CuttingLoop
from snpop_core.solve.search.master import MasterSolution
from snpop_core.solve.search.tree import INTEGER_TOLERANCE, Node, fractionality
from snpop_core.solve.search.tuning import TUNING


def rounding_dive(
    cutting_loop: CuttingLoop, node: Node, master_solution: MasterSolution | None, max_rounds: float
) -> None:
    """Repeatedly round the fractional z that is nearest to 0 or 1. Subproblems are solved only once z is integer."""

    def nearest_to_integer(built: Floats, fractional: Floats) -> tuple[int, float]:
        site = int(np.argmax(np.where(fractional, np.abs(built - 0.5), -1)))
        return site, built[site].round()

    _dive(cutting_loop, node, master_solution, nearest_to_integer, cutting_loop.solve_master, max_rounds)


def building_dive(cutting_loop: CuttingLoop, node: Node, master_solution: MasterSolution | None) -> None:
    """Repeatedly build the site with the largest fractional z, adding cuts each time. This is slower but better."""

    def most_built(built: Floats, fractional: Floats) -> tuple[int, float]:
        return int(np.argmax(np.where(fractional, built, -1))), 1

    def with_cuts(dive_node: Node) -> MasterSolution | None:
        return cutting_loop.tighten(dive_node, TUNING.rounds_per_dive_step, in_tree=False)

    _dive(cutting_loop, node, master_solution, most_built, with_cuts, math.inf)


def _dive(
    cutting_loop: CuttingLoop,
    node: Node,
    master_solution: MasterSolution | None,
    choose: Callable[[Floats, Floats], tuple[int, float]],
    solve_again: Callable[[Node], MasterSolution | None],
    max_rounds: float,
) -> None:
    """Fix sites until z is integer, and then optimize the plan's sizes and stock for at most `max_rounds` rounds.

    `choose` returns the next site and its preferred value, and the other value is tried if that one is infeasible.
    `solve_again` re-solves the node after each step. Any plan that is found reaches the tracker through `Recourse`.
    """
    dive_node = Node(node.bound, 0, node.lower.copy(), node.upper.copy(), node.counts)
    while master_solution is not None and master_solution.bound < cutting_loop.tracker.cutoff:
        fractional = fractionality(master_solution.built) > INTEGER_TOLERANCE
        if not fractional.any():  # the sites are chosen, so now optimize their sizes and stock
            dive_node.lower = dive_node.upper = master_solution.built.round()
            cutting_loop.tighten(dive_node, 0, in_tree=False, max_rounds=max_rounds)
            return
        site, preferred = choose(master_solution.built, fractional)
        for value in (preferred, 1 - preferred):
            dive_node.lower[site] = dive_node.upper[site] = value
            dive_node.stability_center = None
            dive_node.center_cost = math.inf
            master_solution = solve_again(dive_node)
            if master_solution is not None:
                break
