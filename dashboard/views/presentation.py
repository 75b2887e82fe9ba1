"""Presentation mode, which fills the window and explains the plan one step at a time.

The current step, the chosen steps and the 3D setting are all kept in the page's address, so a link restores
them.
"""

import time
from dataclasses import replace

import streamlit as st

from dashboard import ui
from dashboard.map import show_map
from dashboard.shared import common
from dashboard.state import Session
from snpop_core.present.maps.curves import head_sizes
from snpop_core.present.maps.layers import MapView, Row
from snpop_core.present.story import STEP_SECONDS, STORM_STEP_PREFIX, Step, plan_step, region_step, storm_step, story
from snpop_core.words import people
from snpop_core.workspace import Version

_VERSION_STEP_PREFIX = "version:"  # a saved version's step has this key, followed by the version's id


def _bolder(width: float) -> float:
    """Return a line width, in pixels, that is large enough to see on a projector."""
    return max(1.3 * width, 3.5)


def _bold_flow(row: Row) -> Row:
    width = _bolder(row["width"])
    head = float(head_sizes(width)) if row["head"] else 0
    return row | {"width": width, "head": head, "color": [*row["color"][:3], 235 if head else 130]}


def _for_projector(view: MapView, tilted: bool) -> MapView:
    """Adapt a map for a projector: widen and darken the flows, and drop the legend's notes."""
    groups = [
        replace(group, rows=[_bold_flow(row) for row in group.rows]) if "head" in group.rows[0] else group
        for group in view.drawn_groups
    ]
    keys = [replace(key, samples=[(_bolder(width), text) for width, text in key.samples]) for key in view.width_keys]
    notes = []
    if tilted and (tallest := max((row["height"] for row in view.rows("new")), default=0)):
        unit = "evacuees" if view.width_keys else "spaces"
        notes = [f"Column height shows {unit}. The tallest column is {people(tallest)} {unit}."]
    return replace(view, groups=groups, width_keys=keys, notes=notes)


def _go_to_step(key: str) -> None:
    """Put a step in the address, and restart the timer for automatic playback."""
    st.session_state["step-shown"] = time.monotonic()
    st.query_params["step"] = key
    # If the presenter leaves to answer a question, Scenarios opens on this storm.
    if key.startswith(STORM_STEP_PREFIX):
        st.query_params["scenario"] = key.removeprefix(STORM_STEP_PREFIX)


def _remove_from_address(name: str) -> None:
    st.query_params.pop(name, None)


def _leave(key: str) -> None:
    """Leave presentation mode. The step stays in the address, so that the presentation can resume there."""
    _go_to_step(key)
    st.session_state["left-story"] = {"present": st.query_params.pop("present")}
    st.session_state.pop("playing", None)


def _choose_steps(chosen: list[str], remaining: list[str]) -> None:
    """Use the chosen steps. If the current step was removed, move to the next one that remains."""
    st.query_params["story"] = chosen
    _go_to_step(next((key for key in [*remaining, *chosen] if key in chosen), "region"))


def resume_buttons() -> None:
    """Show the buttons that resume or end a presentation, on any view that the presenter opens during it."""
    address = st.session_state.get("left-story", {"present": "flat"})
    with st.container(horizontal=True, gap="xsmall", key="way-back", width="content"):
        st.button("Back to the presentation", type="primary", on_click=st.query_params.update, kwargs=address)
        st.button("End the presentation", on_click=_remove_from_address, args=("step",))


def _step_titles(work: Session, steps: dict[str, Step], versions: dict[str, Version]) -> dict[str, str]:
    """Return the title of each step that the presentation can include, by key and in order."""
    titles = {key: step.title for key, step in steps.items()}
    if work.solution and "proof" in titles:
        for id, label in common.storm_labels(work.solution.study).items():
            titles.setdefault(STORM_STEP_PREFIX + id, label)
        titles |= {key: f"Saved version: {version.name}" for key, version in versions.items()}
        titles["proof"] = titles.pop("proof")
    return titles


