"""The two pages about one site: "Why not here?" and "If a shelter closes".

A closure is first evaluated with the rest of the plan unchanged. The user can then ask for a new plan.
"""

from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.shared import common
from dashboard.state import Session, Site
from dashboard.views.compare import show_differences
from snpop_core import analysis
from snpop_core.present import explain
from snpop_core.present.closure import CLOSURE_HEADER, closure_answer
from snpop_core.present.maps.analyses import comparison_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map, shelter_roles
from snpop_core.solve import Solution
from snpop_core.study.places.campuses import campuses
from snpop_core.words import counted

_UNUSED_ROLES = ("candidate", "out")  # the roles of sites that shelter nobody under the plan
# The words for giving a site each status. The site's name replaces the braces.
_PHRASE_BY_STATUS = {"build": "If you build at {}", "exclude": "If you lose {}", "auto": "If you allow {} again"}


def _shelters_in_use(solution: Solution) -> dict[Site, str]:
    """Return a label for each campus in use under the plan. Existing shelters come first, the largest at the top."""
    sites = shelter_roles(solution.study, solution.plan).set_index("id")
    spaces = sites["places"][~sites["role"].isin(_UNUSED_ROLES)].groupby(campuses(solution.study)).sum()
    planned = (sites["kind"] == "candidate").to_dict()
    ranked = sorted(spaces.items(), key=lambda site: (planned[site[0]], -site[1]))
    labels: dict[Site, str] = {}
    for id, total in ranked:
        state = ", planned" if planned[id] else ""
        labels["shelters", id] = f"{sites.at[id, 'name']}, {counted(total, 'space')}{state} ({id})"
    return labels


def _show_closure_effect(work: Session, solution: Solution, site: str) -> None:
    """Show what closing a shelter does to the deficit if the plan is not changed."""
    name = solution.study.shelters.set_index("id").at[site, "name"]
    if answer := common.analysis_result(
        work, "closed", (solution, site), lambda job: closure_answer(analysis.close_site(solution, site, job=job), name)
    ):
        ui.notice("info", answer[0])
        ui.table(CLOSURE_HEADER, answer[1], name="Short if closed")


def _show_new_plan(work: Session, solution: Solution, site: str, *, in_use: bool) -> analysis.Comparison | None:
    """Show and return the best plan with this site's role reversed: built if it is unused, and excluded if in use."""
    comparison = common.analysis_result(
        work,
        "site",
        (solution, site),
        lambda job: analysis.flip_site(solution, site, job=job),
        ask="Find the best plan without it" if in_use else "",
    )
    if comparison:
        row = comparison.after.study.shelters.set_index("id").loc[site]
        change = _PHRASE_BY_STATUS[row["status"]].format(row["name"])
        if comparison.after.plan is None:
            ui.notice("info", f"{change}, no plan meets the study's rules.")
        else:
            ui.notice("info", f"{change}, the best plan changes as follows:", explain.site_answer(comparison))
        show_differences(comparison, ("Current", "After change"))
        if comparison.after.plan is not None:
            description = f"{row['name']}: status {row['status']}"
            st.button("Make this change", on_click=work.adopt, args=(comparison.after, description))
    return comparison


def _show(work: Session, solution: Solution, *, closing: bool) -> MapView:
    """Show either page. The list offers only the sites that fit the page's question.

    A click on the map can select any site, and asks whichever question fits that site.
    """
    study = solution.study
    all_labels = common.site_names(study, ("shelters",))
    roles = shelter_roles(study, solution.plan).set_index("id")
    unused = roles["role"].isin(_UNUSED_ROLES) & ((roles["kind"] == "candidate") | (roles["status"] == "exclude"))
    labels = (
        _shelters_in_use(solution)
        if closing
        else {site: label for site, label in all_labels.items() if unused[site[1]]}
    )
    if work.selected in all_labels:
        labels = {work.selected: all_labels[work.selected]} | labels
    site = common.site_picker(
        work, labels, key="why-site", placeholder="Click the map, or type a name",
        help="All of a shelter's buildings close together." if closing else "snpop finds the best plan with this site.",
    )  # fmt: skip
    if site is None:
        ui.note(
            "Choose a shelter to see what happens if it closes. The largest are listed first."
            if closing
            else "Choose a site that the plan does not use, to see what would change if it did."
        )
        return plan_map(study, solution.plan)
    if unused[site[1]]:
        comparison = _show_new_plan(work, solution, site[1], in_use=False)
    else:
        campus = campuses(study)[site[1]]
        _show_closure_effect(work, solution, campus)
        comparison = _show_new_plan(work, solution, campus, in_use=True)
    if comparison and comparison.after.plan is not None:
        return comparison_map(comparison, site)
    return plan_map(study, solution.plan, selected=site)


why_not = common.page_with_map(partial(_show, closing=False))
if_closed = common.page_with_map(partial(_show, closing=True))
