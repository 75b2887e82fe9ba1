"""Check whether a plan's supplies are enough: each storm's balance, the causes of a shortage, and what to buy."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.analysis.rounding import whole_need
from snpop_core.memo import cached_on_owner
from snpop_core.model.network import Flags, Floats, Network, storm_row
from snpop_core.solve import Solution
from snpop_core.solve.results.outcome import Outcome
from snpop_core.solve.results.solution import outcome_of
from snpop_core.study import Study

SHORTAGE_CAUSES = ("none_held", "no_route", "too_costly", "damaged", "ran_out")  # why a shelter can lack a supply
NEGLIGIBLE_AMOUNT = 1e-3  # in units of a resource: a smaller amount is the solver's rounding error


@dataclass(frozen=True)
class _Balance:
    """Amounts of each resource, in one storm or averaged over storms.

    The comments give each array's axes: J for shelters, I for depots and R for resources.
    """

    required: Floats  # J, R
    stocked: Floats  # J, R
    unused: Floats  # J, R
    short: Floats  # cause, J, R
    at_depots: Floats  # I, R
    shipped: Floats  # I, R


def _can_supply(network: Network, storm: int, site: int, resource: int) -> Flags:
    """Return, for each depot, whether it survives and can ship to the shelter for less than a shortage costs."""
    miles = network.supply_miles[network.road_state[storm], :, site]
    has_route = np.isfinite(miles)
    cost = network.ship_factor[storm] * network.ship_cost[resource] * np.where(has_route, miles, 0)
    return has_route & (cost < network.shortage_cost[resource]) & (network.depot_available[storm] > 0)


def _causes(network: Network, storm: int, shipped: Floats, short: Floats) -> Floats:
    """Return, by shelter and resource, the position in `SHORTAGE_CAUSES` of the cause of any shortage there.

    Where the depots are empty, damage is the reason if it left them nothing or explains at least half of the shortage.
    """
    has_route = np.isfinite(network.supply_miles[network.road_state[storm]]).T
    holds = network.depot_stock > 0
    surviving = network.depot_available[storm][:, None] * network.depot_stock
    lost = has_route @ (network.depot_stock - surviving)
    reasons = [
        ~holds.any(axis=0),
        ~(has_route @ holds),
        has_route @ (surviving - shipped > NEGLIGIBLE_AMOUNT),  # the least-cost response chose not to ship it
        ~(has_route @ (surviving > 0)) | (lost >= short.sum(axis=0) / 2),
    ]
    return np.select(reasons, range(len(reasons)), default=SHORTAGE_CAUSES.index("ran_out"))


def _storm_balance(outcome: Outcome, storm: int) -> _Balance:
    network = outcome.network
    flows = outcome.flows.of(range(storm, storm + 1))
    stocked = network.available[storm][:, None] * outcome.stock
    unused, short = flows.imbalance(stocked[None], network.per_evacuee)
    at_depots = network.depot_available[storm][:, None] * network.depot_stock
    shipped = flows.shipped.summed(at_depots.shape, 1, 3)
    has_cause = _causes(network, storm, shipped, short[0]) == np.arange(len(SHORTAGE_CAUSES))[:, None, None]
    required = np.outer(flows.moved.summed((len(stocked),), 2), network.per_evacuee)
    return _Balance(required, stocked, unused[0], has_cause * short * (short > NEGLIGIBLE_AMOUNT), at_depots, shipped)


@cached_on_owner(4)
def _balance(solution: Solution, scenario: str) -> _Balance:
    """Return the balance in one storm, or the probability-weighted average of all storms for `AVERAGE`."""
    outcome = outcome_of(solution)
    if scenario != AVERAGE:
        return _storm_balance(outcome, storm_row(solution.study, scenario))
    totals: dict[str, Floats] = {}
    for storm, probability in enumerate(outcome.instance.probability):
        balance = _storm_balance(outcome, storm)
        for field in fields(balance):
            totals[field.name] = totals.get(field.name, 0) + probability * getattr(balance, field.name)
    return _Balance(**totals)


def has_shortage(solution: Solution, scenario: str) -> bool:
    """Return whether any shelter lacks any resource. This builds no table, so it is fast enough for every headline."""
    return len(solution.study.resources) > 0 and bool(_balance(solution, scenario).short.any())


def resource_balance(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return each resource's balance in a storm, or in the `AVERAGE` storm, in the resource's own unit.

    `required` is what the sheltered evacuees need. `stocked` (at shelters) and `at_depots` are what is left after
    storm damage. `unused` is stock at shelters that do not need it, so required = stocked - unused + shipped + short.
    `cause` is the one of `SHORTAGE_CAUSES` behind most of the shortage, and is empty where nothing is short.
    """
    balance = _balance(solution, scenario)
    by_cause = balance.short.sum(axis=1)
    return pd.DataFrame(
        {
            "resource": solution.study.resources["id"].to_numpy(),
            "required": balance.required.sum(axis=0),
            "stocked": balance.stocked.sum(axis=0),
            "unused": balance.unused.sum(axis=0),
            "at_depots": balance.at_depots.sum(axis=0),
            "shipped": balance.shipped.sum(axis=0),
            "short": by_cause.sum(axis=0),
            "cause": np.where(by_cause.any(axis=0), np.take(SHORTAGE_CAUSES, by_cause.argmax(axis=0)), ""),
        }
    )


