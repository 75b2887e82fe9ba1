"""Explain why no plan can shelter everyone who must be sheltered, and suggest fixes.

Each question, such as "What budget would be enough?", is answered by solving a simplified copy of the instance whose
only cost is the quantity in question. A "required" storm is one in which everyone must be sheltered
(`Instance.requires_full_shelter`). A "rule" is a limit that can cause a deficit, such as the budget or the distance
limit (`Infeasibility.rules`).
"""

import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats, Network
from snpop_core.solve.capacity_check import deficit_by_storm, has_feasible_plan
from snpop_core.solve.control import Clock, Stopped, Tracker
from snpop_core.solve.methods import best_plan, run
from snpop_core.solve.results.infeasibility import Infeasibility, head_count, rounded_up
from snpop_core.solve.results.plan_vector import plan_converter
from snpop_core.solve.search.recourse import minimal_plan
from snpop_core.solve.warm_start import SolverState
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of, has_special_needs
from snpop_core.words import counted, first_few, listed

_SEARCH_SECONDS = 20.0  # the time allowed to search for fixes; those that are found by then are reported
_TIE_BREAK = 1e-4  # the cost of the most expensive space, as a fraction of one unsheltered person
_PETS_WEIGHT = 1.001  # just above the general population's weight of 1, so that people with pets win a tie
_MIN_GAP = 1e-8  # the smallest relative optimality gap that the search for the fewest unsheltered asks for
_ALLOW_UNSHELTERED_FIX = (
    "Set an unsheltered cost per person, so that the plan may leave people unsheltered at that cost."
)
# The words for each limit that `Infeasibility.rules` can name as the cause of a deficit.
_RULE_NAMES = {
    "capacity": "a lack of shelter capacity",
    "distance": "the distance limit",
    "budget": "the budget",
    "count": "the limit on new shelters",
    "group": "a group that no shelter serves",
    "route": "a missing route to a shelter",
}


def _named_rules(rules: Iterable[str]) -> str:
    """Return the names of some of `Infeasibility.rules` as a phrase, such as "the budget and the distance limit"."""
    return listed([_RULE_NAMES[rule] for rule in rules])


def _describe_deficits(study: Study, instance: Instance, deficit: Floats) -> tuple[dict[str, float], str]:
    """Return the deficit of each required storm that has one, worst first, and the end of a headline."""
    storms = [w for w in np.argsort(-deficit, kind="stable") if deficit[w] > 0 and instance.requires_full_shelter[w]]
    if not storms:
        return {}, "in every storm."
    ids = study.scenarios["id"].to_numpy()
    names = study.scenarios["name"].to_numpy()
    label = ids[storms[0]] if ids[storms[0]] == names[storms[0]] else f"{names[storms[0]]} ({ids[storms[0]]})"
    ending = (
        f"in {len(storms):,} of {len(ids):,} storms. The worst storm is {label}, "
        f"with {head_count(deficit[storms[0]])} unsheltered."
    )
    return {ids[w]: float(deficit[w]) for w in storms}, ending


def feasibility_instance(instance: Instance) -> Instance:
    """Return a copy of the instance that only tests whether the required storms can be fully sheltered.

    The copy keeps the limits on what may be built (the sites' statuses and sizes, the budget and the number of new
    shelters). It has no supplies, no operating costs and no evacuees in other storms. Building is free too, until a
    caller sets `charge`.
    """
    is_required = instance.requires_full_shelter
    origins = len(instance.network.may_use)
    network = replace(
        instance.network.without_supplies(),
        evacuees=instance.network.evacuees * is_required[:, None],
        must_shelter=is_required,
        unsheltered_cost=np.zeros(origins),
        per_mile=0.0,
        cost_per_evacuee=np.zeros_like(instance.network.cost_per_evacuee),
    )
    probability = is_required / is_required.sum() if is_required.any() else instance.probability
    return replace(
        instance, network=network, holding_cost=np.zeros(0), charge=0.0, risk_weight=0.0, probability=probability
    )


