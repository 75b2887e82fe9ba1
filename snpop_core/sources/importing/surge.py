"""Surge maps as a study's flood map: the National Hurricane Center's GeoTIFFs, or polygons by category."""

import io
import math
import re
import threading
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo import regions
from snpop_core.geo.shore import ground
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.flood_map import FAIL, HOLD, Box, FloodMap, Patch, holds, overlap
from snpop_core.hazard.surge.zones import NO_ZONE
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.locations.positions import polygons_of
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.importing.recognizing.layers import surge_layer
from snpop_core.sources.importing.surge_polygons import burned, category_column, read_categories
from snpop_core.sources.importing.zones.zone_columns import category_columns, is_zone_map, zone_columns
from snpop_core.sources.readers.source import Source
from snpop_core.sources.readers.surge_rasters import categories_in, rasters_in, read_windows
from snpop_core.study import Study
from snpop_core.study.storms.flooding import flooded_by_category

_MARGIN_DEGREES = 0.3  # about 20 miles: room for shelters next door
_TILE_DEGREES = 0.05  # kept around a site that is further off
_STEPS_A_FILE = 100
_SAMPLES = 400  # a side, of the points by which a county's flooded share is judged
_LEAST_SHARE = 0.02  # of a county that the map cuts through: less is a neighbour's flood spilling over the line
_COASTAL_MILES = 2
_REDRAWN_SHARE = 0.75  # of an old map's ground. Where a new map covers less, both are kept and the worse one counts


