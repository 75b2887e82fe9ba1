"""Detect which column of an outside file holds each field, by scoring its header, its unit and its values."""

import math
import re
from collections.abc import Collection

import pandas as pd

from snpop_core.files.numbers import readings
from snpop_core.files.sheet import bare_keyword, headers_like, keyword
from snpop_core.sources.importing.locations.angles import parse_angle
from snpop_core.sources.importing.recognizing.choosing import words_of
from snpop_core.sources.readers.source import Source
from snpop_core.study.format.schema import TABLES

_SHELTER_WORD_PATTERN = "(shelter|shel|shltr|evac|evacuation|evacuee|hurricane|hurr|emergency|risk)"
# For each field, the patterns that a whole normalized header (see `keyword`) may match, with the most likely first.
_HEADER_PATTERNS = {
    "id": ["shelterid", r"geoid(\d\d)?", "(county|tract)?fips", "(site|facility|depot|zone|bldg)id", "featureid"],
    "name": [
        "shelterna(me)?",
        "(site|facility|depot|place|zone|school|building|coun?|county)name",
        r"namelsad\d*|name\d+",
        ".*名[称稱]",
        "nom|nombre|navn|naam|nome",
        "title|.*label|facility|shelter|site|school|location|refugio|albergue|abrigo",
        "(?!st|state|org|city).*name",
        "(hurricane|emergency|evacuation|storm)(shelter|cent(er|re))|nombre.*",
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
        "(max|total|shelter)capacity|capacity(places|persons|people)"
        f"|(total|max)?{_SHELTER_WORD_PATTERN}+(spaces?|places|beds|cots)",
        ".*[収收]容.*(人[員数數]).*",
        "capacidade?|capacité|capacite|kapazität|plasser|places|spaces|beds|shelcap|cap",
        "(?!post|pet|pre).*(capacity|capacidad|capacité|kapazität|occupancy).*",
    ],
    "address": ["direcci[oó]n|domicilio|(street|site|physical|shelter|full)?add?r(ess)?e?(line)?1?|street"],
    "town": ["(site|physical|shelter)?(city|town)"],
    "floor_area": ["(floor|usable|net|shelter)area.*|.*(squarefootage|squarefeet|sqft|sqm|m2)|areal?"],
    "population": [r"etotpop|(total|tot)?pop(ulation)?(estimate)?\d*|residents|población|人口"],
    "scenario": ["(scenario|storm|event)(id)?"],
    "origin": ["(origin|zone|county|tract)(id)?|geoid|fips"],
    "evacuees": ["demand|people|persons|count"],
    "from": ["(from|origin|source|input|start)(id|position)?"],
    "to": ["(to|destination|dest|target|shelter|end)(id|position)?"],
    "miles": [".*miles|.*distance.*|dist|length.*|.*(km|met(er|re)s|feet)", "(total|network)(cost|length)"],
}
_SCHOOL_HEADER_PATTERNS = {
    "id": ["ncessch|ncesid|.*(ncesschoolid|schoolidnces).*"],
    "name": ["sch(ool)?name?", *_HEADER_PATTERNS["name"]],
    "lat": ["latcod"],
    "lon": ["loncod"],
    "enrollment": [
        r"(total|school|sch|student)*(enroll?ment|enrolled|enroll?|enr|students|pupils|member(ship)?)(total|count)?\d*",
        "(total|school)(students|enrol).*|(numberof|numof|num|no)(students|pupils)",
        "total",
    ],
    "level": ["(school)?level(sy.*|publicschool.*)?"],
    "status": ["systatuste(xt)?|(updated|school|sch|operational|startofyear)status.*", "status"],
    "virtual": ["virtual.*"],
}
_AXIS_WORDS = {
    "lat": {"lat", "latitude", "latitud", "latitudine", "breitengrad"},
    "lon": {"lon", "long", "lng", "longitude", "longitud", "longitudine", "längengrad"},
}
_CAPACITY_UNIT_PATTERNS = {
    "area": r"\b(sf|m2|ft2|area)\b|sqft|sqm|square(feet|foot|met)",
    "families": r"famil|household|hogar|世帯|\bhh\b",
    "other": r"\b(kw|kva|kilowatts?|gen|gal|gallons?|lit(er|re)s?|tons?|fuel|"
    r"water|tank|parking|vehicles?|cars?|pets?|animals?|meals?|kitchen|toilets?|percent|pct)\b|generator",
    "pupils": r"^(?!.*(shelter|evac|hurricane)).*(student|pupil|enrol|classroom|\b(stu|stud|fish|seats?|seating)\b)",
    "people": r"person|people|pessoa|individual|occupan|\bpax\b|general|人",
}
_TRUNCATED_LENGTH = 10  # shapefiles truncate headers to this many characters
# The words that a truncated header may have ended with, the most likely first.
_TRUNCATED_WORDS = (
    "capacity", "people", "persons", "sqft", "squarefeet", "spaces", "families", "name", "address", "population",
    "latitude", "longitude", "occupancy", "area",
)  # fmt: skip
_NOT_DISTANCE_WORDS = {"time", "min", "minutes", "seconds", "duration", "rank", "straight", "euclidean"}
_CENSUS_CODE_DIGITS = {"statefp": 2, "countyfp": 3, "tractce": 6, "blkgrpce": 1}  # by header
KNOWN_HEADERS = {keyword(name) for table in TABLES.values() if table.since == 1 for name in table.columns} | {
    "latitude",
    "longitude",
    "x",
    "y",
}
IMPORTABLE_TABLES = ("shelters", "origins", "depots", "demand", "distances", "schools")
# These fields are not detected here. Either the planner chooses their column, or another module finds it.
_FIELDS_NOT_GUESSED = {"zone", "safe", "area", "group", "planned"}
_SAFETY_FIELDS = ("rated_to", "floods_from", "status", "retrofitted", "serves", "general", "special", "pets")
# Optional columns, which a table has only if the file provides them.
DESCRIPTIVE_COLUMNS = {"shelters": ("address", "zone", "safe"), "origins": ("area", "zone")}


