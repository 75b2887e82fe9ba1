"""Runs a method on an instance."""

import math

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.control import Clock, SolverError, Tracker
from snpop_core.solve.search.extensive import solve_extensive, variable_count
from snpop_core.solve.search.lshaped import solve_lshaped
from snpop_core.solve.search.recourse import Recourse, minimal_plan
from snpop_core.solve.search.single_cut import solve_single_cut
from snpop_core.solve.warm_start import SolverState
from snpop_core.solve.workers.executors import ThreadedSubproblems

METHODS = ("auto", "lshaped", "single-cut", "extensive")
_FEW_CHOICES = 60
_SMALL_VARIABLES = 30_000


def choose_method(instance: Instance) -> str:
    """One storm leaves nothing to decompose, and past a few dozen sites HiGHS's own cuts and heuristics do better."""
    one_storm = instance.counted.sum() == 1
    many_choices = (instance.allowed & ~instance.forced).sum() > _FEW_CHOICES
    return "extensive" if one_storm and many_choices and variable_count(instance) <= _SMALL_VARIABLES else "lshaped"


def run(method: str, instance: Instance, state: SolverState, tracker: Tracker, start: Floats | None = None) -> None:
    """Leave the optimum in the tracker, or no plan where none exists. Raises Stopped when the clock says so."""
    recourse = Recourse(instance, state.subproblem_solver, tracker)
    if not instance.permits(minimal_plan(instance)):
        return
    if method == "single-cut":
        solve_single_cut(instance, recourse)
    elif method == "extensive":
        solve_extensive(instance, recourse)
    # A MIP solver's tolerances can leave a sliver of a person unsheltered or of the gap open,
    # and its word that no plan exists needs confirming: the tuned method finishes both.
    if not tracker.done:
        start = tracker.incumbent if tracker.incumbent is not None else start
        solve_lshaped(recourse, state.pool, minimal_plan(instance, start))
    if tracker.incumbent is None and not instance.binding.any():
        raise SolverError("The solver lost precision. Look for a cost that is billions of times the others.")


def best_plan(instance: Instance, gap: float, clock: Clock) -> tuple[Floats | None, float]:
    """The optimum and its cost, on this thread alone; None and infinity where no plan exists."""
    tracker = Tracker(gap, clock)
    run("lshaped", instance, SolverState.cold(instance.network, workers=1), tracker)
    return tracker.incumbent, tracker.upper


def cost_of(instance: Instance, plan: Floats, clock: Clock) -> float:
    """A plan's objective, whatever the building rules say; infinite where it leaves people over."""
    _, cost, feasible = Recourse(instance, ThreadedSubproblems(instance.network, 1), Tracker(0, clock)).evaluate(plan)
    return cost if feasible else math.inf
