"""Write the results as an Excel workbook. Its last sheets hold the inputs, so it also opens as a study."""

import pandas as pd

from snpop_core.analysis import opening_priority
from snpop_core.analysis.shortfall import net_spaces
from snpop_core.analysis.supplies import purchase_list
from snpop_core.export.report import Report
from snpop_core.files.xlsx import Book
from snpop_core.hazard.causes import CAUSES
from snpop_core.present import supplies as supply_words
from snpop_core.present.deficit_breakdown import lines_of, parts_of, without_a_car
from snpop_core.present.headline import COST_ITEMS
from snpop_core.study.storage.workbook import add_inputs

MOST_FLOWS = 30_000
MOST_PARTS = 30_000
_WHOLE = "#,##0"
_MONEY = "$#,##0"
_TENTHS = "#,##0.0"
_HUNDREDTHS = "#,##0.00"
_NAMED = {"scenario": "Storm", "origin": "Origin", "shelter": "Shelter", "depot": "Depot", "resource": "Supply"}
# Users' formulas and programs depend on the released sheet names and headers, so these keep their original words.
# `_TERMS` explains those words on the Summary sheet.
_COLUMNS: dict[str, tuple[str, str | None]] = {
    "id": ("Site id", None),
    **{name: (f"{label} id", None) for name, label in _NAMED.items()},
    **{f"{name}_name": (label, None) for name, label in _NAMED.items()},
    "lat": ("Latitude", "0.00000"),
    "lon": ("Longitude", "0.00000"),
    "capacity": ("Capacity (places)", _WHOLE),
    "places": ("Usable (places)", _WHOLE),
    "building_cost": ("Up front ($)", _MONEY),
    "probability": ("Probability", "0.00%"),
    "cost": ("Response cost ($)", _MONEY),
    "evacuees": ("Evacuees (people)", _WHOLE),
    "unsheltered": ("Unsheltered (people)", _WHOLE),
    "need": ("Need (people)", _WHOLE),
    "places_today": ("Usable today (places)", _WHOLE),
    "short_today": ("Short today (people)", _WHOLE),
    "places_planned": ("Usable with the plan (places)", _WHOLE),
    "short": ("Short with the plan (people)", _WHOLE),
    "ordered": ("Ordered out (people)", _WHOLE),
    "listed": ("Listed (places)", _WHOLE),
    **{cause.column: (f"{cause.column.replace('_', ' ').capitalize()} (places)", _WHOLE) for cause in CAUSES.values()},
    "out_of_reach": ("Out of reach (places)", _WHOLE),
    "chance": ("Storms that use it", "0.0%"),
    "most": ("Most in a storm (people)", _WHOLE),
    "amount": ("Amount", _WHOLE),
    "yearly_cost": ("Yearly cost ($)", _MONEY),
    "site_name": ("Site", None),
    "miles": ("Distance (miles)", _TENTHS),
    "minutes": ("Free-flow drive (minutes)", _WHOLE),
    "mean_miles": ("Average trip (miles)", _TENTHS),
    "longest_miles": ("Longest trip (miles)", _TENTHS),
    "travel_cost": ("Evacuee travel ($)", _MONEY),
    "sheltering_cost": ("Running shelters ($)", _MONEY),
    "shipping_cost": ("Shipping supplies ($)", _MONEY),
    "surplus_cost": ("Unused supplies ($)", _MONEY),
    "shortage_cost": ("Missing supplies ($)", _MONEY),
    "unsheltered_cost": ("People unsheltered ($)", _MONEY),
}
_TERMS = (
    "“Places” are shelter spaces, and “Need” is shelter demand. “Short” and “Shortfall” are the deficit, and the sheet "
    "“The sum” shows how it is calculated. “Ordered out” means under an evacuation order. “Up front” is the cost to "
    "build. “Upgrades” names the shelter that a site retrofits. “Mend” is the suggested fix."
)


def _add_sheet(book: Book, title: str, table: pd.DataFrame) -> None:
    """Add a table as a sheet, with readable headers and number formats. An empty table gets no sheet."""
    if table.empty:
        return
    labels = {name: _COLUMNS.get(name, (name.capitalize(), None)) for name in table.columns}
    formats = {labels[name][0]: _HUNDREDTHS for name in table.select_dtypes("float")}
    formats |= {label: format for label, format in labels.values() if format}
    book.add(title, table.rename(columns={name: label for name, (label, _) in labels.items()}), formats)


def _operations(report: Report, evacuees: pd.DataFrame, supplies: pd.DataFrame) -> pd.DataFrame:
    """List the steps for each storm and shelter: open it, take in these people, and receive these supplies."""
    use = report.solution.shelter_use()
    use = use[(use["evacuees"] > 0) & use["scenario"].isin(evacuees["scenario"])]
    steps = pd.concat(
        [
            use.assign(action="Open", amount=use["places"], unit="spaces"),
            evacuees.assign(
                action="Take in", source=evacuees["origin_name"], amount=evacuees["evacuees"], unit="people"
            ),
            supplies.assign(action="Receive " + supplies["resource_name"], source=supplies["depot_name"]),
        ]
    )
    order = steps["scenario"].map({id: row for row, id in enumerate(report.study.scenarios["id"])})
    steps = steps.assign(order=order).sort_values(["order", "shelter"], kind="stable")
    names = {f"{column}_name": steps[column].map(report.names(f"{column}s")) for column in ("scenario", "shelter")}
    return steps.assign(**names)[
        ["scenario", "scenario_name", "shelter", "shelter_name", "action", "source", "amount", "unit", "miles"]
    ].rename(columns={"source": "from"})


