"""The inputs behind shelter demand: shelter use rates, population, growth, an official figure and full evacuation."""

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


def _figure_input(
    work: Session, label: str, shown: str, help: str, edit: Edit, *, kind: Kind = "count", optional: bool = False
) -> None:
    """Show an input box for one figure. The study is changed as soon as a value is entered."""

    def edited(study: Study, text: str) -> changes.Change:
        value = None if optional and not text.strip() else changes.typed_over(text, shown, kind)
        return edit(study, value), f"{label}: {text.strip() or 'none'}"

    box = partial(st.text_input, label, shown, help=ui.escape_markdown(help), placeholder="none", autocomplete="off")
    forms.committing_input(work, box, shown, edited, name=f"need-{label}")


def _demand_inputs(work: Session, hazard: Hazard, category: int) -> None:
    assert hazard.rates is not None
    rates = hazard.rates[RATE_COLUMNS[category - 1]]
    basis = rates_basis(hazard.rates)

    def set_ordered(study: Study, percent: float | None) -> Study:
        return design.with_rates(study, category, ordered=(percent or 0) / 100)

    def set_others(study: Study, percent: float | None) -> Study:
        return design.with_rates(study, category, others=(percent or 0) / 100)

    def set_residents(study: Study, total: float | None) -> Study:
        return growth.with_today_edited(study, lambda today: design.with_population(today, total or 0))

    def set_official_demand(study: Study, demand: float | None) -> Study:
        return growth.with_today_edited(study, lambda today: design.with_need(today, category, demand))

    help = f"The share of people under an evacuation order who need a shelter space, in every category. {basis}"
    _figure_input(
        work,
        "Shelter use in evacuated zones",
        f"{100 * rates.iloc[category - 1]:.4g}%",
        help,
        set_ordered,
        kind="percent",
    )
    help = f"The share of all other residents who need a shelter space, in a Category {category}. {basis}"
    _figure_input(
        work, "Shelter use outside evacuated zones", f"{100 * rates.iloc[-1]:.4g}%", help, set_others, kind="percent"
    )
    help = "The region's population today. Every area is scaled to match this total, and any growth is added on top."
    _figure_input(work, "Residents today", people(growth.residents_today(work.study).sum()), help, set_residents)
    figures = growth.official_demand_today(work.study)
    official = people(figures[category]) if category in figures else ""
    help = (
        f"Your state's figure for today's shelter demand in a Category {category}. It replaces the demand that the "
        "rates give. Any growth is added on top."
    )
    _figure_input(work, "Official shelter demand (people)", official, help, set_official_demand, optional=True)


def _growth_change(study: Study, percent: str, population: str, year: str) -> changes.Change:
    grown = growth.with_growth(
        study,
        percent=changes.number(percent.strip().lstrip("+"), "percent", "Growth") if percent.strip() else None,
        population=changes.number(population, "count", "Population") if population.strip() else None,
        year=changes.number(year, "count", "Year") if year.strip() else None,
    )
    return grown, growth.growth_sentence(grown).removesuffix(".")


def _growth_form(work: Session) -> None:
    current = growth.growth_of(work.study)
    percent = f"{current.percent:g}" if current and not current.population else ""
    population = people(current.population) if current and current.population else ""
    year = f"{current.year:.0f}" if current and current.year else ""
    boxes = [
        forms.Box("Growth (%)", percent, "such as 20"),
        forms.Box("Or future population", population, "whole region"),
        forms.Box("Planning year", year, "optional"),
    ]
    label = f"Demand includes growth: {current.label}" if current else "Plan for growth"
    with st.popover(label, type="tertiary", icon=":material/trending_up:"):
        ui.note(
            growth.growth_sentence(work.study)
            or "Every area grows by the same percentage. Shelter demand in each storm grows with it, as does any "
            "official demand figure."
        )
        forms.edit_form(work, "growth", boxes, "Use this growth", _growth_change)
        if current:
            st.button("Remove growth", on_click=work.apply, args=(growth.without_growth, "Removed growth"))


def _cautious_switch(work: Session, hazard: Hazard) -> None:
    def set_cautious(on: bool) -> None:
        description = "Switched to the cautious rates" if on else "Switched to the default rates"
        work.apply(lambda study: design.with_cautious_rates(study, on), description)

    assert hazard.rates is not None
    cautious = bool(hazard.rates["cat5"].iloc[0] == CAUTIOUS_RATE)
    help = (
        "Assume that 15% of the people under an evacuation order use a shelter. That is the middle of the 10% to 20% "
        "range that emergency managers use."
    )
    st.toggle(
        "Use a cautious rate of 15%",
        cautious,
        help=help,
        **ui.bind_widget(f"cautious-{work.open_count}", cautious, set_cautious),
    )


def offer_new_rules(work: Session) -> None:
    """Offer to switch a study from an earlier release to the current rates and building closure rules."""
    hazard = work.study.hazard
    if hazard is None or hazard.rates is None or not design.has_earlier_rules(work.study):
        return

    st.button(
        "Switch to the current rules",
        on_click=work.apply,
        args=(design.with_current_rules, "Switched to the current rules"),
        width="stretch",
        help="This study uses rules from an earlier release: its own shelter use rates, and a damage table that "
        "leaves part of each building open. Under the current rules, a building's wind rating decides whether it "
        "opens, and the rates follow state plans. You can undo the switch.",
    )


def show(work: Session, storm: str | None) -> None:
    """Show the inputs behind shelter demand. For a storm that is not a design storm, only growth can be set."""
    hazard = work.study.hazard
    category = design_category(storm)
    if hazard is None or hazard.rates is None or category is None:
        _growth_form(work)
        return
    ui.note("Shelter demand is the number of residents multiplied by the share who use a public shelter.")
    _demand_inputs(work, hazard, category)
    _cautious_switch(work, hazard)
    ask_about_levees(work)
    _growth_form(work)
    st.button(
        f"Full evacuation from Category {hazard.leaving.from_category}"
        if hazard.leaving
        else "Shelter in other counties",
        type="tertiary",
        icon=":material/directions_bus:",
        on_click=go_to,
        args=("Full evacuation",),
        help="Use this for a county that evacuates completely and shelters its residents in inland counties.",
    )
