"""The maps of a plan (the paper's figure 2) and of one storm under it (figure 3)."""

from dataclasses import replace
from typing import Any

import pandas as pd

from snpop_core.present import areas, layers
from snpop_core.present.flowlines import evacuee_lines, supply_lines
from snpop_core.present.layers import Group, MapView, Row, marker
from snpop_core.present.style import SYMBOLS
from snpop_core.present.words import counted, money, people, percent
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study

Site = tuple[str, str]
_SHELTER_GROUPS = ("new", "candidate", "existing", "temporary", "out")
_SIZES = {"candidate": 12.0, "existing": 9.0, "temporary": 12.0, "out": 9.0}


def _crowding(count: int) -> float:
    """Symbols shrink where there are many."""
    return min(1.0, max(0.55, (200 / max(count, 1)) ** 0.35))


def shelter_roles(study: Study, plan: Plan | None) -> pd.DataFrame:
    """The shelters with their `role` under a plan (a key of SYMBOLS), and the `places` that each then has."""
    shelters = study.shelters
    built = shelters["id"].map({site.id: site.capacity for site in plan.new_shelters} if plan else {}).astype(float)
    out = (shelters["status"] == "exclude") | shelters["id"].isin(shelters["upgrades"][built.notna()])
    return shelters.assign(
        role=shelters["kind"].mask(out, "out").mask(built.notna(), "new"), places=built.fillna(shelters["capacity"])
    )


def _about(site: Any) -> list[str]:
    if site.role == "new":
        cost = site.fixed_cost + site.capacity_cost * site.places
        return [
            f"New shelter {site.id}" + (", forced" if site.status == "build" else ""),
            f"{counted(site.places, 'place')}, {money(cost)} to build",
        ]
    state = "" if site.role != "out" else ", excluded" if site.status == "exclude" else ", replaced by an upgrade"
    if site.kind == "candidate":
        costs = f"{money(site.fixed_cost)} and {money(site.capacity_cost)} a place"
        return [f"Candidate {site.id}{state}", f"Up to {counted(site.capacity, 'place')}", costs]
    running = [f"{money(site.cost_per_evacuee)} an evacuee"] if site.cost_per_evacuee else []
    return [f"{SYMBOLS[site.kind].label} {site.id}{state}", counted(site.capacity, "place"), *running]


def _shelter_markers(sites: pd.DataFrame) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = {role: [] for role in _SHELTER_GROUPS}
    chosen, shrink = sites["role"] == "new", _crowding(len(sites))
    sizes = layers.scaled(sites["places"] * chosen, 15, 27 * _crowding(8 * int(chosen.sum())))
    for site, size in zip(sites.itertuples(index=False), sizes, strict=True):
        row = marker(
            site, SYMBOLS[site.role].key(), _SIZES.get(site.role, size / shrink) * shrink, _about(site), "shelters"
        )
        if site.role == "new":
            row |= {"rank": 1e6 + site.places, "detail": counted(site.places, "place"), "height": site.places}
        rows[site.role].append(row)
    return rows


def _depot_markers(study: Study) -> list[Row]:
    resources, held = study.resources.set_index("id"), study.stock[study.stock["site"].isin(study.depots["id"])]
    stock: dict[str, list[str]] = {}
    for site, resource, amount in held[["site", "resource", "amount"]].to_numpy():
        stock.setdefault(site, []).append(
            f"{resources.at[resource, 'name']}: {people(amount)} {resources.at[resource, 'unit']}".strip()
        )
    return [
        marker(depot, SYMBOLS["depots"].key(), 15, [f"Depot {depot.id}", *stock.get(depot.id, [])[:8]], "depots")
        for depot in study.depots.itertuples()
    ]


