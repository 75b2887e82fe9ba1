"""Read the National Hurricane Center's (NHC) storm surge GeoTIFFs, loose or in a zip, one window at a time."""

import html
import math
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from snpop_core.files.problems import refusal
from snpop_core.hazard.surge.flood_map import (
    ANY_LEVEE_BIT,
    CENTER_FLOODS_BIT,
    CENTER_LEVEE_BIT,
    MAX_DEPTH_FEET,
    UNKNOWN_DEPTH,
    Box,
    Patch,
    overlap,
)

ProgressCallback = Callable[
    [float], None
]  # a progress callback, which takes the share of the work that is done (0 to 1)

_CATEGORY_PATTERN = re.compile(r"(?i)(?<![a-z])cat(?:egory|egories|s)?[ _-]?([1-5])(?!\d)")
_LAST_CATEGORY = re.compile(r"(?i)[ _-]*(?:to|thru|through|and)?[ _-]*([2-5])(?![a-z\d])")  # the 5 of “cat1-5”
_TIFF_EXTENSIONS = (".tif", ".tiff")
_WORLD_FILE_EXTENSIONS = (".tfw", ".tifw")
_AUXILIARY_EXTENSION = ".tif.aux.xml"
_SIDE_FILE_EXTENSIONS = (
    *_WORLD_FILE_EXTENSIONS,
    _AUXILIARY_EXTENSION,
)  # side files that may hold a raster's position on the map
_MASK_EXTENSION = ".tif.msk"
_MAX_SIDE_FILE_BYTES = 1 << 20
# GDAL opens the files beside a raster with any driver, and some drivers read other files and hosts.
# These settings hide all side files from GDAL.
_NO_SIDE_FILES = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_LEVEE_VALUE = 99  # NHC's cell value for an area protected by a levee
_NO_DATA_VALUE = 255  # such a cell is read as not flooded
_MAX_CELLS = 6_000_000  # the most cells kept per file; five files of pure noise would compress to 17 MB
_BLOCK_SIDE = 4096  # the side, in cells, of the square that is read at once
_CHUNK_BYTES = 1 << 22
_CACHE_BYTES = 64 << 20
_DOWNLOAD_AGAIN_ADVICE = "Download the file again."


@dataclass(frozen=True)
class Raster:
    """The GeoTIFF for one hurricane category. It is either the file at `path`, or a `member` of the zip at `path`.

    `last_category` is set if one grid covers several categories. The grid's cells then hold categories, not feet.
    """

    path: Path
    category: int
    member: str = ""
    last_category: int = 0

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or self.path.name


@dataclass(frozen=True)
class _Grid:
    """An open raster, north up and in longitude and latitude. `cell` is a cell's width and height in degrees."""

    data: Any
    bounds: Box
    cell: tuple[float, float]
    nodata: float | None


def categories_in(name: str) -> range:
    """Return the categories in the name of a GeoTIFF: one for NHC's own files, and five for “surge_cat1-5.tif”."""
    file = PurePosixPath(name).name
    found = list(_CATEGORY_PATTERN.finditer(file))
    if not found or not file.lower().endswith(_TIFF_EXTENSIONS) or file.startswith("."):
        return range(0)
    named = [int(match[1]) for match in found]
    if last := _LAST_CATEGORY.match(file, found[-1].end()):
        named.append(int(last[1]))
    return range(named[0], max(named) + 1)


def _rasters(path: Path, member: str = "") -> list[Raster]:
    """Return one Raster for each category that the file's name mentions."""
    categories = categories_in(member or path.name)
    last = categories[-1] if len(categories) > 1 else 0
    return [Raster(path, category, member, last) for category in categories]


def rasters_in(path: Path) -> list[Raster]:
    """List the surge maps in a zip, a folder or a single GeoTIFF."""
    if path.is_dir():
        found = [raster for file in sorted(path.rglob("*")) for raster in _rasters(file)]
    elif not path.is_file():
        raise refusal("The file does not exist.", "Check the path.", str(path))
    elif path.suffix.lower() in _TIFF_EXTENSIONS:
        if not (found := _rasters(path)):
            raise refusal(
                "The file's name does not give its hurricane category.",
                "Add the category to the name, from Category1 to Category5.",
                path.name,
            )
    elif path.name.lower().endswith(_SIDE_FILE_EXTENSIONS):
        return []
    else:
        try:
            with zipfile.ZipFile(path) as archive:
                names = sorted(archive.namelist())
        except zipfile.BadZipFile:
            fix = (
                "Use the National Hurricane Center's zip or the GeoTIFFs in it. If this is that zip, download it again."
            )
            raise refusal("The file is incomplete, or is neither a zip nor a GeoTIFF.", fix, path.name) from None
        found = [raster for name in names for raster in _rasters(path, name)]
    if not found:
        raise refusal(
            "No surge map was found here.", "Use files with names like us_Category3_MOM_Inundation_HIGH.tif.", path.name
        )
    return found


