"""A storm's flows as lines between named places."""

import pandas as pd

from snpop_core.present.layers import Row
from snpop_core.present.words import counted, miles, people
from snpop_core.solve import Solution
from snpop_core.study import Study

Site = tuple[str, str]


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


def _touching(flows: pd.DataFrame, site: Site | None) -> pd.DataFrame:
    if site is None or site[0] == "scenarios":
        return flows
    column = site[0].removesuffix("s")
    return flows[flows[column] == site[1]] if column in flows else flows.iloc[:0]


def _lines(flows: pd.DataFrame, widest: float, full: float) -> list[Row]:
    return [
        {
            "from": [flow.from_lon, flow.from_lat],
            "to": [flow.to_lon, flow.to_lat],
            "width": round(max(widest * flow.volume / full, 0.8), 1),
            "title": f"{flow.from_name} → {flow.to_name}",
            "lines": [*flow.what.split("\n"), miles(flow.miles)],
        }
        for flow in flows.sort_values("volume").itertuples()
    ]


def evacuee_lines(solution: Solution, scenario: str, selected: Site | None) -> tuple[list[Row], list[str]]:
    """The lines, and notes on them."""
    flows = solution.evacuee_flows(scenario).rename(columns={"evacuees": "volume"})
    full, flows = flows["volume"].max(), located(solution.study, _touching(flows, selected), "origin")
    return _lines(flows.assign(what=[counted(volume, "evacuee") for volume in flows["volume"]]), 9, full), []


def supply_lines(
    solution: Solution, scenario: str, resource: str | None, selected: Site | None
) -> tuple[list[Row], list[str]]:
    """One line for each depot and shelter. Its volume is the evacuees that the shipments provide for."""
    flows, resources = solution.resource_flows(scenario), solution.study.resources.set_index("id")
    flows = flows if resource is None else flows[flows["resource"] == resource]
    about = resources.loc[flows["resource"]]
    what = [
        f"{name}: {people(amount)} {unit}".strip()
        for name, amount, unit in zip(about["name"], flows["amount"], about["unit"], strict=True)
    ]
    flows = flows.assign(volume=flows["amount"] / about["per_evacuee"].replace(0, 1).to_numpy(), what=what)
    flows = flows.groupby(["depot", "shelter"], as_index=False).agg(
        {"volume": "sum", "miles": "first", "what": "\n".join}
    )
    return _lines(located(solution.study, _touching(flows, selected), "depot"), 6, flows["volume"].max()), []
