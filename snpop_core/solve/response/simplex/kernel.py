"""A primal network simplex method with side constraints, which solves one storm's subproblem.

Evacuees flow from origins through shelters to a root node. An arc straight from an origin to the root leaves people
unsheltered. A shelter's spaces are divided into tiers at the occupancies where a stocked resource runs out. An arc from
a tier to the root is one way to supply that tier: for each resource that has run out, it either draws on a depot or
accepts a shortage. These supply arcs are generated during pricing. Supplies are measured in the number of evacuees that
they serve.

Nodes are numbered in this order: origins, shelters, tiers, root. The array axes are K origins with evacuees, J usable
shelters, T tiers, R resources, I depots and M positions in a shortlist.

To save time, pricing looks only at a shortlist of each origin's trips. When no listed trip has a negative reduced cost,
the shortlists are rebuilt from all trips. The basis is optimal when that finds no such trip either.
"""

from typing import Any, NamedTuple

import numpy as np

from snpop_core.compiling import compiled, compiled_without_allocation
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
from snpop_core.solve.response.simplex.reach import Trips

# An arc's state: basic, at zero flow, or at capacity. An arc should enter if its state times its reduced cost is
# negative.
_BASIC = 0
_EMPTY = 1
_FULL = -1
# The entries of `Pricing.cursor`.
_ORIGIN = 0
_SITE = 1
_REPRICINGS = 2
_FIRST_TRIES = 3  # full shelters that an origin tries in the initial basis before it is left unsheltered
# Arcs priced before the best one enters. A smaller block needs more pivots, and a larger one makes each pivot slower.
_BLOCK = 200
_REFRESH = 40  # updates of the inverse between full inversions, which keeps its error far below the tolerance


class Storm(NamedTuple):
    """One storm's subproblem as a flow network. Costs are in dollars per evacuee."""

    evacuees: Any  # K
    penalty: Any  # K: the cost of leaving one person unsheltered
    origin: Any  # K: the origin's number in `trips`
    rate: Any  # K: the cost per evacuee per mile
    trips: Trips  # grouped by origin, for the whole study
    first_state: Any  # K + 1: where the origin's trips begin in `Pricing.trip_state`
    usable: Any  # for each shelter of the study: its position on the J axis, or -1
    site_cost: Any  # J: the cost of sheltering one evacuee
    open: Any  # J: the fraction to which the shelter is open, which is z for a candidate site
    first_tier: Any  # J + 1: where the shelter's tiers begin
    tier_spaces: Any  # T
    tier_cost: Any  # T: the surplus cost that one evacuee saves by using stock, as a negative cost
    tier_lacks: Any  # T, R: whether the shelter's own stock of the resource has run out
    ship_cost: Any  # J, R, I
    shortage_cost: Any  # R
    depot_stock: Any  # R × I, flattened: one entry for each depot row


class Pricing(NamedTuple):
    """The state of the search for entering arcs."""

    trip_state: Any  # the state of each trip of each origin
    shortlist_trip: Any  # K, M: each origin's shortlist, as indices into `trip_state`
    shortlist_site: Any  # K, M: each listed trip's shelter, and -1 after the last
    shortlist_cost: Any  # K, M
    tier_state: Any  # T
    source: Any  # J, R: the cheapest depot row, or -1 for a shortage
    unit_cost: Any  # J, R: the cost from that source, including the depot's price
    sourced_at: Any  # J: the number of repricings when the shelter's sources were last chosen
    cursor: Any  # the origin and shelter that were priced last, and the number of changes to depot prices


@compiled_without_allocation
def _set_arc(forest: Forest, slot: int, tail: int, head: int, cost: float, limit: float, flow: float) -> None:
    """Store an arc that draws on no depot in `slot`."""
    forest.arc[slot, TAIL] = tail
    forest.arc[slot, HEAD] = head
    forest.arc[slot, DRAWS:] = -1
    forest.value[slot, COST] = cost
    forest.value[slot, LIMIT] = limit
    forest.value[slot, FLOW] = flow


@compiled_without_allocation
def _choose_sources(ship_cost: Any, shortage_cost: Any, price: Any, site: int, source: Any, unit_cost: Any) -> None:
    """Record the cheapest source of each resource for one shelter, in `source` and `unit_cost`."""
    depots = ship_cost.shape[2]
    for resource in range(len(shortage_cost)):
        best = -1
        least = shortage_cost[resource]
        for depot in range(depots):
            cost = ship_cost[site, resource, depot] + price[resource * depots + depot]
            if cost < least:
                best = resource * depots + depot
                least = cost
        source[site, resource] = best
        unit_cost[site, resource] = least


