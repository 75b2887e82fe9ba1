"""Fill in a study from public sources. `download` fetches and reviews the data, and `with_downloads` adds it."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from snpop_core.files.problems import StudyError
from snpop_core.sources import starting_values
from snpop_core.sources.importing.pipeline import with_reviews
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.zones.zone_map import ImportedZones
from snpop_core.sources.online.block_groups import why_origins_are_kept, with_block_groups
from snpop_core.sources.online.catalog import FEMA_SOURCE_ID
from snpop_core.sources.online.clients import CLIENTS, UNRATED_NOTE, Request, county_names, without_known_shelters
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.faults import Cancelled, Fault, Offline
from snpop_core.sources.online.fetch_steps import Step
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.fetched import CREDIT_NOTE_PREFIX, fetched
from snpop_core.words import listed


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of one download step. The data that arrived is in either `review` or `block_groups`.

    `message` names the source, and then gives the date of the data or the reason why nothing arrived.
    """

    step: Step
    outcome: Literal["arrived", "nothing new", "failed", "cancelled"]
    message: str
    review: Review | None = None
    block_groups: Source | None = None
    fault: Fault | None = None

    @property
    def is_from_fema(self) -> bool:
        return self.step.entry is not None and self.step.entry.id == FEMA_SOURCE_ID

    def for_study(self, study: Study) -> Review | None:
        """Return the review without the shelters that the study already has."""
        return without_known_shelters(self.review, self.step.entry, study) if self.review and self.step.entry else None

    def __str__(self) -> str:
        """Describe the source, the date and the data that arrived, as the study's notes record them."""
        imported = self.review.imported if self.review else None
        if self.review is None or imported is None or self.review.table == "surge":
            return self.message
        sentences = [self.message, self.review.totals]
        if self.is_from_fema:
            sentences.append(
                "FEMA lists every building that could be a shelter, not only the ones that you would open."
            )
        if imported.assumed and self.review.options.kind == "temporary":
            sentences.append(UNRATED_NOTE)
        return " ".join(sentences)


def _why_nothing_new(study: Study, result: Result) -> str:
    """Return the reason why a download would add nothing to the study, or "" if it would add something."""
    review = result.for_study(study)
    imported = review.imported if review else None
    if isinstance(imported, ImportedZones) and not set(result.step.counties) & set(imported.zones.counties):
        return f"This source has no zones for {county_names(list(result.step.counties))}."
    if imported and imported.table == "shelters" and imported.rows.empty:
        return "The study already has every building on this list."
    return ""


def _download_source(study: Study, step: Step, request: Request) -> tuple[Study, Result]:
    """Download one source. Return the study to review later downloads against, and this download's result."""
    request.downloader.report(0, None)
    block_groups = review = None
    if step.kind == "people":
        block_groups = request.table()
        refined, message = with_block_groups(study, block_groups)
        why_nothing_new = message if refined == study else ""
        study = refined
    else:
        review = CLIENTS[step.kind](study, request)
        if review.problem:
            raise review.problem
        why_nothing_new = _why_nothing_new(study, Result(step, "arrived", "", review))
    if why_nothing_new:
        return study, Result(step, "nothing new", f"{request.entry.credit}. {why_nothing_new}")
    credit = f"{request.entry.credit}, {request.fetched.day} {request.fetched:%B %Y}."
    return study, Result(step, "arrived", credit, review, block_groups)


def _run_step(study: Study, step: Step, downloader: Downloader) -> tuple[Study, Result]:
    """Run one step, turning any failure or cancellation into a result instead of an exception."""
    if step.entry is None:
        return study, Result(step, "nothing new", step.why_not)
    try:
        return _download_source(study, step, Request(step.entry, list(step.counties), downloader))
    except Cancelled:
        return study, Result(step, "cancelled", "Canceled.")
    except Fault as fault:
        message = f"{step.entry.credit}: {fault.problems[0]}"
        if fault.kind == "blocked" and len(step.addresses) > 1:
            message += f" Your region needs all of these files: {' and '.join(step.addresses)}"
        return study, Result(step, "failed", message, fault=fault)
    except StudyError as error:
        return study, Result(step, "failed", f"{step.entry.credit}: {error.problems[0]}")
    except Exception as error:  # A bad response from one source must not stop the other downloads.
        logging.getLogger(__name__).debug("%s failed", step.entry.id, exc_info=True)
        message = (
            f"{step.entry.credit}: The server's response cannot be used ({type(error).__name__}). "
            "Import the data as a file instead."
        )
        return study, Result(step, "failed", message)


def _merge_offline_failures(results: list[Result]) -> list[Result]:
    """Report all the sources that failed because the computer is offline as one failure."""
    offline = next((result for result in results if isinstance(result.fault, Offline)), None)
    if offline is None:
        return results
    missed = [result for result in results if result.fault and result.fault.kind in ("offline", "unknown host")]
    titles = list(dict.fromkeys(result.step.title.lower() for result in missed))
    merged = replace(offline, message=f"{offline.fault} The following were not downloaded: {listed(titles)}.")
    return [result for result in results if result not in missed] + [merged]


def download(
    study: Study, steps: Iterable[Step], downloader: Downloader, starts: Callable[[Step], object] | None = None
) -> list[Result]:
    """Download each source in turn, without adding anything to the study yet.

    `starts` is called as each download begins. Data that has already arrived is kept after a failure or a cancellation.
    """
    results = []
    for step in steps:
        if starts and step.entry:
            starts(step)
        study, result = _run_step(study, step, downloader)
        results.append(result)
    return _merge_offline_failures(results)


def _with_credit(study: Study, kind: str, message: str) -> Study:
    """Record a source's credit, after any earlier credit for the same kind of data (such as another county's)."""
    earlier = fetched(study).get(kind, "")
    if message in earlier:
        return study
    credit = f"{earlier} {message}".strip()
    others = [source for source in study.settings.fetched if source[0] != kind]
    return starting_values.with_note(
        study.with_settings(fetched=(*others, (kind, credit))), CREDIT_NOTE_PREFIX + kind, credit
    )


def with_people(study: Study, results: Iterable[Result]) -> Study:
    """Replace the origins with the downloaded block groups, unless the planner has since edited the origins."""
    for result in results:
        if result.block_groups and not why_origins_are_kept(study):
            study, message = with_block_groups(study, result.block_groups)
            study = _with_credit(study, "people", f"{result.message} {message}")
    return study


def with_downloads(
    study: Study, results: Sequence[Result], files: Sequence[Review] = (), *, propose: bool = True
) -> Study:
    """Add the reviewed downloads and the planner's own `files` to the study, and record each download's source.

    Call `with_people` first. FEMA's rows are added before all others, so that rows from a better list replace them.
    """
    in_order = sorted(results, key=lambda result: not result.is_from_fema)
    reviews = [*filter(None, (result.for_study(study) for result in in_order)), *files]
    after = with_reviews(study, reviews, propose=propose)
    if after == study:
        return study
    for result in results:
        if result.review:
            after = _with_credit(after, result.step.kind, str(result))
    return after
