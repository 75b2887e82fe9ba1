"""Compute a shelter's marginal supply cost per evacuee, which is a rising step function of its occupancy.

The first evacuees save money, because they use stock that would otherwise be charged as surplus. The cost then steps up
each time that one resource runs out at the shelter and must be shipped in or gone without.
"""

from dataclasses import dataclass

import numpy as np

from snpop_core.model.network import Floats, Ints, Network


@dataclass(frozen=True)
class CostSteps:
    """The cost steps of several shelters. Each array has one row per shelter, and R is the number of resources."""

    order: Ints  # R columns: the resources, in the order in which they run out
    rise: Floats  # R columns: in that order, how much the cost per evacuee rises when each one runs out
    marginal: Floats  # R + 1 columns: the cost per evacuee on each step
    end: Floats  # R + 1 columns: the occupancy at which each step ends


def cost_steps(network: Network, spaces: Floats, stock: Floats, supply_price: Floats) -> CostSteps:
    """Return the cost steps of shelters with these `spaces` [shelter] and this `stock` [shelter, resource].

    `supply_price` [shelter, resource] is the cost of one more unit once the shelter's own stock has run out.
    """
    per_evacuee = network.per_evacuee
    surplus = network.surplus_cost
    row = np.arange(len(spaces))[:, None]
    spaces = spaces[:, None]
    people_supplied = np.divide(stock, per_evacuee, out=np.full(stock.shape, np.inf), where=per_evacuee > 0)
    order = np.argsort(people_supplied, axis=1)
    people_supplied = people_supplied[row, order]
    rise = (per_evacuee * (supply_price + surplus))[row, order] * (people_supplied <= spaces)
    marginal = np.hstack([np.zeros_like(spaces), np.cumsum(rise, axis=1)]) - per_evacuee @ surplus
    return CostSteps(order, rise, marginal, np.hstack([np.minimum(people_supplied, spaces), spaces]))
