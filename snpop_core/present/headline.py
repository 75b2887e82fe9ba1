"""A solution in one sentence and a few figures, as plain text for the screen and for exports."""

import math
from dataclasses import dataclass

import pandas as pd

from snpop_core.analysis.compare import mean_trip
from snpop_core.analysis.first_estimate import need_at_worst
from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.analysis.traffic import with_minutes
from snpop_core.hazard.assumptions import design_category
from snpop_core.memo import kept_on_owner
from snpop_core.present.plans import what_it_does
from snpop_core.present.shortfall import at_most
from snpop_core.present.storms import storms_averaged
from snpop_core.present.supplies import shortage_sentence
from snpop_core.present.traffic import FREE_FLOW
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.places.campuses import campuses
from snpop_core.study.storms.standards import has_planning_rates, levels, standard_of
from snpop_core.words import HALF_DOLLAR, HALF_PERSON, counted, miles, money, people, percent

COST_ITEMS = {
    "building": "Building, spread over storms",
    "holding": "Keeping stock",
    "travel": "Evacuee travel",
    "sheltering": "Running shelters",
    "shipping": "Shipping supplies",
    "surplus": "Unused supplies",
    "shortage": "Missing supplies",
    "unsheltered": "Assumed price on unsheltered people",
    "risk": "Extra weight on the worst storms",
}
_RESPONSE_COST = "Travel, sheltering and supplies, without building or any price on unsheltered people."


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    help: str


def _with_article(study: Study, storm: str) -> str:
    """Return “a Category 3”, “the largest storm”, or the name that the user gave the storm."""
    title = levels(study)[storm]
    if design_category(storm):
        return f"a {title}"
    is_own_name = title == study.scenarios.set_index("id").at[storm, "name"]
    return title if is_own_name else f"the {title.lower()}"


def headline(solution: Solution, baseline: Solution | None = None) -> str:
    """The answer. `baseline` is the same study with nothing built: `evaluate(study, Plan())`."""
    if solution.status == "infeasible":
        return "No plan can meet this study's rules."
    if solution.plan is None or solution.objective is None:
        return "The solve stopped before it found a plan."
    study = solution.study
    left_with_plan = _most_left_out(solution)
    left_today = _most_left_out(baseline)
    build = f"{what_it_does(study, solution.plan).capitalize()}, for {money(solution.capital)}"
    if not solution.plan.ids:
        build = "Nothing worth building was found in time" if caveats(solution) else "Build nothing"
    if standard := standard_of(study):
        everyone = "With this plan, everyone" if solution.plan.ids else "Everyone"
        claim = f"{everyone} is sheltered in {_with_article(study, standard)}"
        if guessed := need_at_worst(study, standard):
            planned, most = guessed
            claim += f", if {people(planned)} come; up to {at_most(most)} may"
        return f"{claim}. {build}."
    if left_today >= HALF_PERSON and solution.plan.ids:
        still_left = people(left_with_plan) if left_with_plan >= HALF_PERSON else "none"
        return f"Up to {people(left_today)} are unsheltered today, and {still_left} with the plan. {build}."
    if left_with_plan >= HALF_PERSON:
        at_price = not solution.plan.ids and study.settings.unsheltered is not None
        if at_price and not caveats(solution) and not study.shelters.query("kind == 'candidate'").empty:
            if has_planning_rates(study):
                build = "No standard is set yet, so nothing is built"
            else:
                build = f"Build nothing, if each counts as {money(study.settings.unsheltered or 0)}"
        return f"Up to {people(left_with_plan)} are unsheltered. {build}."
    return f"Everyone is sheltered. {build}: each storm {_cost_in_words(solution, baseline)}"


def _most_left_out(solution: Solution | None) -> float:
    """In any storm, design storms too."""
    if solution is None:
        return 0.0
    if solution.infeasibility:
        return max(solution.infeasibility.shortfalls.values(), default=0.0)
    if solution.plan is None:
        return 0.0
    return float(solution.scenario_results()["unsheltered"].max())


def _cost_in_words(solution: Solution, baseline: Solution | None) -> str:
    # Under risk aversion the objective is no average, and must not be quoted as one.
    cost = solution.objective or 0.0
    end = ", risk-weighted." if solution.study.settings.risk_weight else "."
    if not (solution.plan and solution.plan.ids):
        return f"costs {money(cost)} with today's shelters{end}"
    if baseline is None or baseline.objective is None:
        return f"then costs {money(cost)}{end}"
    saving = baseline.objective - cost
    if abs(saving) < HALF_DOLLAR:
        return f"then costs the same{end}"
    return f"then costs {money(abs(saving))} {'less' if saving > 0 else 'more'}{end}"


def _average_trip(solution: Solution) -> list[KeyFigure]:
    """In the standard, if there is one: its crowds travel further than an average storm's."""
    study = solution.study
    storms = solution.scenario_results()
    weight = study.probabilities
    which = storms_averaged(study)
    if standard := standard_of(study):
        weight = (storms["scenario"] == standard).to_numpy()
        which = levels(study)[standard]
    trip = mean_trip(storms, weight)
    if math.isnan(trip):
        return []
    return [KeyFigure(f"Trip, {which}" if which else "Average trip", miles(trip), "The average, from home to shelter.")]


