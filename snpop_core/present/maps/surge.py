"""Draw the land that the storm surge maps show as flooded."""

from collections.abc import Iterable

import numpy as np
import shapely

from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.hazard.surge.flood_map import FAIL, HOLD, MIDDLE_FLOODS, MIDDLE_LEVEE, FloodMap, overlap
from snpop_core.memo import cached_by_content
from snpop_core.present.maps.areas import fill_group, rings_of
from snpop_core.present.maps.layers import Bounds, Group, Row
from snpop_core.present.maps.style import Symbol, rgba
from snpop_core.study import Study
from snpop_core.study.storms.flooding import flood_depth_notes

_WATER = "#008c9e"
_LEVEE = "#6b5b7b"
_OPACITY = (0.5, 0.39, 0.29, 0.2, 0.12)  # by category; land that floods in weaker storms is darker
_ONE_OPACITY = 0.36  # for a map of one category
_PIXELS = 900  # the number of cells along each side of the grid
_MOST_POINTS = 14_000
_LEVEED = len(CATEGORIES) + 1  # the grid's value for land behind a levee
_LEVEE_NOTES = {
    HOLD: "This land is assumed to stay dry.",
    FAIL: "This land is assumed to flood.",
    "": "This land counts as flooded until you confirm that the levee will hold.",
}


@cached_by_content(2)
def _cells(flood: FloodMap, bounds: Bounds) -> np.ndarray:
    """Sample the flood map on a grid over these bounds. The result holds flags by row, column and category."""
    west, south, east, north = bounds
    middles = (np.arange(_PIXELS) + 0.5) / _PIXELS
    lon, lat = np.meshgrid(west + middles * (east - west), north - middles * (north - south))
    return flood.cells_at(lat.ravel(), lon.ravel())[0].reshape(_PIXELS, _PIXELS, -1)


def _flood_grid(cells: np.ndarray, category: int | None) -> np.ndarray:
    """Return a grid of values to outline: 0 for dry land, _LEVEED behind a levee, and otherwise a category.

    That category is the one that was asked for, or with None the weakest one that floods the cell.
    """
    grid = np.zeros(cells.shape[:2], np.uint8)
    grid[(cells[..., :category] & MIDDLE_LEVEE).any(axis=2)] = _LEVEED
    for first in reversed(CATEGORIES[:category]):
        grid[(cells[..., first - 1] & MIDDLE_FLOODS) > 0] = category or first
    return grid


def _outlines(grid: np.ndarray, bounds: Bounds) -> list[tuple[shapely.Polygon, int]]:
    """Trace the grid's regions as polygons with their values, and simplify them until they are quick to draw."""
    from rasterio import Affine, features

    west, south, east, north = bounds
    stride = 1
    while True:
        coarse = features.sieve(np.ascontiguousarray(grid[::stride, ::stride]), 6)
        width = (east - west) / _PIXELS * stride
        height = (north - south) / _PIXELS * stride
        regions = list(features.shapes(coarse, coarse > 0, transform=Affine(width, 0, west, 0, -height, north)))
        shapes = [shapely.geometry.shape(shape) for shape, _ in regions]
        simple = shapely.simplify(np.array(shapes, object), 0.75 * max(width, height))
        if shapely.get_num_coordinates(simple).sum() <= _MOST_POINTS:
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
            "color": rgba(_WATER, _ONE_OPACITY if category else _OPACITY[value - 1]),
        }
        for shape, value in outlines
        if value != _LEVEED
    ]
    levee = {"title": "Behind a levee", "lines": [_LEVEE_NOTES[flood.levees]], "color": rgba(_LEVEE, _ONE_OPACITY)}
    leveed = [levee | {"polygon": rings_of(shape)} for shape, value in outlines if value == _LEVEED]
    label = "Flooded by surge" if category else "Surge (darker floods first)"
    return [_group("flood", label, _WATER, flooded), _group("levees", "Behind a levee", _LEVEE, leveed)]


def add_depths(study: Study, markers: Iterable[Row]) -> None:
    """Add the depth of flooding to the tooltip of each site that the surge map covers."""
    lines = flood_depth_notes(study)
    for row in markers:
        if line := lines.get((row["table"], row["id"])):
            row["lines"] = [*row["lines"], line]
