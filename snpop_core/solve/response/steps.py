"""A shelter's cost of one more evacuee. It first uses up surplus, and steps up as each resource on hand runs out."""

from dataclasses import dataclass

import numpy as np

from snpop_core.model.network import Floats, Ints, Network


@dataclass(frozen=True)
class CostSteps:
    """A line for each shelter."""

    order: Ints  # R: the resources, as they run out
    rise: Floats  # R: in that order, what each then adds
    marginal: Floats  # R + 1: the cost on each step
    end: Floats  # R + 1: the evacuees at which it ends


def cost_steps(network: Network, spaces: Floats, stock: Floats, supply_price: Floats) -> CostSteps:
    need = network.per_evacuee
    surplus = network.surplus_cost
    line = np.arange(len(spaces))[:, None]
    spaces = spaces[:, None]
    lasts = np.divide(stock, need, out=np.full(stock.shape, np.inf), where=need > 0)
    order = np.argsort(lasts, axis=1)
    lasts = lasts[line, order]
    rise = (need * (supply_price + surplus))[line, order] * (lasts <= spaces)
    marginal = np.hstack([np.zeros_like(spaces), np.cumsum(rise, axis=1)]) - need @ surplus
    return CostSteps(order, rise, marginal, np.hstack([np.minimum(lasts, spaces), spaces]))
