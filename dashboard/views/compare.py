"""The Compare page, which saves named versions of a study and shows any two of them side by side."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

import streamlit as st

from dashboard import ui
from dashboard.browser_window import fitted_height
from dashboard.shared import common
from dashboard.state import Session
from dashboard.ui import file_name
from snpop_core.analysis import Comparison, Job, compare
from snpop_core.analysis.compare import Positions, same_region, site_positions
from snpop_core.analysis.replanning import Effects, split_effects
from snpop_core.present import explain, replanning
from snpop_core.present.maps.analyses import comparison_map
from snpop_core.solve import Solution, solve
from snpop_core.study import Study
from snpop_core.study.completeness import missing_inputs, no_shelters_note
from snpop_core.words import counted, money
from snpop_core.workspace import Version, WorkspaceError
from snpop_core.workspace.store import unused_name

NOW_LABEL = "Now"  # the current study, as one side of a comparison
AS_OPENED_LABEL = "As opened"  # the study before this draft's edits
_TAB_LABELS = ("Sites", "Inputs", "By storm", "Versions")
_EARLY_STEPS = 12  # how many of the draft's first steps are searched for a complete study
# The heading and the number format for each result that is compared storm by storm.
_STORM_COLUMNS = {
    "cost": ("Response cost ($)", "%,.0f"),
    "mean_miles": ("Average trip (miles)", "%,.1f"),
    "unsheltered": ("People unsheltered", "%,.0f"),
}


@dataclass(frozen=True)
class Side:
    """One side of a comparison: a saved version, or a step in the history of the open draft."""

    id: str
    version: Version | None = None


def _first_complete_step(work: Session) -> str:
    """Return the id of the draft's step that counts as the study "as opened".

    For a study that was started from nothing, this is the first step that could be solved and that listed today's
    shelters.
    """
    steps = work.draft.steps[: work.draft.position + 1]
    lists_shelters = not no_shelters_note(work.study)

    def is_complete(study: Study) -> bool:
        if missing_inputs(study) or (lists_shelters and no_shelters_note(study)):
            return False
        return same_region(site_positions(study), site_positions(work.study))

    return next((step.id for step in steps[:_EARLY_STEPS] if is_complete(work.draft.study_at(step.id))), steps[-1].id)


@st.cache_resource(max_entries=200, show_spinner=False)
def _positions_of(id: str, _version: Version) -> Positions:
    """Return the positions of a version's sites. A version never changes, so its id alone is the cache key."""
    return site_positions(_version.study)


def _is_of_this_region(work: Session, version: Version) -> bool:
    try:
        return same_region(site_positions(work.study), _positions_of(version.id, version))
    except WorkspaceError:  # The version is damaged. Opening it from the list of versions gives the reason.
        return False


def sides(work: Session, *, other_regions: bool = False) -> dict[str, Side]:
    """Return everything that the open study can be compared with, by the name that is shown for it."""
    choices = {
        NOW_LABEL: Side(work.draft.steps[work.draft.position].id),
        AS_OPENED_LABEL: Side(_first_complete_step(work)),
    }
    with work.alerting():
        for version in work.workspace.versions():
            if other_regions or _is_of_this_region(work, version):
                choices[unused_name(version.name, choices)] = Side(version.id, version)
    return choices


def _compare_sides(work: Session, pair: tuple[Side, Side], job: Job) -> tuple[Comparison, Effects | None]:
    """Compare two sides. If they are different studies of one region, also split the change into its two causes."""
    before, after = (solution_of(work, side, job) for side in pair)
    comparison = compare(before, after)
    if before.study == after.study or not same_region(site_positions(before.study), site_positions(after.study)):
        return comparison, None
    return comparison, split_effects(comparison, job)


def solution_of(work: Session, side: Side, job: Job) -> Solution:
    """Return a side's saved solution, or the current one if it is for the same study. Otherwise solve the study."""
    study: Study = side.version.study if side.version else work.draft.study_at(side.id)
    solution = side.version.solution if side.version else None
    if solution is None and work.solution and work.solution.study == study:
        solution = work.solution
    solution = solution or solve(study, gap=work.options.gap, time_limit=work.options.time_limit, cancel=job.cancel)
    job.report(0, 0)
    return solution


