"""Compare: named versions, and any two of them side by side."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

import streamlit as st

from dashboard import ui
from dashboard.shared import common
from dashboard.state import Session
from dashboard.ui import file_name
from dashboard.window import tall
from snpop_core.analysis import Comparison, Job, compare
from snpop_core.analysis.compare import Positions, same_region, site_positions
from snpop_core.analysis.replanning import Effects, split_effects
from snpop_core.present import explain, replanning
from snpop_core.present.maps.analyses import comparison_map
from snpop_core.solve import Solution, solve
from snpop_core.study import Study
from snpop_core.study.completeness import lacking, no_shelters_note
from snpop_core.words import counted, money
from snpop_core.workspace import Version, WorkspaceError
from snpop_core.workspace.store import unused_name

NOW = "Now"
OPENED = "As opened"
_PARTS = ("Sites", "Inputs", "By storm", "Versions")
_EARLY_STEPS = 12
_STORM_COLUMNS = {
    "cost": ("Response cost ($)", "%,.0f"),
    "mean_miles": ("Average trip (miles)", "%,.1f"),
    "unsheltered": ("Unsheltered", "%,.0f"),
}


@dataclass(frozen=True)
class Side:
    """Something to compare: a version, or a step of the open draft."""

    id: str
    version: Version | None = None


def _first_complete(work: Session) -> str:
    """A study that was begun from nothing counts as opened once it had an answer, and today's shelters."""
    steps = work.draft.steps[: work.draft.position + 1]
    listed = not no_shelters_note(work.study)

    def is_complete(study: Study) -> bool:
        if lacking(study) or (listed and no_shelters_note(study)):
            return False
        return same_region(site_positions(study), site_positions(work.study))

    return next((step.id for step in steps[:_EARLY_STEPS] if is_complete(work.draft.study_at(step.id))), steps[-1].id)


@st.cache_resource(max_entries=200, show_spinner=False)
def _positions_of(id: str, _version: Version) -> Positions:
    """A version's study never changes, so its id is the key."""
    return site_positions(_version.study)


def _is_of_this_region(work: Session, version: Version) -> bool:
    try:
        return same_region(site_positions(work.study), _positions_of(version.id, version))
    except WorkspaceError:  # The version is damaged. Opening it from the list of versions gives the reason.
        return False


def sides(work: Session, *, other_regions: bool = False) -> dict[str, Side]:
    """What the open study can be compared with, by name."""
    found = {NOW: Side(work.draft.steps[work.draft.position].id), OPENED: Side(_first_complete(work))}
    with work.alerting():
        for version in work.workspace.versions():
            if other_regions or _is_of_this_region(work, version):
                found[unused_name(version.name, found)] = Side(version.id, version)
    return found


def _compared(work: Session, pair: tuple[Side, Side], job: Job) -> tuple[Comparison, Effects | None]:
    """The comparison, with its two effects if the sides are different studies of one region."""
    before, after = (solution_of(work, side, job) for side in pair)
    found = compare(before, after)
    if before.study == after.study or not same_region(site_positions(before.study), site_positions(after.study)):
        return found, None
    return found, split_effects(found, job)


def solution_of(work: Session, side: Side, job: Job) -> Solution:
    """Its saved or current results, or else a fresh solve."""
    study: Study = side.version.study if side.version else work.draft.study_at(side.id)
    known = side.version.solution if side.version else None
    if known is None and work.solution and work.solution.study == study:
        known = work.solution
    known = known or solve(study, gap=work.options.gap, time_limit=work.options.time_limit, cancel=job.cancel)
    job.report(0, 0)
    return known


def show(work: Session) -> None:
    banner = st.container()
    every = sides(work, other_regions=True)
    nearby = sides(work)
    options = every if st.session_state.get("other-regions") else nearby
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="controls", wrap=False):
        before, after = (
            st.selectbox(
                label,
                list(options),
                list(options).index(start),
                key=f"side-{label}",
                width=230,
                persist_state="session",
                help="A saved version, or this study now or as it was opened.",
            )
            for label, start in (("Before", OPENED), ("After", NOW))
        )
        st.space("small")
        st.text_input(
            "Save this study as a version",
            key="version-name",
            placeholder="A name, such as Plan B",
            width=240,
            help="It keeps the study and its results as they are now.",
        )
        st.button("Save", on_click=_save, args=(work,), type="primary", disabled=work.busy)
        st.space("stretch")
        part = st.segmented_control(
            "Show",
            _PARTS,
            default="Sites",
            required=True,
            key="compare-part",
            label_visibility="collapsed",
            persist_state="session",
        )
    pair = options[before], options[after]
    with ui.stage():
        main = st.container(key="canvas") if part == "Sites" else ui.sheet()
        panel = ui.panel()
        with panel:
            about = tuple(side.id for side in pair)
            if len(every) > len(nearby):
                st.checkbox("Offer versions of other regions", key="other-regions")
            result = None if work.busy else common.analysed(work, "compare", about, partial(_compared, work, pair))
            found, effects = result or (None, None)
            if effects:
                ui.heading("What caused the change")
                ui.table(replanning.HEADER, replanning.effect_rows(effects), name="Effects")
                ui.note(" ".join(replanning.effect_notes(effects)))
            if found:
                differences(found, ("Before", "After"))
        with main:
            if part == "Versions":
                _versions(work, [side.version for side in every.values() if side.version])
            elif found and part == "Sites":
                common.selecting_map(work, comparison_map(found), "compare-map")
            elif found and part == "Inputs":
                _inputs(found)
            elif found:
                _by_storm(found)
    with banner:
        sentence = _sentence(found, effects, before, after) if found else "Comparing…"
        ui.banner(sentence, (), [_sites_changed(found), *common.marks(work)] if found else common.marks(work))


