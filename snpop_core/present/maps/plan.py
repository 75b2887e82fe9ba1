"""The map of a plan among all sites: the paper's figure 2."""

from dataclasses import replace
from typing import Any

import pandas as pd

from snpop_core.geo.outlines import shapes_in
from snpop_core.hazard.assumptions import design_category
from snpop_core.memo import remembered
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
from snpop_core.study.storms.location_checks import UNSAFE, cautions, site_safety
from snpop_core.study.storms.standards import standard_of
from snpop_core.words import counted, money, people

Site = tuple[str, str]
_SHELTER_GROUPS = ("new", "candidate", "existing", "temporary", "out")
_SIZES = {"candidate": 12.0, "existing": 9.0, "temporary": 12.0, "out": 9.0}


def crowding(count: int) -> float:
    """Symbols shrink where there are many."""
    return min(1.0, max(0.55, (200 / max(count, 1)) ** 0.35))


def shelter_roles(study: Study, plan: Plan | None) -> pd.DataFrame:
    """The shelters with their `role` under a plan (a key of SYMBOLS), their `places` then, and a `label`.

    `hardens` marks the candidates that are work on a standing building, and `building_cost` is 0 for those not built.
    """
    shelters = study.shelters
    built = shelters["id"].map({site.id: site.capacity for site in plan.new_shelters} if plan else {}).astype(float)
    out = (shelters["status"] == "exclude") | shelters["id"].isin(shelters["upgrades"][built.notna()])
    return shelters.assign(
        role=shelters["kind"].mask(out, "out").mask(built.notna(), "new"),
        building_cost=(shelters["fixed_cost"] + shelters["capacity_cost"] * built).fillna(0),
        places=built.fillna(shelters["capacity"]),
        label=shelters["upgrades"].map(shelters.set_index("id")["name"]).fillna(shelters["name"]),
        hardens=(shelters["upgrades"] != "") | is_school(shelters),
    )


def site_symbols(study: Study, sites: pd.DataFrame) -> dict[str, Symbol]:
    """SYMBOLS in this study's words. `sites` is from `shelter_roles`."""
    labels = {kind: kind_label(study, kind) for kind in ("existing", "temporary")}
    hardens = sites["hardens"][sites["role"] == "new"]
    if hardens.any():
        labels["new"] = "To retrofit" if hardens.all() else "To build or retrofit"
    return SYMBOLS | {role: replace(SYMBOLS[role], label=words) for role, words in labels.items()}


def role_in_words(site: Any, symbols: dict[str, Symbol]) -> str:
    """For a row of `shelter_roles` that stands under the plan."""
    if site.role == "new":
        return "To retrofit" if site.hardens else SYMBOLS["new"].label
    return symbols[site.kind].label


def _about(site: Any, symbols: dict[str, Symbol]) -> list[str]:
    if site.role == "new":
        return [
            f"{role_in_words(site, symbols)} {site.id}" + (", forced" if site.status == "build" else ""),
            f"{counted(site.places, 'space')}, for {money(site.building_cost)}",
        ]
    state = ""
    if site.role == "out":
        state = ", excluded" if site.status == "exclude" else ", replaced by a retrofit"
    if site.kind == "candidate":
        costs = f"{money(site.fixed_cost)} and {money(site.capacity_cost)} a space"
        return [f"Candidate {site.id}{state}", f"Up to {counted(site.capacity, 'space')}", costs]
    running = [f"{money(site.cost_per_evacuee)} an evacuee"] if site.cost_per_evacuee else []
    return [f"{role_in_words(site, symbols)} {site.id}{state}", counted(site.capacity, "space"), *running]


def new_site_label(site: Any, number: int, size: float) -> Row:
    """Name and number a site of the plan. Its `size`, in spaces or people, ranks its label and sets its column."""
    return {"rank": layers.PLAN_RANK + size, "label": site.label, "number": number, "height": size}


