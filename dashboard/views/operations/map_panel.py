"""Draw the Operations map, handle clicks on it, and show the controls for the selected shelter or area."""

from functools import partial

import shapely
import streamlit as st

from dashboard import ui
from dashboard.map import MapEvent, show_map
from dashboard.shared import trust
from dashboard.state import Session, Site
from dashboard.views.operations.decisions import Decisions
from dashboard.views.operations.order import area_labels
from snpop_core.analysis import Operation
from snpop_core.analysis.operations.evacuation_order import zone_names
from snpop_core.present.findings import Finding
from snpop_core.present.maps.areas import origin_shapes
from snpop_core.present.maps.catchments import area_of_origins, catchment_map, closed_campuses, open_campuses, order_map
from snpop_core.study import Study


def _clicked_area(study: Study, event: MapEvent) -> str | None:
    """Return the origin id of the evacuation area that was clicked, or None if the click was outside every area."""
    if event.table == "origins":
        return event.id
    shapes = origin_shapes(study)
    clicked = shapes.index[shapely.intersects_xy(shapes.to_numpy(), event.lon, event.lat)]
    return area_of_origins(study)[clicked[0]] if len(clicked) else None


def _on_click(study: Study, decisions: Decisions, event: MapEvent) -> None:
    """Select the shelter or area that was clicked.

    In a study without evacuation zones, a click on an area adds it to the order or removes it instead.
    """
    if event.table == "shelters" and event.id is not None:
        decisions.select(("shelters", event.id))
        return
    area = _clicked_area(study, event)
    if area is None:
        decisions.select(None)
    elif zone_names(study):
        decisions.select(("origins", area))
    else:
        decisions.set_ordered(area, area not in (decisions.order or ()))


def _selection_controls(operation: Operation, decisions: Decisions) -> None:
    """Show a list for selecting a shelter or area by keyboard, and the button that opens or closes that shelter.

    This clears the selection if the selected site is no longer in the list.
    """
    opened = open_campuses(operation)
    labels: dict[Site, str] = {("shelters", site.id): f"{site.number}. {site.name}" for site in opened.itertuples()}
    labels |= {("shelters", site.id): f"{site.name} (closed)" for site in closed_campuses(operation).itertuples()}
    labels |= {("origins", id): label for id, label in area_labels(operation.study).items()}
    if decisions.selected not in labels:
        decisions.select(None)
    selected = decisions.selected
    ui.picker(
        "Show who goes where", labels, selected, decisions.select, key="operations-selected", width=360,
        placeholder="Select a shelter or area to see who goes where", label_visibility="collapsed",
    )  # fmt: skip
    if selected and selected[0] == "shelters":
        is_open = selected[1] in set(opened["id"])
        label = "Close this shelter" if is_open else "Open this shelter"
        st.button(label, type="primary", on_click=decisions.set_open, args=(selected[1], not is_open))


def show(work: Session, operation: Operation | None, decisions: Decisions, finding: Finding | None) -> None:
    order = decisions.order or []
    controls = st.container(key="map-selection", horizontal=True, wrap=False, gap="xsmall")
    if operation:
        with controls:
            _selection_controls(operation, decisions)
        view = trust.with_finding(catchment_map(operation, decisions.selected, order), work.study, finding)
    else:
        view = order_map(work.study, order)
    show_map(view, key="operations-map", scope=work.scope, on_event=partial(_on_click, work.study, decisions))
