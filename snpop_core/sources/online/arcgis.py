"""Download every row of a layer from an ArcGIS feature service or map service."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from snpop_core.files import limits
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.faults import Fault
from snpop_core.sources.online.links import host_and_port
from snpop_core.sources.readers.coded_values import objects_in
from snpop_core.sources.readers.osm import Bounds

_SERVICE_URL = re.compile(
    r"(?P<service>[^?#]+/(?:Feature|Map)Server)(?:/(?P<layer>[0-9]+))?(?:/query)?/?(?:[?#].*)?", re.I | re.S
)
_ITEM_PAGE_URL = re.compile(r"/home/item\.html|/(datasets|maps)/[^?#]+/(about|explore)\b|/apps/mapviewer/", re.I)
# The query parameters of a user's link that are passed on to the server.
_FILTER_PARAMETERS = ("geometry", "geometryType", "inSR", "spatialRel", "distance", "units", "time")
_MAX_ROWS_PER_PAGE = 2000
_IDS_PER_REQUEST = 120  # the ids go in the URL, which some servers limit to 2,048 characters
_PAGE_TOO_LARGE_FAULTS = ("refused", "broken", "cut off", "slow")  # the ways that servers fail when a page is too large


@dataclass(frozen=True)
class Layer:
    """One layer of an ArcGIS service.

    `about` is the server's description of the layer. `access` holds the token, if any, that is sent with every request.
    """

    url: str
    about: dict[str, Any]
    access: dict[str, str]

    @property
    def name(self) -> str:
        return str(self.about.get("name") or "ArcGIS layer")

    @property
    def fields(self) -> list[str]:
        return [str(field.get("name")) for field in objects_in(self.about.get("fields"))]

    @property
    def id_field(self) -> str | None:
        typed = (field for field in objects_in(self.about.get("fields")) if field.get("type") == "esriFieldTypeOID")
        return self.about.get("objectIdField") or next(typed, {}).get("name")


def is_arcgis(url: str) -> bool:
    """Return whether a link is to an ArcGIS service or layer, or to an ArcGIS web page about one."""
    return bool(_SERVICE_URL.fullmatch(url) or _ITEM_PAGE_URL.search(url))


def _request_json(downloader: Downloader, url: str, params: dict[str, Any]) -> dict[str, Any]:
    """Send a request to an ArcGIS server, and return the JSON object in its response."""
    answer = downloader.json(url, params | {"f": "json"})
    if not isinstance(answer, dict):
        raise Fault("unreadable", url)
    return answer


def _query_parameters(url: str) -> dict[str, str]:
    """Return the query parameters in a URL, with their names in lowercase."""
    return {name.lower(): value for name, value in parse_qsl(urlsplit(url).query)}


def _layers_named(layers: list[dict[str, Any]], names: Sequence[str]) -> list[dict[str, Any]]:
    """Return the layers that have one of these names, or else those whose name contains one. Earlier names win."""
    for matches in (str.__eq__, str.__contains__):
        for name in names:
            if found := [layer for layer in layers if matches(keyword(str(layer.get("name"))), keyword(name))]:
                return found
    return []


def _layer_number(service: dict[str, Any], url: str, names: Sequence[str], number: str | None) -> str:
    """Return the number of the service's layer to read.

    A match by name beats the `number` in the link, because numbers change when a service is republished.
    """
    listed = objects_in(service.get("layers")) + objects_in(service.get("tables"))
    layers = [layer for layer in listed if not layer.get("subLayerIds") and isinstance(layer.get("id"), int)]
    if not layers:
        raise Fault("empty", url)
    numbers = [str(layer["id"]) for layer in _layers_named(layers, names) or layers]
    if number is not None and number in numbers:
        return number
    if len(numbers) == 1:
        return numbers[0]
    choices = ", ".join(f"/{layer['id']} for {quoted(layer.get('name'))}" for layer in layers[:20])
    message = (
        f"The name {quoted(names[0])} does not match exactly one layer."
        if names
        else "This service has several layers."
    )
    raise refusal(message, f"End the link with {choices}.")


def find_layer(downloader: Downloader, url: str, layer_names: Sequence[str] = ()) -> Layer:
    """Return the layer that a link refers to. The link may be to a layer, a service or a query."""
    host_and_port(url)
    if not (address := _SERVICE_URL.fullmatch(url)):
        raise refusal(
            "This link is to a page about the data, not to the data layer itself.",
            "On that page, copy the link under “URL” or “View data source”. "
            "The right link contains /FeatureServer or /MapServer.",
        )
    access = {name: value for name, value in _query_parameters(url).items() if name == "token"}
    number = address["layer"]
    if number is None or layer_names:
        number = _layer_number(_request_json(downloader, address["service"], access), url, layer_names, number)
    layer_url = f"{address['service']}/{number}"
    layer = Layer(layer_url, _request_json(downloader, layer_url, access), access)
    if not layer.fields:
        raise refusal(
            "This layer is a picture or a group of layers, so it has no rows.", "Link to a feature layer.", layer.name
        )
    return layer


def _selection(layer: Layer, link_parameters: dict[str, str], box: Bounds | None) -> dict[str, Any]:
    """Return the query parameters that select the wanted rows. A geometry in the link itself overrides `box`."""
    selection = layer.access | {"where": link_parameters.get("where") or "1=1"}
    selection |= {
        name: link_parameters[name.lower()]
        for name in (*_FILTER_PARAMETERS, "objectIds")
        if name.lower() in link_parameters
    }
    if box is not None and "geometry" not in selection and layer.about.get("geometryType"):
        selection |= {
            "geometry": ",".join(f"{edge:.6f}" for edge in box),
            "geometryType": "esriGeometryEnvelope",
            "inSR": "4326",
            "spatialRel": "esriSpatialRelIntersects",
        }
    return selection


def _out_fields(layer: Layer, fields: Iterable[str] | None) -> str:
    """Return the outFields parameter: the wanted fields that the layer has and its id field, or "*" for all fields."""
    wanted = {name.strip().lower() for name in fields or ()}
    if not wanted or "*" in wanted:
        return "*"
    if not wanted & {name.lower() for name in layer.fields}:
        raise refusal(
            "The layer has none of the expected columns.", "The publisher may have changed the layer.", layer.name
        )
    return ",".join(name for name in layer.fields if name.lower() in wanted or name == layer.id_field)


class _Pages:
    """Download a query's rows page by page, keyed by object id so that no row is counted twice."""

    def __init__(self, downloader: Downloader, layer: Layer, selection: dict[str, Any], out_fields: str) -> None:
        self.downloader = downloader
        self.layer = layer
        self.selection = selection
        self.output = {"outFields": out_fields, "outSR": "4326", "returnGeometry": "true"}
        server_limit = layer.about.get("maxRecordCount")
        self.page_size = (
            min(server_limit, _MAX_ROWS_PER_PAGE) if isinstance(server_limit, int) and server_limit > 0 else 1000
        )
        self.features: dict[Any, dict[str, Any]] = {}
        self.reference: Any = {"wkid": 4326}
        self.total = self._count()

    def _query(self, params: dict[str, Any]) -> dict[str, Any]:
        return _request_json(self.downloader, f"{self.layer.url}/query", self.selection | params)

    def _count(self) -> int:
        count = self._query({"returnCountOnly": "true"}).get("count")
        return count if isinstance(count, int) else len(self._ids())

    def _ids(self) -> list[int]:
        ids = self._query({"returnIdsOnly": "true"}).get("objectIds")
        return sorted(number for number in ids if isinstance(number, int)) if isinstance(ids, list) else []

    def _add_page(self, params: dict[str, Any]) -> bool:
        """Download one page of rows, and return whether it held any new row."""
        page = self._query(self.output | params)
        self.reference = page.get("spatialReference") or self.reference
        before = len(self.features)
        for position, feature in enumerate(objects_in(page.get("features"))):
            attributes = feature.get("attributes")
            if isinstance(attributes, dict):
                self.features[str(attributes.get(self.layer.id_field, f"row {position}"))] = feature
        self.downloader.report(len(self.features), self.total)
        return len(self.features) > before

    def read(self) -> None:
        """Download every row into `features`: by offset if the server supports paging, and then any others by id."""
        if not self.layer.id_field:
            self._add_page({})
            return
        capabilities = self.layer.about.get("advancedQueryCapabilities")
        if isinstance(capabilities, dict) and capabilities.get("supportsPagination"):
            self._by_offset()
        if len(self.features) < self.total:
            self._by_ids()

    def _by_offset(self) -> None:
        paging = {"orderByFields": self.layer.id_field, "resultRecordCount": self.page_size}
        try:
            while len(self.features) < self.total:
                if not self._add_page(paging | {"resultOffset": len(self.features)}):
                    return
        except Fault as fault:
            if (
                fault.kind not in _PAGE_TOO_LARGE_FAULTS
            ):  # If the page was too large, smaller pages requested by id may still work.
                raise

    def _by_ids(self) -> None:
        """Ask for the missing rows by id, halving the page whenever the server fails to send one."""
        missing = [str(number) for number in self._ids() if str(number) not in self.features]
        size = min(self.page_size, _IDS_PER_REQUEST)
        while page := missing[:size]:
            try:
                if not self._add_page({"objectIds": ",".join(page)}):
                    return
            except Fault as fault:
                if fault.kind not in _PAGE_TOO_LARGE_FAULTS:
                    raise
                if len(page) == 1:
                    raise Fault("too large", self.layer.url, fault.detail) from None
                size = len(page) // 2
            missing[: len(page)] = [id for id in page if id not in self.features]


