"""Roads, on a generated grid in which every segment is a road of its own and every corner a junction."""

import time
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely

from snpop_core import sources
from snpop_core.model.distances import distances_of
from snpop_core.study import Study, load

_WEST = -100.0
_SOUTH = 35.0
_STEP = 0.002


def _grid(side: int) -> np.ndarray:
    corners = np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=-1)
    corners = np.array([_WEST, _SOUTH]) + _STEP * (corners + np.random.default_rng(0).uniform(-0.3, 0.3, corners.shape))
    pairs = [
        np.stack(ends, axis=2).reshape(-1, 2, 2)
        for ends in ((corners[1:], corners[:-1]), (corners[:, 1:], corners[:, :-1]))
    ]
    return shapely.linestrings(np.vstack(pairs).round(6))


def _study(side: int, origins: int, sites: int) -> Study:
    def places(prefix: str, count: int) -> pd.DataFrame:
        lon, lat = (np.array([_WEST, _SOUTH]) + np.random.default_rng(count).uniform(0, side * _STEP, (count, 2))).T
        return pd.DataFrame({"id": [f"{prefix}{n}" for n in range(count)], "lat": lat, "lon": lon})

    shelters = places("S", sites).assign(kind="existing", capacity=100)
    return sources.new_study("Grid", places("O", origins)).with_table("shelters", shelters)


def generate(folder: str) -> dict[str, float]:
    lines = _grid(708)
    geopandas.GeoDataFrame({"name": np.arange(len(lines)) // 500}, geometry=lines, crs=4326).to_file(
        Path(folder, "grid.shp")
    )
    return {}


def importing(folder: str) -> dict[str, float]:
    study = _study(708, 5000, 1000)
    began = time.perf_counter()
    study = sources.import_table(sources.read_source(Path(folder, "grid.shp")), "roads", None, study).into(study)
    study.save(Path(folder, "study"))
    return {"roads": len(study.roads), "seconds": time.perf_counter() - began}


def _routed_and_dragged(study: Study) -> dict[str, float]:
    began = time.perf_counter()
    distances_of(study)
    cold = time.perf_counter()
    distances_of(study.with_values("shelters", "S0", lat=_SOUTH + 0.1, lon=_WEST + 0.1))
    dragged = time.perf_counter() - cold
    return {"routed s": cold - began, "dragged s": dragged, "ratio": (cold - began) / dragged}


def routing(folder: str) -> dict[str, float]:
    began = time.perf_counter()
    study = load(Path(folder, "study"))
    return {"opened s": time.perf_counter() - began} | _routed_and_dragged(study)


def dragging() -> dict[str, float]:
    lines = _grid(224)
    roads = pd.DataFrame({"id": np.arange(len(lines)).astype(str), "geometry": shapely.to_wkt(lines)})
    return {"roads": len(roads)} | _routed_and_dragged(_study(224, 400, 100).with_table("roads", roads))
