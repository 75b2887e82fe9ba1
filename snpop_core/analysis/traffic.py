"""Put a plan's flows on the road network: routes, the busiest roads, people who are cut off, and lost bridges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from snpop_core.analysis.service_levels import chance_of_rows
from snpop_core.analysis.sweep import Job
from snpop_core.analysis.whatif import evaluate_in_job
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.roads.graph import Array
from snpop_core.geo.roads.paths import stretches, traffic
from snpop_core.geo.roads.routing import open_roads
from snpop_core.geo.shore import in_water
from snpop_core.memo import cached_on_owner
from snpop_core.model.distances import states_of
from snpop_core.model.network import network_of, positions
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.editing.closures import roads_of, with_closure, with_spans_cut
from snpop_core.study.places.road_network import Roads, joins_of
from snpop_core.study.storms.standards import standard_of

_ACCESS_MPH = 20.0  # the assumed speed between a site and the nearest road
_MAX_BRIDGES = 20  # only this many of the busiest bridges are considered
_SAMPLED_TRIPS = 200  # the number of trips that are tested for crossing water
_POINTS_PER_TRIP = 40  # the points along each trip that are tested for water
_MIN_WATER_MILES = 0.5  # a trip crosses water if at least this much of its straight line is over water


@dataclass(frozen=True, eq=False)
class Routes:
    """The road routes for a table of trips."""

    study: Study
    roads: Roads
    parts: pd.DataFrame  # a row per stretch of road: its trip, and its start and end as measures on the network
    corners: Array  # (trip, 4, 2): the lon and lat where a trip starts, joins the roads, leaves them, and ends
    on_roads: Array  # False for a trip that does not use the network, and is drawn as a straight line
    miles: Array

    @cached_property
    def edge(self) -> Array:
        """The index of the graph edge that each stretch in `parts` lies on."""
        return self.roads.graph.edge_at((self.parts["start"] + self.parts["end"]).to_numpy() / 2)

    @cached_property
    def minutes(self) -> Array:
        """Each trip's drive time without traffic. Miles from distances.csv are driven at the route's average speed."""
        usual = self.study.settings.road_mph
        count = len(self.miles)
        length = (self.parts["end"] - self.parts["start"]).abs().to_numpy()
        mph = self.roads.table["mph"].fillna(usual).to_numpy(float)[self.roads.graph.road[self.edge]]
        legs = self.study.settings.circuity * sum(
            great_circle_miles(*self.corners[:, n, ::-1].T, *self.corners[:, n + 1, ::-1].T) for n in (0, 2)
        )
        driven, hours = (np.bincount(self.parts["trip"], values, count) for values in (length, length / mph))
        pace = (hours + legs / _ACCESS_MPH) / np.maximum(driven + legs, 1e-9)
        return 60 * self.miles * np.where(self.on_roads, pace, 1 / usual)

    def _road_lines(self, start: Array, end: Array) -> Array:
        lines = self.roads.graph.lines(np.minimum(start, end), np.maximum(start, end))
        return np.where(end < start, shapely.reverse(lines), lines)

    def lines(self) -> Array:
        """Return each trip's whole route, from door to door, as a Shapely line."""
        points, part = shapely.get_coordinates(
            self._road_lines(self.parts["start"].to_numpy(), self.parts["end"].to_numpy()), return_index=True
        )
        each = np.arange(len(self.miles))
        owner = np.r_[each, each, self.parts["trip"].to_numpy()[part], each, each]
        points = np.vstack([self.corners[:, 0], self.corners[:, 1], points, self.corners[:, 2], self.corners[:, 3]])
        order = np.argsort(owner, kind="stable")
        if len(each):
            return shapely.remove_repeated_points(shapely.linestrings(points[order], indices=owner[order]))
        return np.zeros(0, object)

    def traffic(self, volume: Array) -> pd.DataFrame:
        """Add up the trips' volumes where they share a road. The columns are road (its row), name, volume and line."""
        merged = traffic(self.parts["start"].to_numpy(), self.parts["end"].to_numpy(), volume[self.parts["trip"]])
        start = merged["start"].to_numpy()
        end = merged["end"].to_numpy()
        graph = self.roads.graph
        road = graph.road[graph.edge_at((start + end) / 2)]
        return pd.DataFrame(
            {
                "road": road,
                "name": self.roads.names[road],
                "volume": merged["volume"],
                "line": self._road_lines(start, end),
            }
        )


