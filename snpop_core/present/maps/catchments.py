"""Map one storm's operations: the evacuation order, the open and closed shelters, and who is unsheltered."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import shapely

from snpop_core.analysis import Operation
from snpop_core.analysis.operations.closures import CLOSURE_LABELS, NOT_NEEDED
from snpop_core.analysis.operations.evacuation_order import area_ids, zone_names
from snpop_core.analysis.operations.opening import ranks_by_exposure
from snpop_core.geo import regions, shore
from snpop_core.memo import cached_on_owner
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.curves import curves
from snpop_core.present.maps.layers import Group, MapView, Row, marker
from snpop_core.present.maps.plan import Site
from snpop_core.present.maps.roads import map_credit, road_groups
from snpop_core.present.maps.style import BLUE, INK, ORANGE, QUIET, SYMBOLS, WHITE, Symbol, rgba
from snpop_core.present.maps.zones import zone_groups
from snpop_core.present.operations import open_sites
from snpop_core.study import Study
from snpop_core.study.places.campuses import campuses
from snpop_core.words import counted, people

_OPEN_SYMBOL = Symbol("Open shelter", "house", BLUE)
_UNNEEDED_SYMBOL = Symbol("Shelter not needed", "house", WHITE, QUIET)
_CLOSED_SYMBOL = Symbol("Closed shelter", "cross", QUIET)
_UNSHELTERED_SYMBOL = Symbol("Unsheltered people", "triangle", SYMBOLS["unsheltered"].stroke)  # the only red triangle
_ORDERED_SYMBOL = Symbol("Under the evacuation order", "square", f"{ORANGE}80", ORANGE)
_AREA_SYMBOL = Symbol("", "square", WHITE, QUIET)
_TRIP_SYMBOL = Symbol("Assigned evacuees", "arrow", INK)
_SURGE_FIRST_NOTE = (
    "The areas most exposed to surge get spaces first here, so the unsheltered may be farther inland than on the "
    "Deficit map."
)
_MAX_LARGE_SYMBOLS = 12  # With more open shelters than this, their symbols are smaller.
_MIN_MARGIN_DEGREES = 0.3  # the smallest margin around the map in which neighboring counties are drawn
_OFFSHORE_DEGREES = 0.05  # degrees: how far a county's shore and islands may lie beyond its coarse outline


def area_of_origins(study: Study) -> pd.Series:
    """Return the id of each origin's area, by origin id."""
    return area_ids(study).set_axis(study.origins["id"])


def open_campuses(operation: Operation) -> pd.DataFrame:
    """Return `open_sites` with each campus's own `id`, and the closure that opening it `overrides`, if any."""
    sites = open_sites(operation)
    overrides = operation.open_shelters.groupby("number")["overrides"].max()
    return sites.assign(id=sites["id"].map(campuses(operation.study)), overrides=sites["number"].map(overrides))


def closed_campuses(operation: Operation) -> pd.DataFrame:
    """Return the closed shelters with each campus's own `id`."""
    closed = operation.closed_shelters
    return closed.assign(id=closed["shelter"].map(campuses(operation.study)))


def _trips(operation: Operation) -> pd.DataFrame:
    """Return the evacuees from each area to each open campus, largest first."""
    trips = operation.assignments
    area = trips["origin"].map(area_of_origins(operation.study)).rename("area")
    campus = trips["shelter"].map(campuses(operation.study)).rename("campus")
    return trips["evacuees"].groupby([area, campus]).sum().sort_values(ascending=False).reset_index()


def _shelters(operation: Operation) -> list[Group]:
    """Draw the shelters that are open, those that are not needed, and those that are closed."""
    sites = open_campuses(operation)
    size = 18 if len(sites) <= _MAX_LARGE_SYMBOLS else 13
    opened = []
    for site in sites.itertuples():
        lines = [f"{people(site.evacuees)} of {people(site.places)} spaces used", f"{site.staff} staff"]
        opened.append(
            marker(
                site,
                _OPEN_SYMBOL.key(),
                size,
                lines,
                "shelters",
                rank=layers.PLAN_RANK - site.number,
                number=site.number,
            )
        )
    unneeded: list[Row] = []
    closed: list[Row] = []
    for site in closed_campuses(operation).itertuples():
        rows, symbol = (unneeded, _UNNEEDED_SYMBOL) if site.reason == NOT_NEEDED else (closed, _CLOSED_SYMBOL)
        rows.append(marker(site, symbol.key(), 11, [CLOSURE_LABELS[site.reason]], "shelters"))
    return [
        layers.markers("open", _OPEN_SYMBOL, opened),
        layers.markers("spare", _UNNEEDED_SYMBOL, unneeded),
        layers.markers("closed-shelters", _CLOSED_SYMBOL, closed),
    ]


