"""Input boxes for numbers, and the forms that edit a site and the settings. Each value is committed when entered."""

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
from snpop_core.sources.costs import BEFORE_QUOTE_COLUMNS
from snpop_core.sources.sites import quotes
from snpop_core.study import Study, StudyError
from snpop_core.study.format.schema import TABLES, Field, settings_in
from snpop_core.study.format.settings import BLANK_MEANINGS
from snpop_core.study.places.groups import has_groups
from snpop_core.words import people

# A site's form shows these fields first.
_TOP_FIELDS = ("status", "capacity", "fixed_cost", "capacity_cost", "min_capacity", "cost_per_evacuee")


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
    """Draw a box for a number of 0 or more, and return the number. A blank returns None if `start` is None.

    Unless `kind` says otherwise, a `small` number is a share and any other is a count. A change such as +20% applies to
    `start`. With `keep`, the text is remembered while another view is open.
    """
    kind = kind or ("share" if small else "count")
    text = st.text_input(
        ui.escape_markdown(label),
        changes.as_text(start),
        key=f"number-{key or label}",
        help=ui.escape_markdown(help),
        placeholder="none",
        persist_state="session" if keep else None,
    ).strip()
    value = None if not text and start is None else changes.number(text, kind, label, current=start, small=small)
    if value is not None and not 0 <= value <= 1e15:
        raise refusal(f"{label}: {value:g} is out of range.", "Enter 0 or more.")
    return value


def committing_input(
    work: Session, widget: Callable[..., Any], text: str, edit: Callable[[Study, str], Change], *, name: str
) -> None:
    """Draw a widget that shows `text`, and commit what is entered. A rejected value stays, with the reason below it."""
    bound = ui.bind_widget(
        f"{name}-{work.open_count}", text, lambda typed: work.attempt(lambda study: edit(study, typed))
    )
    with st.container(gap="xxsmall"):
        typed = widget(**bound)
        if typed != text:
            try:
                edit(work.study, typed)
            except StudyError as error:
                ui.notice("error", changes.why_refused(error.problems))


def _field_input(
    work: Session, field: Field, value: object, key_prefix: str, edit: Callable[[Study, str], Change]
) -> None:
    """Draw the input that suits a column or a setting. `key_prefix` makes the widget's key unique."""
    text = changes.as_shown(value, field.name)
    title = ui.escape_markdown(field.title)
    help = ui.escape_markdown(changes.help_of(work.study, field))
    widget: Callable[..., Any]
    if field.choices:
        choices = field.choices if field.required or field.default else ("", *field.choices)
        label_of_choice = partial(changes.choice_label, work.study, field)
        widget = partial(
            st.selectbox, title, choices, choices.index(text), label_of_choice, help=help, filter_mode=None
        )
    elif field.name == "notes":
        widget = partial(st.text_area, title, text, help=help, height=120)
    else:
        blank = "" if field.required else changes.as_text(field.default) or BLANK_MEANINGS.get(field.name, "none")
        widget = partial(st.text_input, title, text, help=help, placeholder=blank, autocomplete="off")
    committing_input(work, widget, text, edit, name=f"{key_prefix}-{field.name}")


class Box(NamedTuple):
    """One text box in a form: its label, its starting text and an example to show while it is empty."""

    label: str
    text: str
    example: str


def edit_form(work: Session, name: str, boxes: list[Box], button: str, edit: Callable[..., Change]) -> None:
    """Draw a form whose boxes are submitted as one edit. If the edit is rejected, show the reason below the form.

    `edit` receives the study and the text of each box.
    """
    name = f"{name}-{work.open_count}-{'-'.join(box.text for box in boxes)}"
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
    """Return whether to show a field. Fields for population groups appear only if the study has groups."""
    if field.since == 2:
        return has_groups(study)
    return field.since <= study.settings.format


