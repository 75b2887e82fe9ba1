"""A file cannot make a reader open another file or contact a server, whatever it pretends to be."""

import contextlib
import gzip
import json
import sqlite3
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pyogrio
import pytest

from snpop_core.files.archives import zipped
from snpop_core.sources.readers import gdal
from snpop_core.sources.readers.formats import read_source
from snpop_core.study import StudyError
from tests.sources.readers.test_formats import FRAME

PRIVATE = "private-value"
SHP = b"\0\0\x27\x0a"
DISGUISES = {
    "root.osm": lambda vrt: b"<osm/>" + vrt,
    "inside.osm": lambda vrt: b'<osm version="0.6">' + vrt + b"</osm>",
    "after.osm": lambda vrt: vrt + b"<osm/>",
    "packed.osm.gz": lambda vrt: gzip.compress(b"<osm/>" + vrt),
    "header.osm.pbf": lambda vrt: b"<OSMHeader/>" + vrt,
    "xml.osm.pbf": lambda vrt: b"<osm/>" + vrt,
    "osm.zip": lambda vrt: zipped({"roads.kml": b"<osm/>" + vrt}),
    "shapefile.zip": lambda vrt: zipped({"a.shp": SHP + vrt, "a.shx": vrt, "a.dbf": vrt, "a.prj": vrt}),
    "gdb.zip": lambda vrt: zipped({"a.gdb/a00000001.gdbtable": vrt, "a.gdb/gdb": vrt}),
    "gpkg.zip": lambda vrt: zipped({"a.gpkg": vrt}),
    "magic.gpkg": lambda vrt: b"SQLite format 3\0" + vrt,
    "magic.xlsx": lambda vrt: b"PK\3\4" + vrt,
} | {f"plain.{ending}": bytes for ending in ("vrt", "shp", "gpkg", "kml", "geojson", "csv", "xlsx", "pbf")}


@pytest.fixture
def server():
    """Serve nothing on this computer, and record every request."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}", requests
        http.shutdown()


@pytest.fixture
def private_file(tmp_path):
    path = tmp_path / "private.csv"
    path.write_text(f'osm_id,name,highway,other_tags,WKT\n1,{PRIVATE},primary,,"LINESTRING (0 0,1 1)"\n')
    return path


def virtual_source(target):
    layer = f"<SrcDataSource>{target}</SrcDataSource><SrcLayer>private</SrcLayer>"
    return f'<OGRVRTDataSource><OGRVRTLayer name="lines">{layer}</OGRVRTLayer></OGRVRTDataSource>'.encode()


def text_read_from(path):
    try:
        return read_source(path).cells.to_csv()
    except StudyError as error:
        return str(error)


@pytest.mark.parametrize("target", ["file", "server"])
@pytest.mark.parametrize("name", DISGUISES)
def test_a_disguised_virtual_source_reaches_nothing(tmp_path, server, private_file, name, target):
    url, requests = server
    content = virtual_source(private_file if target == "file" else f"{url}/private.csv")
    (tmp_path / name).write_bytes(DISGUISES[name](content))
    assert (PRIVATE in text_read_from(tmp_path / name), requests) == (False, [])


@pytest.mark.parametrize("driver", ["ESRI Shapefile", "GPKG", "OpenFileGDB", "OSM"])
def test_each_driver_is_alone_and_the_calling_program_keeps_all_of_them(tmp_path, private_file, driver):
    (path := tmp_path / "layer.vrt").write_bytes(virtual_source(private_file))
    with pytest.raises(gdal.Unreadable, match="not recognized"):
        gdal.read_features(driver, path)
    assert pyogrio.read_dataframe(path)["name"].tolist() == [PRIVATE]


def test_links_inside_files_are_not_followed(tmp_path, server):
    url, requests = server
    feature = {"attributes": {"name": "Hall"}, "geometry": {"x": -88, "y": 30}}
    documents = {
        "crs.geojson": json.loads(FRAME.to_json()) | {"crs": {"type": "link", "properties": {"href": url}}},
        "paged.json": {"features": [feature], "exceededTransferLimit": True, "links": [{"rel": "next", "href": url}]},
    }
    for name, document in documents.items():
        (tmp_path / name).write_text(json.dumps(document))
        assert len(read_source(tmp_path / name).cells) == len(document["features"])
    FRAME.to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").write_text(url)
    assert read_source(tmp_path / "a.shp").crs is None
    FRAME.to_crs(3857).to_file(tmp_path / "a.gpkg")
    with contextlib.closing(sqlite3.connect(tmp_path / "a.gpkg")) as database, database:
        database.execute("UPDATE gpkg_spatial_ref_sys SET definition = ?, organization = 'NONE'", [url])
    text_read_from(tmp_path / "a.gpkg")
    assert requests == []


def test_a_geopackage_with_a_virtual_table_is_refused(tmp_path, private_file):
    FRAME.to_file(path := tmp_path / "a.gpkg")
    statement = f"CREATE VIRTUAL TABLE other USING VirtualOGR('{private_file}')"
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES ('table', 'other', 'other', 0, ?)", [statement])
    with pytest.raises(StudyError, match="virtual table"):
        read_source(path)
