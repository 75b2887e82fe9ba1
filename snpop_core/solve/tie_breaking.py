"""Choosing among equally cheap plans for a planning standard.

A design storm has probability 0, so its trips add nothing to the objective. Sites with the same price therefore tie,
however far they are from the evacuees.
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

MAX_TIE_BREAK_PAIRS = (
    20_000  # origin-shelter pairs in one storm; in a larger study, the user would notice this extra search
)
_WEIGHT = 0.02  # the standard's trial probability: enough to settle ties, too little to cost the other storms much
_GAP = 1e-5
_NOTICEABLE = 0.01  # the smallest saving in the standard's trips that is worth a search over all the storms
# The search ends after the larger of these two counts of steps. A time limit would give another plan at each run.
_STEPS = 250
_SHARE_OF_SOLVE = 0.3


def _can_shorten_trips(instance: Instance, standards: Flags, plan: Floats, clock: Clock) -> bool:
    """Whether another plan has noticeably shorter trips in the standards. Solving those alone is quick."""
    network = instance.network.only(standards).without_supplies()
    equal_chances = np.full(standards.sum(), 1 / standards.sum())
    alone = replace(instance, network=network, probability=equal_chances, holding_cost=np.zeros(0))
    search = Tracker(_NOTICEABLE / 2, clock, max_steps=_STEPS)
    start = plan[: network.plan_size]
    with contextlib.suppress(Stopped):
        run("lshaped", alone, SolverState.cold(network, workers=1), search, start)
    return search.upper < (1 - _NOTICEABLE) * cost_of(alone, start, clock)


def prefer_short_trips(instance: Instance, state: SolverState, tracker: Tracker) -> None:
    """Spend the best plan's money on the shortest trips in the standard, if that plan is also within the gap."""
    network = instance.network
    standards = network.must_shelter & (instance.probability == 0)
    if tracker.incumbent is None or not standards.any() or network.may_use.size > MAX_TIE_BREAK_PAIRS:
        return
    capital = float(instance.capital_vector @ tracker.incumbent)
    if not capital:
        return
    chance = instance.probability + _WEIGHT * standards
    budget = min(instance.budget, capital * (1 + 1e-8))
    steered = replace(instance, probability=chance / chance.sum(), charge=0.0, budget=budget)
    second = Tracker(_GAP, tracker.clock, max_steps=max(_STEPS, _SHARE_OF_SOLVE * tracker.steps))
    with contextlib.suppress(Stopped, SolverError):
        if _can_shorten_trips(steered, standards, tracker.incumbent, tracker.clock):
            run("lshaped", steered, state, second, tracker.incumbent)
    if second.incumbent is not None:
        _, cost, feasible = Recourse(instance, state.subproblem_solver, Tracker(0, Clock())).evaluate(second.incumbent)
        if feasible:
            tracker.prefer(second.incumbent, cost)
