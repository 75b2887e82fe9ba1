"""Plan: where to build, what to stock, and what it costs."""

from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.state import Session
from dashboard.topbar import file_name
from dashboard.views import common, shortfall
from snpop_core.analysis.shortfall import net_places
from snpop_core.analysis.standards import rests_on_price
from snpop_core.files.csvout import csv_bytes
from snpop_core.present.headline import COST_ITEMS
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.plans import build_rows, plan_or_closest
from snpop_core.present.roads import WHERE_TO_GET, road_cautions
from snpop_core.present.safety import plan_cautions
from snpop_core.solve import Plan, Solution
from snpop_core.words import money, people

_PLAN, _SHORT = "The plan", "Places short"
_MOST_ABOVE_CHECKS = 6  # sites; a longer list would push the warnings out of sight


def _switch(work: Session) -> None:
    def turn(part: str) -> None:
        work.shows_shortfall = part == _SHORT

    part = _SHORT if work.shows_shortfall else _PLAN
    st.segmented_control(
        "Show", (_PLAN, _SHORT), default=part, required=True, width="stretch", label_visibility="collapsed",
        **ui.showing("plan-part", part, turn),
    )  # fmt: skip


def show(work: Session) -> None:
    if work.shows_shortfall:
        current = None if work.out_of_date else work.solution  # its buttons must not bring back old inputs
        shortfall.show(work, current, partial(_switch, work))
        return
    common.answer_banner(work)
    with ui.stage():
        with st.container(key="canvas"):
            view = plan_map(work.study, work.plan or _closest(work), selected=work.selected)
            common.selecting_map(work, view, "plan-map")
        with ui.panel():
            _switch(work)
            common.why_no_plan(work)
            checks = st.container()
            if work.so_far and work.plan:
                names = work.study.shelters.set_index("id")["name"]
                ui.heading("Best so far")
                if rows := [(names[site.id], people(site.capacity)) for site in work.plan.new_shelters]:
                    ui.table(("Site", "Places"), rows, name="Best so far")
                else:
                    ui.note("No new shelter yet. A large study can take a few minutes.")
            elif work.answer and work.answer.solution.plan is not None:
                _build(work.answer.solution)
                if len(work.answer.solution.plan.ids) <= _MOST_ABOVE_CHECKS:
                    checks = st.container()
                if work.study.roads.empty and road_cautions(work.answer.solution):
                    ui.note(f"For real routes, add roads under Your region. {WHERE_TO_GET}")
                _costs(work.answer.solution)
                _stock(work.answer.solution)
                _download(work.answer.solution)
            elif work.solution:
                _shortfalls(work.solution)
            of_plan = [*work.solution.warnings, *plan_cautions(work.solution)] if work.solution else []
            if warnings := [*work.study.warnings, *of_plan]:
                with checks:
                    ui.notice("warning", "Worth checking", warnings)


def _closest(work: Session) -> Plan | None:
    return plan_or_closest(work.solution) if work.solution and not work.out_of_date else None


def _build(solution: Solution) -> None:
    ui.heading("What to build")
    plan = solution.plan or Plan()
    if plan.ids:
        rows = [*build_rows(solution.study, plan), ("In all", plan.places, solution.capital)]
        cells = [(name, people(places), money(cost)) for name, places, cost in rows]
        ui.table(("Site", "Places", "Up front"), cells, name="New shelters", total=True)
    else:
        ui.note("Nothing: the plan uses only the shelters that already stand.")
    if (replaced := plan.places - net_places(solution.study, plan)) >= 0.5:
        ui.note(f"Hardening replaces {people(replaced)} places. “Places short” shows how many more survive a storm.")
    _price(solution)


def _price(solution: Solution) -> None:
    if (price := rests_on_price(solution)) is not None:
        ui.note(
            f"This plan rests on an assumed {money(price)} for each person left out. “Places short” plans without it."
        )


def _costs(solution: Solution) -> None:
    costs = solution.costs().query("cost > 0").sort_values("cost", ascending=False)
    ui.heading("Cost per storm", money(solution.objective or 0.0))
    ui.meters((COST_ITEMS[item], money(cost), cost / costs["cost"].sum()) for item, cost in costs.to_numpy())


def _stock(solution: Solution) -> None:
    resources, stock = solution.study.resources.set_index("id"), solution.new_stock()
    if resources.empty or not (solution.plan and solution.plan.ids):
        return
    ui.heading("What to stock")
    if stock.empty:
        ui.note("Nothing: at these prices, keeping supplies at the new shelters does not pay.")
        return
    names = solution.study.shelters.set_index("id")["name"]
    rows = [
        (names[site], resources.at[id, "name"], f"{people(amount)} {resources.at[id, 'unit'] or 'units'}")
        for site, id, amount in stock[["shelter", "resource", "amount"]].to_numpy()
    ]
    ui.table(("Site", "Supply", "Amount"), rows, name="Stock")


def _download(solution: Solution) -> None:
    def contents() -> bytes:
        stock = solution.new_stock().pivot(index="shelter", columns="resource", values="amount")
        sites = solution.new_shelters().drop(columns="geometry").join(stock.add_prefix("stock_"), on="id")
        return csv_bytes(sites.fillna({f"stock_{resource}": 0.0 for resource in stock.columns}))

    st.download_button(
        "Download the plan (CSV)", contents, file_name(solution.study.name, "-plan.csv"), "text/csv",
        on_click="ignore", icon=":material/download:", type="tertiary",
    )  # fmt: skip


def _shortfalls(solution: Solution) -> None:
    if solution.infeasibility and (closest := solution.infeasibility.closest) and closest.ids:
        names = solution.study.shelters.set_index("id")["name"]
        ui.heading(solution.infeasibility.closest_title)
        ui.table(
            ("Site", "Places"),
            [(names[site.id], people(site.capacity)) for site in closest.new_shelters],
            name="Closest plan",
        )
    if solution.infeasibility and solution.infeasibility.shortfalls:
        names = solution.study.scenarios.set_index("id")["name"]
        rows = [(names[storm], people(short)) for storm, short in solution.infeasibility.shortfalls.items()]
        ui.heading("Storms that do not fit")
        ui.table(("Storm", "People short"), rows, name="Shortfalls")
