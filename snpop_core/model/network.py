"""The data of the second stage as arrays: everything that a storm's response depends on, except the plan.

The array axes are W scenarios, K origins, J shelters, I depots, R resources and C candidate sites, each in the order of
its table. The candidate sites are also on the J axis. S is the road states: each is one set of closed roads, which
several storms can share.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snpop_core.memo import cached_by_content
from snpop_core.model.distances import distances_of
from snpop_core.study import Study
from snpop_core.study.places.groups import may_use
from snpop_core.study.storms.standards import must_shelter, require_storm

Floats = NDArray[Any]
Ints = NDArray[np.intp]
Flags = NDArray[Any]
# The fields with a W axis. The first five can be averaged over scenarios, to make a mean storm.
AVERAGED_FIELDS = ("evacuees", "travel_factor", "ship_factor", "available", "depot_available")
SCENARIO_FIELDS = (*AVERAGED_FIELDS, "must_shelter", "road_state")
_SHELTER_FIELDS = ("available", "miles", "may_use", "supply_miles", "cost_per_evacuee")  # J is their last axis
# `unchanged_shelters` ignores these fields, because they do not affect the cost of a trip or a shipment.
_UNCOMPARED_FIELDS = ("capacity", "stock", "candidates", "replaces", "must_shelter", "unsheltered_cost")


@dataclass(frozen=True, eq=False)
class Network:
    """The second-stage data. Costs are in dollars, and supplies are in each resource's own unit.

    An excluded shelter keeps its position on the J axis, with no spaces and no stock.
    """

    evacuees: Floats  # W, K: the shelter demand, in people
    travel_factor: Floats  # W, K: a multiplier on the cost per mile of evacuees' trips
    ship_factor: Floats  # W: a multiplier on the cost of shipping
    available: Floats  # W, J: the share of a shelter's spaces and stock that survives the storm
    depot_available: Floats  # W, I: the share of a depot's stock that survives the storm
    must_shelter: Flags  # W: the storms that set the planning standard, in which everyone must be sheltered
    road_state: Ints  # W: the storm's position on the S axis
    miles: Floats  # S, K, J: infinite if there is no route
    may_use: Flags  # K, J: whether the shelter serves the origin's group
    max_miles: float  # the longest trip allowed, or infinity
    supply_miles: Floats  # S, I, J: infinite if there is no route
    per_mile: float  # the cost per evacuee per mile
    unsheltered_cost: Floats | None  # K: the cost per unsheltered person; None if everyone must be sheltered
    cost_per_evacuee: Floats  # R: the units that one evacuee needs
    capacity: Floats  # J: in spaces; 0 for a candidate site
    stock: Floats  # J, R
    depot_stock: Floats  # I, R
    per_evacuee: Floats  # R
    ship_cost: Floats  # R: per unit per mile
    surplus_cost: Floats  # R: per unit left over at a shelter
    shortage_cost: Floats  # R: per unit needed and not supplied
    candidates: Ints  # C: each candidate site's position on the J axis
    replaces: Ints  # C: for a retrofit, the position of the shelter that it replaces; otherwise -1

    def same_as(self, other: "Network") -> bool:
        return all(np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in fields(self))

    def unchanged_shelters(self, other: "Network") -> Flags:
        """Return whether each shelter [J] has the same trips and shipments, at the same costs, in both networks."""
        unchanged = np.ones(len(self.capacity), bool)
        for name in (field.name for field in fields(self) if field.name not in _UNCOMPARED_FIELDS):
            own, others = getattr(self, name), getattr(other, name)
            if name in _SHELTER_FIELDS and own.shape == others.shape:
                unchanged &= (own == others).all(axis=tuple(range(own.ndim - 1)))
            elif not np.array_equal(own, others):
                unchanged[:] = False
        return unchanged

    @cached_property
    def pairs(self) -> int:
        """The number of origin-shelter pairs with evacuees, summed over all storms. It measures the problem's size."""
        return int(np.count_nonzero(self.evacuees)) * len(self.capacity)

    @cached_property
    def in_reach(self) -> Flags:
        """The possible trips [S, K, J]: the shelter serves the origin's group, by a route within `max_miles`."""
        return self.may_use & np.isfinite(self.miles) & (self.miles <= self.max_miles)

    @property
    def strict(self) -> Flags:
        """The storms [W] in which nobody may be left unsheltered.

        These are the `must_shelter` storms, or all storms if the study sets no cost per unsheltered person.
        """
        return self.must_shelter | (self.unsheltered_cost is None)

    def trip_miles(self, storm: Ints, origin: Ints, site: Ints) -> Floats:
        return self.miles[self.road_state[storm], origin, site]

    def shipment_miles(self, storm: Ints, depot: Ints, site: Ints) -> Floats:
        return self.supply_miles[self.road_state[storm], depot, site]

    def only(self, storms: Any) -> "Network":
        """Return the network with only these storms, which are given as positions or as a mask."""
        return replace(self, **{name: getattr(self, name)[storms] for name in SCENARIO_FIELDS})

    def without_supplies(self) -> "Network":
        """Return the network with no resources, so that only evacuees move."""
        none: Any = dict.fromkeys(["per_evacuee", "ship_cost", "surplus_cost", "shortage_cost"], np.zeros(0))
        return replace(self, stock=self.stock[:, :0], depot_stock=self.depot_stock[:, :0], **none)

    @property
    def plan_size(self) -> int:
        """The length of a first-stage vector."""
        return len(self.candidates) * (2 + len(self.per_evacuee))

    def split(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Split a first-stage vector into views of z [C] (built or not), U [C] (spaces) and h [C, R] (stock)."""
        count = len(self.candidates)
        return (
            point[:count],
            point[count : 2 * count],
            point[2 * count :].reshape(count, len(self.per_evacuee)),
        )

    def sites_under(self, point: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each shelter's open fraction [J], spaces [J] and stock [J, R] at a first-stage point.

        A candidate site is open by its z, and a shelter that a retrofit replaces is open by 1 − z. Storm damage is not
        applied.
        """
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
    """Return the position of each wanted id in `ids`, or -1 if it is missing."""
    return pd.Index(ids).get_indexer(wanted)


def storm_row(study: Study, scenario: str) -> int:
    """Return a storm's position on the W axis, or raise StudyError if the study has no such storm."""
    require_storm(study, scenario)
    return int(positions(study.scenarios["id"], [scenario])[0])


def _fill_matrix(base: Floats, table: pd.DataFrame, value: str, **axes: pd.Series) -> Floats:
    """Copy the `value` column of a long table into the matrix `base`, and return that matrix.

    `axes` maps the table's two id columns to the ids of the matrix's rows and columns. Table rows with other ids are
    skipped, such as depots' rows when the matrix is for shelters.
    """
    if len(table):
        row, column = (positions(ids, table[name]) for name, ids in axes.items())
        known = (row >= 0) & (column >= 0)
        base[row[known], column[known]] = table[value].to_numpy(float)[known]
    return base


@cached_by_content(1)  # a solve is usually followed by evaluating the same study with nothing built
def network_of(study: Study) -> Network:
    """Convert a study to the arrays of its second stage."""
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
