"""Read storm tracks from HURDAT2, IBTrACS, ATCF, forecast advisories and the bundled Atlantic catalog.

Each reader returns a table of fixes. A fix is a storm's position and wind at one time. `read_tracks` describes the
columns.
"""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from snpop_core.files.archives import gunzipped
from snpop_core.files.disk import read_file
from snpop_core.files.encoding import decode
from snpop_core.files.problems import Problem, StudyError, quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.geo.distance import great_circle_miles
from snpop_core.paths import GEO
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.link_download import fetch_link
from snpop_core.sources.online.links import is_link
from snpop_core.sources.readers.advisories import (
    DOWNLOAD_AGAIN_ADVICE,
    FIX_COLUMNS,
    FORECAST_FORMAT_ADVICE,
    MILES_PER_NAUTICAL_MILE,
    is_atcf,
    is_forecast,
    is_kml_forecast,
    is_text_advisory,
    point_layer,
    read_atcf,
    read_forecast,
    read_kml_forecast,
    read_text_advisory,
    storm_size,
)

# Factors that convert a wind averaged over three or ten minutes to the one-minute average that US agencies use.
_THREE_MINUTES_TO_ONE = 1.05
_TEN_MINUTES_TO_ONE = 1 / 0.88
_KNOTS_PER_UNIT = dict.fromkeys(["", "kt", "kts", "kn", "knot", "knots"], 1.0) | {"mph": 0.868976}
_KNOTS_PER_UNIT |= dict.fromkeys(["ms", "ms1", "mps"], 1.943844) | dict.fromkeys(
    ["kmh", "kmh1", "kph", "kmhr"], 0.539957
)
_NAUTICAL_MILES_PER_UNIT = dict.fromkeys(["", "nmile", "nm", "nmi"], 1.0) | {
    "km": 0.539957,
    "miles": 0.868976,
    "mi": 0.868976,
}
_MAX_FORWARD_MPH = 100  # a fix that the storm would have to move faster than this to reach is mistyped
_MAX_SKIPPED_SHARE = 0.02
_WIND_COLUMNS = ("usawind", "wmowind", "wind")
_WIND_RADIUS_COLUMNS = [f"usar34{quadrant}" for quadrant in ("ne", "se", "sw", "nw")]
_HURDAT_STORM_HEADER = re.compile(r"([A-Z]{2}\d{6}) ?[,;\t] ?([^,;\t]*?) ?[,;\t] ?(\d{1,4})\b.*", re.IGNORECASE)
_DEGREES_PATTERN = re.compile(r"(-?\d{1,3}(?:\.\d+)?) ?([NSEW])", re.IGNORECASE)


def _header_key(header: str) -> str:
    """Return a header in a form for comparison, without any unit in parentheses or brackets."""
    return keyword(re.sub(r"[(\[].*", "", header))


