"""Import a map of roads as a study's road network."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import StudyError, refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import MILES_PER_DEGREE
from snpop_core.geo.outlines import shapes_where
from snpop_core.geo.roads.bridges import crossings, cut_at_spans
from snpop_core.geo.roads.cleaning import COORDINATE_DECIMALS, MAX_GAP_METERS, thinned, with_loose_ends_joined
from snpop_core.geo.roads.graph import Array, Graph, line_ends, vertex_keys
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.locations.positions import shapes_in_degrees
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.roads import one_way, open_to_cars, road_columns
from snpop_core.sources.readers.osm import Bounds
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.places.road_network import BRIDGE_COLUMN, size_errors, unique_ids
from snpop_core.words import counted, first_few

_MARGIN_MILES = 25  # roads are kept at least this far beyond the study's sites, to allow for detours
_MARGIN_SHARE = 0.25  # or this share of the study's width and height, if that is more
_LONGEST_USUAL_SPAN_MILES = 10
_DIRECTED_SHARE = 0.25  # if this share of lines has a reversed twin, each direction is drawn separately


@dataclass(frozen=True)
class ImportedRoads(Imported):
    """An imported road network. `credit` names its publisher, and `lines` has each row's geometry."""

    credit: str = ""
    lines: Array = field(default_factory=lambda: np.zeros(0, object), repr=False)
    apart: Array = field(default_factory=lambda: np.zeros(0, bool), repr=False)  # true if cut off from the main network

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Return the study with the roads that it lacks added.

        With `replace`, the study's old roads are removed, along with the closures of any road that is not imported
        again.
        """
        study = study.with_settings(format=2)
        old = study.roads.head(0) if replace else study.roads
        new = self.rows[~self.rows["geometry"].isin(old["geometry"])]
        while (is_duplicate := new["id"].isin(old["id"]) | new["id"].duplicated()).any():
            new = new.assign(id=new["id"].mask(is_duplicate, new["id"] + "b"))
        roads = pd.concat([old, new], ignore_index=True) if len(old) else new
        closures = study.closures
        unchanged = study.roads[study.roads["id"].isin(closures["road"])].merge(
            roads[roads["id"].isin(closures["road"])], on=["id", "geometry"]
        )
        credits = [*([] if replace else study.settings.road_credit.split("; ")), self.credit]
        study = study.with_tables(roads=roads, closures=closures[closures["road"].isin(unchanged["id"])])
        return study.with_settings(road_credit="; ".join(dict.fromkeys(filter(None, credits))))


def surroundings(study: Study) -> Bounds:
    """Return the bounding box in which roads are kept: all of the study's sites, with a margin for detours."""
    places = pd.concat([study.table(name)[["lon", "lat"]] for name in ("origins", "shelters", "depots")]).to_numpy(
        float
    )
    low, high = places.min(axis=0), places.max(axis=0)
    longitude_scale = max(np.cos(np.radians(np.abs(places[:, 1]).max())), 0.05)
    margin = np.maximum(_MARGIN_SHARE * (high - low), _MARGIN_MILES / MILES_PER_DEGREE / np.array([longitude_scale, 1]))
    west, south, east, north = np.r_[low - margin, high + margin].tolist()
    return west, south, east, north


def _lines(pending: PendingImport, study: Study | None) -> tuple[Array, Array]:
    """Return the lines in or near the study, and the position of the file's row that each line comes from.

    The rows that give no such line are dropped from the import.
    """
    options = pending.options
    shapes = shapes_where(shapes_in_degrees(pending.source, options.crs, pending.notes), pending.is_kept)
    lines, row = shapely.get_parts(shapes, return_index=True)

    def keep(wanted: Array, reason: str, outcome: str = "filtered") -> None:
        nonlocal lines, row
        lines = lines[wanted]
        row = row[wanted]
        pending.keep_only(row, reason, outcome)

    keep(
        (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING) & (shapely.length(lines) > 0),
        "The row has no readable line.",
        "left out",
    )
    if options.regions:
        keep(regions.touches(lines, regions.counties_in(options.regions)), "The road is outside the region.")
    elif study:
        box = shapely.bounds(lines).T
        west, south, east, north = surroundings(study)
        keep(
            (box[0] <= east) & (box[2] >= west) & (box[1] <= north) & (box[3] >= south),
            "The road is far from the study's region.",
        )
    pending.require_a_row()
    return lines, row


def _is_directed(lines: Array) -> bool:
    """Return whether the file draws each direction of a two-way road as a separate line."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    start, end = (vertex_keys(points[which]) for which in line_ends(line))
    twins = pd.MultiIndex.from_arrays([end, start]).isin(pd.MultiIndex.from_arrays([start, end])) & (start != end)
    return bool(twins.sum() >= 20 and twins.mean() >= _DIRECTED_SHARE)


def _ids(pending: PendingImport, row: Array) -> pd.Series:
    """Return an id for each line: the file's id, or else one made from the row number. Parts of a road are numbered."""
    numbers = pd.Series(pending.rows.index[row]).astype(str)
    ids = pending.column("id").iloc[row].reset_index(drop=True)
    return unique_ids(ids.mask(ids == "", "R" + numbers))


def _spans(graph: Graph, bridge: Array, *, marks_are_exact: bool) -> pd.DataFrame:
    """Return the water crossings to split out of longer lines. If the file marks bridges, only those count."""
    found = crossings(graph)
    if not bridge.any():
        return found
    if marks_are_exact:
        return found.iloc[:0]
    return found[bridge[found["road"].to_numpy(int)]]


