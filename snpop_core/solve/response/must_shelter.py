"""Enforce "everyone must be sheltered" with a penalty on unsheltered people, rather than with a hard constraint.

The penalty keeps the subproblem feasible. If a solution leaves people unsheltered, either spaces are really lacking or
the penalty is too low. A deficit is accepted only when a feasibility cut proves it. Otherwise, the caller raises the
penalty and solves again.

A "strict" storm is one in which everyone must be sheltered. The array axes are B scenarios in the block and K origins.
"""

import numpy as np

from snpop_core.model.network import Flags, Floats
from snpop_core.solve.response.block import ScenarioBlock, ShelterState
from snpop_core.solve.response.tuning import TUNING
from snpop_core.solve.results.flows import Amounts, Flows


def initial_penalty(block: ScenarioBlock) -> Floats:
    """Return the starting cost of one unsheltered person [B, K].

    It is the study's own unsheltered cost, except in strict storms, where it exceeds the cost of several trips plus
    supplies.
    """
    network = block.network
    highest_cost = np.max(block.trip_cost, initial=0, where=np.isfinite(block.trip_cost)) if block.strict.any() else 0
    first_guess = 1.0 + TUNING.penalty_trips * highest_cost + 2 * network.per_evacuee @ network.shortage_cost
    penalty = np.full(block.evacuees.shape, first_guess)
    if network.unsheltered_cost is not None:
        penalty[~block.strict] = network.unsheltered_cost[block.origins[~block.strict]]
    return penalty


def _rounding_tolerance(block: ScenarioBlock) -> Floats:
    """Return each storm's number of unsheltered people that can be put down to rounding error."""
    return 1e-6 + 1e-11 * block.evacuees.sum(axis=1)


def required_deficit(block: ScenarioBlock, flows: Flows) -> Floats:
    """Return each strict storm's unsheltered people. It is 0 for other storms, and for mere rounding error."""
    unsheltered = block.by_storm(flows.unsheltered)
    return unsheltered * (unsheltered > _rounding_tolerance(block)) * block.strict


def unproven_deficits(block: ScenarioBlock, deficit: Floats, proven: Floats) -> Flags:
    """Return which storms leave more people unsheltered than their feasibility cuts prove to be necessary."""
    from_nudge = 2 * TUNING.nudge * block.evacuees.sum(axis=1) * (proven > 0)
    return deficit > proven * (1 + 1e-7) + _rounding_tolerance(block) + from_nudge


def without_rounding_error(block: ScenarioBlock, flows: Flows, deficit: Floats) -> Flows:
    """Return the flows without the tiny unsheltered amounts of strict storms that have no real deficit."""
    is_real = ((deficit > 0) | ~block.strict)[flows.unsheltered.index[0]]
    return Flows(
        flows.moved, flows.shipped, Amounts(flows.unsheltered.index[:, is_real], flows.unsheltered.amount[is_real])
    )


def stranded_origins(block: ScenarioBlock, sites: ShelterState, flows: Flows) -> Flags:
    """Return the set of origins [B, K] for a feasibility cut.

    The set starts with the origins that have unsheltered people. It grows to include every origin that occupies spaces
    which the set could use, as in finding a minimum cut from a maximum flow.
    """
    storm, origin, site = flows.moved.index
    can_send_more = np.isfinite(block.trip_cost) & (sites.open > 0)
    can_send_more[storm, origin, site] = flows.moved.amount < block.trip_limit(sites, storm, origin, site) * (1 - 1e-9)
    stranded = flows.unsheltered.summed(block.evacuees.shape, 0, 1) > 0
    while True:
        sought = np.asarray((can_send_more & stranded[:, :, None]).any(axis=1))
        displaced = sought[storm, site] & ~stranded[storm, origin]
        if not displaced.any():
            return stranded
        stranded[storm[displaced], origin[displaced]] = True
