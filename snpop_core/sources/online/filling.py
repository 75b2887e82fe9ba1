"""Filling in a study from the public sources: `download` brings reviews, and `with_downloads` adds them."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from snpop_core.files.problems import StudyError
from snpop_core.sources import starting_values
from snpop_core.sources.importing.pipeline import with_reviews
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.zones.zone_map import ImportedZones
from snpop_core.sources.online.block_groups import why_kept, with_block_groups
from snpop_core.sources.online.catalog import FEMA_SHELTERS
from snpop_core.sources.online.clients import CLIENTS, UNRATED, Request, names_of, yielding
from snpop_core.sources.online.downloads import Downloader
from snpop_core.sources.online.faults import Cancelled, Fault, Offline
from snpop_core.sources.online.fetch_steps import Step
from snpop_core.sources.readers.source import Source
from snpop_core.study import Study
from snpop_core.study.fetched import PREFIX, fetched
from snpop_core.words import listed


@dataclass(frozen=True, eq=False)
class Result:
    """What came of one step. What arrived is either a `review` or `block_groups`.

    `said` names the source, and then gives the date of what arrived or the reason why nothing did.
    """

    step: Step
    outcome: Literal["arrived", "nothing new", "failed", "cancelled"]
    said: str
    review: Review | None = None
    block_groups: Source | None = None
    fault: Fault | None = None

    @property
    def is_femas(self) -> bool:
        return self.step.entry is not None and self.step.entry.id == FEMA_SHELTERS

    def for_study(self, study: Study) -> Review | None:
        """Return the review without the shelters that the study already has."""
        return yielding(self.review, self.step.entry, study) if self.review and self.step.entry else None

    def __str__(self) -> str:
        """The source, the date and what arrived, as the study records them."""
        imported = self.review.imported if self.review else None
        if self.review is None or imported is None or self.review.table == "surge":
            return self.said
        said = [self.said, self.review.totals]
        if self.is_femas:
            said.append("FEMA lists every building that could be a shelter, and not only those that you would open.")
        if imported.assumed and self.review.options.kind == "temporary":
            said.append(UNRATED)
        return " ".join(said)


def _why_needless(study: Study, result: Result) -> str:
    """Say why a download would add nothing, or return an empty text."""
    review = result.for_study(study)
    imported = review.imported if review else None
    if isinstance(imported, ImportedZones) and not set(result.step.counties) & set(imported.zones.counties):
        return f"It has no zones for {names_of(list(result.step.counties))}."
    if imported and imported.table == "shelters" and imported.rows.empty:
        return "The study has each of its buildings already."
    return ""


def _ask(study: Study, step: Step, request: Request) -> tuple[Study, Result]:
    """Return the study that later downloads are reviewed against, and this one's result."""
    request.downloader.report(0, None)
    block_groups = review = None
    if step.what == "people":
        block_groups = request.table()
        refined, said = with_block_groups(study, block_groups)
        needless = said if refined == study else ""
        study = refined
    else:
        review = CLIENTS[step.what](study, request)
        if review.problem:
            raise review.problem
        needless = _why_needless(study, Result(step, "arrived", "", review))
    if needless:
        return study, Result(step, "nothing new", f"{request.entry.credit}. {needless}")
    credit = f"{request.entry.credit}, {request.fetched.day} {request.fetched:%B %Y}."
    return study, Result(step, "arrived", credit, review, block_groups)


def _take(study: Study, step: Step, downloader: Downloader) -> tuple[Study, Result]:
    if step.entry is None:
        return study, Result(step, "nothing new", step.why_not)
    try:
        return _ask(study, step, Request(step.entry, list(step.counties), downloader))
    except Cancelled:
        return study, Result(step, "cancelled", "Canceled.")
    except Fault as fault:
        said = f"{step.entry.credit}: {fault.problems[0]}"
        if fault.kind == "blocked" and len(step.addresses) > 1:
            said += f" Your region needs all of these files: {' and '.join(step.addresses)}"
        return study, Result(step, "failed", said, fault=fault)
    except StudyError as error:
        return study, Result(step, "failed", f"{step.entry.credit}: {error.problems[0]}")
    except Exception as error:  # whatever one source sends must not cost the others
        logging.getLogger(__name__).debug("%s failed", step.entry.id, exc_info=True)
        said = f"{step.entry.credit}: its answer cannot be used ({type(error).__name__}). Bring the data as a file."
        return study, Result(step, "failed", said)


def _offline_once(results: list[Result]) -> list[Result]:
    """Report all the sources that failed because the computer is offline as one failure."""
    offline = next((result for result in results if isinstance(result.fault, Offline)), None)
    if offline is None:
        return results
    missed = [result for result in results if result.fault and result.fault.kind in ("offline", "unknown host")]
    titles = list(dict.fromkeys(result.step.title.lower() for result in missed))
    once = replace(offline, said=f"{offline.fault} These were not fetched: {listed(titles)}.")
    return [result for result in results if result not in missed] + [once]


def download(
    study: Study, steps: Iterable[Step], downloader: Downloader, starts: Callable[[Step], object] | None = None
) -> list[Result]:
    """Ask each source in turn, and add nothing yet. A failure or a cancellation keeps what has arrived."""
    results = []
    for step in steps:
        if starts and step.entry:
            starts(step)
        study, result = _take(study, step, downloader)
        results.append(result)
    return _offline_once(results)


def _recorded(study: Study, what: str, said: str) -> Study:
    """Note a source after any earlier one of its kind, such as another county's."""
    earlier = fetched(study).get(what, "")
    if said in earlier:
        return study
    credit = f"{earlier} {said}".strip()
    others = [source for source in study.settings.fetched if source[0] != what]
    return starting_values.noted(study.with_settings(fetched=(*others, (what, credit))), PREFIX + what, credit)


def with_people(study: Study, results: Iterable[Result]) -> Study:
    """Put downloaded block groups in place of the origins, unless those have since been given the planner's figures."""
    for result in results:
        if result.block_groups and not why_kept(study):
            study, said = with_block_groups(study, result.block_groups)
            study = _recorded(study, "people", f"{result.said} {said}")
    return study


def with_downloads(
    study: Study, results: Sequence[Result], files: Sequence[Review] = (), *, propose: bool = True
) -> Study:
    """Add the reviewed downloads and the planner's own `files` together, and note each download's source.

    Call `with_people` first. FEMA's rows go in before all others, so that a better list's rows take their place.
    """
    in_order = sorted(results, key=lambda result: not result.is_femas)
    reviews = [*filter(None, (result.for_study(study) for result in in_order)), *files]
    after = with_reviews(study, reviews, propose=propose)
    if after == study:
        return study
    for result in results:
        if result.review:
            after = _recorded(after, result.step.what, str(result))
    return after
