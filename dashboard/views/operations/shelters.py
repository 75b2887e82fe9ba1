"""Ask for the manager's third decision: which shelters to open."""

from functools import partial

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.views.operations.decisions import Decisions
from snpop_core.analysis import Operation
from snpop_core.analysis.operations.closures import CLOSURE_LABELS, MANAGER
from snpop_core.present.maps.catchments import area_of_origins, closed_campuses, open_campuses
from snpop_core.present.operations import difference_in_words, group_tags, partial_openings, priority_rule_in_words
from snpop_core.words import people

_MAX_AREAS_LISTED = 5  # in the table of unsheltered people


def _checkbox(decisions: Decisions, campus: str, title: str, details: list[str], *, is_open: bool) -> None:
    label = f"{ui.escape_markdown(title)}  \n:small[{ui.escape_markdown(' · '.join(details))}]"
    if campus in decisions.shelters:
        is_open = decisions.shelters[campus]
        label += " :blue-badge[Your choice]"
    st.checkbox(label, is_open, **ui.bind_widget(f"shelter-{campus}", is_open, partial(decisions.set_open, campus)))


def _show_unsheltered(operation: Operation) -> None:
    unsheltered = operation.unsheltered
    if unsheltered.empty:
        return
    with st.expander(f"People unsheltered: {people(unsheltered['people'].sum())}", key="unsheltered"):
        names = operation.study.origins.set_index("id")["name"]
        by_area = unsheltered["people"].groupby(unsheltered["origin"].map(area_of_origins(operation.study))).sum()
        rows = [(names[area], people(count)) for area, count in by_area.nlargest(_MAX_AREAS_LISTED).items()]
        if len(by_area) > _MAX_AREAS_LISTED:
            rows.append(("All other areas", people(by_area.sum() - by_area.nlargest(_MAX_AREAS_LISTED).sum())))
        ui.table(("Area", "People"), rows, name="Unsheltered")
        ui.note(priority_rule_in_words(operation))


def show_list(operation: Operation, decisions: Decisions) -> None:
    """List the shelters that the manager closed, the open shelters in order, and then the other closed shelters."""
    _show_unsheltered(operation)
    if difference := difference_in_words(operation):
        ui.note(difference)
    closed = closed_campuses(operation)
    by_manager = closed["reason"] == MANAGER
    _closed_list(closed[by_manager], decisions, key="shelters-you-closed")
    if decisions.shelters:
        st.button("Reset my choices", on_click=decisions.shelters.clear, type="tertiary", icon=":material/undo:")
    partly_open = partial_openings(operation)
    with st.container(key="shelters-open", gap="xxsmall"):
        for site in open_campuses(operation).itertuples():
            details = [f"{people(site.evacuees)} of {people(site.places)} spaces used", *group_tags(site.serves)]
            if site.number in partly_open:
                details.append(partly_open[site.number])
            _checkbox(decisions, site.id, f"{site.number}. {site.name}", details, is_open=True)
            if site.overrides:
                ui.notice(
                    "warning",
                    f"You opened a shelter that would otherwise stay closed. {CLOSURE_LABELS[site.overrides]}.",
                )
    if not by_manager.all():
        ui.heading("Closed", "Check a shelter to open it")
        _closed_list(closed[~by_manager], decisions, key="shelters-closed")


def _closed_list(sites: pd.DataFrame, decisions: Decisions, key: str) -> None:
    with st.container(key=key, gap="xxsmall"):
        for site in sites.itertuples():
            _checkbox(decisions, site.id, site.name, [CLOSURE_LABELS[site.reason]], is_open=False)
