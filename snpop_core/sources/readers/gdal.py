"""Read vector files with GDAL safely. This module is the only way that a user's vector file reaches GDAL.

GDAL picks a driver by a file's content, and some drivers open any other files and addresses that the file names.
pyogrio cannot be told which driver to use, and removing drivers from this process would also remove them from the
program that imported snpop. Each file is therefore read by a child process that starts with only one driver.

A child process is slow to start, so it is reused for the next file of the same format. It exits when its standard input
closes, which happens when this process ends.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd
import shapely

Driver = Literal["ESRI Shapefile", "GPKG", "OpenFileGDB", "OSM"]
_CHILD_PROCESS_SCRIPT = Path(__file__).with_name("gdal_process.py")
_idle_processes: dict[Driver, Any] = {}  # A child process is removed while it reads, so no two threads share one.


class Unreadable(Exception):
    """The driver could not read the file."""


class Features(NamedTuple):
    """A layer's attributes, a shape or None for each of its rows, and its coordinate system if it names one."""

    attributes: pd.DataFrame
    shapes: list[Any]
    crs: Any


def _start(driver: Driver) -> Any:
    """Start a child process in which GDAL has only this driver."""
    import pyogrio

    skipped = [name for name in pyogrio.list_drivers() if name != driver]
    environment = os.environ | {
        "OGR_SKIP": ",".join([*skipped, os.environ.get("OGR_SKIP", "")]),
        "CPL_TMPDIR": tempfile.gettempdir(),
        "PROJ_NETWORK": "OFF",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
    }
    return subprocess.Popen(
        [sys.executable, "-P", _CHILD_PROCESS_SCRIPT],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def _stop(child: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError), child:
        child.kill()


def _run(driver: Driver, path: Path, options: dict[str, Any] | None) -> Any:
    """Send one request to the driver's child process, starting one if needed, and return the result."""
    child = _idle_processes.pop(driver, None)
    if child is None or child.poll() is not None:  # Ctrl-C in a terminal also ends an idle child.
        child = _start(driver)
    try:
        pickle.dump((driver, str(path.resolve()), options), child.stdin)
        child.stdin.flush()
        answer, fault = pickle.load(child.stdout)
    except BaseException as error:
        _stop(child)  # After an interruption, its late answer would be mistaken for the next file's.
        if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
            raise Unreadable("GDAL crashed while reading the file.") from error
        raise
    if _idle_processes.setdefault(driver, child) is not child:
        _stop(child)
    if fault:
        raise Unreadable(fault)
    return answer


def layer_names(driver: Driver, path: Path) -> list[str]:
    """List a file's layers, with map layers before plain tables."""
    return [name for name, _ in sorted(_run(driver, path, None), key=lambda layer: layer[1] is None)]


def read_features(driver: Driver, path: Path, **options: Any) -> Features:
    """Read one layer. The options are those of `pyogrio.raw.read`."""
    import pyproj

    metadata, rows, shapes, columns = _run(driver, path, options | {"datetime_as_string": True, "return_fids": True})
    attributes = pd.DataFrame(dict(zip(metadata["fields"], columns, strict=True)), index=range(len(rows)))
    if shapes is None:
        return Features(attributes, [None] * len(rows), None)
    try:
        crs = pyproj.CRS(metadata["crs"]) if metadata["crs"] else None
        return Features(attributes, shapely.from_wkb(shapes, on_invalid="ignore").tolist(), crs)
    except (pyproj.exceptions.CRSError, shapely.errors.ShapelyError, NotImplementedError) as error:
        raise Unreadable(str(error)) from error
