"""Land, water and islands.

The shoreline is fine from Texas to Maine, and in Puerto Rico, the Virgin Islands and Hawaii.
"""

import json
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from snpop_core.geo.basemap import coarse_part, polygons, shore_json
from snpop_core.geo.distance import Points, on_globe

_MAINLAND_SQUARE_MILES = 500  # Long Island is no island to be cut off on
_HIGH_ISLAND_SQUARE_MILES = 8  # in the Caribbean and Hawaii, where there is no mainland to leave for
_HIGH_ISLANDS_BELOW = 23  # degrees north
_FINE_MILES = 60  # further than this from the fine shoreline, the coarse one may be nearer
_FAR_MILES = 300.0
_BLOCK_DEGREES = 10


@dataclass(frozen=True)
class _Shore:
    cells: pd.MultiIndex
    land: shapely.STRtree
    square_miles: np.ndarray  # of the whole island that each piece of land is part of
    lakes: shapely.STRtree

    def reaches(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        return pd.MultiIndex.from_arrays([np.floor(lon).astype(int), np.floor(lat).astype(int)]).isin(self.cells)

    @cached_property
    def coast(self) -> Points:
        return _coast_of(self.land.geometries, 0.003)

    @cached_property
    def cell_boxes(self) -> np.ndarray:
        lon, lat = np.array(self.cells.tolist()).T
        return shapely.box(lon, lat, lon + 1, lat + 1)


def _coast_of(outlines: np.ndarray, step: float) -> Points:
    """Points along outlines that were cut at whole degrees, without those on the cuts."""
    lon, lat = shapely.get_coordinates(shapely.segmentize(shapely.boundary(outlines), step)).T
    uncut = (lon != np.floor(lon)) & (lat != np.floor(lat))
    return Points(on_globe(lat[uncut], lon[uncut]))


@cache
def _fine() -> _Shore:
    saved = json.loads(shore_json())
    land, lakes = (polygons(saved[name], saved["units"]) for name in ("land", "lakes"))
    shapely.prepare(land)
    cells = pd.MultiIndex.from_tuples(map(tuple, saved["cells"]))
    return _Shore(cells, shapely.STRtree(land), np.array(saved["areas"]), shapely.STRtree(lakes))


@cache
def _coarse_land() -> shapely.STRtree:
    shapes = [rings for rings in coarse_part("land") + coarse_part("states") if len(rings[0]) > 5]
    return shapely.STRtree(polygons(shapes, coarse_part("units")))


@lru_cache(maxsize=32)
def _coarse_coast(west: int, south: int) -> Points:
    """Of one block, and what is near it."""
    frame = shapely.box(west - 1, south - 1, west + _BLOCK_DEGREES + 1, south + _BLOCK_DEGREES + 1)
    pieces = shapely.clip_by_rect(_coarse_land().geometries[_coarse_land().query(frame)], *frame.bounds)
    joined = shapely.union_all(shapely.buffer(shapely.simplify(pieces, 0.01), 0.02, quad_segs=1))  # closes borders
    return _coast_of(shapely.get_parts(shapely.intersection(joined, frame)), 0.02)


def containing(tree: shapely.STRtree, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a point and a shape that holds it. The shapes are best prepared."""
    point, shape = tree.query(shapely.points(lon, lat))
    inside = shapely.intersects_xy(tree.geometries[shape], lon[point], lat[point])
    return point[inside], shape[inside]


def land_under(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """The piece of the fine shoreline's land that holds each point, or None. A small island is one piece."""
    point, piece = containing(_fine().land, lat, lon)
    land = np.full(len(lat), None, object)
    land[point] = _fine().land.geometries[piece]
    return land


def dry_part(shape: shapely.Geometry, finest: float) -> shapely.Geometry | None:
    """The shape without the sea and the lakes; None where the fine shoreline does not reach it.

    Islands and lakes smaller than a square of `finest` degrees are passed over.
    """
    shore = _fine()
    cells = shore.cell_boxes[shapely.intersects(shore.cell_boxes, shape)]
    if not len(cells):
        return None
    frame = shape.envelope.buffer(finest, join_style="mitre")

    def near(tree: shapely.STRtree) -> shapely.Geometry:
        pieces = tree.geometries[tree.query(shape)]
        pieces = shapely.clip_by_rect(pieces[shapely.area(pieces) > finest**2], *frame.bounds)
        return shapely.union_all(shapely.make_valid(pieces, method="structure", keep_collapsed=False))

    sea = shapely.union_all(cells).intersection(frame).difference(near(shore.land))
    return shape.difference(sea).difference(near(shore.lakes))


def in_water(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Whether each point is in the sea or a lake, where the fine shoreline tells."""
    shore = _fine()
    water = shore.reaches(lat, lon)
    water[containing(shore.land, lat, lon)[0]] = False
    water[containing(shore.lakes, lat, lon)[0]] = True
    return water


def ground(lat: ArrayLike, lon: ArrayLike) -> pd.DataFrame:
    """For each point: `mapped` (by the fine shoreline), `water`, `island`, `high` and `miles` to the sea.

    `high` marks the volcanic and mountainous islands, whose larger ones count as mainland. Where a point is not
    mapped, only `miles` is known.
    """
    lat = np.asarray(lat, float).ravel()
    lon = np.asarray(lon, float).ravel()
    shore = _fine()
    in_cell = shore.reaches(lat, lon)
    size = np.full(len(lat), np.nan)
    in_lake = np.zeros(len(lat), bool)
    point, piece = containing(shore.land, lat, lon)
    size[point] = shore.square_miles[piece]
    in_lake[containing(shore.lakes, lat, lon)[0]] = True
    miles = np.minimum(shore.coast.miles_to(on_globe(lat, lon), _FINE_MILES), _FAR_MILES)

    at_sea = in_cell & np.isnan(size)
    high = lat < _HIGH_ISLANDS_BELOW
    blocks = np.floor(np.column_stack([lon, lat]) / _BLOCK_DEGREES).astype(int) * _BLOCK_DEGREES
    coarse = ~in_cell & (miles >= _FINE_MILES)
    eastern_us = coarse & (lat > 28) & (lat < 44) & (lon > -100) & (lon < -70)  # where no other shore is nearer
    miles[eastern_us] = np.minimum(
        shore.coast.miles_to(on_globe(lat[eastern_us], lon[eastern_us]), _FAR_MILES), _FAR_MILES
    )
    elsewhere = coarse & ~eastern_us
    for west, south in np.unique(blocks[elsewhere], axis=0).tolist():
        here = elsewhere & (blocks == [west, south]).all(axis=1)
        miles[here] = np.minimum(
            _coarse_coast(west, south).miles_to(on_globe(lat[here], lon[here]), _FAR_MILES), _FAR_MILES
        )
    island = size < np.where(high, _HIGH_ISLAND_SQUARE_MILES, _MAINLAND_SQUARE_MILES)
    found = {"mapped": ~coarse, "water": at_sea | in_lake, "island": island, "high": high & in_cell}
    return pd.DataFrame(found | {"miles": np.where(at_sea, 0.0, miles)})


def offshore(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Whether each point is in open sea by the coarse map: over about 20 miles from land, as it lacks small islands."""
    points = shapely.points(np.asarray(lon, float), np.asarray(lat, float))
    at_sea = np.ones(len(points), bool)
    at_sea[_coarse_land().query(points, predicate="dwithin", distance=0.3)[0]] = False
    return at_sea
