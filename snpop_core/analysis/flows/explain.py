"""Explain why the people in one flow did not go to a nearer shelter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.analysis.flows.marginal_costs import cost_of_moving
from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.geo.distance import great_circle_miles
from snpop_core.model.network import positions
from snpop_core.solve import Solution
from snpop_core.solve.results.outcome import Outcome
from snpop_core.solve.results.solution import outcome_of
from snpop_core.study.places.campuses import campuses

# The reasons that a nearer shelter was not used. If several apply, the first is given.
EXCLUDED = "excluded"
NOT_BUILT = "not built"
OTHER_GROUP = "other group"
CLOSED = "closed"
OUT_OF_REACH = "out of reach"
FULL = "full"
HAD_ROOM = "had room"
# Ranks the reasons, to choose one for a campus whose buildings differ.
_REASONS_BEST_FIRST = (HAD_ROOM, FULL, OUT_OF_REACH, CLOSED, OTHER_GROUP, NOT_BUILT, EXCLUDED)
_MILES_TOLERANCE = 0.05  # distances are shown to a tenth of a mile


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why the people of one flow, who travel `miles` in the storm `scenario`, did not go to a nearer shelter.

    `nearer` has a row for each nearer campus, nearest first: shelter, miles, reason, spaces and evacuees.

    `extra_costs` is what one more person would cost at the nearest shelter that had room, less what that person costs
    now, in dollars by item (see `cost_of_moving`). It is empty if no nearer shelter had room. `unused_new`
    gives the id and the same costs for the nearest new shelter that stood empty, if that is a different one.
    """

    scenario: str
    miles: float
    nearer: pd.DataFrame
    extra_costs: dict[str, float]
    unused_new: tuple[str, dict[str, float]] | None


def why_not_nearest(solution: Solution, scenario: str, origin: str, shelter: str) -> Explanation | None:
    """Explain a flow, or return None if nobody makes that trip.

    A flow of the `AVERAGE` storm is explained by the storm that adds the most to it.
    """
    study = solution.study
    outcome = outcome_of(solution)
    start = int(positions(study.origins["id"], [origin])[0])
    used = int(positions(study.shelters["id"], [shelter])[0])
    evacuee_flows = outcome.flows.moved
    is_this_trip = (evacuee_flows.index[1] == start) & (evacuee_flows.index[2] == used)
    storms = evacuee_flows.index[0, is_this_trip]
    weights = outcome.instance.probability if scenario == AVERAGE else study.scenarios["id"].eq(scenario).to_numpy()
    people = evacuee_flows.amount[is_this_trip] * weights[storms]
    if not people.any():
        return None
    storm = int(storms[people.argmax()])

    shelters = _shelters_seen_from(outcome, storm, start)
    miles = float(shelters["miles"][used])
    campus = campuses(study).to_numpy()
    # A building and its retrofit are one shelter, so only the one that stands under the plan counts.
    is_retrofit = study.shelters["upgrades"].ne("")
    is_replaced = study.shelters["id"].isin(study.shelters["upgrades"][outcome.standing])
    is_duplicate = is_replaced | (is_retrofit & ~outcome.standing)
    nearer = shelters[(shelters["miles"] < miles - _MILES_TOLERANCE) & (campus != campus[used]) & ~is_duplicate]
    nearer = _one_per_campus(nearer.assign(campus=campus[nearer.index]))
    with_room = nearer.index[nearer["reason"] == HAD_ROOM]
    costs = cost_of_moving(outcome, storm, start, used, int(with_room[0])) if len(with_room) else {}
    empty_new = with_room[with_room.isin(outcome.network.candidates) & (nearer["evacuees"][with_room] == 0)]
    unused_new = None
    if len(empty_new) and empty_new[0] != with_room[0]:
        unused_new = nearer["shelter"][empty_new[0]], cost_of_moving(outcome, storm, start, used, int(empty_new[0]))
    return Explanation(study.scenarios["id"].iloc[storm], miles, nearer.reset_index(drop=True), costs, unused_new)


def _one_per_campus(buildings: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each campus, describing the buildings that came closest to being able to take the people."""
    totals = buildings.groupby(["campus", "reason"])[["spaces", "evacuees"]].transform("sum")
    buildings = buildings.assign(**totals, rank=buildings["reason"].map(_REASONS_BEST_FIRST.index))
    best = buildings.sort_values(["rank", "miles"]).drop_duplicates("campus")
    return best.sort_values(["miles", "rank"]).drop(columns=["campus", "rank"])


def _shelters_seen_from(outcome: Outcome, storm: int, origin: int) -> pd.DataFrame:
    """Return each shelter's distance from an origin, and why it could or could not take more of the origin's people.

    A shelter that has no route is measured in a straight line.
    """
    network = outcome.network
    shelters = outcome.study.shelters
    home = outcome.study.origins.iloc[origin]
    roads = network.road_state[storm]
    miles = network.miles[roads, origin]
    straight = great_circle_miles(home["lat"], home["lon"], shelters["lat"], shelters["lon"])
    spaces = outcome.spaces * network.available[storm]
    evacuees = outcome.flows.moved.of(range(storm, storm + 1)).summed(spaces.shape, 2)
    reasons = {
        EXCLUDED: ~outcome.standing & shelters["kind"].ne("candidate").to_numpy(),
        NOT_BUILT: ~outcome.standing,
        OTHER_GROUP: ~network.may_use[origin],
        CLOSED: network.available[storm] == 0,
        OUT_OF_REACH: np.isinf(miles) | (miles > network.max_miles),
        FULL: spaces - evacuees < 1e-4,
    }
    return (
        shelters[["id"]]
        .set_axis(["shelter"], axis=1)
        .assign(
            miles=np.where(np.isinf(miles), straight, miles),
            reason=np.select(list(reasons.values()), list(reasons), HAD_ROOM),
            spaces=spaces,
            evacuees=evacuees,
        )
    )
