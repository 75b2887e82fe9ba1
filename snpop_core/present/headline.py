"""Summarize a solution or a storm in a headline and a few key figures, as plain text for screens and exports."""

import math
from dataclasses import dataclass

import pandas as pd

from snpop_core.analysis.compare import mean_trip
from snpop_core.analysis.deficit_range import planned_and_highest_demand
from snpop_core.analysis.flows.selection import AVERAGE
from snpop_core.analysis.traffic import with_minutes
from snpop_core.hazard.assumptions import design_category
from snpop_core.memo import cached_on_owner
from snpop_core.present.deficit import rounded_up
from snpop_core.present.plans import plan_work_phrase
from snpop_core.present.storms import storms_averaged
from snpop_core.present.supplies import shortage_sentence
from snpop_core.present.traffic import NO_TRAFFIC_NOTE
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.places.campuses import campuses
from snpop_core.study.storms.standards import has_planning_rates, standard_of, storms_by_strength
from snpop_core.words import (
    HALF_DOLLAR,
    HALF_PERSON,
    SOLVER_ROUNDING,
    counted,
    miles,
    money,
    people,
    percent,
    sentences,
)

COST_ITEM_LABELS = {
    "building": "Building cost, spread over storms",
    "holding": "Storing supplies",
    "travel": "Evacuee travel",
    "sheltering": "Operating shelters",
    "shipping": "Shipping supplies",
    "surplus": "Stock left over at all shelters",
    "shortage": "Supply shortages",
    "unsheltered": "Assumed cost of unsheltered people",
    "risk": "Extra weight on the worst storms",
}
AVERAGE_TRIP_HELP = "The average distance that an evacuee travels from home to a shelter."
_RESPONSE_COST_HELP = (
    "The cost of travel, plus any operating and supply costs that the study gives. "
    "It does not include the cost to build, or the assumed cost of unsheltered people."
)


@dataclass(frozen=True)
class KeyFigure:
    """A number that is shown beside a headline, with its label and the text of its tooltip."""

    label: str
    value: str
    help: str


def _with_article(study: Study, storm: str) -> str:
    """Return "a Category 3", "the largest storm", or the name that the user gave the storm."""
    title = storms_by_strength(study)[storm]
    if design_category(storm):
        return f"a {title}"
    is_own_name = title == study.scenarios.set_index("id").at[storm, "name"]
    return title if is_own_name else f"the {title.lower()}"


def headline_and_detail(solution: Solution, baseline: Solution | None = None) -> tuple[str, str]:
    """Return a sentence on what the plan achieves, and a sentence on what it builds. Show `demand_caveat` below them.

    `baseline` is the same study with nothing built, from `evaluate(study, Plan())`. Without a plan, the second
    sentence is empty.
    """
    if solution.status == "infeasible":
        return "No plan can meet this study's rules.", ""
    if solution.plan is None or solution.objective is None:
        return "The solve stopped before it found a plan.", ""
    if not solution.plan.ids:
        return _result_of_building_nothing(solution), _why_nothing_is_built(solution)
    work = plan_work_phrase(solution.study, solution.plan, third_person=True)
    detail = f"It {work} for {money(solution.capital)}."
    if _leads_with_saving(solution, baseline):
        detail += " The saving already counts that cost."
    return f"This plan {_result_of_building(solution, baseline)}.", detail


def _leads_with_saving(solution: Solution, baseline: Solution | None) -> bool:
    """Return whether the headline gives a saving per storm, as it does if nobody is unsheltered even today."""
    if standard_of(solution.study) or baseline is None or baseline.objective is None:
        return False
    shelters_everyone = max(_most_unsheltered(solution), _most_unsheltered(baseline)) < HALF_PERSON
    return shelters_everyone and baseline.objective - (solution.objective or 0.0) >= HALF_DOLLAR


def budget_headline(solution: Solution) -> str:
    """Say what the best plan within a study's budget builds and achieves."""
    if solution.plan is None:
        return headline(solution)
    best = "best plan found" if caveats(solution) else "best plan"
    work = plan_work_phrase(solution.study, solution.plan, third_person=True)
    lead = f"With a budget of {money(solution.study.settings.budget or 0.0)}, the {best} {work}"
    if not solution.plan.ids:
        return f"{lead}. {_result_of_building_nothing(solution)}"
    return f"{lead} for {money(solution.capital)}. It {_result_of_building(solution, None)}."


def headline(solution: Solution, baseline: Solution | None = None) -> str:
    """Return the two sentences of `headline_and_detail` as one text."""
    return " ".join(headline_and_detail(solution, baseline)).strip()


def demand_caveat(solution: Solution) -> str:
    """Say how far demand could exceed the figure in the headline. Return "" if that figure is not in doubt."""
    standard = standard_of(solution.study)
    if solution.plan is None or standard is None:
        return ""
    demand = planned_and_highest_demand(solution.study, standard)
    if demand is None:
        return ""
    _, highest = demand
    title = storms_by_strength(solution.study)[standard]
    return f"{title} demand could reach {rounded_up(highest)} people, because flooding is estimated."


