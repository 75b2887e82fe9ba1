"""The pages that set shelter demand: Evacuation zones, Design storms and Shelter use."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.browser_window import fitted_height
from dashboard.navigation import go_to
from dashboard.region import common, surge
from dashboard.shared.common import page_with_map
from dashboard.state import Session
from snpop_core import sources
from snpop_core.hazard.assumptions import Hazard, design_id
from snpop_core.hazard.effects import rule_of
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.hazard.turnout.planning import DESIGN_STORM_NOTE, RATE_COLUMNS, RATE_ROWS, default_rates, rates_basis
from snpop_core.present.charts import shelter_use_chart
from snpop_core.present.headline import KeyFigure
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.storms import rule_in_words
from snpop_core.sources.importing.recognizing.choosing import Undecided
from snpop_core.sources.readers.source import Source
from snpop_core.sources.scenarios.calibration import turnout_fit
from snpop_core.sources.scenarios.counts import peak_counts
from snpop_core.sources.scenarios.history import with_damage
from snpop_core.study import Study, people_by_zone
from snpop_core.study.storms.coverage import surge_note
from snpop_core.study.storms.location_checks import ESTIMATED_ZONE
from snpop_core.words import listed, people

# The choices for the weakest category in which a zone is evacuated.
_EVACUATED_FROM_LABELS = {**{category: f"From Category {category}" for category in CATEGORIES}, NEVER: "Never"}
# Headers for the damage table, which holds a multiplier on travel cost and the shares of sites that stay usable.
_DAMAGE_LABELS = {
    "category": "Category",
    "travel_factor": "Travel cost (× normal)",
    "existing": "Existing (0 to 1)",
    "temporary": "Temporary (0 to 1)",
    "candidate": "New (0 to 1)",
    "depot": "Depot supplies usable (0 to 1)",
}


@page_with_map
def zones(work: Session) -> MapView:
    """Draw the page that shows the people in each evacuation zone, and the category that evacuates each zone."""
    study = work.study
    zone_map = study.hazard.zones if study.hazard else None
    ui.heading("Evacuation zones")
    if warning := surge_note(study):
        ui.notice("warning", warning)
    st.button("Import zones or surge maps", on_click=go_to, args=("Your files",), width="stretch")
    surge.show(work)
    ui.heading("People by zone", "estimated")
    ui.table(
        ("Zone", "First evacuated in Category", "People", "Running total"), _zone_rows(study), name="People by zone"
    )
    ui.note("Each resident is in one row. A storm evacuates the rows for its own category and all lower ones.")
    if zone_map:
        with st.expander("Which category evacuates each zone"):
            for zone, first in sorted(zone_map.categories.items()):
                ui.picker(
                    ui.escape_markdown(f"Zone {zone}"), _EVACUATED_FROM_LABELS, first,
                    partial(_set_zone_category, work, zone), key=f"zone-{zone}", filter_mode=None,
                    help="Sites in this zone also close in storms of this category or higher.",
                )  # fmt: skip
    return plan_map(study, None)


def _zone_rows(study: Study) -> list[tuple[str, str, str, str]]:
    """Return each zone's name, the first category that evacuates it, its people and the total evacuated so far."""
    rows = []
    evacuated = 0
    for zone, first_category, residents in people_by_zone(study).to_numpy():
        if pd.isna(first_category):
            rows.append((zone, "Never", people(residents), "–"))
        else:
            evacuated += residents
            name = f"Estimated zone {first_category:.0f}" if zone == ESTIMATED_ZONE else zone
            rows.append((name, f"{first_category:.0f}", people(residents), people(evacuated)))
    return rows


def _set_zone_category(work: Session, zone: str, category: int) -> None:
    description = f"Zone {zone} evacuated: {_EVACUATED_FROM_LABELS[category]}"
    work.apply(lambda study: sources.with_zone_categories(study, {zone: category}), description)


def _row_titles(hazard: Hazard) -> list[str]:
    """Return the row labels for the table of planning rates: the zones that each category evacuates, then no zone."""
    category_of_zone = hazard.zones.categories if hazard.zones else {}
    zones = [
        listed(sorted(name for name in category_of_zone if category_of_zone[name] == category))
        for category in CATEGORIES
    ]
    return [f"Zone {names}" if names else f"First evacuated in Category {n}" for n, names in enumerate(zones, 1)] + [
        "In no zone"
    ]


