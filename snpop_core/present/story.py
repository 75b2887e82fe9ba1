"""Build a study's five-minute presentation as a list of steps, for the dashboard and for a Google Earth tour."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

import numpy as np
from plotly.graph_objects import Figure

from snpop_core.analysis import Job
from snpop_core.analysis.baselines import todays_shelters
from snpop_core.analysis.supplies import resource_balance
from snpop_core.memo import cached_on_owner
from snpop_core.present.charts import bounds_chart
from snpop_core.present.deficit import region_name
from snpop_core.present.findings import findings_of, trust_line
from snpop_core.present.headline import (
    KeyFigure,
    caveats,
    headline,
    probability_figure,
    proven_gap,
    shelters_in_use,
    storm_result,
)
from snpop_core.present.maps import areas
from snpop_core.present.maps.landfalls import storm_eyes
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.plans import build_rows, cost_caveat, spaces_sentence
from snpop_core.present.supplies import shortage_sentence
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.storms.standards import standard_of, storms_by_strength
from snpop_core.study.storms.turnouts import storm_families
from snpop_core.words import HALF_PERSON, HALF_UNIT, counted, duration, miles, money, people, sentences

STORM_STEP_PREFIX = "storm:"  # a storm's step has this key, followed by the storm's id
STEP_SECONDS = 35  # for automatic playback, so that eight steps take about five minutes
_MAX_SITE_ROWS = 10  # in a step's table of sites
_MAX_CONTRASTING_STORMS = 3  # the storms that are shown in addition to the worst one

Table = Sequence[Sequence[str]]  # the header, and then the rows


@dataclass(frozen=True)
class Step:
    """One slide: a sentence above a map, with a table and notes beside it. A `chart`, if given, replaces the map."""

    key: str
    title: str
    sentence: str
    map: Callable[[], MapView]
    table: Table = ()
    notes: Sequence[str] = ()
    figures: Sequence[KeyFigure] = ()
    chart: Callable[[], Figure] | None = None
    shows_plan: bool = True


@cached_on_owner(1)
def story(solution: Solution, cancel: Event | None = None) -> list[Step]:
    """Return the steps in order. Without a plan, there is only the region to show."""
    study = solution.study
    if solution.plan is None:
        return [region_step(study)]
    today = todays_shelters(study, Job(cancel=cancel))
    if today.plan is None:
        return [region_step(study), plan_step(solution), _proof_step(solution)]
    ranked = today.scenario_results().round({"unsheltered": 0}).sort_values(["unsheltered", "evacuees", "cost"])
    worst = standard_of(study) or ranked["scenario"].iloc[-1]
    steps = [region_step(study), _today_step(solution, today, worst), plan_step(solution)]
    if solution.plan.ids:
        steps.append(_change_step(solution, today, worst))
    steps += [storm_step(solution, storm, why) for storm, why in _contrasting_storms(solution, worst).items()]
    return [*steps, _proof_step(solution)]


def _region_map(study: Study) -> MapView:
    view = plan_map(study, None)
    tracks = areas.storm_tracks(study.scenarios, width=2, opacity=0.3)
    return replace(view, groups=[storm_eyes(study.scenarios), tracks, *view.groups])


def region_step(study: Study) -> Step:
    """Introduce the region, with its residents, its shelter spaces and its largest storms."""
    demand = study.demand.groupby("scenario")["evacuees"].sum().sort_values(ascending=False, kind="stable")
    by_storm = demand.groupby(storm_families(study)["title"], sort=False).max()
    largest = by_storm.nlargest(6)
    standing = study.shelters.query("kind != 'candidate' and status != 'exclude'")
    figures = [
        KeyFigure(
            "Shelter spaces today",
            people(standing["capacity"].sum()),
            "The spaces in today's shelters, before a storm closes any.",
        )
    ]
    if residents := study.origins["population"].sum():
        figures.insert(0, KeyFigure("Residents", people(residents), "Everyone who lives in the study's areas."))
    sentence = (
        f"In {region_name(study)}, up to {people(max(demand, default=0))} people need public shelter in one storm."
    )
    table = [("Largest storms", "Evacuees"), *((str(name), people(count)) for name, count in largest.items())]
    notes = [f"The study has {counted(int((by_storm > 0).sum()), 'storm')} in which people need shelter."]
    title = "The region and its storms"
    return Step("region", title, sentence, partial(_region_map, study), table, notes, figures, shows_plan=False)


def _outcomes(solution: Solution, storm: str) -> dict[str, str]:
    """Return a storm's main results as text, by their labels."""
    result = storm_result(solution, storm)
    return {
        "Shelter demand": people(result["evacuees"]),
        "Unsheltered": people(result["unsheltered"]),
        "Shelters in use": people(len(shelters_in_use(solution, storm))),
        "Average trip": miles(result["mean_miles"]) if result["sheltered"] >= HALF_PERSON else "none",
        "Response cost": money(result["response_cost"]),
    }


