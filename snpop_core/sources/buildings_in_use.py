"""Ask the planner for what a shelter list leaves out: which buildings are used, their ratings and their spaces."""

import pandas as pd

from snpop_core.files.cells import MAX_NUMBER
from snpop_core.files.problems import refusal
from snpop_core.hazard.closing import FULL_RATING, RATED_TO
from snpop_core.sources.first_study import with_candidates
from snpop_core.study import Study
from snpop_core.study.places.missing_shelter_data import is_unrated, lacks_capacity, stated_ratings, with_rated_shelters
from snpop_core.study.storms.location_checks import site_safety
from snpop_core.words import first_few


def buildings_to_confirm(study: Study) -> pd.DataFrame:
    """Return the shelters that lack a rating or a capacity, by id and in order of name.

    The columns are used, name, capacity and rated_to (each NaN where it is unknown), and unsafe_from, which is the
    first category in which the building's ground floods or is evacuated.
    """
    shelters = study.shelters
    buildings = shelters[["id", "name"]].assign(
        used=True,
        capacity=shelters["capacity"].where(shelters["capacity"] > 0),
        rated_to=stated_ratings(study),
        unsafe_from=site_safety(study)["unsafe_from"],
    )
    incomplete = buildings[is_unrated(study) | lacks_capacity(study)]
    return incomplete.set_index("id").sort_values("name", key=lambda names: names.str.casefold())


def with_confirmed_buildings(study: Study, answers: pd.DataFrame) -> Study:
    """Apply the planner's edits to the table from `buildings_to_confirm`, and update the proposed sites to match.

    A building that is not used is excluded from the plan. A blank rating or capacity stays unknown.
    """
    impossible = answers[(answers["capacity"] < 0) | (answers["capacity"] > MAX_NUMBER)]
    if len(impossible):
        names = first_few(impossible["name"].tolist())
        raise refusal(f"The capacity of {names} is out of range.", "Enter a number of spaces, or leave it blank.")
    before = study.shelters
    ids = before["id"]
    is_answered = ids.isin(answers.index)
    is_unused = ids.isin(answers.index[~answers["used"]])
    capacity = before["capacity"].mask(is_answered, ids.map(answers["capacity"]).astype(float).fillna(0))
    rating = stated_ratings(study).mask(is_answered, ids.map(answers[RATED_TO]).astype(float))
    after = before.assign(capacity=capacity, status=before["status"].mask(is_unused, "exclude"))
    if rating.notna().any():
        study = with_rated_shelters(study, after.assign(rated_to=rating))
    else:
        study = study.with_table("shelters", after)
    outdated = is_unused | (is_answered & rating.isin([0, FULL_RATING])) | (capacity != before["capacity"])
    stale_retrofits = ids[before["upgrades"].isin(ids[outdated]) & (before["status"] == "auto")]
    if len(stale_retrofits):
        study = study.without("shelters", *stale_retrofits)
    return with_candidates(study)