def _unpack(raster: Raster, folder: Path, report_progress: ProgressCallback) -> Path:
    """Extract a raster and its side files from a zip, because a compressed member can only be read from its start."""
    stem = raster.member.rpartition(".")[0].lower()
    targets = {stem + ending: folder / f"map{ending}" for ending in (*_SIDE_FILE_EXTENSIONS, _MASK_EXTENSION)}
    targets[raster.member.lower()] = folder / "map.tif"
    try:
        with zipfile.ZipFile(raster.path) as archive:
            for info in archive.infolist():
                if info.filename.lower() not in targets:
                    continue
                with archive.open(info) as packed, targets[info.filename.lower()].open("wb") as out:
                    while chunk := packed.read(_CHUNK_BYTES):
                        out.write(chunk)
                        if info.filename == raster.member:
                            report_progress(out.tell() / info.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise refusal(f"{raster.name} is damaged or incomplete.", _DOWNLOAD_AGAIN_ADVICE, raster.path.name) from None
    except (NotImplementedError, RuntimeError):
        raise refusal(
            "snpop cannot unpack this zip.", "Unzip it yourself, and import the GeoTIFFs.", raster.path.name
        ) from None
    except OSError as error:
        fix = "Free up disk space, or unzip the file elsewhere and import the GeoTIFFs."
        raise refusal(f"{raster.name} cannot be unpacked: {error.strerror}.", fix, raster.path.name) from None
    return folder / "map.tif"


def _side_file_text(path: Path, *endings: str) -> str | None:
    """Read the file that has the raster's name and one of these endings, if there is one."""
    wanted = [path.stem.lower() + ending.replace(".tif.", f"{path.suffix.lower()}.") for ending in endings]
    for other in sorted(path.parent.iterdir()):
        if other.name.lower() in wanted and other.is_file():
            with other.open("rb") as opened:
                return opened.read(_MAX_SIDE_FILE_BYTES).decode("utf-8-sig", "replace")
    return None


def _georeference(data: Any, path: Path) -> tuple[Any, Any, float | None]:
    """Return the transform, coordinate system and no-data value. The side files are read here, as plain text."""
    from rasterio import Affine
    from rasterio.crs import CRS

    auxiliary = _side_file_text(path, _AUXILIARY_EXTENSION) or ""
    stated = dict(re.findall(r"<(GeoTransform|SRS|NoDataValue)\b[^<>]*>([^<]+)<", auxiliary))
    transform = data.transform
    if "GeoTransform" in stated:
        transform = Affine.from_gdal(*map(float, stated["GeoTransform"].split(",")))
    elif transform.is_identity and (world := _side_file_text(path, *_WORLD_FILE_EXTENSIONS)):
        width, row_skew, column_skew, height, x, y = map(float, world.replace(",", ".").split())
        transform = Affine(width, column_skew, x - width / 2, row_skew, height, y - height / 2)  # x, y: a cell's center
    crs = CRS.from_wkt(html.unescape(stated["SRS"])) if "SRS" in stated else data.crs
    return transform, crs, float(stated["NoDataValue"]) if "NoDataValue" in stated else data.nodata


def _has_alpha(data: Any) -> bool:
    return bool(data.count == 2 and data.colorinterp[1].name == "alpha")


def _reprojected(data: Any, transform: Any, crs: Any) -> Any:
    """Return a view of the raster that is reprojected to longitude and latitude."""
    from rasterio.transform import array_bounds
    from rasterio.vrt import WarpedVRT
    from rasterio.warp import calculate_default_transform

    placement = {}
    if transform != data.transform:  # its position came from a side file, which GDAL does not see
        bounds = array_bounds(data.height, data.width, transform)
        grid, width, height = calculate_default_transform(crs, "EPSG:4326", data.width, data.height, *bounds)
        placement = {"src_transform": transform, "transform": grid, "width": width, "height": height}
    return WarpedVRT(data, src_crs=crs, crs="EPSG:4326", **placement)


@contextmanager
def _open_in_degrees(path: Path, name: str) -> Iterator[_Grid]:
    """Open a raster in longitude and latitude. It is opened only as a GeoTIFF, whatever it or its side files hold."""
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with ExitStack() as stack:
            stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **_NO_SIDE_FILES))
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                data = stack.enter_context(rasterio.open(path, driver="GTiff"))
            if data.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):  # GDAL would open that file with any driver
                raise refusal(
                    "The GeoTIFF refers to another file for its overviews.", "Export it again without overviews.", name
                )
            if _side_file_text(path, _MASK_EXTENSION) is not None:
                fix = "Export it again with a no-data value or an internal mask."
                raise refusal("The GeoTIFF's mask is in a separate .msk file, which snpop does not open.", fix, name)
            if data.count != 1 and not _has_alpha(data):
                raise refusal(
                    "The file is a picture, and has no flood depths.",
                    "Use the National Hurricane Center's original GeoTIFF.",
                    name,
                )
            try:
                transform, crs, nodata = _georeference(data, path)
            except (ValueError, TypeError):
                raise refusal(
                    "The .tfw or .aux.xml file that goes with this GeoTIFF is damaged.", _DOWNLOAD_AGAIN_ADVICE, name
                ) from None
            if transform.is_identity:
                raise refusal(
                    "The GeoTIFF does not give its position on the map.",
                    "Keep its .tfw file in the same folder or zip.",
                    name,
                )
            # Read the last cell, which fails if the file is incomplete.
            data.read(1, window=((data.height - 1, data.height), (data.width - 1, data.width)))
            if crs and not (crs.is_geographic and transform.is_rectilinear):
                data = stack.enter_context(_reprojected(data, transform, crs))
                transform = data.transform
            west, north = transform.c, transform.f
            east, south = west + transform.a * data.width, north + transform.e * data.height
            if not (-181 <= west < east <= 181 and -90 <= south < north <= 90):
                raise refusal(
                    "The GeoTIFF's coordinate system is not known.", "Save it in longitude and latitude.", name
                )
            yield _Grid(data, (west, south, east, north), (transform.a, -transform.e), nodata)
    except (RasterioError, CPLE_BaseError):
        raise refusal("The file is damaged or incomplete, or is not a GeoTIFF.", _DOWNLOAD_AGAIN_ADVICE, name) from None


