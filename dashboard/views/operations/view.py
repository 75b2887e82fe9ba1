"""Lay out the Operations view: the map in the middle, with the manager's decisions for one storm on either side."""

from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.shared import common, trust
from dashboard.state import Session
from dashboard.ui import file_name
from dashboard.views.operations import map_panel, order, shelters
from dashboard.views.operations.decisions import Decisions, decisions_for
from dashboard.views.operations.forecast import offer_forecast
from snpop_core import analysis
from snpop_core.analysis import Operation
from snpop_core.analysis.operations.opening import OPENING_COST
from snpop_core.export.orders import orders_bytes, public_list_bytes
from snpop_core.hazard.evacuation import PLANNING
from snpop_core.present.findings import findings_of_operation
from snpop_core.present.headline import KeyFigure
from snpop_core.present.operations import forecast_note, operation_headline
from snpop_core.present.shelter_kinds import kind_plural
from snpop_core.present.storms import hidden_placeholder, one_scenario_per_storm
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.places.campuses import campus_names
from snpop_core.study.storms.standards import leading_level
from snpop_core.study.storms.turnouts import storm_families
from snpop_core.words import people, percent


def show(work: Session) -> None:
    banner = st.container()
    with ui.stage():
        left = st.container(key="parts", width=285, gap="xsmall")
        canvas = st.container(key="canvas", gap=None)
        right = st.container(key="right-column", width=310, gap="xsmall")
    with right:
        panel = st.container(key="panel", gap="xsmall")
        downloads = st.container(key="papers", gap="xsmall")
    with panel:
        ui.heading("3. Shelters", "In opening order")
        progress = st.container(key="operations-progress", horizontal=True, wrap=False)

    operation = None
    with left:
        storm = _pick_storm(work)
        decisions = decisions_for(work, storm)
        order.show_order_controls(work.study, storm, decisions)
        with ui.showing_errors():
            own_figure = order.ask_demand(work.study, storm, decisions, key=f"demand-{work.scope}-{storm}")
            plan, opening_cost = _settings(work)
            with progress:
                operation = _operate(work, storm, decisions, own_figure, plan, opening_cost)
    if operation or (decisions.last_result and decisions.last_result.study is not work.study):
        decisions.last_result = operation
    shown = decisions.last_result

    finding = None
    if shown:
        with left:
            finding = trust.show(work, findings_of_operation(shown))
        with panel:
            shelters.show_list(shown, decisions)
    with downloads:
        _show_downloads(work, storm, operation)
    with banner:
        _banner(work, shown, is_current=operation is not None)
    with canvas:
        map_panel.show(work, shown, decisions, finding)


def _pick_storm(work: Session) -> str:
    """Show the storm picker, and return the id of the chosen storm's scenario with high shelter use."""
    study = work.study
    hidden = hidden_placeholder(study)
    family = storm_families(study).drop(hidden)
    storms = family.loc[[id for id in one_scenario_per_storm(study, "high") if id not in hidden]]
    titles = storms["title"]
    labels = titles.mask(titles.duplicated(keep=False), titles + " (" + storms["storm"] + ")")
    requested = st.query_params.get("scenario", "")
    if requested not in family.index:
        requested = leading_level(study) or storms.index[-1]
    storm = storms.index[storms["storm"] == family.at[requested, "storm"]][0]

    ui.picker(
        "Storm", labels.to_dict(), storm, lambda id: st.query_params.update(scenario=id), key="operations-storm",
        label_visibility="collapsed",
    )  # fmt: skip
    if note := forecast_note(study, storm):
        ui.note(note)
    offer_forecast(work)
    return storm


def _settings(work: Session) -> tuple[Plan, float]:
    """Show the settings. Return the plan whose new shelters can be opened, and the cost to open one shelter."""
    solution = None if work.out_of_date else work.solution
    plan = Plan()
    with st.expander("Settings", key="run-settings"):
        if solution and solution.plan is not None:
            if st.toggle("Include the plan's new shelters", key="run-with-plan", persist_state="session"):
                plan = solution.plan
            _show_opening_priority(solution)
        return plan, forms.number(
            "Cost to open a shelter ($)",
            OPENING_COST,
            "The starting value is assumed. With a higher cost, fewer shelters are opened.",
            keep=True,
        )


