"""The second stage as arrays: everything that a storm's response depends on, but the plan.

Axes: W scenarios, K origins, J shelters, I depots, R resources, C candidates, each in its table's order.
"""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snpop_core.geo.distance import great_circle_miles
from snpop_core.study import Study

Floats = NDArray[Any]
Ints = NDArray[np.intp]
Flags = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Network:
    """An excluded shelter keeps its place on the J axis, with no places and no stock."""

    evacuees: Floats  # W, K
    travel_factor: Floats  # W, K
    ship_factor: Floats  # W
    available: Floats  # W, J
    depot_available: Floats  # W, I
    miles: Floats  # K, J
    in_reach: Flags  # K, J
    supply_miles: Floats  # I, J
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

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.blake2b(digest_size=16)
        for field in fields(self):
            value = getattr(self, field.name)
            array = np.ascontiguousarray(np.nan if value is None else value)
            digest.update(repr((field.name, array.shape)).encode())
            digest.update(array.tobytes())
        return digest.hexdigest()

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
        upgrading = self.replaces >= 0
        is_open[self.replaces[upgrading]] = 1 - built[upgrading]
        is_open[self.candidates] = built
        places, stock = self.capacity * is_open, self.stock.copy()
        places[self.candidates], stock[self.candidates] = size, held
        return is_open, places, stock


def positions(ids: pd.Series, wanted: Any) -> Ints:
    """Where each wanted id stands in a table, or -1."""
    return pd.Index(ids).get_indexer(wanted)


def _spread(base: Floats, table: pd.DataFrame, value: str, **axes: pd.Series) -> Floats:
    """Write a long table's values over a matrix, skipping rows about another kind of site."""
    if len(table):
        row, column = (positions(ids, table[name]) for name, ids in axes.items())
        known = (row >= 0) & (column >= 0)
        base[row[known], column[known]] = table[value].to_numpy(float)[known]
    return base


def _miles(study: Study, sources: pd.DataFrame) -> Floats:
    shelters = study.shelters
    straight = great_circle_miles(
        sources["lat"].to_numpy(float)[:, None],
        sources["lon"].to_numpy(float)[:, None],
        shelters["lat"].to_numpy(float),
        shelters["lon"].to_numpy(float),
    )
    axes = {"from": sources["id"], "to": shelters["id"]}
    return _spread(study.settings.circuity * straight, study.distances, "miles", **axes)


def network_of(study: Study) -> Network:
    settings, shelters, resources = study.settings, study.shelters, study.resources
    origins, depots, scenarios = study.origins, study.depots, study.scenarios
    storms, sites = scenarios["id"], shelters["id"]
    is_candidate = (shelters["kind"] == "candidate").to_numpy(bool)
    standing = ~is_candidate & (shelters["status"] != "exclude").to_numpy(bool)

    def demand(value: str, blank: float) -> Floats:
        base = np.full((len(storms), len(origins)), blank)
        return _spread(base, study.demand, value, scenario=storms, origin=origins["id"])

    def available(ids: pd.Series) -> Floats:
        return _spread(np.ones((len(storms), len(ids))), study.outages, "available", scenario=storms, site=ids)

    def stock(ids: pd.Series) -> Floats:
        base = np.zeros((len(ids), len(resources)))
        return _spread(base, study.stock, "amount", site=ids, resource=resources["id"])

    miles = _miles(study, origins)
    limit = np.inf if settings.max_miles is None else settings.max_miles
    penalty = settings.unsheltered
    return Network(
        evacuees=demand("evacuees", 0.0),
        travel_factor=demand("travel_factor", 1.0),
        ship_factor=scenarios["ship_factor"].to_numpy(float),
        available=available(sites),
        depot_available=available(depots["id"]),
        miles=miles,
        in_reach=miles <= limit,
        supply_miles=_miles(study, depots),
        per_mile=float(settings.evacuee_per_mile),
        unsheltered_cost=None if penalty is None else penalty * origins["priority"].to_numpy(float),
        cost_per_evacuee=shelters["cost_per_evacuee"].to_numpy(float),
        capacity=shelters["capacity"].to_numpy(float) * standing,
        stock=stock(sites) * standing[:, None],
        depot_stock=stock(depots["id"]),
        per_evacuee=resources["per_evacuee"].to_numpy(float),
        ship_cost=resources["ship_cost"].to_numpy(float),
        surplus_cost=resources["surplus_cost"].to_numpy(float),
        shortage_cost=resources["shortage_cost"].to_numpy(float),
        candidates=np.flatnonzero(is_candidate),
        replaces=positions(sites, shelters["upgrades"][is_candidate]),
    )
