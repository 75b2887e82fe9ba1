"""An area's outline, short enough for a cell."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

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


def shapes_in(table: pd.DataFrame, column: str) -> Any:
    """The geometry of each row, from WKT in a column of its own; None where there is none."""
    texts = table[column] if column in table else pd.Series("", table.index, dtype=str)
    texts = texts.where(texts.str.match(r"(MULTI)?(POLYGON|LINESTRING)\b", case=False), "")
    shapes = shapely.from_wkt(texts.to_numpy(object), on_invalid="ignore")
    return only(shapes, (np.abs(shapely.bounds(shapes)) <= 360).all(axis=1))


def only(shapes: np.ndarray, kept: ArrayLike) -> np.ndarray:
    """The shapes, with None for those not kept."""
    return np.where(kept, shapes, np.array(None))
