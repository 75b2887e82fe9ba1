"""List the storms for which the National Hurricane Center is issuing advisories, and download their forecasts."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from snpop_core.files import limits
from snpop_core.files.disk import read_file
from snpop_core.files.problems import refusal
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.faults import Fault
from snpop_core.sources.online.links import is_link, name_of
from snpop_core.sources.readers.advisories import MILES_PER_NAUTICAL_MILE
from snpop_core.sources.readers.tracks import parse_tracks

_STORM_TYPE_NAMES = {
    "HU": "Hurricane",
    "TS": "Tropical Storm",
    "TD": "Tropical Depression",
    "STS": "Subtropical Storm",
    "STD": "Subtropical Depression",
    "TY": "Typhoon",
}
_BASIN_NAMES = {"al": "Atlantic", "ep": "Eastern Pacific", "cp": "Central Pacific"}


@dataclass(frozen=True)
class ActiveStorm:
    """A storm that is active now. `forecast_url` is empty until the storm's forecast is published."""

    id: str
    title: str
    detail: str
    forecast_url: str


def _detail(record: dict[str, Any], track: dict[str, Any]) -> str:
    """Describe a storm in one line: its basin, its wind, and the number and time of its latest advisory."""
    parts = [_BASIN_NAMES.get(str(record.get("id"))[:2].lower(), "")]
    if (knots := str(record.get("intensity"))).isdecimal() and len(knots) <= 3:
        parts.append(f"{5 * round(int(knots) * MILES_PER_NAUTICAL_MILE / 5)} mph")  # rounded as advisories do
    if number := track.get("advNum"):
        parts.append(f"advisory {str(number).lstrip('0')}")
    issued = pd.to_datetime(str(track.get("issuance")), errors="coerce", utc=True, format="ISO8601")
    if pd.notna(issued):
        parts.append(f"{issued.day} {issued:%b %H:%M} UTC")
    return ", ".join(filter(None, parts))


def _storm(record: dict[str, Any]) -> ActiveStorm:
    track = record.get("forecastTrack")
    if not isinstance(track, dict):
        track = {}
    kind = _STORM_TYPE_NAMES.get(str(record.get("classification")), "")
    name = record.get("name") or record.get("id") or "Unnamed"
    url = track["zipFile"].strip() if is_link(track.get("zipFile")) else ""
    return ActiveStorm(str(record.get("id") or name), f"{kind} {name}".strip(), _detail(record, track), url)


def active_storms(downloader: Downloader, url: str) -> list[ActiveStorm]:
    """Return the storms listed in CurrentStorms.json.

    A response that cannot be read raises an error, so that it is never mistaken for "no active storms".
    """
    document = downloader.json(url)
    if not isinstance(document, dict) or not isinstance(document.get("activeStorms", ""), list | None):
        raise Fault("unreadable", url)
    return [_storm(record) for record in document["activeStorms"] or () if isinstance(record, dict)]


def forecast_of(downloader: Downloader, storm: ActiveStorm) -> pd.DataFrame:
    """Download a storm's forecast, as a table for `add_forecast_storm`. A cached copy is never used."""
    if not storm.forecast_url:
        raise refusal(f"{storm.title} has no forecast to download yet.", "Try again in a few minutes.")
    download = downloader.file(storm.forecast_url, refresh=True, max_bytes=limits.MAX_FILE_BYTES)
    return parse_tracks(read_file(download.path), name_of(storm.forecast_url))
