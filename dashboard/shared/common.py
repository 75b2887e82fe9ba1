"""Helpers that several views share: the plan's banner, site selection, and analyses that run in the background."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from dashboard import ui, users
from dashboard.map import MapEvent, show_map
from dashboard.navigation import go_to
from dashboard.state import Session, Site
from snpop_core.analysis import Job
from snpop_core.present.findings.flood_risk import check_flood_maps
from snpop_core.present.headline import KeyFigure, caveats, demand_caveat, headline_and_detail, key_figures
from snpop_core.present.maps.layers import MapView
from snpop_core.present.shelter_kinds import kind_word
from snpop_core.study import Study
from snpop_core.study.completeness import lacks_storms, missing_inputs, no_shelters_note
from snpop_core.words import counted, duration, money, people

_MAX_QUICK_TRIPS = 60_000  # With no more possible trips than this, an analysis is quick enough to start without asking.
_NO_SITE_LABEL = "No site selected"
SITE_TABLES = ("shelters", "depots", "origins")


def banner_notes(work: Session, *, omit_finding: str = "") -> list[str]:
    """Return the short notes below a page's headline: the study's name, its edits and any warnings about the answer.

    `omit_finding` is the id of a flood map finding that the banner already states.
    """
    notes: list[str] = [ui.ContextNote(work.study.name)]
    if edits := work.draft.position:
        notes.append(ui.ContextNote(f"With {counted(edits, 'edit')}"))
    if users.mode() == "demo":
        notes.append("Demo: your edits are not saved")
    if work.study.illustrative:
        notes.append("Illustrative data, not for real decisions")
    if not missing_inputs(work.study) and no_shelters_note(work.study):
        notes.append(ui.WarningNote("Today's shelters are not listed yet"))
    notes += [ui.WarningNote(finding.title) for finding in check_flood_maps(work.study) if finding.id != omit_finding]
    return notes + (caveats(work.solution) if work.solution else [])


def next_step(work: Session) -> None:
    """Draw the page for an incomplete study: what is missing, and a button that leads to where it can be added."""
    answer_banner(work)
    page = "Design storms" if lacks_storms(work.study) else "Your files"
    st.button("Add the missing data", type="primary", on_click=go_to, args=(page,))


def answer_banner(work: Session) -> None:
    """Draw the banner that summarizes the plan, or that says why there is no plan yet."""
    if needs := missing_inputs(work.study):
        ui.banner(f"{work.study.name} needs {needs} before a plan can be found.", (), ["Use the Data view to add them"])
    elif (step := work.best_so_far) and step.plan and step.upper_bound is not None:
        shelters = counted(len(step.plan.ids), "shelter")
        sentence = f"The best plan so far builds {shelters} with {people(step.plan.places)} spaces."
        if not step.plan.ids:
            sentence = "The best plan so far builds nothing. The solver is still looking for sites worth building…"
        cost = KeyFigure(
            "Expected cost per storm",
            money(step.upper_bound),
            "This is the expected cost of the best plan found so far.",
        )
        ui.banner(
            sentence, [cost], [work.study.name, "Still solving. Press Cancel to keep this plan and see its flows"]
        )
    elif work.answer:
        solution = work.answer.solution
        baseline = work.answer.baseline
        if caveat := demand_caveat(solution):
            below = [caveat.removesuffix("."), *banner_notes(work, omit_finding="flooding-guessed")]
        else:
            below = banner_notes(work)
        sentence, detail = headline_and_detail(solution, baseline)
        ui.banner(sentence, key_figures(solution, baseline), below, detail=detail, stale=work.out_of_date)
    else:
        ui.banner("Finding the best plan…" if work.busy else "No plan has been found yet.", (), banner_notes(work))


def why_no_plan(work: Session) -> None:
    """Explain why there is no plan, or why the last solve failed. Draw nothing if all is well."""
    if work.run and work.run.error:
        ui.notice("error", work.run.error)
    elif work.solution is None and not work.best_so_far:
        ui.note("The plan will appear here in a moment." if work.busy else "The solve was stopped. Press Solve above.")
    if work.solution and (infeasibility := work.solution.infeasibility):
        ui.notice("error", infeasibility.headline)
        ui.notice("info", "What would fix it:", infeasibility.mends)


def storm_labels(study: Study) -> dict[str, str]:
    """Return each storm's label for a select box, by the storm's id."""
    return {id: name if name == id else f"{name} ({id})" for id, name in study.scenarios[["id", "name"]].to_numpy()}


def site_names(study: Study, tables: tuple[str, ...] = SITE_TABLES) -> dict[Site, str]:
    """Return a unique label for each site, for use in a select box."""
    labels = {}
    for table in tables:
        frame = study.table(table)
        kinds = ["evacuation area" if table == "origins" else "depot"] * len(frame)
        if table == "shelters":
            kinds = [kind_word(study, kind) for kind in frame["kind"]]
        for id, name, kind in zip(frame["id"], frame["name"], kinds, strict=True):
            labels[table, id] = f"{name} ({kind}, ID {id})"
    return labels


def select_on_map(work: Session) -> Callable[[MapEvent], None]:
    """Return a map event handler that selects a clicked site, and clears the selection on a click elsewhere."""

    def handle(event: MapEvent) -> None:
        if event.type == "select" and event.table and event.id is not None:
            work.selected = (event.table, event.id)
        elif event.type != "move":
            work.selected = None

    return handle


def site_picker(work: Session, labels: dict[Site, str], *, key: str, placeholder: str, help: str) -> Site | None:
    """Draw a select box of sites, as an alternative to clicking the map.

    Return the selected site if it is in `labels`.
    """
    site = work.selected if work.selected in labels else None
    choices: dict[Site | None, str] = {None: _NO_SITE_LABEL} if site else {}
    choices.update(labels.items())
    ui.picker("Site", choices, site, work.select, key=key, placeholder=placeholder, help=help)
    return site


def selecting_map(work: Session, view: MapView, key: str) -> None:
    """Draw a map on which a click selects a site."""
    show_map(view, key=key, scope=work.scope, on_event=select_on_map(work))


def page_with_map(panel: Callable[..., MapView]) -> Callable[..., None]:
    """Turn a function that draws a side panel and returns a map into a page that shows both.

    Clicking a site on the map selects it.
    """

    def page(work: Session, *arguments: Any) -> None:
        canvas = st.container(key="canvas")
        with ui.panel():
            view = panel(work, *arguments)
        with canvas:
            selecting_map(work, view, "page-map")

    return page


def start_button_label(study: Study) -> str:
    """Return the label of the button that starts a slow analysis, or an empty string if the study is small."""
    return "" if len(study.demand) * len(study.shelters) <= _MAX_QUICK_TRIPS else "Run the analysis"


def analysis_result(work: Session, name: str, about: object, compute: Callable[[Job], Any], *, ask: str = "") -> Any:
    """Return the result of a background analysis, or show its progress and return None.

    `about` identifies the inputs, and the analysis starts again when they change. If `ask` is given, the analysis does
    not start until the user clicks a button with that label.
    """
    task = work.analyses.get(name)
    if task is not None and task.about != about:
        task.cancel()
        task = None
    if task is None or (not task.running and task.result is None):
        if task and task.error:
            ui.notice("error", task.error)
        if (task or ask) and not st.button(ask or "Run the analysis", key=f"start-{name}", type="primary"):
            return None
        work.start_analysis(name, about, compute)
        task = work.analyses[name]
    if task.wait(0.15) and task.result is not None:
        return task.result

    @st.fragment(run_every=0.3)
    def progress() -> None:
        if not task.running:
            st.rerun()
        done, total = task.steps
        time_left = f", about {duration(task.seconds * (total - done) / done)} left" if done else ""
        st.progress(
            done / total if total else 0.0, f"Working: {done:,} of {total:,} steps{time_left}" if total else "Working"
        )
        st.button("Cancel", key=f"cancel-{name}", on_click=task.cancel)

    progress()
    return None
