"""Break ties between groups: give scarce spaces to special needs first, and then to people with pets.

A study with groups has one origin per group at each location. The solver does not care which of those origins gets a
space if the cost is the same, so this step decides afterward.
"""

import numpy as np
import pandas as pd

from snpop_core.model.network import Ints, Network
from snpop_core.solve.results.flows import Amounts, Flows
from snpop_core.study import Study
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.places.groups import groups_of, has_groups

_PRIORITY_PAIRS = (("special", GENERAL), ("special", "pets"), ("pets", GENERAL))  # in each pair, the first has priority


def _neighbors(study: Study, first: str, later: str) -> Ints:
    """For each origin of the `later` group, return the `first` group's origin at the same point and priority.

    The result has an entry for every origin, which is -1 if there is no such match.
    """
    origins = study.origins
    group = groups_of(study).to_numpy()
    location = origins.groupby(["lat", "lon", "priority"]).ngroup().to_numpy()
    first_at_location = np.full(len(origins), -1)
    first_at_location[location[group == first]] = np.flatnonzero(group == first)
    return np.where(group == later, first_at_location[location], -1)


def _merged(index: Ints, amount: np.ndarray) -> Amounts:
    """Return a sparse array in which entries with the same coordinates are added together."""
    cells, cell = np.unique(index, axis=1, return_inverse=True)
    return Amounts.nonzero(np.bincount(cell.ravel(), amount), *cells)


def _swap_spaces(network: Network, flows: Flows, neighbor: Ints) -> Flows:
    """Hand each origin's spaces to unsheltered people from its `neighbor`, if their trip costs the same."""
    storm, origin, site = flows.moved.index
    priority_origin = neighbor[origin]
    unsheltered = flows.unsheltered.summed(network.evacuees.shape, 0, 1)
    can_swap = (
        (priority_origin >= 0)
        & network.may_use[priority_origin, site]
        & (network.trip_miles(storm, priority_origin, site) == network.trip_miles(storm, origin, site))
        & (network.travel_factor[storm, priority_origin] == network.travel_factor[storm, origin])
    )
    # Hand over the spaces trip by trip, until the priority origin has nobody left unsheltered.
    offered = flows.moved.amount * can_swap
    offered_before = pd.Series(offered).groupby([storm, priority_origin]).cumsum().to_numpy() - offered
    swapped = np.clip(unsheltered[storm, priority_origin] - offered_before, 0, offered)
    if not swapped.any():
        return flows
    np.add.at(unsheltered, (storm, origin), swapped)
    np.subtract.at(unsheltered, (storm, priority_origin), swapped)
    new_trips = Amounts.nonzero(swapped, storm, priority_origin, site)
    index = np.concatenate([flows.moved.index, new_trips.index], axis=1)
    evacuee_flows = _merged(index, np.concatenate([flows.moved.amount - swapped, new_trips.amount]))
    return Flows(
        evacuee_flows, flows.shipped, Amounts.nonzero(unsheltered[unsheltered > 0], *np.nonzero(unsheltered > 0))
    )


def with_groups_first(study: Study, network: Network, flows: Flows) -> Flows:
    """Return flows that favor special needs and then pets, with the same cost and shelter occupancy."""
    if has_groups(study) and len(flows.unsheltered.amount):
        for first, later in _PRIORITY_PAIRS:
            flows = _swap_spaces(network, flows, _neighbors(study, first, later))
    return flows
