"""The paper's L-shaped method: an integer master, and one cut for all scenarios in each iteration."""

from snpop_core.model.instance import Instance
from snpop_core.solve.search.master import Master
from snpop_core.solve.search.recourse import Recourse, minimal_plan


def solve_single_cut(instance: Instance, recourse: Recourse) -> None:
    """Leave the optimum and its bound in the tracker, or no plan where there is none."""
    tracker = recourse.tracker
    _, cost, _ = recourse.evaluate(minimal_plan(instance))
    master = Master(instance, cost, groups=1)
    while (solved := master.solve_integer(tracker.clock, tracker.gap / 4)) is not None:
        tracker.prove(solved.bound)
        if tracker.done:
            return
        answer, _, _ = recourse.evaluate(instance.snap(solved.point))
        limited = master.add_feasibility_cuts(answer.feasibility_cuts, solved.point)
        if tracker.done or not (master.add_cuts(answer.cuts, solved.values, tolerance=0) or limited):
            return
