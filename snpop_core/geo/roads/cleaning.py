"""Clean up imported road lines: join ends that nearly touch a road, and remove needless vertices."""

import numpy as np
import shapely

from snpop_core.geo.distance import MILES_PER_DEGREE
from snpop_core.geo.roads.graph import Array, line_ends, vertex_keys

MAX_GAP_METERS = 8  # a loose end this close to a road is joined to it
_MAX_GAP_DEGREES = MAX_GAP_METERS / 1609.344 / MILES_PER_DEGREE
_SIMPLIFY_DEGREES = 2e-5  # in degrees, which is about 2 meters
COORDINATE_DECIMALS = 6  # the decimal places that are kept in coordinates


def _is_shared_vertex(points: Array) -> Array:
    """Return whether another vertex has the same position as each one."""
    _, vertex, uses = np.unique(vertex_keys(points), return_inverse=True, return_counts=True)
    return uses[vertex] > 1


def with_loose_ends_joined(lines: Array, raised: Array) -> tuple[Array, int]:
    """Extend each loose end to a road that it nearly touches. Return the lines and the number joined.

    A `raised` road, such as a bridge or tunnel, can be joined only at its own ends.
    """
    points, line = shapely.get_coordinates(lines, return_index=True)
    starts, ends = line_ends(line)
    loose = np.flatnonzero((starts | ends) & ~_is_shared_vertex(points))
    if not len(loose):
        return lines, 0
    scale = np.array([np.cos(np.radians(np.median(points[:, 1]))), 1])
    flat = shapely.linestrings(points * scale, indices=line)
    tips = shapely.points(points[loose] * scale)
    tip, other = shapely.STRtree(flat).query(tips, "dwithin", _MAX_GAP_DEGREES)
    tip, other = tip[other != line[loose[tip]]], other[other != line[loose[tip]]]
    # For each loose end, choose the nearest other line, preferring one whose own end is close.
    both_ends = points[np.column_stack([np.flatnonzero(starts), np.flatnonzero(ends)])[other]]
    to_ends = np.linalg.norm((both_ends - points[loose[tip], None]) * scale, axis=2)
    at_end = to_ends.min(axis=1) <= _MAX_GAP_DEGREES
    order = np.lexsort((shapely.distance(tips[tip], flat[other]), ~at_end, tip))
    order = order[(at_end | ~raised[other])[order]]
    best = order[np.diff(tip[order], prepend=-1) != 0]
    tip = tip[best]
    other = other[best]
    at_end = at_end[best]
    along = shapely.line_locate_point(flat[other], tips[tip])
    on_road = shapely.get_coordinates(shapely.line_interpolate_point(flat[other], along)) / scale
    meeting = np.where(at_end[:, None], both_ends[best, to_ends[best].argmin(axis=1)], on_road)

    # Insert each meeting point at the end of the loose line, and into the other line unless it is at that line's end.
    run = np.cumsum(np.where(starts, 0, np.r_[0, np.linalg.norm(np.diff(points, axis=0) * scale, axis=1)]))
    position_on_line = np.r_[run - run[starts][line], np.where(starts[loose[tip]], -1, np.inf), along[~at_end]]
    line = np.r_[line, line[loose[tip]], other[~at_end]]
    points = np.vstack([points, meeting, meeting[~at_end]])
    order = np.lexsort((position_on_line, line))
    return shapely.linestrings(points[order], indices=line[order]), len(tip)


def thinned(lines: Array) -> Array:
    """Return the lines without the vertices that are not junctions and that barely change a line's shape."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    points = points.round(COORDINATE_DECIMALS)
    starts, ends = line_ends(line)
    is_distinct = starts | ends | (np.diff(points, axis=0, prepend=np.nan) != 0).any(axis=1)
    points = points[is_distinct]
    line = line[is_distinct]
    kept = (starts | ends)[is_distinct]
    # Store each vertex's index as its z coordinate, to see which vertices survive simplification.
    numbered = shapely.linestrings(np.column_stack([points, np.arange(len(points))]), indices=line)
    bent = numbered[np.bincount(line) > 2]
    simplified = shapely.simplify(bent, _SIMPLIFY_DEGREES, preserve_topology=False)
    kept[shapely.get_coordinates(simplified, include_z=True)[:, 2].astype(int)] = True
    kept |= _is_shared_vertex(points)
    return shapely.linestrings(points[kept], indices=line[kept])
