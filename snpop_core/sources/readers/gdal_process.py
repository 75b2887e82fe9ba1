"""The script that `gdal.py` runs to read files, in a process where GDAL has a single vector driver."""

import gc
import pickle
import sys
from typing import Any

# pyogrio loads these packages where it can. They are slow to load, and its raw interface does not need them.
_UNNEEDED = ("geopandas", "pandas", "pyarrow", "pyproj", "shapely")


def _answer(driver: str, path: str, options: dict[str, Any] | None) -> Any:
    sys.modules.update(dict.fromkeys(_UNNEEDED))  # type: ignore[arg-type]
    import pyogrio.raw

    if list(pyogrio.list_drivers()) != [driver]:
        raise RuntimeError(f"GDAL could not be restricted to its {driver} driver.")
    if options is None:
        return pyogrio.list_layers(path).tolist()
    if "max_features" in options:
        # pyogrio sets memory aside for that many rows, so first try the file's own count. One more row shows it false.
        stated = pyogrio.read_info(path, layer=options.get("layer"))["features"]
        if 0 <= stated < options["max_features"]:
            about, rows, shapes, columns = pyogrio.raw.read(path, **options | {"max_features": stated + 1})
            if len(rows) <= stated:
                return about, rows, shapes, columns
    return pyogrio.raw.read(path, **options)


if __name__ == "__main__":
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        request = pickle.load(sys.stdin.buffer)
        try:
            sys.stdout.buffer.write(pickle.dumps((_answer(*request), "")))
        except Exception as error:
            sys.stdout.buffer.write(pickle.dumps((None, repr(error))))
        sys.stdout.buffer.flush()
        gc.collect()  # pyogrio leaves its arrays in reference cycles.
