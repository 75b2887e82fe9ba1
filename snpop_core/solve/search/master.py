"""The master problem: the first stage, with cuts standing in for the responses.

Columns are the plan, then a cost θ for each group of scenarios and, with risk aversion, the CVaR
threshold t and each group's excess over it. Up to `groups` scenarios, each is a group of its own.

Unused stock costs surplus in every storm. That term is taken out of the cuts, which leaves them
sparse, and put in the objective; the mean and CVaR both shift with it.
"""

import math
from dataclasses import dataclass

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.control import Clock
from snpop_core.solve.highs import LinearProgram
from snpop_core.solve.response.cuts import Cuts
from snpop_core.solve.search.cut_pool import CutPool
from snpop_core.solve.search.origin_cuts import OriginCuts, suits
from snpop_core.solve.search.tuning import TUNING

_OBJECTIVE_SIZE = 1e5  # in the LP's money unit, so that HiGHS's absolute tolerances are small beside it
_RANGE = 1024.0  # of a size or stock column
_STEEPEST = 1e7  # a row with a larger entry is scaled down
_BREACH = 3e-7  # of a row, just above HiGHS's own tolerance
LEAST_COST = 1e-3  # for the money unit of a study that costs nothing


@dataclass(frozen=True)
class MasterSolution:
    """An optimum of the master, in the study's units."""

    bound: float
    point: Floats
    reduced_cost: Floats  # of z
    values: Floats  # of every column, in the LP's units

    @property
    def built(self) -> Floats:
        return self.point[: len(self.reduced_cost)]


