"""The ground that the surge maps flood, on a map."""

from collections.abc import Iterable

import numpy as np
import shapely

from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.hazard.surge.flood_map import FAIL, HOLD, MIDDLE_FLOODS, MIDDLE_LEVEE, FloodMap, overlap
from snpop_core.memo import remembered
from snpop_core.present.maps.areas import fill_group, rings_of
from snpop_core.present.maps.layers import Bounds, Group, Row
from snpop_core.present.maps.style import Symbol, rgba
from snpop_core.study import Study
from snpop_core.study.storms.flooding import depths

_WATER = "#008c9e"
_LEVEE = "#6b5b7b"
_OPACITY = (0.5, 0.39, 0.29, 0.2, 0.12)  # by category: the sooner flooded, the deeper
_ONE_OPACITY = 0.36
_PIXELS = 900  # a side
_MOST_POINTS = 14_000
_LEVEED = len(CATEGORIES) + 1  # in the picture, after the categories
_LEVEES = {HOLD: "Taken to stay dry", FAIL: "Taken to flood", "": "Counted as flooding until you say that it holds"}


@remembered(2)
def _cells(flood: FloodMap, bounds: Bounds) -> np.ndarray:
    """By row, column and category."""
    west, south, east, north = bounds
    middles = (np.arange(_PIXELS) + 0.5) / _PIXELS
    lon, lat = np.meshgrid(west + middles * (east - west), north - middles * (north - south))
    return flood.cells_at(lat.ravel(), lon.ravel())[0].reshape(_PIXELS, _PIXELS, -1)


def _picture(cells: np.ndarray, category: int | None) -> np.ndarray:
    """0 where it is dry; else _LEVEED, the category asked for, or with none the first that floods it."""
    picture = np.zeros(cells.shape[:2], np.uint8)
    picture[(cells[..., :category] & MIDDLE_LEVEE).any(axis=2)] = _LEVEED
    for first in reversed(CATEGORIES[:category]):
        picture[(cells[..., first - 1] & MIDDLE_FLOODS) > 0] = category or first
    return picture


def _outlines(picture: np.ndarray, bounds: Bounds) -> list[tuple[shapely.Polygon, int]]:
    """With their values. Specks are dropped and edges straightened until they draw quickly."""
    from rasterio import Affine, features

    west, south, east, north = bounds
    stride = 1
    while True:
        coarse = features.sieve(np.ascontiguousarray(picture[::stride, ::stride]), 6)
        width = (east - west) / _PIXELS * stride
        height = (north - south) / _PIXELS * stride
        found = list(features.shapes(coarse, coarse > 0, transform=Affine(width, 0, west, 0, -height, north)))
        shapes = [shapely.geometry.shape(shape) for shape, _ in found]
        simple = shapely.simplify(np.array(shapes, object), 0.75 * max(width, height))
        if shapely.get_num_coordinates(simple).sum() <= _MOST_POINTS:
            return [(shape, int(value)) for shape, (_, value) in zip(simple, found, strict=True)]
        stride += 1


def _group(id: str, label: str, color: str, rows: list[Row]) -> Group:
    return fill_group(id, Symbol(label, "square", f"{color}66", color), rows)


@remembered(12)
def flood_groups(flood: FloodMap, bounds: Bounds, category: int | None = None) -> list[Group]:
    """What one category floods within these bounds, or with none each category's ground. Then the leveed ground."""
    if not any(overlap(patch.bounds, bounds) for patch in flood.patches):
        return []
    if category in flood.missing:  # the next stronger map stands for it
        category = min((given for given in flood.categories if given > category), default=flood.categories[-1])
    outlines = _outlines(_picture(_cells(flood, bounds), category), bounds)
    flooded = [
        {
            "polygon": rings_of(shape),
            "title": f"Floods {'in' if category else 'from'} Category {value}",
            "lines": [],
            "color": rgba(_WATER, _ONE_OPACITY if category else _OPACITY[value - 1]),
        }
        for shape, value in outlines
        if value != _LEVEED
    ]
    levee = {"title": "Behind a levee", "lines": [_LEVEES[flood.levees]], "color": rgba(_LEVEE, _ONE_OPACITY)}
    leveed = [levee | {"polygon": rings_of(shape)} for shape, value in outlines if value == _LEVEED]
    label = "Flooded" if category else "Surge: darker floods sooner"
    return [_group("flood", label, _WATER, flooded), _group("levees", "Behind a levee", _LEVEE, leveed)]


def add_depths(study: Study, markers: Iterable[Row]) -> None:
    """To the tooltip of each site that the surge map speaks of."""
    lines = depths(study)
    for row in markers:
        if line := lines.get((row["table"], row["id"])):
            row["lines"] = [*row["lines"], line]
