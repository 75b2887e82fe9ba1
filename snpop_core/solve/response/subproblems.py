"""Solve the subproblems of a block of scenarios at a first-stage point, and return their costs and cuts.

A first-stage point is a vector (z, U, h): whether each candidate site is built, its spaces and its stock. Small storms
share one LP. A large storm is a block of its own, and is solved by the network simplex. LP bases and recent dual values
are kept between calls, and across edits to the study.
"""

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


def _usable_pair_share(network: Network) -> float:
    """Estimate the share of origin-shelter pairs that are in reach and open. Only those can enter an LP."""
    if not network.pairs:
        return 1.0
    return max(float(network.in_reach.mean() * (network.available > 0).mean()), TUNING.least_usable_share)


def partition(network: Network) -> list[Ints]:
    """Group the scenarios into blocks, each with storms of a similar size.

    Small storms share an LP, because the overhead of a call to HiGHS costs more than their pivots.
    """
    widths = np.maximum((network.evacuees > 0).sum(axis=1), 1)
    pairs = (widths + len(network.depot_stock)) * max(len(network.capacity), 1)
    # A storm that is large enough for the network simplex counts in full, so it gets a block of its own.
    usable = np.where(pairs > TUNING.simplex_trips, 1, _usable_pair_share(network))
    per_scenario = pairs * usable
    blocks: list[list[int]] = []
    for scenario in np.lexsort([-network.evacuees.sum(axis=1), -widths]).tolist():
        if blocks and (len(blocks[-1]) + 1) * per_scenario[blocks[-1][0]] <= TUNING.block_trips:
            blocks[-1].append(scenario)
        else:
            blocks.append([scenario])
    return [np.array(block) for block in blocks]


def _suits_network_simplex(block: ScenarioBlock) -> bool:
    """Return whether a block is one storm that is large enough for the network simplex to be faster."""
    network = block.network
    weight = TUNING.one_storm_weight if len(network.evacuees) == 1 else 1
    return bool(
        len(block.scenarios) == 1
        and block.evacuees.size * len(network.capacity) > TUNING.simplex_trips
        and block.evacuees.all()
        and network.pairs * weight > TUNING.simplex_study_trips
        and network.depot_stock.size <= TUNING.simplex_depot_rows
    )


def _cuts_prove_optimal(cuts: Cuts, point: Floats, cost: Floats) -> bool:
    """Return whether the cuts' lower bounds at a point equal these costs, which proves them optimal."""
    return bool(np.allclose(cuts.at(point), cost, rtol=1e-8, atol=1e-3))


