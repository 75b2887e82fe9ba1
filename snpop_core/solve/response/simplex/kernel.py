"""A primal network simplex with side constraints, for one storm's response.

Evacuees flow from origins through shelters to a root. A shelter's places are cut into tiers at the loads
where a stocked resource runs out. An arc from a tier to the root is one way to supply it: for each resource
that has run out, a depot or a shortage. Those arcs are made when priced. Supplies are counted in evacuees.

Pivots price only a shortlist of each origin's trips. Once none of those pays, the lists are drawn again from all trips,
and the optimum is reached when that finds none either.
"""

from typing import Any, NamedTuple

import numpy as np

from snpop_core.compiling import compiled, lean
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

# An arc's state. Times its reduced cost, it is negative where the arc should enter.
_BASIC = 0
_EMPTY = 1
_FULL = -1
# Parts of the cursor.
_ORIGIN = 0
_SITE = 1
_REPRICINGS = 2
_FIRST_TRIES = 3  # shelters that an origin tries at the start, before it is left out
_BLOCK = 200  # arcs priced before the best enters: fewer take more pivots, and more take longer over each
_REFRESH = 40  # updates of the inverse between inversions, which keeps its error far below the tolerance


class Storm(NamedTuple):
    evacuees: Any  # K
    penalty: Any  # K
    origin: Any  # K: its number in `trips`
    rate: Any  # K: the cost of a mile
    trips: Trips  # by origin, for the whole study
    first_state: Any  # K: where its trips begin in `trip_state`
    usable: Any  # each shelter of the study: its number among J, or -1
    site_cost: Any  # J
    open: Any  # J
    first_tier: Any  # J + 1
    tier_places: Any  # T
    tier_cost: Any  # T: the surplus saved, as a negative cost
    tier_lacks: Any  # T, R
    ship_cost: Any  # J, R, I
    shortage_cost: Any  # R
    depot_stock: Any  # R × I


class Pricing(NamedTuple):
    trip_state: Any  # each trip of each origin
    short_trip: Any  # K, M: each origin's shortlist, as places in `trip_state`
    short_site: Any  # K, M: their shelters, and -1 after the last
    short_cost: Any  # K, M
    tier_state: Any  # T
    source: Any  # J, R: the cheapest depot row, or -1 for a shortage
    unit_cost: Any  # J, R: its cost, with the depot's price
    sourced_at: Any  # J: the count of repricings when its sources were last chosen
    cursor: Any  # the origin and shelter priced last, and how often the depot prices have changed


@lean
def _set(forest: Forest, slot: int, tail: int, head: int, cost: float, limit: float, flow: float) -> None:
    forest.arc[slot, TAIL] = tail
    forest.arc[slot, HEAD] = head
    forest.arc[slot, DRAWS:] = -1
    forest.value[slot, COST] = cost
    forest.value[slot, LIMIT] = limit
    forest.value[slot, FLOW] = flow


@lean
def _choose_sources(ship_cost: Any, shortage_cost: Any, price: Any, site: int, source: Any, unit_cost: Any) -> None:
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


@lean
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
def _shortlist(storm: Storm, pricing: Pricing, origin_price: Any, site_price: Any) -> float:
    """List each origin's trips of least reduced cost, in order. Returns the least of all."""
    trips = storm.trips
    usable = storm.usable
    site_cost = storm.site_cost
    state = pricing.trip_state
    short_trip = pricing.short_trip
    short_site = pricing.short_site
    short_cost = pricing.short_cost
    last = short_trip.shape[1] - 1
    least = 0.0
    merit = np.empty(last + 1)
    for origin in range(len(storm.origin)):
        merit[:] = np.inf
        short_site[origin] = -1
        first = trips.first[storm.origin[origin]]
        rate = storm.rate[origin]
        here = origin_price[origin]
        offset = storm.first_state[origin] - first
        for trip in range(first, trips.first[storm.origin[origin] + 1]):
            site = usable[trips.other[trip]]
            if site < 0:
                continue
            cost = rate * trips.miles[trip] + site_cost[site]
            reduced = (cost + site_price[site] - here) * state[offset + trip]
            if reduced < merit[last]:
                at = last
                while at and merit[at - 1] > reduced:
                    merit[at] = merit[at - 1]
                    short_trip[origin, at] = short_trip[origin, at - 1]
                    short_site[origin, at] = short_site[origin, at - 1]
                    short_cost[origin, at] = short_cost[origin, at - 1]
                    at -= 1
                merit[at] = reduced
                short_trip[origin, at] = offset + trip
                short_site[origin, at] = site
                short_cost[origin, at] = cost
        least = min(least, merit[0])
    return least