def depot_balance(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return what each depot has `available` of each resource after damage, what it `shipped`, and if it `runs_out`.

    `held` is its stock before the storm. A depot has rows only for the resources that it holds.
    """
    study = solution.study
    balance = _balance(solution, scenario)
    held = outcome_of(solution).network.depot_stock
    depot, resource = rows = np.nonzero(held)
    available = balance.at_depots[rows]
    shipped = balance.shipped[rows]
    return pd.DataFrame(
        {
            "depot": study.depots["id"].to_numpy()[depot],
            "resource": study.resources["id"].to_numpy()[resource],
            "held": held[rows],
            "available": available,
            "shipped": shipped,
            "runs_out": (shipped > 0) & (available - shipped <= NEGLIGIBLE_AMOUNT),
        }
    )


def shelter_shortages(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return each shortage by `shelter`, `resource` and `cause`, with the units `required` and `short`."""
    study = solution.study
    balance = _balance(solution, scenario)
    cause, site, resource = rows = np.nonzero(balance.short)
    return pd.DataFrame(
        {
            "shelter": study.shelters["id"].to_numpy()[site],
            "resource": study.resources["id"].to_numpy()[resource],
            "cause": np.take(SHORTAGE_CAUSES, cause),
            "required": balance.required[site, resource],
            "short": balance.short[rows],
        }
    )


def _purchases(study: Study, amounts: pd.DataFrame) -> pd.DataFrame:
    """Round the amounts up to whole units, and add their names and the cost per year of storing them."""
    resources = study.resources.set_index("id")
    names = pd.concat([study.depots, study.shelters]).drop_duplicates("id").set_index("id")["name"]
    units = whole_need(amounts["amount"].to_numpy(float)).astype(int)
    table = pd.DataFrame(
        {
            "site": amounts["site"],
            "site_name": amounts["site"].map(names),
            "resource": amounts["resource"],
            "resource_name": amounts["resource"].map(resources["name"]),
            "amount": units,
            "unit": amounts["resource"].map(resources["unit"].replace("", "units")),
            "yearly_cost": (units * amounts["resource"].map(resources["holding_cost"]).astype(float)).round(2),
        }
    )
    return table[units > 0].reset_index(drop=True)


def purchase_list(solution: Solution) -> pd.DataFrame:
    """Return the stock that the plan keeps at its new shelters, rounded up to whole units.

    The columns are site, site_name, resource, resource_name, amount, unit and yearly_cost (dollars to store it).
    """
    return _purchases(solution.study, solution.new_stock().rename(columns={"shelter": "site"}))


@cached_on_owner(1)
def stock_to_add(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return the purchases that end a storm's shortages, with the columns of `purchase_list`.

    A shelter's share goes to the least damaged and then nearest depot that would ship to it. Without such a depot it
    goes to the shelter itself, unless that is a candidate site, which cannot hold stock in a study's tables. Amounts
    allow for what the storm destroys. They also cover the plan's own stock of a resource that is short, because a
    plan keeps less once the depots hold more.
    """
    amounts = stock_needed(solution, scenario).groupby(["site", "resource"], as_index=False, sort=False)[["amount"]]
    return _purchases(solution.study, amounts.sum())


def stock_needed(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return the unrounded parts of `stock_to_add`, with a row for each shelter and resource.

    `site` is where the `amount` is held. `delivered` is the part that survives the storm, and `short` is the part of
    that which ends the shortage. The rest of `delivered` stands in for the plan's own stock.
    """
    study = solution.study
    outcome = outcome_of(solution)
    network = outcome.network
    storm = storm_row(study, scenario)
    balance = _balance(solution, scenario)
    short = balance.short.sum(axis=0)
    lacking = short.copy()
    lacking[network.candidates] += (balance.stocked - balance.unused)[network.candidates] * short.any(axis=0)
    surviving = network.depot_available[storm]
    rows = []
    for site, resource in np.argwhere(lacking > NEGLIGIBLE_AMOUNT):
        depots = np.flatnonzero(_can_supply(network, storm, site, resource))
        if len(depots):
            miles = network.supply_miles[network.road_state[storm], depots, site]
            depot = depots[np.lexsort((miles, -surviving[depots]))[0]]
            holder, share = study.depots["id"].iloc[depot], surviving[depot]
        elif site not in network.candidates:
            holder, share = study.shelters["id"].iloc[site], network.available[storm, site]
        else:
            continue
        delivered = lacking[site, resource]
        rows.append((holder, study.resources["id"].iloc[resource], delivered / share, delivered, short[site, resource]))
    return pd.DataFrame(rows, columns=["site", "resource", "amount", "delivered", "short"])


def shelters_beyond_depots(solution: Solution, scenario: str) -> list[str]:
    """Return the ids of the new shelters whose shortage `stock_to_add` cannot end, since no depot would ship there."""
    network = outcome_of(solution).network
    storm = storm_row(solution.study, scenario)
    sites = {
        site
        for site, resource in np.argwhere(_balance(solution, scenario).short.any(axis=0))
        if site in network.candidates and not _can_supply(network, storm, site, resource).any()
    }
    return list(solution.study.shelters["id"].iloc[sorted(sites)])


def with_stock_added(study: Study, purchases: pd.DataFrame) -> Study:
    """Return the study with the purchases added to what its sites already hold."""
    stock = study.stock.set_index(["site", "resource"])
    added = purchases.set_index(["site", "resource"])["amount"]
    stock = stock.reindex(stock.index.union(added.index, sort=False))
    stock["amount"] = stock["amount"].fillna(0) + added.reindex(stock.index, fill_value=0)
    return study.with_tables(stock=stock.reset_index())
