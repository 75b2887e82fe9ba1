"""The commands that report the shelter deficit and travel distances: `snpop shortfall` and `snpop distances`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.common import AsJson, PlanFile, StudyPath
from snpop_core.commands.solving import TimeLimit, read_plan, solve_with_progress

if TYPE_CHECKING:
    import pandas as pd

    from snpop_core.analysis.deficit_breakdown import DeficitBreakdown
    from snpop_core.present.unsited_spaces import UnsitedSpaces
    from snpop_core.solve import Plan
    from snpop_core.study import Study


def storm_id(study: "Study", typed: str | None) -> str | None:
    """Return the scenario id for what the user typed, which is either a storm's id or a category number such as 3."""
    if typed is None or typed in set(study.scenarios["id"]):
        return typed
    return f"CAT{typed}"


def _breakdown_of(study: "Study", storm: str | None) -> "DeficitBreakdown":
    """Return the breakdown of a storm's deficit, or end the command if the deficit table has no such storm."""
    from snpop_core.analysis.deficit_breakdown import breakdown_of
    from snpop_core.files.problems import quoted
    from snpop_core.study.storms.standards import storms_by_strength
    from snpop_core.words import listed

    storms = list(storms_by_strength(study))
    if storm is None or not storms:
        common.fail(
            "The study has no storm with evacuees yet. To add design storms, run `snpop scenarios levels STUDY`."
        )
    if storm not in storms:
        common.fail(f"The deficit table has no storm {quoted(storm)}. It has {listed(storms)}.")
    return breakdown_of(study, storm)


def _records(table: "pd.DataFrame") -> list[dict]:
    """Return a table's rows for JSON, with None for each missing value."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _print_breakdown(breakdown: "DeficitBreakdown") -> None:
    from snpop_core.present.deficit_breakdown import group_lines, lines_of, without_a_car

    print(f"How today's deficit is calculated ({breakdown.title}):")
    common.print_table([(line.label, line.figure, line.meaning) for line in lines_of(breakdown)], "<><", indent="  ")
    header, rows = group_lines(breakdown)
    if rows:
        common.print_table([header, *rows], "<".ljust(len(header), ">"), indent="  ")
    else:
        print("Special needs are not counted separately. To count them, run `snpop groups STUDY`.")
    if buses := without_a_car(breakdown):
        print(buses)


def _print_plan(study: "Study", plan: "Plan", unsited: "UnsitedSpaces | None") -> None:
    from snpop_core.present.plans import build_rows, cost_caveat, plan_work_phrase
    from snpop_core.words import money

    if plan.ids:
        cost = sum(cost for *_, cost in build_rows(study, plan))
        print(f"The plan is to {plan_work_phrase(study, plan)}, for {money(cost)}. {cost_caveat(study, plan)}".strip())
    if unsited:
        print(unsited.after(study, plan))
        print(
            "To find more spaces, download the flood maps (snpop fetch), add a candidate site to shelters.csv, "
            "or use host counties (snpop scenarios levels --all-leave N --host COUNTY)."
        )


def _print_budgets(curve: "pd.DataFrame") -> None:
    for amount, unsheltered, _, proven in curve.to_numpy():
        caveat = "" if proven else " (with the best plan found before the time limit)"
        print(f"With a budget of ${amount:,.0f}: {unsheltered:,.0f} people unsheltered{caveat}")


def _print_line_detail(breakdown: "DeficitBreakdown", typed: str, out: Path | None, as_json: bool) -> None:
    """Print the buildings or areas that make up one line of the deficit's breakdown."""
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_atomically
    from snpop_core.present.deficit_breakdown import line_named, line_of, part_rows, parts_of

    line = line_of(breakdown, line_named(typed))
    if line.name not in breakdown.amounts:
        common.fail(
            f"The study has no figure for {line.name} ({breakdown.title}). Leave out --line to see the lines that it "
            "has."
        )
    parts = parts_of(breakdown, line.name)
    if as_json:
        common.print_json(
            {"scenario": breakdown.storm, "line": line.name, "amount": line.amount, "parts": _records(parts)}
        )
    else:
        print(f"{breakdown.title}, today. {line.label}: {line.amount:,} {line.unit}. {line.meaning}")
        rows = [(name, amount, reason) for name, reason, amount in part_rows(parts, len(parts))]
        common.print_table(rows, "<><", indent="  ")
    if out:
        write_atomically({out: csv_bytes(parts)})