def _today_step(solution: Solution, today: Solution, storm: str) -> Step:
    """Show one storm with only today's shelters."""
    result = storm_result(today, storm)
    demand = people(result["evacuees"])
    outcome = f"today's shelters hold all {demand} evacuees"
    if result["unsheltered"] >= HALF_PERSON:
        outcome = f"today's shelters leave {people(result['unsheltered'])} of {demand} evacuees unsheltered"
    which = "The planning standard" if standard_of(solution.study) else "The worst storm"
    table = [("", "Today"), *_outcomes(today, storm).items()]
    notes = [shortage_sentence(today, storm)]
    view = partial(scenario_map, today, storm)
    return Step(
        "today",
        f"{which}, with today's shelters",
        f"{result['name']}: {outcome}.",
        view,
        table,
        notes,
        shows_plan=False,
    )


def plan_step(solution: Solution, key: str = "plan", title: str = "The plan") -> Step:
    """List the plan's sites and their costs, with the numbers that they have on the map."""
    study = solution.study
    plan = solution.plan or Plan()
    view = partial(plan_map, study, plan)
    sites = [(f"{site.number}. {site.name}", site.spaces, site.cost) for site in build_rows(study, plan)]
    if not sites:
        return Step(key, title, headline(solution), view, notes=["This plan builds and retrofits nothing."])
    sentence = f"The plan builds or retrofits {counted(len(sites), 'site')}, for {money(solution.capital)}."
    if len(sites) > _MAX_SITE_ROWS + 1:
        _, spaces, costs = zip(*sites[_MAX_SITE_ROWS:], strict=True)
        sites[_MAX_SITE_ROWS:] = [(counted(len(spaces), "smaller site"), sum(spaces), sum(costs))]
    table = [
        ("Site", "Spaces", "Cost to build"),
        *((name, people(spaces), money(cost)) for name, spaces, cost in sites),
    ]
    figures = [KeyFigure("Spaces at these sites", people(plan.places), "All spaces that the plan builds or retrofits.")]
    notes = [sentences(spaces_sentence(study, plan), cost_caveat(study, plan))]
    if standard := standard_of(study):
        notes.append(
            f"The planning standard is to shelter everyone in this storm: {storms_by_strength(study)[standard]}."
        )
    return Step(key, title, sentence, view, table, notes, figures)


def _change_step(solution: Solution, today: Solution, storm: str) -> Step:
    """Show the same storm with the plan, beside today's results."""
    before, after = storm_result(today, storm), storm_result(solution, storm)
    was, now = _outcomes(today, storm), _outcomes(solution, storm)
    gained = before["unsheltered"] - after["unsheltered"]
    if gained >= HALF_PERSON:
        outcome = f"{now['Unsheltered']} are still" if after["unsheltered"] >= HALF_PERSON else "nobody is"
        change = f"the plan shelters {people(gained)} more people, and {outcome} unsheltered"
    elif was["Average trip"] != now["Average trip"]:
        change = f"with the plan, the average trip goes from {was['Average trip']} to {now['Average trip']}"
    else:
        change = f"the response costs {now['Response cost']} with the plan, and {was['Response cost']} today"
    table = [("", "Today", "Plan"), *((label, was[label], now[label]) for label in was)]
    view = partial(scenario_map, solution, storm)
    notes = [shortage_sentence(solution, storm)]
    return Step("change", "The same storm, with the plan", f"{after['name']}: {change}.", view, table, notes)


