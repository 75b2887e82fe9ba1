"""Closing roads and bridges."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import refusal
from snpop_core.geo.roads.bridges import SIDE_BY_SIDE, without_direction
from snpop_core.geo.roads.duplicates import twins
from snpop_core.geo.roads.snapping import joins
from snpop_core.hazard.storms.categories import category_of
from snpop_core.study.places.road_network import Roads, roads_in
from snpop_core.study.study import Study

_CLASSES = {"storm": 0, "hurricane": 2, "intense": 5}  # the strongest that each of the paper's can be


def roads_of(study: Study) -> Roads | None:
    return roads_in(study.roads) if len(study.roads) else None


def road_near(roads: Roads, lat: float, lon: float, miles: float) -> str | None:
    found = joins(roads.graph, np.array([[lon, lat]]), leaving=None)
    return str(roads.ids[roads.graph.road[found.edge[0]]]) if found.leg[0] <= miles else None


def closed_with(roads: Roads, road: str) -> list[str]:
    """What closing a road means: a whole bridge, or the road and the carriageway beside it."""
    row = roads.ids.get_loc(road)
    if roads.bridge[row] >= 0:
        return roads.ids[roads.bridge == roads.bridge[row]].tolist()
    shape = roads.shapes[row]
    oneway = (roads.table["oneway"] == "yes").to_numpy(bool)
    same_name = without_direction(roads.names) == without_direction(roads.names[[row]])
    alike = np.flatnonzero(oneway & oneway[row] & same_name)
    middle = shapely.line_interpolate_point(shape, 0.5, normalized=True)
    near = alike[shapely.dwithin(roads.shapes[alike], middle, SIDE_BY_SIDE / 2)]

    def heading(line: shapely.Geometry) -> np.ndarray:
        return np.diff(shapely.get_coordinates(line)[[0, -1]], axis=0)[0]

    beside = [other for other in near if other != row and heading(roads.shapes[other]) @ heading(shape) < 0]
    mine = roads.graph.road == row
    _, twin, opposed = twins(roads.graph, np.flatnonzero(mine), np.flatnonzero(~mine))
    return [road, *roads.ids[np.unique([*beside, *roads.graph.road[twin[opposed]]]).astype(int)]]


def with_spans_cut(study: Study) -> Study:
    """The same network, in which each span is a road of its own. Every piece of a closed road stays closed."""
    roads = roads_in(study.roads)
    cut = roads.in_spans
    if len(cut) == len(roads.table):
        return study
    pieces = pd.DataFrame({"road": roads.ids[cut.index], "piece": cut["id"].to_numpy()})
    closures = study.closures.merge(pieces, on="road")
    closures["road"] = closures.pop("piece")
    table = cut.reset_index(drop=True)
    table.attrs = {}
    return study.with_tables(roads=table, closures=closures)


def categories(study: Study) -> pd.Series:
    """Each scenario's category of hurricane, by id: from its wind, a number in its category, or its class."""
    storms = study.scenarios.set_index("id")
    wind = pd.to_numeric(storms.get("wind", pd.Series("", storms.index)), errors="coerce")
    named = pd.to_numeric(storms["category"].str.extract(r"([0-5])")[0]).fillna(storms["category"].map(_CLASSES))
    return named.astype(float).mask(wind.notna(), category_of(wind.fillna(0)))


def with_closure(
    study: Study, roads: Iterable[str], scenarios: Iterable[str] | None = None, *, from_category: int | None = None
) -> Study:
    """Close these roads in these scenarios, in those from a category up, or with neither in every storm."""
    if from_category is not None:
        category = categories(study)
        scenarios = category.index[category >= from_category].tolist()
        if not scenarios:
            raise refusal(
                f"No storm is known to be of Category {from_category} or more.", "Close it in one storm, or always."
            )
    if scenarios is None:
        scenarios = [""]  # every storm
    pairs = pd.MultiIndex.from_product([list(scenarios), list(roads)], names=["scenario", "road"])
    closures = pd.concat([study.closures, pairs.to_frame(index=False)])
    return study.with_table("closures", closures.drop_duplicates(["scenario", "road"]))


def reopened(study: Study, roads: Iterable[str]) -> Study:
    return study.with_table("closures", study.closures[~study.closures["road"].isin(list(roads))])
