"""Storm tracks: HURDAT2, IBTrACS, ATCF, forecast advisories, and the bundled Atlantic catalogue.

Each gives a table of fixes: storm (an id), name, time, lat, lon, wind (knots, over one minute) and size (the mean
reach of 34-knot winds, in miles). The last two are NaN where unknown.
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
from snpop_core.sources.online.linked import fetch_link
from snpop_core.sources.online.links import is_link
from snpop_core.sources.readers.advisories import (
    COLUMNS,
    DOWNLOAD_AGAIN,
    FORMS,
    MILES_A_NAUTICAL_MILE,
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

_THREE_MINUTES_TO_ONE = 1.05
_TEN_MINUTES_TO_ONE = 1 / 0.88
_IN_KNOTS = dict.fromkeys(["", "kt", "kts", "kn", "knot", "knots"], 1.0) | {"mph": 0.868976}
_IN_KNOTS |= dict.fromkeys(["ms", "ms1", "mps"], 1.943844) | dict.fromkeys(["kmh", "kmh1", "kph", "kmhr"], 0.539957)
_IN_NAUTICAL_MILES = dict.fromkeys(["", "nmile", "nm", "nmi"], 1.0) | {
    "km": 0.539957,
    "miles": 0.868976,
    "mi": 0.868976,
}
_FASTEST_MPH = 100
_MOST_SKIPPED_SHARE = 0.02
_WINDS = ("usawind", "wmowind", "wind")
_RADII = [f"usar34{quadrant}" for quadrant in ("ne", "se", "sw", "nw")]
_HEADER = re.compile(r"([A-Z]{2}\d{6}) ?[,;\t] ?([^,;\t]*?) ?[,;\t] ?(\d{1,4})\b.*", re.IGNORECASE)
_DEGREES = re.compile(r"(-?\d{1,3}(?:\.\d+)?) ?([NSEW])", re.IGNORECASE)


def _bare(header: str) -> str:
    return keyword(re.sub(r"[(\[].*", "", header))


def _without_jumps(fixes: pd.DataFrame, file: str, skipped: list[Problem]) -> pd.DataFrame:
    """A fix that no storm could reach from either neighbour, though they fit each other, is mistyped."""

    def too_fast(one: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
        hours = ((one["time"] - other["time"]).abs() / pd.Timedelta(hours=1)).clip(lower=3)
        return great_circle_miles(one["lat"], one["lon"], other["lat"], other["lon"]) > _FASTEST_MPH * hours

    before, after = (fixes.groupby("storm")[["time", "lat", "lon"]].shift(step) for step in (1, -1))
    jumps = too_fast(fixes, before) & too_fast(fixes, after) & ~too_fast(before, after)
    skipped += [
        Problem(f"Storm {fix.storm}'s fix of {fix.time} is far off its track.", file)
        for fix in fixes[jumps].itertuples()
    ]
    return fixes[~jumps]


def _degrees(text: str, sides: str) -> float:
    if not (match := _DEGREES.fullmatch(text)) or match[2].upper() not in sides:
        raise ValueError(text)
    degrees = float(match[1]) * (-1 if match[2].upper() in "SW" else 1)
    if abs(degrees) > (90 if sides == "NS" else 360):
        raise ValueError(text)
    return degrees if abs(degrees) <= 180 else round(degrees - np.sign(degrees) * 360, 6)


def _hurdat(text: str, file: str, skipped: list[Problem]) -> pd.DataFrame:
    """A header (id, name, count of fixes), then each fix: date, time, record, status, latitude, longitude, wind."""
    fixes = []
    storm = ""
    name = ""
    owed = 0
    for number, line in enumerate(re.split(r"\r*\n|\r", text), 1):
        line = line.replace('"', "").strip()
        if header := _HEADER.fullmatch(re.sub(" +", " ", line[:200])):
            if owed:
                raise refusal(f"Storm {storm} lacks {owed} of its fixes.", DOWNLOAD_AGAIN, file, number)
            storm = header[1].upper()
            name = header[2]
            owed = int(header[3])
        elif line[:1].isdigit() and storm:
            try:
                day, clock, _, _, lat, lon, wind, *rest = (cell.strip() for cell in re.split("[,;\t]", line))
                size = storm_size([int(radius) for radius in rest[1:5] if radius.isdecimal()])
                fixes.append(
                    (storm, name, day + clock.zfill(4), _degrees(lat, "NS"), _degrees(lon, "EW"), int(wind[:5]), size)
                )
            except ValueError:
                skipped.append(Problem(f"{quoted(line)} is not a HURDAT2 fix.", file, number))
            if (owed := owed - 1) < 0:
                raise refusal(f"Storm {storm} has more fixes than its header says.", DOWNLOAD_AGAIN, file, number)
    if owed or not fixes:
        raise refusal(
            "The file is cut short." if fixes else "This is not HURDAT2, ATCF or IBTrACS.", DOWNLOAD_AGAIN, file
        )
    table = pd.DataFrame(fixes, columns=COLUMNS)
    return table.assign(time=pd.to_datetime(table["time"], format="%Y%m%d%H%M", errors="coerce"))


def _times(cells: pd.Series, storms: pd.Series) -> pd.Series:
    """A spreadsheet rewrites times as day counts, or day first. The right order gives the shortest storms."""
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
    """US agencies give one-minute winds, India's three-minute ones, and the others ten-minute ones."""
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
    """Convert a column to knots, nautical miles or degrees east. Its unit is `stated` under its header, or is in it."""
    unit = keyword(stated) or keyword("".join(re.findall(r"[(\[].*", header)))
    if name == "lon":
        return -1 if unit in ("degreeswest", "w") else 1
    known = _IN_KNOTS if name in _WINDS else _IN_NAUTICAL_MILES
    if unit not in known:
        mend = "Give winds in knots, m/s, km/h or mph, and radii in nmile or km."
        raise refusal(f"The unit of {header} is not known.", mend, file)
    return known[unit]


