"""The command that runs a storm."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from snpop_core.commands import common
from snpop_core.commands.common import PlanFile, StudyPath
from snpop_core.commands.solving import read_plan


def operate(
    study: StudyPath,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Write the tables and the sheets to print here.")],
    scenario: Annotated[str | None, typer.Option(metavar="ID", help="The storm to run.")] = None,
    forecast: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Or an advisory, or its link: a shapefile zip, KMZ, text or ATCF."),
    ] = None,
    plan: PlanFile = None,
    opening_cost: Annotated[str, typer.Option(metavar="DOLLARS", help="Of opening one shelter. Assumed.")] = "10000",
    turnout: Annotated[
        Literal["low", "likeliest", "high"] | None,
        typer.Option(help="Run the storm at this turnout. A forecast is run at high unless told."),
    ] = None,
    storm: Annotated[str | None, typer.Option(metavar="NAME", help="Which storm, of a forecast with several.")] = None,
    issued_by: Annotated[
        str, typer.Option(metavar="TEXT", help="Who issues the public notice, when, and a phone. Else it is a draft.")
    ] = "",
) -> None:
    """Run a storm: which shelters open, who goes where, and what each needs."""
    from snpop_core import analysis, sources
    from snpop_core.export.orders import write_orders
    from snpop_core.present.operations import open_sites, operation_headline, turnout_in_words, turnouts_of

    if (scenario is None) == (forecast is None):
        common.fail("Give either --scenario or --forecast.", common.BAD_INPUT)
    opened = common.open_study(study)
    if scenario is None:
        fixes = sources.read_tracks(forecast)
        common.warn(fixes.attrs.get("warnings", ()))
        opened = sources.add_forecast_storm(opened, fixes, storm=storm)
        scenario = str(opened.scenarios["id"].iloc[-1])
        turnout = turnout or "high"
    if turnout and scenario in set(opened.scenarios["id"]):
        if turnout not in turnouts_of(opened, scenario):
            common.fail(
                f"{scenario} has no {turnout} turnout. Leave out --turnout to run it as it is.", common.BAD_INPUT
            )
        scenario = turnouts_of(opened, scenario)[turnout]
    with common.interruptible() as cancel, common.progress_line("Choosing the shelters"):
        try:
            given = read_plan(plan) if plan else None
            job = analysis.Job(cancel=cancel)
            operation = analysis.operate(opened, scenario, given, opening_cost=common.money(opening_cost), job=job)
        except analysis.Cancelled:
            common.fail("Cancelled.", common.FAILED)
    print(operation_headline(operation)[0])
    if said := turnout_in_words(opened, scenario):
        print(said)
    high = turnouts_of(opened, scenario).get("high", scenario)
    if high != scenario and not turnout:
        print(f"It is safer to open for high turnout: --scenario {high}")
    for site in open_sites(operation).itertuples():
        print(f"  {site.number}. {site.name}: {site.evacuees:,} evacuees")
    print(f"Opening and response cost: ${operation.cost:,.2f} (within {operation.gap:.2%} of the least)")
    operation.write(out)
    write_orders(operation, out, issued_by)
    print(f"Wrote {out}")
    if operation.must_shelter and len(operation.unsheltered):
        common.fail("Not everyone who must have a place has one: see unsheltered.csv.", common.INFEASIBLE)
