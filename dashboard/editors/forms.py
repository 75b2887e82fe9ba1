"""Inputs for typed numbers, and the forms for a site and for the settings, which commit each value on entry."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import streamlit as st

from dashboard import ui
from dashboard.editors import changes
from dashboard.editors.changes import Change
from dashboard.state import Session, Site
from snpop_core.files.numbers import Kind
from snpop_core.files.problems import refusal
from snpop_core.sources.costs import BEFORE_QUOTE
from snpop_core.sources.sites import quotes
from snpop_core.study import Study, StudyError
from snpop_core.study.format.schema import TABLES, Field, settings_in
from snpop_core.study.places.groups import has_groups
from snpop_core.words import people

_FIRST = ("status", "capacity", "fixed_cost", "capacity_cost", "min_capacity", "cost_per_evacuee")


def number(
    label: str,
    start: float | None,
    help: str,
    *,
    small: bool = False,
    kind: Kind | None = None,
    key: str = "",
    keep: bool = False,
) -> Any:
    """A typed number of 0 or more; None for a blank, where `start` is None.

    Unless `kind` says otherwise, a `small` number is a share and any other is a count. +20% changes `start`.
    With `keep`, the text is remembered while another view is open.
    """
    kind = kind or ("share" if small else "count")
    text = st.text_input(
        ui.literal(label),
        changes.as_text(start),
        key=f"number-{key or label}",
        help=ui.literal(help),
        placeholder="none",
        persist_state="session" if keep else None,
    ).strip()
    value = None if not text and start is None else changes.number(text, kind, label, current=start, small=small)
    if value is not None and not 0 <= value <= 1e15:
        raise refusal(f"{label}: {value:g} is out of range.", "Give 0 or more.")
    return value


def committing(
    work: Session, widget: Callable[..., Any], text: str, edit: Callable[[Study, str], Change], *, name: str
) -> None:
    """Draw a widget that shows `text`, and commit what is entered. A refused value stays, with the reason below it."""
    bound = ui.showing(f"{name}-{work.openings}", text, lambda typed: work.attempt(lambda study: edit(study, typed)))
    with st.container(gap="xxsmall"):
        typed = widget(**bound)
        if typed != text:
            try:
                edit(work.study, typed)
            except StudyError as error:
                ui.notice("error", changes.why_refused(error.problems))


def _entry(work: Session, field: Field, value: object, place: str, edit: Callable[[Study, str], Change]) -> None:
    """Draw the input that suits a column or a setting."""
    text = changes.as_shown(value, field.name)
    title = ui.literal(field.title)
    help = ui.literal(changes.help_of(work.study, field))
    widget: Callable[..., Any]
    if field.choices:
        choices = field.choices if field.required or field.default else ("", *field.choices)
        said = partial(changes.choice_label, work.study, field)
        widget = partial(st.selectbox, title, choices, choices.index(text), said, help=help, filter_mode=None)
    elif field.name == "notes":
        widget = partial(st.text_area, title, text, help=help, height=120)
    else:
        blank = "" if field.required else changes.as_text(field.default) or "none"
        widget = partial(st.text_input, title, text, help=help, placeholder=blank, autocomplete="off")
    committing(work, widget, text, edit, name=f"{place}-{field.name}")


class Box(NamedTuple):
    label: str
    text: str
    example: str


def together(work: Session, name: str, boxes: list[Box], button: str, edit: Callable[..., Change]) -> None:
    """Inputs that make one edit, which is given the study and each box's text. A refusal is shown underneath."""
    name = f"{name}-{work.openings}-{'-'.join(box.text for box in boxes)}"
    keys = [f"{name}-{box.label}" for box in boxes]

    def submit() -> None:
        texts = [st.session_state[key] for key in keys]
        st.session_state[f"{name}-problems"] = work.attempt(lambda study: edit(study, *texts))

    with st.form(name, border=False):
        for column, box, key in zip(st.columns(len(boxes), gap="xsmall"), boxes, keys, strict=True):
            column.text_input(box.label, box.text, key=key, placeholder=box.example, autocomplete="off")
        st.form_submit_button(button, on_click=submit, type="primary")
    if problems := st.session_state.get(f"{name}-problems"):
        ui.notice("error", changes.why_refused(problems[:1]))


def _is_in_use(field: Field, study: Study) -> bool:
    if field.since == 2:
        return has_groups(study)
    return field.since <= study.settings.format


def _quote(work: Session, id: str) -> None:
    """A candidate's total price and size, which replace its range of sizes and its two costs."""
    quote = quotes.quote_of(work.study, id)

    def described(study: Study) -> Change:
        return study, quotes.quote_sentence(study, id).removesuffix(".")

    def use(study: Study, price: str, spaces: str) -> Change:
        figures = changes.number(price, "money", "Total price"), changes.number(spaces, "count", "Spaces")
        return described(quotes.with_quote(study, id, *figures))

    def remove() -> None:
        work.attempt(lambda study: described(quotes.without_quote(study, id)))

    if quote:
        ui.notice("info", f"{quotes.quote_sentence(work.study, id)} No cost per space is added.")
    with st.popover("Change or remove the quote" if quote else "We have a quote", width="stretch"):
        price, spaces = (f"{figure:,.15g}" for figure in quote) if quote else ("", "")
        boxes = [Box("Total price ($)", price, "such as 12M"), Box("Spaces", spaces, "such as 2,500")]
        ui.note("If the plan builds here, it builds exactly this size for exactly this price.")
        together(work, f"quote-{id}", boxes, "Use this quote", use)
        if quote:
            st.button("Remove the quote", on_click=remove)


def site(work: Session, selected: Site) -> None:
    table, id = selected
    row = changes.row_of(work.study, table, (id,))
    candidate = table == "shelters" and row["kind"] == "candidate"
    if candidate and work.plan is not None:
        built = {site.id: site.capacity for site in work.plan.new_shelters}
        ui.note(f"In the plan, with {people(built[id])} spaces." if id in built else "Not in the plan.")
    fields = [field for field in TABLES[table].fields[1:] if candidate or not field.candidates_only]
    fields = [field for field in fields if _is_in_use(field, work.study)]
    if candidate:
        _quote(work, id)
        if quotes.quote_of(work.study, id):
            fields = [field for field in fields if field.name not in BEFORE_QUOTE]
    fields.sort(key=lambda field: _FIRST.index(field.name) if field.name in _FIRST else len(_FIRST))

    def edit(name: str, study: Study, text: str) -> Change:
        return changes.set_cells(study, table, (id,), {name: text})

    for start in range(0, len(fields), 2):
        for column, field in zip(st.columns(2, gap="xsmall"), fields[start : start + 2], strict=False):
            with column:
                _entry(work, field, row[field.name], f"site-{table}-{id}", partial(edit, field.name))


def setting(work: Session, field: Field) -> None:
    value = getattr(work.study.settings, field.name)
    _entry(work, field, value, "setting", lambda study, text: changes.set_setting(study, field.name, text))


def settings(work: Session) -> None:
    sections = {
        name: list(fields)
        for name, fields in groupby(settings_in(not work.study.roads.empty).values(), lambda field: field.section)
    }
    about = sections.pop("")
    for column, (name, fields) in zip(st.columns(len(sections), gap="medium"), sections.items(), strict=True):
        with column, st.container(gap="xsmall"):
            ui.heading(name.capitalize())
            for field in fields:
                setting(work, field)
    ui.heading("About the study")
    for field in about:
        setting(work, field)
