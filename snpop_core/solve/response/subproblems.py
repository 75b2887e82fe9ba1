"""The second stage: a block of storms answers plans with costs and cuts, and stays warm between them."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints, Network
from snpop_core.solve.control import Clock, SolverError
from snpop_core.solve.response import must_shelter
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.response.cuts import Cuts, feasibility_cuts, optimality_cuts
from snpop_core.solve.response.folded_lp import FoldedLP, fits_the_depots
from snpop_core.solve.response.messages import Query, QueryResult
from snpop_core.solve.response.response_lp import ResponseLP
from snpop_core.solve.response.trips_lp import TripsLP
from snpop_core.solve.response.tuning import TUNING
from snpop_core.solve.results.flows import Flows

if TYPE_CHECKING:
    from snpop_core.solve.response.simplex.program import LargeStorm


def _usable_share(network: Network) -> float:
    """Roughly, of the origin-shelter pairs. The others are out of reach or closed, and never enter an LP."""
    if not network.pairs:
        return 1.0
    return max(float(network.in_reach.mean() * (network.available > 0).mean()), TUNING.least_usable_share)


def partition(network: Network) -> list[Ints]:
    """Scenarios in blocks of like size. Small ones share an LP, since a call costs more than their pivots."""
    widths = np.maximum((network.evacuees > 0).sum(axis=1), 1)
    pairs = (widths + len(network.depot_stock)) * max(len(network.capacity), 1)
    usable = np.where(pairs > TUNING.simplex_trips, 1, _usable_share(network))  # the simplex takes a storm alone
    per_scenario = pairs * usable
    blocks: list[list[int]] = []
    for scenario in np.lexsort([-network.evacuees.sum(axis=1), -widths]).tolist():
        if blocks and (len(blocks[-1]) + 1) * per_scenario[blocks[-1][0]] <= TUNING.block_trips:
            blocks[-1].append(scenario)
        else:
            blocks.append([scenario])
    return [np.array(block) for block in blocks]


def _suits_the_simplex(block: ScenarioBlock) -> bool:
    network = block.network
    weight = TUNING.one_storm_weight if len(network.evacuees) == 1 else 1
    return bool(
        len(block.scenarios) == 1
        and block.evacuees.size * len(network.capacity) > TUNING.simplex_trips
        and block.evacuees.all()
        and network.pairs * weight > TUNING.simplex_study_trips
        and network.depot_stock.size <= TUNING.simplex_depot_rows
    )


def _proves(cuts: Cuts, point: Floats, cost: Floats) -> bool:
    """Whether no response costs less."""
    return bool(np.allclose(cuts.at(point), cost, rtol=1e-8, atol=1e-3))


def _carried_over(point: Floats, old: Network, new: Network, moved_to: Ints) -> Floats:
    """A point of the network before an edit, in the terms of the one after. A new candidate is all but unbuilt."""
    source = np.full(len(new.capacity) + 1, -1)  # each shelter's old number among the candidates
    source[moved_to[old.candidates]] = np.arange(len(old.candidates))
    source = source[new.candidates]
    padded = (np.append(part, np.zeros((1, *part.shape[1:])), axis=0) for part in old.split(point))
    point = np.concatenate([part[source].ravel() for part in padded])
    built, size, _ = new.split(point)
    typical_size = size.sum() / (built.sum() or 1) or 1
    built[source < 0] = TUNING.nudge
    size[source < 0] = TUNING.nudge * typical_size
    return point


class Subproblems:
    """The second stage of a block of scenarios."""

    def __init__(self, network: Network, scenarios: Ints) -> None:
        self._lp: TripsLP | None = None
        self._last: Flows | None = None  # a large storm's latest response
        self._recent_prices: deque[tuple[Floats, DualValues]] = deque(maxlen=TUNING.prices_kept)
        self._take(ScenarioBlock(network, scenarios))

    def _take(self, block: ScenarioBlock) -> None:
        self.block = block
        self._penalty = must_shelter.initial_penalty(block)
        self._large: LargeStorm | None = None
        self._solved: dict[bytes, tuple[QueryResult, Flows]] = {}  # by point, the latest used last

    def answer(self, query: Query, clock: Clock) -> QueryResult:
        key = query.point.tobytes()
        self._solved[key] = self._solved.pop(key) if key in self._solved else self._solve(query, clock)
        self._forget_old_answers(query)
        return self._solved[key][0]

    def _forget_old_answers(self, query: Query) -> None:
        """The best plan's counts as the latest, and that of building nothing is always kept."""
        incumbent = None if query.incumbent is None else query.incumbent.tobytes()
        if incumbent in self._solved:
            self._solved[incumbent] = self._solved.pop(incumbent)
        nothing_built = bytes(query.point.nbytes)
        for stale in [key for key in self._solved if key != nothing_built][: -TUNING.answers_kept]:
            del self._solved[stale]

    def flows(self, point: Floats, clock: Clock) -> Flows:
        """The responses to a plan, numbered as in the study."""
        self.answer(Query(point, point), clock)
        return self.block.renumbered(self._solved[point.tobytes()][1])

    def _solve(self, query: Query, clock: Clock) -> tuple[QueryResult, Flows]:
        """Find the responses, price them, and make their cuts."""
        block = self.block
        point = query.point
        near = point + TUNING.nudge * (query.core_point - point)
        sites = block.sites_under(point)
        nudged = block.sites_under(near)
        deficit = np.zeros(len(block.scenarios))
        feasibility = Cuts.none(len(point))
        large = self._as_large_storm(clock)
        guess = None
        if large and self._recent_prices:
            cuts, space_prices = large.cut(nudged, self._recent_prices[-1][1])
            guess = space_prices, self._recent_prices[-1][1].depot[0]
            if self._last and not block.strict.any() and block.allows(sites, self._last):
                cost = block.cost(sites, self._last, self._penalty)
                if _proves(cuts, point, cost):  # the change has not reached this storm
                    return QueryResult(cost, deficit, cuts, feasibility), self._last
        respond = partial(self._respond, sites, guess, clock)
        if block.strict.any():
            flows, prices, deficit, feasibility = self._shelter_all(point, sites, nudged, respond)
        else:
            flows, prices = respond()
        cost = block.cost(sites, flows, self._penalty)
        cuts = self._cuts(nudged, prices, clock, optimal=True)
        if self._lp is None and not _proves(cuts, point, cost):  # the simplex's answer stands only on its cut
            self._lp = ResponseLP(block)
            return self._solve(query, clock)
        self._recent_prices.append((near, prices))
        self._last = flows if large else None
        self._save_memory()
        return QueryResult(cost, deficit, cuts, feasibility), flows

    def _as_large_storm(self, clock: Clock) -> "LargeStorm | None":
        if self._large is None and _suits_the_simplex(self.block):
            from snpop_core.solve.response.simplex.program import LargeStorm

            self._large = LargeStorm(self.block, clock)
        return self._large

    def _cuts(self, sites: ShelterState, prices: DualValues, clock: Clock, *, optimal: bool) -> Cuts:
        large = self._as_large_storm(clock)
        if large:
            return large.cut(sites, prices, latest=optimal)[0]
        return optimality_cuts(self.block, sites, prices, optimal=optimal)

    def _respond(
        self, sites: ShelterState, guess: tuple[Floats, Floats] | None, clock: Clock
    ) -> tuple[Flows, DualValues]:
        """A large storm goes to the network simplex, and others' supplies are folded, unless that has failed before."""
        if self._lp is None and self._large and (found := self._large.solve(sites, self._penalty, guess, clock)):
            return found
        if self._lp is None and not self._large and self.block.network.stock.size:
            self._lp = FoldedLP(self.block)
        if isinstance(self._lp, FoldedLP):
            flows, prices = self._lp.solve(sites, self._penalty, clock)
            if fits_the_depots(self.block, flows):
                return flows, prices
            self._lp = None
        self._lp = self._lp or ResponseLP(self.block)
        return self._lp.solve(sites, self._penalty, clock)

    def _shelter_all(
        self, point: Floats, sites: ShelterState, nudged: ShelterState, respond: Callable[[], tuple[Flows, DualValues]]
    ) -> tuple[Flows, DualValues, Floats, Cuts]:
        """The response, the people that it must leave over, and the feasibility cuts that prove it must."""
        block = self.block
        for _ in range(TUNING.penalty_tries):
            flows, prices = respond()
            deficit = must_shelter.required_deficit(block, flows)
            if not deficit.any():
                return (
                    must_shelter.without_rounding_error(block, flows, deficit),
                    prices,
                    deficit,
                    Cuts.none(len(point)),
                )
            cuts = feasibility_cuts(block, nudged, must_shelter.stranded_origins(block, sites, flows))
            too_lenient = must_shelter.unproven_deficits(block, deficit, np.maximum(cuts.at(point), 0))
            if not too_lenient.any():
                return must_shelter.without_rounding_error(block, flows, deficit), prices, deficit, cuts[deficit > 0]
            self._penalty[too_lenient] *= TUNING.penalty_growth
        raise SolverError("The solver could not tell whether everyone can be sheltered. Set an unsheltered cost.")

    def adapt(self, network: Network, moved_to: Ints, unchanged: Flags) -> list[Cuts]:
        """Turn to an edited network with the same storms and origins. Returns its cuts from the recent prices.

        `unchanged` is from `Network.unchanged_shelters`.
        """
        old = self.block.network
        block = ScenarioBlock(network, self.block.scenarios)
        same_needs = all(
            np.array_equal(getattr(self.block, name), getattr(block, name)) for name in ("evacuees", "depot_stock")
        )
        if not (same_needs and np.array_equal(moved_to, np.arange(len(moved_to)))):
            self._last = None
        while self._large and len(self._recent_prices) > TUNING.large_prices_kept:
            self._recent_prices.popleft()
        earlier = self._large
        self._take(block)
        if earlier and (large := self._as_large_storm(Clock())):
            large.inherit(earlier, unchanged)
        if not all(np.array_equal(getattr(old, name), getattr(network, name)) for name in TripsLP.BUILT_IN):
            self._lp = None
        elif self._lp:
            self._lp.adapt(block, moved_to)
            self._save_memory()
        cuts = []
        for _ in range(len(self._recent_prices)):
            point, prices = self._recent_prices.popleft()
            point = _carried_over(point, old, network, moved_to)
            prices = DualValues(
                np.minimum(prices.evacuee, np.where(block.strict[:, None], np.inf, self._penalty)), prices.depot
            )
            self._recent_prices.append((point, prices))
            cuts.append(self._cuts(block.sites_under(point), prices, Clock(), optimal=False))
        return cuts

    def _save_memory(self) -> None:
        if self._lp and len(self.block.network.evacuees) > TUNING.many_storms:
            self._lp.lp.shelve()
