"""Why no plan shelters everyone, and what would mend it.

Each question is answered by solving a copy of the instance in which only that thing costs anything.
"""

import contextlib
import math
from collections.abc import Iterator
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

_SECONDS = 20.0  # for the search for mends; those found by then are given
_TIE_BREAK = 1e-4  # of a person, for the dearest place
_OTHER_GROUPS = 1.001  # of a person: enough that pets win a tie
_FINEST_GAP = 1e-8
_ALLOW = "Set an unsheltered cost, so that the plan may leave people without shelter at that price."


def _shortfalls(study: Study, instance: Instance, deficit: Floats) -> tuple[dict[str, float], str]:
    """The storms that are short, worst first, and a sentence's end about them."""
    storms = [w for w in np.argsort(-deficit, kind="stable") if deficit[w] > 0 and instance.binding[w]]
    if not storms:
        return {}, "in every storm."
    ids = study.scenarios["id"].to_numpy()
    names = study.scenarios["name"].to_numpy()
    label = ids[storms[0]] if ids[storms[0]] == names[storms[0]] else f"{names[storms[0]]} ({ids[storms[0]]})"
    words = (
        f"in {len(storms):,} of {len(ids):,} storms. The worst is {label}, "
        f"with {head_count(deficit[storms[0]])} unsheltered."
    )
    return {ids[w]: float(deficit[w]) for w in storms}, words


def feasibility_instance(instance: Instance) -> Instance:
    """The binding storms' rules, with no supplies and no running costs, so that only building can cost anything."""
    binding = instance.binding
    origins = len(instance.network.may_use)
    network = replace(
        instance.network.without_supplies(),
        evacuees=instance.network.evacuees * binding[:, None],
        must_shelter=binding,
        unsheltered_cost=np.zeros(origins),
        per_mile=0.0,
        cost_per_evacuee=np.zeros_like(instance.network.cost_per_evacuee),
    )
    chance = binding / binding.sum() if binding.any() else instance.probability
    return replace(instance, network=network, holding_cost=np.zeros(0), charge=0.0, risk_weight=0.0, probability=chance)


def _weights(study: Study, network: Network) -> Floats:
    """What leaving a person out counts for: with special needs, more than all the others together."""
    special = has_special_needs(study)
    weights = np.where(groups_of(study) == GENERAL, 1.0, _OTHER_GROUPS)
    weights[special] = 1 + (network.evacuees[:, ~special] @ weights[~special]).sum()
    return weights


def unsheltered_count_instance(study: Study, rules: Instance) -> Instance:
    """A bare instance whose cost is the people left out, special needs first.

    Building costs just enough that no money is wasted.
    """
    network = replace(
        rules.network, must_shelter=np.zeros_like(rules.binding), unsheltered_cost=_weights(study, rules.network)
    )
    highest_cost = max(rules.capacity_cost.max(initial=0), rules.fixed_cost.max(initial=0) / 100, 1)
    return replace(
        rules, network=network, charge=_TIE_BREAK / highest_cost * rules.probability[rules.probability > 0].min()
    )


def plan_with_fewest_unsheltered(
    counting: Instance, state: SolverState, gap: float, clock: Clock
) -> tuple[Floats | None, bool]:
    """The best plan of `unsheltered_count_instance`'s instance, and whether the search ended by itself.

    `gap` is a share of the people left out. Any with special needs weigh so much that the search must then go on.
    """
    tracker = Tracker(gap, clock)
    try:
        run("lshaped", counting, state, tracker)
        if tracker.incumbent is not None:
            flows = state.subproblem_solver.flows(tracker.incumbent, clock)
            left = counting.probability @ flows.unsheltered.summed(counting.network.evacuees.shape, 0, 1)
            weighed = left @ counting.network.unsheltered_cost
            if weighed > 2 * left.sum() + 1:
                start = tracker.incumbent
                tracker = Tracker(max(gap * left.sum() / weighed, _FINEST_GAP), clock)
                tracker.offer(start, weighed + counting.charge * counting.capital_vector @ start)
                run("lshaped", counting, state, tracker, start)
    except Stopped:
        return tracker.incumbent, False
    return tracker.incumbent, True