def _point_after_edit(point: Floats, old: Network, new: Network, moved_to: Ints) -> Floats:
    """Convert a first-stage point of the `old` network to the edited one. A new site is barely built.

    `moved_to` has each old shelter's new position, or -1.
    """
    source = np.full(len(new.capacity) + 1, -1)  # for each shelter, its position among the old candidate sites, or -1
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
    """The subproblems of one block of scenarios, with the solver state that they keep between points."""

    def __init__(self, network: Network, scenarios: Ints) -> None:
        self._lp: TripsLP | None = None
        self._last_flows: Flows | None = None  # kept only for a large storm
        self._recent_duals: deque[tuple[Floats, DualValues]] = deque(maxlen=TUNING.saved_duals)
        self._set_block(ScenarioBlock(network, scenarios))

    def _set_block(self, block: ScenarioBlock) -> None:
        self.block = block
        self._penalty = must_shelter.initial_penalty(block)
        self._large: LargeStorm | None = None
        # Results by the bytes of their point, with the most recently used last.
        self._solved: dict[bytes, tuple[QueryResult, Flows]] = {}

    def answer(self, query: Query, clock: Clock) -> QueryResult:
        """Return the scenarios' costs and cuts at the query's point, reusing a saved result if there is one."""
        key = query.point.tobytes()
        self._solved[key] = self._solved.pop(key) if key in self._solved else self._solve(query, clock)
        self._forget_old_results(query)
        return self._solved[key][0]

    def _forget_old_results(self, query: Query) -> None:
        """Keep only the latest results, plus those of the incumbent and of building nothing."""
        incumbent = None if query.incumbent is None else query.incumbent.tobytes()
        if incumbent in self._solved:
            self._solved[incumbent] = self._solved.pop(incumbent)
        nothing_built = bytes(query.point.nbytes)
        for stale in [key for key in self._solved if key != nothing_built][: -TUNING.saved_results]:
            del self._solved[stale]

    def flows(self, point: Floats, clock: Clock) -> Flows:
        """Return the optimal flows at a point, with scenarios and origins numbered as in the study."""
        self.answer(Query(point, point), clock)
        return self.block.renumbered(self._solved[point.tobytes()][1])

    def _solve(self, query: Query, clock: Clock) -> tuple[QueryResult, Flows]:
        """Find the optimal flows at a point, and compute their costs and cuts.

        The cuts are built at a point that is nudged toward the core point, which selects the strongest of the tight
        cuts.
        """
        block = self.block
        point = query.point
        nudged_point = point + TUNING.nudge * (query.core_point - point)
        sites = block.sites_under(point)
        nudged = block.sites_under(nudged_point)
        deficit = np.zeros(len(block.scenarios))
        feasibility = Cuts.none(len(point))
        large = self._as_large_storm(clock)
        guess = None
        if large and self._recent_duals:
            cuts, space_prices = large.cut(nudged, self._recent_duals[-1][1])
            guess = space_prices, self._recent_duals[-1][1].depot[0]
            if self._last_flows and not block.strict.any() and block.allows(sites, self._last_flows):
                cost = block.cost(sites, self._last_flows, self._penalty)
                if _cuts_prove_optimal(cuts, point, cost):  # the last flows are still optimal
                    return QueryResult(cost, deficit, cuts, feasibility), self._last_flows
        solve_flows = partial(self._solve_flows, sites, guess, clock)
        if block.strict.any():
            flows, prices, deficit, feasibility = self._solve_strict(point, sites, nudged, solve_flows)
        else:
            flows, prices = solve_flows()
        cost = block.cost(sites, flows, self._penalty)
        cuts = self._cuts(nudged, prices, clock, optimal=True)
        # The network simplex's result is accepted only if its own cut proves it. Otherwise, switch to the LP.
        if self._lp is None and not _cuts_prove_optimal(cuts, point, cost):
            self._lp = ResponseLP(block)
            return self._solve(query, clock)
        self._recent_duals.append((nudged_point, prices))
        self._last_flows = flows if large else None
        self._save_memory()
        return QueryResult(cost, deficit, cuts, feasibility), flows

    def _as_large_storm(self, clock: Clock) -> "LargeStorm | None":
        """Return the network simplex solver for this block, or None if the block does not suit it."""
        if self._large is None and _suits_network_simplex(self.block):
            from snpop_core.solve.response.simplex.program import LargeStorm

            self._large = LargeStorm(self.block, clock)
        return self._large

    def _cuts(self, sites: ShelterState, prices: DualValues, clock: Clock, *, optimal: bool) -> Cuts:
        """Return optimality cuts at `sites`. `optimal` says whether the dual values are optimal there."""
        large = self._as_large_storm(clock)
        if large:
            return large.cut(sites, prices, latest=optimal)[0]
        return optimality_cuts(self.block, sites, prices, optimal=optimal)

    def _solve_flows(
        self, sites: ShelterState, guess: tuple[Floats, Floats] | None, clock: Clock
    ) -> tuple[Flows, DualValues]:
        """Solve with the fastest solver that works, and return the flows and their dual values.

        A large storm uses the network simplex, and other blocks use the folded LP. Once either fails, the block uses
        the full LP from then on. `guess` is a warm start for the network simplex.
        """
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

    def _solve_strict(
        self,
        point: Floats,
        sites: ShelterState,
        nudged: ShelterState,
        solve_flows: Callable[[], tuple[Flows, DualValues]],
    ) -> tuple[Flows, DualValues, Floats, Cuts]:
        """Solve a block in which everyone must be sheltered, raising the penalty until any deficit is proven.

        Return the flows, their dual values, each scenario's deficit, and the feasibility cuts that prove the deficits.
        """
        block = self.block
        for _ in range(TUNING.penalty_tries):
            flows, prices = solve_flows()
            deficit = must_shelter.required_deficit(block, flows)
            if not deficit.any():
                no_cuts = Cuts.none(len(point))
                return must_shelter.without_rounding_error(block, flows, deficit), prices, deficit, no_cuts
            cuts = feasibility_cuts(block, nudged, must_shelter.stranded_origins(block, sites, flows))
            penalty_too_low = must_shelter.unproven_deficits(block, deficit, np.maximum(cuts.at(point), 0))
            if not penalty_too_low.any():
                return must_shelter.without_rounding_error(block, flows, deficit), prices, deficit, cuts[deficit > 0]
            self._penalty[penalty_too_low] *= TUNING.penalty_growth
        raise SolverError(
            "The solver could not determine whether everyone can be sheltered. Set an unsheltered cost per person."
        )

    def adapt(self, network: Network, moved_to: Ints, unchanged: Flags) -> list[Cuts]:
        """Switch to an edited network with the same storms and origins, and return cuts that still hold for it.

        The cuts are rebuilt from the recent dual values. `moved_to` has each old shelter's new position, or -1.
        `unchanged` comes from `Network.unchanged_shelters`.
        """
        old = self.block.network
        block = ScenarioBlock(network, self.block.scenarios)
        same_demand_and_depots = all(
            np.array_equal(getattr(self.block, name), getattr(block, name)) for name in ("evacuees", "depot_stock")
        )
        if not (same_demand_and_depots and np.array_equal(moved_to, np.arange(len(moved_to)))):
            self._last_flows = None
        while self._large and len(self._recent_duals) > TUNING.saved_duals_of_large_storm:
            self._recent_duals.popleft()
        previous = self._large
        self._set_block(block)
        if previous and (large := self._as_large_storm(Clock())):
            large.inherit(previous, unchanged)
        if not all(np.array_equal(getattr(old, name), getattr(network, name)) for name in TripsLP.BUILT_IN):
            self._lp = None
        elif self._lp:
            self._lp.adapt(block, moved_to)
            self._save_memory()
        cuts = []
        for _ in range(len(self._recent_duals)):
            point, prices = self._recent_duals.popleft()
            point = _point_after_edit(point, old, network, moved_to)
            prices = DualValues(
                np.minimum(prices.evacuee, np.where(block.strict[:, None], np.inf, self._penalty)), prices.depot
            )
            self._recent_duals.append((point, prices))
            cuts.append(self._cuts(block.sites_under(point), prices, Clock(), optimal=False))
        return cuts

    def _save_memory(self) -> None:
        """In a study with many storms, free the LP's working memory between solves."""
        if self._lp and len(self.block.network.evacuees) > TUNING.many_storms:
            self._lp.lp.shelve()
