"""A study's road network, and its closures."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.limits import over
from snpop_core.files.problems import Problem
from snpop_core.geo.roads.bridges import bridges_of, crossings, cut_at_spans, unmarked_bridges
from snpop_core.geo.roads.cleaning import DECIMALS
from snpop_core.geo.roads.duplicates import twins
from snpop_core.geo.roads.graph import Array, Graph
from snpop_core.geo.roads.snapping import OFF_NETWORK_MILES, Joins, joins
from snpop_core.memo import digest, remembered
from snpop_core.study.format.versions import Tables
from snpop_core.words import first_few

BRIDGE = "bridge"
MOST_ROADS = 1_500_000  # docs/roads.md states the same figures
MOST_POINTS = 5_000_000
_DIGEST = "digest"


def stamped(roads: pd.DataFrame) -> pd.DataFrame:
    """A newly read table with its hash, which is too slow to take again after every edit to the study."""
    roads.attrs[_DIGEST] = digest(roads)
    return roads


def stamp_of(roads: pd.DataFrame) -> str:
    return str(roads.attrs[_DIGEST]) if len(roads) else ""


@dataclass(frozen=True, eq=False)
class Roads:
    """What follows from the table alone, worked out once."""

    table: pd.DataFrame

    @property
    def fingerprint(self) -> str:
        return stamp_of(self.table)

    @cached_property
    def shapes(self) -> Array:
        """None where the text is no line."""
        texts = self.table["geometry"]
        texts = texts.where(texts.str.match(r"(MULTI)?LINESTRING\b", case=False), "")
        with np.errstate(all="ignore"):
            return shapely.from_wkt(texts.to_numpy(object), on_invalid="ignore")

    @cached_property
    def unreadable(self) -> Array:
        on_the_globe = (np.abs(shapely.bounds(self.shapes)) <= [180, 90, 180, 90]).all(axis=1)
        has_a_length = np.isfinite(shapely.length(self.shapes))
        return ~(on_the_globe & has_a_length)

    @cached_property
    def graph(self) -> Graph:
        return Graph.of(self.fingerprint, self.shapes, (self.table["oneway"] == "yes").to_numpy(bool))

    @cached_property
    def ids(self) -> pd.Index:
        return pd.Index(self.table["id"])

    @cached_property
    def names(self) -> Array:
        return self.table["name"].to_numpy(object)

    @cached_property
    def miles(self) -> Array:
        return np.bincount(self.graph.road, self.graph.miles, len(self.table))

    @cached_property
    def marked(self) -> Array:
        return self.table.get(BRIDGE, pd.Series("", self.table.index)).str.casefold().eq("yes").to_numpy(bool)

    @cached_property
    def bridge(self) -> Array:
        """Each road's bridge, or -1: by the column `bridge` where it marks any, and else by shoreline and name."""
        if self.marked.any():
            return bridges_of(self.graph, self.shapes, self.names, self.marked)
        return unmarked_bridges(self.graph, self.shapes, self.names)

    @cached_property
    def edge_bridge(self) -> Array:
        """Each edge's bridge, or -1. A trip may cross a bridge on the line of a highway that is drawn over it."""
        number = self.bridge[self.graph.road]
        edge, twin, _ = twins(self.graph, np.flatnonzero(number >= 0), np.flatnonzero(number < 0))
        number[twin] = number[edge]
        return number

    @cached_property
    def in_spans(self) -> pd.DataFrame:
        """The table with long lines cut at the water, as an import does, and indexed by the row that each was."""
        if self.marked.any():
            return self.table
        pieces, road, _ = cut_at_spans(self.graph, self.shapes, crossings(self.graph))
        table = self.table.iloc[road].assign(geometry=shapely.to_wkt(pieces, rounding_precision=DECIMALS + 1))
        return table.assign(id=numbered(table["id"].reset_index(drop=True)).to_numpy())


def numbered(ids: pd.Series) -> pd.Series:
    """With repeats told apart: 7, 7.2, 7.3."""
    while (again := ids.duplicated()).any():
        ids = ids.mask(again, ids + "." + (ids.groupby(ids).cumcount() + 1).astype(str))
    return ids


@remembered(2)
def _shared(roads: Roads) -> Roads:
    return roads


def roads_in(table: pd.DataFrame) -> Roads:
    return _shared(Roads(table.reset_index(drop=True)))


@remembered(8)
def _joins(graph: Graph, places: pd.DataFrame, leaving: bool) -> Joins:
    return joins(graph, places.to_numpy(float), leaving=leaving)


def joins_of(roads: Roads, places: pd.DataFrame, table: str) -> Joins:
    """Of the rows of origins, depots or shelters."""
    return _joins(roads.graph, places[["lon", "lat"]], table != "shelters")


def closed_states(tables: Tables) -> tuple[Array, list[tuple[int, ...]]]:
    """Each scenario's state of the roads, and the roads closed in each. The first is a storm with none of its own."""
    closures = tables["closures"]
    storms = tables["scenarios"]["id"]
    if closures.empty:
        return np.zeros(len(storms), np.intp), [()]
    closed = (
        pd.Series(roads_in(tables["roads"]).ids.get_indexer(closures["road"]))
        .groupby(closures["scenario"].to_numpy())
        .agg(set)
    )
    always = closed.get("", set())
    numbers = {tuple(sorted(always)): 0}
    state = [numbers.setdefault(tuple(sorted(always | closed.get(storm, set()))), len(numbers)) for storm in storms]
    return np.array(state, np.intp), list(numbers)


def size_errors(shapes: Array, file: str) -> Iterator[Problem]:
    mend = "Keep the main roads, or a smaller region."
    yield from over(len(shapes), MOST_ROADS, "roads", mend, file)
    yield from over(int(shapely.get_num_coordinates(shapes).sum()), MOST_POINTS, "points of roads", mend, file)


def off_network(tables: Tables) -> Iterator[Problem]:
    if not len(tables["roads"]):
        return
    for table in ("origins", "shelters", "depots"):
        names = tables[table]["name"][joins_of(roads_in(tables["roads"]), tables[table], table).off].tolist()
        if names:
            some = first_few(names)
            message = f"Over {OFF_NETWORK_MILES:g} miles from every road, and so off the network: {some}."
            yield Problem(message, f"{table}.csv", mend="Their trips are straight lines times circuity.")
