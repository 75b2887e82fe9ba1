"""Find and read a road file's columns for road class, name, bridges, tunnels and speed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from snpop_core.files.problems import quoted
from snpop_core.files.sheet import headers_like, keyword
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.choosing import MAJORITY
from snpop_core.sources.importing.roads import one_way, open_to_cars
from snpop_core.sources.importing.roads.distances import MILES_PER_UNIT
from snpop_core.sources.importing.roads.open_to_cars import BRIDGE_KINDS, items_of
from snpop_core.sources.readers.osm import MPH_BY_HIGHWAY_TYPE
from snpop_core.sources.readers.source import Source

ROAD_FIELD_LABELS = {
    "id": "ID",
    "name": "Road name",
    "ref": "Route number",
    "class": "Road class",
    "status": "Road type or status",
    "access": "Access rules",
    "oneway": "One-way rule",
    "oneway_tags": "Other one-way tags",
    "bridge": "Bridge",
    "tunnel": "Tunnel",
    "mph": "Speed limit",
}
_HEADER_PATTERNS = {
    "id": "id|osmid|linearid|(link|road|seg(ment)?)id|tlid|objectid",
    "name": "name|fullname|(full)?(st(reet)?|road|rd|route)(name|nam)|street|road|route|label",
    "mph": "mph|maxspeed|(posted)?speed(lim(it)?)?(mph|kmh|kph)?|spdlimit|freefl(ow)?(speed)?\\d*",
    "bridge": "(is|on|has)?(bridge|brdg|brg)(s|yn|fla?g|ind|id|no|num(ber)?|name)?",
    "class": "highway|fclass|mtfcc",
    "ref": "ref",
    "tunnel": "tunnel",
}
_CAR_ONE_WAY_KEYS = ("oneway:motor_vehicle", "oneway:motorcar")
# Values of a bridge or tunnel column that mean no, and values that mean yes.
_NO_PATTERN = "|no|n|f|false|0|0.0|-1|-9+|none|null|<null>|nan|n/?a|u|unk(nown)?|not .*|no .*|-+|\\?|tbd"
_YES_PATTERN = (
    r"y|yes|t|true|1|1\.0|x|b|si|sí|.*(bridge|viaduct|causeway|overpass|tunnel).*|aqueduct|boardwalk|cantilever|covered"
    "|movable|trestle|low_water_crossing|building_passage|culvert"
)
_PLACEHOLDER_NAMES = ("", "n/a", "not available", "unknown", "null", "<null>", "none", "nan")


@dataclass(frozen=True)
class Publisher:
    """The publisher of a road file. `speeds` has the road classes that cars may use, with assumed speeds in mph."""

    credit: str
    speeds: Mapping[str, float]


OSM = Publisher("© OpenStreetMap contributors (ODbL)", MPH_BY_HIGHWAY_TYPE)
_TIGER = Publisher(
    "US Census Bureau, TIGER/Line", {"s1100": 65, "s1200": 45, "s1400": 25, "s1630": 35, "s1640": 30, "s1730": 15}
)


def publisher_of(source: Source, columns: Mapping[str, str]) -> Publisher:
    """Recognize OpenStreetMap and TIGER by their classes of road. Any other file is credited by its name."""
    header = columns.get("class", "")
    classes = source.column(header).unique() if header else []
    if keyword(header) in ("highway", "fclass") and any(OSM.speeds.keys() & items_of(cell) for cell in classes):
        return OSM
    if any(cell.casefold() in _TIGER.speeds for cell in classes):
        return _TIGER
    return Publisher(source.file, {})


def _weight(field: str, cells: pd.Series) -> float:
    """Score a column by how many cells are filled. Names are scored by length, so that "Elm St" beats "Elm"."""
    if field == "name":
        return float(cells.str.len().clip(upper=30).sum())
    return float(cells.ne("").sum())


def road_columns(source: Source, given: dict[str, str], ignored: Sequence[str] = ()) -> dict[str, str]:
    """Return the header that each field is read from, or "A+B" for several. `given` has the planner's choices."""
    cells = source.cells[
        [header for header in source.cells if header not in ignored and source.cells[header].ne("").any()]
    ]
    guessed = {}
    for field, pattern in _HEADER_PATTERNS.items():
        if found := headers_like(cells, pattern):
            guessed[field] = max(found, key=lambda header: _weight(field, cells[header]))
    if rules := [header for header in one_way.likely_headers(source) if header in cells]:
        guessed["oneway"] = rules[0]
    chosen = guessed | given
    statuses = open_to_cars.status_headers(cells, cells.get(chosen.get("name")))
    guessed["status"] = "+".join(header for header in statuses if header not in chosen.values())
    if publisher_of(source, chosen) is OSM:
        access = (*open_to_cars.ACCESS_KEYS, *open_to_cars.OTHER_RESTRICTIONS)
        guessed["access"] = "+".join(key for key in access if key in cells)
        guessed["oneway_tags"] = "+".join(key for key in ("junction", *_CAR_ONE_WAY_KEYS) if key in cells)
    return {
        field: header for field, header in (guessed | given).items() if header and field != one_way.ONE_WAY_CODES_OPTION
    }


