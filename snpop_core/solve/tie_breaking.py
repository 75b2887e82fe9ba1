"""Among equally cheap plans, choose the one with the shortest trips in the design storms.

A design storm sets the planning standard: everyone must be sheltered in it. Its probability is 0, so its trips add
nothing to the objective. Sites with the same price therefore tie, however far they are from the evacuees.
"""

import contextlib
from dataclasses import replace

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Flags, Floats
from snpop_core.solve.control import Clock, SolverError, Stopped, Tracker
from snpop_core.solve.methods import cost_of, run
from snpop_core.solve.search.recourse import Recourse
from snpop_core.solve.warm_start import SolverState

# The limit on origin-shelter pairs in one storm. In a larger study, users would notice the time of the extra search.
MAX_TIE_BREAK_PAIRS = 20_000
# A design storm's probability in the second search: enough to break ties, but too small to raise other costs much.
_DESIGN_STORM_WEIGHT = 0.02
_TIE_BREAK_GAP = 1e-5  # the relative optimality gap of the second search
# The smallest relative saving in the design storms' trips that is worth a search over all the storms.
_MIN_RELATIVE_SAVING = 0.01
# The search stops after `_BASE_STEPS` steps, or after this share of the main solve's steps if that is more. A time
# limit would give a different plan on each run.
_BASE_STEPS = 250
_SHARE_OF_SOLVE = 0.3


def _can_shorten_trips(instance: Instance, design_storms: Flags, plan: Floats, clock: Clock) -> bool:
    """Return whether another plan has noticeably shorter trips in the design storms, solving only those."""
    network = instance.network.only(design_storms).without_supplies()
    equal_probabilities = np.full(design_storms.sum(), 1 / design_storms.sum())
    alone = replace(instance, network=network, probability=equal_probabilities, holding_cost=np.zeros(0))
    search = Tracker(_MIN_RELATIVE_SAVING / 2, clock, max_steps=_BASE_STEPS)
    start = plan[: network.plan_size]
    with contextlib.suppress(Stopped):
        run("lshaped", alone, SolverState.cold(network, workers=1), search, start)
    return search.upper < (1 - _MIN_RELATIVE_SAVING) * cost_of(alone, start, clock)


def prefer_short_trips(instance: Instance, state: SolverState, tracker: Tracker) -> None:
    """Search for the plan with the shortest design-storm trips that costs no more to build than the incumbent.

    That plan becomes the incumbent only if its true cost is also within the gap of the lower bound.
    """
    network = instance.network
    design_storms = network.must_shelter & (instance.probability == 0)
    if tracker.incumbent is None or not design_storms.any() or network.may_use.size > MAX_TIE_BREAK_PAIRS:
        return
    capital = float(instance.capital_vector @ tracker.incumbent)
    if not capital:
        return
    probability = instance.probability + _DESIGN_STORM_WEIGHT * design_storms
    budget = min(instance.budget, capital * (1 + 1e-8))
    weighted = replace(instance, probability=probability / probability.sum(), charge=0.0, budget=budget)
    second_search = Tracker(_TIE_BREAK_GAP, tracker.clock, max_steps=max(_BASE_STEPS, _SHARE_OF_SOLVE * tracker.steps))
    with contextlib.suppress(Stopped, SolverError):
        if _can_shorten_trips(weighted, design_storms, tracker.incumbent, tracker.clock):
            run("lshaped", weighted, state, second_search, tracker.incumbent)
    if second_search.incumbent is not None:
        recourse = Recourse(instance, state.subproblem_solver, Tracker(0, Clock()))
        _, cost, feasible = recourse.evaluate(second_search.incumbent)
        if feasible:
            tracker.accept_if_within_gap(second_search.incumbent, cost)
