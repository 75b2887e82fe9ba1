"""Build a routable graph from road lines. Roads connect where they share a vertex, not where they merely cross.

The road modules use these terms:

- A *road* is one row of the roads table. Its shape has one or more lines.
- A *node* is a junction or the end of a line.
- An *edge* is the part of a line between two consecutive nodes.
- An *arc* is an edge in one direction of travel.
- A *measure* is a position on the network: the miles along all its lines laid end to end, with a gap after each.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
import shapely
from numpy.typing import NDArray

from snpop_core.geo.distance import great_circle_miles, nearest
from snpop_core.geo.shore import ground

Array = NDArray[Any]
_MEASURE_GAP_MILES = 1.0  # the miles of measure between consecutive lines
# A connected piece is a stray fragment if it is shorter than both this share of the largest piece and these miles.
_STRAY_SHARE = 0.1
_STRAY_MILES = 10.0
_OWN_ISLAND_MILES = 0.5  # a piece is not stray if it is on an island and is this far from the rest of the network


def vertex_keys(points: Array) -> Array:
    """Return an integer key for each position. Positions that round to the same centimeter or so share a key."""
    grid = np.round(points * 1e7).astype(np.int64)
    return grid[:, 0] * 2_000_000_000 + grid[:, 1]


def _spatial_order(points: Array) -> Array:
    """Number the points so that neighbors on the map are close in memory, which makes searches much faster."""
    number = np.empty(len(points), int)
    number[scipy.spatial.KDTree(points, leafsize=8, balanced_tree=False).indices] = np.arange(len(points))
    return number


def line_ends(line: Array) -> tuple[Array, Array]:
    """Return masks of the vertices that start a line and that end a line, given each vertex's line number."""
    return np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0


def expand_ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Return the integers of all the ranges [start, stop) in one array, and the index of each one's range."""
    counts = np.maximum(stops - starts, 0)
    owner = np.repeat(np.arange(len(starts)), counts)
    return np.arange(counts.sum()) + (starts - np.cumsum(counts) + counts)[owner], owner


@dataclass(frozen=True, eq=False)
class Arcs:
    """The open edges as directed arcs, keeping only the shortest arc from any node to another.

    `miles` is the sparse matrix [from node, to node]. In the order of its entries, `edge` has each arc's edge, and
    `forward` says whether travel on the arc follows the direction in which the edge is drawn.
    """

    miles: "scipy.sparse.csr_array"
    edge: Array
    forward: Array


