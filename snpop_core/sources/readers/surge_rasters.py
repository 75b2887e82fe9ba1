"""The National Hurricane Center's surge GeoTIFFs, alone or in their zip, read a window at a time."""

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
    Box,
    Patch,
    overlap,
)

Tick = Callable[[float], None]  # takes the share of a step that is done

_CATEGORY = re.compile(r"(?i)(?<![a-z])cat(?:egory)?[ _-]?([1-5])(?!\d)")
_TIFF = (".tif", ".tiff")
_BESIDE = (".tfw", ".tifw", ".tif.aux.xml")  # these may hold its position
_LEVEE = 99
_BLANK = 255
_MOST_CELLS = 6_000_000  # kept of a file. Five files of pure noise would then pack into 17 MB
_BLOCK = 4096  # cells a side, read at once
_CHUNK_BYTES = 1 << 22
_CACHE_BYTES = 64 << 20
_EXTENTS_DIFFER_DEGREES = 1
_AGAIN = "Download it again."


@dataclass(frozen=True)
class Raster:
    """One category's GeoTIFF: a file, or a `member` of a zip."""

    path: Path
    category: int
    member: str = ""

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or self.path.name


def category_in(name: str) -> int | None:
    """Of a GeoTIFF that is named as NHC's are."""
    file = PurePosixPath(name).name
    found = _CATEGORY.search(file)
    if found and file.lower().endswith(_TIFF) and not file.startswith("."):
        return int(found[1])
    return None


def rasters_in(path: Path) -> list[Raster]:
    """In a zip, a folder, or a file of its own."""
    if path.is_dir():
        found = [Raster(file, category) for file in sorted(path.rglob("*")) if (category := category_in(file.name))]
    elif not path.is_file():
        raise refusal("There is no such file.", "Check its path.", str(path))
    elif path.suffix.lower() in _TIFF:
        if not (category := category_in(path.name)):
            raise refusal("Its name does not tell its category.", "Put Category1 to Category5 in the name.", path.name)
        found = [Raster(path, category)]
    elif path.name.lower().endswith(_BESIDE):
        return []
    else:
        try:
            with zipfile.ZipFile(path) as archive:
                names = sorted(archive.namelist())
        except zipfile.BadZipFile:
            mend = "Give NHC's zip or its GeoTIFFs. If this is the zip, download it again."
            raise refusal("It is cut off, or is neither a zip nor a GeoTIFF.", mend, path.name) from None
        found = [Raster(path, category, name) for name in names if (category := category_in(name))]
    if not found:
        raise refusal("It holds no surge map.", "Their names are like us_Category3_MOM_Inundation_HIGH.tif.", path.name)
    return found


def _unpack(raster: Raster, folder: Path, tick: Tick) -> Path:
    """A deflated member cannot be read out of order, so it is copied out, with the files that go beside it."""
    stem = raster.member.rpartition(".")[0].lower()
    targets = {stem + ending: folder / f"map{ending}" for ending in _BESIDE}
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


