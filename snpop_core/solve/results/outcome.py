"""Compute costs and result tables from a plan and its flows. `Solution` documents the columns of the tables."""

from functools import cached_property

import numpy as np
import pandas as pd

from snpop_core.model.instance import Instance
from snpop_core.model.network import Floats, Ints
from snpop_core.solve.results.flows import Amounts, Flows
from snpop_core.study import Study


def _trip_lengths(evacuee_flows: Amounts, miles: Floats, shape: tuple[int, ...], *axes: int) -> tuple[Floats, Floats]:
    """Return the mean and the longest trip in miles, grouped by `axes`. Both are NaN if nobody travels."""
    people = evacuee_flows.summed(shape, *axes)
    total = Amounts(evacuee_flows.index, evacuee_flows.amount * miles).summed(shape, *axes)
    longest = np.full(shape, np.nan)
    np.fmax.at(longest, tuple(evacuee_flows.index[list(axes)]), miles)
    return np.divide(total, people, out=np.full(shape, np.nan), where=people > 0), longest


class Outcome:
    """A plan's first-stage vector (`point`) with its flows in every storm.

    `spaces` [shelter] and `stock` [shelter, resource] are what the shelters have under the plan, before storm damage.
    `standing` [shelter] marks the shelters that exist under the plan: those that are not excluded, unbuilt or replaced
    by a retrofit. A method that takes `scenarios` covers that range of rows of the scenarios table.
    """

    def __init__(self, study: Study, instance: Instance, point: Floats, flows: Flows) -> None:
        self.study = study
        self.instance = instance
        self.network = instance.network
        self.point = point
        self.flows = flows
        is_open, self.spaces, self.stock = self.network.sites_under(point)
        in_use = (study.shelters["status"] != "exclude").to_numpy(bool, copy=True)
        in_use[self.network.candidates] = True
        self.standing = (is_open > 0) & in_use

    def _ids(self, table: str, rows: Ints) -> pd.Series:
        return self.study.table(table)["id"].take(rows).reset_index(drop=True)

    def _frame(self, scenarios: range, storm: Ints, **columns: object) -> pd.DataFrame:
        """Return a table of `columns` after a `scenario` column. `storm` counts from the start of `scenarios`."""
        return pd.DataFrame({"scenario": self._ids("scenarios", storm + scenarios.start), **columns})

    def _on_hand(self, scenarios: range) -> Floats:
        """Return the stock that survives each storm, as an array [scenario, shelter, resource]."""
        return self.network.available[scenarios][:, :, None] * self.stock

    @cached_property
    def parts(self) -> dict[str, Floats]:
        """Each scenario's recourse cost in dollars, broken down by item."""
        network = self.network
        flows = self.flows
        count = len(self.network.evacuees)

        def total(amounts: Amounts, rate: Floats) -> Floats:
            return Amounts(amounts.index, amounts.amount * rate).summed((count,), 0)

        storm, origin, site = flows.moved.index
        trip = network.travel_factor[storm, origin] * network.per_mile * network.trip_miles(storm, origin, site)
        storm, depot, to, resource = flows.shipped.index
        shipping = network.ship_factor[storm] * network.ship_cost[resource] * network.shipment_miles(storm, depot, to)
        surplus, shortage = flows.imbalance(self._on_hand(range(count)), network.per_evacuee)
        penalty = np.zeros(len(network.may_use)) if network.unsheltered_cost is None else network.unsheltered_cost
        return {
            "travel": total(flows.moved, trip),
            "sheltering": total(flows.moved, network.cost_per_evacuee[site]),
            "shipping": total(flows.shipped, shipping),
            "surplus": surplus.sum(axis=1) @ network.surplus_cost,
            "shortage": shortage.sum(axis=1) @ network.shortage_cost,
            "unsheltered": total(flows.unsheltered, penalty[flows.unsheltered.index[1]]),
        }

    @property
    def response_costs(self) -> Floats:
        """Each scenario's total recourse cost, in dollars."""
        return np.sum(list(self.parts.values()), axis=0)

    @property
    def capital(self) -> float:
        """The up-front cost to build, in dollars."""
        return float(self.instance.capital_vector @ self.point)

    @property
    def objective(self) -> float:
        """The expected cost per storm in dollars, including any premium for risk aversion."""
        return self.instance.first_stage_cost(self.point) + self.instance.weigh(self.response_costs)

    def costs(self) -> pd.DataFrame:
        """Break the objective down by item, in dollars per storm."""
        instance = self.instance
        responses = self.response_costs
        items = {
            "building": instance.charge * self.capital,
            "holding": instance.holding_vector @ self.point,
            **{item: instance.probability @ cost for item, cost in self.parts.items()},
            "risk": max(instance.weigh(responses) - instance.probability @ responses, 0.0),
        }
        return pd.DataFrame({"item": list(items), "cost": np.array(list(items.values()), float)})

    def new_shelters(self) -> pd.DataFrame:
        """Return every candidate site that the plan chooses, including retrofits."""
        built, size, _ = self.network.split(self.point)
        sites = self.study.shelters.iloc[self.network.candidates].assign(capacity=size)[built > 0]
        sites = sites.assign(building_cost=sites["fixed_cost"] + sites["capacity_cost"] * sites["capacity"])
        return sites[["id", "name", "lat", "lon", "capacity", "building_cost", "upgrades"]].reset_index(drop=True)

    def new_stock(self) -> pd.DataFrame:
        held = self.network.split(self.point)[2]
        site, resource = np.nonzero(held)
        shelters = self._ids("shelters", self.network.candidates[site])
        return pd.DataFrame(
            {
                "shelter": shelters,
                "resource": self._ids("resources", resource),
                "amount": held[site, resource],
            }
        )

    @cached_property
    def scenario_results(self) -> pd.DataFrame:
        evacuee_flows = self.flows.moved
        count = len(self.network.evacuees)
        mean, longest = _trip_lengths(evacuee_flows, self.network.trip_miles(*evacuee_flows.index), (count,), 0)
        return self._frame(
            range(count),
            np.arange(count),
            name=self.study.scenarios["name"],
            probability=self.instance.probability,
            cost=self.response_costs,
            unsheltered=self.flows.unsheltered.summed((count,), 0),
            evacuees=self.network.evacuees.sum(axis=1),
            mean_miles=mean,
            longest_miles=longest,
            **{f"{item}_cost": cost for item, cost in self.parts.items()},
        )

    def evacuee_flows(self, scenarios: range) -> pd.DataFrame:
        evacuee_flows = self.flows.moved.of(scenarios)
        storm, origin, site = evacuee_flows.index
        return self._frame(
            scenarios,
            storm,
            origin=self._ids("origins", origin),
            shelter=self._ids("shelters", site),
            evacuees=evacuee_flows.amount,
            miles=self.network.trip_miles(storm + scenarios.start, origin, site),
        )

    def resource_flows(self, scenarios: range) -> pd.DataFrame:
        shipped = self.flows.shipped.of(scenarios)
        storm, depot, site, resource = shipped.index
        return self._frame(
            scenarios,
            storm,
            depot=self._ids("depots", depot),
            shelter=self._ids("shelters", site),
            resource=self._ids("resources", resource),
            amount=shipped.amount,
            miles=self.network.shipment_miles(storm + scenarios.start, depot, site),
        )

    def shelter_use(self, scenarios: range) -> pd.DataFrame:
        available = self.network.available[scenarios]
        storm, site = rows = np.nonzero(np.broadcast_to(self.standing, available.shape))
        return self._frame(
            scenarios,
            storm,
            shelter=self._ids("shelters", site),
            capacity=self.spaces[site],
            available=available[rows],
            places=self.spaces[site] * available[rows],
            evacuees=self.flows.moved.of(scenarios).summed(available.shape, 0, 2)[rows],
        )

    def supply_balance(self, scenarios: range) -> pd.DataFrame:
        flows = self.flows.of(scenarios)
        stock = self._on_hand(scenarios)
        need = self.network.per_evacuee
        needed = flows.moved.summed(stock.shape[:2], 0, 2)[:, :, None] * need
        surplus, shortage = flows.imbalance(stock, need)
        storm, site, resource = rows = np.nonzero(needed + stock)
        return self._frame(
            scenarios,
            storm,
            shelter=self._ids("shelters", site),
            resource=self._ids("resources", resource),
            needed=needed[rows],
            stocked=stock[rows],
            received=flows.shipped.summed(stock.shape, 0, 2, 3)[rows],
            surplus=surplus[rows],
            shortage=shortage[rows],
        )

    def depot_balance(self) -> pd.DataFrame:
        """Return the units that each depot has after damage and that it ships, by storm and stocked resource."""
        available = self.network.depot_available[:, :, None] * self.network.depot_stock
        storm, depot, resource = rows = np.nonzero(np.broadcast_to(self.network.depot_stock, available.shape))
        return self._frame(
            range(len(available)),
            storm,
            depot=self._ids("depots", depot),
            resource=self._ids("resources", resource),
            available=available[rows],
            shipped=self.flows.shipped.summed(available.shape, 0, 1, 3)[rows],
        )

    def origin_results(self, scenarios: range) -> pd.DataFrame:
        flows = self.flows.of(scenarios)
        evacuees = self.network.evacuees[scenarios]
        storm, origin, site = flows.moved.index
        miles = self.network.trip_miles(storm + scenarios.start, origin, site)
        mean, longest = _trip_lengths(flows.moved, miles, evacuees.shape, 0, 1)
        storm, origin = rows = np.nonzero(evacuees)
        return self._frame(
            scenarios,
            storm,
            origin=self._ids("origins", origin),
            evacuees=evacuees[rows],
            unsheltered=flows.unsheltered.summed(evacuees.shape, 0, 1)[rows],
            mean_miles=mean[rows],
            longest_miles=longest[rows],
        )
