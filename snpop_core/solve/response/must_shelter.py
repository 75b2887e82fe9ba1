"""Where everyone must be sheltered, a penalty stands in for the rule, and rises until it is as strict.

People whom a response leaves over are truly short of places only where a feasibility cut proves it.
"""

import numpy as np

from snpop_core.model.network import Flags, Floats
from snpop_core.solve.response.block import ScenarioBlock, ShelterState
from snpop_core.solve.response.tuning import TUNING
from snpop_core.solve.results.flows import Amounts, Flows


def initial_penalty(block: ScenarioBlock) -> Floats:
    """The cost of one person left over [B, K]: the study's own, or else more than several trips and supplies."""
    network = block.network
    highest_cost = np.max(block.trip_cost, initial=0, where=np.isfinite(block.trip_cost)) if block.strict.any() else 0
    first_guess = 1.0 + TUNING.penalty_trips * highest_cost + 2 * network.per_evacuee @ network.shortage_cost
    penalty = np.full(block.evacuees.shape, first_guess)
    if network.unsheltered_cost is not None:
        penalty[~block.strict] = network.unsheltered_cost[block.origins[~block.strict]]
    return penalty


def _rounding(block: ScenarioBlock) -> Floats:
    return 1e-6 + 1e-11 * block.evacuees.sum(axis=1)


def required_deficit(block: ScenarioBlock, flows: Flows) -> Floats:
    """Each storm's people who must have a place and have none, beyond rounding error."""
    left = block.by_storm(flows.unsheltered)
    return left * (left > _rounding(block)) * block.strict


def unproven_deficits(block: ScenarioBlock, deficit: Floats, proven: Floats) -> Flags:
    """The storms that leave more people over than their feasibility cuts prove that they must."""
    from_nudge = 2 * TUNING.nudge * block.evacuees.sum(axis=1) * (proven > 0)
    return deficit > proven * (1 + 1e-7) + _rounding(block) + from_nudge


def without_rounding_error(block: ScenarioBlock, flows: Flows, deficit: Floats) -> Flows:
    """With nobody unsheltered in the strict storms that are not short."""
    real = ((deficit > 0) | ~block.strict)[flows.unsheltered.index[0]]
    return Flows(flows.moved, flows.shipped, Amounts(flows.unsheltered.index[:, real], flows.unsheltered.amount[real]))


def stranded_origins(block: ScenarioBlock, sites: ShelterState, flows: Flows) -> Flags:
    """The origins with people left over, and all who hold places that those could take [B, K]."""
    storm, origin, site = flows.moved.index
    room = np.isfinite(block.trip_cost) & (sites.open > 0)
    room[storm, origin, site] = flows.moved.amount < block.trip_limit(sites, storm, origin, site) * (1 - 1e-9)
    stranded = flows.unsheltered.summed(block.evacuees.shape, 0, 1) > 0
    while True:
        wanted = np.asarray((room & stranded[:, :, None]).any(axis=1))
        joining = wanted[storm, site] & ~stranded[storm, origin]
        if not joining.any():
            return stranded
        stranded[storm[joining], origin[joining]] = True
