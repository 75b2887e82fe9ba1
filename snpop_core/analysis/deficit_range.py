"""Estimate the range of a deficit that depends on estimated flooding, or on buildings that have no wind rating."""

from dataclasses import dataclass

import numpy as np

from snpop_core.analysis.deficit_breakdown import DeficitBreakdown, breakdown_of, split_by_special_needs
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import design_category, design_id
from snpop_core.hazard.closing import FULL_RATING, UNRATED_BUILDING_RATING
from snpop_core.hazard.turnout.planning import RATE_COLUMNS
from snpop_core.memo import cached_by_content, cached_on_owner
from snpop_core.study import Study
from snpop_core.study.places.groups import accepts_group
from snpop_core.study.places.missing_shelter_data import is_unrated, stated_ratings, with_rated_shelters
from snpop_core.study.storms.location_checks import residents_of, site_safety
from snpop_core.study.storms.standards import all_leave_in, has_planning_rates, storms_by_strength

_MIN_RANGE_SHARE = 0.02  # a range narrower than this share of the demand is not reported


@dataclass(frozen=True)
class FirstEstimate:
    """The range of shelter demand and of the deficit, and the reasons that they are uncertain."""

    need: tuple[float, float]  # the lowest and highest shelter demand, in people
    short: tuple[float, float]  # the lowest and highest deficit, in spaces
    flooding_estimated: bool
    unrated: int  # the number of unrated buildings, or 0 where their ratings would not change the deficit


def _need_range(study: Study, category: int) -> tuple[float, float]:
    """Return the lowest and highest shelter demand.

    Each origin's demand is scaled by applying the planning rates to its homes with the least and the most flooding.
    """
    hazard = study.hazard
    assert hazard is not None and hazard.rates is not None
    demand = study.demand[study.demand["scenario"] == design_id(category)]
    need = demand.set_index("origin")["evacuees"].reindex(study.origins["id"], fill_value=0).to_numpy(float)
    if category in hazard.need or all_leave_in(study, category):
        return float(need.sum()), float(need.sum())
    rates = hazard.rates[RATE_COLUMNS[category - 1]].to_numpy(float)
    homes = residents_of(study)
    most_likely = homes.by_category @ rates
    ends = []
    for by_category in (homes.at_best, homes.at_worst):
        scale = np.divide(by_category @ rates, most_likely, out=np.ones(len(most_likely)), where=most_likely > 0)
        ends.append(float(need @ scale))
    return min(ends), max(ends)


def _current_category(study: Study, storm: str | None) -> int | None:
    """Return the category of a design storm that was generated from planning rates as this release does it.

    Return None for any other storm, including a design storm that an earlier release generated differently.
    """
    is_current = has_planning_rates(study) and study.hazard_rule.storms_are_current
    return design_category(storm) if is_current and storm in storms_by_strength(study) else None


@cached_on_owner(1)
def planned_and_highest_demand(study: Study, storm: str) -> tuple[float, float] | None:
    """Return the demand that a plan is sized for, and the highest demand that estimated flooding allows.

    Returns None if the two are nearly the same, or if the storm is not a current design storm.
    """
    category = _current_category(study, storm)
    if category is None:
        return None
    planned = float(study.demand["evacuees"][study.demand["scenario"] == storm].sum())
    _, most = _need_range(study, category)
    if most <= (1 + _MIN_RANGE_SHARE) * planned:
        return None
    return planned, most


def _spaces_in_doubt(total: DeficitBreakdown, category: int) -> tuple[float, float]:
    """Return the number of closed spaces in the region that may stay dry, and of open spaces that may flood."""
    study = total.study
    shelters = total.shelters
    ground = site_safety(study).iloc[: len(shelters)]
    if all_leave_in(study, category):
        return 0, 0
    inside = regions.in_region(study.origins, ground)
    may_be_dry = inside & (ground["unsafe_at_best"] > category) & (ground["rated_to"] >= category)
    may_flood = inside & (ground["unsafe_at_worst"] <= category) & (ground["unsafe_from"] > category)
    return shelters["closed_by_surge"][may_be_dry].sum(), shelters["usable"][may_flood].sum()


def _least_special_deficit(total: DeficitBreakdown, demand: float) -> float:
    """Return the special needs deficit at this total demand, if none of their shelters floods.

    A surplus of general population spaces cannot make up for it.
    """
    special = split_by_special_needs(total).get("special")
    if not (special and special["short"]):
        return 0
    may_be_dry = total.shelters["closed_by_surge"][accepts_group(total.study, "special")].sum()
    return max(special["need"] * demand / total.amounts["need"] - special["usable"] - may_be_dry, 0)


@cached_on_owner(1)
def _with_unrated_open(study: Study) -> Study:
    """Return the study as it would be if every unrated building could withstand any hurricane's wind."""
    unrated = is_unrated(study)
    if not unrated.any():
        return study
    return with_rated_shelters(study, study.shelters.assign(rated_to=stated_ratings(study).mask(unrated, FULL_RATING)))


@cached_by_content(8)
def first_estimate(study: Study, storm: str | None) -> FirstEstimate | None:
    """Return the range of today's shelter demand and deficit in a design storm, or None if they are not in doubt.

    At the low end, the least land floods and every unrated building on dry ground stays open. At the high end, the
    most land floods and no unrated building withstands a major hurricane.
    """
    category = _current_category(study, storm)
    if category is None:
        return None
    assumed = breakdown_of(study, str(storm))
    best_case = breakdown_of(_with_unrated_open(study), str(storm)) if category > UNRATED_BUILDING_RATING else assumed
    least, most = _need_range(study, category)
    gained_as_assumed, lost = _spaces_in_doubt(assumed, category)
    gained, _ = _spaces_in_doubt(best_case, category)
    flooding_estimated = bool(most - least + gained + lost > _MIN_RANGE_SHARE * assumed.amounts["need"])
    if not flooding_estimated:
        least = most = assumed.amounts["need"]
        gained = gained_as_assumed = lost = 0
    most_spaces = best_case.amounts["usable"] + gained
    short = (
        max(least - most_spaces, _least_special_deficit(best_case, least)),
        max(most - assumed.amounts["usable"] + lost, 0),
    )
    ratings_matter = short[1] > 0 and most_spaces > assumed.amounts["usable"] + gained_as_assumed
    if not (flooding_estimated or ratings_matter):
        return None
    return FirstEstimate(
        (least, most), short, flooding_estimated, int(is_unrated(study).sum()) if ratings_matter else 0
    )