def _shelter_markers(study: Study, plan: Plan, sites: pd.DataFrame, symbols: dict[str, Symbol]) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = {role: [] for role in _SHELTER_GROUPS}
    numbers = numbered_sites(study, plan)
    is_grouped = has_groups(study)
    shrink = crowding(len(sites))
    sites = sites[~sites["id"].isin(sites["upgrades"][sites["role"] == "new"])]  # a retrofit stands for its building
    sizes = layers.scaled(sites["places"].where(sites["role"] == "new", 0), 15, 27 * crowding(8 * len(plan.ids)))
    for site, size in zip(layers.each_row(sites), sizes, strict=True):
        about = _about(site, symbols)
        if is_grouped and site.serves != GENERAL:
            about.append("Takes: " + ", ".join(label(group).lower() for group in site.serves.split("+")))
        row = marker(site, SYMBOLS[site.role].key(), _SIZES.get(site.role, size / shrink) * shrink, about, "shelters")
        if site.role == "new":
            row |= new_site_label(site, numbers[site.id], site.places)
            row["detail"] = counted(site.places, "space") + (" retrofitted" if site.hardens else "")
        rows[site.role].append(row)
    return rows


def depot_markers(study: Study) -> list[Row]:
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
    shrink = crowding(6 * len(origins)) ** 2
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
        for origin, size, value in zip(layers.each_row(origins), sizes, values, strict=True)
    ]


def shaded(id: str, label: str, rows: list[Row], shapes: Any, values: pd.Series, full: float = 0) -> list[Group]:
    """Return origins' markers and their shaded shapes. Beside shapes, the markers are dots that can still be picked."""
    outlines = areas.shaded_origins(f"{id}-areas", label, rows, shapes, values, full)
    dots = layers.markers(id, replace(SYMBOLS["origins"], label="" if outlines.rows else label), rows)
    if outlines.rows:
        for row in rows:
            row["size"] = 6 if len(rows) < 300 else 3
    return [dots, outlines]


@remembered(2)
def origin_groups(origins: pd.DataFrame, *, whole: bool = True) -> list[Group]:
    """Only a `whole` table of origins can divide the land among them."""
    rows = origin_markers(origins, origins["population"], "resident")
    shapes = areas.shapes_of(origins) if whole else shapes_in(origins, "geometry")
    return shaded("origins", "Residents", rows, shapes, origins["population"])


def _unsafe_groups(study: Study, sites: list[Row]) -> list[Group]:
    """A ring about each site that surge closes, whose own marker then says why.

    Those that stay open in the study's standard are told apart, since a plan may rightly build there.
    """
    if not study.hazard_rule.knows_surge:
        return []
    found = cautions(study)
    why = {(row.table, row.id): row.caution for row in found[found["kind"].isin(UNSAFE)].itertuples()}
    unsafe_from = site_safety(study).set_index(["table", "id"])["unsafe_from"].to_dict()
    standard = design_category(standard_of(study))
    rings: dict[str, list[Row]] = {"unsafe": [], "unsafe-above": []}
    for row in sites:
        site = row["table"], row["id"]
        if site in why:
            row["lines"].append(why[site])
            kind = "unsafe-above" if standard and unsafe_from[site] > standard else "unsafe"
            rings[kind].append(layers.mark_on(row, SYMBOLS[kind], row["size"] + 9))
    symbols = dict(SYMBOLS)
    if standard:
        symbols["unsafe"] = replace(symbols["unsafe"], label=f"Floods in a Category {standard}")
    return [layers.markers(kind, symbols[kind], rows) for kind, rows in rings.items()]


def site_groups(study: Study, plan: Plan | None) -> list[Group]:
    """Shelters and depots."""
    sites = shelter_roles(study, plan)
    symbols = site_symbols(study, sites)
    if plan is None:
        symbols["candidate"] = replace(SYMBOLS["candidate"], label="Candidate")
    rows = {"new": [], "depots": depot_markers(study)} | _shelter_markers(study, plan or Plan(), sites, symbols)
    every_row = [row for group in rows.values() for row in group]
    add_depths(study, every_row)
    layers.fan_out(every_row)
    groups = [layers.markers(role, symbols[role], group) for role, group in rows.items()]
    return [*groups, *_unsafe_groups(study, every_row)]


def study_map(study: Study, groups: list[Group], selected: Site | None = None, notes: tuple[str, ...] = ()) -> MapView:
    """These groups over the zones and the flood, fitted to the whole study."""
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
    return study_map(study, [*site_groups(study, plan), *origin_groups(study.origins)], selected)
