"""Turn a storm's evacuee and supply flows into lines on a map, whose widths share one scale."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.analysis.flows.selection import AVERAGE, Flows, flows_of
from snpop_core.analysis.traffic import Routes, evacuee_routes, routes
from snpop_core.memo import cached_on_owner
from snpop_core.present.maps.curves import curves, line_widths, outward_bows
from snpop_core.present.maps.layers import Row, WidthKey, each_row
from snpop_core.present.maps.roads import along_roads
from snpop_core.present.maps.style import SYMBOLS
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of
from snpop_core.words import counted, miles, people

MAX_FLOW_LINES = 400  # with more flows than this, nearby flows are merged into one line
_GROUP_BEND_FACTOR = (
    0.7  # Other groups' flows bend less, so that they show beside the general population's on the same trip.
)
_ENDPOINT_COLUMNS = ["from_lon", "from_lat", "to_lon", "to_lat"]


@dataclass(frozen=True)
class _Scale:
    """The scale of flow lines. A volume of `full` is `widest` pixels wide, and the longest flow is `longest` miles."""

    widest: float
    full: float
    longest: float

    def key(self, label: str, color: str, units_each: float = 1) -> WidthKey:
        """Return a legend entry with round sample amounts. One unit of volume is `units_each` of the amount shown."""
        most = self.full * units_each
        power = 10 ** math.floor(math.log10(most))
        largest = max(step * power for step in (1, 2, 5, 10) if step * power <= 1.3 * most)
        amounts = np.array([largest / 5, largest / 2, largest])
        widths = line_widths(amounts, self.widest, most).tolist()
        return WidthKey(label, color, [(width, f"{n:,.10g}") for width, n in zip(widths, amounts, strict=True)])


@dataclass(frozen=True)
class Lines:
    """The map rows of one kind of flow, with the legend's notes on them and the key to their widths."""

    rows: list[Row]
    notes: list[str]
    key: WidthKey


def _positions(study: Study, table: str) -> dict[str, list[float]]:
    sites = study.table(table)
    return dict(zip(sites["id"], sites[["lon", "lat"]].to_numpy(float).tolist(), strict=True))