def key_figures(solution: Solution, baseline: Solution | None = None) -> list[KeyFigure]:
    """The few numbers that go beside the headline; none where there is no plan."""
    if solution.plan is None or solution.objective is None:
        return []
    weighted = ", with extra weight on the worst storms" if solution.study.settings.risk_weight else ""
    meaning = (
        f"The average over all storms{weighted}. It includes each storm's share "
        "of the building cost, and any price on unsheltered people."
    )
    figures = [KeyFigure("Cost per storm", money(solution.objective), meaning)]
    if baseline and baseline.objective is not None and solution.plan.ids and _most_left_out(baseline) < HALF_PERSON:
        figures.append(KeyFigure("If nothing is built", money(baseline.objective), "The same, with no new shelter."))
    storms = solution.scenario_results()
    figures += _average_trip(solution)
    worst = storms.loc[storms["unsheltered"].idxmax()]
    category = design_category(worst["scenario"])
    is_design = category and worst["unsheltered"] >= HALF_PERSON and not worst["probability"]
    label = f"Unsheltered in Category {category}" if is_design else "Most unsheltered"
    return [
        KeyFigure(label, people(worst["unsheltered"]), "Unsheltered people, in the storm that has the most."),
        *figures,
    ]


def proven_gap(gap: float) -> str:
    """Return a gap as a percentage, rounded up so that the claim stays true."""
    return percent(math.ceil(round(gap * 1e4, 5)) / 1e4)


def caveats(solution: Solution) -> list[str]:
    """What a reader must know before quoting the answer."""
    if solution.plan is None or solution.status not in ("time_limit", "cancelled"):
        return []
    why = "Stopped at the time limit" if solution.status == "time_limit" else "Cancelled"
    return [why if solution.gap is None else f"{why}: a plan up to {percent(solution.gap)} cheaper may exist"]


def shelters_in_use(solution: Solution, scenario: str) -> pd.DataFrame:
    """The evacuees and places of each campus that has evacuees, by the id of its first row, the busiest first."""
    use = solution.shelter_use(scenario)
    use = use[["evacuees", "places"]].groupby(use["shelter"].map(campuses(solution.study))).sum()
    return use[use["evacuees"] > 1e-6].sort_values("evacuees", ascending=False, kind="stable")


@kept_on_owner(4)
def storm_headline(solution: Solution, scenario: str, *, brief: bool = False) -> tuple[str, list[KeyFigure]]:
    """Describe one storm, or the `AVERAGE` storm, under the plan: a few sentences and its figures.

    A `brief` headline, for a banner, gives a supply shortage and its cause without the amounts.
    """
    shortage = shortage_sentence(solution, scenario, brief=brief)
    if scenario == AVERAGE:
        return _average_headline(solution, shortage)
    storm = solution.scenario_results().set_index("scenario").loc[scenario]
    used = len(shelters_in_use(solution, scenario))
    sheltered = storm["evacuees"] - storm["unsheltered"]
    left = storm["unsheltered"]
    story = f"{people(sheltered)} evacuees go to {counted(used, 'shelter')}"
    if storm["evacuees"] <= 0:
        story = "nobody evacuates"
    elif left >= HALF_PERSON:
        story += f", and {people(left)} are unsheltered"
    figures: list[KeyFigure] = []
    if storm["probability"]:  # a design storm or a forecast has none, and is no less possible
        figures.append(KeyFigure("Probability", percent(storm["probability"]), "The chance that a storm is this one."))
    figures.append(KeyFigure("Response cost", money(storm["cost"] - storm["unsheltered_cost"]), _RESPONSE_COST))
    if used:
        figures.append(KeyFigure("Average trip", miles(storm["mean_miles"]), "From home to shelter."))
        if len(solution.study.roads):
            flows = with_minutes(solution, scenario)
            figures.append(
                KeyFigure("Free-flow drive", f"{flows['minutes'] @ flows['evacuees'] / sheltered:,.0f} min", FREE_FLOW)
            )
    figures.append(KeyFigure("Unsheltered", people(left), "People who get no shelter space."))
    sentence = f"{storm['name']}: {story}."
    if solution.plan and solution.plan.ids and storm["evacuees"] > 0:
        sentence += " That is once the plan is built."
    return f"{sentence} {shortage}".strip(), figures


def _average_headline(solution: Solution, shortage: str) -> tuple[str, list[KeyFigure]]:
    storms = solution.scenario_results()
    weight = storms["probability"]
    sheltered = weight * (storms["evacuees"] - storms["unsheltered"]).clip(lower=0)
    left = weight @ storms["unsheltered"]
    sentence = f"In the average storm, {people(sheltered.sum())} evacuees go to shelters"
    if left >= HALF_PERSON:
        sentence += f", and {people(left)} are unsheltered"
    cost = weight @ (storms["cost"] - storms["unsheltered_cost"])
    figures = [KeyFigure("Response cost", money(cost), _RESPONSE_COST)]
    if sheltered.sum() > 0:
        figures.append(KeyFigure("Average trip", miles(mean_trip(storms, weight)), "From home to shelter."))
    figures.append(KeyFigure("Unsheltered", people(left), "The average over all storms, weighted by probability."))
    return f"{sentence}. {shortage}".strip(), figures
