"""The map of one storm under a plan: the paper's figure 3."""

from dataclasses import replace
from itertools import cycle

import pandas as pd

from snpop_core.hazard.assumptions import design_category
from snpop_core.memo import kept_on_owner
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.flowlines import evacuee_lines, supply_lines
from snpop_core.present.maps.layers import Group, MapView, Row, marker
from snpop_core.present.maps.plan import (
    Site,
    crowding,
    depot_markers,
    origin_markers,
    role_in_words,
    shaded,
    shelter_roles,
    site_symbols,
)
from snpop_core.present.maps.roads import map_credit, road_groups
from snpop_core.present.maps.style import BLUE, GREEN, INK, SYMBOLS, Symbol
from snpop_core.present.maps.zones import zone_groups
from snpop_core.present.plans import numbered_sites
from snpop_core.present.storms import families
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import label as group_label
from snpop_core.words import people, percent


def _mark_on(site: Row, mark: str, size: float) -> Row:
    """It shares the site's offset, which is set in place later."""
    return site | {"symbol": SYMBOLS[mark].key(), "size": size, "rank": None, "number": None, "height": 0}


def _depots(study: Study, scenario: str) -> tuple[list[Row], list[Row]]:
    """Their markers, and a cross for each that loses all its stock."""
    depots = depot_markers(study)
    outages = study.outages.query("scenario == @scenario and available < 1").set_index("site")["available"]
    crosses: list[Row] = []
    for row in depots:
        if row["id"] not in outages.index:
            continue
        row["lines"].append(f"{percent(1 - outages[row['id']])} of its stock is lost")
        if outages[row["id"]] == 0:
            crosses.append(row | {"symbol": SYMBOLS["knocked"].key(), "size": 10})
    return depots, crosses


def _used_shelters(solution: Solution, scenario: str) -> tuple[list[Group], pd.DataFrame]:
    """Each standing shelter filled as far as it is full, with marks for outages and shortages."""
    use = solution.shelter_use(scenario).set_index("shelter")
    sites = shelter_roles(solution.study, solution.plan)
    sites = sites[sites["id"].isin(use.index)]
    use = use.loc[sites["id"]]
    resources = solution.study.resources.set_index("id")["name"]
    lacking: dict[str, list[str]] = {}
    for row in solution.supply_balance(scenario).query("shortage >= 0.5").itertuples():
        lacking.setdefault(row.shelter, []).append(f"Short of {resources[row.resource]}: {people(row.shortage)}")
    rows: dict[str, list[Row]] = {role: [] for role in ("new", "existing", "temporary", "idle", "knocked", "shortage")}
    symbols = site_symbols(solution.study, sites)
    numbers = numbered_sites(solution.study, solution.plan or Plan())
    shrink = crowding(len(sites))
    sizes = layers.scaled(use["evacuees"], 10 * shrink, 26 * shrink, sites["places"].max())
    for site, state, size in zip(layers.each_row(sites), layers.each_row(use), sizes, strict=True):
        lines = [
            f"{role_in_words(site, symbols)} {site.id}",
            f"{people(state.evacuees)} of {people(state.places)} places taken",
        ]
        if state.available < 1:
            lines.append(f"{percent(1 - state.available)} of its places are lost")
        lines += lacking.get(site.id, [])[:6]
        if state.evacuees > 1e-6 or site.role == "new":
            symbol = SYMBOLS[site.role].key(state.evacuees / (state.places or 1))
            label = {}
            if site.role == "new":
                label = {"rank": 1e6 + state.evacuees, "label": site.label, "height": state.evacuees}
                label["number"] = numbers[site.id]
                size = max(size, 18 * shrink)
            row = marker(site, symbol, size, lines, "shelters", **label)
            rows[site.role].append(row)
        else:
            row = marker(site, replace(SYMBOLS[site.role], fill="#8794a1").key(0), 7 * shrink, lines, "shelters")
            rows["idle"].append(row)
        if state.available == 0:
            rows["knocked"].append(_mark_on(row, "knocked", 10.0))
        if site.id in lacking:
            rows["shortage"].append(_mark_on(row, "shortage", 1.25 * row["size"] + 5))
    rows["depots"], crosses = _depots(solution.study, scenario)
    rows["knocked"] += crosses
    layers.fan_out(row for role, group in rows.items() if role not in ("knocked", "shortage") for row in group)
    symbols["idle"] = replace(SYMBOLS["existing"], label="Not used", fill="#ffffff", stroke="#8794a1")
    order = ("knocked", "new", "depots", "existing", "temporary", "shortage", "idle")
    used = sites[(use["evacuees"] > 1e-6).to_numpy()]
    return [layers.markers(role, symbols[role], rows[role]) for role in order], used


def _flows_by_group(lines: list[Row]) -> list[Group]:
    """Each group has its own colour, and its own switch in the legend."""
    groups = sorted({line["group"] for line in lines} - {GENERAL})
    looks = {
        f"evacuees-{n}": (name, Symbol(group_label(name), "arrow", colour))
        for n, (name, colour) in enumerate(zip(groups, cycle((GREEN, BLUE, INK))))
    }
    return [
        layers.flows(id, symbol, [line for line in lines if line["group"] == name], opacity=0.7)
        for id, (name, symbol) in (looks | {"evacuees": (GENERAL, SYMBOLS["evacuees"])}).items()
    ]


@kept_on_owner(4)
def scenario_map(
    solution: Solution, scenario: str, *, resource: str | None = None, selected: Site | None = None
) -> MapView:
    """With a site `selected`, its flows alone are drawn."""
    study = solution.study
    results = solution.origin_results(scenario)
    origins = study.origins.set_index("id", drop=False).loc[results["origin"]]
    storm = study.scenarios.query("id == @scenario").dropna(subset=["lat", "lon"])
    most = study.demand["evacuees"].max()  # in any storm, so that they share one scale
    named = {"rank": 1} if len(origins) <= 12 else {}
    shapes = areas.origin_shapes(study)[origins["id"]]
    affected = origin_markers(origins, results["evacuees"], "evacuee", most, **named)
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
    group = layers.markers("affected", replace(SYMBOLS["origins"], label="Evacuating"), affected)
    evacuating, *outlines = shaded(group, origins, shapes, results["evacuees"], affected, most)
    groups = [
        *shelters,
        layers.markers("landfall", SYMBOLS["landfall"], eye),
        layers.markers("unsheltered", SYMBOLS["unsheltered"], stranded),
        evacuating,
        *_flows_by_group(moving),
        layers.flows(
            "supplies", SYMBOLS["supplies"], shipping, opacity=0.3 if resource is None and selected is None else 0.6
        ),
    ]
    groups += [
        areas.storm_tracks(study.scenarios.query("id == @scenario")),
        *road_groups(study, scenario),
        *outlines,
        *zone_groups(study, design_category(scenario)),
    ]
    depots = study.depots[study.depots["id"].isin(solution.resource_flows(scenario)["depot"])]
    bounds = layers.bounds_of([origins, used, depots] if len(origins) else [study.origins, study.shelters])
    west, south, east, north = bounds
    reach = max(east - west, north - south, 0.2) / 2  # a landfall further off would leave the flows too small to read
    near = storm["lon"].between(west - reach, east + reach) & storm["lat"].between(south - reach, north + reach)
    bounds = layers.bounds_of([pd.DataFrame({"lon": [west, east], "lat": [south, north]}), storm[near]])
    notes = ("Symbols fill as shelters do", *areas.shape_notes(study.origins), *moving_note, *shipping_note)
    return MapView(groups, bounds, f"storm {families(study).at[scenario, 'storm']}", selected, notes, map_credit(study))
