"""The main Plan page, which shows where to build, what to stock, and what the plan costs."""

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.shared import common, supplies, trust, what_changed
from dashboard.state import Session, cached_in_session
from dashboard.ui import file_name
from dashboard.views.plan import standard
from snpop_core.analysis.alternatives import alternatives
from snpop_core.analysis.space_accounting import deficit_today
from snpop_core.analysis.standards import price_plan_depends_on
from snpop_core.analysis.supplies import purchase_list
from snpop_core.files.csvout import csv_bytes
from snpop_core.present.findings import findings_of
from snpop_core.present.headline import COST_ITEM_LABELS, has_cost_per_storm
from snpop_core.present.maps.analyses import with_alternatives
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.plans import plan_or_closest
from snpop_core.present.unsited_spaces import unsited_spaces
from snpop_core.solve import Plan, Solution
from snpop_core.study import Study
from snpop_core.study.places.campuses import building_names
from snpop_core.study.storms.standards import has_planning_rates, standard_of
from snpop_core.words import counted, miles, money, people

_MAX_ALTERNATIVES = 4


def prepare(study: Study) -> None:
    """Fill the caches that the page's first drawing needs, apart from the plan itself."""
    findings_of(study)
    plan_map(study, None).to_json()


@common.page_with_map
def show(work: Session) -> MapView:
    finding = trust.show(work, findings_of(work.solution or work.study))
    common.why_no_plan(work)
    others = _show_alternatives(work)
    _show_plan_panel(work)
    view = plan_map(work.study, work.plan or _closest_plan(work), selected=work.selected)
    view = trust.with_finding(what_changed.on_map(work, view), work.study, finding)
    return view if others is None else with_alternatives(view, others)


def _show_plan_panel(work: Session) -> None:
    solution = work.solution
    if work.best_so_far and work.plan:
        ui.heading("Best plan so far")
        if work.plan.ids:
            standard.list_sites(work.study, work.plan, "Best so far")
        else:
            ui.note("The solver has not chosen a new shelter yet. A large study can take a few minutes.")
    elif solution and solution.plan is not None:
        _show_sites(solution)
        supplies.purchases(work, solution)
        if has_cost_per_storm(solution.study):
            # Counties that use planning rates mainly ask what to build, so their cost per storm starts collapsed.
            with st.expander(_cost_title(solution)) if has_planning_rates(solution.study) else st.container():
                _show_costs(solution)
        _download_button(solution)
    elif solution:
        _show_deficits(solution)


def _show_alternatives(work: Session) -> pd.DataFrame | None:
    """If one of the plan's sites is selected on the map, list and return the nearby sites that could replace it."""
    solution = work.solution
    table, site = work.selected or ("", "")
    if table != "shelters" or work.out_of_date or not (solution and solution.plan and site in solution.plan.ids):
        return None
    ui.heading(f"Alternatives to {building_names(solution.study)[site]}")
    others: pd.DataFrame | None = common.analysis_result(
        work, "alternatives", (solution, site), lambda job: alternatives(solution, site, job=job)
    )
    if others is None:
        return None
    if others.empty:
        ui.note("None of the nearest candidate sites would work as well as this one.")
        return None
    rows = [
        (other.name, miles(other.miles), money(other.capital)) for other in others.head(_MAX_ALTERNATIVES).itertuples()
    ]
    ui.table(("Equally good site", "Distance", "Extra cost"), rows, name="Other sites")
    return others


def _closest_plan(work: Session) -> Plan | None:
    """Return the current plan, or the closest one if no plan is feasible. Return None if it is out of date."""
    return plan_or_closest(work.solution) if work.solution and not work.out_of_date else None


def _show_sites(solution: Solution) -> None:
    storm = standard_of(solution.study)
    deficit = round(deficit_today(solution.study, storm)) if storm else 0
    ui.heading("What to build", f"to close a deficit of {counted(deficit, 'space')}" if deficit else "")
    if solution.plan and solution.plan.ids:
        standard.list_sites(solution.study, solution.plan, "New shelters")
    else:
        ui.note("The plan builds nothing, and uses only the existing shelters.")
    if (price := price_plan_depends_on(solution)) is not None:
        ui.note(
            f"This plan assumes a cost of {money(price)} per unsheltered person. The Deficit page does not use that "
            "assumption."
        )


def _cost_title(solution: Solution) -> str:
    """Return the name of the objective. With extra weight on the worst storms, it is not an expected value."""
    return "Risk-weighted cost per storm" if solution.study.settings.risk_weight else "Expected cost per storm"


def _show_costs(solution: Solution) -> None:
    costs = solution.costs().query("cost > 0").sort_values("cost", ascending=False)
    ui.heading(_cost_title(solution), money(solution.objective or 0.0))
    ui.meters((COST_ITEM_LABELS[item], money(cost), cost / costs["cost"].sum()) for item, cost in costs.to_numpy())


def _download_button(solution: Solution) -> None:
    def contents() -> bytes:
        stock = purchase_list(solution).pivot(index="site", columns="resource", values="amount")
        sites = solution.new_shelters().drop(columns="geometry").join(stock.add_prefix("stock_"), on="id")
        return csv_bytes(sites.fillna({f"stock_{resource}": 0.0 for resource in stock.columns}))

    st.download_button(
        "Download the plan (CSV)", contents, file_name(solution.study.name, "-plan.csv"), "text/csv",
        on_click="ignore", icon=":material/download:", type="tertiary",
    )  # fmt: skip


def _show_deficits(solution: Solution) -> None:
    """When no plan is feasible, show the closest plan and the storms that leave people unsheltered."""
    study = solution.study
    storm = standard_of(study)
    if storm and (unsited := cached_in_session("remainder", (study, storm), lambda: unsited_spaces(study, storm))):
        ui.note(f"Even with every candidate site built, {unsited} {unsited.caveat}")
        standard.next_steps(study)
    if solution.infeasibility and (closest := solution.infeasibility.closest) and closest.ids:
        ui.heading(solution.infeasibility.closest_title)
        standard.list_sites(solution.study, closest, "Closest plan")
    if solution.infeasibility and solution.infeasibility.shortfalls:
        names = solution.study.scenarios.set_index("id")["name"]
        rows = [(names[storm], people(deficit)) for storm, deficit in solution.infeasibility.shortfalls.items()]
        ui.heading("Storms with a deficit")
        ui.table(("Storm", "People unsheltered"), rows, name="Deficits")
