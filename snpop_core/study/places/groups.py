"""Groups of evacuees, such as people with special needs, and the shelters that take them."""

import numpy as np
import pandas as pd

from snpop_core.study.derived.groups import label as label
from snpop_core.study.derived.groups import places_of_groups
from snpop_core.study.derived.updating import has_derived_groups
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.study import Study


def groups_of(study: Study) -> pd.Series:
    """Each origin's group. In format 1, a column of that name is the user's own."""
    if study.settings.format == 1:
        return pd.Series(GENERAL, study.origins.index, str)
    return study.origins["group"]


def group_rows(study: Study) -> pd.Index:
    """The ids of the origins that are derived from their place's row."""
    if not has_derived_groups(study.origins, study.settings):
        return pd.Index([], str)
    return places_of_groups(study.origins.set_index("id")).index


def served_by(study: Study) -> pd.Series:
    """Each shelter's groups, joined by +."""
    if study.settings.format == 1:
        return pd.Series(GENERAL, study.shelters.index, str)
    return study.shelters["serves"]


def has_groups(study: Study) -> bool:
    return bool(groups_of(study).ne(GENERAL).any())


def has_special_needs(study: Study) -> np.ndarray:
    """For each origin. They are the first to be given a place."""
    return (groups_of(study) == "special").to_numpy(bool)


def takes(study: Study, group: str) -> np.ndarray:
    return ("+" + served_by(study) + "+").str.contains(f"+{group}+", regex=False).to_numpy(bool)


def may_use(study: Study) -> np.ndarray:
    """[origin, shelter]"""
    codes, names = pd.factorize(groups_of(study))
    return np.array([takes(study, name) for name in names]).reshape(len(names), -1)[codes]
