"""The command that runs a storm."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from snpop_core.commands import common
from snpop_core.commands.common import PlanFile, StudyPath
from snpop_core.commands.solving import read_plan

if TYPE_CHECKING:
    from snpop_core.analysis import Operation


def _print_order(operation: "Operation") -> None:
    """Print the order that was given, or else the one that snpop suggests, and then the shelter demand."""
    from snpop_core.analysis.operations.evacuation_order import suggested_order
    from snpop_core.present.operations import demand_in_words, order_in_words

    print(order_in_words(operation))
    if operation.order is None:
        names = suggested_order(operation.study, operation.scenario) or ["none"]
        flags = " ".join(f"--order {name}" if name.isalnum() else f'--order "{name}"' for name in names)
        print(f"Suggested order: {flags}")
    print(demand_in_words(operation))


def _print_shelters(operation: "Operation") -> None:
    """Print the open shelters, any closure that the manager overrode, and any difference from the deficit."""
    from snpop_core.analysis.operations.closures import CLOSURE_LABELS
    from snpop_core.present.operations import difference_in_words, open_sites

    for site in open_sites(operation).itertuples():
        print(f"  {site.number}. {site.name}: {site.evacuees:,} evacuees")
    for building in operation.open_shelters.query("overrides != ''").itertuples():
        reason = CLOSURE_LABELS[building.overrides].lower()
        print(f"Warning: you opened {building.name}, which would otherwise stay closed ({reason}).")
    if difference := difference_in_words(operation):
        print(difference)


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
    order: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A zone or an origin under an evacuation order, or none. Repeatable."),
    ] = None,
    people: Annotated[int | None, typer.Option(metavar="N", help="Your own figure for shelter demand.")] = None,
    open_ids: Annotated[
        list[str] | None, typer.Option("--open", metavar="ID", help="Open this shelter. Repeatable.")
    ] = None,
    close_ids: Annotated[
        list[str] | None, typer.Option("--close", metavar="ID", help="Keep this shelter closed. Repeatable.")
    ] = None,
) -> None:
    """Run a storm: which shelters open, who goes where, and what each needs."""
    from snpop_core import analysis, sources
    from snpop_core.analysis.operations.evacuation_order import is_advisory
    from snpop_core.export.orders import write_orders
    from snpop_core.present.operations import operation_headline
    from snpop_core.study.storms.standards import require_storm
    from snpop_core.study.storms.turnouts import turnouts_of

    if (scenario is None) == (forecast is None):
        common.fail("Give either --scenario or --forecast.")
    opened = common.open_study(study)
    if scenario is None:
        opened = sources.add_forecast_storm(opened, common.open_tracks(forecast), storm=storm)
        scenario = str(opened.scenarios["id"].iloc[-1])
    require_storm(opened, scenario)
    turnouts = turnouts_of(opened, scenario)
    high = turnouts.get("high", scenario)
    if turnout and turnout not in turnouts:
        common.fail(f"{scenario} has no {turnout} turnout. Leave out --turnout to run it as it is.")
    if turnout:
        scenario = turnouts[turnout]
    elif is_advisory(opened, scenario) and turnouts.get("likeliest") == scenario:
        scenario = high
    with common.running_job("Choosing the shelters") as job:
        operation = analysis.operate(
            opened,
            scenario,
            read_plan(plan) if plan else None,
            opening_cost=common.money(opening_cost),
            job=job,
            order=order or None,
            people=people,
            open_ids=open_ids or (),
            close_ids=close_ids or (),
        )
    print(operation_headline(operation)[0])
    _print_order(operation)
    if high != scenario and not turnout and not order and people is None:
        print(f"It is safer to open for high turnout: --scenario {high}")
    _print_shelters(operation)
    print(f"Opening and response cost: ${operation.cost:,.2f} (within {operation.gap:.2%} of the least)")
    operation.write(out)
    write_orders(operation, out, issued_by)
    print(f"Wrote {out}")
    if operation.must_shelter and len(operation.unsheltered):
        common.fail("Some people who must be sheltered are unsheltered: see unsheltered.csv.", common.INFEASIBLE)
