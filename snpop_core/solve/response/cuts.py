"""Build optimality cuts and feasibility cuts from the subproblems' dual values.

Once the origins' demand constraints and the depots' stock limits are relaxed with dual values, a subproblem separates
into one small problem per shelter. An evacuee's "gain" at a shelter is the origin's dual value minus the cost of the
trip. Each shelter admits the evacuees with the highest gains, until the gain no longer covers a space and its supplies.
These small problems are solved exactly. So a cut is valid even if the dual values are not optimal, and it is as strong
as they allow, even for sites that the plan does not build.

The array axes are B scenarios in the block, K origins, J shelters and R resources.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from snpop_core.model.network import Flags, Floats, Ints, Network
from snpop_core.solve.response.block import DualValues, ScenarioBlock, ShelterState
from snpop_core.solve.response.supply_cost_steps import cost_steps
from snpop_core.solve.response.tuning import TUNING


@dataclass(frozen=True)
class Cuts:
    """A set of cuts on the first-stage vector x = (z, U, h), with one entry or row per cut.

    An optimality cut says Q(x) ≥ constant + slope · x, where Q is the recourse cost of its `scenario`. A feasibility
    cut says 0 ≥ constant + slope · x.
    """

    scenario: Ints
    constant: Floats
    slope: Floats

    @staticmethod
    def none(size: int) -> "Cuts":
        """Return an empty set of cuts, for a first-stage vector of length `size`."""
        return Cuts(np.zeros(0, np.intp), np.zeros(0), np.zeros((0, size)))

    @staticmethod
    def joined(parts: Sequence["Cuts"]) -> "Cuts":
        return Cuts(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Cuts)))

    def __getitem__(self, rows: Flags | Ints) -> "Cuts":
        return Cuts(self.scenario[rows], self.constant[rows], self.slope[rows])

    def at(self, point: Floats) -> Floats:
        """Return each cut's value, constant + slope · point."""
        return self.constant + self.slope @ point


def _as_cuts(block: ScenarioBlock, constant: Floats, per_open: Floats, per_space: Floats, per_unit: Floats) -> Cuts:
    """Rewrite cuts on the shelters' state as cuts on the first-stage vector.

    The given form is constant − Σ_j (per_open · open + per_space · spaces + per_unit · stock). Building a retrofit
    closes the shelter that it replaces, so that shelter's terms move to the retrofit's z.
    """
    network = block.network
    candidates = network.candidates
    per_space = per_space * block.available
    per_unit = per_unit * block.available[:, :, None]
    per_existing = per_open + per_space * network.capacity
    per_built = -per_existing[:, candidates]
    per_existing[:, candidates] = 0
    is_retrofit = network.replaces >= 0
    per_built[:, is_retrofit] += per_existing[:, network.replaces[is_retrofit]]
    constant = constant - per_existing.sum(axis=1) - (per_unit * network.stock).sum(axis=(1, 2))
    per_held = -per_unit[:, candidates].reshape(len(constant), -1)
    return Cuts(block.scenarios, constant, np.hstack([per_built, -per_space[:, candidates], per_held]))


SpacePricer = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""A function that finds where each shelter's demand curve crosses its marginal cost curve.

It takes `marginal` and `end` from `CostSteps`. It returns the price of a space, and the total gain above that price.
"""


def _price_by_sorting(
    gain: Floats, people: Floats, is_open: Floats, marginal: Floats, step_end: Floats
) -> tuple[Floats, Floats]:
    """Act as a `SpacePricer`, by sorting each shelter's origins from the highest gain down.

    `gain` and `people` have one row per shelter and one column per origin.
    """
    row = np.arange(len(gain))[:, None]
    order = np.argsort(-gain, axis=1)
    gain = gain[row, order]
    people = people[row, order]
    # For each cost step, find the gain of the first evacuee who does not fit before that step ends.
    arrived = np.cumsum(people, axis=1) * is_open[:, None]
    next_in = (arrived[:, None, :] <= step_end[:, :, None]).sum(axis=2)
    next_gain = np.hstack([gain, np.full((len(gain), 1), -np.inf)])[row, next_in]
    price = np.maximum(marginal, next_gain).min(axis=1)
    return price, (people * np.maximum(gain - price[:, None], 0)).sum(axis=1)


def _shelter_duals(
    network: Network, price_spaces: SpacePricer, spaces: Floats, stock: Floats, supply_price: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Solve the single-shelter problem for each row of the arguments.

    Return the dual values of being open, of a space and of a unit of stock, and the total price of a space with its
    supplies.
    """
    per_evacuee = network.per_evacuee
    steps = cost_steps(network, spaces, stock, supply_price)
    marginal = steps.marginal

    # The price of a space is where demand crosses the marginal cost. That price is credited to the stocked resources in
    # the order in which they run out, and any remainder is credited to capacity.
    price, per_open = price_spaces(marginal, steps.end)
    paid = np.empty_like(steps.rise)
    paid[np.arange(len(spaces))[:, None], steps.order] = np.clip(price[:, None] - marginal[:, :-1], 0, steps.rise)
    return per_open, np.maximum(price - marginal[:, -1], 0), paid / np.where(per_evacuee > 0, per_evacuee, 1), price