def _show_opening_priority(solution: Solution) -> None:
    if not (solution.study.shelters["kind"] == "temporary").any():
        return
    if st.toggle(
        "Show opening priority for all storms",
        key="priority",
        help=f"List each area's {kind_plural(solution.study, 'temporary').lower()}, starting with the one that storms "
        "need most often.",
    ):
        rows = [
            (f"{site.priority}. {site.name}\n{site.area}", percent(site.chance), people(site.most))
            for site in analysis.opening_priority(solution).itertuples()
        ]
        ui.table(("Shelter", "Chance of use", "Peak evacuees"), rows, name="Opening priority")


def _manager_choices(study: Study, plan: Plan, decisions: Decisions, *, to_open: bool) -> list[str]:
    """Return the names of the campuses that the manager opened (or closed), skipping sites that are not built."""
    available = {*study.shelters["id"][study.shelters["kind"] != "candidate"], *plan.ids}
    names = campus_names(study)
    return [names[id] for id, is_open in decisions.shelters.items() if is_open == to_open and id in available]


def _operate(
    work: Session, storm: str, decisions: Decisions, own_figure: float | None, plan: Plan, opening_cost: float
) -> Operation | None:
    """Return the result of these decisions, or None while it is being calculated."""
    study = work.study
    operate = partial(
        analysis.operate,
        study,
        storm,
        plan,
        opening_cost=opening_cost,
        order=decisions.order,
        people=own_figure,
        open_ids=_manager_choices(study, plan, decisions, to_open=True),
        close_ids=_manager_choices(study, plan, decisions, to_open=False),
    )
    return common.analysis_result(work, "operate", (operate.args, operate.keywords), lambda job: operate(job=job))


def _show_downloads(work: Session, storm: str, operation: Operation | None) -> None:
    """Show the download buttons for the officials' sheet and the public notice."""
    is_ordered = operation is not None and operation.order is not None
    ui.heading("4. Notices", "" if is_ordered else "Drafts until there is an order")
    issued_by = st.text_input(
        "Issued by",
        key=f"issued-by-{work.scope}-{storm}",
        placeholder="Issued by: office, date and phone",
        label_visibility="collapsed",
        persist_state="session",
    )
    if is_ordered and not issued_by.strip():
        ui.note("The public notice is a draft until you enter who issues it.")
    if operation is None:
        ui.note("The downloads will be ready once the shelters are chosen.")
        return
    with st.container(horizontal=True, gap="xsmall", wrap=False):
        for label, make, end in (
            ("Officials' sheet", partial(orders_bytes, operation), "orders"),
            ("Public notice", partial(public_list_bytes, operation, issued_by), "public-list"),
        ):
            name = file_name(operation.study.name, f"-{storm}-{end}.html")
            st.download_button(label, make, name, "text/html", on_click="ignore", icon=":material/download:")


def _demand_source(operation: Operation) -> str:
    """Say in a few words where the operation's shelter demand comes from."""
    if operation.people is not None:
        return "your own figure"
    if operation.order is not None:
        return "planning rates"
    is_design_storm = storm_families(operation.study).at[operation.scenario, "turnout"] == PLANNING
    return "design storm" if is_design_storm else "estimated"


def _banner(work: Session, operation: Operation | None, *, is_current: bool) -> None:
    if operation is None:
        ui.banner("The shelters for this storm have not been calculated yet.", [], common.banner_notes(work))
        return
    sentence, figures = operation_headline(operation)
    if operation.order is None:
        sentence = (
            "No evacuation order has been given yet. This preview assumes the evacuation that this storm calls for."
        )
    shelters_counted = "the plan built" if operation.plan.ids else "today's shelters"
    totals = [
        KeyFigure(
            f"Shelter demand ({_demand_source(operation)})",
            people(operation.demand),
            "The number of people who need a space in a public shelter.",
        ),
        KeyFigure(
            f"Unsheltered with {shelters_counted}",
            people(operation.unsheltered["people"].sum()),
            "The number of people who need a shelter space and do not get one. To count the plan's new shelters, "
            "include them under Settings.",
        ),
    ]
    ui.banner(sentence, [*totals, *figures], common.banner_notes(work), stale=not is_current)
