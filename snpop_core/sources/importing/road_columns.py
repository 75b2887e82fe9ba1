"""What a road file's columns say: which roads a car may use, their names, one-way rules, bridges and speeds."""

import re

import numpy as np
import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import headers_like, keyword
from snpop_core.sources.importing.ledger import Ledger
from snpop_core.sources.readers.osm import HIGHWAYS
from snpop_core.sources.readers.source import Source

_HEADERS = {
    "id": "id|osmid|linearid|(link|road|seg(ment)?)id|tlid|objectid",
    "name": "name|fullname|(full)?(st(reet)?|road|rd|route)(name|nam)|street|road|route|label",
    "oneway": "onewa?y(dir(ection)?|code)?|dirtravel|traveldir",
    "mph": "mph|maxspeed|(posted)?speed(lim(it)?)?(mph|kmh|kph)?|spdlimit|freefl(ow)?(speed)?\\d*",
    "bridge": "(is)?bridge",
    "class": "highway|fclass|mtfcc",
}
# The Census's classes of road that a car may use, with assumed speeds.
_TIGER = {"s1100": 65, "s1200": 45, "s1400": 25, "s1630": 35, "s1640": 30, "s1730": 15}
_NO = ("", "no", "n", "false", "0", "0.0", "b", "both", "none", "null")
_FORWARD, _BACKWARD = ("yes", "y", "true", "1", "1.0", "ft"), ("-1", "-1.0", "reverse", "tf")
_KM_A_MILE = 1.609344


def road_columns(source: Source, given: dict[str, str]) -> dict[str, str]:
    for name in given.keys() - _HEADERS.keys():
        raise refusal(f"roads has no field {quoted(name)}.", f"Use {', '.join(_HEADERS)}.")
    guessed = {}
    for field, pattern in _HEADERS.items():
        found = [header for header in headers_like(source.cells, pattern) if source.cells[header].ne("").any()]
        if found:
            guessed[field] = max(found, key=lambda header: source.cells[header].ne("").sum())
    return {field: header for field, header in (guessed | given).items() if header}


def _words(ledger: Ledger, header: str | None) -> pd.Series:
    cells = ledger.source.cells
    return (
        ledger.source.column(header).str.casefold()
        if header and (header in cells or header in ledger.columns.values())
        else pd.Series("", cells.index, str)
    )


def is_osm(ledger: Ledger) -> bool:
    return keyword(ledger.columns.get("class", "")) in ("highway", "fclass") and bool(
        _words(ledger, ledger.columns["class"]).isin(HIGHWAYS).any()
    )


def is_tiger(ledger: Ledger) -> bool:
    return bool(_words(ledger, ledger.columns.get("class")).isin(_TIGER).any())


def keep_drivable(ledger: Ledger) -> pd.Series:
    """Filters out the rest, and returns each road's assumed speed, where its class gives one."""
    speeds = HIGHWAYS if is_osm(ledger) else _TIGER if is_tiger(ledger) else {}
    usual = _words(ledger, ledger.columns.get("class")).map(speeds).astype(float)
    if speeds:
        ledger.drop(usual.isna(), "It is no road for cars.", "filtered")
    if is_osm(ledger):
        access = _words(ledger, "access")
        for finer in (_words(ledger, "motor_vehicle"), _words(ledger, "motorcar")):
            access = finer.where(finer != "", access)
        minor = _words(ledger, "service").isin(["parking_aisle", "driveway", "drive-through", "emergency_access"])
        ledger.drop(
            access.isin(["no", "private"]) | minor | (_words(ledger, "area") == "yes"),
            "It is private, or closed to cars.",
            "filtered",
        )
    return usual


def directions(ledger: Ledger) -> pd.Series:
    """1 where a road runs one way as drawn, -1 against that, and 0 both ways."""
    said = _words(ledger, ledger.columns.get("oneway"))
    # Beside B for both, F and T name the end that traffic starts from. Otherwise they are false and true.
    by_end = bool(said.isin(["b", "ft", "tf"]).any())
    forward, backward = (*_FORWARD, "f" if by_end else "t"), (*_BACKWARD, *["t"] * by_end)
    way = pd.Series(np.select([said.isin(forward), said.isin(backward)], [1, -1], 0), said.index)
    if len(odd := said[ledger.kept & (way == 0) & ~said.isin([*_NO, "f"])]):
        ledger.notes.append(
            f"{len(odd):,} roads have a one-way rule such as {quoted(odd.iloc[0])}, and run both ways here."
        )
    if is_osm(ledger):
        implied = _words(ledger, "junction").isin(["roundabout", "circular"]) | (
            _words(ledger, ledger.columns["class"]) == "motorway"
        )
        way[implied & (said == "")] = 1
    return way


def marked(ledger: Ledger, header: str | None) -> pd.Series:
    return ~_words(ledger, header).isin([*_NO, "f"])


def speeds(ledger: Ledger) -> pd.Series:
    """In miles an hour. OpenStreetMap's bare numbers are kilometres an hour."""
    header = ledger.columns.get("mph", "")
    said = _words(ledger, header)
    value = pd.to_numeric(said.str.extract(r"^([0-9]+(?:\.[0-9]+)?)")[0]).astype(float)
    value = ledger.source.numbers(header, small=True)[0].fillna(value) if header else value
    metric = (said.str.contains("km") | bool(re.search("kmh|kph|^maxspeed$", keyword(header)))) & ~said.str.contains(
        "mph"
    )
    mph = value.mask(metric, value / _KM_A_MILE).round(1)
    return mph.where(mph.between(3, 100))
