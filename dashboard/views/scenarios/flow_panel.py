"""The panel beside a storm's map or chart. It lists the filtered flows, and explains the selected trip."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.state import Session
from dashboard.views.scenarios.flow_tables import timed_trips
from snpop_core.analysis.flows.selection import AVERAGE, Flows, site_labels
from snpop_core.present.flows import why_in_words
from snpop_core.present.traffic import NO_TRAFFIC_NOTE
from snpop_core.solve import Solution
from snpop_core.study.places.campuses import building_names, ids_at
from snpop_core.words import HALF_PERSON, counted, miles, people, percent

_VISIBLE_ROWS = 5  # further rows go in an expander
_MAX_ROWS_LISTED = 30  # including those in the expander


def show(work: Session, solution: Solution, flows: Flows) -> None:
    site = flows.filter.site
    table = site[0] if site else None
    if site:
        ui.heading(site_labels(solution.study)[site])
    if site and table == "shelters" and flows.scenario != AVERAGE:
        _show_spaces_used(solution, flows.scenario, site[1])
    if len(unsheltered := flows.unsheltered[flows.unsheltered["people"] >= HALF_PERSON]):
        ui.heading("Unsheltered", counted(flows.unsheltered["people"].sum(), "person", "people"))
        _largest_first(unsheltered, "unsheltered", _unsheltered_table)
        if solution.study.hazard:
            ui.note(
                "This view leaves unsheltered the people who cost the most to move. The Operations view instead "
                "shelters the people in the most danger first."
            )
    if table != "depots":
        _show_trips(work, solution, flows)
    if table != "origins" and len(solution.study.resources):
        _show_shipments(flows)
    if site is None:
        _show_outages(solution, flows.scenario)


def _largest_first(rows: pd.DataFrame, key: str, draw: Callable[[pd.DataFrame], None]) -> None:
    """Draw the first few of these rows, which are sorted largest first, and put more of them in an expander."""
    draw(rows.iloc[:_VISIBLE_ROWS])
    if len(rows) <= _VISIBLE_ROWS:
        return
    more = st.expander(f"{len(rows) - _VISIBLE_ROWS:,} more", key=f"more-{key}", on_change="rerun")
    if more.open:
        with more:
            draw(rows.iloc[_VISIBLE_ROWS:_MAX_ROWS_LISTED])
            if len(rows) > _MAX_ROWS_LISTED:
                ui.note(f"Another {len(rows) - _MAX_ROWS_LISTED:,} are listed under Tables.")


def _show_spaces_used(solution: Solution, storm: str, shelter: str) -> None:
    use = solution.shelter_use(storm)
    use = use[use["shelter"].isin(ids_at(solution.study, "shelters", shelter))]
    used, spaces = use["evacuees"].sum(), use["places"].sum()
    if use.empty:
        ui.note("This site is not a shelter under the plan.")
    elif spaces == 0:
        ui.note("This shelter is closed in this storm.")
    else:
        ui.meters([("Spaces used", f"{people(used)} of {people(spaces)}", used / spaces)])


def _unsheltered_table(rows: pd.DataFrame) -> None:
    ui.table(
        ("From", "People"), [(row.origin_name, people(row.people)) for row in rows.itertuples()], name="Unsheltered"
    )


def _route_label(flows: Flows, start: str, end: str) -> str:
    """Return a flow's label from its two ends, omitting the end that is already selected."""
    if flows.filter.site is None:
        return f"{start} → {end}"
    return f"From {start}" if flows.filter.site[0] == "shelters" else f"To {end}"


def _show_trips(work: Session, solution: Solution, flows: Flows) -> None:
    trips = flows.evacuees
    ui.heading("Sheltered evacuees", counted(trips["evacuees"].sum(), "person", "people"))
    if trips.empty:
        ui.note("There are no trips to show.")
        return
    if flows.filter.site:
        trips = timed_trips(solution, flows)
    ui.note("Select a trip to see why those evacuees go to that shelter.")
    _largest_first(trips, "trips", partial(_trip_buttons, work, flows))
    if any(trip.shelter_name.endswith(f"({trip.shelter})") for trip in trips.head(_VISIBLE_ROWS).itertuples()):
        ui.note("If shelters share a name, each one's ID is shown in parentheses.")
    if trips.duplicated(["origin_name", "shelter_name"]).any():
        ui.note("A trip is listed once for each building that it goes to.")
    if "minutes" in trips:
        ui.note(NO_TRAFFIC_NOTE)


