"""Analyses in plain words."""

import re

import pandas as pd

from snpop_core.analysis import Comparison, Insights
from snpop_core.analysis.compare import spending
from snpop_core.hazard.assumptions import design_category, design_id
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.model.instance import capital_charge
from snpop_core.present.headline import KeyFigure
from snpop_core.present.storms import storms_averaged
from snpop_core.solve import Solution
from snpop_core.study.storms.standards import has_planning_rates, leading_level
from snpop_core.words import (
    HALF_DOLLAR,
    HALF_PERSON,
    counted,
    miles,
    money,
    more_or_fewer,
    more_or_less,
    people,
    percent,
)

_NOTICED_MILES = 0.1
_TOTALS = {
    "capital": ("Building, up front", money),
    "places": ("New spaces, net", people),
    "unsheltered": ("Unsheltered per storm", people),
    "mean_miles": ("Average trip", miles),
    "longest_miles": ("Longest trip", miles),
    "cost": ("Cost per storm", money),
    "worst_storm_cost": ("Costliest storm", money),
}


def _saved_by_building(objective: float, no_build: float | None, counts_people: bool) -> KeyFigure:
    if no_build is None:
        return KeyFigure("Saved by building", "Essential", "With nothing built, some storms leave people unsheltered.")
    label = "Saved by building"
    sentence = f"Each storm costs {money(objective)} with the plan, and {money(no_build)} with nothing built."
    if counts_people:
        label = "Gain, at your price"
        sentence += " That counts the assumed price on unsheltered people, which is no money saved."
    return KeyFigure(label, money(no_build - objective), sentence)


def _benefit_cost_ratio(found: Insights, counts_people: bool) -> KeyFigure:
    label = "Benefit-cost ratio"
    if (ratio := found.benefit_cost_ratio) is not None:
        verb = "gains" if counts_people else "saves"
        return KeyFigure(label, f"{ratio:,.2f}", f"Each $1 of building and stock {verb} ${ratio:,.2f} in storms.")
    if found.no_build is None:
        return KeyFigure(label, "–", "Set an unsheltered cost to price building nothing.")
    return KeyFigure(label, "–", "The plan spends nothing.")


def worth(found: Insights, *, counts_people: bool = False) -> list[KeyFigure]:
    """The measures of a feasible study, each with a sentence.

    With `counts_people`, they hold a price on unsheltered people.
    """
    assert found.objective is not None and found.evpi is not None
    if found.vss is None:
        vss = ("Essential", "A plan made for one average storm would leave people unsheltered in a real one.")
    else:
        vss = (money(found.vss), "A plan made for one average storm would cost this much more in each real one.")
    foresight = "The most that a perfect forecast, known before building, could save in each storm."
    return [
        _saved_by_building(found.objective, found.no_build, counts_people),
        _benefit_cost_ratio(found, counts_people),
        KeyFigure("Planning for every storm (VSS)", *vss),
        KeyFigure("Knowing the storm (EVPI)", money(found.evpi), foresight),
    ]


def worth_in_people(solution: Solution, storm: pd.Series) -> list[KeyFigure]:
    """What a plan for a standard buys, from that storm's row of `shortfall`."""
    sheltered = storm["short_today"] - storm["short"]
    title = storm["category"]
    if sheltered < HALF_PERSON:
        return [KeyFigure("People given a space", "None needed", f"Today's shelters meet the standard ({title}).")]
    each = solution.capital / sheltered
    settings = solution.study.settings
    yearly = each * capital_charge(settings) * settings.disasters_per_year
    life = f"Over {counted(settings.lifetime_years, 'year')}, at {percent(settings.discount_rate)} interest."
    return [
        KeyFigure("People given a space", people(sheltered), f"They have none today ({title})."),
        KeyFigure("Cost for each person sheltered", money(each), f"Of {money(solution.capital)} up front."),
        KeyFigure("For each person, a year", money(round(yearly)), life),
    ]


