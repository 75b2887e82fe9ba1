"""A primal network simplex with side constraints, for one storm's response.

Evacuees flow from origins through shelters to a root. A shelter's places are cut into tiers at the loads
where a stocked resource runs out. An arc from a tier to the root is one way to supply it: for each resource
that has run out, a depot or a shortage. Those arcs are made when priced. Supplies are counted in evacuees.
"""

from typing import Any, NamedTuple

import numpy as np

from snpop_core.solve.response.simplex.forest import (
    COST,
    DEPTH,
    DRAWS,
    FLOW,
    HEAD,
    LIMIT,
    RANK,
    TAIL,
    TOP,
    Forest,
    attach,
    compiled,
    pivot,
    refresh,
    relabel,
)

_BASIC, _EMPTY, _FULL = 0, 1, -1  # times a reduced cost, negative where the arc should enter
_BLOCK = 2000  # arcs priced before the best enters
_REFRESH = 40  # updates of the inverse between inversions


class Storm(NamedTuple):
    evacuees: Any  # K
    penalty: Any  # K
    trip_cost: Any  # K, J
    open: Any  # J
    first_tier: Any  # J + 1
    tier_places: Any  # T
    tier_cost: Any  # T: the surplus saved, as a negative cost
    tier_lacks: Any  # T, R
    ship_cost: Any  # J, R, I
    shortage_cost: Any  # R
    depot_stock: Any  # R × I


class Pricing(NamedTuple):
    trip_state: Any  # K, J
    tier_state: Any  # T
    source: Any  # J, R: the cheapest depot row, or -1 for a shortage
    unit_cost: Any  # J, R: its cost, with the depot's price


@compiled
def _set(f: Forest, slot: int, tail: int, head: int, cost: float, limit: float, flow: float) -> None:
    f.arc[slot, TAIL], f.arc[slot, HEAD] = tail, head
    f.arc[slot, DRAWS:] = -1
    f.value[slot, COST], f.value[slot, LIMIT], f.value[slot, FLOW] = cost, limit, flow


@compiled
def _choose_sources(ship_cost: Any, shortage_cost: Any, price: Any, site: int, source: Any, unit_cost: Any) -> None:
    depots = ship_cost.shape[2]
    for resource in range(len(shortage_cost)):
        best, least = -1, shortage_cost[resource]
        for depot in range(depots):
            cost = ship_cost[site, resource, depot] + price[resource * depots + depot]
            if cost < least:
                best, least = resource * depots + depot, cost
        source[site, resource], unit_cost[site, resource] = best, least


@compiled
def _set_supply(f: Forest, storm: Storm, slot: int, site: int, tier: int, source: Any) -> None:
    _set(f, slot, f.root - len(storm.tier_cost) + tier, f.root, 0.0, np.inf, 0.0)
    for resource in range(len(storm.shortage_cost)):
        if storm.tier_lacks[tier, resource]:
            row = f.arc[slot, DRAWS + resource] = source[site, resource]
            depot = row - resource * storm.ship_cost.shape[2]
            f.value[slot, COST] += storm.ship_cost[site, resource, depot] if row >= 0 else storm.shortage_cost[resource]


