"""The second stage as arrays: everything that a storm's response depends on, but the plan.

Axes: W scenarios, K origins, J shelters, I depots, R resources, C candidates, each in its table's order;
and S states of the roads, which storms that close the same roads share.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snpop_core.memo import remembered
from snpop_core.model.distances import distances_of
from snpop_core.study import Study
from snpop_core.study.places.groups import may_use
from snpop_core.study.storms.standards import must_shelter, require_storm

Floats = NDArray[Any]
Ints = NDArray[np.intp]
Flags = NDArray[Any]
AVERAGED = ("evacuees", "travel_factor", "ship_factor", "available", "depot_available")
BY_SCENARIO = (*AVERAGED, "must_shelter", "road_state")
_BY_SHELTER = ("available", "miles", "may_use", "supply_miles", "cost_per_evacuee")  # J is their last axis
_NOT_COMPARED = ("capacity", "stock", "candidates", "replaces", "must_shelter", "unsheltered_cost")


@dataclass(frozen=True, eq=False)
class Network:
    """An excluded shelter keeps its place on the J axis, with no places and no stock."""

    evacuees: Floats  # W, K
    travel_factor: Floats  # W, K
    ship_factor: Floats  # W
    available: Floats  # W, J
    depot_available: Floats  # W, I
    must_shelter: Flags  # W: the standards
    road_state: Ints  # W
    miles: Floats  # S, K, J; inf with no route
    may_use: Flags  # K, J: whether the shelter takes the origin's group
    max_miles: float  # inf without a limit
    supply_miles: Floats  # S, I, J; inf with no route
    per_mile: float
    unsheltered_cost: Floats | None  # K; None where everyone must be sheltered
    cost_per_evacuee: Floats  # J
    capacity: Floats  # J; 0 for a candidate
    stock: Floats  # J, R
    depot_stock: Floats  # I, R
    per_evacuee: Floats  # R
    ship_cost: Floats  # R
    surplus_cost: Floats  # R
    shortage_cost: Floats  # R
    candidates: Ints  # C, positions on the J axis
    replaces: Ints  # C, the shelter that each candidate upgrades, or -1

    def same_as(self, other: "Network") -> bool:
        return all(np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in fields(self))

    def unchanged_shelters(self, other: "Network") -> Flags:
        """J: whether each can be reached and supplied just as in the other, by the same evacuees at the same costs."""
        unchanged = np.ones(len(self.capacity), bool)
        for name in (field.name for field in fields(self) if field.name not in _NOT_COMPARED):
            own, others = getattr(self, name), getattr(other, name)
            if name in _BY_SHELTER and own.shape == others.shape:
                unchanged &= (own == others).all(axis=tuple(range(own.ndim - 1)))
            elif not np.array_equal(own, others):
                unchanged[:] = False
        return unchanged

    @cached_property
    def pairs(self) -> int:
        """Of an origin with evacuees and a shelter, in all storms: the size of the second stage."""
        return int(np.count_nonzero(self.evacuees)) * len(self.capacity)

    @cached_property
    def in_reach(self) -> Flags:
        """S, K, J: the trips that can be made."""
        return self.may_use & np.isfinite(self.miles) & (self.miles <= self.max_miles)

    @property
    def strict(self) -> Flags:
        """W: the storms in which nobody may be left unsheltered."""
        return self.must_shelter | (self.unsheltered_cost is None)

    def trip_miles(self, storm: Ints, origin: Ints, site: Ints) -> Floats:
        return self.miles[self.road_state[storm], origin, site]

    def shipment_miles(self, storm: Ints, depot: Ints, site: Ints) -> Floats:
        return self.supply_miles[self.road_state[storm], depot, site]

    def only(self, storms: Any) -> "Network":
        """With these storms alone."""
        return replace(self, **{name: getattr(self, name)[storms] for name in BY_SCENARIO})

    def without_supplies(self) -> "Network":
        none: Any = dict.fromkeys(["per_evacuee", "ship_cost", "surplus_cost", "shortage_cost"], np.zeros(0))
        return replace(self, stock=self.stock[:, :0], depot_stock=self.depot_stock[:, :0], **none)

    @property
    def plan_size(self) -> int:
        """The length of a plan vector: z, then U, then h."""
        return len(self.candidates) * (2 + len(self.per_evacuee))

    def split(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Views of a plan vector's z [C], U [C] and h [C, R]."""
        count = len(self.candidates)
        return (
            point[:count],
            point[count : 2 * count],
            point[2 * count :].reshape(count, len(self.per_evacuee)),
        )

    def sites_under(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """How far each shelter is open [J], its places [J] and its stock [J, R] under a plan."""
        built, size, held = self.split(point)
        is_open = np.ones(len(self.capacity))
        is_retrofit = self.replaces >= 0
        is_open[self.replaces[is_retrofit]] = 1 - built[is_retrofit]
        is_open[self.candidates] = built
        spaces = self.capacity * is_open
        stock = self.stock.copy()
        spaces[self.candidates] = size
        stock[self.candidates] += held
        return is_open, spaces, stock


def positions(ids: pd.Series, wanted: Any) -> Ints:
    """Where each wanted id stands in a table, or -1."""
    return pd.Index(ids).get_indexer(wanted)


def storm_row(study: Study, scenario: str) -> int:
    """Return a storm's position on the W axis, or raise StudyError if the study has no such storm."""
    require_storm(study, scenario)
    return int(positions(study.scenarios["id"], [scenario])[0])


def _fill_matrix(base: Floats, table: pd.DataFrame, value: str, **axes: pd.Series) -> Floats:
    """Write a long table's values over a matrix, skipping rows about another kind of site."""
    if len(table):
        row, column = (positions(ids, table[name]) for name, ids in axes.items())
        known = (row >= 0) & (column >= 0)
        base[row[known], column[known]] = table[value].to_numpy(float)[known]
    return base


@remembered(1)  # a solve is followed by the price of building nothing
def network_of(study: Study) -> Network:
    settings = study.settings
    shelters = study.shelters
    resources = study.resources
    origins = study.origins
    depots = study.depots
    scenarios = study.scenarios
    storms = scenarios["id"]
    sites = shelters["id"]
    is_candidate = (shelters["kind"] == "candidate").to_numpy(bool)
    is_existing = ~is_candidate & (shelters["status"] != "exclude").to_numpy(bool)

    demand_cells = positions(storms, study.demand["scenario"]), positions(origins["id"], study.demand["origin"])

    def demand(value: str, blank: float) -> Floats:
        by_storm = np.full((len(storms), len(origins)), blank)
        by_storm[demand_cells] = study.demand[value].to_numpy(float)
        return by_storm

    def available(ids: pd.Series) -> Floats:
        return _fill_matrix(np.ones((len(storms), len(ids))), study.outages, "available", scenario=storms, site=ids)

    def stock(ids: pd.Series) -> Floats:
        base = np.zeros((len(ids), len(resources)))
        return _fill_matrix(base, study.stock, "amount", site=ids, resource=resources["id"])

    distances = distances_of(study)
    penalty = settings.unsheltered
    return Network(
        evacuees=demand("evacuees", 0.0),
        travel_factor=demand("travel_factor", 1.0),
        ship_factor=scenarios["ship_factor"].to_numpy(float),
        available=available(sites),
        depot_available=available(depots["id"]),
        must_shelter=must_shelter(study).to_numpy(bool),
        road_state=distances.road_state,
        miles=distances.origins,
        may_use=may_use(study),
        max_miles=np.inf if settings.max_miles is None else settings.max_miles,
        supply_miles=distances.depots,
        per_mile=float(settings.evacuee_per_mile),
        unsheltered_cost=None if penalty is None else penalty * origins["priority"].to_numpy(float),
        cost_per_evacuee=shelters["cost_per_evacuee"].to_numpy(float),
        capacity=shelters["capacity"].to_numpy(float) * is_existing,
        stock=stock(sites) * is_existing[:, None],
        depot_stock=stock(depots["id"]),
        per_evacuee=resources["per_evacuee"].to_numpy(float),
        ship_cost=resources["ship_cost"].to_numpy(float),
        surplus_cost=resources["surplus_cost"].to_numpy(float),
        shortage_cost=resources["shortage_cost"].to_numpy(float),
        candidates=np.flatnonzero(is_candidate),
        replaces=positions(sites, shelters["upgrades"][is_candidate]),
    )