def _read_unmasked(data: Any, window: tuple[tuple[int, int], tuple[int, int]]) -> np.ndarray:
    """Read a window of cells, with 0 for each cell that the raster's mask or alpha band hides."""
    block = data.read(1, window=window)
    if _has_alpha(data):
        block[data.read(2, window=window) == 0] = 0
    elif any(flag.name == "per_dataset" for flag in data.mask_flag_enums[0]):
        block[data.read_masks(1, window=window) == 0] = 0
    return block


def _flooded_by_category(block: np.ndarray, raster: Raster) -> np.ndarray:
    """Mark the cells that the raster's category floods, in a grid that holds each cell's weakest flooding category."""
    is_invalid = ~np.isin(block, range(raster.last_category + 1))
    if is_invalid.any():
        message = (
            f"The file's name gives several categories, but it holds the value {block[is_invalid][0]:g}, which is not "
            "one of them."
        )
        fix = "Use one file for each category, or a grid whose cells hold the weakest category that floods them."
        raise refusal(message, fix, raster.name)
    return np.where((block > 0) & (block <= raster.category), UNKNOWN_DEPTH, 0).astype(np.uint8)


def _depth_classes(block: np.ndarray, nodata: float | None, raster: Raster) -> np.ndarray:
    """Convert a block of cells to bytes that hold the depth in feet, _LEVEE_VALUE, or 0 for dry ground."""
    dry = block == _NO_DATA_VALUE
    if nodata is not None and nodata != _NO_DATA_VALUE:
        dry |= np.isnan(block) if math.isnan(nodata) else block == nodata
    block[dry] = 0
    if raster.last_category:
        return _flooded_by_category(np.nan_to_num(block), raster)
    is_invalid = (block < 0) | ((block > MAX_DEPTH_FEET) & (block != _LEVEE_VALUE))
    if is_invalid.any():
        message = (
            f"The file holds the value {block[is_invalid][0]:g}, which is not a National Hurricane Center depth class."
        )
        raise refusal(
            message,
            "Use the original GeoTIFF, in which 1 to 21 are depths in feet and 99 marks a levee area.",
            raster.name,
        )
    if block.dtype.kind == "f":
        block = np.ceil(np.nan_to_num(block))
    return block.astype(np.uint8, copy=False)


