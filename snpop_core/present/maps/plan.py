"""Map a plan's sites among all of the study's sites, as in figure 2 of Li and Jin's paper."""

from dataclasses import replace
from typing import Any

import pandas as pd

from snpop_core.geo.outlines import shapes_in
from snpop_core.hazard.assumptions import design_category
from snpop_core.memo import cached_by_content
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.layers import Group, MapView, Row, marker
from snpop_core.present.maps.roads import map_credit, road_groups
from snpop_core.present.maps.style import SYMBOLS, Symbol
from snpop_core.present.maps.surge import add_depths
from snpop_core.present.maps.zones import zone_groups
from snpop_core.present.plans import numbered_sites
from snpop_core.present.shelter_kinds import kind_label
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.buildings import is_school
from snpop_core.study.places.groups import has_groups, label
from snpop_core.study.storms.location_checks import FLOOD_CAUTION_KINDS, cautions, site_safety
from snpop_core.study.storms.standards import standard_of
from snpop_core.words import counted, money, people

Site = tuple[str, str]  # a table's name and an id
_SHELTER_ROLES = ("new", "candidate", "existing", "temporary", "out")  # each is a group of markers on the map
# The size of each role's symbol. A role that is not listed is sized by its spaces.
_PIXELS_BY_ROLE = {"candidate": 12.0, "existing": 9.0, "temporary": 12.0, "out": 9.0}


def crowding(count: int) -> float:
    """Return the factor, from 0.55 to 1, by which symbols shrink when a map has `count` of them."""
    return min(1.0, max(0.55, (200 / max(count, 1)) ** 0.35))


def shelter_roles(study: Study, plan: Plan | None) -> pd.DataFrame:
    """Return the shelters table with columns that describe each site under a plan.

    `role` is a key of SYMBOLS: "new" if the plan chose the site, "out" if it is excluded or replaced by a retrofit, and
    otherwise its kind. `places` holds its spaces, and `building_cost` is 0 unless it is chosen. `is_retrofit` marks the
    candidates that are work on an existing building, and `label` is that building's name or else the site's own.
    """
    shelters = study.shelters
    built = shelters["id"].map({site.id: site.capacity for site in plan.new_shelters} if plan else {}).astype(float)
    is_out = (shelters["status"] == "exclude") | shelters["id"].isin(shelters["upgrades"][built.notna()])
    return shelters.assign(
        role=shelters["kind"].mask(is_out, "out").mask(built.notna(), "new"),
        building_cost=(shelters["fixed_cost"] + shelters["capacity_cost"] * built).fillna(0),
        places=built.fillna(shelters["capacity"]),
        label=shelters["upgrades"].map(shelters.set_index("id")["name"]).fillna(shelters["name"]),
        is_retrofit=(shelters["upgrades"] != "") | is_school(shelters),
    )


def site_symbols(study: Study, sites: pd.DataFrame) -> dict[str, Symbol]:
    """Return SYMBOLS with labels that suit this study and plan. `sites` comes from `shelter_roles`."""
    labels = {kind: kind_label(study, kind) for kind in ("existing", "temporary")}
    is_retrofit = sites["is_retrofit"][sites["role"] == "new"]
    if is_retrofit.any():
        labels["new"] = "To retrofit" if is_retrofit.all() else "To build or retrofit"
    return SYMBOLS | {role: replace(SYMBOLS[role], label=words) for role, words in labels.items()}


def role_in_words(site: Any, symbols: dict[str, Symbol]) -> str:
    """Name the role of a row of `shelter_roles` that is a shelter under the plan."""
    if site.role == "new":
        return "To retrofit" if site.is_retrofit else SYMBOLS["new"].label
    return symbols[site.kind].label