def _unsheltered(operation: Operation) -> Group:
    """Mark each area that has unsheltered people, with a symbol sized by their number."""
    unsheltered = operation.unsheltered
    counts = unsheltered["people"].groupby(unsheltered["origin"].map(area_of_origins(operation.study))).sum()
    places = operation.study.origins.set_index("id", drop=False).loc[counts.index]
    sizes = layers.scaled(counts, 11, 26, max([operation.demand / 10, *counts]))
    rows = [
        marker(origin, _UNSHELTERED_SYMBOL.key(), size, [f"{people(count)} unsheltered"], "origins", people=count)
        for origin, count, size in zip(places.itertuples(), counts.tolist(), sizes, strict=True)
    ]
    return layers.markers("unsheltered", _UNSHELTERED_SYMBOL, rows)


def _assignments(operation: Operation, selected: Site) -> list[Group]:
    """Draw the trips to the selected shelter or from the selected area, and label the areas that they start from."""
    table, id = selected
    trips = _trips(operation)
    trips = trips[trips["campus" if table == "shelters" else "area"] == id]
    origins = operation.study.origins.set_index("id", drop=False)
    sites = open_campuses(operation).set_index("id")
    lines: list[Row] = []
    for trip, width in zip(trips.itertuples(), layers.scaled(trips["evacuees"], 1.2, 4), strict=True):
        home, site = origins.loc[trip.area], sites.loc[trip.campus]
        [curve] = curves([home["lon"], home["lat"], site["lon"], site["lat"]], [width])
        title = f"{home['name']} → {site['name']}"
        lines.append(curve | {"title": title, "lines": [counted(trip.evacuees, "evacuee")]})
    dot = Symbol("", "circle", INK)
    homes = [
        marker(home, dot.key(), 8, [], "origins", rank=1, detail=counted(count, "evacuee"))
        for area, count in trips.groupby("area")["evacuees"].sum().items()
        for home in origins.loc[[area]].itertuples()
    ]
    return [layers.markers("homes", dot, homes), layers.flows("assignments", _TRIP_SYMBOL, lines, opacity=0.75)]


def _neighboring_counties(study: Study) -> shapely.Geometry:
    """Return the shape of the counties around the region, with their shores. The region's orders do not apply there."""
    outlines = regions.county_outlines()
    is_home = regions.counties()["id"].isin(regions.counties_of(study.origins)).to_numpy()
    home = shapely.union_all(shapely.buffer(outlines.geometries[is_home], 0))
    near = outlines.query(home.buffer(1))
    others = shapely.union_all(shapely.buffer(outlines.geometries[near[~is_home[near]]], 0))
    return others | (others.buffer(_OFFSHORE_DEGREES) - home.buffer(_OFFSHORE_DEGREES))


def _other_counties(neighbors: shapely.Geometry, bounds: layers.Bounds) -> Group:
    """Shade the neighboring counties gray. If they were left blank, their coasts would look safe to stay on."""
    reach = max(layers.longer_side(bounds), _MIN_MARGIN_DEGREES)
    visible = neighbors & shapely.box(*layers.widened(bounds, reach))
    land = shore.dry_part(visible, reach / 1000) if not visible.is_empty else None
    rows = areas.shape_rows(visible if land is None else land, color=rgba(QUIET, 0.35))
    symbol = Symbol("Other counties: follow their own orders", "square", f"{QUIET}59", QUIET)
    return areas.fill_group("other-counties", symbol, rows, pickable=False)


@cached_on_owner(1)
def _zones(study: Study) -> list[Row]:
    """Return the evacuation zones inside the region, because its order does not apply in neighboring counties."""
    neighbors = _neighboring_counties(study)
    rows = []
    for row in next(group.rows for group in zone_groups(study) if group.id == "zones"):
        shell, *holes = row["polygon"]
        zone = shapely.make_valid(shapely.Polygon(shell, holes), method="structure", keep_collapsed=False)
        rows += areas.shape_rows(zone - neighbors, zone=row["zone"], title=row["title"])
    return rows


