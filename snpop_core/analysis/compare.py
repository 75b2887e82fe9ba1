"""Two solutions side by side."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.analysis.shortfall import net_places
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.editing.differences import differences

Positions = list[set[tuple[float, float]]]

_BY_STORM = ["name", "probability", "cost", "mean_miles", "unsheltered"]


def site_positions(study: Study) -> Positions:
    """Where the origins are, and where the shelters are, to about half a mile."""
    rounded = [table[["lat", "lon"]].round(2) for table in (study.origins, study.shelters)]
    return [set(zip(table["lat"], table["lon"], strict=True)) for table in rounded]


def same_region(first: Positions, second: Positions) -> bool:
    """Whether two studies share at least half of their origins or of their shelters."""
    return any(2 * len(a & b) >= max(len(a), len(b), 1) for a, b in zip(first, second, strict=True))


def _storm_results(solution: Solution) -> pd.DataFrame:
    """By storm. Without a plan, only the storms' names are known."""
    if solution.plan:
        storms = solution.scenario_results()
    else:
        storms = solution.study.scenarios[["id", "name"]].rename(columns={"id": "scenario"})
    return storms.set_index("scenario").reindex(columns=_BY_STORM)


def spending(solution: Solution) -> float:
    """The expected dollars per storm: the objective without the price on unsheltered people or the weight on risk."""
    return float(solution.costs().query("item not in ['unsheltered', 'risk']")["cost"].sum())


def mean_trip(storms: pd.DataFrame, weight: np.ndarray | pd.Series) -> float:
    """Return the average miles to shelter over these rows of `scenario_results`, or NaN if nobody is sheltered."""
    sheltered = (storms["evacuees"] - storms["unsheltered"]).clip(lower=0) * weight
    return (sheltered * storms["mean_miles"]).sum() / (sheltered.sum() or np.nan)


def _totals(solution: Solution) -> dict[str, float]:
    if solution.plan is None or solution.objective is None:
        return {}
    storms = solution.scenario_results().query("probability > 0")
    return {
        "cost": solution.objective,
        "capital": solution.capital,
        "new_shelters": len(solution.plan.ids),
        "places": net_places(solution.study, solution.plan),
        "mean_miles": mean_trip(storms, storms["probability"]),
        "longest_miles": storms["longest_miles"].max(),
        "unsheltered": storms["unsheltered"] @ storms["probability"],
        "worst_storm_cost": storms["cost"].max(),
    }


@dataclass(frozen=True)
class Comparison:
    """A side with no plan has NaN for its figures."""

    before: Solution
    after: Solution

    @property
    def cost_change(self) -> float | None:
        """How much more the second costs per storm."""
        before, after = self.before.objective, self.after.objective
        return None if before is None or after is None else after - before

    def inputs(self) -> pd.DataFrame:
        """What differs between the studies: table, row, column, change, before, after."""
        return differences(self.before.study, self.after.study)

    def sites(self) -> pd.DataFrame:
        """Each site that either builds: id, name, lat, lon, before, after (places), and the change.

        That is added, dropped, resized (by a place or more) or same.
        """
        sizes = [
            {site.id: site.capacity for site in solution.plan.new_shelters} if solution.plan else {}
            for solution in (self.before, self.after)
        ]
        known = [solution.study.shelters[["id", "name", "lat", "lon"]] for solution in (self.after, self.before)]
        sites = pd.concat(known).drop_duplicates("id")
        sites = sites[sites["id"].isin([*sizes[0], *sizes[1]])]
        before, after = (sites["id"].map(size).astype(float) for size in sizes)
        change = np.select(
            [before.isna(), after.isna(), (after - before).abs() >= 1], ["added", "dropped", "resized"], "same"
        )
        return sites.assign(before=before.fillna(0), after=after.fillna(0), change=change).reset_index(drop=True)

    def totals(self) -> pd.DataFrame:
        """before, after and change, indexed by measure. Cost, trips and unsheltered people are per storm."""
        table = pd.DataFrame({"before": _totals(self.before), "after": _totals(self.after)}, dtype=float)
        return table.assign(change=table["after"] - table["before"])

    def by_storm(self) -> pd.DataFrame:
        """scenario and name, then probability, cost, mean_miles and unsheltered, each _before and _after."""
        before = _storm_results(self.before).add_suffix("_before")
        table = pd.concat([before, _storm_results(self.after).add_suffix("_after")], axis=1)
        table.insert(0, "name", table.pop("name_after").fillna(table.pop("name_before")))
        return table.reset_index()


def compare(before: Solution, after: Solution) -> Comparison:
    """Compare two solutions, of one study or of two."""
    return Comparison(before, after)
