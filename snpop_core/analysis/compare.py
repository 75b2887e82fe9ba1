"""Compare two solutions side by side."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.analysis.shortfall import net_spaces
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.editing.differences import differences

Positions = list[set[tuple[float, float]]]

# The results that are compared storm by storm.
_STORM_COLUMNS = ["name", "probability", "cost", "mean_miles", "unsheltered"]


def site_positions(study: Study) -> Positions:
    """Return the coordinates of the origins and of the shelters, as two sets, rounded to about half a mile."""
    rounded = [table[["lat", "lon"]].round(2) for table in (study.origins, study.shelters)]
    return [set(zip(table["lat"], table["lon"], strict=True)) for table in rounded]


def same_region(first: Positions, second: Positions) -> bool:
    """Return whether two studies share at least half of their origins or at least half of their shelters."""
    return any(2 * len(a & b) >= max(len(a), len(b), 1) for a, b in zip(first, second, strict=True))


def _storm_results(solution: Solution) -> pd.DataFrame:
    """Return a solution's results by storm. Without a plan, only the storms' names are filled in."""
    if solution.plan:
        storms = solution.scenario_results()
    else:
        storms = solution.study.scenarios[["id", "name"]].rename(columns={"id": "scenario"})
    return storms.set_index("scenario").reindex(columns=_STORM_COLUMNS)


def spending(solution: Solution) -> float:
    """Return the expected dollars per storm, without the assumed cost of unsheltered people or the weight on risk."""
    return float(solution.costs().query("item not in ['unsheltered', 'risk']")["cost"].sum())


def mean_trip(storms: pd.DataFrame, weight: np.ndarray | pd.Series) -> float:
    """Return the average miles to shelter over these rows of `scenario_results`, or NaN if nobody is sheltered."""
    sheltered = (storms["evacuees"] - storms["unsheltered"]).clip(lower=0) * weight
    return (sheltered * storms["mean_miles"]).sum() / (sheltered.sum() or np.nan)


def _totals(solution: Solution) -> dict[str, float]:
    """Return one solution's column of `Comparison.totals`, which is empty if it has no plan."""
    if solution.plan is None or solution.objective is None:
        return {}
    storms = solution.scenario_results().query("probability > 0")
    return {
        "cost": solution.objective,
        "capital": solution.capital,
        "new_shelters": len(solution.plan.ids),
        "places": net_spaces(solution.study, solution.plan),
        "mean_miles": mean_trip(storms, storms["probability"]),
        "longest_miles": storms["longest_miles"].max(),
        "unsheltered": storms["unsheltered"] @ storms["probability"],
        "worst_storm_cost": storms["cost"].max(),
    }


@dataclass(frozen=True)
class Comparison:
    """Two solutions side by side, as returned by `compare`, `flip_site` and `close_site`.

    If a solution has no plan, its figures in the tables are NaN.

    Attributes
    ----------
    before : Solution
        The solution before the change.
    after : Solution
        The solution after the change.
    """

    before: Solution
    after: Solution

    @property
    def cost_change(self) -> float | None:
        """The objective of `after` minus that of `before`, in dollars per storm, or None if either has no plan."""
        before, after = self.before.objective, self.after.objective
        return None if before is None or after is None else after - before

    def inputs(self) -> pd.DataFrame:
        """Return the differences between the two studies' inputs.

        Returns
        -------
        pandas.DataFrame
            One row per changed setting or cell, and per added or removed row. Every column is text:

            - `table`: the table's display name, or "Settings".
            - `row`: the name and id of the row, or "" for a setting.
            - `column`: the display name of the column or setting, or "" if a whole row was added or removed.
            - `change`: "added", "removed" or "changed".
            - `before`, `after`: the old and new values of a changed cell or setting.
        """
        return differences(self.before.study, self.after.study)

    def sites(self) -> pd.DataFrame:
        """Return the sites that either plan builds, and how each one changed.

        Returns
        -------
        pandas.DataFrame
            One row per site, with these columns:

            - `id`, `name`: the site's id and name.
            - `lat`, `lon`: its location, in degrees.
            - `before`, `after`: its spaces in each plan, or 0 if that plan does not build it.
            - `change`: "added", "dropped", "resized" (by at least one space) or "same".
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
        """Return the overall figures of the two solutions.

        Storms with a probability of 0, such as design storms, are not counted here. See `by_storm` for those.

        Returns
        -------
        pandas.DataFrame
            The columns are `before`, `after` and `change` (after minus before). The rows are:

            - `cost`: the objective, in dollars per storm.
            - `capital`: the cost to build, in dollars.
            - `new_shelters`: the number of sites that are built or retrofitted.
            - `places`: the net gain in spaces, which excludes the spaces that retrofits replace.
            - `mean_miles`, `longest_miles`: the average and the longest trip to a shelter, in miles.
            - `unsheltered`: the expected number of unsheltered people per storm.
            - `worst_storm_cost`: the response cost of the costliest storm, in dollars.
        """
        table = pd.DataFrame({"before": _totals(self.before), "after": _totals(self.after)}, dtype=float)
        return table.assign(change=table["after"] - table["before"])

    def by_storm(self) -> pd.DataFrame:
        """Return each storm's results under the two solutions.

        Returns
        -------
        pandas.DataFrame
            One row per storm in either study. A figure is NaN if its study lacks the storm. The columns are:

            - `scenario`, `name`: the storm's id and name.
            - `probability_before`, `probability_after`: its probability, from 0 to 1.
            - `cost_before`, `cost_after`: its response cost, in dollars, with any assumed cost of unsheltered people.
            - `mean_miles_before`, `mean_miles_after`: the average trip to a shelter, in miles.
            - `unsheltered_before`, `unsheltered_after`: the number of people who get no space.
        """
        before = _storm_results(self.before).add_suffix("_before")
        table = pd.concat([before, _storm_results(self.after).add_suffix("_after")], axis=1)
        table.insert(0, "name", table.pop("name_after").fillna(table.pop("name_before")))
        return table.reset_index()


def compare(before: Solution, after: Solution) -> Comparison:
    """Compare two solutions, which may be of the same study or of different studies.

    Parameters
    ----------
    before : Solution
        The solution to compare against.
    after : Solution
        The changed solution.

    Returns
    -------
    Comparison
        An object whose methods list the differences in inputs, sites, totals and storms.
    """
    return Comparison(before, after)
