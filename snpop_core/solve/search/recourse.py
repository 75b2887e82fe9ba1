"""Evaluate the recourse function: the cost of a first-stage point over all the storms, and its cuts.

A first-stage point is a vector (z, U, h): whether each candidate site is built, its spaces, and its stock.
"""

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.control import Tracker
from snpop_core.solve.response.messages import Query, QueryResult
from snpop_core.solve.search.tuning import TUNING
from snpop_core.solve.workers.executors import SubproblemSolver


def _core_point(instance: Instance) -> Floats:
    """Return a point inside the first-stage bounds, with every optional site half built.

    It is used to choose strong cuts, and usually as the first stability center.
    """
    network = instance.network
    high_share, low_share = TUNING.core_stock
    built = np.where(instance.forced, 1.0, 0.5 * instance.allowed)
    undersize = TUNING.core_undersize
    size = built * (undersize * instance.min_capacity + (1 - undersize) * instance.useful_capacity)
    share = np.where(instance.holding_cost < TUNING.stock_pays_below * network.shortage_cost, high_share, low_share)
    return np.concatenate([built, size, np.outer(size, share * network.per_evacuee).ravel()])


class Recourse:
    """Evaluates first-stage points. Any point that is a feasible plan is offered to the tracker as an incumbent."""

    def __init__(self, instance: Instance, subproblem_solver: SubproblemSolver, tracker: Tracker) -> None:
        self.instance = instance
        self.subproblem_solver = subproblem_solver
        self.tracker = tracker
        self.core_point = _core_point(instance)
        network = instance.network
        self._steps = network.pairs / TUNING.trips_per_step

    def evaluate(self, point: Floats) -> tuple[QueryResult, float, bool]:
        """Solve every subproblem at a point, and record one iteration.

        Return the subproblems' result, the point's total cost, and whether it shelters everyone who must be sheltered.
        """
        instance = self.instance
        tracker = self.tracker
        tracker.step(self._steps)
        answer = self.subproblem_solver.answer(Query(point, self.core_point, tracker.incumbent), tracker.clock)
        cost = instance.first_stage_cost(point) + instance.weigh(answer.cost)
        feasible = not answer.deficit[instance.requires_full_shelter].any()
        if feasible and np.allclose(point, instance.snap(point), rtol=1e-13, atol=0) and instance.permits(point):
            tracker.offer(point, cost)
        tracker.record()
        return answer, cost, feasible


def minimal_plan(instance: Instance, given: Floats | None = None) -> Floats:
    """Return the plan that builds only the must-build sites, at their minimum sizes.

    With a `given` point, return that point instead, adjusted to obey each site's status and size limits.
    """
    point = np.zeros(instance.network.plan_size) if given is None else given.copy()
    built = instance.network.split(point)[0]
    built[:] = np.clip(built, instance.forced, instance.allowed)
    return instance.snap(point)
