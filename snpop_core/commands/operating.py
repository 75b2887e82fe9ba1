"""The `snpop operate` command, which plans shelter operations for one storm."""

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

    sites = open_sites(operation)
    if len(sites):
        print("Shelters to open, in order:")
    for site in sites.itertuples():
        print(f"  {site.number}. {site.name}: {site.evacuees:,} evacuees")
    for building in operation.open_shelters.query("overrides != ''").itertuples():
        reason = CLOSURE_LABELS[building.overrides].lower()
        print(f"Warning: you opened {building.name}, which would otherwise stay closed ({reason}).")
    if difference := difference_in_words(operation):
        print(difference)


def operate(
    study: StudyPath,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FOLDER", help="Write the result tables, the officials' sheet and the public notice to this folder."
        ),
    ],
    scenario: Annotated[
        str | None, typer.Option(metavar="ID", help="The id of one of the study's storms, such as CAT3.")
    ] = None,
    forecast: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Use a forecast advisory instead of --scenario: a shapefile zip, KMZ, text or ATCF file, or a link "
            "to one.",
        ),
    ] = None,
    plan: PlanFile = None,
    opening_cost: Annotated[
        str,
        typer.Option(
            metavar="DOLLARS",
            help="The cost to open one shelter. A higher cost opens fewer shelters. The default is assumed.",
        ),
    ] = "10000",
    turnout: Annotated[
        Literal["low", "likeliest", "high"] | None,
        typer.Option(
            help="Plan for low, most likely (likeliest) or high shelter use. The default for a forecast is high."
        ),
    ] = None,
    storm: Annotated[
        str | None, typer.Option(metavar="NAME", help="The storm to use, if the forecast file has several.")
    ] = None,
    issued_by: Annotated[
        str,
        typer.Option(
            metavar="TEXT",
            help="The issuing office, date and phone number for the public notice. Without them, the notice is "
            "marked as a draft.",
        ),
    ] = "",
    order: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A zone or evacuation area that is under an evacuation order. Repeat the option for more. "
            "Use --order none for no evacuation.",
        ),
    ] = None,
    people: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Your own figure for shelter demand, in people. It replaces the calculated demand."
        ),
    ] = None,
    open_ids: Annotated[
        list[str] | None,
        typer.Option("--open", metavar="ID", help="Open the shelter with this id or name. Repeat the option for more."),
    ] = None,
    close_ids: Annotated[
        list[str] | None,
        typer.Option(
            "--close", metavar="ID", help="Keep the shelter with this id or name closed. Repeat the option for more."
        ),
    ] = None,
) -> None:
    """Plan shelter operations for one storm.

    The result says which shelters to open, where each area's evacuees go, and what supplies each shelter needs.
    """
    from snpop_core import analysis, sources
    from snpop_core.analysis.operations.evacuation_order import is_advisory
    from snpop_core.export.orders import write_orders
    from snpop_core.present.operations import operation_headline
    from snpop_core.present.storms import shelter_use_label
    from snpop_core.study.storms.standards import require_storm
    from snpop_core.study.storms.turnouts import turnouts_of

    if (scenario is None) == (forecast is None):
        common.fail("Give either --scenario or --forecast.")
    loaded = common.open_study(study)
    if scenario is None:
        loaded = sources.add_forecast_storm(loaded, common.open_tracks(forecast), storm=storm)
        scenario = str(loaded.scenarios["id"].iloc[-1])
    require_storm(loaded, scenario)
    turnouts = turnouts_of(loaded, scenario)
    high = turnouts.get("high", scenario)
    if turnout and turnout not in turnouts:
        common.fail(
            f"{scenario} has no separate estimate for {shelter_use_label(turnout).lower()} shelter use. Leave out "
            "--turnout."
        )
    if turnout:
        scenario = turnouts[turnout]
    elif is_advisory(loaded, scenario) and turnouts.get("likeliest") == scenario:
        scenario = high
    with common.running_job("Choosing the shelters") as job:
        operation = analysis.operate(
            loaded,
            scenario,
            read_plan(plan) if plan else None,
            opening_cost=common.parse_dollars(opening_cost),
            job=job,
            order=order or None,
            people=people,
            open_ids=open_ids or (),
            close_ids=close_ids or (),
        )
    print(operation_headline(operation)[0])
    _print_order(operation)
    if high != scenario and not turnout and not order and people is None:
        print(f"It is safer to open shelters for high shelter use. To do that, use --scenario {high}")
    _print_shelters(operation)
    print(
        f"Cost to open shelters and respond: ${operation.cost:,.2f} (within {operation.gap:.2%} of the lowest possible)"
    )
    operation.write(out)
    write_orders(operation, out, issued_by)
    print(f"Wrote {out}")
    if operation.must_shelter and len(operation.unsheltered):
        common.fail(
            f"Everyone must be sheltered in this storm, but some people are not. See {out / 'unsheltered.csv'}.",
            common.INFEASIBLE,
        )