def _square_maxima(block: np.ndarray, step: int) -> np.ndarray:
    """Return the largest value in each square of `step` by `step` cells."""
    of_rows = block.reshape(-1, step, block.shape[1]).max(axis=1)
    return np.maximum.reduce([of_rows[:, column::step] for column in range(step)])


def _coarsened(block: np.ndarray, step: int) -> np.ndarray:
    """Shrink each square of `step` by `step` cells to one cell that holds its greatest depth.

    Flag bits record whether any cell in the square is behind a levee, and whether its middle cell floods or is behind a
    levee.
    """
    block = np.pad(block, [(0, -size % step) for size in block.shape], mode="edge")
    levee = block == _LEVEE_VALUE
    block[levee] = 0
    middle = np.s_[step // 2 :: step, step // 2 :: step]
    cells = _square_maxima(block, step)
    cells[_square_maxima(levee, step)] |= ANY_LEVEE_BIT
    cells[block[middle] > 0] |= CENTER_FLOODS_BIT
    cells[levee[middle]] |= CENTER_LEVEE_BIT
    return cells


def _span(grid: _Grid, box: Box) -> tuple[range, range]:
    """Return the rows and columns of the grid that cover a box."""
    west, _, _, north = grid.bounds
    width, height = grid.cell
    left, right = ((lon - west) / width for lon in (box[0], box[2]))
    top, bottom = ((north - lat) / height for lat in (box[3], box[1]))
    rows = range(max(math.floor(top), 0), min(math.ceil(bottom), grid.data.height))
    columns = range(max(math.floor(left), 0), min(math.ceil(right), grid.data.width))
    return rows, columns


def _read_coarsened(
    grid: _Grid, rows: range, columns: range, step: int, raster: Raster, count: Callable[[int], None]
) -> np.ndarray:
    """Read these rows and columns block by block, coarsened by `step`. `count` is told how many cells were read."""
    cells = np.zeros((math.ceil(len(rows) / step), math.ceil(len(columns) / step)), np.uint8)
    side = step * math.ceil(_BLOCK_SIDE / step)
    for top in rows[::side]:
        for left in columns[::side]:
            block = _read_unmasked(
                grid.data, ((top, min(top + side, rows.stop)), (left, min(left + side, columns.stop)))
            )
            count(block.size)
            if block.min() == _NO_DATA_VALUE or not block.any():
                continue
            part = _coarsened(_depth_classes(block, grid.nodata, raster), step)
            row = (top - rows.start) // step
            column = (left - columns.start) // step
            cells[row : row + part.shape[0], column : column + part.shape[1]] = part
    return cells


def _patches(grid: _Grid, raster: Raster, windows: Sequence[Box], report_progress: ProgressCallback) -> list[Patch]:
    """Return a compressed patch of cells for each window that overlaps the grid."""
    west, _, _, north = grid.bounds
    spans = [_span(grid, window) for window in windows if overlap(window, grid.bounds)]
    total = sum(len(rows) * len(columns) for rows, columns in spans)
    step = math.ceil(math.sqrt(total / _MAX_CELLS))
    done = 0

    def count(cells: int) -> None:
        nonlocal done
        done += cells
        report_progress(done / total)

    patches = []
    for rows, columns in spans:
        cells = _read_coarsened(grid, rows, columns, step, raster, count)
        height, width = cells.shape
        left, right = (west + column * grid.cell[0] for column in (columns.start, columns.start + width * step))
        top, bottom = (north - row * grid.cell[1] for row in (rows.start, rows.start + height * step))
        bounds = (left, bottom, right, top)
        packed = zlib.compress(cells.tobytes())
        patches.append(
            Patch(raster.category, raster.name, window=bounds, bounds=bounds, shape=(height, width), packed=packed)
        )
    return patches


def read_windows(raster: Raster, windows: Sequence[Box], report_progress: ProgressCallback) -> tuple[list[Patch], Box]:
    """Read the raster inside these windows. Return a patch for each window that it overlaps, and its full extent."""
    with tempfile.TemporaryDirectory(prefix="snpop-surge-") as folder:
        path = raster.path
        if raster.member:
            path = _unpack(raster, Path(folder), lambda share: report_progress(share / 3))
        with _open_in_degrees(path.resolve(), raster.name) as grid:
            return _patches(grid, raster, windows, lambda share: report_progress((1 + 2 * share) / 3)), grid.bounds
