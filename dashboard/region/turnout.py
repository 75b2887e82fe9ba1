"""The pages on who comes to shelters: zones, design storms, and turnout against what was counted."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.navigation import go_to
from dashboard.region import common, surge
from dashboard.shared.common import beside_its_map
from dashboard.state import Session
from dashboard.window import tall
from snpop_core import sources
from snpop_core.hazard.assumptions import Hazard, design_id
from snpop_core.hazard.effects import rule_of
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.hazard.turnout.planning import RATE_COLUMNS, ROWS, UNLIKE_TURNOUT, default_rates, rates_basis
from snpop_core.present.charts import turnout_chart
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
from snpop_core.words import listed, people

_EMPTIED = {**{category: f"From Category {category}" for category in CATEGORIES}, NEVER: "Never"}


@beside_its_map
def zones(work: Session) -> MapView:
    study = work.study
    known = study.hazard.zones if study.hazard else None
    ui.heading("Evacuation zones")
    if doubt := surge_note(study):
        ui.notice("warning", doubt)
    st.button("Import zones or surge maps", on_click=go_to, args=("Your files",), width="stretch")
    surge.show(work)
    ui.heading("People by zone", "estimated")
    rows = [
        (zone, "–" if pd.isna(first) else f"{first:.0f}", people(count))
        for zone, first, count in people_by_zone(study).to_numpy()
    ]
    ui.table(("Zone", "Evacuated from Category", "People"), rows, name="People by zone")
    if known:
        with st.expander("Which category evacuates each zone"):
            for zone, first in sorted(known.categories.items()):
                ui.picker(
                    ui.literal(f"Zone {zone}"), _EMPTIED, first,
                    partial(_empty, work, zone), key=f"zone-{zone}", filter_mode=None,
                    help="Sites in it are closed from then too.",
                )  # fmt: skip
    return plan_map(study, None)


def _empty(work: Session, zone: str, category: int) -> None:
    description = f"Zone {zone} evacuated: {_EMPTIED[category]}"
    work.apply(lambda study: sources.with_zone_categories(study, {zone: category}), description)


def _row_titles(hazard: Hazard) -> list[str]:
    named = hazard.zones.categories if hazard.zones else {}
    zones = [listed(sorted(name for name in named if named[name] == category)) for category in CATEGORIES]
    return [f"Zone {names}" if names else f"Evacuated from Category {n}" for n, names in enumerate(zones, 1)] + [
        "In no zone"
    ]


def _damage(hazard: Hazard) -> pd.DataFrame:
    """Where shelters go by their ratings, the table has only travel and depots."""
    if rule_of(hazard).uses_ratings:
        ui.heading("Travel, and the share of a depot left usable")
        columns = ["category", "travel_factor", "depot"]
    else:
        ui.heading("Share of each kind of site left usable")
        columns = list(hazard.damage)
    typed = common.editable(
        hazard.damage[columns], f"damage-{hazard.fingerprint}", num_rows="fixed", disabled=["category"],
        column_config={name: name.replace("_", " ").capitalize() for name in columns},
    )  # fmt: skip
    ui.note("Assumed, by the category of wind at the site. It holds in past storms too. 0 is a tropical storm.")
    if rule_of(hazard).uses_ratings:
        ui.note("A shelter is open up to the category that it is rated to, and closed above it.")
    return hazard.damage.assign(**typed)


def design(work: Session) -> None:
    hazard = work.study.hazard or Hazard()
    rates = default_rates() if hazard.rates is None else hazard.rates
    titles = [f"Category {category}" for category in CATEGORIES]
    with ui.sheet(), ui.explained():
        ui.heading("Design storms", "categories 1 to 5")
        ui.note(UNLIKE_TURNOUT)
        if hazard.rates is not None:
            need = work.study.demand.groupby("scenario")["evacuees"].sum()
            ui.cards(
                KeyFigure(title, people(need.get(design_id(n), 0)), "Shelter demand")
                for n, title in enumerate(titles, 1)
            )
        left, right = st.columns(2)
        with left:
            ui.heading("Share of people to hold a space for")
            shown = (
                rates[RATE_COLUMNS]
                .map(lambda rate: f"{100 * rate:.6g}%")
                .set_axis([f"Cat {n}" for n in CATEGORIES], axis=1)
            )
            shown.insert(0, "Zone", _row_titles(hazard))
            typed = common.editable(shown, f"rates-{hazard.fingerprint}", num_rows="fixed", disabled=["Zone"])
            ui.note(rates_basis(rates))
        with right:
            damage = _damage(hazard)

        def build(study: Study) -> Study:
            given = typed.set_axis(["zone", *RATE_COLUMNS], axis=1).assign(zone=ROWS)
            study = sources.design_storms(study, given)
            return with_damage(study, damage, by_rating=rule_of(study.hazard or Hazard()).uses_ratings)

        label = "Add the design storms" if hazard.rates is None else "Use these values"
        common.apply(work, label, build, "Set the design storms")


def _offer_refit(work: Session, source: Source) -> None:
    """Asks what the table leaves open, and shows how it was read."""
    columns: dict[str, str] = {}
    rows = None
    while True:
        try:
            peaks, _ = peak_counts(work.study, source.cells, columns, rows)
            break
        except Undecided as doubt:
            answer = common.ask(doubt, f"counts-{source.file}")
            if answer is None:
                return
            if doubt.option == "rows":
                rows = answer
            else:
                columns[doubt.option] = answer
    read = [(f"{peak.storm} {peak.year}".strip(), peak.area or "Whole study", people(peak.people)) for peak in peaks]
    ui.table(("Storm", "Area", "Most at once"), read[:12], name="Counts as read")
    if len(read) > 12:
        ui.note(f"And {len(read) - 12:,} more.")
    refit = partial(sources.calibrate, counts=source.cells, columns=columns, rows=rows)
    common.apply(work, "Refit", refit, "Refitted turnout")


def calibration(work: Session) -> None:
    study = work.study
    fit = turnout_fit(study)
    own = study.hazard is not None and study.hazard.counts is not None
    with ui.sheet():
        ui.heading("Modeled against counted", "your counts" if own else "the counts behind the default rule")
        ui.note(
            "A dot is the most likely shelter use, and its bar runs from low to high. On the line, the rule is right."
        )
        ui.chart(turnout_chart(fit, height=tall(500)), "turnout")
    with ui.panel(), ui.explained():
        ui.heading("The turnout rule", "refitted" if own else "fitted to 22 state counts")
        for line in rule_in_words(study):
            ui.note(line)
        if not own:
            ui.notice("warning", "FEMA's counts are lower bounds. Plan on high turnout, or on a design storm.")
        ui.heading("Refit it to your own counts")
        source = common.uploaded(
            "Your counts", "counts-file", "A table with the columns storm, people and perhaps area."
        )
        ui.note("Name each storm with its year, such as Irma 2017. Rows may be by county, shelter or day.")
        if source:
            _offer_refit(work, source)
