"""Check whether any plan can shelter everyone who must be sheltered.

Trying the plan that builds every candidate site usually answers this without a search.
"""

from dataclasses import replace

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats, Network
from snpop_core.solve.control import Clock
from snpop_core.solve.methods import best_plan
from snpop_core.solve.response.messages import Query
from snpop_core.solve.search.standards import spaces_only
from snpop_core.solve.workers.executors import ThreadedSubproblems


def _full_shelter_storms(instance: Instance) -> Network:
    """Return the network of only the storms in which everyone must be sheltered, without supplies."""
    return spaces_only(instance.network.only(instance.requires_full_shelter))


def _everything_built(instance: Instance) -> Floats:
    """Return the first-stage vector that builds every allowed site at full size, in a network without supplies."""
    return np.concatenate([instance.allowed, instance.allowed * instance.useful_capacity])


def deficit_by_storm(network: Network, point: Floats, clock: Clock) -> Floats:
    """Return each storm's number of people who must be sheltered and cannot be, under one plan."""
    return ThreadedSubproblems(network).answer(Query(point, point), clock).deficit


def lacks_capacity(instance: Instance, clock: Clock) -> bool:
    """Return whether a deficit remains with every candidate site built and every retrofitted building kept too."""
    network = _full_shelter_storms(instance)
    most_spaces = replace(network, replaces=np.full_like(network.replaces, -1))
    return bool(deficit_by_storm(most_spaces, _everything_built(instance), clock).any())


def has_feasible_plan(feasibility: Instance, clock: Clock) -> bool:
    """Return whether a `feasibility_instance` has a plan that shelters everyone within its limits on building."""
    if lacks_capacity(feasibility, clock):
        return False
    everything = _everything_built(feasibility)
    if feasibility.permits(everything):
        # Without any retrofits, `lacks_capacity` has just tried this plan.
        has_retrofits = (feasibility.network.replaces >= 0).any()
        if not has_retrofits or not deficit_by_storm(_full_shelter_storms(feasibility), everything, clock).any():
            return True
    return best_plan(feasibility, 1e-6, clock)[0] is not None
