"""The result of a solve: the plan, its proof, and each storm's response."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from snpop_core.files.csvout import csv_bytes
from snpop_core.files.disk import write_whole
from snpop_core.memo import kept_on_owner
from snpop_core.model.network import positions
from snpop_core.solve.results.infeasibility import Infeasibility
from snpop_core.solve.results.outcome import Outcome
from snpop_core.solve.results.plan import Plan
from snpop_core.solve.results.progress import Progress, relative_gap
from snpop_core.study import Study

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_RESPONSE_TABLES = ("evacuee_flows", "resource_flows", "scenario_results")
_TableMaker = Callable[[Outcome, range], pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Solution:
    """`status` is optimal, time_limit, cancelled, evaluated or infeasible.

    `objective` is the true cost per storm of exactly `plan`, and `lower_bound` is proven. The tables need
    a plan. Those that take a `scenario` id cover every scenario without one.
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

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.lower_bound)

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def capital(self) -> float:
        """The up-front cost of building."""
        return outcome_of(self).capital

    def summary(self) -> dict[str, Any]:
        """What `snpop solve --json` prints."""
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
        """Write summary.json, convergence.csv and, with a plan, the tables of each storm's response."""
        tables = {name: getattr(self, name)() if self._outcome else None for name in _RESPONSE_TABLES}
        tables["depot_balance"] = self._outcome.depot_balance() if self._outcome else None
        # Without a plan they are removed, since an earlier run's would pass for this one's.
        files = {f"{name}.csv": None if table is None else csv_bytes(table) for name, table in tables.items()}
        files |= {
            "convergence.csv": csv_bytes(self.convergence()),
            "summary.json": (json.dumps(self.summary(), indent=2) + "\n").encode(),
        }
        write_whole({Path(folder, name): data for name, data in files.items()}, Path(folder))

    def convergence(self) -> pd.DataFrame:
        """The bounds after each iteration; the upper is NaN until there is a plan."""
        columns = ["iteration", "seconds", "lower_bound", "upper_bound", "gap"]
        rows = [[getattr(step, column) for column in columns] for step in self.history]
        return pd.DataFrame(rows, columns=columns, dtype=float).astype({"iteration": int})

    def costs(self) -> pd.DataFrame:
        """The objective by item. Responses count at their mean, and `risk` is what risk aversion adds."""
        return outcome_of(self).costs()

    def new_shelters(self) -> "GeoDataFrame":
        """The sites to build, as points, with their places and up-front cost."""
        import geopandas

        sites = outcome_of(self).new_shelters()
        return geopandas.GeoDataFrame(sites, geometry=geopandas.points_from_xy(sites["lon"], sites["lat"]), crs=4326)

    def new_stock(self) -> pd.DataFrame:
        """What each new shelter holds."""
        return outcome_of(self).new_stock()

    def scenario_results(self) -> pd.DataFrame:
        """Each storm's response cost, in all and by item, with its people and their trips."""
        return outcome_of(self).scenario_results.copy()

    def evacuee_flows(self, scenario: str | None = None, *, geometry: bool = False) -> pd.DataFrame:
        """Who goes where. With `geometry`, a GeoDataFrame of lines."""
        flows = self._table(Outcome.evacuee_flows, scenario)
        return self._lines(flows, "origin") if geometry else flows

    def resource_flows(self, scenario: str | None = None, *, geometry: bool = False) -> pd.DataFrame:
        """What each depot ships where. With `geometry`, a GeoDataFrame of lines."""
        flows = self._table(Outcome.resource_flows, scenario)
        return self._lines(flows, "depot") if geometry else flows

    def shelter_use(self, scenario: str | None = None) -> pd.DataFrame:
        """Every shelter that stands under the plan: its places after outages, and its evacuees."""
        return self._table(Outcome.shelter_use, scenario)

    def supply_balance(self, scenario: str | None = None) -> pd.DataFrame:
        """Need, stock, deliveries, surplus and shortage, wherever a resource is needed or held."""
        return self._table(Outcome.supply_balance, scenario)

    def origin_results(self, scenario: str | None = None) -> pd.DataFrame:
        """Evacuees, people unsheltered and trip lengths, for each origin that evacuates."""
        return self._table(Outcome.origin_results, scenario)

    def _table(self, make: _TableMaker, scenario: str | None) -> pd.DataFrame:
        if scenario is None:
            return make(outcome_of(self), range(len(self.study.scenarios)))
        return self._table_of_storm(make, scenario)

    @kept_on_owner(20)
    def _table_of_storm(self, make: _TableMaker, scenario: str) -> pd.DataFrame:
        outcome = outcome_of(self)
        row = int(positions(self.study.scenarios["id"], [scenario])[0])
        if row < 0:
            raise KeyError(f"The study has no scenario “{scenario}”.")
        return make(outcome, range(row, row + 1))

    def _lines(self, flows: pd.DataFrame, source: str) -> "GeoDataFrame":
        import geopandas
        import shapely

        ends = []
        for column in (source, "shelter"):
            table = self.study.table(f"{column}s")
            ends.append(table[["lon", "lat"]].to_numpy(float)[positions(table["id"], flows[column])])
        return geopandas.GeoDataFrame(flows, geometry=shapely.linestrings(np.stack(ends, axis=1)), crs=4326)


def outcome_of(solution: Solution) -> Outcome:
    """The arrays behind a solution's tables. They are for snpop's own analyses, and no part of the public API."""
    outcome = solution._outcome  # noqa: SLF001
    if outcome is None:
        raise ValueError(f"This solution has no plan: its status is {solution.status}.")
    return outcome
