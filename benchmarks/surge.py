"""Made surge maps in NHC's format, and what it takes to import them: python -m benchmarks.surge."""

import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import rasterio

CELL = 8.98e-5
WEST = -98.06
NORTH = 46.40
ROWS = 243_836
COLUMNS = 347_032
_SHORE = (-82.7, 26.0, -81.3, 27.1)  # Lee County and around it
_STRIP = 1024


def write_map(path: Path, category: int) -> None:
    """Of national extent. Rough ground floods over much of the region's window, and the rest is left sparse."""
    top, bottom = (int((NORTH - lat) / CELL) // 128 * 128 for lat in (_SHORE[3], _SHORE[1]))
    left, right = (int((lon - WEST) / CELL) // 128 * 128 for lon in (_SHORE[0], _SHORE[2]))
    rough = np.random.default_rng(category).integers(0, 3, (_STRIP, right - left))
    feet = np.linspace(4 * category, 4 * category - 22, right - left).astype(int) + rough
    strip = np.where(feet > 0, feet.clip(1, 21), 255).astype(np.uint8)
    with rasterio.open(
        path, "w", driver="GTiff", height=ROWS, width=COLUMNS, count=1, dtype="uint8", nodata=255, crs="EPSG:4269",
        transform=rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH), tiled=True, blockxsize=128, blockysize=128,
        compress="lerc", bigtiff="yes", sparse_ok=True,
    ) as out:  # fmt: skip
        for row in range(top, bottom, _STRIP):
            out.write(strip, 1, window=((row, row + _STRIP), (left, right)))


def main() -> None:
    snpop = [sys.executable, "-c", "from snpop_core.cli import main; main()"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        maps = folder / "US_SLOSH_MOM_Inundation_v4.zip"
        with zipfile.ZipFile(maps, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for category in range(1, 6):
                write_map(folder / "map.tif", category)
                archive.write(folder / "map.tif", f"v4/us_Category{category}_MOM_Inundation_HIGH.tif")
        study = folder / "lee"
        subprocess.run([*snpop, "new", study, "--region", "Lee, FL", "--by", "zip"], check=True)
        start = time.monotonic()
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([*snpop, "import", "surge", maps, "--into", study], check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        kept = sum(file.stat().st_size for file in study.rglob("*"))
        print(f"A zip of {maps.stat().st_size / 1e6:.0f} MB took {time.monotonic() - start:.0f} s", end=" ")
        print(f"({processor:.0f} s of processor) and {after.ru_maxrss / 1e3:.0f} MB. The study is {kept / 1e6:.1f} MB.")


if __name__ == "__main__":
    main()
