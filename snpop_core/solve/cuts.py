"""Optimality and feasibility cuts.

With prices on evacuees and on depot stock, a response falls apart into one small problem for each
shelter: take in the evacuees who gain most, until their gain no longer pays for a place and its
supplies. Each is solved here exactly, so a cut is a proven bound whatever the prices are, and as
strong as they allow, also for sites that the plan leaves unbuilt.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints
from snpop_core.solve.storms import Prices, Sites, Storms


@dataclass(frozen=True)
class Cuts:
    """Each line reads Q_w ≥ constant + slope · plan, or for feasibility 0 ≥ constant + slope · plan."""

    scenario: Ints
    constant: Floats
    slope: Floats

    @staticmethod
    def none(size: int) -> "Cuts":
        return Cuts(np.zeros(0, np.intp), np.zeros(0), np.zeros((0, size)))

    @staticmethod
    def joined(parts: Sequence["Cuts"]) -> "Cuts":
        return Cuts(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Cuts)))

    def __getitem__(self, lines: Flags | Ints) -> "Cuts":
        return Cuts(self.scenario[lines], self.constant[lines], self.slope[lines])

    def at(self, point: Floats) -> Floats:
        return self.constant + self.slope @ point


def _as_cuts(storms: Storms, constant: Floats, per_open: Floats, per_place: Floats, per_unit: Floats) -> Cuts:
    """Write constant − Σ_j (per_open · open + per_place · places + per_unit · stock) in the plan's terms."""
    network, candidates = storms.network, storms.network.candidates
    per_place = per_place * storms.available
    per_unit = per_unit * storms.available[:, :, None]
    standing = per_open + per_place * network.capacity
    per_built = -standing[:, candidates]
    standing[:, candidates] = 0
    upgrading = network.replaces >= 0
    per_built[:, upgrading] += standing[:, network.replaces[upgrading]]
    constant = constant - standing.sum(axis=1) - (per_unit * network.stock).sum(axis=(1, 2))
    per_held = -per_unit[:, candidates].reshape(len(constant), -1)
    return Cuts(storms.scenarios, constant, np.hstack([per_built, -per_place[:, candidates], per_held]))


def optimality_cuts(storms: Storms, sites: Sites, prices: Prices) -> Cuts:
    """The cuts from these prices that are highest at `sites`."""
    network = storms.network
    need, surplus = network.per_evacuee, network.surplus_cost
    supply_price = storms.supply_price(prices.depot)
    gain = prices.evacuee[:, :, None] - storms.trip_cost
    lowest = -float(need @ surplus)  # an evacuee who only uses up surplus
    storm, site = np.nonzero(gain.max(axis=1) > lowest)
    gain, places, line = (
        gain[storm, :, site],
        sites.places[storm, site][:, None],
        np.arange(len(site))[:, None],
    )

    # Demand for each shelter, as steps from the highest gain down.
    order = np.argsort(-gain, axis=1)
    gain, people = gain[line, order], storms.evacuees[storm[:, None], order]
    arrived = np.cumsum(people, axis=1) * sites.open[site][:, None]

    # Its marginal cost, which steps up as each resource on hand runs out.
    stock = sites.stock[storm, site]
    lasts = np.divide(stock, need, out=np.full(stock.shape, np.inf), where=need > 0)
    order = np.argsort(lasts, axis=1)
    lasts = lasts[line, order]
    rise = (need * (supply_price[storm, site] + surplus))[line, order] * (lasts <= places)
    marginal = lowest + np.hstack([np.zeros_like(places), np.cumsum(rise, axis=1)])
    step_end = np.hstack([np.minimum(lasts, places), places])

    # Where they cross is the price of a place; it is paid to the scarcest stock first, then to capacity.
    next_in = (arrived[:, None, :] <= step_end[:, :, None]).sum(axis=2)
    next_gain = np.hstack([gain, np.full_like(places, -np.inf)])[line, next_in]
    price = np.maximum(marginal, next_gain).min(axis=1, keepdims=True)
    paid = np.empty_like(rise)
    paid[line, order] = np.clip(price - marginal[:, :-1], 0, rise)

    per_open, per_place, per_unit = (
        np.zeros_like(sites.places),
        np.zeros_like(sites.places),
        np.zeros_like(sites.stock),
    )
    per_open[storm, site] = (people * np.maximum(gain - price, 0)).sum(axis=1)
    per_place[storm, site] = np.maximum(price[:, 0] - marginal[:, -1], 0)
    per_unit[storm, site] = paid / np.where(need > 0, need, 1)
    constant = (prices.evacuee * storms.evacuees).sum(axis=1) - (prices.depot * storms.depot_stock).sum(axis=(1, 2))
    return _as_cuts(storms, constant, per_open, per_place, per_unit - surplus)


def feasibility_cuts(storms: Storms, sites: Sites, stranded: Flags) -> Cuts:
    """Hall's condition for the origins `stranded` [B, K]: the shelters in their reach must hold them all."""
    people = storms.evacuees * stranded
    in_reach = np.einsum("bk,bkj->bj", people, np.isfinite(storms.trip_cost))
    full = sites.places < in_reach * sites.open
    return _as_cuts(storms, people.sum(axis=1), in_reach * ~full, full * 1.0, np.zeros_like(sites.stock))
