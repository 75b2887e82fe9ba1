"""Lay out the Scenarios view, which shows how each storm plays out under the plan."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.browser_window import fitted_height
from dashboard.map import count_step, send_ahead
from dashboard.navigation import go_to
from dashboard.shared import common, supplies, what_changed
from dashboard.state import Session
from dashboard.views.scenarios import flow_panel, flow_tables, road_closing
from snpop_core.analysis.flows.selection import AVERAGE, FlowFilter, Flows, flows_of
from snpop_core.memo import cached_on_owner
from snpop_core.present.charts import scenario_ranking
from snpop_core.present.findings import findings_of
from snpop_core.present.headline import storm_headline
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.operations import forecast_note
from snpop_core.present.sankey import sankey
from snpop_core.present.storms import hidden_placeholder, opening_scenarios, shelter_use_label
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.storms.standards import leading_level
from snpop_core.study.storms.turnouts import storm_families, turnouts_of

_STEP_DIRECTIONS = {"previous-storm": -1, "next-storm": 1}  # the direction of each button, by its key
_AVERAGE_LABEL = "Average of all storms"
# The measures by which storms can be ranked, with their labels.
_RANKING_LABELS = {"cost": "Cost", "probability": "Probability", "expected": "Cost × probability"}


def show(work: Session) -> None:
    solution = work.solution
    if solution is None or solution.plan is None:
        _without_plan(work)
        return
    study = solution.study
    storm = st.query_params.get("scenario", "")
    if storm not in _storm_labels(study).index:
        storm = _default_storm(solution)
    one_storm = None if storm == AVERAGE else storm
    storms = opening_scenarios(study, one_storm)
    what_changed.report_in_banner(work, one_storm)
    position = f"Storm {storms.index(storm) + 1:,} of {len(storms):,}" if one_storm else "Weighted by probability"
    ui.banner(
        *storm_headline(solution, storm, brief=True), [position, *common.banner_notes(work)], stale=work.out_of_date
    )

    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="controls", wrap=False):
        _storm_picker(work, study, storms, storm)
        if one_storm:
            _shelter_use_switch(work, study, storm)
        filter = _filters(work, study)
        part = _part_picker(study, storm)
    with ui.stage():
        _show_part(work, solution, flows_of(solution, storm, filter), part)
    if part == "Map":
        neighbors = {button: _neighbor(storms, storm, button) for button in _STEP_DIRECTIONS}
        views = {button: partial(_map_ahead, solution, id, filter) for button, id in neighbors.items()}
        send_ahead(views, scope=work.scope)


def _show_part(work: Session, solution: Solution, flows: Flows, part: str) -> None:
    storm = flows.scenario
    if part in ("Map", "Supplies", "Roads"):
        with st.container(key="canvas"):
            road_closing.road_map(work, scenario_map(solution, storm, flows.filter, flow=work.flow))
    else:
        with ui.sheet():
            if part == "Flow diagram":
                ui.chart(sankey(flows, solution.study).update_layout(height=fitted_height(530)), "sankey")
            elif part == "Ranking":
                _ranking(work, solution, storm)
            else:
                flow_tables.show(solution, flows)
    if part != "Tables":
        with ui.panel():
            _storm_panel(work, solution, flows, part)


def _default_storm(solution: Solution) -> str:
    """Return the storm to open on: the costliest one that has a probability, or else the leading design storm."""
    results = solution.scenario_results().set_index("scenario").loc[opening_scenarios(solution.study)]
    likely = results[results["probability"] > 0]
    if likely.empty:
        return leading_level(solution.study) or results["cost"].idxmax()
    return likely["cost"].idxmax()


def _storm_panel(work: Session, solution: Solution, flows: Flows, part: str) -> None:
    storm = flows.scenario
    flow_panel.selected_trip(work, solution, flows)
    if note := forecast_note(solution.study, storm):
        ui.note(note)
    road_closing.closure_controls(work, None if storm == AVERAGE else storm)
    road_closing.show_cut_off_areas(solution, storm)
    if part == "Roads":
        road_closing.panel(work, solution, storm)
    elif part == "Supplies":
        supplies.balance(solution, storm, flows.filter.resource)
        if flows.filter != FlowFilter(resource=flows.filter.resource):
            ui.note(
                "These supply totals cover every shelter and depot. The site, distance and size filters do not apply."
            )
    else:
        flow_panel.show(work, solution, flows)


def _map_ahead(solution: Solution, storm: str, filter: FlowFilter) -> MapView:
    """Build a neighboring storm's map in advance, so that stepping to that storm is quick."""
    storm_headline(solution, storm, brief=True)  # This call only fills the cache.
    return scenario_map(solution, storm, filter, flow=None)


def _without_plan(work: Session) -> None:
    common.answer_banner(work)
    with ui.stage():
        with st.container(key="canvas"):
            road_closing.road_map(work, plan_map(work.study, None))
        with ui.panel():
            road_closing.closure_controls(work, None)
            for finding in findings_of(work.solution) if work.solution else ():
                if finding.id == "cut-off":
                    ui.notice("error", finding.message)
            common.why_no_plan(work)
            ui.note("Each storm's flows are shown once there is a plan.")
            if work.solution and work.solution.infeasibility:
                st.button("Plan operations with today's shelters", on_click=go_to, args=("Operations",))


