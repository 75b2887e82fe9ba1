"""Commands that solve."""

import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snpop_core.commands import common
from snpop_core.commands.common import AsJson, OutFolder, Scheduler, StudyPath, Workers
from snpop_core.words import HALF_UNIT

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
        raise typer.BadParameter("Give a number.")
    return value


Gap = Annotated[float, typer.Option(min=0, callback=_finite, help="Stop once no plan can be cheaper by this share.")]
TimeLimit = Annotated[
    float | None, typer.Option(min=0, callback=_finite, metavar="SECONDS", help="Stop then, with the best plan so far.")
]


def solved(study: "Study", **options: Any) -> "Solution":
    """Solve with a progress line. Ctrl-C keeps the best plan so far."""
    from snpop_core import solve as solver

    def words(step: "Progress") -> str:
        best = "no plan yet" if step.upper_bound is None else f"best ${step.upper_bound:,.0f}, gap {step.gap:.3%}"
        return f"iteration {step.iteration}, {step.seconds:.0f} s, bound ${step.lower_bound:,.0f}, {best}"

    with common.interruptible() as cancel, common.progress_line("Solving") as show:
        return solver.solve(study, progress=lambda step: show(words(step)), cancel=cancel, **options)


def stop_without_plan(solution: "Solution") -> None:
    if solution.infeasibility:
        common.fail(str(solution.infeasibility), common.INFEASIBLE)
    if solution.plan is None:
        why = "The time limit passed" if solution.status == "time_limit" else "The solve was canceled"
        common.fail(f"{why} before any plan was found. Give it longer.", common.FAILED)


def _describe(solution: "Solution") -> None:
    from snpop_core.present.headline import caveats, headline

    print(headline(solution), *caveats(solution), sep="\n")
    names = solution.study.shelters.set_index("id")["name"]
    for site in solution.plan.new_shelters if solution.plan else ():
        stock = "".join(f", {amount:,.0f} {resource}" for resource, amount in site.stock.items() if amount >= HALF_UNIT)
        print(f"  {names[site.id]} ({site.id}): {site.capacity:,.0f} spaces{stock}")
    print(f"Cost per storm: ${solution.objective:,.2f}")
    if solution.gap is not None:
        print(f"Proven bound: ${solution.lower_bound:,.2f} (gap {solution.gap:.4%})")
        common.tell(f"{solution.method}: {solution.iterations} iterations, {solution.seconds:.2f} s")


def report(solution: "Solution", out: Path | None, as_json: bool) -> None:
    """The answer is printed before anything is written, so that a bad folder does not lose it."""
    from snpop_core.present.findings import findings_of

    common.warn_of(findings_of(solution))
    if as_json:
        common.print_json(solution.summary())
    elif solution.plan is not None:
        _describe(solution)
    sys.stdout.flush()
    if out:
        solution.write(out)
    stop_without_plan(solution)


def solve(
    study: StudyPath,
    method: Annotated[Method, typer.Option(help="auto picks by the study's shape.")] = Method.auto,
    gap: Gap = 1e-4,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Find the best plan."""
    common.start_without_arrow()
    options = {"method": method.value, "gap": gap, "time_limit": time_limit, "workers": workers, "scheduler": scheduler}
    report(solved(common.open_study(study), **options), out, as_json)


def read_plan(path: Path) -> "Plan":
    from snpop_core.files.disk import read_file
    from snpop_core.files.encoding import decode, parse_json
    from snpop_core.solve import Plan

    summary = parse_json(decode(read_file(path), str(path))[0], str(path))
    return Plan.from_records(summary.get("new_shelters") if isinstance(summary, dict) else summary)


def evaluate(
    study: StudyPath,
    plan: Annotated[Path, typer.Argument(metavar="PLAN.json", help="A summary, or a file with its new_shelters.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Price a given plan."""
    from snpop_core import solve as solver

    opened = common.open_study(study)
    given = read_plan(plan)
    with common.interruptible() as cancel, common.progress_line("Pricing the plan"):
        solution = solver.evaluate(opened, given, workers=workers, scheduler=scheduler, cancel=cancel)
    report(solution, out, as_json)


def insights(study: StudyPath, workers: Workers = None, scheduler: Scheduler = None, as_json: AsJson = False) -> None:
    """What the plan is worth, against building nothing, the mean storm's plan and foresight."""
    from snpop_core import analysis
    from snpop_core.present.explain import worth

    opened = common.open_study(study)
    with common.running_job("Measuring", workers, scheduler) as job:
        found = analysis.insights(opened, job=job)
    if as_json:
        common.print_json(found.summary())
    if found.infeasibility:
        common.fail(str(found.infeasibility), common.INFEASIBLE)
    if not as_json:
        print(*(f"{figure.label}: {figure.value}\n  {figure.help}" for figure in worth(found)), sep="\n")
