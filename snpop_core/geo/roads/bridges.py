"""Which roads make up one bridge."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from snpop_core.geo.roads.graph import Array, Graph, ranges
from snpop_core.geo.shore import in_water

_STEP_MILES, _LEAST_WATER_MILES, _MOST_SAMPLES = 0.04, 0.1, 500_000
SIDE_BY_SIDE = 0.001  # degrees: carriageways lie within about 100 metres


def over_water(graph: Graph, roads: int) -> Array:
    """The roads that run over open water, by the bundled shoreline."""
    counts = np.floor(graph.miles / max(_STEP_MILES, graph.miles.sum() / _MOST_SAMPLES)).astype(int)
    number, edge = ranges(0 * counts, counts)
    each = graph.miles[edge] / counts[edge]
    lon, lat = graph.at(graph.start[edge] + (number + 0.5) * each).T
    return np.bincount(graph.road[edge], each * in_water(lat, lon), roads) >= _LEAST_WATER_MILES


def without_direction(names: Array) -> Array:
    """Names as both carriageways share them: I-275 N and I-275 SB are I-275."""
    heading = r"[\s-]+([nsew]b?|(north|south|east|west)(bound)?)$"
    return pd.Series(names, dtype=str).str.casefold().str.replace(heading, "", regex=True).to_numpy(object)


def spans(shapes: Array, names: Array) -> Array:
    """A number for each road, shared by those of one name that lie end to end or side by side."""
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", SIDE_BY_SIDE)
    name = pd.factorize(without_direction(names))[0]
    alike = name[one] == name[other]
    links = coo_array((np.ones(alike.sum(), bool), (one[alike], other[alike])), (len(shapes), len(shapes)))
    return connected_components(links, directed=False)[1] if len(shapes) else np.zeros(0, int)
