"""A block of storms that answers plans with costs and cuts, and stays warm between them."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints, Network
from snpop_core.solve.control import Clock, SolverError
from snpop_core.solve.response.block import Prices, ScenarioBlock, ShelterState
from snpop_core.solve.response.cuts import Cuts, feasibility_cuts, optimality_cuts
from snpop_core.solve.response.response_lp import ResponseLP
from snpop_core.solve.results.flows import Amounts, Flows

_NUDGE = 1e-9
_BLOCK_TRIPS = 8_000
_PRICES_KEPT, _ANSWERS_KEPT, _MANY_STORMS = 10, 3, 100
_IN_THE_MATRIX = ("per_evacuee", "surplus_cost", "shortage_cost")
_SIMPLEX_TRIPS, _SIMPLEX_STUDY_TRIPS, _SIMPLEX_DEPOT_ROWS = 8_000, 500_000, 150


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
    feasibility_cuts: Cuts  # one for each scenario that is short

    @staticmethod
    def joined(parts: Sequence["Answer"]) -> "Answer":
        """All the blocks' answers, in scenario order."""
        cuts = Cuts.joined([part.cuts for part in parts])
        order = np.argsort(cuts.scenario)
        cost, short = (np.concatenate([getattr(part, name) for part in parts])[order] for name in ("cost", "short"))
        return Answer(cost, short, cuts[order], Cuts.joined([part.feasibility_cuts for part in parts]))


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


def _suits_the_simplex(storms: ScenarioBlock) -> bool:
    """It starts cold each time and must first be compiled, so a warm LP wins on small storms and in small studies."""
    network = storms.network
    return bool(
        len(storms.scenarios) == 1
        and storms.trip_cost.size > _SIMPLEX_TRIPS
        and storms.evacuees.all()
        and np.count_nonzero(network.evacuees) * len(network.capacity) > _SIMPLEX_STUDY_TRIPS
        and network.depot_stock.size <= _SIMPLEX_DEPOT_ROWS
    )


