"""Read storm tracks in the formats that forecasters issue: ATCF files, text advisories and map layers of points.

ATCF is the Automated Tropical Cyclone Forecasting format. Its "a-deck" file holds forecasts, and its "b-deck" file
holds the best track. A "fix" is a storm's position and wind at one time.
"""

import html
import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from snpop_core.files.archives import open_zip
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.source import Source

MILES_PER_NAUTICAL_MILE = 1.15078
# The start of a line in the Automated Tropical Cyclone Forecasting (ATCF) format: basin, storm number and time.
_ATCF_LINE = re.compile(r'[\s"]*[A-Z]{2}[\s"]*[,;\t][\s"]*\d{1,2}[\s"]*[,;\t][\s"]*\d{10}\b', re.IGNORECASE)
_TENTHS_OF_DEGREE_PATTERN = re.compile(r"(\d{1,4}) ?([NSEW])", re.IGNORECASE)
_MAX_MISTYPED_LINES = 3
DOWNLOAD_AGAIN_ADVICE = "Download the file again."
FORECAST_FORMAT_ADVICE = "Use the forecast's shapefile zip, its track KMZ, its Forecast/Advisory text, or an ATCF file."
# The columns of a table of fixes. A fix is a storm's position, wind and size at one time.
FIX_COLUMNS = ["storm", "name", "time", "lat", "lon", "wind", "size"]

# If several lines give the same time, the line with the lowest rank is used.
_BEST, _ANALYZED, _FORECAST = range(3)
_RANK_BY_ATCF_CODE = {"BEST": _BEST, "CARQ": _ANALYZED, "OFCL": _FORECAST, "JTWC": _FORECAST}

# The _TEXT_ patterns match the parts of a Forecast/Advisory bulletin.
_TEXT_TITLE = re.compile(r"([\w-]+) (?:SPECIAL )?FORECAST/ADVISORY NUMBER \d+")
_TEXT_ISSUED = re.compile(r"\b\d{4} ?(?:UTC|Z) [A-Z]{3} ([A-Z]{3} \d\d? \d{4})")
_TEXT_PLACE = r"(?P<lat>\d+\.\d ?[NS]) (?P<lon>\d+\.\d ?[EW])"
_TEXT_TIME = r"(?P<day>\d\d)/(?P<clock>\d{4})Z"
_TEXT_CURRENT_POSITION = re.compile(f"CENTER LOCATED NEAR {_TEXT_PLACE} AT {_TEXT_TIME}")
_TEXT_FORECAST_POSITION = re.compile(f"{_TEXT_TIME} {_TEXT_PLACE}")

_KML_VALID_TIME = re.compile(r"Valid at: (\d\d?:\d\d [AP]M) ([A-Z]{3,4}) (\w+ \d\d?, \d{4})")
_KML_STORM_NAME = re.compile(
    r"(?:Hurricane|Storm|Depression|Cyclone|Typhoon|Remnants of) (?!Center)([\w-]+)", re.IGNORECASE
)
_HOURS_BEHIND_UTC = {"UTC": 0, "GMT": 0, "CVT": 1, "ADT": 3, "AST": 4, "EDT": 4, "EST": 5, "CDT": 5, "CST": 6}
_HOURS_BEHIND_UTC |= {"MDT": 6, "MST": 7, "PDT": 7, "PST": 8, "HST": 10}


def is_atcf(text: str) -> bool:
    return any(map(_ATCF_LINE.match, text[:20_000].splitlines()[:20]))


def _parse_tenths(cell: str, sides: str, max_degrees: int) -> float:
    """Parse a coordinate in tenths of a degree, such as "802W", as signed degrees. `sides` is "NS" or "EW"."""
    match = _TENTHS_OF_DEGREE_PATTERN.fullmatch(cell)
    if not match or match[2].upper() not in sides or int(match[1]) > 10 * max_degrees:
        raise ValueError(cell)
    return int(match[1]) / (-10 if match[2].upper() in "SW" else 10)


def storm_size(radii: list[int]) -> float:
    """Return the average wind radius in miles, from the four quadrants' radii in nautical miles, or NaN."""
    return round(sum(radii) / 4 * MILES_PER_NAUTICAL_MILE) if len(radii) == 4 and any(radii) else np.nan


