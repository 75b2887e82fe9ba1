"""The Region page, which starts a study from counties or a file, and the Social vulnerability page."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.map import MapEvent, show_map
from dashboard.navigation import go_to
from dashboard.region import common, fetching, review_details, review_summary
from dashboard.region.pending_file import PendingFile
from dashboard.state import Session, cached_in_session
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
from snpop_core.study.storms.standards import storms_by_strength
from snpop_core.words import counted, people

_DEFAULT_REGION_NAME = "New region"
# The columns of `origins` that can be set from another table, with their labels.
_JOIN_TARGET_LABELS = {"priority": "Priority", "shelter_share": "Share that needs shelter", "population": "Population"}


def _first_study(origins: pd.DataFrame) -> Study:
    """Create a study of these evacuation areas, with design storms if their population is known."""
    has_people = "population" in origins and origins["population"].sum() > 0
    if has_people:
        return first_study.with_design_storms(_DEFAULT_REGION_NAME, origins)
    return sources.new_study(_DEFAULT_REGION_NAME, origins)


def _start_form(work: Session, origins: pd.DataFrame, suggested: str, source: str = "") -> None:
    """Preview the shelter demand of these evacuation areas, and draw the buttons that start a study of them.

    `suggested` is the study's default name, and `source` says where the population figures came from.
    """
    study = cached_in_session("first-study", digest(origins.astype(str).fillna("")), lambda: _first_study(origins))
    demand = study.demand.groupby("scenario")["evacuees"].sum()
    if len(demand):
        ui.heading("Shelter demand", "people, before zones are imported")
        ui.meters(
            (title, people(demand.get(id, 0)), demand.get(id, 0) / demand.max())
            for id, title in storms_by_strength(study).items()
        )
    button = st.container()
    name = st.text_input(
        "Name of the study", placeholder=suggested, help="This name appears in the study list and in reports."
    ).strip()
    with button:
        steps = fetching.available_steps(study)
        can_fetch = fetching.can_fetch(steps)
        with st.container(horizontal=True, gap="xsmall"):
            fill_clicked = can_fetch and st.button(fetching.BUTTON_LABEL, type="primary", width="stretch")
            starts = st.button("Start a new study", type="secondary" if can_fetch else "primary", width="stretch")
        if can_fetch:
            ui.note(fetching.describe_steps(steps))
    if fill_clicked or starts:
        study = study.with_settings(name=name or suggested)
        work.add(
            name or suggested, first_study.with_past_storms(with_note(study, "People", source) if source else study)
        )
        if fill_clicked:
            fetching.start(work, steps)
        go_to("Your files")
        st.rerun()


def _title_of(origins: pd.DataFrame) -> str:
    """Name a region after the US counties that its evacuation areas are in, if there are any."""
    labels = regions.counties_of(origins).map(regions.county_labels())
    return regions.region_title(labels.value_counts().index.tolist()) or _DEFAULT_REGION_NAME


def _choose_counties(work: Session, canvas: st.delta_generator.DeltaGenerator) -> None:
    """Let the planner choose states and counties, by name or on the map."""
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

    def multiselect_that_closes(label: str, options: list[str], key: str, help: str) -> list[str]:
        """Draw a multiselect that is recreated after each pick, so that its list closes and stops hiding the result."""
        picked = state.get(key, [])
        st.multiselect(
            label,
            options,
            picked,
            help=help,
            select_all=False,
            **ui.bind_widget(key, picked, partial(state.__setitem__, key)),
        )
        return picked

    states = multiselect_that_closes(
        "States",
        sorted(table["state_name"].unique()),
        "region-states",
        "All of the counties in each state are included.",
    )
    chosen = states + multiselect_that_closes(
        "Counties", table["label"].tolist(), "region-counties", "Type a county's name, or click the map."
    )
    with st.container(horizontal=True, gap="xsmall"):
        st.toggle("Select whole states", key="whole-states")
        by_zip = st.toggle(
            "By ZIP area",
            not states,
            key=f"by-zip-{bool(states)}",
            help="Split the counties into ZIP code areas, which gives more precise distances and demand.",
        )
    make_origins = sources.zip_origins if by_zip else sources.county_origins
    origins = cached_in_session("county-origins", (chosen, by_zip), lambda: make_origins(chosen))
    with canvas:
        show_map(
            with_neighbors(places_map("origins", origins, fit=f"counties {chosen[:1]} {states}")),
            key="region-map",
            on_event=toggle,
            cursor="crosshair",
        )
    if chosen:
        areas = counted(len(origins), "ZIP area") if by_zip else counted(len(origins), "county", "counties")
        ui.note(f"The region has {areas} and {people(origins['population'].sum())} people (Census, 2019).")
        _start_form(
            work, origins, regions.region_title(chosen), "the Census Bureau's residents of 2019, without visitors."
        )
    else:
        ui.note("Click counties on the map, or type their names. The study covers the people who live in them.")


def _upload_areas(work: Session, canvas: st.delta_generator.DeltaGenerator) -> None:
    """Let the planner upload a file of evacuation areas, which gets the same review as any other file."""
    file = common.given_file(
        "Your file", "file-origins", "Upload a table or a map of the areas that people evacuate from."
    )
    if file is None:
        with canvas:
            show_map(places_map("origins", pd.DataFrame(), fit="none"), key="region-map")
        return
    name, data = file
    read = partial(read_bytes, data, name)
    pending = cached_in_session("pending-origins", file, lambda: PendingFile(read, read(), "origins"))
    review = review_summary.show(pending, None)
    with canvas, ui.sheet():
        review_details.show(pending, None)
    if review.ready and review.imported:
        _start_form(work, review.imported.rows, _title_of(review.imported.rows))


def show(work: Session) -> None:
    canvas = st.container(key="canvas")
    with ui.panel(), ui.showing_errors():
        ui.heading("Where do people live?")
        method = st.segmented_control(
            "From", ("US counties", "My own file"), default="US counties", required=True, label_visibility="collapsed"
        )
        if method == "US counties":
            _choose_counties(work, canvas)
        else:
            _upload_areas(work, canvas)


def _ask_for_range(target: str) -> tuple[float, float] | None:
    """Ask what the column's lowest and highest values should be rescaled to. Return None if they are used unchanged."""
    help = "If this is not checked, the column's values are used unchanged."
    if not st.checkbox("Rescale the values to a range", target != "population", help=help):
        return None
    starts = (1.0, 2.0) if target == "priority" else (0.1, 0.2)
    ends: list[float] = []
    for column, label, start in zip(
        st.columns(3), ("Lowest value becomes", "Highest value becomes"), starts, strict=False
    ):
        with column:
            ends.append(
                forms.number(
                    label,
                    start,
                    "The other values are scaled evenly between these two.",
                    small=True,
                    key=f"{label}-{target}",
                )
            )
    return ends[0], ends[1]


