"""Choose which shelters to open for one storm, at the least total cost of opening them and responding."""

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
from snpop_core.analysis.operations.tables import assignment_table, shelter_list, supply_tables, with_campus_numbers
from snpop_core.analysis.rounding import whole_need, whole_stock
from snpop_core.analysis.standards import highest_cost_per_evacuee, nominal_price
from snpop_core.analysis.sweep import Cancelled, Job
from snpop_core.analysis.traffic import routes
from snpop_core.files.csvout import csv_bytes
from snpop_core.files.disk import write_atomically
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
from snpop_core.study.storms.turnouts import storm_families, turnouts_of

OPENING_COST = 10_000.0  # dollars, assumed: three days of a shelter's core staff and operating costs
_SEARCH_GAP = 0.004  # the optimality gap at which the search for shelters to open stops
_TIDY_GAP = 0.009  # the gap may grow to this, to remove small assignments and split areas
_PROMISED_GAP = 0.01  # the gap that the final result should stay within
_RESERVE_GAP = 0.05  # the gap for the shelters to open next, which is looser because their demand is assumed
_HIGH_DEMAND_FACTOR = 1.5  # assumed: high demand as a multiple of expected demand, if the storm has no high estimate


@dataclass(frozen=True, eq=False)
class Operation:
    """The operations plan for one storm: which shelters open, where evacuees go, and what supplies are shipped.

    `operate` returns one. People and supplies are counted in whole units. A campus is a set of buildings at one site,
    such as one school: they have the same name, and are within half a mile or have the same house number.

    Attributes
    ----------
    study : Study
        The study that the storm belongs to.
    scenario : str
        The storm's id.
    plan : Plan
        The plan whose new shelters and retrofits were available. It is empty if only today's shelters were.
    opening_cost : float
        The cost of opening one building, in dollars.
    cost : float
        The cost of opening the buildings plus the cost of the response, in dollars. The response is travel,
        sheltering, the cheapest way to ship supplies, and unsheltered people if the study gives them a cost.
    gap : float
        The optimality gap, as a share of `cost`. At 0.01, no choice of shelters is more than 1% cheaper.
    must_shelter : bool
        Whether the study requires sheltering everyone in this storm. If that is impossible, the people who do not fit
        are still listed in `unsheltered`.
    open_shelters : pandas.DataFrame
        One row for each building to open, with the columns `order` (the order of opening, from 1), `shelter` (id),
        `evacuees` (people), `name`, `address`, `places` (its spaces), `staff` (people, at an assumed 6 per 100
        evacuees and at least 4), `lat` and `lon` (degrees), `serves` (its groups, joined by "+"), `number` (its
        campus's number on maps and printed pages), `by_manager` (True if it was opened through `open_ids`) and
        `overrides` (the reason for closing it that the manager overruled, or "").
    assignments : pandas.DataFrame
        One row for each flow of evacuees, with the columns `origin` and `shelter` (ids), `evacuees` (people), `miles`
        (one way), `origin_name` and `shelter_name`. A study with groups adds `group`, and one with a road network adds
        `minutes` (the driving time).
    unsheltered : pandas.DataFrame
        One row for each origin that has unsheltered people, with the columns `origin` (id), `name` and `people`.
    next_shelters : pandas.DataFrame
        The buildings to open next if shelter use is high, with the same columns as `open_shelters`. If you gave
        `operate` an evacuation `order` or a number of `people`, high shelter use is an assumed 1.5 times the demand.
        Otherwise it is the storm's own high estimate, or 1.5 times the demand for a storm that was entered in tables.
        A design storm and a high estimate have no higher level, so for them the table is empty unless you gave `order`
        or `people`.
    supplies : pandas.DataFrame
        One row for each open shelter and resource, with the columns `shelter` and `resource` (ids), and, in the
        resource's unit, `needed`, `stocked` (already on site), `received` (from depots) and `shortage`. If a resource
        runs short, special needs shelters are supplied first, and the others get equal shares of what they need.
    shipments : pandas.DataFrame
        One row for each shipment, with the columns `depot`, `shelter` and `resource` (ids), `amount` (in the
        resource's unit) and `miles`.
    order : EvacuationOrder or None
        The evacuation order, with its `zones`, its `origins` (ids) and the number of `residents` under it. It is None
        if no order was given. It is unrelated to the column `order` of `open_shelters`, which is the order of opening.
    people : float or None
        The manager's own figure for shelter demand, in people, or None if none was given.
    evacuees : numpy.ndarray
        The shelter demand of each origin, in people, in the order of the study's origins.
    status : pandas.DataFrame
        One row for each shelter in the study, indexed by id, with the columns `stands` (True if it exists under the
        plan), `closed` (the reason that it may not open, or ""), and `by_manager` and `overrides` as above.
    closed_shelters : pandas.DataFrame
        One row for each campus that has no open building, with the columns `shelter` (id), `name`, `reason` (such as
        "not needed", "evacuated zone" or "manager"), and `lat` and `lon` (degrees).
    closed_buildings : pandas.DataFrame
        The buildings that may not open although their campus is open, with the same columns as `closed_shelters`.
    """

    study: Study = field(repr=False)
    scenario: str
    plan: Plan
    opening_cost: float
    cost: float
    gap: float
    must_shelter: bool
    open_shelters: pd.DataFrame = field(repr=False)
    assignments: pd.DataFrame = field(repr=False)
    unsheltered: pd.DataFrame = field(repr=False)
    next_shelters: pd.DataFrame = field(repr=False)
    supplies: pd.DataFrame = field(repr=False)
    shipments: pd.DataFrame = field(repr=False)
    order: EvacuationOrder | None = None
    people: float | None = None
    evacuees: Floats = field(repr=False, default_factory=lambda: np.zeros(0))
    status: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    closed_shelters: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    closed_buildings: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)

    @property
    def demand(self) -> int:
        """The total shelter demand, in people, including those who are unsheltered."""
        return int(self.evacuees.sum())

    def write(self, folder: str | Path) -> None:
        """Write the operation's tables as CSV files.

        The files are open_shelters.csv, assignments.csv, unsheltered.csv, next_shelters.csv, closed_shelters.csv,
        supplies.csv and shipments.csv. Each has the columns of the attribute with the same name.

        Parameters
        ----------
        folder : str or pathlib.Path
            The folder to write to. It is created if needed, and files with these names are replaced.

        Raises
        ------
        OSError
            If the files cannot be written.
        """
        names = (
            "open_shelters",
            "assignments",
            "unsheltered",
            "next_shelters",
            "closed_shelters",
            "supplies",
            "shipments",
        )
        write_atomically({Path(folder, f"{name}.csv"): csv_bytes(getattr(self, name)) for name in names})


