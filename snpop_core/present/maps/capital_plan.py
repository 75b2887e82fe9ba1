"""Map a capital plan's projects, numbered in building order and colored by year."""

import math
from dataclasses import replace

import pandas as pd

from snpop_core.present.maps import layers
from snpop_core.present.maps.layers import Group, MapView
from snpop_core.present.maps.plan import origin_groups, study_map
from snpop_core.present.maps.style import Symbol
from snpop_core.study import Study
from snpop_core.words import counted, money

_PERIOD_COLORS = ("#3f1a78", "#0b6aa8", "#009e73", "#e6b800")  # from the first years to the last


def _period_label(years: pd.Series) -> str:
    if years.min() == years.max():
        return f"Year {years.min()}"
    return f"Years {years.min()} to {years.max()}"


def capital_plan_map(study: Study, projects: pd.DataFrame) -> MapView:
    """Map the projects in a table from `analysis.programme`. With more years than colors, years share a color."""
    points = study.shelters.set_index("id")[["lat", "lon"]]
    sites = projects.join(points, on="shelter").assign(id=projects["shelter"], number=range(1, len(projects) + 1))
    years_per_color = math.ceil(sites["year"].nunique() / len(_PERIOD_COLORS))
    periods = (sites["year"].rank(method="dense") - 1) // years_per_color
    size = 22 if len(sites) <= 30 else 14
    groups: list[Group] = []
    for color, (_, period) in zip(_PERIOD_COLORS, sites.groupby(periods), strict=False):
        symbol = Symbol(_period_label(period["year"]), "house", color)
        rows = []
        for site in period.itertuples():
            tooltip = [
                f"Number {site.number} in the build order, year {site.year}",
                f"{counted(site.places, 'space')}, {money(site.cost)}",
            ]
            label = {"rank": layers.PLAN_RANK - site.number, "number": site.number}
            rows.append(layers.marker(site, symbol.key(), size, tooltip, "shelters", **label))
        groups.append(layers.markers(f"period-{len(groups)}", symbol, rows))
    layers.fan_out(row for group in groups for row in group.rows)
    view = study_map(study, [*groups, *origin_groups(study.origins)], notes=("The numbers show the build order.",))
    return replace(view, bounds=layers.bounds_of([study.origins, sites]), fit="programme")