def _latest_with_its_past(table: pd.DataFrame) -> pd.DataFrame:
    """Return each storm's past positions, followed by its latest forecast.

    Each fix in `table` has a `rank`, and the time when it was `issued`. An earlier forecast contributes only its
    starting point.
    """
    storms = table["storm"]
    past = (table["rank"] != _FORECAST) | (table["time"] <= table["issued"])
    latest = table["issued"].where(table["rank"] == _FORECAST).groupby(storms).transform("max")
    is_outdated = table["time"] < table["time"].where(past).groupby(storms).transform("max")
    table = table[past | ((table["issued"] == latest) & ~is_outdated)]
    table = table.sort_values(["storm", "time", "rank", "issued"], ascending=[True, True, True, False])
    named = table["name"].where(table["name"].str.fullmatch(r"(?i)(?!invest|genesis)[a-z][a-z -]*"))
    table = table.assign(name=named.groupby(table["storm"]).transform("last").fillna(""))
    return table.groupby(["storm", "time"], as_index=False).first()[FIX_COLUMNS]


def _atcf_fix(cells: list[str]) -> dict[str, object]:
    rank = _RANK_BY_ATCF_CODE[cells[4].upper()]
    issued = datetime.strptime(cells[2], "%Y%m%d%H")
    minutes = int(cells[3] or 0) if rank == _BEST else 0
    radii = [int(cell or 0) for cell in cells[13:17]]
    quadrants = [radii[0]] * 4 if cells[12] == "AAA" else radii
    return {
        "storm": cells[0].upper() + cells[1].zfill(2),
        "name": cells[27],
        "time": issued + timedelta(hours=int(cells[5] or 0), minutes=minutes),
        "lat": _parse_tenths(cells[6], "NS", 90),
        "lon": _parse_tenths(cells[7], "EW", 180),
        "wind": int(cells[8]) or np.nan,
        "size": storm_size(quadrants) if cells[11] == "34" else np.nan,
        "rank": rank,
        "issued": issued,
    }


def read_atcf(text: str, file: str) -> pd.DataFrame:
    """Read each storm's past (BEST or CARQ lines) and latest official forecast. Other models' lines are ignored."""
    rows = []
    other_lines = []
    for number, line in enumerate(text.splitlines(), 1):
        if not _ATCF_LINE.match(line):
            continue
        cells = [cell.strip(' "\xa0') for cell in re.split("[,;\t]", line)] + [""] * 28
        if cells[4].upper() not in _RANK_BY_ATCF_CODE:
            other_lines.append((number, line))
            continue
        try:
            fix = _atcf_fix(cells)
        except (ValueError, OverflowError):
            raise refusal(
                f"{quoted(line)} is not a valid ATCF track point.", DOWNLOAD_AGAIN_ADVICE, file, number
            ) from None
        if fix["lat"] or fix["lon"]:  # 0N 0W stands for no position
            rows.append(fix)
    if all(row["rank"] == _ANALYZED for row in rows):
        raise refusal(
            "The file has no best track (BEST) and no official forecast (OFCL).",
            "Use the storm's ATCF b-deck (best track) or a-deck (forecast) file.",
            file,
        )
    table = pd.DataFrame(rows)
    # In a file that is otherwise all best track, a few other lines are typing errors and not another model.
    if table["rank"].eq(_BEST).all() and 0 < len(other_lines) <= _MAX_MISTYPED_LINES < len(rows):
        raise refusal(
            f"{quoted(other_lines[0][1])} is not a line of the best track.",
            DOWNLOAD_AGAIN_ADVICE,
            file,
            other_lines[0][0],
        )
    gaps = table.sort_values("issued").groupby("storm")["issued"].diff()
    season = (gaps > pd.Timedelta(days=60)).groupby(table["storm"]).cumsum()
    table["storm"] += table.groupby(["storm", season])["issued"].transform("min").dt.year.astype(str)
    return _latest_with_its_past(table)


def _plain_text(text: str) -> str:
    """Return the text on one line, without the HTML markup of a saved web page or a KML balloon."""
    return " ".join(re.sub(r"<[^<>]*>", " ", html.unescape(text)).split())


def is_text_advisory(text: str) -> bool:
    return bool(re.search(r"(?i)ADVISORY\s+NUMBER\s+\d", text[:200_000]))


