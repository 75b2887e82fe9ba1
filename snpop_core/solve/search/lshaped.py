"""The tuned L-shaped method: multi-cut and stabilised, inside one branch-and-bound tree."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.search.cut_pool import CutPool
from snpop_core.solve.search.master import Master, Relaxed
from snpop_core.solve.search.recourse import Recourse

_GROUPS = 64
_WHOLE = 1e-6
_ROOT_ROUNDS = (60, 60, 80, 100, 200, 500)
_SLOW_ROOT_ROUNDS = (2, 2, 3, 4, 6, 8, 12, 16, 24)
_SLOW_TRIPS = 5_000_000


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    centre: Floats | None = field(default=None, compare=False)  # its cheapest point so far
    centre_cost: float = field(default=math.inf, compare=False)
    branch: tuple[int, int, float] | None = field(default=None, compare=False)  # side, site, how far z moved


class _Search:
    def __init__(self, instance: Instance, recourse: Recourse, pool: CutPool) -> None:
        self.instance, self.recourse, self.pool, self.tracker = instance, recourse, pool, recourse.tracker
        self.sites = len(instance.forced)
        self.open: list[_Node] = []
        self.closed = math.inf  # the least bound of the parts of the tree that are done
        self.numbers = itertools.count()
        self.gains, self.trials = np.zeros((2, self.sites)), np.zeros((2, self.sites))
        self.least_cost = math.inf  # of any point asked about, whole or not
        self.scale = math.inf
        self.asked = self.nodes_since_asking = 0
        self.master: Master

    def ask(self, point: Floats) -> float:
        """Add a point's cuts to the pool. Returns its cost, which is infinite where people are short."""
        answer, cost, feasible = self.recourse.ask(point)
        self.asked, self.nodes_since_asking = self.asked + 1, 0
        self.pool.add(answer.cuts, point)
        self.pool.add_limits(answer.limits)
        self.least_cost = min(self.least_cost, cost)
        return cost if feasible else math.inf

    def relax(self, node: _Node) -> Relaxed | None:
        scale = self.least_cost if self.tracker.best is None else self.tracker.upper
        if scale < self.scale / 100 or scale > max(self.scale, 1e-3) * 100:
            self.scale, self.master = scale, Master(self.instance, scale, _GROUPS)
        self.master.restrict(node.lower, node.upper)
        tolerance = 0.02 * self.tracker.gap * self.least_cost
        return self.master.solve(self.pool, self.tracker.clock, self.tracker.cutoff, tolerance)

    def report(self, node: _Node) -> None:
        self.tracker.prove(min(node.bound, self.closed, self.open[0].bound if self.open else math.inf))

    def tighten(self, node: _Node, rounds: int, *, proves: bool = True, most: float = math.inf) -> Relaxed | None:
        """Cut until the node is pruned or solved, or has had `rounds` rounds at fractional points or `most` in all.

        Cuts are taken halfway between the master's point and the node's centre, which steadies it.
        """
        last, direct, gap = None, False, self.tracker.gap
        while (relaxed := self.relax(node)) is not None:
            if node.branch and last is None:
                side, site, moved = node.branch
                self.gains[side, site] += max(relaxed.bound - node.bound, 0) / max(moved, _WHOLE)
                self.trials[side, site] += 1
            node.bound = max(node.bound, relaxed.bound)
            if proves:
                self.report(node)
            if node.bound >= self.tracker.cutoff or (most := most - 1) < 0:
                break
            point, built = relaxed.point, relaxed.point[: self.sites]
            if whole := np.abs(built - built.round()).max(initial=0) <= _WHOLE:
                point = self.instance.snap(point)
            elif (rounds := rounds - 1) < 0 or self.is_spent(node):
                break
            unmoved = last is not None and np.allclose(point, last, rtol=1e-10, atol=1e-10)
            if unmoved and direct:
                break
            last, direct = point, True
            if node.centre is not None and not unmoved:
                same_sites = np.array_equal(point[: self.sites], node.centre[: self.sites])
                direct = bool(whole) and (not same_sites or node.centre_cost - node.bound < 3 * gap * node.bound)
                point = point if direct else (point + node.centre) / 2
            if (cost := self.ask(point)) < node.centre_cost:
                node.centre, node.centre_cost = point, cost
        return relaxed

    def is_spent(self, node: _Node) -> bool:
        """More cuts could raise a node's bound only to its centre's cost. It is time to branch once that is little."""
        lacking = min(self.tracker.cutoff - node.bound, 0.01 * node.bound)
        return node.centre_cost - node.bound <= max(0.1 * lacking, 0.2 * self.tracker.gap * node.bound)

    def dive(self, node: _Node, relaxed: Relaxed | None, most: float, *, upward: bool = False) -> None:
        """Look for a plan by rounding the least doubtful site in turn.

        `upward` builds the most nearly built site instead, and cuts after each step: slower, and better.
        """
        node = _Node(node.bound, 0, node.lower.copy(), node.upper.copy())
        while relaxed is not None and relaxed.bound < self.tracker.cutoff:
            built = relaxed.point[: self.sites]
            partial = np.abs(built - built.round()) > _WHOLE
            if not partial.any():
                node.lower = node.upper = built.round()
                self.tighten(node, 0, proves=False, most=most)
                return
            site = np.argmax((built if upward else np.abs(built - 0.5)) * partial - ~partial)
            first = 1 if upward else built[site].round()
            for value in (first, 1 - first):
                node.lower[site] = node.upper[site] = value
                node.centre, node.centre_cost = None, math.inf
                if (relaxed := self.tighten(node, 5, proves=False) if upward else self.relax(node)) is not None:
                    break

    def branch(self, node: _Node, relaxed: Relaxed | None) -> None:
        if relaxed is None:
            return
        built, cutoff = relaxed.point[: self.sites], self.tracker.cutoff
        free = node.lower < node.upper
        distance = np.abs(built - built.round()) * free
        if node.bound >= cutoff or not distance.any():
            self.closed = min(self.closed, node.bound)
            return

        flipped = relaxed.bound + np.abs(relaxed.reduced_cost)
        settled = free & (distance == 0) & (flipped >= cutoff)
        self.closed = min(self.closed, flipped[settled].min(initial=math.inf))
        lower, upper = np.where(settled, built, node.lower), np.where(settled, built, node.upper)

        usual = (self.gains.sum() + 1e-9) / (self.trials.sum() + 1e-9)
        moved = np.stack([built, 1 - built])
        gain = moved * np.where(self.trials > 0, self.gains / np.maximum(self.trials, 1), usual)
        site = int(np.argmax(np.where(distance > 0, np.maximum(gain, 1e-6 * usual).prod(axis=0), -1)))
        for side in (1, 0):
            child = _Node(
                node.bound, next(self.numbers), lower.copy(), upper.copy(), branch=(side, site, moved[side, site])
            )
            child.lower[site] = child.upper[site] = side
            heapq.heappush(self.open, child)

    def run(self, start: Floats) -> None:
        warm = self.pool.is_warm
        root = _Node(0.0, next(self.numbers), self.instance.forced * 1.0, self.instance.allowed * 1.0)
        root.centre = start if warm else self.recourse.inside
        # Where rounds are slow or many, plans are sought along the way, so that a stopped solve has a good one.
        slow = np.count_nonzero(self.instance.network.evacuees) * len(self.instance.network.capacity) > _SLOW_TRIPS
        storms = len(self.instance.probability)
        quick = not (slow or warm or start.any()) and storms <= _GROUPS and math.isinf(self.tracker.clock.time_limit)
        cost = self.ask(root.centre if quick else start)  # a first plan, unless the best is moments away
        root.centre_cost = cost if quick else math.inf
        usual = (0,) if warm and storms > 2 else _ROOT_ROUNDS
        for rounds in _SLOW_ROOT_ROUNDS if slow else usual:
            asked = self.asked
            relaxed = self.tighten(root, rounds)
            cut_short = self.asked - asked >= rounds
            self.dive(root, relaxed, 1 if slow else math.inf)
            if relaxed is None or root.bound >= self.tracker.cutoff or self.is_spent(root) or not (slow or cut_short):
                break
        self.branch(root, relaxed)
        next_dive = _ROOT_ROUNDS[0]
        while self.open:
            node = heapq.heappop(self.open)
            if node.bound >= self.tracker.cutoff:
                self.closed = min(self.closed, node.bound)
            else:
                relaxed = self.tighten(node, self.rounds())
                if self.asked >= next_dive and not slow:
                    self.dive(node, relaxed, math.inf, upward=True)
                    next_dive = 2 * self.asked
                self.branch(node, relaxed)
        if self.tracker.best is not None:
            self.tracker.prove(self.closed)

    def rounds(self) -> int:
        """Cuts at a fractional node pay only where asking the storms costs no more than the nodes it saves."""
        self.nodes_since_asking += 1
        storms = len(self.instance.probability)
        return 2 if storms <= 2 else int(self.nodes_since_asking >= storms)


def solve_lshaped(instance: Instance, recourse: Recourse, pool: CutPool, start: Floats) -> None:
    """Leave the optimum and its bound in the recourse's tracker, or no plan where there is none."""
    _Search(instance, recourse, pool).run(start)