def _damage_editor(hazard: Hazard) -> pd.DataFrame:
    """Draw the editable table of storm damage by category, and return the edited table.

    If shelters open or close according to their ratings, the table covers only travel and depots.
    """
    if rule_of(hazard).uses_ratings:
        ui.heading("Storm effects on travel and supplies")
        columns = ["category", "travel_factor", "depot"]
    else:
        ui.heading("Travel cost, and the share of each kind of site that remains usable")
        columns = list(hazard.damage)
    typed = common.editable(
        hazard.damage[columns], f"damage-{hazard.fingerprint}", num_rows="fixed", disabled=["category"],
        column_config=_DAMAGE_LABELS,
    )  # fmt: skip
    ui.note(
        "These values are assumptions. They depend on the wind category at each site, and they also apply to past "
        "storms. Category 0 is a tropical storm. A travel cost of 1.5 is 50% above normal, and a share of 0.4 is 40%."
    )
    if rule_of(hazard).uses_ratings:
        ui.note("A shelter stays open up to the category that it is rated for, and closes in a stronger storm.")
    return hazard.damage.assign(**typed)


def design(work: Session) -> None:
    """Draw the page that sets the design storms' planning rates and damage."""
    hazard = work.study.hazard or Hazard()
    rates = default_rates() if hazard.rates is None else hazard.rates
    titles = [f"Category {category}" for category in CATEGORIES]
    with ui.sheet(), ui.showing_errors():
        ui.heading("Design storms", "Categories 1 to 5")
        ui.note(DESIGN_STORM_NOTE)
        if hazard.rates is not None:
            demand = work.study.demand.groupby("scenario")["evacuees"].sum()
            ui.cards(
                KeyFigure(title, people(demand.get(design_id(n), 0)), "people need shelter")
                for n, title in enumerate(titles, 1)
            )
        left, right = st.columns(2)
        with left:
            ui.heading("Share of residents who need a shelter space")
            shown = (
                rates[RATE_COLUMNS]
                .map(lambda rate: f"{100 * rate:.6g}%")
                .set_axis([f"Cat {n}" for n in CATEGORIES], axis=1)
            )
            shown.insert(0, "Zone", _row_titles(hazard))
            typed = common.editable(shown, f"rates-{hazard.fingerprint}", num_rows="fixed", disabled=["Zone"])
            ui.note(rates_basis(rates))
        with right:
            damage = _damage_editor(hazard)

        def build(study: Study) -> Study:
            given = typed.set_axis(["zone", *RATE_COLUMNS], axis=1).assign(zone=RATE_ROWS)
            study = sources.design_storms(study, given)
            return with_damage(study, damage, by_rating=rule_of(study.hazard or Hazard()).uses_ratings)

        label = "Add the design storms" if hazard.rates is None else "Use these values"
        common.apply(work, label, build, "Set the design storms")


def _offer_refit(work: Session, source: Source) -> None:
    """Ask about anything unclear in the table of shelter counts, show how it was read, and offer to refit the model."""
    columns: dict[str, str] = {}
    rows = None
    while True:
        try:
            peaks, _ = peak_counts(work.study, source.cells, columns, rows)
            break
        except Undecided as undecided:
            answer = common.ask(undecided, f"counts-{source.file}")
            if answer is None:
                return
            if undecided.option == "rows":
                rows = answer
            else:
                columns[undecided.option] = answer
    count_rows = [
        (f"{peak.storm} {peak.year}".strip(), peak.area or "Whole study", people(peak.people)) for peak in peaks
    ]
    ui.table(("Storm", "Area", "Peak people in shelters"), count_rows[:12], name="Counts as read")
    if len(count_rows) > 12:
        ui.note(f"The file has {len(count_rows) - 12:,} more counts that are not shown.")
    refit = partial(sources.calibrate, counts=source.cells, columns=columns, rows=rows)
    common.apply(work, "Refit the estimates", refit, "Refitted the shelter use estimates")


def calibration(work: Session) -> None:
    """Draw the page that compares estimated shelter use with real counts, and refits it to the planner's counts."""
    study = work.study
    fit = turnout_fit(study)
    has_own_counts = study.hazard is not None and study.hazard.counts is not None
    with ui.sheet():
        ui.heading(
            "Estimated and actual shelter use",
            "your counts" if has_own_counts else "the counts behind the default estimates",
        )
        ui.note(
            "Each dot is the most likely shelter use in one storm, and its bar runs from the low to the high "
            "estimate. A dot on the diagonal line means that the estimate matched the actual count."
        )
        ui.chart(shelter_use_chart(fit, height=fitted_height(500)), "turnout")
    with ui.panel(), ui.showing_errors():
        ui.heading("How use is estimated", "refitted" if has_own_counts else "from 22 statewide counts")
        ui.notice(
            "info", "This estimate is for past and forecast storms. Design storms use their own planning rates instead."
        )
        for line in rule_in_words(study):
            ui.note(line)
        if not has_own_counts:
            ui.notice(
                "warning", "FEMA's counts may miss some people. Plan for high shelter use, or for a design storm."
            )
        ui.heading("Refit to your own shelter counts")
        source = common.uploaded(
            "Your counts", "counts-file", "Upload a table with the columns “storm” and “people”, and optionally “area”."
        )
        ui.note(
            "Name each storm with its year, such as Irma 2017. The table may have one row per county, shelter or day."
        )
        if source:
            _offer_refit(work, source)
