"""The banner above the pages that build a study of a region. It counts what the study holds so far."""

import streamlit as st

from dashboard import ui
from dashboard.navigation import current_page
from dashboard.shared import common
from dashboard.state import Session
from snpop_core.present.headline import KeyFigure
from snpop_core.present.shelter_kinds import uses_wind_ratings
from snpop_core.study.places.groups import group_rows
from snpop_core.study.storms.turnouts import storm_families
from snpop_core.words import listed, people


def banner(work: Session) -> None:
    """Draw the banner that says what the study still needs. On a change of page, clear the last edit's note."""
    page = current_page()
    if st.session_state.get("last-region-page") != page:
        st.session_state["last-region-page"] = page
        work.note = ""  # The note was about an edit on the previous page.
    study = work.study
    candidate = study.shelters["kind"] == "candidate"
    areas = len(study.origins) - len(group_rows(study))
    scenarios = study.demand["scenario"].unique()
    storms = storm_families(study)["storm"][scenarios].nunique()
    counts = {
        "evacuation areas": areas,
        "shelters": (~candidate).sum(),
        "candidate sites": candidate.sum(),
        "storms": storms,
    }
    missing = [name for name, count in counts.items() if not count]
    sentence = (
        f"{study.name} still needs {listed(missing)}."
        if missing
        else "This study has enough data to make a plan. Open Plan to see it."
    )
    figures = [
        KeyFigure("Evacuation areas", people(areas), "The places that people evacuate from, such as ZIP code areas."),
        KeyFigure(
            "Shelter buildings" if uses_wind_ratings(study) else "Shelters",
            people(counts["shelters"]),
            "The shelters that stand today. A campus counts once for each building that is listed.",
        ),
        KeyFigure("Candidate sites", people(candidate.sum()), "The sites where the plan may build or retrofit."),
        KeyFigure(
            "Storms" if storms == len(scenarios) else f"Storms ({len(scenarios):,} scenarios)",
            people(storms),
            "A past storm has up to three scenarios: low, most likely and high shelter use. A design storm has one.",
        ),
    ]
    if page == "Region":
        ui.banner(
            "Start a study of your own region.",
            (),
            [f"{study.name} stays in the study list", "The other Data pages edit the open study"],
        )
    else:
        ui.banner(sentence, figures, common.banner_notes(work))
