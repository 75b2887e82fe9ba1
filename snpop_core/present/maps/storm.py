"""The map of one storm under a plan: the paper's figure 3."""

from copy import deepcopy
from dataclasses import replace
from itertools import cycle

import pandas as pd

from snpop_core.analysis.flows.selection import AVERAGE, FlowFilter, Flows, flows_of, site_labels
from snpop_core.hazard.assumptions import design_category
from snpop_core.memo import kept_on_owner
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.flowlines import evacuee_lines, supply_lines
from snpop_core.present.maps.layers import Group, MapView, Row, WidthKey, marker
from snpop_core.present.maps.plan import (
    crowding,
    depot_markers,
    origin_markers,
    role_in_words,
    shaded,
    shelter_roles,
    site_symbols,
)
from snpop_core.present.maps.roads import map_credit, road_groups
from snpop_core.present.maps.style import BLUE, GREEN, HIGHLIGHT, INK, SYMBOLS, Symbol
from snpop_core.present.maps.zones import zone_groups
from snpop_core.present.plans import numbered_sites
from snpop_core.present.storms import families
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of
from snpop_core.study.places.groups import label as group_label
from snpop_core.words import HALF_PERSON, HALF_UNIT, people, percent


def _mark_on(site: Row, mark: str, size: float) -> Row:
    """It shares the site's offset, which is set in place later."""
    return site | {"symbol": SYMBOLS[mark].key(), "size": size, "rank": None, "number": None, "height": 0}


@kept_on_owner(1)
def _same_in_every_storm(solution: Solution) -> tuple[pd.DataFrame, list[Row]]:
    """Return the shelters with their roles, and the depots' markers."""
    return shelter_roles(solution.study, solution.plan), depot_markers(solution.study)


def _depots(study: Study, depots: list[Row], scenario: str) -> tuple[list[Row], list[Row]]:
    """Their markers, and a cross for each that loses all its stock."""
    depots = deepcopy(depots)
    outages = study.outages[study.outages["scenario"] == scenario].set_index("site")["available"]
    outages = outages[outages < 1]
    crosses: list[Row] = []
    for row in depots:
        if row["id"] not in outages.index:
            continue
        row["lines"].append(f"{percent(1 - outages[row['id']])} of its stock is lost")
        if outages[row["id"]] == 0:
            crosses.append(row | {"symbol": SYMBOLS["knocked"].key(), "size": 10})
    return depots, crosses


