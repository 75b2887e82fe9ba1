"""Edit: sites on the map, every table, and every setting."""

import streamlit as st

from dashboard import ui
from dashboard.editors import forms, grid
from dashboard.map import show_map
from dashboard.state import Workspace
from dashboard.views import common
from snpop_core.present.maps import plan_map
from snpop_core.study.schema import TABLES

_PARTS = {"map": "On the map", "settings": "Settings"} | {name: table.label for name, table in TABLES.items()}


def show(work: Workspace) -> None:
    common.answer_banner(work)
    with st.container(horizontal=True, wrap=False, key="stage"):
        with st.container(key="rail", width=170, gap="xsmall"):
            part = st.radio(
                "What to edit", list(_PARTS), format_func=_PARTS.__getitem__, key="part",
                persist_state="session", label_visibility="collapsed",
            )  # fmt: skip
            if work.changes:
                ui.heading("Last change")
                ui.note(work.changes[-1])
                ui.note("Edits last until this tab closes or reloads. Keep them with File, Download.")
        if part == "map":
            _map(work)
            return
        with st.container(key="sheet", gap="xsmall"):
            if part == "settings":
                forms.settings(work)
            else:
                grid.show(work, TABLES[part])
            common.why_no_plan(work)


def _map(work: Workspace) -> None:
    with st.container(key="canvas"):
        view = plan_map(work.study, work.plan, selected=work.selected)
        show_map(view, key="edit-map", scope=str(work.openings), on_event=common.select_on_map(work))
    with st.container(key="panel", width=340, gap="xsmall"):
        site = common.site_picker(
            work, common.site_names(work.study), key="edit-site", placeholder="Click the map, or type a name",
            help="The shelter, depot or origin to change.",
        )  # fmt: skip
        if site:
            forms.site(work, site)
        else:
            ui.note("Select a site to change its costs, capacity and status. Each change is solved at once.")
        common.why_no_plan(work)
