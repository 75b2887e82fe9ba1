"""A primal network simplex with side constraints, for one storm's response.

Evacuees flow from origins through shelters to a root. A shelter's places are cut into tiers at the loads
where a stocked resource runs out. An arc from a tier to the root is one way to supply it: for each resource
that has run out, a depot or a shortage. Those arcs are made when priced. Supplies are counted in evacuees.
"""

from typing import Any, NamedTuple

import numpy as np

from snpop_core.compiling import compiled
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
    pivot,
    refresh,
    relabel,
)

_BASIC, _EMPTY, _FULL = 0, 1, -1  # times a reduced cost, negative where the arc should enter
_ORIGIN, _SITE, _REPRICINGS = 0, 1, 2  # parts of the cursor
_BLOCK = 2000  # arcs priced before the best enters: fewer take more pivots, and more take longer over each
_REFRESH = 40  # updates of the inverse between inversions, which keeps its error far below the tolerance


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
    sourced_at: Any  # J: the count of repricings when its sources were last chosen
    cursor: Any  # the origin and shelter priced last, and how often the depot prices have changed


@compiled
def _set(forest: Forest, slot: int, tail: int, head: int, cost: float, limit: float, flow: float) -> None:
    forest.arc[slot, TAIL], forest.arc[slot, HEAD] = tail, head
    forest.arc[slot, DRAWS:] = -1
    forest.value[slot, COST], forest.value[slot, LIMIT], forest.value[slot, FLOW] = cost, limit, flow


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
def _set_supply(forest: Forest, storm: Storm, slot: int, site: int, tier: int, source: Any) -> None:
    _set(forest, slot, forest.root - len(storm.tier_cost) + tier, forest.root, 0.0, np.inf, 0.0)
    for resource in range(len(storm.shortage_cost)):
        if storm.tier_lacks[tier, resource]:
            row = forest.arc[slot, DRAWS + resource] = source[site, resource]
            depot = row - resource * storm.ship_cost.shape[2]
            forest.value[slot, COST] += (
                storm.ship_cost[site, resource, depot] if row >= 0 else storm.shortage_cost[resource]
            )


