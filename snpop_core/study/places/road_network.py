"""Build a study's road network from its roads table, and work out which roads each storm closes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.limits import over
from snpop_core.files.problems import Problem
from snpop_core.geo.roads.bridges import bridges_of, crossings, cut_at_spans, unmarked_bridges
from snpop_core.geo.roads.cleaning import COORDINATE_DECIMALS
from snpop_core.geo.roads.duplicates import overlapping_edges
from snpop_core.geo.roads.graph import Array, Graph
from snpop_core.geo.roads.snapping import OFF_NETWORK_MILES, Joins, joins
from snpop_core.memo import cached_by_content, digest
from snpop_core.study.format.versions import Tables
from snpop_core.words import first_few

BRIDGE_COLUMN = "bridge"
MAX_ROADS = 1_500_000  # docs/roads.md states the same figures
MAX_ROAD_POINTS = 5_000_000
_DIGEST_ATTRIBUTE = "digest"


def with_stored_digest(roads: pd.DataFrame) -> pd.DataFrame:
    """Store a newly read table's hash in its `attrs`, because hashing it again after every edit would be too slow."""
    roads.attrs[_DIGEST_ATTRIBUTE] = digest(roads)
    return roads


def stored_digest(roads: pd.DataFrame) -> str:
    """Return the hash that `with_stored_digest` stored on a roads table, or "" if the table is empty."""
    return str(roads.attrs[_DIGEST_ATTRIBUTE]) if len(roads) else ""


@dataclass(frozen=True, eq=False)
class Roads:
    """A roads table, with cached results that depend only on that table, such as its graph and its bridges."""

    table: pd.DataFrame

    @property
    def fingerprint(self) -> str:
        return stored_digest(self.table)

    @cached_property
    def shapes(self) -> Array:
        """Each road's Shapely line, or None if its text is not a line."""
        texts = self.table["geometry"]
        texts = texts.where(texts.str.match(r"(MULTI)?LINESTRING\b", case=False), "")
        with np.errstate(all="ignore"):
            return shapely.from_wkt(texts.to_numpy(object), on_invalid="ignore")

    @cached_property
    def unreadable(self) -> Array:
        """Whether each road lacks a valid line of longitudes and latitudes."""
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
        """Each road's length in miles."""
        return np.bincount(self.graph.road, self.graph.miles, len(self.table))

    @cached_property
    def marked(self) -> Array:
        """Whether the column `bridge` marks each road as a bridge."""
        return self.table.get(BRIDGE_COLUMN, pd.Series("", self.table.index)).str.casefold().eq("yes").to_numpy(bool)

    @cached_property
    def bridge(self) -> Array:
        """The number of the bridge that each road is part of, or -1.

        The column `bridge` decides if it marks any road. Otherwise bridges are found from the shoreline and road names.
        """
        if self.marked.any():
            return bridges_of(self.graph, self.shapes, self.names, self.marked)
        return unmarked_bridges(self.graph, self.shapes, self.names)

    @cached_property
    def edge_bridge(self) -> Array:
        """The number of the bridge that each graph edge is part of, or -1.

        This includes edges that duplicate a bridge, because a trip may cross on a highway line that is drawn over it.
        """
        number = self.bridge[self.graph.road]
        edge, twin, _ = overlapping_edges(self.graph, np.flatnonzero(number >= 0), np.flatnonzero(number < 0))
        number[twin] = number[edge]
        return number

    @cached_property
    def in_spans(self) -> pd.DataFrame:
        """The table with long lines split at water crossings, as in an import.

        The index is each piece's original row.
        """
        if self.marked.any():
            return self.table
        pieces, road, _ = cut_at_spans(self.graph, self.shapes, crossings(self.graph))
        table = self.table.iloc[road].assign(
            geometry=shapely.to_wkt(pieces, rounding_precision=COORDINATE_DECIMALS + 1)
        )
        return table.assign(id=unique_ids(table["id"].reset_index(drop=True)).to_numpy())


def unique_ids(ids: pd.Series) -> pd.Series:
    """Make ids unique by numbering the repeats: 7, 7.2, 7.3."""
    while (is_duplicate := ids.duplicated()).any():
        ids = ids.mask(is_duplicate, ids + "." + (ids.groupby(ids).cumcount() + 1).astype(str))
    return ids


@cached_by_content(2)
def _cached_roads(roads: Roads) -> Roads:
    """Return the first `Roads` that had the same content, so that studies share its cached results."""
    return roads


def roads_in(table: pd.DataFrame) -> Roads:
    """Return the cached `Roads` for a roads table."""
    return _cached_roads(Roads(table.reset_index(drop=True)))


@cached_by_content(8)
def _cached_joins(graph: Graph, places: pd.DataFrame, leaving: bool) -> Joins:
    return joins(graph, places.to_numpy(float), leaving=leaving)


def joins_of(roads: Roads, places: pd.DataFrame, table: str) -> Joins:
    """Return where each row of `places` joins the road network. `table` is "origins", "depots" or "shelters"."""
    return _cached_joins(roads.graph, places[["lon", "lat"]], table != "shelters")


def closed_states(tables: Tables) -> tuple[Array, list[tuple[int, ...]]]:
    """Return the number of each scenario's road state, and the rows of the roads that are closed in each state.

    A road state is a distinct set of closed roads. State 0 has only the closures that apply to every storm.
    """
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
    """Yield an error if the network has too many roads or too many points."""
    fix = "Keep only the main roads, or use a smaller region."
    yield from over(len(shapes), MAX_ROADS, "roads", fix, file)
    yield from over(int(shapely.get_num_coordinates(shapes).sum()), MAX_ROAD_POINTS, "points of roads", fix, file)


def off_network(tables: Tables) -> Iterator[Problem]:
    """Yield a warning for each table that has locations too far from any road to use the network."""
    if not len(tables["roads"]):
        return
    for table in ("origins", "shelters", "depots"):
        names = tables[table]["name"][joins_of(roads_in(tables["roads"]), tables[table], table).off].tolist()
        if names:
            examples = first_few(names)
            message = (
                f"These locations are off the road network, because they are over {OFF_NETWORK_MILES:g} miles "
                f"from every road: {examples}."
            )
            yield Problem(
                message,
                f"{table}.csv",
                mend="Their trips are estimated as the straight-line distance times the setting “Road miles per "
                "straight mile” (circuity).",
            )
