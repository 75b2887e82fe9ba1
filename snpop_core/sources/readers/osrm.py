"""The answer of OSRM's table service, as pairs of positions with their metres."""

from typing import Any

from snpop_core.files.problems import refusal
from snpop_core.sources.readers.source import Source, from_features

HEADERS = ("source position", "destination position", "distance (metres)")


def is_osrm_table(document: Any) -> bool:
    return isinstance(document, dict) and "code" in document and bool({"distances", "durations"} & document.keys())


def read_osrm_table(document: Any, file: str) -> Source:
    try:
        starts, ends = (
            ["{1},{0}".format(*point["location"]) for point in document[side]] for side in ("sources", "destinations")
        )
        rows = [
            dict(zip(HEADERS, (start, end, meters), strict=True))
            for start, row in zip(starts, document["distances"], strict=True)
            for end, meters in zip(ends, row, strict=True)
        ]
    except (KeyError, TypeError, ValueError, IndexError):
        mend = "Ask OSRM again with annotations=distance, and with its waypoints."
        raise refusal("This OSRM table lacks its distances, or where they start and end.", mend, file) from None
    return from_features(file, rows, [None] * len(rows), None)
