"""Build the maps that are shown while a user edits a study or sets up a new one."""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import shapely

from snpop_core.hazard.surge.zones import Zones
from snpop_core.present.maps import areas, layers
from snpop_core.present.maps.landfalls import landfall_group
from snpop_core.present.maps.layers import MapView, marker
from snpop_core.present.maps.plan import Site, origin_groups, site_groups, study_map
from snpop_core.present.maps.style import INK, SYMBOLS
from snpop_core.present.maps.zones import zone_group
from snpop_core.present.storms import one_scenario_per_storm
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.words import people

_MAX_PREVIEW_ROWS = 8000  # a longer table is sampled evenly for its preview map
_NEIGHBOR_MARGIN_DEGREES = 0.5


def _pins(points: Sequence[tuple[float, float]], size: float, name: str = "") -> layers.Group:
    symbol = replace(SYMBOLS["pin"], label="")
    rows = [marker(SimpleNamespace(lat=lat, lon=lon, name=name, id=""), symbol.key(), size, []) for lat, lon in points]
    return layers.markers("pin", symbol, rows)


def edit_map(study: Study, plan: Plan | None, selected: Site | None, spot: tuple[float, float] | None) -> MapView:
    """Map the plan and the landfalls, with a pin at `spot` (lat, lon) where the user is adding a site."""
    pin = _pins([spot] if spot else [], 20, "New site")
    return study_map(
        study, [pin, *site_groups(study, plan), landfall_group(study), *origin_groups(study.origins)], selected
    )


def places_map(table: str, rows: pd.DataFrame, *, fit: str) -> MapView:
    """Preview rows that are not yet in a study. If there are no rows, show the Atlantic and Gulf coasts."""
    if rows.empty:
        return MapView([], (-99, 24, -68, 43), fit)
    step = -(-len(rows) // _MAX_PREVIEW_ROWS)
    shown = rows.iloc[::step].assign(name=rows.get("name", rows["id"]), population=rows.get("population", np.nan))
    if table == "origins":
        groups = origin_groups(shown, whole=False)
    else:
        symbol = SYMBOLS["depots"] if table == "depots" else replace(SYMBOLS["existing"], label="Shelter")
        tooltips = [
            [f"{people(spaces)} spaces"] if spaces else [] for spaces in shown.get("capacity", [0] * len(shown))
        ]
        sites = [
            marker(site, symbol.key(), 10 if len(rows) < 300 else 6, lines)
            for site, lines in zip(shown.itertuples(), tooltips, strict=True)
        ]
        groups = [layers.markers("preview", symbol, sites)]
    notes = [f"The map shows 1 of every {step} rows."] if step > 1 else []
    return MapView(groups, layers.bounds_of([rows]), fit, notes=notes)


def with_neighbors(view: MapView) -> MapView:
    """Widen a map, so that the user can click the neighboring counties."""
    return replace(view, bounds=layers.widened(view.bounds, _NEIGHBOR_MARGIN_DEGREES))


def zones_map(zones: Zones, *, fit: str) -> MapView:
    """Preview evacuation zones that are not yet in a study."""
    bounds = tuple(shapely.total_bounds(zones.shapes.geometries).tolist())
    return MapView([zone_group(zones, bounds)], bounds, fit)


def tracks_map(study: Study) -> MapView:
    """Map the track of each of the study's storms."""
    storms = study.scenarios[study.scenarios["id"].isin(one_scenario_per_storm(study))]
    return study_map(study, [areas.storm_tracks(storms, width=1.2, opacity=0.4), *origin_groups(study.origins)])


def drawing_map(study: Study, plan: Plan, points: Sequence[tuple[float, float]], result: MapView | None) -> MapView:
    """Map the (lat, lon) points of a storm that the user is drawing, on top of its flows (`result`) once solved.

    The camera does not move when the result arrives.
    """
    pins = _pins(points, 11)
    if result:
        return replace(study_map(study, []), groups=[pins, *result.groups])
    track = layers.lines("track", "Storm track", [("", np.flip(points, -1))], color=INK, width=2.5, opacity=0.75)
    return study_map(study, [pins, track, *site_groups(study, plan), *origin_groups(study.origins)])
