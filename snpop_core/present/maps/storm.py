"""Map one storm's evacuee and supply flows under a plan, as in figure 3 of Li and Jin's paper."""

from copy import deepcopy
from dataclasses import replace
from itertools import cycle

import pandas as pd

from snpop_core.analysis.flows.selection import AVERAGE, FlowFilter, Flows, flows_of, site_labels
from snpop_core.hazard.assumptions import design_category
from snpop_core.memo import cached_on_owner
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.flowlines import evacuee_lines, supply_lines
from snpop_core.present.maps.landfalls import storm_eyes
from snpop_core.present.maps.layers import Group, MapView, Row, WidthKey, marker
from snpop_core.present.maps.plan import (
    crowding,
    depot_markers,
    new_site_label,
    origin_markers,
    role_in_words,
    shaded,
    shelter_roles,
    site_symbols,
)
from snpop_core.present.maps.roads import map_credit, road_groups
from snpop_core.present.maps.style import BLUE, GREEN, HIGHLIGHT, INK, QUIET, SYMBOLS, WHITE, Symbol
from snpop_core.present.maps.zones import zone_groups
from snpop_core.present.plans import numbered_sites
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of
from snpop_core.study.places.groups import label as group_label
from snpop_core.study.storms.turnouts import storm_families
from snpop_core.words import HALF_PERSON, HALF_UNIT, SOLVER_ROUNDING, people, percent

# The ids of the groups of markers on a storm's map.
_SITE_GROUPS = ("closed-by-storm", "new", "depots", "existing", "temporary", "shortage", "idle")
_CROSS_PIXELS = 10.0  # the size of the cross on a shelter that the storm closes
_Markers = dict[str, list[Row]]  # by the id of their group


@cached_on_owner(1)
def _sites_and_depots(solution: Solution) -> tuple[pd.DataFrame, list[Row]]:
    """Return the shelters with their roles, and the depots' markers, which are the same in every storm."""
    return shelter_roles(solution.study, solution.plan), depot_markers(solution.study)


