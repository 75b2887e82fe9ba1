"""Lines that lie on one stretch of road. TIGER draws a road once for each of its names."""

import numpy as np
import shapely

from snpop_core.geo.roads.graph import Array, Graph, ranges

_SAME_PLACE = 1e-5  # degrees: a metre
_LEAST_SHARED = 3e-5  # so lines that only meet end to end are no twins
_PARALLEL = 0.9995  # the cosine of 2 degrees


def _segments(graph: Graph, edges: Array) -> tuple[Array, Array]:
    """The two ends of each straight piece, and its edge."""
    vertex, owner = ranges(graph.first[edges], graph.last[edges])
    return np.stack([graph.points[vertex], graph.points[vertex + 1]], axis=1), edges[owner]


def _lies_along(one: Array, other: Array) -> tuple[Array, Array]:
    """For pairs of segments: whether they share a stretch, and whether they are drawn the same way."""
    step = one[:, 1] - one[:, 0]
    other_step = other[:, 1] - other[:, 0]
    length = np.maximum(np.hypot(*step.T), 1e-12)
    unit = step / length[:, None]
    cosine = (unit * other_step).sum(axis=1) / np.maximum(np.hypot(*other_step.T), 1e-12)
    along = ((other - one[:, :1]) * unit[:, None]).sum(axis=2)
    low = np.maximum(along.min(axis=1), 0)
    high = np.minimum(along.max(axis=1), length)
    shared = (np.abs(cosine) > _PARALLEL) & (high - low > np.minimum(_LEAST_SHARED, length / 2))
    for end in (low, high):
        point = shapely.points(one[:, 0] + unit * end[:, None])
        shared &= shapely.dwithin(point, shapely.linestrings(other), _SAME_PLACE)
    return shared, cosine > 0


def twins(graph: Graph, edges: Array, among: Array) -> tuple[Array, Array, Array]:
    """Pairs of an edge and one `among` others that share a stretch, and whether the two run one way, in opposition."""
    ours, our_edge = _segments(graph, edges)
    theirs, their_edge = _segments(graph, among)
    if len(ours):
        reaches_up = theirs.max(axis=1) >= ours.min(axis=(0, 1)) - _SAME_PLACE
        reaches_down = theirs.min(axis=1) <= ours.max(axis=(0, 1)) + _SAME_PLACE
        near = (reaches_up & reaches_down).all(axis=1)
        theirs = theirs[near]
        their_edge = their_edge[near]
    if not len(ours) or not len(theirs):
        return edges[:0], edges[:0], np.zeros(0, bool)
    other, one = shapely.STRtree(shapely.linestrings(ours)).query(shapely.linestrings(theirs), "dwithin", _SAME_PLACE)
    shared, same_way = _lies_along(ours[one], theirs[other])
    edge = our_edge[one[shared]]
    twin = their_edge[other[shared]]
    return edge, twin, graph.oneway[edge] & graph.oneway[twin] & ~same_way[shared]


def closed_edges(graph: Graph, roads: tuple[int, ...]) -> Array:
    """Which edges close with these roads. The opposite direction's own line does not: one may be closed alone."""
    closed = np.isin(graph.road, roads)
    if closed.any():
        _, twin, opposed = twins(graph, np.flatnonzero(closed), np.flatnonzero(~closed))
        closed[twin[~opposed]] = True
    return closed
