"""The second stage: a block of storms answers plans with costs and cuts, and stays warm between them."""

from collections import deque

import numpy as np

from snpop_core.model.network import Floats, Ints, Network
from snpop_core.solve.control import Clock, SolverError
from snpop_core.solve.response import must_shelter
from snpop_core.solve.response.block import Prices, ScenarioBlock, ShelterState
from snpop_core.solve.response.cuts import Cuts, feasibility_cuts, optimality_cuts
from snpop_core.solve.response.messages import Answer, Query
from snpop_core.solve.response.response_lp import ResponseLP
from snpop_core.solve.response.tuning import TUNING
from snpop_core.solve.results.flows import Flows


def partition(network: Network) -> list[Ints]:
    """Scenarios in blocks of like size. Small ones share an LP, since a call costs more than their pivots."""
    widths = np.maximum((network.evacuees > 0).sum(axis=1), 1)
    per_scenario = (widths + len(network.depot_stock)) * max(len(network.capacity), 1)
    blocks: list[list[int]] = []
    for scenario in np.lexsort([-network.evacuees.sum(axis=1), -widths]).tolist():
        if blocks and (len(blocks[-1]) + 1) * per_scenario[blocks[-1][0]] <= TUNING.block_trips:
            blocks[-1].append(scenario)
        else:
            blocks.append([scenario])
    return [np.array(block) for block in blocks]


def _suits_the_simplex(block: ScenarioBlock) -> bool:
    network = block.network
    return bool(
        len(block.scenarios) == 1
        and block.trip_cost.size > TUNING.simplex_trips
        and block.evacuees.all()
        and np.count_nonzero(network.evacuees) * len(network.capacity) > TUNING.simplex_study_trips
        and network.depot_stock.size <= TUNING.simplex_depot_rows
    )


def _carried_over(point: Floats, old: Network, new: Network, moved_to: Ints) -> Floats:
    """A point of the network before an edit, in the terms of the one after. A new candidate is all but unbuilt."""
    source = np.full(len(new.capacity) + 1, -1)  # each shelter's old number among the candidates
    source[moved_to[old.candidates]] = np.arange(len(old.candidates))
    source = source[new.candidates]
    padded = (np.append(part, np.zeros((1, *part.shape[1:])), axis=0) for part in old.split(point))
    point = np.concatenate([part[source].ravel() for part in padded])
    built, size, _ = new.split(point)
    typical_size = size.sum() / (built.sum() or 1) or 1
    built[source < 0], size[source < 0] = TUNING.nudge, TUNING.nudge * typical_size
    return point