@compiled
def start(forest: Forest, storm: Storm, pricing: Pricing) -> None:
    """Everyone unsheltered, every shelter empty, and every depot full."""
    origins, sites = storm.trip_cost.shape
    root, tiers = forest.root, origins + sites
    tier_state, source, unit_cost = pricing.tier_state, pricing.source, pricing.unit_cost
    forest.tree[RANK], forest.tree[DEPTH, root], forest.tree[TOP, root] = 0, 0, root
    for origin in range(origins):
        _set(forest, origin, origin, root, storm.penalty[origin], np.inf, storm.evacuees[origin])
    for site in range(sites):
        _choose_sources(storm.ship_cost, storm.shortage_cost, forest.price, site, source, unit_cost)
        first = storm.first_tier[site]
        _set(
            forest, origins + site, origins + site, tiers + first, storm.tier_cost[first], storm.tier_places[first], 0.0
        )
        tier_state[first] = _BASIC
        for tier in range(first, storm.first_tier[site + 1]):
            _set_supply(forest, storm, tiers + tier, site, tier, source)
    for row in range(len(storm.depot_stock)):
        _set(forest, root + 1 + row, root, root, 0.0, np.inf, storm.depot_stock[row])
        forest.arc[root + 1 + row, DRAWS + row // storm.ship_cost.shape[2]] = row
        forest.inverse[row, row] = 1
    for node in range(root):
        attach(forest.tree, node, forest.arc[node, HEAD])
    for node in range(root):
        if forest.arc[node, HEAD] == root:
            relabel(forest, node)


@compiled
def _best_arc(forest: Forest, storm: Storm, pricing: Pricing, tolerance: float) -> tuple[int, int, int]:
    """Go on round the origins and shelters until enough arcs are seen and one is worth entering.

    Returns its tail, its head, and the depot row or shelter that it belongs to. The tail is -1 at the optimum.
    """
    trip_state, tier_state, source, unit_cost, sourced_at, cursor = pricing
    trip_cost, first_tier, tier_cost, tier_lacks = storm.trip_cost, storm.first_tier, storm.tier_cost, storm.tier_lacks
    ship_cost, shortage_cost, penalty = storm.ship_cost, storm.shortage_cost, storm.penalty
    origins, sites = trip_cost.shape
    potential, price, root, tiers = forest.potential, forest.price, forest.root, origins + sites
    origin, site, sites_a_turn = cursor[_ORIGIN], cursor[_SITE], -(-sites // origins)

    best, tail, head, owner = -tolerance, -1, -1, -1
    for row in range(len(price) - 1):  # leave a depot's stock unused
        if price[row] < best:
            best, tail, head, owner = price[row], root, root, row
    for turn in range(origins):
        origin = origin + 1 if origin + 1 < origins else 0
        here = potential[origin]
        if penalty[origin] - here < best:  # leave people unsheltered
            best, tail, head = penalty[origin] - here, origin, root
        for to in range(sites):  # a trip
            reduced = (trip_cost[origin, to] + potential[origins + to] - here) * trip_state[origin, to]
            if reduced < best:
                best, tail, head = reduced, origin, origins + to
        for _ in range(sites_a_turn):
            site = site + 1 if site + 1 < sites else 0
            if sourced_at[site] != cursor[_REPRICINGS]:
                sourced_at[site] = cursor[_REPRICINGS]
                _choose_sources(ship_cost, shortage_cost, price, site, source, unit_cost)
            for tier in range(first_tier[site], first_tier[site + 1]):
                reduced = (tier_cost[tier] + potential[tiers + tier] - potential[origins + site]) * tier_state[tier]
                if reduced < best:  # fill or empty a tier
                    best, tail, head = reduced, origins + site, tiers + tier
                reduced = -potential[tiers + tier]
                for resource in range(len(shortage_cost)):
                    reduced += unit_cost[site, resource] * tier_lacks[tier, resource]
                if reduced < best:  # supply it another way
                    best, tail, head, owner = reduced, tiers + tier, root, site
        if tail >= 0 and (turn + 1) * sites >= _BLOCK:
            break
    cursor[_ORIGIN], cursor[_SITE] = origin, site
    return tail, head, owner


@compiled
def _make_entering(forest: Forest, storm: Storm, pricing: Pricing, tail: int, head: int, owner: int) -> int:
    """Put the arc in the entering slot. Returns whether it was empty or full."""
    origins, sites = storm.trip_cost.shape
    root, tiers, slot, state = forest.root, origins + sites, len(forest.arc) - 1, _EMPTY
    if tail == root:
        _set(forest, slot, root, root, 0.0, np.inf, 0.0)
        forest.arc[slot, DRAWS + owner // storm.ship_cost.shape[2]] = owner
    elif tail >= tiers:
        _set_supply(forest, storm, slot, owner, tail - tiers, pricing.source)
    elif head == root:
        _set(forest, slot, tail, root, storm.penalty[tail], np.inf, 0.0)
    elif tail < origins:
        site = head - origins
        state, pricing.trip_state[tail, site] = pricing.trip_state[tail, site], _BASIC
        limit = storm.evacuees[tail] * storm.open[site] if storm.open[site] < 1 else np.inf
        _set(forest, slot, tail, head, storm.trip_cost[tail, site], limit, limit if state == _FULL else 0.0)
    else:
        tier = head - tiers
        state, pricing.tier_state[tier] = pricing.tier_state[tier], _BASIC
        limit = storm.tier_places[tier]
        _set(forest, slot, tail, head, storm.tier_cost[tier], limit, limit if state == _FULL else 0.0)
    return state


@compiled
def _note_leaving(forest: Forest, storm: Storm, pricing: Pricing) -> None:
    """A trip or tier that has left the basis is now empty or full."""
    origins, sites = storm.trip_cost.shape
    slot = len(forest.arc) - 1
    tail, head = forest.arc[slot, TAIL], forest.arc[slot, HEAD]
    state = _FULL if forest.value[slot, FLOW] > 0 else _EMPTY
    if head < origins + sites:
        pricing.trip_state[tail, head - origins] = state
    elif head < forest.root:
        pricing.tier_state[head - origins - sites] = state


@compiled
def optimise(forest: Forest, storm: Storm, pricing: Pricing, tolerance: float, most_pivots: int) -> bool:
    """Pivot on from the present basis. Returns whether it reached the optimum."""
    pricing.cursor[:], pricing.sourced_at[:] = 0, -1
    for _ in range(most_pivots):
        tail, head, owner = _best_arc(forest, storm, pricing, tolerance)
        if tail < 0:
            return True
        direction = _make_entering(forest, storm, pricing, tail, head, owner)
        if pivot(forest, float(direction)):
            pricing.cursor[_REPRICINGS] += 1
            if pricing.cursor[_REPRICINGS] % _REFRESH == 0:
                refresh(forest)
        _note_leaving(forest, storm, pricing)
    return False
