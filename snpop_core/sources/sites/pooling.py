"""Pooling temporary shelters."""

import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo import regions
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.unsafe_ground import SAFE
from snpop_core.sources.sites.placing import free_ids
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import served_by
from snpop_core.study.storms.location_checks import generated_storms, site_safety


def pool_temporary(study: Study, by: str | None = None) -> Study:
    """Make the temporary shelters of each county, or of each value of the column `by`, one shelter.

    A pool has their places and stock. Its position, cost and availability are their means by capacity, and their road
    distances are dropped. Shelters that are excluded, that a candidate would upgrade, that a storm's surge closes or
    that are in no county stay apart.
    """
    shelters = study.shelters
    if by is not None and by not in shelters:
        raise refusal(f"The shelters have no column {quoted(by)}.", "Name one of their own columns.")
    free = shelters[
        (shelters["kind"] == "temporary")
        & (shelters["status"] != "exclude")
        & ~shelters["id"].isin(shelters["upgrades"])
        & (served_by(study) == GENERAL)
    ]
    follows_surge = study.hazard_rule.knows_surge
    if follows_surge:
        free = free[site_safety(study)["unsafe_from"].reindex(free.index) == NEVER]
    if by:
        area = free[by].astype(str)
    else:
        area = regions.county_ids(free["lat"], free["lon"]).map(regions.county_labels()).fillna("")
    area = area[(area != "") & area.duplicated(keep=False)]
    if area.empty:
        raise refusal(
            "No county has two temporary shelters to pool.",
            "Import shelters as temporary first; outside the US, name a column.",
        )
    members = free.loc[area.index]
    pool_ids = dict(zip(area.unique(), free_ids(study, "P"), strict=False))
    pool = area.map(pool_ids)
    weight = members["capacity"] + 1e-9
    share = (weight / weight.groupby(pool).transform("sum")).set_axis(members["id"])
    pool_of = pool.set_axis(members["id"])
    pools = members[["lat", "lon", "cost_per_evacuee"]].mul(share.to_numpy(), axis=0).groupby(pool).sum().round(5)
    names = {id: f"{name} temporary shelters" for name, id in pool_ids.items()}
    pools = pools.assign(
        id=pools.index, name=pools.index.map(names), kind="temporary", capacity=members["capacity"].groupby(pool).sum()
    )

    if follows_surge:  # wherever their mean position falls
        pools[SAFE] = "yes"

    stock = study.stock
    outages = study.outages
    stock = stock[stock["site"].isin(members["id"])].assign(site=lambda rows: rows["site"].map(pool_of))
    outages = outages[outages["site"].isin(members["id"]) & ~outages["scenario"].isin(generated_storms(study))]
    lost = (
        ((1 - outages["available"]) * outages["site"].map(share).astype(float))
        .groupby([outages["scenario"], outages["site"].map(pool_of)])
        .sum()
    )
    study = study.without("shelters", *members["id"])
    return study.with_tables(
        shelters=pd.concat([study.shelters, pools]),
        stock=pd.concat([study.stock, stock.groupby(["site", "resource"], as_index=False)["amount"].sum()]),
        outages=pd.concat([study.outages, (1 - lost).clip(0, 1).round(9).rename("available").reset_index()]),
    )
