"""Which shelters to open for one storm, at least opening plus response cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from snpop_core.analysis.operations.assigning import in_whole_people, with_fewer_splits
from snpop_core.analysis.operations.closures import building_status, closed_tables
from snpop_core.analysis.operations.evacuation_order import EvacuationOrder, evacuees_under, read_order
from snpop_core.analysis.operations.small_assignments import without_small_assignments
from snpop_core.analysis.operations.tables import numbered, shelter_list, supply_tables, who_goes_where
from snpop_core.analysis.rounding import whole_need, whole_stock
from snpop_core.analysis.standards import highest_cost_per_evacuee, nominal_price
from snpop_core.analysis.sweep import Cancelled, Job
from snpop_core.analysis.traffic import routes
from snpop_core.files.csvout import csv_bytes
from snpop_core.files.disk import write_whole
from snpop_core.files.problems import refusal
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.evacuation import PLANNING
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.model.instance import BUILT_ABOVE, Instance
from snpop_core.model.network import Flags, Floats, Network, network_of, storm_row
from snpop_core.solve import Plan
from snpop_core.solve.control import Clock, Stopped, Tracker
from snpop_core.solve.methods import run
from snpop_core.solve.response.messages import Query
from snpop_core.solve.results.plan_vector import checked_point
from snpop_core.solve.warm_start import SolverState
from snpop_core.solve.workers.executors import ThreadedSubproblems
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of, has_special_needs
from snpop_core.study.storms.location_checks import residents_of
from snpop_core.study.storms.standards import must_shelter
from snpop_core.study.storms.turnouts import families, turnouts_of

OPENING_COST = 10_000.0  # assumed: three days of a shelter's core staff and running
_GAP = 0.004  # of the choice of shelters
_TIDY_GAP = 0.009  # what is left of this is spent on fewer crumbs and splits
_PROMISED_GAP = 0.01
_RESERVE_GAP = 0.05  # of the shelters to open next, which rest on an assumed demand anyway
_PLAIN_HIGH = 1.5  # assumed, for the manager's own demand and for a storm with no turnouts of its own


@dataclass(frozen=True, eq=False)
class Operation:
    """One storm's orders. `cost` is opening plus response, and no choice of shelters costs less by more than `gap`.

    `must_shelter` says that the study lets nobody be left out; any who are stand in `unsheltered` all the same.
    `order` and `people` are the manager's evacuation order and own figure. Each is None where none was given.
    `closed_shelters` lists the campuses with nothing open, and `closed_buildings` the closed buildings on open
    campuses. Both have the columns shelter, name, reason, lat and lon.
    """

    study: Study = field(repr=False)
    scenario: str
    plan: Plan
    opening_cost: float
    cost: float
    gap: float
    must_shelter: bool
    open_shelters: pd.DataFrame = field(repr=False)  # a building a row: see `shelter_list` and `numbered`
    assignments: pd.DataFrame = field(repr=False)  # origin, shelter, evacuees, miles, origin_name, shelter_name
    unsheltered: pd.DataFrame = field(repr=False)  # origin, name, people
    next_shelters: pd.DataFrame = field(repr=False)  # as open_shelters: those that a high turnout also needs
    supplies: pd.DataFrame = field(repr=False)  # shelter, resource, needed, stocked, received, shortage
    shipments: pd.DataFrame = field(repr=False)  # depot, shelter, resource, amount, miles
    order: EvacuationOrder | None = None
    people: float | None = None
    evacuees: Floats = field(repr=False, default_factory=lambda: np.zeros(0))  # for each origin of the study
    status: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)  # see `building_status`
    closed_shelters: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    closed_buildings: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)

    @property
    def demand(self) -> int:
        """The evacuees in all, sheltered or not."""
        return int(self.evacuees.sum())

    def write(self, folder: str | Path) -> None:
        """Each table as a CSV file."""
        names = (
            "open_shelters",
            "assignments",
            "unsheltered",
            "next_shelters",
            "closed_shelters",
            "supplies",
            "shipments",
        )
        write_whole({Path(folder, f"{name}.csv"): csv_bytes(getattr(self, name)) for name in names})


def _has_price(study: Study) -> bool:
    return (study.settings.unsheltered or 0) > nominal_price(study)


def _under_plan(study: Study, whole: Network, storm: int, plan: Plan) -> Network:
    """The storm alone, in whole spaces, with every shelter that stands under the plan as a plain one."""
    network = whole.only([storm])
    none = np.zeros(0, np.intp)
    _, places, stock = network.sites_under(checked_point(study, whole, plan))
    return replace(
        network,
        capacity=whole_stock(places * network.available[0]),
        stock=stock * network.available[0][:, None],
        available=np.ones_like(network.available),
        must_shelter=network.must_shelter | (not _has_price(study)),
        candidates=none,
        replaces=none,
    )


def _as_decided(study: Study, network: Network, undamaged: Network, status: pd.DataFrame) -> Network:
    """Closed buildings offer nothing. One that the manager opens against a closure has all its spaces."""
    is_closed = status["closed"].ne("").to_numpy()
    is_reopened = status["overrides"].ne("").to_numpy() & (network.capacity == 0)
    is_excluded = study.shelters["status"].eq("exclude").to_numpy()
    all_spaces = np.where(is_excluded, study.shelters["capacity"].fillna(0) // 1, undamaged.capacity)
    capacity = np.where(is_reopened, all_spaces, network.capacity)
    stock = np.where(is_reopened[:, None], undamaged.stock, network.stock)
    return replace(network, capacity=capacity * ~is_closed, stock=stock * ~is_closed[:, None])


def ranks_by_exposure(study: Study) -> bool:
    """Whether groups and surge decide who keeps a place. The planner's own priorities come before that."""
    return study.hazard_rule.knows_surge and study.origins["priority"].nunique() <= 1


