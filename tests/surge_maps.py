"""Small made surge maps in NHC's formats."""

import numpy as np
import rasterio

CELL = 0.001
LEE = (-82.6, 26.0, -81.2, 27.1)


def write_map(path, floods, extent=LEE, cell=CELL, **options):
    """`floods` has the value of each box. All else is blank."""
    west, south, east, north = extent
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    profile = {"crs": "EPSG:4269", "compress": "lerc", "bigtiff": "yes", "nodata": 255} | options
    with rasterio.open(
        path, "w", driver="GTiff", height=round((north - south) / cell), width=round((east - west) / cell), count=1,
        dtype="uint8", transform=transform, tiled=True, sparse_ok=True, **profile,
    ) as out:  # fmt: skip
        for box, value in floods.items():
            window = rasterio.windows.from_bounds(*box, transform).round_offsets().round_lengths()
            out.write(np.full((window.height, window.width), value, np.uint8), 1, window=window)
    return path
