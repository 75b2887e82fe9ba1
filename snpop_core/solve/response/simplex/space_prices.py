"""The price of a place at each shelter of a large storm: what `cuts.py` finds by sorting, found by selection."""

from typing import Any

import numpy as np

from snpop_core.compiling import compiled
from snpop_core.solve.response.simplex.reach import Trips


@compiled
def _gain_past(gain: Any, people: Any, count: int, places: float) -> float:
    """The gain of the first who finds no place, with the highest gains served first."""
    low = 0
    high = count
    while low < high:
        middle = gain[(low + high) // 2]
        above = low
        below = high
        at = low
        more = same = 0.0
        while at < below:
            value, weight = gain[at], people[at]
            if value > middle:
                gain[at], gain[above] = gain[above], value
                people[at], people[above] = people[above], weight
                more += weight
                above += 1
                at += 1
            elif value < middle:
                below -= 1
                gain[at], gain[below] = gain[below], value
                people[at], people[below] = people[below], weight
            else:
                same += weight
                at += 1
        if more > places:
            high = above
        elif more + same > places:
            return middle
        else:
            low = below
            places = places - more - same
    return -np.inf


@compiled
def space_prices(
    trips: Trips, sites: Any, site_cost: Any, origins: Any, is_open: Any, marginal: Any, step_end: Any
) -> tuple[Any, Any]:
    """For each of `sites`: its price, and the gains above it. `origins` has every origin's price, rate and evacuees."""
    price, per_open = np.empty(len(sites)), np.zeros(len(sites))
    gain, people = np.empty(len(origins)), np.empty(len(origins))
    for line, site in enumerate(sites):
        count = 0
        least = marginal[line, 0]
        everyone = 0.0
        peak = -np.inf
        for trip in range(trips.first[site], trips.first[site + 1]):
            origin = trips.other[trip]
            value = origins[origin, 0] - (origins[origin, 1] * trips.miles[trip] + site_cost[site])
            if value > least:
                gain[count] = value
                people[count] = origins[origin, 2]
                count += 1
                everyone += origins[origin, 2]
                peak = max(peak, value)
        best = np.inf
        for step in range(marginal.shape[1]):
            if marginal[line, step] < best and (not step or step_end[line, step] > step_end[line, step - 1]):
                fits = everyone * is_open[line] <= step_end[line, step]
                past = -np.inf if fits else _gain_past(gain, people, count, step_end[line, step] / is_open[line])
                best = min(best, max(marginal[line, step], past))
        price[line] = best
        if peak <= best:
            continue
        for n in range(count):
            per_open[line] += people[n] * max(gain[n] - best, 0.0)
    return price, per_open