def _trip_buttons(work: Session, flows: Flows, trips: pd.DataFrame) -> None:
    with st.container(key=f"trips-{trips.index[0]}", gap=None):
        for trip in trips.itertuples():
            flow = (trip.origin, trip.shelter)
            route = ui.escape_markdown(_route_label(flows, trip.origin_name, trip.shelter_name))
            length = miles(trip.miles) + (f", {trip.minutes:,.0f} min" if "minutes" in trips else "")
            st.button(
                f"{route} *{length}* **{people(trip.evacuees)}**",
                key=f"trip-{trip.Index}",
                type="secondary" if flow == work.flow else "tertiary",
                width="stretch",
                on_click=setattr,
                args=(work, "flow", flow),
            )


def _cargo(shipments: pd.DataFrame) -> str:
    """Return the total of each resource as text, such as "Water 8,000 gallons · Food 300 meals"."""
    totals: Counter[tuple[str, str]] = Counter()
    for name, unit, amount in zip(shipments["resource_name"], shipments["unit"], shipments["amount"], strict=True):
        totals[name, unit] += amount
    return " · ".join(f"{name} {people(amount)} {unit}".strip() for (name, unit), amount in totals.items())


def _show_shipments(flows: Flows) -> None:
    shipments = flows.shipments
    if shipments.empty:
        ui.heading("Shipments")
        ui.note("There are no shipments to show.")
        return
    depots = counted(shipments["depot"].nunique(), "depot")
    ui.heading("Shipments", f"from {depots} to {counted(shipments['shelter_name'].nunique(), 'shelter')}")
    ui.note(f"Total shipped: {_cargo(shipments)}. This does not count supplies that are already at the shelters.")
    by_route = shipments.groupby(["depot_name", "shelter_name"])

    def draw(routes: pd.DataFrame) -> None:
        rows = []
        for route in routes.itertuples():
            ends = (route.depot_name, route.shelter_name)
            rows.append((f"{_route_label(flows, *ends)}\n{_cargo(by_route.get_group(ends))}", miles(route.miles)))
        ui.table(("Route", "Distance"), rows, name="Shipments")

    _largest_first(shipments.drop_duplicates(["depot_name", "shelter_name"]), "shipments", draw)


def selected_trip(work: Session, solution: Solution, flows: Flows) -> None:
    """Explain why the selected trip goes to its shelter. Nothing is shown if a filter hides that trip."""
    if work.flow is None:
        return
    origin, shelter = work.flow
    trips = flows.evacuees
    for trip in trips[(trips["origin"] == origin) & (trips["shelter"] == shelter)].itertuples():
        reasons = why_in_words(solution, flows.scenario, origin, shelter)
        with st.container(key="selected-trip", gap=None):
            size = f"{counted(trip.evacuees, 'person', 'people')}, {miles(trip.miles)}"
            ui.notice("info", f"{trip.origin_name} → {trip.shelter_name}: {size}", reasons)
            st.button("Clear the selection", type="tertiary", on_click=setattr, args=(work, "flow", None))


def _show_outages(solution: Solution, storm: str) -> None:
    """List the shelters and depots that this storm closes or damages, the worst first."""
    study = solution.study
    outages = study.outages[(study.outages["scenario"] == storm) & (study.outages["available"] < 1)]
    if outages.empty:
        return
    outages = outages[outages["site"].isin([*solution.shelter_use(storm)["shelter"], *study.depots["id"]])]
    if outages.empty:
        return
    damaged = st.expander(f"Closed or damaged: {counted(len(outages), 'building')}", key="damaged", on_change="rerun")
    if damaged.open:
        names = study.depots.set_index("id")["name"].to_dict() | building_names(study).to_dict()
        worst = outages.nsmallest(_MAX_ROWS_LISTED, "available")
        with damaged:
            rows = [(names[row.site], percent(1 - row.available)) for row in worst.itertuples()]
            ui.table(("Site", "Capacity or stock lost"), rows, name="Outages")
            if len(outages) > _MAX_ROWS_LISTED:
                ui.note(f"Another {len(outages) - _MAX_ROWS_LISTED:,} are listed under Data, Tables, Outages.")