@compiled_without_allocation
def _set_supply_arc(forest: Forest, storm: Storm, slot: int, site: int, tier: int, source: Any) -> None:
    """Store in `slot` the arc from a tier to the root, supplied from the shelter's chosen sources."""
    _set_arc(forest, slot, forest.root - len(storm.tier_cost) + tier, forest.root, 0.0, np.inf, 0.0)
    for resource in range(len(storm.shortage_cost)):
        if storm.tier_lacks[tier, resource]:
            row = forest.arc[slot, DRAWS + resource] = source[site, resource]
            depot = row - resource * storm.ship_cost.shape[2]
            forest.value[slot, COST] += (
                storm.ship_cost[site, resource, depot] if row >= 0 else storm.shortage_cost[resource]
            )


@compiled
def _rebuild_shortlists(storm: Storm, pricing: Pricing, origin_price: Any, site_price: Any) -> float:
    """List each origin's trips with the lowest reduced costs, in order. Return the lowest of all, or 0."""
    trips = storm.trips
    usable = storm.usable
    site_cost = storm.site_cost
    state = pricing.trip_state
    shortlist_trip = pricing.shortlist_trip
    shortlist_site = pricing.shortlist_site
    shortlist_cost = pricing.shortlist_cost
    last = shortlist_trip.shape[1] - 1
    least = 0.0
    merit = np.empty(last + 1)
    for origin in range(len(storm.origin)):
        merit[:] = np.inf
        shortlist_site[origin] = -1
        first = trips.first[storm.origin[origin]]
        rate = storm.rate[origin]
        own_price = origin_price[origin]
        offset = storm.first_state[origin] - first
        for trip in range(first, trips.first[storm.origin[origin] + 1]):
            site = usable[trips.other[trip]]
            if site < 0:
                continue
            cost = rate * trips.miles[trip] + site_cost[site]
            reduced = (cost + site_price[site] - own_price) * state[offset + trip]
            if reduced < merit[last]:
                at = last
                while at and merit[at - 1] > reduced:
                    merit[at] = merit[at - 1]
                    shortlist_trip[origin, at] = shortlist_trip[origin, at - 1]
                    shortlist_site[origin, at] = shortlist_site[origin, at - 1]
                    shortlist_cost[origin, at] = shortlist_cost[origin, at - 1]
                    at -= 1
                merit[at] = reduced
                shortlist_trip[origin, at] = offset + trip
                shortlist_site[origin, at] = site
                shortlist_cost[origin, at] = cost
        least = min(least, merit[0])
    return least


@compiled
def _assign_initial_trips(forest: Forest, storm: Storm, pricing: Pricing, site_price: Any) -> Any:
    """Send each origin to the cheapest shelter that it fits in at these prices, or leave it unsheltered.

    Return the number of evacuees at each shelter.
    """
    origins = len(storm.origin)
    loads = np.zeros(len(storm.open))
    capacity = np.zeros(len(storm.open))
    for site in range(len(capacity)):
        capacity[site] = storm.tier_spaces[storm.first_tier[site] : storm.first_tier[site + 1]].sum() * (1 - 1e-9)
    _rebuild_shortlists(storm, pricing, np.zeros(origins), site_price)
    for origin in range(origins):
        remaining = storm.evacuees[origin]
        head = forest.root
        cost = storm.penalty[origin]
        limit = np.inf
        tries = 0
        for at in range(pricing.shortlist_site.shape[1]):
            site, trip = pricing.shortlist_site[origin, at], pricing.shortlist_trip[origin, at]
            if (
                site < 0
                or tries == _FIRST_TRIES
                or pricing.shortlist_cost[origin, at] + site_price[site] > cost * (1 + 1e-9)
            ):
                break
            trip_limit = storm.evacuees[origin] * storm.open[site] if storm.open[site] < 1 else np.inf
            if loads[site] + min(remaining, trip_limit) >= capacity[site] or remaining == trip_limit:
                tries += 1
            elif trip_limit < remaining:
                pricing.trip_state[trip] = _FULL
                loads[site] += trip_limit
                remaining -= trip_limit
            else:
                pricing.trip_state[trip] = _BASIC
                loads[site] += remaining
                head = origins + site
                cost = pricing.shortlist_cost[origin, at]
                limit = trip_limit
                break
        _set_arc(forest, origin, origin, head, cost, limit, remaining)
    return loads


