"""What to build first: a plan's projects in the order that makes one storm's shortfall fall fastest."""

import heapq
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from snpop_core.analysis.sweep import Job
from snpop_core.files.problems import refusal
from snpop_core.model.network import Floats, network_of, positions, storm_row
from snpop_core.solve import Plan
from snpop_core.solve.control import Clock
from snpop_core.solve.highs import LinearProgram
from snpop_core.solve.results.plan_vector import checked_point
from snpop_core.study import Study
from snpop_core.study.places.campuses import building_names
from snpop_core.study.places.groups import has_special_needs
from snpop_core.words import money

COLUMNS = ["year", "shelter", "cost", "places", "short_after"]
MOST_YEARS = 1000
_SPECIAL_NEEDS = 1 + 1e-4  # their weight, which settles ties in their favour
_ALL_ORDERS = 10  # up to this many projects, no order is better than the one found
_PASSES = 3

Built = frozenset[int]


def _alike(rows: np.ndarray, amounts: Floats) -> tuple[np.ndarray, Floats]:
    """The distinct rows, each with the sum of its amounts."""
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    return distinct, np.bincount(which.ravel(), amounts, len(distinct))


class _Shortfall:
    """The people with no place in one storm, once some of the projects stand: a maximum flow, kept warm.

    Origins that can use the same shelters are taken as one, as are shelters that the same origins can use.
    """

    def __init__(self, study: Study, plan: Plan, storm: int) -> None:
        network = network_of(study)
        checked_point(study, network, plan)
        need = network.evacuees[storm]
        available = network.available[storm]
        sites = positions(study.shelters["id"], list(plan.ids))
        replaced = positions(study.shelters["id"], study.shelters["upgrades"].iloc[sites])
        today = network.capacity * available
        self.added = available[sites] * [site.capacity for site in plan.new_shelters]
        self.lost = np.where(replaced >= 0, today[replaced], 0.0)

        in_reach = network.in_reach[network.road_state[storm]][need > 0]
        useful = np.union1d(np.flatnonzero(today), np.concatenate([sites, replaced[replaced >= 0]]))
        kinds, kind_of_useful = np.unique(in_reach[:, useful].T, axis=0, return_inverse=True)
        kind = np.zeros(len(today), int)
        kind[useful] = kind_of_useful.ravel()
        self._today = np.bincount(kind[useful], today[useful], len(kinds))
        self._change = np.zeros((len(sites), len(kinds)))
        self._change[np.arange(len(sites)), kind[sites]] += self.added
        self._change[np.arange(len(sites)), kind[replaced]] -= self.lost

        origins, self._need = _alike(np.column_stack([has_special_needs(study)[need > 0], kinds.T]), need[need > 0])
        self._weight = np.where(origins[:, 0], _SPECIAL_NEEDS, 1.0)
        origin, shelter = np.nonzero(origins[:, 1:])
        self._program = LinearProgram()
        self._program.add_rows(np.zeros(len(origins)), self._need)
        self._shelter_rows = self._program.add_rows(np.zeros(len(kinds)), self._today)
        trips = np.column_stack([origin, self._shelter_rows[shelter]])
        self._program.add_columns(-self._weight[origin], 0, np.inf, trips)
        self._known: dict[Built, float] = {}

    def _left_out(self, built: Built) -> Floats:
        if not self._program.columns:
            return self._need
        places = self._today + self._change[list(built)].sum(axis=0)
        self._program.bound_rows(self._shelter_rows, 0, places.clip(min=0))
        self._program.solve(Clock())
        sheltered = self._program.highs.getSolution().row_value[: len(self._need)]
        return (self._need - sheltered).clip(min=0)

    def people(self, built: Built) -> float:
        return round(float(self._left_out(built).sum()), 3)

    def weighed(self, built: Built) -> float:
        if built not in self._known:
            self._known[built] = round(float(self._left_out(built) @ self._weight), 5)
        return self._known[built]


def _year(spent: float, per_year: float) -> int:
    """The first by whose end that much has been granted."""
    return max(math.ceil(spent / per_year - 1e-9), 1)


