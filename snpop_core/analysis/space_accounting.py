"""Count what happens to each shelter's spaces and each origin's people when as many as possible are sheltered."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from snpop_core.hazard.causes import CAUSES, OTHERWISE
from snpop_core.memo import cached_by_content, cached_on_owner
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
from snpop_core.study.storms.standards import storms_by_strength

# One column of closed spaces for each cause of closure.
CLOSURE_COLUMNS = tuple(cause.column for cause in CAUSES.values())


@dataclass(frozen=True, eq=False)
class HeadCount:
    """The count for one storm. `origins` and `shelters` have the rows of the study's tables, in order."""

    origins: pd.DataFrame
    """Residents under an evacuation order (`ordered`), shelter demand (`need`) and unsheltered people (`short`).
    `has_shelter` says whether an open shelter that accepts the origin's group is within reach."""
    shelters: pd.DataFrame
    """The `listed` spaces, which are the CLOSURE_COLUMNS columns plus the open spaces (`places`). Open spaces are
    `out_of_reach`, `taken` or `free`. `has_takers` says whether the shelter serves any group in the study."""
    trips: pd.DataFrame
    """Each trip's `origin` and `shelter`, as positions in their tables, with its `people` and `miles`."""


def _shelter_the_most(network: Network, point: Floats, rank: Floats) -> Flows:
    """Return the flows that shelter as many people as possible, with the fewest miles of travel.

    Origins with a higher `rank` get shared spaces first, so their deficit reflects a lack of suitable shelters.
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


def _closed_by_cause(study: Study, storm: str, lost: Floats, in_use: Flags) -> dict[str, Floats]:
    """Assign each shelter's lost spaces to one cause.

    The storm is not the cause if the shelter would not be used in any weather.
    """
    keys = closing.closed_by(study, storm).replace("", OTHERWISE).where(in_use, OTHERWISE)
    return {cause.column: np.where(keys == key, lost, 0.0) for key, cause in CAUSES.items()}


def _assign_evacuees(study: Study, plan: Plan, storms: list[str]) -> tuple[Network, Floats, Flows]:
    """Return the network of these storms without supplies, the plan as a vector, and the flows of evacuees."""
    whole = network_of(study)
    network = whole.only(positions(study.scenarios["id"], storms)).without_supplies()
    point = checked_point(study, whole, plan)[: network.plan_size]
    rank = groups_of(study).map({GENERAL: 0, "special": 2}).fillna(1)
    return network, point, _shelter_the_most(network, point, rank.to_numpy(float))


@cached_on_owner(6)
def deficit_today(study: Study, storm: str) -> float:
    """Return the number of people whom today's shelters leave unsheltered. This is much faster than `head_counts`."""
    _, _, flows = _assign_evacuees(study, Plan(), [storm])
    return float(flows.unsheltered.amount.sum())


@cached_by_content(4)
def head_counts(study: Study, plan: Plan) -> dict[str, HeadCount]:
    """Return the head count under this plan for each storm in `storms_by_strength(study)`, by scenario id."""
    storms = list(storms_by_strength(study))
    network, point, flows = _assign_evacuees(study, plan, storms)
    short = flows.unsheltered.summed(network.evacuees.shape, 0, 1)
    taken = flows.moved.summed(network.available.shape, 0, 2)

    has_takers = network.may_use.any(axis=0)
    standing = network.sites_under(point)[1]
    offered = np.where(has_takers, standing, 0.0)
    listed = np.where(study.shelters["kind"] == "candidate", standing, study.shelters["capacity"])

    def count(row: int, storm: str) -> HeadCount:
        need = network.evacuees[row]
        spaces = network.available[row] * offered
        in_reach = network.in_reach[network.road_state[row]]
        out_of_reach = np.where(in_reach[need > 0].any(axis=0), 0.0, spaces)
        origins = {
            "ordered": closing.ordered_out(study, storm).reindex(study.origins["id"]).to_numpy(float),
            "need": need,
            "short": short[row],
            "has_shelter": in_reach[:, spaces > 0].any(axis=1),
        }
        shelters = {
            "listed": listed,
            **_closed_by_cause(study, storm, listed - spaces, offered > 0),
            "places": spaces,
            "out_of_reach": out_of_reach,
            "taken": taken[row],
            "free": (spaces - out_of_reach - taken[row]).round(6).clip(min=0),
            "has_takers": has_takers,
        }
        in_storm = flows.moved.index[0] == row
        _, origin, shelter = flows.moved.index[:, in_storm]
        miles = network.miles[network.road_state[row], origin, shelter]
        trips = pd.DataFrame(
            {"origin": origin, "shelter": shelter, "people": flows.moved.amount[in_storm], "miles": miles}
        )
        return HeadCount(
            pd.DataFrame(origins, study.origins.index), pd.DataFrame(shelters, study.shelters.index), trips
        )

    return {storm: count(row, storm) for row, storm in enumerate(storms)}
