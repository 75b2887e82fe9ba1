"""Pooling temporary shelters, and proposing candidate sites."""

import numpy as np
import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.geo import regions
from snpop_core.geo.distance import great_circle_miles
from snpop_core.geo.towns import towns
from snpop_core.sources import starting
from snpop_core.sources.sites.placing import free_ids
from snpop_core.study import Study

_APART_MILES = 12


def pool_temporary(study: Study, by: str | None = None) -> Study:
    """Make the temporary shelters of each county, or of each value of the column `by`, one shelter.

    A pool has their places and stock. Its position, cost and availability are their means by capacity, and their road
    distances are dropped. Shelters that are excluded, that a candidate would upgrade or that are in no county stay
    apart.
    """
    shelters = study.shelters
    if by is not None and by not in shelters:
        raise refusal(f"The shelters have no column {quoted(by)}.", "Name one of their own columns.")
    free = shelters[
        (shelters["kind"] == "temporary")
        & (shelters["status"] != "exclude")
        & ~shelters["id"].isin(shelters["upgrades"])
    ]
    area = (
        free[by].astype(str)
        if by
        else regions.county_ids(free["lat"], free["lon"]).map(regions.counties().set_index("id")["label"]).fillna("")
    )
    area = area[(area != "") & area.duplicated(keep=False)]
    if area.empty:
        raise refusal(
            "No county has two temporary shelters to pool.",
            "Import shelters as temporary first; outside the US, name a column.",
        )
    members = free.loc[area.index]
    pool_ids = dict(zip(area.unique(), free_ids(study, "P"), strict=False))
    pool, weight = area.map(pool_ids), members["capacity"] + 1e-9
    share = (weight / weight.groupby(pool).transform("sum")).set_axis(members["id"])
    pool_of = pool.set_axis(members["id"])
    pools = members[["lat", "lon", "cost_per_evacuee"]].mul(share.to_numpy(), axis=0).groupby(pool).sum().round(5)
    names = {id: f"{name} temporary shelters" for name, id in pool_ids.items()}
    pools = pools.assign(
        id=pools.index, name=pools.index.map(names), kind="temporary", capacity=members["capacity"].groupby(pool).sum()
    )

    stock, outages = study.stock, study.outages
    stock = stock[stock["site"].isin(members["id"])].assign(site=lambda rows: rows["site"].map(pool_of))
    outages = outages[outages["site"].isin(members["id"])]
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


def _with_candidates(study: Study, sites: pd.DataFrame) -> Study:
    ids = [id for id, _ in zip(free_ids(study, "C"), range(len(sites)), strict=False)]
    return study.with_table("shelters", pd.concat([study.shelters, sites.assign(id=ids, kind="candidate")]))


def propose_towns(study: Study, count: int = 20, *, within_miles: float = 25, **values: float) -> Study:
    """Candidates at the largest towns near an origin, at least 12 miles from each other and from other candidates.

    `values` are their columns, such as capacity and capacity_cost.
    """
    origins, margin = study.origins, within_miles / 69 + 0.01
    near = towns()[towns()["lat"].between(origins["lat"].min() - margin, origins["lat"].max() + margin)]
    taken = study.shelters.query("kind == 'candidate' and upgrades == ''")[["lat", "lon"]].to_numpy().tolist()
    chosen: list[int] = []
    for row, lat, lon in near[["lat", "lon"]].itertuples():
        if len(chosen) == count:
            break
        reached = great_circle_miles(lat, lon, origins["lat"], origins["lon"]).min() <= within_miles
        if reached and great_circle_miles(lat, lon, *np.reshape(taken, (-1, 2)).T).min(initial=np.inf) >= _APART_MILES:
            chosen.append(row)
            taken.append([lat, lon])
    if not chosen:
        raise refusal(
            f"No further town lies within {within_miles:g} miles of an origin.",
            "Widen the distance, or click sites on the map.",
        )
    values = starting.NEW_BUILD | values
    values["min_capacity"] = min(values["min_capacity"], values["capacity"])
    study = _with_candidates(study, near.loc[chosen, ["name", "lat", "lon"]].assign(**values))
    return starting.noted(
        study,
        "Candidates at towns",
        f"assumed to cost ${values['fixed_cost']:,.0f} and ${values['capacity_cost']:,.0f} "
        "a place. Towns from GeoNames (CC BY 4.0).",
    )


def propose_upgrades(study: Study, count: int = 20, **values: float) -> Study:
    """Candidates that would each harden one of the largest temporary shelters, up to its size."""
    shelters = study.shelters
    largest = shelters[(shelters["kind"] == "temporary") & ~shelters["id"].isin(shelters["upgrades"])].nlargest(
        count, "capacity"
    )
    if largest.empty:
        raise refusal("There is no temporary shelter left to upgrade.", "Import shelters as temporary first.")
    values = starting.UPGRADE | values
    sites = largest[["lat", "lon", "capacity"]].assign(
        name=largest["name"] + " upgrade", upgrades=largest["id"], **values
    )
    study = _with_candidates(study, sites)
    upgrade_of, distances = study.shelters.tail(len(sites)).set_index("upgrades")["id"], study.distances
    copied = distances[distances["to"].isin(upgrade_of.index)]
    study = study.with_table("distances", pd.concat([distances, copied.assign(to=copied["to"].map(upgrade_of))]))
    return starting.noted(
        study, "Upgrades", f"assumed to cost ${values['fixed_cost']:,.0f} and ${values['capacity_cost']:,.0f} a place."
    )
