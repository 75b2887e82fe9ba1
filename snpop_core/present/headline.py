"""A solution in one sentence and a few figures, as plain text for the screen and for exports."""

from dataclasses import dataclass

from snpop_core.analysis.shortfall import net_places
from snpop_core.analysis.traffic import with_minutes
from snpop_core.present.roads import FREE_FLOW
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.standards import levels, standard_of
from snpop_core.words import counted, miles, money, people, percent

COST_ITEMS = {
    "building": "Building, spread over storms",
    "holding": "Keeping stock",
    "travel": "Evacuee travel",
    "sheltering": "Running shelters",
    "shipping": "Shipping supplies",
    "surplus": "Unused supplies",
    "shortage": "Missing supplies",
    "unsheltered": "People unsheltered",
    "risk": "Extra weight on the worst storms",
}


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    help: str


def what_it_builds(study: Study, plan: Plan) -> str:
    """Its shelters and places, net of those that its upgrades replace."""
    shelters, net = counted(len(plan.ids), "shelter"), net_places(study, plan)
    if net == plan.places:
        return f"{shelters}, {people(net)} places"
    if net < 0.5:
        return f"{shelters}, {people(plan.places)} hardened places in place of {people(plan.places - net)}"
    return f"{shelters}, {people(net)} more places"


def _a(level: str) -> str:
    return (
        f"a {level.lower()}"
        if level.startswith("Category")
        else f"the {level.lower()}"
        if level.startswith("Largest")
        else level
    )


def headline(solution: Solution, baseline: Solution | None = None) -> str:
    """The answer. `baseline` is the same study with nothing built: `evaluate(study, Plan())`."""
    if solution.status == "infeasible":
        return "No plan can meet this study's rules."
    if solution.plan is None or solution.objective is None:
        return "The solve stopped before it found a plan."
    cost, count = money(solution.objective), len(solution.plan.ids)
    # Under risk aversion the objective is no average, and must not be quoted as one.
    end = ", risk-weighted." if solution.study.settings.risk_weight else "."
    if not count:
        lead = "Nothing worth building was found in time" if caveats(solution) else "Build nothing"
        return f"{lead}: each storm costs {cost} with today's shelters{end}"
    build = f"Build {what_it_builds(solution.study, solution.plan)}, for {money(solution.capital)}"
    if standard := standard_of(solution.study):
        return f"{build}: everyone then has a place in {_a(levels(solution.study)[standard])}."
    if baseline and baseline.infeasibility and baseline.infeasibility.shortfalls:
        short = people(max(baseline.infeasibility.shortfalls.values()))
        return f"{build}: without building, up to {short} would have no place."
    if baseline is None or baseline.objective is None:
        return f"{build}: each storm then costs {cost}{end}"
    saving = baseline.objective - solution.objective
    if abs(saving) < 0.5:
        return f"{build}: each storm then costs the same{end}"
    return f"{build}: each storm then costs {money(abs(saving))} {'less' if saving > 0 else 'more'}{end}"


def key_figures(solution: Solution, baseline: Solution | None = None) -> list[KeyFigure]:
    """The few numbers that go beside the headline; none where there is no plan."""
    if solution.plan is None or solution.objective is None:
        return []
    weighted = ", with extra weight on the worst storms" if solution.study.settings.risk_weight else ""
    meaning = f"The average over all storms{weighted}. It includes each storm's share of the building cost."
    figures = [KeyFigure("Cost per storm", money(solution.objective), meaning)]
    if baseline and baseline.objective is not None and solution.plan.ids:
        figures.append(KeyFigure("If nothing is built", money(baseline.objective), "The same, with no new shelter."))
    storms, chance = solution.scenario_results(), solution.study.probabilities
    sheltered = (storms["evacuees"] - storms["unsheltered"]).clip(lower=0) * chance
    if sheltered.sum() > 0:
        trip = (storms["mean_miles"].fillna(0) * sheltered).sum() / sheltered.sum()
        figures.append(KeyFigure("Average trip", miles(trip), "From home to shelter, over all storms."))
    worst = storms["unsheltered"][chance > 0].max()
    figures.append(KeyFigure("Most unsheltered", people(worst), "In the worst storm that has a probability."))
    return figures


def caveats(solution: Solution) -> list[str]:
    """What a reader must know before quoting the answer."""
    if solution.plan is None or solution.status not in ("time_limit", "cancelled"):
        return []
    why = "Stopped at the time limit" if solution.status == "time_limit" else "Cancelled"
    return [why if solution.gap is None else f"{why}: a plan up to {percent(solution.gap)} cheaper may exist"]


def storm_headline(solution: Solution, scenario: str) -> tuple[str, list[KeyFigure]]:
    """One storm under the plan: a sentence and its figures."""
    storm = solution.scenario_results().set_index("scenario").loc[scenario]
    used = int((solution.shelter_use(scenario)["evacuees"] > 1e-6).sum())
    sheltered, left = storm["evacuees"] - storm["unsheltered"], storm["unsheltered"]
    story = f"{people(sheltered)} evacuees go to {used:,} {'shelter' if used == 1 else 'shelters'}"
    if storm["evacuees"] <= 0:
        story = "nobody evacuates"
    elif left >= 0.5:
        story += f", and {people(left)} have no place"
    figures = [
        KeyFigure("Probability", percent(storm["probability"]), "The chance that a storm is this one."),
        KeyFigure("Response cost", money(storm["cost"]), "Travel, sheltering and supplies, without building."),
    ]
    if used:
        figures.append(KeyFigure("Average trip", miles(storm["mean_miles"]), "From home to shelter."))
        if len(solution.study.roads):
            flows = with_minutes(solution, scenario)
            figures.append(
                KeyFigure("Free-flow drive", f"{flows['minutes'] @ flows['evacuees'] / sheltered:,.0f} min", FREE_FLOW)
            )
    figures.append(KeyFigure("Unsheltered", people(left), "People left with no place."))
    return f"{storm['name']}: {story}.", figures