def _tooltip(site: Any, symbols: dict[str, Symbol]) -> list[str]:
    if site.role == "new":
        return [
            f"{role_in_words(site, symbols)} {site.id}" + (", required by you" if site.status == "build" else ""),
            f"{counted(site.places, 'space')}, {money(site.building_cost)} to build",
        ]
    state = ""
    if site.role == "out":
        state = ", excluded" if site.status == "exclude" else ", replaced by a retrofit"
    if site.kind == "candidate":
        costs = f"Costs {money(site.fixed_cost)} plus {money(site.capacity_cost)} per space"
        return [f"Candidate site {site.id}{state}", f"Up to {counted(site.capacity, 'space')}", costs]
    running_cost = [f"{money(site.cost_per_evacuee)} per evacuee"] if site.cost_per_evacuee else []
    return [f"{role_in_words(site, symbols)} {site.id}{state}", counted(site.capacity, "space"), *running_cost]


def new_site_label(site: Any, number: int, size: float) -> Row:
    """Return the fields that label and number one of the plan's sites.

    `size`, in spaces or people, sets the label's priority and the height of the site's column in the 3D view.
    """
    return {"rank": layers.PLAN_RANK + size, "label": site.label, "number": number, "height": size}


def _shelter_markers(study: Study, plan: Plan, sites: pd.DataFrame, symbols: dict[str, Symbol]) -> dict[str, list[Row]]:
    """Return the markers of the shelters and candidate sites, by role."""
    rows: dict[str, list[Row]] = {role: [] for role in _SHELTER_ROLES}
    numbers = numbered_sites(study, plan)
    is_grouped = has_groups(study)
    shrink = crowding(len(sites))
    # A retrofit's marker replaces the marker of the building that it retrofits.
    sites = sites[~sites["id"].isin(sites["upgrades"][sites["role"] == "new"])]
    sizes = layers.scaled(sites["places"].where(sites["role"] == "new", 0), 15, 27 * crowding(8 * len(plan.ids)))
    for site, size in zip(layers.each_row(sites), sizes, strict=True):
        tooltip = _tooltip(site, symbols)
        if is_grouped and site.serves != GENERAL:
            tooltip.append("Serves: " + ", ".join(label(group).lower() for group in site.serves.split("+")))
        row = marker(
            site, SYMBOLS[site.role].key(), _PIXELS_BY_ROLE.get(site.role, size / shrink) * shrink, tooltip, "shelters"
        )
        if site.role == "new":
            row |= new_site_label(site, numbers[site.id], site.places)
            row["detail"] = counted(site.places, "space") + (" retrofitted" if site.is_retrofit else "")
        rows[site.role].append(row)
    return rows


def depot_markers(study: Study) -> list[Row]:
    """Return a marker for each depot, with its stock in the tooltip."""
    resources = study.resources.set_index("id")
    held = study.stock[study.stock["site"].isin(study.depots["id"])]
    stock: dict[str, list[str]] = {}
    for site, resource, amount in held[["site", "resource", "amount"]].to_numpy():
        stock.setdefault(site, []).append(
            f"{resources.at[resource, 'name']}: {people(amount)} {resources.at[resource, 'unit']}".strip()
        )
    return [
        marker(depot, SYMBOLS["depots"].key(), 15, [f"Depot {depot.id}", *stock.get(depot.id, [])[:8]], "depots")
        for depot in study.depots.itertuples()
    ]


def origin_markers(
    origins: pd.DataFrame, values: pd.Series, noun: str, full: float | None = None, **more: Any
) -> list[Row]:
    """Return a marker for each evacuation area, sized by its value. `noun` names one unit, such as "resident"."""
    shrink = crowding(6 * len(origins)) ** 2
    sizes = layers.scaled(values, 11 * shrink, 44 * shrink, full)
    return [
        marker(
            origin,
            SYMBOLS["origins"].key(),
            size,
            [f"Evacuation area {origin.id}", *([] if pd.isna(value) else [counted(value, noun)])],
            "origins",
            **more,
        )
        for origin, size, value in zip(layers.each_row(origins), sizes, values, strict=True)
    ]


