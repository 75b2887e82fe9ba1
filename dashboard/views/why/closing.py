"""One site: why is it not built, or what if it is closed? Closing is answered first with the plan held as it is."""

from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.shared import common
from dashboard.state import Session, Site
from dashboard.views.compare import differences
from snpop_core import analysis
from snpop_core.present import explain
from snpop_core.present.closure import HEADER, closure_answer
from snpop_core.present.maps.analyses import comparison_map
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map, shelter_roles
from snpop_core.solve import Solution
from snpop_core.study.places.campuses import campuses
from snpop_core.words import counted

_NOT_IN_USE = ("candidate", "out")
_CHANGES = {"build": "If you build at {}", "exclude": "If you lose {}", "auto": "If you bring back {}"}


def _in_use(solution: Solution) -> dict[Site, str]:
    """A label for each campus in use under the plan: today's first, from the largest."""
    sites = shelter_roles(solution.study, solution.plan).set_index("id")
    places = sites["places"][~sites["role"].isin(_NOT_IN_USE)].groupby(campuses(solution.study)).sum()
    planned = (sites["kind"] == "candidate").to_dict()
    ranked = sorted(places.items(), key=lambda site: (planned[site[0]], -site[1]))
    labels: dict[Site, str] = {}
    for id, total in ranked:
        state = ", planned" if planned[id] else ""
        labels["shelters", id] = f"{sites.at[id, 'name']}, {counted(total, 'space')}{state} ({id})"
    return labels


def _held_fixed(work: Session, solution: Solution, site: str) -> None:
    name = solution.study.shelters.set_index("id").at[site, "name"]
    if answer := common.analysed(
        work, "closed", (solution, site), lambda job: closure_answer(analysis.close_site(solution, site, job=job), name)
    ):
        ui.notice("info", answer[0])
        ui.table(HEADER, answer[1], name="Short if closed")


def _planned_again(work: Session, solution: Solution, site: str, *, in_use: bool) -> analysis.Comparison | None:
    found = common.analysed(
        work,
        "site",
        (solution, site),
        lambda job: analysis.flip_site(solution, site, job=job),
        ask="Plan again without it" if in_use else "",
    )
    if found:
        row = found.after.study.shelters.set_index("id").loc[site]
        change = _CHANGES[row["status"]].format(row["name"])
        if found.after.plan is None:
            ui.notice("info", f"{change}, no plan meets the study's rules.")
        else:
            ui.notice("info", f"{change} and plan again:", explain.site_answer(found))
        differences(found, ("Best", "Then"))
        if found.after.plan is not None:
            description = f"{row['name']}: status {row['status']}"
            st.button("Make this change", on_click=work.adopt, args=(found.after, description))
    return found


def _show(work: Session, solution: Solution, *, closing: bool) -> MapView:
    """The list offers the sites that fit the question. A click on the map asks whichever fits its site."""
    study = solution.study
    every = common.site_names(study, ("shelters",))
    roles = shelter_roles(study, solution.plan).set_index("id")
    unused = roles["role"].isin(_NOT_IN_USE) & ((roles["kind"] == "candidate") | (roles["status"] == "exclude"))
    labels = _in_use(solution) if closing else {site: label for site, label in every.items() if unused[site[1]]}
    if work.selected in every:
        labels = {work.selected: every[work.selected]} | labels
    site = common.site_picker(
        work, labels, key="why-site", placeholder="Click the map, or type a name",
        help="A shelter closes with all its buildings." if closing else "The plan is made again with it.",
    )  # fmt: skip
    if site is None:
        ui.note("Pick a shelter: the largest come first." if closing else "Pick a site that was passed over.")
        return plan_map(study, solution.plan)
    if unused[site[1]]:
        found = _planned_again(work, solution, site[1], in_use=False)
    else:
        campus = campuses(study)[site[1]]
        _held_fixed(work, solution, campus)
        found = _planned_again(work, solution, campus, in_use=True)
    if found and found.after.plan is not None:
        return comparison_map(found, site)
    return plan_map(study, solution.plan, selected=site)


why_not = common.beside_its_map(partial(_show, closing=False))
if_closed = common.beside_its_map(partial(_show, closing=True))