def _contrasting_storms(solution: Solution, worst: str) -> dict[str, str]:
    """Choose a few storms that differ from the worst one and from each other. Return why each was chosen, by its id."""
    landfalls = solution.study.scenarios.set_index("id")[["lat", "lon"]]
    storms = solution.scenario_results().set_index("scenario").query(f"evacuees >= {HALF_PERSON}")
    family = storm_families(solution.study)["storm"]
    away = landfalls - landfalls.loc[worst]
    scores = {
        "The hardest storm for the plan": storms["unsheltered"].round(),
        "A large storm elsewhere": np.hypot(away["lat"], away["lon"]) * storms["evacuees"],
        "The most likely storm": storms["probability"] - storms["probability"].min(),
        "The smallest evacuation": 1 / storms["evacuees"],
        "Another large storm": storms["evacuees"],
    }
    chosen: dict[str, str] = {}
    for why, score in scores.items():
        if score.max() > 0 and family[score.idxmax()] not in set(family[[worst, *chosen]]):
            chosen[str(score.idxmax())] = why
    return dict(list(chosen.items())[:_MAX_CONTRASTING_STORMS])


def storm_step(solution: Solution, storm: str, why: str = "") -> Step:
    """Show one storm under the plan, with its evacuees and its supplies."""
    result = storm_result(solution, storm)
    outcome = (
        f"{people(result['unsheltered'])} are unsheltered"
        if result["unsheltered"] >= HALF_PERSON
        else "all are sheltered"
    )
    sentence = f"{result['name']}: {people(result['evacuees'])} evacuees need shelter, and {outcome}."
    table = [("", "With the plan"), *_outcomes(solution, storm).items()]
    resources = solution.study.resources
    if len(resources):
        shipped = resource_balance(solution, storm)["shipped"]
        rows = zip(resources["name"], shipped, resources["unit"], strict=True)
        table += [(f"{name} shipped", f"{people(amount)} {unit}") for name, amount, unit in rows if amount >= HALF_UNIT]
    view = partial(scenario_map, solution, storm)
    notes = [shortage_sentence(solution, storm)]
    return Step(
        STORM_STEP_PREFIX + storm, why or result["name"], sentence, view, table, notes, probability_figure(result)
    )


def _convergence_chart(solution: Solution) -> Figure:
    chart = bounds_chart({"Best plan found": solution.history}, "iteration")
    chart.update_traces(name="Proven lower bound", showlegend=True, selector={"line_dash": "dot"})
    return chart.update_traces(line_width=4).update_layout(font_size=22, height=None)


def _proof_step(solution: Solution) -> Step:
    """Show how close to optimal the plan is proved to be, and the main findings about its inputs."""
    study = solution.study
    findings = findings_of(solution)
    table: Table = ()
    if solution.gap is None:
        sentence = "This plan was entered by hand, so the solver has not proved that it is the best."
    else:
        cheaper = f"more than {proven_gap(solution.gap)} cheaper" if round(solution.gap, 9) else "cheaper"
        sentence = f"The solver proved that no plan is {cheaper}, if the inputs are right."
        table = [
            ("", "Expected cost per storm"),
            ("This plan", money(solution.objective or 0)),
            ("Proven lower bound", money(solution.lower_bound or 0)),
        ]
    notes = [*caveats(solution), trust_line(study, findings)]
    notes += [f"{finding.level.label}: {finding.title}." for finding in findings[:4]]
    effort = [KeyFigure("Time to solve", duration(solution.seconds), "Measured on the computer that solved the study.")]
    chart = partial(_convergence_chart, solution) if len(solution.history) > 1 else None
    view = partial(plan_map, study, solution.plan)
    return Step("proof", "How far the plan can be trusted", sentence, view, table, notes, effort, chart)
