"""Plan: where to build, what to stock, and what it costs."""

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
from snpop_core.present.safety import plan_cautions
from snpop_core.solve import Plan, Solution
from snpop_core.words import money, people


def _switch() -> None:
    st.segmented_control(
        "Show", ("The plan", "Places short"), default="The plan", required=True, key="plan-part", width="stretch",
        label_visibility="collapsed",
    )  # fmt: skip


def show(work: Session) -> None:
    if st.session_state.get("plan-part") == "Places short" and work.solution:
        shortfall.show(work, work.solution, _switch)
        return
    common.answer_banner(work)
    with ui.stage():
        with st.container(key="canvas"):
            view = plan_map(work.study, work.plan or _closest(work), selected=work.selected)
            common.selecting_map(work, view, "plan-map")
        with ui.panel():
            _switch()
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
                checks = st.container()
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
    why = work.solution.infeasibility if work.solution and not work.out_of_date else None
    return why.closest if why else None


def _build(solution: Solution) -> None:
    ui.heading("What to build")
    sites = solution.new_shelters().sort_values("capacity", ascending=False)
    if sites.empty:
        ui.note("Nothing: the plan uses only the shelters that already stand.")
        _price(solution)
        return
    names = solution.study.shelters.set_index("id")["name"]
    rows = [
        (
            site.name + (f"\nreplaces {names[site.upgrades]}" if site.upgrades else ""),
            people(site.capacity),
            money(site.building_cost),
        )
        for site in sites.itertuples()
    ]
    rows.append(("In all", people(sites["capacity"].sum()), money(solution.capital)))
    ui.table(("Site", "Places", "Up front"), rows, name="New shelters", total=True)
    replaced = sites["capacity"].sum() - net_places(solution.study, solution.plan or Plan())
    if replaced >= 0.5:
        ui.note(f"They replace {people(replaced)} places. “Places short” shows how many more survive a storm.")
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
        ui.heading("The plan that leaves the fewest out")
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
