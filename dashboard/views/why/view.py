"""Pages that analyze the plan: its value, other budgets, its sensitivity, added space and underserved areas."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.browser_window import fitted_height
from dashboard.shared import common
from dashboard.state import Session
from dashboard.views.compare import show_differences
from dashboard.views.plan.standard import show_budgets
from snpop_core import analysis
from snpop_core.present import charts, explain
from snpop_core.present.capital_plan import NO_FEMA_RATIO_NOTE
from snpop_core.present.deficit import totals
from snpop_core.present.headline import budget_headline
from snpop_core.present.maps.analyses import graded_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.shelter_kinds import kind_word
from snpop_core.present.storms import storms_averaged
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.storms.standards import standard_of
from snpop_core.words import HALF_PERSON, miles, money, people, percent

# The label and the formatting function for each measure by which areas can be ranked as underserved.
_SERVICE_MEASURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "mean_miles": ("Average trip", miles),
    "longest_miles": ("Longest trip", miles),
    "unsheltered_share": ("Share unsheltered", percent),
}
# What puts an area at the top of the list for each measure. The words for the storms follow each phrase.
_SERVICE_RANKINGS = {
    "mean_miles": "the longest trips to a shelter, averaged over",
    "longest_miles": "the longest single trips to a shelter in any of",
    "unsheltered_share": "the largest share of evacuees unsheltered, averaged over",
}


def _show_value_in_people(work: Session, solution: Solution, standard: str) -> None:
    """Show the plan's value as people sheltered, for a study that has a planning standard."""
    with ui.sheet():
        ui.heading("Value of the plan")
        table = common.analysis_result(
            work, "worth", solution, lambda _: analysis.shortfall(solution.study, solution.plan)
        )
        if table is None:
            return
        everyone = totals(table)
        ui.cards(explain.people_sheltered_figures(solution, everyone.loc[standard]))
        ui.note(NO_FEMA_RATIO_NOTE)
        if everyone["short_today"].max() >= HALF_PERSON:
            ui.heading("Unsheltered people")
            ui.chart(charts.deficit_chart(everyone, height=fitted_height(350)), "worth-chart")


def value_of_plan(work: Session, solution: Solution) -> None:
    study = solution.study
    if standard := standard_of(study):
        _show_value_in_people(work, solution, standard)
        return
    with ui.sheet():
        ui.heading("Value of the plan", "per storm, with no extra weight on the worst storms")
        found = common.analysis_result(
            work, "insights", study, lambda job: analysis.insights(study, job=job), ask=common.start_button_label(study)
        )
        if found and found.objective is not None:
            baseline = work.answer.baseline if work.answer else None
            prices_unsheltered = bool(
                baseline and baseline.plan is not None and baseline.scenario_results()["unsheltered_cost"].any()
            )
            ui.cards(explain.plan_value_figures(found, counts_people=prices_unsheltered))
            if prices_unsheltered:
                ui.note(NO_FEMA_RATIO_NOTE)
        curves = {"With the plan": analysis.exceedance(solution)}
        if work.answer and work.answer.baseline and work.answer.baseline.plan is not None:
            curves["With nothing built"] = analysis.exceedance(work.answer.baseline)
        ui.heading("How costly can a storm be?", "including each storm's share of the cost to build")
        ui.chart(charts.exceedance_chart(curves, height=fitted_height(370)), "exceedance")


