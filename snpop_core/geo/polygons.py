"""Sound polygons from the rings that map files hold, in time that grows with their size and no faster."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely


def _ring(points: Any) -> Any:
    """None for one of too few points to enclose anything."""
    if len(points) < 3:
        return None
    try:
        flat = np.asarray(points, float)[:, :2]
    except ValueError:  # only some have a height
        flat = np.asarray([point[:2] for point in points], float)
    if not np.isfinite(flat).all():
        raise ValueError("A point of the ring is no number.")
    return shapely.linearrings(flat)


def polygon_of(rings: Sequence[Any]) -> Any:
    """An outline and its holes. None where the outline encloses nothing."""
    shell, *holes = map(_ring, rings)
    if shell is None:
        return None
    return shapely.Polygon(shell, [hole for hole in holes if hole is not None])


def area_of(polygons: Sequence[Any]) -> Any:
    """Several polygons as one shape. None where there is none."""
    found = [polygon for polygon in polygons if polygon is not None]
    return shapely.multipolygons(found) if found else None


def nested(unsorted: Sequence[Any]) -> Any:
    """The area of rings that do not say which are holes, as Esri writes them. A ring may touch itself."""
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

    turns = shapely.is_ccw(outlines)
    holes: dict[int, list[Any]] = {}
    for ring, parent in enumerate(parents.tolist()):
        if parent in holes and (turns[ring] != turns[parent] or filled[parent].covers(filled[ring])):
            holes[parent].append(outlines[ring])
        else:
            holes[ring] = []
    polygons = [shapely.Polygon(outlines[shell], inside) for shell, inside in holes.items()]
    return polygons[0] if len(polygons) == 1 else area_of(polygons)


def polygons_in(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The single polygons of some shapes, and which shape each is from."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[kept], owner[kept]


def _repaired(polygon: Any) -> Any:
    """Ring by ring, since GEOS compares every hole with the whole outline."""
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
    return shapely.GeometryCollection([cut, *holes[~inside]])  # a "hole" outside is another piece of ground


def simplified(polygons: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Valid polygons without detail, holes or pieces finer than `tolerance`, and which polygon each is from."""
    if not len(polygons):
        return polygons, np.zeros(0, int)
    rings, owner = shapely.get_rings(shapely.force_2d(polygons), return_index=True)
    filled = shapely.simplify(shapely.polygons(rings), tolerance)  # apart: together, each is checked against all
    is_outline = np.diff(owner, prepend=-1) != 0
    kept = is_outline | (shapely.area(filled) > tolerance**2)
    whole = shapely.polygons(shapely.get_exterior_ring(filled[kept]), indices=owner[kept])
    for broken in np.flatnonzero(~shapely.is_valid(whole)):
        whole[broken] = _repaired(whole[broken])
    parts, owner = polygons_in(whole)
    large = shapely.area(parts) > tolerance**2
    return shapely.orient_polygons(parts[large], exterior_cw=True), owner[large]
