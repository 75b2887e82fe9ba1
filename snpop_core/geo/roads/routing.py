"""The shortest routes between places that have joined a network, with some of its roads closed."""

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
from snpop_core.memo import remembered

_COMPILED_FROM = 30_000_000  # searches × nodes; below it, compiling takes longer than it saves
_CELLS_AT_ONCE = 8_000_000
_CELLS_KEPT = 40_000_000


@dataclass(frozen=True, eq=False)
class OpenRoads:
    graph: Graph
    closed: tuple[int, ...]  # roads

    @cached_property
    def is_open(self) -> Array:
        return ~closed_edges(self.graph, self.closed)

    @cached_property
    def ahead(self) -> Arcs:
        return self.graph.arcs(self.is_open)

    @cached_property
    def behind(self) -> Arcs:
        """Every arc turned round, to search back from a trip's end."""
        return self.graph.arcs(self.is_open, reverse=True)


@remembered(3)
def open_roads(graph: Graph, closed: tuple[int, ...]) -> OpenRoads:
    return OpenRoads(graph, closed)


def with_sources(arcs: "scipy.sparse.csr_array", doors: Array, miles: Array) -> "scipy.sparse.csr_array":
    """With one more node for each source, and arcs from it to its doors."""
    usable = np.isfinite(miles)
    size = arcs.shape[0] + len(doors)
    rows = np.r_[arcs.indptr, arcs.nnz + np.cumsum(usable.sum(axis=1))].astype(np.int32)
    return scipy.sparse.csr_array(
        (np.r_[arcs.data, miles[usable]], np.r_[arcs.indices, doors[usable]].astype(np.int32), rows), (size, size)
    )


def _search(arcs: "scipy.sparse.csr_array", doors: Array, miles: Array, targets: Array) -> Array:
    nodes = arcs.shape[0]
    whole = with_sources(arcs, doors, miles)
    sources = nodes + np.arange(len(doors))
    if len(doors) * nodes >= _COMPILED_FROM and whole.nnz:
        from snpop_core.geo.roads.kernel import to_targets

        def some(batch: Array) -> Array:
            return to_targets(whole.indptr, whole.indices, whole.data, nodes, batch, targets)

        with ThreadPoolExecutor(workers := min(usable_cores(), 8)) as pool:
            return np.vstack(list(pool.map(some, np.array_split(sources, 4 * workers))))
    batches = np.array_split(sources, min(1 + len(doors) * nodes // _CELLS_AT_ONCE, len(doors)))
    return np.vstack([scipy.sparse.csgraph.dijkstra(whole, indices=batch)[:, targets] for batch in batches])


def along_one_edge(roads: OpenRoads, edge: Array, start: Array, end: Array) -> Array:
    """The miles between two measures of an edge, without leaving it."""
    allowed = roads.is_open[edge] & ((end >= start) | ~roads.graph.oneway[edge])
    return np.where(allowed | (start == end), np.abs(end - start), np.inf)


def _routed(roads: OpenRoads, starts: Joins, ends: Joins) -> Array:
    """Searched from whichever side has fewer places."""
    if not (len(starts.edge) and len(ends.edge)):
        return np.zeros((len(starts.edge), len(ends.edge)))
    out = starts.doors(roads.graph, roads.is_open, leaving=True)
    into = ends.doors(roads.graph, roads.is_open, leaving=False)
    backwards = len(ends.edge) <= len(starts.edge)
    arcs, sources, (nodes, rest) = (roads.behind, into, out) if backwards else (roads.ahead, out, into)
    found = _search(arcs.miles, *sources, nodes.T.ravel())
    found += rest.T.ravel()
    miles = np.minimum(*np.split(found, 2, axis=1))
    miles = miles.T if backwards else miles
    row, column = np.nonzero(starts.edge[:, None] == ends.edge)
    direct = along_one_edge(roads, starts.edge[row], starts.measure[row], ends.measure[column])
    miles[row, column] = np.minimum(miles[row, column], direct)
    return miles


_known: OrderedDict[tuple[str, tuple[int, ...]], tuple[Array, Array, Array]] = OrderedDict()
_lock = threading.Lock()


def road_miles(graph: Graph, closed: tuple[int, ...], starts: Joins, ends: Joins) -> Array:
    """Miles [start, end] on roads, without the legs; inf with no route. Only places that have moved are routed anew."""
    (rows, first_row, row_of), (columns, first_column, column_of) = (
        np.unique(side.measure, return_index=True, return_inverse=True) for side in (starts, ends)
    )
    starts = starts[first_row]
    ends = ends[first_column]
    key = (graph.fingerprint, closed)
    with _lock:
        old_rows, old_columns, old = _known.get(key, (rows[:0], columns[:0], np.zeros((0, 0))))
    was_row, was_column = pd.Index(old_rows).get_indexer(rows), pd.Index(old_columns).get_indexer(columns)
    had_row = was_row >= 0
    had_column = was_column >= 0
    miles = np.empty((len(rows), len(columns)))
    roads = open_roads(graph, closed)
    miles[np.ix_(had_row, had_column)] = old[np.ix_(was_row[had_row], was_column[had_column])]
    miles[:, ~had_column] = _routed(roads, starts, ends[~had_column])
    miles[np.ix_(~had_row, had_column)] = _routed(roads, starts[~had_row], ends[had_column])
    with _lock:
        _known[key] = rows, columns, miles
        _known.move_to_end(key)
        while len(_known) > 200 or (len(_known) > 1 and sum(kept[2].size for kept in _known.values()) > _CELLS_KEPT):
            _known.popitem(last=False)
    return miles[np.ix_(row_of, column_of)]
