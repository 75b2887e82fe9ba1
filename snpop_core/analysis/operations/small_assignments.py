"""Orders with no crumbs: no shelter opened for a handful, and no sliver of an area sent apart from its neighbors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import highspy
import numpy as np

from snpop_core.model.network import Flags, Floats

FEWEST = 50  # assumed: about a busload. Fewer people than this are a crumb.
_MOST_TRIPS = 10_000  # in a larger study, each area may change only to its nearer shelters
_FEWEST_CHOICES = 8
_ROUNDS = 6
_MOST_TRIES = 600  # in all rounds. Where nearly every building is full, more tries gain little and take many seconds


def slivers(moved: Floats) -> Flags:
    """[origin, shelter] A small area that stays together is no sliver."""
    return (moved > 0) & (moved < np.minimum(moved.sum(axis=1, keepdims=True), FEWEST))


def handfuls(moved: Floats, places: Floats) -> Flags:
    """By shelter. A small room that is full holds no handful."""
    loads = moved.sum(axis=0)
    return (loads > 0) & (loads < np.minimum(places, FEWEST))


def _count(moved: Floats, places: Floats) -> int:
    return int(slivers(moved).sum() + handfuls(moved, places).sum())


@dataclass(frozen=True)
class _SmallAssignment:
    """A row of the transport problem that must be 0, or else between these."""

    row: int
    least: float
    most: float


class _Transport:
    """The same people, sent to the same open shelters at least cost. Whole limits give whole people.

    It has a row for each shelter's load and, once it has been a sliver, for each trip.
    """

    def __init__(self, moved: Floats, cost: Floats, allowed: Flags, places: Floats, extra_each: float) -> None:
        self.people = moved.sum(axis=1)
        self.places = places
        self.latest = moved
        loads = moved.sum(axis=0)
        allowed = allowed & (loads > 0) & (self.people > 0)[:, None]
        nearness = np.where(allowed, cost, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
        choices = max(_MOST_TRIPS // int(np.count_nonzero(self.people)), _FEWEST_CHOICES)
        self.origin, self.site = np.nonzero((moved > 0) | (allowed & (nearness < choices)))
        self.trip_rows: dict[int, int] = {}

        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        # After the trips come each shelter's added people, whose supplies may cost more.
        prices = np.r_[cost[self.origin, self.site], np.full(len(loads), extra_each)]
        self.highs.addVars(len(prices), np.zeros(len(prices)), np.full(len(prices), np.inf))
        self.highs.changeColsCost(len(prices), np.arange(len(prices)), prices)
        arriving = [np.flatnonzero(self.site == site) for site in range(len(loads))]
        for trips, room in zip(arriving, places, strict=True):
            self._add_row(trips, 0, room)
        for site in np.flatnonzero(loads):
            columns = np.r_[arriving[site], len(self.site) + site]
            self.highs.addRow(-np.inf, loads[site], len(columns), columns, np.r_[np.ones(len(columns) - 1), -1])
        for origin in np.flatnonzero(self.people):
            self._add_row(np.flatnonzero(self.origin == origin), self.people[origin], self.people[origin])

    def _add_row(self, trips: np.ndarray, least: float, most: float) -> int:
        self.highs.addRow(least, most, len(trips), trips, np.ones(len(trips)))
        return self.highs.getNumRow() - 1

    def crumbs(self, moved: Floats) -> Iterator[_SmallAssignment]:
        """Shelters first, then trips from the smallest."""
        for site in np.flatnonzero(handfuls(moved, self.places)):
            yield _SmallAssignment(int(site), min(self.places[site], FEWEST), self.places[site])
        trips = np.flatnonzero(slivers(moved)[self.origin, self.site]).tolist()
        for trip in sorted(trips, key=lambda trip: moved[self.origin[trip], self.site[trip]]):
            people = self.people[self.origin[trip]]
            if trip not in self.trip_rows:
                self.trip_rows[trip] = self._add_row(np.array([trip]), 0, people)
            # The rest of an area must be no sliver either.
            yield _SmallAssignment(self.trip_rows[trip], FEWEST if people >= 2 * FEWEST else people, people)

    def mending(
        self, moved: Floats, first: list[_SmallAssignment], cost_of: Callable[[Floats], float], ceiling: float
    ) -> Iterator[Floats]:
        """The orders after each crumb is tried. A crumb that is mended stays so to the end of the round."""
        self.latest = moved
        tried: set[_SmallAssignment] = set()
        while crumb := next((each for each in chain(first, self.crumbs(self.latest)) if each not in tried), None):
            tried.add(crumb)
            kept = (0.0, crumb.most)
            cheapest = ceiling
            for limits in ((crumb.least, crumb.most), (0.0, 0.0)):
                self.highs.changeRowBounds(crumb.row, *limits)
                mended = self.solve()
                if mended is not None and (cost := cost_of(mended)) <= cheapest:
                    kept = limits
                    cheapest = cost
                    self.latest = mended
            self.highs.changeRowBounds(crumb.row, *kept)
            yield self.latest
        for crumb in tried:
            self.highs.changeRowBounds(crumb.row, 0, crumb.most)

    def solve(self) -> Floats | None:
        """None where the places do not allow it."""
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        moved = np.zeros((len(self.people), len(self.places)))
        moved[self.origin, self.site] = np.round(self.highs.getSolution().col_value[: len(self.site)])
        return moved


def without_small_assignments(
    moved: Floats,
    trip_cost: Floats,
    allowed: Flags,
    places: Floats,
    *,
    extra_each: float,
    cost_of: Callable[[Floats], float],
    ceiling: float,
) -> Floats:
    """Each crumb in turn is emptied or made up to a busload, whichever is cheaper, and the others make room.

    Each origin keeps its number of places, and `cost_of` the result stays within `ceiling`.
    """
    if not _count(moved, places):
        return moved
    transport = _Transport(moved, trip_cost, allowed, places, extra_each)
    best = moved
    stubborn: list[_SmallAssignment] = []
    tries = 0
    for _ in range(_ROUNDS):
        for mended in transport.mending(moved, stubborn, cost_of, ceiling):
            if _count(mended, places) < _count(best, places):
                best = mended
            tries += 1
            if tries == _MOST_TRIES:
                return best
        # What earlier mends left no room for goes first in the next round.
        left = [crumb for crumb in transport.crumbs(transport.latest) if crumb not in stubborn]
        if not left:
            break
        stubborn = left + stubborn
    return best
