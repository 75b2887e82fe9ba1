"""Read GeoJSON, TopoJSON, ArcGIS JSON, Census API responses and plain JSON lists of objects."""

import json
import re
from typing import Any

import shapely
from shapely.errors import ShapelyError

from snpop_core.files import limits
from snpop_core.files.encoding import decode, parse_json
from snpop_core.files.problems import Problem, refusal
from snpop_core.geo.polygons import area_from_rings, area_of, polygon_of
from snpop_core.sources.readers.coded_values import arcgis_labels, with_labels
from snpop_core.sources.readers.osrm import is_osrm_table, read_osrm_table
from snpop_core.sources.readers.source import Source, from_features
from snpop_core.sources.readers.topojson import features_of

_CENSUS_LEVELS = ("state", "county", "tract", "block group", "block")
_CENSUS_NO_VALUE = re.compile(r"-([235689])\1{8}(\.0+)?")  # such as -666666666


def _geometry(shape: Any) -> Any:
    """Convert a GeoJSON or ArcGIS geometry to a shape, or to None if it is missing or malformed.

    A row with no shape is later reported as having no position.
    """
    try:
        if "x" in shape:
            return shapely.Point(float(shape["x"]), float(shape["y"]))
        if "rings" in shape:
            return area_from_rings(shape["rings"])
        if "paths" in shape:
            return shapely.MultiLineString([[point[:2] for point in path] for path in shape["paths"]])
        if "points" in shape:
            return shapely.MultiPoint([point[:2] for point in shape["points"]])
        if shape.get("type") == "Polygon":
            return polygon_of(shape["coordinates"])
        if shape.get("type") == "MultiPolygon":
            return area_of([polygon_of(rings) for rings in shape["coordinates"] if rings])
        return shapely.geometry.shape(shape)
    except (ShapelyError, ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError, OverflowError):
        return None


def _flattened(record: dict[str, Any], prefix: str = "", depth: int = 3) -> dict[str, Any]:
    """Flatten nested objects into one level with dotted names, such as "address.city". Lists become JSON text."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict) and depth:
            flat |= _flattened(value, f"{prefix}{name}.", depth - 1)
        else:
            flat[prefix + name] = json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
    return flat


def _records(document: Any, depth: int = 4) -> list[Any]:
    """Return the document's features, or else its longest list of objects."""
    if isinstance(document, list):
        return document if any(isinstance(item, dict) for item in document) else []
    if not isinstance(document, dict) or not depth:
        return []
    if isinstance(document.get("features"), list):
        return document["features"]
    if document.get("type") == "Feature":
        return [document]
    return max((_records(value, depth - 1) for value in document.values()), key=len, default=[])


def _is_array_of_rows(document: Any) -> bool:
    """Return whether the document is a list of headers followed by lists of values, as the Census API returns."""
    if not isinstance(document, list) or len(document) < 2 or not all(isinstance(row, list) for row in document):
        return False
    return bool(document[0]) and all(isinstance(header, str) for header in document[0])


def _rows_as_objects(document: list[list[Any]], file: str) -> list[dict[str, Any]]:
    """Convert an array of rows to features. The Census codes for state, county and so on are also joined as GEOID."""
    headers, *rows = document
    levels = [level for level in _CENSUS_LEVELS if level in headers]
    has_code = len(levels) > 1 and tuple(levels) == _CENSUS_LEVELS[: len(levels)] and "GEOID" not in headers
    records = []
    for number, row in enumerate(rows, 1):
        if len(row) != len(headers):
            problem = f"Row {number} has {len(row)} values for {len(headers)} headers."
            raise refusal(problem, "Download the file again.", file)
        cells = [None if _CENSUS_NO_VALUE.fullmatch(str(cell)) else cell for cell in row]
        record = dict(zip(headers, cells, strict=True))
        if has_code and (code := "".join(str(record[level]) for level in levels)).isdigit():
            record["GEOID"] = code
        records.append({"properties": record})
    return records


def _is_cut_short(document: Any) -> bool:
    """Return whether the server sent only some of the features.

    ArcGIS sets a flag, in either of two places. A WFS or OGC server gives the total number of features.
    """
    if not isinstance(document, dict):
        return False
    if any(
        isinstance(part, dict) and part.get("exceededTransferLimit") for part in (document, document.get("properties"))
    ):
        return True
    matched = document.get("numberMatched", document.get("totalFeatures"))
    return isinstance(matched, int) and matched > len(_records(document))


def _crs(document: Any) -> str | None:
    """Return the document's coordinate system as an EPSG or ESRI code, or None. No other form is trusted."""
    head = json.dumps([document.get("crs"), document.get("spatialReference")]) if isinstance(document, dict) else ""
    if code := re.search(r'"latestWkid": (\d+)', head) or re.search(r'"wkid": (\d+)|EPSG:+(?:[\d.]+:)?(\d+)', head):
        number = code[1] or code[2]
        return f"{'ESRI' if len(number) > 5 else 'EPSG'}:{number}"
    return None


def read_features(data: bytes, file: str, encoding: str | None) -> Source:
    """Read a JSON file, or a file with one JSON object per line, into a row and a shape for each feature."""
    limits.require(data.count(b"{"), 4 * limits.MAX_ROWS, "JSON objects", file)
    text, warnings = decode(data, file, encoding)
    lines = [line.strip("\x1e ") for line in text.splitlines() if line.strip()]
    is_one_object_per_line = len(lines) > 1 and all(line.startswith("{") and line.endswith("}") for line in lines)
    document = [parse_json(line, file) for line in lines] if is_one_object_per_line else parse_json(text, file)
    if is_osrm_table(document):
        return read_osrm_table(document, file)
    if isinstance(document, dict) and document.get("type") == "Topology":
        try:
            document = document | {"features": features_of(document)}
        except (ValueError, LookupError, TypeError, AttributeError):
            raise refusal("This TopoJSON file is damaged.", "Export it again, or export it as GeoJSON.", file) from None
    if _is_array_of_rows(document):
        document = _rows_as_objects(document, file)
    properties = []
    shapes = []
    for record in _records(document):
        record = dict(record) if isinstance(record, dict) else {}
        shapes.append(_geometry(record.pop("geometry", None)))
        inner = record.get("properties", record.get("attributes", record)) or {}
        # A feature's own id is often only its row number, so an id among its properties comes first.
        own_id = {"feature id": record["id"]} if inner is not record and isinstance(record.get("id"), str | int) else {}
        properties.append(own_id | _flattened(inner) if isinstance(inner, dict) else own_id)
    if not shapes:
        raise refusal("The file has no list of features or objects.", "Export it as GeoJSON.", file)
    if _is_cut_short(document):
        warnings.append(Problem("The server sent only part of this layer.", file, mend="Export the whole layer."))
    source = from_features(file, properties, shapes, _crs(document))
    source.sheet.warnings.extend(warnings)
    return with_labels(source, arcgis_labels(document))
