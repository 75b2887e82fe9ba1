"""What to build first: the plan on screen, year by year."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.state import Session
from dashboard.topbar import file_name
from dashboard.views.shared import common
from dashboard.window import tall
from snpop_core import analysis
from snpop_core.analysis.programme import COLUMNS, short_by_year
from snpop_core.export.project_sheets import sheets_bytes
from snpop_core.files.csvout import csv_bytes
from snpop_core.files.numbers import parse_number
from snpop_core.present import charts
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.programme import programme_map
from snpop_core.present.plans import build_rows, plan_or_closest
from snpop_core.present.programme import LOCAL_PERCENT, suggested_amount
from snpop_core.solve import Plan
from snpop_core.study import Study
from snpop_core.study.storms.standards import leading_level, levels
from snpop_core.words import counted, money, people

_LISTED = 3


def _amount(work: Session, costs: list[float]) -> float | None:
    suggested = suggested_amount(costs)
    typed = st.text_input(
        "Amount a year",
        money(suggested),
        placeholder=money(suggested),
        key=f"per-year-{work.openings}",
        persist_state="session",
        help="Such as 5M or 250000. Unspent money carries over, and a dearer project waits for it.",
    ).strip()
    try:
        amount = parse_number(typed, "money", current=suggested) if typed else suggested
    except ValueError as error:
        ui.notice("error", str(error))
        return None
    if amount <= 0:
        ui.notice("error", "The amount a year must be above $0.")
        return None
    return amount


def _list(projects: pd.DataFrame, name: str) -> None:
    rows = [
        (f"{number}. {project.name}", str(project.year), money(project.cost))
        for number, project in enumerate(projects.itertuples(), 1)
    ]
    ui.table(("Project", "Year", "Cost"), rows, name=name)


def _papers(work: Session, study: Study, plan: Plan, storm: str, projects: pd.DataFrame) -> None:
    typed = st.text_input(
        "Local share (%)",
        f"{LOCAL_PERCENT:g}",
        key="local-share",
        persist_state="session",
        help="The applicant's part of each cost. 25% is assumed: check the grant's own terms.",
    )
    try:
        share = parse_number(typed, "percent", current=LOCAL_PERCENT, small=True)
    except ValueError as error:
        ui.notice("error", str(error))
        return
    if not 0 <= share <= 100:
        ui.notice("error", "The local share must be from 0% to 100%.")
        return
    st.download_button(
        "Project sheets, a page each",
        partial(work.in_turn, lambda _: sheets_bytes(study, plan, storm, projects, share)),
        file_name(study.name, "-project-sheets.html"),
        on_click="ignore",
        type="primary",
    )
    table = partial(csv_bytes, projects[COLUMNS])
    st.download_button("Programme, as a table", table, file_name(study.name, "-programme.csv"), on_click="ignore")


def _panel(work: Session, study: Study, plan: Plan) -> pd.DataFrame | None:
    storm = leading_level(study)
    if storm is None or not plan.ids:
        ui.note("The plan builds nothing, so there is nothing to put in order.")
        return None
    amount = _amount(work, [cost for _, _, cost in build_rows(study, plan)])
    if amount is None:
        return None
    projects = common.analysed(
        work,
        "programme",
        (study, plan, storm, amount),
        lambda job: analysis.programme(study, plan, storm, amount, job=job),
    )
    if projects is None:
        return None
    short = short_by_year(projects)
    ui.heading(f"Built in {counted(short.index[-1], 'year')}")
    title = levels(study)[storm].lower()
    if short.max() - short.min() < 0.5:
        ui.note(f"The plan does not change the shortfall ({title}), so the order matters little.")
    else:
        ui.note(f"People with no place, {title}: {people(short.iloc[0])} today, {people(short.iloc[-1])} once built")
        ui.chart(charts.programme_chart(short, height=tall(230)), "programme-chart")
    _list(projects.head(_LISTED), "First projects")
    with st.container(horizontal=True, gap="xsmall"):
        if len(projects) > _LISTED:
            with st.popover(f"All {len(projects):,}"):
                _list(projects, "All projects")
        with st.popover("Grant sheets"):
            _papers(work, study, plan, storm, projects)
    return projects


def show(work: Session) -> None:
    """A plan that only comes closest to the rules can still be put in order."""
    common.answer_banner(work)
    solution = work.solution
    plan = plan_or_closest(solution) if solution else None
    with ui.stage():
        if solution is None or plan is None:
            common.needs_a_plan(work)
            return
        main = st.container(key="canvas")
        with ui.panel():
            if why := solution.infeasibility:
                ui.note(f"No plan meets the rules. {why.closest_title} is shown.")
            projects = _panel(work, solution.study, plan)
    with main:
        view = plan_map(solution.study, plan) if projects is None else programme_map(solution.study, projects)
        common.selecting_map(work, view, "why-map")
