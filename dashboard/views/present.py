"""Presenting: the plan, then each storm, on a map that fills the window. Its whole state is in the address."""

import time

import streamlit as st

from dashboard import ui
from dashboard.map import show_map
from dashboard.state import Session
from dashboard.views.shared import common
from snpop_core.present.headline import storm_headline
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.maps.storm import scenario_map
from snpop_core.present.storms import families, one_of_each

_SLIDE_SECONDS = 5


def _go(slides: list[str], by: int = 0, to: str | None = None) -> None:
    if to is None:
        here = st.query_params.get("scenario", "")
        position = slides.index(here) if here in slides else 0
        to = slides[(position + by) % len(slides)]
    st.session_state["slide-shown"] = time.monotonic()
    if to:
        st.query_params["scenario"] = to
    else:
        st.query_params.pop("scenario", None)


def _leave() -> None:
    st.query_params.pop("present")
    st.session_state.pop("playing", None)


def _controls(labels: dict[str, str], storm: str, tilted: bool) -> None:
    slides = list(labels)
    playing = st.session_state.get("playing", False)
    ids = {label: id for id, label in labels.items()}
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="remote", wrap=False):
        st.button("Previous", on_click=_go, args=(slides, -1), shortcut="Left")
        if st.button("Pause" if playing else "Play", type="primary"):
            st.session_state["playing"] = not playing
            st.session_state["slide-shown"] = 0
            st.rerun()
        st.button("Next", on_click=_go, args=(slides, 1), shortcut="Right")
        ui.picker(
            "Showing",
            list(ids),
            labels[storm],
            lambda label: _go(slides, to=ids[label]),
            key="slide",
            width=340,
            label_visibility="collapsed",
        )
        st.button(
            "Flat view" if tilted else "3D view",
            on_click=st.query_params.update,
            kwargs={"present": "flat" if tilted else "3d"},
        )
        st.space("stretch")
        st.button("Leave", shortcut="Esc", on_click=_leave)


def show(work: Session) -> None:
    busy = work.busy
    work.collect()
    solution = work.solution if work.solution and work.solution.plan is not None else None
    labels = {"": "The plan"}
    wanted = st.query_params.get("scenario", "")
    if solution:
        names = common.storm_labels(solution.study)
        turnout = families(solution.study)["turnout"].get(wanted) or "likeliest"
        labels |= {id: names[id] for id in one_of_each(solution.study, turnout)}
    storm = wanted if wanted in labels else ""
    tilted = st.query_params.get("present") == "3d"
    playing = st.session_state.get("playing", False)
    if solution and storm:
        ui.banner(*storm_headline(solution, storm), common.marks(work))
        view = scenario_map(solution, storm)
    else:
        common.answer_banner(work)
        view = plan_map(work.study, work.plan)
    show_map(view, key="present-map", scope=f"{work.scope} presenting {tilted}", presenting=True, tilted=tilted)
    _controls(labels, storm, tilted)

    @st.fragment(run_every=0.5 if busy or playing else None)
    def tick() -> None:
        if playing and time.monotonic() - st.session_state["slide-shown"] > _SLIDE_SECONDS:
            _go(list(labels), 1)
            st.rerun()
        if busy and not work.busy:
            st.rerun()

    tick()
