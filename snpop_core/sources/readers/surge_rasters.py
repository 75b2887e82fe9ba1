"""The National Hurricane Center's surge GeoTIFFs, alone or in their zip, read a window at a time."""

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
    ANY_LEVEE,
    DEEPEST,
    MIDDLE_FLOODS,
    MIDDLE_LEVEE,
    UNKNOWN_DEPTH,
    Box,
    Patch,
    overlap,
)

Tick = Callable[[float], None]  # takes the share of a step that is done

_CATEGORY = re.compile(r"(?i)(?<![a-z])cat(?:egory|egories|s)?[ _-]?([1-5])(?!\d)")
_LAST_CATEGORY = re.compile(r"(?i)[ _-]*(?:to|thru|through|and)?[ _-]*([2-5])(?![a-z\d])")  # the 5 of “cat1-5”
_TIFF = (".tif", ".tiff")
_WORLD_FILES = (".tfw", ".tifw")
_AUXILIARY = ".tif.aux.xml"
_BESIDE = (*_WORLD_FILES, _AUXILIARY)  # these may hold its position
_MASK_FILE = ".tif.msk"
_MOST_BYTES_BESIDE = 1 << 20
# GDAL opens the files beside a raster with any driver, and some drivers read other files and hosts. So it sees none.
_NO_SIDE_FILES = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
_LEVEE = 99
_BLANK = 255
_MOST_CELLS = 6_000_000  # kept of a file. Five files of pure noise would then pack into 17 MB
_BLOCK = 4096  # cells a side, read at once
_CHUNK_BYTES = 1 << 22
_CACHE_BYTES = 64 << 20
_AGAIN = "Download it again."


@dataclass(frozen=True)
class Raster:
    """One category's GeoTIFF: a file, or a `member` of a zip.

    `last_category` is set where one grid covers several categories. Its cells then hold categories, not feet.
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
    found = list(_CATEGORY.finditer(file))
    if not found or not file.lower().endswith(_TIFF) or file.startswith("."):
        return range(0)
    named = [int(match[1]) for match in found]
    if last := _LAST_CATEGORY.match(file, found[-1].end()):
        named.append(int(last[1]))
    return range(named[0], max(named) + 1)


def _rasters(path: Path, member: str = "") -> list[Raster]:
    categories = categories_in(member or path.name)
    last = categories[-1] if len(categories) > 1 else 0
    return [Raster(path, category, member, last) for category in categories]


def rasters_in(path: Path) -> list[Raster]:
    """List the surge maps in a zip, a folder, or a file of its own."""
    if path.is_dir():
        found = [raster for file in sorted(path.rglob("*")) for raster in _rasters(file)]
    elif not path.is_file():
        raise refusal("There is no such file.", "Check its path.", str(path))
    elif path.suffix.lower() in _TIFF:
        if not (found := _rasters(path)):
            raise refusal("Its name does not tell its category.", "Put Category1 to Category5 in the name.", path.name)
    elif path.name.lower().endswith(_BESIDE):
        return []
    else:
        try:
            with zipfile.ZipFile(path) as archive:
                names = sorted(archive.namelist())
        except zipfile.BadZipFile:
            mend = "Give NHC's zip or its GeoTIFFs. If this is the zip, download it again."
            raise refusal("It is cut off, or is neither a zip nor a GeoTIFF.", mend, path.name) from None
        found = [raster for name in names for raster in _rasters(path, name)]
    if not found:
        raise refusal("It holds no surge map.", "Their names are like us_Category3_MOM_Inundation_HIGH.tif.", path.name)
    return found


def _unpack(raster: Raster, folder: Path, tick: Tick) -> Path:
    """A deflated member cannot be read out of order, so it is copied out, with the files that go beside it."""
    stem = raster.member.rpartition(".")[0].lower()
    targets = {stem + ending: folder / f"map{ending}" for ending in (*_BESIDE, _MASK_FILE)}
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
                            tick(out.tell() / info.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise refusal(f"{raster.name} is damaged or cut off.", _AGAIN, raster.path.name) from None
    except (NotImplementedError, RuntimeError):
        raise refusal("snpop cannot unpack it.", "Unzip it, and give the GeoTIFFs.", raster.path.name) from None
    except OSError as error:
        mend = "Free some room on the disk, or unzip it elsewhere and give the GeoTIFFs."
        raise refusal(f"{raster.name} cannot be unpacked: {error.strerror}.", mend, raster.path.name) from None
    return folder / "map.tif"


def _text_beside(path: Path, *endings: str) -> str | None:
    """Read the file that has the raster's name and one of these endings, if there is one."""
    wanted = [path.stem.lower() + ending.replace(".tif.", f"{path.suffix.lower()}.") for ending in endings]
    for other in sorted(path.parent.iterdir()):
        if other.name.lower() in wanted and other.is_file():
            with other.open("rb") as opened:
                return opened.read(_MOST_BYTES_BESIDE).decode("utf-8-sig", "replace")
    return None


