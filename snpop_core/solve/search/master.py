"""The master problem: the first stage as an LP, with cuts in place of the recourse cost.

The first columns are the first-stage vector: z (whether each candidate site is built), U (its spaces) and h (its
stock). Then comes an estimate θ of the recourse cost for each group of scenarios. With risk aversion, the CVaR
threshold t and each group's excess over t follow. If there are no more than `groups` scenarios, each is its own group.

Stock that goes unused is charged as surplus in every storm. That term is moved out of the cuts and into the objective,
which keeps the cuts sparse. This is valid because the mean and the CVaR both shift by the same amount.

For numerical stability, the LP has its own units: money, sizes and stock are scaled by powers of 2.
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
from snpop_core.solve.search.origin_cuts import OriginCuts, origin_cuts_apply
from snpop_core.solve.search.tuning import TUNING

_OBJECTIVE_SIZE = 1e5  # the objective's size in the LP's money unit, far above HiGHS's absolute tolerances
_SCALED_COLUMN_RANGE = 1024.0  # the approximate upper bound of a size or stock column, after scaling
_MAX_COEFFICIENT = 1e7  # a cut with a larger coefficient is scaled down
_VIOLATION_TOLERANCE = 3e-7  # just above HiGHS's own feasibility tolerance
MIN_COST = 1e-3  # sets the money unit of a study in which nothing has a cost


@dataclass(frozen=True)
class MasterSolution:
    """A solution of the master problem: its objective (a lower bound, in dollars) and its first-stage point."""

    bound: float
    point: Floats
    reduced_cost: Floats  # of z
    values: Floats  # every column's value, in the LP's units

    @property
    def built(self) -> Floats:
        """The z part of the point, which may be fractional."""
        return self.point[: len(self.reduced_cost)]


class Master:
    """The master problem. `typical_cost` is a rough size of the objective in dollars, and sets the money unit."""

    def __init__(self, instance: Instance, typical_cost: float, groups: int) -> None:
        self.instance = instance
        network = instance.network
        largest = instance.useful_capacity
        self.size = network.plan_size
        self.sites = len(largest)
        self.money_unit = 2.0 ** round(math.log2(max(typical_cost, MIN_COST) / _OBJECTIVE_SIZE))
        upper = np.concatenate([np.ones(self.sites), largest, np.outer(largest, network.per_evacuee).ravel()])
        # `_unit` converts each first-stage column from the LP's unit to the study's unit.
        self._unit = 2.0 ** np.round(np.log2(np.where(upper > 0, upper / _SCALED_COLUMN_RANGE, 1)))
        self._unit[: self.sites] = 1
        # `_surplus @ point` is the surplus cost if none of the point's stock is used.
        self._surplus = np.concatenate([np.zeros(2 * self.sites), np.tile(network.surplus_cost, self.sites)])

        # Divide the scenarios into consecutive groups. `_share` is each scenario's share of its group's probability.
        self._scenarios = np.flatnonzero(instance.probability > 0)
        self._groups = min(groups, len(self._scenarios))
        group = np.arange(len(self._scenarios)) * self._groups // len(self._scenarios)
        self._group_starts = np.searchsorted(group, np.arange(self._groups))
        probability = np.add.reduceat(instance.probability[self._scenarios], self._group_starts)
        self._share = instance.probability[self._scenarios] / probability[group]

        self.lp = LinearProgram()
        plan_cost = instance.charge * instance.capital_vector + instance.holding_vector + self._surplus
        self.lp.add_columns(plan_cost * self._unit / self.money_unit, 0, upper / self._unit)
        lowest_cost = -(self._surplus @ upper) / self.money_unit
        weight = instance.risk_weight
        self._theta = self.lp.add_columns((1 - weight) * probability, lowest_cost, np.inf)
        self._weights = (1 - weight) * probability  # the objective's coefficient on each cut variable
        if weight:
            (self._threshold,) = self.lp.add_columns(np.array([weight]), lowest_cost, np.inf)
            tail = weight * probability / (1 - instance.risk_level)
            self._excess = self.lp.add_columns(tail, 0, np.inf)
            self._weights = np.concatenate([self._weights, tail])
        self._add_first_stage()
        self._origins = OriginCuts(instance) if origin_cuts_apply(instance) else None
        if self._origins:
            # Add a cost column for each origin, and require θ to be at least their sum.
            self._by_origin = self.lp.add_columns(0 * self._origins.people, 0, np.inf)
            total = np.zeros((1, self.lp.columns))
            total[0, self._theta] = 1
            total[0, self._by_origin] = -1
            self.lp.add_rows(np.zeros(1), np.inf, total)
        # These rows count the sites that are built in each class of similar sites, so that the search can branch on
        # them.
        class_rows = np.pad(instance.site_classes, [(0, 0), (0, self.size - self.sites)])
        self._counts = self.lp.add_rows(np.zeros(len(class_rows)), np.inf, class_rows)
        self._fixed_rows = self.lp.rows  # all later rows are cuts
        self._idle = np.zeros(0, np.intp)  # for each cut: how many solves in a row its dual value has been 0
        self.restrict(instance.forced * 1.0, instance.allowed * 1.0)

    def _add_first_stage(self) -> None:
        """Add the first-stage constraints: size limits, stock limits, the budget and the count of sites."""
        instance = self.instance
        count = self.sites
        per_evacuee = instance.network.per_evacuee
        site = np.arange(count)
        held = np.arange(count * len(per_evacuee))
        rows = np.zeros((2 * count + len(held) + 2, self.size))  # every row is a ≥ constraint
        rows[site, site] = instance.useful_capacity  # U ≤ M z
        rows[site, count + site] = -1
        rows[count + site, site] = -instance.min_capacity  # U ≥ min_capacity z
        rows[count + site, count + site] = 1
        # h ≤ per_evacuee U
        rows[2 * count + held, count + np.repeat(site, len(per_evacuee))] = np.tile(per_evacuee, count)
        rows[2 * count + held, 2 * count + held] = -1
        rows[-2] = -instance.capital_vector
        rows[-1, :count] = -1
        lower = np.zeros(len(rows))
        lower[-2:] = -instance.budget, -np.floor(instance.max_new_shelters)
        is_needed = np.isfinite(lower)
        is_needed[count : 2 * count] = instance.min_capacity > 0
        rows = rows[is_needed] * self._unit
        lower = lower[is_needed]
        scale = np.maximum(np.abs(rows).max(axis=1, initial=0) / _SCALED_COLUMN_RANGE**2, 1)
        self.lp.add_rows(lower / scale, np.inf, rows / scale[:, None])

    def restrict(self, lower: Floats, upper: Floats, counts: Floats | None = None) -> None:
        """Set the bounds on z. `counts` [2, class] has the fewest and most sites to build in each class of sites."""
        self.lp.bound_rows(self._counts, *((0, np.inf) if counts is None else counts))
        self.lp.bound_columns(np.arange(self.sites), lower, upper)

    def _add_cut_rows(self, lower: Floats, rows: Floats) -> None:
        """Add the constraints rows · x ≥ lower, scaling down any row that has a very large coefficient."""
        scale = np.maximum(np.abs(rows).max(axis=1, initial=0) / _MAX_COEFFICIENT, 1)
        self.lp.add_rows(lower / scale, np.inf, rows / scale[:, None])
        self._idle = np.concatenate([self._idle, np.zeros(len(lower), np.intp)])

    def add_feasibility_cuts(self, cuts: Cuts, point: Floats) -> bool:
        """Add the feasibility cuts that a point violates most. Return whether any were added."""
        if not len(cuts.scenario):
            return False
        violation = cuts.at(point) * self.instance.requires_full_shelter[cuts.scenario]
        violated = np.flatnonzero(violation > _VIOLATION_TOLERANCE + 1e-12 * np.abs(cuts.constant))
        cuts = cuts[violated[np.argsort(-violation[violated])[: TUNING.feasibility_cuts_per_round]]]
        rows = np.zeros((len(cuts.scenario), self.lp.columns))
        rows[:, : self.size] = -cuts.slope * self._unit
        self._add_cut_rows(cuts.constant, rows)
        return bool(len(rows))

    def add_cuts(self, cuts: Cuts, values: Floats, tolerance: float) -> bool:
        """Add the optimality cuts that the solution `values` violates. Return whether any were added.

        `cuts` has one cut per scenario, and these are averaged into one per group. Nothing is added unless the
        violations together are worth more than `tolerance` dollars of the objective.
        """
        point = values[: self.size] * self._unit
        cuts = cuts[self._scenarios]
        # Each scenario's cut in the LP's units, without the surplus term: its constant, then its row's coefficients.
        terms = np.hstack([cuts.constant[:, None], (self._surplus - cuts.slope) * self._unit]) / self.money_unit
        estimate = (cuts.at(point) - self._surplus @ point) / self.money_unit
        shares = [self._share]
        columns = self._theta
        if self.instance.risk_weight:
            # The CVaR excess of a group gets a second cut, from its scenarios whose cost is above the threshold.
            shares.append(self._share * (estimate > values[self._threshold]))
            columns = np.concatenate([columns, self._excess])
        sums = np.vstack([np.add.reduceat(terms * share[:, None], self._group_starts) for share in shares])
        rows = np.zeros((len(sums), self.lp.columns))
        rows[:, : self.size] = sums[:, 1:]
        rows[np.arange(len(sums)), columns] = 1
        if self.instance.risk_weight:
            rows[self._groups :, self._threshold] = np.add.reduceat(shares[1], self._group_starts)
        violation = sums[:, 0] - rows @ values
        bound_gain = self._weights * violation * (violation > _VIOLATION_TOLERANCE + 1e-12 * np.abs(sums[:, 0]))
        if bound_gain.sum() * self.money_unit <= tolerance:
            return False
        worth_adding = bound_gain > TUNING.min_cut_value * bound_gain.mean()
        self._add_cut_rows(sums[worth_adding, 0], rows[worth_adding])
        return True

    def _add_origin_cuts(self, values: Floats, tolerance: float) -> bool:
        """Add the violated cuts of origin_cuts.py, if they apply. Return whether any were added."""
        if self._origins is None:
            return False
        constant, slope = (part / self.money_unit for part in self._origins.at(self.point_of(values)))
        violation = constant + slope @ values[: self.sites] - values[self._by_origin]
        violated = np.flatnonzero(violation > _VIOLATION_TOLERANCE + 1e-12 * np.abs(constant))
        if violation[violated].sum() * self.money_unit <= tolerance:
            return False
        rows = np.zeros((len(violated), self.lp.columns))
        rows[:, : self.sites] = -slope[violated]
        rows[np.arange(len(violated)), self._by_origin[violated]] = 1
        self._add_cut_rows(constant[violated], rows)
        return True

    def _drop_idle_cuts(self) -> None:
        """Remove the cuts that have not been binding for many solves. The cut pool still has them."""
        idle = self._idle > TUNING.idle_solves
        if idle.sum() > 10 + len(idle) // 4:  # in batches, because each deletion forces a new factorization
            self.lp.delete_rows(self._fixed_rows + np.flatnonzero(idle))
            self._idle = self._idle[~idle]

    def point_of(self, values: Floats) -> Floats:
        """Convert the LP's column values to a first-stage point in the study's units."""
        point = np.maximum(values[: self.size] * self._unit, 0)
        point[: self.sites] = np.minimum(point[: self.sites], 1)
        return point

    def solve(self, pool: CutPool, clock: Clock, cutoff: float, tolerance: float) -> MasterSolution | None:
        """Solve the LP, adding violated cuts from the pool until none is left. Return None if it is infeasible.

        The loop ends early once the bound reaches `cutoff`. `tolerance` is as in `add_cuts`.
        """
        self._drop_idle_cuts()
        last = None
        while self.lp.solve(clock, may_be_infeasible=True):
            solution = self.lp.highs.getSolution()
            values = np.array(solution.col_value)
            bound = self.lp.highs.getObjectiveValue() * self.money_unit
            point = self.point_of(values)
            # If the new cuts did not move the solution, their violation is within HiGHS's tolerance.
            stuck = last is not None and np.array_equal(values, last)
            last = values
            if bound < cutoff and not stuck:
                added_other_cuts = self.add_feasibility_cuts(pool.feasibility_cuts, point)
                added_other_cuts |= self._add_origin_cuts(values, tolerance)
                if self.add_cuts(pool.highest(point), values, tolerance) or added_other_cuts:
                    continue
            self._idle = np.where(np.array(solution.row_dual[self._fixed_rows :]) == 0, self._idle + 1, 0)
            return MasterSolution(bound, point, np.array(solution.col_dual[: self.sites]) * self.money_unit, values)
        return None

    def solve_integer(self, clock: Clock, gap: float) -> MasterSolution | None:
        """Solve with binary z, under the cuts that have been added so far. Return None if it is infeasible."""
        bound = self.lp.solve_integer(np.arange(self.sites), clock, gap)
        if bound is None:
            return None
        values = np.array(self.lp.highs.getSolution().col_value)
        return MasterSolution(bound * self.money_unit, self.point_of(values), np.zeros(self.sites), values)
