"""Download the data at a user's link, so that it can be read like a file."""

from dataclasses import dataclass

from snpop_core.files import limits
from snpop_core.files.disk import read_file
from snpop_core.sources.online.arcgis import is_arcgis, layer_file
from snpop_core.sources.online.downloads import Download, Downloader
from snpop_core.sources.online.links import name_of
from snpop_core.sources.readers.osm import Bounds


@dataclass(frozen=True)
class Linked:
    """The name and bytes of the data at a link. `caution` warns if the data is incomplete or may be out of date."""

    name: str
    data: bytes
    caution: str = ""


def age_caution(download: Download) -> str:
    """Return a warning if the download is an older cached copy, or "" if it is current."""
    if not download.stale:
        return ""
    return (
        f"The server did not send the file, so snpop used the copy that it saved on {download.fetched.day} "
        f"{download.fetched:%B %Y}."
    )


def fetch_link(downloader: Downloader, url: str, *, layer: str | None = None, near: Bounds | None = None) -> Linked:
    """Download a file or an ArcGIS layer.

    For an ArcGIS service, `layer` names the layer, and only the rows in the bounding box `near` are requested.
    """
    url = url.strip()
    if is_arcgis(url):
        name, data = layer_file(downloader, url, layer_names=[layer] if layer else (), box=near)
        return Linked(
            name, data, "Only the rows located in or near the study's region were downloaded." if near else ""
        )
    download = downloader.file(url, max_bytes=limits.MAX_FILE_BYTES)
    return Linked(name_of(url), read_file(download.path), age_caution(download))
