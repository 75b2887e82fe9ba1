"""How many places are we short? Need and usable places by storm, area and group, today and with a plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.model.network import Flags, Floats, Network, network_of, positions
from snpop_core.solve import Plan
from snpop_core.solve.control import Clock
from snpop_core.solve.results.plan_vector import point_of
from snpop_core.solve.workers.executors import Threads
from snpop_core.study import Study, StudyError
from snpop_core.study.groups import groups_of, takes
from snpop_core.study.schema import GENERAL
from snpop_core.study.standards import levels

ALL = "All"
COLUMNS = ["scenario", "category", "area", "group", "need", "places_today", "short_today", "places", "short"]


def net_places(study: Study, plan: Plan) -> float:
    """The places that a plan builds, less those of the shelters that its upgrades replace."""
    shelters = study.shelters
    replaced = shelters["id"].isin(shelters["upgrades"][shelters["id"].isin(plan.ids)]) & (
        shelters["status"] != "exclude"
    )
    return plan.places - float(shelters["capacity"][replaced].sum())


def areas_of(study: Study) -> tuple[pd.Series, pd.Series]:
    """Of the origins: their own `area`, or else their US county. Of the shelters: their nearest origin's."""
    origins, shelters = study.origins, study.shelters
    area = origins.get("area", pd.Series("", origins.index, str))
    if area.eq("").any():
        county = regions.county_ids(origins["lat"], origins["lon"]).map(regions.counties().set_index("id")["label"])
        area = area.mask(
            area == "", county.fillna("Elsewhere" if area.ne("").any() or county.notna().any() else study.name)
        )
    near = area.iloc[nearest(shelters["lat"], shelters["lon"], origins["lat"], origins["lon"])[1]].set_axis(
        shelters.index
    )
    county = regions.county_ids(shelters["lat"], shelters["lon"]).map(regions.counties().set_index("id")["label"])
    return area, county.where(county.isin(area), near)


def _fewest_left_out(network: Network, point: Floats, first: Flags) -> Floats:
    """People with no place [storm, origin], when as many are sheltered as can be, each as near as can be.

    The origins marked `first` get any place that others could take too, so theirs is a lack of fitting shelters.
    """
    longest_chain = (network.miles[network.in_reach].max(initial=0) + 1) * (min(network.may_use.shape) + 1)
    nearest_first = replace(
        network,
        per_mile=1.0,
        travel_factor=np.ones_like(network.travel_factor),
        cost_per_evacuee=np.zeros_like(network.cost_per_evacuee),
        must_shelter=np.zeros_like(network.must_shelter),
        unsheltered_cost=longest_chain * (1 + first),
    )
    return Threads(nearest_first).flows(point, Clock()).unsheltered.summed(network.evacuees.shape, 0, 1)


def shortfall(study: Study, plan: Plan | None = None) -> pd.DataFrame:
    """For each design storm, or else each category's largest: a row for all, then one for each area and each group.

    `places` are those that survive the storm, in the area or open to the group. `short` is the people with no place
    when as many are sheltered as can be, so it allows for neighbours' shelters, groups, routes and the longest trip.
    Where groups share places, the general group comes last.
    """
    titles, whole = levels(study), network_of(study)
    if not titles:
        return pd.DataFrame(columns=COLUMNS)
    point, problems = point_of(study, whole, plan or Plan())
    if problems:
        raise StudyError(problems)
    network = whole.only(positions(study.scenarios["id"], list(titles))).without_supplies()
    planned = point[: network.plan_size]
    (area, site_area), group = areas_of(study), groups_of(study)
    usable = network.may_use.any(axis=0)  # a wing for a group that the study lacks holds nobody
    sides = [
        (
            network.available * network.sites_under(p)[1] * usable,
            _fewest_left_out(network, p, (group != GENERAL).to_numpy()),
        )
        for p in (0 * planned, planned)
    ]
    parts = [(ALL, ALL, np.ones(len(area), bool), np.ones(len(site_area), bool))]
    if area.nunique() > 1:
        parts += [
            (name, ALL, (area == name).to_numpy(), (site_area == name).to_numpy()) for name in sorted(area.unique())
        ]
    if group.nunique() > 1:
        parts += [(ALL, name, (group == name).to_numpy(), takes(study, name)) for name in group.unique()]
    rows = [
        [id, title, where, who, network.evacuees[storm, origins].sum()]
        + [total for places, short in sides for total in (places[storm, sites].sum(), short[storm, origins].sum())]
        for storm, (id, title) in enumerate(titles.items())
        for where, who, origins, sites in parts
    ]
    return pd.DataFrame(rows, columns=COLUMNS).round(3)