def _crossing_notes(graph: Graph, spans: pd.DataFrame, *, marked: bool) -> list[str]:
    """Return the notes on ferries and, if the file marks no bridges, on the bridges that were inferred."""
    notes = ["Ferries are not imported, so an island with no bridge is cut off."]
    if marked:
        return notes
    long = spans[spans["wet"] > _LONGEST_USUAL_SPAN_MILES]
    if len(long):
        middles = graph.at((long["start"] + long["end"]).to_numpy() / 2)
        places = first_few([f"({lat:.3f}, {lon:.3f})" for lon, lat in middles])
        notes.append(
            f"These water crossings are over {_LONGEST_USUAL_SPAN_MILES} miles long and were treated as bridges: "
            f"{places}. If one is a ferry route, close it."
        )
    return [
        *notes,
        "The file does not mark bridges. snpop uses the shoreline and road names to find bridges over bays, but "
        "it finds few over rivers.",
    ]


def _report_disconnected(graph: Graph, roads: int, notes: list[str]) -> Array:
    """Add notes on the network's size and its disconnected pieces. Return which roads are off the largest piece."""
    notes.append(f"The network has {counted(roads, 'road')}, totaling {graph.miles.sum():,.0f} miles.")
    for edges, meaning in (
        (graph.stray, "These fragments are too small to be used for any trip."),
        (~graph.in_largest & ~graph.stray, "Areas and shelters on such a piece can reach only each other."),
    ):
        if edges.any():
            longest = np.argmax(np.where(edges, graph.miles, 0.0))
            lon, lat = graph.points[graph.first[longest]]
            pieces = counted(len(np.unique(graph.piece[edges])), "piece")
            notes.append(
                f"Not connected to the main network: {pieces} of road, totaling {graph.miles[edges].sum():,.1f} "
                f"miles, for example at {lat:.4f}, {lon:.4f}. {meaning}"
            )
    return np.bincount(graph.road, ~graph.in_largest, roads) > 0


def import_roads(source: Source, options: ImportOptions, study: Study | None) -> ImportedRoads:
    """Read a map layer of roads. Keep those open to cars, and find their directions, bridges and speeds."""
    if source.geometry is None or not (shapely.get_dimensions(source.geometry.to_numpy(object)) == 1).any():
        raise refusal(
            "The file contains no lines.", "Export the road layer as a map file, such as a shapefile.", source.file
        )
    columns = road_columns.road_columns(source, dict(options.columns), options.ignored)
    pending = PendingImport(source, "roads", columns, options)
    publisher = road_columns.publisher_of(source, pending.columns)
    is_osm = publisher is road_columns.OSM
    pending.apply_filters()
    pending.rows["name"] = road_columns.names(pending)
    open_to_cars.keep_open_roads(pending, publisher.speeds)
    lines, row = _lines(pending, study)

    rules = one_way.directions(pending, lines, row, may_ask=not is_osm)
    if is_osm:
        rules = road_columns.osm_directions(pending, rules)
    way = rules.to_numpy()[row]
    bridge = road_columns.bridges(pending, publisher).to_numpy()[row]
    if "oneway" not in {*pending.columns, *options.columns} and not is_osm and _is_directed(lines):
        way = np.ones(len(lines), int)
        pending.notes.append(
            "The file draws each direction as a separate line, so every line is treated as "
            "one-way (--column oneway= undoes that)."
        )
    lines[way < 0] = shapely.reverse(lines[way < 0])
    if not is_osm:  # OpenStreetMap's junctions are already exact
        lines, joined_ends = with_loose_ends_joined(lines, bridge | road_columns.tunnels(pending).to_numpy()[row])
        if joined_ends:
            pending.notes.append(
                f"The import joined {counted(joined_ends, 'loose end')} to a road within {MAX_GAP_METERS} meters."
            )
    lines = thinned(lines)
    graph = Graph.of("", lines, way != 0)
    spans = _spans(graph, bridge, marks_are_exact=is_osm and "osmid" not in source.cells)  # OSMnx merges ways
    crossing_notes = _crossing_notes(graph, spans, marked=bool(bridge.any()))
    lines, original_line, span = cut_at_spans(graph, lines, spans)
    uncut = np.bincount(original_line)[original_line] == 1
    row = row[original_line]
    way = way[original_line]
    bridge = bridge[original_line] & (span | uncut)
    if span.any():
        graph = Graph.of("", lines, way != 0)
        pending.notes.append(
            f"The import split {counted(int(span.sum()), 'span')} over water out of longer roads, so that a "
            "bridge can be closed by itself."
        )
    if problems := list(size_errors(lines, source.file)):
        raise StudyError(problems)
    rows = pd.DataFrame(
        {
            "id": _ids(pending, row),
            "geometry": shapely.to_wkt(lines, rounding_precision=COORDINATE_DECIMALS),
            "name": pending.rows["name"].to_numpy()[row],
            "oneway": np.where(way != 0, "yes", "no"),
            "mph": road_columns.speeds(pending).fillna(road_columns.usual_speeds(pending, publisher)).to_numpy()[row],
            **({BRIDGE_COLUMN: np.where(bridge, "yes", "")} if bridge.any() else {}),
        }
    )
    apart = _report_disconnected(graph, len(lines), pending.notes)
    pending.notes += crossing_notes
    is_apart = pd.Series(np.bincount(row, apart, len(source.cells)) > 0, source.cells.index)
    pending.remark(is_apart, "The road is not connected to the main network.")
    if not way.any():
        pending.notes.append(
            "No one-way rule was found, so every road runs both ways (--column oneway= names a column)."
        )
    return ImportedRoads.of(pending, rows, credit=publisher.credit, lines=lines, apart=apart)
