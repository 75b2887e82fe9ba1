"""The step that shows the study's roads."""

import streamlit as st

from dashboard import ui
from dashboard.map import show_map
from dashboard.region import common, your_files
from dashboard.state import Session
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.traffic import WHERE_TO_GET


def show(work: Session) -> None:
    count = len(work.study.roads)
    with st.container(key="canvas"):
        show_map(plan_map(work.study, None), key="region-map", scope=work.scope)
    with ui.panel(), common.explained():
        ui.heading("Roads", f"{count:,} in the study" if count else "")
        if work.note:
            ui.notice("info", work.note)
        ui.note(f"Without roads, trips are straight lines. {WHERE_TO_GET}")
        your_files.lead_here("Import roads")
        if count:
            common.apply(
                work,
                "Remove the roads",
                lambda study: study.with_tables(roads=[], closures=[]),
                "Removed the roads",
                primary=False,
            )
