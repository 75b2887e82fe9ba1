"""The bundled base map. data/geo/README.md has its format."""

import gzip
from functools import cache

import numpy as np
import shapely

from snpop_core.paths import GEO


def coarse_json() -> bytes:
    return gzip.decompress((GEO / "base.json.gz").read_bytes())


def shore_json() -> bytes:
    return gzip.decompress((GEO / "shore.json.gz").read_bytes())


@cache
def base_map_json() -> bytes:
    """All that a map draws: the coarse world, with the fine shoreline under `shore`."""
    return coarse_json().removesuffix(b"}") + b',"shore":' + shore_json() + b"}"


def ring_points(steps: list[int], units: int) -> np.ndarray:
    return np.cumsum(np.reshape(steps, (-1, 2)), axis=0) / units


def polygon(rings: list[list[int]], units: int) -> shapely.Polygon:
    shell, *holes = (ring_points(ring, units) for ring in rings)
    return shapely.Polygon(shell, holes)
