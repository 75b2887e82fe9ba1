"""A region that leaves, and the counties that host it."""

import pandas as pd
import pydeck
import shapely
from pydeck.types import String

from snpop_core.geo import regions
from snpop_core.present.maps.layers import Group, MapView, bounds_of
from snpop_core.present.maps.plan import site_groups
from snpop_core.present.maps.style import ORANGE, Symbol, rgba
from snpop_core.study import Study
from snpop_core.study.storms.standards import leaving_of

_HOST_COLOUR = "#009e73"
_INLAND_DEGREES = 2.4  # shown around the region, since hosts are a few hours away


def _counties(id: str, label: str, colour: str, codes: list[str]) -> Group:
    chosen = regions.counties()[regions.counties()["id"].isin(codes)]
    rows = [
        {"polygon": [shapely.get_coordinates(part.exterior).round(3).tolist()], "title": name, "lines": [label]}
        for name, outline in zip(chosen["label"], regions.county_outlines().geometries[chosen.index], strict=True)
        for part in shapely.get_parts(outline)
    ]
    layer = pydeck.Layer(
        "PolygonLayer",
        id=id,
        get_polygon="polygon",
        get_fill_color=rgba(colour, 0.35),
        get_line_color=rgba(colour, 0.9),
        get_line_width=1.2,
        line_width_units=String("pixels"),
    )
    return Group(id, label, Symbol(label, "square", f"{colour}59", colour).key(), [layer], rows)


def hosts_map(study: Study) -> MapView:
    leaving = leaving_of(study)
    hosts = list(leaving.hosts) if leaving else []
    groups = [
        *site_groups(study, None),
        _counties("hosts", "Host county", _HOST_COLOUR, hosts),
        _counties("leaving", "Your region", ORANGE, regions.counties_of(study.origins).unique().tolist()),
    ]
    west, south, east, north = bounds_of([study.origins])
    around = pd.DataFrame(
        {
            "lon": [west - _INLAND_DEGREES, east + _INLAND_DEGREES],
            "lat": [south - _INLAND_DEGREES, north + _INLAND_DEGREES],
        }
    )
    return MapView(groups, bounds_of([around]), "hosts")
