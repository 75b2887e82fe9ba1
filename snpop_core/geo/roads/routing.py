"""Compute the shortest driving distances between locations that are snapped to a network with some roads closed."""

import threading
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from snpop_core.cores import usable_cores
from snpop_core.geo.roads.duplicates import closed_edges
from snpop_core.geo.roads.graph import Arcs, Array, Graph
from snpop_core.geo.roads.snapping import Joins
from snpop_core.memo import cached_by_content

_MIN_WORK_TO_COMPILE = 30_000_000  # searches × nodes; for less work than this, compiling takes longer than it saves
_MAX_DISTANCES_PER_CALL = 8_000_000  # the most distances that one call to SciPy may return, to limit memory
_MAX_CACHED_DISTANCES = 40_000_000  # the most distances that are cached


@dataclass(frozen=True, eq=False)
class OpenRoads:
    """A road graph with some roads closed."""

    graph: Graph
    closed: tuple[int, ...]  # the closed roads' row numbers

    @cached_property
    def is_open(self) -> Array:
        """A mask of the edges that are open."""
        return ~closed_edges(self.graph, self.closed)

    @cached_property
    def forward_arcs(self) -> Arcs:
        return self.graph.arcs(self.is_open)

    @cached_property
    def reversed_arcs(self) -> Arcs:
        """The open arcs with their directions reversed, for searching backward from a trip's destination."""
        return self.graph.arcs(self.is_open, reverse=True)


@cached_by_content(3)
def open_roads(graph: Graph, closed: tuple[int, ...]) -> OpenRoads:
    return OpenRoads(graph, closed)


def with_sources(arcs: "scipy.sparse.csr_array", access_nodes: Array, miles: Array) -> "scipy.sparse.csr_array":
    """Return the graph with a new node for each source, and arcs from that node to the source's access nodes.

    `access_nodes` and `miles` come from `Joins.access_nodes`. The new nodes are numbered after the existing ones.
    """
    usable = np.isfinite(miles)
    size = arcs.shape[0] + len(access_nodes)
    rows = np.r_[arcs.indptr, arcs.nnz + np.cumsum(usable.sum(axis=1))].astype(np.int32)
    return scipy.sparse.csr_array(
        (np.r_[arcs.data, miles[usable]], np.r_[arcs.indices, access_nodes[usable]].astype(np.int32), rows),
        (size, size),
    )


def _search(arcs: "scipy.sparse.csr_array", access_nodes: Array, miles: Array, targets: Array) -> Array:
    """Return the shortest miles [source, target node], using the compiled search if the work is large."""
    nodes = arcs.shape[0]
    search_graph = with_sources(arcs, access_nodes, miles)
    sources = nodes + np.arange(len(access_nodes))
    if len(access_nodes) * nodes >= _MIN_WORK_TO_COMPILE and search_graph.nnz:
        from snpop_core.geo.roads.kernel import to_targets

        def search_batch(batch: Array) -> Array:
            return to_targets(search_graph.indptr, search_graph.indices, search_graph.data, nodes, batch, targets)

        with ThreadPoolExecutor(workers := min(usable_cores(), 8)) as pool:
            return np.vstack(list(pool.map(search_batch, np.array_split(sources, 4 * workers))))
    batches = np.array_split(sources, min(1 + len(access_nodes) * nodes // _MAX_DISTANCES_PER_CALL, len(access_nodes)))
    return np.vstack([scipy.sparse.csgraph.dijkstra(search_graph, indices=batch)[:, targets] for batch in batches])


def along_one_edge(roads: OpenRoads, edge: Array, start: Array, end: Array) -> Array:
    """Return the miles between two measures on the same edge, or infinity if it cannot be driven that way."""
    allowed = roads.is_open[edge] & ((end >= start) | ~roads.graph.oneway[edge])
    return np.where(allowed | (start == end), np.abs(end - start), np.inf)


def _shortest_miles(roads: OpenRoads, starts: Joins, ends: Joins) -> Array:
    """Return the shortest miles [start, end], searching from whichever side has fewer locations."""
    if not (len(starts.edge) and len(ends.edge)):
        return np.zeros((len(starts.edge), len(ends.edge)))
    exits = starts.access_nodes(roads.graph, roads.is_open, leaving=True)
    entries = ends.access_nodes(roads.graph, roads.is_open, leaving=False)
    search_backward = len(ends.edge) <= len(starts.edge)
    arcs, sources, (nodes, rest) = (
        (roads.reversed_arcs, entries, exits) if search_backward else (roads.forward_arcs, exits, entries)
    )
    found = _search(arcs.miles, *sources, nodes.T.ravel())
    found += rest.T.ravel()
    miles = np.minimum(*np.split(found, 2, axis=1))
    miles = miles.T if search_backward else miles
    row, column = np.nonzero(starts.edge[:, None] == ends.edge)
    direct = along_one_edge(roads, starts.edge[row], starts.measure[row], ends.measure[column])
    miles[row, column] = np.minimum(miles[row, column], direct)
    return miles


# By graph and closed roads: the measures of the starts and of the ends, and the miles between them.
_distance_cache: OrderedDict[tuple[str, tuple[int, ...]], tuple[Array, Array, Array]] = OrderedDict()
_lock = threading.Lock()


def road_miles(graph: Graph, closed: tuple[int, ...], starts: Joins, ends: Joins) -> Array:
    """Return the shortest miles by road [start, end], or infinity where there is no route.

    The straight legs between the locations and the roads are not included. Results are cached, so after an edit only
    the locations that are new or have moved are routed again.
    """
    (rows, first_row, row_of), (columns, first_column, column_of) = (
        np.unique(side.measure, return_index=True, return_inverse=True) for side in (starts, ends)
    )
    starts = starts[first_row]
    ends = ends[first_column]
    key = (graph.fingerprint, closed)
    with _lock:
        old_rows, old_columns, old = _distance_cache.get(key, (rows[:0], columns[:0], np.zeros((0, 0))))
    was_row, was_column = pd.Index(old_rows).get_indexer(rows), pd.Index(old_columns).get_indexer(columns)
    had_row = was_row >= 0
    had_column = was_column >= 0
    miles = np.empty((len(rows), len(columns)))
    roads = open_roads(graph, closed)
    miles[np.ix_(had_row, had_column)] = old[np.ix_(was_row[had_row], was_column[had_column])]
    miles[:, ~had_column] = _shortest_miles(roads, starts, ends[~had_column])
    miles[np.ix_(~had_row, had_column)] = _shortest_miles(roads, starts[~had_row], ends[had_column])
    with _lock:
        _distance_cache[key] = rows, columns, miles
        _distance_cache.move_to_end(key)
        while len(_distance_cache) > 200 or (
            len(_distance_cache) > 1
            and sum(cached[2].size for cached in _distance_cache.values()) > _MAX_CACHED_DISTANCES
        ):
            _distance_cache.popitem(last=False)
    return miles[np.ix_(row_of, column_of)]
