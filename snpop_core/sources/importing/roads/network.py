"""An outside map of roads, as a study's network."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import StudyError, refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import MILES_A_DEGREE
from snpop_core.geo.outlines import only
from snpop_core.geo.roads.bridges import crossings, cut_at_spans
from snpop_core.geo.roads.cleaning import DECIMALS, NEARLY_METERS, thinned, with_ends_mended
from snpop_core.geo.roads.graph import Array, Graph, line_ends, vertex_keys
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.locations.positions import shapes_in_degrees
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.roads import one_way, open_to_cars
from snpop_core.sources.importing.roads import road_columns as read
from snpop_core.sources.readers.osm import Bounds
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.places.road_network import BRIDGE, numbered, size_errors
from snpop_core.words import counted, first_few

_MARGIN_MILES = 25  # room for a detour
_MARGIN_SHARE = 0.25
_LONGEST_USUAL_SPAN_MILES = 10
_DIRECTED_SHARE = 0.25  # with this many lines drawn once each way, the file draws each direction on its own


@dataclass(frozen=True)
class ImportedRoads(Imported):
    credit: str = ""
    lines: Array = field(default_factory=lambda: np.zeros(0, object), repr=False)
    apart: Array = field(default_factory=lambda: np.zeros(0, bool), repr=False)  # not connected to the largest piece

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Add the roads that the study lacks; with `replace`, take the place of its own and drop their closures."""
        study = study.with_settings(format=2)
        old = study.roads.head(0) if replace else study.roads
        new = self.rows[~self.rows["geometry"].isin(old["geometry"])]
        while (taken := new["id"].isin(old["id"]) | new["id"].duplicated()).any():
            new = new.assign(id=new["id"].mask(taken, new["id"] + "b"))
        roads = pd.concat([old, new], ignore_index=True) if len(old) else new
        closures = study.closures
        same = study.roads[study.roads["id"].isin(closures["road"])].merge(
            roads[roads["id"].isin(closures["road"])], on=["id", "geometry"]
        )
        credits = [*([] if replace else study.settings.road_credit.split("; ")), self.credit]
        study = study.with_tables(roads=roads, closures=closures[closures["road"].isin(same["id"])])
        return study.with_settings(road_credit="; ".join(dict.fromkeys(filter(None, credits))))


def surroundings(study: Study) -> Bounds:
    """The box in which roads are kept."""
    places = pd.concat([study.table(name)[["lon", "lat"]] for name in ("origins", "shelters", "depots")]).to_numpy(
        float
    )
    low, high = places.min(axis=0), places.max(axis=0)
    squeeze = max(np.cos(np.radians(np.abs(places[:, 1]).max())), 0.05)
    margin = np.maximum(_MARGIN_SHARE * (high - low), _MARGIN_MILES / MILES_A_DEGREE / np.array([squeeze, 1]))
    west, south, east, north = np.r_[low - margin, high + margin].tolist()
    return west, south, east, north


