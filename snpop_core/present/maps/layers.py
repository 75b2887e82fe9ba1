"""Define a map (`MapView`) as groups of pydeck layers with their rows of data, for assets/map.js to draw.

Rows are sent beside their layer rather than inside it, because deck.gl's JSON converter would treat a user's name that
starts with @@= as code to run.
"""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import pydeck
import shapely
from pydeck.types import String

from snpop_core.present.maps.style import BASE_MAP_CREDIT, WHITE, Symbol, rgba

PLAN_RANK = 1e6  # Add this to a label's rank, so that it is placed before the labels of ordinary sites.
_WIDE_FLOW_PIXELS = 4  # pixels; a thinner flow is paler, so that the large flows stand out

Row = dict[str, Any]
Bounds = tuple[float, float, float, float]  # west, south, east, north


@dataclass(frozen=True)
class Group:
    """One entry in the legend, with the layers that its checkbox shows and hides. The layers share the same rows."""

    id: str
    symbol: Symbol
    layers: Sequence[pydeck.Layer]
    rows: Sequence[Row]

    @property
    def label(self) -> str:
        return self.symbol.label

    @cached_property
    def as_json(self) -> str:
        """The group as JSON. It is cached, so the rows must not change after it is first read."""
        layers = [json.loads(layer.to_json()) for layer in self.layers]
        legend = {"id": self.id, "label": self.label, "symbol": self.symbol.key()}
        return _json(legend | {"rows": self.rows, "layers": layers})

    @cached_property
    def stamp(self) -> str:
        """A hash of the group's content, so that a group that the browser already has is not sent again."""
        return hashlib.blake2b(self.as_json.encode(), digest_size=8).hexdigest()


@dataclass(frozen=True)
class WidthKey:
    """A legend entry that explains the widths of flows. Each sample is a width in pixels and the amount it means."""

    label: str
    color: str
    samples: Sequence[tuple[float, str]]


def _json(record: dict[str, Any]) -> str:
    return json.dumps(record, allow_nan=False, separators=(",", ":"))


def _moved_east(row: Row) -> Row:
    """Move a row's negative longitudes 360 degrees east, for a map that spans longitude 180."""

    def shifted(shape: Any) -> Any:
        return [shifted(part) for part in shape] if isinstance(shape[0], list | tuple) else [shape[0] % 360, *shape[1:]]

    return row | {name: shifted(row[name]) for name in ("position", "middle", "path", "polygon") if name in row}


@dataclass(frozen=True)
class MapView:
    """Everything that one map shows.

    `groups` are listed from the top layer down, which is also the legend's order. `fit` names the camera position:
    the camera zooms to `bounds` when that name changes, and otherwise stays where the user left it. `selected` is the
    table and id of a site to highlight, and `notes` are short sentences for the legend.
    """

    groups: Sequence[Group]
    bounds: Bounds
    fit: str
    selected: tuple[str, str] | None = None
    notes: Sequence[str] = ()
    credits: str = BASE_MAP_CREDIT
    width_keys: Sequence[WidthKey] = ()

    def __post_init__(self) -> None:
        """If the map spans longitude 180, move what lies beyond it east, so that the study is drawn in one piece."""
        if self.bounds[2] > 180:
            shifted = [replace(group, rows=[_moved_east(row) for row in group.rows]) for group in self.groups]
            object.__setattr__(self, "groups", shifted)

    @property
    def drawn_groups(self) -> list[Group]:
        return [group for group in self.groups if group.rows]

    @property
    def legend(self) -> list[Group]:
        return [group for group in self.drawn_groups if group.label]

    def to_json(self, *, known: Container[str] = ()) -> str:
        """Return the view as JSON. A group whose stamp is in `known` is sent as that stamp alone."""
        groups = [f'"{group.stamp}"' if group.stamp in known else group.as_json for group in self.drawn_groups]
        rest = {name: getattr(self, name) for name in ("bounds", "fit", "selected", "notes", "credits")}
        rest["widthKeys"] = [asdict(key) for key in self.width_keys]
        return f'{{"groups":[{",".join(groups)}],{_json(rest).removeprefix("{")}'

    def rows(self, group: str) -> Sequence[Row]:
        """Return the rows of the group with this id, or nothing if there is no such group."""
        return next((found.rows for found in self.groups if found.id == group), ())


def bounds_of(frames: Iterable[pd.DataFrame]) -> Bounds:
    """Return the bounds of the `lon` and `lat` columns of these tables, or the Gulf of Mexico if they are empty.

    For points that span longitude 180, the east edge is above 180.
    """
    places = [np.column_stack([frame["lon"].to_numpy(float), frame["lat"].to_numpy(float)]) for frame in frames]
    points = np.vstack([np.zeros((0, 2)), *places])
    points = points[~np.isnan(points).any(axis=1)]
    if len(points) and np.ptp(points[:, 0] % 360) < min(np.ptp(points[:, 0]) - 1e-6, 180):
        points[:, 0] %= 360
    west, south, east, north = (*points.min(axis=0), *points.max(axis=0)) if len(points) else (-98, 24, -79, 35)
    return float(west), max(float(south), -85.0), float(east), min(float(north), 85.0)


def widened(bounds: Bounds, degrees: float) -> Bounds:
    west, south, east, north = bounds
    return west - degrees, south - degrees, east + degrees, north + degrees


