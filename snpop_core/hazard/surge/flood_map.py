"""Store the National Hurricane Center's surge maps for a study, and look up flood depths by hurricane category."""

import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import distance_transform_edt

from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.memo import digest

Box = tuple[float, float, float, float]  # west, south, east, north

# A stored cell is one byte that summarizes several cells of the original map. Sites are judged by the worst value in
# the cell, and homes by the value at its center. These are the bit masks of that byte.
DEPTH_BITS = 0b0001_1111  # the deepest flood anywhere in the cell, rounded up to whole feet
ANY_LEVEE_BIT = 0b0010_0000
CENTER_FLOODS_BIT = 0b0100_0000
CENTER_LEVEE_BIT = 0b1000_0000
MAX_DEPTH_FEET = 21  # stands for more than 20 feet
UNKNOWN_DEPTH = 31  # the ground floods, but the map does not say how deeply

# The planner's possible answers about the levees.
LEVEES_HOLD = "hold"
LEVEES_FAIL = "fail"
_SAMPLES_PER_SIDE = 400  # points per side of the grid on which a patch is compared with the weaker categories' maps
_STRAY_SAMPLES = 3  # assumed: a weaker flood this near to a stronger one differs only by how its cells were drawn
_CANAL_DEGREES = 0.0004  # the maps leave canals blank, so a home with flooding this close on both sides is not dry


