"""The `snpop fetch` command, which fills in a US study with data from public sources."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.building import OutStudy, save
from snpop_core.commands.common import FAILED, StudyPath

if TYPE_CHECKING:
    from snpop_core.sources.online.fetch_steps import Step
    from snpop_core.sources.online.fill_study import Result
    from snpop_core.study import Study


def _check_sources(steps: "list[Step]") -> None:
    """Print whether each step's online data source can be reached, without downloading its data."""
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
            print(f"{step.title}: {step.entry.credit} is available.")
        except Offline as offline:
            print(f"No source can be checked. {offline}")
            return
        except StudyError as error:
            print(f"{step.title}: {step.entry.credit} is not available. {error}")


def _download_all(study: "Study", steps: "list[Step]") -> "list[Result]":
    """Download each step's data while showing a progress line. Ctrl-C skips the steps that remain."""
    from snpop_core.sources.online.downloads import Downloader
    from snpop_core.sources.online.fill_study import download

    started: list[Step] = []
    with common.interruptible() as cancel, common.progress_line("Fetching") as show:

        def progress(done: int, total: int | None) -> None:
            show(f"{started[-1].title}, {done / total:.0%}" if total else started[-1].title)

        return download(study, steps, Downloader(progress, cancel), started.append)


def _report_result(result: "Result") -> "Result":
    """Print the result of one download, and return it, or a copy that is marked as failed.

    A download that cannot be read until a question is answered counts as failed, because this command asks none.
    """
    review = result.review
    if review and review.imported is None:
        advice = "To answer this question, use the dashboard, or pass the source's link to `snpop import`."
        message = f"{result.message} {review.questions[0].text} {advice}"
        result = replace(result, outcome="failed", message=message, review=None)
    outcome = "canceled" if result.outcome == "cancelled" else result.outcome
    print(f"{result.step.title}, {outcome}: {result}")
    if review and review.imported:
        topic = result.step.title.lower()
        notices.note(f"How the download was read: {topic}", review.imported.notes)
        questions = [f"{question.text} {question.meanwhile}".strip() for question in review.questions]
        notices.warn(f"Questions about the download: {topic}", questions)
    return result


def _print_zone_categories(study: "Study", path: object) -> None:
    """Ask the user to check each zone's category, and show the command that changes it in the study at `path`."""
    from snpop_core.sources.importing.zones.zone_order import categories_in_words

    if study.hazard and study.hazard.zones:
        print(f"Check which category evacuates each zone: {categories_in_words(study.hazard.zones.categories)}.")
        print(f"To change one, run: snpop scenarios zones {path} --category ZONE=N")


def fetch(
    study: StudyPath,
    what: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[WHAT]...",
            help="The data to download: people, zones, shelters, roads, surge or schools. The default is all of them.",
        ),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only check which sources are available, and download nothing.")
    ] = False,
    out: OutStudy = None,
) -> None:
    """Download public data into a US study.

    Ctrl-C stops the downloads and keeps those that have finished.
    """
    from snpop_core.sources.online import fetch_steps, fill_study
    from snpop_core.study.completeness import missing_inputs

    before = common.open_study(study)
    if check:
        _check_sources(fetch_steps.sources_for(before, what or ()))
        return
    steps = fetch_steps.steps_for(before, what or (), insist=bool(what))
    common.print_to_stderr(*(f"Will fetch {step.title.lower()}: {step}" for step in steps if step.entry))
    results = [_report_result(result) for result in _download_all(before, steps)]
    after = before
    if arrived := [result for result in results if result.outcome == "arrived"]:
        propose = len(before.demand) > 0 and (not what or "schools" in what)
        after = fill_study.with_downloads(fill_study.with_people(before, arrived), arrived, propose=propose)
    if after == before:
        if any(result.outcome in ("failed", "cancelled") for result in results):
            common.fail("Nothing was downloaded, so the study is unchanged.", FAILED)
        if out is None:
            print("The study is unchanged.")
            return
    if any(result.step.kind == "zones" for result in arrived):
        _print_zone_categories(after, out or study)
    save(after, study, out, "")
    if missing_inputs(after):
        common.print_to_stderr(f"The study still needs {missing_inputs(after)}.")
