"""Outlines and storm tracks on a map."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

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
from snpop_core.words import HALF_PERSON

APPROXIMATE = "Areas are approximate"
_SHAPES_KEPT = 2048  # a state's ZIP areas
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


@remembered(4)
def _has_made_shapes(origins: pd.DataFrame) -> bool:
    lacks_outline = ~(shapely.area(shapes_in(origins, "geometry")) > 0)
    return bool(shapes_of(origins)[lacks_outline].notna().any())


def shape_notes(origins: pd.DataFrame) -> list[str]:
    """For a map that draws the shapes of this whole table of origins."""
    return [APPROXIMATE] if _has_made_shapes(origins) else []


def corners(shapes: pd.Series) -> pd.DataFrame:
    """Points (lon, lat) that a view must hold to show these shapes whole."""
    return pd.DataFrame(shapely.bounds(shapes.to_numpy()).reshape(-1, 2), columns=["lon", "lat"])


@lru_cache(maxsize=_SHAPES_KEPT)
def polygons(shape: shapely.Geometry | None) -> list[list[Any]]:
    """The rings of each part, as a row's `polygon`."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [
        [np.round(ring.coords, 4)[:, :2].tolist() for ring in shapely.get_rings(part)]
        for part in parts
        if part.geom_type == "Polygon" and not part.is_empty
    ]


def shape_group(id: str, symbol: Symbol, rows: Sequence[Row], width: float = 0.6) -> Group:
    """Rows with a `polygon` and a `colour`, outlined as the symbol is."""
    layer = pydeck.Layer(
        "PolygonLayer",
        id=id,
        get_polygon="polygon",
        get_fill_color="colour",
        get_line_color=rgba(symbol.stroke, 0.55),
        get_line_width=width,
        line_width_units=String("pixels"),
        pickable=True,
    )
    return Group(id, symbol.label, symbol.key(), [layer], rows)


def fill_group(id: str, symbol: Symbol, rows: Sequence[Row], *, pickable: bool = True) -> Group:
    """Draw rows that have a `polygon` and a `colour`, with no outline."""
    layer = pydeck.Layer("SolidPolygonLayer", id=id, get_polygon="polygon", get_fill_color="colour", pickable=pickable)
    return Group(id, symbol.label, symbol.key(), [layer], rows)


def shade(value: float, full: float, deepest: float) -> float:
    """An opacity: none for nobody, and plain to see for a few."""
    if not value >= HALF_PERSON:
        return 0.0
    return deepest * (0.15 + 0.85 * min(value / full, 1) ** 0.5)


class _Part(NamedTuple):
    """One origin's share of a shape."""

    shape: shapely.Geometry
    name: str
    lines: Sequence[str]
    value: float


def areas(
    id: str,
    label: str,
    origins: pd.DataFrame,
    values: Any,
    lines: Sequence[Sequence[str]],
    shapes: Any = None,
    full: float = 0,
) -> Group:
    """Origins' `shapes`, or else their outlines, shaded more deeply the nearer their value is to `full`.

    Groups that share a shape are drawn once, with their values added.
    """
    if shapes is None:
        shapes = shapes_in(origins, "geometry")
    sharing: dict[bytes, list[_Part]] = {}
    amounts = np.nan_to_num(np.asarray(values, float)).tolist()
    for shape, name, about, value in zip(shapes, origins["name"].tolist(), lines, amounts, strict=True):
        if isinstance(shape, shapely.Geometry):
            sharing.setdefault(shape.wkb, []).append(_Part(shape, name, about, value))
    totals = [sum(part.value for part in parts) for parts in sharing.values()]
    full = max([full, *totals])
    rows = []
    for (first, *others), total in zip(sharing.values(), totals, strict=True):
        about = [*first.lines, *(f"{other.name}: {other.lines[-1]}" for other in others if other.lines)]
        look = {"colour": rgba(ORANGE, shade(total, full, 0.32)), "title": first.name, "lines": about}
        rows += [{"polygon": rings} | look for rings in polygons(first.shape)]
    return shape_group(id, Symbol(label, "square", "#e69f0073", "#b87c00"), rows)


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