@dataclass(frozen=True, eq=False)
class Graph:
    """A road network as arrays. Build one with `Graph.of`."""

    fingerprint: str  # identifies the network in cache keys
    points: Array  # each vertex's (lon, lat)
    measure: Array  # each vertex's measure
    first: Array  # each edge's first vertex
    last: Array  # each edge's last vertex
    tail: Array  # the node at each edge's first vertex
    head: Array  # the node at each edge's last vertex
    road: Array  # the road that each edge is part of
    oneway: Array  # whether each edge can be driven only from tail to head
    nodes: int  # the number of nodes

    @staticmethod
    def of(fingerprint: str, shapes: Array, oneway: Array) -> "Graph":
        """Build the graph of some roads from their `shapes` and whether each is `oneway`."""
        lines, road = shapely.get_parts(shapes, return_index=True)
        points, line = shapely.get_coordinates(lines, return_index=True)
        starts, ends = line_ends(line)
        steps = great_circle_miles(points[:-1, 1], points[:-1, 0], points[1:, 1], points[1:, 0])
        measure = np.cumsum(np.where(starts, _MEASURE_GAP_MILES, np.r_[0, steps]))
        _, vertex, uses = np.unique(vertex_keys(points), return_inverse=True, return_counts=True)
        junctions = np.flatnonzero(starts | ends | (uses[vertex] > 1))
        known, one, node = np.unique(vertex[junctions], return_index=True, return_inverse=True)
        node = _spatial_order(points[junctions[one]])[node]
        begins = np.flatnonzero(~ends[junctions])
        road = road[line[junctions[begins]]]
        return Graph(
            fingerprint,
            points=points,
            measure=measure,
            first=junctions[begins],
            last=junctions[begins + 1],
            tail=node[begins],
            head=node[begins + 1],
            road=road,
            oneway=oneway[road],
            nodes=len(known),
        )

    @cached_property
    def start(self) -> Array:
        """The measure at which each edge starts."""
        return self.measure[self.first]

    @cached_property
    def end(self) -> Array:
        """The measure at which each edge ends."""
        return self.measure[self.last]

    @cached_property
    def miles(self) -> Array:
        """Each edge's length."""
        return self.end - self.start

    def arcs(self, is_open: Array, *, reverse: bool = False) -> Arcs:
        """Return the arcs of the edges that are open. With `reverse`, every arc points the opposite way."""
        ahead = np.flatnonzero(is_open)
        back = np.flatnonzero(is_open & ~self.oneway)
        edge = np.r_[ahead, back]
        forward = np.arange(len(ahead) + len(back)) < len(ahead)
        tail, head = np.r_[self.tail[ahead], self.head[back]], np.r_[self.head[ahead], self.tail[back]]
        if reverse:
            tail, head = head, tail
        order = np.lexsort((self.miles[edge], pair := tail * self.nodes + head))
        order = order[np.diff(pair[order], prepend=-1) != 0]
        rows = np.searchsorted(tail[order], np.arange(self.nodes + 1)).astype(np.int32)
        matrix = scipy.sparse.csr_array(
            (self.miles[edge[order]], head[order].astype(np.int32), rows), (self.nodes, self.nodes)
        )
        return Arcs(matrix, edge[order], forward[order])

    def at(self, measure: Array) -> Array:
        """Return the (lon, lat) of each measure."""
        return np.column_stack([np.interp(measure, self.measure, axis) for axis in self._axes])

    @cached_property
    def _axes(self) -> Array:
        return np.ascontiguousarray(self.points.T)

    def lines(self, start: Array, end: Array) -> Array:
        """Return the LineString from each `start` measure to its `end` measure, which must be on the same line."""
        inner, owner = expand_ranges(np.searchsorted(self.measure, start, "right"), np.searchsorted(self.measure, end))
        each = np.arange(len(start))
        owners = np.r_[each, owner, each]
        points = np.vstack([self.at(start), self.points[inner], self.at(end)])
        order = np.argsort(owners, kind="stable")
        return shapely.linestrings(points[order], indices=owners[order]) if len(start) else np.zeros(0, object)

    def edge_at(self, measure: Array) -> Array:
        """Return the edge that contains each measure."""
        return np.searchsorted(self.start, measure, "right") - 1

    @cached_property
    def piece(self) -> Array:
        """The number of each edge's connected component, ignoring one-way restrictions."""
        links = scipy.sparse.coo_array(
            (np.ones(len(self.tail), bool), (self.tail, self.head)), (self.nodes, self.nodes)
        )
        return scipy.sparse.csgraph.connected_components(links, directed=False)[1][self.tail]

    @cached_property
    def in_largest(self) -> Array:
        """A mask of the edges in the connected component with the most miles of road."""
        return self.piece == np.bincount(self.piece, self.miles).argmax()

    @cached_property
    def stray(self) -> Array:
        """A mask of the edges in small disconnected fragments, to which no location is snapped.

        An island's own separate road network does not count as a fragment.
        """
        size = np.bincount(self.piece, self.miles)
        stray = size < min(_STRAY_SHARE * size.max(), _STRAY_MILES)
        if stray.any():
            pieces, edge = np.unique(self.piece, return_index=True)
            lon, lat = self.points[self.first[edge[stray[pieces]]]].T
            on_island = ground(lat, lon)["island"].to_numpy()
            if on_island.any():
                rest = self.points[self.first[~stray[self.piece]]]
                apart = nearest(lat, lon, rest[:, 1], rest[:, 0])[0] > _OWN_ISLAND_MILES
                stray[pieces[stray[pieces]][on_island & apart]] = False
        return stray[self.piece]
