"""Write a KMZ file for Google Earth. Elements are written in the order that the KML 2.2 schema requires."""

import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from lxml import etree
from lxml.builder import ElementMaker

from snpop_core.analysis.flows.selection import flows_of
from snpop_core.analysis.supplies import purchase_list
from snpop_core.export.icons import legend_png, png, symbol_picture
from snpop_core.export.report import Report
from snpop_core.files.archives import zipped
from snpop_core.present.headline import storm_headline
from snpop_core.present.maps.areas import storm_tracks
from snpop_core.present.maps.flowlines import evacuee_lines, supply_lines
from snpop_core.present.maps.layers import Bounds, MapView, Row, longer_side
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.roads import road_groups
from snpop_core.present.maps.style import INK, SYMBOLS, Symbol
from snpop_core.present.shelter_kinds import kind_label, kind_plural
from snpop_core.present.story import STEP_SECONDS, Step, story
from snpop_core.words import counted

MAX_FLOW_LINES = 30_000  # over all storms together
MAX_STORMS = 300  # only this many storms get a folder of flows
_KML_NAMESPACE = "http://www.opengis.net/kml/2.2"
_FOLDER_TITLES = {
    "new": "New shelters", "existing": "Existing shelters", "temporary": "Temporary shelters", "depots": "Depots",
    "origins": "Evacuation areas", "candidate": "Candidate sites not chosen", "out": "Excluded or replaced",
}  # fmt: skip
_CURRENT_KINDS = ("existing", "temporary")  # the kinds of shelter that exist today
_LINE_WIDTHS = range(2, 13)  # the line widths, in pixels, that have a style
_STORY_SYMBOLS = ("landfall", "unsheltered")  # the symbols that only the story draws
_GX_NAMESPACE = "http://www.google.com/kml/ext/2.2"  # Google's extensions to KML, such as tours
# `K.Name(...)` makes the KML element <Name>, and `GX.Name(...)` makes <gx:Name>.
K = ElementMaker(namespace=_KML_NAMESPACE, nsmap={None: _KML_NAMESPACE, "gx": _GX_NAMESPACE})
GX = ElementMaker(namespace=_GX_NAMESPACE, nsmap={"gx": _GX_NAMESPACE})


def _xml_text(text: str) -> str:
    """Replace the control characters that XML cannot hold with spaces."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", text)


def _balloon(title: str, lines: Iterable[str]) -> Any:
    """Return a pop-up balloon's text. It is escaped as HTML, and so is `$`, because Google Earth expands `$[name]`."""
    parts = [html.escape(_xml_text(line)).replace("$", "&#36;").replace("\n", "<br/>") for line in (title, *lines)]
    return K.description(f"<b>{parts[0]}</b><br/>{'<br/>'.join(parts[1:])}")


def _color(color: str, opacity: str = "ff") -> Any:
    """Convert a #rrggbb color to KML's order, which is opacity, blue, green, red."""
    return K.color(opacity + color[5:7] + color[3:5] + color[1:3])


def _wrapped_longitude(lon: float) -> float:
    """Bring a longitude into the range from -180 to 180."""
    return lon if abs(lon) <= 180 else lon - math.copysign(360, lon)


def _coordinates(points: Iterable[Sequence[float]]) -> Any:
    points = ([_wrapped_longitude(point[0]), *point[1:]] for point in points)
    return K.coordinates(
        " ".join(",".join(f"{value:.5f}".rstrip("0").rstrip(".") for value in point) for point in points)
    )


