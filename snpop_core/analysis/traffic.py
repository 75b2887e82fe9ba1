"""A plan's flows on the roads: their routes, the busiest roads, who is cut off, and what each bridge is worth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from snpop_core.analysis.service import chance_of_rows
from snpop_core.analysis.sweep import Job
from snpop_core.analysis.whatif import priced
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.roads.graph import Array
from snpop_core.geo.roads.paths import stretches, traffic
from snpop_core.geo.roads.routing import open_roads
from snpop_core.geo.shore import in_water
from snpop_core.memo import kept_on_owner
from snpop_core.model.distances import states_of
from snpop_core.model.network import network_of, positions
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.editing.closures import roads_of, with_closure, with_spans_cut
from snpop_core.study.places.road_network import Roads, joins_of
from snpop_core.study.storms.standards import standard_of

_LEG_MPH = 20.0  # assumed, between a place and its road
_MOST_BRIDGES = 20
_SAMPLED_TRIPS = 200
_SAMPLES = 40
_LEAST_WATER_MILES = 0.5


@dataclass(frozen=True, eq=False)
class Routes:
    """The routes of a table of trips. `parts` has each one's stretches; one off the network is not `on_roads`."""

    study: Study
    roads: Roads
    parts: pd.DataFrame  # trip, start, end
    corners: Array  # trip → its start, where it joins, where it leaves, its end → lon, lat
    on_roads: Array
    miles: Array

    @cached_property
    def edge(self) -> Array:
        """Of each stretch."""
        return self.roads.graph.edge_at((self.parts["start"] + self.parts["end"]).to_numpy() / 2)

    @cached_property
    def minutes(self) -> Array:
        """At free-flow speeds. Where distances.csv gives the miles, they are driven at the route's mean speed."""
        usual = self.study.settings.road_mph
        count = len(self.miles)
        length = (self.parts["end"] - self.parts["start"]).abs().to_numpy()
        mph = self.roads.table["mph"].fillna(usual).to_numpy(float)[self.roads.graph.road[self.edge]]
        legs = self.study.settings.circuity * sum(
            great_circle_miles(*self.corners[:, n, ::-1].T, *self.corners[:, n + 1, ::-1].T) for n in (0, 2)
        )
        driven, hours = (np.bincount(self.parts["trip"], values, count) for values in (length, length / mph))
        pace = (hours + legs / _LEG_MPH) / np.maximum(driven + legs, 1e-9)
        return 60 * self.miles * np.where(self.on_roads, pace, 1 / usual)

    def _drawn(self, start: Array, end: Array) -> Array:
        lines = self.roads.graph.lines(np.minimum(start, end), np.maximum(start, end))
        return np.where(end < start, shapely.reverse(lines), lines)

    def lines(self) -> Array:
        """Each trip, door to door."""
        points, part = shapely.get_coordinates(
            self._drawn(self.parts["start"].to_numpy(), self.parts["end"].to_numpy()), return_index=True
        )
        each = np.arange(len(self.miles))
        owner = np.r_[each, each, self.parts["trip"].to_numpy()[part], each, each]
        points = np.vstack([self.corners[:, 0], self.corners[:, 1], points, self.corners[:, 2], self.corners[:, 3]])
        order = np.argsort(owner, kind="stable")
        if len(each):
            return shapely.remove_repeated_points(shapely.linestrings(points[order], indices=owner[order]))
        return np.zeros(0, object)

    def traffic(self, volume: Array) -> pd.DataFrame:
        """The trips' volumes merged where they share a road: road (its row), name, volume and line."""
        merged = traffic(self.parts["start"].to_numpy(), self.parts["end"].to_numpy(), volume[self.parts["trip"]])
        start = merged["start"].to_numpy()
        end = merged["end"].to_numpy()
        graph = self.roads.graph
        road = graph.road[graph.edge_at((start + end) / 2)]
        return pd.DataFrame(
            {"road": road, "name": self.roads.names[road], "volume": merged["volume"], "line": self._drawn(start, end)}
        )


def routes(study: Study, trips: pd.DataFrame, scenario: str | None = None) -> Routes | None:
    """For trips with origin or depot, shelter, miles and (unless it is given) scenario. None without roads."""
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
        np.where(on_roads[:, None], roads.graph.at(side.measure), door)
        for side, door in ((starts, here), (ends, there))
    ]
    return Routes(study, roads, whole, np.stack([here, *joined, there], axis=1), on_roads, miles)


@kept_on_owner(4)
def evacuee_routes(solution: Solution, scenario: str | None) -> Routes | None:
    """In the order of `solution.evacuee_flows(scenario)`."""
    return routes(solution.study, solution.evacuee_flows(scenario))


