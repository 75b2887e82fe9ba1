"""Read OpenStreetMap roads from an .osm.pbf or .osm file.

A statewide file is read without being copied, and only the roads near the study are loaded.
"""

from pathlib import Path

import pandas as pd

from snpop_core.files import limits
from snpop_core.files.problems import refusal
from snpop_core.sources.readers import gdal
from snpop_core.sources.readers.source import Source, from_features

Bounds = tuple[float, float, float, float]
_TAGS_TO_READ = (
    "ref",
    "oneway",
    "oneway:motor_vehicle",
    "oneway:motorcar",
    "junction",
    "bridge",
    "tunnel",
    "maxspeed",
    "access",
    "vehicle",
    "motor_vehicle",
    "motorcar",
    "service",
    "area",
)
# Each type of road that a car may use, with an assumed speed in miles per hour.
MPH_BY_HIGHWAY_TYPE = {
    "motorway": 65, "trunk": 55, "primary": 45, "secondary": 40, "tertiary": 35, "unclassified": 30, "residential": 25,
    "living_street": 10, "road": 25, "motorway_link": 40, "trunk_link": 35, "primary_link": 30, "secondary_link": 30,
    "tertiary_link": 25, "service": 15,
}  # fmt: skip


def osm_ending(start: bytes) -> str:
    """Return the file extension that matches a file's first bytes, or "" if it is not an OpenStreetMap file."""
    if b"OSMHeader" in start[:32]:
        return ".osm.pbf"
    if (
        start.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
        and b"<osm" in start
        and b"<!" not in start.partition(b"<osm")[0]
    ):
        return ".osm"
    return ""


def read_osm(path: Path, file: str, near: Bounds | None) -> Source:
    """Read the roads that cars may use, with their tags as columns. `near` limits them to a bounding box."""
    kinds = ", ".join(f"'{kind}'" for kind in MPH_BY_HIGHWAY_TYPE)
    try:
        frame, shapes, _ = gdal.read_features(
            "OSM", path, layer="lines", where=f"highway IN ({kinds})", bbox=near,
            columns=["osm_id", "name", "highway", "other_tags"],
            USE_CUSTOM_INDEXING="YES" if path.suffix == ".pbf" else "NO",
        )  # fmt: skip
    except gdal.Unreadable:
        raise refusal("The file is damaged or incomplete.", "Download it again.", file) from None
    if frame.empty:
        raise refusal(
            "The file has no roads near the study's region." if near else "The file has no roads.",
            "Download a file that covers the study's region.",
            file,
        )
    limits.require(len(frame), limits.MAX_ROWS, "rows", file)
    other_tags = frame["other_tags"].fillna("").astype(str)
    tags = pd.DataFrame({tag: other_tags.str.extract(rf'(?:^|,)"{tag}"=>"([^"]*)"')[0] for tag in _TAGS_TO_READ})
    cells = pd.concat([frame[["osm_id", "name", "highway"]], tags.dropna(axis=1, how="all")], axis=1)
    return from_features(file, cells, shapes, None)
