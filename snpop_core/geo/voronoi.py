"""Approximate outlines for evacuation areas that have only a point, as Voronoi cells clipped to their county's land."""

import numpy as np
import pandas as pd
import shapely

from snpop_core.geo import regions, shore
from snpop_core.memo import cached_by_content

_COAST_DEGREES = 0.05  # how far the coarse county lines may fall short of the shore and its islands
_NEIGHBOR_DEGREES = 0.012  # shore this close to another county is assumed to belong to that county
_DETAIL_RATIO = 500  # the smallest feature that is kept is this many times smaller than the region
_FINEST_DEGREES = 0.001  # the smallest tolerance for simplifying outlines


@cached_by_content(128)
def _county_land(code: str, tolerance: float) -> shapely.Geometry:
    """Return a county's land, extended to the detailed shoreline and simplified to `tolerance` degrees."""
    outlines = regions.county_outlines()
    own = np.flatnonzero(regions.counties()["id"] == code)[0]
    county = shapely.make_valid(outlines.geometries[own])
    extended = county.buffer(_COAST_DEGREES, quad_segs=2)
    neighbors = [row for row in outlines.query(extended) if row != own]
    neighbor_land = shapely.union_all(shapely.make_valid(outlines.geometries[neighbors]))
    extended = extended.difference(neighbor_land.buffer(_NEIGHBOR_DEGREES, quad_segs=2)).union(county)
    dry = shore.dry_part(extended, tolerance / 2)
    pieces = shapely.get_parts(shapely.simplify(county if dry is None else dry, tolerance))
    return shapely.union_all(shapely.make_valid(pieces[shapely.area(pieces) > 4 * tolerance**2]))


def _cells(places: pd.DataFrame, land: shapely.Geometry) -> np.ndarray:
    """Return each point's Voronoi cell within `land`, with longitudes scaled so that distances are true."""
    if len(places) == 1 or land.is_empty:
        return np.full(len(places), land, object)
    scale = np.array([np.cos(np.radians(places["lat"].mean())), 1])
    points = shapely.multipoints(places[["lon", "lat"]].to_numpy(float) * scale)
    frame = shapely.transform(land.envelope, lambda corners: corners * scale)
    cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=frame))
    cells = cells[shapely.STRtree(cells).query_nearest(shapely.get_parts(points), all_matches=False)[1]]
    cells = shapely.make_valid(shapely.transform(cells, lambda corners: corners / scale))
    return shapely.intersection(cells, land)


def land_cells(places: pd.DataFrame) -> np.ndarray:
    """Return, for each point, the part of its county's land that is closer to it than to the county's other points.

    `places` has distinct points, with the columns `lat`, `lon` and `county` (a FIPS code). The shape is None for a
    point that is not in a county or that gets no land.
    """
    places = places.reset_index(drop=True)
    shapes = np.full(len(places), None, object)
    span = max(np.ptp(places["lat"]), np.ptp(places["lon"]))
    tolerance = max(round(float(span) / _DETAIL_RATIO, 3), _FINEST_DEGREES)
    for code, within in places[places["county"] != ""].groupby("county"):
        shapes[within.index] = _cells(within, _county_land(str(code), tolerance))
    shapes[~(shapely.area(shapes) > 0)] = None
    return shapes