def _unsheltered_weights(study: Study, network: Network) -> Floats:
    """Return the weight of one unsheltered person from each origin.

    One person with special needs outweighs everyone in the other groups together.
    """
    special = has_special_needs(study)
    weights = np.where(groups_of(study) == GENERAL, 1.0, _PETS_WEIGHT)
    weights[special] = 1 + (network.evacuees[:, ~special] @ weights[~special]).sum()
    return weights


def unsheltered_count_instance(study: Study, instance: Instance) -> Instance:
    """Turn a `feasibility_instance` into one that minimizes unsheltered people, special needs first.

    Building has a tiny cost, so that the plan builds nothing that it does not need.
    """
    network = replace(
        instance.network,
        must_shelter=np.zeros_like(instance.requires_full_shelter),
        unsheltered_cost=_unsheltered_weights(study, instance.network),
    )
    highest_cost = max(instance.capacity_cost.max(initial=0), instance.fixed_cost.max(initial=0) / 100, 1)
    return replace(
        instance,
        network=network,
        charge=_TIE_BREAK / highest_cost * instance.probability[instance.probability > 0].min(),
    )


def plan_with_fewest_unsheltered(
    counting: Instance, state: SolverState, gap: float, clock: Clock
) -> tuple[Floats | None, bool]:
    """Solve an `unsheltered_count_instance`. Return its best plan, and whether the search finished.

    `gap` is relative to the number of unsheltered people. If some of them have special needs, their large weight swamps
    the objective, so the search runs again with a proportionally smaller gap.
    """
    tracker = Tracker(gap, clock)
    try:
        run("lshaped", counting, state, tracker)
        if tracker.incumbent is not None:
            flows = state.subproblem_solver.flows(tracker.incumbent, clock)
            unsheltered = counting.probability @ flows.unsheltered.summed(counting.network.evacuees.shape, 0, 1)
            weighted_count = unsheltered @ counting.network.unsheltered_cost
            if weighted_count > 2 * unsheltered.sum() + 1:
                start = tracker.incumbent
                tracker = Tracker(max(gap * unsheltered.sum() / weighted_count, _MIN_GAP), clock)
                tracker.offer(start, weighted_count + counting.charge * counting.capital_vector @ start)
                run("lshaped", counting, state, tracker, start)
    except Stopped:
        return tracker.incumbent, False
    return tracker.incumbent, True


def _with_distance_limit(instance: Instance, miles: float) -> Instance:
    return replace(instance, network=replace(instance.network, max_miles=miles))


def _smallest_budget(feasibility: Instance, clock: Clock) -> float | None:
    """Return the smallest budget that shelters everyone within the study's other limits, or None if none is enough."""
    plan, _ = best_plan(replace(feasibility, budget=math.inf, charge=1.0), 1e-4, clock)
    return None if plan is None else float(feasibility.capital_vector @ plan)


def _smallest_count(feasibility: Instance, clock: Clock) -> int | None:
    """Return the smallest limit on new shelters that shelters everyone, or None if none is enough."""
    if not has_feasible_plan(replace(feasibility, max_new_shelters=math.inf), clock):
        return None
    counts = range(int(feasibility.max_new_shelters) + 1, len(feasibility.forced) + 1)
    return next(
        (count for count in counts if has_feasible_plan(replace(feasibility, max_new_shelters=count), clock)), None
    )


def _smallest_distance_limit(feasibility: Instance, clock: Clock) -> int | None:
    """Return the smallest limit in whole miles that shelters everyone, or None if none is enough."""
    if not has_feasible_plan(_with_distance_limit(feasibility, math.inf), clock):
        return None
    network = feasibility.network
    routed = network.may_use & np.isfinite(network.miles)
    too_few = math.floor(network.miles[routed & ~network.in_reach].min()) - 1
    enough = math.ceil(network.miles[routed].max())
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if has_feasible_plan(_with_distance_limit(feasibility, middle), clock):
            enough = middle
        else:
            too_few = middle
    return enough


