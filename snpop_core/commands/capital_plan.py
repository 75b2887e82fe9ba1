"""The `snpop programme` command, which prints the capital plan: what to build in each year."""

from pathlib import Path
from typing import Annotated

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.common import StudyPath
from snpop_core.commands.deficit import storm_id


def _parse_local_share(typed: str) -> float:
    from snpop_core.files.numbers import parse_number

    message = "--local-share must be a percentage from 0 to 100. For example, write one quarter as 25 or 25%."
    try:
        share = parse_number(typed, "percent")
    except ValueError:
        common.fail(message)
    may_be_a_fraction = 0 < share < 1 and "%" not in typed
    if may_be_a_fraction or not 0 <= share <= 100:
        common.fail(message)
    return share


def programme(
    study: StudyPath,
    per_year: Annotated[
        str,
        typer.Option(
            metavar="DOLLARS", help="The budget per year, such as 10M. Unspent money carries over to the next year."
        ),
    ],
    standard: Annotated[
        str | None,
        typer.Option(
            metavar="N|ID",
            help="Shelter everyone in this hurricane category (1 to 5) or storm id. The default is the study's "
            "planning standard.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the capital plan to this CSV file.")
    ] = None,
    sheets: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write grant sheets to this file, with one page per project."),
    ] = None,
    local_share: Annotated[
        str,
        typer.Option(
            metavar="PERCENT",
            help="The percent of each project's cost that the grant applicant pays. The default is assumed.",
        ),
    ] = "25",
) -> None:
    """Make a capital plan: what to build in each year.

    This takes the cheapest plan that meets the planning standard, and builds its projects in the order that reduces
    the deficit fastest.
    """
    from snpop_core import analysis
    from snpop_core.analysis.capital_plan import CSV_COLUMNS
    from snpop_core.export.project_sheets import sheets_bytes
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_atomically
    from snpop_core.present.capital_plan import capital_plan_sentence
    from snpop_core.present.plans import plan_or_closest
    from snpop_core.study.storms.standards import standard_of, storms_by_strength
    from snpop_core.words import money, people

    amount = common.parse_dollars(per_year)
    if not amount:
        common.fail("--per-year must be above $0. Write it as 10M or 250000.")
    local_percent = _parse_local_share(local_share)
    if out and sheets and out.resolve() == sheets.resolve():
        common.fail("--out and --sheets name the same file. Give them different file names.")
    loaded = common.open_study(study)
    storm = storm_id(loaded, standard) or standard_of(loaded)
    if storm is None:
        common.fail("The study has no planning standard. Give one, such as --standard 3 for a Category 3.")

    solution = analysis.least_cost_plan(loaded, storm)
    plan = plan_or_closest(solution)
    if plan is None:
        common.fail(str(solution.infeasibility), common.INFEASIBLE)
    if infeasibility := solution.infeasibility:
        notices.warn("The planning standard cannot be met", [" ".join([infeasibility.headline, *infeasibility.mends])])
        print(
            f"No plan meets the planning standard. {infeasibility.closest_title} is used for the capital plan instead."
        )
    projects = analysis.programme(solution.study, plan, storm, amount)

    print(capital_plan_sentence(projects, amount, storms_by_strength(solution.study)[storm]))
    rows = [
        (str(row.year), money(row.cost), people(row.places), people(row.short_after), row.name)
        for row in projects.itertuples()
    ]
    if rows:
        common.print_table([("Year", "Cost to build", "Spaces", "Deficit after", "Project"), *rows], ">>>><")
    files: dict[Path, bytes | None] = {}
    if out:
        files[out] = csv_bytes(projects[CSV_COLUMNS])
    if sheets:
        files[sheets] = sheets_bytes(solution.study, plan, storm, projects, local_percent)
    write_atomically(files)
    for file in files:
        print(f"Wrote {file}")
