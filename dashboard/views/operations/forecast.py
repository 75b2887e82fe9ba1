"""The controls that add a forecast storm, either from the list of active storms or from an advisory file."""

import pandas as pd
import streamlit as st

from dashboard import downloading, ui
from dashboard.region.common import ask, given_file
from dashboard.state import Session, cached_in_session
from snpop_core import sources
from snpop_core.files.problems import refusal
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.online import catalog
from snpop_core.sources.online.active_storms import ActiveStorm, active_storms, forecast_of
from snpop_core.sources.readers.tracks import parse_tracks
from snpop_core.sources.scenarios.forecast import chosen_storm

_ACTIVE_STORMS_KEY = "active-storms"  # the session state key for the downloaded list of active storms


def _add_storm(work: Session, fixes: pd.DataFrame, storm: str | None = None) -> None:
    """Add a forecast storm to the study as one edit, select it, and rerun the page. `fixes` are its track points."""
    study = sources.add_forecast_storm(work.study, fixes, storm=storm)
    work.commit(study, "Added a forecast storm")
    work.uploads.pop("advisory", None)
    st.session_state.pop(_ACTIVE_STORMS_KEY, None)
    st.query_params["scenario"] = study.scenarios["id"].iloc[-1]
    st.rerun()


def _latest_advisory(storm: ActiveStorm) -> ActiveStorm:
    """Look the storm up again to get its latest advisory, because the list on screen may be hours old."""
    for listed in active_storms(downloading.downloader(), catalog.active_storms_url()):
        if listed.id == storm.id:
            return listed
    raise refusal(f"{storm.title} is no longer active.", "List the storms again.")


def _offer_active_storms(work: Session) -> None:
    """Draw a button that downloads the list of active storms, and a button to add each one to the study."""
    if st.button(
        "List active storms",
        icon=":material/cyclone:",
        help="Download the list of active storms from the National Hurricane Center.",
    ):
        st.session_state.pop(_ACTIVE_STORMS_KEY, None)
        with st.spinner("Contacting the National Hurricane Center"):
            st.session_state[_ACTIVE_STORMS_KEY] = active_storms(downloading.downloader(), catalog.active_storms_url())
        if not st.session_state[_ACTIVE_STORMS_KEY]:
            ui.note("The National Hurricane Center lists no active storms.")
    for position, storm in enumerate(st.session_state.get(_ACTIVE_STORMS_KEY, ())):
        with st.container(gap="xxsmall"):
            picked = st.button(
                ui.escape_markdown(f"Add {storm.title}"), key=f"active-storm-{position}", width="stretch"
            )
            ui.note(storm.detail)
        if picked:
            with ui.showing_errors(), st.spinner("Downloading the forecast"):
                _add_storm(work, forecast_of(downloading.downloader(), _latest_advisory(storm)))


def _offer_advisory_file(work: Session) -> None:
    file = given_file(
        "Advisory",
        "advisory",
        "A National Hurricane Center advisory (the “shp” zip, the track KMZ or the text), or an ATCF file.",
    )
    if not file:
        return
    name, data = file
    fixes = cached_in_session("advisory-read", file, lambda: parse_tracks(data, name))
    for warning in fixes.attrs.get("warnings", ()):
        ui.notice("warning", warning)
    storm = None
    try:
        cached_in_session("advisory-storm", (file, work.study), lambda: chosen_storm(work.study, fixes))
    except Undecided as question:
        storm = ask(question, f"advisory-{name}")
        if storm is None:
            return
    if st.button("Add this storm", type="primary"):
        _add_storm(work, fixes, storm)


def offer_forecast(work: Session) -> None:
    with st.expander("Add a forecast advisory", key="forecast"):
        with ui.showing_errors():
            _offer_active_storms(work)
        with ui.showing_errors():
            _offer_advisory_file(work)
