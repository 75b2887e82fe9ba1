"""Shelter demand, usable spaces and the deficit by storm, area and group, today and with a plan."""

import numpy as np
import pandas as pd

from snpop_core.analysis.head_count import CLOSED, HeadCount, head_counts
from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.model.network import Flags
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.places.groups import groups_of, takes
from snpop_core.study.storms.standards import levels

ALL = "All"
_SPACES_LOST = [*CLOSED, "out_of_reach"]
COLUMNS = [
    *["scenario", "category", "area", "group", "need", "places_today", "short_today", "places", "short"],
    *["ordered", "listed", *_SPACES_LOST, "own_balance"],
]


def net_places(study: Study, plan: Plan) -> float:
    """Return the spaces that a plan builds, less those of the shelters that its retrofits replace."""
    shelters = study.shelters
    upgraded = shelters["upgrades"][shelters["id"].isin(plan.ids)]
    replaced = shelters["id"].isin(upgraded) & (shelters["status"] != "exclude")
    return plan.places - float(shelters["capacity"][replaced].sum())


def _county_of(places: pd.DataFrame) -> pd.Series:
    return regions.county_ids(places["lat"], places["lon"]).map(regions.county_labels())


def areas_of(study: Study) -> tuple[pd.Series, pd.Series]:
    """Return the area of each origin and of each shelter.

    An origin is in its own `area`, or else in its US county. A shelter belongs to the county where it stands, even
    if nobody evacuates from there. Where the user has named the areas in that county, or the shelter is in no US
    county, it belongs to its nearest origin's area.
    """
    origins = study.origins
    shelters = study.shelters
    area = origins.get("area", pd.Series("", origins.index, str))
    if area.eq("").any():
        county = _county_of(origins)
        some_are_named = area.ne("").any() or county.notna().any()
        area = area.mask(area == "", county.fillna("Elsewhere" if some_are_named else study.name))
    nearest_origin = nearest(shelters["lat"], shelters["lon"], origins["lat"], origins["lon"])[1]
    nearest_area = area.iloc[nearest_origin].set_axis(shelters.index)
    county = _county_of(shelters)
    has_named_areas = county.isin(_county_of(origins)[~area.isin(regions.county_labels())]) & ~county.isin(area)
    return area, county.mask(county.isna() | has_named_areas, nearest_area)


def _parts(study: Study) -> list[tuple[str, str, Flags, Flags]]:
    """Each row's area and group, with its origins and its shelters."""
    area, site_area = areas_of(study)
    group = groups_of(study)
    parts = [(ALL, ALL, np.ones(len(area), bool), np.ones(len(site_area), bool))]
    names = [*sorted(set(area)), *sorted(set(site_area) - set(area))]
    if len(names) > 1:
        parts += [(name, ALL, (area == name).to_numpy(), (site_area == name).to_numpy()) for name in names]
    if group.nunique() > 1:
        parts += [(ALL, name, (group == name).to_numpy(), takes(study, name)) for name in group.unique()]
    return parts


def _figures(today: HeadCount, planned: HeadCount, origins: Flags, shelters: Flags) -> dict[str, float]:
    people = today.origins[origins]
    places = today.shelters[shelters]
    return {
        "need": people["need"].sum(),
        "places_today": places["places"].sum(),
        "short_today": people["short"].sum(),
        "places": planned.shelters["places"][shelters].sum(),
        "short": planned.origins["short"][origins].sum(),
        "ordered": people["ordered"].sum(min_count=1),
        **{name: places[name].sum() for name in ("listed", *_SPACES_LOST)},
        "own_balance": places["places"].sum() - people["need"].sum(),
    }


def shortfall(study: Study, plan: Plan | None = None) -> pd.DataFrame:
    """Return shelter demand, spaces and the deficit, today and with a plan.

    Each design storm (or else each category's largest storm) has a row for the whole region, then a row for each
    area and each group. A county that has shelters but no origins has a row too, with no demand.

    `need` is the shelter demand. `places_today` and `places` (with the plan) are the spaces that survive the storm,
    and that stand in the area or are open to the group. `own_balance` is `places_today` less `need`, with no help
    from neighbors. `short_today` and `short` are the people who are unsheltered when as many as possible are
    sheltered, so they allow for neighbors' shelters, groups, routes and the longest trip. Where groups share spaces,
    the general population comes last.

    `listed` is the three `closed_` columns plus `places_today`, of which no evacuee can get to `out_of_reach`.
    `ordered` is the residents under an evacuation order, and is missing for a storm that is given as plain tables.
    """
    titles = levels(study)
    if not titles:
        return pd.DataFrame(columns=COLUMNS)
    today = head_counts(study, Plan())
    planned = head_counts(study, plan or Plan())
    parts = _parts(study)
    rows = [
        {"scenario": id, "category": title, "area": area, "group": group}
        | _figures(today[id], planned[id], origins, shelters)
        for id, title in titles.items()
        for area, group, origins, shelters in parts
    ]
    return pd.DataFrame(rows, columns=COLUMNS).round(3)
