"""Trace the route that each trip takes on the road network, and add up the traffic on each stretch of road.

A stretch is given by its `start` and `end` measures, which are positions along the network (see graph.py).
"""

import numpy as np
import pandas as pd
import scipy

from snpop_core.geo.roads.graph import Array
from snpop_core.geo.roads.routing import OpenRoads, along_one_edge, with_sources
from snpop_core.geo.roads.snapping import Joins


def _edge_end_measures(roads: OpenRoads, joins: Joins) -> Array:
    """Return the measures of both ends of each location's edge, in the order of `Joins.access_nodes`."""
    return np.column_stack([roads.graph.start[joins.edge], roads.graph.end[joins.edge]])


def stretches(roads: OpenRoads, starts: Joins, ends: Joins, longest: Array) -> pd.DataFrame:
    """Return a table of the stretches that each trip drives, in order, with the columns `trip`, `start` and `end`.

    Trip n runs from `starts[n]` to `ends[n]`, and is known to be at most `longest[n]` miles, which limits the search. A
    trip with no route has no rows. One search runs backward from each distinct destination.
    """
    graph = roads.graph
    arcs = roads.reversed_arcs
    exit_nodes, exit_miles = starts.access_nodes(graph, roads.is_open, leaving=True)
    _, first, goal = np.unique(ends.measure, return_index=True, return_inverse=True)
    entry_nodes, entry_miles = ends[first].access_nodes(graph, roads.is_open, leaving=False)
    search_graph = with_sources(arcs.miles, entry_nodes, entry_miles)
    # A sorted key for each arc, so that an arc can be found from its two nodes.
    pairs = np.repeat(np.arange(graph.nodes), np.diff(arcs.miles.indptr)) * graph.nodes + arcs.miles.indices
    # A trip that starts and ends on the same edge may be able to stay on that edge.
    direct = np.where(
        starts.edge == ends.edge, along_one_edge(roads, starts.edge, starts.measure, ends.measure), np.inf
    )
    leave_at = _edge_end_measures(roads, starts)
    enter_at = _edge_end_measures(roads, ends[first])
    found: list[tuple[Array, Array, Array]] = [(np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for number in range(len(first)):
        trips = np.flatnonzero(goal == number)
        source = graph.nodes + number
        miles, next_node = scipy.sparse.csgraph.dijkstra(
            search_graph, indices=source, return_predecessors=True, limit=longest[trips].max() + 0.01
        )
        # Each trip leaves its own edge by whichever end gives the shorter route.
        by_exit = miles[exit_nodes[trips]] + exit_miles[trips]
        side = by_exit.argmin(axis=1)
        best = by_exit.min(axis=1)
        direct_trips = trips[np.isfinite(direct[trips]) & (direct[trips] <= best)]
        found.append((direct_trips, starts.measure[direct_trips], ends.measure[direct_trips]))
        trips, side = trips[best < direct[trips]], side[best < direct[trips]]
        node = exit_nodes[trips, side]
        found.append(
            (
                trips,
                starts.measure[trips],
                np.where(exit_miles[trips, side] > 0, leave_at[trips, side], starts.measure[trips]),
            )
        )
        # Advance all the trips one arc at a time. A trip that has arrived adds its last, partial edge.
        while len(trips):
            if (arrived := next_node[node] == source).any():
                entry = np.where(entry_nodes[number] == node[arrived, None], entry_miles[number], np.inf).argmin(axis=1)
                goal_measure = ends.measure[trips[arrived]]
                found.append(
                    (
                        trips[arrived],
                        np.where(entry_miles[number, entry] > 0, enter_at[number, entry], goal_measure),
                        goal_measure,
                    )
                )
                trips = trips[~arrived]
                node = node[~arrived]
            arc = np.searchsorted(pairs, next_node[node].astype(np.int64) * graph.nodes + node)
            low = graph.start[arcs.edge[arc]]
            high = graph.end[arcs.edge[arc]]
            forward = arcs.forward[arc]
            found.append((trips, np.where(forward, low, high), np.where(forward, high, low)))
            node = next_node[node]
    table = pd.DataFrame(
        dict(zip(("trip", "start", "end"), map(np.concatenate, zip(*found, strict=True)), strict=True))
    )
    return table[table["start"] != table["end"]].sort_values("trip", kind="stable", ignore_index=True)


def traffic(start: Array, end: Array, volume: Array) -> pd.DataFrame:
    """Add up the volumes of stretches that overlap in the same direction.

    Return a table of stretches that do not overlap within a direction, with the columns `start`, `end` and `volume`.
    """
    parts = []
    for forward in (True, False):
        in_direction = (end > start) == forward
        low, high = np.minimum(start, end)[in_direction], np.maximum(start, end)[in_direction]
        # Sweep along the measures: the load rises where a stretch begins, and falls where it ends.
        cuts, at = np.unique(np.r_[low, high], return_inverse=True)
        change = np.bincount(at, np.r_[volume[in_direction], -volume[in_direction]], len(cuts))
        tiny = 1e-9 * volume.max(initial=0)
        cuts = cuts[np.abs(change) > tiny]
        load = np.cumsum(change)[np.abs(change) > tiny][:-1]
        ends = (cuts[:-1], cuts[1:]) if forward else (cuts[1:], cuts[:-1])
        parts.append(pd.DataFrame({"start": ends[0], "end": ends[1], "volume": load})[load > tiny])
    return pd.concat(parts, ignore_index=True)