class Subproblems:
    """The second stage of a block of scenarios."""

    def __init__(self, network: Network, scenarios: Ints) -> None:
        self._lp: ResponseLP | None = None
        self._recent_prices: deque[tuple[Floats, Prices]] = deque(maxlen=TUNING.prices_kept)
        self._take(ScenarioBlock(network, scenarios))

    def _take(self, block: ScenarioBlock) -> None:
        self.block, self._penalty = block, must_shelter.first_penalty(block)
        self._solved: dict[bytes, tuple[Answer, Flows]] = {}  # by point, the latest used last

    def answer(self, query: Query, clock: Clock) -> Answer:
        key = query.point.tobytes()
        self._solved[key] = self._solved.pop(key) if key in self._solved else self._solve(query, clock)
        self._forget_old_answers(query)
        return self._solved[key][0]

    def _forget_old_answers(self, query: Query) -> None:
        """The best plan's counts as the latest, and that of building nothing is always kept."""
        best = None if query.best is None else query.best.tobytes()
        if best in self._solved:
            self._solved[best] = self._solved.pop(best)
        nothing_built = bytes(query.point.nbytes)
        for stale in [key for key in self._solved if key != nothing_built][: -TUNING.answers_kept]:
            del self._solved[stale]

    def flows(self, point: Floats, clock: Clock) -> Flows:
        """The responses to a plan, numbered as in the study."""
        self.answer(Query(point, point), clock)
        return self.block.renumbered(self._solved[point.tobytes()][1])

    def _solve(self, query: Query, clock: Clock) -> tuple[Answer, Flows]:
        """Find the responses, price them, and make their cuts."""
        block, point = self.block, query.point
        near = point + TUNING.nudge * (query.interior - point)
        sites, nudged = block.sites_under(point), block.sites_under(near)
        if block.strict.any():
            flows, prices, short, feasibility = self._shelter_all(point, sites, nudged, clock)
        else:
            flows, prices = self._respond(sites, clock)
            short, feasibility = np.zeros(len(block.scenarios)), Cuts.none(len(point))
        cost, cuts = block.cost(sites, flows, self._penalty), optimality_cuts(block, nudged, prices, optimal=True)
        by_simplex = self._lp is None
        if by_simplex and not np.allclose(cuts.at(point), cost, rtol=1e-8, atol=1e-3):  # its cut does not prove it
            self._lp = ResponseLP(block)
            return self._solve(query, clock)
        self._recent_prices.append((near, prices))
        self._save_memory()
        return Answer(cost, short, cuts, feasibility), flows

    def _respond(self, sites: ShelterState, clock: Clock) -> tuple[Flows, Prices]:
        """A large storm goes to the network simplex, unless that has failed it before."""
        if self._lp is None and _suits_the_simplex(self.block):
            from snpop_core.solve.response.simplex.program import solve_storm

            found = solve_storm(self.block, sites, self._penalty, clock)
            if found:
                return found
        self._lp = self._lp or ResponseLP(self.block)
        return self._lp.solve(sites, self._penalty, clock)

    def _shelter_all(
        self, point: Floats, sites: ShelterState, nudged: ShelterState, clock: Clock
    ) -> tuple[Flows, Prices, Floats, Cuts]:
        """The response, the people that it must leave over, and the feasibility cuts that prove it must."""
        block = self.block
        for _ in range(TUNING.penalty_tries):
            flows, prices = self._respond(sites, clock)
            short = must_shelter.left_over(block, flows)
            if not short.any():
                return must_shelter.without_slivers(block, flows, short), prices, short, Cuts.none(len(point))
            cuts = feasibility_cuts(block, nudged, must_shelter.stranded_origins(block, sites, flows))
            too_lenient = must_shelter.unproven(block, short, np.maximum(cuts.at(point), 0))
            if not too_lenient.any():
                return must_shelter.without_slivers(block, flows, short), prices, short, cuts[short > 0]
            self._penalty[too_lenient] *= TUNING.penalty_growth
        raise SolverError("The solver could not tell whether everyone can be sheltered. Set an unsheltered cost.")

    def adapt(self, network: Network, moved_to: Ints) -> list[Cuts]:
        """Turn to an edited network with the same storms and origins. Returns its cuts from the recent prices."""
        old, block = self.block.network, ScenarioBlock(network, self.block.scenarios)
        self._take(block)
        if not all(np.array_equal(getattr(old, name), getattr(network, name)) for name in ResponseLP.BUILT_IN):
            self._lp = None
        elif self._lp:
            self._lp.adapt(block, moved_to)
            self._save_memory()
        cuts = []
        for _ in range(len(self._recent_prices)):
            point, prices = self._recent_prices.popleft()
            point = _carried_over(point, old, network, moved_to)
            prices = Prices(
                np.minimum(prices.evacuee, np.where(block.strict[:, None], np.inf, self._penalty)), prices.depot
            )
            self._recent_prices.append((point, prices))
            cuts.append(optimality_cuts(block, block.sites_under(point), prices, optimal=False))
        return cuts

    def _save_memory(self) -> None:
        if self._lp and len(self.block.network.evacuees) > TUNING.many_storms:
            self._lp.lp.shelve()
