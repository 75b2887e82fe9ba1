"""Show how the last edit changed the plan: a line in the banner, rings on the map and a list of sites."""

import streamlit as st

from dashboard import ui
from dashboard.state import Session
from snpop_core.analysis import Comparison
from snpop_core.present.changes import change_line, changed_sites
from snpop_core.present.maps.analyses import with_changes
from snpop_core.present.maps.layers import MapView


def last_change(work: Session) -> Comparison | None:
    """Compare the solutions from before and after the last edit. Return None unless both are available."""
    if work.before_edit is None or work.solution is None or work.out_of_date:
        return None
    return Comparison(work.before_edit, work.solution)


def report_in_banner(work: Session, storm: str | None = None, *, today: bool = False) -> None:
    """Make the banner report the last edit's effect, in `storm` if one is given.

    Call this before drawing the banner.
    """
    if comparison := last_change(work):
        st.session_state["news"] = change_line(comparison, storm, today=today)


def on_map(work: Session, view: MapView) -> MapView:
    """Return the map with rings around the sites that the last edit changed."""
    comparison = last_change(work)
    if comparison is None:
        return view
    return with_changes(view, comparison)


def sites(work: Session) -> None:
    """List every site that the last edit added to the plan, dropped from it or resized."""
    comparison = last_change(work)
    if comparison is None or comparison.before.plan is None or comparison.after.plan is None:
        return
    if rows := changed_sites(comparison):
        ui.table(["Site", "Last change", "Spaces"], rows, name="Sites changed")
    else:
        ui.note("After the last change, the plan builds the same sites at the same sizes.")