def puts_special_needs_first(study: Study, scenario: str) -> bool:
    """They always are, but in plain tables with a price for a person left out, which then decides."""
    if not has_special_needs(study).any():
        return False
    is_standard = scenario in set(study.scenarios["id"][must_shelter(study)])
    return study.hazard is not None or is_standard or not _has_price(study)


def _precedence(study: Study, scenario: str, network: Network) -> Floats:
    """Who keeps a place when they run out: special needs, other groups, then the origins that surge empties first.

    Otherwise the priorities come after special needs: through the price of a person, or by their rank.
    """
    special_first = puts_special_needs_first(study, scenario)
    if ranks_by_exposure(study):
        in_group = (groups_of(study) != GENERAL).to_numpy()
        exposure = residents_of(study).by_category @ np.linspace(1, 0, NEVER)
        rank = np.where(in_group, exposure + 2, exposure)
    elif network.strict[0] or special_first:
        rank = study.origins["priority"].rank(method="dense").to_numpy() - 1
    else:
        rank = np.zeros(len(study.origins))
    return np.where(has_special_needs(study), rank + rank.max() + 1, rank) if special_first else rank


def _priced(network: Network, opening_cost: float, precedence: Floats) -> Network:
    """Without those who cannot be placed at all, who would swamp the gap. Those with precedence keep their places.

    Where all must be sheltered, a person left out costs more than any way of taking one in.
    """
    if not (network.strict[0] or np.ptp(precedence) > 0):
        return network
    penalty = np.full(len(network.may_use), 1 + 2 * opening_cost + 20 * highest_cost_per_evacuee(network))
    loose = replace(network, must_shelter=np.zeros(1, bool), unsheltered_cost=penalty * (1 + precedence))
    left = ThreadedSubproblems(loose).flows(np.zeros(0), Clock()).unsheltered.summed(network.evacuees.shape, 0, 1)
    rest = replace(loose, unsheltered_cost=penalty) if network.strict[0] else network
    return replace(rest, evacuees=network.evacuees - whole_need(left))


def _choose(network: Network, opening_cost: float, already: Flags, job: Job, tracker: Tracker) -> tuple[Flags, float]:
    """The shelters to open, and the bound on the cost.

    Each is a candidate of one size, whose stock stays either way.
    """
    sites = np.flatnonzero(
        (network.capacity > 0) & network.in_reach[network.road_state[0]][network.evacuees[0] > 0].any(axis=0)
    )
    size = np.minimum(network.capacity[sites], network.evacuees.sum())
    count = len(sites)
    as_candidates = replace(network, capacity=0 * network.capacity, candidates=sites, replaces=np.full(count, -1))
    instance = Instance(
        network=as_candidates,
        probability=np.ones(1),
        forced=already[sites],
        allowed=np.ones(count, bool),
        min_capacity=size,
        max_capacity=size,
        fixed_cost=np.full(count, opening_cost),
        capacity_cost=np.zeros(count),
        holding_cost=network.shortage_cost + 1,
        charge=1.0,
        budget=math.inf,
        max_new_shelters=math.inf,
        risk_weight=0.0,
        risk_level=0.0,
    )
    everything = np.concatenate([np.ones(count), size, np.zeros(count * len(network.per_evacuee))])
    try:
        run("lshaped", instance, SolverState.cold(as_candidates, job.workers), tracker, everything)
    except Stopped as stop:
        if stop.status == "cancelled":
            raise Cancelled from None
    opened = np.zeros(len(network.capacity), bool)
    opened[sites] = (everything if tracker.incumbent is None else tracker.incumbent)[:count] > BUILT_ABOVE
    return opened | already, tracker.lower + opening_cost * np.count_nonzero(already & ~opened)


