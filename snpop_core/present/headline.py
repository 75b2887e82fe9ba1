"""A solution in one sentence and a few figures, as plain text for the screen and for exports."""

import math
from dataclasses import dataclass

import pandas as pd

from snpop_core.analysis.compare import mean_trip
from snpop_core.analysis.deficit_range import need_at_worst
from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.analysis.traffic import with_minutes
from snpop_core.hazard.assumptions import design_category
from snpop_core.memo import kept_on_owner
from snpop_core.present.deficit import at_most
from snpop_core.present.plans import what_it_does
from snpop_core.present.storms import storms_averaged
from snpop_core.present.supplies import shortage_sentence
from snpop_core.present.traffic import FREE_FLOW
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.places.campuses import campuses
from snpop_core.study.storms.standards import has_planning_rates, levels, standard_of
from snpop_core.words import (
    HALF_DOLLAR,
    HALF_PERSON,
    SOLVER_ROUNDING,
    counted,
    miles,
    money,
    more_or_less,
    people,
    percent,
    sentences,
)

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
ONCE_BUILT = "That is once the plan is built."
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
    if solution and solution.infeasibility:
        return max(solution.infeasibility.shortfalls.values(), default=0.0)
    if solution is None or solution.plan is None:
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
    return f"then costs {more_or_less(-saving)}{end}"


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
    return use[use["evacuees"] > SOLVER_ROUNDING].sort_values("evacuees", ascending=False, kind="stable")


def storm_result(solution: Solution, scenario: str) -> pd.Series:
    """Return a storm's row of `scenario_results`, with the people `sheltered` and the `response_cost` in dollars.

    The `AVERAGE` storm has the figures that can be weighted by probability, and no probability of its own.
    """
    storms = solution.scenario_results().set_index("scenario")
    storms["sheltered"] = (storms["evacuees"] - storms["unsheltered"]).clip(lower=0)
    storms["response_cost"] = storms["cost"] - storms["unsheltered_cost"]
    if scenario != AVERAGE:
        return storms.loc[scenario]
    weight = storms["probability"]
    average = {name: weight @ storms[name] for name in ("sheltered", "unsheltered", "response_cost")}
    return pd.Series(average | {"probability": 0, "mean_miles": mean_trip(storms, weight)})


def probability_figure(storm: pd.Series) -> list[KeyFigure]:
    """A design storm or a forecast has no probability, and is no less possible, so it gets no such figure."""
    figure = KeyFigure("Probability", percent(storm["probability"]), "The chance that a storm is this one.")
    return [figure] if storm["probability"] else []


def _storm_sentence(solution: Solution, scenario: str, storm: pd.Series) -> str:
    left = f", and {people(storm['unsheltered'])} are unsheltered" if storm["unsheltered"] >= HALF_PERSON else ""
    if scenario == AVERAGE:
        return f"In the average storm, {people(storm['sheltered'])} evacuees go to shelters{left}."
    if storm["evacuees"] <= 0:
        return f"{storm['name']}: nobody evacuates."
    shelters = counted(len(shelters_in_use(solution, scenario)), "shelter")
    sentence = f"{storm['name']}: {people(storm['sheltered'])} evacuees go to {shelters}{left}."
    return f"{sentence} {ONCE_BUILT}" if solution.plan and solution.plan.ids else sentence


@kept_on_owner(4)
def storm_headline(solution: Solution, scenario: str, *, brief: bool = False) -> tuple[str, list[KeyFigure]]:
    """Describe one storm, or the `AVERAGE` storm, under the plan: a few sentences and its figures.

    A `brief` headline, for a banner, gives a supply shortage and its cause without the amounts.
    """
    storm = storm_result(solution, scenario)
    figures = [*probability_figure(storm), KeyFigure("Response cost", money(storm["response_cost"]), _RESPONSE_COST)]
    if storm["sheltered"] > SOLVER_ROUNDING:
        figures.append(KeyFigure("Average trip", miles(storm["mean_miles"]), "From home to shelter."))
        if scenario != AVERAGE and len(solution.study.roads):
            flows = with_minutes(solution, scenario)
            minutes = flows["minutes"] @ flows["evacuees"] / storm["sheltered"]
            figures.append(KeyFigure("Free-flow drive", f"{minutes:,.0f} min", FREE_FLOW))
    figures.append(KeyFigure("Unsheltered", people(storm["unsheltered"]), "People who get no shelter space."))
    shortage = shortage_sentence(solution, scenario, brief=brief)
    return sentences(_storm_sentence(solution, scenario, storm), shortage), figures