def routes(study: Study, trips: pd.DataFrame, scenario: str | None = None) -> Routes | None:
    """Find the road route of each trip, or return None if the study has no roads.

    `trips` needs the columns origin (or depot), shelter and miles. It also needs scenario, unless `scenario` is given.
    """
    roads = roads_of(study)
    if roads is None:
        return None
    table = "origins" if "origin" in trips else "depots"
    sources = study.table(table)
    sites = study.shelters
    source = positions(sources["id"], trips[table[:-1]])
    site = positions(sites["id"], trips["shelter"])
    starts = joins_of(roads, sources, table)[source]
    ends = joins_of(roads, sites, "shelters")[site]
    state, closed = states_of(study)
    state = state[positions(study.scenarios["id"], trips["scenario"] if scenario is None else [scenario] * len(trips))]
    miles = trips["miles"].to_numpy(float)
    on_roads = ~starts.off & ~ends.off
    longest = miles if study.distances.empty else np.full(len(miles), np.inf)
    parts = [pd.DataFrame({"trip": np.zeros(0, int), "start": np.zeros(0), "end": np.zeros(0)})]
    for number in np.unique(state):
        rows = np.flatnonzero(on_roads & (state == number))
        found = stretches(open_roads(roads.graph, closed[number]), starts[rows], ends[rows], longest[rows])
        parts.append(found.assign(trip=rows[found["trip"]]))
    whole = pd.concat(parts).sort_values("trip", kind="stable", ignore_index=True)
    on_roads &= np.isin(np.arange(len(miles)), whole["trip"]) | (starts.measure == ends.measure)
    here = sources[["lon", "lat"]].to_numpy(float)[source]
    there = sites[["lon", "lat"]].to_numpy(float)[site]
    joined = [
        np.where(on_roads[:, None], roads.graph.at(side.measure), location)
        for side, location in ((starts, here), (ends, there))
    ]
    return Routes(study, roads, whole, np.stack([here, *joined, there], axis=1), on_roads, miles)


@cached_on_owner(4)
def evacuee_routes(solution: Solution, scenario: str | None) -> Routes | None:
    """Return the routes of `solution.evacuee_flows(scenario)`, in the same order, or None if there are no roads."""
    return routes(solution.study, solution.evacuee_flows(scenario))


def with_minutes(solution: Solution, scenario: str | None) -> pd.DataFrame:
    """Return the evacuee flows. If the study has roads, add each flow's drive time without traffic as `minutes`."""
    flows = solution.evacuee_flows(scenario)
    found = evacuee_routes(solution, scenario)
    return flows.assign(minutes=found.minutes) if found else flows


def _bridge_use(found: Routes, volume: Array) -> pd.Series:
    """Return the volume that crosses each bridge, counting each trip once per bridge."""
    crossings = (
        pd.DataFrame({"trip": found.parts["trip"], "bridge": found.roads.edge_bridge[found.edge]})
        .query("bridge >= 0")
        .drop_duplicates()
    )
    return pd.Series(volume[crossings["trip"]]).groupby(crossings["bridge"].to_numpy()).sum()


def _bridge_table(roads: Roads, evacuees: pd.Series) -> pd.DataFrame:
    longest = pd.Series(roads.miles).groupby(roads.bridge).idxmax()[evacuees.index].to_numpy(int)
    lon, lat = shapely.get_coordinates(shapely.line_interpolate_point(roads.shapes[longest], 0.5, normalized=True)).T
    named = {"road": roads.ids[longest], "name": roads.names[longest], "lat": lat, "lon": lon}
    return pd.DataFrame(named | {"bridge": True, "evacuees": evacuees.to_numpy()}, index=evacuees.index)