def _prices_unsheltered(study: Study) -> bool:
    """Return whether the study gives an unsheltered person a real cost, rather than none or a nominal one."""
    return (study.settings.unsheltered or 0) > nominal_price(study)


def _under_plan(study: Study, full_network: Network, storm: int, plan: Plan) -> Network:
    """Return the network for one storm, in whole spaces, with the plan's shelters treated as already built."""
    network = full_network.only([storm])
    none = np.zeros(0, np.intp)
    _, spaces, stock = network.sites_under(checked_point(study, full_network, plan))
    return replace(
        network,
        capacity=whole_stock(spaces * network.available[0]),
        stock=stock * network.available[0][:, None],
        available=np.ones_like(network.available),
        must_shelter=network.must_shelter | (not _prices_unsheltered(study)),
        candidates=none,
        replaces=none,
    )


def _with_closures(study: Study, network: Network, undamaged: Network, status: pd.DataFrame) -> Network:
    """Return the network with closures applied. A building that the manager opens despite one has all its spaces."""
    is_closed = status["closed"].ne("").to_numpy()
    is_reopened = status["overrides"].ne("").to_numpy() & (network.capacity == 0)
    is_excluded = study.shelters["status"].eq("exclude").to_numpy()
    all_spaces = np.where(is_excluded, study.shelters["capacity"].fillna(0) // 1, undamaged.capacity)
    capacity = np.where(is_reopened, all_spaces, network.capacity)
    stock = np.where(is_reopened[:, None], undamaged.stock, network.stock)
    return replace(network, capacity=capacity * ~is_closed, stock=stock * ~is_closed[:, None])


def ranks_by_exposure(study: Study) -> bool:
    """Return whether groups and surge exposure decide who is sheltered first.

    The planner's priorities override them.
    """
    return study.hazard_rule.knows_surge and study.origins["priority"].nunique() <= 1


def puts_special_needs_first(study: Study, scenario: str) -> bool:
    """Return whether people with special needs are sheltered first when spaces run out.

    They are, unless the study's storms are entered as tables, this storm need not shelter everyone, and an unsheltered
    person has a cost. That cost then decides.
    """
    if not has_special_needs(study).any():
        return False
    is_standard = scenario in set(study.scenarios["id"][must_shelter(study)])
    return study.hazard is not None or is_standard or not _prices_unsheltered(study)


def _precedence(study: Study, scenario: str, network: Network) -> Floats:
    """Rank the origins for when spaces run out. An origin with a higher number is sheltered first.

    Special needs come first, then other groups, and then the origins that surge evacuates earliest. If the study does
    not rank by exposure, the planner's priorities follow special needs instead, either by their rank or through the
    cost of an unsheltered person.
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


def _without_excess_demand(network: Network, opening_cost: float, precedence: Floats) -> Network:
    """Return the network without the people who cannot be sheltered even with every shelter open.

    Their cost would dominate the optimality gap. Origins with a higher precedence keep their spaces. If everyone must
    be sheltered, an unsheltered person is given a cost above that of any way to shelter them.
    """
    if not (network.strict[0] or np.ptp(precedence) > 0):
        return network
    penalty = np.full(len(network.may_use), 1 + 2 * opening_cost + 20 * highest_cost_per_evacuee(network))
    relaxed = replace(network, must_shelter=np.zeros(1, bool), unsheltered_cost=penalty * (1 + precedence))
    cannot_fit = (
        ThreadedSubproblems(relaxed).flows(np.zeros(0), Clock()).unsheltered.summed(network.evacuees.shape, 0, 1)
    )
    rest = replace(relaxed, unsheltered_cost=penalty) if network.strict[0] else network
    return replace(rest, evacuees=network.evacuees - whole_need(cannot_fit))


def _choose_shelters(
    network: Network, opening_cost: float, already: Flags, job: Job, tracker: Tracker
) -> tuple[Flags, float]:
    """Return which shelters to open, and a lower bound on the cost in dollars. Those in `already` must open.

    The choice is solved as a one-storm study in which each shelter is a candidate site of a fixed size. A shelter's
    stock does not depend on the choice.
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
    """Return the flows [origin, shelter] to the opened shelters in whole people, and each trip's cost per person."""
    network = replace(network, capacity=np.where(opened, network.capacity, 0.0))
    flows = ThreadedSubproblems(network).flows(np.zeros(0), Clock())
    shape = network.may_use.shape
    miles = np.nan_to_num(network.miles[network.road_state[0]], posinf=0)
    cost = network.travel_factor[0][:, None] * network.per_mile * miles + network.cost_per_evacuee
    evacuee_flows = np.column_stack([flows.moved.summed(shape, 1, 2), flows.unsheltered.summed(shape[:1], 1)])
    evacuee_flows = in_whole_people(evacuee_flows, np.column_stack([cost, np.full(shape[0], cost.max(initial=0) + 1)]))[
        :, :-1
    ]
    return evacuee_flows, cost


def _simplify_assignments(
    network: Network, evacuee_flows: Floats, trip_cost: Floats, opening_cost: float, bound: float, by_manager: Flags
) -> Floats:
    """Return the flows with fewer small assignments and then fewer split areas, as far as the optimality gap allows."""
    unsheltered_cost = (
        0 if network.strict[0] else (network.evacuees[0] - evacuee_flows.sum(axis=1)) @ network.unsheltered_cost
    )

    @cache
    def cached_supply_cost(loads: tuple[float, ...]) -> float:
        return _supply_cost(network, np.array(loads))

    def cost_of(evacuee_flows: Floats) -> float:
        loads = evacuee_flows.sum(axis=0)
        opening = opening_cost * np.count_nonzero((loads > 0) | by_manager)
        return opening + (evacuee_flows * trip_cost).sum() + cached_supply_cost(tuple(loads)) + unsheltered_cost

    ceiling = bound * (1 + _TIDY_GAP)
    if cost_of(evacuee_flows) > bound * (1 + _PROMISED_GAP):  # the target is already missed, as when time ran out
        ceiling = cost_of(evacuee_flows) + bound * _SEARCH_GAP
    worst_supply_cost = network.per_evacuee @ (network.shortage_cost + network.surplus_cost)  # dollars per person moved
    allowed = network.in_reach[network.road_state[0]]
    evacuee_flows = without_small_assignments(
        evacuee_flows,
        trip_cost,
        allowed,
        network.capacity,
        supply_cost_per_person=worst_supply_cost,
        cost_of=cost_of,
        ceiling=ceiling,
    )
    return with_fewer_splits(
        evacuee_flows, trip_cost, network.capacity, ceiling - cost_of(evacuee_flows), worst_supply_cost
    )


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


def _high_demand(study: Study, full_network: Network, scenario: str, decided: Floats | None) -> Floats | None:
    """Return each origin's evacuees at high shelter use, or None for a high estimate or a design storm.

    `decided` is the demand that follows from the manager's order or own figure, if there is one. It is multiplied by an
    assumed factor.
    """
    if decided is not None:
        return np.ceil(decided[None] * _HIGH_DEMAND_FACTOR)
    turnout = storm_families(study).at[scenario, "turnout"]
    if turnout in ("high", PLANNING):
        return None
    if high := turnouts_of(study, scenario).get("high"):
        return full_network.evacuees[[storm_row(study, high)]]
    factor = (study.hazard or Hazard()).rule.factor("high") if turnout else _HIGH_DEMAND_FACTOR
    return np.ceil(full_network.evacuees[[storm_row(study, scenario)]] * factor)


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
    """Suggest which shelters to open in one storm, assign the evacuees to them, and plan the supply shipments.

    The choice minimizes the cost of opening the shelters plus the cost of the response. If there are not enough
    spaces, the result lists who is unsheltered.

    Parameters
    ----------
    study : Study
        The study.
    scenario : str
        The storm's id.
    plan : Plan, optional
        A plan whose new shelters and retrofits are available. By default only today's shelters are.
    opening_cost : float, default 10000
        The cost of opening one building, in dollars. The default is an assumption.
    job : Job, optional
        Reports progress, and can cancel the work.
    order : sequence of str, optional
        The zone names, and the ids or names of origins, that are under an evacuation order. Shelter demand then
        follows the planning rates, and no shelter inside the order is suggested. An empty list or ["none"] means that
        nobody is under an order. By default the storm's own evacuees are used.
    people : float, optional
        Your own figure for shelter demand, in people. The evacuees are scaled to this total.
    open_ids : sequence of str, optional
        The ids or names of shelters to open, even if the storm or the order would close them. Each opens with the
        rest of its campus, except buildings that are unsafe for a different reason.
    close_ids : sequence of str, optional
        The ids or names of shelters to keep closed, each with the rest of its campus.
    time_limit : float, default 120
        The most seconds to search for a cheaper choice of shelters. The search for the shelters to open next gets the
        same limit. The result's `gap` says how close the choice is to the cheapest.

    Returns
    -------
    Operation
        The open and closed shelters, the assignments, the unsheltered people and the supplies. See `Operation` for
        the columns of each table.

    Raises
    ------
    StudyError
        If the storm, a zone, an area or a shelter is unknown, a shelter is both opened and closed, the plan does not
        fit the study, or `opening_cost` or `people` is out of range.
    Cancelled
        If the job is canceled.
    """
    job = job or Job()
    plan = plan or Plan()
    storm = storm_row(study, scenario)
    if not 0 <= opening_cost < 1e15:
        raise refusal("The cost of opening a shelter is out of range.", "Give a cost of 0 dollars or more.")
    full_network = network_of(study)
    evacuation_order = None if order is None else read_order(study, order)
    evacuees = evacuees_under(study, scenario, evacuation_order, people)
    network = replace(_under_plan(study, full_network, storm, plan), evacuees=evacuees[None])
    undamaged = _under_plan(study, replace(full_network, available=np.ones_like(full_network.available)), storm, plan)
    status = building_status(study, scenario, plan, network.capacity, evacuation_order, open_ids, close_ids)
    network = _with_closures(study, network, undamaged, status)
    by_manager = status["by_manager"].to_numpy()
    job.report(0, 2)
    precedence = _precedence(study, scenario, network)
    placeable = _without_excess_demand(network, opening_cost, precedence)
    opened, bound = _choose_shelters(
        placeable, opening_cost, by_manager, job, Tracker(_SEARCH_GAP, Clock(time_limit, job.cancel))
    )
    evacuee_flows, trip_cost = _assign(placeable, opened)
    evacuee_flows = _simplify_assignments(placeable, evacuee_flows, trip_cost, opening_cost, bound, by_manager)
    loads = evacuee_flows.sum(axis=0)
    is_open = (loads > 0) | by_manager
    unsheltered_by_origin = network.evacuees[0] - evacuee_flows.sum(axis=1)
    cost = opening_cost * np.count_nonzero(is_open) + (evacuee_flows * trip_cost).sum() + _supply_cost(network, loads)
    if not network.strict[0]:  # unsheltered people have a cost
        cost += unsheltered_by_origin @ network.unsheltered_cost
        bound += (network.evacuees - placeable.evacuees)[0] @ network.unsheltered_cost
    to_open = shelter_list(study, network, loads, is_open)
    trips = assignment_table(study, network, evacuee_flows, to_open)
    if driven := routes(study, trips, scenario):
        trips["minutes"] = driven.minutes

    job.report(1, 2)
    high = _high_demand(
        study, full_network, scenario, None if evacuation_order is None and people is None else evacuees
    )
    high_loads = 0 * loads
    if high is not None:
        crowded = _without_excess_demand(
            replace(network.without_supplies(), evacuees=np.ceil(high - 1e-9)), opening_cost, precedence
        )
        opened_at_high = _choose_shelters(
            crowded, opening_cost, is_open, job, Tracker(_RESERVE_GAP, Clock(time_limit, job.cancel))
        )[0]
        high_loads = _assign(crowded, opened_at_high)[0].sum(axis=0)
    job.report(2, 2)

    reserve = shelter_list(study, network, high_loads, (high_loads > 0) & ~is_open, len(to_open) + 1)
    choices = status[["by_manager", "overrides"]]
    to_open, reserve = (sites.join(choices, on="shelter") for sites in with_campus_numbers(study, to_open, reserve))
    short_origins = study.origins[unsheltered_by_origin > 0]
    unsheltered = pd.DataFrame(
        {
            "origin": short_origins["id"],
            "name": short_origins["name"],
            "people": unsheltered_by_origin[unsheltered_by_origin > 0].astype(int),
        }
    )
    supplies, shipments = supply_tables(study, network, loads)
    closed_shelters, closed_buildings = closed_tables(study, status, to_open["shelter"])
    return Operation(
        study=study,
        scenario=scenario,
        plan=plan,
        opening_cost=opening_cost,
        cost=float(cost),
        gap=max(1 - bound / cost, 0) if cost else 0.0,
        must_shelter=bool(full_network.strict[storm]),
        open_shelters=to_open,
        assignments=trips,
        unsheltered=unsheltered.reset_index(drop=True),
        next_shelters=reserve,
        supplies=supplies,
        shipments=shipments,
        order=evacuation_order,
        people=people,
        evacuees=evacuees,
        status=status,
        closed_shelters=closed_shelters,
        closed_buildings=closed_buildings,
    )