@contextmanager
def _in_degrees(path: Path, name: str) -> Iterator[Any]:
    """The open raster, north up and in longitude and latitude."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError
    from rasterio.vrt import WarpedVRT

    try:
        with ExitStack() as stack:
            stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES))
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                data = stack.enter_context(rasterio.open(path, driver="GTiff"))
            if data.count != 1:
                raise refusal("It is a picture, with no depths in it.", "Give NHC's own GeoTIFF.", name)
            if data.transform.is_identity:
                raise refusal("It does not say where it lies.", "Keep its .tfw file beside it.", name)
            data.read(1, window=((data.height - 1, data.height), (data.width - 1, data.width)))  # is its end there?
            if data.crs and not data.crs.is_geographic:
                data = stack.enter_context(WarpedVRT(data, crs="EPSG:4326"))
            west, south, east, north = data.bounds
            if not (-181 <= west < east <= 181 and -90 <= south < north <= 90):
                raise refusal("Its coordinate system is not known.", "Save it in longitude and latitude.", name)
            yield data
    except RasterioError:
        raise refusal("It is damaged or cut off, or is no GeoTIFF.", _AGAIN, name) from None


def _classes(block: np.ndarray, nodata: float | None, name: str) -> np.ndarray:
    """As bytes: feet, _LEVEE, or 0 where it is dry."""
    dry = block == _BLANK
    if nodata is not None and nodata != _BLANK:
        dry |= np.isnan(block) if math.isnan(nodata) else block == nodata
    block[dry] = 0
    strange = (block < 0) | ((block > DEEPEST) & (block != _LEVEE))
    if strange.any():
        message = f"It holds the value {block[strange][0]:g}, which is none of NHC's classes of depth."
        raise refusal(message, "Give NHC's own GeoTIFF: 1 to 21 are feet, and 99 a levee.", name)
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


def _span(data: Any, box: Box) -> tuple[range, range]:
    """The rows and columns that hold a box."""
    west, _, _, north = data.bounds
    width, height = data.res
    left, right = ((lon - west) / width for lon in (box[0], box[2]))
    top, bottom = ((north - lat) / height for lat in (box[3], box[1]))
    rows = range(max(math.floor(top), 0), min(math.ceil(bottom), data.height))
    columns = range(max(math.floor(left), 0), min(math.ceil(right), data.width))
    return rows, columns


def _cells(data: Any, rows: range, columns: range, step: int, name: str, count: Callable[[int], None]) -> np.ndarray:
    cells = np.zeros((math.ceil(len(rows) / step), math.ceil(len(columns) / step)), np.uint8)
    side = step * math.ceil(_BLOCK / step)
    for top in rows[::side]:
        for left in columns[::side]:
            block = data.read(1, window=((top, min(top + side, rows.stop)), (left, min(left + side, columns.stop))))
            count(block.size)
            if block.min() == _BLANK or not block.any():
                continue
            part = _coarsened(_classes(block, data.nodata, name), step)
            row = (top - rows.start) // step
            column = (left - columns.start) // step
            cells[row : row + part.shape[0], column : column + part.shape[1]] = part
    return cells


def _patches(data: Any, raster: Raster, windows: Sequence[Box], tick: Tick) -> list[Patch]:
    west, south, east, north = data.bounds
    slack = _EXTENTS_DIFFER_DEGREES
    reach = (west - slack, south - slack, east + slack, north + slack)
    spans = {window: _span(data, window) for window in windows if overlap(window, data.bounds)}
    total = sum(len(rows) * len(columns) for rows, columns in spans.values())
    step = math.ceil(math.sqrt(total / _MOST_CELLS))
    done = 0

    def count(cells: int) -> None:
        nonlocal done
        done += cells
        tick(done / total)

    patches = []
    for window, (rows, columns) in spans.items():
        cells = _cells(data, rows, columns, step, raster.name, count)
        height, width = cells.shape
        left, right = (west + column * data.res[0] for column in (columns.start, columns.start + width * step))
        top, bottom = (north - row * data.res[1] for row in (rows.start, rows.start + height * step))
        bounds = (left, bottom, right, top)
        packed = zlib.compress(cells.tobytes())
        known = overlap(window, reach) or bounds
        patches.append(Patch(raster.category, raster.name, known, bounds, (height, width), packed))
    return patches


def read_windows(raster: Raster, windows: Sequence[Box], tick: Tick) -> tuple[list[Patch], Box]:
    """A patch for each window that it reaches, and its whole extent."""
    with tempfile.TemporaryDirectory(prefix="snpop-surge-") as folder:
        path = raster.path
        if raster.member:
            path = _unpack(raster, Path(folder), lambda share: tick(share / 3))
        with _in_degrees(path.resolve(), raster.name) as data:
            return _patches(data, raster, windows, lambda share: tick((1 + 2 * share) / 3)), tuple(data.bounds)