def _quote_form(work: Session, id: str) -> None:
    """Draw the form for a contractor's quote, which fixes a candidate site's size and total price."""
    quote = quotes.quote_of(work.study, id)

    def with_description(study: Study) -> Change:
        return study, quotes.quote_sentence(study, id).removesuffix(".")

    def use(study: Study, price: str, spaces: str) -> Change:
        figures = changes.number(price, "money", "Total price"), changes.number(spaces, "count", "Spaces")
        return with_description(quotes.with_quote(study, id, *figures))

    def remove() -> None:
        work.attempt(lambda study: with_description(quotes.without_quote(study, id)))

    if quote:
        ui.notice("info", f"{quotes.quote_sentence(work.study, id)} No cost per space is added.")
    with st.popover("Change or remove the quote" if quote else "Enter a price quote", width="stretch"):
        price, spaces = (f"{figure:,.15g}" for figure in quote) if quote else ("", "")
        boxes = [Box("Total price ($)", price, "such as 12M"), Box("Spaces", spaces, "such as 2,500")]
        ui.note("If the plan uses this site, the shelter will have exactly this size and this price.")
        edit_form(work, f"quote-{id}", boxes, "Use this quote", use)
        if quote:
            st.button("Remove the quote", on_click=remove)


def site(work: Session, selected: Site) -> None:
    """Draw the form for the selected shelter, depot or evacuation area."""
    table, id = selected
    row = changes.row_of(work.study, table, (id,))
    candidate = table == "shelters" and row["kind"] == "candidate"
    if candidate and work.plan is not None:
        built = {site.id: site.capacity for site in work.plan.new_shelters}
        ui.note(
            f"The plan builds {people(built[id])} spaces here." if id in built else "The plan does not use this site."
        )
    fields = [field for field in TABLES[table].fields[1:] if candidate or not field.candidates_only]
    fields = [field for field in fields if _is_in_use(field, work.study)]
    if candidate:
        _quote_form(work, id)
        if quotes.quote_of(work.study, id):
            fields = [field for field in fields if field.name not in BEFORE_QUOTE_COLUMNS]
    fields.sort(key=lambda field: _TOP_FIELDS.index(field.name) if field.name in _TOP_FIELDS else len(_TOP_FIELDS))

    def edit(name: str, study: Study, text: str) -> Change:
        return changes.set_cells(study, table, (id,), {name: text})

    for start in range(0, len(fields), 2):
        for column, field in zip(st.columns(2, gap="xsmall"), fields[start : start + 2], strict=False):
            with column:
                _field_input(work, field, row[field.name], f"site-{table}-{id}", partial(edit, field.name))


def setting(work: Session, field: Field) -> None:
    """Draw the input for one setting."""
    value = getattr(work.study.settings, field.name)
    _field_input(work, field, value, "setting", lambda study, text: changes.set_setting(study, field.name, text))


def _setting_notes(study: Study) -> dict[str, str]:
    """Return a sentence that restates each setting whose value is a fraction, by the setting's name."""
    values = study.settings
    return {
        "discount_rate": f"That is {100 * values.discount_rate:.4g}% per year.",
        "risk_weight": "At 0, the plan minimizes the average cost of all storms. At 1, only the worst storms count.",
        "risk_level": f"The worst storms are the costliest {100 * (1 - values.risk_level):.4g}%.",
    }


def settings(work: Session) -> None:
    """Draw the inputs for all of the study's settings, with one column per section."""
    sections = {
        name: list(fields)
        for name, fields in groupby(settings_in(not work.study.roads.empty).values(), lambda field: field.section)
    }
    general_fields = sections.pop("")
    notes = _setting_notes(work.study)
    for column, (name, fields) in zip(st.columns(len(sections), gap="medium"), sections.items(), strict=True):
        with column, st.container(gap="xsmall"):
            ui.heading(name.capitalize())
            for field in fields:
                setting(work, field)
                if field.name in notes:
                    ui.note(notes[field.name])
    ui.heading("About the study")
    for field in general_fields:
        setting(work, field)
