"""Draw the trust line, which summarizes how reliable the answer is, and mark its findings on the map."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.navigation import go_to
from dashboard.state import Session
from snpop_core.present.findings import Finding, Level, trust_line
from snpop_core.present.maps import layers
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.style import SYMBOLS
from snpop_core.study import Study

_SELECTED_FINDING_KEY = "finding-picked"  # the session state key for the selected finding's id
_ICONS = {Level.SERIOUS: ":material/error:", Level.CHECK: ":material/warning:", Level.NOTE: ":material/info:"}
# For each `Finding.step`, the label of the button that leads to the fix, and the page that it opens.
_STEP_BUTTONS = {"your-files": ("Upload or download the files", "Your files"), "roads": ("Add roads", "Your files")}
_RING_PIXELS = 30  # the size of the ring around each location that a finding is about
_MAX_LABELED_RINGS = 6


def _show_details(finding: Finding) -> None:
    ui.note(finding.message)
    if finding.fix:
        ui.notice("info", finding.fix)
    if finding.step:
        label, page = _STEP_BUTTONS[finding.step]
        st.button(label, key="finding-mend", on_click=go_to, args=(page,))


def show(work: Session, findings: Sequence[Finding]) -> Finding | None:
    """Draw the trust line, which expands to list the findings with the most serious one selected.

    Return the selected finding while the list is expanded, and otherwise None. Call this before drawing the map, so
    that the map can mark that finding.
    """
    line = trust_line(work.study, findings)
    if not findings:
        with st.container(key="trust-note"):
            ui.note(line)
        return None
    worst = findings[0]
    selected = next(
        (finding for finding in findings if finding.id == st.session_state.get(_SELECTED_FINDING_KEY)), worst
    )
    with st.container(key=f"trust-{worst.level.name.lower()}"):
        expander = st.expander(ui.escape_markdown(line), key="findings", on_change="rerun")
    with expander, st.container(key="finding-list", gap="xxsmall"):
        for finding in findings:
            st.button(
                f"**{finding.title}**" if finding is selected else finding.title,
                key=f"finding-{finding.id}",
                type="tertiary",
                icon=_ICONS[finding.level],
                on_click=st.session_state.update,
                args=({_SELECTED_FINDING_KEY: finding.id},),
            )
            if finding is selected:
                _show_details(finding)
    return selected if expander.open else None


def with_finding(view: MapView, study: Study, finding: Finding | None) -> MapView:
    """Return the map with a ring around each location that the finding is about."""
    if finding is None or not finding.places:
        return view
    frames = []
    for table in dict.fromkeys(table for table, _ in finding.places):
        ids = [id for of_table, id in finding.places if of_table == table]
        rows = study.table(table)
        frames.append(rows.loc[rows["id"].isin(ids), ["id", "name", "lat", "lon"]])
    places = pd.concat(frames).drop_duplicates(["lat", "lon"])
    symbol = replace(SYMBOLS["pin"], label=finding.title)
    rings = [layers.marker(place, symbol.key(), _RING_PIXELS, [finding.title]) for place in places.itertuples()]
    if len(rings) <= _MAX_LABELED_RINGS:
        rings = [ring | {"rank": 2e9, "label": ring["title"]} for ring in rings]
    return replace(view, groups=[layers.markers("finding", symbol, rings), *view.groups])
