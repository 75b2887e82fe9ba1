"""The maps of one storm's orders: each open shelter by its number, and in its colour the areas that go to it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pydeck
import shapely
from pydeck.types import String

from snpop_core.analysis import Operation
from snpop_core.analysis.traffic import routes
from snpop_core.geo import regions, shore
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.flowlines import located
from snpop_core.present.maps.layers import Group, MapView, Row, marker
from snpop_core.present.maps.roads import map_credit, road_groups
from snpop_core.present.maps.style import BLUE, GREEN, INK, ORANGE, PURPLE, QUIET, SYMBOLS, WHITE, Symbol, rgba
from snpop_core.present.maps.zones import zone_groups
from snpop_core.present.notice import who_all_leave
from snpop_core.present.operations import next_sites, open_sites
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of
from snpop_core.study.storms.closing import order_categories
from snpop_core.words import counted, people

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#8c6d31", INK)  # red is for people with no place, and pale blue is water
_DANGER = SYMBOLS["unsheltered"].stroke
_LEAST_DEGREES = 0.3  # of what a map of one place shows around it
_OFFSHORE = 0.05  # degrees: how far a county's shore and islands may lie beyond its coarse outline
_WIDEST = 5  # pixels, for a trip of all the people of the study's largest area in its worst storm


def _colours(sites: pd.DataFrame) -> dict[int, str]:
    """By number. Each shelter takes the colour whose nearest use is furthest off."""
    points = sites[["lon", "lat"]].to_numpy(float)
    chosen = np.zeros(len(sites), int)
    for row in range(len(sites)):
        apart = np.hypot(*(points[:row] - points[row]).T)
        chosen[row] = np.argmax([apart[chosen[:row] == n].min(initial=np.inf) for n in range(len(_COLOURS))])
    return {number: _COLOURS[n] for number, n in zip(sites["number"], chosen, strict=True)}


def _places(operation: Operation, trips: pd.DataFrame, colours: dict[int, str]) -> pd.DataFrame:
    """Each place with evacuees, its groups together: the `colour` of where most go, and `lines` that say all."""
    origins = operation.study.origins.set_index("id", drop=False)
    place_of = origins.groupby(["lat", "lon"])["id"].transform("first")
    name = open_sites(operation).set_index("number")["name"]
    left = operation.unsheltered.rename(columns={"people": "evacuees"}).assign(number=0)
    parts = pd.concat([part[["origin", "number", "evacuees"]] for part in (trips, left)], ignore_index=True)
    counts = parts.groupby([parts["origin"].map(place_of), "number"])["evacuees"].sum()
    rows = []
    for place, of_place in counts.groupby(level=0):
        going = of_place.droplevel(0).sort_values(ascending=False, kind="stable")
        lines = [
            f"{people(count)} to {number}. {name[number]}" if number else f"{people(count)} with no place"
            for number, count in going.items()
        ]
        is_short = going.get(0, 0) > going.sum() / 2
        colour = _DANGER if is_short else colours[going.index[going.index != 0][0]]
        rows.append((place, colour, lines, going.sum(), going.get(0, 0)))
    found = pd.DataFrame(rows, columns=["id", "colour", "lines", "evacuees", "left"])
    return found.join(origins[["name", "lat", "lon"]], on="id")


def _catchments(operation: Operation, places: pd.DataFrame) -> list[Group]:
    """An area is its shape, or a dot where it has none."""
    shapes = areas.origin_shapes(operation.study)
    outlines: list[Row] = []
    dots = []
    for place, size in zip(places.itertuples(), layers.scaled(places["evacuees"], 5, 18), strict=True):
        parts = areas.polygons(shapes[place.id])
        about = {"colour": rgba(place.colour, 0.3), "title": place.name, "lines": place.lines}
        outlines += [about | {"polygon": part} for part in parts]
        if not parts:
            dots.append(marker(place, Symbol("", "circle", place.colour).key(), size, place.lines))
    layer = pydeck.Layer(
        "PolygonLayer",
        id="catchments",
        get_polygon="polygon",
        get_fill_color="colour",
        get_line_color=rgba(WHITE, 0.9),
        get_line_width=1,
        line_width_units=String("pixels"),
        pickable=True,
    )
    label = "Area, in its shelter's colour"
    return [
        layers.markers("homes", Symbol(label, "circle", BLUE), dots),
        Group("catchments", label, Symbol("", "square", f"{BLUE}4d", BLUE).key(), [layer], outlines),
    ]


def _ways(id: str, label: str, operation: Operation, trips: pd.DataFrame, colours: dict[int, str]) -> Group:
    """Along the roads where there are any, and otherwise straight."""
    study = operation.study
    trips = located(study, trips, "origin")
    paths = trips[["from_lon", "from_lat", "to_lon", "to_lat"]].to_numpy(float).reshape(-1, 2, 2).tolist()
    if len(trips) and (driven := routes(study, trips, operation.scenario)):
        paths = [shapely.get_coordinates(line).round(5).tolist() for line in shapely.simplify(driven.lines(), 2e-4)]
    widths = layers.scaled(trips["evacuees"], 1, _WIDEST, study.demand["evacuees"].max())
    rows: list[Row] = [
        {
            "path": path,
            "colour": rgba(colours[trip.number], 0.85),
            "width": width,
            "title": f"{trip.from_name} → {trip.shelter_name}",
            "lines": [counted(trip.evacuees, "evacuee")],
        }
        for trip, path, width in zip(trips.itertuples(), paths, widths, strict=True)
    ]
    line = pydeck.Layer(
        "PathLayer",
        id=id,
        get_path="path",
        get_width="width",
        width_units=String("pixels"),
        get_color="colour",
        joint_rounded=True,
        pickable=True,
    )
    return Group(id, label, Symbol("", "line", BLUE).key(), [line], rows)


def _shelters(operation: Operation, colours: dict[int, str]) -> list[Group]:
    opened = [
        marker(
            site,
            Symbol("", "house", colours[site.number]).key(),
            18,
            [f"{people(site.evacuees)} of {people(site.places)} places", f"{site.staff} staff"],
            rank=1e6 - site.number,
            number=site.number,
        )
        for site in open_sites(operation).itertuples()
    ]
    spare = Symbol("Opens next", "house", WHITE, QUIET)
    waiting = [
        marker(site, spare.key(), 12, [f"Number {site.number}, if turnout is high"])
        for site in next_sites(operation).itertuples()
        if site.number not in colours
    ]
    layers.fan_out([*opened, *waiting])
    return [
        layers.markers("open", Symbol("Open shelter", "house", BLUE), opened),
        layers.markers("next", spare, waiting),
    ]


def catchment_map(operation: Operation) -> MapView:
    study = operation.study
    sites = open_sites(operation)
    colours = _colours(sites)
    number = operation.open_shelters.set_index("shelter")["number"]
    trips = operation.assignments.assign(number=operation.assignments["shelter"].map(number).astype(int))
    places = _places(operation, trips, colours)
    in_group = trips["origin"].isin(study.origins["id"][groups_of(study) != GENERAL])
    short = places[places["left"] > 0]
    stranded = [
        marker(place, SYMBOLS["unsheltered"].key(), size, place.lines)
        for place, size in zip(
            short.itertuples(), layers.scaled(short["left"], 5, 22, study.demand["evacuees"].max()), strict=True
        )
    ]
    groups = [
        *_shelters(operation, colours),
        layers.markers("unsheltered", replace(SYMBOLS["unsheltered"], label="People with no place"), stranded),
        _ways("spokes", "Way to the shelter", operation, trips[~in_group], colours),
        replace(_ways("group-spokes", "Ways of groups", operation, trips[in_group], colours), shown=False),
        *(group for group in road_groups(study, operation.scenario) if group.id == "closed"),
        *_catchments(operation, places),
    ]
    bounds = layers.bounds_of([places, sites] if len(places) else [study.origins])
    notes = areas.shape_notes(study.origins)
    if places["colour"].eq(_DANGER).any():
        notes = ["Red areas: most have no place", *notes]
    return MapView(groups, bounds, f"run {operation.scenario} {bounds}", notes=notes, credits=map_credit(study))


def _ordered_ground(study: Study, category: int) -> list[Group]:
    """The flood of this category, and only the zones that it empties."""
    groups = []
    for group in zone_groups(study, category):
        if group.id == "zones" and study.hazard and study.hazard.zones:
            emptied = {f"Zone {name}" for name, first in study.hazard.zones.categories.items() if first <= category}
            rows = [row | {"colour": rgba(_DANGER, 0.3)} for row in group.rows if row["title"] in emptied]
            symbol = Symbol("Zones that must leave", "square", f"{_DANGER}4d", _DANGER)
            groups.append(replace(group, label=symbol.label, symbol=symbol.key(), rows=rows))
        else:
            groups.append(group)
    return groups


def _emptied_areas(study: Study, scenario: str) -> Group:
    leaving = who_all_leave(study, scenario)
    shapes = areas.origin_shapes(study)[leaving].dropna().drop_duplicates()
    rows = [{"polygon": part, "colour": rgba(_DANGER, 0.4)} for shape in shapes for part in areas.polygons(shape)]
    layer = pydeck.Layer("SolidPolygonLayer", id="emptied", get_polygon="polygon", get_fill_color="colour")
    return Group("emptied", "Everyone must leave", Symbol("", "square", f"{_DANGER}66", _DANGER).key(), [layer], rows)


def _neighbours_ground(study: Study) -> shapely.Geometry:
    """The counties around the region, with their shores: the region's orders do not hold there."""
    outlines = regions.county_outlines()
    is_home = regions.counties()["id"].isin(regions.counties_of(study.origins)).to_numpy()
    home = shapely.union_all(shapely.buffer(outlines.geometries[is_home], 0))
    near = outlines.query(home.buffer(1))
    others = shapely.union_all(shapely.buffer(outlines.geometries[near[~is_home[near]]], 0))
    return others | (others.buffer(_OFFSHORE) - home.buffer(_OFFSHORE))


