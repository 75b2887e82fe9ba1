"""Running a storm: which shelters open, who goes where, and the sheets to print."""

from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.map import show_map
from dashboard.region.common import explained, number
from dashboard.state import Session
from dashboard.topbar import file_name
from dashboard.views import common
from dashboard.views.forecast import offer_forecast
from snpop_core import analysis
from snpop_core.analysis.operations.opening import OPENING_COST
from snpop_core.export.orders import orders_bytes, public_list_bytes
from snpop_core.present.maps.catchments import catchment_map
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.operations import turnout_in_words, who_is_left
from snpop_core.present.safety import opening_cautions
from snpop_core.solve import Plan, Solution
from snpop_core.words import people, percent


def _lists(operation: analysis.Operation) -> None:
    with st.container(horizontal=True, gap="xsmall"):
        for label, make, end in (
            ("Sheet to print", orders_bytes, "orders"),
            ("Public list", public_list_bytes, "public-list"),
        ):
            name = file_name(operation.study.name, f"-{operation.scenario}-{end}.html")
            st.download_button(
                label, partial(make, operation), name, "text/html", on_click="ignore", icon=":material/download:"
            )
    if len(left := operation.unsheltered):
        ui.notice(
            "error",
            f"{people(left['people'].sum())} have no place. The most are in:",
            (f"{row.name}: {people(row.people)}" for row in left.nlargest(4, "people").itertuples()),
        )
        ui.note(who_is_left(operation))
    if checks := opening_cautions(operation):
        ui.notice("warning", "Worth checking", checks)
    for title, sites in (
        ("Open in this order", operation.open_shelters),
        ("Next, if turnout is high", operation.next_shelters),
    ):
        if len(sites):
            ui.heading(title)
            rows = [
                (f"{site.order}. {site.name}\n{site.address}", people(site.evacuees), people(site.staff))
                for site in sites.itertuples()
            ]
            ui.table(("Shelter", "People", "Staff"), rows, name=title)
    if len(operation.next_shelters):
        ui.note("These add to those already open. A run that starts from high turnout may choose others.")


def _priority(solution: Solution) -> None:
    if not (solution.study.shelters["kind"] == "temporary").any():
        return
    if st.toggle(
        "Opening priority, over all storms",
        key="priority",
        help="Each area's temporary shelters, the most often needed first.",
    ):
        rows = [
            (f"{site.priority}. {site.name}\n{site.area}", percent(site.chance), people(site.most))
            for site in analysis.opening_priority(solution).itertuples()
        ]
        ui.table(("Shelter", "Storms", "Most people"), rows, name="Opening priority")


def show(work: Session, solution: Solution, storm: str) -> analysis.Operation | None:
    study, canvas, operation = solution.study, st.container(key="canvas"), None
    with ui.panel():
        if turnout := turnout_in_words(study, storm):
            ui.note(turnout)
        with explained():
            left, right = st.columns([6, 5], gap="xsmall")
            whose = left.segmented_control(
                "Shelters",
                ("Today's", "Plan's"),
                default="Today's",
                required=True,
                key="run-with",
                disabled=solution.plan is None,
                help="Today's alone, or with those that the plan builds.",
            )
            with right:
                cost = number(
                    "Cost to open ($)", OPENING_COST, "Assumed. It keeps a shelter from opening for a handful."
                )
            plan = solution.plan if whose == "Plan's" else Plan()
            operation = common.analysed(
                work,
                "operate",
                (study, storm, plan, cost),
                lambda job: analysis.operate(study, storm, plan, opening_cost=cost, job=job),
            )
        offer_forecast(work)
        if solution.plan is not None:
            _priority(solution)
        if operation:
            _lists(operation)
    with canvas:
        show_map(catchment_map(operation) if operation else plan_map(study, None), key="storm-map", scope=work.scope)
    return operation
