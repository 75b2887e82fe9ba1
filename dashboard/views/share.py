"""The Share view, which offers the plan as files to download and starts presentation mode."""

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

# The label and the description of each download button, by the file's extension.
_EXPORTS = {
    ".html": (
        "Briefing",
        "A web page with the recommendation, an interactive map and the assumptions. It opens offline, and you can "
        "print it to a PDF.",
    ),
    ".kmz": ("Google Earth", "A map of every site, with new shelters as 3D columns and each storm's flows."),
    ".xlsx": ("Excel", "A workbook of the sites to build, supplies, results, operations, flows and inputs."),
    ".png": ("Picture", "An image of the plan's map, with its legend, assumptions and data credits."),
    ".gpkg": ("GeoPackage", "Layers of the sites, evacuation areas and flows, for QGIS or ArcGIS."),
    ".geojson": ("GeoJSON", "The same layers as the GeoPackage in one text file, for web maps."),
}


def _export_content(
    work: Session, solution: Solution, ending: str, side: compare.Side | None, name: str, job: Job
) -> bytes:
    """Return the bytes of one export. Only the briefing (.html) is compared with `side`, which it calls `name`."""
    from snpop_core.export import export_bytes

    against = compare.solution_of(work, side, job) if side and ending == ".html" else None
    return export_bytes(solution, ending, against=against, against_name=name, cancel=job.cancel)


def _download_button(
    work: Session, make: Callable[[Job], bytes], ending: str, label: str, **button_options: Any
) -> None:
    content = partial(work.file_from_queue, make)
    name = file_name(work.study.name, ending)
    st.download_button(label, content, name, on_click="ignore", icon=":material/download:", **button_options)


def briefing_button(
    work: Session, solution: Callable[[], Solution], storm: str, name: str, *, wide: bool = True, how_chosen: str = ""
) -> None:
    """Show a button that downloads a briefing on any plan. The briefing starts with `storm`.

    `solution` is called only when the button is clicked. `name` goes into the file name and the button's key.
    """

    def make(job: Job) -> bytes:
        from snpop_core.export import export_bytes

        return export_bytes(solution(), ".html", scenario=storm, cancel=job.cancel, how_chosen=how_chosen)

    button_options = {"key": f"briefing-{name}", "width": "stretch" if wide else "content"}
    _download_button(work, make, f"-{storm.lower()}-{name}.html", "Download briefing", **button_options)


def show(work: Session) -> None:
    solution = work.solution
    with ui.sheet():
        if solution is None or solution.plan is None or work.out_of_date:
            common.why_no_plan(work)
            ui.note("The files are available once this study has a plan.")
            if solution and not work.out_of_date:
                grant_sheets(work, solution)
            return
        ui.heading(
            "Files",
            "each gives the study's name, assumptions, data credits, and the most that a cheaper plan could save",
        )
        sides = {name: side for name, side in compare.sides(work).items() if name != compare.NOW_LABEL}
        name = (
            st.selectbox(
                "In the briefing, compare the plan with",
                list(sides),
                None,
                placeholder="Building nothing",
                width=300,
                help="By default, the briefing compares the plan with building nothing. You can choose a saved "
                "version instead.",
            )
            or ""
        )
        for ending, (label, description) in _EXPORTS.items():
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                make = partial(_export_content, work, solution, ending, sides.get(name), name)
                _download_button(work, make, ending, label, width=200)
                ui.note(description)
        grant_sheets(work, solution)
        ui.heading("Pictures")
        ui.note(
            "To save any map with its legend and credits, click its PNG button. To save a chart, hover over it and "
            "click the camera button."
        )
    with ui.panel():
        ui.heading("Present")
        ui.note("Present the plan in a few full-screen steps, with text large enough for a meeting room.")
        ui.note(
            "To share a link, copy the browser's address, which records the study, view and storm. For a link whose "
            "content never changes, open a saved version first."
        )
        st.button(
            "Start presenting",
            type="primary",
            width="stretch",
            on_click=st.query_params.update,
            kwargs={"present": "flat"},
        )