def _on_day(near: pd.Timestamp, day: str, clock: str) -> pd.Timestamp:
    """Return the time for a day of the month and an HHMM clock, from two days before `near` to eight days after."""
    for date in pd.date_range(near.floor("D") - pd.Timedelta(days=2), periods=11):
        if date.day == int(day):
            return date + pd.Timedelta(hours=int(clock[:2]), minutes=int(clock[2:]))
    raise ValueError(day)


def _text_fix(place: re.Match[str] | None, paragraph: str, date: pd.Timestamp) -> dict[str, object]:
    wind = re.search(r"MAX (?:SUSTAINED )?WINDS? (\d+) KT", paragraph)
    if not place or not wind:
        raise ValueError(paragraph)
    radii = re.search(r"\b34 KT\.+ ?(\d+)NE (\d+)SE (\d+)SW (\d+)NW", paragraph)
    return {
        "time": _on_day(date, place["day"], place["clock"]),
        "lat": _parse_tenths(place["lat"].replace(".", ""), "NS", 90),
        "lon": _parse_tenths(place["lon"].replace(".", ""), "EW", 180),
        "wind": float(wind[1]),
        "size": round(sum(map(int, radii.groups())) / 4 * MILES_PER_NAUTICAL_MILE) if radii else np.nan,
    }


def _text_advisory(name: str, text: str, file: str) -> pd.DataFrame:
    now, *later = re.split(r"(?:FORECAST|OUTLOOK) VALID ", text)
    issued = _TEXT_ISSUED.search(now)
    if not issued or not re.search(r"NEXT ADVISORY|LAST FORECAST/ADVISORY|\$\$", text):
        raise refusal("The advisory is incomplete.", "Copy the whole advisory, from its title to NEXT ADVISORY.", file)
    paragraph = now
    try:
        date = pd.to_datetime(issued[1], format="%b %d %Y")
        rows = [_text_fix(_TEXT_CURRENT_POSITION.search(now), now, date)]
        for paragraph in later:
            if not re.match(r"\d\d/\d{4}Z ?\.\.\.", paragraph):  # dissipated or absorbed, with no position
                rows.append(_text_fix(_TEXT_FORECAST_POSITION.match(paragraph), paragraph, date))
    except ValueError:
        raise refusal(
            f"{quoted(paragraph.strip())} has no readable time, position or wind.", DOWNLOAD_AGAIN_ADVICE, file
        ) from None
    id = re.search(r"\b[A-Z]{2}\d{6}\b", now)
    return pd.DataFrame(rows).assign(storm=id[0] if id else name, name=name, rank=_FORECAST, issued=rows[0]["time"])


def read_text_advisory(text: str, file: str) -> pd.DataFrame:
    """Read the text of one or more National Hurricane Center Forecast/Advisory bulletins."""
    _, *parts = _TEXT_TITLE.split(_plain_text(text).upper())
    if not parts:
        raise refusal("This advisory gives no forecast positions.", FORECAST_FORMAT_ADVICE, file)
    bodies = list(zip(parts[::2], parts[1::2], strict=True))
    whole = [(name, body) for name, body in bodies if "CENTER LOCATED" in body]  # a page repeats the title
    tables = [_text_advisory(name, body, file) for name, body in whole or bodies]
    return _latest_with_its_past(pd.concat(tables, ignore_index=True))


def _balloons(source: Source) -> pd.Series:
    """Return the description (the pop-up balloon text) of each point in a KML file."""
    if source.geometry is None or "description" not in source.cells:
        return pd.Series(dtype=str)
    points = source.geometry.map(lambda shape: shape is not None and shape.geom_type.endswith("Point"))
    return source.cells["description"][points].map(_plain_text)


def is_kml_forecast(source: Source) -> bool:
    return any("Valid at:" in balloon for balloon in _balloons(source))


