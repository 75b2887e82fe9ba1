"""The National Hurricane Center's surge maps, as a study's flood map."""

import io
import math
import threading
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo import regions
from snpop_core.geo.shore import ground
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.surge.flood_map import FAIL, HOLD, Box, FloodMap, Patch, holds, overlap
from snpop_core.sources.readers.surge_rasters import category_in, rasters_in, read_windows
from snpop_core.study import Study

_MARGIN_DEGREES = 0.3  # about 20 miles: room for shelters next door
_TILE_DEGREES = 0.05  # kept around a site that is further off
_STEPS_A_FILE = 100
_SAMPLES = 400  # a side, of the points by which a county's flooded share is judged
_LEAST_SHARE = 0.02  # of a county that the map cuts through: less is a neighbour's flood spilling over the line
_COASTAL_MILES = 2


def is_surge_map(name: str, data: bytes) -> bool:
    """Whether a dropped file is one for `import_surge`: a GeoTIFF, its world file, or a zip of NHC's."""
    if name.lower().endswith((".tif", ".tiff", ".tfw")):
        return True
    if not name.lower().endswith(".zip"):
        return False
    try:
        return any(map(category_in, zipfile.ZipFile(io.BytesIO(data)).namelist()))
    except zipfile.BadZipFile:
        return "slosh" in name.lower()


def _around(shapes: np.ndarray, margin: float) -> Box:
    west, south, east, north = shapely.total_bounds(shapes).round(2).tolist()
    return west - margin, south - margin, east + margin, north + margin


def _windows(study: Study) -> list[Box]:
    """The region with its surroundings, the counties that host it, and the ground around any site further off."""
    origins = study.origins
    points = shapely.points(origins["lon"].to_numpy(float), origins["lat"].to_numpy(float))
    windows = [_around(np.append(points, regions.outlines_of(regions.counties_of(origins))), _MARGIN_DEGREES)]
    if study.hazard and study.hazard.leaving:
        windows += [
            _around(np.array([host]), _TILE_DEGREES) for host in regions.outlines_of(study.hazard.leaving.hosts)
        ]
    sites = pd.concat([study.shelters[["lat", "lon"]], study.depots[["lat", "lon"]]])
    for lat, lon in sorted(sites.to_numpy(float).tolist()):
        if not any(holds(window, lat, lon) for window in windows):
            windows.append(_around(shapely.points([lon], [lat]), _TILE_DEGREES))
    return windows


def _is_inland(shape: shapely.Geometry) -> bool:
    lon, lat = shapely.get_coordinates(shapely.segmentize(shape, _TILE_DEGREES)).T
    return bool((ground(lat, lon)["miles"] > _COASTAL_MILES).all())


def _flooded_shares(patches: Sequence[Patch], outline: shapely.Geometry) -> Iterable[float]:
    """Of the part of a county that each patch holds."""
    shapely.prepare(outline)
    for patch in patches:
        if box := overlap(patch.bounds, outline.bounds):
            lon, lat = np.meshgrid(np.linspace(box[0], box[2], _SAMPLES), np.linspace(box[1], box[3], _SAMPLES))
            flooded = patch.at(lat, lon) > 0
            yield float(shapely.contains_xy(outline, lon[flooded], lat[flooded]).sum() / flooded.size)


def _covered_counties(patches: Sequence[Patch], extents: Sequence[Box]) -> set[str]:
    """A blank is dry or unmapped. So a county whose shore is blank too is taken to be off the map."""
    outlines = regions.county_outlines()
    strongest_first = sorted(patches, key=lambda patch: -patch.category)
    kept = shapely.union_all([shapely.box(*patch.bounds) for patch in patches])
    covered = set()
    for row in outlines.query(kept, "intersects"):
        outline = outlines.geometries[row]
        is_whole = any(shapely.box(*extent).contains(outline) for extent in extents)
        least = 0 if is_whole else _LEAST_SHARE
        floods = any(share > least for share in _flooded_shares(strongest_first, outline))
        if floods or (is_whole and _is_inland(kept.intersection(shapely.make_valid(outline)))):
            covered.add(regions.counties()["id"].iloc[row])
    return covered


def _joined(old: FloodMap | None, new: FloodMap) -> FloodMap:
    """A category's new map takes the place of its old one of the same ground."""
    if old is None:
        return new

    def is_replaced(patch: Patch) -> bool:
        return any(patch.category == other.category and overlap(patch.bounds, other.bounds) for other in new.patches)

    patches = [patch for patch in old.patches if not is_replaced(patch)] + list(new.patches)
    return FloodMap(_in_order(patches), tuple(sorted({*old.counties, *new.counties})), old.levees)


def _in_order(patches: Iterable[Patch]) -> tuple[Patch, ...]:
    distinct = {patch.fingerprint: patch for patch in patches}
    return tuple(sorted(distinct.values(), key=lambda patch: (patch.category, patch.bounds, patch.fingerprint)))


def _speaks_for_the_region(flood: FloodMap, study: Study) -> bool:
    origins = study.origins
    county = regions.counties_of(origins)
    if county.isin(flood.counties).any():
        return True
    found = flood.under_sites(origins["lat"].to_numpy(float), origins["lon"].to_numpy(float), county.to_numpy())
    return bool(found["flooded_from"].notna().any())


def import_surge(
    study: Study,
    paths: Iterable[str | Path],
    *,
    progress: Callable[[int, int], None] | None = None,
    cancel: threading.Event | None = None,
) -> Study:
    """The study with its part of NHC's surge maps: their zip, its GeoTIFFs, or a folder of them.

    `progress` is told the steps done and their total. Bad files, and setting `cancel`, raise StudyError.
    """
    files = [Path(path) for path in paths]
    rasters = [raster for file in files for raster in rasters_in(file)]
    if not rasters:
        raise refusal("No surge map was given.", "Give NHC's zip, or its GeoTIFFs.")
    if study.origins.empty:
        raise refusal("The study has no region yet.", "Add its origins first.")

    def tick(number: int, share: float) -> None:
        if cancel and cancel.is_set():
            raise refusal("Reading the surge maps was cancelled.", "The study is as it was.")
        if progress:
            progress(math.floor((number + share) * _STEPS_A_FILE), len(rasters) * _STEPS_A_FILE)

    windows = _windows(study)
    patches: list[Patch] = []
    extents = []
    for number, raster in enumerate(rasters):
        found, extent = read_windows(raster, windows, partial(tick, number))
        patches += found
        extents.append(extent)
        tick(number, 1)

    flood = FloodMap(_in_order(patches), tuple(sorted(_covered_counties(patches, extents))) if patches else ())
    if not _speaks_for_the_region(flood, study):
        mend = "NHC has one map for Texas to Maine, and others for Puerto Rico, the Virgin Islands and Hawaii."
        raise refusal("The surge map does not cover this region.", mend, files[0].name)
    hazard = study.hazard or Hazard()
    return study.with_hazard(replace(hazard, flood=_joined(hazard.flood, flood)))


def with_levees(study: Study, answer: str) -> Study:
    """Whether leveed ground stays dry (hold) or floods (fail)."""
    if not (study.hazard and study.hazard.flood):
        raise refusal("The study has no surge map.", "Import one first.")
    if answer not in (HOLD, FAIL):
        raise refusal(f"{quoted(answer)} is no answer about levees.", f"Give {HOLD} or {FAIL}.")
    return study.with_hazard(replace(study.hazard, flood=replace(study.hazard.flood, levees=answer)))
