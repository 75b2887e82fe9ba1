"""Build valid polygons from the rings in map files, in time that is roughly proportional to their size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely


def _ring(points: Any) -> Any:
    """Return a 2D ring, or None if there are too few points. Raises ValueError if a coordinate is not a number."""
    if len(points) < 3:
        return None
    try:
        flat = np.asarray(points, float)[:, :2]
    except ValueError:  # only some of the points have a z coordinate
        flat = np.asarray([point[:2] for point in points], float)
    if not np.isfinite(flat).all():
        raise ValueError("A coordinate of the polygon is not a number.")
    return shapely.linearrings(flat)


def polygon_of(rings: Sequence[Any]) -> Any:
    """Return the polygon of an outer ring followed by its holes, or None if the outer ring has too few points."""
    shell, *holes = map(_ring, rings)
    if shell is None:
        return None
    return shapely.Polygon(shell, [hole for hole in holes if hole is not None])


def area_of(polygons: Sequence[Any]) -> Any:
    """Combine polygons into one MultiPolygon, skipping any None. Return None if there are no polygons."""
    found = [polygon for polygon in polygons if polygon is not None]
    return shapely.multipolygons(found) if found else None


def area_from_rings(unsorted: Sequence[Any]) -> Any:
    """Return the area enclosed by rings that are not labeled as outlines or holes, as in Esri JSON.

    A ring may touch itself. The result is None if no ring has enough points.
    """
    rings = [ring for ring in map(_ring, unsorted) if ring is not None]
    if not rings:
        return None
    filled = shapely.polygons(rings)
    filled = filled[np.argsort(-shapely.area(filled), kind="stable")]
    outlines = shapely.get_exterior_ring(filled)
    shapely.prepare(filled)
    points = shapely.point_on_surface(filled)
    inner, outer = shapely.STRtree(filled).query(points)
    within = (outer < inner) & shapely.intersects(filled[outer], points[inner])
    parents = np.full(len(filled), -1)
    np.maximum.at(parents, inner[within], outer[within])  # the smallest ring around each

    is_counterclockwise = shapely.is_ccw(outlines)
    # A ring is a hole if its parent is an outline and it either winds the other way or lies wholly inside that outline.
    holes: dict[int, list[Any]] = {}
    for ring, parent in enumerate(parents.tolist()):
        if parent in holes and (
            is_counterclockwise[ring] != is_counterclockwise[parent] or filled[parent].covers(filled[ring])
        ):
            holes[parent].append(outlines[ring])
        else:
            holes[ring] = []
    polygons = [shapely.Polygon(outlines[shell], inside) for shell, inside in holes.items()]
    return polygons[0] if len(polygons) == 1 else area_of(polygons)


def polygons_in(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the single polygons within these shapes, and the index of the shape that each one came from."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[kept], owner[kept]


def _repaired(polygon: Any) -> Any:
    """Make a polygon valid, one ring at a time.

    Repairing it whole is slow, because GEOS compares every hole with the entire outline.
    """
    rings = shapely.polygons(shapely.get_rings(polygon))
    broken = ~shapely.is_valid(rings)
    rings[broken] = shapely.make_valid(rings[broken], method="structure", keep_collapsed=False)
    shell = rings[0]
    holes = rings[1:]
    if not len(holes):
        return shell
    shapely.prepare(shell)
    inside = shapely.intersects(shell, holes) & ~shapely.touches(shell, holes)
    cut = shapely.difference(shell, shapely.disjoint_subset_union_all(holes[inside])) if inside.any() else shell
    # a "hole" outside the outline is a separate piece of land
    return shapely.GeometryCollection([cut, *holes[~inside]])


def simplified(polygons: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Simplify polygons to `tolerance`, dropping smaller holes and pieces, and repair any that become invalid.

    Return the resulting single polygons, and the index of the input polygon that each one came from.
    """
    if not len(polygons):
        return polygons, np.zeros(0, int)
    rings, owner = shapely.get_rings(shapely.force_2d(polygons), return_index=True)
    # Simplify each ring separately. Within a polygon, each ring would be checked against all the others.
    filled = shapely.simplify(shapely.polygons(rings), tolerance)
    is_outline = np.diff(owner, prepend=-1) != 0
    kept = is_outline | (shapely.area(filled) > tolerance**2)
    whole = shapely.polygons(shapely.get_exterior_ring(filled[kept]), indices=owner[kept])
    for broken in np.flatnonzero(~shapely.is_valid(whole)):
        whole[broken] = _repaired(whole[broken])
    parts, owner = polygons_in(whole)
    large = shapely.area(parts) > tolerance**2
    return shapely.orient_polygons(parts[large], exterior_cw=True), owner[large]
