"""Detect the format of a user's file from its content, and read it with the matching reader."""

import contextlib
import re
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

import shapely

from snpop_core.files import limits, xlsx
from snpop_core.files.archives import gunzipped, is_workbook, open_zip, read_member
from snpop_core.files.disk import read_file
from snpop_core.files.problems import Problem, quoted, refusal
from snpop_core.files.sheet import keyword, read_csv
from snpop_core.sources.importing.recognizing.guess import KNOWN_HEADERS
from snpop_core.sources.online.arcgis import is_arcgis
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.link_download import age_caution, fetch_link
from snpop_core.sources.online.links import is_link
from snpop_core.sources.readers import gdal
from snpop_core.sources.readers.coded_values import geodatabase_labels, geopackage_labels, with_labels
from snpop_core.sources.readers.jsonfiles import read_features
from snpop_core.sources.readers.kml import read_kml
from snpop_core.sources.readers.osm import Bounds, osm_ending, read_osm
from snpop_core.sources.readers.sheet_layout import as_shown
from snpop_core.sources.readers.source import Source, from_features
from snpop_core.sources.readers.tidying import tidied
from snpop_core.sources.readers.workbooks import table_sheets

_SHAPEFILE_EXTENSIONS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHP_MAGIC_BYTES = b"\0\0\x27\x0a"
_SQLITE_MAGIC_BYTES = b"SQLite format 3\0"
# In order of preference.
_ZIP_MEMBER_EXTENSIONS = (".shp", ".gpkg", ".kml", ".geojson", ".json", ".xlsx", ".csv", ".tsv", ".txt")
_GEODATABASE_FILE_NAME = re.compile(r"a[0-9a-f]{8}\.gdb(table|tablx|indexes)|gdb|timestamps")
_WKT_START = re.compile(rb"\W*(GEOG|PROJ|COMP|BOUND)\w*\[")  # Any other .prj file might hold a path or an address.
_SPATIAL_INDEX_SQL = re.compile(r'CREATE VIRTUAL TABLE "?[^"\'`/\[-]+"? USING rtree\([\w, ]*\)', re.IGNORECASE)
_GEOMETRY_HEADERS = ("geometry", "wkt", "thegeom", "geom", "shape")


def _choose_layer(names: list[str], wanted: str | None, file: str) -> str:
    """Return the name of the sheet or layer to read: the one that matches `wanted`, or else the first."""
    if not names:
        raise refusal("The file has no table or map layer.", "Export it again.", file)
    if wanted is not None and wanted not in names:
        matches = [
            name for name in names if wanted.casefold() in (name.casefold(), PurePosixPath(name).stem.casefold())
        ]
        if matches:
            return matches[0]
        raise refusal(f"There is no sheet or layer {quoted(wanted)}.", f"Choose from {', '.join(names)}.", file)
    return wanted or names[0]


def _with_layer_names(source: Source, names: list[str], chosen: str, wanted: str | None) -> Source:
    """Record which of the file's layers was read, and warn about the others if the user did not choose one."""
    if len(names) > 1 and wanted is None:
        others = ", ".join(name for name in names if name != chosen)
        source.sheet.warnings.append(
            Problem(f"The data was read from {chosen}.", source.file, mend=f"The file also holds {others} (--layer).")
        )
    return replace(source, layers=tuple(names), layer=chosen) if len(names) > 1 else source


@contextlib.contextmanager
def _private_folder(files: Mapping[str, bytes], suffix: str = "") -> Iterator[Path]:
    """Copy files into a temporary folder, so that GDAL finds no other files beside them."""
    with tempfile.TemporaryDirectory(suffix=suffix) as folder:
        for file, data in files.items():
            Path(folder, file).write_bytes(data)
        yield Path(folder)


def _read_with_gdal(driver: gdal.Driver, path: Path, file: str, **options: Any) -> Source:
    try:
        features = gdal.read_features(driver, path, max_features=limits.MAX_ROWS + 1, **options)
    except gdal.Unreadable:
        raise refusal("The file is damaged, or part of it is missing.", "Export it again.", file) from None
    return from_features(file, *features)


def _read_shapefile(parts: Mapping[str, bytes], file: str, encoding: str | None) -> Source:
    if ".shx" not in parts or not parts[".shp"].startswith(_SHP_MAGIC_BYTES):
        raise refusal("This shapefile is incomplete.", "Zip its .shp, .shx, .dbf and .prj files together.", file)
    files = {f"layer{ending}": data for ending, data in parts.items() if ending != ".prj" or _WKT_START.match(data)}
    with _private_folder(files) as folder:
        return _read_with_gdal("ESRI Shapefile", folder / "layer.shp", file, encoding=encoding)