def _assign(network: Network, opened: Flags) -> tuple[Floats, Floats]:
    """Whole people [origin, shelter], and each trip's cost."""
    network = replace(network, capacity=np.where(opened, network.capacity, 0.0))
    flows = ThreadedSubproblems(network).flows(np.zeros(0), Clock())
    shape = network.may_use.shape
    miles = np.nan_to_num(network.miles[network.road_state[0]], posinf=0)
    cost = network.travel_factor[0][:, None] * network.per_mile * miles + network.cost_per_evacuee
    moved = np.column_stack([flows.moved.summed(shape, 1, 2), flows.unsheltered.summed(shape[:1], 1)])
    moved = in_whole_people(moved, np.column_stack([cost, np.full(shape[0], cost.max(initial=0) + 1)]))[:, :-1]
    return moved, cost


def _tidied(
    network: Network, moved: Floats, trip_cost: Floats, opening_cost: float, bound: float, by_manager: Flags
) -> Floats:
    """With fewer crumbs, and then fewer split areas, as far as the gap allows."""
    left_out = 0 if network.strict[0] else (network.evacuees[0] - moved.sum(axis=1)) @ network.unsheltered_cost

    @cache
    def supplying(loads: tuple[float, ...]) -> float:
        return _supply_cost(network, np.array(loads))

    def cost_of(moved: Floats) -> float:
        loads = moved.sum(axis=0)
        opening = opening_cost * np.count_nonzero((loads > 0) | by_manager)
        return opening + (moved * trip_cost).sum() + supplying(tuple(loads)) + left_out

    ceiling = bound * (1 + _TIDY_GAP)
    if cost_of(moved) > bound * (1 + _PROMISED_GAP):  # it is lost already, as when time ran out
        ceiling = cost_of(moved) + bound * _GAP
    at_worst = network.per_evacuee @ (network.shortage_cost + network.surplus_cost)  # for each person's supplies
    allowed = network.in_reach[network.road_state[0]]
    moved = without_small_assignments(
        moved, trip_cost, allowed, network.capacity, extra_each=at_worst, cost_of=cost_of, ceiling=ceiling
    )
    return with_fewer_splits(moved, trip_cost, network.capacity, ceiling - cost_of(moved), at_worst)


def _supply_cost(network: Network, loads: Floats) -> float:
    """Return the model's least cost of supplying these loads, by which choices of shelters are compared."""
    count = len(loads)
    if not count or not len(network.per_evacuee):
        return 0.0
    fixed = replace(
        network,
        evacuees=loads[None],
        travel_factor=np.ones((1, count)),
        must_shelter=np.ones(1, bool),
        miles=np.zeros((len(network.miles), count, count)),
        may_use=np.eye(count, dtype=bool),
        per_mile=0.0,
        unsheltered_cost=None,
        cost_per_evacuee=np.zeros(count),
        capacity=loads,
    )
    nothing = np.zeros(0)
    return float(ThreadedSubproblems(fixed).answer(Query(nothing, nothing), Clock()).cost[0])


def _high_turnout(study: Study, whole: Network, scenario: str, decided: Floats | None) -> Floats | None:
    """Return the evacuees if more come than the manager `decided` on, or else than this scenario has.

    Return None for a scenario that is already at high turnout, or is a design storm.
    """
    if decided is not None:
        return np.ceil(decided[None] * _PLAIN_HIGH)
    turnout = families(study).at[scenario, "turnout"]
    if turnout in ("high", PLANNING):
        return None
    if high := turnouts_of(study, scenario).get("high"):
        return whole.evacuees[[storm_row(study, high)]]
    factor = (study.hazard or Hazard()).rule.factor("high") if turnout else _PLAIN_HIGH
    return np.ceil(whole.evacuees[[storm_row(study, scenario)]] * factor)


