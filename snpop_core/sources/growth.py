"""Planning for a larger or smaller population than today's.

The study's tables hold the grown residents and evacuees. Descriptive columns of the origins table record the growth
and today's residents, so that a new figure replaces the old one and the growth can be removed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.study import Study
from snpop_core.study.derived.groups import BEFORE_GROWTH_COLUMN, GROWTH_PERCENT_COLUMN, recorded_number
from snpop_core.study.editing.scaling import with_given_evacuees_scaled
from snpop_core.words import people

_YEAR_COLUMN = "growth_year"
_POPULATION_COLUMN = "growth_population"  # blank where the planner gave a percentage
_MIN_GROWTH_PERCENT = -90
_MAX_GROWTH_PERCENT = 900


@dataclass(frozen=True)
class Growth:
    """A change from today's population.

    Attributes
    ----------
    percent : float
        The change, in percent. It is negative for a decline.
    year, population : float or None
        The planning year and the region's population in that year, if the planner gave them.
    """

    percent: float
    year: float | None = None
    population: float | None = None

    @property
    def factor(self) -> float:
        return 1 + self.percent / 100

    @property
    def label(self) -> str:
        """The change as a short label, such as "+20% by 2040"."""
        change = f"{round(self.percent, 1):+g}%"
        return f"{change} by {self.year:.0f}" if self.year else change


def growth_of(study: Study) -> Growth | None:
    """Return the growth that the study records, or None if the study plans for today's population."""
    percent = recorded_number(study.origins, GROWTH_PERCENT_COLUMN)
    if percent is None or not _MIN_GROWTH_PERCENT <= percent <= _MAX_GROWTH_PERCENT:
        return None
    return Growth(
        percent, recorded_number(study.origins, _YEAR_COLUMN), recorded_number(study.origins, _POPULATION_COLUMN)
    )


def residents_today(study: Study) -> pd.Series:
    """Return each origin's residents without growth. A population edited after the growth is scaled back."""
    population = study.origins["population"]
    growth = growth_of(study)
    if growth is None:
        return population
    recorded = pd.to_numeric(study.origins.get(BEFORE_GROWTH_COLUMN, population), errors="coerce")
    is_unedited = (recorded * growth.factor - population).abs() <= 1
    return recorded.where(is_unedited, (population / growth.factor).round())


def official_demand_today(study: Study) -> dict[int, int]:
    """Return the official shelter demand figures without growth, in people, by hurricane category."""
    growth = growth_of(study) or Growth(0)
    figures = study.hazard.need if study.hazard else {}
    return {category: max(1, round(figure / growth.factor)) for category, figure in figures.items()}


def _with_demand_scaled(study: Study, origins: pd.DataFrame, factor: float) -> Study:
    """Return the study with these origins, and with its fixed demand figures set to `factor` times today's.

    The fixed figures are the evacuees that the user supplied and the official demand figures. All other demand is
    recalculated from the origins' residents.
    """
    demand = with_given_evacuees_scaled(study, factor / (growth_of(study) or Growth(0)).factor)
    rounded = demand["evacuees"].round(4)  # 110, not 110.00000000000001
    demand["evacuees"] = rounded.where((rounded - demand["evacuees"]).abs() < 1e-8, demand["evacuees"])
    hazard = study.hazard
    if hazard:
        figures = official_demand_today(study)
        hazard = replace(hazard, need={category: max(1, round(figures[category] * factor)) for category in figures})
    return study.with_hazard(hazard, origins=origins, demand=demand)


def with_growth(
    study: Study, *, percent: float | None = None, population: float | None = None, year: float | None = None
) -> Study:
    """Grow every origin at the same rate, by a percentage or to a total population, replacing any earlier growth.

    The evacuees of every group and every storm grow too. An official demand figure is treated as today's figure, so it
    also grows.
    """
    if (percent is None) == (population is None):
        raise refusal("Population growth needs exactly one figure.", "Enter either a percentage or a total population.")
    if year is not None and year not in range(2000, 2201):
        raise refusal(f"{year:g} is not a valid planning year.", "Enter a year from 2000 to 2200, such as 2040.")
    today = residents_today(study)
    if population is not None:
        if not today.sum() > 0:
            raise refusal("The study does not say how many residents there are today.", "Enter a percentage instead.")
        percent = 100 * (population / today.sum() - 1)
    if percent is None or not _MIN_GROWTH_PERCENT <= percent <= _MAX_GROWTH_PERCENT:
        raise refusal(
            f"That would change the population by {percent:+,.0f}%.",
            f"Enter a change between {_MIN_GROWTH_PERCENT}% and +{_MAX_GROWTH_PERCENT}% of today's population.",
        )
    factor = Growth(percent).factor
    running_total = (today.fillna(0).cumsum() * factor).round()  # rounding the running total keeps the sum right
    record = {GROWTH_PERCENT_COLUMN: percent, _YEAR_COLUMN: year, _POPULATION_COLUMN: population}
    origins = study.origins.assign(
        population=running_total.diff().fillna(running_total).where(today.notna()),
        **{BEFORE_GROWTH_COLUMN: today.map("{:.15g}".format).where(today.notna(), "")},
        **{column: "" if value is None else f"{value:.15g}" for column, value in record.items()},
    )
    return _with_demand_scaled(study, origins, factor)


def without_growth(study: Study) -> Study:
    """Return the study with today's population and shelter demand restored."""
    if growth_of(study) is None:
        return study
    origins = study.origins.drop(
        columns=[BEFORE_GROWTH_COLUMN, GROWTH_PERCENT_COLUMN, _YEAR_COLUMN, _POPULATION_COLUMN], errors="ignore"
    )
    return _with_demand_scaled(study, origins.assign(population=residents_today(study)), 1)


def with_today_edited(study: Study, edit: Callable[[Study], Study]) -> Study:
    """Apply `edit` to the study as it would be without growth, and then apply the growth again."""
    growth = growth_of(study)
    edited = edit(without_growth(study))
    if growth is None:
        return edited
    if growth.population:
        return with_growth(edited, population=growth.population, year=growth.year)
    return with_growth(edited, percent=growth.percent, year=growth.year)


def growth_sentence(study: Study) -> str:
    """Describe the growth assumption in a sentence, or return "" if the study plans for today's population."""
    growth = growth_of(study)
    if growth is None:
        return ""
    sentence = f"Shelter demand assumes a population change of {growth.label}, the same in every area"
    if today := residents_today(study).sum():
        sentence += f": from {people(today)} residents today to {people(study.origins['population'].sum())}"
    if official_demand_today(study):
        sentence += ". Official demand figures change by the same percentage"
    return f"{sentence}."