def _people_in_standard(study: Study, standard: str) -> str:
    """Return a phrase such as "all 43,166 people expected in a Category 3"."""
    demand = study.demand["evacuees"][study.demand["scenario"] == standard].sum()
    who = f"all {people(demand)} people" if round(demand) > 1 else "everyone"
    return f"{who} expected in {_with_article(study, standard)}"


def _result_of_building(solution: Solution, baseline: Solution | None) -> str:
    """Say what a plan achieves, in words that follow "This plan"."""
    if standard := standard_of(solution.study):
        return f"shelters {_people_in_standard(solution.study, standard)}"
    with_plan = _most_unsheltered(solution)
    today = _most_unsheltered(baseline)
    if today >= HALF_PERSON:
        return f"leaves {_person_count(with_plan)} unsheltered in the worst storm, compared with {people(today)} today"
    if with_plan >= HALF_PERSON:
        return f"leaves {_person_count(with_plan)} unsheltered in the worst storm"
    return f"shelters everyone {_cost_in_words(solution, baseline)}"


def _result_of_building_nothing(solution: Solution) -> str:
    """Say how well today's shelters do, for a plan that builds nothing."""
    if standard := standard_of(solution.study):
        return f"Today's shelters hold {_people_in_standard(solution.study, standard)}."
    unsheltered = _most_unsheltered(solution)
    if unsheltered >= HALF_PERSON:
        return f"Today's shelters leave {_person_count(unsheltered)} unsheltered in the worst storm."
    return f"Today's shelters hold everyone {_cost_in_words(solution, None)}."


def _why_nothing_is_built(solution: Solution) -> str:
    """Say that the plan builds nothing, and give the reason or the next step if there is one."""
    study = solution.study
    if caveats(solution):
        return "The solve stopped before it found a site worth building."
    price = study.settings.unsheltered
    has_candidates = study.shelters["kind"].eq("candidate").any()
    if price is None or not has_candidates or standard_of(study) or _most_unsheltered(solution) < HALF_PERSON:
        return "The plan builds nothing."
    if has_planning_rates(study):
        return "To see what to build, open Deficit, pick a category and press “Make this the plan”."
    return f"At {money(price)} per unsheltered person, the plan builds nothing."


def _person_count(count: float) -> str:
    return "nobody" if count < HALF_PERSON else counted(count, "person", "people")


def _most_unsheltered(solution: Solution | None) -> float:
    """Return the largest number of people who are unsheltered in any one storm, including the design storms."""
    if solution and solution.infeasibility:
        return max(solution.infeasibility.shortfalls.values(), default=0.0)
    if solution is None or solution.plan is None:
        return 0.0
    return float(solution.scenario_results()["unsheltered"].max())


def _cost_in_words(solution: Solution, baseline: Solution | None) -> str:
    """Give the cost per storm, or the saving against `baseline`, as the end of a sentence."""
    cost = solution.objective or 0.0
    # Under risk aversion the objective is not an average, and must not be quoted as one.
    kind = "a risk-weighted" if solution.study.settings.risk_weight else "an expected"
    if baseline is None or baseline.objective is None:
        return f"at {kind} cost of {money(cost)} per storm"
    saving = baseline.objective - cost
    if abs(saving) < HALF_DOLLAR:
        return "at the same cost per storm as building nothing"
    return f"{'and saves' if saving > 0 else 'but adds'} {kind} {money(abs(saving))} per storm"


def _average_trip(solution: Solution) -> list[KeyFigure]:
    """Return the figure for the average trip, or an empty list if nobody travels.

    The trip is measured in the planning standard if there is one, because people travel farther in a large storm.
    """
    study = solution.study
    storms = solution.scenario_results()
    weight = study.probabilities
    which = storms_averaged(study)
    if standard := standard_of(study):
        weight = (storms["scenario"] == standard).to_numpy()
        which = storms_by_strength(study)[standard]
    trip = mean_trip(storms, weight)
    if math.isnan(trip):
        return []
    return [KeyFigure(f"Average trip, {which}" if which else "Average trip", miles(trip), AVERAGE_TRIP_HELP)]


def has_cost_per_storm(study: Study) -> bool:
    """Return whether there is a cost per storm to show. There is none if only design storms have evacuees."""
    probable = study.scenarios["id"][study.probabilities > 0]
    return not has_planning_rates(study) or bool(
        study.demand["evacuees"][study.demand["scenario"].isin(probable)].any()
    )


