"""The page for a region that evacuates completely: from which category everyone leaves, and to which host counties."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.map import MapEvent, show_map
from dashboard.navigation import go_to
from dashboard.state import Session
from snpop_core import sources
from snpop_core.analysis.space_accounting import head_counts
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import Leaving, design_category, design_id
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.present.maps.hosts import hosts_map
from snpop_core.solve import Plan
from snpop_core.sources import Imported, first_study
from snpop_core.study import Study
from snpop_core.study.storms.closing import SEATS_PER_BUS, closed_by, without_a_car
from snpop_core.study.storms.standards import leaving_of
from snpop_core.words import counted, first_few, miles, people

_CATEGORY_LABELS = {0: "Never", **{category: f"From Category {category}" for category in CATEGORIES}}
_DEFAULT_CATEGORY = 3  # used if the planner picks a host county before a category


def should_suggest(work: Session, storm: str) -> bool:
    """Return whether to suggest a full evacuation for this design storm.

    That is the case if none of the region's own shelters is above the storm's surge, and the study has no full
    evacuation yet.
    """
    study = work.study
    is_existing = study.shelters["kind"] != "candidate"
    has_a_list = is_existing.any() or work.shelter_lists
    if study.hazard is None or leaving_of(study) or design_category(storm) is None or not has_a_list:
        return False
    spaces = head_counts(study, Plan())[storm].shelters
    dry = study.shelters[is_existing & (spaces["closed_by_surge"] < spaces["listed"])]
    return dry.empty or not regions.in_region(study.origins, dry).any()


def offer() -> None:
    """Draw the button that leads to the Full evacuation page."""
    st.button(
        "No dry shelter? Plan a full evacuation",
        icon=":material/directions_bus:",
        width="stretch",
        on_click=go_to,
        args=("Full evacuation",),
        help="Use this for a county that evacuates completely and shelters its residents in inland host counties.",
    )


def with_shelters_of(study: Study, counties: Collection[str], lists: Iterable[Imported]) -> Study:
    """Return the study with the shelters that these imported lists have in these counties."""
    for shelter_list in lists:
        rows = shelter_list.rows[
            regions.county_ids(shelter_list.rows["lat"], shelter_list.rows["lon"]).isin(counties).to_numpy()
        ]
        if len(rows):
            study = replace(shelter_list, rows=rows.reset_index(drop=True)).into(study)
    return study


def _set_full_evacuation(work: Session, category: int, hosts: Iterable[str]) -> None:
    """Set the category of the full evacuation and its host counties, and add the shelters of any new host."""

    def edit(study: Study) -> Study:
        after = sources.with_all_leave(study, category, hosts)
        new_hosts = set(first_study.counties_and_hosts(after)) - set(first_study.counties_and_hosts(study))
        return with_shelters_of(after, new_hosts, work.shelter_lists.values())

    work.apply(edit, f"Full evacuation: {_CATEGORY_LABELS[category]}")


def _host_rows(study: Study, leaving: Leaving) -> list[tuple[str, str]]:
    """Return each host county's name and its listed spaces that stay open in the weakest full-evacuation storm."""
    shelters = study.shelters
    opens = closed_by(study, design_id(leaving.from_category)).eq("").to_numpy()
    usable = shelters[opens & (shelters["kind"] != "candidate") & (shelters["status"] != "exclude")]
    spaces = usable["capacity"].groupby(regions.county_ids(usable["lat"], usable["lon"])).sum()
    labels = regions.county_labels()
    return [(labels.get(host, host), people(spaces.get(host, 0))) for host in leaving.hosts]


def _show_consequences(work: Session, leaving: Leaving) -> None:
    """Show the full evacuation's shelter demand, its host counties, the longest trip and the buses needed."""
    study = work.study
    storm = design_id(leaving.from_category)
    demand = study.demand["evacuees"][study.demand["scenario"] == storm].sum()
    ui.heading(f"{people(demand)} people need shelter inland")
    if leaving.hosts:
        ui.table(("Host county", "Listed spaces"), _host_rows(study, leaving), name="Hosts")
        if work.shelter_lists:
            ui.note(f"The host counties' shelters come from {first_few(list(work.shelter_lists))}.")
        else:
            ui.note("To add the host counties' shelters, open Data, then Your files.")
    else:
        ui.note(
            "Click the host counties on the map. Until you do, evacuees may go to any safe shelter outside the region."
        )
    if study.settings.max_miles is not None:
        ui.note(f"The longest trip allowed is {miles(study.settings.max_miles)}.")
    if carless := without_a_car(study, storm):
        buses = counted(carless[1], "bus", "buses")
        ui.note(
            f"An assumed {people(carless[0])} people have no car. They would fill {buses} with {SEATS_PER_BUS} seats "
            "each."
        )


def _add_candidates_and_open_deficit(work: Session) -> None:
    with work.alerting():
        work.commit(first_study.with_candidates(work.study), "Added candidate sites")
        go_to("Deficit")


def show(work: Session) -> None:
    leaving = leaving_of(work.study)
    category = leaving.from_category if leaving else 0
    hosts = list(leaving.hosts) if leaving else []

    def pick_hosts(names: Iterable[str]) -> None:
        _set_full_evacuation(work, category or _DEFAULT_CATEGORY, names)

    def toggle(event: MapEvent) -> None:
        clicked = pd.DataFrame({"lat": [event.lat], "lon": [event.lon]})
        if event.table:  # Clicking a site selects the county that it is in.
            sites = work.study.table(event.table)
            clicked = sites[sites["id"] == event.id]
        (county,) = regions.county_ids(clicked["lat"], clicked["lon"])
        if county:
            pick_hosts(set(hosts) ^ {county})

    with st.container(key="canvas"):
        show_map(hosts_map(work.study), key="hosts-map", scope=work.scope, on_event=toggle, cursor="crosshair")
    with ui.panel():
        ui.heading("Full evacuation")
        help = (
            "In a storm of this category or higher, the whole region is under an evacuation order, and none of its "
            "shelters open."
        )
        ui.picker(
            "Evacuate the whole region", _CATEGORY_LABELS, category, partial(_set_full_evacuation, work, hosts=hosts),
            key="leaves-from", filter_mode=None, help=help,
        )  # fmt: skip
        labels = regions.county_labels()
        host_labels = [labels[host] for host in hosts if host in labels]
        st.multiselect(
            "Host counties", labels.tolist(), host_labels, select_all=False,
            help="Type a county's name, or click the map.",
            **ui.bind_widget("host-counties", host_labels, pick_hosts),
        )  # fmt: skip
        if leaving:
            _show_consequences(work, leaving)
            st.button(
                "See the deficit",
                type="primary",
                width="stretch",
                on_click=_add_candidates_and_open_deficit,
                args=(work,),
            )
        else:
            ui.note(
                "Many coastal counties evacuate completely and shelter their residents inland. Under “Evacuate the "
                "whole region”, choose the weakest category in which everyone leaves. Then click the host counties on "
                "the map."
            )
