"""Round evacuee flows to whole people, and avoid splitting an area among shelters where the spaces allow."""

import numpy as np
import scipy

from snpop_core.analysis.arcs import arcs_at
from snpop_core.analysis.operations.small_assignments import MIN_ASSIGNMENT
from snpop_core.analysis.rounding import TOLERANCE
from snpop_core.model.network import Floats
from snpop_core.solve import SolverError


def in_whole_people(flows: Floats, cost: Floats) -> Floats:
    """Round the flows [origin, shelter] to whole people, at least cost.

    Each origin's total stays the same, and no shelter's total rises above the next whole number. The last column holds
    the unsheltered. The rounding is a transportation problem with whole limits, so its optimum is whole.
    """
    flows = np.where(np.abs(flows - flows.round()) < TOLERANCE, flows.round(), flows)
    whole = np.floor(flows)
    origin, site = np.nonzero(flows > whole)
    if len(origin):
        part = flows - whole
        leaving = arcs_at(origin, flows.shape[0])
        arriving = arcs_at(site, flows.shape[1])
        room = np.ceil(part.sum(axis=0) - 1e-5)
        people = part.sum(axis=1).round()
        found = scipy.optimize.linprog(
            cost[origin, site], A_ub=arriving, b_ub=room, A_eq=leaving, b_eq=people, bounds=(0, 1), method="highs-ds"
        )
        if not found.success:
            raise SolverError("The flows could not be rounded to whole people.")
        whole[origin, site] += found.x.round()
    return whole


def with_fewer_splits(
    flows: Floats, cost: Floats, spaces: Floats, allowance: float, supply_cost_per_person: float
) -> Floats:
    """Return the flows [origin, shelter] with parts of split origins rejoined at shelters that have free spaces.

    The cheapest moves are made first, until `allowance` dollars are spent. `supply_cost_per_person` is the most
    that the supplies for one moved person could add to the cost.
    """
    flows = flows.copy()
    while True:
        free = spaces - flows.sum(axis=0)
        best = None
        for origin in np.flatnonzero(np.count_nonzero(flows, axis=1) > 1):
            parts = np.flatnonzero(flows[origin])
            for source in parts:
                people = flows[origin, source]
                # The shelter would stay open for only a few people.
                if 0 < flows[:, source].sum() - people < MIN_ASSIGNMENT:
                    continue
                for target in parts[(parts != source) & (free[parts] >= people)]:
                    move = (
                        people * (cost[origin, target] - cost[origin, source] + supply_cost_per_person),
                        origin,
                        source,
                        target,
                    )
                    best = move if best is None else min(best, move)
        if best is None or best[0] > allowance:
            return flows
        extra, origin, source, target = best
        flows[origin, target] += flows[origin, source]
        flows[origin, source] = 0
        allowance = allowance - extra