@compiled
def _first_trips(forest: Forest, storm: Storm, pricing: Pricing, site_price: Any) -> Any:
    """Each origin goes where it is cheapest at these prices, if it fits, and else is left out. Returns the loads."""
    origins = len(storm.origin)
    loads = np.zeros(len(storm.open))
    room = np.zeros(len(storm.open))
    for site in range(len(room)):
        room[site] = storm.tier_places[storm.first_tier[site] : storm.first_tier[site + 1]].sum() * (1 - 1e-9)
    _shortlist(storm, pricing, np.zeros(origins), site_price)
    for origin in range(origins):
        left = storm.evacuees[origin]
        head = forest.root
        cost = storm.penalty[origin]
        limit = np.inf
        tries = 0
        for at in range(pricing.short_site.shape[1]):
            site, trip = pricing.short_site[origin, at], pricing.short_trip[origin, at]
            if (
                site < 0
                or tries == _FIRST_TRIES
                or pricing.short_cost[origin, at] + site_price[site] > cost * (1 + 1e-9)
            ):
                break
            most = storm.evacuees[origin] * storm.open[site] if storm.open[site] < 1 else np.inf
            if loads[site] + min(left, most) >= room[site] or left == most:
                tries += 1
            elif most < left:
                pricing.trip_state[trip] = _FULL
                loads[site] += most
                left -= most
            else:
                pricing.trip_state[trip] = _BASIC
                loads[site] += left
                head = origins + site
                cost = pricing.short_cost[origin, at]
                limit = most
                break
        _set(forest, origin, origin, head, cost, limit, left)
    return loads


