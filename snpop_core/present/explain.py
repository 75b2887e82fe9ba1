"""Describe the value of a plan, and the differences between two plans, in sentences and table rows."""

import math
import re

import pandas as pd

from snpop_core.analysis import Comparison, Insights
from snpop_core.analysis.compare import spending
from snpop_core.hazard.assumptions import design_category, design_id
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.model.instance import capital_charge
from snpop_core.present.headline import KeyFigure, has_cost_per_storm
from snpop_core.present.plans import new_and_retrofitted_spaces, spaces_by_kind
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

_MIN_REPORTED_MILES = 0.1  # a smaller difference in the average trip is not reported
# The label and the formatting function for each row of `Comparison.totals` that is shown.
_TOTAL_ROWS = {
    "capital": ("Cost to build", money),
    "unsheltered": ("Unsheltered in the average storm", people),
    "mean_miles": ("Average trip", miles),
    "longest_miles": ("Longest trip", miles),
    "cost": ("Expected cost per storm, including construction", money),
    "worst_storm_cost": ("Cost of the costliest storm, excluding construction", money),
}


def _saved_by_building(objective: float, no_build: float | None, counts_people: bool) -> KeyFigure:
    label = "Savings per storm from building"
    if no_build is None:
        return KeyFigure(label, "Essential", "If nothing is built, some storms leave people unsheltered.")
    sentence = f"The expected cost per storm is {money(objective)} with the plan, and {money(no_build)} without it."
    if counts_people:
        label = "Benefit per storm from building"
        sentence += " Both include the assumed cost of unsheltered people, so the benefit is not a cash saving."
    return KeyFigure(label, money(no_build - objective), sentence)


def _benefit_cost_ratio(insights: Insights, counts_people: bool) -> KeyFigure:
    label = "Benefit-cost ratio"
    if (ratio := insights.benefit_cost_ratio) is not None:
        benefit = f"brings ${ratio:,.2f} in benefits" if counts_people else f"saves ${ratio:,.2f} in response costs"
        meaning = f"Each $1 spent on building and on storing supplies {benefit}. This is not FEMA's ratio for grants."
        return KeyFigure(label, f"{ratio:,.2f}", meaning)
    if insights.no_build is None:
        return KeyFigure(label, "–", "To get a ratio, set a cost per unsheltered person under Data, Settings.")
    return KeyFigure(label, "–", "The plan spends nothing.")


def plan_value_figures(insights: Insights, *, counts_people: bool = False) -> list[KeyFigure]:
    """Return the figures that measure a feasible plan's value, each with a sentence that explains it.

    Set `counts_people` if the costs include an assumed cost per unsheltered person, and so are not all cash.
    """
    assert insights.objective is not None and insights.evpi is not None
    if insights.vss is None:
        vss = ("Essential", "A plan made for one average storm would leave people unsheltered in some storms.")
    else:
        vss = (money(insights.vss), "A plan made for one average storm would cost this much more per storm.")
    foresight = "Knowing which storm will come, before building, could save at most this much per storm."
    return [
        _saved_by_building(insights.objective, insights.no_build, counts_people),
        _benefit_cost_ratio(insights, counts_people),
        KeyFigure("Value of planning for every storm (VSS)", *vss),
        KeyFigure("Value of a perfect forecast (EVPI)", money(insights.evpi), foresight),
    ]


def people_sheltered_figures(solution: Solution, storm: pd.Series) -> list[KeyFigure]:
    """Return how many more people a plan shelters and the cost per person.

    `storm` is the planning standard's row of `shortfall`.
    """
    sheltered = storm["short_today"] - storm["short"]
    title = storm["category"]
    if sheltered < HALF_PERSON:
        meaning = f"Today's shelters already meet the planning standard ({title})."
        return [KeyFigure("Additional people sheltered", "None needed", meaning)]
    cost_per_person = solution.capital / sheltered
    settings = solution.study.settings
    yearly = cost_per_person * capital_charge(settings) * settings.disasters_per_year
    years = counted(settings.lifetime_years, "year")
    life = f"The cost to build is spread over {years}, at {percent(settings.discount_rate)} interest."
    deficit = f"These people have no space today ({title})."
    if solution.plan:
        deficit += f" The plan provides {spaces_by_kind(solution.study, solution.plan)}."
    total = f"The plan costs {money(solution.capital)} to build."
    return [
        KeyFigure("Additional people sheltered", people(sheltered), deficit),
        KeyFigure("Cost to build per additional person", money(cost_per_person), total),
        KeyFigure("Cost per additional person per year", money(round(yearly)), life),
    ]


def _more_unsheltered(comparison: Comparison) -> tuple[float, str]:
    """Return the change in unsheltered people, and a phrase for the storm in which it is counted.

    That is the average storm, unless the change is larger in a design storm.
    """
    storms = comparison.by_storm().query("probability_before == 0 and probability_after == 0")
    changes = [(comparison.totals().at["unsheltered", "change"], "on average")]
    changes += [(row.unsheltered_after - row.unsheltered_before, f"({row.name})") for row in storms.itertuples()]
    return max(changes, key=lambda change: abs(change[0]))


