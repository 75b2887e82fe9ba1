"""The page for editing on the map: add, move and change sites, beside controls for costs, probabilities and budget."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.editors import changes, forms, what_if_controls
from dashboard.map import MapEvent, show_map
from dashboard.shared import common, what_changed
from dashboard.state import Session, Site
from snpop_core.geo.towns import nearest_town
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.present.maps.editing import edit_map
from snpop_core.present.maps.landfalls import landfalls
from snpop_core.sources.sites import placing
from snpop_core.study import Study
from snpop_core.study.storms.flooding import flood_depth_notes
from snpop_core.study.storms.location_checks import cautions_about, site_safety

# Each button's label, and the function that adds that kind of site at the clicked spot.
_ADD_BUTTONS = {
    "Candidate site": placing.add_candidate,
    "Depot": placing.add_depot,
    "Evacuation area": placing.add_origin,
}


def _commit_and_select(work: Session, edit: Callable[[Study], placing.Placed]) -> None:
    """Commit an edit that adds or moves a site, and select that site."""
    with work.alerting():
        placed = edit(work.study)
        work.commit(placed.study, placed.description, placed.note)
        work.select((placed.table, placed.id))


def _handle_map_event(work: Session, event: MapEvent) -> None:
    """Select the clicked spot or site. If the site was dragged, also move it in the study."""
    if event.type == "click":
        work.select(spot=(event.lat, event.lon))
    elif event.table and event.id is not None and event.id in set(work.study.table(event.table)["id"]):
        work.select((event.table, event.id))
        if event.type == "move":
            _commit_and_select(
                work, partial(placing.move_site, table=event.table, id=event.id, lat=event.lat, lon=event.lon)
            )


def show(work: Session) -> None:
    with st.container(key="canvas"):
        view = what_changed.on_map(work, edit_map(work.study, work.plan, work.selected, work.spot))
        show_map(view, key="edit-map", scope=work.scope, on_event=partial(_handle_map_event, work), draggable=True)
    landfall_at = {("scenarios", landfall.id): landfall for landfall in landfalls(work.study)}
    landfall_labels = {site: f"{landfall.name} (storm {landfall.id})" for site, landfall in landfall_at.items()}
    with ui.panel():
        site = common.site_picker(
            work, common.site_names(work.study) | landfall_labels, key="edit-site",
            placeholder="Click the map, or type a name",
            help="Choose the shelter, depot, evacuation area or landfall that you want to change.",
        )  # fmt: skip
        if site or work.spot:
            st.button(
                "Back to costs, probability and budget",
                on_click=work.select,
                type="tertiary",
                icon=":material/arrow_back:",
            )
        if work.spot:
            _add_buttons(work, *work.spot)
        elif site and site in landfall_at:
            what_if_controls.probability_at(work, [landfall_at[site]])
            what_changed.sites(work)
        elif site:
            _site_buttons(work, site)
            _show_warnings(work, site)
            forms.site(work, site)
        else:
            what_if_controls.show(work)
            what_changed.sites(work)
            ui.note("Click an empty spot on the map to add a site. Drag a site to move it, or click a site to edit it.")
        if work.note:
            ui.notice("info", work.note)
        common.why_no_plan(work)


def _show_warnings(work: Session, site: Site) -> None:
    """Show the warnings about the selected site, and the switch with which the planner marks it as safe from surge."""
    table, id = site
    if warnings := cautions_about(work.study, table, [id]):
        ui.notice("warning", " ".join(warnings))
    if depth := flood_depth_notes(work.study).get(site):
        ui.note(f"{depth}.")
    if table == "origins" or not work.study.hazard_rule.knows_surge:
        return
    safety = site_safety(work.study).query("table == @table and id == @id").iloc[0]
    if safety["marked_safe"] or safety["unsafe_from"] < NEVER:

        def mark(safe: bool) -> None:
            description = f"{safety['name']} {'marked' if safe else 'no longer marked'} safe"
            work.apply(lambda study: study.with_values(table, id, safe="yes" if safe else ""), description)

        marked = bool(safety["marked_safe"])
        help = "Turn this on only if you know that the site is above the storm surge. Wind can still damage the site."
        st.toggle(
            "I know this site is safe from surge",
            marked,
            help=help,
            **ui.bind_widget(f"safe-{table}-{id}", marked, mark),
        )


def _add_buttons(work: Session, lat: float, lon: float) -> None:
    """Draw the buttons that add a site at the clicked spot."""
    town = nearest_town(lat, lon)
    ui.heading(f"Add a site near {town}" if town else "Add a site here", f"{lat:.3f}, {lon:.3f}")
    with st.container(horizontal=True, gap="xsmall"):
        for label, add in _ADD_BUTTONS.items():
            st.button(
                label,
                on_click=_commit_and_select,
                args=(work, partial(add, lat=lat, lon=lon)),
                type="primary" if add is placing.add_candidate else "secondary",
                width="stretch",
            )


def _site_buttons(work: Session, site: Site) -> None:
    """Draw the buttons that require, exclude, retrofit or delete the selected site."""
    table, id = site
    row = changes.row_of(work.study, table, (id,))

    def commit_edit(edit: Callable[[Study], changes.Change]) -> None:
        with work.alerting():
            work.commit(*edit(work.study))

    def status_button(label: str, value: str, help: str) -> None:
        edit = partial(changes.set_cells, table=table, key=(id,), cells={"status": value})
        st.button(label, on_click=commit_edit, args=(edit,), help=help, width="stretch")

    with st.container(horizontal=True, gap="xsmall"):
        if table == "shelters" and row["status"] != "auto":
            status_button("Let the plan decide", "auto", "Stop requiring or excluding this site.")
        elif table == "shelters":
            if row["kind"] == "candidate":
                status_button("Require", "build", "Require the plan to build at this site, whatever it costs.")
            status_button("Exclude", "exclude", "Plan without this site, but keep the site in the study.")
        if table == "shelters" and row["kind"] == "temporary" and id not in set(work.study.shelters["upgrades"]):
            retrofit = partial(placing.upgrade_shelter, shelter=id)
            st.button(
                "Retrofit",
                on_click=_commit_and_select,
                args=(work, retrofit),
                width="stretch",
                help="Add a retrofit of this building as an option for the plan.",
            )
        delete = partial(changes.delete_rows, table=table, keys=[(id,)])
        st.button(
            "Delete",
            on_click=commit_edit,
            args=(delete,),
            width="stretch",
            help="Delete this site and its rows in other tables. Undo restores them.",
        )
