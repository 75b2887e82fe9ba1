"""Draw the outlines of evacuation areas, other polygons, and storm tracks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pydeck
import shapely
from pydeck.types import String

from snpop_core.geo import regions
from snpop_core.geo.outlines import shapes_in, shapes_where
from snpop_core.geo.voronoi import land_cells
from snpop_core.memo import cached_by_content
from snpop_core.present.maps.layers import Group, Row, lines
from snpop_core.present.maps.style import INK, ORANGE, SYMBOLS, Symbol, rgba
from snpop_core.study import Study
from snpop_core.words import HALF_PERSON

APPROXIMATE_NOTE = "Area boundaries are approximate."
_SHAPE_COLUMNS = ("id", "lat", "lon", "area", "geometry")  # the columns of `origins` that an area's shape depends on
_MAX_CACHED_SHAPES = 2048  # enough for a state's ZIP areas
# With fewer points per county than this, each point represents a whole county, so the land is not divided among them.
_MIN_POINTS_PER_COUNTY = 4


@cached_by_content(4)
def _shapes(origins: pd.DataFrame) -> tuple[pd.Series, bool]:
    """Return each area's shape by its id, and whether any of the shapes is approximate."""
    origins = origins.reset_index(drop=True)
    point_number = origins.groupby(["lat", "lon"], dropna=False).ngroup()
    own = pd.Series(shapes_in(origins, "geometry"), origins.index, object)
    own = own.where(shapely.area(own.to_numpy()) > 0)
    shapes = own.where(own.notna(), own.groupby(point_number).transform("first"))
    if shapes.isna().any():
        points = origins[~point_number.duplicated()]
        points = points[["lat", "lon"]].assign(county=regions.counties_of(points))
        counties = points["county"][points["county"] != ""]
        if len(counties) >= _MIN_POINTS_PER_COUNTY * max(counties.nunique(), 1):
            cells = pd.Series(land_cells(points), point_number[points.index], object)
            shapes = shapes.where(shapes.notna(), point_number.map(cells))
    by_id = pd.Series(shapes_where(shapes.to_numpy(object), shapes.notna()), pd.Index(origins["id"]), object)
    return by_id, shapes.count() > own.count()


def shapes_of(origins: pd.DataFrame) -> pd.Series:
    """Return each area's shape by its id: its own outline, or else the part of its county nearest to it, or None.

    Origins at the same point, such as one area's population groups, share a shape. The table must hold all of a
    study's origins.
    """
    return _shapes(origins.filter(_SHAPE_COLUMNS))[0]


def origin_shapes(study: Study) -> pd.Series:
    return shapes_of(study.origins)


def shape_notes(origins: pd.DataFrame) -> list[str]:
    """Return the legend's note that the shapes are approximate, if any are. The table must hold all of the origins."""
    _, is_approximate = _shapes(origins.filter(_SHAPE_COLUMNS))
    return [APPROXIMATE_NOTE] if is_approximate else []


def corners(shapes: pd.Series) -> pd.DataFrame:
    """Return the (lon, lat) points that a view must contain to show these shapes in full."""
    return pd.DataFrame(shapely.bounds(shapes.to_numpy()).reshape(-1, 2), columns=["lon", "lat"])


def rings_of(polygon: shapely.Polygon) -> list[Any]:
    """Return a polygon's outer ring and its holes, in the form of a map row's `polygon`."""
    return [np.round(ring.coords, 4)[:, :2].tolist() for ring in shapely.get_rings(polygon)]


@lru_cache(maxsize=_MAX_CACHED_SHAPES)
def _polygons(shape: shapely.Geometry | None) -> list[list[Any]]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [rings_of(part) for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def shape_rows(shape: shapely.Geometry | None, **fields: Any) -> list[Row]:
    """Return a map row for each part of a shape. `fields` gives its `color`, and any tooltip `title` and `lines`."""
    return [fields | {"polygon": rings} for rings in _polygons(shape)]


def shape_group(id: str, symbol: Symbol, rows: Sequence[Row], width: float = 0.6) -> Group:
    """Draw rows that have a `polygon` and a `color`, outlined in the symbol's stroke color."""
    layer = pydeck.Layer(
        "PolygonLayer",
        id=id,
        get_polygon="polygon",
        get_fill_color="color",
        get_line_color=rgba(symbol.stroke, 0.55),
        get_line_width=width,
        line_width_units=String("pixels"),
        pickable=True,
    )
    return Group(id, symbol, [layer], rows)


def fill_group(id: str, symbol: Symbol, rows: Sequence[Row], *, pickable: bool = True) -> Group:
    """Draw rows that have a `polygon` and a `color`, with no outline."""
    layer = pydeck.Layer("SolidPolygonLayer", id=id, get_polygon="polygon", get_fill_color="color", pickable=pickable)
    return Group(id, symbol, [layer], rows)


def shade(value: float, full: float, deepest: float) -> float:
    """Return the opacity for a number of people: 0 for nobody, visible for a few, and `deepest` for `full`."""
    if not value >= HALF_PERSON:
        return 0.0
    return deepest * (0.15 + 0.85 * min(value / full, 1) ** 0.5)


def shaded_origins(id: str, label: str, markers: Sequence[Row], shapes: Any, values: Any, full: float) -> Group:
    """Draw the shapes of these areas, shaded more darkly the nearer their value is to `full`.

    Origins that share a shape are drawn once, with their values added together.
    """
    sharing: dict[shapely.Geometry, list[int]] = {}
    for position, shape in enumerate(shapes):
        if isinstance(shape, shapely.Geometry):
            sharing.setdefault(shape, []).append(position)
    amounts = np.nan_to_num(np.asarray(values, float))
    totals = [amounts[positions].sum() for positions in sharing.values()]
    full = max([full, *totals])
    rows = []
    for (shape, positions), total in zip(sharing.items(), totals, strict=True):
        first, *others = (markers[position] for position in positions)
        tooltip = [*first["lines"], *(f"{other['title']}: {other['lines'][-1]}" for other in others)]
        rows += shape_rows(shape, color=rgba(ORANGE, shade(total, full, 0.32)), title=first["title"], lines=tooltip)
    return shape_group(id, replace(SYMBOLS["origins"], label=label, shape="square"), rows)


def storm_tracks(scenarios: pd.DataFrame, *, width: float = 2.5, opacity: float = 0.75) -> Group:
    paths = zip(scenarios["name"], map(shapely.get_coordinates, shapes_in(scenarios, "track")), strict=True)
    return lines("track", "Storm track", paths, color=INK, width=width, opacity=opacity)
