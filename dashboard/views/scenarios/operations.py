"""Running a storm: which shelters open, who goes where, and the sheets to print."""

from functools import lru_cache, partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.map import show_map
from dashboard.region.common import explained, number
from dashboard.state import Session
from dashboard.topbar import file_name
from dashboard.views.scenarios.forecast import offer_forecast
from dashboard.views.shared import common, trust
from snpop_core import analysis
from snpop_core.analysis.operations.opening import OPENING_COST
from snpop_core.export.orders import orders_bytes, public_list_bytes
from snpop_core.present.findings import findings_of_operation
from snpop_core.present.kinds import kind_label
from snpop_core.present.maps.catchments import catchment_map
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.operations import (
    forecast_note,
    group_tags,
    next_sites,
    open_sites,
    turnout_in_words,
    who_is_left,
)
from snpop_core.solve import Plan, Solution
from snpop_core.words import people, percent

_MOST_AREAS = 5
_map_of = lru_cache(maxsize=1)(catchment_map)  # the page asks at each rerun, and routes take a while


def _papers(operation: analysis.Operation, issued_by: str) -> None:
    with st.container(horizontal=True, gap="xsmall"):
        for label, make, end in (
            ("Officials' sheet", partial(orders_bytes, operation), "orders"),
            ("Public notice", partial(public_list_bytes, operation, issued_by), "public-list"),
        ):
            name = file_name(operation.study.name, f"-{operation.scenario}-{end}.html")
            st.download_button(label, make, name, "text/html", on_click="ignore", icon=":material/download:")


def _rows(sites: pd.DataFrame) -> list[tuple[str, str]]:
    return [
        (f"{site.number}. {site.name}\n{', '.join(group_tags(site.serves))}", people(site.evacuees))
        for site in sites.itertuples()
    ]


def _opening_order(operation: analysis.Operation) -> None:
    sites = open_sites(operation)
    if len(sites):
        title = f"Open these {len(sites):,}, in order" if len(sites) > 1 else "Open this one"
        with st.container(key="opening-order"):
            ui.table((title, "People"), _rows(sites), name="Open in this order")


def _details(operation: analysis.Operation) -> None:
    if turnout := turnout_in_words(operation.study, operation.scenario):
        ui.note(turnout)
    if len(left := operation.unsheltered):
        rows = [(row.name, people(row.people)) for row in left.nlargest(_MOST_AREAS, "people").itertuples()]
        ui.table(("Most with no place", "People"), rows, name="Most with no place")
        ui.note(who_is_left(operation))
    if len(later := next_sites(operation)):
        ui.table(("Next, if turnout is high", "People"), _rows(later), name="Next, if turnout is high")
        ui.note("These add to those already open. A run that starts from high turnout may choose others.")


def _priority(solution: Solution) -> None:
    if not (solution.study.shelters["kind"] == "temporary").any():
        return
    if st.toggle(
        "Opening priority, over all storms",
        key="priority",
        help=f"Each area's {kind_label(solution.study, 'temporary').lower()}s, the most often needed first.",
    ):
        rows = [
            (f"{site.priority}. {site.name}\n{site.area}", percent(site.chance), people(site.most))
            for site in analysis.opening_priority(solution).itertuples()
        ]
        ui.table(("Shelter", "Storms", "Most people"), rows, name="Opening priority")


def show(work: Session, solution: Solution, storm: str) -> analysis.Operation | None:
    study = solution.study
    canvas = st.container(key="canvas")
    operation = None
    finding = None
    with ui.panel():
        answer = st.container(gap="xsmall")
        offer_forecast(work)
        with st.expander("Details and settings", key="run-settings"):
            whose = st.segmented_control(
                "Shelters",
                ("Today's", "Plan's"),
                default="Today's",
                required=True,
                key="run-with",
                disabled=solution.plan is None,
                help="Today's alone, or with those that the plan builds.",
            )
            issued_by = st.text_input(
                "Notice issued by",
                key=f"issued-by-{work.scope}-{storm}",
                placeholder="Office, date and phone",
                help="Until you fill this in, the public notice is marked as a draft.",
            )
            with explained():
                cost = number("Cost to open ($)", OPENING_COST, "Assumed. It keeps the open shelters few.")
                plan = solution.plan if whose == "Plan's" else Plan()
                with answer:
                    operation = common.analysed(
                        work,
                        "operate",
                        (study, storm, plan, cost),
                        lambda job: analysis.operate(study, storm, plan, opening_cost=cost, job=job),
                    )
            if operation:
                _details(operation)
            if solution.plan is not None:
                _priority(solution)
        if operation:
            with answer:
                finding = trust.show(work, findings_of_operation(operation))
                if note := forecast_note(study, storm):
                    ui.note(note)
                _opening_order(operation)
                _papers(operation, issued_by)
    with canvas:
        view = trust.with_finding(_map_of(operation), study, finding) if operation else plan_map(study, None)
        show_map(view, key="storm-map", scope=work.scope)
    return operation
