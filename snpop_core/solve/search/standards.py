"""The standards alone, which tell whether a point shelters all who must be before the other storms are solved."""

from dataclasses import replace

import numpy as np

from snpop_core.model.network import Floats, Network
from snpop_core.solve.control import Clock
from snpop_core.solve.response.cuts import Cuts
from snpop_core.solve.response.messages import Query
from snpop_core.solve.workers.executors import Threads


def places_only(network: Network) -> Network:
    """With no supplies. Trips keep a cost, since the simplex is several times slower where all are free."""
    return replace(network.without_supplies(), per_mile=1.0)


class Standards:
    def __init__(self, network: Network, interior: Floats) -> None:
        self._storms = np.flatnonzero(network.must_shelter)
        standards = places_only(network.only(self._storms))
        self._size = standards.plan_size
        self._interior = interior[: self._size]
        self._responder = Threads(standards, workers=1)

    def broken_at(self, point: Floats, clock: Clock) -> Cuts:
        """A feasibility cut for each standard that the point does not meet."""
        cuts = self._responder.answer(Query(point[: self._size], self._interior), clock).feasibility_cuts
        with_stock = np.pad(cuts.slope, [(0, 0), (0, len(point) - self._size)])
        return Cuts(self._storms[cuts.scenario], cuts.constant, with_stock)
