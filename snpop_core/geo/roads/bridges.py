"""Find where roads cross water, and group the roads that make up one bridge.

A "measure" is a position along the network, in miles (see graph.py).
"""

import numpy as np
import pandas as pd
import scipy
import shapely

from snpop_core.geo.roads.duplicates import overlapping_edges
from snpop_core.geo.roads.graph import Array, Graph, expand_ranges
from snpop_core.geo.shore import in_water

_STEP_MILES = 0.02  # the spacing of the points at which a road is tested for water
_MIN_WATER_MILES = 0.08  # a shorter crossing is ignored, unless it is at least half of its line
_MAX_SAMPLES = 500_000
# Assumed: dry land shorter than this, at the end of a line or between two spans, is part of the bridge.
_APPROACH_MILES = 0.25
SIDE_BY_SIDE_DEGREES = 0.001  # in degrees: the two roadways of a divided highway lie within about 100 meters
_BRIDGE_NAME_PATTERN = r"\b(?:bridge|brg|brdg|causeway|cswy|viaduct)$|^puente\b"


def crossings(graph: Graph) -> pd.DataFrame:
    """Return a table of the stretches of road that are over water, according to the bundled shoreline.

    The columns are `road`, the crossing's `start` and `end` measures, its `wet` miles, its `line` with that line's
    `low` and `high` end measures, and `whole`, which says whether the crossing takes up the whole line.
    """
    # Test evenly spaced points along each line, and merge nearby wet points into one crossing.
    begins = np.flatnonzero(np.r_[True, graph.first[1:] != graph.last[:-1]])
    low = graph.start[begins]
    high = graph.end[np.r_[begins[1:], len(graph.first)] - 1]
    counts = np.round((high - low) / max(_STEP_MILES, graph.miles.sum() / _MAX_SAMPLES)).astype(int)
    number, line = expand_ranges(0 * counts, counts)
    step = (high - low)[line] / counts[line]
    start = low[line] + number * step
    lon, lat = graph.at(start + step / 2).T
    wet = pd.DataFrame({"line": line, "start": start, "end": start + step, "wet": step})[in_water(lat, lon)]
    starts_crossing = (wet["line"].diff() != 0) | (wet["start"].diff() > _APPROACH_MILES)
    found = wet.groupby(starts_crossing.cumsum()).agg({"line": "first", "start": "min", "end": "max", "wet": "sum"})
    line = found["line"].to_numpy(int)
    found = found.assign(road=graph.road[begins[line]], low=low[line], high=high[line])
    found = found[(found["wet"] >= _MIN_WATER_MILES) | (found["wet"] >= (found["high"] - found["low"]) / 2)]
    # Pad each crossing by one step, or extend it to the end of its line if that end is close.
    start = (found["start"] - _STEP_MILES).where(found["start"] - found["low"] > _APPROACH_MILES, found["low"])
    end = (found["end"] + _STEP_MILES).where(found["high"] - found["end"] > _APPROACH_MILES, found["high"])
    return found.assign(start=start, end=end, whole=(start == found["low"]) & (end == found["high"]))


def cut_at_spans(graph: Graph, shapes: Array, found: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Split the roads that extend beyond their water crossings, so that each span is a piece of its own.

    `found` comes from `crossings`. Return all the pieces including the unsplit roads, the road that each came from, and
    whether each is a span that was split out.
    """
    long = np.unique(found["road"][~found["whole"]]).astype(int)
    found = found[found["road"].isin(long)]
    follows_on = graph.first[1:] == graph.last[:-1]
    on_long_road = np.isin(graph.road, long)
    lows = graph.start[on_long_road & np.r_[True, ~follows_on]]
    highs = graph.end[on_long_road & np.r_[~follows_on, True]]
    cuts = np.unique(np.r_[lows, highs, found["start"], found["end"]])
    on_a_line = ~np.isin(cuts[:-1], highs)
    start = cuts[:-1][on_a_line]
    end = cuts[1:][on_a_line]
    kept = np.setdiff1d(np.arange(len(shapes)), long)
    road = np.r_[kept, graph.road[graph.edge_at((start + end) / 2)]]
    span = np.r_[np.zeros(len(kept), bool), np.isin(start, found["start"])]
    order = np.argsort(road, kind="stable")
    return np.r_[shapes[kept], graph.lines(start, end)][order], road[order], span[order]


def unmarked_bridges(graph: Graph, shapes: Array, names: Array) -> Array:
    """Return each road's bridge number, or -1, for a file that does not mark its bridges.

    Bridges are recognized from the shoreline, and from names such as Gandy Bridge.
    """
    found = crossings(graph)
    road = found["road"].to_numpy(int)
    wet = np.bincount(road, found["wet"].where(found["whole"], 0.0), len(shapes))
    named = pd.Series(without_direction(names), dtype=str).str.contains(_BRIDGE_NAME_PATTERN).to_numpy(bool)
    number = bridges_of(graph, shapes, names, (wet > 0) | named)
    enough = pd.Series(np.where(named, np.inf, wet)).groupby(number).transform("sum") >= _MIN_WATER_MILES / 2
    return np.where(enough, number, -1)


def without_direction(names: Array) -> Array:
    """Return road names in lowercase without a direction, so that I-275 N and I-275 SB match."""
    heading = r"[\s-]+([nsew]b?|(north|south|east|west)(bound)?)$"
    return pd.Series(names, dtype=str).str.casefold().str.replace(heading, "", regex=True).to_numpy(object)


def bridges_of(graph: Graph, shapes: Array, names: Array, marked: Array) -> Array:
    """Group the `marked` roads into bridges, and return each road's bridge number, or -1 if it is not marked.

    Roads belong to one bridge if they overlap, or if they have the same name and lie end to end or side by side.
    """
    number = np.full(len(shapes), -1)
    rows = np.flatnonzero(marked)
    if not len(rows):
        return number
    one, other = shapely.STRtree(shapes[rows]).query(shapes[rows], "dwithin", SIDE_BY_SIDE_DEGREES)
    name = pd.factorize(without_direction(names[rows]))[0]
    same_name = name[one] == name[other]
    edges = np.flatnonzero(marked[graph.road])
    edge, twin, _ = overlapping_edges(graph, edges, edges)
    one = np.r_[one[same_name], np.searchsorted(rows, graph.road[edge])]
    other = np.r_[other[same_name], np.searchsorted(rows, graph.road[twin])]
    links = scipy.sparse.coo_array((np.ones(len(one), bool), (one, other)), (len(rows), len(rows)))
    number[rows] = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return number