def _limit_fixes(feasibility: Instance, clock: Clock) -> Iterator[tuple[tuple[str, ...], str]]:
    """Yield each limit that could be raised to shelter everyone, with a sentence that says how far.

    If no single limit is enough but all of them together are, yield them together.
    """
    network = feasibility.network
    sites = len(feasibility.forced)
    routed = network.may_use & np.isfinite(network.miles)
    too_far = routed & ~network.in_reach
    limits = {
        "budget": feasibility.budget < math.inf,
        "count": feasibility.max_new_shelters < sites,
        "distance": bool(too_far.any()),
    }
    unlimited = replace(_with_distance_limit(feasibility, math.inf), budget=math.inf, max_new_shelters=math.inf)
    if not any(limits.values()) or not has_feasible_plan(unlimited, clock):
        return
    found = False
    if limits["budget"] and (capital := _smallest_budget(feasibility, clock)) is not None:
        found = True
        yield ("budget",), f"Raise the budget from ${feasibility.budget:,.0f} to ${rounded_up(capital):,}."
    if limits["count"] and (count := _smallest_count(feasibility, clock)) is not None:
        found = True
        yield ("count",), f"Raise the limit on new shelters from {feasibility.max_new_shelters:.0f} to {count}."
    if limits["distance"] and (miles := _smallest_distance_limit(feasibility, clock)) is not None:
        found = True
        yield ("distance",), f"Raise the distance limit (max_miles) to {miles:,} miles."
    if not found:
        rules = tuple(rule for rule, is_set in limits.items() if is_set)
        yield rules, f"Raise {_named_rules(rules)} together, because raising only one is not enough."


def _unreachable_fixes(study: Study, instance: Instance) -> Iterator[tuple[str, str]]:
    """Yield ("group", fix) if no shelter serves some group, and ("route", fix) if an area has no route to one."""
    network = instance.network
    usable = (study.shelters["status"] != "exclude").to_numpy(bool)
    has_demand = network.evacuees[instance.requires_full_shelter] > 0
    state = network.road_state[instance.requires_full_shelter]
    is_served = (network.may_use & usable).any(axis=1)
    if usable.any() and (groups := groups_of(study)[has_demand.any(axis=0) & ~is_served].unique().tolist()):
        yield (
            "group",
            f"Add {listed(groups)} to the groups that a shelter or candidate site serves (the serves column).",
        )
    routed = (network.may_use & usable & np.isfinite(network.miles)).any(axis=2)
    if names := study.origins["name"][(has_demand & ~routed[state]).any(axis=0) & is_served].tolist():
        areas = first_few(names)
        yield "route", f"Give {areas} a route to a shelter, or add a candidate site that can be reached from there."


def _requirement_fixes(instance: Instance, deficit: Floats) -> list[str]:
    """Return the fixes that relax the requirement to shelter everyone."""
    standards = instance.network.must_shelter
    fixes: list[str] = []
    if (deficit[standards] > 0).any():
        fixes.append("Choose a lower planning standard (the storms that are marked must_shelter).")
    if instance.network.unsheltered_cost is None:
        fixes.append(_ALLOW_UNSHELTERED_FIX)
    return fixes


def _explain_forced_sites(instance: Instance) -> Infeasibility:
    """Explain a study whose must-build sites already exceed the budget or the limit on new shelters."""
    plan = minimal_plan(instance)
    rules = []
    fixes = []
    if (capital := instance.capital_vector @ plan) > instance.budget:
        rules.append("budget")
        fixes.append(f"Raise the budget from ${instance.budget:,.0f} to at least ${rounded_up(capital):,}.")
    if (count := int(instance.forced.sum())) > instance.max_new_shelters:
        rules.append("count")
        fixes.append(f"Raise the limit on new shelters from {instance.max_new_shelters:.0f} to at least {count}.")
    headline = f"No plan is possible, because the sites whose status is “build” already exceed {_named_rules(rules)}."
    return Infeasibility(headline, {}, tuple(rules), (*fixes, "Change the status of some of those sites to “auto”."))


