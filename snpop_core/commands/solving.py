"""The commands that solve a study or evaluate a plan: `snpop solve`, `evaluate` and `insights`."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.common import AsJson, OutFolder, Scheduler, StudyPath, Workers
from snpop_core.words import HALF_UNIT, counted

if TYPE_CHECKING:
    from snpop_core.solve import Plan, Progress, Solution
    from snpop_core.study import Study


class Method(StrEnum):
    auto = "auto"
    lshaped = "lshaped"
    single_cut = "single-cut"
    extensive = "extensive"


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("Give a finite number.")
    return value


Gap = Annotated[
    float,
    typer.Option(
        min=0, callback=_finite, help="Stop once no plan can be cheaper by more than this fraction (0.01 means 1%)."
    ),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        min=0, callback=_finite, metavar="SECONDS", help="Stop after this many seconds, and use the best plan so far."
    ),
]


def solve_with_progress(study: "Study", **options: Any) -> "Solution":
    """Solve a study while showing a progress line. Ctrl-C stops the solve and keeps the best plan so far."""
    from snpop_core import solve as solver

    def progress_text(step: "Progress") -> str:
        best = "no plan yet" if step.upper_bound is None else f"best plan ${step.upper_bound:,.0f}, gap {step.gap:.3%}"
        return f"iteration {step.iteration}, {step.seconds:.0f} s, lower bound ${step.lower_bound:,.0f}, {best}"

    with common.interruptible() as cancel, common.progress_line("Solving") as show:
        return solver.solve(study, progress=lambda step: show(progress_text(step)), cancel=cancel, **options)


def fail_if_no_plan(solution: "Solution") -> None:
    """End the command with an explanation if the study is infeasible, or if the solve stopped before finding a plan."""
    if solution.infeasibility:
        common.fail(str(solution.infeasibility), common.INFEASIBLE)
    if solution.plan is None:
        reason = "The time limit passed" if solution.status == "time_limit" else "The solve was canceled"
        common.fail(f"{reason} before any plan was found. Let the solve run longer.", common.FAILED)


def _print_sites(study: "Study", plan: "Plan") -> None:
    """List each site that the plan builds, with its spaces and the supplies to stock there."""
    from snpop_core.present.plans import spaces_sentence
    from snpop_core.present.supplies import amount_of

    names = study.shelters.set_index("id")["name"]
    print("Sites to build or retrofit:")
    for site in plan.new_shelters:
        stock = [amount_of(study, resource, amount) for resource, amount in site.stock.items() if amount >= HALF_UNIT]
        supplies = f" (supplies to stock: {', '.join(stock)})" if stock else ""
        print(f"  {names[site.id]} ({site.id}): {site.capacity:,.0f} spaces{supplies}")
    if note := spaces_sentence(study, plan):
        print(note)


def _print_solution(solution: "Solution") -> None:
    from snpop_core.present.headline import caveats, demand_caveat, headline

    print(*filter(None, [headline(solution), demand_caveat(solution), *caveats(solution)]), sep="\n")
    if solution.plan and solution.plan.ids:
        _print_sites(solution.study, solution.plan)
    label = "Risk-weighted" if solution.study.settings.risk_weight else "Expected"
    print(f"{label} cost per storm: ${solution.objective:,.2f}")
    if solution.gap is not None:
        print(f"No plan can cost less than ${solution.lower_bound:,.2f} per storm (a gap of {solution.gap:.4%}).")
        iterations = counted(solution.iterations, "iteration")
        common.print_to_stderr(f"The {solution.method} method took {iterations} and {solution.seconds:.2f} seconds.")


def _report(solution: "Solution", out: Path | None, as_json: bool) -> None:
    """Print a solution, write its files, and end the command if it has no plan.

    The answer is printed before any file is written, so that an unusable folder does not lose it.
    """
    from snpop_core.present.findings import findings_of

    notices.warn_about_findings(findings_of(solution))
    if as_json:
        common.print_json(solution.summary())
    elif solution.plan is not None:
        _print_solution(solution)
    sys.stdout.flush()
    if out:
        solution.write(out)
    fail_if_no_plan(solution)


def solve(
    study: StudyPath,
    method: Annotated[
        Method,
        typer.Option(
            help="The algorithm. All find the same optimum. auto chooses from the numbers of storms and candidate "
            "sites, lshaped is the multi-cut L-shaped method, single-cut is Li and Jin's method, and extensive "
            "solves one model of all storms."
        ),
    ] = Method.auto,
    gap: Gap = 1e-4,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Find the best plan: where to build and what to stock.

    The best plan has the lowest expected cost per storm and meets the study's rules. Ctrl-C stops the search and
    prints the best plan so far.
    """
    common.start_without_arrow()
    options = {"method": method.value, "gap": gap, "time_limit": time_limit, "workers": workers, "scheduler": scheduler}
    _report(solve_with_progress(common.open_study(study), **options), out, as_json)


def read_plan(path: Path) -> "Plan":
    """Read a plan from a JSON file that holds either a solution's summary or just its `new_shelters` list."""
    from snpop_core.files.disk import read_file
    from snpop_core.files.encoding import decode, parse_json
    from snpop_core.solve import Plan

    summary = parse_json(decode(read_file(path), str(path))[0], str(path))
    return Plan.from_records(summary.get("new_shelters") if isinstance(summary, dict) else summary)


def evaluate(
    study: StudyPath,
    plan: Annotated[Path, typer.Argument(metavar="PLAN.json", help=common.PLAN_FILE_HELP)],
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Calculate the cost and results of a plan that you supply."""
    from snpop_core import solve as solver

    loaded = common.open_study(study)
    given = read_plan(plan)
    with common.interruptible() as cancel, common.progress_line("Evaluating the plan"):
        solution = solver.evaluate(loaded, given, workers=workers, scheduler=scheduler, cancel=cancel)
    _report(solution, out, as_json)


def insights(study: StudyPath, workers: Workers = None, scheduler: Scheduler = None, as_json: AsJson = False) -> None:
    """Show the value of the best plan.

    The plan is compared with building nothing, with planning for the average storm, and with knowing each storm in
    advance.
    """
    from snpop_core import analysis
    from snpop_core.present.explain import plan_value_figures

    loaded = common.open_study(study)
    with common.running_job("Comparing plans", workers, scheduler) as job:
        measures = analysis.insights(loaded, job=job)
    if as_json:
        common.print_json(measures.summary())
    if measures.infeasibility:
        common.fail(str(measures.infeasibility), common.INFEASIBLE)
    if not as_json:
        for figure in plan_value_figures(measures):
            print(f"{figure.label}: {figure.value}\n  {figure.help}")
