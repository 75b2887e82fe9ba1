"""Find the dual value of a space at each shelter in a large storm.

This solves the same single-shelter problem as `_price_by_sorting` in cuts.py, but by weighted quickselect, which is
faster than sorting. An origin's gain at a shelter is its dual value minus the cost of the trip.
"""

from typing import Any

import numpy as np

from snpop_core.compiling import compiled
from snpop_core.solve.response.simplex.reach import Trips


@compiled
def _first_unserved_gain(gain: Any, people: Any, count: int, spaces: float) -> float:
    """Return the gain of the first evacuee who does not fit in `spaces`, when higher gains are served first.

    The result is -inf if everyone fits. The first `count` entries of `gain` and `people` are reordered in place.
    """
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
        if more > spaces:
            high = above
        elif more + same > spaces:
            return middle
        else:
            low = below
            spaces = spaces - more - same
    return -np.inf


@compiled
def space_prices(
    trips: Trips, sites: Any, site_cost: Any, origins: Any, is_open: Any, marginal: Any, step_end: Any
) -> tuple[Any, Any]:
    """Return two arrays for `sites`: the dual value of a space, and the evacuees' total gain above that value.

    `trips` is listed by shelter, and `site_cost` is each shelter's cost per evacuee. `origins` has a row for every
    origin, with its dual value, its cost per mile and its evacuees. `is_open`, `marginal` and `step_end` have a row for
    each of `sites`; the last two are the cost steps from steps.py.
    """
    price, per_open = np.empty(len(sites)), np.zeros(len(sites))
    gain, people = np.empty(len(origins)), np.empty(len(origins))
    for row, site in enumerate(sites):
        count = 0
        first_step_cost = marginal[row, 0]
        total_people = 0.0
        peak = -np.inf
        for trip in range(trips.first[site], trips.first[site + 1]):
            origin = trips.other[trip]
            value = origins[origin, 0] - (origins[origin, 1] * trips.miles[trip] + site_cost[site])
            if value > first_step_cost:
                gain[count] = value
                people[count] = origins[origin, 2]
                count += 1
                total_people += origins[origin, 2]
                peak = max(peak, value)
        best = np.inf
        for step in range(marginal.shape[1]):
            if marginal[row, step] < best and (not step or step_end[row, step] > step_end[row, step - 1]):
                fits = total_people * is_open[row] <= step_end[row, step]
                unserved_gain = (
                    -np.inf if fits else _first_unserved_gain(gain, people, count, step_end[row, step] / is_open[row])
                )
                best = min(best, max(marginal[row, step], unserved_gain))
        price[row] = best
        if peak <= best:
            continue
        for n in range(count):
            per_open[row] += people[n] * max(gain[n] - best, 0.0)
    return price, per_open
