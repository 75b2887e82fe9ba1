"""Optimality and feasibility cuts.

With prices on evacuees and on depot stock, a response falls apart into one small problem for each
shelter: take in the evacuees who gain most, until their gain no longer pays for a place and its
supplies. Each is solved here exactly, so a cut is a proven bound whatever the prices are, and as
strong as they allow, also for sites that the plan leaves unbuilt.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints, Network
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.response.steps import cost_steps
from snpop_core.solve.response.tuning import TUNING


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


def _as_cuts(block: ScenarioBlock, constant: Floats, per_open: Floats, per_space: Floats, per_unit: Floats) -> Cuts:
    """Write constant − Σ_j (per_open · open + per_place · places + per_unit · stock) in the plan's terms."""
    network = block.network
    candidates = network.candidates
    per_space = per_space * block.available
    per_unit = per_unit * block.available[:, :, None]
    standing = per_open + per_space * network.capacity
    per_built = -standing[:, candidates]
    standing[:, candidates] = 0
    upgrading = network.replaces >= 0
    per_built[:, upgrading] += standing[:, network.replaces[upgrading]]
    constant = constant - standing.sum(axis=1) - (per_unit * network.stock).sum(axis=(1, 2))
    per_held = -per_unit[:, candidates].reshape(len(constant), -1)
    return Cuts(block.scenarios, constant, np.hstack([per_built, -per_space[:, candidates], per_held]))


Crossing = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From the steps of shelters' marginal costs and where each ends: the price of a place, and the gains above it."""


def _by_sorting(
    gain: Floats, people: Floats, is_open: Floats, marginal: Floats, step_end: Floats
) -> tuple[Floats, Floats]:
    """Demand for a shelter is steps from the highest gain down."""
    line = np.arange(len(gain))[:, None]
    order = np.argsort(-gain, axis=1)
    gain = gain[line, order]
    people = people[line, order]
    arrived = np.cumsum(people, axis=1) * is_open[:, None]
    next_in = (arrived[:, None, :] <= step_end[:, :, None]).sum(axis=2)
    next_gain = np.hstack([gain, np.full((len(gain), 1), -np.inf)])[line, next_in]
    price = np.maximum(marginal, next_gain).min(axis=1)
    return price, (people * np.maximum(gain - price[:, None], 0)).sum(axis=1)


def _shelter_duals(
    network: Network, crossing: Crossing, spaces: Floats, stock: Floats, supply_price: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Solve one shelter's problem a line: what it pays for being open, a place and stock; and its price."""
    need = network.per_evacuee
    steps = cost_steps(network, spaces, stock, supply_price)
    marginal = steps.marginal

    # Where demand crosses that is the price of a place; it is paid to the scarcest stock first, then to capacity.
    price, per_open = crossing(marginal, steps.end)
    paid = np.empty_like(steps.rise)
    paid[np.arange(len(spaces))[:, None], steps.order] = np.clip(price[:, None] - marginal[:, :-1], 0, steps.rise)
    return per_open, np.maximum(price - marginal[:, -1], 0), paid / np.where(need > 0, need, 1), price


def _priced(block: ScenarioBlock, prices: DualValues, per_open: Floats, per_space: Floats, per_unit: Floats) -> Cuts:
    constant = (prices.evacuee * block.evacuees).sum(axis=1) - (prices.depot * block.depot_stock).sum(axis=(1, 2))
    return _as_cuts(block, constant, per_open, per_space, per_unit - block.network.surplus_cost)


@dataclass(frozen=True)
class ShelterDuals:
    """Of every shelter in one storm. They are 0 for one that cannot be used."""

    per_open: Floats  # J
    per_space: Floats  # J
    per_unit: Floats  # J, R
    price: Floats  # J

    @staticmethod
    def zeros(network: Network) -> "ShelterDuals":
        count = len(network.capacity)
        return ShelterDuals(np.zeros(count), np.zeros(count), np.zeros(network.stock.shape), np.zeros(count))

    def only(self, kept: Flags) -> "ShelterDuals":
        """A copy, with 0 for the others."""
        return ShelterDuals(
            self.per_open * kept, self.per_space * kept, self.per_unit * kept[:, None], self.price * kept
        )


def storm_cut(
    block: ScenarioBlock,
    sites: ShelterState,
    prices: DualValues,
    duals: ShelterDuals,
    unknown: Ints,
    crossing: Crossing,
) -> Cuts:
    """The cut of a block's only storm. The `duals` of the shelters that are `unknown` are found and filled in."""
    if len(unknown):
        supply_price = block.supply_price(prices.depot)[0, unknown]
        found = _shelter_duals(block.network, crossing, sites.spaces[0, unknown], sites.stock[0, unknown], supply_price)
        duals.per_open[unknown], duals.per_space[unknown], duals.per_unit[unknown], duals.price[unknown] = found
    return _priced(block, prices, duals.per_open[None], duals.per_space[None], duals.per_unit[None])


def optimality_cuts(block: ScenarioBlock, sites: ShelterState, prices: DualValues, *, optimal: bool) -> Cuts:
    """The cuts from these prices that are highest at `sites`.

    Where the prices are `optimal` there, a fully open shelter's gains peak at its price. Treating all evacuees as
    gaining that much then loses nothing, and saves sorting the origins of a large storm.
    """
    network = block.network
    supply_price = block.supply_price(prices.depot)
    gain = prices.evacuee[:, :, None] - block.trip_cost
    peak = gain.max(axis=1)
    wanted = peak > -(network.per_evacuee @ network.surplus_cost)
    as_one_origin = np.full(len(sites.open), optimal and gain.shape[1] > TUNING.few_origins)
    as_one_origin[network.candidates] = as_one_origin[network.replaces[network.replaces >= 0]] = False

    per_open = np.zeros_like(peak)
    per_space = np.zeros_like(peak)
    per_unit = np.zeros_like(sites.stock)
    for merged in (False, True):
        storm, site = at = np.nonzero(wanted & (as_one_origin == merged))
        if len(site):
            people = block.evacuees.sum(axis=1, keepdims=True) if merged else block.evacuees
            gains = peak[at][:, None] if merged else gain[storm, :, site]
            crossing = partial(_by_sorting, gains, people[storm], sites.open[site])
            per_open[at], per_space[at], per_unit[at], _ = _shelter_duals(
                network, crossing, sites.spaces[at], sites.stock[at], supply_price[at]
            )
    return _priced(block, prices, per_open, per_space, per_unit)


def feasibility_cuts(block: ScenarioBlock, sites: ShelterState, stranded: Flags) -> Cuts:
    """Hall's condition for the origins `stranded` [B, K]: the shelters in their reach must hold them all."""
    people = block.evacuees * stranded
    in_reach = np.einsum("bk,bkj->bj", people, np.isfinite(block.trip_cost))
    full = sites.spaces < in_reach * sites.open
    return _as_cuts(block, people.sum(axis=1), in_reach * ~full, full * 1.0, np.zeros_like(sites.stock))