def layer_file(
    downloader: Downloader,
    url: str,
    *,
    layer_names: Sequence[str] = (),
    box: Bounds | None = None,
    fields: Iterable[str] | None = None,
) -> tuple[str, bytes]:
    """Return the layer's name, and all of its rows that touch `box` as one ArcGIS JSON file.

    An incomplete download raises an error. `fields` are matched without regard to case, and any that the layer lacks
    are ignored.
    """
    layer = find_layer(downloader, url, layer_names)
    link_parameters = _query_parameters(url)
    selection = _selection(layer, link_parameters, box)
    out_fields = _out_fields(layer, fields or link_parameters.get("outfields", "*").split(","))
    pages = _Pages(downloader, layer, selection, out_fields)
    if not pages.total:
        if selection["where"] != "1=1" or "geometry" in selection:
            raise refusal(
                "The layer has no rows for this region or filter.",
                "Check that the layer covers your region.",
                layer.name,
            )
        raise Fault("empty", url)
    limits.require(pages.total, limits.MAX_ROWS, "rows", layer.name)
    pages.read()
    if len(pages.features) < pages.total:
        raise Fault("cut off", url, f"Only {len(pages.features):,} of the layer's {pages.total:,} rows arrived.")
    document = {
        "spatialReference": pages.reference,
        "fields": layer.about["fields"],  # Their domains say what coded values mean.
        "features": list(pages.features.values()),
    }
    return layer.name, json.dumps(document).encode()
