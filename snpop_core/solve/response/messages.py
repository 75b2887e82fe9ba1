"""What the search asks of the storms, and what they answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snpop_core.model.network import Floats
from snpop_core.solve.response.cuts import Cuts


@dataclass(frozen=True)
class Query:
    point: Floats
    core_point: Floats  # a point with every site partly built; of the tightest cuts, we take the highest there
    incumbent: Floats | None = None  # the plan whose flows will be asked for, unless a better one comes


@dataclass(frozen=True)
class QueryResult:
    """Lines are in the order of `cuts.scenario`."""

    cost: Floats  # where people are short, a lower bound
    deficit: Floats  # people who must be sheltered and cannot be
    cuts: Cuts
    feasibility_cuts: Cuts  # one for each scenario that is short

    @staticmethod
    def joined(parts: Sequence["QueryResult"]) -> "QueryResult":
        """All the blocks' answers, in scenario order."""
        cuts = Cuts.joined([part.cuts for part in parts])
        order = np.argsort(cuts.scenario)
        cost, deficit = (np.concatenate([getattr(part, name) for part in parts])[order] for name in ("cost", "deficit"))
        return QueryResult(cost, deficit, cuts[order], Cuts.joined([part.feasibility_cuts for part in parts]))
