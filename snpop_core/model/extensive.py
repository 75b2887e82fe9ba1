"""The whole two-stage model in Pyomo: the first stage, plus one block for each scenario's recourse.

docs/model.md has the same equations. Any MIP solver that Pyomo supports can solve the model.

The indices are w for scenarios, k for origins, j for shelters, c for candidate sites, i for depots and r for resources.
The first stage chooses z (`built`), U (`size`) and h (`held`). Each scenario chooses x (`moved`), u (`unsheltered`), y
(`shipped`), s⁺ (`surplus`) and s⁻ (`shortage`). In the formulas, a is the share of a site that is available after the
storm, and C and H are a shelter's spaces and stock.
"""

import math
from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from snpop_core.model.instance import Instance


def extensive_model(
    instance: Instance, *, strong: bool = True, between_scenarios: Callable[[], None] = lambda: None
) -> pyo.ConcreteModel:
    """Build the extensive form (deterministic equivalent) of an instance.

    Indices are row numbers in the study's tables, except that candidate sites are numbered among themselves. `strong`
    adds x_kj ≤ evacuees_k z_j wherever a site could hold the whole origin. This keeps the same optimum, and makes the
    relaxation far tighter when capacities are loose. `between_scenarios` is called before each scenario is added, so
    that the caller can stop a long build by raising an exception.
    """
    model = pyo.ConcreteModel("snpop")
    _first_stage(model, instance)
    model.scenarios = pyo.Set(initialize=np.flatnonzero(instance.counted).tolist())
    model.response = pyo.Block(model.scenarios)
    for w in model.scenarios:
        between_scenarios()
        _evacuation(model.response[w], model, instance, w, strong)
        _supply(model.response[w], model, instance, w)
    _objective(model, instance)
    return model


def _first_stage(m: pyo.ConcreteModel, instance: Instance) -> None:
    """Add the variables and constraints for building and stocking the candidate sites."""
    per_evacuee = instance.network.per_evacuee
    largest = instance.useful_capacity
    m.candidates = pyo.Set(initialize=range(len(largest)))
    m.resources = pyo.Set(initialize=range(len(per_evacuee)))
    m.built = pyo.Var(
        m.candidates,
        domain=pyo.Binary,
        bounds=lambda _, c: (int(instance.forced[c]), int(instance.allowed[c])),
    )
    m.size = pyo.Var(m.candidates, domain=pyo.NonNegativeReals)
    m.held = pyo.Var(m.candidates, m.resources, domain=pyo.NonNegativeReals)

    # min_capacity z ≤ U ≤ M z, and h ≤ per_evacuee U
    m.large_enough = pyo.Constraint(m.candidates, rule=lambda m, c: m.size[c] >= instance.min_capacity[c] * m.built[c])
    m.only_if_built = pyo.Constraint(m.candidates, rule=lambda m, c: m.size[c] <= largest[c] * m.built[c])
    m.usable_stock = pyo.Constraint(
        m.candidates, m.resources, rule=lambda m, c, r: m.held[c, r] <= per_evacuee[r] * m.size[c]
    )
    m.capital = pyo.Expression(
        expr=sum(instance.fixed_cost[c] * m.built[c] + instance.capacity_cost[c] * m.size[c] for c in m.candidates)
    )
    if math.isfinite(instance.budget):
        m.within_budget = pyo.Constraint(expr=m.capital <= instance.budget)
    if len(largest) > instance.max_new_shelters:
        m.few_enough = pyo.Constraint(expr=sum(m.built.values()) <= instance.max_new_shelters)


def _evacuation(b: pyo.Block, m: pyo.ConcreteModel, instance: Instance, w: int, strong: bool) -> None:
    """Add scenario w's trips, unsheltered people and shelter capacities to its block `b`."""
    net = instance.network
    evacuees = net.evacuees[w]
    available = net.available[w]
    candidate_at = {int(j): c for c, j in enumerate(net.candidates)}
    replaced_by = {int(j): c for c, j in enumerate(net.replaces) if j >= 0}
    trips = net.in_reach[net.road_state[w]] & (evacuees > 0)[:, None]

    b.origins = pyo.Set(initialize=np.flatnonzero(evacuees > 0).tolist())
    b.shelters = pyo.Set(initialize=range(len(available)))
    b.trips = pyo.Set(dimen=2, initialize=[tuple(trip) for trip in np.argwhere(trips).tolist()])
    b.moved = pyo.Var(b.trips, domain=pyo.NonNegativeReals)
    b.unsheltered = pyo.Var(b.origins, bounds=(0, 0 if net.strict[w] else None))
    b.occupants = pyo.Expression(
        b.shelters, rule=lambda b, j: sum(b.moved[k, j] for k in np.flatnonzero(trips[:, j]).tolist())
    )

    def everyone_placed(b: pyo.Block, k: int) -> object:
        """Σ_j x_kj + u_k = evacuees_k"""
        return sum(b.moved[k, j] for j in np.flatnonzero(trips[k]).tolist()) + b.unsheltered[k] == evacuees[k]

    def within_capacity(b: pyo.Block, j: int) -> object:
        """Σ_k x_kj ≤ a_j C_j"""
        if not trips[:, j].any():
            return pyo.Constraint.Skip
        if j in candidate_at:
            return b.occupants[j] <= available[j] * m.size[candidate_at[j]]
        spaces = min(available[j] * net.capacity[j], evacuees.sum())
        return b.occupants[j] <= (spaces * (1 - m.built[replaced_by[j]]) if j in replaced_by else spaces)

    def only_to_built(b: pyo.Block, k: int, j: int) -> object:
        """x_kj ≤ evacuees_k z_j"""
        if j not in candidate_at or evacuees[k] >= available[j] * instance.useful_capacity[candidate_at[j]]:
            return pyo.Constraint.Skip
        return b.moved[k, j] <= evacuees[k] * m.built[candidate_at[j]]

    b.everyone_placed = pyo.Constraint(b.origins, rule=everyone_placed)
    b.within_capacity = pyo.Constraint(b.shelters, rule=within_capacity)
    if strong:
        b.only_to_built = pyo.Constraint(b.trips, rule=only_to_built)

    trip_cost = (
        net.travel_factor[w][:, None] * net.per_mile * np.where(trips, net.miles[net.road_state[w]], 0)
        + net.cost_per_evacuee
    )
    penalty = np.zeros(len(evacuees)) if net.unsheltered_cost is None else net.unsheltered_cost
    b.evacuation_cost = pyo.Expression(
        expr=sum(float(trip_cost[trip]) * b.moved[trip] for trip in b.trips)
        + sum(float(penalty[k]) * b.unsheltered[k] for k in b.origins)
    )


