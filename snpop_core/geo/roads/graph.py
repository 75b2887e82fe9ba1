"""Lines as a graph. Roads join where they share a vertex, and not where they merely cross.

A *measure* is a position on the network: miles along all its lines laid end to end, with a gap between each two.
An *edge* is the part of one road between two junctions.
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
_GAP = 1.0
_STRAY_SHARE = 0.1  # of the largest piece
_STRAY_MILES = 10.0  # a piece under both is stray
_OWN_ISLAND_MILES = 0.5  # but not one on an island, this far from the rest


def vertex_keys(points: Array) -> Array:
    """One number for each position, to about a centimetre."""
    grid = np.round(points * 1e7).astype(np.int64)
    return grid[:, 0] * 2_000_000_000 + grid[:, 1]


def _near_to_near(points: Array) -> Array:
    """A number for each point, so that neighbors on the map are neighbors in memory: searches are then far faster."""
    number = np.empty(len(points), int)
    number[scipy.spatial.KDTree(points, leafsize=8, balanced_tree=False).indices] = np.arange(len(points))
    return number


def line_ends(line: Array) -> tuple[Array, Array]:
    """Which vertices start a line, and which end one, from each vertex's line."""
    return np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0


def ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every number of each range, and its range."""
    counts = np.maximum(stops - starts, 0)
    owner = np.repeat(np.arange(len(starts)), counts)
    return np.arange(counts.sum()) + (starts - np.cumsum(counts) + counts)[owner], owner


@dataclass(frozen=True, eq=False)
class Arcs:
    """The open edges as one-way arcs, the shortest alone between any two nodes. `edge` follows the matrix's order."""

    miles: "scipy.sparse.csr_array"
    edge: Array
    forward: Array


@dataclass(frozen=True, eq=False)
class Graph:
    fingerprint: str
    points: Array  # vertex → lon, lat
    measure: Array  # vertex
    first: Array  # edge → vertex
    last: Array
    tail: Array  # edge → node
    head: Array
    road: Array  # edge
    oneway: Array  # edge
    nodes: int

    @staticmethod
    def of(fingerprint: str, shapes: Array, oneway: Array) -> "Graph":
        lines, road = shapely.get_parts(shapes, return_index=True)
        points, line = shapely.get_coordinates(lines, return_index=True)
        starts, ends = line_ends(line)
        steps = great_circle_miles(points[:-1, 1], points[:-1, 0], points[1:, 1], points[1:, 0])
        measure = np.cumsum(np.where(starts, _GAP, np.r_[0, steps]))
        _, vertex, uses = np.unique(vertex_keys(points), return_inverse=True, return_counts=True)
        junctions = np.flatnonzero(starts | ends | (uses[vertex] > 1))
        known, one, node = np.unique(vertex[junctions], return_index=True, return_inverse=True)
        node = _near_to_near(points[junctions[one]])[node]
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
        """Each edge's first measure."""
        return self.measure[self.first]

    @cached_property
    def end(self) -> Array:
        return self.measure[self.last]

    @cached_property
    def miles(self) -> Array:
        return self.end - self.start

    def arcs(self, is_open: Array, *, reverse: bool = False) -> Arcs:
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
        """Positions, as lon and lat."""
        return np.column_stack([np.interp(measure, self.measure, axis) for axis in self._axes])

    @cached_property
    def _axes(self) -> Array:
        return np.ascontiguousarray(self.points.T)

    def lines(self, start: Array, end: Array) -> Array:
        """The line between each two measures of one road."""
        inner, owner = ranges(np.searchsorted(self.measure, start, "right"), np.searchsorted(self.measure, end))
        each = np.arange(len(start))
        owners = np.r_[each, owner, each]
        points = np.vstack([self.at(start), self.points[inner], self.at(end)])
        order = np.argsort(owners, kind="stable")
        return shapely.linestrings(points[order], indices=owners[order]) if len(start) else np.zeros(0, object)

    def edge_at(self, measure: Array) -> Array:
        return np.searchsorted(self.start, measure, "right") - 1

    @cached_property
    def piece(self) -> Array:
        """Each edge's connected piece, whichever way its roads run."""
        links = scipy.sparse.coo_array(
            (np.ones(len(self.tail), bool), (self.tail, self.head)), (self.nodes, self.nodes)
        )
        return scipy.sparse.csgraph.connected_components(links, directed=False)[1][self.tail]

    @cached_property
    def in_largest(self) -> Array:
        return self.piece == np.bincount(self.piece, self.miles).argmax()

    @cached_property
    def stray(self) -> Array:
        """The edges of fragments, which no place joins. An island's own roads are none."""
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