class Subproblems:
    """Where everyone must be sheltered, a penalty stands in for the rule, and rises until it is as strict."""

    def __init__(self, network: Network, scenarios: Ints) -> None:
        self._program: ResponseLP | None = None
        self._priced: deque[tuple[Floats, Prices]] = deque(maxlen=_PRICES_KEPT)
        self._take(ScenarioBlock(network, scenarios))

    def _take(self, storms: ScenarioBlock) -> None:
        self.storms, network = storms, storms.network
        if network.unsheltered_cost is None:
            dearest = np.max(storms.trip_cost, initial=0, where=np.isfinite(storms.trip_cost))
            self.penalty = np.full(
                storms.evacuees.shape, 1 + 2 * (dearest + network.per_evacuee @ network.shortage_cost)
            )
        else:
            self.penalty = network.unsheltered_cost[storms.origins]
        self._slack = 1e-6 + 1e-11 * storms.evacuees.sum(axis=1)
        self._solved: dict[bytes, tuple[Answer, Flows]] = {}  # the latest used last

    def adapt(self, network: Network, moved_to: Ints) -> list[Cuts]:
        """Turn to an edited network with the same storms and origins. Returns its cuts from the recent prices."""
        old = self.storms.network
        self._take(storms := ScenarioBlock(network, self.storms.scenarios))
        if not all(np.array_equal(getattr(old, name), getattr(network, name)) for name in _IN_THE_MATRIX):
            self._program = None
        elif self._program:
            self._program.adapt(storms, moved_to)
            self._rest()
        source = np.full(len(network.capacity) + 1, -1)  # each shelter's old number among the candidates
        source[moved_to[old.candidates]] = np.arange(len(old.candidates))
        source, cuts = source[network.candidates], []
        for _ in range(len(self._priced)):
            point, prices = self._priced.popleft()
            point = np.concatenate(
                [np.append(part, np.zeros((1, *part.shape[1:])), axis=0)[source].ravel() for part in old.split(point)]
            )
            built, size, _ = network.split(point)
            built[source < 0], size[source < 0] = _NUDGE, _NUDGE * (size.sum() / (built.sum() or 1) or 1)
            if network.unsheltered_cost is not None:
                prices = Prices(np.minimum(prices.evacuee, self.penalty), prices.depot)
            self._priced.append((point, prices))
            cuts.append(optimality_cuts(storms, storms.sites_under(point), prices, optimal=False))
        return cuts

    def _rest(self) -> None:
        if self._program and len(self.storms.network.evacuees) > _MANY_STORMS:
            self._program.lp.shelve()

    def _respond(self, sites: ShelterState, clock: Clock) -> tuple[Flows, Prices]:
        """A large storm goes to the network simplex. Its answer stands only if its cut then proves it."""
        storms = self.storms
        if self._program is None and _suits_the_simplex(storms):
            from snpop_core.solve.response.simplex.program import solve_storm

            if found := solve_storm(storms, sites, self.penalty, clock):
                return found
        self._program = self._program or ResponseLP(storms)
        return self._program.solve(sites, self.penalty, clock)

    def _shelter_all(
        self, point: Floats, sites: ShelterState, nudged: ShelterState, clock: Clock
    ) -> tuple[Flows, Prices, Floats, Cuts]:
        """The response, the people that it must leave over, and the feasibility cuts that prove it must."""
        storms = self.storms
        for _ in range(12):
            flows, prices = self._respond(sites, clock)
            left = self._by_storm(flows.unsheltered, 1.0)
            short = left * (left > self._slack)
            if storms.network.unsheltered_cost is not None:
                return flows, prices, 0 * short, Cuts.none(len(point))
            limits = Cuts.none(len(point))
            if short.any():
                limits = feasibility_cuts(storms, nudged, self._stranded(sites, flows))
                proven = np.maximum(limits.at(point), 0)
                avoidable = short > proven * (1 + 1e-7) + self._slack + 2 * _NUDGE * storms.evacuees.sum(axis=1) * (
                    proven > 0
                )
                if avoidable.any():
                    self.penalty[avoidable] *= 8
                    continue
                limits = limits[short > 0]
            real = short[flows.unsheltered.index[0]] > 0
            unsheltered = Amounts(flows.unsheltered.index[:, real], flows.unsheltered.amount[real])
            return Flows(flows.moved, flows.shipped, unsheltered), prices, short, limits
        raise SolverError("The solver could not tell whether everyone can be sheltered. Set an unsheltered cost.")

    def _solve(self, query: Query, clock: Clock) -> tuple[Answer, Flows]:
        storms, near = self.storms, query.point + _NUDGE * (query.inside - query.point)
        sites, nudged = storms.sites_under(query.point), storms.sites_under(near)
        flows, prices, short, limits = self._shelter_all(query.point, sites, nudged, clock)
        cost, cuts = self._cost(sites, flows), optimality_cuts(storms, nudged, prices, optimal=True)
        if self._program is None and not np.allclose(cuts.at(query.point), cost, rtol=1e-8, atol=1e-3):
            self._program = ResponseLP(storms)
            return self._solve(query, clock)
        self._priced.append((near, prices))
        self._rest()
        return Answer(cost, short, cuts, limits), flows

    def answer(self, query: Query, clock: Clock) -> Answer:
        key, best = query.point.tobytes(), None if query.best is None else query.best.tobytes()
        self._solved[key] = self._solved.pop(key) if key in self._solved else self._solve(query, clock)
        if best in self._solved:
            self._solved[best] = self._solved.pop(best)
        nothing_built = bytes(len(key))
        for stale in [old for old in self._solved if old != nothing_built][:-_ANSWERS_KEPT]:
            del self._solved[stale]
        return self._solved[key][0]

    def flows(self, point: Floats, clock: Clock) -> Flows:
        """The responses to a plan, numbered as in the study."""
        self.answer(Query(point, point), clock)
        flows = self._solved[point.tobytes()][1]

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

    def _cost(self, sites: ShelterState, flows: Flows) -> Floats:
        storms, network = self.storms, self.storms.network
        surplus, shortage = flows.imbalance(sites.stock, network.per_evacuee)
        return (
            self._by_storm(flows.moved, storms.trip_cost)
            + self._by_storm(flows.shipped, storms.ship_cost)
            + self._by_storm(flows.unsheltered, self.penalty)
            + (surplus @ network.surplus_cost + shortage @ network.shortage_cost).sum(axis=1)
        )

    def _stranded(self, sites: ShelterState, flows: Flows) -> Flags:
        """The origins with people left over, and all who hold places that those could take."""
        index = tuple(flows.moved.index)
        room = np.isfinite(self.storms.trip_cost) & (sites.open > 0)
        room[index] = flows.moved.amount < self.storms.trip_limit(sites, *index) * (1 - 1e-9)
        stranded = flows.unsheltered.summed(self.storms.evacuees.shape, 0, 1) > 0
        storm, origin, site = index
        while True:
            wanted = np.asarray((room & stranded[:, :, None]).any(axis=1))
            joining = wanted[storm, site] & ~stranded[storm, origin]
            if not joining.any():
                return stranded
            stranded[storm[joining], origin[joining]] = True