def _trip_change(comparison: Comparison) -> str:
    """Describe the change in the average trip: in a county's main design storm, or else over all storms."""
    study = comparison.after.study
    farther = comparison.totals().at["mean_miles", "change"]
    where = ""
    if has_planning_rates(study) and (level := leading_level(study)):
        storm = comparison.by_storm().set_index("scenario").loc[level]
        farther = storm["mean_miles_after"] - storm["mean_miles_before"]
        where = f" ({storm['name']})"
    if pd.isna(farther):
        return "There are no trips to compare."
    if abs(farther) < _MIN_REPORTED_MILES:
        return f"The average trip changes by less than {miles(_MIN_REPORTED_MILES)}{where}."
    return f"The average trip is {miles(abs(farther))} {'longer' if farther > 0 else 'shorter'}{where}."


def site_answer(comparison: Comparison) -> list[str]:
    """Return a sentence each on the change in the cost to build, people sheltered, trips and the cost per storm.

    Both solutions must have a plan.
    """
    capital = comparison.totals().loc["capital"]
    more, where = _more_unsheltered(comparison)
    sheltered = "The same number of people are sheltered."
    if abs(more) >= HALF_PERSON:
        sheltered = f"{more_or_fewer(-more)} people are sheltered {where}."
    return [
        f"The plan costs {_more_or_less(capital['change'])} to build, for a total of {money(capital['after'])}.",
        sheltered,
        _trip_change(comparison),
        f"The expected cost per storm is {_more_or_less(spending(comparison.after) - spending(comparison.before))}.",
    ]


def _more_or_less(dollars: float) -> str:
    return "the same" if abs(dollars) < HALF_DOLLAR else more_or_less(dollars)


def _deficit_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    """Return a row for each design storm with a deficit under either plan, or else one for the strongest storm."""
    sides = ["unsheltered_before", "unsheltered_after"]
    designed = comparison.by_storm().dropna(subset=sides)
    designed = designed[designed["scenario"].isin(map(design_id, CATEGORIES))]
    with_deficit = designed[designed[sides].max(axis=1) >= HALF_PERSON]
    if with_deficit.empty:
        with_deficit = designed.sort_values("scenario").tail(1)
    return [
        (
            f"Deficit, Category {design_category(str(storm.scenario))}",
            people(storm.unsheltered_before),
            people(storm.unsheltered_after),
        )
        for storm in with_deficit.itertuples()
    ]


def _space_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    """Return a row for each plan's new spaces, and one for its retrofitted spaces if either plan has any."""
    before, after = (
        new_and_retrofitted_spaces(side.study, side.plan) if side.plan is not None else (math.nan, math.nan)
        for side in (comparison.before, comparison.after)
    )
    rows = [("New spaces", people(before[0]), people(after[0]))]
    if before[1] > 0 or after[1] > 0:
        rows.append(("Retrofitted spaces", people(before[1]), people(after[1])))
    return rows


def total_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    """Return the label, the value before and the value after for each total in a comparison."""
    totals = comparison.totals().reindex(list(_TOTAL_ROWS))
    rows = _deficit_rows(comparison)
    if rows and totals.loc["unsheltered", ["before", "after"]].lt(HALF_PERSON).all():
        totals = totals.drop("unsheltered")
    if not (has_cost_per_storm(comparison.before.study) or has_cost_per_storm(comparison.after.study)):
        totals = totals.drop(["cost", "worst_storm_cost"])
    storms = storms_averaged(comparison.after.study)
    for name in totals.index:
        label, formatter = _TOTAL_ROWS[name]
        if storms and name != "capital":
            label += f"\n{storms}"
        rows.append((label, formatter(totals.at[name, "before"]), formatter(totals.at[name, "after"])))
        if name == "capital":
            rows += _space_rows(comparison)
    return rows


def _rounded(cell: str, more_digits: int) -> str:
    """Round a cell that holds a number with three or more decimals. Return any other cell unchanged."""
    if not re.fullmatch(r"-?[\d,]+\.\d{3,}", cell):
        return cell
    value = float(cell.replace(",", ""))
    if abs(value) < 1:
        return f"{value:.{3 + more_digits}g}"
    decimals = 0 if value >= 100 else 2
    return f"{value:,.{decimals + more_digits}f}"


def rounded_pair(before: str, after: str) -> tuple[str, str]:
    """Round a cell's old and new values to no more decimals than are needed to tell them apart."""
    for more_digits in range(6):
        shown = _rounded(before, more_digits), _rounded(after, more_digits)
        if shown[0] != shown[1]:
            return shown
    return before, after


def site_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    """Return each site that differs between the two plans, with its spaces before and after."""
    sites = comparison.sites().query("change != 'same'").sort_values("change", kind="stable")
    return [(f"{site.name}\n{site.change}", people(site.before), people(site.after)) for site in sites.itertuples()]
