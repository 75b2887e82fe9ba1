"""Merge many temporary shelters into one pooled shelter per county, to make a large study smaller."""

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
    """Merge the temporary shelters of each county into one pooled shelter.

    A pool has the total spaces and stock of its members. Its position, its cost per evacuee and its availability in
    each storm are averages weighted by capacity. The members' road distances are dropped.

    A shelter is not pooled if it is excluded, has a retrofit candidate, accepts special needs or pets, is closed by
    storm surge in some category, or (without `by`) is outside every US county.

    Parameters
    ----------
    study : Study
        The study to start from. It is not changed.
    by : str, optional
        A column of the shelters table. Shelters with the same value in that column are pooled. By default, shelters are
        pooled by US county.

    Returns
    -------
    Study
        A copy of the study in which the pools, with the ids P1, P2 and so on, replace their members.

    Raises
    ------
    StudyError
        If the shelters table has no column `by`, or no county or value has two shelters that can be pooled.
    """
    shelters = study.shelters
    if by is not None and by not in shelters:
        raise refusal(f"The shelters table has no column {quoted(by)}.", "Name a column of that table.")
    poolable = shelters[
        (shelters["kind"] == "temporary")
        & (shelters["status"] != "exclude")
        & ~shelters["id"].isin(shelters["upgrades"])
        & (served_by(study) == GENERAL)
    ]
    follows_surge = study.hazard_rule.knows_surge
    if follows_surge:
        poolable = poolable[site_safety(study)["unsafe_from"].reindex(poolable.index) == NEVER]
    if by:
        area = poolable[by].astype(str)
    else:
        area = regions.county_ids(poolable["lat"], poolable["lon"]).map(regions.county_labels()).fillna("")
    area = area[(area != "") & area.duplicated(keep=False)]
    if area.empty:
        raise refusal(
            "No county has two temporary shelters to pool.",
            "Import shelters as temporary first. Outside the US, name a column to pool them by.",
        )
    members = poolable.loc[area.index]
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

    if follows_surge:  # Every member is on safe ground, even if the pool's average position is not.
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
