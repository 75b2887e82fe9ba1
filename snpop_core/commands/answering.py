"""Commands that answer a commission's questions, and run a storm."""

from pathlib import Path
from typing import Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.common import AsJson, StudyPath
from snpop_core.commands.solving import TimeLimit, read_plan, solved

PlanFile = Annotated[Path | None, typer.Option(metavar="PLAN.json", help="A summary, or a file with its new_shelters.")]


def _money(text: str) -> float:
    from snpop_core.files.numbers import parse_money

    try:
        amount = parse_money(text)
    except ValueError as error:
        common.fail(f"{error} Write it as 10M or 250000.", common.BAD_INPUT)
    return amount if amount >= 0 else common.fail("An amount cannot be negative.", common.BAD_INPUT)


def shortfall(
    study: StudyPath,
    plan: PlanFile = None,
    standard: Annotated[
        str | None,
        typer.Option(metavar="N|ID", help="Take the cheapest plan with a place for all in this category or storm."),
    ] = None,
    budget: Annotated[
        list[str] | None,
        typer.Option(metavar="DOLLARS", help="Also give the people left out at this budget. Repeat it."),
    ] = None,
    time_limit: TimeLimit = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Need, usable places and shortfall by category, area and group, today and with the plan."""
    from snpop_core import analysis
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_whole
    from snpop_core.present.plans import plan_or_closest
    from snpop_core.present.shortfall import shortfall_rows, shortfall_sentence, upgrades_sentence
    from snpop_core.solve import Plan
    from snpop_core.study.standards import leading_level

    opened, amounts = common.open_study(study), [_money(text) for text in budget or ()]
    storm = standard if standard in set(opened.scenarios["id"]) or standard is None else f"CAT{standard}"
    chosen: Plan | None
    if plan:
        chosen = read_plan(plan)
    else:
        solution = analysis.least_cost_plan(opened, storm) if storm else solved(opened, time_limit=time_limit)
        chosen = plan_or_closest(solution)
        common.warn(solution.infeasibility.mends if solution.infeasibility else ())
    table = analysis.shortfall(opened, chosen)
    storm = storm or leading_level(opened)
    curve = analysis.left_out_by_budget(opened, storm, amounts).drop(columns="plan") if amounts and storm else None
    if as_json:
        by_budget = {} if curve is None else {"by_budget": curve.to_dict("records")}
        common.print_json(
            {"shortfall": table.to_dict("records"), "new_shelters": chosen.records() if chosen else [], **by_budget}
        )
    else:
        print(shortfall_sentence(table, storm), upgrades_sentence(opened, chosen, table, storm) if chosen else "")
        header, rows = shortfall_rows(table)
        width = max((len(row[0]) for row in rows), default=0)
        print(
            *(f"{first:{width}}" + "".join(f"{cell:>22}" for cell in rest) for first, *rest in [header, *rows]),
            sep="\n",
        )
        for amount, left, _, proven in () if curve is None else curve.to_numpy():
            print(f"With ${amount:,.0f}: {left:,.0f} left out" + " (the best found before time ran out)" * (not proven))
    if out:
        write_whole({out: csv_bytes(table)})


def operate(
    study: StudyPath,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Write the tables and the sheets to print here.")],
    scenario: Annotated[str | None, typer.Option(metavar="ID", help="The storm to run.")] = None,
    forecast: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Or an advisory: a shapefile zip, or ATCF.")
    ] = None,
    plan: PlanFile = None,
    opening_cost: Annotated[str, typer.Option(metavar="DOLLARS", help="Of opening one shelter. Assumed.")] = "10000",
) -> None:
    """Run a storm: which shelters open, who goes where, and what each needs."""
    from snpop_core import analysis, sources
    from snpop_core.export.orders import write_orders
    from snpop_core.present.operations import operation_headline

    if (scenario is None) == (forecast is None):
        common.fail("Give either --scenario or --forecast.", common.BAD_INPUT)
    opened = common.open_study(study)
    if scenario is None:
        opened = sources.add_forecast_storm(opened, sources.read_tracks(forecast))
        scenario = str(opened.scenarios["id"].iloc[-1])
    with common.interruptible() as cancel, common.progress_line("Choosing the shelters"):
        try:
            given, job = read_plan(plan) if plan else None, analysis.Job(cancel=cancel)
            operation = analysis.operate(opened, scenario, given, opening_cost=_money(opening_cost), job=job)
        except analysis.Cancelled:
            common.fail("Cancelled.", common.FAILED)
    print(operation_headline(operation)[0])
    print(
        *(f"  {row.order}. {row.name}: {row.evacuees:,} evacuees" for row in operation.open_shelters.itertuples()),
        sep="\n",
    )
    print(f"Opening and response cost: ${operation.cost:,.2f} (within {operation.gap:.2%} of the least)")
    operation.write(out)
    write_orders(operation, out)
    print(f"Wrote {out}")
    if operation.must_shelter and len(operation.unsheltered):
        common.fail("Not everyone who must have a place has one: see unsheltered.csv.", common.INFEASIBLE)


def distances(
    study: StudyPath,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Write from, to and miles here.")],
    scenario: Annotated[str | None, typer.Option(metavar="ID", help="With this storm's closed roads.")] = None,
) -> None:
    """The miles from every origin and depot to every shelter, as the solver has them."""
    from snpop_core.analysis import distance_table
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_whole

    table = distance_table(common.open_study(study), scenario)
    write_whole({out: csv_bytes(table)})
    print(f"{len(table):,} pairs, {table['miles'].eq('none').sum():,} with no route. Wrote {out}")
