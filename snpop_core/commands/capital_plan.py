"""The command that says what to build first."""

from pathlib import Path
from typing import Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.common import StudyPath
from snpop_core.commands.deficit import storm_id


def _percent(typed: str) -> float:
    from snpop_core.files.numbers import parse_number

    mend = "--local-share is a percentage from 0 to 100. Write a quarter as 25 or 25%."
    try:
        share = parse_number(typed, "percent")
    except ValueError:
        common.fail(mend)
    may_be_a_fraction = 0 < share < 1 and "%" not in typed
    if may_be_a_fraction or not 0 <= share <= 100:
        common.fail(mend)
    return share


def programme(
    study: StudyPath,
    per_year: Annotated[
        str, typer.Option(metavar="DOLLARS", help="The money for each year. What is left carries over.")
    ],
    standard: Annotated[
        str | None, typer.Option(metavar="N|ID", help="The category or storm to meet; by default the study's standard.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the capital plan here.")] = None,
    sheets: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page for each project, for a grant application.")
    ] = None,
    local_share: Annotated[str, typer.Option(metavar="PERCENT", help="The applicant's share of each cost.")] = "25",
) -> None:
    """The cheapest plan for a standard, in the order of building that reduces the deficit fastest."""
    from snpop_core import analysis
    from snpop_core.analysis.capital_plan import COLUMNS
    from snpop_core.export.project_sheets import sheets_bytes
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_whole
    from snpop_core.present.capital_plan import capital_plan_sentence
    from snpop_core.present.plans import plan_or_closest
    from snpop_core.study.storms.standards import levels, standard_of
    from snpop_core.words import money, people

    amount = common.money(per_year)
    if not amount:
        common.fail("--per-year must be above $0. Write it as 10M or 250000.")
    local_percent = _percent(local_share)
    if out and sheets and out.resolve() == sheets.resolve():
        common.fail("--out and --sheets name the same file. Give each its own.")
    opened = common.open_study(study)
    storm = storm_id(opened, standard) or standard_of(opened)
    if storm is None:
        common.fail("The study has no standard. Give one, such as --standard 3.")

    solution = analysis.least_cost_plan(opened, storm)
    plan = plan_or_closest(solution)
    if plan is None:
        common.fail(str(solution.infeasibility), common.INFEASIBLE)
    if why := solution.infeasibility:
        common.warn([why.headline, *why.mends])
        print(f"No plan meets the standard. {why.closest_title} is used for the capital plan instead.")
    projects = analysis.programme(solution.study, plan, storm, amount)

    print(capital_plan_sentence(projects, amount, levels(solution.study)[storm]))
    rows = [
        (str(row.year), money(row.cost), people(row.places), people(row.short_after), row.name)
        for row in projects.itertuples()
    ]
    if rows:
        common.print_table([("Year", "Cost", "Spaces", "Deficit after", "Project"), *rows], ">>>><")
    files: dict[Path, bytes | None] = {}
    if out:
        files[out] = csv_bytes(projects[COLUMNS])
    if sheets:
        files[sheets] = sheets_bytes(solution.study, plan, storm, projects, local_percent)
    write_whole(files)