def key_figures(solution: Solution, baseline: Solution | None = None) -> list[KeyFigure]:
    """Return the figures that go beside the headline, or an empty list if there is no plan."""
    if solution.plan is None or solution.objective is None:
        return []
    weighted = ", with extra weight on the worst storms" if solution.study.settings.risk_weight else ""
    meaning = (
        f"The average over all storms, weighted by their probabilities{weighted}. It includes each storm's share "
        "of the cost to build, and any assumed cost of unsheltered people."
    )
    if storms_averaged(solution.study):
        meaning += " Design storms have no probability, so they are not in the average."
    cost_label = "Risk-weighted cost per storm" if weighted else "Expected cost per storm"
    figures = [KeyFigure(cost_label, money(solution.objective), meaning)]
    if baseline and baseline.objective is not None and solution.plan.ids and _most_unsheltered(baseline) < HALF_PERSON:
        meaning = f"The {cost_label.lower()} with today's shelters alone."
        figures.append(KeyFigure("Cost per storm if nothing is built", money(baseline.objective), meaning))
    if not has_cost_per_storm(solution.study):
        figures = []
    storms = solution.scenario_results()
    figures += _average_trip(solution)
    worst = storms.loc[storms["unsheltered"].idxmax()]
    category = design_category(worst["scenario"])
    is_design = category and worst["unsheltered"] >= HALF_PERSON and not worst["probability"]
    storm = f"Category {category}" if is_design else "the worst storm"
    label = f"Unsheltered with the plan in {storm}" if solution.plan.ids else f"Unsheltered in {storm}"
    return [
        KeyFigure(label, people(worst["unsheltered"]), "The most people who get no shelter space in any one storm."),
        *figures,
    ]


def proven_gap(gap: float) -> str:
    """Return a gap as a percentage, rounded up so that the claim stays true."""
    return percent(math.ceil(round(gap * 1e4, 5)) / 1e4)


def caveats(solution: Solution) -> list[str]:
    """Return a warning if the solve stopped before it proved that its plan is the best."""
    if solution.plan is None or solution.status not in ("time_limit", "cancelled"):
        return []
    why = "The solve reached its time limit" if solution.status == "time_limit" else "The solve was canceled"
    return [why if solution.gap is None else f"{why}, so a plan up to {percent(solution.gap)} cheaper may exist"]


def shelters_in_use(solution: Solution, scenario: str) -> pd.DataFrame:
    """Return the `evacuees` and spaces (`places`) of each campus that has evacuees, the busiest first.

    The index is the id of the campus's first row in the shelters table.
    """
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
    """Return the figure for a storm's probability, or an empty list if its probability is 0.

    A design storm or a forecast is given no probability, but showing 0% would suggest that it cannot happen.
    """
    figure = KeyFigure(
        "Share of storms",
        percent(storm["probability"]),
        "The probability that a storm, when one comes, is like this one. It is not a chance per year.",
    )
    return [figure] if storm["probability"] else []


def _storm_sentence(solution: Solution, scenario: str, storm: pd.Series) -> str:
    """Say how many evacuees go to shelters in a storm, and how many are unsheltered."""
    sheltered = people(storm["sheltered"])
    unsheltered = ""
    if storm["unsheltered"] >= HALF_PERSON:
        sheltered += f" of {people(storm['sheltered'] + storm['unsheltered'])}"
        unsheltered = f", and {people(storm['unsheltered'])} are unsheltered"
    if scenario == AVERAGE:
        return f"In the average storm, {sheltered} evacuees go to shelters{unsheltered}."
    if storm["evacuees"] <= 0:
        return f"{storm['name']}: nobody evacuates."
    shelters = counted(len(shelters_in_use(solution, scenario)), "shelter")
    once_built = " once the plan is built" if solution.plan and solution.plan.ids else ""
    return f"{storm['name']}: {sheltered} evacuees go to {shelters}{once_built}{unsheltered}."


@cached_on_owner(4)
def storm_headline(solution: Solution, scenario: str, *, brief: bool = False) -> tuple[str, list[KeyFigure]]:
    """Describe one storm, or the `AVERAGE` storm, under the plan: a few sentences and its figures.

    A `brief` headline, for a banner, gives a supply shortage and its cause without the amounts.
    """
    storm = storm_result(solution, scenario)
    figures = [
        *probability_figure(storm),
        KeyFigure("Response cost", money(storm["response_cost"]), _RESPONSE_COST_HELP),
    ]
    if storm["sheltered"] > SOLVER_ROUNDING:
        figures.append(KeyFigure("Average trip", miles(storm["mean_miles"]), AVERAGE_TRIP_HELP))
        if scenario != AVERAGE and len(solution.study.roads):
            flows = with_minutes(solution, scenario)
            minutes = flows["minutes"] @ flows["evacuees"] / storm["sheltered"]
            figures.append(KeyFigure("Drive without traffic", f"{minutes:,.0f} min", NO_TRAFFIC_NOTE))
    figures.append(KeyFigure("Unsheltered", people(storm["unsheltered"]), "People who get no shelter space."))
    shortage = shortage_sentence(solution, scenario, brief=brief)
    return sentences(_storm_sentence(solution, scenario, storm), shortage), figures