def _styles() -> list[Any]:
    """Return the shared styles that the folders and placemarks refer to by id."""

    def style(id: str, *parts: Any) -> Any:
        return K.Style(*parts, K.BalloonStyle(K.text("$[description]")), id=id)

    styles = [
        style(
            role,
            K.IconStyle(K.scale("1.1" if role == "new" else "0.6"), K.Icon(K.href(f"icons/{role}.png"))),
            K.LabelStyle(K.scale("0.9" if role == "new" else "0")),
            K.LineStyle(_color(SYMBOLS[role].fill)),
            K.PolyStyle(_color(SYMBOLS[role].fill, "e6")),
        )
        for role in (*_FOLDER_TITLES, *_STORY_SYMBOLS)
    ]
    for kind in ("evacuees", "supplies"):
        styles += [
            style(f"{kind}{width}", K.LineStyle(_color(SYMBOLS[kind].fill, "cc"), K.width(str(width))))
            for width in _LINE_WIDTHS
        ]
    one_at_a_time = K.Style(
        K.BalloonStyle(K.text("$[description]")), K.ListStyle(K.listItemType("radioFolder")), id="storms"
    )
    return [
        *styles,
        style("track", K.LineStyle(_color(INK), K.width("3"))),
        style("plain"),
        one_at_a_time,
        style("closed", K.LineStyle(_color("#b00020"), K.width("5"))),
        style("road", K.LineStyle(_color("#9aa7b3"), K.width("1"))),
    ]


def _extended_data(data: Mapping[str, Any]) -> Any:
    """Return the values that GIS programs read as a feature's attributes. Missing values are left out."""
    known = {name: value for name, value in data.items() if not pd.isna(value)}
    return K.ExtendedData(*(K.Data(K.value(_xml_text(str(value))), name=name) for name, value in known.items()))


def _feature(
    tag: str,
    title: str,
    lines: Iterable[str],
    style: str,
    *content: Any,
    shown: bool = True,
    data: Mapping[str, object] | None = None,
    **attributes: str,
) -> Any:
    """Return a Placemark or a Folder (the `tag`), with a name, a balloon of `lines`, a style and its content."""
    head = (
        K.name(_xml_text(title)),
        K.visibility(str(int(shown))),
        K.Snippet(maxLines="0"),
        _balloon(title, lines),
        K.styleUrl(f"#{style}"),
    )
    return K(tag, *head, *([_extended_data(data)] if data else []), *content, **attributes)


def _column(row: Row, span: float, tallest: float) -> Any:
    """Return a 3D column whose height shows a new shelter's spaces, with the shelter's icon on top.

    `span` is the length of the study's longer side in meters, and `tallest` is the largest shelter's spaces.
    """
    lon, lat = row["position"]
    radius = span / 110 / 111_000
    top = span / 9 * row["height"] / tallest
    turns = np.linspace(0, 2 * math.pi, 13)
    ring = [
        (lon + radius * math.cos(turn) / max(math.cos(math.radians(lat)), 0.05), lat + radius * math.sin(turn), top)
        for turn in turns
    ]
    above = "relativeToGround"
    prism = K.Polygon(
        K.extrude("1"), K.altitudeMode(above), K.outerBoundaryIs(K.LinearRing(_coordinates([*ring[:-1], ring[0]])))
    )
    return K.MultiGeometry(K.Point(K.altitudeMode(above), _coordinates([(lon, lat, top)])), prism)


def _sites(report: Report) -> tuple[list[Any], Any]:
    """Return a folder for each kind of site, and the camera position that shows them all."""
    view = plan_map(report.study, report.solution.plan)
    stock = purchase_list(report.solution)
    span = _span(view.bounds)
    tallest = max((row["height"] for row in view.rows("new")), default=0) or 1
    folders = []
    titles = _FOLDER_TITLES | {kind: kind_plural(report.study, kind) for kind in _CURRENT_KINDS}
    for role, title in titles.items():
        placemarks = []
        for row in view.rows(role):
            lines = list(row["lines"])
            data = {"id": row["id"]}
            shape = K.Point(_coordinates([row["position"]]))
            if role == "new":
                site_stock = stock[stock["site"] == row["id"]]
                lines += [f"{item.resource_name}: {item.amount:,} kept on site" for item in site_stock.itertuples()]
                data = data | {"capacity": row["height"]}
                shape = _column(row, span, tallest)
            placemarks.append(_feature("Placemark", row["title"], lines, role, shape, data=data))
        if placemarks:
            folders.append(_feature("Folder", title, [], "plain", *placemarks, id=f"sites-{role}"))
    if roads := [_line(row, "road") for row in view.rows("roads")]:
        folders.append(_feature("Folder", "Roads", [view.credits], "plain", *roads, shown=False))
    return folders, _look_at(view.bounds)


