"""The way that each trip takes, and the traffic that trips add up to."""

import numpy as np
import pandas as pd
import scipy

from snpop_core.geo.roads.graph import Array
from snpop_core.geo.roads.routing import OpenRoads, along_one_edge, with_sources
from snpop_core.geo.roads.snapping import Joins


def _door_measures(roads: OpenRoads, joins: Joins) -> Array:
    return np.column_stack([roads.graph.start[joins.edge], roads.graph.end[joins.edge]])


def stretches(roads: OpenRoads, starts: Joins, ends: Joins, longest: Array) -> pd.DataFrame:
    """Each trip's stretches in driving order: trip, and the measures `start` and `end`. One with no route has none.

    Trip n runs from `starts[n]` to `ends[n]`, and is no longer than `longest[n]`, which shortens the search.
    """
    graph = roads.graph
    arcs = roads.behind
    out, out_miles = starts.doors(graph, roads.is_open, leaving=True)
    _, first, goal = np.unique(ends.measure, return_index=True, return_inverse=True)
    into, into_miles = ends[first].doors(graph, roads.is_open, leaving=False)
    whole = with_sources(arcs.miles, into, into_miles)
    pairs = np.repeat(np.arange(graph.nodes), np.diff(arcs.miles.indptr)) * graph.nodes + arcs.miles.indices
    direct = np.where(
        starts.edge == ends.edge, along_one_edge(roads, starts.edge, starts.measure, ends.measure), np.inf
    )
    leave_at = _door_measures(roads, starts)
    enter_at = _door_measures(roads, ends[first])
    found: list[tuple[Array, Array, Array]] = [(np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for number in range(len(first)):
        trips = np.flatnonzero(goal == number)
        source = graph.nodes + number
        miles, onward = scipy.sparse.csgraph.dijkstra(
            whole, indices=source, return_predecessors=True, limit=longest[trips].max() + 0.01
        )
        by_door = miles[out[trips]] + out_miles[trips]
        side = by_door.argmin(axis=1)
        best = by_door.min(axis=1)
        short = trips[np.isfinite(direct[trips]) & (direct[trips] <= best)]
        found.append((short, starts.measure[short], ends.measure[short]))
        trips, side = trips[best < direct[trips]], side[best < direct[trips]]
        node = out[trips, side]
        found.append(
            (
                trips,
                starts.measure[trips],
                np.where(out_miles[trips, side] > 0, leave_at[trips, side], starts.measure[trips]),
            )
        )
        while len(trips):
            if (there := onward[node] == source).any():
                door = np.where(into[number] == node[there, None], into_miles[number], np.inf).argmin(axis=1)
                goal_measure = ends.measure[trips[there]]
                found.append(
                    (
                        trips[there],
                        np.where(into_miles[number, door] > 0, enter_at[number, door], goal_measure),
                        goal_measure,
                    )
                )
                trips = trips[~there]
                node = node[~there]
            arc = np.searchsorted(pairs, onward[node].astype(np.int64) * graph.nodes + node)
            low = graph.start[arcs.edge[arc]]
            high = graph.end[arcs.edge[arc]]
            forward = arcs.forward[arc]
            found.append((trips, np.where(forward, low, high), np.where(forward, high, low)))
            node = onward[node]
    table = pd.DataFrame(
        dict(zip(("trip", "start", "end"), map(np.concatenate, zip(*found, strict=True)), strict=True))
    )
    return table[table["start"] != table["end"]].sort_values("trip", kind="stable", ignore_index=True)


def traffic(start: Array, end: Array, volume: Array) -> pd.DataFrame:
    """Stretches added up where they overlap in one direction: `start`, `end` and `volume`."""
    parts = []
    for forward in (True, False):
        mine = (end > start) == forward
        low, high = np.minimum(start, end)[mine], np.maximum(start, end)[mine]
        cuts, at = np.unique(np.r_[low, high], return_inverse=True)
        change = np.bincount(at, np.r_[volume[mine], -volume[mine]], len(cuts))
        tiny = 1e-9 * volume.max(initial=0)
        cuts = cuts[np.abs(change) > tiny]
        load = np.cumsum(change)[np.abs(change) > tiny][:-1]
        ends = (cuts[:-1], cuts[1:]) if forward else (cuts[1:], cuts[:-1])
        parts.append(pd.DataFrame({"start": ends[0], "end": ends[1], "volume": load})[load > tiny])
    return pd.concat(parts, ignore_index=True)
