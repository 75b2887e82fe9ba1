"""The range of a deficit that rests on guessed flooding, or on buildings that have no wind rating."""

from dataclasses import dataclass

import numpy as np

from snpop_core.analysis.deficit_breakdown import Sum, split_by_special_needs, sum_of
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import design_category, design_id
from snpop_core.hazard.closing import FULL_RATING, UNRATED_BUILDING_RATING
from snpop_core.hazard.turnout.planning import RATE_COLUMNS
from snpop_core.memo import kept_on_owner, remembered
from snpop_core.study import Study
from snpop_core.study.places.groups import takes
from snpop_core.study.places.unknowns import is_unrated, stated_ratings, with_rated_shelters
from snpop_core.study.storms.location_checks import residents_of, site_safety
from snpop_core.study.storms.standards import all_leave_in, has_planning_rates, levels

_NARROW = 0.02  # of the need: a range within this is no range


@dataclass(frozen=True)
class FirstEstimate:
    """The least and the most shelter demand and deficit, and the reasons for the range."""

    need: tuple[float, float]
    short: tuple[float, float]
    flooding_guessed: bool
    unrated: int  # the number of unrated buildings, or 0 where their ratings would not change the deficit


def _need_range(study: Study, category: int) -> tuple[float, float]:
    """Each origin's need, scaled by what the rates make of its homes at the two ends of the guess."""
    hazard = study.hazard
    assert hazard is not None and hazard.rates is not None
    demand = study.demand[study.demand["scenario"] == design_id(category)]
    need = demand.set_index("origin")["evacuees"].reindex(study.origins["id"], fill_value=0).to_numpy(float)
    if category in hazard.need or all_leave_in(study, category):
        return float(need.sum()), float(need.sum())
    rates = hazard.rates[RATE_COLUMNS[category - 1]].to_numpy(float)
    homes = residents_of(study)
    guessed = homes.by_category @ rates
    ends = []
    for by_category in (homes.at_best, homes.at_worst):
        scale = np.divide(by_category @ rates, guessed, out=np.ones(len(guessed)), where=guessed > 0)
        ends.append(float(need @ scale))
    return min(ends), max(ends)


def _current_category(study: Study, storm: str | None) -> int | None:
    """Return the category of a design storm that today's rules made, or None for any other storm."""
    is_current = has_planning_rates(study) and study.hazard_rule.storms_are_current
    return design_category(storm) if is_current and storm in levels(study) else None


@kept_on_owner(1)
def need_at_worst(study: Study, storm: str) -> tuple[float, float] | None:
    """The need that a plan is sized for, and the most that the guess allows. None where those are all but the same."""
    category = _current_category(study, storm)
    if category is None:
        return None
    planned = float(study.demand["evacuees"][study.demand["scenario"] == storm].sum())
    _, most = _need_range(study, category)
    if most <= (1 + _NARROW) * planned:
        return None
    return planned, most


def _spaces_in_doubt(total: Sum, category: int) -> tuple[float, float]:
    """The region's closed spaces that may be dry after all, and its open ones that may flood."""
    study = total.study
    shelters = total.shelters
    ground = site_safety(study).iloc[: len(shelters)]
    if all_leave_in(study, category):
        return 0, 0
    inside = regions.in_region(study.origins, ground)
    may_be_dry = inside & (ground["unsafe_at_best"] > category) & (ground["rated_to"] >= category)
    may_flood = inside & (ground["unsafe_at_worst"] <= category) & (ground["unsafe_from"] > category)
    return shelters["closed_by_surge"][may_be_dry].sum(), shelters["usable"][may_flood].sum()


def _least_special_deficit(total: Sum, demand: float) -> float:
    """Return the special needs deficit at this total demand, if none of their shelters floods.

    A surplus of general population spaces cannot make up for it.
    """
    special = split_by_special_needs(total).get("special")
    if not (special and special["short"]):
        return 0
    may_be_dry = total.shelters["closed_by_surge"][takes(total.study, "special")].sum()
    return max(special["need"] * demand / total.amounts["need"] - special["usable"] - may_be_dry, 0)


@kept_on_owner(1)
def _with_unrated_standing(study: Study) -> Study:
    """Return the study as it would be if every unrated building could withstand any hurricane's wind."""
    unrated = is_unrated(study)
    if not unrated.any():
        return study
    return with_rated_shelters(study, study.shelters.assign(rated_to=stated_ratings(study).mask(unrated, FULL_RATING)))


@remembered(8)
def first_estimate(study: Study, storm: str | None) -> FirstEstimate | None:
    """Return the range of today's shelter demand and deficit in a design storm, or None where facts settle them.

    At the low end, the least ground floods and every unrated building on dry ground stands. At the high end, the most
    ground floods and no unrated building withstands a major hurricane.
    """
    category = _current_category(study, storm)
    if category is None:
        return None
    assumed = sum_of(study, str(storm))
    hopeful = sum_of(_with_unrated_standing(study), str(storm)) if category > UNRATED_BUILDING_RATING else assumed
    least, most = _need_range(study, category)
    gained_as_assumed, lost = _spaces_in_doubt(assumed, category)
    gained, _ = _spaces_in_doubt(hopeful, category)
    flooding_guessed = bool(most - least + gained + lost > _NARROW * assumed.amounts["need"])
    if not flooding_guessed:
        least = most = assumed.amounts["need"]
        gained = gained_as_assumed = lost = 0
    most_spaces = hopeful.amounts["usable"] + gained
    short = (
        max(least - most_spaces, _least_special_deficit(hopeful, least)),
        max(most - assumed.amounts["usable"] + lost, 0),
    )
    ratings_matter = short[1] > 0 and most_spaces > assumed.amounts["usable"] + gained_as_assumed
    if not (flooding_guessed or ratings_matter):
        return None
    return FirstEstimate((least, most), short, flooding_guessed, int(is_unrated(study).sum()) if ratings_matter else 0)