def _ibtracs(text: str, file: str, above: int, skipped: list[Problem]) -> pd.DataFrame:
    """The row of units under the header has no storm id. US agencies' winds come first, being 1-minute means."""
    names = {
        "sid": "storm",
        "trackid": "storm",
        "isotime": "time",
        **{name: name for name in (*COLUMNS, "usawind", "wmowind", "wmoagency", "basin", "tracktype", *_RADII)},
    }
    delimiter = max(",;\t", key=text[:2000].count)
    try:
        table = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            index_col=False,
            usecols=lambda name: _bare(name) in names,
            dtype=str,
            keep_default_na=False,
        )
    except ValueError as error:
        raise refusal(f"The table cannot be read ({str(error)[:100]}).", DOWNLOAD_AGAIN, file) from None
    headers = {names[_bare(name)]: name for name in reversed(table.columns)}
    table = table.rename(columns=lambda name: names[_bare(name)]).fillna("")
    table = table.loc[:, ~table.columns.duplicated()]
    winds = [name for name in _WINDS if name in table]
    if not winds or not {"storm", "time", "lat", "lon"} <= set(table.columns):
        raise refusal(
            "IBTrACS needs the columns SID, ISO_TIME, LAT, LON and USA_WIND or WMO_WIND.",
            "Download the CSV form.",
            file,
        )
    units = table[table["storm"].str.strip() == ""].head(1)
    table = table[
        (table["storm"].str.strip() != "") & ~table.get("tracktype", table["storm"]).str.contains("spur", case=False)
    ]
    texts = table.reindex(columns=["lat", "lon", *winds, *_RADII], fill_value="").astype(str)
    numbers = pd.DataFrame(
        {name: pd.to_numeric(cells.str.strip().str.replace(",", "."), errors="coerce") for name, cells in texts.items()}
    )
    bad = ~((numbers["lat"].abs() <= 90) & (numbers["lon"].abs() <= 540))
    skipped += [Problem("This fix has no readable position.", file, row + above + 2) for row in bad.index[bad]]
    table = table[~bad]
    numbers = numbers[~bad].copy()
    if table.empty:
        return pd.DataFrame(columns=COLUMNS)
    for name in table.columns.intersection([*winds, *_RADII, "lon"]):
        numbers[name] *= _unit_factor(name, headers[name], "".join(units[name]), file)
    if "wmowind" in winds:
        numbers["wmowind"] = (numbers["wmowind"] * _to_one_minute(table, numbers)).round(1)
    radii = numbers[_RADII].where(numbers[_RADII] > 0)
    return table.assign(
        size=(radii.sum(axis=1, min_count=1) / 4 * MILES_A_NAUTICAL_MILE).round(),
        name=table.get("name", ""),
        time=_times(table["time"].str.strip(), table["storm"]),
        lat=numbers["lat"],
        lon=((numbers["lon"] + 180) % 360 - 180).round(6),
        wind=numbers[winds].bfill(axis=1).iloc[:, 0],
    )[COLUMNS]


