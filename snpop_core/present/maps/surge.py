"""Draw the land that the storm surge maps show as flooded."""

from collections.abc import Iterable

import numpy as np
import shapely

from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.hazard.surge.flood_map import (
    CENTER_FLOODS_BIT,
    CENTER_LEVEE_BIT,
    LEVEES_FAIL,
    LEVEES_HOLD,
    FloodMap,
    overlap,
)
from snpop_core.memo import cached_by_content
from snpop_core.present.maps.areas import fill_group, rings_of
from snpop_core.present.maps.layers import Bounds, Group, Row
from snpop_core.present.maps.style import Symbol, rgba
from snpop_core.study import Study
from snpop_core.study.storms.flooding import flood_depth_notes

_WATER_COLOR = "#008c9e"
_LEVEE_COLOR = "#6b5b7b"
_OPACITY_BY_CATEGORY = (0.5, 0.39, 0.29, 0.2, 0.12)  # by category; land that floods in weaker storms is darker
_SINGLE_CATEGORY_OPACITY = 0.36  # for a map of one category
_GRID_CELLS = 900  # the number of cells along each side of the grid
_MAX_VERTICES = 14_000  # the outlines are simplified until they have no more than this in all
_BEHIND_LEVEE = len(CATEGORIES) + 1  # the grid's value for land behind a levee
_LEVEE_NOTES = {
    LEVEES_HOLD: "This land is assumed to stay dry.",
    LEVEES_FAIL: "This land is assumed to flood.",
    "": "This land counts as flooded until you confirm that the levee will hold.",
}


@cached_by_content(2)
def _cells(flood: FloodMap, bounds: Bounds) -> np.ndarray:
    """Sample the flood map on a grid over these bounds. The result holds flags by row, column and category."""
    west, south, east, north = bounds
    middles = (np.arange(_GRID_CELLS) + 0.5) / _GRID_CELLS
    lon, lat = np.meshgrid(west + middles * (east - west), north - middles * (north - south))
    return flood.cells_at(lat.ravel(), lon.ravel())[0].reshape(_GRID_CELLS, _GRID_CELLS, -1)


def _flood_grid(cells: np.ndarray, category: int | None) -> np.ndarray:
    """Return a grid of values to outline: 0 for dry land, _BEHIND_LEVEE behind a levee, and otherwise a category.

    That category is the one that was asked for, or with None the weakest one that floods the cell.
    """
    grid = np.zeros(cells.shape[:2], np.uint8)
    grid[(cells[..., :category] & CENTER_LEVEE_BIT).any(axis=2)] = _BEHIND_LEVEE
    for first in reversed(CATEGORIES[:category]):
        grid[(cells[..., first - 1] & CENTER_FLOODS_BIT) > 0] = category or first
    return grid


def _outlines(grid: np.ndarray, bounds: Bounds) -> list[tuple[shapely.Polygon, int]]:
    """Trace the grid's regions as polygons with their values, and simplify them until they are quick to draw."""
    from rasterio import Affine, features

    west, south, east, north = bounds
    stride = 1
    while True:
        coarse = features.sieve(np.ascontiguousarray(grid[::stride, ::stride]), 6)
        width = (east - west) / _GRID_CELLS * stride
        height = (north - south) / _GRID_CELLS * stride
        regions = list(features.shapes(coarse, coarse > 0, transform=Affine(width, 0, west, 0, -height, north)))
        shapes = [shapely.geometry.shape(shape) for shape, _ in regions]
        simple = shapely.simplify(np.array(shapes, object), 0.75 * max(width, height))
        if shapely.get_num_coordinates(simple).sum() <= _MAX_VERTICES:
            return [(shape, int(value)) for shape, (_, value) in zip(simple, regions, strict=True)]
        stride += 1


def _group(id: str, label: str, color: str, rows: list[Row]) -> Group:
    return fill_group(id, Symbol(label, "square", f"{color}66", color), rows)


@cached_by_content(12)
def flood_groups(flood: FloodMap, bounds: Bounds, category: int | None = None) -> list[Group]:
    """Draw the flooded land within these bounds, and the land behind levees.

    With a `category`, show what that category floods. Otherwise, shade the land by the weakest category that floods it.
    """
    if not any(overlap(patch.bounds, bounds) for patch in flood.patches):
        return []
    if category in flood.missing:  # Use the next stronger category's map, or else the strongest.
        category = min((given for given in flood.categories if given > category), default=flood.categories[-1])
    outlines = _outlines(_flood_grid(_cells(flood, bounds), category), bounds)
    flooded = [
        {
            "polygon": rings_of(shape),
            "title": f"Floods in a Category {value}" + ("" if category else " or stronger storm"),
            "lines": [],
            "color": rgba(_WATER_COLOR, _SINGLE_CATEGORY_OPACITY if category else _OPACITY_BY_CATEGORY[value - 1]),
        }
        for shape, value in outlines
        if value != _BEHIND_LEVEE
    ]
    levee = {
        "title": "Behind a levee",
        "lines": [_LEVEE_NOTES[flood.levees]],
        "color": rgba(_LEVEE_COLOR, _SINGLE_CATEGORY_OPACITY),
    }
    leveed = [levee | {"polygon": rings_of(shape)} for shape, value in outlines if value == _BEHIND_LEVEE]
    label = "Flooded by surge" if category else "Surge (darker floods first)"
    return [_group("flood", label, _WATER_COLOR, flooded), _group("levees", "Behind a levee", _LEVEE_COLOR, leveed)]


def add_depths(study: Study, markers: Iterable[Row]) -> None:
    """Add the depth of flooding to the tooltip of each site that the surge map covers."""
    lines = flood_depth_notes(study)
    for row in markers:
        if line := lines.get((row["table"], row["id"])):
            row["lines"] = [*row["lines"], line]
