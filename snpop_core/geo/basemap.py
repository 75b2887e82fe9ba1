"""Read the bundled offline base map. data/geo/README.md describes its format."""

import gzip
import itertools
import json
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import shapely

from snpop_core.paths import GEO


@cache
def coarse_json() -> bytes:
    """Return the JSON of the coarse map, which has the world's land and lakes and the US states and counties."""
    return gzip.decompress((GEO / "base.json.gz").read_bytes())


def coarse_part(name: str) -> Any:
    """Return one top-level entry of the coarse map. Parsing the whole map would take three times as long."""
    key = f'"{name}":'.encode()
    start = coarse_json().index(key) + len(key)
    return json.JSONDecoder().raw_decode(coarse_json()[start:].decode())[0]


def shore_json() -> bytes:
    """Return the JSON of the detailed shoreline of the US hurricane coasts."""
    return gzip.decompress((GEO / "shore.json.gz").read_bytes())


@cache
def base_map_json() -> bytes:
    """Return the JSON that a map draws: the coarse map, with the detailed shoreline under the key `shore`."""
    return coarse_json().removesuffix(b"}") + b',"shore":' + shore_json() + b"}"


def ring_points(steps: list[int], units: int) -> np.ndarray:
    """Decode a ring into points (lon, lat). `steps` has successive differences, in 1/`units` of a degree."""
    return np.cumsum(np.reshape(steps, (-1, 2)), axis=0) / units


def polygons(shapes: Sequence[list[list[int]]], units: int) -> np.ndarray:
    """Decode many polygons, each a list of encoded rings. This is ten times as fast as decoding them one by one."""
    rings = [ring for shape in shapes for ring in shape]
    sizes = np.array([len(ring) // 2 for ring in rings], int)
    steps = np.fromiter(itertools.chain.from_iterable(rings), np.int64).reshape(-1, 2)
    running = np.cumsum(steps, axis=0)
    starts = np.cumsum(sizes) - sizes
    points = running - np.repeat(running[starts] - steps[starts], sizes, axis=0)
    outlines = shapely.linearrings(points / units, indices=np.repeat(np.arange(len(rings)), sizes))
    return shapely.polygons(outlines, indices=np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes]))