def _cuts_from_duals(
    block: ScenarioBlock, prices: DualValues, per_open: Floats, per_space: Floats, per_unit: Floats
) -> Cuts:
    """Assemble one optimality cut per scenario from the linking dual values and the shelters' dual values."""
    constant = (prices.evacuee * block.evacuees).sum(axis=1) - (prices.depot * block.depot_stock).sum(axis=(1, 2))
    return _as_cuts(block, constant, per_open, per_space, per_unit - block.network.surplus_cost)


@dataclass(frozen=True)
class ShelterDuals:
    """The results of `_shelter_duals` for every shelter in one storm. They are 0 for an unusable shelter."""

    per_open: Floats  # J
    per_space: Floats  # J
    per_unit: Floats  # J, R
    price: Floats  # J

    @staticmethod
    def zeros(network: Network) -> "ShelterDuals":
        count = len(network.capacity)
        return ShelterDuals(np.zeros(count), np.zeros(count), np.zeros(network.stock.shape), np.zeros(count))

    def only(self, kept: Flags) -> "ShelterDuals":
        """Return a copy in which the shelters that are not `kept` have zeros."""
        return ShelterDuals(
            self.per_open * kept, self.per_space * kept, self.per_unit * kept[:, None], self.price * kept
        )


def storm_cut(
    block: ScenarioBlock,
    sites: ShelterState,
    prices: DualValues,
    duals: ShelterDuals,
    unknown: Ints,
    price_spaces: SpacePricer,
) -> Cuts:
    """Return the optimality cut of a block that has one storm.

    Only the shelters in `unknown` are solved. Their dual values are written into `duals`, which already has the rest.
    """
    if len(unknown):
        supply_price = block.supply_price(prices.depot)[0, unknown]
        found = _shelter_duals(
            block.network, price_spaces, sites.spaces[0, unknown], sites.stock[0, unknown], supply_price
        )
        duals.per_open[unknown], duals.per_space[unknown], duals.per_unit[unknown], duals.price[unknown] = found
    return _cuts_from_duals(block, prices, duals.per_open[None], duals.per_space[None], duals.per_unit[None])


def optimality_cuts(block: ScenarioBlock, sites: ShelterState, prices: DualValues, *, optimal: bool) -> Cuts:
    """Return each scenario's strongest optimality cut at `sites` for these dual values.

    If the dual values are `optimal` at `sites`, the highest gain at a fully open shelter equals its price. Treating all
    evacuees as one origin with that gain then loses nothing, and avoids sorting the origins of a large storm.
    """
    network = block.network
    supply_price = block.supply_price(prices.depot)
    gain = prices.evacuee[:, :, None] - block.trip_cost
    peak = gain.max(axis=1)
    # A shelter has nonzero dual values only if some gain exceeds its lowest marginal cost.
    is_attractive = peak > -(network.per_evacuee @ network.surplus_cost)
    as_one_origin = np.full(len(sites.open), optimal and gain.shape[1] > TUNING.few_origins)
    as_one_origin[network.candidates] = as_one_origin[network.replaces[network.replaces >= 0]] = False

    per_open = np.zeros_like(peak)
    per_space = np.zeros_like(peak)
    per_unit = np.zeros_like(sites.stock)
    for merged in (False, True):
        storm, site = at = np.nonzero(is_attractive & (as_one_origin == merged))
        if len(site):
            people = block.evacuees.sum(axis=1, keepdims=True) if merged else block.evacuees
            gains = peak[at][:, None] if merged else gain[storm, :, site]
            price_spaces = partial(_price_by_sorting, gains, people[storm], sites.open[site])
            per_open[at], per_space[at], per_unit[at], _ = _shelter_duals(
                network, price_spaces, sites.spaces[at], sites.stock[at], supply_price[at]
            )
    return _cuts_from_duals(block, prices, per_open, per_space, per_unit)


def feasibility_cuts(block: ScenarioBlock, sites: ShelterState, stranded: Flags) -> Cuts:
    """Return Hall's condition for the `stranded` origins [B, K]: the shelters that they reach must hold them all."""
    people = block.evacuees * stranded
    in_reach = np.einsum("bk,bkj->bj", people, np.isfinite(block.trip_cost))
    # A shelter can take at most its spaces, and at most its open fraction of those in reach. Use the smaller limit.
    full = sites.spaces < in_reach * sites.open
    return _as_cuts(block, people.sum(axis=1), in_reach * ~full, full * 1.0, np.zeros_like(sites.stock))
