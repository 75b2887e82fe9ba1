"""Scenarios: how each storm plays out under the plan."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.map import count_step, send_ahead
from dashboard.state import Session, Site
from dashboard.views.scenarios import road_closing, storm_details
from dashboard.views.shared import common, what_changed
from dashboard.window import tall
from snpop_core.analysis.flows.selection import FlowFilter
from snpop_core.memo import kept_on_owner
from snpop_core.present.charts import scenario_ranking
from snpop_core.present.findings import findings_of
from snpop_core.present.headline import storm_headline
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.operations import forecast_note, turnouts_of
from snpop_core.present.storms import families, opening_scenarios
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.editing.levers import landfall_names

_STEPS = {"previous-storm": -1, "next-storm": 1}  # by its button's key
_RANKINGS = {"cost": "Cost", "probability": "Probability", "expected": "Cost × probability"}


def show(work: Session) -> None:
    solution = work.solution
    if solution is None or solution.plan is None:
        _without_plan(work)
        return
    storms = _storms(solution.study)
    if (storm := st.query_params.get("scenario", "")) not in storms.index:
        storm = _costliest_storm(solution)
    storms = storms.loc[opening_scenarios(solution.study, storm)]
    what_changed.count_in(work, storm)
    position = f"Storm {storms.index.get_loc(storm) + 1:,} of {len(storms):,}"
    ui.banner(*storm_headline(solution, storm), [position, *common.marks(work)], stale=work.out_of_date)

    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="controls", wrap=False):
        _storm_pickers(storms, storm)
        _turnout_switch(solution.study, storm)
        resource = _resource_picker(solution.study)
        site = common.site_picker(
            work, common.site_names(solution.study), key="flow-site", placeholder="All sites",
            help="Show one site's flows alone. You can also click it on the map.",
        )  # fmt: skip
        parts = ["Map", "Roads", "Ranking", "Tables"]
        if solution.study.roads.empty:
            parts.remove("Roads")
        part = st.segmented_control(
            "Show", parts, default="Map", required=True, key="storm-part",
            label_visibility="collapsed", persist_state="session",
        )  # fmt: skip
    with ui.stage():
        if part in ("Map", "Roads"):
            _map(work, solution, storm, resource, site)
        else:
            with ui.sheet():
                if part == "Ranking":
                    _ranking(solution, storm)
                else:
                    storm_details.tables(solution, storm, site)
        if part != "Tables":
            with ui.panel():
                _storm_panel(work, solution, storm, site, of_roads=part == "Roads")
    if part == "Map":
        here = storms.index.get_loc(storm)
        neighbours = {button: storms.index[(here + by) % len(storms)] for button, by in _STEPS.items()}
        views = {button: partial(_whole_storm, solution, id, resource, site) for button, id in neighbours.items()}
        send_ahead(views, scope=work.scope)


def _costliest_storm(solution: Solution) -> str:
    """Of those that have a probability, where any has."""
    results = solution.scenario_results().set_index("scenario").loc[opening_scenarios(solution.study)]
    likely = results[results["probability"] > 0]
    if likely.empty:
        return results["cost"].idxmax()
    return likely["cost"].idxmax()


def _storm_panel(work: Session, solution: Solution, storm: str, site: Site | None, *, of_roads: bool) -> None:
    if note := forecast_note(solution.study, storm):
        ui.note(note)
    road_closing.closing(work, storm)
    road_closing.cut_off(solution, storm)
    if of_roads:
        road_closing.panel(work, solution, storm)
    else:
        storm_details.summary(solution, storm, site)


def _whole_storm(solution: Solution, storm: str, resource: str | None, site: Site | None) -> MapView:
    storm_headline(solution, storm)
    return scenario_map(solution, storm, FlowFilter(resource, site))


def _without_plan(work: Session) -> None:
    common.answer_banner(work)
    with ui.stage():
        with st.container(key="canvas"):
            road_closing.road_map(work, plan_map(work.study, None))
        with ui.panel():
            road_closing.closing(work, None)
            for finding in findings_of(work.solution) if work.solution else ():
                if finding.id == "cut-off":
                    ui.notice("error", finding.message)
            common.why_no_plan(work)
            ui.note("Each storm's flows are shown once there is a plan.")
            if work.solution and work.solution.infeasibility:
                going = {"view": "Operations"}
                st.button("Run a storm with today's shelters", on_click=st.session_state.update, args=(going,))


def _map(work: Session, solution: Solution, storm: str, resource: str | None, site: Site | None) -> None:
    with st.container(key="canvas"):
        view = scenario_map(solution, storm, FlowFilter(resource, site))
        road_closing.road_map(work, view)


@kept_on_owner(1)
def _storms(study: Study) -> pd.DataFrame:
    """The scenarios by id, each with its storm and turnout, a label, and its landfall, named for the nearest origin."""
    storms = study.scenarios.set_index("id")
    family = families(study)
    ruled = family["turnout"] != ""
    label = family["title"].where(ruled & family.groupby("title")["storm"].transform("nunique").eq(1))
    label = label.fillna(
        family["title"].where(family["title"] == family["storm"], family["title"] + " (" + family["storm"] + ")")
    )
    landfall = [""] * len(storms) if ruled.any() else landfall_names(study)
    category = storms["category"].mask(ruled, "")  # the paper's three classes, which are not the five that planners use
    return storms.assign(**family, label=label, landfall=landfall, category=category)


def _go_to(storm: str) -> None:
    st.query_params["scenario"] = storm


def _storm_pickers(storms: pd.DataFrame, storm: str) -> None:
    def pick(column: str, value: str) -> None:
        """Go to a storm with the chosen value, keeping the landfall or the category where that can be."""
        matches = storms[storms[column] == value]
        alike = (matches[["landfall", "category"]] == storms.loc[storm, ["landfall", "category"]]).sum(axis=1)
        if len(alike):
            _go_to(alike.idxmax())

    def picker(column: str, label: str, width: int, help: str) -> None:
        if options := [value for value in storms[column].unique() if value]:
            ui.picker(
                label,
                options,
                storms.at[storm, column],
                partial(pick, column),
                key=f"storm-{column}",
                width=width,
                help=help,
            )

    def step(button: str) -> None:
        _go_to(storms.index[(storms.index.get_loc(storm) + _STEPS[button]) % len(storms)])
        count_step()

    for label, button, help in (("‹", "previous-storm", "The previous storm"), ("›", "next-storm", "The next storm")):
        st.button(label, key=button, on_click=step, args=(button,), help=help)
    picker("label", "Storm", 255, "Every storm of the study. Type to search.")
    picker("landfall", "Landfall", 175, "The origin nearest to where the storm comes ashore.")
    picker("category", "Category", 125, "The strength of the storm.")


def _turnout_switch(study: Study, storm: str) -> None:
    ids = turnouts_of(study, storm)
    if len(ids) > 1:
        here = next(turnout for turnout, id in ids.items() if id == storm)
        st.segmented_control(
            "Turnout", list(ids), default=here, required=True, format_func=str.capitalize,
            help="How many come is uncertain. The plan weighs all three, and it is safer to open shelters for high.",
            **ui.showing("turnout", here, lambda name: _go_to(ids[name])),
        )  # fmt: skip


def _resource_picker(study: Study) -> str | None:
    if study.resources.empty:
        return None
    ids = {f"{name} ({id})": id for id, name in study.resources[["id", "name"]].to_numpy()}
    choice = st.selectbox(
        "Supplies", list(ids), index=None, key="resource", placeholder="All supplies", width=165,
        persist_state="session", help="Show the shipments of one resource alone.",
    )  # fmt: skip
    return ids.get(choice or "")


def _ranking(solution: Solution, storm: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        ui.heading("Storms, ranked", "Click a bar to open that storm")
        by = st.segmented_control(
            "Rank by", list(_RANKINGS), format_func=_RANKINGS.__getitem__, default="cost", required=True,
            key="rank-by", label_visibility="collapsed",
        )  # fmt: skip

    def picked() -> None:
        if clicked := ui.point_data("ranking"):
            _go_to(clicked)

    figure = scenario_ranking(solution, storm, by=by or "cost", height=tall(470))
    ui.chart(figure, "ranking", on_select=picked, selection_mode="points")