class Master:
    def __init__(self, instance: Instance, typical_cost: float, groups: int) -> None:
        self.instance = instance
        network = instance.network
        largest = instance.useful_capacity
        self.size = network.plan_size
        self.sites = len(largest)
        self.money = 2.0 ** round(math.log2(max(typical_cost, LEAST_COST) / _OBJECTIVE_SIZE))
        upper = np.concatenate([np.ones(self.sites), largest, np.outer(largest, network.per_evacuee).ravel()])
        self._unit = 2.0 ** np.round(np.log2(np.where(upper > 0, upper / _RANGE, 1)))
        self._unit[: self.sites] = 1
        self._surplus = np.concatenate([np.zeros(2 * self.sites), np.tile(network.surplus_cost, self.sites)])

        self._members = np.flatnonzero(instance.probability > 0)
        self._groups = min(groups, len(self._members))
        group = np.arange(len(self._members)) * self._groups // len(self._members)
        self._first = np.searchsorted(group, np.arange(self._groups))
        chance = np.add.reduceat(instance.probability[self._members], self._first)
        self._share = instance.probability[self._members] / chance[group]

        self.lp = LinearProgram()
        plan_cost = instance.charge * instance.capital_vector + instance.holding_vector + self._surplus
        self.lp.add_columns(plan_cost * self._unit / self.money, 0, upper / self._unit)
        least = -(self._surplus @ upper) / self.money
        weight = instance.risk_weight
        self._mean = self.lp.add_columns((1 - weight) * chance, least, np.inf)
        self._weights = (1 - weight) * chance
        if weight:
            (self._threshold,) = self.lp.add_columns(np.array([weight]), least, np.inf)
            tail = weight * chance / (1 - instance.risk_level)
            self._excess = self.lp.add_columns(tail, 0, np.inf)
            self._weights = np.concatenate([self._weights, tail])
        self._add_first_stage()
        self._origins = OriginCuts(instance) if suits(instance) else None
        if self._origins:
            self._by_origin = self.lp.add_columns(0 * self._origins.people, 0, np.inf)
            total = np.zeros((1, self.lp.columns))
            total[0, self._mean] = 1
            total[0, self._by_origin] = -1
            self.lp.add_rows(np.zeros(1), np.inf, total)
        counted = np.pad(instance.site_classes, [(0, 0), (0, self.size - self.sites)])
        self._counts = self.lp.add_rows(np.zeros(len(counted)), np.inf, counted)
        self._fixed_rows = self.lp.rows
        self._idle = np.zeros(0, np.intp)
        self.restrict(instance.forced * 1.0, instance.allowed * 1.0)

    def _add_first_stage(self) -> None:
        instance = self.instance
        count = self.sites
        need = instance.network.per_evacuee
        site = np.arange(count)
        held = np.arange(count * len(need))
        rows = np.zeros((2 * count + len(held) + 2, self.size))  # each ≥ its lower bound
        rows[site, site] = instance.useful_capacity
        rows[site, count + site] = -1
        rows[count + site, site] = -instance.min_capacity
        rows[count + site, count + site] = 1
        rows[2 * count + held, count + np.repeat(site, len(need))] = np.tile(need, count)
        rows[2 * count + held, 2 * count + held] = -1
        rows[-2] = -instance.capital_vector
        rows[-1, :count] = -1
        lower = np.zeros(len(rows))
        lower[-2:] = -instance.budget, -np.floor(instance.max_new_shelters)
        kept = np.isfinite(lower)
        kept[count : 2 * count] = instance.min_capacity > 0
        rows = rows[kept] * self._unit
        lower = lower[kept]
        scale = np.maximum(np.abs(rows).max(axis=1, initial=0) / _RANGE**2, 1)
        self.lp.add_rows(lower / scale, np.inf, rows / scale[:, None])

    def restrict(self, lower: Floats, upper: Floats, counts: Floats | None = None) -> None:
        """Bound z, and with `counts` [2, class] how many of each class of like sites are built."""
        self.lp.bound_rows(self._counts, *((0, np.inf) if counts is None else counts))
        self.lp.bound_columns(np.arange(self.sites), lower, upper)

    def _add(self, lower: Floats, rows: Floats) -> None:
        scale = np.maximum(np.abs(rows).max(axis=1, initial=0) / _STEEPEST, 1)
        self.lp.add_rows(lower / scale, np.inf, rows / scale[:, None])
        self._idle = np.concatenate([self._idle, np.zeros(len(lower), np.intp)])

    def add_feasibility_cuts(self, cuts: Cuts, point: Floats) -> bool:
        """Add the feasibility cuts that a point breaks most."""
        if not len(cuts.scenario):
            return False
        breach = cuts.at(point) * self.instance.binding[cuts.scenario]
        broken = np.flatnonzero(breach > _BREACH + 1e-12 * np.abs(cuts.constant))
        cuts = cuts[broken[np.argsort(-breach[broken])[: TUNING.feasibility_cuts_a_round]]]
        rows = np.zeros((len(cuts.scenario), self.lp.columns))
        rows[:, : self.size] = -cuts.slope * self._unit
        self._add(cuts.constant, rows)
        return bool(len(rows))

    def add_cuts(self, cuts: Cuts, values: Floats, tolerance: float) -> bool:
        """From one cut a scenario, add the groups' cuts that a solution breaks, if by over `tolerance` in all."""
        point = values[: self.size] * self._unit
        cuts = cuts[self._members]
        terms = np.hstack([cuts.constant[:, None], (self._surplus - cuts.slope) * self._unit]) / self.money
        estimate = (cuts.at(point) - self._surplus @ point) / self.money
        shares = [self._share]
        columns = self._mean
        if self.instance.risk_weight:
            shares.append(self._share * (estimate > values[self._threshold]))
            columns = np.concatenate([columns, self._excess])
        sums = np.vstack([np.add.reduceat(terms * share[:, None], self._first) for share in shares])
        rows = np.zeros((len(sums), self.lp.columns))
        rows[:, : self.size] = sums[:, 1:]
        rows[np.arange(len(sums)), columns] = 1
        if self.instance.risk_weight:
            rows[self._groups :, self._threshold] = np.add.reduceat(shares[1], self._first)
        breach = sums[:, 0] - rows @ values
        worth = self._weights * breach * (breach > _BREACH + 1e-12 * np.abs(sums[:, 0]))
        if worth.sum() * self.money <= tolerance:
            return False
        wanted = worth > TUNING.least_worth * worth.mean()
        self._add(sums[wanted, 0], rows[wanted])
        return True

    def _add_origin_cuts(self, values: Floats, tolerance: float) -> bool:
        if self._origins is None:
            return False
        constant, slope = (part / self.money for part in self._origins.at(self.point_of(values)))
        breach = constant + slope @ values[: self.sites] - values[self._by_origin]
        broken = np.flatnonzero(breach > _BREACH + 1e-12 * np.abs(constant))
        if breach[broken].sum() * self.money <= tolerance:
            return False
        rows = np.zeros((len(broken), self.lp.columns))
        rows[:, : self.sites] = -slope[broken]
        rows[np.arange(len(broken)), self._by_origin[broken]] = 1
        self._add(constant[broken], rows)
        return True

    def _drop_idle_cuts(self) -> None:
        idle = self._idle > TUNING.idle_solves
        if idle.sum() > 10 + len(idle) // 4:  # in batches, since each deletion costs a new factorisation
            self.lp.delete_rows(self._fixed_rows + np.flatnonzero(idle))
            self._idle = self._idle[~idle]

    def point_of(self, values: Floats) -> Floats:
        point = np.maximum(values[: self.size] * self._unit, 0)
        point[: self.sites] = np.minimum(point[: self.sites], 1)
        return point

    def solve(self, pool: CutPool, clock: Clock, cutoff: float, tolerance: float) -> MasterSolution | None:
        """The LP's optimum under the pool's cuts, or a solution whose bound passes `cutoff`; None if infeasible."""
        self._drop_idle_cuts()
        last = None
        while self.lp.solve(clock, may_be_infeasible=True):
            solution = self.lp.highs.getSolution()
            values = np.array(solution.col_value)
            bound = self.lp.highs.getObjectiveValue() * self.money
            point = self.point_of(values)
            stuck = last is not None and np.array_equal(values, last)  # the breach is within HiGHS's tolerance
            last = values
            if bound < cutoff and not stuck:
                limited = self.add_feasibility_cuts(pool.feasibility_cuts, point)
                limited |= self._add_origin_cuts(values, tolerance)
                if self.add_cuts(pool.highest(point), values, tolerance) or limited:
                    continue
            self._idle = np.where(np.array(solution.row_dual[self._fixed_rows :]) == 0, self._idle + 1, 0)
            return MasterSolution(bound, point, np.array(solution.col_dual[: self.sites]) * self.money, values)
        return None

    def solve_integer(self, clock: Clock, gap: float) -> MasterSolution | None:
        """The optimum with whole z, under the cuts added so far; None if infeasible."""
        bound = self.lp.solve_integer(np.arange(self.sites), clock, gap)
        if bound is None:
            return None
        values = np.array(self.lp.highs.getSolution().col_value)
        return MasterSolution(bound * self.money, self.point_of(values), np.zeros(self.sites), values)