def explain_study(study: Study, instance: Instance, clock: Clock) -> Infeasibility:
    """Explain why a study has no feasible plan.

    The deficits are those of the allowed plan that leaves the fewest people unsheltered over all required storms, with
    special needs sheltered first.
    """
    if not instance.permits(minimal_plan(instance)):
        return _explain_forced_sites(instance)
    feasibility = feasibility_instance(instance)
    counting = unsheltered_count_instance(study, feasibility)
    clock = Clock(min(_SEARCH_SECONDS, max(clock.time_limit - clock.seconds, 2.0)), clock.cancel)
    half_time = Clock(clock.time_limit / 2, clock.cancel)
    incumbent, proven = plan_with_fewest_unsheltered(counting, SolverState.cold(counting.network), 1e-6, half_time)

    deficit = np.zeros(len(feasibility.probability))
    rules: list[str] = []
    fixes: list[str] = []
    with contextlib.suppress(Stopped):
        if incumbent is not None:
            deficit = deficit_by_storm(feasibility.network, incumbent, clock)
        for limiting, fix in _limit_fixes(feasibility, clock):
            rules += limiting
            fixes.append(fix)
        if not rules:
            rules.append("capacity")
    for rule, fix in _unreachable_fixes(study, instance):
        rules.append(rule)
        fixes.append(fix)
    deficits, where = _describe_deficits(study, instance, deficit)
    if deficits:
        worst = int(np.argmax(deficit * instance.requires_full_shelter))
        near = "" if feasibility.network.in_reach.all() else " within reach of the unsheltered people"
        fixes.append(
            f"Add capacity: at least {counted(rounded_up(deficit[worst]), 'more usable space')}{near} in "
            f"{study.scenarios['name'].iloc[worst]}, at new or larger shelters. Add candidate sites on ground "
            "that is known to be dry, or arrange for host counties to shelter these people."
        )
    if (excluded := int((study.shelters["status"] == "exclude").sum())) and "capacity" in rules:
        fixes.append(f"Consider using shelters that are excluded. The study has {counted(excluded, 'excluded site')}.")
    cause = f" The deficit is caused by {_named_rules(rules)}." if rules else ""
    if incumbent is None:
        closest = None
    else:
        plan_of = plan_converter(study.with_tables(resources=[], stock=[]), feasibility.network)
        closest = plan_of(feasibility.without_empty_sites(incumbent))
    headline = f"No plan can shelter everyone {where}{cause}"
    return Infeasibility(
        headline, deficits, tuple(rules), (*fixes, *_requirement_fixes(instance, deficit)), closest, proven
    )


def explain_plan(study: Study, instance: Instance, point: Floats, deficit: Floats) -> Infeasibility:
    """Explain why a given plan is infeasible. `deficit` has its unsheltered people in each storm."""
    network = instance.network
    is_required = instance.requires_full_shelter
    deficits, where = _describe_deficits(study, instance, deficit)
    total_deficit = network.evacuees.sum(axis=1) - network.available @ network.sites_under(point)[1]
    rules = {
        # A deficit beyond the overall lack of spaces means that some spaces cannot be reached or used.
        "capacity": np.any(total_deficit[is_required] > 1e-6),
        "distance": np.any((deficit > np.maximum(total_deficit, 0) + 1e-5)[is_required]),
    }
    fixes = [f"Add at least {counted(rounded_up(max(deficits.values())), 'space')} to the plan."]
    unreachable = dict(_unreachable_fixes(study, instance))
    if rules["distance"] and math.isfinite(network.max_miles):
        fixes.append("Raise the distance limit (max_miles), because some empty spaces are too far away to use.")
    elif rules["distance"]:
        fixes.append(
            "Some spaces are empty, but those shelters do not serve the unsheltered people's group, "
            "or no route leads to them."
        )
    limiting_rules = (*(rule for rule, binds in rules.items() if binds), *unreachable)
    fixes = [*fixes, *unreachable.values()]
    return Infeasibility(
        f"This plan cannot shelter everyone {where}",
        deficits,
        limiting_rules,
        (*fixes, *_requirement_fixes(instance, deficit)),
    )