def budget(work: Session, solution: Solution) -> None:
    study = solution.study
    if standard := standard_of(study):
        # Every plan that meets the standard costs about the same, so show the people a smaller budget leaves out.
        with ui.sheet():
            show_budgets(work, standard, height=fitted_height(460))
        return
    with ui.sheet():
        ui.heading("Cost per storm at each budget", "click a point to see its plan")
        curve = common.analysis_result(
            work,
            "budget",
            study.with_settings(budget=None),
            lambda job: analysis.budget_curve(study, job=job),
            ask=common.start_button_label(study),
        )
        chart = st.container()
    if not curve:
        return
    points = {f"${point.study.settings.budget:,.0f}": point for point in curve}

    def choose(label: str) -> None:
        st.session_state["budget"] = label

    def picked() -> None:
        if (number := ui.point_data("budget-chart")) is not None:
            choose(list(points)[number])

    with ui.panel():
        workable = [label for label, point in points.items() if point.plan is not None] or list(points)
        label = st.session_state.get("budget", "")
        if label not in points:
            label = workable[len(workable) // 2]
        ui.picker(
            "Budget",
            list(points),
            label,
            choose,
            key="budget-point",
            help="Choose one of the budgets on the chart to see its plan.",
        )
        point = points[label]
        ui.notice("info", budget_headline(point))
        show_differences(analysis.compare(solution, point), ("Current plan", "This budget"))
        st.button(
            "Open this plan",
            type="primary",
            on_click=work.adopt,
            args=(point, f"Budget set to {label}"),
            help="Set the study's budget to this amount. You can undo the change.",
        )
    with chart:
        ui.chart(
            charts.budget_chart(curve, list(points).index(label), height=fitted_height(520)),
            "budget-chart",
            on_select=picked,
            selection_mode="points",
        )
        if too_small := [label for label, point in points.items() if point.plan is None]:
            ui.note(f"A budget of {too_small[-1]} or less cannot shelter everyone.")


@common.page_with_map
def sensitivity(work: Session, solution: Solution) -> MapView:
    study = solution.study
    ui.heading("Sensitivity")
    ui.note("Which sites stay chosen when the inputs vary?")
    spreads: dict[str, Any] = {
        name: st.slider(
            f"{label} vary by ± (%)",
            0,
            100,
            start,
            5,
            key=f"vary-{name}",
            help="In each of the 24 variations, every value is changed at random by up to this percentage.",
        )
        / 100
        for name, label, start in (
            ("probabilities", "Storm probabilities", 50),
            ("evacuees", "Evacuees", 25),
            ("costs", "Building costs", 25),
        )
    }
    found = common.analysis_result(
        work,
        "stability",
        (study, spreads),
        lambda job: analysis.stability(study, job=job, **spreads),
        ask="Solve 24 variations",
    )
    if found is None:
        return plan_map(study, solution.plan)
    ui.note(
        f"{max(found['runs'], default=24)} of the 24 variations have a plan that meets the rules. Each bar shows how "
        "often a site is chosen."
    )
    chosen = found.query("chosen > 0").itertuples()
    ui.first_rows([(site.name, percent(site.chosen), site.chosen) for site in chosen], ui.meters)
    return graded_map(study, None, "shelters", found, "chosen", "Share of variations that build here", percent)


def _show_savings(study: Study, found: pd.DataFrame) -> None:
    if found.empty:
        ui.note("No shelter would gain from added space.")
        return
    rows = []
    for site in found.itertuples():
        kind = "new" if site.kind == "candidate" else kind_word(study, site.kind)
        rows.append((f"{site.name}\n{kind}", people(site.places), money(site.saving)))
    ui.first_rows(rows, partial(ui.table, ("Shelter", "Current spaces", "Saving per added space"), name="Savings"))


@common.page_with_map
def value_of_space(work: Session, solution: Solution) -> MapView:
    study = solution.study
    ui.heading("Value of added space")
    ui.note(
        "This shows how much one more space at each shelter would save per storm, before the cost to build it. "
        "Current spaces are today's, or the planned size of a new shelter or retrofit."
    )
    found = common.analysis_result(
        work,
        "places",
        solution,
        lambda job: analysis.place_values(solution, job=job),
        ask=common.start_button_label(study),
    )
    if found is None:
        return plan_map(study, solution.plan)
    _show_savings(study, found)
    return graded_map(study, None, "shelters", found, "saving", "Saving from one more space", money)


@common.page_with_map
def underserved_areas(work: Session, solution: Solution) -> MapView:
    origins = analysis.service_by_origin(solution)
    ui.heading("Underserved areas", storms_averaged(solution.study))
    column = st.selectbox(
        "Measure",
        list(_SERVICE_MEASURES),
        format_func=lambda name: _SERVICE_MEASURES[name][0],
        key="service",
        filter_mode=None,
        help="Each measure covers all storms. Averages and shares are weighted by each storm's probability.",
    )
    title, format_value = _SERVICE_MEASURES[column]
    storms = "the past storms" if solution.study.hazard and solution.study.hazard.history else "the study's storms"
    ui.note(f"With the plan built, these areas have {_SERVICE_RANKINGS[column]} {storms}.")
    worst = origins.dropna(subset=[column]).nlargest(25, column)
    most = worst[column].max() or 1
    ui.first_rows(
        [(name, format_value(value), value / most) for name, value in worst[["name", column]].to_numpy()], ui.meters
    )
    return graded_map(solution.study, solution.plan, "origins", origins, column, title, format_value)