def _origin_markers(
    origins: pd.DataFrame, values: pd.Series, noun: str, full: float | None = None, **more: Any
) -> list[Row]:
    shrink = _crowding(6 * len(origins)) ** 2
    sizes = layers.scaled(values, 11 * shrink, 44 * shrink, full)
    return [
        marker(
            origin,
            SYMBOLS["origins"].key(),
            size,
            [f"Origin {origin.id}", *([] if pd.isna(value) else [counted(value, noun)])],
            "origins",
            **more,
        )
        for origin, size, value in zip(origins.itertuples(), sizes, values, strict=True)
    ]


def _shaded(group: Group, origins: pd.DataFrame, values: pd.Series, rows: list[Row]) -> list[Group]:
    """Origins with outlines are shaded, and their markers shrink to dots that can still be picked."""
    outlines = areas.areas(f"{group.id}-areas", group.label, origins, values, [row["lines"] for row in rows])
    if not outlines.rows:
        return [group]
    for row in rows:
        row["size"] = 6 if len(rows) < 300 else 3
    return [replace(group, label="Origin's centre"), outlines]


def origin_groups(origins: pd.DataFrame) -> list[Group]:
    rows = _origin_markers(origins, origins["population"], "resident")
    group = layers.markers("origins", replace(SYMBOLS["origins"], label="Origin, by population"), rows)
    return _shaded(group, origins, origins["population"], rows)


def site_groups(study: Study, plan: Plan | None) -> list[Group]:
    """Shelters and depots."""
    rows = {"new": [], "depots": _depot_markers(study)} | _shelter_markers(shelter_roles(study, plan))
    layers.fan_out(row for group in rows.values() for row in group)
    symbols = SYMBOLS | {"new": replace(SYMBOLS["new"], label="New shelter, by size")}
    if plan is None:
        symbols["candidate"] = replace(SYMBOLS["candidate"], label="Candidate")
    return [layers.markers(role, symbols[role], group) for role, group in rows.items()]


def study_map(study: Study, groups: list[Group], selected: Site | None = None, notes: tuple[str, ...] = ()) -> MapView:
    """These groups, fitted to the whole study."""
    return MapView(groups, layers.bounds_of([study.origins, study.shelters, study.depots]), "study", selected, notes)


def plan_map(study: Study, plan: Plan | None, *, selected: Site | None = None) -> MapView:
    return study_map(study, [*site_groups(study, plan), *origin_groups(study.origins)], selected)


def _used_shelters(solution: Solution, scenario: str) -> tuple[list[Group], pd.DataFrame]:
    """Each standing shelter filled as far as it is full, with marks for outages and shortages."""
    use = solution.shelter_use(scenario).set_index("shelter")
    sites = shelter_roles(solution.study, solution.plan)
    sites = sites[sites["id"].isin(use.index)]
    use, resources = use.loc[sites["id"]], solution.study.resources.set_index("id")["name"]
    lacking: dict[str, list[str]] = {}
    for row in solution.supply_balance(scenario).query("shortage >= 0.5").itertuples():
        lacking.setdefault(row.shelter, []).append(f"Short of {resources[row.resource]}: {people(row.shortage)}")
    rows: dict[str, list[Row]] = {role: [] for role in ("new", "existing", "temporary", "idle", "knocked", "shortage")}
    shrink = _crowding(len(sites))
    sizes = layers.scaled(use["evacuees"], 10 * shrink, 26 * shrink, use["places"].where(use["evacuees"] > 0).max())
    for site, state, size in zip(sites.itertuples(), use.itertuples(), sizes, strict=True):
        lines = [
            f"{SYMBOLS[site.role].label} {site.id}",
            f"{people(state.evacuees)} of {people(state.places)} places taken",
        ]
        lines += [f"{percent(1 - state.available)} knocked out"] * (state.available < 1) + lacking.get(site.id, [])[:6]
        if state.evacuees > 1e-6 or site.role == "new":
            symbol = SYMBOLS[site.role].key(state.evacuees / (state.places or 1))
            label = {"rank": 1e6 + state.evacuees, "height": state.evacuees} if site.role == "new" else {}
            rows[site.role].append(
                row := marker(site, symbol, max(size, 18 * shrink * bool(label)), lines, "shelters", **label)
            )
        else:
            rows["idle"].append(
                row := marker(site, replace(SYMBOLS[site.role], fill="#8794a1").key(0), 7 * shrink, lines, "shelters")
            )
        for mark, applies, scale in (("knocked", state.available < 1, 0), ("shortage", site.id in lacking, 1.25)):
            if applies:  # it shares the shelter's offset, which is set in place
                rows[mark].append(
                    row
                    | {
                        "symbol": SYMBOLS[mark].key(),
                        "size": scale * row["size"] + (5 if scale else 10),
                        "rank": None,
                        "height": 0,
                    }
                )
    rows["depots"] = _depot_markers(solution.study)
    outages = solution.study.outages.query("scenario == @scenario and available < 1").set_index("site")["available"]
    for row in (row for row in rows["depots"] if row["id"] in outages.index):
        row["lines"].append(f"{percent(1 - outages[row['id']])} knocked out")
        rows["knocked"].append(row | {"symbol": SYMBOLS["knocked"].key(), "size": 10})
    layers.fan_out(row for role, group in rows.items() if role not in ("knocked", "shortage") for row in group)
    symbols = SYMBOLS | {
        "idle": replace(SYMBOLS["existing"], label="Shelter not used", fill="#ffffff", stroke="#8794a1")
    }
    order = ("knocked", "new", "depots", "existing", "temporary", "shortage", "idle")
    return [layers.markers(role, symbols[role], rows[role]) for role in order], sites[
        (use["evacuees"] > 1e-6).to_numpy()
    ]