def _without_jumps(fixes: pd.DataFrame, file: str, skipped: list[Problem]) -> pd.DataFrame:
    """Drop mistyped fixes, and add a problem to `skipped` for each one.

    A fix is mistyped if no storm could reach it from the fix before or after, although those two agree with each other.
    """

    def too_fast(one: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
        hours = ((one["time"] - other["time"]).abs() / pd.Timedelta(hours=1)).clip(lower=3)
        return great_circle_miles(one["lat"], one["lon"], other["lat"], other["lon"]) > _MAX_FORWARD_MPH * hours

    before, after = (fixes.groupby("storm")[["time", "lat", "lon"]].shift(step) for step in (1, -1))
    jumps = too_fast(fixes, before) & too_fast(fixes, after) & ~too_fast(before, after)
    skipped += [
        Problem(f"The position of storm {fix.storm} at {fix.time} is far off its track.", file)
        for fix in fixes[jumps].itertuples()
    ]
    return fixes[~jumps]


def _parse_degrees(text: str, sides: str) -> float:
    """Parse a coordinate such as "80.2W" as signed degrees. `sides` is "NS" or "EW"."""
    if not (match := _DEGREES_PATTERN.fullmatch(text)) or match[2].upper() not in sides:
        raise ValueError(text)
    degrees = float(match[1]) * (-1 if match[2].upper() in "SW" else 1)
    if abs(degrees) > (90 if sides == "NS" else 360):
        raise ValueError(text)
    return degrees if abs(degrees) <= 180 else round(degrees - np.sign(degrees) * 360, 6)


def _parse_hurdat(text: str, file: str, skipped: list[Problem]) -> pd.DataFrame:
    """Parse a HURDAT2 file.

    Each storm has a header line (id, name, number of fixes), and then one line for each fix (date, time, record type,
    status, latitude, longitude, wind). Problems that do not stop the reading are appended to `skipped`.
    """
    fixes = []
    storm = ""
    name = ""
    remaining = 0
    for number, line in enumerate(re.split(r"\r*\n|\r", text), 1):
        line = line.replace('"', "").strip()
        if header := _HURDAT_STORM_HEADER.fullmatch(re.sub(" +", " ", line[:200])):
            if remaining:
                raise refusal(
                    f"Storm {storm} is missing {remaining} of its track points.", DOWNLOAD_AGAIN_ADVICE, file, number
                )
            storm = header[1].upper()
            name = header[2]
            remaining = int(header[3])
        elif line[:1].isdigit() and storm:
            try:
                day, clock, _, _, lat, lon, wind, *rest = (cell.strip() for cell in re.split("[,;\t]", line))
                size = storm_size([int(radius) for radius in rest[1:5] if radius.isdecimal()])
                fixes.append(
                    (
                        storm,
                        name,
                        day + clock.zfill(4),
                        _parse_degrees(lat, "NS"),
                        _parse_degrees(lon, "EW"),
                        int(wind[:5]),
                        size,
                    )
                )
            except ValueError:
                skipped.append(Problem(f"{quoted(line)} is not a valid HURDAT2 track point.", file, number))
            if (remaining := remaining - 1) < 0:
                raise refusal(
                    f"Storm {storm} has more track points than its header says.", DOWNLOAD_AGAIN_ADVICE, file, number
                )
    if remaining or not fixes:
        raise refusal(
            "The file is incomplete." if fixes else "This is not a HURDAT2, ATCF or IBTrACS track file.",
            DOWNLOAD_AGAIN_ADVICE,
            file,
        )
    table = pd.DataFrame(fixes, columns=FIX_COLUMNS)
    return table.assign(time=pd.to_datetime(table["time"], format="%Y%m%d%H%M", errors="coerce"))


def _parse_times(cells: pd.Series, storms: pd.Series) -> pd.Series:
    """Parse a column of times, which a spreadsheet may have rewritten as day numbers or with the day first.

    If the order of day and month is unclear, the order that gives the shortest storms is used.
    """
    if (days := pd.to_numeric(cells.str.replace(",", "."), errors="coerce")).between(1, 100_000).all():
        return pd.to_datetime(days, unit="D", origin="1899-12-30").dt.round("min")
    local = cells.str.match(r"\d\d?[./-]\d\d?[./-]")

    def read(day_first: bool) -> pd.Series:
        parts = [
            pd.to_datetime(cells[local == each], format="mixed", dayfirst=day_first and each, errors="coerce", utc=True)
            for each in set(local)
        ]
        return pd.concat(parts).reindex(cells.index).dt.tz_localize(None)

    if not local.any():
        return read(False)
    dotted = bool(cells[local].str.match(r"\d+\.").any())  # in a tie, 01.08.2000 is day first
    orders = dotted, not dotted
    return min(map(read, orders), key=lambda times: (times.groupby(storms).diff().abs() / pd.Timedelta(days=1)).sum())


def _to_one_minute(table: pd.DataFrame, numbers: pd.DataFrame) -> np.ndarray:
    """Return, for each row, the factor that converts its wind to a one-minute average.

    US agencies report one-minute winds, India's agency reports three-minute winds, and the rest report ten-minute
    winds.
    """
    american = (numbers["lat"] > 0) & (numbers["lon"] % 360 >= 180)
    if "basin" in table:
        basin = table["basin"].str.strip().str.upper()
        american = basin.isin(["NA", "EP"]) | (american & (basin == ""))
    indian = (numbers["lat"] > 0) & (numbers["lon"] % 360).between(40, 100)
    agency = table.get("wmoagency", pd.Series("", table.index)).str.strip().str.lower()
    american = american.mask(agency != "", agency.str.match("hurdat|atcf|cphc|jtwc"))
    return np.select(
        [american.to_numpy(bool), indian.to_numpy(bool)], [1.0, _THREE_MINUTES_TO_ONE], _TEN_MINUTES_TO_ONE
    )


def _unit_factor(name: str, header: str, stated: str, file: str) -> float:
    """Return the factor that converts a column to knots, nautical miles or degrees east.

    The unit is `stated` in the row under the header, or else is part of the header.
    """
    unit = keyword(stated) or keyword("".join(re.findall(r"[(\[].*", header)))
    if name == "lon":
        return -1 if unit in ("degreeswest", "w") else 1
    known = _KNOTS_PER_UNIT if name in _WIND_COLUMNS else _NAUTICAL_MILES_PER_UNIT
    if unit not in known:
        advice = "Give winds in knots, m/s, km/h or mph, and radii in nautical miles (nmile) or km."
        raise refusal(f"The unit of {header} is not known.", advice, file)
    return known[unit]


def _parse_ibtracs(text: str, file: str, above: int, skipped: list[Problem]) -> pd.DataFrame:
    """Parse an IBTrACS CSV file. `above` is the number of lines that were skipped above its header.

    The row of units under the header is recognized by its blank storm id. US agencies' winds are preferred, because
    they are already one-minute averages.
    """
    names = {
        "sid": "storm",
        "trackid": "storm",
        "isotime": "time",
        **{
            name: name
            for name in (*FIX_COLUMNS, "usawind", "wmowind", "wmoagency", "basin", "tracktype", *_WIND_RADIUS_COLUMNS)
        },
    }
    delimiter = max(",;\t", key=text[:2000].count)
    try:
        table = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            index_col=False,
            usecols=lambda name: _header_key(name) in names,
            dtype=str,
            keep_default_na=False,
        )
    except ValueError as error:
        raise refusal(f"The table cannot be read ({str(error)[:100]}).", DOWNLOAD_AGAIN_ADVICE, file) from None
    headers = {names[_header_key(name)]: name for name in reversed(table.columns)}
    table = table.rename(columns=lambda name: names[_header_key(name)]).fillna("")
    table = table.loc[:, ~table.columns.duplicated()]
    winds = [name for name in _WIND_COLUMNS if name in table]
    if not winds or not {"storm", "time", "lat", "lon"} <= set(table.columns):
        raise refusal(
            "An IBTrACS file needs the columns SID, ISO_TIME, LAT, LON and USA_WIND or WMO_WIND.",
            "Download the CSV version of IBTrACS.",
            file,
        )
    units = table[table["storm"].str.strip() == ""].head(1)
    table = table[
        (table["storm"].str.strip() != "") & ~table.get("tracktype", table["storm"]).str.contains("spur", case=False)
    ]
    texts = table.reindex(columns=["lat", "lon", *winds, *_WIND_RADIUS_COLUMNS], fill_value="").astype(str)
    numbers = pd.DataFrame(
        {name: pd.to_numeric(cells.str.strip().str.replace(",", "."), errors="coerce") for name, cells in texts.items()}
    )
    bad = ~((numbers["lat"].abs() <= 90) & (numbers["lon"].abs() <= 540))
    skipped += [Problem("This track point has no readable position.", file, row + above + 2) for row in bad.index[bad]]
    table = table[~bad]
    numbers = numbers[~bad].copy()
    if table.empty:
        return pd.DataFrame(columns=FIX_COLUMNS)
    for name in table.columns.intersection([*winds, *_WIND_RADIUS_COLUMNS, "lon"]):
        numbers[name] *= _unit_factor(name, headers[name], "".join(units[name]), file)
    if "wmowind" in winds:
        numbers["wmowind"] = (numbers["wmowind"] * _to_one_minute(table, numbers)).round(1)
    radii = numbers[_WIND_RADIUS_COLUMNS].where(numbers[_WIND_RADIUS_COLUMNS] > 0)
    return table.assign(
        size=(radii.sum(axis=1, min_count=1) / 4 * MILES_PER_NAUTICAL_MILE).round(),
        name=table.get("name", ""),
        time=_parse_times(table["time"].str.strip(), table["storm"]),
        lat=numbers["lat"],
        lon=((numbers["lon"] + 180) % 360 - 180).round(6),
        wind=numbers[winds].bfill(axis=1).iloc[:, 0],
    )[FIX_COLUMNS]