@compiled
def start(forest: Forest, storm: Storm, pricing: Pricing, site_price: Any, depot_price: Any) -> None:
    """Build an initial basis from estimated dual values. Those of a similar plan leave few pivots to make."""
    origins, sites = len(storm.origin), len(storm.open)
    root = forest.root
    tiers = origins + sites
    remaining = storm.depot_stock.copy()
    source, unit_cost = pricing.source, pricing.unit_cost
    forest.tree[RANK] = 0
    forest.tree[DEPTH, root] = 0
    forest.tree[TOP, root] = root
    loads = _assign_initial_trips(forest, storm, pricing, site_price)
    for site in range(sites):
        _choose_sources(storm.ship_cost, storm.shortage_cost, depot_price, site, source, unit_cost)
        load = loads[site]
        filling = True
        for tier in range(storm.first_tier[site], storm.first_tier[site + 1]):
            flow = min(load, storm.tier_spaces[tier])
            if filling and load < storm.tier_spaces[tier]:
                _set_arc(
                    forest,
                    origins + site,
                    origins + site,
                    tiers + tier,
                    storm.tier_cost[tier],
                    storm.tier_spaces[tier],
                    flow,
                )
                pricing.tier_state[tier] = _BASIC
                filling = False
            elif filling:
                pricing.tier_state[tier] = _FULL
            for resource in range(len(storm.shortage_cost)):
                row = source[site, resource]
                if row >= 0 and storm.tier_lacks[tier, resource]:
                    if remaining[row] < flow:
                        source[site, resource] = -1
                    else:
                        remaining[row] -= flow
            _set_supply_arc(forest, storm, tiers + tier, site, tier, source)
            forest.value[tiers + tier, FLOW] = flow
            load -= flow
    for row in range(len(remaining)):
        _set_arc(forest, root + 1 + row, root, root, 0.0, np.inf, remaining[row])
        forest.arc[root + 1 + row, DRAWS + row // storm.ship_cost.shape[2]] = row
        forest.inverse[row, row] = 1
    for node in range(root):
        attach(forest.tree, node, forest.arc[node, HEAD])
    for node in range(root):
        if forest.arc[node, HEAD] == root:
            relabel(forest, node)


@compiled_without_allocation
def _find_entering_arc(forest: Forest, storm: Storm, pricing: Pricing, tolerance: float) -> tuple[int, int, int]:
    """Price origins and shelters in rotation until a block of arcs has been seen and one of them can enter.

    Return the best arc's tail, its head, and an index that completes its description: a depot row, a shelter, or a
    position in a shortlist. The tail is -1 if no arc would lower the cost.
    """
    trip_state, shortlist_trip, shortlist_site, shortlist_cost, tier_state, source, unit_cost, sourced_at, cursor = (
        pricing
    )
    first_tier = storm.first_tier
    tier_cost = storm.tier_cost
    tier_lacks = storm.tier_lacks
    ship_cost = storm.ship_cost
    shortage_cost = storm.shortage_cost
    penalty = storm.penalty
    origins, shortlist_length = shortlist_site.shape
    sites = len(storm.open)
    potential = forest.potential
    price = forest.price
    root = forest.root
    tiers = origins + sites
    origin = cursor[_ORIGIN]
    site = cursor[_SITE]
    sites_per_turn = -(-sites // origins)

    best = -tolerance
    tail = -1
    head = -1
    owner = -1
    for row in range(len(price) - 1):  # leave a depot's stock unused
        if price[row] < best:
            best = price[row]
            tail = root
            head = root
            owner = row
    for turn in range(origins):
        origin = origin + 1 if origin + 1 < origins else 0
        own_price = potential[origin]
        if penalty[origin] - own_price < best:  # leave people unsheltered
            best = penalty[origin] - own_price
            tail = origin
            head = root
        for at in range(shortlist_length):  # send people to a shelter
            to = shortlist_site[origin, at]
            if to < 0:
                break
            reduced = (shortlist_cost[origin, at] + potential[origins + to] - own_price) * trip_state[
                shortlist_trip[origin, at]
            ]
            if reduced < best:
                best = reduced
                tail = origin
                head = origins + to
                owner = at
        for _ in range(sites_per_turn):
            site = site + 1 if site + 1 < sites else 0
            if sourced_at[site] != cursor[_REPRICINGS]:
                sourced_at[site] = cursor[_REPRICINGS]
                _choose_sources(ship_cost, shortage_cost, price, site, source, unit_cost)
            for tier in range(first_tier[site], first_tier[site + 1]):
                reduced = (tier_cost[tier] + potential[tiers + tier] - potential[origins + site]) * tier_state[tier]
                if reduced < best:  # fill or empty a tier
                    best = reduced
                    tail = origins + site
                    head = tiers + tier
                reduced = -potential[tiers + tier]
                for resource in range(len(shortage_cost)):
                    reduced += unit_cost[site, resource] * tier_lacks[tier, resource]
                if reduced < best:  # supply the tier from other sources
                    best = reduced
                    tail = tiers + tier
                    head = root
                    owner = site
        if tail >= 0 and (turn + 1) * shortlist_length >= _BLOCK:
            break
    cursor[_ORIGIN] = origin
    cursor[_SITE] = site
    return tail, head, owner


@compiled_without_allocation
def _load_entering_arc(forest: Forest, storm: Storm, pricing: Pricing, tail: int, head: int, owner: int) -> int:
    """Put an arc in the entering slot, and return the state that it had: `_EMPTY` or `_FULL`."""
    origins, sites = len(storm.origin), len(storm.open)
    root = forest.root
    tiers = origins + sites
    slot = len(forest.arc) - 1
    state = _EMPTY
    if tail == root:
        _set_arc(forest, slot, root, root, 0.0, np.inf, 0.0)
        forest.arc[slot, DRAWS + owner // storm.ship_cost.shape[2]] = owner
    elif tail >= tiers:
        _set_supply_arc(forest, storm, slot, owner, tail - tiers, pricing.source)
    elif head == root:
        _set_arc(forest, slot, tail, root, storm.penalty[tail], np.inf, 0.0)
    elif tail < origins:
        site = head - origins
        trip = pricing.shortlist_trip[tail, owner]
        state = pricing.trip_state[trip]
        pricing.trip_state[trip] = _BASIC
        limit = storm.evacuees[tail] * storm.open[site] if storm.open[site] < 1 else np.inf
        _set_arc(forest, slot, tail, head, pricing.shortlist_cost[tail, owner], limit, limit if state == _FULL else 0.0)
    else:
        tier = head - tiers
        state = pricing.tier_state[tier]
        pricing.tier_state[tier] = _BASIC
        limit = storm.tier_spaces[tier]
        _set_arc(forest, slot, tail, head, storm.tier_cost[tier], limit, limit if state == _FULL else 0.0)
    return state


@compiled_without_allocation
def _record_leaving_arc(forest: Forest, storm: Storm, pricing: Pricing) -> None:
    """Mark the trip or tier that has just left the basis as empty or full."""
    origins, sites = len(storm.origin), len(storm.open)
    slot = len(forest.arc) - 1
    tail, head = forest.arc[slot, TAIL], forest.arc[slot, HEAD]
    state = _FULL if forest.value[slot, FLOW] > 0 else _EMPTY
    if head < origins + sites:
        first = trip = storm.trips.first[storm.origin[tail]]
        while storm.usable[storm.trips.other[trip]] != head - origins:
            trip += 1
        pricing.trip_state[storm.first_state[tail] + trip - first] = state
    elif head < forest.root:
        pricing.tier_state[head - origins - sites] = state


@compiled
def optimize(forest: Forest, storm: Storm, pricing: Pricing, tolerance: float, max_pivots: int) -> bool:
    """Pivot from the current basis, at most `max_pivots` times. Return whether the optimum was reached."""
    pricing.cursor[:] = 0
    pricing.sourced_at[:] = -1
    for _ in range(max_pivots):
        tail, head, owner = _find_entering_arc(forest, storm, pricing, tolerance)
        if tail < 0:
            if (
                _rebuild_shortlists(storm, pricing, forest.potential, forest.potential[len(storm.origin) :])
                >= -tolerance
            ):
                return True
            continue
        direction = _load_entering_arc(forest, storm, pricing, tail, head, owner)
        if pivot(forest, float(direction)):
            pricing.cursor[_REPRICINGS] += 1
            if pricing.cursor[_REPRICINGS] % _REFRESH == 0:
                refresh(forest)
        _record_leaving_arc(forest, storm, pricing)
    return False
