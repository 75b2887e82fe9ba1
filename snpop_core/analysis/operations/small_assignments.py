"""Remove small assignments: a shelter that opens for a few people, or a few people sent apart from their neighbors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import highspy
import numpy as np

from snpop_core.model.network import Flags, Floats

MIN_ASSIGNMENT = 50  # assumed: about a busload. An assignment of fewer people is small.
# The transportation problem has a variable for each area and each shelter that the area may change to. To stay near
# this many variables, each area is offered only its nearest shelters, but never fewer than the minimum below.
_MAX_TRIP_VARIABLES = 10_000
_MIN_SHELTERS_PER_AREA = 8
_MAX_ROUNDS = 6  # each round tries once to fix every small assignment
# A limit over all rounds. If nearly every building is full, more tries gain little and take many seconds.
_MAX_TRIES = 600


def small_trips(flows: Floats) -> Flags:
    """Return which flows [origin, shelter] are small parts of a split area.

    A small area that stays together is fine.
    """
    return (flows > 0) & (flows < np.minimum(flows.sum(axis=1, keepdims=True), MIN_ASSIGNMENT))


def nearly_empty_shelters(flows: Floats, spaces: Floats) -> Flags:
    """Return which shelters open for only a few people. A small shelter that is full is fine."""
    loads = flows.sum(axis=0)
    return (loads > 0) & (loads < np.minimum(spaces, MIN_ASSIGNMENT))


def _count_small(flows: Floats, spaces: Floats) -> int:
    """Return the number of small assignments of both kinds."""
    return int(small_trips(flows).sum() + nearly_empty_shelters(flows, spaces).sum())


@dataclass(frozen=True)
class _SmallAssignment:
    """A row of the transportation problem whose total must become either 0 or between `least` and `most` people."""

    row: int
    least: float
    most: float


class _TransportationProblem:
    """The transportation problem that sends the same people to the same open shelters at least cost.

    It has a row for each shelter's load, and a row for each trip that has been found to be small. All limits are whole
    numbers, so the solution is in whole people.
    """

    def __init__(
        self, flows: Floats, cost: Floats, allowed: Flags, spaces: Floats, supply_cost_per_person: float
    ) -> None:
        self.people = flows.sum(axis=1)
        self.spaces = spaces
        self.latest = flows
        loads = flows.sum(axis=0)
        allowed = allowed & (loads > 0) & (self.people > 0)[:, None]
        nearness = np.where(allowed, cost, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
        shelters_per_area = max(_MAX_TRIP_VARIABLES // int(np.count_nonzero(self.people)), _MIN_SHELTERS_PER_AREA)
        self.origin, self.site = np.nonzero((flows > 0) | (allowed & (nearness < shelters_per_area)))
        self.trip_rows: dict[int, int] = {}

        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        # After the trips come each shelter's added people, whose supplies may cost more.
        prices = np.r_[cost[self.origin, self.site], np.full(len(loads), supply_cost_per_person)]
        self.highs.addVars(len(prices), np.zeros(len(prices)), np.full(len(prices), np.inf))
        self.highs.changeColsCost(len(prices), np.arange(len(prices)), prices)
        arriving = [np.flatnonzero(self.site == site) for site in range(len(loads))]
        for trips, room in zip(arriving, spaces, strict=True):
            self._add_row(trips, 0, room)
        for site in np.flatnonzero(loads):
            columns = np.r_[arriving[site], len(self.site) + site]
            self.highs.addRow(-np.inf, loads[site], len(columns), columns, np.r_[np.ones(len(columns) - 1), -1])
        for origin in np.flatnonzero(self.people):
            self._add_row(np.flatnonzero(self.origin == origin), self.people[origin], self.people[origin])

    def _add_row(self, trips: np.ndarray, least: float, most: float) -> int:
        self.highs.addRow(least, most, len(trips), trips, np.ones(len(trips)))
        return self.highs.getNumRow() - 1

    def small_assignments(self, flows: Floats) -> Iterator[_SmallAssignment]:
        """Yield the nearly empty shelters, and then the small trips from the smallest up."""
        for site in np.flatnonzero(nearly_empty_shelters(flows, self.spaces)):
            yield _SmallAssignment(int(site), min(self.spaces[site], MIN_ASSIGNMENT), self.spaces[site])
        trips = np.flatnonzero(small_trips(flows)[self.origin, self.site]).tolist()
        for trip in sorted(trips, key=lambda trip: flows[self.origin[trip], self.site[trip]]):
            people = self.people[self.origin[trip]]
            if trip not in self.trip_rows:
                self.trip_rows[trip] = self._add_row(np.array([trip]), 0, people)
            # An area too small for two busloads must move as a whole, or the rest of it would be a small trip too.
            yield _SmallAssignment(
                self.trip_rows[trip], MIN_ASSIGNMENT if people >= 2 * MIN_ASSIGNMENT else people, people
            )

    def try_fixes(
        self, flows: Floats, first: list[_SmallAssignment], cost_of: Callable[[Floats], float], ceiling: float
    ) -> Iterator[Floats]:
        """Try to fix each small assignment, starting with those in `first`, and yield the flows after each try.

        A fix stays in force until the end of the round.
        """
        self.latest = flows
        tried: set[_SmallAssignment] = set()
        while assignment := next(
            (each for each in chain(first, self.small_assignments(self.latest)) if each not in tried), None
        ):
            tried.add(assignment)
            best_limits = (0.0, assignment.most)
            cheapest = ceiling
            for limits in ((assignment.least, assignment.most), (0.0, 0.0)):
                self.highs.changeRowBounds(assignment.row, *limits)
                fixed = self.solve()
                if fixed is not None and (cost := cost_of(fixed)) <= cheapest:
                    best_limits = limits
                    cheapest = cost
                    self.latest = fixed
            self.highs.changeRowBounds(assignment.row, *best_limits)
            yield self.latest
        for assignment in tried:
            self.highs.changeRowBounds(assignment.row, 0, assignment.most)

    def solve(self) -> Floats | None:
        """Return the cheapest flows [origin, shelter] within the current limits, or None if there are none."""
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        flows = np.zeros((len(self.people), len(self.spaces)))
        flows[self.origin, self.site] = np.round(self.highs.getSolution().col_value[: len(self.site)])
        return flows


def without_small_assignments(
    flows: Floats,
    trip_cost: Floats,
    allowed: Flags,
    spaces: Floats,
    *,
    supply_cost_per_person: float,
    cost_of: Callable[[Floats], float],
    ceiling: float,
) -> Floats:
    """Return the flows [origin, shelter] with as few small assignments as the search can reach.

    Each small assignment in turn is emptied or raised to a busload, whichever is cheaper, and other evacuees move to
    make room. Each origin keeps its number of sheltered people, and the cost, measured by `cost_of`, stays within
    `ceiling` dollars. `supply_cost_per_person` is the most that the supplies for one moved person could add to the
    cost.
    """
    if not _count_small(flows, spaces):
        return flows
    transport = _TransportationProblem(flows, trip_cost, allowed, spaces, supply_cost_per_person)
    best = flows
    unfixed: list[_SmallAssignment] = []
    tries = 0
    for _ in range(_MAX_ROUNDS):
        for fixed in transport.try_fixes(flows, unfixed, cost_of, ceiling):
            if _count_small(fixed, spaces) < _count_small(best, spaces):
                best = fixed
            tries += 1
            if tries == _MAX_TRIES:
                return best
        # Earlier fixes may have used up the room for the remaining ones, so those go first in the next round.
        remaining = [
            assignment for assignment in transport.small_assignments(transport.latest) if assignment not in unfixed
        ]
        if not remaining:
            break
        unfixed = remaining + unfixed
    return best
