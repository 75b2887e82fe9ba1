"""The child process that `gdal.py` starts to read vector files, with only one GDAL driver loaded.

It reads pickled requests from standard input, and writes a pickled (result, error) pair for each one.
"""

import gc
import pickle
import sys
from typing import Any

# pyogrio loads these packages where it can. They are slow to load, and its raw interface does not need them.
_UNNEEDED_PACKAGES = ("geopandas", "pandas", "pyarrow", "pyproj", "shapely")


def _handle_request(driver: str, path: str, options: dict[str, Any] | None) -> Any:
    """Read a layer with these options or, if `options` is None, list the file's layers."""
    sys.modules.update(dict.fromkeys(_UNNEEDED_PACKAGES))  # type: ignore[arg-type]
    import pyogrio.raw

    if list(pyogrio.list_drivers()) != [driver]:
        raise RuntimeError(f"GDAL could not be restricted to its {driver} driver.")
    if options is None:
        return pyogrio.list_layers(path).tolist()
    if "max_features" in options:
        # pyogrio reserves memory for max_features rows, so first try the row count that the file states.
        # Asking for one extra row reveals whether that count is too low.
        stated = pyogrio.read_info(path, layer=options.get("layer"))["features"]
        if 0 <= stated < options["max_features"]:
            metadata, rows, shapes, columns = pyogrio.raw.read(path, **options | {"max_features": stated + 1})
            if len(rows) <= stated:
                return metadata, rows, shapes, columns
    return pyogrio.raw.read(path, **options)


if __name__ == "__main__":
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        request = pickle.load(sys.stdin.buffer)
        try:
            sys.stdout.buffer.write(pickle.dumps((_handle_request(*request), "")))
        except Exception as error:
            sys.stdout.buffer.write(pickle.dumps((None, repr(error))))
        sys.stdout.buffer.flush()
        gc.collect()  # pyogrio leaves its arrays in reference cycles.
