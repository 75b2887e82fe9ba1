"""An area's outline, short enough for a cell."""

import numpy as np
import shapely

from snpop_core.files.xlsx import LONGEST_TEXT


def outline_text(shape: shapely.Geometry) -> str:
    """An area as short WKT, for drawing; nothing for a point or a line."""
    if shape is None or shapely.get_dimensions(shape) < 2 or not np.isfinite(shape.bounds).all():
        return ""
    west, south, east, north = shape.bounds
    tolerance = max(east - west, north - south) / 150
    parts = [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon"]
    shape = shapely.MultiPolygon(sorted(parts, key=lambda part: -part.area)[:30])
    while (
        len(text := shapely.to_wkt(shape.simplify(tolerance, preserve_topology=False), rounding_precision=4))
        > LONGEST_TEXT
    ):
        tolerance *= 2
    return "" if shape.is_empty or "EMPTY" in text else text