def fields_of(table: str) -> list[str]:
    """Return the fields that can be imported into a table, in the order in which the review offers them."""
    if table == "schools":
        return list(_SCHOOL_HEADER_PATTERNS)
    fields = [*TABLES[table].columns, *DESCRIPTIVE_COLUMNS.get(table, ())]
    if table == "shelters":
        most_common = ["id", "name", "lat", "lon", "capacity", *_SAFETY_FIELDS]
        fields = list(dict.fromkeys([*most_common, *fields, "town", "floor_area", "planned"]))
    return fields


def _holds_coordinates(cells: pd.Series) -> bool:
    """Return whether enough of a column's values are numbers or angles for it to hold coordinates."""
    some = cells[cells != ""].head(200)
    readable = sum(bool(readings(cell)) or not math.isnan(parse_angle(cell)) for cell in some)
    return readable > 0.3 * len(some)


def _spelled_out(header: str) -> str:
    """Spell out an abbreviated or truncated header. For example, TotalCapPe becomes “total capacity people”."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", header).casefold().strip()
    text = re.sub(
        rf"^(total|tot|max|student|{_SHELTER_WORD_PATTERN}) ?(cap(?:acity|acit|aci|ac|a)?|ca$)", r"\1 \3 ", text
    )
    words = text.split()
    if len(header) == _TRUNCATED_LENGTH and len(words) > 1 and (len(words[-1]) > 1 or words[-1] == "n"):
        words[-1] = next((word for word in _TRUNCATED_WORDS if word.startswith(words[-1])), words[-1])
    short = r"(?<!per )\bcap(?:a|ac|aci|acit)?(?=$| (?:people|persons|sq|sf|square|families|area|total))"
    return re.sub(short, "capacity", " ".join(words))


def _header_score(field: str, header: str) -> float:
    """Score how well a header fits a field: 1 for the field's own name, less for each later pattern, 0 for no match."""
    word = bare_keyword(header) or keyword(header)
    words = words_of(header)
    patterns = [keyword(field), *_HEADER_PATTERNS.get(field, ())]
    rank = next((n for n, pattern in enumerate(patterns) if re.fullmatch(pattern, word)), None)
    if field in _AXIS_WORDS and rank != 0:  # the word "lat" scores higher than an ending, as in "Plat"
        if words & _AXIS_WORDS[field] or word.rstrip("0123456789") in _AXIS_WORDS[field]:
            return 0.95
        return 0 if rank is None else {1: 0.9, 2: 0.6, 3: 0.7}[rank]
    return 0 if rank is None else 1 - 0.04 * rank


def unit_of_capacity(header: str) -> str:
    """Return what a header says it counts: "people", "families", "pupils", "area", "other", or "" if it is silent."""
    text = " ".join([*sorted(words_of(header)), keyword(header), keyword(_spelled_out(header))])
    return next((unit for unit, pattern in _CAPACITY_UNIT_PATTERNS.items() if re.search(pattern, text)), "")


def is_after_the_storm(header: str) -> bool:
    """Return whether a header gives a post-storm or host capacity, which does not count as space during a storm."""
    return bool(words_of(header) & {"post", "recovery", "host"} or re.search("post(impac|storm)", keyword(header)))