def _georeference(data: Any, path: Path) -> tuple[Any, Any, float | None]:
    """Return the transform, coordinate system and no-data value. The side files are read here, as plain text."""
    from rasterio import Affine
    from rasterio.crs import CRS

    auxiliary = _text_beside(path, _AUXILIARY) or ""
    stated = dict(re.findall(r"<(GeoTransform|SRS|NoDataValue)\b[^<>]*>([^<]+)<", auxiliary))
    transform = data.transform
    if "GeoTransform" in stated:
        transform = Affine.from_gdal(*map(float, stated["GeoTransform"].split(",")))
    elif transform.is_identity and (world := _text_beside(path, *_WORLD_FILES)):
        width, row_skew, column_skew, height, x, y = map(float, world.replace(",", ".").split())
        transform = Affine(width, column_skew, x - width / 2, row_skew, height, y - height / 2)  # x, y: a cell's center
    crs = CRS.from_wkt(html.unescape(stated["SRS"])) if "SRS" in stated else data.crs
    return transform, crs, float(stated["NoDataValue"]) if "NoDataValue" in stated else data.nodata


def _has_alpha(data: Any) -> bool:
    return bool(data.count == 2 and data.colorinterp[1].name == "alpha")


def _reprojected(data: Any, transform: Any, crs: Any) -> Any:
    from rasterio.transform import array_bounds
    from rasterio.vrt import WarpedVRT
    from rasterio.warp import calculate_default_transform

    placed = {}
    if transform != data.transform:  # its position came from a side file, which GDAL does not see
        bounds = array_bounds(data.height, data.width, transform)
        grid, width, height = calculate_default_transform(crs, "EPSG:4326", data.width, data.height, *bounds)
        placed = {"src_transform": transform, "transform": grid, "width": width, "height": height}
    return WarpedVRT(data, src_crs=crs, crs="EPSG:4326", **placed)


@contextmanager
def _in_degrees(path: Path, name: str) -> Iterator[_Grid]:
    """Open a raster as a GeoTIFF and as nothing else, whatever it holds and whatever lies beside it."""
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with ExitStack() as stack:
            stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **_NO_SIDE_FILES))
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                data = stack.enter_context(rasterio.open(path, driver="GTiff"))
            if data.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):  # GDAL would open that file with any driver
                raise refusal("It refers to another file for its overviews.", "Export it without overviews.", name)
            if _text_beside(path, _MASK_FILE) is not None:
                mend = "Export it again with a no-data value or an internal mask."
                raise refusal("Its mask is in a separate .msk file, which snpop does not open.", mend, name)
            if data.count != 1 and not _has_alpha(data):
                raise refusal("It is a picture, with no depths in it.", "Give NHC's own GeoTIFF.", name)
            try:
                transform, crs, nodata = _georeference(data, path)
            except (ValueError, TypeError):
                raise refusal("The .tfw or .aux.xml file beside it is damaged.", _AGAIN, name) from None
            if transform.is_identity:
                raise refusal("It does not say where it lies.", "Keep its .tfw file beside it.", name)
            data.read(1, window=((data.height - 1, data.height), (data.width - 1, data.width)))  # is its end there?
            if crs and not (crs.is_geographic and transform.is_rectilinear):
                data = stack.enter_context(_reprojected(data, transform, crs))
                transform = data.transform
            west, north = transform.c, transform.f
            east, south = west + transform.a * data.width, north + transform.e * data.height
            if not (-181 <= west < east <= 181 and -90 <= south < north <= 90):
                raise refusal("Its coordinate system is not known.", "Save it in longitude and latitude.", name)
            yield _Grid(data, (west, south, east, north), (transform.a, -transform.e), nodata)
    except (RasterioError, CPLE_BaseError):
        raise refusal("It is damaged or cut off, or is no GeoTIFF.", _AGAIN, name) from None


def _visible(data: Any, window: tuple[tuple[int, int], tuple[int, int]]) -> np.ndarray:
    """Read some cells, with 0 for those that the raster's mask or alpha band hides."""
    block = data.read(1, window=window)
    if _has_alpha(data):
        block[data.read(2, window=window) == 0] = 0
    elif any(flag.name == "per_dataset" for flag in data.mask_flag_enums[0]):
        block[data.read_masks(1, window=window) == 0] = 0
    return block


def _flooded_by_category(block: np.ndarray, raster: Raster) -> np.ndarray:
    """Read a grid whose cells hold the weakest category that floods them."""
    strange = ~np.isin(block, range(raster.last_category + 1))
    if strange.any():
        message = f"Its name gives several categories, but it holds the value {block[strange][0]:g}."
        mend = "Give one file for each category, or a grid whose cells hold the weakest category that floods them."
        raise refusal(message, mend, raster.name)
    return np.where((block > 0) & (block <= raster.category), UNKNOWN_DEPTH, 0).astype(np.uint8)


