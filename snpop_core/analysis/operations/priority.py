"""Rank the temporary shelters by how often storms need them, as in the priority table of Li and Jin's paper."""

import pandas as pd

from snpop_core.analysis.service_levels import chance_of_rows
from snpop_core.analysis.shortfall import areas_of
from snpop_core.solve import Solution
from snpop_core.words import HALF_PERSON


def opening_priority(solution: Solution) -> pd.DataFrame:
    """Rank each area's temporary shelters in the order in which to open them, with the most often needed first.

    Temporary shelters are buildings that are not rated for major hurricanes. Ties are broken by the expected number of
    evacuees, and then by the largest number. This is the priority table of Li and Jin's paper.

    Parameters
    ----------
    solution : Solution
        A solved or evaluated plan.

    Returns
    -------
    pandas.DataFrame
        One row for each temporary shelter that is not excluded or retrofitted under the plan. The rows are sorted by
        area and priority, and have these columns:

        - `area`: the shelter's county, or the area named in the study's origins.
        - `priority`: the shelter's rank within its area. 1 opens first.
        - `shelter`: the shelter's id.
        - `name`: the shelter's name.
        - `places`: the shelter's capacity, in spaces.
        - `chance`: the probability that a storm uses the shelter, from 0 to 1.
        - `evacuees`: the expected number of people in the shelter per storm.
        - `most`: the largest number of people in the shelter in any storm, including design storms.

    Raises
    ------
    ValueError
        If the solution has no plan.
    """
    study = solution.study
    use = solution.shelter_use()
    chance = chance_of_rows(study, use)
    is_used = use["evacuees"] >= HALF_PERSON
    figures = pd.DataFrame({"chance": chance.where(is_used, 0.0), "evacuees": chance * use["evacuees"]})
    figures = figures.groupby(use["shelter"]).sum().assign(most=use.groupby("shelter")["evacuees"].max())
    sites = study.shelters.assign(area=areas_of(study)[1]).query("kind == 'temporary'")
    sites = sites[["area", "id", "name", "capacity"]].join(figures.round(9), on="id", how="inner")
    sites = sites.sort_values(
        ["area", "chance", "evacuees", "most"], ascending=[True, False, False, False], kind="stable"
    )
    sites.insert(1, "priority", sites.groupby("area").cumcount() + 1)
    return sites.rename(columns={"id": "shelter", "capacity": "places"}).reset_index(drop=True)
