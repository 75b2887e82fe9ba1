"""The map of one storm's orders: each open shelter, and in its colour the neighbourhoods that go to it."""

import numpy as np
import pandas as pd
import pydeck
import shapely
from pydeck.types import String

from snpop_core.analysis import Operation
from snpop_core.geo.outlines import shapes_in
from snpop_core.hazard.recipe import design_category
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.flowlines import located
from snpop_core.present.maps.layers import Group, MapView, Row, marker
from snpop_core.present.maps.roads import map_credit, road_groups
from snpop_core.present.maps.style import BLUE, GREEN, INK, ORANGE, PURPLE, QUIET, RED, SKY, SYMBOLS, Symbol, rgba
from snpop_core.present.maps.zones import zone_groups
from snpop_core.words import counted, people

_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK)


def _colours(opened: pd.DataFrame) -> dict[str, str]:
    """Each shelter takes the colour whose nearest use is furthest off."""
    points, chosen = opened[["lon", "lat"]].to_numpy(float), np.zeros(len(opened), int)
    for row in range(len(opened)):
        apart = np.hypot(*(points[:row] - points[row]).T)
        chosen[row] = np.argmax([apart[chosen[:row] == n].min(initial=np.inf) for n in range(len(_COLOURS))])
    return {id: _COLOURS[n] for id, n in zip(opened["shelter"], chosen, strict=True)}


def _catchments(origins: pd.DataFrame, colour: pd.Series, lines: pd.Series) -> Group:
    outlines = areas.areas("catchments", "Catchment", origins, np.zeros(len(origins)), lines.tolist())
    parts = [
        0 if shape is None else int((shapely.get_type_id(shapely.get_parts(shape)) == 3).sum())
        for shape in shapes_in(origins, "geometry")
    ]
    for row, fill in zip(outlines.rows, colour.repeat(parts), strict=True):
        row["colour"] = rgba(fill, 0.3)
    return outlines


def catchment_map(operation: Operation) -> MapView:
    study, opened = operation.study, operation.open_shelters
    colours = _colours(opened)
    trips = located(study, operation.assignments, "origin").sort_values("evacuees", ascending=False, kind="stable")
    said = (
        (trips["shelter_name"].astype(str) + ": " + trips["evacuees"].map(people).astype(str))
        .groupby(trips["origin"])
        .agg(list)
    )
    main = trips.drop_duplicates("origin").set_index("origin")["shelter"].map(colours)
    origins = study.origins.set_index("id", drop=False)
    going = origins.loc[main.index]
    sizes = layers.scaled(trips.groupby("origin")["evacuees"].sum()[main.index], 5, 18)
    homes = [
        marker(row, Symbol("", "circle", main[row.id]).key(), size, said[row.id])
        for row, size in zip(going.itertuples(), sizes, strict=True)
    ]
    sites = [
        marker(
            site,
            Symbol("", "house", colours[site.id]).key(),
            size,
            [f"{people(site.evacuees)} of {people(site.places)} places", f"{site.staff} staff"],
            rank=1e6 - site.order,
            detail=f"no. {site.order} to open",
        )
        for site, size in zip(
            opened.assign(id=opened["shelter"]).itertuples(), layers.scaled(opened["evacuees"], 14, 26), strict=True
        )
    ]
    spare = Symbol("Opens next", "house", "#ffffff", QUIET)
    later = operation.next_shelters.assign(id=operation.next_shelters["shelter"])
    waiting = [marker(site, spare.key(), 12, ["Opens if turnout is high"]) for site in later.itertuples()]
    layers.fan_out([*sites, *waiting])
    left = operation.unsheltered
    stranded = [
        marker(row, SYMBOLS["unsheltered"].key(), size, [f"{counted(count, 'person', 'people')} with no place"])
        for row, count, size in zip(
            origins.loc[left["origin"]].itertuples(),
            left["people"],
            layers.scaled(left["people"], 4, 18, trips["evacuees"].max()),
            strict=True,
        )
    ]
    spokes: list[Row] = [
        {
            "path": [[trip.from_lon, trip.from_lat], [trip.to_lon, trip.to_lat]],
            "colour": rgba(colours[trip.shelter], 0.7),
            "width": width,
            "title": f"{trip.from_name} → {trip.shelter_name}",
            "lines": [counted(trip.evacuees, "evacuee")],
        }
        for trip, width in zip(trips.itertuples(), layers.scaled(trips["evacuees"], 0.8, 4), strict=True)
    ]
    line = pydeck.Layer(
        "PathLayer",
        id="spokes",
        get_path="path",
        get_width="width",
        width_units=String("pixels"),
        get_color="colour",
        pickable=True,
    )
    groups = [
        layers.markers("open", Symbol("Open shelter", "house", BLUE), sites),
        layers.markers("next", spare, waiting),
        layers.markers("homes", Symbol("Area, in its shelter's colour", "circle", BLUE), homes),
        layers.markers("unsheltered", SYMBOLS["unsheltered"], stranded),
        Group("spokes", "Goes to", Symbol("", "line", BLUE).key(), [line], spokes),
        *road_groups(study, operation.scenario),
        _catchments(going, main, said[main.index]),
        *zone_groups(study, design_category(operation.scenario)),
    ]
    return MapView(
        groups,
        layers.bounds_of([going, opened, origins.loc[left["origin"]]] if len(going) else [origins]),
        f"run {operation.scenario}",
        credits=map_credit(study),
    )
