"""The L-shaped method of Li and Jin's paper: an integer master problem, and one aggregated cut per iteration."""

from snpop_core.model.instance import Instance
from snpop_core.solve.search.master import Master
from snpop_core.solve.search.recourse import Recourse, minimal_plan


def solve_single_cut(instance: Instance, recourse: Recourse) -> None:
    """Iterate until the gap is proven or no cut is violated, leaving the best plan and the bound in the tracker.

    If no plan is feasible, the tracker ends without an incumbent.
    """
    tracker = recourse.tracker
    _, cost, _ = recourse.evaluate(minimal_plan(instance))
    master = Master(instance, cost, groups=1)
    while (solved := master.solve_integer(tracker.clock, tracker.gap / 4)) is not None:
        tracker.prove(solved.bound)
        if tracker.done:
            return
        answer, _, _ = recourse.evaluate(instance.snap(solved.point))
        added_feasibility_cuts = master.add_feasibility_cuts(answer.feasibility_cuts, solved.point)
        if tracker.done or not (master.add_cuts(answer.cuts, solved.values, tolerance=0) or added_feasibility_cuts):
            return