def _read_point_layer(data: bytes, file: str, skipped: list[Problem]) -> pd.DataFrame:
    """Read fixes from a map layer of points, which is either a forecast or IBTrACS."""
    source = point_layer(data, file)
    if is_forecast(source):
        return read_forecast(source)
    if is_kml_forecast(source):
        return read_kml_forecast(source)
    if not {"sid", "trackid", "storm", "isotime"} & set(map(_header_key, source.cells.columns)):
        raise refusal("The file has no storm positions with times and winds.", FORECAST_FORMAT_ADVICE, file)
    return _parse_ibtracs(source.cells.to_csv(index=False), file, 0, skipped)


def _read_fixes(data: bytes, file: str, skipped: list[Problem]) -> pd.DataFrame:
    """Detect the file's format from its content, and read its fixes."""
    if data.startswith((b"PK", b"SQLite")):
        return _read_point_layer(data, file, skipped)
    text = decode(data, file)[0]
    if text.lstrip().startswith("{") or "<kml" in text[:2000]:
        return _read_point_layer(data, file, skipped)
    if is_atcf(text):
        return read_atcf(text, file)
    if is_text_advisory(text):
        return read_text_advisory(text, file)
    lines = text[:20_000].splitlines(keepends=True)[:60]
    headers = (n for n, line in enumerate(lines) if {"lat", "lon"} <= set(map(_header_key, re.split("[,;\t]", line))))
    above = next(headers, None)
    if above is None:
        return _parse_hurdat(text, file, skipped)
    return _parse_ibtracs(text[sum(map(len, lines[:above])) :], file, above, skipped)


