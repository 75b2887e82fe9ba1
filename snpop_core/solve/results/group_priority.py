"""Where it costs nothing, a place goes to special needs before their neighbors, and then to those with pets."""

import numpy as np
import pandas as pd

from snpop_core.model.network import Ints, Network
from snpop_core.solve.results.flows import Amounts, Flows
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of, has_groups

_BEFORE = (("special", GENERAL), ("special", "pets"), ("pets", GENERAL))


def _neighbors(study: Study, first: str, later: str) -> Ints:
    """For each origin of the later group, the first group's origin with the same point and priority; else -1."""
    origins = study.origins
    group = groups_of(study).to_numpy()
    spot = origins.groupby(["lat", "lon", "priority"]).ngroup().to_numpy()
    at_spot = np.full(len(origins), -1)
    at_spot[spot[group == first]] = np.flatnonzero(group == first)
    return np.where(group == later, at_spot[spot], -1)


def _merged(index: Ints, amount: np.ndarray) -> Amounts:
    cells, cell = np.unique(index, axis=1, return_inverse=True)
    return Amounts.nonzero(np.bincount(cell.ravel(), amount), *cells)


def _swapped(network: Network, flows: Flows, neighbor: Ints) -> Flows:
    """Each trip goes to the neighbor who was left out, where that one may make it at the same cost."""
    storm, origin, site = flows.moved.index
    taker = neighbor[origin]
    left = flows.unsheltered.summed(network.evacuees.shape, 0, 1)
    can_swap = (
        (taker >= 0)
        & network.may_use[taker, site]
        & (network.trip_miles(storm, taker, site) == network.trip_miles(storm, origin, site))
        & (network.travel_factor[storm, taker] == network.travel_factor[storm, origin])
    )
    offered = flows.moved.amount * can_swap
    earlier = pd.Series(offered).groupby([storm, taker]).cumsum().to_numpy() - offered
    given = np.clip(left[storm, taker] - earlier, 0, offered)
    if not given.any():
        return flows
    np.add.at(left, (storm, origin), given)
    np.subtract.at(left, (storm, taker), given)
    taken = Amounts.nonzero(given, storm, taker, site)
    index = np.concatenate([flows.moved.index, taken.index], axis=1)
    moved = _merged(index, np.concatenate([flows.moved.amount - given, taken.amount]))
    return Flows(moved, flows.shipped, Amounts.nonzero(left[left > 0], *np.nonzero(left > 0)))


def with_groups_first(study: Study, network: Network, flows: Flows) -> Flows:
    """Flows of the same cost, and with the same load on each shelter."""
    if has_groups(study) and len(flows.unsheltered.amount):
        for first, later in _BEFORE:
            flows = _swapped(network, flows, _neighbors(study, first, later))
    return flows