def _lowercase_cells(pending: PendingImport, field: str) -> pd.Series:
    return pending.column(field).str.casefold()


def _items(cells: pd.Series) -> pd.Series:
    """Expand cells that may hold lists to one entry for each value. Each entry keeps its row's index."""
    if not cells.str.contains(r"[\[(;,|]").any():
        return cells
    return cells.map(items_of).explode().astype(str)


def _all_are(cells: pd.Series, pattern: str) -> pd.Series:
    return _items(cells).str.fullmatch(pattern).groupby(level=0).all()


def _any_is(cells: pd.Series, pattern: str) -> pd.Series:
    return _items(cells).str.fullmatch(pattern).groupby(level=0).any()


def names(pending: PendingImport) -> pd.Series:
    """Return each road's name, or its route number if it has no name. If a cell lists several, use the first."""
    name = pending.column("name", between=" ")
    name = name.mask(name.str.casefold().isin(_PLACEHOLDER_NAMES), pending.column("ref"))
    return name.str.replace(r"""^\[\s*(['"])(.*?)\1\s*[,\]].*""", r"\2", regex=True)


def usual_speeds(pending: PendingImport, publisher: Publisher) -> pd.Series:
    """Return each road's assumed speed in mph, from its class, or NaN if the class has none."""
    return _items(_lowercase_cells(pending, "class")).map(publisher.speeds).astype(float).groupby(level=0).min()


def _are_bridges_by_kind(pending: PendingImport) -> pd.Series:
    kinds = pending.source.cells[pending.headers("status") + pending.headers("class")]
    marks = [kind for kind in pd.unique(kinds.to_numpy().ravel()) if re.fullmatch(BRIDGE_KINDS, kind.casefold())]
    return kinds.isin(marks).any(axis=1)


def osm_directions(pending: PendingImport, way: pd.Series) -> pd.Series:
    """Return the directions with OpenStreetMap's other rules applied: motorways, roundabouts and tags for cars."""
    tags = pending.headers("oneway_tags")
    implied = _all_are(_lowercase_cells(pending, "class"), "motorway")
    for key in tags:
        implied |= pending.source.column(key).str.casefold().isin(["roundabout", "circular"])
    way = way.mask(implied & (_lowercase_cells(pending, "oneway") == ""), 1)
    for key in (tag for tag in tags if tag != "junction"):
        way = pending.source.column(key).str.casefold().map({"yes": 1, "-1": -1, "no": 0}).fillna(way).astype(int)
    return way


def tunnels(pending: PendingImport) -> pd.Series:
    """Return which roads are marked as tunnels."""
    return _any_is(_lowercase_cells(pending, "tunnel"), _YES_PATTERN)


def bridges(pending: PendingImport, publisher: Publisher) -> pd.Series:
    """Return which roads are bridges, according to a bridge column or else the road type.

    A bridge's name or number marks a bridge. A short unknown code does not, and neither does a value that most rows
    have. This may add a note to `pending`.
    """
    header = pending.columns.get("bridge")
    if header is None and "bridge" not in pending.options.columns:
        return _are_bridges_by_kind(pending)
    text = _lowercase_cells(pending, "bridge")
    blank = _all_are(text, _NO_PATTERN)
    yes = _any_is(text, _YES_PATTERN) & ~blank
    other = ~yes & ~blank
    if "bridge" in pending.options.columns or publisher is OSM:
        return yes | other
    usual = text.map(text[pending.is_kept].value_counts(normalize=True)) > MAJORITY
    doubtful = other & (usual | ((text.str.len() <= 2) & ~text.str.isdigit()))
    if doubtful[pending.is_kept].any():
        pending.notes.append(
            f"In {header}, codes such as {quoted(text[doubtful & pending.is_kept].iloc[0])} "
            f"are assumed not to mark a bridge (--column bridge={header} undoes that)."
        )
    return yes | (other & ~doubtful)


def speeds(pending: PendingImport) -> pd.Series:
    """Return each road's speed limit in mph, or NaN. A number with no unit in OpenStreetMap's maxspeed is in km/h."""
    header = pending.columns.get("mph", "")
    text = _lowercase_cells(pending, "mph").str.lstrip("['\" ")
    value = pd.to_numeric(text.str.extract(r"^([0-9]+(?:\.[0-9]+)?)")[0]).astype(float)
    value = pending.source.numbers(header, small=True)[0].fillna(value) if header else value
    metric = ~text.str.contains("mph")
    if not re.search("kmh|kph|^maxspeed$", keyword(header)):  # otherwise only cells that say "km" are metric
        metric &= text.str.contains("km")
    mph = value.mask(metric, value * MILES_PER_UNIT["km"]).round(1)
    return mph.where(mph.between(3, 100))
