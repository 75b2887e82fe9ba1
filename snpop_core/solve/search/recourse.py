"""The recourse function: what a point costs over all the storms, with its cuts."""

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.control import Tracker
from snpop_core.solve.response.messages import Query, QueryResult
from snpop_core.solve.search.tuning import TUNING
from snpop_core.solve.workers.executors import SubproblemSolver


def _core_point(instance: Instance) -> Floats:
    """A point with every site partly built."""
    network = instance.network
    much, little = TUNING.center_stock
    built = np.where(instance.forced, 1.0, 0.5 * instance.allowed)
    down = TUNING.center_undersize
    size = built * (down * instance.min_capacity + (1 - down) * instance.useful_capacity)
    share = np.where(instance.holding_cost < TUNING.stock_pays_below * network.shortage_cost, much, little)
    return np.concatenate([built, size, np.outer(size, share * network.per_evacuee).ravel()])


class Recourse:
    """Each point that is a plan is offered to the tracker."""

    def __init__(self, instance: Instance, subproblem_solver: SubproblemSolver, tracker: Tracker) -> None:
        self.instance = instance
        self.subproblem_solver = subproblem_solver
        self.tracker = tracker
        self.core_point = _core_point(instance)
        network = instance.network
        self._steps = network.pairs / TUNING.trips_a_step

    def evaluate(self, point: Floats) -> tuple[QueryResult, float, bool]:
        """One iteration: the storms' answer, the point's cost, and whether it shelters all who must be."""
        instance = self.instance
        tracker = self.tracker
        tracker.step(self._steps)
        answer = self.subproblem_solver.answer(Query(point, self.core_point, tracker.incumbent), tracker.clock)
        cost = instance.first_stage_cost(point) + instance.weigh(answer.cost)
        feasible = not answer.deficit[instance.binding].any()
        if feasible and np.allclose(point, instance.snap(point), rtol=1e-13, atol=0) and instance.permits(point):
            tracker.offer(point, cost)
        tracker.record()
        return answer, cost, feasible


def minimal_plan(instance: Instance, given: Floats | None = None) -> Floats:
    """The forced sites at their smallest, with as much of a given plan as the statuses and sizes allow."""
    point = np.zeros(instance.network.plan_size) if given is None else given.copy()
    built = instance.network.split(point)[0]
    built[:] = np.clip(built, instance.forced, instance.allowed)
    return instance.snap(point)