def _lines(pending: PendingImport, study: Study | None) -> tuple[Array, Array]:
    """The kept lines, and the row of each."""
    options = pending.options
    shapes = only(shapes_in_degrees(pending.source, options.crs, pending.notes), pending.kept)
    lines, row = shapely.get_parts(shapes, return_index=True)

    def keep(wanted: Array, reason: str, outcome: str = "filtered") -> None:
        nonlocal lines, row
        lines = lines[wanted]
        row = row[wanted]
        pending.keep_only(row, reason, outcome)

    keep(
        (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & (shapely.length(lines) > 0),
        "It has no readable line.",
        "left out",
    )
    if options.regions:
        keep(regions.touches(lines, regions.counties_in(options.regions)), "It is outside the region.")
    elif study:
        box = shapely.bounds(lines).T
        west, south, east, north = surroundings(study)
        keep((box[0] <= east) & (box[2] >= west) & (box[1] <= north) & (box[3] >= south), "It is far from the study.")
    pending.require_a_row()
    return lines, row


def _is_directed(lines: Array) -> bool:
    points, line = shapely.get_coordinates(lines, return_index=True)
    start, end = (vertex_keys(points[which]) for which in line_ends(line))
    twins = pd.MultiIndex.from_arrays([end, start]).isin(pd.MultiIndex.from_arrays([start, end])) & (start != end)
    return bool(twins.sum() >= 20 and twins.mean() >= _DIRECTED_SHARE)


def _ids(pending: PendingImport, row: Array) -> pd.Series:
    """The file's own where it has them. A road in several parts numbers them."""
    numbers = pd.Series(pending.rows.index[row]).astype(str)
    ids = pending.column("id").iloc[row].reset_index(drop=True)
    return numbered(ids.mask(ids == "", "R" + numbers))


def _spans(graph: Graph, bridge: Array, *, marks_are_exact: bool) -> pd.DataFrame:
    """Return the crossings to cut out of longer lines: all of them, or those of the lines that are marked."""
    found = crossings(graph)
    if not bridge.any():
        return found
    if marks_are_exact:
        return found.iloc[:0]
    return found[bridge[found["road"].to_numpy(int)]]


def _crossing_notes(graph: Graph, spans: pd.DataFrame, *, marked: bool) -> list[str]:
    notes = ["Ferries are not read: an island with no bridge is cut off."]
    if marked:
        return notes
    long = spans[spans["wet"] > _LONGEST_USUAL_SPAN_MILES]
    if len(long):
        middles = graph.at((long["start"] + long["end"]).to_numpy() / 2)
        places = first_few([f"({lat:.3f}, {lon:.3f})" for lon, lat in middles])
        notes.append(
            f"Taken for a bridge over {_LONGEST_USUAL_SPAN_MILES} miles long: {places}. Close any that is a ferry."
        )
    return [*notes, "It marks no bridges. The shoreline and names find those over bays, but few over rivers."]


def _connectedness(graph: Graph, roads: int, notes: list[str]) -> Array:
    notes.append(f"{counted(roads, 'road')}, {graph.miles.sum():,.0f} miles.")
    for edges, meaning in (
        (graph.stray, "No place joins such fragments."),
        (~graph.in_largest & ~graph.stray, "Places near them can reach only each other."),
    ):
        if edges.any():
            longest = np.argmax(np.where(edges, graph.miles, 0.0))
            lon, lat = graph.points[graph.first[longest]]
            pieces = counted(len(np.unique(graph.piece[edges])), "piece")
            notes.append(
                f"Not connected: {pieces}, {graph.miles[edges].sum():,.1f} miles, as at {lat:.4f}, {lon:.4f}. {meaning}"
            )
    return np.bincount(graph.road, ~graph.in_largest, roads) > 0


def import_roads(source: Source, options: ImportOptions, study: Study | None) -> ImportedRoads:
    if source.geometry is None or not (shapely.get_dimensions(source.geometry.to_numpy(object)) == 1).any():
        raise refusal("It holds no lines.", "Roads are lines: export the road layer as a map file.", source.file)
    pending = PendingImport(source, "roads", read.road_columns(source, dict(options.columns), options.ignored), options)
    publisher = read.publisher_of(source, pending.columns)
    is_osm = publisher is read.OSM
    pending.filter()
    pending.rows["name"] = read.names(pending)
    open_to_cars.keep_open_roads(pending, publisher.speeds)
    lines, row = _lines(pending, study)

    rules = one_way.directions(pending, lines, row, may_ask=not is_osm)
    if is_osm:
        rules = read.osm_directions(pending, rules)
    way = rules.to_numpy()[row]
    bridge = read.bridges(pending, publisher).to_numpy()[row]
    if "oneway" not in {*pending.columns, *options.columns} and not is_osm and _is_directed(lines):
        way = np.ones(len(lines), int)
        pending.notes.append(
            "It draws each direction as a line of its own, so all are one-way (--column oneway= undoes that)."
        )
    lines[way < 0] = shapely.reverse(lines[way < 0])
    if not is_osm:  # whose junctions are exact
        lines, mended = with_ends_mended(lines, bridge | read.tunnels(pending).to_numpy()[row])
        if mended:
            pending.notes.append(f"Joined {counted(mended, 'loose end')} to a road within {NEARLY_METERS} meters.")
    lines = thinned(lines)
    graph = Graph.of("", lines, way != 0)
    spans = _spans(graph, bridge, marks_are_exact=is_osm and "osmid" not in source.cells)  # OSMnx merges ways
    about_water = _crossing_notes(graph, spans, marked=bool(bridge.any()))
    lines, whole, span = cut_at_spans(graph, lines, spans)
    uncut = np.bincount(whole)[whole] == 1
    row = row[whole]
    way = way[whole]
    bridge = bridge[whole] & (span | uncut)
    if span.any():
        graph = Graph.of("", lines, way != 0)
        pending.notes.append(f"Cut {counted(int(span.sum()), 'span')} over water out of longer lines, to close alone.")
    if problems := list(size_errors(lines, source.file)):
        raise StudyError(problems)
    rows = pd.DataFrame(
        {
            "id": _ids(pending, row),
            "geometry": shapely.to_wkt(lines, rounding_precision=DECIMALS),
            "name": pending.rows["name"].to_numpy()[row],
            "oneway": np.where(way != 0, "yes", "no"),
            "mph": read.speeds(pending).fillna(read.usual_speeds(pending, publisher)).to_numpy()[row],
            **({BRIDGE: np.where(bridge, "yes", "")} if bridge.any() else {}),
        }
    )
    apart = _connectedness(graph, len(lines), pending.notes)
    pending.notes += about_water
    is_apart = pd.Series(np.bincount(row, apart, len(source.cells)) > 0, source.cells.index)
    pending.remark(is_apart, "It is not connected to the rest.")
    if not way.any():
        pending.notes.append(
            "No one-way rule was found, so every road runs both ways (--column oneway= names a column)."
        )
    return ImportedRoads.of(pending, rows, credit=publisher.credit, lines=lines, apart=apart)
