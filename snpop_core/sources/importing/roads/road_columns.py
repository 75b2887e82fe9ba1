"""What a road file's columns say: their classes, names, bridges and speeds."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import headers_like, keyword
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.roads import one_way, open_to_cars
from snpop_core.sources.importing.roads.open_to_cars import items_of
from snpop_core.sources.readers.osm import HIGHWAYS
from snpop_core.sources.readers.source import Source

ROAD_FIELDS = {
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
_HEADERS = {
    "id": "id|osmid|linearid|(link|road|seg(ment)?)id|tlid|objectid",
    "name": "name|fullname|(full)?(st(reet)?|road|rd|route)(name|nam)|street|road|route|label",
    "mph": "mph|maxspeed|(posted)?speed(lim(it)?)?(mph|kmh|kph)?|spdlimit|freefl(ow)?(speed)?\\d*",
    "bridge": "(is|on|has)?(bridge|brdg|brg)(s|yn|fla?g|ind|id|no|num(ber)?|name)?",
    "class": "highway|fclass|mtfcc",
    "ref": "ref",
    "tunnel": "tunnel",
}
_CAR_ONE_WAY_KEYS = ("oneway:motor_vehicle", "oneway:motorcar")
# The Census's classes of road that a car may use, with assumed speeds.
_TIGER = {"s1100": 65, "s1200": 45, "s1400": 25, "s1630": 35, "s1640": 30, "s1730": 15}
_NO = "|no|n|f|false|0|0.0|-1|-9+|none|null|<null>|nan|n/?a|u|unk(nown)?|not .*|no .*|-+|\\?|tbd"
_YES = (
    r"y|yes|t|true|1|1\.0|x|b|si|sí|.*(bridge|viaduct|causeway|overpass|tunnel).*|aqueduct|boardwalk|cantilever|covered"
    "|movable|trestle|low_water_crossing|building_passage|culvert"
)
_NO_NAME = ("", "n/a", "not available", "unknown", "null", "<null>", "none", "nan")
_KM_A_MILE = 1.609344


def _weight(field: str, cells: pd.Series) -> float:
    """The fullest column wins; of names, the one that spells most out: Elm St, and not Elm."""
    if field == "name":
        return float(cells.str.len().clip(upper=30).sum())
    return float(cells.ne("").sum())


def road_columns(source: Source, given: dict[str, str], ignored: Sequence[str] = ()) -> dict[str, str]:
    """The header that each field is read from, or A+B for several. `given` holds the planner's own choices."""
    fields = [*ROAD_FIELDS, one_way.CODES]
    for name in given.keys() - set(fields):
        raise refusal(f"roads has no field {quoted(name)}.", f"Use {', '.join(fields)}.")
    cells = source.cells[
        [header for header in source.cells if header not in ignored and source.cells[header].ne("").any()]
    ]
    guessed = {}
    for field, pattern in _HEADERS.items():
        if found := headers_like(cells, pattern):
            guessed[field] = max(found, key=lambda header: _weight(field, cells[header]))
    if rules := [header for header in one_way.likely_headers(source) if header in cells]:
        guessed["oneway"] = rules[0]
    chosen = guessed | given
    statuses = open_to_cars.status_headers(cells, cells.get(chosen.get("name")))
    guessed["status"] = "+".join(header for header in statuses if header not in chosen.values())
    if _is_osm(source, chosen.get("class", "")):
        access = (*open_to_cars.ACCESS_KEYS, *open_to_cars.OTHER_BARS)
        guessed["access"] = "+".join(key for key in access if key in cells)
        guessed["oneway_tags"] = "+".join(key for key in ("junction", *_CAR_ONE_WAY_KEYS) if key in cells)
    return {field: header for field, header in (guessed | given).items() if header and field != one_way.CODES}


def _words(pending: PendingImport, field: str) -> pd.Series:
    return pending.column(field).str.casefold()


def _items(cells: pd.Series) -> pd.Series:
    """Each value of cells that may be lists, under its row."""
    if not cells.str.contains(r"[\[(;,|]").any():
        return cells
    return cells.map(items_of).explode().astype(str)


def _all_are(cells: pd.Series, pattern: str) -> pd.Series:
    return _items(cells).str.fullmatch(pattern).groupby(level=0).all()


def _any_is(cells: pd.Series, pattern: str) -> pd.Series:
    return _items(cells).str.fullmatch(pattern).groupby(level=0).any()