def busiest_roads(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return the bridges and roads that carry the most evacuees in one storm.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan.
    scenario : str
        The id of the storm.

    Returns
    -------
    pandas.DataFrame
        One row per bridge in use, and per named road at its busiest point, the busiest first. The table is empty if the
        study has no roads. The columns are:

        - `road`: the id of the road segment.
        - `name`: the name of the road or bridge.
        - `bridge`: True for a bridge.
        - `evacuees`: the number of people who pass that point on their way to a shelter.

    Raises
    ------
    KeyError
        If the study has no such storm.
    ValueError
        If the solution has no plan.
    """
    found = evacuee_routes(solution, scenario)
    if found is None:
        return pd.DataFrame(columns=["road", "name", "bridge", "evacuees"])
    people = solution.evacuee_flows(scenario)["evacuees"].to_numpy()
    loads = found.traffic(people).sort_values("volume", ascending=False, kind="stable")
    loads = loads[found.roads.bridge[loads["road"]] < 0].drop_duplicates("name")
    named_roads = pd.DataFrame(
        {
            "road": found.roads.ids[loads["road"]],
            "name": loads["name"].to_numpy(),
            "bridge": False,
            "evacuees": loads["volume"].to_numpy(),
        }
    )
    table = pd.concat([_bridge_table(found.roads, _bridge_use(found, people))[named_roads.columns], named_roads])
    return table.sort_values("evacuees", ascending=False, kind="stable", ignore_index=True)


def cut_off(study: Study, plan: Plan | None = None) -> pd.DataFrame:
    """Return the evacuees who have no route to any open shelter.

    A storm that closes every shelter is not listed, because the roads are not the cause.

    Parameters
    ----------
    study : Study
        The study, with its roads or its table of distances.
    plan : Plan, optional
        A plan whose sites also count as shelters. By default, only today's shelters count.

    Returns
    -------
    pandas.DataFrame
        One row per storm and origin that is cut off, with these columns:

        - `scenario`: the storm's id.
        - `origin`, `name`: the origin's id and name.
        - `people`: its shelter demand in that storm.
    """
    if study.roads.empty and np.isfinite(study.distances["miles"]).all():
        return pd.DataFrame(columns=["scenario", "origin", "name", "people"])
    network = network_of(study)
    shelters = study.shelters
    exists = (network.capacity > 0) | shelters["id"].isin(plan.ids if plan else ()).to_numpy()
    usable = exists & (network.available > 0)
    reaches = np.zeros(network.evacuees.shape, bool)
    for state in np.unique(network.road_state):
        storms = network.road_state == state
        reaches[storms] = usable[storms].astype(np.float32) @ np.isfinite(network.miles[state]).T.astype(np.float32) > 0
    storm, origin = at = np.nonzero((network.evacuees > 0) & ~reaches & usable.any(axis=1)[:, None])
    origins = study.origins.iloc[origin].reset_index(drop=True)
    return pd.DataFrame(
        {
            "scenario": study.scenarios["id"].to_numpy()[storm],
            "origin": origins["id"],
            "name": origins["name"],
            "people": network.evacuees[at],
        }
    )


def bridge_losses(solution: Solution, *, job: Job | None = None) -> pd.DataFrame:
    """Return the effect of losing each of the 20 busiest bridges, one at a time, with the plan unchanged.

    Each bridge is closed in every storm.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan, for a study that has roads.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    pandas.DataFrame
        One row per bridge, the most damaging loss first, with these columns:

        - `road`, `name`: the id and name of the bridge's longest road segment.
        - `lat`, `lon`: its location, in degrees.
        - `evacuees`: the most people who cross the bridge in any one storm.
        - `cut_off`: the largest increase, in any one storm, in the people who have no route to a shelter.
        - `unsheltered`: the largest increase, in any one storm, in the people who get no space.
        - `cost`: the increase in the objective, in dollars per storm. It is NaN if the plan can no longer shelter
          everyone who must be sheltered.

    Raises
    ------
    ValueError
        If the study has no roads, or the solution has no plan.
    Cancelled
        If the job is canceled.
    """
    job = job or Job()
    study = solution.study
    plan = solution.plan or Plan()
    flows = solution.evacuee_flows()
    as_stored = roads_of(study)
    if as_stored:
        study = with_spans_cut(study)
    found = evacuee_routes(solution, None) if study is solution.study else routes(study, flows)
    if as_stored is None or found is None:
        raise ValueError("The study has no roads.")
    by_storm = [
        _bridge_use(found, np.where(flows["scenario"] == storm, flows["evacuees"], 0.0))
        for storm in study.scenarios["id"]
    ]
    bridges = _bridge_table(found.roads, pd.concat(by_storm, axis=1).max(axis=1).nlargest(_MAX_BRIDGES)).drop(
        columns="bridge"
    )
    bridges["road"] = as_stored.ids[as_stored.in_spans.index[found.roads.ids.get_indexer(bridges["road"])]]
    unsheltered_before = solution.scenario_results().set_index("scenario")["unsheltered"]
    stranded = cut_off(study, plan).groupby("scenario")["people"].sum()
    losses = []
    for done, bridge in enumerate(bridges.index):
        job.report(done, len(bridges))
        closed = with_closure(study, found.roads.ids[found.roads.bridge == bridge])
        after = evaluate_in_job(closed, plan, job)
        if after.infeasibility:
            unsheltered_after = pd.Series(after.infeasibility.shortfalls, dtype=float)
        else:
            unsheltered_after = after.scenario_results().set_index("scenario")["unsheltered"]
        more = (
            cut_off(closed, plan).groupby("scenario")["people"].sum().sub(stranded, fill_value=0),
            unsheltered_after.sub(unsheltered_before, fill_value=0),
        )
        cost = np.nan if after.objective is None else after.objective - (solution.objective or 0)
        losses.append([*(np.max(people.to_numpy(float), initial=0) for people in more), cost])
    bridges[["cut_off", "unsheltered", "cost"]] = np.reshape(losses, (-1, 3)).round(6)
    return bridges.sort_values(["unsheltered", "cost"], ascending=False, kind="stable", ignore_index=True)


def share_over_water(solution: Solution) -> float:
    """Return the share of evacuees whose straight-line trip crosses open water.

    The share is for the planning standard if there is one, and otherwise for all storms, weighted by probability.
    """
    if standard := standard_of(solution.study):
        return crossing_water(solution.study, solution.evacuee_flows(standard))
    flows = solution.evacuee_flows()
    flows["evacuees"] *= chance_of_rows(solution.study, flows)
    return crossing_water(solution.study, flows)


def crossing_water(study: Study, flows: pd.DataFrame) -> float:
    """Estimate the share of these evacuees whose straight-line trip crosses open water, from an even sample."""
    people = flows.groupby(["origin", "shelter"])["evacuees"].sum()
    if not people.sum() > 0:
        return 0.0
    picks = people.index[
        np.searchsorted(people.cumsum(), (np.arange(_SAMPLED_TRIPS) + 0.5) / _SAMPLED_TRIPS * people.sum())
    ]
    start, end = (
        study.table(table).set_index("id").loc[picks.get_level_values(side), ["lat", "lon"]].to_numpy(float)
        for side, table in enumerate(("origins", "shelters"))
    )
    along = (np.arange(_POINTS_PER_TRIP) + 0.5)[:, None, None] / _POINTS_PER_TRIP
    wet = in_water(*(start + along * (end - start)).reshape(-1, 2).T).reshape(_POINTS_PER_TRIP, -1).mean(axis=0)
    known = picks.isin(pd.MultiIndex.from_frame(study.distances[["from", "to"]]))
    return float(np.mean((wet * great_circle_miles(*start.T, *end.T) >= _MIN_WATER_MILES) & ~known))
