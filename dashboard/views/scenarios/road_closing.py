"""One storm on the roads: closing one, the busiest, and what each bridge is worth."""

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
from snpop_core.present.traffic import FREE_FLOW, road_title, stranded
from snpop_core.solve import Solution
from snpop_core.study import Study, with_closure
from snpop_core.study.editing.closures import categories, closed_with, reopened, road_near, roads_of
from snpop_core.study.storms.turnouts import families
from snpop_core.words import HALF_PERSON, money, people

_MOST_LISTED = 8


def _picked(work: Session) -> list[str]:
    roads = roads_of(work.study)
    return closed_with(roads, work.road) if roads and work.road and work.road in roads.ids else []


def road_map(work: Session, view: MapView) -> None:
    """A storm's map, on which a click picks a trip or a site, or else a road."""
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
        with_picked(view, roads, _picked(work)) if roads else view, key="storm-map", scope=work.scope, on_event=handle
    )


def _with_the_plan_held(work: Session, ids: list[str], storm: str) -> None:
    """What closing it would do comes first. Closing it for real may then change the plan."""
    solution = work.solution
    if solution is None or solution.plan is None or work.out_of_date:
        return

    def answer(job: analysis.Job) -> str:
        return road_answer(close_road(solution, ids, [storm], job=job), storm)

    if said := common.analysed(work, "road-closed", (solution, tuple(ids), storm), answer):
        ui.notice("info", said)


def closing(work: Session, storm: str | None) -> None:
    """The picked road, and the ways to close or open it."""
    study = work.study
    roads = roads_of(work.study)
    ids = _picked(work)
    if roads is None or not ids:
        return
    row = roads.ids.get_loc(work.road)
    title = road_title(roads.names[row], roads.bridge[row] >= 0)
    ui.heading(title, "both ways" if len(ids) > 1 else "")

    def change(said: str, edit: Callable[[Study], Study]) -> None:
        work.apply(edit, f"{title}: {said}")

    closed = study.closures["scenario"][study.closures["road"].isin(ids)]
    if len(closed):
        ui.note(
            "Closed in every storm."
            if (closed == "").any()
            else f"Closed in {families(study)['storm'][closed].nunique():,} of the storms."
        )
        st.button(
            "Open it again", width="stretch", on_click=change, args=("opened again", partial(reopened, roads=ids))
        )
    if (closed == "").any():
        return
    if storm is not None and storm not in set(closed):
        _with_the_plan_held(work, ids, storm)
    with st.container(horizontal=True, gap="xsmall"):
        if storm in set(study.scenarios["id"]):
            family = families(study)["storm"]
            close = partial(with_closure, roads=ids, scenarios=family.index[family == family[storm]])
            st.button("Close in this storm", type="primary", on_click=change, args=("closed in one storm", close))
        st.button("Close always", on_click=change, args=("closed in every storm", partial(with_closure, roads=ids)))
    if categories(study).notna().any():
        with st.container(horizontal=True, gap="xsmall", vertical_alignment="center"):
            ui.note("Or from category")
            for least in range(1, 6):
                close = partial(with_closure, roads=ids, from_category=least)
                st.button(
                    f"{least}+", type="tertiary", on_click=change, args=(f"closed from Category {least} up", close)
                )


def cut_off(solution: Solution, storm: str) -> None:
    if len(found := stranded(solution).query("scenario == @storm").sort_values("people", ascending=False)):
        ui.notice(
            "error",
            f"{people(found['people'].sum())} are cut off from every shelter",
            (f"{row.name}: {people(row.people)}" for row in found.itertuples()),
        )


def _busiest(work: Session, what: str, rows: pd.DataFrame) -> None:
    if len(rows):
        ui.heading(f"Busiest {what}", "evacuees")
        with st.container(key=f"list-{what}", gap=None):
            for row in rows.head(_MOST_LISTED).itertuples():
                label = f"{ui.literal(road_title(row.name, row.bridge))} **{people(row.evacuees)}**"
                st.button(
                    label, key=f"road-{row.Index}", type="tertiary", on_click=setattr, args=(work, "road", row.road)
                )


def panel(work: Session, solution: Solution, storm: str) -> None:
    if not _picked(work):
        ui.note(f"Click a road or bridge to close it. {FREE_FLOW}")
    busiest = analysis.busiest_roads(solution, storm)
    _busiest(work, "bridges", busiest[busiest["bridge"]])
    _busiest(work, "roads", busiest[~busiest["bridge"]])
    ui.heading("If a bridge is lost", "in every storm, with this plan")
    losses = common.analysed(
        work, "bridges", solution, lambda job: analysis.bridge_losses(solution, job=job), ask="Rank the bridges"
    )
    if losses is None:
        return
    rows: list[tuple[str, str, str]] = []
    for row in losses.itertuples():
        title = road_title(row.name, True)
        if row.cut_off >= HALF_PERSON:
            title += f"\n{people(row.cut_off)} cut off"
        rows.append((title, people(row.unsheltered), money(row.cost)))
    if rows:
        ui.table(("Bridge", "Unsheltered", "A storm"), rows, name="Bridges")
    else:
        ui.note("No evacuee crosses a bridge.")
