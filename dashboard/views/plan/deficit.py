"""The Deficit page: how many shelter spaces the region is short, today and with the plan."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import prefetch, ui
from dashboard.editors import forms
from dashboard.map import show_map
from dashboard.region import common as steps
from dashboard.region import fetching, full_evacuation
from dashboard.shared import common, trust, what_changed
from dashboard.state import Session, cached_in_session
from dashboard.views.plan import buildings, demand, standard
from snpop_core import analysis, sources
from snpop_core.analysis.deficit_breakdown import DeficitBreakdown, breakdown_of
from snpop_core.analysis.deficit_range import FirstEstimate, first_estimate
from snpop_core.analysis.shortfall import ALL
from snpop_core.present import deficit as deficit_text
from snpop_core.present.changes import change_line
from snpop_core.present.deficit_breakdown import Line, group_lines, lines_of, part_rows, parts_of, without_a_car
from snpop_core.present.findings import findings_of
from snpop_core.present.maps.deficit import shortfall_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.plans import build_rows, plan_or_closest, plan_work_phrase
from snpop_core.solve import Plan, Solution
from snpop_core.sources import groups
from snpop_core.sources.buildings_in_use import buildings_to_confirm
from snpop_core.study import Study
from snpop_core.study.places.groups import has_groups
from snpop_core.study.places.missing_shelter_data import lacks_capacity
from snpop_core.study.storms.standards import standard_of, storms_by_strength
from snpop_core.words import counted, money, people

_OPEN_DETAIL_KEY = "shortfall-opened"  # session key of the open detail: a breakdown line, a name below, or None
_TABLES_DETAIL = "tables"
_BUILDINGS_DETAIL = "buildings"
_DEMAND_DETAIL = "demand-inputs"
_COUNTIES_DETAIL = "counties"
_MAX_PARTS_LISTED = 200  # the areas or shelters that are listed for one line of the breakdown
_MAX_PREFETCHED_MAPS = 5  # how many storms' maps are prepared in the background


def _pick_storm(study: Study) -> str | None:
    """Show the storm strength slider, and return the chosen storm's id, or None if the study has no storms to show."""
    titles = storms_by_strength(study)
    if not titles:
        return None
    ids = list(titles)
    if len(ids) == 1:
        ui.heading(titles[ids[0]])
        return ids[0]
    with st.container(key="category"):
        return st.select_slider(
            "Storm strength", ids, standard_of(study) or ids[-1], format_func=titles.__getitem__,
            key=f"standard-{'-'.join(ids)}", label_visibility="collapsed", persist_state="session",
        )  # fmt: skip


def _groups_form(work: Session, title: str) -> None:
    """Show the form that sets the shares of evacuees with special needs and with pets."""
    with st.popover(title, type="tertiary"), ui.showing_errors():
        ui.note(
            "Only some shelters accept people with special needs or with pets. The starting values are assumed. "
            "To change who a shelter accepts, edit its Groups served column under Data, Tables."
        )
        special = (
            forms.number(
                "Special needs (%)", 100 * groups.SPECIAL_SHARE, "The percentage of evacuees who have special needs."
            )
            / 100
        )
        pets = forms.number("With pets (%)", 100 * groups.PET_SHARE, "The percentage of evacuees who bring pets.") / 100
        area = forms.number(
            "Square feet per special needs space",
            groups.special_square_feet_of(work.study),
            "A general population space takes 20 square feet. This figure sets the cost of a special needs wing.",
        )
        steps.apply(
            work,
            "Use these shares" if has_groups(work.study) else "Add the groups",
            lambda study: sources.with_groups(study, special=special, pets=pets, special_square_feet=area),
            "Set the special needs and pet shares",
        )


def _offer_flood_maps(work: Session) -> None:
    wanted = ("zones", "surge")
    if fetching.can_fetch(fetching.available_steps(work.study, wanted)):
        with st.container(key="settle"), st.popover("Improve the estimate with flood maps", width="stretch"):
            fetching.button(work, "Fetch the flood maps", only=wanted)


