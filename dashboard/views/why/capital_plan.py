"""The Capital plan page, which schedules the plan's projects year by year, and the grant sheets for those projects."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.browser_window import fitted_height
from dashboard.editors import changes, forms
from dashboard.navigation import go_to
from dashboard.shared import common
from dashboard.state import Session
from dashboard.ui import file_name
from snpop_core import analysis
from snpop_core.analysis.capital_plan import CSV_COLUMNS, deficit_by_year
from snpop_core.export.project_sheets import sheets_bytes
from snpop_core.files.csvout import csv_bytes
from snpop_core.files.problems import refusal
from snpop_core.present import charts
from snpop_core.present.capital_plan import DEFAULT_LOCAL_SHARE_PERCENT, suggested_amount
from snpop_core.present.maps.capital_plan import capital_plan_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.plans import build_rows, plan_or_closest
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.storms.standards import leading_level, storms_by_strength
from snpop_core.words import HALF_PERSON, counted, money, people

_VISIBLE_ROWS = 3  # further projects go in an expander


def _ask_yearly_budget(work: Session, study: Study, plan: Plan) -> float:
    """Ask for the budget per year, and return it in dollars."""
    suggested = suggested_amount([site.cost for site in build_rows(study, plan)])
    typed = st.text_input(
        "Budget per year",
        money(suggested),
        placeholder=money(suggested),
        key=f"per-year-{work.open_count}",
        persist_state="session",
        help="Enter an amount such as 5M or 250000. Unspent money carries over to the next year, so an expensive "
        "project waits until there is enough.",
    ).strip()
    amount = changes.number(typed, "money", current=suggested) if typed else suggested
    if amount <= 0:
        raise refusal("The budget per year must be above $0.")
    return amount


def _ask_local_share() -> float:
    help = "The share of each project's cost that the applicant pays. 25% is assumed, so check your grant's terms."
    share = forms.number("Local share (%)", DEFAULT_LOCAL_SHARE_PERCENT, help, kind="percent", small=True, keep=True)
    if share > 100:
        raise refusal("The local share must be from 0% to 100%.")
    return share


def grant_sheets(work: Session, solution: Solution) -> None:
    """Offer the grant sheets and the capital plan as files, if the plan builds anything."""
    study = solution.study
    plan = plan_or_closest(solution)
    storm = leading_level(study)
    if plan is None or not plan.ids or storm is None:
        return
    ui.heading("Grant sheets", "one page for each project of the capital plan")
    if infeasibility := solution.infeasibility:
        ui.note(f"No plan meets the study's rules. {infeasibility.closest_title} is used.")
    with ui.showing_errors(), st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=200):
            amount = _ask_yearly_budget(work, study, plan)
        with st.container(width=130):
            share = _ask_local_share()

        def projects(job: analysis.Job) -> pd.DataFrame:
            return analysis.programme(study, plan, storm, amount, job=job)

        files: dict[tuple[str, str], Callable[[analysis.Job], bytes]] = {
            ("Grant sheets", "-project-sheets.html"): lambda job: sheets_bytes(
                study, plan, storm, projects(job), share
            ),
            ("Capital plan (CSV)", "-programme.csv"): lambda job: csv_bytes(projects(job)[CSV_COLUMNS]),
        }
        for (label, ending), make in files.items():
            st.download_button(
                label, partial(work.file_from_queue, make), file_name(study.name, ending),
                on_click="ignore", icon=":material/download:",
            )  # fmt: skip


def _panel(work: Session, study: Study, plan: Plan) -> pd.DataFrame | None:
    """Show the schedule of projects, and return it. Return None if there is none, or it is still being calculated."""
    storm = leading_level(study)
    if storm is None or not plan.ids:
        ui.note("The plan builds nothing, so there are no projects to schedule.")
        return None
    amount = _ask_yearly_budget(work, study, plan)
    projects = common.analysis_result(
        work,
        "programme",
        (study, plan, storm, amount),
        lambda job: analysis.programme(study, plan, storm, amount, job=job),
    )
    if projects is None:
        return None
    deficit = deficit_by_year(projects)
    ui.heading(f"The plan takes {counted(deficit.index[-1], 'year')} to build")
    title = storms_by_strength(study)[storm]
    if deficit.max() - deficit.min() < HALF_PERSON:
        ui.note(f"The plan does not change the deficit ({title}), so the order of projects matters little.")
    else:
        ui.note(
            f"The deficit ({title}) is {people(deficit.iloc[0])} spaces today, and {people(deficit.iloc[-1])} once "
            "the plan is built."
        )
        ui.chart(charts.capital_plan_chart(deficit, height=fitted_height(230)), "programme-chart")
    rows = [
        (f"{number}. {project.name}", str(project.year), money(project.cost))
        for number, project in enumerate(projects.itertuples(), 1)
    ]
    ui.first_rows(
        rows, partial(ui.table, ("Project, in build order", "Year", "Cost to build"), name="Projects"), _VISIBLE_ROWS
    )
    st.button("Get the grant sheets under Share", width="stretch", on_click=go_to, args=("Share",))
    return projects


@common.page_with_map
def show(work: Session) -> MapView:
    """Show the capital plan. If no plan is feasible, schedule the closest plan instead."""
    solution = work.solution
    plan = plan_or_closest(solution) if solution else None
    if solution is None or plan is None:
        common.why_no_plan(work)
        ui.note("This page is available once the study has a plan.")
        return plan_map(work.study, None)
    if infeasibility := solution.infeasibility:
        ui.note(f"No plan meets the study's rules. {infeasibility.closest_title} is shown.")
    with ui.showing_errors():
        projects = _panel(work, solution.study, plan)
        if projects is not None:
            return capital_plan_map(solution.study, projects)
    return plan_map(solution.study, plan)
