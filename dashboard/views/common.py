"""What the views share: the answer at the top, and picking a site."""

from collections.abc import Callable

import streamlit as st

from dashboard import ui
from dashboard.map import MapEvent
from dashboard.state import Site, Workspace
from snpop_core.present.headline import caveats, headline, key_figures
from snpop_core.study import Study

SITE_TABLES = ("shelters", "depots", "origins")


def marks(work: Workspace) -> list[str]:
    """The line under a view's sentence: whose answer it is, and how far to trust it."""
    said = [work.study.name]
    if work.study.illustrative:
        said.append("Illustrative data, not for real decisions")
    return said + (caveats(work.solution) if work.solution else [])


def answer_banner(work: Workspace) -> None:
    if work.answer:
        solution, baseline = work.answer.solution, work.answer.baseline
        ui.banner(headline(solution, baseline), key_figures(solution, baseline), marks(work), stale=work.out_of_date)
    else:
        ui.banner("Finding the best plan…" if work.busy else "No plan has been found yet.", (), marks(work))


def why_no_plan(work: Workspace) -> None:
    """Say what stands in the way of a plan, if anything does."""
    if work.run and work.run.error:
        ui.notice("error", work.run.error)
    elif work.solution is None:
        ui.note("The plan appears here in a moment." if work.busy else "The solve was stopped. Press Solve above.")
    if work.solution and (why := work.solution.infeasibility):
        ui.notice("error", why.headline)
        ui.notice("info", "What would mend it", why.mends)


def site_names(study: Study, tables: tuple[str, ...] = SITE_TABLES) -> dict[Site, str]:
    """Each site's label in a list, which no other site shares."""
    labels = {}
    for table in tables:
        frame = study.table(table)
        kinds = frame["kind"] if table == "shelters" else [table.removesuffix("s")] * len(frame)
        for id, name, kind in zip(frame["id"], frame["name"], kinds, strict=True):
            labels[table, id] = f"{name} ({kind} {id})"
    return labels


def select_on_map(work: Workspace) -> Callable[[MapEvent], None]:
    """A map's handler: a click on a site selects it, and one on open ground lets it go."""

    def handle(event: MapEvent) -> None:
        if event.type == "select" and event.table and event.id is not None:
            work.selected = (event.table, event.id)
        elif event.type != "move":
            work.selected = None

    return handle


def site_picker(work: Workspace, labels: dict[Site, str], *, key: str, placeholder: str, help: str) -> Site | None:
    """The keyboard's way to select a site. Returns the selection where it is among `labels`."""
    site = work.selected if work.selected in labels else None
    sites = {label: site for site, label in labels.items()}
    st.session_state[key] = labels[site] if site else None

    def pick() -> None:
        work.selected = sites.get(st.session_state[key])

    st.selectbox("Site", list(sites), index=None, key=key, on_change=pick, placeholder=placeholder, help=help)
    return site