def _within(instance: Instance, miles: float) -> Instance:
    return replace(instance, network=replace(instance.network, max_miles=miles))


def _least_budget(bare: Instance, clock: Clock) -> float | None:
    """With the other rules as they are. None where no budget is enough, and so for the next two."""
    plan, _ = best_plan(replace(bare, budget=math.inf, charge=1.0), 1e-4, clock)
    return None if plan is None else float(bare.capital_vector @ plan)


def _least_count(bare: Instance, clock: Clock) -> int | None:
    if not has_feasible_plan(replace(bare, max_new_shelters=math.inf), clock):
        return None
    counts = range(int(bare.max_new_shelters) + 1, len(bare.forced) + 1)
    return next((count for count in counts if has_feasible_plan(replace(bare, max_new_shelters=count), clock)), None)


def _least_miles(bare: Instance, clock: Clock) -> int | None:
    if not has_feasible_plan(_within(bare, math.inf), clock):
        return None
    network = bare.network
    routed = network.may_use & np.isfinite(network.miles)
    too_few = math.floor(network.miles[routed & ~network.in_reach].min()) - 1
    enough = math.ceil(network.miles[routed].max())
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if has_feasible_plan(_within(bare, middle), clock):
            enough = middle
        else:
            too_few = middle
    return enough


