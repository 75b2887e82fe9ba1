"""OpenStreetMap's roads, from .osm.pbf or .osm. A state's file is read in place, and only the part that is wanted."""

from pathlib import Path

import pandas as pd

from snpop_core.files import limits
from snpop_core.files.problems import refusal
from snpop_core.sources.readers import gdal
from snpop_core.sources.readers.source import Source, from_features

Bounds = tuple[float, float, float, float]
_TAGS = (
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
# Each kind that a car may use, with an assumed speed in miles an hour.
HIGHWAYS = {
    "motorway": 65, "trunk": 55, "primary": 45, "secondary": 40, "tertiary": 35, "unclassified": 30, "residential": 25,
    "living_street": 10, "road": 25, "motorway_link": 40, "trunk_link": 35, "primary_link": 30, "secondary_link": 30,
    "tertiary_link": 25, "service": 15,
}  # fmt: skip


def osm_ending(start: bytes) -> str:
    """The ending that a file's first bytes call for; none where it is not OpenStreetMap's."""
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
    kinds = ", ".join(f"'{kind}'" for kind in HIGHWAYS)
    try:
        frame, shapes, _ = gdal.read_features(
            "OSM", path, layer="lines", where=f"highway IN ({kinds})", bbox=near,
            columns=["osm_id", "name", "highway", "other_tags"],
            USE_CUSTOM_INDEXING="YES" if path.suffix == ".pbf" else "NO",
        )  # fmt: skip
    except gdal.Unreadable:
        raise refusal("It is damaged, or cut short.", "Download it again.", file) from None
    if frame.empty:
        raise refusal(
            "It has no road near the study." if near else "It has no road.", "Download the study's region.", file
        )
    limits.require(len(frame), limits.ROWS, "rows", file)
    others = frame["other_tags"].fillna("").astype(str)
    tags = pd.DataFrame({tag: others.str.extract(rf'(?:^|,)"{tag}"=>"([^"]*)"')[0] for tag in _TAGS})
    cells = pd.concat([frame[["osm_id", "name", "highway"]], tags.dropna(axis=1, how="all")], axis=1)
    return from_features(file, cells, shapes, None)
