"""Find the existing shelters whose wind rating or capacity is unknown."""

import pandas as pd

from snpop_core.hazard.closing import RATED_TO
from snpop_core.study.format.schema import TABLES
from snpop_core.study.study import Study

_FIRST_FORMAT_WITH_RATINGS = TABLES["shelters"].field(RATED_TO).since


def stated_ratings(study: Study) -> pd.Series:
    """Return each shelter's own wind rating, or NaN where it has none."""
    if study.settings.format >= _FIRST_FORMAT_WITH_RATINGS:
        return study.shelters[RATED_TO].astype(float)
    return pd.Series(index=study.shelters.index, dtype=float)


def _in_use(study: Study) -> pd.Series:
    """Flag the shelters that exist today and are not excluded."""
    return (study.shelters["kind"] != "candidate") & (study.shelters["status"] != "exclude")


def is_unrated(study: Study) -> pd.Series:
    """Flag the buildings that the storms close by an assumed rating. A study with a damage table has none."""
    goes_by_rating = study.hazard_rule.uses_ratings
    return _in_use(study) & (study.shelters["kind"] == "temporary") & stated_ratings(study).isna() & goes_by_rating


def lacks_capacity(study: Study) -> pd.Series:
    """Flag the shelters that count as 0 spaces, except those that never open during a hurricane."""
    return _in_use(study) & (study.shelters["capacity"] == 0) & (stated_ratings(study) != 0)


def with_rated_shelters(study: Study, shelters: pd.DataFrame) -> Study:
    """Replace the shelters with a table that has wind ratings, in a format that reads them."""
    return study.with_settings(format=_FIRST_FORMAT_WITH_RATINGS).with_table("shelters", shelters)
