"""A storm's flows as lines between named places."""

from typing import Any

import numpy as np
import pandas as pd

from snpop_core.analysis.traffic import Routes, evacuee_routes, routes
from snpop_core.memo import kept_on_owner
from snpop_core.present.maps.layers import Row
from snpop_core.present.maps.plan import Site
from snpop_core.present.maps.roads import OVERSIZE, along_roads
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.campuses import ids_at
from snpop_core.study.places.groups import groups_of
from snpop_core.words import counted, miles, people

MOST_LINES = 400
_ENDS = ["from_lon", "from_lat", "to_lon", "to_lat"]


def located(study: Study, flows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Flows with each end's name and position: from_name, from_lon, from_lat, and the same with to_."""
    ends = [
        study.table(f"{column}s")
        .set_index("id")
        .loc[flows[column], ["name", "lon", "lat"]]
        .add_prefix(prefix)
        .set_axis(flows.index)
        for column, prefix in ((source, "from_"), ("shelter", "to_"))
    ]
    return pd.concat([flows, *ends], axis=1)


def _touching(study: Study, flows: pd.DataFrame, site: Site | None) -> pd.DataFrame:
    if site is None or site[0] == "scenarios":
        return flows
    column = site[0].removesuffix("s")
    return flows[flows[column].isin(ids_at(study, *site))] if column in flows else flows.iloc[:0]


def bundled(flows: pd.DataFrame, most: int) -> tuple[pd.DataFrame, int]:
    """At most `most` lines with the same total volume, and how many flows were merged to get there.

    The largest flows stay as they are. The rest merge where both their ends share a cell of a grid, which
    coarsens until few enough are left. A bundle's `count` is above 1, and it runs between its flows' mean ends.
    """
    flows = flows.assign(count=1).sort_values("volume", ascending=False)
    if len(flows) <= most:
        return flows, 0
    large = flows.iloc[: most // 4]
    small = flows.iloc[most // 4 :]
    cell = max(np.ptp(small[_ENDS[::2]].to_numpy()), np.ptp(small[_ENDS[1::2]].to_numpy()), 1e-3) / 200
    while True:
        cells = (small[_ENDS] - small[_ENDS].min()) // cell
        bundle = cells.groupby(_ENDS).ngroup()
        if bundle.nunique() <= most - len(large):
            break
        cell *= 1.4
    merged = (
        small.groupby(bundle).first().assign(volume=small["volume"].groupby(bundle).sum(), count=bundle.value_counts())
    )
    means = [*_ENDS, "miles"]
    merged[means] = small[means].mul(small["volume"], axis=0).groupby(bundle).sum().div(merged["volume"], axis=0)
    return pd.concat([large, merged], ignore_index=True), int(merged["count"][merged["count"] > 1].sum())


def _lines(flows: pd.DataFrame, widest: float, full: float, most: int, kind: str) -> tuple[list[Row], list[str]]:
    flows, merged = bundled(flows, most)
    rows: list[Row] = []
    for flow, count in zip(flows.iloc[::-1].itertuples(), flows["count"].iloc[::-1], strict=True):
        if count == 1:
            group = getattr(flow, "group", GENERAL)
            title = f"{flow.from_name} → {flow.to_name}"
            lines = [*flow.what.split("\n"), miles(flow.miles)]
        else:
            group = GENERAL
            title = f"{count:,} small {kind} flows"
            lines = [counted(flow.volume, "evacuee")] if kind == "evacuee" else []
        rows.append(
            {
                "from": [round(flow.from_lon, 4), round(flow.from_lat, 4)],
                "to": [round(flow.to_lon, 4), round(flow.to_lat, 4)],
                "volume": flow.volume,
                "group": group,
                "width": round(max(widest * min(flow.volume / full, OVERSIZE), 0.8), 1),
                "title": title,
                "lines": lines,
            }
        )
    notes = [f"{merged:,} small {kind} flows are bundled with their neighbours."] if merged else []
    return rows, notes


@kept_on_owner(1)
def _busiest_storm(solution: Solution) -> str:
    """The one that shelters most. Its heaviest line sets the scale of every storm's."""
    storms = solution.scenario_results().set_index("scenario")
    return str((storms["evacuees"] - storms["unsheltered"]).idxmax())


def _heaviest(volume: pd.Series, found: Routes | None) -> float:
    """The most on one flow, or on one road."""
    volumes = volume.to_numpy(float)
    if found:
        volumes = np.r_[volumes, found.traffic(volumes)["volume"]]
    return float(volumes.max(initial=0)) or 1.0


def evacuee_lines(
    solution: Solution, scenario: str, selected: Site | None, most: int = MOST_LINES
) -> tuple[list[Row], list[str]]:
    """The lines, and notes on them."""
    study = solution.study
    flows = solution.evacuee_flows(scenario).rename(columns={"evacuees": "volume"})
    busiest = _busiest_storm(solution)
    full = _heaviest(solution.evacuee_flows(busiest)["evacuees"], evacuee_routes(solution, busiest))
    shown = flows.index.isin(_touching(study, flows, selected).index)
    flows["group"] = flows["origin"].map(groups_of(study).set_axis(study.origins["id"]))
    driven: list[Row] = []
    if found := evacuee_routes(solution, scenario):
        for group in flows["group"].unique():
            in_group = (flows["group"] == group).to_numpy()
            volume = np.where(shown & in_group, flows["volume"].to_numpy(), 0)
            driven += [row | {"group": group} for row in along_roads(found, volume, 9, "evacuee", full)]
        shown &= ~found.on_roads
    flows = located(study, flows[shown], "origin")
    rows, notes = _lines(
        flows.assign(what=[counted(volume, "evacuee") for volume in flows["volume"]]), 9, full, most, "evacuee"
    )
    return driven + rows, notes


@kept_on_owner(4)
def supply_routes(solution: Solution, scenario: str, resource: str | None = None) -> pd.DataFrame:
    """One row for each depot and shelter: `what` it ships in words, and as `volume` the needs that this meets."""
    flows = solution.resource_flows(scenario)
    resources = solution.study.resources.set_index("id")
    if resource is not None:
        flows = flows[flows["resource"] == resource]
    about = resources.loc[flows["resource"]]
    by_pair: dict[tuple[str, str], list[Any]] = {}
    columns = (
        *(flows[name] for name in ("depot", "shelter", "miles", "amount")),
        *(about[name] for name in ("name", "unit", "per_evacuee")),
    )
    for depot, shelter, distance, amount, name, unit, need in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        route = by_pair.setdefault((depot, shelter), [depot, shelter, distance, 0.0, ""])
        route[3] += amount / (need or 1)
        route[4] = f"{route[4]}\n{name}: {people(amount)} {unit}".strip()
    return pd.DataFrame(list(by_pair.values()), columns=["depot", "shelter", "miles", "volume", "what"])


def supply_lines(
    solution: Solution, scenario: str, resource: str | None, selected: Site | None, most: int = MOST_LINES
) -> tuple[list[Row], list[str]]:
    busiest = _busiest_storm(solution)
    most_loads = supply_routes(solution, busiest, resource)
    full = _heaviest(most_loads["volume"], routes(solution.study, most_loads, busiest))
    loads = _touching(solution.study, supply_routes(solution, scenario, resource), selected)
    driven: list[Row] = []
    if found := routes(solution.study, loads, scenario):
        driven = along_roads(found, loads["volume"].to_numpy(float), 6, "", full)
        loads = loads[~found.on_roads]
    rows, notes = _lines(located(solution.study, loads, "depot"), 6, full, most // 2, "supply")
    return driven + rows, notes
