"""Import surge maps into a study, from the National Hurricane Center's (NHC) GeoTIFFs or from polygons by category."""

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
from snpop_core.hazard.surge.flood_map import LEVEES_FAIL, LEVEES_HOLD, Box, FloodMap, Patch, box_contains, overlap
from snpop_core.hazard.surge.zones import NO_ZONE
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.locations.positions import polygons_of
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.recognizing.guess import guess_columns
from snpop_core.sources.importing.recognizing.layers import surge_layer
from snpop_core.sources.importing.surge_polygons import category_column, rasterize_polygons, read_categories
from snpop_core.sources.importing.zones.zone_columns import category_columns, is_zone_map, zone_columns
from snpop_core.sources.readers.source import Source
from snpop_core.sources.readers.surge_rasters import categories_in, rasters_in, read_windows
from snpop_core.study import Study
from snpop_core.study.storms.flooding import flooded_by_category

_MARGIN_DEGREES = 0.3  # about 20 miles around the region, to include shelters in neighboring counties
_TILE_DEGREES = 0.05  # the margin of map that is kept around a more distant site
_STEPS_PER_FILE = 100  # steps of the progress bar
_SAMPLES_PER_SIDE = 400  # points per side of the grid that measures the flooded share of a county
# A county on the map's edge counts as covered only if more than this share of it floods.
# A smaller share is just a neighboring county's flooding, spilling over the county line.
_MIN_FLOODED_SHARE = 0.02
_COASTAL_MILES = 2  # a shape whose whole outline is farther than this from the shore is inland
# A new map replaces an old one if it covers this share of it. Otherwise both are kept, and the worse flooding counts.
_REDRAWN_SHARE = 0.75


@dataclass(frozen=True)
class ImportedSurge(Imported):
    """An imported surge map. For each category, `rows` counts the residents and the shelters that flood."""

    flood: FloodMap

    def into(self, study: Study, *, replace: bool = False) -> Study:
        """Return the study with this map added to its flood map. With `replace`, the study's old map is discarded."""
        return _with_flood(study, self.flood, alone=replace)


def is_surge_map(name: str, content: bytes | Path) -> bool:
    """Return whether a file belongs to `import_surge_rasters`: a GeoTIFF, its georeferencing file, or NHC's zip.

    `content` can also be a folder, which is assumed to hold GeoTIFFs unless it is a geodatabase.
    """
    if isinstance(content, Path) and content.is_dir():
        return content.suffix.lower() != ".gdb"
    if name.lower().endswith((".tif", ".tiff", ".tfw", ".tifw", ".tif.aux.xml")):
        return True
    try:
        with zipfile.ZipFile(io.BytesIO(content) if isinstance(content, bytes) else content) as archive:
            return any(map(categories_in, archive.namelist()))
    except (zipfile.BadZipFile, OSError):  # accept a damaged NHC zip, so that the raster reader can explain it
        return "slosh" in name.lower() and name.lower().endswith(".zip")


def is_surge_polygons(source: Source) -> bool:
    """Return whether a file's polygons show the ground that each category floods, rather than evacuation zones."""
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


def _box_around(shapes: np.ndarray, margin: float) -> Box:
    """Return the bounding box of the shapes, with a margin in degrees."""
    west, south, east, north = shapely.total_bounds(shapes).round(2).tolist()
    return west - margin, south - margin, east + margin, north + margin


def _windows(study: Study) -> list[Box]:
    """Return the boxes of the map to keep: the region with a margin, its host counties, and any more distant site."""
    origins = study.origins
    if origins.empty:
        raise refusal("The study has no region yet.", "Add its origins first.")
    points = shapely.points(origins["lon"].to_numpy(float), origins["lat"].to_numpy(float))
    windows = [_box_around(np.append(points, regions.outlines_of(regions.counties_of(origins))), _MARGIN_DEGREES)]
    if study.hazard and study.hazard.leaving:
        windows += [
            _box_around(np.array([host]), _TILE_DEGREES) for host in regions.outlines_of(study.hazard.leaving.hosts)
        ]
    sites = pd.concat([study.shelters[["lat", "lon"]], study.depots[["lat", "lon"]]])
    for lat, lon in sorted(sites.to_numpy(float).tolist()):
        if not any(box_contains(window, lat, lon) for window in windows):
            windows.append(_box_around(shapely.points([lon], [lat]), _TILE_DEGREES))
    return windows