@dataclass(frozen=True)
class ImportedSurge(Imported):
    """`rows` has a line for each category: the people whose homes it floods, and the shelters that it floods."""

    flood: FloodMap

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Add the flood map to the study's own. With `replace`, it takes the place of the study's whole map."""
        return _with_flood(study, self.flood, alone=replace)


def is_surge_map(name: str, content: bytes | Path) -> bool:
    """Tell whether a file is one for `import_surge_rasters`: a GeoTIFF, a file that locates it, or a zip of NHC's.

    `content` can also be a folder, which is taken to hold GeoTIFFs unless it is a geodatabase.
    """
    if isinstance(content, Path) and content.is_dir():
        return content.suffix.lower() != ".gdb"
    if name.lower().endswith((".tif", ".tiff", ".tfw", ".tifw", ".tif.aux.xml")):
        return True
    try:
        with zipfile.ZipFile(io.BytesIO(content) if isinstance(content, bytes) else content) as archive:
            return any(map(categories_in, archive.namelist()))
    except (zipfile.BadZipFile, OSError):  # the raster reader explains that NHC's zip is cut off
        return "slosh" in name.lower() and name.lower().endswith(".zip")


def is_surge_polygons(source: Source) -> bool:
    """Tell whether a file outlines the ground that each category floods, and not the zones that it evacuates."""
    layer = surge_layer(source)
    headers = category_columns(layer) if layer.geometry is not None else []
    if not headers or not is_zone_map(layer):
        return False
    names = " ".join([source.file, layer.layer or source.layer, *layer.cells, *source.cells]).casefold()
    if "evac" in names or any(re.search("(?i)zon[ea]", header) for header in zone_columns(layer).keys() - headers):
        return False
    if re.search("surge|slosh|inund", names):
        return True
    return not re.search("zon[ea]", names) and "population" not in guess_columns(source, "origins")


def _around(shapes: np.ndarray, margin: float) -> Box:
    west, south, east, north = shapely.total_bounds(shapes).round(2).tolist()
    return west - margin, south - margin, east + margin, north + margin


def _windows(study: Study) -> list[Box]:
    """The region with its surroundings, the counties that host it, and the ground around any site further off."""
    origins = study.origins
    if origins.empty:
        raise refusal("The study has no region yet.", "Add its origins first.")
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
    """A category's new map takes the place of its old one of the same ground, but not of a neighbor's map."""
    if old is None:
        return new

    def is_replaced(patch: Patch) -> bool:
        ground = shapely.box(*patch.bounds)
        redrawn = [shapely.box(*other.bounds) for other in new.patches if other.category == patch.category]
        return bool(ground.intersection(shapely.union_all(redrawn)).area >= _REDRAWN_SHARE * ground.area)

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


def _with_flood(study: Study, flood: FloodMap, *, alone: bool = False) -> Study:
    hazard = study.hazard or Hazard()
    return study.with_hazard(replace(hazard, flood=_joined(None if alone else hazard.flood, flood)))


def _flood_map(study: Study, patches: Sequence[Patch], extents: Sequence[Box], file: str) -> FloodMap:
    flood = FloodMap(_in_order(patches), tuple(sorted(_covered_counties(patches, extents))) if patches else ())
    if not _speaks_for_the_region(flood, study):
        mend = (
            "NHC has one map for Texas to Maine, and others for Puerto Rico, the Virgin Islands and Hawaii. "
            "It publishes no Category 5 map north of North Carolina or for Hawaii."
        )
        raise refusal("The surge map does not cover this region.", mend, file)
    return flood


def import_surge_polygons(source: Source, options: ImportOptions, study: Study | None) -> ImportedSurge:
    """Read polygons of the ground that each category floods, from a layer that has a column of categories."""
    if study is None:
        raise refusal("A surge map is read for one study's region.", "Start the study first.", source.file)
    if source.geometry is None:
        raise refusal("It holds no areas.", "Give NHC's GeoTIFFs, or surge polygons by category.", source.file)
    header = category_column(source, options)
    pending = PendingImport(source, "surge", {"category": header}, options)
    pending.filter()
    pending.rows["name"] = source.column(header)
    meanings = read_categories(pending, header)
    pending.drop(meanings.isna(), f"Its {header} is not a hurricane category.")
    polygons = polygons_of(pending)
    pending.drop(meanings == NO_ZONE, f"Its {header} says that it does not flood.", "filtered")
    pending.require_a_row()

    firsts = meanings.iloc[polygons.index].replace(NO_ZONE, str(NEVER)).to_numpy(int)
    patches, extent = burned(polygons.to_numpy(), firsts, _windows(study), source.file)
    flood = _flood_map(study, patches, [extent], source.file)
    pending.notes.append(
        "The polygons show which ground floods, but not how deeply. "
        "Ground beyond the rectangle that holds them is treated as unknown, not as dry."
    )
    return ImportedSurge.of(pending, flooded_by_category(_with_flood(study, flood)), flood=flood)


def import_surge_rasters(
    study: Study,
    paths: Iterable[str | Path],
    *,
    progress: Callable[[int, int], None] | None = None,
    cancel: threading.Event | None = None,
) -> ImportedSurge:
    """Read the study's part of NHC's surge maps: their zip, its GeoTIFFs, or a folder of them.

    `progress` is told the steps done and their total. Bad files, and setting `cancel`, raise StudyError.
    """
    files = [Path(path) for path in paths]
    rasters = [raster for file in files for raster in rasters_in(file)]
    if not rasters:
        raise refusal("No surge map was given.", "Give NHC's zip, or its GeoTIFFs.")

    def tick(number: int, share: float) -> None:
        if cancel and cancel.is_set():
            raise refusal("Reading the surge maps was canceled.", "The study is as it was.")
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

    flood = _flood_map(study, patches, extents, files[0].name)
    report = pd.DataFrame({"row": range(1, len(rasters) + 1), "name": [raster.name for raster in rasters]})
    report = report.assign(outcome="imported", reason=[f"It maps Category {raster.category}." for raster in rasters])
    notes = [
        f"The name {raster.name} gives several categories, so each cell was read as the weakest category "
        "that floods it, not as feet of water."
        for raster in rasters
        if raster.category == raster.last_category
    ]
    return ImportedSurge(
        "surge", flooded_by_category(_with_flood(study, flood)), report, columns={}, notes=notes, flood=flood
    )


def with_levees(study: Study, answer: str) -> Study:
    """Whether leveed ground stays dry (hold) or floods (fail)."""
    if not (study.hazard and study.hazard.flood):
        raise refusal("The study has no surge map.", "Import one first.")
    if answer not in (HOLD, FAIL):
        raise refusal(f"{quoted(answer)} is no answer about levees.", f"Give {HOLD} or {FAIL}.")
    return study.with_hazard(replace(study.hazard, flood=replace(study.hazard.flood, levees=answer)))
