"""Tabulate shelter demand, spaces and the deficit by storm, area and group, today and with a plan."""

import numpy as np
import pandas as pd

from snpop_core.analysis.space_accounting import CLOSURE_COLUMNS, HeadCount, head_counts
from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.model.network import Flags
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.places.groups import accepts_group, groups_of
from snpop_core.study.storms.standards import storms_by_strength

ALL = "All"  # the `area` or `group` of a row that totals all areas or all groups
_LOST_SPACE_COLUMNS = [*CLOSURE_COLUMNS, "out_of_reach"]  # the columns that count listed spaces that cannot be used
# The columns of the table that `shortfall` returns, in order.
SHORTFALL_COLUMNS = [
    *["scenario", "category", "area", "group", "need", "places_today", "short_today", "places", "short"],
    *["ordered", "listed", *_LOST_SPACE_COLUMNS, "own_balance"],
]


def net_spaces(study: Study, plan: Plan) -> float:
    """Return a plan's net gain in spaces: its total, minus the spaces in the shelters that its retrofits replace."""
    shelters = study.shelters
    retrofitted = shelters["upgrades"][shelters["id"].isin(plan.ids)]
    replaced = shelters["id"].isin(retrofitted) & (shelters["status"] != "exclude")
    return plan.places - float(shelters["capacity"][replaced].sum())


def _county_of(locations: pd.DataFrame) -> pd.Series:
    return regions.county_ids(locations["lat"], locations["lon"]).map(regions.county_labels())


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


def _row_selections(study: Study) -> list[tuple[str, str, Flags, Flags]]:
    """Return the area and group of each row of the table, with masks that select its origins and its shelters."""
    area, site_area = areas_of(study)
    group = groups_of(study)
    parts = [(ALL, ALL, np.ones(len(area), bool), np.ones(len(site_area), bool))]
    names = [*sorted(set(area)), *sorted(set(site_area) - set(area))]
    if len(names) > 1:
        parts += [(name, ALL, (area == name).to_numpy(), (site_area == name).to_numpy()) for name in names]
    if group.nunique() > 1:
        parts += [(ALL, name, (group == name).to_numpy(), accepts_group(study, name)) for name in group.unique()]
    return parts


def _figures(today: HeadCount, planned: HeadCount, origins: Flags, shelters: Flags) -> dict[str, float]:
    """Return the numbers in one row of `shortfall`, summed over the selected origins and shelters."""
    people = today.origins[origins]
    spaces = today.shelters[shelters]
    return {
        "need": people["need"].sum(),
        "places_today": spaces["places"].sum(),
        "short_today": people["short"].sum(),
        "places": planned.shelters["places"][shelters].sum(),
        "short": planned.origins["short"][origins].sum(),
        "ordered": people["ordered"].sum(min_count=1),
        **{name: spaces[name].sum() for name in ("listed", *_LOST_SPACE_COLUMNS)},
        "own_balance": spaces["places"].sum() - people["need"].sum(),
    }


def shortfall(study: Study, plan: Plan | None = None) -> pd.DataFrame:
    """Return shelter demand, spaces and the deficit, today and with a plan.

    The deficit is the number of people who remain unsheltered after as many as possible are sheltered, whatever the
    cost. It allows for shelters in neighboring areas, the groups that each shelter accepts, closed roads, and the limit
    on trip length. Where groups share spaces, the general population gets them last.

    This is one estimate, whereas `snpop shortfall` and the dashboard also give a range where the inputs are in doubt.
    It takes the study's shelter demand as given. It assumes the most likely flooding wherever no map covers the land,
    and that a shelter with no wind rating withstands a Category 2 if it is temporary, and a Category 5 otherwise.

    Parameters
    ----------
    study : Study
        The study. The table covers its design storms or, if it has none, the largest storm of each category. The
        planning standard is always included.
    plan : Plan, optional
        The sites to build or retrofit. By default nothing is built, so `places` and `short` equal today's figures.
        The command `snpop shortfall` uses the best plan instead. To match it, pass ``solve(study).plan``.

    Returns
    -------
    pandas.DataFrame
        For each storm, a row for the whole region, then a row for each area and each group if there are several. A
        county that has shelters but no origins has a row too, with no demand. The columns are:

        - `scenario`, `category`: the storm's id, and its title, such as "Category 3".
        - `area`: a value of the origins' `area` column, which is usually the county, or "All" for the whole region. An
          origin with no `area` counts under its county.
        - `group`: the group of evacuees, such as "general", "special" (special needs) or "pets", or "All".
        - `need`: the shelter demand, in people.
        - `places_today`, `places`: the spaces that stay open in the storm, today and with the plan. They are the spaces
          that are located in the area, or that are available to the group. A shared space counts under every group
          that may use it. So the group rows do not add up to the "All" row in any column that counts spaces, or in
          `own_balance`.
        - `short_today`, `short`: the deficit, in people, today and with the plan.
        - `ordered`: the residents under an evacuation order, or NaN for a storm that was entered directly in tables.
        - `listed`: today's spaces in calm weather, which are `places_today` plus the next three columns.
        - `closed_by_surge`, `closed_by_wind`, `closed_otherwise`: today's spaces that are closed, by cause. Surge
          includes buildings in an evacuated zone, even if they stay dry. A building that both surge and wind close
          counts only under surge.
        - `out_of_reach`: the spaces in `places_today` that no evacuee can reach.
        - `own_balance`: `places_today` minus `need`, in spaces, without help from neighbors. A positive number is a
          surplus, and a negative number is a deficit. (In `short_today` and `short`, a deficit is positive.) In a
          group's row, shared spaces count as if that group had them all, so report `short_today` for a group.

    Raises
    ------
    StudyError
        If the plan does not fit the study.
    """
    titles = storms_by_strength(study)
    if not titles:
        return pd.DataFrame(columns=SHORTFALL_COLUMNS)
    today = head_counts(study, Plan())
    planned = head_counts(study, plan or Plan())
    parts = _row_selections(study)
    rows = [
        {"scenario": id, "category": title, "area": area, "group": group}
        | _figures(today[id], planned[id], origins, shelters)
        for id, title in titles.items()
        for area, group, origins, shelters in parts
    ]
    return pd.DataFrame(rows, columns=SHORTFALL_COLUMNS).round(3)