def _layer(data: bytes, file: str, skipped: list[Problem]) -> pd.DataFrame:
    source = point_layer(data, file)
    if is_forecast(source):
        return read_forecast(source)
    if is_kml_forecast(source):
        return read_kml_forecast(source)
    if not {"sid", "trackid", "storm", "isotime"} & set(map(_bare, source.cells.columns)):
        raise refusal("It holds no storm's positions with their times and winds.", FORMS, file)
    return _ibtracs(source.cells.to_csv(index=False), file, 0, skipped)


def _fixes(data: bytes, file: str, skipped: list[Problem]) -> pd.DataFrame:
    if data.startswith((b"PK", b"SQLite")):
        return _layer(data, file, skipped)
    text = decode(data, file)[0]
    if text.lstrip().startswith("{") or "<kml" in text[:2000]:
        return _layer(data, file, skipped)
    if is_atcf(text):
        return read_atcf(text, file)
    if is_text_advisory(text):
        return read_text_advisory(text, file)
    lines = text[:20_000].splitlines(keepends=True)[:60]
    headers = (n for n, line in enumerate(lines) if {"lat", "lon"} <= set(map(_bare, re.split("[,;\t]", line))))
    above = next(headers, None)
    if above is None:
        return _hurdat(text, file, skipped)
    return _ibtracs(text[sum(map(len, lines[:above])) :], file, above, skipped)


def parse_tracks(data: bytes, file: str) -> pd.DataFrame:
    """A few mistyped fixes are left out, and listed in the table's `attrs["warnings"]`."""
    skipped: list[Problem] = []
    fixes = _fixes(gunzipped(data, file), file, skipped)
    if len(skipped) > max(min(3, len(fixes) / 3), _MOST_SKIPPED_SHARE * len(fixes)):
        raise StudyError(replace(problem, mend="Correct it, or download the file again.") for problem in skipped[:20])
    if fixes.empty:
        raise refusal("It holds no fixes.", DOWNLOAD_AGAIN, file)
    timeless = fixes["storm"][fixes["time"].isna()]
    if len(timeless):
        raise refusal(f"Storm {timeless.iloc[0]} has a fix with no readable time.", DOWNLOAD_AGAIN, file)
    name = fixes["name"].str.normalize("NFC").str.strip().str.title().replace(["Unnamed", "Not_Named"], "")
    fixes = fixes.assign(name=name, wind=fixes["wind"].where(fixes["wind"].between(0, 300)))
    fixes = _without_jumps(fixes, file, skipped).reset_index(drop=True)
    if skipped:
        fixes.attrs["warnings"] = tuple(f"{problem} It was left out." for problem in skipped[:20])
    return fixes


def read_tracks(path: str | Path | None = None) -> pd.DataFrame:
    """A HURDAT2, IBTrACS or ATCF file, or a forecast's zip, KMZ or text, by its path or link.

    Without one, the bundled Atlantic storms of 1980 to 2024.
    """
    if is_link(path):
        linked = fetch_link(Downloader(), str(path))
        fixes = parse_tracks(linked.data, linked.name)
        if linked.caution:
            fixes.attrs["warnings"] = (f"{linked.name}: {linked.caution}", *fixes.attrs.get("warnings", ()))
        return fixes
    path = Path(path) if path else GEO / "tracks.csv.gz"
    return parse_tracks(read_file(path), path.name)
