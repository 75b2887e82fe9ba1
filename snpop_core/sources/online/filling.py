"""Filling in a study from the public sources, one after another."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from snpop_core.files.problems import StudyError
from snpop_core.sources import starting
from snpop_core.sources.online.arcgis import find_layer, is_arcgis
from snpop_core.sources.online.clients import CLIENTS, Request
from snpop_core.sources.online.downloads import Cancelled, Downloader
from snpop_core.sources.online.wanted import Step
from snpop_core.study import Study
from snpop_core.study.fetched import PREFIX, fetched


@dataclass(frozen=True)
class Result:
    step: Step
    outcome: Literal["arrived", "nothing new", "failed", "cancelled"]
    said: str


def _recorded(study: Study, what: str, said: str) -> Study:
    """After what came before, such as another county's."""
    earlier = fetched(study).get(what, "")
    if said in earlier:
        return study
    return starting.noted(study, PREFIX + what, f"{earlier} {said}".strip())


def _take(study: Study, step: Step, downloader: Downloader) -> tuple[Study, Result]:
    if step.entry is None:
        return study, Result(step, "nothing new", step.why_not)
    request = Request(step.entry, list(step.counties), downloader)
    try:
        downloader.report(0, None)
        after, said = CLIENTS[step.what](study, request)
    except Cancelled:
        return study, Result(step, "cancelled", "Cancelled.")
    except StudyError as error:
        return study, Result(step, "failed", f"{step.entry.credit}: {error.problems[0]}")
    except Exception as error:  # whatever one source sends must not cost the others
        logging.getLogger(__name__).debug("%s failed", step.entry.id, exc_info=True)
        said = f"{step.entry.credit}: its answer cannot be used ({type(error).__name__}). Bring the data as a file."
        return study, Result(step, "failed", said)
    if after == study:
        return study, Result(step, "nothing new", f"{step.entry.credit}. {said}")
    said = " ".join(f"{step.entry.credit}, {request.fetched.day} {request.fetched:%B %Y}. {said}".split())
    return _recorded(after, step.what, said), Result(step, "arrived", said)


def fill(
    study: Study, steps: Iterable[Step], downloader: Downloader, starts: Callable[[Step], object] | None = None
) -> tuple[Study, list[Result]]:
    """The study with all that arrived, though a source fails or the downloader is cancelled."""
    results = []
    for step in steps:
        if starts and step.entry:
            starts(step)
        study, result = _take(study, step, downloader)
        results.append(result)
    return study, results


def why_silent(step: Step, downloader: Downloader) -> str:
    """Nothing where its source answers."""
    if step.entry is None:
        return step.why_not
    if not is_arcgis(step.entry.url):
        return downloader.answers(step.addresses[0])
    try:
        find_layer(downloader, step.entry.url, step.entry.layers)
    except StudyError as error:
        return str(error)
    return ""