def with_minutes(solution: Solution, scenario: str | None) -> pd.DataFrame:
    """The evacuee flows, and where the study has roads their free-flow `minutes`."""
    flows = solution.evacuee_flows(scenario)
    found = evacuee_routes(solution, scenario)
    return flows.assign(minutes=found.minutes) if found else flows


def _bridge_use(found: Routes, volume: Array) -> pd.Series:
    """By bridge: the volume of the trips that cross it, each counted once."""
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
    """road (an id), name, bridge and evacuees: each bridge in use, and each named road at its busiest point."""
    found = evacuee_routes(solution, scenario)
    if found is None:
        return pd.DataFrame(columns=["road", "name", "bridge", "evacuees"])
    people = solution.evacuee_flows(scenario)["evacuees"].to_numpy()
    loads = found.traffic(people).sort_values("volume", ascending=False, kind="stable")
    loads = loads[found.roads.bridge[loads["road"]] < 0].drop_duplicates("name")
    plain = pd.DataFrame(
        {
            "road": found.roads.ids[loads["road"]],
            "name": loads["name"].to_numpy(),
            "bridge": False,
            "evacuees": loads["volume"].to_numpy(),
        }
    )
    table = pd.concat([_bridge_table(found.roads, _bridge_use(found, people))[plain.columns], plain])
    return table.sort_values("evacuees", ascending=False, kind="stable", ignore_index=True)


def cut_off(study: Study, plan: Plan | None = None) -> pd.DataFrame:
    """scenario, origin, name and people: evacuees with no route to any shelter that the plan and storm leave."""
    if study.roads.empty and np.isfinite(study.distances["miles"]).all():
        return pd.DataFrame(columns=["scenario", "origin", "name", "people"])
    network = network_of(study)
    shelters = study.shelters
    stands = (network.capacity > 0) | shelters["id"].isin(plan.ids if plan else ()).to_numpy()
    usable = stands & (network.available > 0)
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
    """What losing each of the 20 busiest bridges in every storm would do to this plan, the worst first.

    Columns: road (an id), name, lat, lon, evacuees (the most who cross it in a storm), cut_off and unsheltered (the
    most more in any storm), and cost (more per storm; NaN where the plan then fails someone who must have a place).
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
    bridges = _bridge_table(found.roads, pd.concat(by_storm, axis=1).max(axis=1).nlargest(_MOST_BRIDGES)).drop(
        columns="bridge"
    )
    bridges["road"] = as_stored.ids[as_stored.in_spans.index[found.roads.ids.get_indexer(bridges["road"])]]
    left = solution.scenario_results().set_index("scenario")["unsheltered"]
    stranded = cut_off(study, plan).groupby("scenario")["people"].sum()
    losses = []
    for done, bridge in enumerate(bridges.index):
        job.report(done, len(bridges))
        closed = with_closure(study, found.roads.ids[found.roads.bridge == bridge])
        after = priced(closed, plan, job)
        if after.infeasibility:
            out = pd.Series(after.infeasibility.shortfalls, dtype=float)
        else:
            out = after.scenario_results().set_index("scenario")["unsheltered"]
        more = (
            cut_off(closed, plan).groupby("scenario")["people"].sum().sub(stranded, fill_value=0),
            out.sub(left, fill_value=0),
        )
        cost = np.nan if after.objective is None else after.objective - (solution.objective or 0)
        losses.append([*(np.max(people.to_numpy(float), initial=0) for people in more), cost])
    bridges[["cut_off", "unsheltered", "cost"]] = np.reshape(losses, (-1, 3)).round(6)
    return bridges.sort_values(["unsheltered", "cost"], ascending=False, kind="stable", ignore_index=True)


def share_over_water(solution: Solution) -> float:
    """Of the evacuees in the standard, which the plan is made for; without one, over all storms by probability."""
    if standard := standard_of(solution.study):
        return crossing_water(solution.study, solution.evacuee_flows(standard))
    flows = solution.evacuee_flows()
    flows["evacuees"] *= chance_of_rows(solution.study, flows)
    return crossing_water(solution.study, flows)


def crossing_water(study: Study, flows: pd.DataFrame) -> float:
    """The share of these evacuees whose straight line crosses open water, taken from an even sample of them."""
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
    along = (np.arange(_SAMPLES) + 0.5)[:, None, None] / _SAMPLES
    wet = in_water(*(start + along * (end - start)).reshape(-1, 2).T).reshape(_SAMPLES, -1).mean(axis=0)
    known = picks.isin(pd.MultiIndex.from_frame(study.distances[["from", "to"]]))
    return float(np.mean((wet * great_circle_miles(*start.T, *end.T) >= _LEAST_WATER_MILES) & ~known))
