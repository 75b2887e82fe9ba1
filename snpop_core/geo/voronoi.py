"""The land nearest each of some places, which stands in for outlines that they lack."""

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo import regions, shore
from snpop_core.memo import remembered

_COAST_DEGREES = 0.05  # how far the coarse county lines may fall short of the shore and its islands
_NEXT_DOOR_DEGREES = 0.012  # shore this near to another county is taken to be that one's
_DETAIL = 500  # the finest feature is this many times smaller than the region
_FINEST_DEGREES = 0.001


@remembered(128)
def _county_land(code: str, tolerance: float) -> shapely.Geometry:
    outlines = regions.county_outlines()
    own = np.flatnonzero(regions.counties()["id"] == code)[0]
    county = shapely.make_valid(outlines.geometries[own])
    reach = county.buffer(_COAST_DEGREES, quad_segs=2)
    neighbors = [row for row in outlines.query(reach) if row != own]
    next_door = shapely.union_all(shapely.make_valid(outlines.geometries[neighbors]))
    reach = reach.difference(next_door.buffer(_NEXT_DOOR_DEGREES, quad_segs=2)).union(county)
    dry = shore.dry_part(reach, tolerance / 2)
    pieces = shapely.get_parts(shapely.simplify(county if dry is None else dry, tolerance))
    return shapely.union_all(shapely.make_valid(pieces[shapely.area(pieces) > 4 * tolerance**2]))


def _cells(places: pd.DataFrame, land: shapely.Geometry) -> np.ndarray:
    """Voronoi cells, in which a mile east counts as much as a mile north."""
    if len(places) == 1 or land.is_empty:
        return np.full(len(places), land, object)
    squeeze = np.array([np.cos(np.radians(places["lat"].mean())), 1])
    points = shapely.multipoints(places[["lon", "lat"]].to_numpy(float) * squeeze)
    frame = shapely.transform(land.envelope, lambda corners: corners * squeeze)
    cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=frame))
    cells = cells[shapely.STRtree(cells).query_nearest(shapely.get_parts(points), all_matches=False)[1]]
    cells = shapely.make_valid(shapely.transform(cells, lambda corners: corners / squeeze))
    return shapely.intersection(cells, land)


def land_cells(places: pd.DataFrame) -> np.ndarray:
    """For each of these distinct places (lat, lon, county), the part of its county's land that is nearest to it.

    It is None for a place that is in no county, or has no land.
    """
    places = places.reset_index(drop=True)
    shapes = np.full(len(places), None, object)
    span = max(np.ptp(places["lat"]), np.ptp(places["lon"]))
    tolerance = max(round(float(span) / _DETAIL, 3), _FINEST_DEGREES)
    for code, within in places[places["county"] != ""].groupby("county"):
        shapes[within.index] = _cells(within, _county_land(str(code), tolerance))
    shapes[~(shapely.area(shapes) > 0)] = None
    return shapes