def _is_inland(shape: shapely.Geometry) -> bool:
    """Return whether a shape's whole outline is more than _COASTAL_MILES from the shore."""
    lon, lat = shapely.get_coordinates(shapely.segmentize(shape, _TILE_DEGREES)).T
    return bool((ground(lat, lon)["miles"] > _COASTAL_MILES).all())


def _flooded_shares(patches: Sequence[Patch], outline: shapely.Geometry) -> Iterable[float]:
    """Yield, for each patch, the share of its overlap with a county's bounding box that floods within the county."""
    shapely.prepare(outline)
    for patch in patches:
        if box := overlap(patch.bounds, outline.bounds):
            lon, lat = np.meshgrid(
                np.linspace(box[0], box[2], _SAMPLES_PER_SIDE), np.linspace(box[1], box[3], _SAMPLES_PER_SIDE)
            )
            flooded = patch.at(lat, lon) > 0
            yield float(shapely.contains_xy(outline, lon[flooded], lat[flooded]).sum() / flooded.size)


def _covered_counties(patches: Sequence[Patch], extents: Sequence[Box]) -> set[str]:
    """Return the ids of the counties that a surge map covers.

    A blank cell can be either dry or unmapped. A coastal county with no flooding at all is therefore treated as
    unmapped.
    """
    outlines = regions.county_outlines()
    strongest_first = sorted(patches, key=lambda patch: -patch.category)
    mapped_area = shapely.union_all([shapely.box(*patch.bounds) for patch in patches])
    covered = set()
    for row in outlines.query(mapped_area, "intersects"):
        outline = outlines.geometries[row]
        is_whole = any(shapely.box(*extent).contains(outline) for extent in extents)
        min_share = 0 if is_whole else _MIN_FLOODED_SHARE
        floods = any(share > min_share for share in _flooded_shares(strongest_first, outline))
        if floods or (is_whole and _is_inland(mapped_area.intersection(shapely.make_valid(outline)))):
            covered.add(regions.counties()["id"].iloc[row])
    return covered


def _merged_maps(old: FloodMap | None, new: FloodMap) -> FloodMap:
    """Merge two flood maps. A new patch replaces the old one for the same category and area, and others are kept."""
    if old is None:
        return new

    def is_replaced(patch: Patch) -> bool:
        ground = shapely.box(*patch.bounds)
        redrawn = [shapely.box(*other.bounds) for other in new.patches if other.category == patch.category]
        return bool(ground.intersection(shapely.union_all(redrawn)).area >= _REDRAWN_SHARE * ground.area)

    patches = [patch for patch in old.patches if not is_replaced(patch)] + list(new.patches)
    return FloodMap(_sorted_patches(patches), tuple(sorted({*old.counties, *new.counties})), old.levees)


def _sorted_patches(patches: Iterable[Patch]) -> tuple[Patch, ...]:
    """Return the distinct patches in a fixed order, so that the order of importing does not matter."""
    distinct = {patch.fingerprint: patch for patch in patches}
    return tuple(sorted(distinct.values(), key=lambda patch: (patch.category, patch.bounds, patch.fingerprint)))


def _covers_region(flood: FloodMap, study: Study) -> bool:
    """Return whether the map covers any of the origins' counties, or has data at any origin."""
    origins = study.origins
    county = regions.counties_of(origins)
    if county.isin(flood.counties).any():
        return True
    found = flood.under_sites(origins["lat"].to_numpy(float), origins["lon"].to_numpy(float), county.to_numpy())
    return bool(found["flooded_from"].notna().any())


