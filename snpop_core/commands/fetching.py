"""`snpop fetch`: a US study, filled in from the public sources."""

from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.building import OutStudy, save
from snpop_core.commands.common import FAILED, StudyPath

if TYPE_CHECKING:
    from snpop_core.sources.online.filling import Result
    from snpop_core.sources.online.wanted import Step
    from snpop_core.study import Study


def _check(steps: "list[Step]") -> None:
    from snpop_core.sources.online.downloads import Downloader
    from snpop_core.sources.online.filling import why_silent

    downloader = Downloader()
    for step in steps:
        if step.entry is None:
            print(f"{step.title}: {step.why_not}")
        elif why := why_silent(step, downloader):
            print(f"{step.title}: {step.entry.credit} does not answer. {why}")
        else:
            print(f"{step.title}: {step.entry.credit} answers.")


def _filled(study: "Study", steps: "list[Step]") -> "tuple[Study, list[Result]]":
    from snpop_core.sources.online.downloads import Downloader
    from snpop_core.sources.online.filling import fill

    begun: list[Step] = []
    with common.interruptible() as cancel, common.progress_line("Fetching") as show:

        def progress(done: int, total: int | None) -> None:
            show(f"{begun[-1].title}, {done / total:.0%}" if total else begun[-1].title)

        return fill(study, steps, Downloader(progress, cancel), begun.append)


def fetch(
    study: StudyPath,
    what: Annotated[
        list[str] | None,
        typer.Argument(metavar="[WHAT]...", help="people, zones, shelters, roads, surge or schools; by default all."),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only say which sources answer.")] = False,
    out: OutStudy = None,
) -> None:
    """Fill in a US study from public sources. Ctrl-C keeps what has arrived."""
    from snpop_core.sources import first_study
    from snpop_core.sources.online import wanted
    from snpop_core.study.completeness import lacking

    before = common.open_study(study)
    if check:
        _check(wanted.sources_for(before, what or ()))
        return
    steps = wanted.steps_for(before, what or (), insist=bool(what))
    common.tell(*(f"Will fetch {step.title.lower()}: {step}" for step in steps if step.entry))
    after, results = _filled(before, steps)
    for result in results:
        print(f"{result.step.title}, {result.outcome}: {result.said}")
    if after == before:
        if any(result.outcome in ("failed", "cancelled") for result in results):
            common.fail("Nothing arrived, and the study is as it was.", FAILED)
        if out is None:
            print("The study is as it was.")
            return
    elif len(after.demand) and (not what or "schools" in what):
        after = first_study.with_fresh_candidates(after)
    save(after, study, out, "")
    if lacking(after):
        common.tell(f"It still needs {lacking(after)}.")