def _toggle(part: str) -> None:
    """Open a detail of the page, or close it if it is already open."""
    st.session_state[_OPEN_DETAIL_KEY] = None if st.session_state.get(_OPEN_DETAIL_KEY) == part else part


def _offer_buildings_step(study: Study, estimate: FirstEstimate | None) -> None:
    if estimate and estimate.unrated:
        label = "Check and rate the buildings you use"
    elif missing := int(lacks_capacity(study).sum()):
        label = f"Enter the missing spaces for {counted(missing, 'shelter')}"
    else:
        return
    st.button(label, key="confirm-buildings", width="stretch", on_click=_toggle, args=(_BUILDINGS_DETAIL,))


def _show_breakdown(work: Session, breakdown: DeficitBreakdown) -> Line | None:
    """Show the breakdown of the deficit, with each line as a button. Return the selected line, if there is one."""
    picked = None
    with st.container(key="sum", gap=None):
        for line in lines_of(breakdown):
            is_picked = st.session_state.get(_OPEN_DETAIL_KEY) == line.name
            st.button(
                f"{line.label} **{line.figure}**",
                key=f"sum-{'total' if line.is_total else 'line'}-{line.name}",
                type="secondary" if is_picked else "tertiary",
                width="stretch",
                on_click=_toggle,
                args=(line.name,),
            )
            if is_picked:
                picked = line
        header, rows = group_lines(breakdown)
        if rows:
            ui.table(header, rows, name="Deficit by group")
    with st.container(key="groups-control"):
        _groups_form(work, "Change the special needs share" if rows else "Count special needs separately")
    if buses := without_a_car(breakdown):
        ui.note(buses)
    return picked


