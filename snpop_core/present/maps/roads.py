"""Draw the road network, its closures, and the flows that follow it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from snpop_core.analysis.traffic import Routes
from snpop_core.geo.roads.graph import Array
from snpop_core.memo import cached_by_content
from snpop_core.present.maps import layers
from snpop_core.present.maps.curves import head_sizes, line_widths
from snpop_core.present.maps.layers import Group, MapView, Row
from snpop_core.present.maps.style import BASE_MAP_CREDIT, INK, SKY
from snpop_core.study import Study
from snpop_core.study.editing.closures import roads_of
from snpop_core.study.places.road_network import Roads
from snpop_core.words import counted

_MAX_ROADS_DRAWN = 6000  # a larger road network is thinned, to keep the map fast
_ROAD_COLOR = "#9aa7b3"
_CLOSED_ROAD_COLOR = "#b00020"
_ARROW_SHARE = 1 / 14  # A line shorter than half this share of the flows' extent has no arrowhead.


def map_credit(study: Study) -> str:
    """Return the credit for the base map, and for the study's roads if they have one."""
    credit = study.settings.road_credit if len(study.roads) else ""
    return f"{BASE_MAP_CREDIT}; roads: {credit}" if credit else BASE_MAP_CREDIT


def _paths(lines: Array) -> list[Array]:
    """Return the (lon, lat) points of each line, slightly simplified."""
    points, line = shapely.get_coordinates(shapely.simplify(lines, 1e-4), return_index=True)
    return np.split(points.round(5), np.flatnonzero(np.diff(line)) + 1) if len(lines) else []


def _group(id: str, label: str, shapes: Array, names: Array, *, color: str, width: float) -> Group:
    lines, row = shapely.get_parts(shapes, return_index=True)
    titles = [name or "Unnamed road" for name in names[row]]
    return layers.lines(id, label, zip(titles, _paths(lines), strict=True), color=color, width=width)


def _chains(lines: Array, *keys: Array, directed: bool) -> tuple[Array, Array]:
    """Join lines end to end where all of their `keys` are equal.

    Return the joined lines, and for each one the position of an original line that has the same keys.
    """
    if not len(lines):
        return lines, np.zeros(0, int)
    kind = pd.DataFrame(dict(enumerate(keys))).groupby(list(range(len(keys)))).ngroup().to_numpy()
    parts, row = shapely.get_parts(lines, return_index=True)
    order = np.argsort(kind[row], kind="stable")
    merged = shapely.line_merge(shapely.multilinestrings(parts[order], indices=kind[row][order]), directed=directed)
    chains, of_kind = shapely.get_parts(merged, return_index=True)
    return chains, np.unique(kind, return_index=True)[1][of_kind]


