"""The summary half of an import review: the open questions, the totals and the effect on the study."""

import dataclasses
from functools import partial

import streamlit as st

from dashboard import links, ui
from dashboard.region.pending_file import PendingFile
from snpop_core.sources import Imported
from snpop_core.sources.importing.imported import describe_changes
from snpop_core.sources.importing.questions import Choice, Question
from snpop_core.sources.importing.review import Review
from snpop_core.sources.importing.shelters.planned import PLANNED_USE_FIELD, PlannedUse
from snpop_core.study import Study
from snpop_core.study.storms.coverage import coverage_note
from snpop_core.words import counted, first_few, people

# What can be done with listed shelters that are outside the study's counties, with each choice's label.
_OUTSIDE_CHOICES = {"none": "Leave them out", "nearby": "Keep those in neighboring counties", "all": "Keep them all"}


def _ask(pending: PendingFile, question: Question, given: Choice | None) -> None:
    choices = {choice.label: choice for choice in question.choices}
    label = given.label if given else None
    key = f"{pending.key}-{hash(question.text)}"
    with st.container(key=f"{'answered' if given else 'question'}-{key}"):
        st.radio(
            ui.escape_markdown(question.text),
            list(choices),
            list(choices).index(label) if label else None,
            format_func=ui.escape_markdown,
            **ui.bind_widget(key, label, lambda picked: pending.answer(question, choices[picked])),
        )


def _questions(pending: PendingFile, review: Review) -> None:
    """Draw the open questions, and below them the answered ones, so that an answer can still be changed."""
    unanswered = {question.text: question for question in review.questions}
    for question in unanswered.values():
        _ask(pending, question, None)
    for question, given in pending.answers.values():
        if question.text not in unanswered:
            _ask(pending, question, given)


def _ask_about_outside(pending: PendingFile, suggested: str) -> None:
    """Ask what to do with the listed shelters that are outside the study's counties."""
    ui.picker(
        "Shelters outside the study's counties",
        _OUTSIDE_CHOICES,
        pending.options.outside or suggested,
        partial(pending.change, "outside"),
        key=f"{pending.key}-outside",
        filter_mode=None,
        help="If you keep these shelters, their spaces count toward your region's capacity. In a full evacuation, the "
        "host counties' shelters come from this file whichever you choose.",
    )


def _offer_planned_use(pending: PendingFile, offer: PlannedUse) -> None:
    """Offer to use the file's planned occupancy figures instead of the buildings' full capacity."""

    def set_used(wanted: bool) -> None:
        columns = {name: header for name, header in pending.options.columns.items() if name != PLANNED_USE_FIELD}
        pending.change("columns", columns | {PLANNED_USE_FIELD: offer.header} if wanted else columns)

    is_used = bool(pending.options.columns.get(PLANNED_USE_FIELD))
    st.checkbox(
        f"Use each building's planned occupancy if the file gives one. The total is then {people(offer.places)} spaces "
        f"instead of {people(offer.capacity)}.",
        is_used,
        help=ui.escape_markdown(f"The figures come from {offer.header}, and never exceed a building's capacity."),
        **ui.bind_widget(f"{pending.key}-planned", is_used, set_used),
    )


def _show_effect(pending: PendingFile, imported: Imported, study: Study, replace: bool) -> None:
    """Describe how the import would change the study, and warn about areas that imported zones do not cover."""

    def describe() -> tuple[str, str]:
        after = imported.into(study, replace=replace)
        return describe_changes(study, after, pending.table), coverage_note(after) if pending.table == "zones" else ""

    change, gaps = pending.cached("effect", (study, replace), describe)
    ui.note(change)
    if gaps:
        ui.notice("warning", gaps)


def show(pending: PendingFile, study: Study | None, *, replace: bool = False) -> Review:
    """Draw the summary of one file's review, and return the review."""
    review = pending.review(study)
    with ui.showing_errors():
        if review.problem:
            raise review.problem
    _questions(pending, review)
    imported = review.imported
    if pending.download and study:
        download = dataclasses.replace(pending.download, review=review)
        imported = pending.cached("added", study, partial(download.for_study, study)).imported
    if imported:
        ui.notice("info", review.totals)
    if imported and study and len(imported.rows):
        _show_effect(pending, imported, study, replace)
    if len(review.left_out):
        names = [str(row.name or f"row {row.row}") for row in review.left_out.itertuples()]
        ui.note(f"{counted(len(names), 'row')} skipped: {first_few(names)}. The Skipped rows tab gives the reasons.")
    if review.outside:
        _ask_about_outside(pending, review.outside)
    if imported and imported.planned:
        _offer_planned_use(pending, imported.planned)
    for note in imported.notes if imported else ():
        ui.note(ui.without_flags(note))
    links.show_caution(review.file)
    return review