def _purchases(report: Report) -> pd.DataFrame:
    """List the supplies to buy, and then the totals. The purposes overlap, so each purpose has its own totals."""
    purchases = supply_words.all_purchases(report.solution)
    by_resource = purchases.groupby(["purpose", "resource", "resource_name", "unit"], as_index=False, sort=False)
    totals = by_resource[["amount", "yearly_cost"]].sum()
    overall = purchases.groupby("purpose", as_index=False, sort=False)[["yearly_cost"]].sum()
    totals = pd.concat([totals, overall.assign(resource_name="All supplies")]).assign(site_name="Total")
    columns = ["purpose", "site_name", "resource_name", "amount", "unit", "yearly_cost"]
    return pd.concat([purchases, totals], ignore_index=True)[columns]


def _findings(report: Report) -> pd.DataFrame:
    rows = [(finding.level.label, finding.title, finding.message, finding.fix) for finding in report.findings]
    return pd.DataFrame(rows, columns=["level", "finding", "detail", "mend"])


def _deficit_lines(report: Report) -> pd.DataFrame:
    """List the lines of each storm's deficit calculation. Subtracted lines are negative, so the lines add up."""
    rows: list[tuple[object, ...]] = []
    for total in report.sums.values():
        for line in lines_of(total):
            amount = -line.amount if line.is_subtracted else line.amount
            rows.append((total.storm, total.title, line.label, amount, line.unit, line.meaning))
        if buses := without_a_car(total):
            rows.append((total.storm, total.title, "People with no car", None, "", buses))
    return pd.DataFrame(rows, columns=["scenario", "scenario_name", "line", "amount", "unit", "meaning"])


def _deficit_line_parts(report: Report) -> tuple[pd.DataFrame, list[str]]:
    """List the areas and shelters that make up each line of the deficit calculation.

    If there are too many rows, list only the main storm's, and also return a note that says so.
    """
    if report.level is None:
        return pd.DataFrame(), []
    tables = [
        parts_of(total, line.name).assign(
            scenario=total.storm, scenario_name=total.title, line=line.label, unit=line.unit
        )
        for total in report.sums.values()
        for line in lines_of(total)
    ]
    parts = pd.concat(tables)[["scenario", "scenario_name", "line", "id", "name", "amount", "unit", "reason"]]
    if len(parts) <= MOST_PARTS:
        return parts, []
    note = f"To limit its size, the sheet “Parts of the sum” covers only one storm: {report.sums[report.level].title}."
    return parts[parts["scenario"] == report.level], [note]


def results_bytes(report: Report) -> bytes:
    """Return the workbook as the content of an .xlsx file."""
    solution = report.solution
    book = Book()
    evacuees, supplies, omissions = report.flows(MOST_FLOWS)
    units = report.study.resources.set_index("id")["unit"].replace("", "units")
    supplies = supplies.assign(unit=supplies["resource"].map(units))
    parts, omitted_parts = _deficit_line_parts(report)
    figures = [
        ("Expected cost per storm", (solution.objective, _MONEY)),
        *((f"    {COST_ITEMS[item]}", (cost, _MONEY)) for item, cost in solution.costs().to_numpy() if cost),
        ("Proven lower bound", (solution.lower_bound, _MONEY)),
        ("Gap to the lower bound", (solution.gap, "0.0000%")),
        ("Cost to build", (solution.capital, _MONEY)),
        ("Spaces at the plan's sites", (report.plan.places, _WHOLE)),
        ("Net new spaces", (net_spaces(report.study, report.plan), _WHOLE)),
        *(("Note", note) for note in report.shortfall_notes),
    ]
    if coverage := supply_words.standard_coverage(solution):
        figures.append(("Supplies", coverage.sentence))
    if coverage and len(coverage.to_add):
        figures.append(("Stock to add", supply_words.WHY_MORE_THAN_SHORT))
    if len(purchase_list(solution)):
        figures.append(("Stock to hold", f"{supply_words.WHY_THIS_STOCK} {supply_words.YEARLY_COST_NOTE}"))
    figures.append(("Terms in this workbook", _TERMS))
    book.add(
        "Summary",
        pd.DataFrame(report.facts([*omissions, *omitted_parts], figures), columns=["Item", "Value"], dtype=object),
        wrap=True,
    )
    _add_sheet(book, "What to check", _findings(report))
    _add_sheet(
        book, "Shortfall", report.shortfall.rename(columns={"category": "scenario_name", "places": "places_planned"})
    )
    _add_sheet(book, "The sum", _deficit_lines(report))
    _add_sheet(book, "Parts of the sum", parts)
    _add_sheet(book, "Build list", pd.DataFrame(solution.new_shelters().drop(columns="geometry")))
    stock = purchase_list(solution).rename(columns={"site": "shelter", "site_name": "shelter_name"})
    _add_sheet(book, "Stock to hold", stock.drop(columns="resource"))
    _add_sheet(book, "Purchase list", _purchases(report))
    _add_sheet(book, "Results by storm", solution.scenario_results())
    _add_sheet(book, "Operations", _operations(report, evacuees, supplies))
    _add_sheet(book, "Opening priority", opening_priority(solution))
    report.check()
    _add_sheet(book, "Evacuee flows", evacuees)
    _add_sheet(book, "Supply flows", supplies)
    report.check()
    add_inputs(book, report.study, blank_sheets=False)
    return book.to_bytes()
