"""The whole optimization problem as arrays: the network, plus the first stage's choices, costs and limits.

The array axes are W scenarios, C candidate sites and R resources. A first-stage "point" is a vector of z [C] (whether
each site is built), U [C] (its spaces) and h [C, R] (its stock). A "plan" is a point in which every z is 0 or 1.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snpop_core.model.network import Flags, Floats, Network, network_of
from snpop_core.study import Settings, Study

BUILT_ABOVE = 0.5  # a solver's binary values are only close to 0 or 1, so a site counts as built above this


def capital_charge(settings: Settings) -> float:
    """Return the share of an up-front cost that one storm bears: the annuity factor over storms per year."""
    rate = settings.discount_rate
    years = settings.lifetime_years
    yearly = rate / -math.expm1(-years * math.log1p(rate)) if rate > 0 else 1 / years
    return yearly / settings.disasters_per_year


def tail_weights(costs: Floats, probability: Floats, level: float) -> Floats:
    """Return each scenario's weight in the CVaR, which is the mean cost of the worst 1 − `level` of outcomes."""
    order = np.argsort(-costs)
    weights = np.zeros(len(costs))
    weights[order] = np.diff(np.minimum(np.cumsum(probability[order]), 1 - level), prepend=0.0)
    return weights / (1 - level)