def shaded(
    id: str, label: str, rows: list[Row], shapes: Any, values: pd.Series, full: float = 0, *, with_key: bool = False
) -> list[Group]:
    """Return the areas' markers and their shaded shapes. If there are shapes, the markers shrink to clickable dots.

    With `with_key`, the legend also says what the shading, the dots and the markers' sizes mean.
    """
    shape_label = f"{label} (darker is more)" if with_key else label
    outlines = areas.shaded_origins(f"{id}-areas", shape_label, rows, shapes, values, full)
    if outlines.rows:
        marker_label = "Where an area's trips start" if with_key else ""
    else:
        marker_label = f"{label} (larger is more)" if with_key else label
    dots = layers.markers(id, replace(SYMBOLS["origins"], label=marker_label), rows)
    if outlines.rows:
        for row in rows:
            row["size"] = 6 if len(rows) < 300 else 3
    return [dots, outlines]


@cached_by_content(2)
def origin_groups(origins: pd.DataFrame, *, whole: bool = True) -> list[Group]:
    """Draw the evacuation areas, shaded by population.

    An area with no outline gets an approximate one only if `whole` is true, which means that the table holds all of
    the study's areas.
    """
    rows = origin_markers(origins, origins["population"], "resident")
    shapes = areas.shapes_of(origins) if whole else shapes_in(origins, "geometry")
    return shaded("origins", "Residents", rows, shapes, origins["population"], with_key=True)


def _unsafe_groups(study: Study, sites: list[Row]) -> list[Group]:
    """Draw a ring around each site that storm surge can close, and add the reason to the site's tooltip.

    Sites that stay open under the planning standard get a different color, because a plan may rightly build there.
    """
    if not study.hazard_rule.knows_surge:
        return []
    site_cautions = cautions(study)
    caution_by_site = {
        (row.table, row.id): row.caution
        for row in site_cautions[site_cautions["kind"].isin(FLOOD_CAUTION_KINDS)].itertuples()
    }
    unsafe_from = site_safety(study).set_index(["table", "id"])["unsafe_from"].to_dict()
    standard = design_category(standard_of(study))
    rings: dict[str, list[Row]] = {"unsafe": [], "unsafe-above": []}
    for row in sites:
        site = row["table"], row["id"]
        if site in caution_by_site:
            row["lines"].append(caution_by_site[site])
            kind = "unsafe-above" if standard and unsafe_from[site] > standard else "unsafe"
            rings[kind].append(layers.mark_on(row, SYMBOLS[kind], row["size"] + 9))
    symbols = dict(SYMBOLS)
    if standard:
        symbols["unsafe"] = replace(symbols["unsafe"], label=f"Floods in a Category {standard}")
    return [layers.markers(kind, symbols[kind], rows) for kind, rows in rings.items()]


def site_groups(study: Study, plan: Plan | None) -> list[Group]:
    """Draw the shelters, the candidate sites and the depots. With no plan, no candidate is shown as rejected."""
    sites = shelter_roles(study, plan)
    symbols = site_symbols(study, sites)
    if plan is None:
        symbols["candidate"] = replace(SYMBOLS["candidate"], label="Candidate site")
    rows = {"new": [], "depots": depot_markers(study)} | _shelter_markers(study, plan or Plan(), sites, symbols)
    every_row = [row for group in rows.values() for row in group]
    add_depths(study, every_row)
    layers.fan_out(every_row)
    groups = [layers.markers(role, symbols[role], group) for role, group in rows.items()]
    return [*groups, *_unsafe_groups(study, every_row)]


def study_map(study: Study, groups: list[Group], selected: Site | None = None, notes: tuple[str, ...] = ()) -> MapView:
    """Return a map of these groups on top of the roads, flooding and evacuation zones, fitted to the whole study."""
    bounds = layers.bounds_of([study.origins, study.shelters, study.depots])
    return MapView(
        [*groups, *road_groups(study), *zone_groups(study)],
        bounds,
        "study",
        selected,
        [*notes, *areas.shape_notes(study.origins)],
        map_credit(study),
    )


def plan_map(study: Study, plan: Plan | None, *, selected: Site | None = None) -> MapView:
    """Return the map of a plan, or of the study's sites alone if `plan` is None."""
    return study_map(study, [*site_groups(study, plan), *origin_groups(study.origins)], selected)
