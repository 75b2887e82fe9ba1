"""What a road file's columns say: which roads a car may use, their names, bridges and speeds."""

import re
from collections.abc import Mapping

import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import headers_like, keyword
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.roads import one_way
from snpop_core.sources.readers.osm import HIGHWAYS
from snpop_core.sources.readers.source import Source

ROAD_FIELDS = {
    "id": "ID",
    "name": "Road name",
    "class": "Road class",
    "status": "Road type or status",
    "access": "Access rules",
    "oneway": "One-way rule",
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
}
# The Census's classes of road that a car may use, with assumed speeds.
_TIGER = {"s1100": 65, "s1200": 45, "s1400": 25, "s1630": 35, "s1640": 30, "s1730": 15}
_NO = "|no|n|f|false|0|0.0|-1|-9+|none|null|<null>|nan|n/?a|u|unk(nown)?|not .*|no .*|-+|\\?|tbd"
_YES = (
    r"y|yes|t|true|1|1\.0|x|b|si|sí|.*(bridge|viaduct|causeway|overpass|tunnel).*|aqueduct|boardwalk|cantilever|covered"
    "|movable|trestle|low_water_crossing|building_passage|culvert"
)
_NO_NAME = ("", "n/a", "not available", "unknown", "null", "<null>", "none", "nan")
_KIND_HEADERS = "(road|rd|st|street|seg(ment)?|feat(ure)?|struct(ure)?|rw)?(type?|class|desc)|structure|fow|formofway"
# From the widest of OpenStreetMap's keys to the narrowest, which overrules it.
_ACCESS_KEYS = ("access", "vehicle", "motor_vehicle", "motorcar")
_BARRED = (
    "no|private|agricultural|forestry|emergency|military|official|delivery|permit|psv|bus|taxi|hgv|goods|service|foot"
)
_KM_A_MILE = 1.609344


def _weight(field: str, cells: pd.Series) -> float:
    """The fullest column wins; of names, the one that spells most out: Elm St, and not Elm."""
    if field == "name":
        return float(cells.str.len().clip(upper=30).sum())
    return float(cells.ne("").sum())


def road_columns(source: Source, given: dict[str, str]) -> dict[str, str]:
    fields = [*_HEADERS, "oneway", one_way.CODES]
    for name in given.keys() - set(fields):
        raise refusal(f"roads has no field {quoted(name)}.", f"Use {', '.join(fields)}.")
    guessed = {}
    for field, pattern in _HEADERS.items():
        found = [header for header in headers_like(source.cells, pattern) if source.cells[header].ne("").any()]
        if found:
            guessed[field] = max(found, key=lambda header: _weight(field, source.cells[header]))
    if rules := one_way.likely_headers(source):
        guessed["oneway"] = rules[0]
    return {field: header for field, header in (guessed | given).items() if header and field != one_way.CODES}


def _words(pending: PendingImport, header: str | None) -> pd.Series:
    cells = pending.source.cells
    if header and (header in cells or header in pending.columns.values()):
        return pending.source.column(header).str.casefold()
    return pd.Series("", cells.index, str)


def _items(cells: pd.Series) -> pd.Series:
    """Each value of cells that may be lists, under its row: OSMnx writes ['a', 'b'], and OpenStreetMap a;b."""
    if not cells.str.contains(r"[\[(;,|]").any():
        return cells
    listed = cells.str.replace(r"^\(\d+:", "", regex=True).str.split(r"[;,|]", regex=True)
    return listed.explode().astype(str).str.strip("[]()'\" ")


def _all_are(cells: pd.Series, pattern: str) -> pd.Series:
    return _items(cells).str.fullmatch(pattern).groupby(level=0).all()


def _any_is(cells: pd.Series, pattern: str) -> pd.Series:
    return _items(cells).str.fullmatch(pattern).groupby(level=0).any()


def names(pending: PendingImport) -> pd.Series:
    """Of a list of names, the first."""
    cells = pending.source.cells
    blank = pd.Series("", cells.index, str)
    name = pending.source.column(pending.columns["name"], between=" ") if "name" in pending.columns else blank
    name = name.mask(name.str.casefold().isin(_NO_NAME), cells.get("ref", blank))
    return name.str.replace(r"""^\[\s*(['"])(.*?)\1\s*[,\]].*""", r"\2", regex=True)


