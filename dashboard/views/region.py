"""The banner above the pages that build a study of a region. It counts what the study holds so far."""

import streamlit as st

from dashboard import ui
from dashboard.navigation import current_page
from dashboard.shared import common
from dashboard.state import Session
from snpop_core.present.headline import KeyFigure
from snpop_core.study.storms.turnouts import storm_families
from snpop_core.words import listed, people


def banner(work: Session) -> None:
    page = current_page()
    if st.session_state.get("last-region-page") != page:
        st.session_state["last-region-page"] = page
        work.note = ""  # The note was about an edit on the previous page.
    study = work.study
    candidate = study.shelters["kind"] == "candidate"
    counts = {
        "Evacuation areas": len(study.origins),
        "Shelters": (~candidate).sum(),
        "Candidate sites": candidate.sum(),
        "Storms": storm_families(study)["storm"][study.demand["scenario"].unique()].nunique(),
    }
    missing = [name.lower() for name, count in counts.items() if not count]
    sentence = (
        f"{study.name} still needs {listed(missing)}."
        if missing
        else f"{study.name} is ready. Open Plan to see the results."
    )
    if page == "Region":
        ui.banner(
            "Start a study of your own region.",
            (),
            [f"{study.name} stays in the study list", "The other Data pages edit the open study"],
        )
    else:
        ui.banner(
            sentence,
            [
                KeyFigure(name, people(count), f"The number of {name.lower()} in the open study.")
                for name, count in counts.items()
            ],
            common.banner_notes(work),
        )
