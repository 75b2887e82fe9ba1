"""Commands that answer a commission's questions."""

from pathlib import Path
from typing import Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.common import AsJson, PlanFile, StudyPath
from snpop_core.commands.solving import TimeLimit, read_plan, solved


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

    opened, amounts = common.open_study(study), [common.money(text) for text in budget or ()]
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