def _span(bounds: Bounds) -> float:
    """Return the length of the bounds' longer side, roughly, in meters."""
    return max(longer_side(bounds), 0.02) * 100_000


def _look_at(bounds: Bounds) -> Any:
    """Return a tilted camera position that shows these bounds."""
    west, south, east, north = bounds
    center = K.longitude(str(_wrapped_longitude((west + east) / 2))), K.latitude(str((south + north) / 2))
    return K.LookAt(*center, K.altitude("0"), K.heading("0"), K.tilt("40"), K.range(str(round(1.3 * _span(bounds)))))


def _line(row: Row, style: str, data: Mapping[str, object] | None = None, *, shown: bool = False) -> Any:
    shape = K.LineString(K.tessellate("1"), _coordinates(row["path"]))
    return _feature("Placemark", row["title"], row["lines"], style, shape, shown=shown, data=data)


def _flow(row: Row, kind: str, data: Mapping[str, object] | None = None, *, shown: bool = False) -> Any:
    """Draw a flow with only the points that its shape needs, since flows are most of the file."""
    path = shapely.LineString(row["path"])
    points = shapely.get_coordinates(path.simplify(path.length / 150)).round(4)
    return _line(row | {"path": points}, f"{kind}{min(round(row['width']), _LINE_WIDTHS[-1])}", data, shown=shown)


def _step_folder(step: Step, view: MapView, id: str) -> Any:
    """Return the folder for one step of the story: its caption, and the flows, tracks and marks on its map."""
    west, _, east, north = view.bounds
    lines = [step.sentence, *(f"{figure.label}: {figure.value}" for figure in step.figures)]
    lines += [" | ".join(filter(None, row)) for row in step.table]
    spot = K.Point(_coordinates([((west + east) / 2, north)]))
    parts = [_feature("Placemark", step.title, filter(None, [*lines, *step.notes]), "plain", spot, id=f"{id}-caption")]
    for group in view.groups:
        for row in group.rows:
            if "volume" in row:
                parts.append(_flow(row, "supplies" if group.id == "supplies" else "evacuees", shown=True))
            elif group.id == "track":
                parts.append(_line(row, "track", shown=True))
            elif group.id in _STORY_SYMBOLS:
                point = K.Point(_coordinates([row["position"]]))
                parts.append(_feature("Placemark", row["title"], row["lines"], group.id, point))
    return _feature("Folder", step.title, [step.sentence], "plain", *parts, shown=False, id=id)


def _story(report: Report) -> list[Any]:
    """Return the tour, and the folder that holds the steps that the tour shows one at a time."""
    folders = []
    playlist = []

    def switch(id: str, is_on: bool, shows_plan: bool) -> Any:
        changes = [
            K.Folder(K.visibility(str(int(is_on))), targetId=id),
            K.Placemark(GX.balloonVisibility(str(int(is_on))), targetId=f"{id}-caption"),
        ]
        if report.plan.ids:
            changes.append(K.Folder(K.visibility(str(int(shows_plan))), targetId="sites-new"))
        return GX.AnimatedUpdate(K.Update(K.targetHref(""), K.Change(*changes)))

    for number, step in enumerate(story(report.solution, report.cancel), 1):
        report.check()
        id = f"step-{number}"
        view = step.map()
        folders.append(_step_folder(step, view, id))
        playlist += [
            GX.FlyTo(GX.duration("3"), _look_at(view.bounds)),
            switch(id, True, step.shows_plan),
            GX.Wait(GX.duration(str(STEP_SECONDS))),
            switch(id, False, step.shows_plan),
        ]
    tour = GX.Tour(K.name("Play the story"), GX.Playlist(*playlist))
    return [tour, _feature("Folder", "Steps of the story", [], "plain", *folders)]