def _best_value_first(shortfall: _Shortfall, costs: Sequence[float]) -> list[int]:
    """The next project shelters the most for a dollar. Gains shrink as more is built: only the best is redone."""
    order: list[int] = []
    queue = [(-math.inf, cost, project) for project, cost in enumerate(costs)]
    heapq.heapify(queue)
    while queue:
        _, cost, project = heapq.heappop(queue)
        built = frozenset(order)
        gain = shortfall.weighed(built) - shortfall.weighed(built | {project})
        entry = (-gain / max(cost, 0.01), cost, project)
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        else:
            order.append(project)
    return order


def _best_order(
    shortfall: _Shortfall, costs: Sequence[float], per_year: float, before: Built, projects: list[int]
) -> list[int]:
    """Of all orders of these projects, the one with the fewest people short, summed over the years' ends.

    Of equals, it is the one with the fewest summed over the dollars spent. What follows a set of projects does not
    depend on their order, so only each set's best is carried on.
    """
    best: dict[Built, tuple[float, float, list[int]]] = {before: (0.0, 0.0, [])}
    for _ in projects:
        longer: dict[Built, tuple[float, float, list[int]]] = {}
        for built, (by_year, by_dollar, order) in best.items():
            short = shortfall.weighed(built)
            spent = math.fsum(costs[project] for project in built)
            for project in projects:
                if project in built:
                    continue
                wait = _year(spent + costs[project], per_year) - _year(spent, per_year)
                score = (round(by_year + short * wait, 5), round(by_dollar + short * costs[project], 2))
                then = built | {project}
                if then not in longer or score < longer[then][:2]:
                    longer[then] = (*score, [*order, project])
        best = longer
    return best[before.union(projects)][2]


def _ordered(shortfall: _Shortfall, costs: Sequence[float], per_year: float, job: Job) -> list[int]:
    """Best value first, and then each run of neighbors in its best order, which fits projects into years."""
    order = _best_value_first(shortfall, costs)
    if len(order) <= _ALL_ORDERS:
        return _best_order(shortfall, costs, per_year, frozenset(), order)
    width = 8 if len(order) <= 40 else 6
    starts = range(0, len(order) - width // 2, width // 2)
    for _ in range(_PASSES):
        earlier = list(order)
        for done, start in enumerate(starts):
            job.report(done, len(starts))
            run = slice(start, start + width)
            order[run] = _best_order(shortfall, costs, per_year, frozenset(order[:start]), order[run])
        if order == earlier:
            break
    return order


def programme(study: Study, plan: Plan, scenario: str, per_year: float, *, job: Job | None = None) -> pd.DataFrame:
    """The plan's projects in order of building: year (from 1), shelter, cost, places and short_after.

    A project's year is the first in which it and all before it are paid for, so unspent money carries over. The
    shortfall is `shortfall`'s, in this storm. Further columns are `name`, `short_before`, and `gained`: the places
    that it opens in the storm, less those that the building it replaces had.
    """
    storm = storm_row(study, scenario)
    if not 0 < per_year < math.inf:
        raise refusal("The amount a year must be above $0.", "Give one such as 5M or 250000.")
    shortfall = _Shortfall(study, plan, storm)
    sites = study.shelters.set_index("id").loc[list(plan.ids)]
    places = np.array([site.capacity for site in plan.new_shelters], float)
    costs = (sites["fixed_cost"] + sites["capacity_cost"] * places).to_numpy(float)
    if costs.sum() > MOST_YEARS * per_year:
        message = f"At {money(per_year)} a year, the plan's {money(costs.sum())} takes over {MOST_YEARS:,} years."
        raise refusal(message, "Give the amount in dollars, such as 5M or 250000.")

    order = _ordered(shortfall, costs.tolist(), per_year, job or Job())
    short = [shortfall.people(frozenset(order[:count])) for count in range(len(order) + 1)]
    return pd.DataFrame(
        {
            "year": np.array([_year(spent, per_year) for spent in costs[order].cumsum()], int),
            "shelter": sites.index[order],
            "cost": costs[order],
            "places": places[order],
            "short_after": short[1:],
            "name": building_names(study)[sites.index[order]].to_numpy(),
            "short_before": short[:-1],
            "gained": (shortfall.added - shortfall.lost)[order],
        }
    )


def short_by_year(projects: pd.DataFrame) -> pd.Series:
    """From a programme with projects: the shortfall at the end of each year, and today's as year 0."""
    ends = projects.groupby("year")["short_after"].last()
    ends[0] = projects["short_before"].iloc[0]
    return ends.reindex(range(projects["year"].max() + 1)).ffill()