def scenario_map(
    solution: Solution, scenario: str, *, resource: str | None = None, selected: Site | None = None
) -> MapView:
    """With a site `selected`, its flows alone are drawn."""
    study, results = solution.study, solution.origin_results(scenario)
    origins = study.origins.set_index("id", drop=False).loc[results["origin"]]
    storm = study.scenarios.query("id == @scenario").dropna(subset=["lat", "lon"])
    affected = _origin_markers(origins, results["evacuees"], "evacuee", **({"rank": 1} if len(origins) <= 12 else {}))
    stranded = []
    for row, left, everyone in zip(affected, results["unsheltered"], results["evacuees"], strict=True):
        if left >= 0.5:
            row["lines"].append(f"{people(left)} unsheltered")
            size = max(row["size"] * (left / everyone) ** 0.5, 5)
            stranded.append(row | {"symbol": SYMBOLS["unsheltered"].key(), "size": size, "rank": None})
    shelters, used = _used_shelters(solution, scenario)
    moving, moving_note = evacuee_lines(solution, scenario, selected)
    shipping, shipping_note = supply_lines(solution, scenario, resource, selected)
    eye = [marker(row, SYMBOLS["landfall"].key(), 26, ["Landfall"]) | {"offset": [0, 22]} for row in storm.itertuples()]
    group = layers.markers("affected", replace(SYMBOLS["origins"], label="Area evacuating"), affected)
    evacuating, *outlines = _shaded(group, origins, results["evacuees"], affected)
    groups = [
        *shelters,
        layers.markers("landfall", SYMBOLS["landfall"], eye),
        layers.markers("unsheltered", SYMBOLS["unsheltered"], stranded),
        evacuating,
        layers.flows("evacuees", SYMBOLS["evacuees"], moving, opacity=0.7),
        layers.flows(
            "supplies", SYMBOLS["supplies"], shipping, opacity=0.3 if resource is None and selected is None else 0.6
        ),
    ]
    groups += [areas.storm_tracks(study.scenarios.query("id == @scenario")), *outlines]
    depots = study.depots[study.depots["id"].isin(solution.resource_flows(scenario)["depot"])]
    bounds = layers.bounds_of([origins, used, depots, storm] if len(origins) else [study.origins, study.shelters])
    notes = ("A shelter's symbol fills as it does. Line width follows volume.", *moving_note, *shipping_note)
    return MapView(groups, bounds, f"storm {scenario}", selected, notes)
