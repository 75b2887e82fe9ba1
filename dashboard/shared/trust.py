"""How far the answer can be trusted: one line, with the findings behind it and on the map."""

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

_PICKED = "finding-picked"  # in the session's state: a finding's id
_ICONS = {Level.SERIOUS: ":material/error:", Level.CHECK: ":material/warning:", Level.NOTE: ":material/info:"}
_STEP_BUTTONS = {"your-files": ("Bring or fetch the files", "Your files"), "roads": ("Add roads", "Your files")}
_RING_PIXELS = 30
_MOST_LABELED = 6


def _details(finding: Finding) -> None:
    ui.note(finding.message)
    if finding.mend:
        ui.notice("info", finding.mend)
    if finding.step:
        label, page = _STEP_BUTTONS[finding.step]
        st.button(label, key="finding-mend", on_click=go_to, args=(page,))


def show(work: Session, findings: Sequence[Finding]) -> Finding | None:
    """The line, which opens on the worst finding. Returns the one that is picked, so call it before the map."""
    line = trust_line(work.study, findings)
    if not findings:
        with st.container(key="trust-note"):
            ui.note(line)
        return None
    worst = findings[0]
    picked = next((finding for finding in findings if finding.id == st.session_state.get(_PICKED)), worst)
    with st.container(key=f"trust-{worst.level.name.lower()}"):
        behind = st.expander(ui.literal(line), key="findings", on_change="rerun")
    with behind, st.container(key="finding-list", gap="xxsmall"):
        for finding in findings:
            st.button(
                f"**{finding.title}**" if finding is picked else finding.title,
                key=f"finding-{finding.id}",
                type="tertiary",
                icon=_ICONS[finding.level],
                on_click=st.session_state.update,
                args=({_PICKED: finding.id},),
            )
            if finding is picked:
                _details(finding)
    return picked if behind.open else None


def with_finding(view: MapView, study: Study, finding: Finding | None) -> MapView:
    """The same map, with a ring about each place that the finding concerns."""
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
    if len(rings) <= _MOST_LABELED:
        rings = [ring | {"rank": 2e9, "label": ring["title"]} for ring in rings]
    return replace(view, groups=[layers.markers("finding", symbol, rings), *view.groups])
