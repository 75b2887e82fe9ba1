"""Choose a solution method, and run it on an instance."""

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

METHODS = ("auto", "lshaped", "single-cut", "extensive")  # the solution methods that a user can choose
# The "auto" method solves the extensive form only if the study has one storm, more than `_MANY_FREE_SITES` candidate
# sites that are neither required nor excluded, and at most `_MAX_EXTENSIVE_VARIABLES` variables.
_MANY_FREE_SITES = 60
_MAX_EXTENSIVE_VARIABLES = 30_000


def choose_method(instance: Instance) -> str:
    """Return the method that "auto" stands for.

    A study with one storm has nothing to decompose. If it is small and has more than a few dozen candidate sites,
    HiGHS's own cuts and heuristics solve the extensive form faster than the L-shaped method.
    """
    one_storm = instance.counted.sum() == 1
    many_choices = (instance.allowed & ~instance.forced).sum() > _MANY_FREE_SITES
    return (
        "extensive"
        if one_storm and many_choices and variable_count(instance) <= _MAX_EXTENSIVE_VARIABLES
        else "lshaped"
    )


def run(method: str, instance: Instance, state: SolverState, tracker: Tracker, start: Floats | None = None) -> None:
    """Run a method, and leave the optimal plan in the tracker. The tracker has no incumbent if no plan is feasible.

    `start` is a plan to try first. Raises Stopped if the time runs out or the solve is canceled.
    """
    recourse = Recourse(instance, state.subproblem_solver, tracker)
    if not instance.permits(minimal_plan(instance)):
        return
    if method == "single-cut":
        solve_single_cut(instance, recourse)
    elif method == "extensive":
        solve_extensive(instance, recourse)
    # A MIP solver's tolerances can leave a fraction of a person unsheltered or the gap slightly open, and its claim
    # that no plan exists needs confirming. So the multi-cut L-shaped method finishes whatever is not yet proven.
    if not tracker.done:
        start = tracker.incumbent if tracker.incumbent is not None else start
        solve_lshaped(recourse, state.pool, minimal_plan(instance, start))
    if tracker.incumbent is None and not instance.requires_full_shelter.any():
        raise SolverError(
            "The solver lost numerical precision. Look for a cost that is billions of times larger than the rest, "
            "and make it smaller."
        )


def best_plan(instance: Instance, gap: float, clock: Clock) -> tuple[Floats | None, float]:
    """Return the optimal plan and its cost, using only this thread. Return None and infinity if there is no plan."""
    tracker = Tracker(gap, clock)
    run("lshaped", instance, SolverState.cold(instance.network, workers=1), tracker)
    return tracker.incumbent, tracker.upper


def cost_of(instance: Instance, plan: Floats, clock: Clock) -> float:
    """Return a plan's objective, even if the plan breaks the budget or another limit on what may be built.

    The objective is infinite if the plan leaves a deficit in a storm in which everyone must be sheltered.
    """
    _, cost, feasible = Recourse(instance, ThreadedSubproblems(instance.network, 1), Tracker(0, clock)).evaluate(plan)
    return cost if feasible else math.inf
