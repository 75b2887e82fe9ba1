"""Convert between shapes and the WKT text that a table stores in one cell."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from snpop_core.files.xlsx import MAX_CELL_CHARACTERS


def outline_text(shape: shapely.Geometry) -> str:
    """Return an area as simplified WKT that fits in a spreadsheet cell, for drawing. A point or line gives "".

    Only the 30 largest parts of the area are kept.
    """
    if shape is None or shapely.get_dimensions(shape) < 2 or not np.isfinite(shape.bounds).all():
        return ""
    west, south, east, north = shape.bounds
    tolerance = max(east - west, north - south) / 150
    parts = [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon"]
    shape = shapely.MultiPolygon(sorted(parts, key=lambda part: -part.area)[:30])
    while (
        len(text := shapely.to_wkt(shape.simplify(tolerance, preserve_topology=False), rounding_precision=4))
        > MAX_CELL_CHARACTERS
    ):
        tolerance *= 2
    return "" if shape.is_empty or "EMPTY" in text else text


def shapes_in(table: pd.DataFrame, column: str) -> Any:
    """Return each row's polygon or line from the WKT in `column`.

    A row gives None if its text is missing, cannot be parsed, is another type of shape, or is not in degrees (it has a
    coordinate beyond 360). Geometric validity is not checked, so a polygon that crosses itself is returned unchanged.
    """
    texts = table[column] if column in table else pd.Series("", table.index, dtype=str)
    texts = texts.where(texts.str.match(r"(MULTI)?(POLYGON|LINESTRING)\b", case=False), "")
    shapes = shapely.from_wkt(texts.to_numpy(object), on_invalid="ignore")
    return shapes_where(shapes, (np.abs(shapely.bounds(shapes)) <= 360).all(axis=1))


def shapes_where(shapes: np.ndarray, mask: ArrayLike) -> np.ndarray:
    """Return the shapes, with None wherever `mask` is false."""
    return np.where(mask, shapes, np.array(None))
