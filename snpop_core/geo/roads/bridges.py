"""Where roads cross water, and which of them make up one bridge."""

import numpy as np
import pandas as pd
import scipy
import shapely

from snpop_core.geo.roads.duplicates import twins
from snpop_core.geo.roads.graph import Array, Graph, ranges
from snpop_core.geo.shore import in_water

_STEP_MILES = 0.02
_LEAST_WATER_MILES = 0.08
_MOST_SAMPLES = 500_000
_APPROACH_MILES = 0.25  # assumed: less dry land than this, at an end or between two spans, belongs to the bridge
SIDE_BY_SIDE = 0.001  # degrees: carriageways lie within about 100 metres
_BRIDGE_NAME = r"\b(?:bridge|brg|brdg|causeway|cswy|viaduct)$|^puente\b"


def crossings(graph: Graph) -> pd.DataFrame:
    """The stretches over water by the bundled shoreline: `road`, measures `start` and `end`, and `wet` miles.

    One is `whole` if it takes up its line. `low` and `high` are the measures of that line's ends.
    """
    begins = np.flatnonzero(np.r_[True, graph.first[1:] != graph.last[:-1]])
    low = graph.start[begins]
    high = graph.end[np.r_[begins[1:], len(graph.first)] - 1]
    counts = np.round((high - low) / max(_STEP_MILES, graph.miles.sum() / _MOST_SAMPLES)).astype(int)
    number, line = ranges(0 * counts, counts)
    each = (high - low)[line] / counts[line]
    start = low[line] + number * each
    lon, lat = graph.at(start + each / 2).T
    wet = pd.DataFrame({"line": line, "start": start, "end": start + each, "wet": each})[in_water(lat, lon)]
    fresh = (wet["line"].diff() != 0) | (wet["start"].diff() > _APPROACH_MILES)
    found = wet.groupby(fresh.cumsum()).agg({"line": "first", "start": "min", "end": "max", "wet": "sum"})
    line = found["line"].to_numpy(int)
    found = found.assign(road=graph.road[begins[line]], low=low[line], high=high[line])
    found = found[(found["wet"] >= _LEAST_WATER_MILES) | (found["wet"] >= (found["high"] - found["low"]) / 2)]
    start = (found["start"] - _STEP_MILES).where(found["start"] - found["low"] > _APPROACH_MILES, found["low"])
    end = (found["end"] + _STEP_MILES).where(found["high"] - found["end"] > _APPROACH_MILES, found["high"])
    return found.assign(start=start, end=end, whole=(start == found["low"]) & (end == found["high"]))


def cut_at_spans(graph: Graph, shapes: Array, found: pd.DataFrame) -> tuple[Array, Array, Array]:
    """Long shapes cut at these `crossings`: all the pieces, the road of each, and which are spans that were cut out."""
    long = np.unique(found["road"][~found["whole"]]).astype(int)
    found = found[found["road"].isin(long)]
    follows_on = graph.first[1:] == graph.last[:-1]
    mine = np.isin(graph.road, long)
    lows = graph.start[mine & np.r_[True, ~follows_on]]
    highs = graph.end[mine & np.r_[~follows_on, True]]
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
    """Each road's bridge, or -1, where the file marks none: by the shoreline, and by names such as Gandy Bridge."""
    found = crossings(graph)
    road = found["road"].to_numpy(int)
    wet = np.bincount(road, found["wet"].where(found["whole"], 0.0), len(shapes))
    named = pd.Series(without_direction(names), dtype=str).str.contains(_BRIDGE_NAME).to_numpy(bool)
    number = bridges_of(graph, shapes, names, (wet > 0) | named)
    enough = pd.Series(np.where(named, np.inf, wet)).groupby(number).transform("sum") >= _LEAST_WATER_MILES / 2
    return np.where(enough, number, -1)


def without_direction(names: Array) -> Array:
    """Names as both carriageways share them: I-275 N and I-275 SB are I-275."""
    heading = r"[\s-]+([nsew]b?|(north|south|east|west)(bound)?)$"
    return pd.Series(names, dtype=str).str.casefold().str.replace(heading, "", regex=True).to_numpy(object)


def bridges_of(graph: Graph, shapes: Array, names: Array, marked: Array) -> Array:
    """Each marked road's bridge, or -1. Those of one name, end to end or side by side, are one with their twins."""
    number = np.full(len(shapes), -1)
    rows = np.flatnonzero(marked)
    if not len(rows):
        return number
    one, other = shapely.STRtree(shapes[rows]).query(shapes[rows], "dwithin", SIDE_BY_SIDE)
    name = pd.factorize(without_direction(names[rows]))[0]
    alike = name[one] == name[other]
    edges = np.flatnonzero(marked[graph.road])
    edge, twin, _ = twins(graph, edges, edges)
    one = np.r_[one[alike], np.searchsorted(rows, graph.road[edge])]
    other = np.r_[other[alike], np.searchsorted(rows, graph.road[twin])]
    links = scipy.sparse.coo_array((np.ones(len(one), bool), (one, other)), (len(rows), len(rows)))
    number[rows] = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return number