def _real_tables(database: sqlite3.Connection, file: str) -> list[str]:
    """List a GeoPackage's layers. Only real tables count: a view or a virtual table could name another file."""
    tables = set()
    for name, kind, page, sql in database.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall():
        is_virtual = kind == "table" and not page and not _SPATIAL_INDEX_SQL.fullmatch(sql)
        if is_virtual or (kind == "view" and name.lower().startswith("gpkg")):
            fix = "Export the layer to a new GeoPackage."
            raise refusal("The GeoPackage holds a virtual table, which is not allowed.", fix, file)
        if kind == "table" and page:
            tables.add(name)
    listed = database.execute("SELECT table_name FROM gpkg_contents ORDER BY data_type DESC").fetchall()
    return [name for (name,) in listed if name in tables]


def _read_geopackage(data: bytes, file: str, layer: str | None) -> Source:
    with _private_folder({"layers.gpkg": data}) as folder:
        path = folder / "layers.gpkg"
        try:
            with contextlib.closing(sqlite3.connect(path)) as database:
                names = _real_tables(database, file)
                name = _choose_layer(names, layer, file)
                labels = geopackage_labels(database, name)
        except sqlite3.Error:
            raise refusal("This is not a GeoPackage, or it is damaged.", "Export it again.", file) from None
        source = _read_with_gdal("GPKG", path, file, layer=name)
        return _with_layer_names(with_labels(source, labels), names, name, layer)


def _read_geodatabase(parts: Mapping[str, bytes], file: str, layer: str | None) -> Source:
    with _private_folder(parts, ".gdb") as path:
        try:
            names = gdal.layer_names("OpenFileGDB", path)
            items = gdal.read_features("OpenFileGDB", path, layer="GDB_Items", read_geometry=False).attributes
        except gdal.Unreadable:
            raise refusal("This file geodatabase is damaged or compressed.", "Export its layer again.", file) from None
        name = _choose_layer(names, layer, file)
        source = _read_with_gdal("OpenFileGDB", path, file, layer=name)
        return _with_layer_names(with_labels(source, geodatabase_labels(items, name)), names, name, layer)


def _read_workbook(data: bytes, file: str, layer: str | None) -> Source:
    pages = xlsx.sheets(data, file, with_layout=True)
    name = _choose_layer(list(pages), layer, file)
    read, source = ([name], as_shown(pages[name](KNOWN_HEADERS))) if layer else table_sheets(pages, file)
    source = _with_layer_names(
        _with_wkt(source), [read[0], *(title for title in pages if title not in read)], read[0], layer
    )
    return replace(source, layers=tuple(pages)) if len(pages) > 1 else source


def _read_zip(data: bytes, file: str, layer: str | None, encoding: str | None) -> Source:
    """Read a zip, which may be an Excel workbook, a file geodatabase, a KMZ, or an archive of other files."""
    archive, members = open_zip(data, file)
    if is_workbook(data, file):
        return _read_workbook(data, file, layer)
    if tables := [path for path in members if path.suffix.lower() == ".gdbtable"]:
        parts = {path.name.lower(): info for path, info in members.items() if path.parent == tables[0].parent}
        return _read_geodatabase(
            {
                name: read_member(archive, info)
                for name, info in parts.items()
                if _GEODATABASE_FILE_NAME.fullmatch(name)
            },
            file,
            layer,
        )
    readable = sorted(
        (path for path in members if path.suffix.lower() in _ZIP_MEMBER_EXTENSIONS),
        key=lambda path: _ZIP_MEMBER_EXTENSIONS.index(path.suffix.lower()),
    )
    names = [str(path) for path in readable]
    if len(names) == 1 and layer not in (None, *names) and readable[0].suffix.lower() == ".kml":  # a KMZ's folder
        return read_kml(read_member(archive, members[readable[0]]), file, encoding, layer)
    path = PurePosixPath(_choose_layer(names, layer, file))
    if path.suffix.lower() == ".shp":
        beside = {
            other.suffix.lower(): info
            for other, info in members.items()
            if str(other.with_suffix("")).lower() == str(path.with_suffix("")).lower()
        }
        source = _read_shapefile(
            {ending: read_member(archive, beside[ending]) for ending in _SHAPEFILE_EXTENSIONS if ending in beside},
            file,
            encoding,
        )
    elif path.suffix.lower() == ".xlsx":
        source = _read_workbook(read_member(archive, members[path]), file, None)
    else:
        content = read_member(archive, members[path])
        if content.startswith((b"PK", b"\x1f\x8b")):
            raise refusal("The zip holds another archive.", "Unzip the file first.", file)
        source = _read(content, file, encoding=encoding)
    return _with_layer_names(source, names, str(path), layer)


def _with_wkt(source: Source) -> Source:
    """Convert a column of well-known text (WKT), if the table has one, into each row's geometry."""
    for header in (header for header in source.cells if keyword(header) in _GEOMETRY_HEADERS):
        texts = source.cells[header].str.replace(r"^SRID=\d+;", "", regex=True).str.replace("\xa0", " ")
        shapes = shapely.from_wkt(
            texts.where(texts.str.count("COLLECTION") < 20, "").to_numpy(object), on_invalid="ignore"
        )
        if shapely.is_geometry(shapes).any():
            return Source(
                replace(source.sheet, cells=source.cells.drop(columns=header)),
                texts.astype(object).mask(texts.notna(), shapes),
                marked=source.marked,
            )
    return source


