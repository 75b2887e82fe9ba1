"""Which of an outside file's columns holds what."""

import re

import pandas as pd

from snpop_core.files.sheet import keyword
from snpop_core.sources.readers.source import Source
from snpop_core.study.schema import TABLES

# For each field, patterns for the whole of a header's keyword, the likeliest first.
_PATTERNS = {
    "id": ["shelterid", r"geoid(\d\d)?", "(county|tract)?fips", "(site|facility|depot|zone|bldg)id", "featureid"],
    "name": [
        "shelterna(me)?",
        "(site|facility|depot|place|zone|school|building|coun?|county)name",
        r"namelsad\d*|name\d+",
        ".*名[称稱]",
        "nom|nombre|navn|naam|nome",
        "title|.*label|facility|shelter|site|school|location",
        "(?!st|state|org|city).*name",
        "county|town|city",
        "add?ress?e?1?",
    ],
    "lat": [
        "(.*)latitude?|latitud|緯度|纬度|breite(ngrad)?",
        r".*lat(dd|deg)?\d*",
        "(point|geo|geom|coord)?y(coord|coordinate)?|northing",
    ],
    "lon": [
        "(.*)longitude?|longitud|[経經经]度|länge(ngrad)?",
        r".*(lon|long|lng)(dd|deg)?\d*",
        "(point|geo|geom|coord)?x(coord|coordinate)?|easting",
    ],
    "capacity": [
        "evac(uation)?(cap|capacity)?",
        "riskcapacityspaces",
        "(max|total|shelter)capacity|capacity(places|persons|people)",
        ".*[収收]容.*(人[員数數]).*",
        "capacidade?|capacité|capacite|kapazität|plasser|places|spaces|beds|shelcap|cap",
        "(?!post|pet|pre).*capacity.*",
    ],
    "address": ["(street|site|physical|shelter|full)?add?r(ess)?e?(line)?1?|street"],
    "floor_area": ["(floor|usable|net|shelter)area.*|.*(squarefootage|squarefeet|sqft|sqm|m2)|areal?"],
    "population": [r"etotpop|(total|tot)?pop(ulation)?(estimate)?\d*|residents|población|人口"],
    "scenario": ["(scenario|storm|event)(id)?"],
    "origin": ["(origin|zone|county|tract)(id)?|geoid|fips"],
    "evacuees": ["demand|people|persons|count"],
    "from": ["(from|origin|source|input|start)(id)?"],
    "to": ["(to|destination|dest|target|shelter|end)(id)?"],
    "miles": [".*miles|.*distance.*|dist|length.*|.*(km|kilometers|kilometres)"],
}
_ONE_COORDINATE = r"(?i)[NSEW]? ?[-+−]?[\d.,'’\"°′″: \xa0]+(e[-+]?\d+)? ?[NSEW]?"
_CENSUS_PARTS = {"statefp": 2, "countyfp": 3, "tractce": 6, "blkgrpce": 1}
KNOWN_HEADERS = {keyword(name) for table in TABLES.values() if table.since == 1 for name in table.columns} | {
    "latitude",
    "longitude",
    "x",
    "y",
}
IMPORTABLE = ("shelters", "origins", "depots", "demand", "distances")
ASKED_FOR = ("zone", "safe", "area", "group", "serves", "special", "pets")  # never guessed
# Columns that a table has only where they are given.
DESCRIPTIONS = {"shelters": ("address", "zone", "safe"), "origins": ("area", "zone")}


def fields_of(table: str) -> list[str]:
    return [
        *TABLES[table].columns,
        *["floor_area", "special", "pets"] * (table == "shelters"),
        *DESCRIPTIONS.get(table, ()),
    ]


def _fits(table: str, field: str, cells: pd.Series) -> bool:
    """A column of coordinates must hold one a cell, and one named status or kind must hold our words."""
    if field in ("lat", "lon"):
        return bool(
            cells[cells != ""]
            .head(200)
            .pipe(lambda some: some.str.fullmatch(_ONE_COORDINATE) & ~some.str.contains(", "))
            .mean()
            > 0.3
        )
    choices = TABLES[table].field(field).choices if field in TABLES[table].columns else ()
    return not choices or all(keyword(cell) in (*choices, "") for cell in cells.unique())


def guess_columns(source: Source, table: str) -> dict[str, str]:
    """The source's header for each field that seems to be there."""
    headers = {
        header: keyword(re.sub(r"\([^()]*\)\s*$", "", header)) or keyword(header) for header in source.cells.columns
    }
    guessed: dict[str, str] = {}
    parts = [header for part in _CENSUS_PARTS for header, word in headers.items() if word == part]
    if table == "origins" and len(parts) > 1 and not {"id", "geoid"} & set(headers.values()):
        guessed["id"] = "+".join(parts)
    for field in (field for field in fields_of(table) if field not in ASKED_FOR):
        for pattern in [keyword(field), *_PATTERNS.get(field, ())] if field not in guessed else ():
            found = [h for h, word in headers.items() if re.fullmatch(pattern, word) and h not in guessed.values()]
            found = [header for header in found if _fits(table, field, source.cells[header])]
            if field in ("id", "name"):  # an empty column tells nothing
                found = [header for header in found if source.cells[header].ne("").any()]
            if found:
                guessed[field] = found[0]
                break
    if "capacity" in guessed:
        guessed.pop("floor_area", None)
    return guessed


def codes(source: Source, header: str) -> pd.Series:
    """A column of ids, with the leading zeros that a spreadsheet takes off Census codes put back."""
    if header not in source.cells and "+" in header.strip("+"):
        first, *rest = (codes(source, part) for part in header.split("+"))
        return first.str.cat(rest)
    cells, word = source.column(header), keyword(header)
    if word in _CENSUS_PARTS:
        return cells.mask(cells.str.isdigit(), cells.str.zfill(_CENSUS_PARTS[word]))
    if re.search("fips|geoid|stcnty", word):
        return cells.mask(cells.str.fullmatch(r"\d{4}|\d{10}"), "0" + cells)
    return cells