def join(work: Session) -> None:
    """Draw the page that sets the areas' priority, shelter share or population from a column of another table."""
    with ui.sheet(), ui.showing_errors():
        ui.heading("Social vulnerability", "optional")
        ui.note(
            "Upload a table, such as the CDC's Social Vulnerability Index, to give some evacuation areas a higher "
            "priority or to change their shelter demand."
        )
        ui.note(
            "The table needs a column with each area's ID or name, as listed under Data, Tables. County names or "
            "5-digit county FIPS codes also work, and give every area its county's value. Census tract IDs work only "
            "if the study's areas are census tracts."
        )
        near = surroundings(work.study)
        source = common.uploaded(
            "A table with the evacuation areas' IDs", "join-file", "Upload a CSV, Excel or map file.", near
        )
        if source is None:
            return
        headers = list(source.cells.columns)
        left, middle, right = st.columns(3)
        by = left.selectbox(
            "Column of IDs",
            headers,
            None,
            placeholder="Chosen automatically",
            help="This column is matched to the evacuation areas' IDs, names or counties.",
        )
        value_column = middle.selectbox(
            "Column of values",
            headers,
            headers.index("RPL_THEMES") if "RPL_THEMES" in headers else None,
            help="The numbers in this column are copied to the evacuation areas.",
        )
        to = right.selectbox(
            "Use the values as",
            list(_JOIN_TARGET_LABELS),
            format_func=_JOIN_TARGET_LABELS.__getitem__,
            help="An area's priority multiplies the penalty for each person from that area who is unsheltered.",
        )
        between = _ask_for_range(to)
        if not value_column:
            return
        join_by = partial(sources.join, work.study, source, value_column, to, between=between)
        try:
            joined, unmatched = join_by(key=by)
        except Undecided as undecided:
            if (by := common.ask(undecided, "join")) is None:
                return
            joined, unmatched = join_by(key=by)
        ui.note(note_on(joined, f"Origins' {to}"))
        if unmatched:
            ui.notice(
                "warning",
                f"The table has no value for {counted(len(unmatched), 'area')}. These keep their current values:",
                unmatched,
            )
        st.dataframe(joined.origins[["id", "name", to]], hide_index=True, height=170, row_height=28)
        common.apply(work, "Apply these values", lambda _: joined, f"Set {to} from {value_column}")
