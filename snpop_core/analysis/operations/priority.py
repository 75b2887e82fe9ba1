"""The paper's priority table."""

import pandas as pd

from snpop_core.analysis.service import chance_of_rows
from snpop_core.analysis.shortfall import areas_of
from snpop_core.solve import Solution
from snpop_core.words import HALF_PERSON


def opening_priority(solution: Solution) -> pd.DataFrame:
    """The order in which each area opens its temporary shelters: those that storms most often need come first.

    Columns: area, priority, shelter, name, places, chance (that a storm uses it), evacuees (the mean over storms) and
    most (in any storm, design storms too).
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