@compiled
def start(f: Forest, storm: Storm, pricing: Pricing) -> None:
    """Everyone unsheltered, every shelter empty, and every depot full."""
    origins, sites = storm.trip_cost.shape
    root, tiers = f.root, origins + sites
    _, tier_state, source, unit_cost = pricing
    f.tree[RANK], f.tree[DEPTH, root], f.tree[TOP, root] = 0, 0, root
    for origin in range(origins):
        _set(f, origin, origin, root, storm.penalty[origin], np.inf, storm.evacuees[origin])
    for site in range(sites):
        _choose_sources(storm.ship_cost, storm.shortage_cost, f.price, site, source, unit_cost)
        first = storm.first_tier[site]
        _set(f, origins + site, origins + site, tiers + first, storm.tier_cost[first], storm.tier_places[first], 0.0)
        tier_state[first] = _BASIC
        for tier in range(first, storm.first_tier[site + 1]):
            _set_supply(f, storm, tiers + tier, site, tier, source)
    for row in range(len(storm.depot_stock)):
        _set(f, root + 1 + row, root, root, 0.0, np.inf, storm.depot_stock[row])
        f.arc[root + 1 + row, DRAWS + row // storm.ship_cost.shape[2]] = row
        f.inverse[row, row] = 1
    for node in range(root):
        attach(f.tree, node, f.arc[node, HEAD])
    for node in range(root):
        if f.arc[node, HEAD] == root:
            relabel(f, node)


@compiled
def optimise(f: Forest, storm: Storm, pricing: Pricing, tolerance: float, most_pivots: int) -> bool:
    """Pivot on from the present basis. Returns whether it reached the optimum."""
    trip_state, tier_state, source, unit_cost = pricing
    trip_cost, first_tier, tier_cost, tier_lacks = storm.trip_cost, storm.first_tier, storm.tier_cost, storm.tier_lacks
    ship_cost, shortage_cost, penalty = storm.ship_cost, storm.shortage_cost, storm.penalty
    origins, sites = trip_cost.shape
    potential, price, root, tiers, entering = f.potential, f.price, f.root, origins + sites, len(f.arc) - 1
    origin = site = 0
    prices, priced_at = 1, np.zeros(sites)  # a site's sources are chosen again once the depot prices have changed
    sites_a_turn = -(-sites // origins)
    for _pivot in range(most_pivots):
        # Block pricing: go on round the origins and shelters until enough arcs are seen and one is worth entering.
        best, tail, head, owner = -tolerance, -1, -1, -1
        for row in range(len(price) - 1):
            if price[row] < best:
                best, tail, head, owner = price[row], root, root, row
        for turn in range(origins):
            origin = origin + 1 if origin + 1 < origins else 0
            here = potential[origin]
            if penalty[origin] - here < best:
                best, tail, head = penalty[origin] - here, origin, root
            for to in range(sites):
                reduced = (trip_cost[origin, to] + potential[origins + to] - here) * trip_state[origin, to]
                if reduced < best:
                    best, tail, head = reduced, origin, origins + to
            for _ in range(sites_a_turn):
                site = site + 1 if site + 1 < sites else 0
                if priced_at[site] != prices:
                    priced_at[site] = prices
                    _choose_sources(ship_cost, shortage_cost, price, site, source, unit_cost)
                for tier in range(first_tier[site], first_tier[site + 1]):
                    reduced = (tier_cost[tier] + potential[tiers + tier] - potential[origins + site]) * tier_state[tier]
                    if reduced < best:
                        best, tail, head = reduced, origins + site, tiers + tier
                    reduced = -potential[tiers + tier]
                    for resource in range(len(shortage_cost)):
                        reduced += unit_cost[site, resource] * tier_lacks[tier, resource]
                    if reduced < best:
                        best, tail, head, owner = reduced, tiers + tier, root, site
            if tail >= 0 and (turn + 1) * sites >= _BLOCK:
                break
        if tail < 0:
            return True

        state = _EMPTY
        if tail == root:
            _set(f, entering, root, root, 0.0, np.inf, 0.0)
            f.arc[entering, DRAWS + owner // ship_cost.shape[2]] = owner
        elif tail >= tiers:
            _set_supply(f, storm, entering, owner, tail - tiers, source)
        elif head == root:
            _set(f, entering, tail, root, penalty[tail], np.inf, 0.0)
        elif tail < origins:
            state, trip_state[tail, head - origins] = trip_state[tail, head - origins], _BASIC
            share = storm.open[head - origins]
            limit = storm.evacuees[tail] * share if share < 1 else np.inf
            _set(f, entering, tail, head, trip_cost[tail, head - origins], limit, limit if state == _FULL else 0.0)
        else:
            state, tier_state[head - tiers] = tier_state[head - tiers], _BASIC
            limit = storm.tier_places[head - tiers]
            _set(f, entering, tail, head, tier_cost[head - tiers], limit, limit if state == _FULL else 0.0)

        if pivot(f, float(state)):
            prices += 1
            if prices % _REFRESH == 0:
                refresh(f)
        tail, head = f.arc[entering, TAIL], f.arc[entering, HEAD]
        state = _FULL if f.value[entering, FLOW] > 0 else _EMPTY
        if head < tiers:
            trip_state[tail, head - origins] = state
        elif head < root:
            tier_state[head - tiers] = state
    return False
