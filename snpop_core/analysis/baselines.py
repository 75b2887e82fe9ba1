"""Baselines to compare a plan with: building nothing, retrofits alone, and sheltering as many people as possible."""

import math

import pandas as pd

from snpop_core.analysis.standards import is_quick, left_out_by_budget
from snpop_core.analysis.sweep import Job
from snpop_core.analysis.whatif import evaluate_in_job
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.places.buildings import is_school
from snpop_core.study.storms.standards import standard_of, with_standard

_PROHIBITIVE_PRICE = 1e6  # dollars per person: so high that nobody is unsheltered while a space is within reach


def building_nothing(study: Study, job: Job) -> Solution:
    """Evaluate every storm with nothing built. The planning standard is dropped, because it might not be met."""
    return evaluate_in_job(with_standard(study, None), Plan(), job)


def todays_shelters(study: Study, job: Job) -> Solution:
    """Evaluate every storm with nothing built. If everyone must be sheltered, shelter as many as will fit instead."""
    if standard_of(study) or study.settings.unsheltered is None:
        study = study.with_settings(unsheltered=_PROHIBITIVE_PRICE)
    return building_nothing(study, job)


def fewest_unsheltered(study: Study, storm: str, job: Job) -> pd.Series | None:
    """Return the row of `left_out_by_budget` for an unlimited budget, or None if no plan was found in time."""
    best = left_out_by_budget(study, storm, [math.inf], job=job)
    return None if best.empty else best.iloc[0]


def retrofits_alone(study: Study, plan: Plan, storm: str, job: Job) -> pd.Series | None:
    """Return `fewest_unsheltered` with only retrofits allowed.

    Returns None if the plan has no new building, or if the solve would be slow.
    """
    shelters = study.shelters
    is_new = (shelters["kind"] == "candidate") & (shelters["upgrades"] == "") & ~is_school(shelters)
    if not (shelters["id"][is_new].isin(plan.ids).any() and is_quick(study)):
        return None
    study = study.with_table("shelters", shelters.assign(status=shelters["status"].mask(is_new, "exclude")))
    return fewest_unsheltered(study, storm, job)
