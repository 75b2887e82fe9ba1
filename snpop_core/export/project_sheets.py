"""Write the grant sheets: a printed page for each project in a capital plan, for use in a grant application."""

from dataclasses import replace

import pandas as pd

from snpop_core.export.pages import page
from snpop_core.export.picture import backdrop
from snpop_core.export.report import ILLUSTRATIVE_CAUTION
from snpop_core.present.capital_plan import NO_FEMA_RATIO_NOTE, cost_rows, grant_cases
from snpop_core.present.maps.layers import bounds_of
from snpop_core.present.maps.plan import study_map
from snpop_core.solve import Plan
from snpop_core.sources import costs
from snpop_core.study import Study
from snpop_core.study.storms.standards import storms_by_strength


def sheets_bytes(study: Study, plan: Plan, storm: str, projects: pd.DataFrame, local_percent: float) -> bytes:
    """Return the grant sheets as one HTML page. `local_percent` is the share of each cost that the applicant pays.

    All of the sheets share one picture of the region, which keeps the file small. Each sheet draws its own site and the
    areas that the site serves on top of that picture.
    """
    cases = grant_cases(study, plan, storm, projects)
    sites = study.shelters[study.shelters["id"].isin(plan.ids)]
    view = replace(study_map(study, []), bounds=bounds_of([study.origins, sites]))
    picture, (width, height), pixels = backdrop(view)
    sheets = [
        {
            "case": case,
            "costs": cost_rows(case.project, local_percent),
            "caveat": costs.caveat(sites[sites["id"] == case.project.shelter]),
            "areas": case.areas.to_dict("records"),
            "served": case.areas["people"].sum(),
            "spot": pixels([case.site["lon"], case.site["lat"]])[0].round().tolist(),
            "homes": pixels(case.areas[["lon", "lat"]].to_numpy(float)).round().tolist(),
        }
        for case in cases
    ]
    return page(
        "project_sheets.html",
        study=study,
        storm=storms_by_strength(study)[storm],
        sheets=sheets,
        still_short=projects["short_after"].iloc[-1] if cases else 0,
        picture=picture,
        width=width,
        height=height,
        legend=view.legend,
        credits=view.credits,
        illustrative=ILLUSTRATIVE_CAUTION if study.illustrative else "",
        no_ratio=NO_FEMA_RATIO_NOTE,
    )