def longer_side(bounds: Bounds) -> float:
    """Return the length of the bounds' longer side, in degrees."""
    west, south, east, north = bounds
    return max(east - west, north - south)


def scaled(values: Any, smallest: float, largest: float, full: float | None = None) -> list[float]:
    """Return symbol sizes in pixels whose areas are proportional to the values. A value of `full` gets `largest`."""
    values = np.nan_to_num(np.asarray(values, float))
    full = np.nan_to_num(full or 0) or values.max(initial=0) or 1
    return np.maximum(largest * np.sqrt(np.minimum(values / full, 1)), smallest).round(1).tolist()


def each_row(table: pd.DataFrame) -> list[Any]:
    """Return a table's rows like `itertuples`, which takes five times as long on columns of text."""
    names = table.columns.tolist()
    columns = [column.tolist() for _, column in table.items()]
    return [SimpleNamespace(**dict(zip(names, cells, strict=True))) for cells in zip(*columns, strict=True)]


def marker(site: Any, symbol: str, size: float, lines: Sequence[str], table: str | None = None, **more: Any) -> Row:
    """Return the map row for a symbol at a site, which has a `lon`, `lat`, `name` and `id`. `lines` is its tooltip.

    A marker with a `table` can be selected. A marker with a `rank` gets a label, and higher ranks are placed first.
    """
    return {
        "position": [site.lon, site.lat],
        "symbol": symbol,
        "size": size,
        "offset": [0, 0],
        "title": site.name,
        "lines": lines,
        "table": table,
        "id": site.id,
        **more,
    }


def mark_on(site: Row, symbol: Symbol, size: float) -> Row:
    """Return a second, unlabeled symbol on a marker. It shares the marker's offset, which `fan_out` sets in place."""
    return site | {"symbol": symbol.key(), "size": size, "rank": None, "number": None, "height": 0}


def markers(id: str, symbol: Symbol, rows: Sequence[Row], *, opacity: float = 1.0) -> Group:
    """Return a group of markers. The smaller ones are drawn on top, so that all can be seen."""
    layer = pydeck.Layer(
        "IconLayer",
        id=id,
        get_position="position",
        get_icon="symbol",
        get_size="drawn",
        get_pixel_offset="offset",
        opacity=opacity,
        pickable=True,
    )
    return Group(id, symbol, [layer], sorted(rows, key=lambda row: -row["size"]))


def _path_layer(id: str, width: float | str, color: list[int] | str) -> pydeck.Layer:
    """Return a layer of lines. The width and the color are each a constant, or the name of a field in the rows."""
    return pydeck.Layer(
        "PathLayer",
        id=id,
        get_path="path",
        get_width=width,
        width_units=String("pixels"),
        get_color=color,
        cap_rounded=True,
        joint_rounded=True,
        pickable=True,
    )


def lines(
    id: str, label: str, paths: Iterable[tuple[str, Any]], *, color: str, width: float, opacity: float = 1.0
) -> Group:
    """Draw plain lines, each given as its name and its (lon, lat) points."""
    rows = [{"path": np.asarray(path).tolist(), "title": name, "lines": []} for name, path in paths if len(path) > 1]
    return Group(id, Symbol(label, "line", color), [_path_layer(id, width, rgba(color, opacity))], rows)


def flows(id: str, symbol: Symbol, rows: Sequence[Row], *, opacity: float) -> Group:
    """Draw lines with arrowheads, from the rows of `curves.curves` or `roads.along_roads`. The last row is on top."""
    heads = pydeck.Layer(
        "IconLayer",
        id=f"{id}-heads",
        get_position="middle",
        get_icon="symbol",
        get_size="head",
        get_angle="angle",
        billboard=False,
    )
    drawn = []
    for row in rows:
        is_wide = row["width"] >= _WIDE_FLOW_PIXELS
        head = Symbol("", "head", symbol.fill, WHITE if is_wide else symbol.fill)
        strength = 1 if is_wide else 0.3 + 0.7 * row["width"] / _WIDE_FLOW_PIXELS
        drawn.append(row | {"symbol": head.key(), "color": rgba(symbol.fill, opacity * strength)})
    return Group(id, symbol, [_path_layer(id, "width", "color"), heads], drawn)


def fan_out(rows: Iterable[Row]) -> None:
    """Move markers that share a spot into a ring around the largest one, so that each can be seen and clicked."""
    rows = sorted(rows, key=lambda row: -row["size"])
    if not rows:
        return
    points = np.array([row["position"] for row in rows])
    near = np.ptp(points, axis=0).max() / (250 if len(rows) < 300 else 5000)  # about 3 pixels on the whole map
    dots = shapely.points(points)
    one, neighbor = shapely.STRtree(dots).query(dots, "dwithin", distance=near)
    largest_of = np.arange(len(rows))
    np.minimum.at(largest_of, one, neighbor)
    nudged: Counter[int] = Counter()
    for number in np.flatnonzero(largest_of != np.arange(len(rows))):
        largest = largest_of[largest_of[number]]  # its neighbor may itself have been nudged around a larger marker
        largest_of[number] = largest
        reach = 0.45 * (rows[largest]["size"] + rows[number]["size"]) * (1 + nudged[largest] // 5 * 0.7)
        angle = 2.6 + 1.25 * nudged[largest]
        rows[number]["offset"][:] = [round(reach * math.cos(angle), 1), round(reach * math.sin(angle), 1)]
        nudged[largest] += 1