def _classes(block: np.ndarray, nodata: float | None, raster: Raster) -> np.ndarray:
    """As bytes: feet, _LEVEE, or 0 where it is dry."""
    dry = block == _BLANK
    if nodata is not None and nodata != _BLANK:
        dry |= np.isnan(block) if math.isnan(nodata) else block == nodata
    block[dry] = 0
    if raster.last_category:
        return _flooded_by_category(np.nan_to_num(block), raster)
    strange = (block < 0) | ((block > DEEPEST) & (block != _LEVEE))
    if strange.any():
        message = f"It holds the value {block[strange][0]:g}, which is none of NHC's classes of depth."
        raise refusal(message, "Give NHC's own GeoTIFF: 1 to 21 are feet, and 99 a levee.", raster.name)
    if block.dtype.kind == "f":
        block = np.ceil(np.nan_to_num(block))
    return block.astype(np.uint8, copy=False)


def _largest(block: np.ndarray, step: int) -> np.ndarray:
    """Of each square of `step` cells a side."""
    of_rows = block.reshape(-1, step, block.shape[1]).max(axis=1)
    return np.maximum.reduce([of_rows[:, column::step] for column in range(step)])


def _coarsened(block: np.ndarray, step: int) -> np.ndarray:
    block = np.pad(block, [(0, -size % step) for size in block.shape], mode="edge")
    levee = block == _LEVEE
    block[levee] = 0
    middle = np.s_[step // 2 :: step, step // 2 :: step]
    cells = _largest(block, step)
    cells[_largest(levee, step)] |= ANY_LEVEE
    cells[block[middle] > 0] |= MIDDLE_FLOODS
    cells[levee[middle]] |= MIDDLE_LEVEE
    return cells


def _span(grid: _Grid, box: Box) -> tuple[range, range]:
    """The rows and columns that hold a box."""
    west, _, _, north = grid.bounds
    width, height = grid.cell
    left, right = ((lon - west) / width for lon in (box[0], box[2]))
    top, bottom = ((north - lat) / height for lat in (box[3], box[1]))
    rows = range(max(math.floor(top), 0), min(math.ceil(bottom), grid.data.height))
    columns = range(max(math.floor(left), 0), min(math.ceil(right), grid.data.width))
    return rows, columns


def _cells(
    grid: _Grid, rows: range, columns: range, step: int, raster: Raster, count: Callable[[int], None]
) -> np.ndarray:
    cells = np.zeros((math.ceil(len(rows) / step), math.ceil(len(columns) / step)), np.uint8)
    side = step * math.ceil(_BLOCK / step)
    for top in rows[::side]:
        for left in columns[::side]:
            block = _visible(grid.data, ((top, min(top + side, rows.stop)), (left, min(left + side, columns.stop))))
            count(block.size)
            if block.min() == _BLANK or not block.any():
                continue
            part = _coarsened(_classes(block, grid.nodata, raster), step)
            row = (top - rows.start) // step
            column = (left - columns.start) // step
            cells[row : row + part.shape[0], column : column + part.shape[1]] = part
    return cells


def _patches(grid: _Grid, raster: Raster, windows: Sequence[Box], tick: Tick) -> list[Patch]:
    west, _, _, north = grid.bounds
    spans = [_span(grid, window) for window in windows if overlap(window, grid.bounds)]
    total = sum(len(rows) * len(columns) for rows, columns in spans)
    step = math.ceil(math.sqrt(total / _MOST_CELLS))
    done = 0

    def count(cells: int) -> None:
        nonlocal done
        done += cells
        tick(done / total)

    patches = []
    for rows, columns in spans:
        cells = _cells(grid, rows, columns, step, raster, count)
        height, width = cells.shape
        left, right = (west + column * grid.cell[0] for column in (columns.start, columns.start + width * step))
        top, bottom = (north - row * grid.cell[1] for row in (rows.start, rows.start + height * step))
        bounds = (left, bottom, right, top)
        packed = zlib.compress(cells.tobytes())
        patches.append(
            Patch(raster.category, raster.name, window=bounds, bounds=bounds, shape=(height, width), packed=packed)
        )
    return patches


def read_windows(raster: Raster, windows: Sequence[Box], tick: Tick) -> tuple[list[Patch], Box]:
    """A patch for each window that it reaches, and its whole extent."""
    with tempfile.TemporaryDirectory(prefix="snpop-surge-") as folder:
        path = raster.path
        if raster.member:
            path = _unpack(raster, Path(folder), lambda share: tick(share / 3))
        with _in_degrees(path.resolve(), raster.name) as grid:
            return _patches(grid, raster, windows, lambda share: tick((1 + 2 * share) / 3)), grid.bounds
