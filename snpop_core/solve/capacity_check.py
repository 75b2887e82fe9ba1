"""Whether any plan can shelter all who must be. Building everything usually tells, with no search."""

from dataclasses import replace

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats, Network
from snpop_core.solve.control import Clock
from snpop_core.solve.methods import best_plan
from snpop_core.solve.response.messages import Query
from snpop_core.solve.search.standards import spaces_only
from snpop_core.solve.workers.executors import ThreadedSubproblems


def _binding_storms(instance: Instance) -> Network:
    return spaces_only(instance.network.only(instance.binding))


def _everything_built(instance: Instance) -> Floats:
    """With no stock."""
    return np.concatenate([instance.allowed, instance.allowed * instance.useful_capacity])


def deficit_by_storm(network: Network, point: Floats, clock: Clock) -> Floats:
    """For each storm, those who must have a place and have none."""
    return ThreadedSubproblems(network).answer(Query(point, point), clock).deficit


def lacks_capacity(instance: Instance, clock: Clock) -> bool:
    """Whether some are left over even with every candidate built, and every building that one upgrades still open."""
    network = _binding_storms(instance)
    roomiest = replace(network, replaces=np.full_like(network.replaces, -1))
    return bool(deficit_by_storm(roomiest, _everything_built(instance), clock).any())


def has_feasible_plan(bare: Instance, clock: Clock) -> bool:
    """For an instance from `feasibility_instance`."""
    if lacks_capacity(bare, clock):
        return False
    everything = _everything_built(bare)
    if bare.permits(everything):
        has_upgrades = (bare.network.replaces >= 0).any()  # without any, `lacks_capacity` has just tried this plan
        if not has_upgrades or not deficit_by_storm(_binding_storms(bare), everything, clock).any():
            return True
    return best_plan(bare, 1e-6, clock)[0] is not None
