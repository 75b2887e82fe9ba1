"""What the views share: the answer at the top, and picking a site."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from dashboard import ui, users
from dashboard.map import MapEvent, show_map
from dashboard.navigation import go_to
from dashboard.state import Session, Site
from snpop_core.analysis import Job
from snpop_core.present.findings.ground import check_flood_maps
from snpop_core.present.headline import KeyFigure, caveats, headline, key_figures
from snpop_core.present.maps.layers import MapView
from snpop_core.present.shelter_kinds import kind_word
from snpop_core.study import Study
from snpop_core.study.completeness import lacking, lacks_storms, no_shelters_note
from snpop_core.words import counted, duration, money, people

_QUICK_TRIPS = 60_000
_NO_SITE = "No site selected"
SITE_TABLES = ("shelters", "depots", "origins")


def marks(work: Session) -> list[str]:
    """The line under a view's sentence: whose answer it is, and how far to trust it."""
    said = [work.study.name]
    if edits := work.draft.position:
        said.append(f"With {counted(edits, 'edit')}")
    if users.mode() == "demo":
        said.append("Demo: edits end with this page")
    if work.study.illustrative:
        said.append("Illustrative data, not for real decisions")
    if not lacking(work.study) and no_shelters_note(work.study):
        said.append(ui.Doubt("Today's shelters are not listed yet"))
    said += [ui.Doubt(finding.title) for finding in check_flood_maps(work.study)]
    return said + (caveats(work.solution) if work.solution else [])


def next_step(work: Session) -> None:
    """All that an incomplete study gets."""
    answer_banner(work)
    page = "Design storms" if lacks_storms(work.study) else "Your files"
    st.button("Take the next step", type="primary", on_click=go_to, args=(page,))


def answer_banner(work: Session) -> None:
    if needs := lacking(work.study):
        ui.banner(f"{work.study.name} has no answer yet: it needs {needs}.", (), ["Add them under Data"])
    elif (step := work.so_far) and step.plan and step.upper_bound is not None:
        sentence = f"Best so far: build {counted(len(step.plan.ids), 'shelter')}, {people(step.plan.places)} spaces."
        if not step.plan.ids:
            sentence = "Today's shelters are priced. Looking for sites worth building…"
        cost = KeyFigure("Cost per storm", money(step.upper_bound), "Of the best plan found so far.")
        ui.banner(sentence, [cost], [work.study.name, "Still solving; Cancel keeps this plan and shows its flows"])
    elif work.answer:
        solution = work.answer.solution
        baseline = work.answer.baseline
        ui.banner(headline(solution, baseline), key_figures(solution, baseline), marks(work), stale=work.out_of_date)
    else:
        ui.banner("Finding the best plan…" if work.busy else "No plan has been found yet.", (), marks(work))


def why_no_plan(work: Session) -> None:
    """Say what stands in the way of a plan, if anything does."""
    if work.run and work.run.error:
        ui.notice("error", work.run.error)
    elif work.solution is None and not work.so_far:
        ui.note("The plan appears here in a moment." if work.busy else "The solve was stopped. Press Solve above.")
    if work.solution and (why := work.solution.infeasibility):
        ui.notice("error", why.headline)
        ui.notice("info", "What would fix it", why.mends)


def storm_labels(study: Study) -> dict[str, str]:
    return {id: name if name == id else f"{name} ({id})" for id, name in study.scenarios[["id", "name"]].to_numpy()}


def site_names(study: Study, tables: tuple[str, ...] = SITE_TABLES) -> dict[Site, str]:
    """Each site's label in a list, which no other site shares."""
    labels = {}
    for table in tables:
        frame = study.table(table)
        kinds = [table.removesuffix("s")] * len(frame)
        if table == "shelters":
            kinds = [kind_word(study, kind) for kind in frame["kind"]]
        for id, name, kind in zip(frame["id"], frame["name"], kinds, strict=True):
            labels[table, id] = f"{name} ({kind} {id})"
    return labels


def select_on_map(work: Session) -> Callable[[MapEvent], None]:
    """A map's handler: a click on a site selects it, and one on open ground lets it go."""

    def handle(event: MapEvent) -> None:
        if event.type == "select" and event.table and event.id is not None:
            work.selected = (event.table, event.id)
        elif event.type != "move":
            work.selected = None

    return handle


def site_picker(work: Session, labels: dict[Site, str], *, key: str, placeholder: str, help: str) -> Site | None:
    """The keyboard's way to select a site. Returns the selection where it is among `labels`."""
    site = work.selected if work.selected in labels else None
    choices: dict[Site | None, str] = {None: _NO_SITE} if site else {}
    choices.update(labels.items())
    ui.picker("Site", choices, site, work.select, key=key, placeholder=placeholder, help=help)
    return site


def selecting_map(work: Session, view: MapView, key: str) -> None:
    show_map(view, key=key, scope=work.scope, on_event=select_on_map(work))


def beside_its_map(panel: Callable[..., MapView]) -> Callable[..., None]:
    """Make a page of a function that draws the side panel and returns the map, on which a click selects a site."""

    def page(work: Session, *arguments: Any) -> None:
        canvas = st.container(key="canvas")
        with ui.panel():
            view = panel(work, *arguments)
        with canvas:
            selecting_map(work, view, "page-map")

    return page


def ask_if_large(study: Study) -> str:
    """The label of the button that an analysis waits for; none where it is quick."""
    return "" if len(study.demand) * len(study.shelters) <= _QUICK_TRIPS else "Work it out"


def analysed(work: Session, name: str, about: object, compute: Callable[[Job], Any], *, ask: str = "") -> Any:
    """An analysis's result, or None while its progress is shown. With `ask`, it waits for a button of that label."""
    task = work.analyses.get(name)
    if task is not None and task.about != about:
        task.cancel()
        task = None
    if task is None or (not task.running and task.result is None):
        if task and task.error:
            ui.notice("error", task.error)
        if (task or ask) and not st.button(ask or "Work it out", key=f"start-{name}", type="primary"):
            return None
        work.analyse(name, about, compute)
        task = work.analyses[name]
    if task.wait(0.15) and task.result is not None:
        return task.result

    @st.fragment(run_every=0.3)
    def progress() -> None:
        if not task.running:
            st.rerun()
        done, total = task.steps
        left = f", about {duration(task.seconds * (total - done) / done)} left" if done else ""
        st.progress(
            done / total if total else 0.0, f"Working: {done:,} of {total:,} steps{left}" if total else "Working"
        )
        st.button("Cancel", key=f"cancel-{name}", on_click=task.cancel)

    progress()
    return None
