"""The range of a shortfall that rests on the guess at where it floods."""

from dataclasses import dataclass

import numpy as np

from snpop_core.analysis.shortfall_sum import Sum, sum_of
from snpop_core.hazard.recipe import Hazard, design_category
from snpop_core.hazard.turnout.planning import RATE_COLUMNS
from snpop_core.memo import remembered
from snpop_core.study import Study
from snpop_core.study.storms.cautions import in_region, residents_of, site_safety
from snpop_core.study.storms.standards import levels

_NARROW = 0.02  # of the need: a range within this is no range


@dataclass(frozen=True)
class FirstEstimate:
    """Each is the least and the most."""

    need: tuple[float, float]
    short: tuple[float, float]


def _need(total: Sum, hazard: Hazard, category: int, by_category: np.ndarray) -> float:
    """Each origin's need, scaled by what the rates make of this spread of its homes."""
    assert hazard.rates is not None
    if category in hazard.need or (hazard.leaving and category >= hazard.leaving.from_category):
        return total.amounts["need"]
    rates = hazard.rates[RATE_COLUMNS[category - 1]].to_numpy(float)
    guessed = residents_of(total.study).by_category @ rates
    scale = np.divide(by_category @ rates, guessed, out=np.ones(len(guessed)), where=guessed > 0)
    return float(total.origins["need"] @ scale)


def _places_in_doubt(total: Sum, category: int) -> tuple[float, float]:
    """The region's closed places that may be dry after all, and its open ones that may flood."""
    study = total.study
    shelters = total.shelters
    ground = site_safety(study).iloc[: len(shelters)]
    leaving = study.hazard.leaving if study.hazard else None
    if leaving and category >= leaving.from_category:
        return 0, 0
    inside = in_region(study, ground)
    may_be_dry = inside & (ground["unsafe_at_best"] > category) & (ground["rated_to"] >= category)
    may_flood = inside & (ground["unsafe_at_worst"] <= category) & (ground["unsafe_from"] > category)
    return shelters["closed_by_surge"][may_be_dry].sum(), shelters["usable"][may_flood].sum()


@remembered(8)
def first_estimate(study: Study, storm: str | None) -> FirstEstimate | None:
    """Today's need and shortfall in a design storm, at both ends of the guess. None where facts settle them."""
    hazard = study.hazard
    category = design_category(storm)
    if hazard is None or hazard.rates is None or hazard.by_earlier_rules or category is None:
        return None
    if storm not in levels(study):
        return None
    total = sum_of(study, str(storm))
    homes = residents_of(study)
    least, most = sorted(_need(total, hazard, category, end) for end in (homes.at_best, homes.at_worst))
    gained, lost = _places_in_doubt(total, category)
    if most - least + gained + lost <= _NARROW * total.amounts["need"]:
        return None
    usable = total.amounts["usable"]
    return FirstEstimate((least, most), (max(least - usable - gained, 0), max(most - usable + lost, 0)))
