"""Tracks as forecasters send them: ATCF decks, and the National Hurricane Center's or IBTrACS's layers of points."""

import re

import numpy as np
import pandas as pd

from snpop_core.files.archives import open_zip
from snpop_core.files.problems import quoted, refusal
from snpop_core.files.sheet import keyword
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.readers.source import Source

MILES_A_NAUTICAL_MILE = 1.15078
_ATCF = re.compile(r'\s*"?[A-Z]{2}"?\s*[,;\t]\s*"?\d{1,2}"?\s*[,;\t]\s*"?\d{10}\b', re.IGNORECASE)
_TENTHS = re.compile(r"(\d{1,4}) ?([NSEW])", re.IGNORECASE)
_FEW_LINES = 3
_MEND = "Download the file again."


def is_atcf(text: str) -> bool:
    return any(map(_ATCF.match, text[:20_000].splitlines()[:20]))


def _tenths(cell: str, sides: str, most: int) -> float:
    match = _TENTHS.fullmatch(cell)
    if not match or match[2].upper() not in sides or int(match[1]) > 10 * most:
        raise ValueError(cell)
    return int(match[1]) / (-10 if match[2].upper() in "SW" else 10)


def read_atcf(text: str, file: str) -> pd.DataFrame:
    """Each storm's best track, followed by its latest official forecast. Other models' lines are passed over."""
    rows, others = [], []
    for number, line in enumerate(text.splitlines(), 1):
        cells = [cell.strip(' "\xa0') for cell in re.split("[,;\t]", line)] + [""] * 28
        if not _ATCF.match(line) or cells[4].upper() not in ("BEST", "OFCL", "JTWC"):
            others += [(number, line)] * bool(_ATCF.match(line))
            continue
        try:
            issued, radii = pd.to_datetime(cells[2], format="%Y%m%d%H"), [int(cell or 0) for cell in cells[13:17]]
            best, reach = cells[4].upper() == "BEST", radii[0] if cells[12] == "AAA" else sum(radii) / 4
            time = issued + pd.Timedelta(hours=int(cells[5] or 0), minutes=int(cells[3] or 0) if best else 0)
            size = round(reach * MILES_A_NAUTICAL_MILE) if cells[11] == "34" and reach else np.nan
            place = _tenths(cells[6], "NS", 90), _tenths(cells[7], "EW", 180)
            rows.append(
                (
                    cells[0].upper() + cells[1].zfill(2),
                    cells[27],
                    time,
                    *place,
                    int(cells[8]) or np.nan,
                    size,
                    best,
                    issued,
                )
            )
        except (ValueError, OverflowError):
            raise refusal(f"{quoted(line)} is not an ATCF fix.", _MEND, file, number) from None
    if not rows:
        raise refusal(
            "It holds no best track (BEST) and no official forecast (OFCL).", "Use the b-deck or the a-deck.", file
        )
    table = pd.DataFrame(rows, columns=["storm", "name", "time", "lat", "lon", "wind", "size", "best", "issued"])
    if table["best"].all() and 0 < len(others) <= _FEW_LINES < len(rows):  # a best track holds no other model
        raise refusal(f"{quoted(others[0][1])} is not a line of the best track.", _MEND, file, others[0][0])
    season = (
        (table.sort_values("issued").groupby("storm")["issued"].diff() > pd.Timedelta(days=60))
        .groupby(table["storm"])
        .cumsum()
    )
    table["storm"] += table.groupby(["storm", season])["issued"].transform("min").dt.year.astype(str)
    latest = table["issued"].where(~table["best"]).groupby(table["storm"]).transform("max")
    table = table[table["best"] | (table["issued"] == latest)].sort_values(
        ["storm", "time", "best"], ascending=[True, True, False]
    )
    named = table["name"].where(table["name"].str.fullmatch(r"(?i)(?!invest|genesis)[a-z][a-z -]*"))
    table["name"] = named.groupby(table["storm"]).transform("last").fillna("")
    return table.groupby(["storm", "time"], as_index=False).first()[
        ["storm", "name", "time", "lat", "lon", "wind", "size"]
    ]


def point_layer(data: bytes, file: str) -> Source:
    """Of a zip with several layers, the one of points."""
    names = (
        [str(path) for path in open_zip(data, file)[1] if path.suffix.lower() == ".shp"] if data[:2] == b"PK" else []
    )
    points = [name for name in names if re.search("pts|points", name, re.IGNORECASE)]
    return read_bytes(data, file, layer=points[0] if points else None)


def is_forecast(source: Source) -> bool:
    return {"maxwind", "tau"} <= set(map(keyword, source.cells.columns))


def read_forecast(source: Source) -> pd.DataFrame:
    """The Center's forecast points. Their own columns of latitude and longitude may be cut to whole degrees."""
    cells = source.cells.rename(columns=keyword)
    day = re.search(r"([A-Za-z]{3})\w* (\d{1,2}),? (\d{4})", "".join(cells.get("advdate", [""])[:1]))
    if source.geometry is None or source.geometry.isna().any() or not day:
        raise refusal(
            "The forecast has no points, or no date (ADVDATE).", "Use the advisory's own shapefile zip.", source.file
        )
    start, hours = pd.to_datetime(" ".join(day.groups()), format="%b %d %Y", errors="coerce"), source.numbers("tau")[0]
    if valid := re.fullmatch(r"(\d\d)/(\d\d)(\d\d)", "".join(cells.get("validtime", [""])[-1:])):  # in UTC
        last = start + pd.Timedelta(hours=hours.iloc[-1])
        days = (
            [
                date
                for date in pd.date_range(last.floor("D") - pd.Timedelta(days=2), periods=5)
                if date.day == int(valid[1])
            ]
            if pd.notna(last)
            else []
        )
        start = days[0] + pd.Timedelta(hours=int(valid[2]) - hours.iloc[-1]) if days else start
    first = cells.iloc[0]
    number = re.sub(r"\.0$", "", first.get("stormnum", "")).zfill(2)
    return pd.DataFrame(
        {
            "storm": f"{first.get('basin', '').upper()}{number}{day[3]}",
            "name": first.get("stormname", "").rpartition(" ")[2],
            "time": start + pd.to_timedelta(hours, "h"),
            "lat": source.geometry.map(lambda shape: round(shape.centroid.y, 4)).astype(float),
            "lon": source.geometry.map(lambda shape: round(shape.centroid.x, 4)).astype(float),
            "wind": source.numbers("maxwind")[0],
            "size": np.nan,
        }
    )
