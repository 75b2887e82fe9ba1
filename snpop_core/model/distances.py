"""The miles of every trip and shipment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.roads.routing import road_miles
from snpop_core.geo.roads.snapping import Joins
from snpop_core.memo import remembered
from snpop_core.study import Study
from snpop_core.study.editing.closures import roads_of
from snpop_core.study.format.schema import NO_ROUTE
from snpop_core.study.places.road_network import Roads, closed_states, joins_of
from snpop_core.study.storms.standards import require_storm


@dataclass(frozen=True)
class Distances:
    """Storms that close the same roads share a state of the roads, S. Miles are inf where there is no route."""

    road_state: NDArray[np.intp]  # W
    origins: NDArray[Any]  # S, K, J
    depots: NDArray[Any]  # S, I, J


def states_of(study: Study) -> tuple[NDArray[np.intp], list[tuple[int, ...]]]:
    return closed_states({name: study.table(name) for name in ("roads", "closures", "scenarios")})


@remembered(1)
def _known_columns(sources: pd.DataFrame) -> list[tuple[pd.Index, NDArray[Any]]]:
    """Holds the last sites' positions and their great circles from these sources."""
    return [(pd.Index([], complex), np.zeros((len(sources), 0)))]


def _great_circles(sources: pd.DataFrame, sites: pd.DataFrame) -> NDArray[Any]:
    """Only those of a site that has moved are worked out again."""
    kept = _known_columns(sources)
    wanted = pd.Index(sites["lat"].to_numpy(float) + 1j * sites["lon"].to_numpy(float))
    spots, miles = kept[0]
    new = wanted.unique().difference(spots, sort=False)
    if len(new):
        stay = spots.isin(wanted)
        more = great_circle_miles(sources[["lat"]], sources[["lon"]], new.to_numpy().real, new.to_numpy().imag)
        spots, miles = kept[0] = spots[stay].append(new), np.hstack([miles.compress(stay, axis=1), more])
    return miles.take(spots.get_indexer(wanted), axis=1)


def _by_road(study: Study, roads: Roads, closed: tuple[int, ...], straight: NDArray[Any]) -> NDArray[Any]:
    sides = [vars(joins_of(roads, study.table(table), table)).values() for table in ("origins", "depots")]
    starts = Joins(*map(np.concatenate, zip(*sides, strict=True)))
    ends = joins_of(roads, study.shelters, "shelters")
    on = np.ix_(~starts.off, ~ends.off)
    starts = starts[~starts.off]
    ends = ends[~ends.off]
    miles = straight.copy()
    miles[on] = road_miles(roads.graph, closed, starts, ends) + study.settings.circuity * (
        starts.leg[:, None] + ends.leg
    )
    return miles


def _with_given(study: Study, miles: NDArray[Any], all_open: NDArray[Any]) -> None:
    """distances.csv overrides a route's length, but brings back no route that a closure has cut."""
    table = study.distances
    origins = len(study.origins)
    column = pd.Index(study.shelters["id"]).get_indexer(table["to"])
    given = table["miles"].to_numpy(float)
    for first, sources in ((0, study.origins), (origins, study.depots)):
        row = pd.Index(sources["id"]).get_indexer(table["from"])
        rows = first + row[row >= 0]
        columns = column[row >= 0]
        cut = np.isinf(miles[:, rows, columns]) & np.isfinite(all_open[rows, columns])
        miles[:, rows, columns] = np.where(cut, np.inf, given[row >= 0])


def distances_of(study: Study) -> Distances:
    shelters = study.shelters
    roads = roads_of(study)
    state, closed = states_of(study)
    sources = pd.concat([table[["lat", "lon"]] for table in (study.origins, study.depots)])
    straight = study.settings.circuity * _great_circles(sources, shelters)
    miles = np.stack([_by_road(study, roads, each, straight) for each in closed]) if roads else straight[None]
    if len(study.distances):
        _with_given(study, miles, _by_road(study, roads, (), straight) if roads and closed[0] else miles[0])
    return Distances(state, *(np.ascontiguousarray(part) for part in np.split(miles, [len(study.origins)], axis=1)))


def distance_table(study: Study, scenario: str | None = None) -> pd.DataFrame:
    """from, to and miles for every origin and depot with every shelter, as the solver has them; none with no route.

    Without a scenario, only the closures of every storm hold.
    """
    storms = study.scenarios["id"].tolist()
    if scenario is not None:
        require_storm(study, scenario)
    found = distances_of(study)
    state = 0 if scenario is None else found.road_state[storms.index(scenario)]
    miles = pd.Series(np.vstack([found.origins[state], found.depots[state]]).ravel())
    sources = pd.concat([study.origins["id"], study.depots["id"]]).to_numpy()
    sites = study.shelters["id"].to_numpy()
    miles = miles.astype(object).mask(np.isinf(miles), NO_ROUTE) if np.isinf(miles).any() else miles
    return pd.DataFrame({"from": np.repeat(sources, len(sites)), "to": np.tile(sites, len(sources)), "miles": miles})
