"""Compute the length in miles of every trip from an origin, and every shipment from a depot, to a shelter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.roads.routing import road_miles
from snpop_core.geo.roads.snapping import Joins
from snpop_core.memo import cached_by_content
from snpop_core.study import Study
from snpop_core.study.editing.closures import roads_of
from snpop_core.study.format.schema import NO_ROUTE
from snpop_core.study.places.road_network import Roads, closed_states, joins_of
from snpop_core.study.storms.standards import require_storm


@dataclass(frozen=True)
class Distances:
    """The distances in each road state. A distance is infinite if there is no route.

    A road state is one set of closed roads, which several storms can share. The array axes are W scenarios, S road
    states, K origins, I depots and J shelters.
    """

    road_state: NDArray[np.intp]  # W: each scenario's position on the S axis
    origins: NDArray[Any]  # S, K, J
    depots: NDArray[Any]  # S, I, J


def states_of(study: Study) -> tuple[NDArray[np.intp], list[tuple[int, ...]]]:
    """Return each scenario's road state, and the rows of the roads that are closed in each state."""
    return closed_states({name: study.table(name) for name in ("roads", "closures", "scenarios")})


@cached_by_content(1)
def _known_columns(sources: pd.DataFrame) -> list[tuple[pd.Index, NDArray[Any]]]:
    """Return a mutable cache for these starting points: a one-item list of the last sites' positions and distances.

    A position is stored as the complex number lat + i·lon, so that a pandas index can look it up.
    """
    return [(pd.Index([], complex), np.zeros((len(sources), 0)))]


def _great_circles(sources: pd.DataFrame, sites: pd.DataFrame) -> NDArray[Any]:
    """Return the great-circle miles [starting point, site], computing only those of sites that are new or moved."""
    cached = _known_columns(sources)
    wanted = pd.Index(sites["lat"].to_numpy(float) + 1j * sites["lon"].to_numpy(float))
    positions, miles = cached[0]
    new = wanted.unique().difference(positions, sort=False)
    if len(new):
        still_wanted = positions.isin(wanted)
        more = great_circle_miles(sources[["lat"]], sources[["lon"]], new.to_numpy().real, new.to_numpy().imag)
        positions, miles = cached[0] = (
            positions[still_wanted].append(new),
            np.hstack([miles.compress(still_wanted, axis=1), more]),
        )
    return miles.take(positions.get_indexer(wanted), axis=1)


def _by_road(study: Study, roads: Roads, closed: tuple[int, ...], straight: NDArray[Any]) -> NDArray[Any]:
    """Return the miles by road [origin or depot, shelter], with the `closed` roads removed.

    A route includes a straight leg from each end to its nearest road. If either end is too far from the road network,
    the distance from `straight` is used instead.
    """
    sides = [vars(joins_of(roads, study.table(table), table)).values() for table in ("origins", "depots")]
    starts = Joins(*map(np.concatenate, zip(*sides, strict=True)))
    ends = joins_of(roads, study.shelters, "shelters")
    on_network = np.ix_(~starts.off, ~ends.off)
    starts = starts[~starts.off]
    ends = ends[~ends.off]
    miles = straight.copy()
    miles[on_network] = road_miles(roads.graph, closed, starts, ends) + study.settings.circuity * (
        starts.leg[:, None] + ends.leg
    )
    return miles


def _apply_distance_table(study: Study, miles: NDArray[Any], all_open: NDArray[Any]) -> None:
    """Overwrite `miles` with the values in distances.csv, except for routes that a closure has cut off.

    `all_open` has the miles with no roads closed, which tells a closure apart from a route that never existed.
    """
    table = study.distances
    origins = len(study.origins)
    column = pd.Index(study.shelters["id"]).get_indexer(table["to"])
    listed_miles = table["miles"].to_numpy(float)
    for first, sources in ((0, study.origins), (origins, study.depots)):
        row = pd.Index(sources["id"]).get_indexer(table["from"])
        rows = first + row[row >= 0]
        columns = column[row >= 0]
        is_cut_off = np.isinf(miles[:, rows, columns]) & np.isfinite(all_open[rows, columns])
        miles[:, rows, columns] = np.where(is_cut_off, np.inf, listed_miles[row >= 0])


def distances_of(study: Study) -> Distances:
    """Return a study's distances: from distances.csv if listed, or else by road, or else as the crow flies.

    Straight-line distances are multiplied by the study's `circuity` setting.
    """
    shelters = study.shelters
    roads = roads_of(study)
    state, closed = states_of(study)
    sources = pd.concat([table[["lat", "lon"]] for table in (study.origins, study.depots)])
    straight = study.settings.circuity * _great_circles(sources, shelters)
    miles = np.stack([_by_road(study, roads, each, straight) for each in closed]) if roads else straight[None]
    if len(study.distances):
        _apply_distance_table(study, miles, _by_road(study, roads, (), straight) if roads and closed[0] else miles[0])
    return Distances(state, *(np.ascontiguousarray(part) for part in np.split(miles, [len(study.origins)], axis=1)))


def distance_table(study: Study, scenario: str | None = None) -> pd.DataFrame:
    """Return the distance from every evacuation area and depot to every shelter, as the solver uses it.

    A distance comes from the study's `distances` table if it is listed there. Otherwise it is measured on the study's
    roads, or is the straight-line distance times the `circuity` setting if there are no roads nearby.

    Parameters
    ----------
    study : Study
        The study to measure.
    scenario : str, optional
        The id of the storm whose road closures apply. By default, only the closures that apply to every storm are used.

    Returns
    -------
    pandas.DataFrame
        One row per pair, in the format of distances.csv. The columns are:

        - `from`: the id of an evacuation area (origin) or a depot.
        - `to`: the id of a shelter or candidate site.
        - `miles`: the one-way distance in miles, or the text "none" if there is no route.

    Raises
    ------
    StudyError
        If the study has no such scenario.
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
