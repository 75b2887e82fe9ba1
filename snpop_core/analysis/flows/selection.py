"""Select the flows of one storm, or of the average storm, with the filter that all maps, charts and tables share."""

from dataclasses import dataclass, field

import pandas as pd

from snpop_core.analysis.service_levels import chance_of_rows
from snpop_core.memo import cached_on_owner
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.places.campuses import campus_names, ids_at

# The scenario id that stands for the probability-weighted average of all storms.
AVERAGE = " average"  # ids are stripped of spaces when they are read, so no study has this one
Site = tuple[str, str]  # the name of a table, and an id in it


@dataclass(frozen=True)
class FlowFilter:
    """Which flows to keep. The default keeps them all.

    `resource` narrows the shipments only. `site` keeps an origin's trips, a depot's shipments, or both for a
    shelter's whole campus. `least_miles` hides shorter flows. `smallest` hides smaller flows, and is in each flow's
    own unit, such as people, meals or cots.
    Unsheltered people make no trip, so `least_miles` and `smallest` never hide them.
    """

    resource: str | None = None
    site: Site | None = None
    least_miles: float = 0
    smallest: float = 0


@dataclass(frozen=True, eq=False)
class Flows:
    """The flows that pass a filter, largest first. Callers must not change the tables."""

    scenario: str
    filter: FlowFilter
    evacuees: pd.DataFrame  # origin, shelter, evacuees, miles, origin_name, shelter_name
    shipments: pd.DataFrame  # depot, shelter, resource, amount, miles, depot_name, shelter_name, resource_name, unit
    unsheltered: pd.DataFrame  # origin, origin_name, people
    solution: Solution = field(repr=False)


@cached_on_owner(3)
def labels_in(study: Study, table: str) -> pd.Series:
    """Return the names of a table's sites by id. Sites that share a name get a suffix that tells them apart."""
    if table == "shelters":
        return campus_names(study)
    names = study.table(table).set_index("id")["name"]
    is_shared = names.str.casefold().duplicated(keep=False)
    return names.mask(is_shared, names + " (" + names.index + ")")


def site_labels(study: Study) -> dict[Site, str]:
    """Return every site's name by table and id. Every screen should name sites this way.

    The buildings of one campus share a label, because selecting one selects them all. A list of choices should offer
    each label once per table.
    """
    tables = ("origins", "shelters", "depots")
    return {(table, str(id)): name for table in tables for id, name in labels_in(study, table).items()}


@cached_on_owner(8)
def flows_of(solution: Solution, scenario: str, filter: FlowFilter = FlowFilter()) -> Flows:
    """Return the flows of a storm that pass the filter.

    For `AVERAGE`, each storm's flows count by its probability. The distance filter applies to each storm's own trips,
    since a closed road lengthens a trip in some storms only, and `miles` is the mean over the trips that pass.
    """
    study = solution.study
    trips, shipments, origins = _storm_tables(solution, scenario)
    trips = _at_site(study, trips[trips["miles"] >= filter.least_miles], filter.site)
    shipments = _at_site(study, shipments[shipments["miles"] >= filter.least_miles], filter.site)
    origins = _at_site(study, origins, filter.site)
    if filter.resource is not None:
        shipments = shipments[shipments["resource"] == filter.resource]
    if scenario == AVERAGE:
        trips = _added_over_storms(trips, ["origin", "shelter"], "evacuees")
        shipments = _added_over_storms(shipments, ["depot", "shelter", "resource"], "amount")
        origins = origins.groupby("origin", as_index=False)[["people"]].sum()
    trips = _sorted_with_names(study, trips[trips["evacuees"] >= filter.smallest], "evacuees")
    shipments = _sorted_with_names(study, shipments[shipments["amount"] >= filter.smallest], "amount")
    resources = study.resources.set_index("id")
    shipments["resource_name"] = shipments["resource"].map(resources["name"]).astype(str)
    shipments["unit"] = shipments["resource"].map(resources["unit"]).astype(str)
    unsheltered = _sorted_with_names(study, origins, "people")[["origin", "origin_name", "people"]]
    return Flows(scenario, filter, trips, shipments, unsheltered, solution)


@cached_on_owner(2)
def supply_in_people(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return, by resource and shelter, the evacuees supplied from `own_stock` and those who go `short`."""
    balance = solution.supply_balance(None if scenario == AVERAGE else scenario).query("needed > 0")
    weight = 1 / balance["resource"].map(solution.study.resources.set_index("id")["per_evacuee"]).astype(float)
    if scenario == AVERAGE:
        weight *= chance_of_rows(solution.study, balance)
    own_stock = (balance["stocked"] - balance["surplus"]).clip(lower=0)
    balance = balance.assign(own_stock=own_stock * weight, short=balance["shortage"] * weight)
    return balance.groupby(["resource", "shelter"], as_index=False)[["own_stock", "short"]].sum()


@cached_on_owner(2)
def _storm_tables(solution: Solution, scenario: str) -> list[pd.DataFrame]:
    """Return the trips, shipments and unsheltered people.

    For `AVERAGE`, all storms' rows are weighted by probability.
    """
    storm = None if scenario == AVERAGE else scenario
    origins = solution.origin_results(storm)[["scenario", "origin", "unsheltered"]]
    tables = {
        "evacuees": solution.evacuee_flows(storm),
        "amount": solution.resource_flows(storm),
        "people": origins.rename(columns={"unsheltered": "people"}),
    }
    if scenario == AVERAGE:
        for amount, table in tables.items():
            table[amount] = table[amount] * chance_of_rows(solution.study, table)
    return [table[table[amount] > 0].drop(columns="scenario") for amount, table in tables.items()]


def _at_site(study: Study, flows: pd.DataFrame, site: Site | None) -> pd.DataFrame:
    if site is None:
        return flows
    column = site[0].removesuffix("s")
    if column not in flows:
        return flows.iloc[:0]
    return flows[flows[column].isin(ids_at(study, *site))]


def _added_over_storms(flows: pd.DataFrame, keys: list[str], amount: str) -> pd.DataFrame:
    """Add up the flows of all storms. `miles` becomes the mean distance, weighted by the amount."""
    totals = flows.assign(miles=flows["miles"] * flows[amount]).groupby(keys, as_index=False)[[amount, "miles"]].sum()
    return totals.assign(miles=totals["miles"] / totals[amount])


def _sorted_with_names(study: Study, flows: pd.DataFrame, amount: str) -> pd.DataFrame:
    """Sort the flows, largest first, and add the name of the site at each end."""
    flows = flows.sort_values(amount, ascending=False, kind="stable", ignore_index=True)
    for end in ("origin", "depot", "shelter"):
        if end in flows:
            flows[f"{end}_name"] = flows[end].map(labels_in(study, f"{end}s")).astype(str)
    return flows