def names(pending: PendingImport) -> pd.Series:
    """Of a list of names, the first."""
    name = pending.column("name", between=" ")
    name = name.mask(name.str.casefold().isin(_NO_NAME), pending.column("ref"))
    return name.str.replace(r"""^\[\s*(['"])(.*?)\1\s*[,\]].*""", r"\2", regex=True)


def _is_osm(source: Source, class_header: str) -> bool:
    if keyword(class_header) not in ("highway", "fclass"):
        return False
    return any(HIGHWAYS.keys() & items_of(cell) for cell in source.column(class_header).unique())


def is_osm(pending: PendingImport) -> bool:
    return _is_osm(pending.source, pending.columns.get("class", ""))


def is_tiger(pending: PendingImport) -> bool:
    return bool(_words(pending, "class").isin(_TIGER).any())


def drivable_classes(pending: PendingImport) -> Mapping[str, float]:
    """The classes that cars may use, with their assumed speeds, where the file is from OpenStreetMap or TIGER."""
    if is_osm(pending):
        return HIGHWAYS
    if is_tiger(pending):
        return _TIGER
    return {}


def usual_speeds(pending: PendingImport) -> pd.Series:
    """Each road's assumed speed, where its class gives one."""
    classes = _items(_words(pending, "class"))
    return classes.map(drivable_classes(pending)).astype(float).groupby(level=0).min()


def _is_a(pending: PendingImport, kind: str) -> pd.Series:
    """By any column of kinds."""
    found = pd.Series(False, pending.source.cells.index)
    for header in pending.headers("status") + pending.headers("class"):
        said = pending.source.column(header).str.casefold()
        found |= said.isin([word for word in said.unique() if re.fullmatch(kind, word)])
    return found


def osm_directions(pending: PendingImport, way: pd.Series) -> pd.Series:
    """With the one-way rules that OpenStreetMap implies, and those that it gives for cars alone."""
    tags = pending.headers("oneway_tags")
    implied = _all_are(_words(pending, "class"), "motorway")
    for key in tags:
        implied |= pending.source.column(key).str.casefold().isin(["roundabout", "circular"])
    way = way.mask(implied & (_words(pending, "oneway") == ""), 1)
    for key in (tag for tag in tags if tag != "junction"):
        way = pending.source.column(key).str.casefold().map({"yes": 1, "-1": -1, "no": 0}).fillna(way).astype(int)
    return way


def tunnels(pending: PendingImport) -> pd.Series:
    return _any_is(_words(pending, "tunnel"), _YES)


def bridges(pending: PendingImport) -> pd.Series:
    """What a column of bridges or of kinds marks. A bridge's own name or number is a mark; an unknown code is none."""
    header = pending.columns.get("bridge")
    if header is None:
        if "bridge" in pending.options.columns:
            return pd.Series(False, pending.source.cells.index)
        return _is_a(pending, open_to_cars.BRIDGE_KINDS)
    said = _words(pending, "bridge")
    blank = _all_are(said, _NO)
    yes = _any_is(said, _YES) & ~blank
    other = ~yes & ~blank
    if "bridge" in pending.options.columns or is_osm(pending):
        return yes | other
    usual = said.map(said[pending.kept].value_counts(normalize=True)) > 0.5
    doubtful = other & (usual | ((said.str.len() <= 2) & ~said.str.isdigit()))
    if doubtful[pending.kept].any():
        pending.notes.append(
            f"In {header}, codes such as {quoted(said[doubtful & pending.kept].iloc[0])} are taken for no bridge "
            f"(--column bridge={header} undoes that)."
        )
    return yes | (other & ~doubtful)


def speeds(pending: PendingImport) -> pd.Series:
    """In miles an hour. OpenStreetMap's bare numbers are kilometres an hour."""
    header = pending.columns.get("mph", "")
    said = _words(pending, "mph").str.lstrip("['\" ")
    value = pd.to_numeric(said.str.extract(r"^([0-9]+(?:\.[0-9]+)?)")[0]).astype(float)
    value = pending.source.numbers(header, small=True)[0].fillna(value) if header else value
    metric = ~said.str.contains("mph")
    if not re.search("kmh|kph|^maxspeed$", keyword(header)):  # then only the cells that say so are
        metric &= said.str.contains("km")
    mph = value.mask(metric, value / _KM_A_MILE).round(1)
    return mph.where(mph.between(3, 100))
