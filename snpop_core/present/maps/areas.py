"""Outlines and storm tracks on a map."""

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
from snpop_core.geo.outlines import only, shapes_in
from snpop_core.geo.voronoi import land_cells
from snpop_core.memo import remembered
from snpop_core.present.maps.layers import Group, Row, lines
from snpop_core.present.maps.style import INK, ORANGE, SYMBOLS, Symbol, rgba
from snpop_core.study import Study
from snpop_core.words import HALF_PERSON

APPROXIMATE = "Areas are approximate"
_SHAPE_COLUMNS = ("id", "lat", "lon", "area", "geometry")
_SHAPES_KEPT = 2048  # a state's ZIP areas
_FEWEST_A_COUNTY = 4  # places; fewer are towns that stand for their counties, and divide nothing


@remembered(4)
def _shapes(origins: pd.DataFrame) -> tuple[pd.Series, bool]:
    """Return each origin's shape by its id, and whether any origin was given a shape that is not its own."""
    origins = origins.reset_index(drop=True)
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
    by_id = pd.Series(only(shapes.to_numpy(object), shapes.notna()), pd.Index(origins["id"]), object)
    return by_id, shapes.count() > own.count()


def shapes_of(origins: pd.DataFrame) -> pd.Series:
    """By origin id: its own outline, or else the land of its county that is nearest to it, or else None.

    The groups of one place share its shape. The table must hold all of a study's origins.
    """
    return _shapes(origins.filter(_SHAPE_COLUMNS))[0]


def origin_shapes(study: Study) -> pd.Series:
    return shapes_of(study.origins)


def shape_notes(origins: pd.DataFrame) -> list[str]:
    """For a map that draws the shapes of this whole table of origins."""
    _, is_approximate = _shapes(origins.filter(_SHAPE_COLUMNS))
    return [APPROXIMATE] if is_approximate else []


def corners(shapes: pd.Series) -> pd.DataFrame:
    """Points (lon, lat) that a view must hold to show these shapes whole."""
    return pd.DataFrame(shapely.bounds(shapes.to_numpy()).reshape(-1, 2), columns=["lon", "lat"])


def rings_of(polygon: shapely.Polygon) -> list[Any]:
    """Return its shell and its holes, as a row's `polygon`."""
    return [np.round(ring.coords, 4)[:, :2].tolist() for ring in shapely.get_rings(polygon)]


@lru_cache(maxsize=_SHAPES_KEPT)
def _polygons(shape: shapely.Geometry | None) -> list[list[Any]]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [rings_of(part) for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def shape_rows(shape: shapely.Geometry | None, **fields: Any) -> list[Row]:
    """Return a row for each part of a shape. The fields are its `color`, and any `title` and `lines`."""
    return [fields | {"polygon": rings} for rings in _polygons(shape)]


def shape_group(id: str, symbol: Symbol, rows: Sequence[Row], width: float = 0.6) -> Group:
    """Rows with a `polygon` and a `color`, outlined as the symbol is."""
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
    """An opacity: none for nobody, and plain to see for a few."""
    if not value >= HALF_PERSON:
        return 0.0
    return deepest * (0.15 + 0.85 * min(value / full, 1) ** 0.5)


def shaded_origins(id: str, label: str, markers: Sequence[Row], shapes: Any, values: Any, full: float) -> Group:
    """Draw the shapes of these origins' markers, shaded more deeply the nearer their value is to `full`.

    Groups that share a shape are drawn once, with their values added.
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
        about = [*first["lines"], *(f"{other['title']}: {other['lines'][-1]}" for other in others)]
        rows += shape_rows(shape, color=rgba(ORANGE, shade(total, full, 0.32)), title=first["title"], lines=about)
    return shape_group(id, replace(SYMBOLS["origins"], label=label, shape="square"), rows)


def storm_tracks(scenarios: pd.DataFrame, *, width: float = 2.5, opacity: float = 0.75) -> Group:
    paths = zip(scenarios["name"], map(shapely.get_coordinates, shapes_in(scenarios, "track")), strict=True)
    return lines("track", "Storm track", paths, color=INK, width=width, opacity=opacity)