def _more_unsheltered(comparison: Comparison) -> tuple[float, str]:
    """The change and where it is counted: on average, or in a design storm if more changes there."""
    storms = comparison.by_storm().query("probability_before == 0 and probability_after == 0")
    changes = [(comparison.totals().at["unsheltered", "change"], "on average")]
    changes += [(row.unsheltered_after - row.unsheltered_before, f"({row.name})") for row in storms.itertuples()]
    return max(changes, key=lambda change: abs(change[0]))


def _trip_change(comparison: Comparison) -> str:
    """A county's trips are measured in the design storm that it plans for, and other studies' over all storms."""
    study = comparison.after.study
    farther = comparison.totals().at["mean_miles", "change"]
    where = ""
    if has_planning_rates(study) and (level := leading_level(study)):
        storm = comparison.by_storm().set_index("scenario").loc[level]
        farther = storm["mean_miles_after"] - storm["mean_miles_before"]
        where = f" ({storm['name']})"
    if pd.isna(farther):
        return "There are no trips to compare."
    if abs(farther) < _NOTICED_MILES:
        return f"The average trip changes by less than {miles(_NOTICED_MILES)}{where}."
    return f"The average trip is {miles(abs(farther))} {'longer' if farther > 0 else 'shorter'}{where}."


def site_answer(comparison: Comparison) -> list[str]:
    """What a commission weighs, a sentence each: building cost, people sheltered, trips, then the cost per storm.

    Both sides must have a plan.
    """
    capital = comparison.totals().loc["capital"]
    more, where = _more_unsheltered(comparison)
    sheltered = "The same number of people are sheltered."
    if abs(more) >= HALF_PERSON:
        sheltered = f"{more_or_fewer(-more)} people are sheltered {where}."
    return [
        f"The plan costs {_more_or_less(capital['change'])} to build: {money(capital['after'])} in all.",
        sheltered,
        _trip_change(comparison),
        f"The expected cost per storm is {_more_or_less(spending(comparison.after) - spending(comparison.before))}.",
    ]


def _more_or_less(dollars: float) -> str:
    return "the same" if abs(dollars) < HALF_DOLLAR else more_or_less(dollars)


def _short_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    """The design storms that leave somebody out on either side; or else the strongest."""
    sides = ["unsheltered_before", "unsheltered_after"]
    designed = comparison.by_storm().dropna(subset=sides)
    designed = designed[designed["scenario"].isin(map(design_id, CATEGORIES))]
    telling = designed[designed[sides].max(axis=1) >= HALF_PERSON]
    if telling.empty:
        telling = designed.sort_values("scenario").tail(1)
    return [
        (
            f"Deficit, Category {design_category(str(storm.scenario))}",
            people(storm.unsheltered_before),
            people(storm.unsheltered_after),
        )
        for storm in telling.itertuples()
    ]


def total_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    totals = comparison.totals().reindex(list(_TOTALS))
    rows = _short_rows(comparison)
    if rows and totals.loc["unsheltered", ["before", "after"]].lt(HALF_PERSON).all():
        totals = totals.drop("unsheltered")
    storms = storms_averaged(comparison.after.study)
    for name in totals.index:
        label, words = _TOTALS[name]
        if storms and name not in ("capital", "places"):
            label += f"\n{storms}"
        rows.append((label, words(totals.at[name, "before"]), words(totals.at[name, "after"])))
    return rows


def _rounded(cell: str, more_digits: int) -> str:
    if not re.fullmatch(r"-?[\d,]+\.\d{3,}", cell):
        return cell
    value = float(cell.replace(",", ""))
    if abs(value) < 1:
        return f"{value:.{3 + more_digits}g}"
    decimals = 0 if value >= 100 else 2
    return f"{value:,.{decimals + more_digits}f}"


def short_figures(before: str, after: str) -> tuple[str, str]:
    """A changed cell's two sides, with no more decimals than it takes to tell them apart."""
    for more_digits in range(6):
        shown = _rounded(before, more_digits), _rounded(after, more_digits)
        if shown[0] != shown[1]:
            return shown
    return before, after


def site_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    """The sites that differ, with their places on each side."""
    sites = comparison.sites().query("change != 'same'").sort_values("change", kind="stable")
    return [(f"{site.name}\n{site.change}", people(site.before), people(site.after)) for site in sites.itertuples()]