def _controls(titles: dict[str, str], keys: list[str], key: str, tilted: bool) -> None:
    playing = st.session_state.get("playing", False)
    position = keys.index(key)
    numbered = {other: f"{number} of {len(keys)}: {titles[other]}" for number, other in enumerate(keys, 1)}
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="remote"):
        st.button("Previous", on_click=_go_to_step, args=(keys[position - 1],), shortcut="Left")
        st.button(
            "Next", on_click=_go_to_step, args=(keys[(position + 1) % len(keys)],), shortcut="Right", type="primary"
        )
        ui.picker("Step", numbered, key, _go_to_step, key="slide", label_visibility="collapsed")
        playback = {"playing": not playing, "step-shown": time.monotonic()}
        st.button("Pause" if playing else "Play", on_click=st.session_state.update, args=(playback,))
        st.button(
            "Flat view" if tilted else "3D view",
            on_click=st.query_params.update,
            kwargs={"present": "flat" if tilted else "3d"},
        )
        with st.popover("Steps"):
            st.multiselect(
                "Remove a step, or add a storm or a saved version",
                list(titles),
                keys,
                format_func=titles.__getitem__,
                width=520,
                **ui.bind_widget("story", keys, lambda chosen: _choose_steps(chosen, keys[position:])),
            )
            st.button("Restore the default steps", on_click=_remove_from_address, args=("story",))
        st.button("Leave", shortcut="Esc", on_click=_leave, args=(key,))


def _draw(work: Session, step: Step, marks: list[str], tilted: bool) -> None:
    ui.banner(step.sentence, step.figures, [step.title, *marks], stale=work.out_of_date)
    with ui.stage():
        with st.container(key="canvas"):
            if step.chart:
                ui.chart(step.chart(), "proof", height="stretch")
            else:
                scope = f"{work.scope} presenting {tilted}"
                show_map(
                    _for_projector(step.map(), tilted), key="present-map", scope=scope, presenting=True, tilted=tilted
                )
        with ui.panel():
            if step.table:
                ui.table(step.table[0], step.table[1:], name=step.title)
            for note in filter(None, step.notes):
                ui.note(note)
            common.why_no_plan(work)


def show(work: Session) -> None:
    busy = work.busy
    work.collect()
    solution = work.solution
    steps = {step.key: step for step in (story(solution) if solution else [region_step(work.study)])}
    versions = {}
    with work.alerting():
        versions = {
            _VERSION_STEP_PREFIX + version.id: version for version in work.workspace.versions() if version.summary
        }
    titles = _step_titles(work, steps, versions)
    chosen = set(st.query_params.get_all("story")) & set(titles) or set(steps)
    is_from_link = not ui.heading_shown()[0]
    if is_from_link and "scenario" in st.query_params:  # A link can open on any storm, even one that is not a step.
        st.query_params.setdefault("step", STORM_STEP_PREFIX + st.query_params["scenario"])
    wanted = st.query_params.get("step")
    keys = [key for key in titles if key in chosen or key == wanted]
    key = wanted if wanted and wanted in keys else keys[0]
    marks = common.banner_notes(work)
    if key in versions and (saved := versions[key].solution):
        step = plan_step(saved, key, titles[key])
        marks = [saved.study.name, *(["Illustrative data, not for real decisions"] if saved.study.illustrative else [])]
    elif solution and key not in steps and key.startswith(STORM_STEP_PREFIX):
        step = storm_step(solution, key.removeprefix(STORM_STEP_PREFIX), "Another storm")
    else:
        step = steps.get(key, steps["region"])
    tilted = st.query_params.get("present") == "3d"
    playing = st.session_state.get("playing", False)
    _draw(work, step, marks, tilted)
    _controls(titles, keys, key, tilted)

    @st.fragment(run_every=0.5 if busy or playing else None)
    def tick() -> None:
        if playing and time.monotonic() - st.session_state["step-shown"] > STEP_SECONDS:
            _go_to_step(keys[(keys.index(key) + 1) % len(keys)])
            st.rerun()
        if busy and not work.busy:
            st.rerun()

    tick()
