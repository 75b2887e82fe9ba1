"""Evacuation zones on a map, with the flooded ground."""

import numpy as np
import shapely

from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.zones import Zones
from snpop_core.memo import remembered
from snpop_core.present.maps.areas import fill_group, rings_of
from snpop_core.present.maps.layers import Bounds, Group, bounds_of, widened
from snpop_core.present.maps.style import Symbol, rgba
from snpop_core.present.maps.surge import flood_groups
from snpop_core.study import Study

_OPACITY = (0.5, 0.37, 0.26, 0.17, 0.1)  # by category: the sooner emptied, the deeper
_ONE_OPACITY = 0.42
_COLOR = "#5a6fc0"
_MOST_POINTS = 25_000
_MARGIN = 0.4  # degrees around the origins


@remembered(12)
def zone_group(zones: Zones, bounds: Bounds, category: int | None = None) -> Group:
    """The zones within these bounds that one category empties, or all, simplified until they draw quickly."""
    found = np.sort(zones.shapes.query(shapely.box(*bounds)))
    shapes = zones.shapes.geometries[found]
    tolerance = 0.0002
    while True:
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_POINTS:
            break
        tolerance *= 1.6
    parts, shape = shapely.get_parts(simple, return_index=True)
    rows = [
        {
            "polygon": rings_of(part),
            "color": rgba(_COLOR, _ONE_OPACITY if category else _OPACITY[zones.categories[name] - 1]),
            "zone": name,
            "title": f"Zone {name}",
            "lines": [f"Evacuated from Category {zones.categories[name]}"],
        }
        for part, name in zip(parts, zones.table["zone"].to_numpy()[found[shape]], strict=True)
        if not part.is_empty and zones.categories[name] <= (category or NEVER - 1)
    ]
    label = "Evacuated zones" if category else "Evacuation zones"
    return fill_group("zones", Symbol(label, "square", f"{_COLOR}66", _COLOR), rows)


def zone_groups(study: Study, category: int | None = None) -> list[Group]:
    """The flood over the zones, of one `category` or of all."""
    hazard = study.hazard
    if hazard is None or not (hazard.zones or hazard.flood):
        return []
    bounds = widened(np.round(bounds_of([study.origins]), 1).tolist(), _MARGIN)
    groups = []
    if hazard.flood:
        groups += flood_groups(hazard.flood, bounds, category)
    if hazard.zones:
        groups.append(zone_group(hazard.zones, bounds, category))
    return groups