def located(study: Study, flows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Add the position of each flow's ends: from_lon, from_lat, to_lon and to_lat. `source` is origin or depot."""
    sources = _positions(study, f"{source}s")
    shelters = _positions(study, "shelters")
    pairs = zip(flows[source].tolist(), flows["shelter"].tolist(), strict=True)
    ends = np.reshape([sources[start] + shelters[end] for start, end in pairs], (-1, 4))
    return pd.concat([flows, pd.DataFrame(ends, flows.index, _ENDPOINT_COLUMNS)], axis=1)


def bundled(flows: pd.DataFrame, most: int) -> tuple[pd.DataFrame, int]:
    """Merge flows into at most `most` lines with the same total volume. Also return how many flows were merged.

    The largest flows are not merged. Smaller flows merge if they belong to one population group, start in the same
    cell of a grid, and end in the same cell. The grid grows coarser until few enough lines are left. A bundle's `count`
    is above 1, and it runs between the average ends of its flows.
    """
    flows = flows.assign(count=1).sort_values("volume", ascending=False)
    if len(flows) <= most:
        return flows, 0
    large = flows.iloc[: most // 4]
    small = flows.iloc[most // 4 :]
    cell = (
        max(np.ptp(small[_ENDPOINT_COLUMNS[::2]].to_numpy()), np.ptp(small[_ENDPOINT_COLUMNS[1::2]].to_numpy()), 1e-3)
        / 200
    )
    while True:
        cells = (small[_ENDPOINT_COLUMNS] - small[_ENDPOINT_COLUMNS].min()) // cell
        bundle = cells.groupby([*_ENDPOINT_COLUMNS, small["group"]]).ngroup()
        if bundle.nunique() <= max(most - len(large), small["group"].nunique()):
            break
        cell *= 1.4
    merged = (
        small.groupby(bundle).first().assign(volume=small["volume"].groupby(bundle).sum(), count=bundle.value_counts())
    )
    means = [*_ENDPOINT_COLUMNS, "miles"]
    merged[means] = small[means].mul(small["volume"], axis=0).groupby(bundle).sum().div(merged["volume"], axis=0)
    return pd.concat([large, merged], ignore_index=True), int(merged["count"][merged["count"] > 1].sum())


def _curved(study: Study, flows: pd.DataFrame, scale: _Scale, most: int, kind: str) -> tuple[list[Row], list[str]]:
    """Return a curve for each flow, the largest last so that it is drawn on top, and a note on any bundling."""
    if flows.empty:
        return [], []
    flows, merged = bundled(flows, most)
    flows = flows.sort_values("volume", kind="stable")
    widths = line_widths(flows["volume"], scale.widest, scale.full)
    ends = flows[_ENDPOINT_COLUMNS].to_numpy(float)
    shelters = np.array(list(_positions(study, "shelters").values()))
    bows = outward_bows(ends, flows["miles"].to_numpy(float) / scale.longest, shelters)
    is_general = (flows["group"] == GENERAL).to_numpy(bool)
    rows = curves(ends, widths, np.where(is_general, bows, _GROUP_BEND_FACTOR * bows))
    for row, flow in zip(rows, each_row(flows), strict=True):
        row |= {"volume": flow.volume, "group": flow.group}
        amounts = [counted(flow.volume, "evacuee")] if kind == "evacuee" else []
        if flow.count > 1:
            row |= {"title": f"{flow.count:,} small {kind} flows", "lines": amounts}
        elif kind == "evacuee":
            row |= {"title": f"{flow.origin_name} → {flow.shelter_name}", "lines": [*amounts, miles(flow.miles)]}
            row |= {"table": "flows", "id": f"{flow.origin}\t{flow.shelter}"}
        else:
            row |= {"title": f"{flow.depot_name} → {flow.shelter_name}", "lines": [*flow.cargo, miles(flow.miles)]}
    notes = [f"{merged:,} small {kind} flows are bundled with nearby flows."] if merged else []
    return rows, notes


def _trips(study: Study, flows: Flows) -> pd.DataFrame:
    """Return the evacuee flows with the `volume` and `group` columns that drawing needs."""
    trips = flows.evacuees
    groups = groups_of(study).set_axis(study.origins["id"])
    return trips.assign(volume=trips["evacuees"], group=trips["origin"].map(groups))


def _scale_of(widest: float, flows: pd.DataFrame, column: str, road_routes: Routes | None) -> _Scale:
    """Return the scale that is set by the largest volume on any one flow or any one road."""
    volumes = flows[column].to_numpy(float)
    if road_routes:
        volumes = np.r_[volumes, road_routes.traffic(volumes)["volume"]]
    longest = flows["miles"].to_numpy(float).max(initial=0)
    return _Scale(widest, float(volumes.max(initial=0)) or 1.0, float(longest) or 1.0)


@cached_on_owner(2)
def _scales(solution: Solution, of_average: bool) -> tuple[_Scale, _Scale]:
    """Return the scales of evacuee flows and of supply flows. No filter changes them.

    The storm that shelters the most people sets the scales for every storm. The average storm's flows are far smaller,
    so they have their own scales.
    """
    if of_average:
        flows = flows_of(solution, AVERAGE)
        loads = _loads(solution.study, flows.shipments)
        trips, _ = bundled(located(solution.study, _trips(solution.study, flows), "origin"), MAX_FLOW_LINES)
        return _scale_of(10, trips, "volume", None), _scale_of(6, loads, "peak", None)
    storms = solution.scenario_results().set_index("scenario")
    busiest = str((storms["evacuees"] - storms["unsheltered"]).idxmax())
    loads = _loads(solution.study, flows_of(solution, busiest).shipments)
    return (
        _scale_of(10, solution.evacuee_flows(busiest), "evacuees", evacuee_routes(solution, busiest)),
        _scale_of(6, loads, "peak", routes(solution.study, loads, busiest)),
    )


def evacuee_lines(solution: Solution, flows: Flows, most: int = MAX_FLOW_LINES) -> Lines:
    """Return the lines of the evacuee flows, which follow the roads if the study has roads.

    The average storm's flows are always curves, because each storm has its own routes.
    """
    study = solution.study
    scale, _ = _scales(solution, flows.scenario == AVERAGE)
    trips = _trips(study, flows)
    road_rows: list[Row] = []
    if flows.scenario != AVERAGE and (road_routes := evacuee_routes(solution, flows.scenario)):
        routed = pd.MultiIndex.from_frame(solution.evacuee_flows(flows.scenario)[["origin", "shelter"]])
        trips["route"] = routed.get_indexer(pd.MultiIndex.from_frame(trips[["origin", "shelter"]]))
        for group, group_trips in trips.groupby("group"):
            volume = np.bincount(group_trips["route"], group_trips["volume"], len(routed))
            road_rows += [
                row | {"group": group} for row in along_roads(road_routes, volume, scale.widest, "evacuee", scale.full)
            ]
        trips = trips[~road_routes.on_roads[trips["route"]]]
    rows, notes = _curved(study, located(study, trips, "origin"), scale, most, "evacuee")
    return Lines(road_rows + rows, notes, scale.key("People", SYMBOLS["evacuees"].fill))


def _loads(study: Study, shipments: pd.DataFrame, kinds: int = 1) -> pd.DataFrame:
    """Return one row for each depot and shelter, with its `cargo` in words.

    Meals and cots cannot be added together, so each amount is converted to the number of people that it supplies.
    `volume` is the average of that number over `kinds` resources, and `peak` is the most for any one resource.
    """
    needs = dict(zip(study.resources["id"], study.resources["per_evacuee"], strict=True))
    ends = ["depot", "shelter", "depot_name", "shelter_name", "miles"]
    loads: dict[tuple[str, str], Row] = {}
    for shipment in each_row(shipments):
        pair = (shipment.depot, shipment.shelter)
        if pair not in loads:
            loads[pair] = {name: getattr(shipment, name) for name in ends} | {"volume": 0.0, "peak": 0.0, "cargo": []}
        load = loads[pair]
        supplied = shipment.amount / (needs[shipment.resource] or 1)
        load["volume"] += supplied / kinds
        load["peak"] = max(load["peak"], supplied)
        load["cargo"].append(f"{shipment.resource_name}: {people(shipment.amount)} {shipment.unit}".strip())
    return pd.DataFrame(list(loads.values()), columns=[*ends, "volume", "peak", "cargo"]).assign(group=GENERAL)


def supply_lines(solution: Solution, flows: Flows, most: int = MAX_FLOW_LINES) -> Lines:
    """Return the lines of the supply flows, one for each depot and shelter, or along the roads if there are any."""
    study = solution.study
    _, scale = _scales(solution, flows.scenario == AVERAGE)
    color = SYMBOLS["supplies"].fill
    if flows.filter.resource is None:
        loads = _loads(study, flows.shipments, len(study.resources))
        key = scale.key("Supplies (people served)", color)
    else:
        loads = _loads(study, flows.shipments)
        resource = study.resources.set_index("id").loc[flows.filter.resource]
        label = f"{resource['name']} ({resource['unit']})" if resource["unit"] else resource["name"]
        key = scale.key(label, color, resource["per_evacuee"] or 1)
    road_rows: list[Row] = []
    if flows.scenario != AVERAGE and (road_routes := routes(study, loads, flows.scenario)):
        road_rows = along_roads(road_routes, loads["volume"].to_numpy(float), scale.widest, "", scale.full)
        loads = loads[~road_routes.on_roads]
    rows, notes = _curved(study, located(study, loads, "depot"), scale, most // 2, "supply")
    return Lines(road_rows + rows, notes, key)
