"""How many places are we short? Need and usable places by storm, area and group, today and with a plan."""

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
_PLACES_LOST = [*CLOSED, "out_of_reach"]
COLUMNS = [
    *["scenario", "category", "area", "group", "need", "places_today", "short_today", "places", "short"],
    *["ordered", "listed", *_PLACES_LOST],
]


def net_places(study: Study, plan: Plan) -> float:
    """The places that a plan builds, less those of the shelters that its upgrades replace."""
    shelters = study.shelters
    upgraded = shelters["upgrades"][shelters["id"].isin(plan.ids)]
    replaced = shelters["id"].isin(upgraded) & (shelters["status"] != "exclude")
    return plan.places - float(shelters["capacity"][replaced].sum())


def _county_of(places: pd.DataFrame) -> pd.Series:
    return regions.county_ids(places["lat"], places["lon"]).map(regions.county_labels())


def areas_of(study: Study) -> tuple[pd.Series, pd.Series]:
    """Of the origins: their own `area`, or else their US county. Of the shelters: their nearest origin's."""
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
    return area, county.where(county.isin(area), nearest_area)


def _parts(study: Study) -> list[tuple[str, str, Flags, Flags]]:
    """Each row's area and group, with its origins and its shelters."""
    area, site_area = areas_of(study)
    group = groups_of(study)
    parts = [(ALL, ALL, np.ones(len(area), bool), np.ones(len(site_area), bool))]
    if area.nunique() > 1:
        parts += [
            (name, ALL, (area == name).to_numpy(), (site_area == name).to_numpy()) for name in sorted(area.unique())
        ]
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
        **{name: places[name].sum() for name in ("listed", *_PLACES_LOST)},
    }


def shortfall(study: Study, plan: Plan | None = None) -> pd.DataFrame:
    """For each design storm, or else each category's largest: a row for all, then one for each area and each group.

    `places` are those that survive the storm, in the area or open to the group. `short` is the people with no place
    when as many are sheltered as can be, so it allows for neighbours' shelters, groups, routes and the longest trip.
    Where groups share places, the general group comes last.

    `listed` is the three `closed_` columns plus `places_today`, of which no evacuee can get to `out_of_reach`.
    `ordered` is the residents ordered out, and is missing for a storm that is given as plain tables.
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