def parse_tracks(data: bytes, file: str) -> pd.DataFrame:
    """Parse a track file's bytes into a table of fixes, as `read_tracks` describes.

    A few mistyped fixes are skipped and listed in the table's `attrs["warnings"]`. More than a few raise a StudyError.
    """
    skipped: list[Problem] = []
    fixes = _read_fixes(gunzipped(data, file), file, skipped)
    if len(skipped) > max(min(3, len(fixes) / 3), _MAX_SKIPPED_SHARE * len(fixes)):
        raise StudyError(
            replace(problem, mend="Correct the line, or download the file again.") for problem in skipped[:20]
        )
    if fixes.empty:
        raise refusal("The file has no track points.", DOWNLOAD_AGAIN_ADVICE, file)
    without_time = fixes["storm"][fixes["time"].isna()]
    if len(without_time):
        raise refusal(
            f"Storm {without_time.iloc[0]} has a track point with no readable time.", DOWNLOAD_AGAIN_ADVICE, file
        )
    name = fixes["name"].str.normalize("NFC").str.strip().str.title().replace(["Unnamed", "Not_Named"], "")
    fixes = fixes.assign(name=name, wind=fixes["wind"].where(fixes["wind"].between(0, 300)))
    fixes = _without_jumps(fixes, file, skipped).reset_index(drop=True)
    if skipped:
        fixes.attrs["warnings"] = tuple(f"{problem} That point was skipped." for problem in skipped[:20])
    return fixes


def read_tracks(path: str | Path | None = None) -> pd.DataFrame:
    """Read storm tracks from a file or a link, or load the bundled Atlantic storms of 1980 to 2024.

    Parameters
    ----------
    path : str or pathlib.Path, optional
        The path or web link of a HURDAT2, IBTrACS or ATCF file, or of a National Hurricane Center forecast (a shapefile
        zip, a track KMZ or the Forecast/Advisory text). By default, the bundled storms are loaded.

    Returns
    -------
    pandas.DataFrame
        One row for each storm position (a "fix"). Any mistyped rows that were skipped are listed in
        ``attrs["warnings"]``. The columns are:

        - ``storm``: the storm's id.
        - ``name``: the storm's name, or "" if the file gives none. The bundled tracks have no names in this table, so
          select them by id, such as 2022266N12294 for Ian.
        - ``time``: the time, in UTC.
        - ``lat``, ``lon``: the position of the storm's center, in degrees.
        - ``wind``: the maximum sustained wind over one minute, in knots, or NaN if unknown.
        - ``size``: the average radius of 34-knot winds, in miles, or NaN if unknown.

    Raises
    ------
    StudyError
        If the file cannot be opened or downloaded, is not in one of these formats, or has more than a few unreadable
        rows.
    """
    if is_link(path):
        linked = fetch_link(Downloader(), str(path))
        fixes = parse_tracks(linked.data, linked.name)
        if linked.caution:
            fixes.attrs["warnings"] = (f"{linked.name}: {linked.caution}", *fixes.attrs.get("warnings", ()))
        return fixes
    path = Path(path) if path else GEO / "tracks.csv.gz"
    return parse_tracks(read_file(path), path.name)
