"""After an edit, the plan stays unless another is better by more than the gap."""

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

_SIZING_GAP = 0.1  # of the solve's: the sizes must leave most of the gap for the comparison


def _sites(instance: Instance, plan: Floats) -> Floats:
    return instance.network.split(instance.without_empty_sites(plan))[0]


def _is_beaten(instance: Instance, state: SolverState, tracker: Tracker, sites: Floats) -> bool:
    """Whether the cuts so far show that these sites cannot do as well, which spares solving for their sizes."""
    master = Master(instance, tracker.upper, TUNING.groups)
    master.restrict(sites, sites)
    too_costly = tracker.upper * (1 + tracker.gap)
    relaxed = master.solve(state.pool, tracker.clock, too_costly, 0.0)
    return relaxed is None or relaxed.bound >= too_costly


def keep_previous_sites(instance: Instance, state: SolverState, tracker: Tracker, earlier: Floats) -> bool:
    """Go back to the earlier plan's sites, at new sizes, if they do as well. Returns whether the best plan has them."""
    if tracker.incumbent is None:
        return False
    sites = _sites(instance, earlier)
    if np.array_equal(sites, _sites(instance, tracker.incumbent)):
        return True
    if (sites > instance.allowed).any() or (sites < instance.forced).any():
        return False
    if _is_beaten(instance, state, tracker, sites):
        return False
    only_those = replace(instance, forced=sites > 0, allowed=sites > 0)
    resized = Tracker(_SIZING_GAP * tracker.gap, tracker.clock)
    run("lshaped", only_those, state, resized, minimal_plan(only_those, earlier))
    if resized.incumbent is None:
        return False
    _, cost, feasible = Recourse(instance, state.subproblem_solver, Tracker(0, tracker.clock)).evaluate(
        resized.incumbent
    )
    if not (feasible and tracker.go_back_to(resized.incumbent, cost)):
        return False
    if not tracker.done:  # the bound must now prove this plan
        run("lshaped", instance, state, tracker, resized.incumbent)
    return np.array_equal(sites, _sites(instance, tracker.incumbent))
