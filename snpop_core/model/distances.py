"""The miles of every trip and shipment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snpop_core.geo.distance import great_circle_miles
from snpop_core.study import Study


@dataclass(frozen=True)
class Distances:
    """Storms that close the same roads share a state of the roads, S. Miles are inf where there is no route."""

    road_state: NDArray[np.intp]  # W
    origins: NDArray[Any]  # S, K, J
    depots: NDArray[Any]  # S, I, J


def _given(study: Study, miles: NDArray[Any], sources: pd.DataFrame) -> NDArray[Any]:
    """distances.csv overrides a route's length."""
    table = study.distances
    row, column = (
        pd.Index(sources["id"]).get_indexer(table["from"]),
        pd.Index(study.shelters["id"]).get_indexer(table["to"]),
    )
    miles[:, row[row >= 0], column[row >= 0]] = table["miles"].to_numpy(float)[row >= 0]
    return miles


def _straight(study: Study, sources: pd.DataFrame) -> NDArray[Any]:
    shelters = study.shelters
    return study.settings.circuity * great_circle_miles(
        sources[["lat"]], sources[["lon"]], shelters["lat"], shelters["lon"]
    )


def distances_of(study: Study) -> Distances:
    origins, depots = (_given(study, _straight(study, table)[None], table) for table in (study.origins, study.depots))
    return Distances(np.zeros(len(study.scenarios), np.intp), origins, depots)
