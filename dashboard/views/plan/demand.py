"""What shelter demand rests on: the rates, today's population, growth, an official figure, and who leaves."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.editors import changes, forms
from dashboard.navigation import go_to
from dashboard.region.surge import ask_about_levees
from dashboard.state import Session
from snpop_core.files.numbers import Kind
from snpop_core.hazard.assumptions import Hazard, design_category
from snpop_core.hazard.turnout.planning import CAUTIOUS_RATE, RATE_COLUMNS, rates_basis
from snpop_core.sources import growth
from snpop_core.sources.scenarios import design
from snpop_core.study import Study
from snpop_core.words import people

Edit = Callable[[Study, float | None], Study]


def _entry(
    work: Session, label: str, shown: str, help: str, edit: Edit, *, kind: Kind = "count", optional: bool = False
) -> None:
    """Draw a box for one figure, which is committed as it is entered."""

    def edited(study: Study, text: str) -> changes.Change:
        value = None if optional and not text.strip() else changes.typed_over(text, shown, kind)
        return edit(study, value), f"{label}: {text.strip() or 'none'}"

    box = partial(st.text_input, label, shown, help=ui.literal(help), placeholder="none", autocomplete="off")
    forms.committing(work, box, shown, edited, name=f"need-{label}")


def _figures(work: Session, hazard: Hazard, category: int) -> None:
    assert hazard.rates is not None
    rates = hazard.rates[RATE_COLUMNS[category - 1]]
    basis = rates_basis(hazard.rates)

    def set_ordered(study: Study, percent: float | None) -> Study:
        return design.with_rates(study, category, ordered=(percent or 0) / 100)

    def set_others(study: Study, percent: float | None) -> Study:
        return design.with_rates(study, category, others=(percent or 0) / 100)

    def set_residents(study: Study, total: float | None) -> Study:
        return growth.with_today_edited(study, lambda today: design.with_population(today, total or 0))

    def set_need(study: Study, need: float | None) -> Study:
        return growth.with_today_edited(study, lambda today: design.with_need(today, category, need))

    help = f"The share of people under an evacuation order who need a shelter space, in every category. {basis}"
    _entry(
        work,
        "Shelter use in evacuated zones",
        f"{100 * rates.iloc[category - 1]:.4g}%",
        help,
        set_ordered,
        kind="percent",
    )
    help = f"The share of all other residents who need a shelter space, in a Category {category}. {basis}"
    _entry(
        work, "Shelter use outside evacuated zones", f"{100 * rates.iloc[-1]:.4g}%", help, set_others, kind="percent"
    )
    help = "Today's population. Every area is scaled to it, and any growth is added on top."
    _entry(work, "Residents today", people(growth.residents_today(work.study).sum()), help, set_residents)
    figures = growth.official_demand_today(work.study)
    official = people(figures[category]) if category in figures else ""
    help = f"Your state's figure for a Category {category} today. It replaces the rates. Growth is added on top."
    _entry(work, "Official shelter demand (people)", official, help, set_need, optional=True)


def _grown(study: Study, percent: str, population: str, year: str) -> changes.Change:
    grown = growth.with_growth(
        study,
        percent=changes.number(percent.strip().lstrip("+"), "percent", "Growth") if percent.strip() else None,
        population=changes.number(population, "count", "Population") if population.strip() else None,
        year=changes.number(year, "count", "Year") if year.strip() else None,
    )
    return grown, growth.growth_sentence(grown).removesuffix(".")


def _growth(work: Session) -> None:
    current = growth.growth_of(work.study)
    percent = f"{current.percent:g}" if current and not current.population else ""
    population = people(current.population) if current and current.population else ""
    year = f"{current.year:.0f}" if current and current.year else ""
    boxes = [
        forms.Box("Growth (%)", percent, "such as 20"),
        forms.Box("Or population", population, "whole region"),
        forms.Box("Planning year", year, "optional"),
    ]
    label = f"Demand includes growth: {current.label}" if current else "Plan for growth"
    with st.popover(label, type="tertiary", icon=":material/trending_up:"):
        ui.note(
            growth.growth_sentence(work.study)
            or "Every area grows alike. Each storm's demand follows, and so does an official demand figure."
        )
        forms.together(work, "growth", boxes, "Use this growth", _grown)
        if current:
            st.button("Remove growth", on_click=work.apply, args=(growth.without_growth, "Removed growth"))


def _cautious_switch(work: Session, hazard: Hazard) -> None:
    def turn(on: bool) -> None:
        words = "The cautious rates" if on else "The default rates"
        work.apply(lambda study: design.with_cautious_rates(study, on), words)

    assert hazard.rates is not None
    cautious = bool(hazard.rates["cat5"].iloc[0] == CAUTIOUS_RATE)
    help = "Plan for 15% of everyone under an evacuation order: the middle of the 10% to 20% that managers use."
    st.toggle(
        "Use a cautious rate of 15%", cautious, help=help, **ui.showing(f"cautious-{work.openings}", cautious, turn)
    )


def offer_new_rules(work: Session) -> None:
    """Only to a study that keeps earlier ones."""
    hazard = work.study.hazard
    if hazard is None or hazard.rates is None or not design.has_earlier_rules(work.study):
        return

    st.button(
        "Take the new rules",
        on_click=work.apply,
        args=(design.with_current_rules, "Took the new rules"),
        width="stretch",
        help="This study keeps its own rates, and a table that leaves a share of each building open. By the new "
        "rules a building is open or closed by its rating, and the rates follow state plans. Undo takes it back.",
    )


def show(work: Session, storm: str | None) -> None:
    """Only growth is offered for a storm that is not a design storm."""
    hazard = work.study.hazard
    category = design_category(storm)
    if hazard is None or hazard.rates is None or category is None:
        _growth(work)
        return
    ui.note("Shelter demand is the number of residents multiplied by the share who use a public shelter.")
    _figures(work, hazard, category)
    _cautious_switch(work, hazard)
    ask_about_levees(work)
    _growth(work)
    st.button(
        f"Everyone leaves from Category {hazard.leaving.from_category}"
        if hazard.leaving
        else "Shelter in other counties",
        type="tertiary",
        icon=":material/directions_bus:",
        on_click=go_to,
        args=("Full evacuation",),
        help="For a county that evacuates completely, and shelters its people inland.",
    )
