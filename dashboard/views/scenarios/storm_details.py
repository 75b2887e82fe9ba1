"""One storm in figures: the panel beside its map, and its tables to download."""

import pandas as pd
import streamlit as st

from dashboard import ui
from dashboard.state import Site
from dashboard.topbar import file_name
from dashboard.window import tall
from snpop_core.analysis.traffic import with_minutes
from snpop_core.files.csvout import csv_bytes
from snpop_core.memo import kept_on_owner
from snpop_core.present.headline import COST_ITEMS, shelters_in_use
from snpop_core.present.traffic import FREE_FLOW
from snpop_core.solve import Solution
from snpop_core.study import Study
from snpop_core.study.places.campuses import building_names, ids_at
from snpop_core.words import counted, miles, money, people, percent

_MOST_LISTED = 25
_TABLES = {
    "Evacuee flows": "evacuee_flows",
    "Supply flows": "resource_flows",
    "Shelter use": "shelter_use",
    "Shortage and surplus": "supply_balance",
    "Origins": "origin_results",
    "All storms": "scenario_results",
}
_NAMED = ("origin", "depot", "shelter", "resource")  # columns of ids, each from the table of that name
_SHARES = ("probability", "available")
_WHOLE = "%,.0f"
_COLUMNS = {
    "scenario": ("Id", None),
    "probability": ("Probability", "percent"),
    "cost": ("Response cost ($)", _WHOLE),
    "miles": ("Distance (miles)", "%,.1f"),
    "minutes": ("Free-flow drive (minutes)", _WHOLE),
    "mean_miles": ("Average trip (miles)", "%,.1f"),
    "longest_miles": ("Longest trip (miles)", "%,.1f"),
    "capacity": ("Capacity (places)", _WHOLE),
    "available": ("Available", "percent"),
    "places": ("Usable (places)", _WHOLE),
    **{name: (f"{name.capitalize()} (people)", _WHOLE) for name in ("evacuees", "unsheltered")},
    **{
        name: (f"{name.capitalize()} (units)", _WHOLE)
        for name in ("amount", "needed", "stocked", "received", "surplus", "shortage")
    },
    **{f"{item}_cost": (f"$: {label}", _WHOLE) for item, label in COST_ITEMS.items()},
}


@kept_on_owner(4)
def _names(study: Study, table: str) -> pd.Series:
    return study.table(table).set_index("id")["name"]


def _of_site(study: Study, frame: pd.DataFrame, site: Site | None) -> pd.DataFrame:
    """The rows that concern a site, where the table has a column for its kind."""
    column = site[0].removesuffix("s") if site else ""
    return frame[frame[column].isin(ids_at(study, *site))] if site and column in frame else frame


def summary(solution: Solution, storm: str, site: Site | None) -> None:
    if site:
        _site_flows(solution, storm, site)
    _unsheltered(solution, storm, site)
    _fullness(solution, storm, site)
    _supplies(solution, storm, site)
    _outages(solution, storm)


def _meters(study: Study, rows: list[tuple[str, str, float]]) -> None:
    """The first few, and the rest on demand. A table of supplies leaves room for fewer."""
    in_sight = 3 if len(study.resources) else 5
    ui.meters(rows[:in_sight])
    if len(rows) > in_sight:
        with st.expander(f"{len(rows) - in_sight:,} more"):
            ui.meters(rows[in_sight:_MOST_LISTED])
            _more(len(rows))


def _site_flows(solution: Solution, storm: str, site: Site) -> None:
    study = solution.study
    table, id = site
    ui.heading(_names(study, table)[id], "its flows alone")
    if table == "depots":
        flows = _of_site(solution.study, solution.resource_flows(storm), site)
        shelters = _names(study, "shelters")
        resources = _names(study, "resources")
        header = ("To", "Supply", "Units")
        rows = [(shelters[f.shelter], resources[f.resource], people(f.amount)) for f in flows.itertuples()]
    else:
        flows = _of_site(study, with_minutes(solution, storm), site).sort_values("evacuees", ascending=False)
        other = "origin" if table == "shelters" else "shelter"
        names = _names(study, f"{other}s")
        header = ("From" if table == "shelters" else "To", "Evacuees", "Trip")
        parts = building_names(study) if table == "shelters" and flows["shelter"].nunique() > 1 else None
        rows = [
            (
                names[flow[other]] + ("" if parts is None else f"\n{parts[flow['shelter']]}"),
                people(flow["evacuees"]),
                miles(flow["miles"]) + (f"\n{flow['minutes']:,.0f} min" if "minutes" in flow else ""),
            )
            for flow in flows.to_dict("records")
        ]
    if rows:
        ui.table(header, rows[:_MOST_LISTED], name="Flows of the site")
        _more(len(rows))
        if "minutes" in flows:
            ui.note(FREE_FLOW)
    else:
        ui.note("It ships nothing in this storm." if table == "depots" else "It has no evacuees in this storm.")


