"""Shortfall: how many places we are short, today and with the plan."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.region import common as steps
from dashboard.state import Session
from dashboard.views import common, standard
from snpop_core import analysis, sources
from snpop_core.present import shortfall as said
from snpop_core.present.headline import KeyFigure
from snpop_core.present.plans import build_rows, plan_or_closest, what_it_does
from snpop_core.present.safety import group_cautions
from snpop_core.solve import Plan, Solution
from snpop_core.sources import groups
from snpop_core.study import Study
from snpop_core.study.groups import has_groups
from snpop_core.study.standards import levels, standard_of
from snpop_core.words import money, people


def _level(study: Study) -> str | None:
    titles = levels(study)
    if not titles:
        return None
    ui.heading("Everyone has a place in")
    return st.pills(
        "Standard", list(titles), default=standard_of(study) or list(titles)[-1], required=True,
        format_func=lambda id: ui.literal(titles[id].replace("Category", "Cat")), key=f"standard-{'-'.join(titles)}",
        label_visibility="collapsed", persist_state="session",
    )  # fmt: skip


def _groups(work: Session) -> None:
    with st.expander("Special needs and pets"), steps.explained():
        ui.note("Sets people apart whom only some shelters take. The starting values are assumed.")
        ui.note("Mark a shelter under Edit, in Serves: general, pets or special, joined by +. New ones take pets.")
        ui.note("List a special-needs wing as a shelter of its own, with its own places.")
        special = steps.number("Special needs (%)", 100 * groups.SPECIAL_SHARE, "Of evacuees.") / 100
        pets = steps.number("With pets (%)", 100 * groups.PET_SHARE, "Of evacuees.") / 100
        area = steps.number(
            "Sq ft a special-needs place",
            groups.SPECIAL_SQUARE_FEET,
            "Against 20 for others. It sets the cost of a wing.",
        )
        steps.apply(
            work,
            "Use these shares" if has_groups(work.study) else "Add the groups",
            lambda study: sources.with_groups(study, special=special, pets=pets, special_square_feet=area),
            "Set the groups",
        )


def _banner(work: Session, table: pd.DataFrame, storm: str | None, plan: Plan | None) -> None:
    columns = {"Need a place": "need", "Short today": "short_today"}
    columns |= {"With the current plan": "short"} if plan and plan.ids else {}
    row = said.totals(table).loc[storm] if storm else None
    figures = [KeyFigure(label, people(row[name]), said.MEANING) for label, name in columns.items() if row is not None]
    ui.banner(said.shortfall_sentence(table, storm), figures, common.marks(work))


def show(work: Session, solution: Solution, switch: Callable[[], object]) -> None:
    """`solution` is of the study as it is now."""
    study, plan = work.study, plan_or_closest(solution)
    table = steps.remembered("shortfall", (study, plan), lambda: analysis.shortfall(study, plan))
    banner = st.container()
    with ui.stage():
        sheet = ui.sheet()
        with ui.panel():
            switch()
            storm, answers = _level(study), st.container(gap="xsmall")
            standard.drop_button(work)
            if "CAT1" not in levels(study):
                with steps.explained():
                    label = "Add design storms, categories 1 to 5"
                    steps.apply(work, label, sources.design_storms, "Added the design storms", primary=False)
            if checks := group_cautions(study):
                ui.notice("warning", " ".join(checks))
            _groups(work)
            standard.price(work, solution, storm)
    with banner:
        _banner(work, table, storm, plan)
    if storm is None:
        return
    with sheet:
        if plan and plan.ids:
            cost = sum(cost for *_, cost in build_rows(study, plan))
            ui.heading(f"The current plan is to {what_it_does(study, plan)}, for {money(cost)}.")
        ui.table(*said.shortfall_rows(said.in_detail_for(table, storm)), name="Shortfall")
        ui.note(" ".join([*said.basis(study, storm), said.upgrades_sentence(study, plan or Plan(), table, storm)]))
    with answers:
        standard.cheapest(work, storm)
    with sheet:
        standard.budgets(work, storm)