def _closable_heading(title: str, part: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        ui.heading(title)
        st.button("Close", key="close-parts", type="tertiary", on_click=_toggle, args=(part,))


def _show_line_detail(breakdown: DeficitBreakdown, line: Line) -> None:
    """List the areas or shelters that make up one line of the breakdown."""
    _closable_heading(f"{line.label}: {people(line.amount)}", line.name)
    ui.note(line.meaning)
    parts = part_rows(parts_of(breakdown, line.name), _MAX_PARTS_LISTED)
    if not parts:
        ui.note("There are none in this storm.")
        return
    header = ("Area", "People") if line.counts_people else ("Shelter", "Spaces")
    ui.table(header, [(f"{name}\n{reason}", amount) for name, reason, amount in parts], name="Parts of the line")


def _show_county_deficits(table: pd.DataFrame, storm: str) -> None:
    header, rows = deficit_text.balance_rows(table, storm)
    _closable_heading("Deficit by county", _COUNTIES_DETAIL)
    ui.table(header, rows[:_MAX_PARTS_LISTED], name="Own balances")
    ui.note(deficit_text.LOCAL_BALANCE_NOTE)


def _show_all_categories(work: Session, table: pd.DataFrame, storm: str, plan: Plan) -> None:
    study = work.study
    if plan.ids:
        cost = sum(cost for *_, cost in build_rows(study, plan))
        ui.heading(f"The current plan is to {plan_work_phrase(study, plan)}, for {money(cost)}.")
    ui.table(*deficit_text.deficit_rows(deficit_text.in_detail_for(table, storm)), name="Deficit")
    ui.note(f"{deficit_text.table_note(study, table)} {deficit_text.retrofits_sentence(study, plan, table, storm)}")
    standard.show_budgets(work, storm)


def _show_assumptions(work: Session, solution: Solution | None, storm: str | None) -> None:
    if "CAT1" not in storms_by_strength(work.study):
        with ui.showing_errors():
            label = "Add design storms for Categories 1 to 5"
            steps.apply(work, label, sources.design_storms, "Added the design storms", primary=False)
    if solution:
        standard.show_unsheltered_price(work, solution, storm)


def show(work: Session) -> None:
    solution = None if work.out_of_date else work.solution  # A stale solution's buttons would restore old inputs.
    study = work.study
    plan = plan_or_closest(solution) if solution else None
    table = cached_in_session("shortfall", (study, plan), lambda: analysis.shortfall(study, plan))
    opened = st.session_state.get(_OPEN_DETAIL_KEY)
    has_counties = table["area"].ne(ALL).any()
    shows_tables = opened == _TABLES_DETAIL
    shows_buildings = opened == _BUILDINGS_DETAIL and not buildings_to_confirm(study).empty
    banner = st.container()
    with ui.stage():
        main = ui.sheet() if shows_tables or shows_buildings else st.container(key="canvas")
        beside = st.container(key="parts", width=300, gap="xsmall")
        panel = ui.panel()
    with panel:
        storm = _pick_storm(study)
    what_changed.report_in_banner(work, storm, today=True)
    estimate = first_estimate(study, storm)
    headline, detail = deficit_text.deficit_headline_and_detail(table, storm, estimate, deficit_text.region_name(study))
    with banner:
        ui.banner(
            headline,
            [],
            list(filter(None, [deficit_text.range_caveat(estimate).removesuffix("."), *common.banner_notes(work)])),
            detail=detail,
        )
    if storm is None:
        with panel:
            _show_assumptions(work, solution, storm)
        return
    breakdown = breakdown_of(study, storm)
    with panel:
        if full_evacuation.should_suggest(work, storm):
            full_evacuation.offer()
        _offer_buildings_step(study, estimate)
        line = _show_breakdown(work, breakdown)
        with st.container(horizontal=True, gap="xsmall", key="deficit-details", wrap=False):
            st.button(
                "Adjust shelter demand",
                icon=":material/tune:",
                width="stretch",
                on_click=_toggle,
                args=(_DEMAND_DETAIL,),
            )
            if has_counties:
                st.button("By county", on_click=_toggle, args=(_COUNTIES_DETAIL,))
        finding = trust.show(work, findings_of(solution or study))
        if estimate and estimate.flooding_estimated:
            _offer_flood_maps(work)
        answers = st.container(gap="xsmall")
        with st.container(horizontal=True, horizontal_alignment="distribute", key="shortfall-more", wrap=False):
            label = "Back to the map" if shows_tables else "All categories and budgets"
            icon = ":material/map:" if shows_tables else ":material/table_chart:"
            st.button(
                label, key="shortfall-tables", type="tertiary", icon=icon, on_click=_toggle, args=(_TABLES_DETAIL,)
            )
            with st.popover("More", type="tertiary"):
                demand.offer_new_rules(work)
                _show_assumptions(work, solution, storm)
                standard.remove_standard_button(work)
    with beside:  # This is drawn before the map, because the map fits itself to the remaining width.
        if line:
            _show_line_detail(breakdown, line)
        elif opened == _COUNTIES_DETAIL and has_counties:
            _show_county_deficits(table, storm)
        elif opened == _DEMAND_DETAIL:
            _closable_heading("Adjust shelter demand", _DEMAND_DETAIL)
            demand.show(work, storm)
    with main:
        if shows_tables:
            _show_all_categories(work, table, storm, plan or Plan())
        elif shows_buildings:
            buildings.show(work, partial(_toggle, _BUILDINGS_DETAIL))
        else:
            view = trust.with_finding(shortfall_map(breakdown, line), study, finding)
            show_map(view, key="shortfall-map", scope=work.scope)
    with answers:
        standard.show_cheapest_plan(work, storm)
    change = what_changed.last_change(work)
    others = reversed(list(storms_by_strength(study))[-_MAX_PREFETCHED_MAPS:])
    prefetch.prepare([partial(_prepare_map, study, other, change) for other in others])


def _prepare_map(study: Study, storm: str, change: analysis.Comparison | None) -> MapView:
    """Build another storm's map ahead of time, and fill the caches that its headline and change summary use."""
    first_estimate(study, storm)
    if change:
        change_line(change, storm, today=True)
    return shortfall_map(breakdown_of(study, storm), None)