@cached_on_owner(1)
def _storm_labels(study: Study) -> pd.Series:
    """Return each scenario's label by id. The average is included if more than one scenario has a probability."""
    family = storm_families(study).drop(hidden_placeholder(study))
    title = family["title"]
    is_unique = (family["turnout"] != "") & family.groupby("title")["storm"].transform("nunique").eq(1)
    labels = title.where(is_unique | (title == family["storm"]), title + " (ID " + family["storm"] + ")")
    if (study.scenarios["probability"] > 0).sum() > 1:
        labels[AVERAGE] = _AVERAGE_LABEL
    return labels


def _go_to(work: Session, storm: str) -> None:
    """Select a storm by putting it in the address, and clear the selected trip."""
    work.flow = None
    st.query_params["scenario"] = storm


def _neighbor(storms: list[str], storm: str, button: str) -> str:
    """Return the storm that a button steps to. From the average, it steps to the first or the last storm."""
    step = _STEP_DIRECTIONS[button]
    if storm == AVERAGE:
        return storms[0] if step > 0 else storms[-1]
    return storms[(storms.index(storm) + step) % len(storms)]


def _storm_picker(work: Session, study: Study, storms: list[str], storm: str) -> None:
    def step(button: str) -> None:
        _go_to(work, _neighbor(storms, storm, button))
        count_step()

    for label, button, help in (("‹", "previous-storm", "The previous storm"), ("›", "next-storm", "The next storm")):
        st.button(label, key=button, on_click=step, args=(button,), help=help)
    labels = _storm_labels(study).to_dict()
    choices = {id: labels[id] for id in (AVERAGE, *storms) if id in labels}
    ui.picker(
        "Storm", choices, storm, partial(_go_to, work), key="storm-label", width=300,
        help="Choose one storm, or the average of all storms. Type to search.",
    )  # fmt: skip


def _shelter_use_switch(work: Session, study: Study, storm: str) -> None:
    ids = turnouts_of(study, storm)
    if len(ids) > 1:
        current = next(turnout for turnout, id in ids.items() if id == storm)
        st.segmented_control(
            "Shelter use", list(ids), default=current, required=True, format_func=shelter_use_label,
            help="The number of people who will use shelters is uncertain. The plan takes all three estimates into "
            "account. When you open shelters, it is safer to prepare for high shelter use.",
            **ui.bind_widget("turnout", current, lambda name: _go_to(work, ids[name])),
        )  # fmt: skip


def _filters(work: Session, study: Study) -> FlowFilter:
    """Show the filters, and return their values. They apply to the map, panel, chart, tables and download alike."""
    site = common.site_picker(
        work, common.site_names(study), key="flow-site", placeholder="All sites",
        help="Show only the flows to and from one site. You can also click the site on the map.",
    )  # fmt: skip
    in_use = sum(bool(st.session_state.get(key)) for key in ("resource", "least-miles", "smallest-flow"))
    with st.popover(
        f"Filters ({in_use} on)" if in_use else "Filters", type="primary" if in_use else "secondary", key="flow-filters"
    ):
        least_miles = st.number_input(
            "Minimum distance (miles)", min_value=0, value=None, step=10, placeholder="Any distance",
            key="least-miles", persist_state="session",
        )  # fmt: skip
        smallest = st.number_input(
            "Minimum flow (people or supply units)", min_value=0, value=None, step=100, placeholder="Any size",
            key="smallest-flow", persist_state="session",
        )  # fmt: skip
        resource = _resource_picker(study)
    return FlowFilter(resource, site, least_miles or 0, smallest or 0)


def _resource_picker(study: Study) -> str | None:
    if study.resources.empty:
        return None
    ids = {f"{name} ({id})": id for id, name in zip(study.resources["id"], study.resources["name"], strict=True)}
    choice = st.selectbox(
        "Resource", list(ids), index=None, key="resource", placeholder="All supplies", persist_state="session"
    )
    return ids.get(choice or "")


def _part_picker(study: Study, storm: str) -> str:
    parts = ["Map", "Flow diagram", "Supplies", "Roads", "Ranking", "Tables"]
    if study.resources.empty:
        parts.remove("Supplies")
    if study.roads.empty or storm == AVERAGE:  # each storm has its own routes
        parts.remove("Roads")
    part = st.segmented_control(
        "Show", parts, default="Map", required=True, key="storm-part", label_visibility="collapsed",
        persist_state="session",
    )  # fmt: skip
    return part or "Map"


def _ranking(work: Session, solution: Solution, storm: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        ui.heading("Storm ranking", "Click a bar to open that storm")
        by = st.segmented_control(
            "Rank by", list(_RANKING_LABELS), format_func=_RANKING_LABELS.__getitem__, default="cost", required=True,
            key="rank-by", label_visibility="collapsed",
        )  # fmt: skip

    def picked() -> None:
        if clicked := ui.point_data("ranking"):
            _go_to(work, clicked)

    figure = scenario_ranking(solution, storm, by=by or "cost", height=fitted_height(470))
    ui.chart(figure, "ranking", on_select=picked, selection_mode="points")
