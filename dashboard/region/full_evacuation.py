"""The step for a county that empties: from which category everyone leaves, and which counties host them."""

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
from snpop_core.analysis.head_count import head_counts
from snpop_core.geo import regions
from snpop_core.hazard.assumptions import Leaving, design_category, design_id
from snpop_core.hazard.storms.categories import CATEGORIES
from snpop_core.present.maps.hosts import hosts_map
from snpop_core.solve import Plan
from snpop_core.sources import Imported, first_study
from snpop_core.study import Study
from snpop_core.study.storms.closing import SEATS_A_BUS, closed_by, without_a_car
from snpop_core.study.storms.standards import leaving_of
from snpop_core.words import counted, first_few, miles, people

_FROM = {0: "Never", **{category: f"From Category {category}" for category in CATEGORIES}}
_USUAL_CATEGORY = 3  # where a host is picked first


def is_likely(work: Session, storm: str) -> bool:
    """Whether the region has no shelter of its own above this storm's surge, and has not yet said that it leaves."""
    study = work.study
    standing = study.shelters["kind"] != "candidate"
    has_a_list = standing.any() or work.shelter_lists
    if study.hazard is None or leaving_of(study) or design_category(storm) is None or not has_a_list:
        return False
    places = head_counts(study, Plan())[storm].shelters
    dry = study.shelters[standing & (places["closed_by_surge"] < places["listed"])]
    return dry.empty or not regions.in_region(study.origins, dry).any()


def offer() -> None:
    st.button(
        "No dry shelter here. Everyone leaves?",
        icon=":material/directions_bus:",
        width="stretch",
        on_click=go_to,
        args=("Full evacuation",),
        help="For a county that evacuates entirely, and shelters inland.",
    )


def with_shelters_of(study: Study, counties: Collection[str], lists: Iterable[Imported]) -> Study:
    """With those that the lists have in these counties."""
    for whole in lists:
        rows = whole.rows[regions.county_ids(whole.rows["lat"], whole.rows["lon"]).isin(counties).to_numpy()]
        if len(rows):
            study = replace(whole, rows=rows.reset_index(drop=True)).into(study)
    return study


def _set(work: Session, category: int, hosts: Iterable[str]) -> None:
    def edit(study: Study) -> Study:
        after = sources.with_all_leave(study, category, hosts)
        new_hosts = set(first_study.counties_and_hosts(after)) - set(first_study.counties_and_hosts(study))
        return with_shelters_of(after, new_hosts, work.shelter_lists.values())

    work.apply(edit, f"Everyone leaves: {_FROM[category]}")


def _host_rows(study: Study, leaving: Leaving) -> list[tuple[str, str]]:
    """Each host, and its listed places that open when everyone first leaves."""
    shelters = study.shelters
    opens = closed_by(study, design_id(leaving.from_category)).eq("").to_numpy()
    usable = shelters[opens & (shelters["kind"] != "candidate") & (shelters["status"] != "exclude")]
    places = usable["capacity"].groupby(regions.county_ids(usable["lat"], usable["lon"])).sum()
    labels = regions.county_labels()
    return [(labels.get(host, host), people(places.get(host, 0))) for host in leaving.hosts]


def _what_follows(work: Session, leaving: Leaving) -> None:
    study = work.study
    storm = design_id(leaving.from_category)
    need = study.demand["evacuees"][study.demand["scenario"] == storm].sum()
    ui.heading(f"{people(need)} people need shelter inland")
    if leaving.hosts:
        ui.table(("Host", "Listed spaces"), _host_rows(study, leaving), name="Hosts")
        if work.shelter_lists:
            ui.note(f"Hosts take their shelters from {first_few(list(work.shelter_lists))}.")
        else:
            ui.note("Add the hosts' shelters under Your files.")
    else:
        ui.note("Click the host counties on the map. Until then, any safe shelter outside the region may take them.")
    if study.settings.max_miles is not None:
        ui.note(f"The longest trip is {miles(study.settings.max_miles)}.")
    if carless := without_a_car(study, storm):
        buses = counted(carless[1], "bus", "buses")
        ui.note(f"Assumed: {people(carless[0])} have no car, and fill {buses} of {SEATS_A_BUS} seats.")


def _see_the_shortfall(work: Session) -> None:
    with work.alerting():
        work.commit(first_study.with_candidates(work.study), "Added sites to choose from")
        go_to("Deficit")


def show(work: Session) -> None:
    leaving = leaving_of(work.study)
    category = leaving.from_category if leaving else 0
    hosts = list(leaving.hosts) if leaving else []

    def pick_hosts(names: Iterable[str]) -> None:
        _set(work, category or _USUAL_CATEGORY, names)

    def toggle(event: MapEvent) -> None:
        clicked = pd.DataFrame({"lat": [event.lat], "lon": [event.lon]})
        if event.table:  # a site stands for its county
            sites = work.study.table(event.table)
            clicked = sites[sites["id"] == event.id]
        (county,) = regions.county_ids(clicked["lat"], clicked["lon"])
        if county:
            pick_hosts(set(hosts) ^ {county})

    with st.container(key="canvas"):
        show_map(hosts_map(work.study), key="hosts-map", scope=work.scope, on_event=toggle, cursor="crosshair")
    with ui.panel():
        help = "The whole region is then under an evacuation order, and no shelter in it opens."
        ui.picker(
            "Everyone leaves", _FROM, category, partial(_set, work, hosts=hosts),
            key="leaves-from", filter_mode=None, help=help,
        )  # fmt: skip
        labels = regions.county_labels()
        named = [labels[host] for host in hosts if host in labels]
        st.multiselect(
            "Host counties", labels.tolist(), named, select_all=False, help="Type a name, or click the map.",
            **ui.showing("host-counties", named, pick_hosts),
        )  # fmt: skip
        if leaving:
            _what_follows(work, leaving)
            st.button("See the deficit", type="primary", width="stretch", on_click=_see_the_shortfall, args=(work,))
        else:
            ui.note("Many coastal counties empty, and shelter inland. Pick the category, then click the hosts.")
