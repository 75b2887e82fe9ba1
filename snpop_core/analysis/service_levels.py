"""Measure how well a plan serves each evacuation area, and how likely a costly storm is."""

import numpy as np
import pandas as pd

from snpop_core.solve import Solution
from snpop_core.solve.results.solution import outcome_of
from snpop_core.study import Study


def chance_of_rows(study: Study, results: pd.DataFrame) -> pd.Series:
    """Return the probability of each row's `scenario`."""
    return results["scenario"].map(pd.Series(study.probabilities, study.scenarios["id"])).astype(float)


def exceedance(solution: Solution) -> pd.DataFrame:
    """Return the exceedance curve: the chance that a storm costs at least a given amount.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan.

    Returns
    -------
    pandas.DataFrame
        One row per storm with a probability above 0, the costliest first, with these columns:

        - `scenario`, `name`: the storm's id and name.
        - `cost`: its response cost plus the plan's cost per storm for building and storing supplies, in dollars.
        - `chance`: the probability, from 0 to 1, that a storm costs this much or more.

    Raises
    ------
    ValueError
        If the solution has no plan.
    """
    outcome = outcome_of(solution)
    storms = solution.scenario_results().query("probability > 0").sort_values("cost", ascending=False)
    chance = storms["probability"].cumsum().groupby(storms["cost"]).transform("max").clip(upper=1)
    cost = storms["cost"] + outcome.instance.first_stage_cost(outcome.point)
    return storms[["scenario", "name"]].assign(cost=cost, chance=chance).reset_index(drop=True)


def service_by_origin(solution: Solution) -> pd.DataFrame:
    """Return how well the plan serves each evacuation area, over all storms.

    Averages weight each storm by its probability. Storms with a probability of 0 are not counted.

    Parameters
    ----------
    solution : Solution
        A solution that has a plan.

    Returns
    -------
    pandas.DataFrame
        One row per origin, with these columns:

        - `id`, `name`: the origin's id and name.
        - `lat`, `lon`: its location, in degrees.
        - `evacuees`: its expected shelter demand, in people per storm.
        - `mean_miles`, `longest_miles`: its average and longest trip to a shelter, in miles. These are NaN if none of
          its people are sheltered.
        - `unsheltered_share`: the share of its evacuees who get no space, from 0 to 1, or NaN if it has no evacuees.

    Raises
    ------
    ValueError
        If the solution has no plan.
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
