"""Save and load a study's surge map, as a section of hazard/recipe.toml and one binary file of grid cells."""

import math
import zlib
from collections.abc import Mapping
from typing import Any

from snpop_core.files import limits
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.hazard.surge.flood_map import LEVEES_FAIL, LEVEES_HOLD, Box, FloodMap, Patch, overlap

_MAX_CELLS = 200_000_000


def record_of(flood: FloodMap) -> dict[str, Any]:
    """Return the section of recipe.toml that describes the surge map."""
    patches = [
        {
            "category": patch.category,
            "source": patch.source,
            "window": patch.window,
            "bounds": patch.bounds,
            "shape": patch.shape,
            "bytes": len(patch.packed),
            "crc32": zlib.crc32(patch.packed),
        }
        for patch in flood.patches
    ]
    return {"levees": flood.levees, "counties": flood.counties, "patches": patches}


def cells_of(flood: FloodMap) -> bytes:
    """Return the contents of surge.bin, which are the compressed cells of each patch in order."""
    with limits.before_saving("Import the surge map of fewer counties."):
        limits.require(sum(math.prod(patch.shape) for patch in flood.patches), _MAX_CELLS, "cells", "The surge map")
    return b"".join(patch.packed for patch in flood.patches)


def _box(values: list[float]) -> Box:
    west, south, east, north = map(float, values)
    box = (west, south, east, north)
    if not overlap(box, box):
        raise ValueError("a patch of the surge map has no extent")
    return box


def flood_from(record: Mapping[str, Any], cells: bytes) -> FloodMap:
    """Rebuild the surge map from its record and cells. Raises ValueError or LookupError if they are damaged."""
    if record["levees"] not in ("", LEVEES_HOLD, LEVEES_FAIL):
        raise ValueError(f"levees must be {LEVEES_HOLD} or {LEVEES_FAIL}")
    patches = []
    start = 0
    cells_left = _MAX_CELLS
    for part in record["patches"]:
        packed = cells[start : start + part["bytes"]]
        start += part["bytes"]
        rows, columns = map(int, part["shape"])
        cells_left -= rows * columns
        if zlib.crc32(packed) != part["crc32"] or part["category"] not in CATEGORIES:
            raise ValueError("the surge map's cells have changed")
        if cells_left < 0 or min(rows, columns) < 1:
            raise ValueError("the surge map's size is impossible")
        window, bounds = _box(part["window"]), _box(part["bounds"])
        patch = Patch(int(part["category"]), str(part["source"]), window, bounds, (rows, columns), packed)
        try:
            _ = patch.cells
        except zlib.error as error:
            raise ValueError("the surge map's cells cannot be unpacked") from error
        patches.append(patch)
    return FloodMap(tuple(patches), tuple(map(str, record["counties"])), record["levees"])
