"""What is at a user's link, as if it had been given as a file."""

from dataclasses import dataclass

from snpop_core.files import limits
from snpop_core.files.disk import read_file
from snpop_core.sources.online.arcgis import is_arcgis, layer_file
from snpop_core.sources.online.downloads import Download, Downloader
from snpop_core.sources.online.links import name_of
from snpop_core.sources.readers.osm import Bounds


@dataclass(frozen=True)
class Linked:
    """`caution` says how it may differ from all that is at the link today."""

    name: str
    data: bytes
    caution: str = ""


def age_caution(download: Download) -> str:
    if not download.stale:
        return ""
    return f"The server did not send the file, so this is the copy of {download.fetched.day} {download.fetched:%B %Y}."


def fetch_link(downloader: Downloader, url: str, *, layer: str | None = None, near: Bounds | None = None) -> Linked:
    """An ArcGIS layer is asked only for the box `near`. `layer` names one of a service's layers."""
    url = url.strip()
    if is_arcgis(url):
        name, data = layer_file(downloader, url, layer_names=[layer] if layer else (), box=near)
        return Linked(name, data, "Rows that are not mapped in or around the study were not asked for." if near else "")
    download = downloader.file(url, most_bytes=limits.FILE_BYTES)
    return Linked(name_of(url), read_file(download.path), age_caution(download))
