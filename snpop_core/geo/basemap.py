"""The bundled base map. data/geo/README.md has its format."""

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
    return gzip.decompress((GEO / "base.json.gz").read_bytes())


def coarse_part(name: str) -> Any:
    """One entry of the coarse map. The whole takes three times as long to parse."""
    key = f'"{name}":'.encode()
    start = coarse_json().index(key) + len(key)
    return json.JSONDecoder().raw_decode(coarse_json()[start:].decode())[0]


def shore_json() -> bytes:
    return gzip.decompress((GEO / "shore.json.gz").read_bytes())


@cache
def base_map_json() -> bytes:
    """All that a map draws: the coarse world, with the fine shoreline under `shore`."""
    return coarse_json().removesuffix(b"}") + b',"shore":' + shore_json() + b"}"


def ring_points(steps: list[int], units: int) -> np.ndarray:
    return np.cumsum(np.reshape(steps, (-1, 2)), axis=0) / units


def polygons(shapes: Sequence[list[list[int]]], units: int) -> np.ndarray:
    """Many at once, which is ten times as fast as one by one."""
    rings = [ring for shape in shapes for ring in shape]
    sizes = np.array([len(ring) // 2 for ring in rings], int)
    steps = np.fromiter(itertools.chain.from_iterable(rings), np.int64).reshape(-1, 2)
    running = np.cumsum(steps, axis=0)
    starts = np.cumsum(sizes) - sizes
    points = running - np.repeat(running[starts] - steps[starts], sizes, axis=0)
    outlines = shapely.linearrings(points / units, indices=np.repeat(np.arange(len(rings)), sizes))
    return shapely.polygons(outlines, indices=np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes]))
