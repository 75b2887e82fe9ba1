"""Write the results as an Excel workbook. Its last sheets hold the inputs, so it also opens as a study."""

import pandas as pd

from snpop_core.analysis import opening_priority
from snpop_core.analysis.supplies import purchase_list
from snpop_core.export.report import Report
from snpop_core.files.xlsx import Book
from snpop_core.hazard.causes import CAUSES
from snpop_core.present import supplies as supply_words
from snpop_core.present.deficit_breakdown import lines_of, parts_of, without_a_car
from snpop_core.present.headline import COST_ITEM_LABELS
from snpop_core.present.plans import new_and_retrofitted_spaces
from snpop_core.study.storage.workbook import add_inputs

MAX_FLOW_ROWS = 30_000  # about this many flows are written, over all storms
MAX_PART_ROWS = 30_000  # with more rows than this, the sheet “Parts of the sum” covers only one storm
_WHOLE_FORMAT = "#,##0"  # Excel's number formats
_MONEY_FORMAT = "$#,##0"
_TENTHS_FORMAT = "#,##0.0"
_HUNDREDTHS_FORMAT = "#,##0.00"
# The columns that hold ids, each with the label for the thing that it identifies.
_ID_COLUMN_LABELS = {
    "scenario": "Storm",
    "origin": "Origin",
    "shelter": "Shelter",
    "depot": "Depot",
    "resource": "Supply",
}
# Users' formulas and programs depend on the released sheet names and headers, so these keep their original words.
# `_TERMS_NOTE` explains those words on the Summary sheet.
_COLUMN_HEADINGS_AND_FORMATS: dict[str, tuple[str, str | None]] = {
    "id": ("Site id", None),
    **{name: (f"{label} id", None) for name, label in _ID_COLUMN_LABELS.items()},
    **{f"{name}_name": (label, None) for name, label in _ID_COLUMN_LABELS.items()},
    "lat": ("Latitude", "0.00000"),
    "lon": ("Longitude", "0.00000"),
    "capacity": ("Capacity (places)", _WHOLE_FORMAT),
    "places": ("Usable (places)", _WHOLE_FORMAT),
    "building_cost": ("Up front ($)", _MONEY_FORMAT),
    "probability": ("Probability", "0.00%"),
    "cost": ("Response cost ($)", _MONEY_FORMAT),
    "evacuees": ("Evacuees (people)", _WHOLE_FORMAT),
    "unsheltered": ("Unsheltered (people)", _WHOLE_FORMAT),
    "need": ("Need (people)", _WHOLE_FORMAT),
    "places_today": ("Usable today (places)", _WHOLE_FORMAT),
    "short_today": ("Short today (people)", _WHOLE_FORMAT),
    "places_planned": ("Usable with the plan (places)", _WHOLE_FORMAT),
    "short": ("Short with the plan (people)", _WHOLE_FORMAT),
    "ordered": ("Ordered out (people)", _WHOLE_FORMAT),
    "listed": ("Listed (places)", _WHOLE_FORMAT),
    **{
        cause.column: (f"{cause.column.replace('_', ' ').capitalize()} (places)", _WHOLE_FORMAT)
        for cause in CAUSES.values()
    },
    "out_of_reach": ("Out of reach (places)", _WHOLE_FORMAT),
    "chance": ("Storms that use it", "0.0%"),
    "most": ("Most in a storm (people)", _WHOLE_FORMAT),
    "amount": ("Amount", _WHOLE_FORMAT),
    "yearly_cost": ("Yearly cost ($)", _MONEY_FORMAT),
    "site_name": ("Site", None),
    "miles": ("Distance (miles)", _TENTHS_FORMAT),
    "minutes": ("Free-flow drive (minutes)", _WHOLE_FORMAT),
    "mean_miles": ("Average trip (miles)", _TENTHS_FORMAT),
    "longest_miles": ("Longest trip (miles)", _TENTHS_FORMAT),
    "travel_cost": ("Evacuee travel ($)", _MONEY_FORMAT),
    "sheltering_cost": ("Running shelters ($)", _MONEY_FORMAT),
    "shipping_cost": ("Shipping supplies ($)", _MONEY_FORMAT),
    "surplus_cost": ("Unused supplies ($)", _MONEY_FORMAT),
    "shortage_cost": ("Missing supplies ($)", _MONEY_FORMAT),
    "unsheltered_cost": ("People unsheltered ($)", _MONEY_FORMAT),
}
_TERMS_NOTE = (
    "“Places” are shelter spaces, and “Need” is shelter demand. “Short” and “Shortfall” are the deficit, and the sheet "
    "“The sum” shows how it is calculated. “Ordered out” means under an evacuation order. “Up front” is the cost to "
    "build. “Upgrades” names the shelter that a site retrofits. “Mend” is the suggested fix."
)


def _add_sheet(book: Book, title: str, table: pd.DataFrame) -> None:
    """Add a table as a sheet, with readable headers and number formats. An empty table gets no sheet."""
    if table.empty:
        return
    labels = {name: _COLUMN_HEADINGS_AND_FORMATS.get(name, (name.capitalize(), None)) for name in table.columns}
    formats = {labels[name][0]: _HUNDREDTHS_FORMAT for name in table.select_dtypes("float")}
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
    if len(parts) <= MAX_PART_ROWS:
        return parts, []
    note = f"To limit its size, the sheet “Parts of the sum” covers only one storm: {report.sums[report.level].title}."
    return parts[parts["scenario"] == report.level], [note]


def results_bytes(report: Report) -> bytes:
    """Return the workbook as the content of an .xlsx file."""
    solution = report.solution
    book = Book()
    evacuees, supplies, omissions = report.flows(MAX_FLOW_ROWS)
    units = report.study.resources.set_index("id")["unit"].replace("", "units")
    supplies = supplies.assign(unit=supplies["resource"].map(units))
    parts, omitted_parts = _deficit_line_parts(report)
    new_spaces, retrofitted_spaces = new_and_retrofitted_spaces(report.study, report.plan)
    figures = [
        ("Expected cost per storm", (solution.objective, _MONEY_FORMAT)),
        *(
            (f"    {COST_ITEM_LABELS[item]}", (cost, _MONEY_FORMAT))
            for item, cost in solution.costs().to_numpy()
            if cost
        ),
        ("Proven lower bound", (solution.lower_bound, _MONEY_FORMAT)),
        ("Gap to the lower bound", (solution.gap, "0.0000%")),
        ("Cost to build", (solution.capital, _MONEY_FORMAT)),
        ("Spaces at the plan's sites", (report.plan.places, _WHOLE_FORMAT)),
        ("    New spaces", (new_spaces, _WHOLE_FORMAT)),
        ("    Retrofitted spaces", (retrofitted_spaces, _WHOLE_FORMAT)),
        *(("Note", note) for note in report.shortfall_notes),
    ]
    if coverage := supply_words.standard_coverage(solution):
        figures.append(("Supplies", coverage.sentence))
    if coverage and len(coverage.to_add):
        figures.append(("Stock to add", coverage.explanation))
    if len(purchase_list(solution)):
        figures.append(("Stock to hold", f"{supply_words.WHY_THIS_STOCK} {supply_words.YEARLY_COST_NOTE}"))
    figures.append(("Terms in this workbook", _TERMS_NOTE))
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
