"""Keep the previous plan's sites after an edit, unless another plan is better by more than the gap.

Many plans can tie within the gap. Without this step, a small edit could change the chosen sites for no good reason.
"""

from dataclasses import replace

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.control import Tracker
from snpop_core.solve.methods import run
from snpop_core.solve.search.master import Master
from snpop_core.solve.search.recourse import Recourse, minimal_plan
from snpop_core.solve.search.tuning import TUNING
from snpop_core.solve.warm_start import SolverState

_SIZING_GAP = 0.1  # a share of the solve's gap, so that most of the gap is left for comparing the two plans


def _built_sites(instance: Instance, plan: Floats) -> Floats:
    """Return z, which is 1 for each candidate site that the plan builds."""
    return instance.network.split(instance.without_empty_sites(plan))[0]


def _is_proven_worse(instance: Instance, state: SolverState, tracker: Tracker, sites: Floats) -> bool:
    """Return whether the existing cuts prove that any plan with these sites is worse than the incumbent.

    This takes only the master problem, so it is much quicker than optimizing the sites' sizes.
    """
    master = Master(instance, tracker.upper, TUNING.groups)
    master.restrict(sites, sites)
    too_costly = tracker.upper * (1 + tracker.gap)
    master_solution = master.solve(state.pool, tracker.clock, too_costly, 0.0)
    return master_solution is None or master_solution.bound >= too_costly


def keep_previous_sites(instance: Instance, state: SolverState, tracker: Tracker, previous_plan: Floats) -> bool:
    """Make the previous plan's sites the incumbent, at re-optimized sizes, if they are within the gap.

    Return whether the incumbent ends up with those sites.
    """
    if tracker.incumbent is None:
        return False
    sites = _built_sites(instance, previous_plan)
    if np.array_equal(sites, _built_sites(instance, tracker.incumbent)):
        return True
    if (sites > instance.allowed).any() or (sites < instance.forced).any():
        return False
    if _is_proven_worse(instance, state, tracker, sites):
        return False
    fixed_sites = replace(instance, forced=sites > 0, allowed=sites > 0)
    resized = Tracker(_SIZING_GAP * tracker.gap, tracker.clock)
    run("lshaped", fixed_sites, state, resized, minimal_plan(fixed_sites, previous_plan))
    if resized.incumbent is None:
        return False
    _, cost, feasible = Recourse(instance, state.subproblem_solver, Tracker(0, tracker.clock)).evaluate(
        resized.incumbent
    )
    if not (feasible and tracker.restore(resized.incumbent, cost)):
        return False
    if not tracker.done:  # the lower bound must now be raised to within the gap of this plan
        run("lshaped", instance, state, tracker, resized.incumbent)
    return np.array_equal(sites, _built_sites(instance, tracker.incumbent))
