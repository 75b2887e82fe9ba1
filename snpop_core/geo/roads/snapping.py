"""Snap locations to the road network: find the nearest point of a usable road to each one.

A "measure" is a position along the network, in miles (see graph.py).
"""

from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from snpop_core.geo.distance import MILES_PER_DEGREE, great_circle_miles
from snpop_core.geo.roads.graph import Array, Graph, expand_ranges
from snpop_core.memo import cached_by_content

OFF_NETWORK_MILES = 5.0  # a location that is farther than this from a road is off the network
_AT_NODE_MILES = 1e-5  # in miles: a point this close to the end of an edge is at that node


@dataclass(frozen=True)
class Joins:
    """The points at which some locations join the road network. Each array has one entry per location.

    `edge` and `measure` give the point on the road. `leg` is the straight distance to that point in miles. `node` is
    the node at that point, or -1 if the point is partway along the edge.
    """

    edge: Array
    measure: Array
    leg: Array
    node: Array

    def __getitem__(self, rows: Array) -> "Joins":
        return Joins(self.edge[rows], self.measure[rows], self.leg[rows], self.node[rows])

    @property
    def off(self) -> Array:
        """Whether each location is too far from any road to use the network."""
        return self.leg > OFF_NETWORK_MILES

    def access_nodes(self, graph: Graph, is_open: Array, *, leaving: bool) -> tuple[Array, Array]:
        """Return the nodes at both ends of each location's edge, and the miles to each, as [location, end].

        `leaving` says whether trips leave the locations or arrive at them. The miles are infinite if the edge is
        closed, or is one-way in the wrong direction.
        """
        edge = self.edge
        nodes = np.column_stack([graph.tail[edge], graph.head[edge]])
        miles = np.column_stack([self.measure - graph.start[edge], graph.end[edge] - self.measure])
        miles[graph.oneway[edge], 0 if leaving else 1] = np.inf
        miles[~is_open[edge]] = np.inf
        # a location at a junction reaches that node even if its own edge is closed
        miles[nodes == self.node[:, None]] = 0
        return nodes, miles


@cached_by_content(4)
def _joinable_edges(graph: Graph, leaving: bool | None) -> Array:
    """Return a mask of the edges that a location may be snapped to.

    Small disconnected fragments are left out. So are one-way stubs that only lead off the map (if trips are `leaving`)
    or only come from off the map (if they are arriving). Stubs are found by comparison with the largest strongly
    connected component, and are kept if that component is less than half of its piece of the network.
    """
    if leaving is None:
        return ~graph.stray
    arcs = graph.arcs(np.ones(len(graph.road), bool), reverse=leaving).miles
    component = scipy.sparse.csgraph.connected_components(arcs, connection="strong")[1]
    within_a_component = component[graph.tail] == component[graph.head]
    size = np.bincount(component[graph.tail], np.where(within_a_component, graph.miles, 0.0))
    seed = int(np.argmax(component == size.argmax()))
    piece = graph.piece == graph.piece[np.argmax((graph.tail == seed) | (graph.head == seed))]
    if size.max() < graph.miles[piece].sum() / 2:
        return ~graph.stray
    linked = np.zeros(graph.nodes, bool)
    linked[scipy.sparse.csgraph.breadth_first_order(arcs, seed, return_predecessors=False)] = True
    return ~graph.stray & (~piece | linked[graph.head if leaving else graph.tail])


@cached_by_content(2)
def _tree(graph: Graph) -> tuple[shapely.STRtree, float]:
    """Return a spatial index of the edges, and the factor by which its longitudes are scaled to match latitudes."""
    lon_scale = float(np.cos(np.radians(np.median(graph.points[:, 1]))))
    vertex, edge = expand_ranges(graph.first, graph.last + 1)
    return shapely.STRtree(shapely.linestrings(graph.points[vertex] * [lon_scale, 1], indices=edge)), lon_scale


def _candidates(graph: Graph, places: Array, allowed: Array) -> tuple[Array, Array]:
    """Return pairs of a location and an `allowed` edge, which include each location's nearest edge within range.

    The index is scaled for the network's median latitude, so the search radius is widened to allow for that error.
    """
    tree, lon_scale = _tree(graph)
    points = shapely.points(places * [lon_scale, 1])
    own_scale = np.maximum(np.cos(np.radians(places[:, 1])), 0.01)
    slack = 1.001 * np.maximum(lon_scale / own_scale, own_scale / lon_scale)
    limit = slack * OFF_NETWORK_MILES / MILES_PER_DEGREE
    (near, _), apart = tree.query_nearest(points, limit.max(), return_distance=True, all_matches=False)
    place, edge = tree.query(points[near], "dwithin", apart * slack[near] + 1e-9)
    place = near[place]
    # Where a nearest edge is not allowed, search the whole range for edges that are.
    search_again = np.unique(place[~allowed[edge]])
    more, others = tree.query(points[search_again], "dwithin", limit[search_again])
    place = np.r_[place, search_again[more]]
    edge = np.r_[edge, others]
    return place[allowed[edge]], edge[allowed[edge]]


def joins(graph: Graph, places: Array, *, leaving: bool | None) -> Joins:
    """Snap each of `places`, an array of (lon, lat), to the nearest point of a usable road.

    `leaving` is True if trips start at these locations, and False if they end there. With None, one-way stubs are
    usable too.
    """
    count = len(places)
    edges = np.zeros(count, int)
    measure = np.full(count, graph.start[0])
    leg = np.full(count, np.inf)
    if count:
        place, edge = _candidates(graph, places, _joinable_edges(graph, leaving))
        vertex, pair = expand_ranges(graph.first[edge], graph.last[edge])
        place = place[pair]
        edge = edge[pair]
        here = places[place]
        # Project each location onto every segment of its candidate edges, and keep the closest projection.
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
    at_tail = measure - graph.start[edges] < _AT_NODE_MILES
    at_head = graph.end[edges] - measure < _AT_NODE_MILES
    return Joins(edges, measure, leg, np.select([at_tail, at_head], [graph.tail[edges], graph.head[edges]], -1))