def _weight(table: str, field: str, header: str, cells: pd.Series) -> float:
    """Score how likely it is that a column holds a field, from its header, its unit and its values."""
    if table == "schools":
        return _school_weight(field, header, cells)
    weight = _header_score(field, header) or 0.9 * _header_score(field, _spelled_out(header))
    if field == "floor_area" and unit_of_capacity(header) == "area" and _header_score("capacity", _spelled_out(header)):
        weight = 0.9
    if not weight or (field in ("capacity", "floor_area") and is_after_the_storm(header)):
        return 0
    if field in _AXIS_WORDS:
        return weight if _holds_coordinates(cells) else 0
    if field in ("id", "name"):  # an empty column tells nothing
        return weight if cells.ne("").any() else 0
    if field == "capacity":
        unit = unit_of_capacity(header)
        if unit not in ("", "people"):
            return 0
        if unit == "people":
            weight += 0.02
        filled = cells.head(5000).pipe(lambda some: some[some != ""].head(200))
        share_of_counts = filled.str.match(r"\W{0,2}[1-9]").mean() if len(filled) else 0
        if share_of_counts < 0.1:
            weight -= 0.3
        return weight
    if field == "miles":
        if words_of(header) & _NOT_DISTANCE_WORDS:
            return 0
        return weight - 0.1 if "shape" in words_of(header) else weight
    choices = TABLES[table].field(field).choices if field in TABLES[table].columns else ()
    if choices and not all(keyword(cell) in (*choices, "") for cell in cells.unique()):
        return 0
    return weight


def _school_weight(field: str, header: str, cells: pd.Series) -> float:
    """Score how likely it is that a column of a school directory holds a field."""
    for rank, pattern in enumerate(_SCHOOL_HEADER_PATTERNS[field]):
        if re.fullmatch(pattern, keyword(header)) and cells.ne("").any():
            return 2 - 0.04 * rank
    return _weight("depots", field, header, cells) if field in ("name", "lat", "lon") else 0


def shelter_space_columns(cells: pd.DataFrame) -> list[str]:
    """Return the columns that hold counts and whose headers clearly mean shelter spaces, such as "Evac capacity"."""
    pattern = f"(total|max)?{_SHELTER_WORD_PATTERN}+(capacity|spaces?|places|beds|cots)+"
    return [
        header
        for header in cells
        if re.fullmatch(pattern, keyword(_spelled_out(header))) and cells[header].str.match(r"[1-9]").any()
    ]


def student_capacity_columns(source: Source) -> list[str]:
    """Return the columns that give a school's capacity in students."""
    return [
        header
        for header in source.cells
        if unit_of_capacity(header) == "pupils" and _header_score("capacity", _spelled_out(header))
    ]


def best_columns(source: Source, table: str, field: str, unavailable: Collection[str] = ()) -> list[str]:
    """Return the columns that tie for the best score for a field. Columns in `unavailable` are skipped."""
    weights = {
        header: _weight(table, field, header, cells)
        for header, cells in source.cells.items()
        if header not in unavailable
    }
    best = max(weights.values(), default=0)
    return [header for header, weight in weights.items() if weight == best > 0]


def guess_columns(source: Source, table: str, unavailable: Collection[str] = ()) -> dict[str, str]:
    """Return the most likely header for each field that the file seems to have. The first column wins a tie."""
    guessed: dict[str, str] = {}
    parts = [header for part in _CENSUS_CODE_DIGITS for header in headers_like(source.cells, part)]
    if table == "origins" and len(parts) > 1 and not headers_like(source.cells, "id|geoid"):
        guessed["id"] = "+".join(parts)
    skipped = {*_FIELDS_NOT_GUESSED, *guessed, *(_SAFETY_FIELDS if table == "shelters" else ())}
    for field in fields_of(table):
        if field not in skipped and (found := best_columns(source, table, field, [*guessed.values(), *unavailable])):
            guessed[field] = found[0]
    if "capacity" in guessed:
        guessed.pop("floor_area", None)
    if "address" not in guessed:
        guessed.pop("town", None)
    return guessed


def id_column(source: Source, header: str) -> pd.Series:
    """Return a column of ids, restoring the leading zeros that spreadsheets strip from Census codes."""
    if header not in source.cells and "+" in header.strip("+"):
        widths = {"state": 2, "county": 3, "tract": 6}
        first, *rest = (
            cells.mask(cells.str.isdigit(), cells.str.zfill(widths.get(keyword(part).removesuffix("fips"), 0)))
            for part in header.split("+")
            for cells in [id_column(source, part)]
        )
        return first.str.cat(rest)
    cells = source.column(header)
    word = keyword(header)
    if word == "geoid":
        cells = cells.str.replace(r"^\d{3}\w{4}US(?=\d)", "", regex=True)
    if word in _CENSUS_CODE_DIGITS:
        return cells.mask(cells.str.isdigit(), cells.str.zfill(_CENSUS_CODE_DIGITS[word]))
    if re.search("fips|geoid|stcnty", word) and word not in ("statefips", "tractfips"):
        return cells.mask(cells.str.fullmatch(r"\d{4}|\d{10}"), "0" + cells)
    return cells
