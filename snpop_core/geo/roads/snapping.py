"""Where a place joins the network: the nearest point of a road."""

from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from snpop_core.geo.distance import MILES_A_DEGREE, great_circle_miles
from snpop_core.geo.roads.graph import Array, Graph, ranges
from snpop_core.memo import remembered

OFF_NETWORK_MILES = 5.0
_AT_A_NODE = 1e-5  # miles


@dataclass(frozen=True)
class Joins:
    """For each place: its `edge`, the `measure` there, the straight `leg` to it in miles, and its `node` or -1."""

    edge: Array
    measure: Array
    leg: Array
    node: Array

    def __getitem__(self, rows: Array) -> "Joins":
        return Joins(self.edge[rows], self.measure[rows], self.leg[rows], self.node[rows])

    @property
    def off(self) -> Array:
        return self.leg > OFF_NETWORK_MILES

    def doors(self, graph: Graph, is_open: Array, *, leaving: bool) -> tuple[Array, Array]:
        """The two nodes by which each place is left or reached, and the miles to each: inf where one may not drive."""
        edge = self.edge
        nodes = np.column_stack([graph.tail[edge], graph.head[edge]])
        miles = np.column_stack([self.measure - graph.start[edge], graph.end[edge] - self.measure])
        miles[graph.oneway[edge], 0 if leaving else 1] = np.inf
        miles[~is_open[edge]] = np.inf
        miles[nodes == self.node[:, None]] = 0  # a place at a junction needs none of its roads
        return nodes, miles


@remembered(4)
def _joinable(graph: Graph, leaving: bool | None) -> Array:
    """No fragment, nor a one-way stub that leads only off the map, or comes only from there."""
    if leaving is None:
        return ~graph.stray
    arcs = graph.arcs(np.ones(len(graph.road), bool), reverse=leaving).miles
    core = scipy.sparse.csgraph.connected_components(arcs, connection="strong")[1]
    within_a_core = core[graph.tail] == core[graph.head]
    size = np.bincount(core[graph.tail], np.where(within_a_core, graph.miles, 0.0))
    seed = int(np.argmax(core == size.argmax()))
    piece = graph.piece == graph.piece[np.argmax((graph.tail == seed) | (graph.head == seed))]
    if size.max() < graph.miles[piece].sum() / 2:
        return ~graph.stray
    linked = np.zeros(graph.nodes, bool)
    linked[scipy.sparse.csgraph.breadth_first_order(arcs, seed, return_predecessors=False)] = True
    return ~graph.stray & (~piece | linked[graph.head if leaving else graph.tail])


@remembered(2)
def _tree(graph: Graph) -> tuple[shapely.STRtree, float]:
    """Of the edges, with longitudes shrunk to the middle latitude's scale."""
    squeeze = float(np.cos(np.radians(np.median(graph.points[:, 1]))))
    vertex, edge = ranges(graph.first, graph.last + 1)
    return shapely.STRtree(shapely.linestrings(graph.points[vertex] * [squeeze, 1], indices=edge)), squeeze


def _candidates(graph: Graph, places: Array, allowed: Array) -> tuple[Array, Array]:
    """Pairs of a place and an allowed edge, among which is each place's nearest within the limit."""
    tree, squeeze = _tree(graph)
    points = shapely.points(places * [squeeze, 1])
    own = np.maximum(np.cos(np.radians(places[:, 1])), 0.01)
    slack = 1.001 * np.maximum(squeeze / own, own / squeeze)
    limit = slack * OFF_NETWORK_MILES / MILES_A_DEGREE
    (near, _), apart = tree.query_nearest(points, limit.max(), return_distance=True, all_matches=False)
    place, edge = tree.query(points[near], "dwithin", apart * slack[near] + 1e-9)
    place = near[place]
    again = np.unique(place[~allowed[edge]])
    more, others = tree.query(points[again], "dwithin", limit[again])
    place = np.r_[place, again[more]]
    edge = np.r_[edge, others]
    return place[allowed[edge]], edge[allowed[edge]]


def joins(graph: Graph, places: Array, *, leaving: bool | None) -> Joins:
    """`places` are lon and lat. `leaving` says whether trips start or end there; with None, any road will do."""
    count = len(places)
    edges = np.zeros(count, int)
    measure = np.full(count, graph.start[0])
    leg = np.full(count, np.inf)
    if count:
        place, edge = _candidates(graph, places, _joinable(graph, leaving))
        vertex, pair = ranges(graph.first[edge], graph.last[edge])
        place = place[pair]
        edge = edge[pair]
        here = places[place]
        scale = np.column_stack([np.cos(np.radians(here[:, 1])), np.ones(len(here))])
        start = (graph.points[vertex] - here) * scale
        step = (graph.points[vertex + 1] - graph.points[vertex]) * scale
        share = np.clip(-(start * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-30), 0, 1)
        order = np.lexsort((np.hypot(*(start + share[:, None] * step).T), place))
        best = order[np.diff(place[order], prepend=-1) != 0]
        rows = place[best]
        vertex = vertex[best]
        edges[rows] = edge[best]
        measure[rows] = graph.measure[vertex] + share[best] * (graph.measure[vertex + 1] - graph.measure[vertex])
        lon, lat = graph.at(measure[rows]).T
        leg[rows] = great_circle_miles(places[rows, 1], places[rows, 0], lat, lon)
    at_tail = measure - graph.start[edges] < _AT_A_NODE
    at_head = graph.end[edges] - measure < _AT_A_NODE
    return Joins(edges, measure, leg, np.select([at_tail, at_head], [graph.tail[edges], graph.head[edges]], -1))
