"""Schedule a capital plan: order a plan's projects so that one storm's deficit falls as fast as possible."""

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

# The columns of the capital plan that go into its CSV file.
CSV_COLUMNS = ["year", "shelter", "cost", "places", "short_after"]
MAX_YEARS = 1000  # a yearly budget so small that the plan would take longer than this is rejected
_SPECIAL_NEEDS_WEIGHT = 1 + 1e-4  # slightly above 1, so that people with special needs win ties
_MAX_EXACT_PROJECTS = 10  # with up to this many projects, the order is optimal
_MAX_REORDERING_PASSES = 3  # the most times that `_order_projects` goes through a long list to improve it

Built = frozenset[int]  # the projects that are finished, by their positions in the plan


def _merge_equal_rows(rows: np.ndarray, amounts: Floats) -> tuple[np.ndarray, Floats]:
    """Return the distinct rows, and the sum of the amounts for each."""
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    return distinct, np.bincount(which.ravel(), amounts, len(distinct))


class _Deficit:
    """Count the unsheltered people in one storm for any set of finished projects.

    The count is a maximum flow, solved as one linear program that is reused. To keep the program small, origins that
    can use the same shelters are merged, and so are shelters that the same origins can use.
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

        origins, self._need = _merge_equal_rows(
            np.column_stack([has_special_needs(study)[need > 0], kinds.T]), need[need > 0]
        )
        self._weight = np.where(origins[:, 0], _SPECIAL_NEEDS_WEIGHT, 1.0)
        origin, shelter = np.nonzero(origins[:, 1:])
        self._program = LinearProgram()
        self._program.add_rows(np.zeros(len(origins)), self._need)
        self._shelter_rows = self._program.add_rows(np.zeros(len(kinds)), self._today)
        trips = np.column_stack([origin, self._shelter_rows[shelter]])
        self._program.add_columns(-self._weight[origin], 0, np.inf, trips)
        self._cache: dict[Built, float] = {}

    def _unsheltered(self, built: Built) -> Floats:
        """Return the unsheltered people in each merged origin once these projects are built."""
        if not self._program.columns:
            return self._need
        spaces = self._today + self._change[list(built)].sum(axis=0)
        self._program.bound_rows(self._shelter_rows, 0, spaces.clip(min=0))
        self._program.solve(Clock())
        sheltered = self._program.highs.getSolution().row_value[: len(self._need)]
        return (self._need - sheltered).clip(min=0)

    def people(self, built: Built) -> float:
        return round(float(self._unsheltered(built).sum()), 3)

    def weighted(self, built: Built) -> float:
        """Return the deficit that the order minimizes, in which people with special needs count slightly more."""
        if built not in self._cache:
            self._cache[built] = round(float(self._unsheltered(built) @ self._weight), 5)
        return self._cache[built]


def _year_funded(spent: float, per_year: float) -> int:
    """Return the first year, counting from 1, by the end of which `spent` dollars have become available."""
    return max(math.ceil(spent / per_year - 1e-9), 1)


def _best_value_first(deficit: _Deficit, costs: Sequence[float]) -> list[int]:
    """Order the projects greedily, by the people that each shelters per dollar.

    Gains shrink as more is built, so only the leading project's gain is recomputed at each step.
    """
    order: list[int] = []
    queue = [(-math.inf, cost, project) for project, cost in enumerate(costs)]
    heapq.heapify(queue)
    while queue:
        _, cost, project = heapq.heappop(queue)
        built = frozenset(order)
        gain = deficit.weighted(built) - deficit.weighted(built | {project})
        entry = (-gain / max(cost, 0.01), cost, project)
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        else:
            order.append(project)
    return order


def _best_order(
    deficit: _Deficit, costs: Sequence[float], per_year: float, before: Built, projects: list[int]
) -> list[int]:
    """Return the order of `projects` that minimizes the sum of the year-end deficits, once `before` is built.

    Ties go to the order with the smallest deficit summed over the dollars spent. This is dynamic programming: what
    follows a set of projects does not depend on their order, so only the best order of each set is extended.
    """
    best: dict[Built, tuple[float, float, list[int]]] = {before: (0.0, 0.0, [])}
    for _ in projects:
        extended: dict[Built, tuple[float, float, list[int]]] = {}
        for built, (by_year, by_dollar, order) in best.items():
            short = deficit.weighted(built)
            spent = math.fsum(costs[project] for project in built)
            for project in projects:
                if project in built:
                    continue
                wait = _year_funded(spent + costs[project], per_year) - _year_funded(spent, per_year)
                score = (round(by_year + short * wait, 5), round(by_dollar + short * costs[project], 2))
                with_project = built | {project}
                if with_project not in extended or score < extended[with_project][:2]:
                    extended[with_project] = (*score, [*order, project])
        best = extended
    return best[before.union(projects)][2]


def _order_projects(deficit: _Deficit, costs: Sequence[float], per_year: float, job: Job) -> list[int]:
    """Order the projects greedily, then optimize each window of consecutive projects to fit the yearly budgets."""
    order = _best_value_first(deficit, costs)
    if len(order) <= _MAX_EXACT_PROJECTS:
        return _best_order(deficit, costs, per_year, frozenset(), order)
    width = 8 if len(order) <= 40 else 6
    starts = range(0, len(order) - width // 2, width // 2)
    for _ in range(_MAX_REORDERING_PASSES):
        earlier = list(order)
        for done, start in enumerate(starts):
            job.report(done, len(starts))
            run = slice(start, start + width)
            order[run] = _best_order(deficit, costs, per_year, frozenset(order[:start]), order[run])
        if order == earlier:
            break
    return order


def programme(study: Study, plan: Plan, scenario: str, per_year: float, *, job: Job | None = None) -> pd.DataFrame:
    """Return the capital plan: a plan's projects, year by year, in the order that reduces the deficit fastest.

    Unspent money carries over to the next year. The order is optimal for up to 10 projects, and is found by a
    heuristic for more.

    Parameters
    ----------
    study : Study
        The study that the plan is for.
    plan : Plan
        The sites to build or retrofit. Each site is one project.
    scenario : str
        The id of the storm whose deficit is to be reduced.
    per_year : float
        The money available, in dollars per year.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    pandas.DataFrame
        One row per project, in the order of construction, with these columns:

        - `year`: the first year, counting from 1, in which this project and all earlier ones are paid for.
        - `shelter`, `name`: the site's id and name.
        - `cost`: the cost to build, in dollars.
        - `places`: the spaces that the project builds or retrofits.
        - `short_before`, `short_after`: the unsheltered people in the storm before and after the project, counted as
          in `shortfall`.
        - `gained`: the spaces that the project opens in the storm, minus those of the building that it replaces.

    Raises
    ------
    StudyError
        If the study has no such storm, the plan does not fit the study, or `per_year` is not positive or is so small
        that the plan would take over 1,000 years.
    Cancelled
        If the job is canceled.
    """
    storm = storm_row(study, scenario)
    if not 0 < per_year < math.inf:
        raise refusal("The amount per year must be above $0.", "Enter an amount such as 5M or 250000.")
    deficit = _Deficit(study, plan, storm)
    sites = study.shelters.set_index("id").loc[list(plan.ids)]
    spaces = np.array([site.capacity for site in plan.new_shelters], float)
    costs = (sites["fixed_cost"] + sites["capacity_cost"] * spaces).to_numpy(float)
    if costs.sum() > MAX_YEARS * per_year:
        message = f"At {money(per_year)} per year, the plan's {money(costs.sum())} takes over {MAX_YEARS:,} years."
        raise refusal(message, "Enter the amount in dollars, such as 5M or 250000.")

    order = _order_projects(deficit, costs.tolist(), per_year, job or Job())
    short = [deficit.people(frozenset(order[:count])) for count in range(len(order) + 1)]
    return pd.DataFrame(
        {
            "year": np.array([_year_funded(spent, per_year) for spent in costs[order].cumsum()], int),
            "shelter": sites.index[order],
            "cost": costs[order],
            "places": spaces[order],
            "short_after": short[1:],
            "name": building_names(study)[sites.index[order]].to_numpy(),
            "short_before": short[:-1],
            "gained": (deficit.added - deficit.lost)[order],
        }
    )


def deficit_by_year(projects: pd.DataFrame) -> pd.Series:
    """Return the deficit at the end of each year of a capital plan, with today's deficit as year 0.

    `projects` is the table from `programme`, and must have at least one row.
    """
    ends = projects.groupby("year")["short_after"].last()
    ends[0] = projects["short_before"].iloc[0]
    return ends.reindex(range(projects["year"].max() + 1)).ffill()
