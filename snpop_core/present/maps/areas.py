"""Outlines and storm tracks on a map."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pydeck
import shapely
from pydeck.types import String

from snpop_core.geo import regions
from snpop_core.geo.cells import land_cells
from snpop_core.geo.outlines import only, shapes_in
from snpop_core.memo import remembered
from snpop_core.present.maps.layers import Group, Row
from snpop_core.present.maps.style import INK, ORANGE, Symbol, rgba
from snpop_core.study import Study

APPROXIMATE = "Area shapes are approximate"
_FEWEST_A_COUNTY = 4  # places; fewer are towns that stand for their counties, and divide nothing


@remembered(4)
def _shapes(origins: pd.DataFrame) -> pd.Series:
    place = origins.groupby(["lat", "lon"], dropna=False).ngroup()
    own = pd.Series(shapes_in(origins, "geometry"), origins.index, object)
    own = own.where(shapely.area(own.to_numpy()) > 0)
    shapes = own.where(own.notna(), own.groupby(place).transform("first"))
    if shapes.isna().any():
        places = origins[~place.duplicated()]
        places = places[["lat", "lon"]].assign(county=regions.counties_of(places))
        counties = places["county"][places["county"] != ""]
        if len(counties) >= _FEWEST_A_COUNTY * max(counties.nunique(), 1):
            cells = pd.Series(land_cells(places), place[places.index], object)
            shapes = shapes.where(shapes.notna(), place.map(cells))
    return pd.Series(only(shapes.to_numpy(object), shapes.notna()), pd.Index(origins["id"]), object)


def shapes_of(origins: pd.DataFrame) -> pd.Series:
    """`origin_shapes`, from a whole table of origins."""
    return _shapes(origins.filter(["id", "lat", "lon", "area", "geometry"]).reset_index(drop=True))


def origin_shapes(study: Study) -> pd.Series:
    """By origin id: its own outline, or else the land of its county that is nearest to it, or else None.

    The groups of one place share its shape.
    """
    return shapes_of(study.origins)


def shape_notes(origins: pd.DataFrame) -> list[str]:
    """For a map that draws the shapes of this whole table of origins."""
    lacks_outline = ~(shapely.area(shapes_in(origins, "geometry")) > 0)
    return [APPROXIMATE] if shapes_of(origins)[lacks_outline].notna().any() else []


def polygons(shape: shapely.Geometry | None) -> list[list[Any]]:
    """The rings of each part, as a row's `polygon`."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [
        [np.round(ring.coords, 4)[:, :2].tolist() for ring in shapely.get_rings(part)]
        for part in parts
        if part.geom_type == "Polygon" and not part.is_empty
    ]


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