def is_osm(pending: PendingImport) -> bool:
    return keyword(pending.columns.get("class", "")) in ("highway", "fclass") and bool(
        _items(_words(pending, pending.columns["class"]).drop_duplicates()).isin(HIGHWAYS).any()
    )


def is_tiger(pending: PendingImport) -> bool:
    return bool(_words(pending, pending.columns.get("class")).isin(_TIGER).any())


def _speeds_by_class(pending: PendingImport) -> Mapping[str, float]:
    if is_osm(pending):
        return HIGHWAYS
    if is_tiger(pending):
        return _TIGER
    return {}


def keep_drivable(pending: PendingImport) -> pd.Series:
    """Filters out the rest, and returns each road's assumed speed, where its class gives one."""
    speeds = _speeds_by_class(pending)
    usual = _items(_words(pending, pending.columns.get("class"))).map(speeds).astype(float).groupby(level=0).min()
    ferry = _is_a(pending, "ferry( route| crossing| line)?|l4165")
    for header in headers_like(pending.source.cells, "(is)?ferry(type|yn|flag)?"):
        ferry |= _any_is(_words(pending, header), "y|yes|t|true|1")
    pending.drop(ferry, "It is a ferry.", "filtered")
    if speeds:
        pending.drop(usual.isna(), "It is no road for cars.", "filtered")
    if is_osm(pending):
        barred = pd.Series(False, usual.index)
        for key in _ACCESS_KEYS:
            said = _words(pending, key if key in pending.source.cells else key[:10])  # as a shapefile cuts it
            barred = barred.where(said.isin(["", "unknown", "nan"]), _all_are(said, _BARRED))
        minor = _all_are(_words(pending, "service"), "parking_aisle|driveway|drive-through|emergency_access")
        pending.drop(
            barred | minor | (_words(pending, "area") == "yes"), "It is private, or closed to cars.", "filtered"
        )
    return usual


def _is_a(pending: PendingImport, kind: str) -> pd.Series:
    """By any column of kinds."""
    found = pd.Series(False, pending.source.cells.index)
    for header in headers_like(pending.source.cells, f"{_KIND_HEADERS}|{_HEADERS['class']}|route"):
        said = _words(pending, header)
        found |= said.isin([word for word in said.unique() if re.fullmatch(kind, word)])
    return found


def osm_directions(pending: PendingImport, way: pd.Series) -> pd.Series:
    """With the one-way rules that OpenStreetMap implies, and those that it gives for cars alone."""
    implied = _words(pending, "junction").isin(["roundabout", "circular"]) | _all_are(
        _words(pending, pending.columns["class"]), "motorway"
    )
    way = way.mask(implied & (_words(pending, pending.columns.get("oneway")) == ""), 1)
    for key in ("oneway:motor_vehicle", "oneway:motorcar"):
        way = _words(pending, key).map({"yes": 1, "-1": -1, "no": 0}).fillna(way).astype(int)
    return way


def tunnels(pending: PendingImport) -> pd.Series:
    return _any_is(_words(pending, "tunnel"), _YES)


def bridges(pending: PendingImport) -> pd.Series:
    """What a column of bridges or of kinds marks. A bridge's own name or number is a mark; an unknown code is none."""
    header = pending.columns.get("bridge")
    if header is None:
        if "bridge" in pending.options.columns:
            return pd.Series(False, pending.source.cells.index)
        return _is_a(pending, "((road|highway|draw) ?)?bridge|causeway|viaduct")
    said = _words(pending, header)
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
    said = _words(pending, header).str.lstrip("['\" ")
    value = pd.to_numeric(said.str.extract(r"^([0-9]+(?:\.[0-9]+)?)")[0]).astype(float)
    value = pending.source.numbers(header, small=True)[0].fillna(value) if header else value
    metric = ~said.str.contains("mph")
    if not re.search("kmh|kph|^maxspeed$", keyword(header)):  # then only the cells that say so are
        metric &= said.str.contains("km")
    mph = value.mask(metric, value / _KM_A_MILE).round(1)
    return mph.where(mph.between(3, 100))