def box_contains(box: Box, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Flag the points that are inside a box."""
    west, south, east, north = box
    return (lon >= west) & (lon < east) & (lat > south) & (lat <= north)


def overlap(one: Box, other: Box) -> Box | None:
    """Return the intersection of two boxes, or None if they do not overlap."""
    west, south = max(one[0], other[0]), max(one[1], other[1])
    east, north = min(one[2], other[2]), min(one[3], other[3])
    if west >= east or south >= north:
        return None
    return west, south, east, north


@dataclass(frozen=True, eq=False)
class Patch:
    """A rectangle of one category's map."""

    category: int
    source: str  # the file's name
    window: Box  # the mapped area according to earlier releases; it is saved for them, and this release uses `bounds`
    bounds: Box
    shape: tuple[int, int]
    packed: bytes  # the cells, row by row from the northwest corner, compressed with zlib

    @cached_property
    def cells(self) -> np.ndarray:
        rows, columns = self.shape
        return np.frombuffer(zlib.decompressobj().decompress(self.packed, rows * columns), np.uint8).reshape(self.shape)

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.category, self.window, self.bounds, self.shape, hashlib.blake2b(self.packed).hexdigest())

    def at(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Return the cell under each point. The points must be within the patch's bounds."""
        return _look_up(self.cells, self.bounds, lat, lon)


def _look_up(grid: np.ndarray, bounds: Box, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    west, south, east, north = bounds
    rows, columns = grid.shape
    row = ((north - lat) / (north - south) * rows).astype(int)
    column = ((lon - west) / (east - west) * columns).astype(int)
    return grid[row.clip(0, rows - 1), column.clip(0, columns - 1)]


def _mapped_ground(patch: Patch, weaker: list[Patch]) -> np.ndarray:
    """Return a grid over a patch that is true where a blank cell means dry land, rather than missing data.

    A stronger category floods at least what a weaker one does. So if a weaker map shows flooding where this map is
    blank, this map has ended there. Land that is closer to such a gap than to this map's own flooding counts as
    unmapped.
    """
    west, south, east, north = patch.bounds
    rows, columns = (min(size, _SAMPLES_PER_SIDE) for size in patch.shape)
    lat = north - (north - south) * (np.arange(rows)[:, None] + 0.5) / rows
    lon = west + (east - west) * (np.arange(columns) + 0.5) / columns
    blank = patch.at(lat, lon) == 0
    missed = np.zeros(blank.shape, bool)
    for other in weaker:
        missed |= blank & box_contains(other.bounds, lat, lon) & (other.at(lat, lon) > 0)
    if not missed.any():
        return ~missed
    if blank.all():
        return ~blank
    to_own_flood = distance_transform_edt(blank)
    missed &= to_own_flood > _STRAY_SAMPLES
    if not missed.any():
        return ~missed
    return distance_transform_edt(~missed) > to_own_flood + _STRAY_SAMPLES


@dataclass(frozen=True, eq=False)
class FloodMap:
    """The surge maps of all categories.

    Land counts as dry only inside `counties` (FIPS codes). `levees` is LEVEES_HOLD or LEVEES_FAIL, or "" until the
    planner answers.
    """

    patches: tuple[Patch, ...]
    counties: tuple[str, ...]
    levees: str = ""

    @cached_property
    def fingerprint(self) -> str:
        return digest(*self.patches, self.counties, self.levees)

    @property
    def categories(self) -> list[int]:
        """The categories that have a map."""
        return sorted({patch.category for patch in self.patches})

    @property
    def missing(self) -> list[int]:
        """The categories that have no map."""
        return [category for category in CATEGORIES if category not in self.categories]

    @cached_property
    def _mapped(self) -> dict[Patch, np.ndarray]:
        grids = {}
        for patch in self.patches:
            weaker = [other for other in self.patches if other.category < patch.category]
            grids[patch] = _mapped_ground(patch, [other for other in weaker if overlap(other.bounds, patch.bounds)])
        return grids

    def cells_at(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return two [point, category] arrays: each point's cell, and whether that category's map covers the point."""
        cells = np.zeros((len(lat), len(CATEGORIES)), np.uint8)
        known = np.zeros(cells.shape, bool)
        if not len(lat):
            return cells, known
        around = (lon.min() - 1e-6, lat.min() - 1e-6, lon.max() + 1e-6, lat.max() + 1e-6)
        for patch in self.patches:
            if not overlap(patch.bounds, around):
                continue
            column = patch.category - 1
            inside = box_contains(patch.bounds, lat, lon)
            if inside.any():
                cells[inside, column] = _worse_cells(cells[inside, column], patch.at(lat[inside], lon[inside]))
                known[inside, column] |= _look_up(self._mapped[patch], patch.bounds, lat[inside], lon[inside])
        return cells, known

    def under_sites(self, lat: np.ndarray, lon: np.ndarray, county: np.ndarray) -> pd.DataFrame:
        """Return the flooding at sites, using the worst value in each cell.

        The table has the columns of `_flood_status`, and the flood depths in feet as `depth_1` to `depth_5`.
        """
        cells, known = self.cells_at(lat, lon)
        wet = (cells & DEPTH_BITS) > 0
        levee = (cells & ANY_LEVEE_BIT) > 0
        found = self._flood_status(wet, levee, known, county)
        feet = np.maximum.accumulate(cells & DEPTH_BITS, axis=1)
        known = wet | (known & ((feet > 0) | np.isin(county, self.counties)[:, None]))
        for category in CATEGORIES:
            found[f"depth_{category}"] = np.where(known[:, category - 1], feet[:, category - 1], np.nan)
        return found

    def under_homes(self, lat: np.ndarray, lon: np.ndarray, county: np.ndarray) -> pd.DataFrame:
        """Return the columns of `_flood_status` for homes, using the value at the center of each cell.

        The center is right on average, however coarse the cells are.
        """
        cells, known = self.cells_at(lat, lon)
        for north, east in ((_CANAL_DEGREES, 0), (0, _CANAL_DEGREES)):
            one_bank = self.cells_at(lat + north, lon + east)[0]
            other_bank = self.cells_at(lat - north, lon - east)[0]
            cells |= one_bank & other_bank & (CENTER_FLOODS_BIT | CENTER_LEVEE_BIT)
        wet = (cells & CENTER_FLOODS_BIT) > 0
        levee = (cells & CENTER_LEVEE_BIT) > 0
        return self._flood_status(wet, levee, known, county)

    def _flood_status(self, wet: np.ndarray, levee: np.ndarray, known: np.ndarray, county: np.ndarray) -> pd.DataFrame:
        """Return the columns `flooded_from`, `dry_through` and `leveed` for each point.

        `dry_through` is the strongest category in which the point is known to be dry, or 0. `flooded_from` is the next
        category, or NEVER, or NaN if the maps do not settle whether the point floods. `leveed` is true if the result
        depends on whether the levees hold.
        """
        flooded_if_they_hold = np.logical_or.accumulate(wet, axis=1)
        flooded_if_they_fail = np.logical_or.accumulate(wet | levee, axis=1)
        flooded = flooded_if_they_hold if self.levees == LEVEES_HOLD else flooded_if_they_fail
        dry = known & ~flooded & np.isin(county, self.counties)[:, None]
        dry_through = np.where(dry, np.array(CATEGORIES), 0).max(axis=1, initial=0)
        ever_floods = flooded[:, -1]
        always_dry = dry_through + 1 == NEVER
        is_covered = ever_floods | always_dry
        return pd.DataFrame(
            {
                "flooded_from": np.where(is_covered, dry_through + 1, np.nan),
                "dry_through": dry_through,
                "leveed": (flooded_if_they_fail != flooded_if_they_hold).any(axis=1),
            }
        )


def _worse_cells(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Combine two arrays of cells, keeping the greater depth and the flags of both."""
    flags = (one | other) & (ANY_LEVEE_BIT | CENTER_FLOODS_BIT | CENTER_LEVEE_BIT)
    return flags | np.maximum(one & DEPTH_BITS, other & DEPTH_BITS)


def depth_in_words(site: Mapping[Any, Any]) -> str:
    """Describe a site's flood depths from a row of `FloodMap.under_sites`. Return "" if no map covers the site."""
    depths = {category: site.get(f"depth_{category}", np.nan) for category in CATEGORIES}
    known = {category: feet for category, feet in depths.items() if pd.notna(feet)}
    if not known:
        return ""
    floods = [f"{_feet(feet)} in Category {category}" for category, feet in known.items() if feet > 0]
    if floods:
        return f"Surge depth above ground: {', '.join(floods)}"
    if site["leveed"]:
        return "Behind a levee, where the surge map gives no depth"
    return f"Dry on the surge map up to Category {max(known)}"


def _feet(feet: float) -> str:
    if feet == UNKNOWN_DEPTH:
        return "an unknown depth"
    return "over 20 ft" if feet >= MAX_DEPTH_FEET else f"{feet:.0f} ft"