def _shelter_use(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return the spaces and evacuees of each shelter under the plan. No shelter is closed in the average storm."""
    if scenario != AVERAGE:
        return solution.shelter_use(scenario).set_index("shelter")
    use = solution.shelter_use(solution.study.scenarios["id"].iloc[0]).set_index("shelter")
    arrivals = flows_of(solution, AVERAGE, FlowFilter()).evacuees.groupby("shelter")["evacuees"].sum()
    return use.assign(available=1.0, places=use["capacity"], evacuees=arrivals.reindex(use.index, fill_value=0.0))


def _shortages(solution: Solution, scenario: str) -> dict[str, list[str]]:
    """Return tooltip lines on the supplies that each shelter lacks, by its id. The average storm has no shortages."""
    shortages: dict[str, list[str]] = {}
    if scenario != AVERAGE:
        resources = solution.study.resources.set_index("id")["name"]
        balance = solution.supply_balance(scenario)
        for row in balance[balance["shortage"] >= HALF_UNIT].itertuples():
            shortages.setdefault(row.shelter, []).append(
                f"Shortage of {resources[row.resource]}: {people(row.shortage)}"
            )
    return shortages


def _shelter_markers(solution: Solution, scenario: str, sites: pd.DataFrame, symbols: dict[str, Symbol]) -> _Markers:
    """Return the shelters' markers, each filled in to show how full it is, with marks for closures and shortages."""
    rows: _Markers = {role: [] for role in _SITE_GROUPS}
    shortages = _shortages(solution, scenario)
    numbers = numbered_sites(solution.study, solution.plan or Plan())
    shrink = crowding(len(sites))
    sizes = layers.scaled(sites["evacuees"], 10 * shrink, 26 * shrink, sites["places"].max())
    for site, size in zip(layers.each_row(sites), sizes, strict=True):
        lines = [
            f"{role_in_words(site, symbols)} {site.id}",
            f"{people(site.evacuees)} of {people(site.open_places)} spaces used",
        ]
        if site.available < 1:
            lines.append(f"{percent(1 - site.available)} of its spaces are closed by the storm")
        lines += shortages.get(site.id, [])[:6]
        row = marker(site, SYMBOLS[site.role].key(site.evacuees / (site.open_places or 1)), size, lines, "shelters")
        role = site.role
        if role == "new":
            row |= new_site_label(site, numbers[site.id], site.evacuees) | {"size": max(size, 18 * shrink)}
        elif site.evacuees <= SOLVER_ROUNDING:
            row |= {"symbol": replace(SYMBOLS[role], fill=QUIET).key(0), "size": 7 * shrink}
            role = "idle"
        rows[role].append(row)
        if site.available == 0:
            rows["closed-by-storm"].append(layers.mark_on(row, SYMBOLS["closed-by-storm"], _CROSS_PIXELS))
        if site.id in shortages:
            rows["shortage"].append(layers.mark_on(row, SYMBOLS["shortage"], 1.25 * row["size"] + 5))
    return rows


def _site_groups(solution: Solution, scenario: str) -> tuple[list[Group], pd.DataFrame]:
    """Return the markers of the shelters and depots, and the table of the shelters that have evacuees."""
    sites, depots = _sites_and_depots(solution)
    use = _shelter_use(solution, scenario).rename(columns={"places": "open_places"})
    sites = sites[sites["id"].isin(use.index)]
    sites = sites.assign(**use.loc[sites["id"], ["evacuees", "open_places", "available"]].set_axis(sites.index))
    symbols = site_symbols(solution.study, sites) | {"idle": Symbol("Shelter not used", "square", WHITE, QUIET)}
    rows = _shelter_markers(solution, scenario, sites, symbols)
    rows["depots"] = deepcopy(depots)
    outages = solution.study.outages
    outages = outages[(outages["scenario"] == scenario) & (outages["available"] < 1)].set_index("site")["available"]
    for depot in rows["depots"]:
        if depot["id"] in outages.index:
            depot["lines"].append(f"{percent(1 - outages[depot['id']])} of its stock is lost")
        if outages.get(depot["id"]) == 0:
            rows["closed-by-storm"].append(layers.mark_on(depot, SYMBOLS["closed-by-storm"], _CROSS_PIXELS))
    layers.fan_out(row for role in ("new", "existing", "temporary", "idle", "depots") for row in rows[role])
    groups = [layers.markers(role, symbols[role], rows[role]) for role in _SITE_GROUPS]
    return groups, sites[sites["evacuees"] > SOLVER_ROUNDING]


def _evacuating_areas(solution: Solution, flows: Flows) -> tuple[list[Group], Group, pd.DataFrame]:
    """Return the markers of the areas that evacuate, the outlines of those areas, and their rows of `origins`."""
    study = solution.study
    if flows.scenario == AVERAGE:
        results = solution.origin_results()
        probability = solution.scenario_results().set_index("scenario")["probability"]
        weighted = results["evacuees"] * probability[results["scenario"]].to_numpy()
        evacuees = weighted.groupby(results["origin"]).sum()
        most = evacuees.max()
    else:
        evacuees = solution.origin_results(flows.scenario).set_index("origin")["evacuees"]
        most = study.demand["evacuees"].max()  # the most in any storm, so that all storms share one scale
    origins = study.origins.set_index("id", drop=False).loc[evacuees.index]
    label = {"rank": 1} if len(origins) <= 12 else {}
    affected = origin_markers(origins, evacuees, "evacuee", most, **label)
    unsheltered = dict(zip(flows.unsheltered["origin"], flows.unsheltered["people"], strict=True))
    unsheltered_marks = []
    for row, everyone in zip(affected, evacuees, strict=True):
        count = unsheltered.get(row["id"], 0)
        if count >= HALF_PERSON:
            row["lines"].append(f"{people(count)} unsheltered")
            size = max(row["size"] * (count / everyone) ** 0.5, 5)
            unsheltered_marks.append(layers.mark_on(row, SYMBOLS["unsheltered"], size))
    shapes = areas.origin_shapes(study)[origins["id"]]
    evacuating, outlines = shaded("affected", "Evacuating area", affected, shapes, evacuees, most)
    return [layers.markers("unsheltered", SYMBOLS["unsheltered"], unsheltered_marks), evacuating], outlines, origins


def _group_symbols(study: Study) -> dict[str, tuple[str, Symbol]]:
    """Return the id and symbol of each group's flows. They depend on the study alone, so no filter changes a color."""
    groups = sorted(set(groups_of(study).unique()) - {GENERAL})
    symbols = {
        name: (f"evacuees-{n}", Symbol(group_label(name), "arrow", color))
        for n, (name, color) in enumerate(zip(groups, cycle((GREEN, BLUE, INK))))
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


def _flow_group(id: str, symbol: Symbol, rows: list[Row], *, faded: bool) -> Group:
    """Draw one group of flows. Faded flows are pale, and have no outline and no arrowhead."""
    if faded:
        return layers.flows(id, symbol, [row | {"head": 0, "cased": False} for row in rows], opacity=0.25)
    return layers.flows(id, symbol, rows, opacity=1)


def _flow_groups(
    solution: Solution, flows: Flows, flow: tuple[str, str] | None
) -> tuple[list[Group], list[str], list[WidthKey]]:
    """Return the groups of flows from the top layer down, the legend's notes on them, and the keys to their widths."""
    evacuee_flows = evacuee_lines(solution, flows)
    supply_flows = supply_lines(solution, flows)
    highlight = _highlight(solution, flows, flow) if flow else []
    trips = [
        _flow_group(id, symbol, [row for row in evacuee_flows.rows if row["group"] == name], faded=bool(highlight))
        for name, (id, symbol) in _group_symbols(solution.study).items()
    ]
    asks_for_supplies = flows.filter.resource is not None or flows.filter.site is not None
    supplies = _flow_group(
        "supplies", SYMBOLS["supplies"], supply_flows.rows, faded=bool(highlight) or not asks_for_supplies
    )
    groups = [supplies, *trips] if asks_for_supplies else [*trips, supplies]
    keys = [lines.key for lines in (evacuee_flows, supply_flows) if lines.rows]
    return [*highlight, *groups], [*evacuee_flows.notes, *supply_flows.notes], keys


def _bounds(tables: list[pd.DataFrame], storm: pd.DataFrame) -> layers.Bounds:
    """Return bounds around these tables' points and the landfall, unless the landfall is too far away to fit well."""
    bounds = layers.bounds_of(tables)
    west, south, east, north = layers.widened(bounds, max(layers.longer_side(bounds), 0.2) / 2)
    is_near = storm["lon"].between(west, east) & storm["lat"].between(south, north)
    return layers.bounds_of([*tables, storm[is_near]])


@cached_on_owner(4)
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
    shelters, used = _site_groups(solution, scenario)
    evacuating, outlines, origins = _evacuating_areas(solution, flows)
    labels = site_labels(study)
    for group in (*shelters, *evacuating):
        for row in group.rows:
            row["title"] = labels[row["table"], row["id"]]
    lines, line_notes, width_keys = _flow_groups(solution, flows, flow)
    groups = [
        *shelters,
        storm_eyes(storm, offset=[0, 22]),
        *evacuating,
        *lines,
        areas.storm_tracks(storm),
        *road_groups(study, scenario),
        outlines,
        *zone_groups(study, design_category(scenario)),
    ]
    depots = study.depots[study.depots["id"].isin(flows_of(solution, scenario, FlowFilter()).shipments["depot"])]
    bends = pd.DataFrame([row["middle"] for group in lines for row in group.rows], columns=["lon", "lat"])
    bounds = _bounds([origins, used, depots, bends] if len(origins) else [study.origins, study.shelters], storm)
    fill_note = "A shelter's symbol fills with color as its spaces are used."
    notes = (fill_note, *areas.shape_notes(study.origins), *line_notes)
    fit = "average" if scenario == AVERAGE else f"storm {storm_families(study).at[scenario, 'storm']}"
    return MapView(groups, bounds, fit, filter.site, notes, map_credit(study), width_keys)