@cached_by_content(2)
def _network(roads: Roads) -> list[Group]:
    """Draw the disconnected roads, the bridges and the roads. A large network shows only its fastest, longest roads."""
    miles_by_name = pd.Series(roads.miles).groupby(roads.names).transform("sum")
    length = miles_by_name.where(roads.names != "", roads.miles).clip(upper=20).to_numpy()
    weight = roads.table["mph"].fillna(30).to_numpy(float) ** 3 * length
    main = np.argsort(-weight, kind="stable")[: 8 * _MAX_ROADS_DRAWN]
    chains, row = _chains(roads.shapes[main], roads.names[main], directed=False)
    drawn = np.argsort(-weight[main][row], kind="stable")[:_MAX_ROADS_DRAWN]
    is_disconnected = np.bincount(roads.graph.road, ~roads.graph.in_largest, len(weight)) > 0
    groups = []
    for id, label, color, width, which in (
        ("apart", "Road not connected", "#d55e00", 2, is_disconnected),
        ("bridges", "Bridge", "#566a7c", 2.5, roads.bridge >= 0),
    ):
        rows = np.flatnonzero(which)
        rows = rows[np.argsort(-roads.miles[rows], kind="stable")[: _MAX_ROADS_DRAWN // 4]]
        groups.append(_group(id, label, roads.shapes[rows], roads.names[rows], color=color, width=width))
    label = "Road" if len(drawn) == len(chains) and len(main) == len(weight) else "Main road"
    return [*groups, _group("roads", label, chains[drawn], roads.names[main][row][drawn], color=_ROAD_COLOR, width=1)]


def road_groups(study: Study, scenario: str | None = None) -> list[Group]:
    """Draw the roads that are closed in this storm, or in any storm if none is named, and then the network."""
    roads = roads_of(study)
    closures = study.closures
    if roads is None:
        return []
    if scenario is not None:
        closures = closures[closures["scenario"].isin(["", scenario])]
    closed = roads.ids.get_indexer(closures["road"].unique())
    label = "Road closed" if scenario else "Road closed in some storms"
    return [
        _group("closed", label, roads.shapes[closed], roads.names[closed], color=_CLOSED_ROAD_COLOR, width=4),
        *_network(roads),
    ]


def with_picked(view: MapView, roads: Roads, ids: list[str]) -> MapView:
    """Highlight the roads that the user has selected."""
    rows = roads.ids.get_indexer(ids)
    picked = _group("picked", "Selected road", roads.shapes[rows], roads.names[rows], color=SKY, width=13)
    at = next((n for n, group in enumerate(view.groups) if group.id == "closed"), 0) + 1
    return replace(view, groups=[*view.groups[:at], picked, *view.groups[at:]])


def preview_map(lines: Array, names: Array, apart: Array, fit: str) -> MapView:
    """Map roads that are being imported. `apart` marks the roads that do not connect to the main network."""
    longest = np.argsort(-shapely.length(lines), kind="stable")
    disconnected = longest[apart[longest]][:_MAX_ROADS_DRAWN]
    connected = longest[~apart[longest]][: 2 * _MAX_ROADS_DRAWN]
    groups = [
        _group(
            "apart", "Road not connected", lines[disconnected], names[disconnected], color=_CLOSED_ROAD_COLOR, width=3
        ),
        _group("roads", "Road", lines[connected], names[connected], color=INK, width=1),
    ]
    notes = ["Only the longest roads are drawn."] if len(disconnected) + len(connected) < len(lines) else []
    return MapView(groups, tuple(shapely.total_bounds(lines).tolist()), fit, notes=notes)


def along_roads(routes: Routes, volume: Array, widest: float, noun: str, full: float) -> list[Row]:
    """Return flow rows for the trips that follow roads, added together wherever they share a road.

    Short straight lines connect each trip's ends to the road. A volume of `full` is `widest` pixels wide, and `noun`
    names one unit of volume in the tooltip.
    """
    merged = routes.traffic(volume)
    chains, row = _chains(
        merged["line"].to_numpy(), merged["name"].to_numpy(), merged["volume"].round(3).to_numpy(), directed=True
    )
    legs = pd.DataFrame(np.vstack([routes.corners[:, :2], routes.corners[:, 2:]]).reshape(-1, 4)).assign(
        volume=np.tile(np.where(routes.on_roads, volume, 0), 2)
    )
    legs = legs.groupby([0, 1, 2, 3], as_index=False).sum().query("volume > 0")
    lines = np.r_[chains, shapely.linestrings(legs[[0, 1, 2, 3]].to_numpy().reshape(-1, 2, 2))]
    loads = np.r_[merged["volume"].to_numpy()[row], legs["volume"]]
    titles = [name or "Unnamed road" for name in merged["name"].to_numpy()[row]] + ["Link to the nearest road"] * len(
        legs
    )
    if not len(lines):
        return []
    length = shapely.length(lines)
    before, middle, after = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, share, normalized=True))
        for share in (0.48, 0.5, 0.52)
    )
    angle = np.degrees(
        np.arctan2(after[:, 1] - before[:, 1], (after[:, 0] - before[:, 0]) * np.cos(np.radians(middle[:, 1])))
    )
    width = line_widths(loads, widest, full)
    has_arrow = length > _ARROW_SHARE * layers.longer_side(shapely.total_bounds(lines)) / 2
    head = np.where(has_arrow, head_sizes(width), 0.0)
    paths = _paths(lines)
    return [
        {
            "path": paths[n].tolist(),
            "volume": float(loads[n]),
            "width": float(width[n]),
            "middle": middle[n].round(5).tolist(),
            "angle": round(float(angle[n])),
            "head": float(head[n]),
            "title": titles[n],
            "lines": [counted(loads[n], noun)] if noun else [],
        }
        for n in np.argsort(loads, kind="stable")
        if length[n] > 0
    ]
