"""Close and reopen roads and bridges."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from snpop_core.files.problems import refusal
from snpop_core.geo.roads.bridges import SIDE_BY_SIDE_DEGREES, without_direction
from snpop_core.geo.roads.duplicates import overlapping_edges
from snpop_core.geo.roads.snapping import joins
from snpop_core.hazard.storms.categories import category_of
from snpop_core.study.places.road_network import Roads, roads_in
from snpop_core.study.study import Study

_CATEGORY_OF_CLASS = {"storm": 0, "hurricane": 2, "intense": 5}  # the top category in each of the paper's storm classes


def roads_of(study: Study) -> Roads | None:
    """Return the study's road network, or None if it has no roads."""
    return roads_in(study.roads) if len(study.roads) else None


def road_near(roads: Roads, lat: float, lon: float, miles: float) -> str | None:
    """Return the id of the road nearest to a point, or None if no road is within `miles`."""
    found = joins(roads.graph, np.array([[lon, lat]]), leaving=None)
    return str(roads.ids[roads.graph.road[found.edge[0]]]) if found.leg[0] <= miles else None


def roads_closed_together(roads: Roads, road: str) -> list[str]:
    """Return the ids of the roads that close with a road: its whole bridge, or the road and its opposite lanes."""
    row = roads.ids.get_loc(road)
    if roads.bridge[row] >= 0:
        return roads.ids[roads.bridge == roads.bridge[row]].tolist()
    shape = roads.shapes[row]
    oneway = (roads.table["oneway"] == "yes").to_numpy(bool)
    same_name = without_direction(roads.names) == without_direction(roads.names[[row]])
    same_road_name = np.flatnonzero(oneway & oneway[row] & same_name)
    middle = shapely.line_interpolate_point(shape, 0.5, normalized=True)
    near = same_road_name[shapely.dwithin(roads.shapes[same_road_name], middle, SIDE_BY_SIDE_DEGREES / 2)]

    def heading(line: shapely.Geometry) -> np.ndarray:
        return np.diff(shapely.get_coordinates(line)[[0, -1]], axis=0)[0]

    beside = [other for other in near if other != row and heading(roads.shapes[other]) @ heading(shape) < 0]
    is_this_road = roads.graph.road == row
    _, twin, opposed = overlapping_edges(roads.graph, np.flatnonzero(is_this_road), np.flatnonzero(~is_this_road))
    return [road, *roads.ids[np.unique([*beside, *roads.graph.road[twin[opposed]]]).astype(int)]]


def with_spans_cut(study: Study) -> Study:
    """Split the roads so that each bridge span is its own road. Every piece of a closed road stays closed."""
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


def storm_categories(study: Study) -> pd.Series:
    """Return each scenario's hurricane category by id, or NaN if it is unknown.

    The category comes from the storm's wind if that is given. Otherwise it comes from a digit in the column `category`,
    or from the paper's storm class in that column.
    """
    storms = study.scenarios.set_index("id")
    wind = pd.to_numeric(storms.get("wind", pd.Series("", storms.index)), errors="coerce")
    named = pd.to_numeric(storms["category"].str.extract(r"([0-5])")[0]).fillna(
        storms["category"].map(_CATEGORY_OF_CLASS)
    )
    return named.astype(float).mask(wind.notna(), category_of(wind.fillna(0)))


def with_closure(
    study: Study, roads: Iterable[str], scenarios: Iterable[str] | None = None, *, from_category: int | None = None
) -> Study:
    """Return a copy of a study with some roads closed, in every storm or only in certain storms.

    Parameters
    ----------
    study : Study
        A study that has a road network.
    roads : iterable of str
        The ids of the roads to close, from `Study.roads`.
    scenarios : iterable of str, optional
        The ids of the storms in which the roads are closed. By default, they are closed in every storm.
    from_category : int, optional
        Close the roads in every storm of this hurricane category (1 to 5) or stronger. This overrides `scenarios`.

    Returns
    -------
    Study
        The study with the new rows added to `Study.closures`.

    Raises
    ------
    StudyError
        If a road or storm is not in the study, or if no storm is known to reach `from_category`.
    """
    if from_category is not None:
        category = storm_categories(study)
        scenarios = category.index[category >= from_category].tolist()
        if not scenarios:
            raise refusal(
                f"No storm in the study is known to be a Category {from_category} or stronger.",
                "Close the road in one storm, or in every storm.",
            )
    if scenarios is None:
        scenarios = [""]  # every storm
    pairs = pd.MultiIndex.from_product([list(scenarios), list(roads)], names=["scenario", "road"])
    closures = pd.concat([study.closures, pairs.to_frame(index=False)])
    return study.with_table("closures", closures.drop_duplicates(["scenario", "road"]))


def with_roads_reopened(study: Study, roads: Iterable[str]) -> Study:
    """Return the study with these roads open in every storm."""
    return study.with_table("closures", study.closures[~study.closures["road"].isin(list(roads))])
