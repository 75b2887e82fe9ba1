"""Read the placemarks in a KML file. Links to other files are never followed."""

import html
import re
from typing import Any

import shapely
from lxml import etree

from snpop_core.files.encoding import decode
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.xlsx import refuse_doctype
from snpop_core.geo.polygons import area_of, polygon_of
from snpop_core.sources.readers.source import Source, from_features

FOLDER_COLUMN = "KML folder"
_HTML_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]*)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)


def _points(element: Any) -> list[tuple[float, float]]:
    text = re.sub(r" ?, ?", ",", " ".join((element.findtext(".//{*}coordinates") or "").split()))
    return [(float(lon), float(lat)) for lon, lat, *_ in (point.split(",") for point in text.split())]


def _polygon(polygon: Any) -> Any:
    outline = polygon.find("{*}outerBoundaryIs")
    holes = polygon.iterfind("{*}innerBoundaryIs/{*}LinearRing")
    return polygon_of([_points(polygon if outline is None else outline), *map(_points, holes)])


def _geometry(placemark: Any) -> Any:
    """Return a placemark's polygons, lines or points as one shape, or None if they are missing or malformed."""
    try:
        polygons = [_polygon(polygon) for polygon in placemark.iterfind(".//{*}Polygon")]
        if not polygons and placemark.find(".//{*}Point") is None and (lines := placemark.findall(".//{*}LineString")):
            return shapely.MultiLineString([_points(line) for line in lines])
        if polygons:
            return area_of(polygons)
        points = _points(placemark)
        return shapely.MultiPoint(points) if points else None
    except (ValueError, shapely.errors.ShapelyError):
        return None


def _properties(placemark: Any) -> dict[str, str]:
    """Return a placemark's attributes: its extended data, or else the table that ArcGIS puts in its description."""
    fields = {data.get("name", ""): data.findtext("{*}value") or "" for data in placemark.iterfind(".//{*}Data")}
    fields |= {data.get("name", ""): data.text or "" for data in placemark.iterfind(".//{*}SimpleData")}
    description = placemark.findtext("{*}description") or ""
    fields = fields or {
        html.unescape(name): html.unescape(value) for name, value in _HTML_TABLE_ROW.findall(description)
    }
    if ":" in description and not _HTML_TABLE_ROW.search(description):
        fields.setdefault("description", description)
    address = placemark.findtext("{*}address")
    if address and not any(header.casefold() == "address" for header in fields):
        fields["address"] = address
    name = placemark.findtext("{*}name")
    return ({"name": name} if name else {}) | (fields or {"description": description})


def read_kml(data: bytes, file: str, encoding: str | None = None, layer: str | None = None) -> Source:
    """Read a KML file into one row per placemark. `layer` names a folder to read instead of the whole file."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", data, re.IGNORECASE)
    text, warnings = decode(data, file, encoding or (declared[1].decode() if declared else None))
    refuse_doctype(data := text.lstrip().encode(errors="replace"), file)
    try:
        root = etree.fromstring(
            data, etree.XMLParser(encoding="utf-8", resolve_entities=False, no_network=True, load_dtd=False)
        )
    except etree.XMLSyntaxError as error:
        raise refusal(f"This is not valid KML: {error.msg[:160]}.", "Export it again.", file) from None
    placemarks = list(root.iter("{*}Placemark"))
    if not placemarks:
        raise refusal(
            "The file has no placemarks, and snpop does not follow links to other files.",
            "Save the placemarks themselves as KML.",
            file,
        )
    paths = [
        [(folder.findtext("{*}name") or "").strip() for folder in mark.iterancestors("{*}Folder")]
        for mark in placemarks
    ]
    folders = tuple(dict.fromkeys(path[0] for path in paths if path and path[0]))
    if layer is not None and folders:
        placemarks = [mark for mark, path in zip(placemarks, paths, strict=True) if layer in path]
        if not placemarks:
            raise refusal(f"There is no folder {quoted(layer)}.", f"Choose from {', '.join(folders)}.", file)
    properties = [_properties(mark) for mark in placemarks]
    if layer is None and len(folders) > 1:
        properties = [
            attributes | {FOLDER_COLUMN: " / ".join(reversed(path))}
            for attributes, path in zip(properties, paths, strict=True)
        ]
    layers = folders if len(folders) > 1 else ()
    source = from_features(file, properties, [_geometry(mark) for mark in placemarks], "EPSG:4326", layers)
    source.sheet.warnings.extend(warnings)
    return source
