"""The messages between the search over first-stage points and the subproblems."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.response.cuts import Cuts


@dataclass(frozen=True)
class Query:
    """A request to solve the subproblems at a first-stage point, which is a vector (z, U, h)."""

    point: Floats
    # A point with every site partly built. Among the cuts that are tight at `point`, the one that is highest here is
    # chosen, as in Magnanti and Wong's Pareto-optimal cuts.
    core_point: Floats
    # The best plan so far. The subproblems keep its flows, because they will be needed unless a better plan is found.
    incumbent: Floats | None = None


@dataclass(frozen=True)
class QueryResult:
    """The subproblems' costs and cuts at one point. `cost` and `deficit` follow the order of `cuts.scenario`."""

    cost: Floats  # each scenario's recourse cost, or only a lower bound if it has a deficit
    deficit: Floats  # each scenario's people who must be sheltered and cannot be
    cuts: Cuts  # one optimality cut for each scenario
    feasibility_cuts: Cuts  # one for each scenario that has a deficit

    @staticmethod
    def joined(parts: Sequence["QueryResult"]) -> "QueryResult":
        """Combine the results of several blocks, in the order of the study's scenarios."""
        cuts = Cuts.joined([part.cuts for part in parts])
        order = np.argsort(cuts.scenario)
        cost, deficit = (np.concatenate([getattr(part, name) for part in parts])[order] for name in ("cost", "deficit"))
        return QueryResult(cost, deficit, cuts[order], Cuts.joined([part.feasibility_cuts for part in parts]))
