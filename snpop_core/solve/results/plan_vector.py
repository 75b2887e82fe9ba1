"""Convert between a `Plan`, which uses the study's ids, and the solver's first-stage vector (z, U, h).

For each candidate site, z is 1 if it is built, U is its number of spaces, and h is its stock of each resource.
"""

from collections.abc import Callable

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats, Network
from snpop_core.solve.results.plan import NewShelter, Plan
from snpop_core.study import Problem, Study, StudyError


def _ids(study: Study, network: Network) -> tuple[list[str], list[str]]:
    """Return the ids of the candidate sites and of the resources, in the solver's order."""
    return study.shelters["id"].iloc[network.candidates].tolist(), study.resources["id"].tolist()


def plan_converter(study: Study, network: Network) -> Callable[[Floats], Plan]:
    """Return a function that converts a first-stage vector to a `Plan`."""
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
    """Return a plan's first-stage vector, and a `Problem` for each part of the plan that does not fit the study.

    Those parts are left out of the vector.
    """
    sites, resources = _ids(study, network)
    point = np.zeros(network.plan_size)
    problems = []
    built, size, held = network.split(point)
    for site in plan.new_shelters:
        amounts = np.array([site.capacity, *site.stock.values()], float)
        if site.id not in sites:
            message = f"The plan builds “{site.id}”, which is not a candidate site in this study."
            problems.append(Problem(message, mend="Add that candidate site to the study, or remove it from the plan."))
        elif built[c := sites.index(site.id)]:
            problems.append(Problem(f"The plan builds “{site.id}” twice.", mend="Remove one of the two entries."))
        elif not np.all(np.isfinite(amounts) & (amounts >= 0)):
            message = f"The plan's capacity or stock at “{site.id}” is negative or is not a number."
            problems.append(Problem(message, mend="Enter amounts of 0 or more."))
        else:
            built[c] = 1
            size[c] = site.capacity
            held[c] = [site.stock.get(resource, 0.0) for resource in resources]
            problems += [
                Problem(
                    f"The plan stocks “{resource}” at “{site.id}”, but this study has no such resource.",
                    mend="Add that resource to the study, or remove it from the plan.",
                )
                for resource, amount in site.stock.items()
                if amount and resource not in resources
            ]
    return point, problems


def checked_point(study: Study, network: Network, plan: Plan) -> Floats:
    """Return a plan's first-stage vector, or raise StudyError if part of the plan does not fit the study."""
    point, problems = point_of(study, network, plan)
    if problems:
        raise StudyError(problems)
    return point


def plan_limit_warnings(study: Study, instance: Instance, point: Floats) -> tuple[str, ...]:
    """Return a warning sentence for each of the study's limits on what may be built that a plan breaks.

    The limits are each site's status (required or excluded), its smallest and largest size, the budget, and the number
    of new shelters.
    """
    network = instance.network
    built, size, _ = network.split(point)
    names = study.shelters["name"].iloc[network.candidates].to_numpy()
    by_site = {
        "is excluded, but the plan builds it": built > instance.allowed,
        "must be built, but the plan does not build it": built < instance.forced,
        "has more spaces in the plan than the site allows": size > instance.max_capacity * (1 + 1e-9),
        "has fewer spaces in the plan than the site's minimum": size < instance.min_capacity * built * (1 - 1e-9),
    }
    warnings = [f"{name} {violation}." for violation, where in by_site.items() for name in names[where]]
    if (capital := instance.capital_vector @ point) > instance.budget * (1 + 1e-8):
        warnings.append(
            f"The plan costs ${capital:,.0f} to build, which is over the budget of ${instance.budget:,.0f}."
        )
    if built.sum() > instance.max_new_shelters:
        warnings.append(
            f"The plan builds {built.sum():.0f} shelters, which is over the limit of {instance.max_new_shelters:.0f}."
        )
    return tuple(warnings)
