"""Find lines that overlap on the same stretch of road, so that closing a road closes all of them.

The Census Bureau's TIGER files, for example, draw a road once for each of its names.
"""

import numpy as np
import shapely

from snpop_core.geo.roads.graph import Array, Graph, expand_ranges

_SAME_POSITION_DEGREES = 1e-5  # in degrees, which is about 1 meter
_MIN_OVERLAP_DEGREES = 3e-5  # in degrees, so that lines that only meet end to end do not count as overlapping
_MIN_PARALLEL_COSINE = 0.9995  # the cosine of 2 degrees


def _segments(graph: Graph, edges: Array) -> tuple[Array, Array]:
    """Return the straight segments of these edges as an array [segment, end, lon or lat], and each one's edge."""
    vertex, owner = expand_ranges(graph.first[edges], graph.last[edges])
    return np.stack([graph.points[vertex], graph.points[vertex + 1]], axis=1), edges[owner]


def _lies_along(one: Array, other: Array) -> tuple[Array, Array]:
    """Return whether each pair of segments overlaps, and whether the two are drawn in the same direction."""
    step = one[:, 1] - one[:, 0]
    other_step = other[:, 1] - other[:, 0]
    length = np.maximum(np.hypot(*step.T), 1e-12)
    unit = step / length[:, None]
    cosine = (unit * other_step).sum(axis=1) / np.maximum(np.hypot(*other_step.T), 1e-12)
    # Project the other segment onto this one. They overlap if both ends of the shared part lie on the other segment.
    along = ((other - one[:, :1]) * unit[:, None]).sum(axis=2)
    low = np.maximum(along.min(axis=1), 0)
    high = np.minimum(along.max(axis=1), length)
    shared = (np.abs(cosine) > _MIN_PARALLEL_COSINE) & (high - low > np.minimum(_MIN_OVERLAP_DEGREES, length / 2))
    for end in (low, high):
        point = shapely.points(one[:, 0] + unit * end[:, None])
        shared &= shapely.dwithin(point, shapely.linestrings(other), _SAME_POSITION_DEGREES)
    return shared, cosine > 0


def overlapping_edges(graph: Graph, edges: Array, among: Array) -> tuple[Array, Array, Array]:
    """Find the pairs of one of `edges` and one of `among` that overlap on a stretch of road.

    Return three arrays with an entry per pair: the edge, its overlapping "twin", and whether the two are one-way edges
    in opposite directions.
    """
    segments, segment_edge = _segments(graph, edges)
    other_segments, other_edge = _segments(graph, among)
    if len(segments):
        reaches_up = other_segments.max(axis=1) >= segments.min(axis=(0, 1)) - _SAME_POSITION_DEGREES
        reaches_down = other_segments.min(axis=1) <= segments.max(axis=(0, 1)) + _SAME_POSITION_DEGREES
        near = (reaches_up & reaches_down).all(axis=1)
        other_segments = other_segments[near]
        other_edge = other_edge[near]
    if not len(segments) or not len(other_segments):
        return edges[:0], edges[:0], np.zeros(0, bool)
    other, one = shapely.STRtree(shapely.linestrings(segments)).query(
        shapely.linestrings(other_segments), "dwithin", _SAME_POSITION_DEGREES
    )
    shared, same_way = _lies_along(segments[one], other_segments[other])
    edge = segment_edge[one[shared]]
    twin = other_edge[other[shared]]
    return edge, twin, graph.oneway[edge] & graph.oneway[twin] & ~same_way[shared]


def closed_edges(graph: Graph, roads: tuple[int, ...]) -> Array:
    """Return a mask of the edges that are closed when these roads are, including the edges that overlap them.

    A one-way edge in the opposite direction stays open, because one direction can be closed on its own.
    """
    closed = np.isin(graph.road, roads)
    if closed.any():
        _, twin, opposed = overlapping_edges(graph, np.flatnonzero(closed), np.flatnonzero(~closed))
        closed[twin[~opposed]] = True
    return closed
