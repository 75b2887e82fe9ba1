"""Build the tables of an operation: its open shelters, its assignments and its supplies."""

import numpy as np
import pandas as pd

from snpop_core.analysis.operations.fair_supplies import fair_shipments
from snpop_core.analysis.rounding import whole_need, whole_stock
from snpop_core.model.network import Flags, Floats, Network
from snpop_core.study import Study
from snpop_core.study.format.schema import SPECIAL
from snpop_core.study.places.campuses import building_names, campuses
from snpop_core.study.places.groups import accepts_group, groups_of, has_groups, served_by

STAFF_PER_EVACUEE = 0.06  # assumed
MIN_STAFF = 4  # assumed


def shelter_list(study: Study, network: Network, loads: Floats, chosen: Flags, first: int = 1) -> pd.DataFrame:
    """Return the chosen buildings in opening order, numbered from `first`.

    The campus with the most evacuees opens first, and its buildings are listed together.
    """
    rows = np.flatnonzero(chosen)
    campus = pd.factorize(campuses(study).iloc[rows])[0]
    rows = rows[np.lexsort((-loads[rows], campus, -np.bincount(campus, loads[rows])[campus]))]
    sites = study.shelters.iloc[rows].reset_index(drop=True)
    # A retrofit with no address uses that of the building that it replaces.
    old = study.shelters.set_index("id").reindex(sites["upgrades"]).set_axis(sites.index)
    address = sites["address"].mask(sites["address"] == "", old["address"].fillna("")) if "address" in sites else ""
    return pd.DataFrame(
        {
            "order": np.arange(first, first + len(rows)),
            "shelter": sites["id"],
            "evacuees": loads[rows].astype(int),
            "name": sites["id"].map(building_names(study)),
            "address": address,
            "places": network.capacity[rows].astype(int),
            "staff": np.maximum(np.ceil(loads[rows] * STAFF_PER_EVACUEE), MIN_STAFF).astype(int),
            "lat": sites["lat"],
            "lon": sites["lon"],
            "serves": served_by(study).to_numpy()[rows],
        }
    )


def with_campus_numbers(study: Study, *lists: pd.DataFrame) -> list[pd.DataFrame]:
    """Add to each list the campus `number` that maps and printed pages use. The numbering continues across lists."""
    campus = campuses(study)
    in_order = pd.Index(campus[pd.concat(lists)["shelter"]].unique())
    return [sites.assign(number=in_order.get_indexer(campus[sites["shelter"]]) + 1) for sites in lists]


def supply_tables(study: Study, network: Network, loads: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each shelter's supplies and each depot's shipments, in whole units, with any shortage shared fairly."""
    shelters, resources, depots = (study.table(name)["id"].to_numpy() for name in ("shelters", "resources", "depots"))
    needed = whole_need(np.outer(loads, network.per_evacuee))
    stocked = whole_stock(network.stock)
    at_depots = whole_stock(network.depot_stock * network.depot_available[0][:, None])
    miles = network.supply_miles[network.road_state[0]]
    is_special = accepts_group(study, SPECIAL)
    shipped = np.zeros((len(depots), *needed.shape))
    for r in range(len(resources)):
        shipped[:, :, r] = fair_shipments(needed[:, r], stocked[:, r], at_depots[:, r], miles, is_special)
    received = shipped.sum(axis=0)
    shortage = (needed - stocked - received).clip(min=0)

    site, resource = at = np.nonzero(needed)
    amounts = {"needed": needed, "stocked": stocked, "received": received, "shortage": shortage}
    whole = {name: amount[at].astype(int) for name, amount in amounts.items()}
    supplies = pd.DataFrame({"shelter": shelters[site], "resource": resources[resource], **whole})
    depot, site, resource = at = np.nonzero(shipped)
    routes = {"depot": depots[depot], "shelter": shelters[site], "resource": resources[resource]}
    return supplies, pd.DataFrame(routes | {"amount": shipped[at].astype(int), "miles": miles[depot, site]})


def assignment_table(study: Study, network: Network, flows: Floats, opened: pd.DataFrame) -> pd.DataFrame:
    """Return the table of assignments, with a row for each origin and shelter that has evacuees in `flows`."""
    origin, site = np.nonzero(flows)
    origins = study.origins.iloc[origin].reset_index(drop=True)
    shelter = study.shelters["id"].iloc[site].reset_index(drop=True)
    trips = pd.DataFrame(
        {
            "origin": origins["id"],
            "shelter": shelter,
            "evacuees": flows[origin, site].astype(int),
            "miles": network.miles[network.road_state[0], origin, site],
            "origin_name": origins["name"],
            "shelter_name": shelter.map(opened.set_index("shelter")["name"]),
        }
    )
    return trips.assign(group=groups_of(study).to_numpy()[origin]) if has_groups(study) else trips
