"""The "Your own plan" page, which compares a plan that the user enters, or a saved version's, with the best plan."""

from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.editors import changes
from dashboard.shared import common
from dashboard.state import Session
from dashboard.views import compare
from snpop_core import analysis
from snpop_core.present import explain
from snpop_core.present.maps.analyses import comparison_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.solve import NewShelter, Plan, Solution, evaluate

_BEST_PLAN_LABEL = "The best plan"


def _starting_plans(work: Session, solution: Solution) -> dict[str, Plan]:
    """Return the plans that the user can start from, by label."""
    plans = {_BEST_PLAN_LABEL: solution.plan or Plan(), "Nothing built": Plan()}
    for name, side in compare.sides(work).items():
        if side.version and side.version.summary:
            plans[f"Version: {name}"] = Plan.from_records(side.version.summary["new_shelters"])
    return plans


def _typed_plan(work: Session, solution: Solution) -> Plan:
    """Show the inputs for a plan, and return that plan. Raise StudyError if a typed number is rejected."""
    starts = _starting_plans(work, solution)
    candidates = solution.study.shelters.query("kind == 'candidate'").set_index("id")
    start = st.selectbox(
        "Start from",
        list(starts),
        key="own-start",
        help="Choose a plan to evaluate. You can change its sites and sizes below.",
    )
    starting_sites = {site.id: site for site in starts[start].new_shelters}
    labels = {f"{name} ({id})": id for id, name in candidates["name"].items()}
    if missing := [id for id in starting_sites if id not in candidates.index]:
        ui.notice("warning", "These sites were skipped, because they are not candidate sites in this study:", missing)
    key = f"own-{work.open_count}-{start}"
    chosen = st.multiselect(
        "Build at",
        list(labels),
        [label for label, id in labels.items() if id in starting_sites],
        key=key,
        help="Add or remove the candidate sites in your plan.",
    )
    resources = solution.study.resources.set_index("id")
    sites = []
    with st.expander("Spaces and supplies at each site"):
        for label in chosen:
            site = starting_sites.get(labels[label]) or NewShelter(
                labels[label], candidates.at[labels[label], "capacity"]
            )
            ui.heading(label)
            amounts = {"": site.capacity} | {id: site.stock.get(id, 0.0) for id in resources.index}
            with st.container(horizontal=True, gap="xsmall"):
                for id, amount in amounts.items():
                    shown = f"{amount:,.0f}"
                    title = ui.escape_markdown(resources.at[id, "name"]) if id else "Spaces"
                    typed = st.text_input(title, shown, key=f"{key}-{site.id}-{id}-{shown}", width=84)
                    if typed != shown:
                        amounts[id] = changes.number(typed.strip() or "0", "count", label, current=amount)
            sites.append(NewShelter(site.id, amounts.pop(""), amounts))
    return Plan(tuple(sites))


def _compare_with_best(solution: Solution, plan: Plan, job: analysis.Job) -> analysis.Comparison:
    evaluated = evaluate(solution.study, plan, cancel=job.cancel)
    job.report(1, 1)
    return analysis.compare(solution, evaluated)


@common.page_with_map
def show(work: Session, solution: Solution) -> MapView:
    plan = None
    with ui.showing_errors():
        plan = _typed_plan(work, solution)
        if comparison := common.analysis_result(
            work, "own", (solution, plan), partial(_compare_with_best, solution, plan)
        ):
            if comparison.after.plan is not None:
                ui.notice("info", "If you choose your plan instead of the best one:", explain.site_answer(comparison))
            if comparison.after.warnings:
                ui.notice("warning", "Your plan breaks the study's rules:", comparison.after.warnings)
            compare.show_differences(comparison, ("Best plan", "Your plan"))
            if comparison.after.plan is not None:
                return comparison_map(comparison)
    return plan_map(solution.study, plan)