def operate(
    study: Study,
    scenario: str,
    plan: Plan | None = None,
    *,
    opening_cost: float = OPENING_COST,
    job: Job | None = None,
    order: Sequence[str] | None = None,
    people: float | None = None,
    open_ids: Sequence[str] = (),
    close_ids: Sequence[str] = (),
    time_limit: float = 120,
) -> Operation:
    """Suggest which shelters to open in one storm, and assign the evacuees to them.

    Parameters
    ----------
    study, scenario
        The study, and the id of the storm.
    plan
        A plan whose shelters are available beside today's.
    opening_cost
        The cost of opening one building, in dollars.
    job
        Reports progress, and can cancel the work.
    order
        The zones and origins under an evacuation order. Demand then follows the planning rates, and no shelter
        inside the order is suggested. Empty or ["none"] orders nobody out. None uses the storm's own evacuees.
    people
        The manager's own figure for shelter demand, to which the evacuees are scaled.
    open_ids, close_ids
        The shelters that the manager opens or closes, each with its campus. These choices always win.
    time_limit
        The seconds to search for a cheaper choice of shelters. The result's `gap` says how close it came.

    Returns
    -------
    Operation
        The open and closed shelters, the assignments, the unsheltered and the supplies.
    """
    job = job or Job()
    plan = plan or Plan()
    storm = storm_row(study, scenario)
    if not 0 <= opening_cost < 1e15:
        raise refusal("The cost of opening a shelter is out of range.", "Give 0 or more.")
    whole = network_of(study)
    given = None if order is None else read_order(study, order)
    evacuees = evacuees_under(study, scenario, given, people)
    network = replace(_under_plan(study, whole, storm, plan), evacuees=evacuees[None])
    undamaged = _under_plan(study, replace(whole, available=np.ones_like(whole.available)), storm, plan)
    status = building_status(study, scenario, plan, network.capacity, given, open_ids, close_ids)
    network = _as_decided(study, network, undamaged, status)
    by_manager = status["by_manager"].to_numpy()
    job.report(0, 2)
    precedence = _precedence(study, scenario, network)
    priced = _priced(network, opening_cost, precedence)
    opened, bound = _choose(priced, opening_cost, by_manager, job, Tracker(_GAP, Clock(time_limit, job.cancel)))
    moved, trip_cost = _assign(priced, opened)
    moved = _tidied(priced, moved, trip_cost, opening_cost, bound, by_manager)
    loads = moved.sum(axis=0)
    is_open = (loads > 0) | by_manager
    left = network.evacuees[0] - moved.sum(axis=1)
    cost = opening_cost * np.count_nonzero(is_open) + (moved * trip_cost).sum() + _supply_cost(network, loads)
    if not network.strict[0]:  # those left out have a price
        cost += left @ network.unsheltered_cost
        bound += (network.evacuees - priced.evacuees)[0] @ network.unsheltered_cost
    first = shelter_list(study, network, loads, is_open)
    trips = who_goes_where(study, network, moved, first)
    if driven := routes(study, trips, scenario):
        trips["minutes"] = driven.minutes

    job.report(1, 2)
    high = _high_turnout(study, whole, scenario, None if given is None and people is None else evacuees)
    later = 0 * loads
    if high is not None:
        crowded = _priced(replace(network.without_supplies(), evacuees=np.ceil(high - 1e-9)), opening_cost, precedence)
        more = _choose(crowded, opening_cost, is_open, job, Tracker(_RESERVE_GAP, Clock(time_limit, job.cancel)))[0]
        later = _assign(crowded, more)[0].sum(axis=0)
    job.report(2, 2)

    reserve = shelter_list(study, network, later, (later > 0) & ~is_open, len(first) + 1)
    choices = status[["by_manager", "overrides"]]
    first, reserve = (sites.join(choices, on="shelter") for sites in numbered(study, first, reserve))
    out = study.origins[left > 0]
    unsheltered = pd.DataFrame({"origin": out["id"], "name": out["name"], "people": left[left > 0].astype(int)})
    supplies, shipments = supply_tables(study, network, loads)
    closed_shelters, closed_buildings = closed_tables(study, status, first["shelter"])
    return Operation(
        study=study,
        scenario=scenario,
        plan=plan,
        opening_cost=opening_cost,
        cost=float(cost),
        gap=max(1 - bound / cost, 0) if cost else 0.0,
        must_shelter=bool(whole.strict[storm]),
        open_shelters=first,
        assignments=trips,
        unsheltered=unsheltered.reset_index(drop=True),
        next_shelters=reserve,
        supplies=supplies,
        shipments=shipments,
        order=given,
        people=people,
        evacuees=evacuees,
        status=status,
        closed_shelters=closed_shelters,
        closed_buildings=closed_buildings,
    )
