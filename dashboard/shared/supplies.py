"""Draw a storm's supply balance and the plan's list of supplies to buy."""

import streamlit as st

from dashboard import ui
from dashboard.state import Session
from dashboard.ui import file_name
from snpop_core.analysis.supplies import purchase_list, resource_balance, with_stock_added
from snpop_core.files.csvout import csv_bytes
from snpop_core.present import supplies
from snpop_core.solve import Solution
from snpop_core.words import HALF_UNIT, people

_ROW_LABELS = {
    "required": "Required",
    "stocked": "Stocked at shelters",
    "unused": "Left unused at shelters",
    "at_depots": "At depots after damage",
    "shipped": "Shipped",
    "short": "Shortage",
}
_RESOURCES_PER_TABLE = 3  # the number of resource columns that fit in the side panel


def balance(solution: Solution, scenario: str, resource: str | None = None) -> None:
    """Draw one storm's balance of every resource, or of a single `resource`, and say which depots run out."""
    resources = solution.study.resources.set_index("id")
    if resources.empty:
        return
    table = resource_balance(solution, scenario).set_index("resource")
    if resource is not None:
        table = table.loc[[resource]]
    lines = {
        column: label
        for column, label in _ROW_LABELS.items()
        if column != "unused" or table["unused"].max() >= HALF_UNIT
    }
    ui.heading("Supply balance")
    if shortage := supplies.shortage_sentence(solution, scenario):
        ui.note(shortage)
    for start in range(0, len(table), _RESOURCES_PER_TABLE):
        part = table.iloc[start : start + _RESOURCES_PER_TABLE]
        header = ["Supply"]
        for name, unit in resources.loc[part.index, ["name", "unit"]].to_numpy():
            header.append(name if unit.casefold() in ("", name.casefold()) else f"{name} ({unit})")
        rows = [(label, *map(people, part[column])) for column, label in lines.items()]
        ui.table(header, rows, name="Supply balance, continued" if start else "Supply balance", total=True)
    if sentences := supplies.depot_sentences(solution, scenario, resource):
        ui.note(" ".join(sentences))


def purchases(work: Session, solution: Solution) -> None:
    """Draw what to buy for the plan and for the planning standard, with a button that adds the standard's stock."""
    study = solution.study
    coverage = supplies.standard_coverage(solution)
    has_new_shelters = bool(solution.plan and solution.plan.ids)
    if study.resources.empty or not (coverage or has_new_shelters):
        return
    ui.heading("What to stock")
    if coverage and coverage.is_covered:
        ui.note(coverage.sentence)
    elif coverage:
        ui.notice("warning", coverage.sentence)
    if coverage and len(coverage.to_add):
        rows = supplies.purchase_rows(coverage.to_add)
        ui.table(("Buy to meet the standard", *supplies.PURCHASE_HEADER[1:]), rows, name="Stock to add", total=True)
        ui.note(coverage.explanation)
        st.button(
            "Add this stock to the study",
            help="Adds these amounts to the Stock table. You can undo it.",
            width="stretch",
            disabled=work.out_of_date,  # With an outdated answer, this button would restore the old inputs.
            on_click=lambda: work.commit(
                with_stock_added(study, coverage.to_add), "Added stock for the planning standard"
            ),
        )
    planned = purchase_list(solution)
    if len(planned):
        header = (supplies.PLAN_STOCK_TITLE, *supplies.PURCHASE_HEADER[1:])
        ui.table(header, supplies.purchase_rows(planned), name="Stock", total=True)
        ui.note(supplies.WHY_THIS_STOCK)
    elif has_new_shelters:
        ui.note(
            "The plan adds no stock at the sites that it builds, because at these prices that stock would cost more "
            "than it saves."
        )
    all_purchases = supplies.all_purchases(solution)
    if len(all_purchases):
        ui.note(supplies.YEARLY_COST_NOTE)
        with st.expander("Purchases by site"):
            by_site = [
                (f"{row.site_name}\n{row.purpose}", row.resource_name, f"{row.amount:,} {row.unit}")
                for row in all_purchases.itertuples()
            ]
            ui.table(("Site", "Supply", "Amount"), by_site, name="Purchases by site")
        st.download_button(
            "Download the purchase list (CSV)", lambda: csv_bytes(all_purchases),
            file_name(study.name, "-purchases.csv"), "text/csv",
            on_click="ignore", icon=":material/download:", type="tertiary",
        )  # fmt: skip
