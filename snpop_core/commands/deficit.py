"""Commands that answer a commission's questions."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.common import AsJson, PlanFile, StudyPath
from snpop_core.commands.solving import TimeLimit, read_plan, solved

if TYPE_CHECKING:
    import pandas as pd

    from snpop_core.analysis.deficit_breakdown import Sum
    from snpop_core.present.unsited_spaces import Remainder
    from snpop_core.solve import Plan
    from snpop_core.study import Study


def storm_id(study: "Study", typed: str | None) -> str | None:
    """A storm's own id, or a category's number."""
    if typed is None or typed in set(study.scenarios["id"]):
        return typed
    return f"CAT{typed}"


def _summed(study: "Study", storm: str | None) -> "Sum":
    from snpop_core.analysis.deficit_breakdown import sum_of
    from snpop_core.files.problems import quoted
    from snpop_core.study.storms.standards import levels
    from snpop_core.words import listed

    storms = list(levels(study))
    if storm is None or not storms:
        common.fail("The study has no storm with evacuees yet. Add them: snpop scenarios levels.")
    if storm not in storms:
        common.fail(f"The deficit table has no storm {quoted(storm)}. It has {listed(storms)}.")
    return sum_of(study, storm)


def _records(table: "pd.DataFrame") -> list[dict]:
    """For JSON, in which a missing figure is null."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _print_sum(total: "Sum") -> None:
    from snpop_core.present.deficit_breakdown import group_lines, lines_of, without_a_car

    print(f"{total.title}, today:")
    common.print_table([(line.label, line.figure, line.meaning) for line in lines_of(total)], "<><", indent="  ")
    header, rows = group_lines(total)
    if rows:
        common.print_table([header, *rows], "<".ljust(len(header), ">"), indent="  ")
    else:
        print("Special needs are not counted separately. `snpop groups STUDY` sets them apart.")
    if buses := without_a_car(total):
        print(buses)


def _print_plan(study: "Study", plan: "Plan", left: "Remainder | None") -> None:
    from snpop_core.present.plans import build_rows, cost_caveat, what_it_does
    from snpop_core.words import money

    if plan.ids:
        cost = sum(cost for *_, cost in build_rows(study, plan))
        print(f"The plan is to {what_it_does(study, plan)}, for {money(cost)}. {cost_caveat(study, plan)}".strip())
    if left:
        print(left.after(study, plan))
        print(
            "Next, get the flood maps (snpop fetch), add a site that you know of to shelters.csv, "
            "or use host counties (snpop scenarios levels --all-leave N --host COUNTY)."
        )


def _print_budgets(curve: "pd.DataFrame") -> None:
    for amount, left, _, proven in curve.to_numpy():
        doubt = "" if proven else " (the best found before time ran out)"
        print(f"With ${amount:,.0f}: {left:,.0f} unsheltered{doubt}")


def _one_line(total: "Sum", typed: str, out: Path | None, as_json: bool) -> None:
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_whole
    from snpop_core.present.deficit_breakdown import line_named, line_of, part_rows, parts_of

    line = line_of(total, line_named(typed))
    if line.name not in total.amounts:
        common.fail(f"The study does not know the line {line.name} for {total.title}.")
    parts = parts_of(total, line.name)
    if as_json:
        common.print_json({"scenario": total.storm, "line": line.name, "amount": line.amount, "parts": _records(parts)})
    else:
        print(f"{total.title}, today. {line.label}: {line.amount:,} {line.unit}. {line.meaning}")
        rows = [(name, amount, reason) for name, reason, amount in part_rows(parts, len(parts))]
        common.print_table(rows, "<><", indent="  ")
    if out:
        write_whole({out: csv_bytes(parts)})


