"""Detect quickly that a first-stage point fails the planning standard, before all the storms are solved at it.

The planning standard is the set of design storms (`must_shelter`) in which everyone must be sheltered.
"""

from dataclasses import replace

import numpy as np

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats, Network
from snpop_core.solve.control import Clock
from snpop_core.solve.response.cuts import Cuts
from snpop_core.solve.response.messages import Query
from snpop_core.solve.workers.executors import ThreadedSubproblems


def spaces_only(network: Network) -> Network:
    """Return a network without supplies, for testing only whether everyone fits.

    Trips keep a cost per mile, because the simplex is several times slower if all trips are free.
    """
    return replace(network.without_supplies(), per_mile=1.0)


def covering_cuts(instance: Instance) -> Cuts:
    """Return feasibility cuts that need no solve: a storm needs at least as many usable spaces as evacuees.

    There is one cut for each storm in `Instance.requires_full_shelter`. That is more storms than `must_shelter` if the
    study sets no cost per unsheltered person.
    """
    network = instance.network
    storms = np.flatnonzero(instance.requires_full_shelter)
    available = network.available[storms]
    spaces_today = available * network.capacity
    lost_by_retrofit = spaces_today[:, network.replaces] * (network.replaces >= 0)
    no_stock = np.zeros((len(storms), len(network.candidates) * len(network.per_evacuee)))
    slope = np.hstack([lost_by_retrofit, -available[:, network.candidates], no_stock])
    deficit = network.evacuees[storms].sum(axis=1) - spaces_today.sum(axis=1)
    return Cuts(storms, deficit, slope)


class DesignStormCheck:
    """Subproblems for only the design storms, without supplies, which are quick to solve."""

    def __init__(self, network: Network, core_point: Floats) -> None:
        self._storms = np.flatnonzero(network.must_shelter)
        design_storms = spaces_only(network.only(self._storms))
        self._size = design_storms.plan_size
        self._core_point = core_point[: self._size]
        self._subproblems = ThreadedSubproblems(design_storms, workers=1)

    def violated_cuts(self, point: Floats, clock: Clock) -> Cuts:
        """Return a feasibility cut for each design storm in which the point leaves a deficit.

        `clock` holds the solve's time limit and cancel event. If either one stops the solve, this raises Stopped.
        """
        cuts = self._subproblems.answer(Query(point[: self._size], self._core_point), clock).feasibility_cuts
        with_stock = np.pad(cuts.slope, [(0, 0), (0, len(point) - self._size)])
        return Cuts(self._storms[cuts.scenario], cuts.constant, with_stock)
