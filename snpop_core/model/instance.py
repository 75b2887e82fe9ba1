"""The whole problem as arrays: the network, and the first stage's choices, limits and weights."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snpop_core.model.network import Flags, Floats, Network, network_of
from snpop_core.study import Settings, Study

BUILT_ABOVE = 0.5  # a solver's binary is only nearly 0 or 1, and a site counts as built above this


def capital_charge(settings: Settings) -> float:
    """The share of an up-front cost that each storm bears."""
    rate = settings.discount_rate
    years = settings.lifetime_years
    yearly = rate / -math.expm1(-years * math.log1p(rate)) if rate > 0 else 1 / years
    return yearly / settings.disasters_per_year


def tail_weights(costs: Floats, probability: Floats, level: float) -> Floats:
    """Each outcome's weight in the CVaR, the mean of the worst 1 − level of them."""
    order = np.argsort(-costs)
    weights = np.zeros(len(costs))
    weights[order] = np.diff(np.minimum(np.cumsum(probability[order]), 1 - level), prepend=0.0)
    return weights / (1 - level)


@dataclass(frozen=True, eq=False)
class Instance:
    """No field but `network` changes a response, so cuts stay valid when the others do."""

    network: Network
    probability: Floats  # W
    forced: Flags  # C
    allowed: Flags  # C
    min_capacity: Floats  # C
    max_capacity: Floats  # C
    fixed_cost: Floats  # C
    capacity_cost: Floats  # C
    holding_cost: Floats  # R, per storm
    charge: float
    budget: float  # inf without one
    max_new_shelters: float  # inf without one
    risk_weight: float
    risk_level: float

    @property
    def counted(self) -> Flags:
        """W: the storms that bear on the plan, by their cost or as a standard."""
        return (self.probability > 0) | self.network.must_shelter

    @property
    def binding(self) -> Flags:
        """W: the storms in which a plan must shelter everyone."""
        return self.counted & self.network.strict

    @cached_property
    def useful_capacity(self) -> Floats:
        """The big M: each candidate's limit, cut down to what any storm could fill."""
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
        """[class, C]: classes of similar candidates. The search first decides how many of each class to build.

        Several candidates with the same fixed cost are a class, and so are several that also share the cost of a
        space, such as special needs wings. If every price is different, all the candidates are one class.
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
        stock = np.zeros(len(self.forced) * len(self.holding_cost))
        return np.concatenate([self.fixed_cost, self.capacity_cost, stock])

    @cached_property
    def holding_vector(self) -> Floats:
        return np.concatenate([np.zeros(2 * len(self.forced)), np.tile(self.holding_cost, len(self.forced))])

    def first_stage_cost(self, point: Floats) -> float:
        return float(self.charge * (self.capital_vector @ point) + self.holding_vector @ point)

    def weigh(self, costs: Floats) -> float:
        """(1 − λ) E[Q] + λ CVaR[Q]."""
        mean = float(self.probability @ costs)
        if not self.risk_weight:
            return mean
        tail = float(tail_weights(costs, self.probability, self.risk_level) @ costs)
        return (1 - self.risk_weight) * mean + self.risk_weight * tail

    def snap(self, point: Floats) -> Floats:
        """The plan nearest to a solver's point: whole z, and nothing at an unbuilt site."""
        plan = point.copy()
        built, size, held = self.network.split(plan)
        built[:] = built > BUILT_ABOVE
        size[:] = np.clip(size, self.min_capacity * built, self.useful_capacity * built)
        held[:] = np.clip(held, 0, np.outer(size, self.network.per_evacuee))
        held[held < 1e-9] = 0
        return plan

    def without_empty_sites(self, plan: Floats) -> Floats:
        """Without the sites that are built with no places, which changes no response."""
        plan = plan.copy()
        built, size, _ = self.network.split(plan)
        built[(size == 0) & ~self.forced & (self.network.replaces < 0)] = 0
        return plan

    def permits(self, plan: Floats) -> bool:
        """Whether a snapped plan keeps the statuses, the budget and the count."""
        built = self.network.split(plan)[0]
        return bool(
            np.all((built >= self.forced) & (built <= self.allowed))
            and built.sum() <= self.max_new_shelters
            and self.capital_vector @ plan <= self.budget * (1 + 1e-9) + 1e-9
        )


def instance_of(study: Study) -> Instance:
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
