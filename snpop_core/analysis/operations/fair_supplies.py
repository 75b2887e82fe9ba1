"""Share one resource fairly among the open shelters, in whole units, when there may not be enough."""

import numpy as np
import scipy

from snpop_core.analysis.arcs import arcs_at
from snpop_core.analysis.rounding import TOLERANCE
from snpop_core.model.network import Flags, Floats


class _Routes:
    """The routes from depots to shelters, as the columns of a transportation problem."""

    def __init__(self, miles: Floats, depot_stock: Floats) -> None:
        self.is_open = np.isfinite(miles) & (depot_stock > 0)[:, None]
        self.depot, self.shelter = np.nonzero(self.is_open)
        self.depot_stock = depot_stock
        self.leaving = arcs_at(self.depot, miles.shape[0])
        self.arriving = arcs_at(self.shelter, miles.shape[1])

    def highest_share(self, needed: Floats, promised: Floats, stocked: Floats, rising: Flags) -> tuple[float, Flags]:
        """Return the largest share of their need that all `rising` shelters can get, and which of them limit it.

        The `rising` shelters are those whose share is not fixed yet. Each other shelter must still get its `promised`
        amount.
        """
        share_column = np.where(rising, needed, 0)[:, None]
        rows = scipy.sparse.block_array([[-self.arriving, scipy.sparse.csr_array(share_column)], [self.leaving, None]])
        limits = np.r_[np.where(rising, stocked, -promised), self.depot_stock + TOLERANCE]
        bounds = [(0, None)] * len(self.depot) + [(0, 1)]
        found = scipy.optimize.linprog(np.r_[np.zeros(len(self.depot)), -needed.sum()], rows, limits, bounds=bounds)
        is_limiting = rising & (found.ineqlin.marginals[: len(needed)] < -1e-9)
        return float(found.x[-1]), is_limiting

    def cheapest(self, least: Floats, most: Floats, cost: Floats) -> Floats:
        """Return the cheapest whole shipments [depot, shelter] that give each shelter from `least` to `most` units."""
        rows = scipy.sparse.vstack([-self.arriving, self.arriving, self.leaving])
        found = scipy.optimize.linprog(cost[self.depot, self.shelter], rows, np.r_[-least, most, self.depot_stock])
        shipped = np.zeros(self.is_open.shape)
        shipped[self.depot, self.shelter] = found.x.round()
        return shipped


def fair_shipments(needed: Floats, stocked: Floats, depot_stock: Floats, miles: Floats, goes_first: Flags) -> Floats:
    """Return the shipments [depot, shelter] of one resource. All amounts are whole units.

    The shelters that go first are supplied before the others. Within each of the two sets, every shelter gets the same
    share of its need, as far as routes and its own stock allow. `miles` is infinite where there is no route.
    """
    lacking = (needed - stocked).clip(min=0)
    routes = _Routes(np.where(lacking > 0, miles, np.inf), depot_stock)
    if not routes.is_open.any():
        return np.zeros(miles.shape)
    _, same_depots = np.unique(routes.is_open.T, axis=0, return_inverse=True)
    same_depots = same_depots.ravel()
    promised = np.zeros(len(needed))
    for shelters in (goes_first, ~goes_first):
        rising = shelters & routes.is_open.any(axis=0)
        while rising.any():
            share, is_limiting = routes.highest_share(needed, promised, stocked, rising)
            at_limit = rising
            if share < 1 and is_limiting.any():  # the other shelters can use depots that still have stock
                at_limit = rising & np.isin(same_depots, same_depots[is_limiting])
            promised[at_limit] = (share * needed - stocked - TOLERANCE).clip(min=0)[at_limit]
            rising = rising & ~at_limit
    # Reward every unit shipped, so that units left over from rounding go out too, preferably to shelters that go first.
    reward = (1 + miles[routes.is_open].sum()) * np.where(goes_first, 2, 1)
    return routes.cheapest(np.floor(promised), np.minimum(np.ceil(promised), lacking), miles - reward)