def _with_flood(study: Study, flood: FloodMap, *, alone: bool = False) -> Study:
    """Return the study with this flood map added. With `alone`, it replaces the study's old map."""
    hazard = study.hazard or Hazard()
    return study.with_hazard(replace(hazard, flood=_merged_maps(None if alone else hazard.flood, flood)))


def _flood_map(study: Study, patches: Sequence[Patch], extents: Sequence[Box], file: str) -> FloodMap:
    """Build a flood map from patches. Raise StudyError if it does not cover the study's region."""
    flood = FloodMap(_sorted_patches(patches), tuple(sorted(_covered_counties(patches, extents))) if patches else ())
    if not _covers_region(flood, study):
        fix = (
            "The National Hurricane Center has one map for Texas to Maine, and others for Puerto Rico, "
            "the Virgin Islands and Hawaii. "
            "It publishes no Category 5 map north of North Carolina or for Hawaii."
        )
        raise refusal("The surge map does not cover this region.", fix, file)
    return flood


def import_surge_polygons(source: Source, options: ImportOptions, study: Study | None) -> ImportedSurge:
    """Read polygons of the ground that each category floods, from a layer that has a column of categories."""
    if study is None:
        raise refusal(
            "A surge map can only be imported into an existing study.", "Create the study first.", source.file
        )
    if source.geometry is None:
        raise refusal(
            "The file contains no polygons.",
            "Use the National Hurricane Center's GeoTIFFs, or surge polygons by category.",
            source.file,
        )
    header = category_column(source, options)
    pending = PendingImport(source, "surge", {"category": header}, options)
    pending.apply_filters()
    pending.rows["name"] = source.column(header)
    meanings = read_categories(pending, header)
    pending.drop(meanings.isna(), f"The value in {header} is not a hurricane category.")
    polygons = polygons_of(pending)
    pending.drop(meanings == NO_ZONE, f"The value in {header} says that this area does not flood.", "filtered")
    pending.require_a_row()

    first_categories = meanings.iloc[polygons.index].replace(NO_ZONE, str(NEVER)).to_numpy(int)
    patches, extent = rasterize_polygons(polygons.to_numpy(), first_categories, _windows(study), source.file)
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
    """Read the part of NHC's surge maps that covers the study, from their zip, its GeoTIFFs, or a folder of them.

    `progress` is called with the steps done and the total. Raise StudyError if a file is bad or `cancel` is set.
    """
    files = [Path(path) for path in paths]
    rasters = [raster for file in files for raster in rasters_in(file)]
    if not rasters:
        raise refusal("No surge map was given.", "Use the National Hurricane Center's zip file, or its GeoTIFFs.")

    def report_progress(number: int, share: float) -> None:
        if cancel and cancel.is_set():
            raise refusal("Reading the surge maps was canceled.", "The study has not changed.")
        if progress:
            progress(math.floor((number + share) * _STEPS_PER_FILE), len(rasters) * _STEPS_PER_FILE)

    windows = _windows(study)
    patches: list[Patch] = []
    extents = []
    for number, raster in enumerate(rasters):
        found, extent = read_windows(raster, windows, partial(report_progress, number))
        patches += found
        extents.append(extent)
        report_progress(number, 1)

    flood = _flood_map(study, patches, extents, files[0].name)
    report = pd.DataFrame({"row": range(1, len(rasters) + 1), "name": [raster.name for raster in rasters]})
    report = report.assign(
        outcome="imported", reason=[f"This file maps Category {raster.category}." for raster in rasters]
    )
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
    """Return the study with the planner's choice of whether levees "hold" (the ground stays dry) or "fail"."""
    if not (study.hazard and study.hazard.flood):
        raise refusal("The study has no surge map.", "Import one first.")
    if answer not in (LEVEES_HOLD, LEVEES_FAIL):
        raise refusal(f"{quoted(answer)} is not a valid choice for levees.", f"Use {LEVEES_HOLD} or {LEVEES_FAIL}.")
    return study.with_hazard(replace(study.hazard, flood=replace(study.hazard.flood, levees=answer)))