def _shelter_use(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return each standing shelter's places and evacuees. The average storm closes none."""
    if scenario != AVERAGE:
        return solution.shelter_use(scenario).set_index("shelter")
    use = solution.shelter_use(solution.study.scenarios["id"].iloc[0]).set_index("shelter")
    arrivals = flows_of(solution, AVERAGE, FlowFilter()).evacuees.groupby("shelter")["evacuees"].sum()
    return use.assign(available=1.0, places=use["capacity"], evacuees=arrivals.reindex(use.index, fill_value=0.0))


def _shortages(solution: Solution, scenario: str) -> dict[str, list[str]]:
    """Say what each shelter lacks. A shortage belongs to one storm, so the average has none."""
    lacking: dict[str, list[str]] = {}
    if scenario == AVERAGE:
        return lacking
    resources = solution.study.resources.set_index("id")["name"]
    balance = solution.supply_balance(scenario)
    for row in balance[balance["shortage"] >= HALF_UNIT].itertuples():
        lacking.setdefault(row.shelter, []).append(f"Short of {resources[row.resource]}: {people(row.shortage)}")
    return lacking


def _used_shelters(solution: Solution, scenario: str) -> tuple[list[Group], pd.DataFrame]:
    """Each standing shelter filled as far as it is full, with marks for outages and shortages."""
    use = _shelter_use(solution, scenario)
    sites, depots = _same_in_every_storm(solution)
    sites = sites[sites["id"].isin(use.index)]
    use = use.loc[sites["id"]]
    lacking = _shortages(solution, scenario)
    rows: dict[str, list[Row]] = {role: [] for role in ("new", "existing", "temporary", "idle", "knocked", "shortage")}
    symbols = site_symbols(solution.study, sites)
    numbers = numbered_sites(solution.study, solution.plan or Plan())
    shrink = crowding(len(sites))
    sizes = layers.scaled(use["evacuees"], 10 * shrink, 26 * shrink, sites["places"].max())
    for site, state, size in zip(layers.each_row(sites), layers.each_row(use), sizes, strict=True):
        lines = [
            f"{role_in_words(site, symbols)} {site.id}",
            f"{people(state.evacuees)} of {people(state.places)} spaces taken",
        ]
        if state.available < 1:
            lines.append(f"{percent(1 - state.available)} of its spaces are lost")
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
    rows["depots"], crosses = _depots(solution.study, depots, scenario)
    rows["knocked"] += crosses
    layers.fan_out(row for role, group in rows.items() if role not in ("knocked", "shortage") for row in group)
    symbols["idle"] = replace(SYMBOLS["existing"], label="Not used", fill="#ffffff", stroke="#8794a1")
    order = ("knocked", "new", "depots", "existing", "temporary", "shortage", "idle")
    used = sites[(use["evacuees"] > 1e-6).to_numpy()]
    return [layers.markers(role, symbols[role], rows[role]) for role in order], used


def _evacuating(solution: Solution, flows: Flows) -> tuple[list[Group], list[Group], pd.DataFrame]:
    """Return the markers of the origins that evacuate, the outlines of those that have one, and their table."""
    study = solution.study
    if flows.scenario == AVERAGE:
        results = solution.origin_results()
        probability = solution.scenario_results().set_index("scenario")["probability"]
        weighted = results["evacuees"] * probability[results["scenario"]].to_numpy()
        evacuees = weighted.groupby(results["origin"]).sum()
        most = evacuees.max()
    else:
        evacuees = solution.origin_results(flows.scenario).set_index("origin")["evacuees"]
        most = study.demand["evacuees"].max()  # in any storm, so that they share one scale
    origins = study.origins.set_index("id", drop=False).loc[evacuees.index]
    named = {"rank": 1} if len(origins) <= 12 else {}
    affected = origin_markers(origins, evacuees, "evacuee", most, **named)
    unsheltered = dict(zip(flows.unsheltered["origin"], flows.unsheltered["people"], strict=True))
    stranded = []
    for row, everyone in zip(affected, evacuees, strict=True):
        left = unsheltered.get(row["id"], 0)
        if left >= HALF_PERSON:
            row["lines"].append(f"{people(left)} unsheltered")
            size = max(row["size"] * (left / everyone) ** 0.5, 5)
            stranded.append(row | {"symbol": SYMBOLS["unsheltered"].key(), "size": size, "rank": None})
    group = layers.markers("affected", replace(SYMBOLS["origins"], label="Evacuating"), affected)
    shapes = areas.origin_shapes(study)[origins["id"]]
    evacuating, *outlines = shaded(group, origins, shapes, evacuees, affected, most)
    return [layers.markers("unsheltered", SYMBOLS["unsheltered"], stranded), evacuating], outlines, origins


def _group_symbols(study: Study) -> dict[str, tuple[str, Symbol]]:
    """Return the id and symbol of each group's flows. They depend on the study alone, so no filter changes a color."""
    groups = sorted(set(groups_of(study).unique()) - {GENERAL})
    symbols = {
        name: (f"evacuees-{n}", Symbol(group_label(name), "arrow", colour))
        for n, (name, colour) in enumerate(zip(groups, cycle((GREEN, BLUE, INK))))
    }
    return {GENERAL: ("evacuees", SYMBOLS["evacuees"])} | symbols


def _highlight(solution: Solution, flows: Flows, flow: tuple[str, str]) -> list[Group]:
    """Draw one trip again in its own color, over a halo. Nothing is drawn if the filter hides that trip."""
    trips = flows.evacuees
    trip = trips[(trips["origin"] == flow[0]) & (trips["shelter"] == flow[1])]
    rows = evacuee_lines(solution, replace(flows, evacuees=trip)).rows
    if not rows:
        return []
    _, symbol = _group_symbols(solution.study)[rows[0]["group"]]
    halo = [row | {"width": row["width"] + 9, "head": 0, "cased": False} for row in rows]
    return [
        layers.flows("selected-flow", replace(symbol, label=""), rows, opacity=1),
        layers.flows("flow-halo", Symbol("Selected flow", "line", HIGHLIGHT), halo, opacity=1),
    ]


def _flow_group(id: str, symbol: Symbol, rows: list[Row], *, quiet: bool) -> Group:
    """Quiet flows are pale, and have no outline and no arrowhead."""
    if quiet:
        return layers.flows(id, symbol, [row | {"head": 0, "cased": False} for row in rows], opacity=0.25)
    return layers.flows(id, symbol, rows, opacity=1)


def _flow_groups(
    solution: Solution, flows: Flows, flow: tuple[str, str] | None
) -> tuple[list[Group], list[str], list[WidthKey]]:
    """Return the lines from the top down, the notes on them, and the keys to their widths."""
    moving = evacuee_lines(solution, flows)
    shipping = supply_lines(solution, flows)
    highlight = _highlight(solution, flows, flow) if flow else []
    trips = [
        _flow_group(id, symbol, [row for row in moving.rows if row["group"] == name], quiet=bool(highlight))
        for name, (id, symbol) in _group_symbols(solution.study).items()
    ]
    asks_for_supplies = flows.filter.resource is not None or flows.filter.site is not None
    supplies = _flow_group(
        "supplies", SYMBOLS["supplies"], shipping.rows, quiet=bool(highlight) or not asks_for_supplies
    )
    groups = [supplies, *trips] if asks_for_supplies else [*trips, supplies]
    keys = [lines.key for lines in (moving, shipping) if lines.rows]
    return [*highlight, *groups], [*moving.notes, *shipping.notes], keys


def _bounds(places: list[pd.DataFrame], landfall: pd.DataFrame) -> layers.Bounds:
    west, south, east, north = layers.bounds_of(places)
    reach = max(east - west, north - south, 0.2) / 2  # a landfall further off would leave the flows too small to read
    near = landfall["lon"].between(west - reach, east + reach) & landfall["lat"].between(south - reach, north + reach)
    return layers.bounds_of([pd.DataFrame({"lon": [west, east], "lat": [south, north]}), landfall[near]])


@kept_on_owner(4)
def scenario_map(
    solution: Solution,
    scenario: str,
    filter: FlowFilter = FlowFilter(),  # noqa: B008 (frozen)
    *,
    flow: tuple[str, str] | None = None,
) -> MapView:
    """Draw the flows of a storm, or of `AVERAGE`, that pass the filter. `flow` is an (origin, shelter) to highlight."""
    study = solution.study
    flows = flows_of(solution, scenario, filter)
    storm = study.scenarios[study.scenarios["id"] == scenario]
    landfall = storm.dropna(subset=["lat", "lon"])
    eye = [marker(row, SYMBOLS["landfall"].key(), 26, ["Landfall"]) for row in layers.each_row(landfall)]
    shelters, used = _used_shelters(solution, scenario)
    evacuating, outlines, origins = _evacuating(solution, flows)
    labels = site_labels(study)
    for group in (*shelters, *evacuating):
        for row in group.rows:
            row["title"] = labels[row["table"], row["id"]]
    lines, line_notes, width_keys = _flow_groups(solution, flows, flow)
    groups = [
        *shelters,
        layers.markers("landfall", SYMBOLS["landfall"], [row | {"offset": [0, 22]} for row in eye]),
        *evacuating,
        *lines,
        areas.storm_tracks(storm),
        *road_groups(study, scenario),
        *outlines,
        *zone_groups(study, design_category(scenario)),
    ]
    depots = study.depots[study.depots["id"].isin(flows_of(solution, scenario, FlowFilter()).shipments["depot"])]
    bends = pd.DataFrame([row["middle"] for group in lines for row in group.rows], columns=["lon", "lat"])
    bounds = _bounds([origins, used, depots, bends] if len(origins) else [study.origins, study.shelters], landfall)
    notes = ("Symbols fill as shelters do", *areas.shape_notes(study.origins), *line_notes)
    fit = "average" if scenario == AVERAGE else f"storm {families(study).at[scenario, 'storm']}"
    return MapView(groups, bounds, fit, filter.site, notes, map_credit(study), width_keys)