def _unsheltered(solution: Solution, storm: str, site: Site | None) -> None:
    left = _of_site(solution.study, solution.origin_results(storm), site).query("unsheltered >= 0.5")
    if len(left):
        names = _names(solution.study, "origins")
        ui.heading("No place", people(left["unsheltered"].sum()))
        _meters(
            solution.study,
            [
                (
                    names[row.origin],
                    f"{people(row.unsheltered)} of {people(row.evacuees)}",
                    row.unsheltered / row.evacuees,
                )
                for row in left.sort_values("unsheltered", ascending=False).itertuples()
            ],
        )
        if solution.study.hazard:
            ui.note("Those dearest to move. The Operations view shelters the most exposed first.")


def _supplies(solution: Solution, storm: str, site: Site | None) -> None:
    balance = _of_site(solution.study, solution.supply_balance(storm), site)
    if balance.empty:
        return
    resources = solution.study.resources.set_index("id")
    totals = balance.groupby("resource", sort=False)[["needed", "shortage", "surplus"]].sum()
    rows = [
        (f"{resources.at[id, 'name']}\n{resources.at[id, 'unit']}", *map(people, amounts))
        for id, *amounts in totals.itertuples()
    ]
    here = site and site[0] == "shelters"
    cost = solution.scenario_results().set_index("scenario").at[storm, "shipping_cost"]
    ui.heading("Supplies", "at this shelter" if here else f"{money(cost)} to ship")
    ui.table(("Supply", "Needed", "Shortage", "Surplus"), rows, name="Supplies")


def _outages(solution: Solution, storm: str) -> None:
    study = solution.study
    outages = study.outages.query("scenario == @storm and available < 1").sort_values("available")
    outages = outages[outages["site"].isin([*solution.shelter_use(storm)["shelter"], *study.depots["id"]])]
    if len(outages):
        names = _names(study, "depots").to_dict() | building_names(study).to_dict()
        with st.expander(f"Closed or damaged: {counted(len(outages), 'building')}"):
            rows = [(names[row.site], percent(1 - row.available)) for row in outages.head(_MOST_LISTED).itertuples()]
            ui.table(("Site", "Share lost"), rows, name="Outages")
            if len(outages) > _MOST_LISTED:
                ui.note(f"And {len(outages) - _MOST_LISTED:,} more, listed under Edit, Outages.")


def _fullness(solution: Solution, storm: str, site: Site | None) -> None:
    used = shelters_in_use(solution, storm)
    if site and site[0] == "shelters":
        used = used[used.index.isin(ids_at(solution.study, *site))]
    if len(used):
        names = _names(solution.study, "shelters")
        full = int((used["evacuees"] > used["places"] - 0.5).sum())
        ui.heading("Shelters", f"{len(used):,} in use, {full:,} full")
        _meters(
            solution.study,
            [
                (names[id], f"{people(evacuees)} of {people(places)}", evacuees / (places or 1))
                for id, evacuees, places in used.itertuples()
            ],
        )


def _more(count: int) -> None:
    if count > _MOST_LISTED:
        ui.note(f"And {count - _MOST_LISTED:,} more, listed under Tables.")


def tables(solution: Solution, storm: str, site: Site | None) -> None:
    study = solution.study
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        title = st.pills(
            "Table", list(_TABLES), default="Evacuee flows", required=True, key="storm-table",
            label_visibility="collapsed", persist_state="session",
        )  # fmt: skip
        name = _TABLES[title or "Evacuee flows"]
        every = name == "scenario_results"
        if every:
            frame = solution.scenario_results()
        else:
            rows = with_minutes(solution, storm) if name == "evacuee_flows" else getattr(solution, name)(storm)
            frame = _of_site(study, rows, site)
        ids = [column for column in _NAMED if column in frame]
        names = {column: frame[column].map(_names(study, f"{column}s")) for column in ids}
        st.download_button(
            "Download (CSV)",
            lambda: csv_bytes(frame.assign(**{f"{column}_name": named for column, named in names.items()})),
            file_name(study.name, f"-{name}.csv" if every else f"-{storm}-{name}.csv"), "text/csv",
            on_click="ignore", icon=":material/download:",
        )  # fmt: skip
    if site and not every:
        ui.note("Only the rows of the site that is picked above.")
    shown = frame.assign(**names).drop(columns=[] if every else ["scenario"])
    shown = shown.round({column: 1 for column in shown if column not in _SHARES})  # a cell's tooltip shows every digit
    config = {}
    for column in shown:
        label, format = _COLUMNS.get(column, (column.capitalize(), None))
        config[column] = st.column_config.NumberColumn(label, format=format) if format else label
    st.dataframe(shown, hide_index=True, column_config=config, height=tall(460), row_height=30, placeholder="")
