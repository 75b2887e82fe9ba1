"""A server on 127.0.0.1 that serves files and ArcGIS layers as their publishers document, with switches for faults.

with StandIn() as server:
    url = server.file("/roads.zip", data)
    url = server.layer("/rest/services/Zones/FeatureServer/3", "Zones", [({"Zone": "A"}, polygon)])
    server.fail("/roads.zip", "busy", times=2)
"""

import hashlib
import json
import re
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import shapely

_STATUS = {"busy": 503, "throttled": 429, "gone": 404, "private": 401, "forbidden": 403, "preparing": 202}
_BODY = {
    "empty": b"",
    "sign-in": b'<!DOCTYPE html><html><title>Sign In</title><input type="password"></html>',
    "page": b"<!DOCTYPE html><html><title>Open data</title></html>",
    "rejected": b"<html><head><title>Request Rejected</title></head><body>The URL was rejected.</body></html>",
    "token": b'{"error": {"code": 499, "message": "Token Required", "details": []}}',
    "error": b'{"error": {"code": 500, "message": "Error performing query operation", "details": []}}',
}


def _error(message):
    return {"error": {"code": 400, "message": message, "details": []}}


def _esri(shape):
    if shape.geom_type == "Point":
        return "esriGeometryPoint", {"x": shape.x, "y": shape.y}
    if "Line" in shape.geom_type:
        return "esriGeometryPolyline", {"paths": [list(line.coords) for line in shapely.get_parts(shape)]}
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape, exterior_cw=True)))
    return "esriGeometryPolygon", {"rings": [list(ring.coords) for ring in rings]}


class _Layer:
    def __init__(self, name, rows, page_size, paging, withheld):
        self.name, self.page_size, self.paging, self.withheld = name, page_size, paging, withheld
        self.largest_page = None  # A page with more rows than this fails, though `about` allows it.
        self.rows = {3 * n + 1: ({**row, "OBJECTID": 3 * n + 1}, shape) for n, (row, shape) in enumerate(rows)}
        self.fields = list(dict.fromkeys(["OBJECTID", *(field for row, _ in rows for field in row)]))

    def about(self):
        shapes = [shape for _, shape in self.rows.values() if shape is not None]
        return {
            "name": self.name,
            "geometryType": _esri(shapes[0])[0] if shapes else None,
            "maxRecordCount": self.page_size,
            "advancedQueryCapabilities": {"supportsPagination": self.paging != "none"},
            "fields": [
                {"name": name, "type": "esriFieldTypeOID" if name == "OBJECTID" else "esriFieldTypeString"}
                for name in self.fields
            ],
        }

    def _selected(self, params):
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute(f"CREATE TABLE layer ({', '.join(f'[{name}]' for name in self.fields)})")
            cells = [[row.get(name) for name in self.fields] for row, _ in self.rows.values()]
            database.executemany(f"INSERT INTO layer VALUES ({', '.join('?' * len(self.fields))})", cells)
            ids = [n for (n,) in database.execute(f"SELECT OBJECTID FROM layer WHERE {params.get('where', '1=1')}")]
        if "geometry" in params:
            box = shapely.box(*map(float, params["geometry"].split(",")))
            ids = [n for n in ids if box.intersects(self.rows[n][1])]
        if "objectIds" in params:
            ids = [n for n in ids if str(n) in params["objectIds"].split(",")]
        return ids

    def query(self, params):
        try:
            ids = self._selected(params)
        except sqlite3.Error:
            return _error("Unable to complete operation.")
        if params.get("returnCountOnly") == "true":
            return {"count": len(ids)}
        if params.get("returnIdsOnly") == "true":
            return {"objectIdFieldName": "OBJECTID", "objectIds": ids or None}
        if self.paging == "none" and "resultOffset" in params:
            return _error("Pagination is not supported.")
        fields = self.fields if params.get("outFields") == "*" else params.get("outFields", "OBJECTID").split(",")
        if set(fields) - set(self.fields):
            return _error("'outFields' parameter is invalid")
        ids = [n for n in ids if n not in list(self.rows)[: self.withheld]] if self.withheld else ids
        ids = ids[int(params.get("resultOffset", 0)) :] if self.paging == "offset" else ids
        size = min(self.page_size, int(params.get("resultRecordCount", self.page_size)))
        if self.largest_page is not None and len(ids[:size]) > self.largest_page:
            return json.loads(_BODY["error"])
        features = [
            {"attributes": {name: row.get(name) for name in fields}, "geometry": _esri(shape)[1] if shape else None}
            for row, shape in map(self.rows.get, ids[:size])
        ]
        return {"spatialReference": {"wkid": 4326}, "features": features, "exceededTransferLimit": len(ids) > size}


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        site, address = self.server.site, urlsplit(self.path)
        path, params = address.path, dict(parse_qsl(address.query))
        site.requests.append((path, params, dict(self.headers)))
        self.fault = site.take_fault(path)
        if self.fault in _STATUS:
            self._send(_STATUS[self.fault], b"No.", {"Retry-After": site.retry_after})
        elif self.fault in _BODY:
            self._send(200, _BODY[self.fault])
        elif path in site.redirects:
            self._send(302, b"", {"Location": site.redirects[path]})
        elif path in site.files:
            self._file(*site.files[path])
        elif not re.search("/(Feature|Map)Server", path):
            self._send(404, b"Not found")
        elif params.get("f") != "json":
            self._send(200, _BODY["page"])
        else:
            self._send(200, json.dumps(site.arcgis(path, params)).encode())

    def _file(self, data, ranges):
        tag = f'"{hashlib.sha256(data).hexdigest()[:16]}"'
        wanted = re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        if self.headers.get("If-None-Match") == tag:
            self._send(304, b"", {"ETag": tag})
        elif not (ranges and wanted and self.headers.get("If-Range", tag) == tag):
            self._send(200, data, {"ETag": tag})
        elif (start := int(wanted[1])) >= len(data):
            self._send(416, b"", {"Content-Range": f"bytes */{len(data)}"})
        else:
            self._send(206, data[start:], {"ETag": tag, "Content-Range": f"bytes {start}-{len(data) - 1}/{len(data)}"})

    def _send(self, status, body, headers=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        try:
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if self.fault == "cut off" else body)
        except ConnectionError:
            pass


