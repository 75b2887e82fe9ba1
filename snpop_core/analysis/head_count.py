"""One storm, counted: what becomes of each shelter's spaces and each origin's people, when the most are sheltered."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from snpop_core.hazard.causes import CAUSES, OTHERWISE
from snpop_core.memo import kept_on_owner, remembered
from snpop_core.model.network import Flags, Floats, Network, network_of, positions
from snpop_core.solve import Plan
from snpop_core.solve.control import Clock
from snpop_core.solve.results.flows import Flows
from snpop_core.solve.results.plan_vector import checked_point
from snpop_core.solve.workers.executors import ThreadedSubproblems
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of
from snpop_core.study.storms import closing
from snpop_core.study.storms.standards import levels

CLOSED = tuple(cause.column for cause in CAUSES.values())


@dataclass(frozen=True, eq=False)
class HeadCount:
    """Both tables have the study's rows, in its order."""

    origins: pd.DataFrame
    """ordered, need, short, and whether it `has_shelter`: one that is open, takes its group and is within reach."""
    shelters: pd.DataFrame
    """listed, which is the CLOSED columns plus places; those are out_of_reach, taken or free. And `has_takers`:
    whether the study has a group that it serves."""
    trips: pd.DataFrame
    """origin and shelter, as positions in their tables, with people and miles."""


def _shelter_the_most(network: Network, point: Floats, rank: Floats) -> Flows:
    """As many are sheltered as can be, each as near as can be.

    The origins of a higher `rank` get any space that others could take too, so theirs is a lack of fitting shelters.
    """
    longest_chain = (network.miles[network.in_reach].max(initial=0) + 1) * (min(network.may_use.shape) + 1)
    nearest_first = replace(
        network,
        per_mile=1.0,
        travel_factor=np.ones_like(network.travel_factor),
        cost_per_evacuee=np.zeros_like(network.cost_per_evacuee),
        must_shelter=np.zeros_like(network.must_shelter),
        unsheltered_cost=longest_chain * (1 + rank),
    )
    return ThreadedSubproblems(nearest_first).flows(point, Clock())


def _closed(study: Study, storm: str, lost: Floats, in_use: Flags) -> dict[str, Floats]:
    """Each lost space has one cause. A shelter that would not be used in any weather is not the storm's doing."""
    keys = closing.closed_by(study, storm).replace("", OTHERWISE).where(in_use, OTHERWISE)
    return {cause.column: np.where(keys == key, lost, 0.0) for key, cause in CAUSES.items()}


def _sheltered(study: Study, plan: Plan, storms: list[str]) -> tuple[Network, Floats, Flows]:
    """These storms' network without supplies, the plan as a point of it, and who goes where."""
    whole = network_of(study)
    network = whole.only(positions(study.scenarios["id"], storms)).without_supplies()
    point = checked_point(study, whole, plan)[: network.plan_size]
    rank = groups_of(study).map({GENERAL: 0, "special": 2}).fillna(1)
    return network, point, _shelter_the_most(network, point, rank.to_numpy(float))


@kept_on_owner(6)
def short_today(study: Study, storm: str) -> float:
    """The people left unsheltered by today's shelters: one figure of `head_counts`, in a fraction of its time."""
    _, _, flows = _sheltered(study, Plan(), [storm])
    return float(flows.unsheltered.amount.sum())


@remembered(4)
def head_counts(study: Study, plan: Plan) -> dict[str, HeadCount]:
    """For each storm of `levels`, by its id."""
    storms = list(levels(study))
    network, point, flows = _sheltered(study, plan, storms)
    short = flows.unsheltered.summed(network.evacuees.shape, 0, 1)
    taken = flows.moved.summed(network.available.shape, 0, 2)

    has_takers = network.may_use.any(axis=0)
    standing = network.sites_under(point)[1]
    offered = np.where(has_takers, standing, 0.0)
    listed = np.where(study.shelters["kind"] == "candidate", standing, study.shelters["capacity"])

    def count(row: int, storm: str) -> HeadCount:
        need = network.evacuees[row]
        places = network.available[row] * offered
        in_reach = network.in_reach[network.road_state[row]]
        out_of_reach = np.where(in_reach[need > 0].any(axis=0), 0.0, places)
        origins = {
            "ordered": closing.ordered_out(study, storm).reindex(study.origins["id"]).to_numpy(float),
            "need": need,
            "short": short[row],
            "has_shelter": in_reach[:, places > 0].any(axis=1),
        }
        shelters = {
            "listed": listed,
            **_closed(study, storm, listed - places, offered > 0),
            "places": places,
            "out_of_reach": out_of_reach,
            "taken": taken[row],
            "free": (places - out_of_reach - taken[row]).round(6).clip(min=0),
            "has_takers": has_takers,
        }
        made = flows.moved.index[0] == row
        _, origin, shelter = flows.moved.index[:, made]
        miles = network.miles[network.road_state[row], origin, shelter]
        trips = pd.DataFrame({"origin": origin, "shelter": shelter, "people": flows.moved.amount[made], "miles": miles})
        return HeadCount(
            pd.DataFrame(origins, study.origins.index), pd.DataFrame(shelters, study.shelters.index), trips
        )

    return {storm: count(row, storm) for row, storm in enumerate(storms)}
