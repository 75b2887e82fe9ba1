"""Look up the groups of evacuees, such as people with special needs, and the shelters that accept each group."""

import numpy as np
import pandas as pd

from snpop_core.study.derived.groups import label as label
from snpop_core.study.derived.groups import places_of_groups
from snpop_core.study.derived.updating import has_derived_groups
from snpop_core.study.format.schema import GENERAL
from snpop_core.study.study import Study


def groups_of(study: Study) -> pd.Series:
    """Return each origin's group. In format 1, a column named `group` is the user's own and is ignored."""
    if study.settings.format == 1:
        return pd.Series(GENERAL, study.origins.index, str)
    return study.origins["group"]


def group_rows(study: Study) -> pd.Index:
    """Return the ids of the group rows that snpop derives from an area's main row."""
    if not has_derived_groups(study.origins, study.settings):
        return pd.Index([], str)
    return places_of_groups(study.origins.set_index("id")).index


def served_by(study: Study) -> pd.Series:
    """Return the groups that each shelter accepts, joined by +."""
    if study.settings.format == 1:
        return pd.Series(GENERAL, study.shelters.index, str)
    return study.shelters["serves"]


def has_groups(study: Study) -> bool:
    """Return whether any origin is in a group other than the general population."""
    return bool(groups_of(study).ne(GENERAL).any())


def has_special_needs(study: Study) -> np.ndarray:
    """Flag the origins of people with special needs, who are the first to be given a space."""
    return (groups_of(study) == "special").to_numpy(bool)


def accepts_group(study: Study, group: str) -> np.ndarray:
    """Flag the shelters that accept a group."""
    return ("+" + served_by(study) + "+").str.contains(f"+{group}+", regex=False).to_numpy(bool)


def may_use(study: Study) -> np.ndarray:
    """Return whether each origin's group may use each shelter, as an [origin, shelter] array."""
    codes, names = pd.factorize(groups_of(study))
    return np.array([accepts_group(study, name) for name in names]).reshape(len(names), -1)[codes]
