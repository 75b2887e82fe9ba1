"""Quick ways to tell that a point cannot shelter everyone who must be, before all the storms are solved there."""

from dataclasses import replace

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats, Network
from snpop_core.solve.control import Clock
from snpop_core.solve.response.cuts import Cuts
from snpop_core.solve.response.messages import Query
from snpop_core.solve.workers.executors import ThreadedSubproblems


def spaces_only(network: Network) -> Network:
    """With no supplies. Trips keep a cost, since the simplex is several times slower where all are free."""
    return replace(network.without_supplies(), per_mile=1.0)


def covering_cuts(instance: Instance) -> Cuts:
    """Feasibility cuts that need no solve: a storm that must shelter everyone needs as many spaces as evacuees."""
    network = instance.network
    storms = np.flatnonzero(instance.binding)
    available = network.available[storms]
    spaces_today = available * network.capacity
    lost_by_retrofit = spaces_today[:, network.replaces] * (network.replaces >= 0)
    no_stock = np.zeros((len(storms), len(network.candidates) * len(network.per_evacuee)))
    slope = np.hstack([lost_by_retrofit, -available[:, network.candidates], no_stock])
    deficit = network.evacuees[storms].sum(axis=1) - spaces_today.sum(axis=1)
    return Cuts(storms, deficit, slope)


class DesignStormCheck:
    def __init__(self, network: Network, core_point: Floats) -> None:
        self._storms = np.flatnonzero(network.must_shelter)
        standards = spaces_only(network.only(self._storms))
        self._size = standards.plan_size
        self._core_point = core_point[: self._size]
        self._responder = ThreadedSubproblems(standards, workers=1)

    def broken_at(self, point: Floats, clock: Clock) -> Cuts:
        """A feasibility cut for each standard that the point does not meet."""
        cuts = self._responder.answer(Query(point[: self._size], self._core_point), clock).feasibility_cuts
        with_stock = np.pad(cuts.slope, [(0, 0), (0, len(point) - self._size)])
        return Cuts(self._storms[cuts.scenario], cuts.constant, with_stock)