def _storms(report: Report) -> tuple[Any, list[str]]:
    """Return the folder of storms with their flows, and notes on anything that was bundled or left out."""
    solution = report.solution
    results = report.solution.scenario_results().set_index("scenario")
    included, omissions = report.storms_within(pd.Series(1, results.index), MAX_STORMS)
    folders = []
    bundled = 0
    for storm in included:
        report.check()
        most = 2 * MAX_FLOW_LINES // (3 * len(included))
        flows = flows_of(solution, storm)
        drawn = {"evacuees": evacuee_lines(solution, flows, most), "supplies": supply_lines(solution, flows, most)}
        parts = [_line(row, "track") for row in storm_tracks(report.study.scenarios.query("id == @storm")).rows]
        parts += [_line(row, "closed") for group in road_groups(report.study, storm)[:1] for row in group.rows]
        for kind, lines in drawn.items():
            placemarks = [_flow(row, kind, {kind: row["volume"]}) for row in lines.rows]
            parts.append(_feature("Folder", SYMBOLS[kind].label, lines.notes, "plain", *placemarks, shown=False))
        if any(lines.notes for lines in drawn.values()):
            bundled += 1
        sentence, figures = storm_headline(solution, storm)
        data = {"id": storm, **results.loc[storm, ["probability", "cost", "evacuees", "unsheltered"]]}
        about = [sentence, *(f"{figure.label}: {figure.value}" for figure in figures)]
        folders.append(_feature("Folder", results.at[storm, "name"], about, "plain", *parts, shown=False, data=data))
    if bundled:
        omissions.append(f"In {counted(bundled, 'storm')}, small flows are bundled with nearby flows.")
    return _feature(
        "Folder", "Storms", ["Select a storm to see its flows."], "storms", *folders, shown=False
    ), omissions


def _legend(report: Report) -> list[Symbol]:
    symbols = SYMBOLS | {kind: replace(SYMBOLS[kind], label=kind_label(report.study, kind)) for kind in _CURRENT_KINDS}
    return [symbols[role] for role in (*_FOLDER_TITLES, *_STORY_SYMBOLS, "evacuees", "supplies")]


def kmz_bytes(report: Report) -> bytes:
    """Return the KMZ file: a zip of the KML document and its icons."""
    sites, camera = _sites(report)
    storms, omissions = _storms(report)
    corner = {"x": "0", "y": "0", "xunits": "fraction", "yunits": "fraction"}
    legend = K.ScreenOverlay(
        K.name("Legend"),
        K.Icon(K.href("icons/legend.png")),
        K.overlayXY(**corner),
        K.screenXY(**corner | {"x": "0.01", "y": "0.08"}),
    )
    totals = {name: getattr(report.solution, name) for name in ("objective", "lower_bound", "gap")}
    about = _balloon(report.study.name, [f"{label}: {text}" for label, text in report.facts(omissions)[1:]])
    document = K.Document(
        K.name(_xml_text(report.study.name)),
        K.open("1"),
        about,
        camera,
        K.styleUrl("#plain"),
        *_styles(),
        _extended_data(totals),
        legend,
        *_story(report),
        *sites,
        storms,
    )
    files = {"doc.kml": etree.tostring(K.kml(document), xml_declaration=True, encoding="UTF-8")}
    files |= {
        f"icons/{role}.png": png(symbol_picture(SYMBOLS[role].key(), 64)) for role in (*_FOLDER_TITLES, *_STORY_SYMBOLS)
    }
    return zipped(files | {"icons/legend.png": legend_png(_legend(report))})