def shortfall(
    study: StudyPath,
    plan: PlanFile = None,
    standard: Annotated[
        str | None,
        typer.Option(
            metavar="N|ID",
            help="Use the cheapest plan that shelters everyone in this hurricane category (1 to 5) or storm id. The "
            "default is the study's best plan.",
        ),
    ] = None,
    budget: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DOLLARS",
            help="Also show how many people are unsheltered with this budget, such as 10M. Repeat the option for "
            "more budgets.",
        ),
    ] = None,
    time_limit: TimeLimit = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table to this CSV file.")] = None,
    as_json: AsJson = False,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="N|ID",
            help="Break down the deficit for this category or storm id. The default is the planning standard, or "
            "else the largest storm.",
        ),
    ] = None,
    line: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="List only the buildings or areas behind one line of the breakdown, such as surge or wind.",
        ),
    ] = None,
) -> None:
    """Show the deficit of shelter spaces in each category.

    The table gives shelter demand, spaces and the deficit by hurricane category, county and group, both today and
    with the plan. A breakdown then shows how one storm's deficit is calculated.
    """
    from snpop_core import analysis
    from snpop_core.analysis.deficit_breakdown import split_by_special_needs
    from snpop_core.analysis.deficit_range import first_estimate
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_atomically
    from snpop_core.present.deficit import (
        deficit_rows,
        deficit_sentence,
        own_deficits_sentence,
        range_caveat,
        region_name,
        retrofits_sentence,
    )
    from snpop_core.present.plans import plan_or_closest
    from snpop_core.present.unsited_spaces import unsited_spaces
    from snpop_core.solve import Plan
    from snpop_core.sources.growth import growth_sentence
    from snpop_core.study.storms.coverage import lacks_only_unpublished_map
    from snpop_core.study.storms.standards import leading_level, storms_by_strength

    loaded = common.open_study(study)
    amounts = [common.parse_dollars(text) for text in budget or ()]
    standard_storm = storm_id(loaded, standard)
    storm = storm_id(loaded, scenario) or standard_storm or leading_level(loaded)
    if line is not None:
        if plan or amounts:
            common.fail("--line describes only today's shelters. Leave out --plan and --budget.")
        _print_line_detail(_breakdown_of(loaded, storm), line, out, as_json)
        return
    breakdown = _breakdown_of(loaded, storm) if scenario or storm in storms_by_strength(loaded) else None
    chosen: Plan | None
    if plan:
        chosen = read_plan(plan)
    else:
        solution = (
            analysis.least_cost_plan(loaded, standard_storm)
            if standard_storm
            else solve_with_progress(loaded, time_limit=time_limit)
        )
        chosen = plan_or_closest(solution)
        notices.warn("No plan meets the study's rules", solution.infeasibility.mends if solution.infeasibility else ())
    table = analysis.shortfall(loaded, chosen)
    curve = analysis.left_out_by_budget(loaded, storm, amounts).drop(columns="plan") if amounts and storm else None
    estimate = first_estimate(loaded, storm)
    unsited = unsited_spaces(loaded, standard_storm) if standard_storm and not plan else None
    if as_json:
        record: dict[str, object] = {"shortfall": _records(table), "new_shelters": chosen.records() if chosen else []}
        if breakdown:
            record["sum"] = {"scenario": breakdown.storm, **breakdown.amounts}
            if by_group := split_by_special_needs(breakdown):
                record["sum_by_group"] = by_group
        if estimate:
            record["first_estimate"] = {"scenario": storm, "need": estimate.need, "short_today": estimate.short}
        if unsited:
            record["still_to_site"] = {"scenario": standard_storm, **asdict(unsited)}
        if curve is not None:
            record["by_budget"] = curve.to_dict("records")
        common.print_json(record)
    else:
        sentence = deficit_sentence(table, storm, estimate, region_name(loaded))
        print(sentence)
        if caveat := range_caveat(estimate):
            print(caveat)
        if chosen and (retrofits := retrofits_sentence(loaded, chosen, table, storm)):
            print(retrofits)
        if growth := growth_sentence(loaded):
            print(growth)
        if own_deficits := own_deficits_sentence(table, storm):
            print(own_deficits)
        if estimate and estimate.flooding_estimated:
            advice = "" if lacks_only_unpublished_map(loaded) else " Run `snpop fetch STUDY` to get flood maps."
            print(f"Flooding is estimated, and the figures below depend on that estimate.{advice}")
        if estimate and estimate.unrated:
            print(
                "The figures below assume that no unrated building withstands a major hurricane. "
                "Enter the ratings in the dashboard, or in the rated_to column of shelters.csv."
            )
        print()
        header, rows = deficit_rows(table)
        common.print_table([header, *rows], "<".ljust(len(header), ">"))
        if standard_storm and not plan:
            _print_plan(loaded, chosen or Plan(), unsited)
        if curve is not None:
            _print_budgets(curve)
        if breakdown:
            print()
            _print_breakdown(breakdown)
            print("To list the buildings or areas behind a line, add --line NAME, such as --line surge.")
    if out:
        write_atomically({out: csv_bytes(table)})


def distances(
    study: StudyPath,
    out: Annotated[
        Path, typer.Option(metavar="FILE.csv", help="The CSV file to write, with the columns from, to and miles.")
    ],
    scenario: Annotated[
        str | None, typer.Option(metavar="ID", help="Avoid the roads that are closed in the storm with this id.")
    ] = None,
) -> None:
    """Write the travel distances that the solver uses.

    The file gives the miles from every evacuation area and depot to every shelter.
    """
    from snpop_core.analysis import distance_table
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_atomically

    table = distance_table(common.open_study(study), scenario)
    write_atomically({out: csv_bytes(table)})
    print(f"Wrote {len(table):,} pairs to {out}. Of those, {table['miles'].eq('none').sum():,} have no route.")