def _supply(b: pyo.Block, m: pyo.ConcreteModel, instance: Instance, w: int) -> None:
    """Add scenario w's shipments, surpluses and shortages to its block `b`."""
    net = instance.network
    candidate_at = {int(j): c for c, j in enumerate(net.candidates)}
    b.depots = pyo.Set(initialize=range(len(net.depot_stock)))
    miles = net.supply_miles[net.road_state[w]]
    routed = np.isfinite(miles)
    b.shipped = pyo.Var(b.depots, b.shelters, m.resources, bounds=lambda _, i, j, r: (0, None if routed[i, j] else 0))
    b.surplus = pyo.Var(b.shelters, m.resources, domain=pyo.NonNegativeReals)
    b.shortage = pyo.Var(b.shelters, m.resources, domain=pyo.NonNegativeReals)

    def within_depot_stock(b: pyo.Block, i: int, r: int) -> object:
        """Σ_j y_ijr ≤ a_i amount_ir"""
        if not len(b.shelters):
            return pyo.Constraint.Skip
        return sum(b.shipped[i, j, r] for j in b.shelters) <= net.depot_available[w, i] * net.depot_stock[i, r]

    def balance(b: pyo.Block, j: int, r: int) -> object:
        """Σ_i y_ijr + a_j H_jr − per_evacuee_r Σ_k x_kj = s⁺_jr − s⁻_jr"""
        stock = float(net.stock[j, r]) + (m.held[candidate_at[j], r] if j in candidate_at else 0)
        on_hand = sum(b.shipped[i, j, r] for i in b.depots) + float(net.available[w, j]) * stock
        return on_hand - float(net.per_evacuee[r]) * b.occupants[j] == b.surplus[j, r] - b.shortage[j, r]

    b.within_depot_stock = pyo.Constraint(b.depots, m.resources, rule=within_depot_stock)
    b.balance = pyo.Constraint(b.shelters, m.resources, rule=balance)

    ship_cost = net.ship_factor[w] * np.where(routed, miles, 0)[:, :, None] * net.ship_cost
    b.supply_cost = pyo.Expression(
        expr=sum(float(ship_cost[route]) * shipped for route, shipped in b.shipped.items())
        + sum(
            float(net.surplus_cost[r]) * b.surplus[j, r] + float(net.shortage_cost[r]) * b.shortage[j, r]
            for j, r in b.surplus
        )
    )


def _objective(m: pyo.ConcreteModel, instance: Instance) -> None:
    """Add the objective: first-stage cost + (1 − λ) E[Q] + λ CVaR[Q].

    Q is the recourse cost, λ is `risk_weight` and α is `risk_level`. The CVaR is linearized as t + E[max(Q − t, 0)] /
    (1 − α), where t is the variable `threshold`.
    """
    probability = instance.probability.tolist()
    weight = instance.risk_weight
    m.cost = pyo.Expression(m.scenarios, rule=lambda m, w: m.response[w].evacuation_cost + m.response[w].supply_cost)
    total = instance.charge * m.capital + sum(float(instance.holding_cost[r]) * m.held[c, r] for c, r in m.held)
    total += (1 - weight) * sum(probability[w] * m.cost[w] for w in m.scenarios)
    if weight:
        m.threshold = pyo.Var(domain=pyo.NonNegativeReals)
        m.excess = pyo.Var(m.scenarios, domain=pyo.NonNegativeReals)
        m.over_threshold = pyo.Constraint(m.scenarios, rule=lambda m, w: m.excess[w] >= m.cost[w] - m.threshold)
        tail = sum(probability[w] * m.excess[w] for w in m.scenarios) / (1 - instance.risk_level)
        total += weight * (m.threshold + tail)
    m.objective = pyo.Objective(expr=total)