def _read(
    data: bytes, file: str, *, layer: str | None = None, encoding: str | None = None, near: Bounds | None = None
) -> Source:
    """Detect a file's format from its first bytes, and read it."""
    data = gunzipped(data, file)
    start = data[:600].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if ending := osm_ending(data[:600]):
        with _private_folder({f"roads{ending}": data}) as folder:
            return read_osm(folder / f"roads{ending}", file, near)
    if data.startswith(b"PK"):
        return _read_zip(data, file, layer, encoding)
    if data.startswith(_SQLITE_MAGIC_BYTES):
        return _read_geopackage(data, file, layer)
    if data.startswith(_SHP_MAGIC_BYTES):
        return _read_shapefile({".shp": data}, file, encoding)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refusal("This is an old or password-protected Excel file.", "Save it as .xlsx with no password.", file)
    if start.startswith(b"<"):
        return read_kml(data, file, encoding, layer)
    if re.match(rb'\{\s*["}]|\[\s*[\[{\]]', start):
        return read_features(data, file, encoding)
    return _with_wkt(Source(read_csv(data, file, KNOWN_HEADERS, encoding)))


def _with_other_layers(read: Callable[[str | None], Source], layer: str | None) -> Source:
    """Read and tidy a layer. If the user named no layer, attach a function that lets an import try the others.

    A KML file needs no such function, because all of its folders are read at once.
    """
    source = tidied(read(layer))
    if layer is not None or not source.layer:
        return source
    return replace(source, read_layer=cache(lambda name: tidied(read(name))))


def read_bytes(
    data: bytes, file: str, *, layer: str | None = None, encoding: str | None = None, near: Bounds | None = None
) -> Source:
    """Read a file that is already in memory. `file` is its name for messages; see `read_source` for the rest."""
    return _with_other_layers(lambda name: _read(data, file, layer=name, encoding=encoding, near=near), layer)


def _read_link(url: str, layer: str | None, encoding: str | None, near: Bounds | None) -> Source:
    if is_arcgis(url):
        linked = fetch_link(Downloader(), url, layer=layer, near=near)
        source = read_bytes(linked.data, linked.name)
        caution = linked.caution
    else:
        download = Downloader().file(url)
        source = read_source(download.path, layer=layer, encoding=encoding, near=near)
        caution = age_caution(download)
    if caution:
        source.sheet.warnings.append(Problem(caution, source.file))
    return source


def read_source(
    path: str | Path, *, layer: str | None = None, encoding: str | None = None, near: Bounds | None = None
) -> Source:
    """Read a table or a map layer from a file or a link, ready for `import_table` or `join`.

    The format is detected from the content. It may be CSV, Excel (.xlsx), JSON (including GeoJSON, TopoJSON and ArcGIS
    JSON), KML, KMZ, GeoPackage, OpenStreetMap, a shapefile or a file geodatabase. A shapefile or a geodatabase may be
    zipped. A .shp file is read together with the files of the same name in its folder.

    Parameters
    ----------
    path : str or pathlib.Path
        The file's path, a web link to the file, or a link to an ArcGIS layer.
    layer : str, optional
        The sheet, layer, KML folder or zip member to read. By default, the first suitable one is read.
    encoding : str, optional
        The text encoding, such as "cp1252". By default, it is detected.
    near : tuple of float, optional
        A bounding box (west, south, east, north), in degrees. Only the OpenStreetMap roads or ArcGIS rows in the box
        are read. Other formats ignore it.

    Returns
    -------
    Source
        The contents. Its ``cells`` attribute is a DataFrame of text with the file's own headers, ``geometry`` holds a
        shape for each row (or is None), ``crs`` is the coordinate system, and ``layers`` names the file's sheets or
        layers if it has several.

    Raises
    ------
    StudyError
        If the file cannot be opened or downloaded, is damaged, empty or too large, or has no such layer.
    """
    if is_link(path):
        return _read_link(str(path).strip(), layer, encoding, near)
    path = Path(path)
    if path.suffix == ".pbf" and path.is_file():
        with path.open("rb") as opened:
            if osm_ending(opened.read(32)):
                return read_osm(path, path.name, near)
    if path.suffix.lower() == ".gdb" and path.is_dir():
        parts = {
            part.name.lower(): read_file(part)
            for part in path.iterdir()
            if _GEODATABASE_FILE_NAME.fullmatch(part.name.lower())
        }
        return _with_other_layers(lambda name: _read_geodatabase(parts, path.name, name), layer)
    data = read_file(path)
    if path.suffix.lower() == ".shp":
        beside = [other for other in path.parent.iterdir() if other.stem.lower() == path.stem.lower()]
        parts = {
            other.suffix.lower(): read_file(other) for other in beside if other.suffix.lower() in _SHAPEFILE_EXTENSIONS
        }
        return tidied(_read_shapefile(parts, path.name, encoding))
    return read_bytes(data, path.name, layer=layer, encoding=encoding, near=near)
