"""A block of storms that answers plans with costs and cuts, and stays warm between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints, Network
from snpop_core.solve.control import Clock, SolverError
from snpop_core.solve.cuts import Cuts, feasibility_cuts, optimality_cuts
from snpop_core.solve.flows import Amounts, Flows
from snpop_core.solve.restricted import RestrictedProgram
from snpop_core.solve.storms import Sites, Storms

_NUDGE = 1e-9
_BLOCK_TRIPS = 8_000


@dataclass(frozen=True)
class Query:
    point: Floats
    inside: Floats  # a point with every site partly built; of the tightest cuts, we take the highest there
    best: Floats | None = None  # the plan whose flows will be asked for, unless a better one comes


@dataclass(frozen=True)
class Answer:
    """Lines are in the order of `cuts.scenario`."""

    cost: Floats  # where people are short, a lower bound
    short: Floats  # people who must be sheltered and cannot be
    cuts: Cuts
    limits: Cuts  # a feasibility cut for each scenario that is short

    @staticmethod
    def joined(parts: Sequence["Answer"]) -> "Answer":
        """All the blocks' answers, in scenario order."""
        cuts = Cuts.joined([part.cuts for part in parts])
        order = np.argsort(cuts.scenario)
        cost, short = (np.concatenate([getattr(part, name) for part in parts])[order] for name in ("cost", "short"))
        return Answer(cost, short, cuts[order], Cuts.joined([part.limits for part in parts]))


def partition(network: Network) -> list[Ints]:
    """Scenarios in blocks of like size. Small ones share an LP, since a call costs more than their pivots."""
    widths = np.maximum((network.evacuees > 0).sum(axis=1), 1)
    per_scenario = (widths + len(network.depot_stock)) * max(len(network.capacity), 1)
    blocks: list[list[int]] = []
    for scenario in np.lexsort([-network.evacuees.sum(axis=1), -widths]).tolist():
        if blocks and (len(blocks[-1]) + 1) * per_scenario[blocks[-1][0]] <= _BLOCK_TRIPS:
            blocks[-1].append(scenario)
        else:
            blocks.append([scenario])
    return [np.array(block) for block in blocks]


class Block:
    """Where everyone must be sheltered, a penalty stands in for the rule, and rises until it is as strict."""

    def __init__(self, network: Network, scenarios: Ints) -> None:
        self.storms = storms = Storms(network, scenarios)
        if network.unsheltered_cost is None:
            dearest = np.max(storms.trip_cost, initial=0, where=np.isfinite(storms.trip_cost))
            self.penalty = np.full(
                storms.evacuees.shape, 1 + 2 * (dearest + network.per_evacuee @ network.shortage_cost)
            )
        else:
            self.penalty = network.unsheltered_cost[storms.origins]
        self.program = RestrictedProgram(storms, self.penalty)
        self._slack = 1e-6 + 1e-11 * storms.evacuees.sum(axis=1)
        self._solved: dict[bytes, Flows] = {}

    def answer(self, query: Query, clock: Clock) -> Answer:
        storms, network = self.storms, self.storms.network
        sites = storms.sites_under(query.point)
        nudged = storms.sites_under(query.point + _NUDGE * (query.inside - query.point))
        short, limits = np.zeros(len(storms.scenarios)), Cuts.none(network.plan_size)
        for _ in range(12):
            values, prices = self.program.solve(sites, clock)
            flows = self.program.flows(values)
            left = self._by_storm(flows.unsheltered, 1.0)
            if network.unsheltered_cost is not None or np.all(left <= self._slack):
                break
            cuts = feasibility_cuts(storms, nudged, self._stranded(sites, flows))
            proven = cuts.at(query.point)
            avoidable = left > np.maximum(proven, 0) * (1 + 1e-7) + self._slack + 2 * _NUDGE * storms.evacuees.sum(
                axis=1
            ) * (proven > 0)
            if not avoidable.any():
                short, limits = left * (left > self._slack), cuts[left > self._slack]
                break
            self.penalty[avoidable] *= 8
            self.program.set_penalty(self.penalty)
        else:
            raise SolverError("The solver could not tell whether everyone can be sheltered. Set an unsheltered cost.")

        if network.unsheltered_cost is None:
            real = short[flows.unsheltered.index[0]] > 0
            unsheltered = Amounts(flows.unsheltered.index[:, real], flows.unsheltered.amount[real])
            flows = Flows(flows.moved, flows.shipped, unsheltered)
        wanted = None if query.best is None else query.best.tobytes()
        self._solved = {key: kept for key, kept in self._solved.items() if key == wanted}
        self._solved[query.point.tobytes()] = flows
        return Answer(self._cost(sites, flows), short, optimality_cuts(storms, nudged, prices), limits)

    def flows(self, point: Floats, clock: Clock) -> Flows:
        """The responses to a plan, numbered as in the study."""
        if point.tobytes() not in self._solved:
            self.answer(Query(point, point), clock)
        flows = self._solved[point.tobytes()]

        def renumbered(amounts: Amounts, *, by_origin: bool) -> Amounts:
            index = amounts.index.copy()
            if by_origin:
                index[1] = self.storms.origins[index[0], index[1]]
            index[0] = self.storms.scenarios[index[0]]
            return Amounts(index, amounts.amount)

        return Flows(
            renumbered(flows.moved, by_origin=True),
            renumbered(flows.shipped, by_origin=False),
            renumbered(flows.unsheltered, by_origin=True),
        )

    def _by_storm(self, amounts: Amounts, rate: Floats | float) -> Floats:
        rates = rate[tuple(amounts.index)] if isinstance(rate, np.ndarray) else rate
        return np.bincount(amounts.index[0], amounts.amount * rates, len(self.storms.scenarios)).astype(float)

    def _cost(self, sites: Sites, flows: Flows) -> Floats:
        storms, network = self.storms, self.storms.network
        surplus, shortage = flows.imbalance(sites.stock, network.per_evacuee)
        return (
            self._by_storm(flows.moved, storms.trip_cost)
            + self._by_storm(flows.shipped, storms.ship_cost)
            + self._by_storm(flows.unsheltered, self.penalty)
            + (surplus @ network.surplus_cost + shortage @ network.shortage_cost).sum(axis=1)
        )

    def _stranded(self, sites: Sites, flows: Flows) -> Flags:
        """The origins with people left over, and all who hold places that those could take."""
        index = tuple(flows.moved.index)
        room = np.isfinite(self.storms.trip_cost) & (sites.open > 0)
        room[index] = flows.moved.amount < self.program.trip_limit(sites, *index) * (1 - 1e-9)
        stranded = flows.unsheltered.summed(self.storms.evacuees.shape, 0, 1) > 0
        storm, origin, site = index
        while True:
            wanted = np.asarray((room & stranded[:, :, None]).any(axis=1))
            joining = wanted[storm, site] & ~stranded[storm, origin]
            if not joining.any():
                return stranded
            stranded[storm[joining], origin[joining]] = True