def _other_counties(neighbours: shapely.Geometry, bounds: layers.Bounds) -> Group:
    """Left blank, their coast would look safe to stay on."""
    west, south, east, north = bounds
    reach = max(east - west, north - south, _LEAST_DEGREES)
    in_sight = neighbours & shapely.box(west - reach, south - reach, east + reach, north + reach)
    land = shore.dry_part(in_sight, reach / 1000) if not in_sight.is_empty else None
    rows = [
        {"polygon": part, "colour": rgba(QUIET, 0.35)} for part in areas.polygons(in_sight if land is None else land)
    ]
    layer = pydeck.Layer("SolidPolygonLayer", id="other-counties", get_polygon="polygon", get_fill_color="colour")
    symbol = Symbol("Other counties: follow their own orders", "square", f"{QUIET}59", QUIET)
    return Group("other-counties", symbol.label, symbol.key(), [layer], rows)


def _without(group: Group, ground: shapely.Geometry) -> Group:
    rows = []
    for row in group.rows:
        shell, *holes = row["polygon"]
        left = shapely.make_valid(shapely.Polygon(shell, holes), method="structure", keep_collapsed=False) - ground
        rows += [row | {"polygon": part} for part in areas.polygons(left)]
    return replace(group, rows=rows)


def notice_map(operation: Operation) -> MapView:
    """The open shelters, over the main roads and the ground that must leave."""
    study = operation.study
    symbol = Symbol("Open shelter", "house", BLUE)
    opened = [
        marker(site, symbol.key(), 16, [], rank=1e6 - site.number, number=site.number)
        for site in open_sites(operation).itertuples()
    ]
    groups = [
        layers.markers("open", symbol, opened),
        *(group for group in road_groups(study, operation.scenario) if group.id in ("closed", "roads")),
    ]
    shaded = [_emptied_areas(study, operation.scenario)]
    categories = order_categories(study, operation.scenario)
    if categories is not None and categories.any() and not who_all_leave(study, operation.scenario).all():
        shaded += _ordered_ground(study, int(categories.max()))
    neighbours = _neighbours_ground(study)
    groups += [_without(group, neighbours) for group in shaded]
    bounds = layers.bounds_of([study.origins, operation.open_shelters])
    groups.append(_other_counties(neighbours, bounds))
    return MapView(groups, bounds, "notice", credits=map_credit(study))