def _sentence(found: Comparison, effects: Effects | None, before: str, after: str) -> str:
    if found.before.study == found.after.study:
        return f"“{after}” is the same study as “{before}”. Make an edit, or pick a saved version."
    if effects:
        return replanning.effects_headline(effects)
    if found.after.plan is None:
        return f"“{after}” has no plan that meets its rules."
    if found.before.plan is None:
        return f"“{before}” has no plan that meets its rules, and “{after}” has one."
    return f"“{before}” and “{after}” cover different regions, so only their totals are compared."


def _sites_changed(found: Comparison) -> str:
    changes = found.sites()["change"].value_counts().drop("same", errors="ignore")
    sites = ", ".join(f"{counted(count, 'site')} {change}" for change, count in changes.items())
    return sites or "The same sites"


def differences(found: Comparison, labels: tuple[str, str]) -> None:
    for solution in (found.before, found.after):
        if solution.infeasibility:
            ui.notice("error", solution.infeasibility.headline)
    ui.table(("", *labels), explain.total_rows(found), name="Totals")
    if rows := explain.site_rows(found):
        ui.heading("Sites that differ", "spaces")
        ui.table(("Site", *labels), rows, name="Sites that differ")


def _inputs(found: Comparison) -> None:
    inputs = found.inputs().copy()
    if len(inputs):
        inputs[["before", "after"]] = list(map(explain.short_figures, inputs["before"], inputs["after"]))
    ui.heading("What differs in the inputs", counted(len(inputs), "difference"))
    st.dataframe(inputs.rename(columns=str.capitalize), hide_index=True, height=tall(470), row_height=30)


def _by_storm(found: Comparison) -> None:
    storms = found.by_storm().eval("change = cost_after - cost_before").sort_values("change", key=abs, ascending=False)
    config: dict[str, Any] = {
        "name": "Storm",
        "change": st.column_config.NumberColumn("Cost change ($)", format="%+,.0f"),
    } | {
        f"{name}_{side}": st.column_config.NumberColumn(f"{label}, {side}", format=format)
        for name, (label, format) in _STORM_COLUMNS.items()
        for side in ("before", "after")
    }
    ui.heading("Storm by storm", "the largest change first")
    st.dataframe(
        storms[list(config)], hide_index=True, column_config=config, height=tall(470), row_height=30, placeholder=""
    )


def _save(work: Session) -> None:
    name = st.session_state["version-name"].strip() or f"{work.study.name}, {datetime.now():%d %b %H:%M}"
    with work.alerting():
        work.workspace.save_version(name, work.study, work.solution)
        st.session_state["version-name"] = ""
        st.session_state["compare-part"] = "Versions"


def _versions(work: Session, versions: list[Version]) -> None:
    store = work.workspace

    def act(action: Callable[[], object]) -> None:
        with work.alerting():
            action()

    def rename(id: str, name: str) -> None:
        act(partial(store.rename_version, id, name))

    ui.heading("Versions", "type over a name to change it")
    if not versions:
        ui.note("None yet. Name this study above and press Save.")
    for version in versions:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            name_box = ui.showing(f"name-{version.id}", version.name, partial(rename, version.id))
            st.text_input("Version name", version.name, label_visibility="collapsed", width=260, **name_box)
            cost = (version.summary or {}).get("objective")
            ui.note(f"{'No plan' if cost is None else money(cost) + ' a storm'} · {_when(version.saved_at)}")
            st.button("Open", key=f"open-{version.id}", on_click=work.open_version, args=(version,))
            st.button("Copy", key=f"copy-{version.id}", on_click=act, args=(partial(store.copy_version, version.id),))
            st.download_button(
                "Download",
                partial(bytes, version.data),
                file_name(version.name, ".zip"),
                key=f"get-{version.id}",
                on_click="ignore",
            )
            with st.popover("Delete", key=f"ask-{version.id}"):
                delete = partial(store.delete_version, version.id)
                st.button("Delete for good", key=f"delete-{version.id}", on_click=act, args=(delete,), type="primary")
    with work.alerting():
        if damaged := store.damaged():
            ui.notice("warning", "Some saved work cannot be opened. The rest is unaffected.", damaged)


def _when(saved_at: str) -> str:
    return f"{datetime.fromisoformat(saved_at).astimezone():%d %b %Y, %H:%M}"