def _rule_mends(bare: Instance, clock: Clock) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each rule, or failing that each set of rules, whose easing lets everyone be sheltered."""
    network = bare.network
    sites = len(bare.forced)
    routed = network.may_use & np.isfinite(network.miles)
    too_far = routed & ~network.in_reach
    limits = {
        "budget": bare.budget < math.inf,
        "count": bare.max_new_shelters < sites,
        "distance": bool(too_far.any()),
    }
    unlimited = replace(_within(bare, math.inf), budget=math.inf, max_new_shelters=math.inf)
    if not any(limits.values()) or not has_feasible_plan(unlimited, clock):
        return
    found = False
    if limits["budget"] and (capital := _least_budget(bare, clock)) is not None:
        found = True
        yield ("budget",), f"Raise the budget from ${bare.budget:,.0f} to ${rounded_up(capital):,}."
    if limits["count"] and (count := _least_count(bare, clock)) is not None:
        found = True
        yield ("count",), f"Raise the count of new shelters allowed from {bare.max_new_shelters:.0f} to {count}."
    if limits["distance"] and (miles := _least_miles(bare, clock)) is not None:
        found = True
        yield ("distance",), f"Raise the distance limit (max_miles) to {miles:,} miles."
    if not found:
        rules = tuple(rule for rule, set_ in limits.items() if set_)
        yield rules, f"Ease the {' and '.join(rules)} limits together: none is enough alone."


def _dead_ends(study: Study, instance: Instance) -> Iterator[tuple[str, str]]:
    """Groups that no shelter takes, and origins with no route to one that does."""
    network = instance.network
    usable = (study.shelters["status"] != "exclude").to_numpy(bool)
    needing = network.evacuees[instance.binding] > 0
    state = network.road_state[instance.binding]
    taken = (network.may_use & usable).any(axis=1)
    if usable.any() and (groups := groups_of(study)[needing.any(axis=0) & ~taken].unique().tolist()):
        yield "group", f"Let a shelter or a candidate take the group {listed(groups)} (its column serves)."
    routed = (network.may_use & usable & np.isfinite(network.miles)).any(axis=2)
    if names := study.origins["name"][(needing & ~routed[state]).any(axis=0) & taken].tolist():
        who = first_few(names)
        yield "route", f"Give {who} a route to a shelter, or a candidate that can be reached."


def _ways_out(instance: Instance, deficit: Floats) -> list[str]:
    standards = instance.network.must_shelter
    ways: list[str] = []
    if (deficit[standards] > 0).any():
        ways.append("Choose a lower standard (must_shelter).")
    if instance.network.unsheltered_cost is None:
        ways.append(_ALLOW)
    return ways


def _forced_too_much(instance: Instance) -> Infeasibility:
    plan = minimal_plan(instance)
    rules = []
    mends = []
    if (capital := instance.capital_vector @ plan) > instance.budget:
        rules.append("budget")
        mends.append(f"Raise the budget from ${instance.budget:,.0f} to at least ${rounded_up(capital):,}.")
    if (count := int(instance.forced.sum())) > instance.max_new_shelters:
        rules.append("count")
        mends.append(
            f"Raise the count of new shelters allowed from {instance.max_new_shelters:.0f} to at least {count}."
        )
    headline = f"No plan exists: the sites with status build already pass the {' and '.join(rules)} limit."
    return Infeasibility(headline, {}, tuple(rules), (*mends, "Set some of those sites back to auto."))


def explain_study(study: Study, instance: Instance, clock: Clock) -> Infeasibility:
    """Shortfalls are those of the permitted plan that leaves the fewest over in all storms, special needs first."""
    if not instance.permits(minimal_plan(instance)):
        return _forced_too_much(instance)
    bare = feasibility_instance(instance)
    priced = unsheltered_count_instance(study, bare)
    clock = Clock(min(_SECONDS, max(clock.time_limit - clock.seconds, 2.0)), clock.cancel)
    half = Clock(clock.time_limit / 2, clock.cancel)
    incumbent, proven = plan_with_fewest_unsheltered(priced, SolverState.cold(priced.network), 1e-6, half)

    deficit = np.zeros(len(bare.probability))
    rules: list[str] = []
    mends: list[str] = []
    with contextlib.suppress(Stopped):
        if incumbent is not None:
            deficit = deficit_by_storm(bare.network, incumbent, clock)
        for eased, mend in _rule_mends(bare, clock):
            rules += eased
            mends.append(mend)
        if not rules:
            rules.append("capacity")
    for rule, mend in _dead_ends(study, instance):
        rules.append(rule)
        mends.append(mend)
    shortfalls, where = _shortfalls(study, instance, deficit)
    if shortfalls:
        worst = int(np.argmax(deficit * instance.binding))
        near = "" if bare.network.in_reach.all() else " within reach of the unsheltered people"
        mends.append(
            f"Add capacity: at least {counted(rounded_up(deficit[worst]), 'more usable space')}{near} in "
            f"{study.scenarios['name'].iloc[worst]}, at new or larger shelters. Add candidate sites on ground "
            "that is known to be dry, or plan on host counties."
        )
    if (excluded := int((study.shelters["status"] == "exclude").sum())) and "capacity" in rules:
        mends.append(f"Bring back excluded shelters, of which there are {excluded:,}.")
    cause = f" What binds: {', '.join(rules)}." if rules else ""
    if incumbent is None:
        closest = None
    else:
        closest = plan_converter(study.with_tables(resources=[], stock=[]), bare.network)(
            bare.without_empty_sites(incumbent)
        )
    headline = f"No plan can shelter everyone {where}{cause}"
    return Infeasibility(headline, shortfalls, tuple(rules), (*mends, *_ways_out(instance, deficit)), closest, proven)


def explain_plan(study: Study, instance: Instance, point: Floats, deficit: Floats) -> Infeasibility:
    network = instance.network
    weighed = instance.binding
    shortfalls, where = _shortfalls(study, instance, deficit)
    overall = network.evacuees.sum(axis=1) - network.available @ network.sites_under(point)[1]
    rules = {
        "capacity": np.any(overall[weighed] > 1e-6),
        "distance": np.any((deficit > np.maximum(overall, 0) + 1e-5)[weighed]),
    }
    mends = [f"Add at least {rounded_up(max(shortfalls.values())):,} spaces to the plan."]
    dead_ends = dict(_dead_ends(study, instance))
    if rules["distance"] and math.isfinite(network.max_miles):
        mends.append("Raise the distance limit (max_miles): there are free spaces out of reach.")
    elif rules["distance"]:
        mends.append("The free spaces do not take the unsheltered people, or have no route from them.")
    binding = (*(rule for rule, binds in rules.items() if binds), *dead_ends)
    mends = [*mends, *dead_ends.values()]
    return Infeasibility(
        f"This plan cannot shelter everyone {where}", shortfalls, binding, (*mends, *_ways_out(instance, deficit))
    )