def show(work: Session) -> None:
    banner = st.container()
    all_sides = sides(work, other_regions=True)
    sides_in_region = sides(work)
    options = all_sides if st.session_state.get("other-regions") else sides_in_region
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="controls", wrap=False):
        before, after = (
            st.selectbox(
                label,
                list(options),
                list(options).index(start),
                key=f"side-{label}",
                width=230,
                persist_state="session",
                help="Choose a saved version, the study as it is now, or the study as it was when you opened it.",
            )
            for label, start in (("Before", AS_OPENED_LABEL), ("After", NOW_LABEL))
        )
        st.space("small")
        st.text_input(
            "Save this study as a version",
            key="version-name",
            placeholder="A name, such as Plan B",
            width=240,
            help="A version is a copy of the study and its results as they are now. Later edits do not change it.",
        )
        st.button("Save", on_click=_save_version, args=(work,), type="primary", disabled=work.busy)
        st.space("stretch")
        part = st.segmented_control(
            "Show",
            _TAB_LABELS,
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
            side_ids = tuple(side.id for side in pair)
            if len(all_sides) > len(sides_in_region):
                st.checkbox("Include versions from other regions", key="other-regions")
            result = (
                None
                if work.busy
                else common.analysis_result(work, "compare", side_ids, partial(_compare_sides, work, pair))
            )
            comparison, effects = result or (None, None)
            if effects:
                ui.heading("What caused the change")
                ui.table(replanning.EFFECTS_HEADER, replanning.effect_rows(effects), name="Effects")
                ui.note(" ".join(replanning.effect_notes(effects)))
            if comparison:
                show_differences(comparison, ("Before", "After"))
        with main:
            if part == "Versions":
                _show_versions(work, [side.version for side in all_sides.values() if side.version])
            elif comparison and part == "Sites":
                common.selecting_map(work, comparison_map(comparison), "compare-map")
            elif comparison and part == "Inputs":
                _show_inputs(comparison)
            elif comparison:
                _show_by_storm(comparison)
    with banner:
        sentence = _headline(comparison, effects, before, after) if comparison else "Comparing…"
        ui.banner(
            sentence,
            (),
            [_sites_changed(comparison), *common.banner_notes(work)] if comparison else common.banner_notes(work),
        )


def _headline(comparison: Comparison, effects: Effects | None, before: str, after: str) -> str:
    if comparison.before.study == comparison.after.study:
        return (
            f"“{after}” is the same study as “{before}”. To compare two plans, make an edit or choose a saved version."
        )
    if effects:
        return replanning.effects_headline(effects)
    if comparison.after.plan is None:
        return f"“{after}” has no plan that meets the study's rules."
    if comparison.before.plan is None:
        return f"“{before}” has no plan that meets the study's rules, but “{after}” has one."
    return f"“{before}” and “{after}” cover different regions, so only their totals are compared."


def _sites_changed(comparison: Comparison) -> str:
    changes = comparison.sites()["change"].value_counts().drop("same", errors="ignore")
    sites = ", ".join(f"{counted(count, 'site')} {change}" for change, count in changes.items())
    return sites or "Both plans use the same sites"


def show_differences(comparison: Comparison, labels: tuple[str, str]) -> None:
    """Show the totals of two solutions side by side, and then the sites that differ. `labels` heads the two columns."""
    for solution in (comparison.before, comparison.after):
        if solution.infeasibility:
            ui.notice("error", solution.infeasibility.headline)
    ui.table(("", *labels), explain.total_rows(comparison), name="Totals")
    if rows := explain.site_rows(comparison):
        ui.heading("Sites that differ", "spaces at each")
        ui.table(("Site", *labels), rows, name="Sites that differ")


def _show_inputs(comparison: Comparison) -> None:
    inputs = comparison.inputs().copy()
    if len(inputs):
        inputs[["before", "after"]] = list(map(explain.rounded_pair, inputs["before"], inputs["after"]))
    ui.heading("Differences in the inputs", counted(len(inputs), "difference"))
    st.dataframe(inputs.rename(columns=str.capitalize), hide_index=True, height=fitted_height(470), row_height=30)


def _show_by_storm(comparison: Comparison) -> None:
    storms = (
        comparison.by_storm().eval("change = cost_after - cost_before").sort_values("change", key=abs, ascending=False)
    )
    config: dict[str, Any] = {
        "name": "Storm",
        "change": st.column_config.NumberColumn("Cost change ($)", format="%+,.0f"),
    } | {
        f"{name}_{side}": st.column_config.NumberColumn(f"{label}, {side}", format=format)
        for name, (label, format) in _STORM_COLUMNS.items()
        for side in ("before", "after")
    }
    ui.heading("Results by storm", "largest cost change first")
    st.dataframe(
        storms[list(config)],
        hide_index=True,
        column_config=config,
        height=fitted_height(470),
        row_height=30,
        placeholder="",
    )


def _save_version(work: Session) -> None:
    """Save the study and its solution as a version, clear the name box, and switch to the Versions tab."""
    name = st.session_state["version-name"].strip() or f"{work.study.name}, {datetime.now():%b %d %H:%M}"
    with work.alerting():
        work.workspace.save_version(name, work.study, work.solution)
        st.session_state["version-name"] = ""
        st.session_state["compare-part"] = "Versions"


def _show_versions(work: Session, versions: list[Version]) -> None:
    store = work.workspace

    def run_with_alerts(action: Callable[[], object]) -> None:
        with work.alerting():
            action()

    def rename(id: str, name: str) -> None:
        run_with_alerts(partial(store.rename_version, id, name))

    ui.heading("Versions", "edit a name to rename the version")
    if not versions:
        ui.note("There are no saved versions yet. To save one, type a name above and click Save.")
    for version in versions:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            name_box = ui.bind_widget(f"name-{version.id}", version.name, partial(rename, version.id))
            st.text_input("Version name", version.name, label_visibility="collapsed", width=260, **name_box)
            cost = (version.summary or {}).get("objective")
            ui.note(f"{'No plan' if cost is None else money(cost) + ' per storm'} · {_local_time(version.saved_at)}")
            st.button("Open", key=f"open-{version.id}", on_click=work.open_version, args=(version,))
            st.button(
                "Copy",
                key=f"copy-{version.id}",
                on_click=run_with_alerts,
                args=(partial(store.copy_version, version.id),),
            )
            st.download_button(
                "Download",
                partial(bytes, version.data),
                file_name(version.name, ".zip"),
                key=f"get-{version.id}",
                on_click="ignore",
            )
            with st.popover("Delete", key=f"ask-{version.id}"):
                delete = partial(store.delete_version, version.id)
                st.button(
                    "Delete permanently",
                    key=f"delete-{version.id}",
                    on_click=run_with_alerts,
                    args=(delete,),
                    type="primary",
                )
    with work.alerting():
        if damaged := store.damaged():
            ui.notice("warning", "These saved items cannot be opened. Your other saved work is not affected.", damaged)


def _local_time(saved_at: str) -> str:
    return f"{datetime.fromisoformat(saved_at).astimezone():%b %d, %Y, %H:%M}"
