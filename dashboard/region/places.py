"""Step 1: where people evacuate from."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.map import MapEvent, show_map
from dashboard.navigation import go_to
from dashboard.region import common, fetching, review_details, review_summary
from dashboard.region.pending_file import PendingFile
from dashboard.state import Session, kept_in_session
from snpop_core import sources
from snpop_core.geo import regions
from snpop_core.memo import digest
from snpop_core.present.maps.editing import places_map, with_neighbors
from snpop_core.sources import first_study
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.importing.roads.network import surroundings
from snpop_core.sources.readers.formats import read_bytes
from snpop_core.sources.starting_values import note_on, with_note
from snpop_core.study import Study
from snpop_core.study.storms.standards import levels
from snpop_core.words import counted, people

_UNNAMED = "New region"
_TARGETS = {"priority": "Priority", "shelter_share": "Share that needs shelter", "population": "Population"}


def _first_study(origins: pd.DataFrame) -> Study:
    has_people = "population" in origins and origins["population"].sum() > 0
    if has_people:
        return first_study.with_design_storms(_UNNAMED, origins)
    return sources.new_study(_UNNAMED, origins)


def _start(work: Session, origins: pd.DataFrame, suggested: str, source: str = "") -> None:
    study = kept_in_session("first-study", digest(origins.astype(str).fillna("")), lambda: _first_study(origins))
    need = study.demand.groupby("scenario")["evacuees"].sum()
    if len(need):
        ui.heading("Shelter demand", "before zones")
        ui.meters((title, people(need.get(id, 0)), need.get(id, 0) / need.max()) for id, title in levels(study).items())
    button = st.container()
    name = st.text_input("Name of the study", placeholder=suggested, help="Its title in lists and reports.").strip()
    with button:
        steps = fetching.offer(study)
        can_fetch = fetching.can_fetch(steps)
        with st.container(horizontal=True, gap="xsmall"):
            fills = can_fetch and st.button(fetching.LABEL, type="primary", width="stretch")
            starts = st.button("Start a new study", type="secondary" if can_fetch else "primary", width="stretch")
        if can_fetch:
            ui.note(fetching.in_brief(steps))
    if fills or starts:
        study = study.with_settings(name=name or suggested)
        work.add(
            name or suggested, first_study.with_past_storms(with_note(study, "People", source) if source else study)
        )
        if fills:
            fetching.start(work, steps)
        go_to("Your files")
        st.rerun()


def _title_of(origins: pd.DataFrame) -> str:
    """Name a region after the US counties of its origins, if it has any."""
    labels = regions.counties_of(origins).map(regions.county_labels())
    return regions.region_title(labels.value_counts().index.tolist()) or _UNNAMED


def _counties(work: Session, canvas: st.delta_generator.DeltaGenerator) -> None:
    state = st.session_state
    table = regions.counties()

    def toggle(event: MapEvent) -> None:
        (id,) = regions.county_ids(pd.Series([event.lat]), pd.Series([event.lon]))
        if id:
            county = table.set_index("id").loc[id]
            if state.get("whole-states"):
                key = "region-states"
                name = county["state_name"]
            else:
                key = "region-counties"
                name = county["label"]
            state[key] = sorted(set(state.get(key, [])) ^ {name})

    def several(label: str, options: list[str], key: str, help: str) -> list[str]:
        """A new widget after each pick, so that its list closes and uncovers what the pick shows."""
        picked = state.get(key, [])
        st.multiselect(
            label,
            options,
            picked,
            help=help,
            select_all=False,
            **ui.showing(key, picked, partial(state.__setitem__, key)),
        )
        return picked

    states = several(
        "States", sorted(table["state_name"].unique()), "region-states", "Each of their counties is taken."
    )
    chosen = states + several("Counties", table["label"].tolist(), "region-counties", "Type a name, or click the map.")
    with st.container(horizontal=True, gap="xsmall"):
        st.toggle("Click whole states", key="whole-states")
        by_zip = st.toggle("By ZIP area", not states, key=f"by-zip-{bool(states)}", help="Finer than whole counties.")
    places = sources.zip_origins if by_zip else sources.county_origins
    origins = kept_in_session("county-origins", (chosen, by_zip), lambda: places(chosen))
    with canvas:
        show_map(
            with_neighbors(places_map("origins", origins, fit=f"counties {chosen[:1]} {states}")),
            key="region-map",
            on_event=toggle,
            cursor="crosshair",
        )
    if chosen:
        areas = counted(len(origins), "ZIP area") if by_zip else counted(len(origins), "county", "counties")
        ui.note(f"{areas}, {people(origins['population'].sum())} people (Census, 2019).")
        _start(work, origins, regions.region_title(chosen), "the Census Bureau's residents of 2019, without visitors.")
    else:
        ui.note("Click counties on the map, or type their names. Each becomes a place that people evacuate from.")


def _own_file(work: Session, canvas: st.delta_generator.DeltaGenerator) -> None:
    """A file of origins gets the same review as any other file."""
    file = common.given_file("Your file", "file-origins", "A table or map of the places that people evacuate from.")
    if file is None:
        with canvas:
            show_map(places_map("origins", pd.DataFrame(), fit="none"), key="region-map")
        return
    name, data = file
    read = partial(read_bytes, data, name)
    pending = kept_in_session("pending-origins", file, lambda: PendingFile(read, read(), "origins"))
    review = review_summary.show(pending, None)
    with canvas, ui.sheet():
        review_details.show(pending, None)
    if review.ready and review.imported:
        _start(work, review.imported.rows, _title_of(review.imported.rows))


def show(work: Session) -> None:
    canvas = st.container(key="canvas")
    with ui.panel(), ui.explained():
        ui.heading("Where do people live?")
        way = st.segmented_control(
            "From", ("US counties", "My own file"), default="US counties", required=True, label_visibility="collapsed"
        )
        if way == "US counties":
            _counties(work, canvas)
        else:
            _own_file(work, canvas)


def _ask_for_range(target: str) -> tuple[float, float] | None:
    """What the lowest and the highest value become. None takes them as they are."""
    help = "Otherwise they are taken as they are."
    if not st.checkbox("Spread the values over a range", target != "population", help=help):
        return None
    starts = (1.0, 2.0) if target == "priority" else (0.1, 0.2)
    ends: list[float] = []
    for column, label, start in zip(st.columns(3), ("Lowest becomes", "Highest becomes"), starts, strict=False):
        with column:
            ends.append(
                forms.number(label, start, "The rest fall evenly between.", small=True, key=f"{label}-{target}")
            )
    return ends[0], ends[1]


def join(work: Session) -> None:
    with ui.sheet(), ui.explained():
        ui.heading("Vulnerability", "optional")
        ui.note(
            "Join a table by id, such as the Social Vulnerability Index, to favor some origins or vary their demand."
        )
        near = surroundings(work.study)
        source = common.uploaded("A table with the origins' ids", "join-file", "CSV, Excel or a map file.", near)
        if source is None:
            return
        headers = list(source.cells.columns)
        left, middle, right = st.columns(3)
        by = left.selectbox(
            "Column of ids",
            headers,
            None,
            placeholder="The one that fits",
            help="It is matched to the origins' ids, names or counties.",
        )
        taken = middle.selectbox(
            "Column to take",
            headers,
            headers.index("RPL_THEMES") if "RPL_THEMES" in headers else None,
            help="Its numbers.",
        )
        to = right.selectbox(
            "Sets",
            list(_TARGETS),
            format_func=_TARGETS.__getitem__,
            help="Priority multiplies the cost of being unsheltered.",
        )
        between = _ask_for_range(to)
        if not taken:
            return
        join_by = partial(sources.join, work.study, source, taken, to, between=between)
        try:
            joined, missed = join_by(key=by)
        except Undecided as doubt:
            if (by := common.ask(doubt, "join")) is None:
                return
            joined, missed = join_by(key=by)
        ui.note(note_on(joined, f"Origins' {to}"))
        if missed:
            ui.notice("warning", f"{counted(len(missed), 'origin')} have no value, and keep their own:", missed)
        st.dataframe(joined.origins[["id", "name", to]], hide_index=True, height=170, row_height=28)
        common.apply(work, "Join", lambda _: joined, f"Set {to} from {taken}")
