"""Read a response from the OSRM routing engine's table service, as pairs of positions with distances in meters."""

from typing import Any

from snpop_core.files.problems import refusal
from snpop_core.sources.readers.source import Source, from_features

OSRM_HEADERS = ("source position", "destination position", "distance (metres)")


def is_osrm_table(document: Any) -> bool:
    return isinstance(document, dict) and "code" in document and bool({"distances", "durations"} & document.keys())


def read_osrm_table(document: Any, file: str) -> Source:
    try:
        starts, ends = (
            ["{1},{0}".format(*point["location"]) for point in document[side]] for side in ("sources", "destinations")
        )
        rows = [
            dict(zip(OSRM_HEADERS, (start, end, meters), strict=True))
            for start, row in zip(starts, document["distances"], strict=True)
            for end, meters in zip(ends, row, strict=True)
        ]
    except (KeyError, TypeError, ValueError, IndexError):
        fix = "Request the table from OSRM again with annotations=distance, and keep the waypoints in the response."
        raise refusal("This OSRM table is missing its distances, or their start and end points.", fix, file) from None
    return from_features(file, rows, [None] * len(rows), None)
