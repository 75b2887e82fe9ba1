"""The road controls for one storm: close a road, list the busiest roads, and rank the bridges by importance."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.map import MapEvent, show_map
from dashboard.shared import common
from dashboard.state import Session
from snpop_core import analysis
from snpop_core.analysis.whatif import close_road
from snpop_core.present.changes import road_answer
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.roads import with_picked
from snpop_core.present.traffic import NO_TRAFFIC_NOTE, road_title, stranded
from snpop_core.solve import Solution
from snpop_core.study import Study, with_closure
from snpop_core.study.editing.closures import (
    road_near,
    roads_closed_together,
    roads_of,
    storm_categories,
    with_roads_reopened,
)
from snpop_core.study.storms.turnouts import storm_families
from snpop_core.words import HALF_PERSON, money, people

_MAX_ROADS_LISTED = 8


def _selected_roads(work: Session) -> list[str]:
    """Return the ids of the selected road and of any roads that close with it, such as its other direction."""
    roads = roads_of(work.study)
    return roads_closed_together(roads, work.road) if roads and work.road and work.road in roads.ids else []


def road_map(work: Session, view: MapView) -> None:
    """Show a storm's map, where a click selects a trip, a site or a road."""
    roads = roads_of(work.study)
    select = common.select_on_map(work)

    def handle(event: MapEvent) -> None:
        if event.table == "flows" and event.id:
            origin, _, shelter = event.id.partition("\t")
            work.flow = (origin, shelter)
        else:
            work.flow = None
            select(event)
        work.road = road_near(roads, event.lat, event.lon, event.reach) if roads and event.type == "click" else None

    show_map(
        with_picked(view, roads, _selected_roads(work)) if roads else view,
        key="storm-map",
        scope=work.scope,
        on_event=handle,
    )


def _preview_closure(work: Session, ids: list[str], storm: str) -> None:
    """Preview the effect of closing these roads while the plan stays fixed. A real closure may change the plan."""
    solution = work.solution
    if solution is None or solution.plan is None or work.out_of_date:
        return

    def answer(job: analysis.Job) -> str:
        return road_answer(close_road(solution, ids, [storm], job=job), storm)

    if preview := common.analysis_result(work, "road-closed", (solution, tuple(ids), storm), answer):
        ui.notice("info", preview)


def closure_controls(work: Session, storm: str | None) -> None:
    """Show the selected road, with buttons to close or reopen it."""
    study = work.study
    roads = roads_of(work.study)
    ids = _selected_roads(work)
    if roads is None or not ids:
        return
    row = roads.ids.get_loc(work.road)
    title = road_title(roads.names[row], roads.bridge[row] >= 0)
    ui.heading(title, "both directions" if len(ids) > 1 else "")

    def change(description: str, edit: Callable[[Study], Study]) -> None:
        work.apply(edit, f"{title}: {description}")

    closed = study.closures["scenario"][study.closures["road"].isin(ids)]
    if len(closed):
        ui.note(
            "This road is closed in every storm."
            if (closed == "").any()
            else f"This road is closed in {storm_families(study)['storm'][closed].nunique():,} of the storms."
        )
        st.button(
            "Reopen this road",
            width="stretch",
            on_click=change,
            args=("with_roads_reopened", partial(with_roads_reopened, roads=ids)),
        )
    if (closed == "").any():
        return
    if storm is not None and storm not in set(closed):
        _preview_closure(work, ids, storm)
    with st.container(horizontal=True, gap="xsmall"):
        if storm in set(study.scenarios["id"]):
            family = storm_families(study)["storm"]
            close = partial(with_closure, roads=ids, scenarios=family.index[family == family[storm]])
            st.button("Close in this storm", type="primary", on_click=change, args=("closed in one storm", close))
        st.button(
            "Close in all storms", on_click=change, args=("closed in every storm", partial(with_closure, roads=ids))
        )
    if storm_categories(study).notna().any():
        with st.container(horizontal=True, gap="xsmall", vertical_alignment="center"):
            ui.note("Or close in Category")
            for category in range(1, 6):
                close = partial(with_closure, roads=ids, from_category=category)
                st.button(
                    f"{category}+",
                    type="tertiary",
                    on_click=change,
                    args=(f"closed in Category {category} and stronger", close),
                )


def show_cut_off_areas(solution: Solution, storm: str) -> None:
    """Show an error that lists the areas with no open road to any shelter in this storm."""
    if len(found := stranded(solution).query("scenario == @storm").sort_values("people", ascending=False)):
        ui.notice(
            "error",
            f"{people(found['people'].sum())} people are cut off from every shelter",
            (f"{row.name}: {people(row.people)}" for row in found.itertuples()),
        )


def _show_busiest(work: Session, road_type: str, rows: pd.DataFrame) -> None:
    if len(rows):
        ui.heading(f"Busiest {road_type}", "evacuees on each")
        with st.container(key=f"list-{road_type}", gap=None):
            for row in rows.head(_MAX_ROADS_LISTED).itertuples():
                label = f"{ui.escape_markdown(road_title(row.name, row.bridge))} **{people(row.evacuees)}**"
                st.button(
                    label, key=f"road-{row.Index}", type="tertiary", on_click=setattr, args=(work, "road", row.road)
                )


def panel(work: Session, solution: Solution, storm: str) -> None:
    if not _selected_roads(work):
        ui.note(f"Click a road or bridge to close it. {NO_TRAFFIC_NOTE}")
    busiest = analysis.busiest_roads(solution, storm)
    _show_busiest(work, "bridges", busiest[busiest["bridge"]])
    _show_busiest(work, "roads", busiest[~busiest["bridge"]])
    ui.heading("If a bridge is lost", "in all storms, same plan")
    losses = common.analysis_result(
        work, "bridges", solution, lambda job: analysis.bridge_losses(solution, job=job), ask="Rank the bridges"
    )
    if losses is None:
        return
    rows: list[tuple[str, str, str]] = []
    for row in losses.itertuples():
        title = road_title(row.name, True)
        if row.cut_off >= HALF_PERSON:
            title += f"\n{people(row.cut_off)} people cut off"
        rows.append((title, people(row.unsheltered), money(row.cost)))
    if rows:
        ui.table(("Bridge", "More unsheltered", "Added cost per storm"), rows, name="Bridges")
    else:
        ui.note("No evacuee crosses a bridge.")
