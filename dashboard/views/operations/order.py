"""Ask for the manager's first two decisions: who is ordered to evacuate, and how many people to prepare for."""

from contextlib import suppress
from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.views.operations.decisions import Decisions
from snpop_core.analysis.operations.evacuation_order import ordered_demand, storm_estimate, suggested_order, zone_names
from snpop_core.present.maps.catchments import area_of_origins
from snpop_core.study import Study, StudyError
from snpop_core.words import counted, listed, people


def area_labels(study: Study) -> dict[str, str]:
    """Return a distinct label for each area, by its origin id."""
    names = study.origins.set_index("id")["name"][area_of_origins(study).unique()]
    return names.mask(names.duplicated(keep=False), names + " (" + names.index + ")").to_dict()


def _zone_checkboxes(zones: list[str], decisions: Decisions) -> None:
    """Draw a checkbox for each zone, which adds the zone to the evacuation order or removes it."""
    with st.container(horizontal=True, gap="xsmall", key="order-zones"):
        for position, zone in enumerate(zones):
            is_ordered = zone in (decisions.order or ())
            widget = ui.bind_widget(f"order-zone-{position}", is_ordered, partial(decisions.set_ordered, zone))
            st.checkbox(ui.escape_markdown(f"Zone {zone}"), is_ordered, **widget)


def _pick_areas(study: Study, decisions: Decisions) -> None:
    """Draw the list of areas to evacuate, for a study without zones. Emptying it leaves the order undecided."""
    labels = area_labels(study)
    chosen = decisions.order or []
    st.multiselect(
        "Areas to evacuate",
        list(labels),
        chosen,
        format_func=labels.__getitem__,
        placeholder="Click areas on the map, or type",
        label_visibility="collapsed",
        **ui.bind_widget("order-areas", chosen, lambda ids: decisions.set_order(ids or None)),
    )


def _offer_suggested_order(study: Study, storm: str, zones: list[str], decisions: Decisions) -> None:
    """Draw a button that replaces the evacuation order with the suggested one, or a note if there is no suggestion.

    The button is disabled while the order already matches the suggestion.
    """
    suggested = suggested_order(study, storm)
    if not suggested:
        ui.note("There is no suggested evacuation order for this storm.")
        return
    if zones:
        description = f"{'zone' if len(suggested) == 1 else 'zones'} {listed(suggested)}"
    else:
        description = counted(len(suggested), "area")
    st.button(
        ui.escape_markdown(f"Use the suggestion: {description}"),
        key="suggested-order",
        on_click=decisions.set_order,
        args=(suggested,),
        disabled=set(suggested) == set(decisions.order or ()),
        width="stretch",
    )


def show_order_controls(study: Study, storm: str, decisions: Decisions) -> None:
    """Draw the controls for the evacuation order. They store the manager's choices in `decisions.order`.

    If the order names a zone or area that the study no longer has, this first resets the whole order to undecided.
    """
    zones = zone_names(study)
    known = zones or area_labels(study)
    if any(name not in known for name in decisions.order or ()):  # An edit removed part of the order.
        decisions.set_order(None)
    ui.heading("1. Evacuation order", "Not decided" if decisions.order is None else "")
    if zones:
        _zone_checkboxes(zones, decisions)
    else:
        _pick_areas(study, decisions)
    is_no_evacuation = decisions.order == []
    widget = ui.bind_widget(
        "no-evacuation", is_no_evacuation, lambda checked: decisions.set_order([] if checked else None)
    )
    st.checkbox("No evacuation", is_no_evacuation, **widget)
    _offer_suggested_order(study, storm, zones, decisions)


def ask_demand(study: Study, storm: str, decisions: Decisions, key: str) -> float | None:
    """Show the estimates of shelter demand, and return the manager's own figure, or None if none is entered."""
    ui.heading("2. Shelter demand")
    rows = []
    if decisions.order is not None:
        with suppress(StudyError):  # Planning rates need populations, which a study may lack.
            rows.append(("Planning rates for this order", people(ordered_demand(study, storm, decisions.order))))
    if estimate := storm_estimate(study, storm):
        low, high = map(people, estimate)
        rows.append(("This storm's estimate", low if low == high else f"{low} to {high}"))
    if rows:
        ui.table(("Source", "People"), rows, name="Shelter demand")
    return forms.number(
        "Your own figure (people)",
        None,
        "If you enter a number here, it replaces the calculated shelter demand.",
        key=key,
        keep=True,
    )
