"""Looking for a good plan below a node, by fixing one site after another."""

import math
from collections.abc import Callable

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.search.cutting import CuttingLoop
from snpop_core.solve.search.master import MasterSolution
from snpop_core.solve.search.tree import INTEGER_TOLERANCE, Node, fraction
from snpop_core.solve.search.tuning import TUNING


def rounding_dive(cutter: CuttingLoop, node: Node, relaxed: MasterSolution | None, max_rounds: float) -> None:
    """Round the least doubtful site each time. No storm is solved until every site is whole."""

    def least_doubtful(built: Floats, fractional: Floats) -> tuple[int, float]:
        site = int(np.argmax(np.where(fractional, np.abs(built - 0.5), -1)))
        return site, built[site].round()

    _dive(cutter, node, relaxed, least_doubtful, cutter.solve_master, max_rounds)


def building_dive(cutter: CuttingLoop, node: Node, relaxed: MasterSolution | None) -> None:
    """Build the most nearly built site each time, and cut after each: slower, and better."""

    def most_built(built: Floats, fractional: Floats) -> tuple[int, float]:
        return int(np.argmax(np.where(fractional, built, -1))), 1

    def with_cuts(below: Node) -> MasterSolution | None:
        return cutter.tighten(below, TUNING.rounds_a_dive_step, in_tree=False)

    _dive(cutter, node, relaxed, most_built, with_cuts, math.inf)


def _dive(
    cutter: CuttingLoop,
    node: Node,
    relaxed: MasterSolution | None,
    choose: Callable[[Floats, Floats], tuple[int, float]],
    solve_again: Callable[[Node], MasterSolution | None],
    max_rounds: float,
) -> None:
    below = Node(node.bound, 0, node.lower.copy(), node.upper.copy(), node.counts)
    while relaxed is not None and relaxed.bound < cutter.tracker.cutoff:
        fractional = fraction(relaxed.built) > INTEGER_TOLERANCE
        if not fractional.any():  # the sites are chosen: now find their sizes and stock
            below.lower = below.upper = relaxed.built.round()
            cutter.tighten(below, 0, in_tree=False, max_rounds=max_rounds)
            return
        site, preferred = choose(relaxed.built, fractional)
        for value in (preferred, 1 - preferred):
            below.lower[site] = below.upper[site] = value
            below.stability_center = None
            below.center_cost = math.inf
            relaxed = solve_again(below)
            if relaxed is not None:
                break
