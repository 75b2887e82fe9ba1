"""How a plan serves people, and how bad a storm can be."""

import numpy as np
import pandas as pd

from snpop_core.solve import Solution
from snpop_core.solve.results.solution import outcome_of
from snpop_core.study import Study


def chance_of_rows(study: Study, results: pd.DataFrame) -> pd.Series:
    """Return the probability of each row's `scenario`."""
    return results["scenario"].map(pd.Series(study.probabilities, study.scenarios["id"])).astype(float)


def exceedance(solution: Solution) -> pd.DataFrame:
    """Storms from the dearest down: scenario, name, cost, and the chance of a storm that costs at least that.

    `cost` is the response's, with the plan's building and holding cost per storm.
    """
    outcome = outcome_of(solution)
    storms = solution.scenario_results().query("probability > 0").sort_values("cost", ascending=False)
    chance = storms["probability"].cumsum().groupby(storms["cost"]).transform("max").clip(upper=1)
    cost = storms["cost"] + outcome.instance.first_stage_cost(outcome.point)
    return storms[["scenario", "name"]].assign(cost=cost, chance=chance).reset_index(drop=True)


def service_by_origin(solution: Solution) -> pd.DataFrame:
    """For each origin: id, name, lat, lon, evacuees per storm, mean_miles, longest_miles, unsheltered_share.

    Means weigh each storm by its probability. Storms of probability 0 do not count.
    """
    study = solution.study
    results = solution.origin_results()
    results = results[chance_of_rows(study, results) > 0]
    chance = chance_of_rows(study, results)
    sheltered = (results["evacuees"] - results["unsheltered"]) * chance
    sums = pd.DataFrame(
        {
            "evacuees": results["evacuees"] * chance,
            "unsheltered": results["unsheltered"] * chance,
            "sheltered": sheltered.where(results["mean_miles"].notna(), 0),
            "miles": sheltered * results["mean_miles"],
        }
    )
    sums = sums.groupby(results["origin"]).sum()
    figures = pd.DataFrame(
        {
            "evacuees": sums["evacuees"],
            "mean_miles": sums["miles"] / sums["sheltered"].replace(0, np.nan),
            "longest_miles": results.groupby("origin")["longest_miles"].max(),
            "unsheltered_share": sums["unsheltered"] / sums["evacuees"],
        }
    )
    return study.origins[["id", "name", "lat", "lon"]].join(figures, on="id").fillna({"evacuees": 0.0})