@dataclass(frozen=True, eq=False)
class Instance:
    """The data of one optimization problem. Costs are in dollars.

    Only `network` affects the subproblems, so cuts stay valid when any other field changes.
    """

    network: Network
    probability: Floats  # W
    forced: Flags  # C: the sites that must be built
    allowed: Flags  # C: the sites that are not excluded
    min_capacity: Floats  # C: in spaces
    max_capacity: Floats  # C: in spaces
    fixed_cost: Floats  # C: the up-front cost to build the site at all
    capacity_cost: Floats  # C: the up-front cost per space
    holding_cost: Floats  # R: the cost per unit of stock per storm
    charge: float  # the share of an up-front cost that one storm bears
    budget: float  # the limit on up-front cost, or infinity
    max_new_shelters: float  # infinity if there is no limit
    risk_weight: float  # λ: the weight of the CVaR in the objective, from 0 to 1
    risk_level: float  # α: the CVaR is the mean cost of the worst 1 − α of storms

    @property
    def counted(self) -> Flags:
        """The storms [W] that affect the plan, because they have a probability or set the planning standard."""
        return (self.probability > 0) | self.network.must_shelter

    @property
    def requires_full_shelter(self) -> Flags:
        """The storms [W] in which a plan must shelter everyone, or else be infeasible.

        These always include the planning standard's storms (`network.must_shelter`). If the study sets no cost per
        unsheltered person, they also include every storm that has a probability.
        """
        return self.counted & self.network.strict

    @cached_property
    def useful_capacity(self) -> Floats:
        """Each site's largest useful size [C], which is the model's big M.

        It is the site's maximum size, reduced to the most spaces that any storm could fill, but not below its minimum
        size.
        """
        network = self.network
        counted = self.counted
        evacuees = network.evacuees[counted]
        state = network.road_state[counted]
        in_reach = np.zeros((len(evacuees), len(network.candidates)))
        for roads in np.unique(state):
            in_reach[state == roads] = evacuees[state == roads] @ network.in_reach[roads][:, network.candidates]
        available = network.available[np.ix_(counted, network.candidates)]
        needed = np.divide(in_reach, available, out=np.zeros_like(in_reach), where=available > 0)
        return np.clip(needed.max(axis=0, initial=0.0), self.min_capacity, self.max_capacity)

    @cached_property
    def site_classes(self) -> Floats:
        """A 0/1 matrix [class, C] of classes of similar sites. The search branches first on each class's count.

        Three or more sites with the same fixed cost form a class. So do three or more that also have the same cost per
        space, such as special needs wings. If there is no such class, all optional sites with a fixed cost form one.
        """
        free = self.allowed & ~self.forced & (self.fixed_cost > 0)
        classes: dict[bytes, Flags] = {}
        for costs in (self.fixed_cost[:, None], np.column_stack([self.fixed_cost, self.capacity_cost])):
            kinds, counts = np.unique(costs[free], axis=0, return_counts=True)
            for kind in kinds[counts > 2]:
                members = (costs == kind).all(axis=1)
                classes[members.tobytes()] = members
        return np.array(list(classes.values()) or [free], float)

    @cached_property
    def capital_vector(self) -> Floats:
        """The coefficients that give a point's up-front building cost, as `capital_vector @ point`."""
        stock = np.zeros(len(self.forced) * len(self.holding_cost))
        return np.concatenate([self.fixed_cost, self.capacity_cost, stock])

    @cached_property
    def holding_vector(self) -> Floats:
        """The coefficients that give a point's cost per storm of holding stock, as `holding_vector @ point`."""
        return np.concatenate([np.zeros(2 * len(self.forced)), np.tile(self.holding_cost, len(self.forced))])

    def first_stage_cost(self, point: Floats) -> float:
        """Return a point's building and holding cost per storm."""
        return float(self.charge * (self.capital_vector @ point) + self.holding_vector @ point)

    def weigh(self, costs: Floats) -> float:
        """Combine the scenarios' recourse costs Q [W] into one figure: (1 − λ) E[Q] + λ CVaR[Q]."""
        mean = float(self.probability @ costs)
        if not self.risk_weight:
            return mean
        tail = float(tail_weights(costs, self.probability, self.risk_level) @ costs)
        return (1 - self.risk_weight) * mean + self.risk_weight * tail

    def snap(self, point: Floats) -> Floats:
        """Round a point to a plan: make z binary, and clip each site's size and stock to their limits."""
        plan = point.copy()
        built, size, held = self.network.split(plan)
        built[:] = built > BUILT_ABOVE
        size[:] = np.clip(size, self.min_capacity * built, self.useful_capacity * built)
        held[:] = np.clip(held, 0, np.outer(size, self.network.per_evacuee))
        held[held < 1e-9] = 0
        return plan

    def without_empty_sites(self, plan: Floats) -> Floats:
        """Return the plan without optional new buildings that have no spaces. No storm's cost changes."""
        plan = plan.copy()
        built, size, _ = self.network.split(plan)
        built[(size == 0) & ~self.forced & (self.network.replaces < 0)] = 0
        return plan

    def permits(self, plan: Floats) -> bool:
        """Return whether a plan from `snap` obeys the sites' statuses, the budget and the limit on new shelters."""
        built = self.network.split(plan)[0]
        return bool(
            np.all((built >= self.forced) & (built <= self.allowed))
            and built.sum() <= self.max_new_shelters
            and self.capital_vector @ plan <= self.budget * (1 + 1e-9) + 1e-9
        )


def instance_of(study: Study) -> Instance:
    """Convert a study to the arrays of its optimization problem."""
    settings = study.settings
    network = network_of(study)
    candidates = study.shelters.iloc[network.candidates]
    return Instance(
        network=network,
        probability=np.asarray(study.probabilities, float),
        forced=(candidates["status"] == "build").to_numpy(bool),
        allowed=(candidates["status"] != "exclude").to_numpy(bool),
        min_capacity=candidates["min_capacity"].to_numpy(float),
        max_capacity=candidates["capacity"].to_numpy(float),
        fixed_cost=candidates["fixed_cost"].to_numpy(float),
        capacity_cost=candidates["capacity_cost"].to_numpy(float),
        holding_cost=study.resources["holding_cost"].to_numpy(float) / settings.disasters_per_year,
        charge=capital_charge(settings),
        budget=math.inf if settings.budget is None else settings.budget,
        max_new_shelters=math.inf if settings.max_new_shelters is None else settings.max_new_shelters,
        risk_weight=settings.risk_weight,
        risk_level=settings.risk_level,
    )