def shortfall(
    study: StudyPath,
    plan: PlanFile = None,
    standard: Annotated[
        str | None,
        typer.Option(metavar="N|ID", help="Take the cheapest plan that shelters everyone in this category or storm."),
    ] = None,
    budget: Annotated[
        list[str] | None,
        typer.Option(metavar="DOLLARS", help="Also give the people unsheltered at this budget. Repeat it."),
    ] = None,
    time_limit: TimeLimit = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the table here.")] = None,
    as_json: AsJson = False,
    scenario: Annotated[
        str | None, typer.Option(metavar="N|ID", help="Show the sum for this category or storm, not the leading one.")
    ] = None,
    line: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only list the buildings or areas in this line of the sum, such as surge."),
    ] = None,
) -> None:
    """Show shelter demand, spaces and the deficit by category, county and group, today and with the plan."""
    from snpop_core import analysis
    from snpop_core.analysis.deficit_breakdown import split_by_special_needs
    from snpop_core.analysis.deficit_range import first_estimate
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_whole
    from snpop_core.present.deficit import (
        own_deficits_sentence,
        region_name,
        shortfall_rows,
        shortfall_sentence,
        upgrades_sentence,
    )
    from snpop_core.present.plans import plan_or_closest
    from snpop_core.present.unsited_spaces import remainder
    from snpop_core.solve import Plan
    from snpop_core.sources.growth import growth_sentence
    from snpop_core.study.storms.coverage import lacks_only_unpublished_map
    from snpop_core.study.storms.standards import leading_level, levels

    opened = common.open_study(study)
    amounts = [common.money(text) for text in budget or ()]
    to_meet = storm_id(opened, standard)
    storm = storm_id(opened, scenario) or to_meet or leading_level(opened)
    if line is not None:
        if plan or amounts:
            common.fail("--line is about today's shelters. Leave out --plan and --budget.")
        _one_line(_summed(opened, storm), line, out, as_json)
        return
    total = _summed(opened, storm) if scenario or storm in levels(opened) else None
    chosen: Plan | None
    if plan:
        chosen = read_plan(plan)
    else:
        solution = analysis.least_cost_plan(opened, to_meet) if to_meet else solved(opened, time_limit=time_limit)
        chosen = plan_or_closest(solution)
        common.warn(solution.infeasibility.mends if solution.infeasibility else ())
    table = analysis.shortfall(opened, chosen)
    curve = analysis.left_out_by_budget(opened, storm, amounts).drop(columns="plan") if amounts and storm else None
    estimate = first_estimate(opened, storm)
    left = remainder(opened, to_meet) if to_meet and not plan else None
    if as_json:
        record: dict[str, object] = {"shortfall": _records(table), "new_shelters": chosen.records() if chosen else []}
        if total:
            record["sum"] = {"scenario": total.storm, **total.amounts}
            if by_group := split_by_special_needs(total):
                record["sum_by_group"] = by_group
        if estimate:
            record["first_estimate"] = {"scenario": storm, "need": estimate.need, "short_today": estimate.short}
        if left:
            record["still_to_site"] = {"scenario": to_meet, **asdict(left)}
        if curve is not None:
            record["by_budget"] = curve.to_dict("records")
        common.print_json(record)
    else:
        sentence = shortfall_sentence(table, storm, estimate, region_name(opened))
        print(sentence, upgrades_sentence(opened, chosen, table, storm) if chosen else "")
        if growth := growth_sentence(opened):
            print(growth)
        if own_deficits := own_deficits_sentence(table, storm):
            print(own_deficits)
        if estimate and estimate.flooding_guessed:
            advice = "" if lacks_only_unpublished_map(opened) else " `snpop fetch` downloads maps that settle it."
            print(f"Flooding is estimated, and the figures below rest on that estimate.{advice}")
        if estimate and estimate.unrated:
            print(
                "The figures below assume that no unrated building withstands a major hurricane. "
                "Enter the ratings in the dashboard, or in the rated_to column of shelters.csv."
            )
        header, rows = shortfall_rows(table)
        common.print_table([header, *rows], "<".ljust(len(header), ">"))
        if to_meet and not plan:
            _print_plan(opened, chosen or Plan(), left)
        if curve is not None:
            _print_budgets(curve)
        if total:
            print()
            _print_sum(total)
            print("--line NAME lists the buildings or areas in a line.")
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
