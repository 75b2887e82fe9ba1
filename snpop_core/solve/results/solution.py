"""The `Solution` class, which holds a plan and presents each storm's results as tables."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from snpop_core.files.csvout import csv_bytes
from snpop_core.files.disk import write_atomically
from snpop_core.memo import cached_on_owner
from snpop_core.model.network import positions
from snpop_core.solve.results.infeasibility import Infeasibility
from snpop_core.solve.results.outcome import Outcome
from snpop_core.solve.results.plan import Plan
from snpop_core.solve.results.progress import Progress, relative_gap
from snpop_core.study import Study

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_RESPONSE_TABLES = ("evacuee_flows", "resource_flows", "scenario_results")  # `write` saves these
_TableMaker = Callable[[Outcome, range], pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of `solve` or `evaluate`: a plan, its cost, and what happens under that plan in each storm.

    A scenario is one possible storm, which is one row of the study's `scenarios` table. Money is in dollars. The model
    treats people and supplies as continuous, so amounts can be fractional. Every table except `convergence` needs a
    plan, and raises ValueError if `plan` is None.

    In a notebook, a solution displays a summary of itself. For maps, use `snpop_core.export.plan_map(solution)` and
    `snpop_core.export.storm_map(solution, scenario)`.

    Attributes
    ----------
    study : Study
        The study that was solved.
    status : str
        How the run ended:

        - "optimal": the plan is proven to be within the requested gap of the best possible plan.
        - "time_limit" or "cancelled": the run stopped early, with the best plan so far or with no plan.
        - "evaluated": the plan was given to `evaluate`, and was not optimized.
        - "infeasible": some people who must be sheltered cannot be. See `infeasibility`.
    method : str
        The method that was used: "lshaped", "single-cut", "extensive" or "evaluate".
    plan : Plan or None
        The sites to build, with their spaces and stock. It is None if no plan was found.
    objective : float or None
        The expected cost per storm of exactly this plan, in dollars, including any premium for risk aversion. `costs`
        breaks it down. It is None without a plan.
    lower_bound : float or None
        A proven bound, in dollars per storm: no plan costs less. It is None after `evaluate`, and for an infeasible
        study.
    seconds : float
        The elapsed time of the run.
    history : tuple of Progress
        The bounds after each iteration. `convergence` returns them as a table.
    warnings : tuple of str
        Cautions about the result, as sentences.
    infeasibility : Infeasibility or None
        If the status is "infeasible", the reason and the possible fixes.
    """

    study: Study = field(repr=False)
    status: str
    method: str
    plan: Plan | None
    objective: float | None
    lower_bound: float | None
    seconds: float
    history: tuple[Progress, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    infeasibility: Infeasibility | None = None
    _outcome: Outcome | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        from snpop_core.solve.results.overview import solution_line  # imported here because it imports this module

        return solution_line(self)

    def _repr_html_(self) -> str:
        """Return the summary that a notebook displays."""
        from snpop_core.solve.results.overview import solution_html

        return solution_html(self)

    @property
    def gap(self) -> float | None:
        """The relative optimality gap, (objective − lower_bound) / objective, or None if either is missing.

        A gap of 0.01 means that no plan is more than 1% cheaper than this one.
        """
        return relative_gap(self.objective, self.lower_bound)

    @property
    def iterations(self) -> int:
        """The number of iterations that the solve recorded, which is the number of rows of `convergence`."""
        return len(self.history)

    @property
    def capital(self) -> float:
        """The up-front cost to build the plan, in dollars. Raises ValueError if there is no plan."""
        return outcome_of(self).capital

    def summary(self) -> dict[str, Any]:
        """Return the main results as the dictionary that `snpop solve --json` prints.

        Returns
        -------
        dict
            The keys `status`, `objective`, `lower_bound`, `gap`, `iterations`, `seconds`, `method` and `warnings` hold
            the attributes of the same names. `new_shelters` is the plan as `Plan.records` returns it, or an empty list
            without a plan. An infeasible solution also has `infeasibility`, as `Infeasibility.record` returns it.
        """
        return {
            "status": self.status,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "iterations": self.iterations,
            "seconds": self.seconds,
            "new_shelters": self.plan.records() if self.plan else [],
            "method": self.method,
            "warnings": list(self.warnings),
            **({"infeasibility": self.infeasibility.record()} if self.infeasibility else {}),
        }

    def write(self, folder: str | Path) -> None:
        """Write the results to a folder, as `snpop solve --out` does.

        The files summary.json and convergence.csv are always written. With a plan, so are evacuee_flows.csv,
        resource_flows.csv and scenario_results.csv, which hold the tables of the same names, and depot_balance.csv,
        which has the units that each depot has `available` and has `shipped` in each storm. Without a plan, any earlier
        copies of those four files are deleted.

        Parameters
        ----------
        folder : str or pathlib.Path
            The folder to write in. It is created if necessary, and files with these names are replaced.

        Raises
        ------
        OSError
            If the files cannot be written.
        """
        tables = {name: getattr(self, name)() if self._outcome else None for name in _RESPONSE_TABLES}
        tables["depot_balance"] = self._outcome.depot_balance() if self._outcome else None
        # Without a plan these files are deleted, so that an earlier run's tables are not mistaken for this run's.
        files = {f"{name}.csv": None if table is None else csv_bytes(table) for name, table in tables.items()}
        files |= {
            "convergence.csv": csv_bytes(self.convergence()),
            "summary.json": (json.dumps(self.summary(), indent=2) + "\n").encode(),
        }
        write_atomically({Path(folder, name): data for name, data in files.items()}, Path(folder))

    def convergence(self) -> pd.DataFrame:
        """Return the lower and upper bounds after each iteration of the solve.

        Returns
        -------
        pandas.DataFrame
            One row per iteration, and no rows after `evaluate`. The columns are:

            - `iteration`: the iteration's number, from 1.
            - `seconds`: the time since the solve began.
            - `lower_bound`: the proven bound on the cost of any plan, in dollars per storm.
            - `upper_bound`: the cost of the best plan so far, in dollars per storm. It is NaN until a plan is found.
            - `gap`: (upper_bound − lower_bound) / upper_bound. It is NaN until a plan is found.
        """
        columns = ["iteration", "seconds", "lower_bound", "upper_bound", "gap"]
        rows = [[getattr(step, column) for column in columns] for step in self.history]
        return pd.DataFrame(rows, columns=columns, dtype=float).astype({"iteration": int})

    def costs(self) -> pd.DataFrame:
        """Return the expected cost per storm, broken down by item. The items add up to `objective`.

        Returns
        -------
        pandas.DataFrame
            The columns are `item` and `cost`, in dollars per storm. The items from "travel" to "unsheltered" are
            averages over the storms, weighted by probability. The items are:

            - "building": one storm's share of the cost to build. `Settings` gives the formula.
            - "holding": the cost of keeping stock at the new shelters.
            - "travel": the cost of evacuees' trips to shelters.
            - "sheltering": the shelters' costs per evacuee.
            - "shipping": the cost of moving supplies from depots to shelters.
            - "surplus": the penalty for supplies that are left over at shelters.
            - "shortage": the penalty for supplies that are needed and not delivered.
            - "unsheltered": the penalty for people who get no space.
            - "risk": the premium that risk aversion adds. It is 0 unless the study sets `risk_weight`.

        Raises
        ------
        ValueError
            If the solution has no plan.
        """
        return outcome_of(self).costs()

    def new_shelters(self) -> "GeoDataFrame":
        """Return the candidate sites that the plan builds or retrofits.

        Returns
        -------
        geopandas.GeoDataFrame
            One row per site. The columns are:

            - `id`, `name`: the site's id and name in the study's `shelters` table.
            - `lat`, `lon`: the site's position, in degrees.
            - `capacity`: the number of spaces that the plan gives the site.
            - `building_cost`: the up-front cost in dollars, which is the fixed cost plus the cost of those spaces.
            - `upgrades`: for a retrofit, the id of the shelter that it replaces. It is blank for a new building.
            - `geometry`: the site as a point, in WGS 84 (EPSG:4326).

        Raises
        ------
        ValueError
            If the solution has no plan.
        """
        import geopandas

        sites = outcome_of(self).new_shelters()
        return geopandas.GeoDataFrame(sites, geometry=geopandas.points_from_xy(sites["lon"], sites["lat"]), crs=4326)

    def new_stock(self) -> pd.DataFrame:
        """Return the supplies that the plan stocks at its new shelters before any storm.

        Returns
        -------
        pandas.DataFrame
            One row for each new shelter and resource with stock. The columns are:

            - `shelter`: the new shelter's id.
            - `resource`: the resource's id.
            - `amount`: the amount stocked, in the resource's own unit.

        Raises
        ------
        ValueError
            If the solution has no plan.
        """
        return outcome_of(self).new_stock()

    def scenario_results(self) -> pd.DataFrame:
        """Return each storm's cost, evacuees, unsheltered people and trip lengths under the plan.

        Returns
        -------
        pandas.DataFrame
            One row per storm. Costs are in dollars, and apply if that storm happens. The columns are:

            - `scenario`, `name`: the storm's id and name.
            - `probability`: the storm's weight in the expected cost. The weights add up to 1.
            - `cost`: the cost of responding to the storm, which is the sum of the six cost columns below. It leaves out
              building and holding costs.
            - `unsheltered`: the number of people who get no space.
            - `evacuees`: the shelter demand, in people, including those who are unsheltered.
            - `mean_miles`, `longest_miles`: the average trip per sheltered person, and the longest trip. They are NaN
              if nobody travels.
            - `travel_cost`: the cost of evacuees' trips to shelters.
            - `sheltering_cost`: the shelters' costs per evacuee.
            - `shipping_cost`: the cost of moving supplies from depots to shelters.
            - `surplus_cost`: the penalty for supplies that are left over at shelters.
            - `shortage_cost`: the penalty for supplies that are needed and not delivered.
            - `unsheltered_cost`: the penalty for the people who get no space.

        Raises
        ------
        ValueError
            If the solution has no plan.
        """
        return outcome_of(self).scenario_results.copy()

    def evacuee_flows(self, scenario: str | None = None, *, geometry: bool = False) -> pd.DataFrame:
        """Return the number of people who travel from each evacuation area to each shelter.

        Parameters
        ----------
        scenario : str, optional
            The id of one storm. By default the table covers every storm.
        geometry : bool, default False
            Whether to return a GeoDataFrame with a line for each flow.

        Returns
        -------
        pandas.DataFrame or geopandas.GeoDataFrame
            One row for each storm, area and shelter with a flow. The columns are:

            - `scenario`: the storm's id.
            - `origin`: the evacuation area's id, from the study's `origins` table.
            - `shelter`: the shelter's id.
            - `evacuees`: the number of people who make the trip.
            - `miles`: the one-way length of the trip in that storm, which is by road if the study has roads.
            - `geometry`: a straight line from the area to the shelter, in WGS 84. Only with `geometry=True`.

        Raises
        ------
        KeyError
            If the study has no such scenario.
        ValueError
            If the solution has no plan.
        """
        flows = self._table(Outcome.evacuee_flows, scenario)
        return self._lines(flows, "origin") if geometry else flows

    def resource_flows(self, scenario: str | None = None, *, geometry: bool = False) -> pd.DataFrame:
        """Return the supplies that each depot ships to each shelter.

        Parameters
        ----------
        scenario : str, optional
            The id of one storm. By default the table covers every storm.
        geometry : bool, default False
            Whether to return a GeoDataFrame with a line for each shipment.

        Returns
        -------
        pandas.DataFrame or geopandas.GeoDataFrame
            One row per shipment. The columns are:

            - `scenario`: the storm's id.
            - `depot`: the id of the depot that ships.
            - `shelter`: the id of the shelter that receives.
            - `resource`: the resource's id.
            - `amount`: the amount shipped, in the resource's own unit.
            - `miles`: the one-way length of the shipment in that storm.
            - `geometry`: a straight line from the depot to the shelter, in WGS 84. Only with `geometry=True`.

        Raises
        ------
        KeyError
            If the study has no such scenario.
        ValueError
            If the solution has no plan.
        """
        flows = self._table(Outcome.resource_flows, scenario)
        return self._lines(flows, "depot") if geometry else flows

    def shelter_use(self, scenario: str | None = None) -> pd.DataFrame:
        """Return each shelter's usable spaces and its number of evacuees.

        Parameters
        ----------
        scenario : str, optional
            The id of one storm. By default the table covers every storm.

        Returns
        -------
        pandas.DataFrame
            One row for each storm and each shelter that exists under the plan, even if that shelter is empty or closed.
            Excluded shelters, unbuilt candidate sites and buildings that a retrofit replaces are left out. The columns
            are:

            - `scenario`: the storm's id.
            - `shelter`: the shelter's id.
            - `capacity`: the shelter's spaces before any storm damage.
            - `available`: the share of those spaces that can be used in this storm, from 0 (closed) to 1.
            - `places`: the usable spaces, which is `capacity` times `available`.
            - `evacuees`: the number of people sheltered there.

        Raises
        ------
        KeyError
            If the study has no such scenario.
        ValueError
            If the solution has no plan.
        """
        return self._table(Outcome.shelter_use, scenario)

    def supply_balance(self, scenario: str | None = None) -> pd.DataFrame:
        """Return the supplies that each shelter needs, holds, receives and lacks.

        Parameters
        ----------
        scenario : str, optional
            The id of one storm. By default the table covers every storm.

        Returns
        -------
        pandas.DataFrame
            One row for each storm, shelter and resource that is needed or stocked there. Amounts are in the resource's
            own unit, and stocked + received − needed = surplus − shortage. The columns are:

            - `scenario`, `shelter`, `resource`: the ids of the storm, the shelter and the resource.
            - `needed`: the amount that the shelter's evacuees need.
            - `stocked`: the shelter's own stock that survives the storm.
            - `received`: the amount shipped in from depots.
            - `surplus`: the amount left over.
            - `shortage`: the amount that is needed and not supplied.

        Raises
        ------
        KeyError
            If the study has no such scenario.
        ValueError
            If the solution has no plan.
        """
        return self._table(Outcome.supply_balance, scenario)

    def origin_results(self, scenario: str | None = None) -> pd.DataFrame:
        """Return each evacuation area's shelter demand, unsheltered people and trip lengths.

        Parameters
        ----------
        scenario : str, optional
            The id of one storm. By default the table covers every storm.

        Returns
        -------
        pandas.DataFrame
            One row for each storm and each area that has evacuees in that storm. The columns are:

            - `scenario`: the storm's id.
            - `origin`: the evacuation area's id, from the study's `origins` table.
            - `evacuees`: the area's shelter demand, in people, including those who are unsheltered.
            - `unsheltered`: the number of people who get no space.
            - `mean_miles`, `longest_miles`: the average trip per sheltered person, and the longest trip. They are NaN
              if nobody from the area is sheltered.

        Raises
        ------
        KeyError
            If the study has no such scenario.
        ValueError
            If the solution has no plan.
        """
        return self._table(Outcome.origin_results, scenario)

    def _table(self, make: _TableMaker, scenario: str | None) -> pd.DataFrame:
        if scenario is None:
            return make(outcome_of(self), range(len(self.study.scenarios)))
        return self._table_of_storm(make, scenario)

    @cached_on_owner(20)
    def _table_of_storm(self, make: _TableMaker, scenario: str) -> pd.DataFrame:
        outcome = outcome_of(self)
        row = int(positions(self.study.scenarios["id"], [scenario])[0])
        if row < 0:
            raise KeyError(f"The study has no scenario “{scenario}”. Use an id from its scenarios table.")
        return make(outcome, range(row, row + 1))

    def _lines(self, flows: pd.DataFrame, source: str) -> "GeoDataFrame":
        """Add a straight line to each flow, from its `source` ("origin" or "depot") to its shelter."""
        import geopandas
        import shapely

        ends = []
        for column in (source, "shelter"):
            table = self.study.table(f"{column}s")
            ends.append(table[["lon", "lat"]].to_numpy(float)[positions(table["id"], flows[column])])
        return geopandas.GeoDataFrame(flows, geometry=shapely.linestrings(np.stack(ends, axis=1)), crs=4326)


def outcome_of(solution: Solution) -> Outcome:
    """Return the arrays behind a solution's tables. This is for snpop's own analyses, and is not public API."""
    outcome = solution._outcome  # noqa: SLF001
    if outcome is None:
        raise ValueError(f"This solution has no plan, because its status is “{solution.status}”.")
    return outcome