def _zone_order(study: Study, order: Sequence[str]) -> list[Group]:
    """Draw the zones that are under the order in orange, and the other zones in gray."""
    zones = _zones(study)
    ordered = [
        row | {"color": rgba(ORANGE, 0.5), "lines": [_ORDERED_SYMBOL.label]} for row in zones if row["zone"] in order
    ]
    others = [row | {"color": rgba(QUIET, 0.22), "lines": []} for row in zones if row["zone"] not in order]
    symbol = Symbol("Zone not under an order", "square", f"{QUIET}40", QUIET)
    return [
        areas.fill_group("zones", _ORDERED_SYMBOL, ordered),
        areas.fill_group("other-zones", symbol, others),
    ]


def _area_order(study: Study, order: Sequence[str]) -> list[Group]:
    """Outline every area, and shade those in the order. An area with no shape is a dot."""
    shapes = areas.origin_shapes(study)
    area_of = area_of_origins(study)
    ordered = set(area_of[area_of.index.isin(order)])
    groups = []
    for id, symbol, ids in (
        ("ordered-areas", _ORDERED_SYMBOL, ordered),
        ("areas", _AREA_SYMBOL, set(area_of) - ordered),
    ):
        outlines: list[Row] = []
        dots = []
        dot = replace(symbol, shape="circle")
        color = rgba(symbol.stroke, 0.5 if symbol is _ORDERED_SYMBOL else 0)
        for area in study.origins[study.origins["id"].isin(ids)].itertuples():
            parts = areas.shape_rows(shapes[area.id], color=color, title=area.name, lines=[])
            outlines += parts
            if not parts:
                dots.append(marker(area, dot.key(), 14, [], "origins"))
        groups += [layers.markers(f"{id}-dots", dot, dots), areas.shape_group(id, symbol, outlines)]
    return groups


def _ordered_names(operation: Operation) -> list[str]:
    """Return the names of the zones and the ids of the origins that are under the evacuation order."""
    return [*operation.order.zones, *operation.order.origins] if operation.order else []


def order_map(study: Study, order: Sequence[str]) -> MapView:
    """Map an evacuation order, given as zone names or origin ids."""
    groups = _area_order(study, order)
    if zone_names(study):
        groups += _zone_order(study, order)
    bounds = layers.bounds_of([study.origins, study.shelters[study.shelters["kind"] != "candidate"]])
    return MapView(groups, bounds, "order", notes=areas.shape_notes(study.origins), credits=map_credit(study))


def catchment_map(operation: Operation, selected: Site | None = None, order: Sequence[str] | None = None) -> MapView:
    """Map an operation for officials. Assignment lines are drawn only for the `selected` shelter or area.

    An `order` is shaded in place of the operation's own, so that a change shows while its result is calculated.
    """
    study = operation.study
    base = order_map(study, _ordered_names(operation) if order is None else order)
    sites = [_unsheltered(operation), *_shelters(operation)]
    layers.fan_out(row for group in sites for row in group.rows)
    groups = [
        *sites,
        *(_assignments(operation, selected) if selected else []),
        *(group for group in road_groups(study, operation.scenario) if group.id == "closed"),
        *base.groups,
    ]
    bounds = layers.bounds_of([study.origins, operation.open_shelters, operation.closed_shelters])
    notes = list(base.notes)
    if len(operation.unsheltered) and ranks_by_exposure(study):
        notes.insert(0, _SURGE_FIRST_NOTE)
    return replace(base, groups=groups, bounds=bounds, fit="operation", selected=selected, notes=notes)


def notice_map(operation: Operation) -> MapView:
    """Map an operation for the public: the open shelters, the main roads, and the land under the evacuation order."""
    study = operation.study
    base = order_map(study, _ordered_names(operation))
    bounds = layers.bounds_of([study.origins, operation.open_shelters])
    opened = _shelters(operation)[0]
    layers.fan_out(opened.rows)
    groups = [
        opened,
        *(group for group in road_groups(study, operation.scenario) if group.id in ("closed", "roads")),
        *(group for group in base.groups if group.id in ("ordered-areas-dots", "ordered-areas", "zones")),
        _other_counties(_neighboring_counties(study), bounds),
    ]
    return MapView(groups, bounds, "notice", credits=map_credit(study))
