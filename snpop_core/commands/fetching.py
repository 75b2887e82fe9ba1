"""`snpop fetch`: a US study, filled in from the public sources."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common
from snpop_core.commands.building import OutStudy, save
from snpop_core.commands.common import FAILED, StudyPath

if TYPE_CHECKING:
    from snpop_core.sources.online.fetch_steps import Step
    from snpop_core.sources.online.filling import Result
    from snpop_core.study import Study


def _check(steps: "list[Step]") -> None:
    from snpop_core.files.problems import StudyError
    from snpop_core.sources.online.arcgis import find_layer, is_arcgis
    from snpop_core.sources.online.downloads import Downloader
    from snpop_core.sources.online.faults import Offline

    downloader = Downloader()
    for step in steps:
        if step.entry is None:
            print(f"{step.title}: {step.why_not}")
            continue
        try:
            if is_arcgis(step.entry.url):
                find_layer(downloader, step.entry.url, step.entry.layers)
            else:
                downloader.peek(step.addresses[0])
            print(f"{step.title}: {step.entry.credit} answers.")
        except Offline as offline:
            print(f"No source can be checked. {offline}")
            return
        except StudyError as error:
            print(f"{step.title}: {step.entry.credit} does not answer. {error}")


def _downloaded(study: "Study", steps: "list[Step]") -> "list[Result]":
    from snpop_core.sources.online.downloads import Downloader
    from snpop_core.sources.online.filling import download

    begun: list[Step] = []
    with common.interruptible() as cancel, common.progress_line("Fetching") as show:

        def progress(done: int, total: int | None) -> None:
            show(f"{begun[-1].title}, {done / total:.0%}" if total else begun[-1].title)

        return download(study, steps, Downloader(progress, cancel), begun.append)


def _reported(result: "Result") -> "Result":
    """Print what came of a step. A download that cannot be read without an answer has failed, since nobody is asked."""
    review = result.review
    if review and review.imported is None:
        advice = "Use the dashboard, or give its address to `snpop import`, to answer that."
        said = f"{result.said} {review.questions[0].text} {advice}"
        result = replace(result, outcome="failed", said=said, review=None)
    print(f"{result.step.title}, {result.outcome}: {result}")
    if review and review.imported:
        common.tell(*(f"  {note}" for note in review.imported.notes))
        common.warn(f"{question.text} {question.meanwhile}".strip() for question in review.questions)
    return result


def _print_zone_categories(study: "Study", path: object) -> None:
    from snpop_core.sources.importing.zones.zone_order import categories_in_words

    if study.hazard and study.hazard.zones:
        print(f"Check which category evacuates each zone: {categories_in_words(study.hazard.zones.categories)}.")
        print(f"To change one, run: snpop scenarios zones {path} --category ZONE=N")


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
    from snpop_core.sources.online import fetch_steps, filling
    from snpop_core.study.completeness import lacking

    before = common.open_study(study)
    if check:
        _check(fetch_steps.sources_for(before, what or ()))
        return
    steps = fetch_steps.steps_for(before, what or (), insist=bool(what))
    common.tell(*(f"Will fetch {step.title.lower()}: {step}" for step in steps if step.entry))
    results = [_reported(result) for result in _downloaded(before, steps)]
    after = before
    if arrived := [result for result in results if result.outcome == "arrived"]:
        propose = len(before.demand) > 0 and (not what or "schools" in what)
        after = filling.with_downloads(filling.with_people(before, arrived), arrived, propose=propose)
    if after == before:
        if any(result.outcome in ("failed", "cancelled") for result in results):
            common.fail("Nothing arrived, and the study is as it was.", FAILED)
        if out is None:
            print("The study is as it was.")
            return
    if any(result.step.what == "zones" for result in arrived):
        _print_zone_categories(after, out or study)
    save(after, study, out, "")
    if lacking(after):
        common.tell(f"It still needs {lacking(after)}.")