@compiled
def start(forest: Forest, storm: Storm, pricing: Pricing, site_price: Any, depot_price: Any) -> None:
    """A first basis from guessed prices. With those of a like plan, few pivots are left to make."""
    origins, sites = len(storm.origin), len(storm.open)
    root = forest.root
    tiers = origins + sites
    left = storm.depot_stock.copy()
    source, unit_cost = pricing.source, pricing.unit_cost
    forest.tree[RANK] = 0
    forest.tree[DEPTH, root] = 0
    forest.tree[TOP, root] = root
    loads = _first_trips(forest, storm, pricing, site_price)
    for site in range(sites):
        _choose_sources(storm.ship_cost, storm.shortage_cost, depot_price, site, source, unit_cost)
        load = loads[site]
        filling = True
        for tier in range(storm.first_tier[site], storm.first_tier[site + 1]):
            flow = min(load, storm.tier_places[tier])
            if filling and load < storm.tier_places[tier]:
                _set(
                    forest,
                    origins + site,
                    origins + site,
                    tiers + tier,
                    storm.tier_cost[tier],
                    storm.tier_places[tier],
                    flow,
                )
                pricing.tier_state[tier] = _BASIC
                filling = False
            elif filling:
                pricing.tier_state[tier] = _FULL
            for resource in range(len(storm.shortage_cost)):
                row = source[site, resource]
                if row >= 0 and storm.tier_lacks[tier, resource]:
                    if left[row] < flow:
                        source[site, resource] = -1
                    else:
                        left[row] -= flow
            _set_supply(forest, storm, tiers + tier, site, tier, source)
            forest.value[tiers + tier, FLOW] = flow
            load -= flow
    for row in range(len(left)):
        _set(forest, root + 1 + row, root, root, 0.0, np.inf, left[row])
        forest.arc[root + 1 + row, DRAWS + row // storm.ship_cost.shape[2]] = row
        forest.inverse[row, row] = 1
    for node in range(root):
        attach(forest.tree, node, forest.arc[node, HEAD])
    for node in range(root):
        if forest.arc[node, HEAD] == root:
            relabel(forest, node)


@lean
def _best_arc(forest: Forest, storm: Storm, pricing: Pricing, tolerance: float) -> tuple[int, int, int]:
    """Go on round the origins and shelters until enough arcs are seen and one is worth entering.

    Returns its tail, its head, and its depot row, shelter or place on a shortlist. The tail is -1 where none pays.
    """
    trip_state, short_trip, short_site, short_cost, tier_state, source, unit_cost, sourced_at, cursor = pricing
    first_tier = storm.first_tier
    tier_cost = storm.tier_cost
    tier_lacks = storm.tier_lacks
    ship_cost = storm.ship_cost
    shortage_cost = storm.shortage_cost
    penalty = storm.penalty
    origins, listed = short_site.shape
    sites = len(storm.open)
    potential = forest.potential
    price = forest.price
    root = forest.root
    tiers = origins + sites
    origin = cursor[_ORIGIN]
    site = cursor[_SITE]
    sites_a_turn = -(-sites // origins)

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
        here = potential[origin]
        if penalty[origin] - here < best:  # leave people unsheltered
            best = penalty[origin] - here
            tail = origin
            head = root
        for at in range(listed):  # a trip
            to = short_site[origin, at]
            if to < 0:
                break
            reduced = (short_cost[origin, at] + potential[origins + to] - here) * trip_state[short_trip[origin, at]]
            if reduced < best:
                best = reduced
                tail = origin
                head = origins + to
                owner = at
        for _ in range(sites_a_turn):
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
                if reduced < best:  # supply it another way
                    best = reduced
                    tail = tiers + tier
                    head = root
                    owner = site
        if tail >= 0 and (turn + 1) * listed >= _BLOCK:
            break
    cursor[_ORIGIN] = origin
    cursor[_SITE] = site
    return tail, head, owner


@lean
def _make_entering(forest: Forest, storm: Storm, pricing: Pricing, tail: int, head: int, owner: int) -> int:
    """Put the arc in the entering slot. Returns whether it was empty or full."""
    origins, sites = len(storm.origin), len(storm.open)
    root = forest.root
    tiers = origins + sites
    slot = len(forest.arc) - 1
    state = _EMPTY
    if tail == root:
        _set(forest, slot, root, root, 0.0, np.inf, 0.0)
        forest.arc[slot, DRAWS + owner // storm.ship_cost.shape[2]] = owner
    elif tail >= tiers:
        _set_supply(forest, storm, slot, owner, tail - tiers, pricing.source)
    elif head == root:
        _set(forest, slot, tail, root, storm.penalty[tail], np.inf, 0.0)
    elif tail < origins:
        site = head - origins
        trip = pricing.short_trip[tail, owner]
        state = pricing.trip_state[trip]
        pricing.trip_state[trip] = _BASIC
        limit = storm.evacuees[tail] * storm.open[site] if storm.open[site] < 1 else np.inf
        _set(forest, slot, tail, head, pricing.short_cost[tail, owner], limit, limit if state == _FULL else 0.0)
    else:
        tier = head - tiers
        state = pricing.tier_state[tier]
        pricing.tier_state[tier] = _BASIC
        limit = storm.tier_places[tier]
        _set(forest, slot, tail, head, storm.tier_cost[tier], limit, limit if state == _FULL else 0.0)
    return state


@lean
def _note_leaving(forest: Forest, storm: Storm, pricing: Pricing) -> None:
    """A trip or tier that has left the basis is now empty or full."""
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
def optimize(forest: Forest, storm: Storm, pricing: Pricing, tolerance: float, most_pivots: int) -> bool:
    """Pivot on from the present basis. Returns whether it reached the optimum."""
    pricing.cursor[:] = 0
    pricing.sourced_at[:] = -1
    for _ in range(most_pivots):
        tail, head, owner = _best_arc(forest, storm, pricing, tolerance)
        if tail < 0:
            if _shortlist(storm, pricing, forest.potential, forest.potential[len(storm.origin) :]) >= -tolerance:
                return True
            continue
        direction = _make_entering(forest, storm, pricing, tail, head, owner)
        if pivot(forest, float(direction)):
            pricing.cursor[_REPRICINGS] += 1
            if pricing.cursor[_REPRICINGS] % _REFRESH == 0:
                refresh(forest)
        _note_leaving(forest, storm, pricing)
    return False
