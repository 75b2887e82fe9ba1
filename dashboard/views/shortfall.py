"""Shortfall: how many places we are short, and the cheapest way to close the gap."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.region import common as steps
from dashboard.state import Session
from dashboard.views import common, share
from snpop_core import analysis, sources
from snpop_core.files.numbers import parse_money
from snpop_core.present import shortfall as said
from snpop_core.present.charts import left_out_chart
from snpop_core.present.headline import KeyFigure, what_it_builds
from snpop_core.solve import Solution
from snpop_core.sources import groups
from snpop_core.study import Study
from snpop_core.study.groups import has_groups
from snpop_core.study.standards import levels, standard_of, with_standard
from snpop_core.words import money, people

_QUICK_TRIPS = 20_000  # in one storm


def _ask(study: Study) -> str:
    return "" if len(study.origins) * len(study.shelters) <= _QUICK_TRIPS else "Work it out"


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


def _cheapest(work: Session, study: Study, storm: str) -> None:
    found = common.analysed(
        work, "least-cost", (study, storm), lambda job: analysis.least_cost_plan(study, storm, job=job), ask=_ask(study)
    )
    if found is None:
        return
    title = levels(study)[storm]
    if why := found.infeasibility:
        ui.notice("error", why.headline, why.mends)
        if why.closest and why.closest.ids:
            ui.note(f"The plan that leaves the fewest out has {what_it_builds(study, why.closest)}.")
        return
    lead = f"{what_it_builds(study, found.plan)}, for {money(found.capital)}" if found.plan.ids else "nothing"
    ui.notice("info", f"The cheapest way is to build {lead}. It needs no price on a person.")
    st.button(
        "Build only this",
        type="primary",
        width="stretch",
        on_click=work.commit,
        args=(found.study, f"Standard: {title}, at least cost"),
        disabled=found.study == work.study,
        help="Sets the standard, and a nominal price for a person left out of other storms.",
    )
    if study.settings.unsheltered is not None and standard_of(study) != storm:
        st.button(
            "Meet it, and keep my price",
            width="stretch",
            on_click=lambda: work.commit(with_standard(study, storm), f"Standard: {title}"),
            help="Builds more where the price of a person left out of other storms pays for it.",
        )


def _price(work: Session, solution: Solution) -> None:
    if (price := solution.study.settings.unsheltered) is not None and solution.plan is not None:
        ui.heading("The price of a person left out", money(price))
        if holds := common.analysed(
            work,
            "prices",
            solution,
            lambda job: analysis.price_range(solution, job=job),
            ask="Find where the plan holds",
        ):
            ui.note(said.price_sentence(price, holds))


def _groups(work: Session) -> None:
    with st.expander("Special needs and pets"), steps.explained():
        ui.note("Sets people apart whom only some shelters take. The starting values are assumed.")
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


def _budgets(work: Session, study: Study, storm: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        ui.heading("People left out, against budget", levels(study)[storm])
        typed = st.text_input(
            "Try a budget", placeholder="Try a budget: $10M", width=190, label_visibility="collapsed"
        ).strip()
    curve = common.analysed(
        work,
        "left-out",
        (study, storm),
        lambda job: analysis.left_out_by_budget(study, storm, job=job),
        ask=_ask(study),
    )
    if curve is None:
        return
    amount = None
    if typed:
        try:
            amount = parse_money(typed)
        except ValueError as error:
            ui.notice("error", f"{error} Write it as 10M or 250000.")
    if amount is not None:
        tried = common.analysed(
            work,
            "one-budget",
            (study, storm, amount),
            lambda job: analysis.left_out_by_budget(study, storm, [amount], job=job),
        )
        if tried is not None and tried.empty:
            ui.notice("error", "That does not pay for the forced sites. Give more.")
        elif tried is not None:
            curve, plan = pd.concat([curve, tried]).sort_values("budget"), tried["plan"][0]
            names = study.shelters.set_index("id")["name"]
            sites = (f"{names[site.id]}: {people(site.capacity)} places" for site in plan.new_shelters)
            ui.notice(
                "info",
                f"With {money(amount)}, {people(tried['left_out'][0])} are left out.",
                ["; ".join(sites)] * bool(plan.ids),
            )
    ui.chart(left_out_chart(curve, amount), "left-out-chart")


def show(work: Session, solution: Solution, switch: Callable[[], object]) -> None:
    study, plan = solution.study, solution.plan or (solution.infeasibility.closest if solution.infeasibility else None)
    table = steps.remembered("shortfall", (study, plan), lambda: analysis.shortfall(study, plan))
    banner = st.container()
    with ui.stage():
        sheet = ui.sheet()
        with ui.panel():
            switch()
            storm, answers = _level(study), st.container(gap="xsmall")
            if standard_of(study):
                st.button(
                    "Drop the standard",
                    type="tertiary",
                    on_click=lambda: work.commit(with_standard(study, None), "No standard"),
                )
            if "CAT1" not in levels(study):
                with steps.explained():
                    steps.apply(
                        work,
                        "Add design storms, categories 1 to 5",
                        sources.design_storms,
                        "Added the design storms",
                        primary=False,
                    )
            if solution.plan is not None and not work.out_of_date:
                share.download(work, solution, ".html", "Download the briefing")
            _price(work, solution)
            _groups(work)
    with banner:
        row = said.totals(table).loc[storm] if storm else None
        figures = (
            []
            if row is None
            else [
                KeyFigure(label, people(row[name]), said.MEANING)
                for label, name in (("Short today", "short_today"), ("With the plan", "short"))
            ]
        )
        ui.banner(said.shortfall_sentence(table, storm), figures, common.marks(work), stale=work.out_of_date)
    if storm is None:
        return
    with answers:
        _cheapest(work, study, storm)
    with sheet:
        ui.table(*said.shortfall_rows(said.in_detail_for(table, storm)), name="Shortfall")
        ui.note(f"{said.MEANING} {said.upgrades_sentence(study, plan, table, storm) if plan else ''}")
        _budgets(work, study, storm)
