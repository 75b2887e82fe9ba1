"""Why no plan shelters everyone, and what would mend it.

Each question is answered by solving a copy of the instance in which only that thing costs anything.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats
from snpop_core.solve.control import Clock, Stopped, Tracker
from snpop_core.solve.methods import best_plan, run
from snpop_core.solve.response.messages import Query
from snpop_core.solve.results.infeasibility import Infeasibility, head_count, rounded_up
from snpop_core.solve.search.recourse import least_plan
from snpop_core.solve.warm import SolverState
from snpop_core.study import Study
from snpop_core.words import counted

_SECONDS = 20.0  # for the search for mends; those found by then are given
_ALLOW = "Set an unsheltered cost, so that the plan may leave people without shelter at that price."


def _shortfalls(study: Study, instance: Instance, short: Floats) -> tuple[dict[str, float], str]:
    """The storms that are short, worst first, and a sentence's end about them."""
    storms = [w for w in np.argsort(-short, kind="stable") if short[w] > 0 and instance.probability[w] > 0]
    if not storms:
        return {}, "in every storm."
    ids, names = study.scenarios["id"].to_numpy(), study.scenarios["name"].to_numpy()
    label = ids[storms[0]] if ids[storms[0]] == names[storms[0]] else f"{names[storms[0]]} ({ids[storms[0]]})"
    words = (
        f"in {len(storms):,} of {len(ids):,} storms. The worst is {label}, with {head_count(short[storms[0]])} short."
    )
    return {ids[w]: float(short[w]) for w in storms}, words


def _bare(instance: Instance) -> Instance:
    """The same rules with no supplies and no running costs, so that building is all that can cost anything."""
    network, none = instance.network, np.zeros(0)
    bare = replace(
        network,
        per_mile=0.0,
        cost_per_evacuee=np.zeros_like(network.cost_per_evacuee),
        stock=network.stock[:, :0],
        depot_stock=network.depot_stock[:, :0],
        **dict.fromkeys(["per_evacuee", "ship_cost", "surplus_cost", "shortage_cost"], none),  # type: ignore[arg-type]
    )
    weighed = instance.probability > 0
    return replace(
        instance,
        network=bare,
        holding_cost=none,
        charge=0.0,
        risk_weight=0.0,
        probability=weighed / weighed.sum(),
    )


def _best(instance: Instance, clock: Clock, gap: float = 1e-6) -> Floats | None:
    return best_plan(instance, gap, clock)[0]


def _short(instance: Instance, point: Floats, clock: Clock) -> Floats:
    return SolverState.nothing(instance.network).responder.answer(Query(point, point), clock).short


def _within(instance: Instance, miles: float) -> Instance:
    return replace(instance, network=replace(instance.network, in_reach=instance.network.miles <= miles))


def _rule_mends(bare: Instance, clock: Clock) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each rule, or failing that each set of rules, whose easing lets everyone be sheltered."""
    network, sites = bare.network, len(bare.forced)
    limits = {
        "budget": bare.budget < math.inf,
        "count": bare.max_new_shelters < sites,
        "distance": not network.in_reach.all(),
    }
    unlimited = replace(_within(bare, math.inf), budget=math.inf, max_new_shelters=math.inf)
    if not any(limits.values()) or _best(unlimited, clock) is None:
        return
    found = False
    if limits["budget"] and (plan := _best(replace(bare, budget=math.inf, charge=1.0), clock, 1e-4)) is not None:
        found = True
        yield (
            ("budget",),
            f"Raise the budget from ${bare.budget:,.0f} to ${rounded_up(bare.capital_vector @ plan):,}.",
        )
    if limits["count"]:
        for count in range(int(bare.max_new_shelters) + 1, sites + 1):
            if (
                count == int(bare.max_new_shelters) + 1
                and _best(replace(bare, max_new_shelters=math.inf), clock) is None
            ):
                break
            if _best(replace(bare, max_new_shelters=count), clock) is not None:
                found = True
                yield (
                    ("count",),
                    f"Raise the count of new shelters allowed from {bare.max_new_shelters:.0f} to {count}.",
                )
                break
    if limits["distance"] and _best(_within(bare, math.inf), clock) is not None:
        found = True
        low, high = math.floor(network.miles[~network.in_reach].min()) - 1, math.ceil(network.miles.max())
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if _best(_within(bare, middle), clock) is None else (low, middle)
        yield ("distance",), f"Raise the distance limit (max_miles) to {high:,} miles."
    if not found:
        rules = tuple(rule for rule, set_ in limits.items() if set_)
        yield rules, f"Ease the {' and '.join(rules)} limits together: none is enough alone."


def _forced_too_much(instance: Instance) -> Infeasibility:
    plan, rules, mends = least_plan(instance), [], []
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
    """Shortfalls are those of the permitted plan that leaves the fewest people over, summed over the storms."""
    if not instance.permits(least_plan(instance)):
        return _forced_too_much(instance)
    bare = _bare(instance)
    priced = replace(bare, network=replace(bare.network, unsheltered_cost=np.ones(len(bare.network.miles))))
    clock = Clock(min(_SECONDS, max(clock.time_limit - clock.seconds, 2.0)), clock.cancel)
    tracker = Tracker(1e-6, Clock(clock.time_limit / 2, clock.cancel))
    with contextlib.suppress(Stopped):
        run("lshaped", priced, SolverState.nothing(priced.network), tracker)

    short = np.zeros(len(bare.probability))
    rules: list[str] = []
    mends: list[str] = []
    with contextlib.suppress(Stopped):
        if tracker.best is not None:
            short = _short(bare, tracker.best, clock)
        for eased, mend in _rule_mends(bare, clock):
            rules += eased
            mends.append(mend)
        if not rules:
            rules.append("capacity")
    shortfalls, where = _shortfalls(study, instance, short)
    if shortfalls:
        worst = int(np.argmax(short * (instance.probability > 0)))
        near = "" if bare.network.in_reach.all() else " within the distance limit"
        mends.append(
            f"Add capacity: at least {counted(rounded_up(short[worst]), 'more usable place')}{near} in "
            f"{study.scenarios['name'].iloc[worst]}, at new or larger shelters."
        )
    if (excluded := int((study.shelters["status"] == "exclude").sum())) and "capacity" in rules:
        mends.append(f"Bring back excluded shelters, of which there are {excluded:,}.")
    cause = f" What binds: {', '.join(rules)}." if rules else ""
    return Infeasibility(f"No plan can shelter everyone {where}{cause}", shortfalls, tuple(rules), (*mends, _ALLOW))


def explain_plan(study: Study, instance: Instance, point: Floats, short: Floats) -> Infeasibility:
    network, weighed = instance.network, instance.probability > 0
    shortfalls, where = _shortfalls(study, instance, short)
    overall = network.evacuees.sum(axis=1) - network.available @ network.sites_under(point)[1]
    rules = {
        "capacity": np.any(overall[weighed] > 1e-6),
        "distance": np.any((short > np.maximum(overall, 0) + 1e-5)[weighed]),
    }
    mends = [f"Add at least {rounded_up(max(shortfalls.values())):,} places to the plan."]
    if rules["distance"]:
        mends.append("Raise the distance limit (max_miles): there are free places out of reach.")
    binding = tuple(rule for rule, binds in rules.items() if binds)
    return Infeasibility(f"This plan cannot shelter everyone {where}", shortfalls, binding, (*mends, _ALLOW))
