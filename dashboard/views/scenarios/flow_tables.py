"""Show a storm's result tables with the view's filters applied, and offer them as CSV files."""

import pandas as pd
import streamlit as st

from dashboard.browser_window import fitted_height
from dashboard.ui import file_name
from snpop_core.analysis.flows.selection import AVERAGE, FlowFilter, Flows, labels_in
from snpop_core.analysis.traffic import with_minutes
from snpop_core.files.csvout import csv_bytes
from snpop_core.present.headline import COST_ITEM_LABELS
from snpop_core.present.storms import hidden_placeholder
from snpop_core.solve import Solution
from snpop_core.study.places.campuses import ids_at

_TABLE_TITLES = {
    "evacuee_flows": "Evacuee flows",
    "resource_flows": "Supply flows",
    "unsheltered": "Unsheltered",
    "shelter_use": "Shelter occupancy",
    "supply_balance": "Supplies by shelter",
    "scenario_results": "All storms",
}
_SINGLE_STORM_TABLES = ("shelter_use", "supply_balance")  # not offered for the average of all storms
_SUPPLY_TABLES = ("resource_flows", "supply_balance")
_ID_COLUMNS = ("origin", "depot", "shelter", "resource")  # columns of ids, each with a column of names
_SHARE_COLUMNS = ("probability", "available")  # fractions, which are not rounded to two decimals
_WHOLE_NUMBER_FORMAT = "%,.0f"
_COLUMN_HEADINGS_AND_FORMATS = {
    "scenario": ("Storm ID", None),
    "probability": ("Probability (share of storms)", "percent"),
    "cost": ("Response cost ($)", _WHOLE_NUMBER_FORMAT),
    "miles": ("Distance (miles)", "%,.1f"),
    "minutes": ("Drive time without traffic (minutes)", _WHOLE_NUMBER_FORMAT),
    "mean_miles": ("Average trip (miles)", "%,.1f"),
    "longest_miles": ("Longest trip (miles)", "%,.1f"),
    "capacity": ("Capacity (spaces)", _WHOLE_NUMBER_FORMAT),
    "available": ("Share usable", "percent"),
    "places": ("Usable (spaces)", _WHOLE_NUMBER_FORMAT),
    "people": ("Unsheltered (people)", _WHOLE_NUMBER_FORMAT),
    **{name: (f"{name.capitalize()} (people)", _WHOLE_NUMBER_FORMAT) for name in ("evacuees", "unsheltered")},
    **{
        name: (f"{name.capitalize()} (units)", _WHOLE_NUMBER_FORMAT)
        for name in ("amount", "needed", "stocked", "received", "surplus", "shortage")
    },
    **{f"{item}_cost": (f"{label} ($)", _WHOLE_NUMBER_FORMAT) for item, label in COST_ITEM_LABELS.items()},
}


def timed_trips(solution: Solution, flows: Flows) -> pd.DataFrame:
    """Return the trips. For a single storm in a study with roads, add `minutes`, the drive time without traffic."""
    if flows.scenario == AVERAGE or solution.study.roads.empty:
        return flows.evacuees
    times = with_minutes(solution, flows.scenario).drop(columns=["scenario", "evacuees", "miles"])
    return flows.evacuees.merge(times, on=["origin", "shelter"], how="left")


def _by_shelter(solution: Solution, flows: Flows, rows: pd.DataFrame) -> pd.DataFrame:
    """Add shelter and resource names to a table that has rows by shelter.

    If a filter is on, keep only the selected shelter and the shelters that the filtered flows reach.
    """
    study = solution.study
    site, resource = flows.filter.site, flows.filter.resource
    if flows.filter != FlowFilter(resource=resource):
        selected = ids_at(study, *site) if site and site[0] == "shelters" else []
        rows = rows[rows["shelter"].isin([*selected, *flows.evacuees["shelter"], *flows.shipments["shelter"]])]
    rows = rows.assign(shelter_name=rows["shelter"].map(labels_in(study, "shelters")))
    if "resource" not in rows:
        return rows
    if resource is not None:
        rows = rows[rows["resource"] == resource]
    return rows.assign(resource_name=rows["resource"].map(study.resources.set_index("id")["name"]))


def _table(solution: Solution, flows: Flows, name: str) -> pd.DataFrame:
    if name == "scenario_results":
        storms = solution.scenario_results()
        return storms[~storms["scenario"].isin(hidden_placeholder(solution.study))]
    if name == "shelter_use":
        return _by_shelter(solution, flows, solution.shelter_use(flows.scenario))
    if name == "supply_balance":
        return _by_shelter(solution, flows, solution.supply_balance(flows.scenario))
    tables = {
        "evacuee_flows": timed_trips(solution, flows),
        "resource_flows": flows.shipments,
        "unsheltered": flows.unsheltered,
    }
    rows = tables[name]
    return rows.assign(scenario=flows.scenario.strip())[["scenario", *rows]]


def show(solution: Solution, flows: Flows) -> None:
    study = solution.study
    names = list(_TABLE_TITLES)
    if flows.scenario == AVERAGE:
        names = [name for name in names if name not in _SINGLE_STORM_TABLES]
    if study.resources.empty:
        names = [name for name in names if name not in _SUPPLY_TABLES]
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        chosen = st.pills(
            "Table", names, default=names[0], required=True, format_func=_TABLE_TITLES.__getitem__, key="storm-table",
            label_visibility="collapsed", persist_state="session",
        )  # fmt: skip
        name = chosen or names[0]
        of_all_storms = name == "scenario_results"
        table = _table(solution, flows, name)
        table = table.round({column: 2 for column in table if column not in _SHARE_COLUMNS})
        ending = f"-{name}.csv" if of_all_storms else f"-{flows.scenario.strip()}-{name}.csv"
        st.download_button(
            "Download (CSV)", lambda: csv_bytes(table), file_name(study.name, ending), "text/csv",
            on_click="ignore", icon=":material/download:",
        )  # fmt: skip
    shown = table if of_all_storms else table.drop(columns="scenario")
    for column in _ID_COLUMNS:
        if column in shown:
            shown = shown.assign(**{column: shown[f"{column}_name"]}).drop(columns=f"{column}_name")
    config = {}
    for column in shown:
        label, format = _COLUMN_HEADINGS_AND_FORMATS.get(column, (column.capitalize(), None))
        config[column] = st.column_config.NumberColumn(label, format=format) if format else label
    st.dataframe(shown, hide_index=True, column_config=config, height=fitted_height(460), row_height=30, placeholder="")
