"""Choosing among equally cheap plans for a standard.

A design storm has probability 0, so its trips cost nothing, and sites of one price tie however far off they are.
"""

import contextlib
from dataclasses import replace

from snpop_core.model.instance import Instance
from snpop_core.solve.control import Clock, SolverError, Stopped, Tracker
from snpop_core.solve.methods import run
from snpop_core.solve.search.recourse import Recourse
from snpop_core.solve.warm import SolverState

QUICK_TRIPS = 20_000  # in one storm; in a larger study, a search that nobody asked for would be waited for
_WEIGHT = 0.02  # of the standard: enough to settle ties, too little to cost the other storms much
_GAP = 1e-5
_STEPS = 250
_SHARE_OF_SOLVE = 0.3  # it may take the more of these two. The clock would give another plan at each run


def prefer_short_trips(instance: Instance, state: SolverState, tracker: Tracker) -> None:
    """Spend the best plan's money on the shortest trips in the standard, if that plan too is within the gap."""
    network = instance.network
    unweighed = network.must_shelter & (instance.probability == 0)
    if tracker.best is None or not unweighed.any() or network.may_use.size > QUICK_TRIPS:
        return
    if not (capital := float(instance.capital_vector @ tracker.best)):
        return
    chance = instance.probability + _WEIGHT * unweighed
    budget = min(instance.budget, capital * (1 + 1e-8))
    steered = replace(instance, probability=chance / chance.sum(), charge=0.0, budget=budget)
    second = Tracker(_GAP, tracker.clock, most_steps=max(_STEPS, _SHARE_OF_SOLVE * tracker.steps))
    with contextlib.suppress(Stopped, SolverError):
        run("lshaped", steered, state, second, tracker.best)
    if second.best is not None:
        _, cost, feasible = Recourse(instance, state.responder, Tracker(0, Clock())).evaluate(second.best)
        if feasible:
            tracker.prefer(second.best, cost)
