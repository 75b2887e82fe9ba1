"""Outlines and storm tracks on a map."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pydeck
import shapely
from pydeck.types import String

from snpop_core.geo.outlines import shapes_in
from snpop_core.present.maps.layers import Group, Row
from snpop_core.present.maps.style import INK, ORANGE, Symbol, rgba


def areas(id: str, label: str, origins: pd.DataFrame, values: Any, lines: Sequence[Sequence[str]]) -> Group:
    """Origins' outlines, shaded more deeply the larger their value."""
    values = np.nan_to_num(np.asarray(values, float))
    depth = 0.08 + 0.45 * np.sqrt(values / (values.max(initial=0) or 1))
    rows = [
        {
            "polygon": [np.round(ring.coords, 4)[:, :2].tolist() for ring in (part.exterior, *part.interiors)],
            "colour": rgba(ORANGE, shade),
            "title": name,
            "lines": about,
        }
        for shape, name, shade, about in zip(shapes_in(origins, "geometry"), origins["name"], depth, lines, strict=True)
        if shape is not None
        for part in shapely.get_parts(shape)
        if part.geom_type == "Polygon"
    ]
    layer = pydeck.Layer(
        "PolygonLayer",
        id=id,
        get_polygon="polygon",
        get_fill_color="colour",
        get_line_color=rgba("#b87c00", 0.45),
        get_line_width=0.6,
        line_width_units=String("pixels"),
        pickable=True,
    )
    return Group(id, label, Symbol(label, "square", "#e69f0073", "#b87c00").key(), [layer], rows)


def tracks(paths: Iterable[tuple[str, Any]], *, width: float = 2.5, opacity: float = 0.75) -> Group:
    """Named lines of (lon, lat) points."""
    rows: list[Row] = [
        {"path": np.asarray(path).tolist(), "title": name, "lines": []} for name, path in paths if len(path) > 1
    ]
    layer = pydeck.Layer(
        "PathLayer",
        id="track",
        get_path="path",
        get_width=width,
        width_units=String("pixels"),
        get_color=rgba(INK, opacity),
        joint_rounded=True,
        pickable=True,
    )
    return Group("track", "Storm track", Symbol("", "line", INK).key(), [layer], rows)


def storm_tracks(scenarios: pd.DataFrame, **look: float) -> Group:
    return tracks(
        zip(scenarios["name"], map(shapely.get_coordinates, shapes_in(scenarios, "track")), strict=True), **look
    )
