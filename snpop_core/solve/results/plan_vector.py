"""Between a plan in the study's terms and the solver's vector."""

from collections.abc import Callable

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats, Network
from snpop_core.solve.results.plan import NewShelter, Plan
from snpop_core.study import Problem, Study, StudyError


def _ids(study: Study, network: Network) -> tuple[list[str], list[str]]:
    return study.shelters["id"].iloc[network.candidates].tolist(), study.resources["id"].tolist()


def plan_converter(study: Study, network: Network) -> Callable[[Floats], Plan]:
    sites, resources = _ids(study, network)

    def plan_of(point: Floats) -> Plan:
        built, size, held = network.split(point)
        return Plan(
            tuple(
                NewShelter(sites[c], float(size[c]), dict(zip(resources, held[c].tolist(), strict=True)))
                for c in np.flatnonzero(built)
            )
        )

    return plan_of


def point_of(study: Study, network: Network, plan: Plan) -> tuple[Floats, list[Problem]]:
    """The plan's vector, and a problem for each part of it that the study has no place for."""
    sites, resources = _ids(study, network)
    point = np.zeros(network.plan_size)
    problems = []
    built, size, held = network.split(point)
    for site in plan.new_shelters:
        amounts = np.array([site.capacity, *site.stock.values()], float)
        if site.id not in sites:
            message = f"The plan builds “{site.id}”, which is no candidate site of this study."
            problems.append(Problem(message, mend="Add the candidate, or take it out of the plan."))
        elif built[c := sites.index(site.id)]:
            problems.append(Problem(f"The plan builds “{site.id}” twice.", mend="Keep one entry."))
        elif not np.all(np.isfinite(amounts) & (amounts >= 0)):
            message = f"The plan's capacity or stock at “{site.id}” is negative or no number."
            problems.append(Problem(message, mend="Give amounts of 0 or more."))
        else:
            built[c] = 1
            size[c] = site.capacity
            held[c] = [site.stock.get(resource, 0.0) for resource in resources]
            problems += [
                Problem(
                    f"The plan stocks “{resource}” at “{site.id}”, and this study has no such resource.",
                    mend="Add the resource, or take it out of the plan.",
                )
                for resource, amount in site.stock.items()
                if amount and resource not in resources
            ]
    return point, problems


def checked_point(study: Study, network: Network, plan: Plan) -> Floats:
    """Return the plan's vector, or raise StudyError if the study has no place for a part of the plan."""
    point, problems = point_of(study, network, plan)
    if problems:
        raise StudyError(problems)
    return point


def broken_rules(study: Study, instance: Instance, point: Floats) -> tuple[str, ...]:
    """The study's building rules that a plan does not keep, in words."""
    network = instance.network
    built, size, _ = network.split(point)
    names = study.shelters["name"].iloc[network.candidates].to_numpy()
    by_site = {
        "is excluded, but the plan builds it": built > instance.allowed,
        "must be built, but the plan leaves it out": built < instance.forced,
        "is larger in the plan than the site allows": size > instance.max_capacity * (1 + 1e-9),
        "is smaller in the plan than its smallest size": size < instance.min_capacity * built * (1 - 1e-9),
    }
    broken = [f"{name} {fault}." for fault, where in by_site.items() for name in names[where]]
    if (capital := instance.capital_vector @ point) > instance.budget * (1 + 1e-8):
        broken.append(f"The plan costs ${capital:,.0f} to build, over the budget of ${instance.budget:,.0f}.")
    if built.sum() > instance.max_new_shelters:
        broken.append(f"The plan builds {built.sum():.0f} shelters, over the limit of {instance.max_new_shelters:.0f}.")
    return tuple(broken)
