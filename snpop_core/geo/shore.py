"""Tell whether points are on land, in water or on an island, and how far they are from the sea.

A detailed shoreline covers the coast from Texas to Maine, and Puerto Rico, the Virgin Islands and Hawaii. The coarse
world map is used everywhere else.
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

_MAINLAND_SQUARE_MILES = 500  # land this large counts as mainland, because nobody is cut off on Long Island
_HIGH_ISLAND_SQUARE_MILES = 8  # the same limit in the Caribbean and Hawaii, which have no mainland to evacuate to
_HIGH_ISLAND_MAX_LATITUDE = 23  # degrees north; islands south of this are treated as mountainous
_DETAILED_MILES = 60  # farther than this from the detailed shoreline, a coast on the coarse map may be nearer
_FAR_MILES = 300.0  # distances to the sea are capped at this
_BLOCK_DEGREES = 10  # the coarse coast is built in square blocks of this size


@dataclass(frozen=True)
class _Shore:
    """The detailed shoreline. Its land is cut into one-degree `cells`, each named by its southwest (lon, lat)."""

    cells: pd.MultiIndex
    land: shapely.STRtree
    square_miles: np.ndarray  # for each piece of land, the area of the whole island or continent that it is part of
    lakes: shapely.STRtree

    def covers(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Return whether each point is in one of the shoreline's cells."""
        return pd.MultiIndex.from_arrays([np.floor(lon).astype(int), np.floor(lat).astype(int)]).isin(self.cells)

    @cached_property
    def coast(self) -> Points:
        return _coast_of(self.land.geometries, 0.003)

    @cached_property
    def cell_boxes(self) -> np.ndarray:
        lon, lat = np.array(self.cells.tolist()).T
        return shapely.box(lon, lat, lon + 1, lat + 1)


def _coast_of(outlines: np.ndarray, step: float) -> Points:
    """Return points along outlines, at most `step` degrees apart, except on the artificial cuts at whole degrees."""
    lon, lat = shapely.get_coordinates(shapely.segmentize(shapely.boundary(outlines), step)).T
    uncut = (lon != np.floor(lon)) & (lat != np.floor(lat))
    return Points(on_globe(lat[uncut], lon[uncut]))


@cache
def _detailed_shore() -> _Shore:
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
    """Return points along the coarse map's coast in one block and a one-degree margin around it."""
    frame = shapely.box(west - 1, south - 1, west + _BLOCK_DEGREES + 1, south + _BLOCK_DEGREES + 1)
    pieces = shapely.clip_by_rect(_coarse_land().geometries[_coarse_land().query(frame)], *frame.bounds)
    # The buffer closes the gaps along borders, which would otherwise look like coast.
    joined = shapely.union_all(shapely.buffer(shapely.simplify(pieces, 0.01), 0.02, quad_segs=1))
    return _coast_of(shapely.get_parts(shapely.intersection(joined, frame)), 0.02)


def containing(tree: shapely.STRtree, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of each point and shape such that the shape contains the point.

    This is much faster if the shapes have been prepared with `shapely.prepare`.
    """
    point, shape = tree.query(shapely.points(lon, lat))
    inside = shapely.intersects_xy(tree.geometries[shape], lon[point], lat[point])
    return point[inside], shape[inside]


def land_under(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Return the detailed shoreline's polygon of land under each point, or None. A small island is one polygon."""
    point, piece = containing(_detailed_shore().land, lat, lon)
    land = np.full(len(lat), None, object)
    land[point] = _detailed_shore().land.geometries[piece]
    return land


def dry_part(shape: shapely.Geometry, finest: float) -> shapely.Geometry | None:
    """Return a shape with the sea and lakes removed, or None if the detailed shoreline does not cover it.

    Islands and lakes that are smaller than a square of `finest` degrees are ignored.
    """
    shore = _detailed_shore()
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
    """Return whether each point is in the sea or a lake. It is False outside the detailed shoreline."""
    shore = _detailed_shore()
    water = shore.covers(lat, lon)
    water[containing(shore.land, lat, lon)[0]] = False
    water[containing(shore.lakes, lat, lon)[0]] = True
    return water


def ground(lat: ArrayLike, lon: ArrayLike) -> pd.DataFrame:
    """Return a table that describes the ground at each point.

    The columns are:

    - `mapped`: whether the detailed shoreline covers the point or is near it. If not, only `miles` is meaningful.
    - `water`: whether the point is in the sea or a lake.
    - `island`: whether the point is on an island that is too small to count as mainland.
    - `high`: whether the point is among the mountainous islands of the Caribbean or Hawaii.
    - `miles`: the distance to the sea, up to 300 miles.
    """
    lat = np.asarray(lat, float).ravel()
    lon = np.asarray(lon, float).ravel()
    shore = _detailed_shore()
    in_cell = shore.covers(lat, lon)
    size = np.full(len(lat), np.nan)
    in_lake = np.zeros(len(lat), bool)
    point, piece = containing(shore.land, lat, lon)
    size[point] = shore.square_miles[piece]
    in_lake[containing(shore.lakes, lat, lon)[0]] = True
    miles = np.minimum(shore.coast.miles_to(on_globe(lat, lon), _DETAILED_MILES), _FAR_MILES)

    # Points far from the detailed shoreline need a wider search, on that shoreline or on the coarse map.
    at_sea = in_cell & np.isnan(size)
    high = lat < _HIGH_ISLAND_MAX_LATITUDE
    blocks = np.floor(np.column_stack([lon, lat]) / _BLOCK_DEGREES).astype(int) * _BLOCK_DEGREES
    coarse = ~in_cell & (miles >= _DETAILED_MILES)
    eastern_us = coarse & (lat > 28) & (lat < 44) & (lon > -100) & (lon < -70)  # no other coast is nearer here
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
    """Return whether each point is in the open sea, more than about 20 miles from land on the coarse map.

    The margin is needed because the coarse map lacks small islands.
    """
    points = shapely.points(np.asarray(lon, float), np.asarray(lat, float))
    at_sea = np.ones(len(points), bool)
    at_sea[_coarse_land().query(points, predicate="dwithin", distance=0.3)[0]] = False
    return at_sea
