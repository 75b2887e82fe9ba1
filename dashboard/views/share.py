"""Share: files for stakeholders, and the way into presenting."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from dashboard import ui
from dashboard.shared import common
from dashboard.state import Session
from dashboard.ui import file_name
from dashboard.views import compare
from dashboard.views.why.capital_plan import grant_sheets
from snpop_core.analysis import Job
from snpop_core.solve import Solution

_EXPORTS = {
    ".html": (
        "Briefing",
        "One file that opens offline, with the recommendation, an interactive "
        "map and the assumptions. Print it for a PDF.",
    ),
    ".kmz": ("Google Earth", "New shelters as columns, every site, and a folder of flows for each storm."),
    ".xlsx": ("Excel", "The build list, stock, results, each storm's operations, the flows and the inputs."),
    ".png": ("Picture", "The plan's map, with its legend, assumptions and credits."),
    ".gpkg": ("GeoPackage", "Sites, origins and every flow as layers, for QGIS or ArcGIS."),
    ".geojson": ("GeoJSON", "The same in one text file, for web maps."),
}


def _content(work: Session, solution: Solution, ending: str, side: compare.Side | None, name: str, job: Job) -> bytes:
    from snpop_core.export import export_bytes

    against = compare.solution_of(work, side, job) if side and ending == ".html" else None
    return export_bytes(solution, ending, against=against, against_name=name, cancel=job.cancel)


def _download(work: Session, make: Callable[[Job], bytes], ending: str, label: str, **look: Any) -> None:
    content = partial(work.in_turn, make)
    name = file_name(work.study.name, ending)
    st.download_button(label, content, name, on_click="ignore", icon=":material/download:", **look)


def briefing(
    work: Session, solution: Callable[[], Solution], storm: str, name: str, *, wide: bool = True, how_chosen: str = ""
) -> None:
    """A button for the briefing of any plan, which leads with this storm."""

    def make(job: Job) -> bytes:
        from snpop_core.export import export_bytes

        return export_bytes(solution(), ".html", scenario=storm, cancel=job.cancel, how_chosen=how_chosen)

    look = {"key": f"briefing-{name}", "width": "stretch" if wide else "content"}
    _download(work, make, f"-{storm.lower()}-{name}.html", "Download its briefing", **look)


def show(work: Session) -> None:
    solution = work.solution
    with ui.sheet():
        if solution is None or solution.plan is None or work.out_of_date:
            common.why_no_plan(work)
            ui.note("The files can be made once this study has a plan.")
            if solution and not work.out_of_date:
                grant_sheets(work, solution)
            return
        ui.heading("Files", "each carries the study's name, assumptions, gap and credits")
        sides = {name: side for name, side in compare.sides(work).items() if name != compare.NOW}
        name = (
            st.selectbox(
                "The briefing compares with",
                list(sides),
                None,
                placeholder="Building nothing",
                width=300,
                help="Or pick a saved version.",
            )
            or ""
        )
        for ending, (label, about) in _EXPORTS.items():
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                make = partial(_content, work, solution, ending, sides.get(name), name)
                _download(work, make, ending, label, width=200)
                ui.note(about)
        grant_sheets(work, solution)
        ui.heading("Pictures")
        ui.note(
            "The PNG button on any map saves it with its legend and credits. Point at a chart for its camera button."
        )
    with ui.panel():
        ui.heading("Present")
        ui.note("Tell the story of the plan in a few steps, in type large enough for a meeting room.")
        ui.note(
            "The address holds the study, view and storm. Open a saved version first for a link that never changes."
        )
        st.button(
            "Start presenting",
            type="primary",
            width="stretch",
            on_click=st.query_params.update,
            kwargs={"present": "flat"},
        )