class StandIn:
    """`requests` lists each one's path, parameters and headers."""

    def __init__(self):
        self.files, self.layers, self.redirects, self.faults, self.requests = {}, {}, {}, {}, []
        self.retry_after = "0"
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.site = self
        self.host = f"127.0.0.1:{self._server.server_port}"
        self.url = f"http://{self.host}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def file(self, path, data, *, ranges=True):
        self.files[path] = data, ranges
        return self.url + path

    def layer(self, path, name, rows, *, page_size=1000, paging="offset", withheld=0):
        """Rows are pairs of attributes and a shapely shape. `paging` is offset, ignored or none.

        The first `withheld` rows are counted, but never sent.
        """
        self.layers[path] = _Layer(name, list(rows), page_size, paging, withheld)
        return self.url + path

    def redirect(self, path, to):
        self.redirects[path] = to
        return self.url + path

    def fail(self, path, fault, times=10**9):
        """For addresses that start with `path`: "cut off", or a key of `_STATUS` or `_BODY`. None mends them."""
        assert fault in (None, "cut off", *_STATUS, *_BODY)
        self.faults[path] = [fault, times]

    def take_fault(self, path):
        for start, planned in self.faults.items():
            if path.startswith(start) and planned[0] and planned[1]:
                planned[1] -= 1
                return planned[0]
        return None

    def arcgis(self, path, params):
        if layer := self.layers.get(path.removesuffix("/query")):
            return layer.query(params) if path.endswith("/query") else layer.about()
        listed = [
            {"id": int(address.rpartition("/")[2]), "name": layer.name, "subLayerIds": None}
            for address, layer in self.layers.items()
            if address.rpartition("/")[0] == path
        ]
        return {"layers": listed, "tables": []} if listed else _error("Invalid URL")