def read_kml_forecast(source: Source) -> pd.DataFrame:
    """Read the National Hurricane Center's track KMZ, whose points give their local time and wind as text."""
    assert source.geometry is not None
    rows: list[dict[str, object]] = []
    name = ""
    issued = None
    for row, balloon in _balloons(source).items():
        if "Valid at:" not in balloon:
            continue
        valid = _KML_VALID_TIME.search(balloon)
        wind = re.search(r"Maximum Wind: (\d+) knots", balloon)
        local = pd.to_datetime(f"{valid[3]} {valid[1]}", errors="coerce") if valid else pd.NaT
        if not valid or not wind or pd.isna(local) or valid[2] not in _HOURS_BEHIND_UTC:
            raise refusal(
                f"Point {row} has no readable time or wind.",
                "Use the forecast's shapefile zip or an ATCF file instead.",
                source.file,
            )
        time = local + pd.Timedelta(hours=_HOURS_BEHIND_UTC[valid[2]])
        if named := _KML_STORM_NAME.search(balloon):
            name = named[1]
        if issued is None or not re.search(r"\b[1-9]\d* hr Forecast", balloon):
            issued = time
        point = source.geometry[row].centroid
        fix = {
            "time": time,
            "lat": round(point.y, 4),
            "lon": round(point.x, 4),
            "wind": float(wind[1]),
            "issued": issued,
        }
        rows.append({"storm": f"{name} {issued.year}".strip(), "name": name} | fix)
    return _latest_with_its_past(pd.DataFrame(rows).assign(size=np.nan, rank=_FORECAST))


def point_layer(data: bytes, file: str) -> Source:
    """Read a map file, choosing the layer of points if it is a zip of several shapefiles."""
    names = (
        [str(path) for path in open_zip(data, file)[1] if path.suffix.lower() == ".shp"] if data[:2] == b"PK" else []
    )
    points = [name for name in names if re.search("pts|points", name, re.IGNORECASE)]
    return read_bytes(data, file, layer=points[0] if points else None)


def is_forecast(source: Source) -> bool:
    return {"maxwind", "tau"} <= set(map(keyword, source.cells.columns))


def _forecast_start(points: pd.DataFrame, file: str) -> pd.Timestamp:
    """Return the UTC time from which an advisory's forecast hours are counted. The advisory's own date is local."""
    last = points.sort_values("hours").iloc[-1]
    ahead = pd.Timedelta(hours=last["hours"])
    day = re.search(r"([A-Za-z]{3})\w* (\d{1,2}),? (\d{4})", last["advdate"])
    valid = re.fullmatch(r"(\d\d)/(\d{4})", last["validtime"])
    try:
        date = pd.to_datetime(" ".join(day.groups()) if day else "no date", format="%b %d %Y")
        return _on_day(date + ahead, valid[1], valid[2]) - ahead if valid else date
    except ValueError:
        raise refusal(
            "The forecast has no readable date (ADVDATE and VALIDTIME).", FORECAST_FORMAT_ADVICE, file
        ) from None


def read_forecast(source: Source) -> pd.DataFrame:
    """Read the National Hurricane Center's layer of forecast points, for one advisory or several.

    Positions come from the geometry, because the layer's latitude column may be cut to whole degrees.
    """
    hours = source.numbers("tau")[0]
    if source.geometry is None or source.geometry.isna().any() or not hours.between(0, 1000).all():
        raise refusal(
            "A forecast point is missing its position or its forecast hour (TAU).", FORECAST_FORMAT_ADVICE, source.file
        )
    cells = source.cells.rename(columns=keyword)
    cells = cells.loc[:, ~cells.columns.duplicated()]
    cells = cells.reindex(columns=["basin", "stormnum", "stormname", "advdate", "validtime"], fill_value="")
    name = cells["stormname"].str.rpartition(" ")[2]
    number = cells["stormnum"].str.removesuffix(".0")
    points = cells.assign(
        storm=cells["basin"].str.upper() + number.str.zfill(2).mask(number == "", name),
        name=name,
        hours=hours,
        lat=source.geometry.map(lambda shape: round(shape.centroid.y, 4)).astype(float),
        lon=source.geometry.map(lambda shape: round(shape.centroid.x, 4)).astype(float),
        wind=source.numbers("maxwind")[0],
        size=np.nan,
        rank=_FORECAST,
    )
    if not (points["lat"].between(-90, 90) & points["lon"].between(-360, 360)).all():
        raise refusal(
            "A forecast point does not have a valid latitude and longitude.", FORECAST_FORMAT_ADVICE, source.file
        )
    advisories = points.groupby(["storm", "advdate"])
    table = pd.concat([rows.assign(issued=_forecast_start(rows, source.file)) for _, rows in advisories])
    table["time"] = table["issued"] + pd.to_timedelta(table["hours"], "h")
    table["storm"] += table.groupby("storm")["issued"].transform("min").dt.year.astype(str)
    return _latest_with_its_past(table)
