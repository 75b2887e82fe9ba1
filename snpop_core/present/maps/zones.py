"""Draw the evacuation zones, together with the land that storm surge floods."""

import numpy as np
import shapely

from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.zones import Zones
from snpop_core.memo import cached_by_content
from snpop_core.present.maps.areas import fill_group, rings_of
from snpop_core.present.maps.layers import Bounds, Group, bounds_of, widened
from snpop_core.present.maps.style import Symbol, rgba
from snpop_core.present.maps.surge import flood_groups
from snpop_core.study import Study

_OPACITY_BY_CATEGORY = (0.5, 0.37, 0.26, 0.17, 0.1)  # by category; zones that evacuate in weaker storms are darker
_SINGLE_CATEGORY_OPACITY = 0.42  # for a map of one category
_ZONE_COLOR = "#5a6fc0"
_MAX_VERTICES = 25_000  # the outlines are simplified until they have no more than this in all
_MARGIN_DEGREES = 0.4  # degrees around the evacuation areas


@cached_by_content(12)
def zone_group(zones: Zones, bounds: Bounds, category: int | None = None) -> Group:
    """Draw the zones within these bounds that a category evacuates, or all zones, simplified to draw quickly."""
    in_bounds = np.sort(zones.shapes.query(shapely.box(*bounds)))
    shapes = zones.shapes.geometries[in_bounds]
    tolerance = 0.0002
    while True:
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MAX_VERTICES:
            break
        tolerance *= 1.6
    parts, shape = shapely.get_parts(simple, return_index=True)
    rows = [
        {
            "polygon": rings_of(part),
            "color": rgba(
                _ZONE_COLOR, _SINGLE_CATEGORY_OPACITY if category else _OPACITY_BY_CATEGORY[zones.categories[name] - 1]
            ),
            "zone": name,
            "title": f"Zone {name}",
            "lines": [f"Evacuated in a Category {zones.categories[name]} or stronger storm"],
        }
        for part, name in zip(parts, zones.table["zone"].to_numpy()[in_bounds[shape]], strict=True)
        if not part.is_empty and zones.categories[name] <= (category or NEVER - 1)
    ]
    label = "Evacuated zones" if category else "Evacuation zones"
    return fill_group("zones", Symbol(label, "square", f"{_ZONE_COLOR}66", _ZONE_COLOR), rows)


def zone_groups(study: Study, category: int | None = None) -> list[Group]:
    """Draw the flooded land on top of the evacuation zones, for one `category` or for all categories."""
    hazard = study.hazard
    if hazard is None or not (hazard.zones or hazard.flood):
        return []
    bounds = widened(np.round(bounds_of([study.origins]), 1).tolist(), _MARGIN_DEGREES)
    groups = []
    if hazard.flood:
        groups += flood_groups(hazard.flood, bounds, category)
    if hazard.zones:
        groups.append(zone_group(hazard.zones, bounds, category))
    return groups
