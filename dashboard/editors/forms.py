"""Forms for one site, the settings and a storm's probability. Each value is committed as it is entered."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import NamedTuple

import streamlit as st

from dashboard import ui
from dashboard.editors import changes
from dashboard.editors.changes import Change
from dashboard.state import Session, Site
from snpop_core.sources.costs import BEFORE_QUOTE
from snpop_core.sources.sites import quotes
from snpop_core.study import Study, StudyError
from snpop_core.study.format.schema import TABLES, Field, settings_in
from snpop_core.study.places.groups import has_groups
from snpop_core.words import people

_FIRST = ("status", "capacity", "fixed_cost", "capacity_cost", "min_capacity", "cost_per_evacuee")


def entry(work: Session, field: Field, value: object, place: str, edit: Callable[[Study, str], Change]) -> None:
    """One input. A refused value stays in it, with the reason underneath."""
    text = changes.as_shown(value, field.name)
    name = f"{place}-{field.name}-{work.openings}"
    widget = ui.showing(name, text, lambda typed: work.attempt(lambda study: edit(study, typed)))
    title = ui.literal(field.title)
    help = ui.literal(changes.help_of(work.study, field))
    with st.container(gap="xxsmall"):
        if field.choices:
            choices = field.choices if field.required or field.default else ("", *field.choices)
            said = partial(changes.choice_label, work.study, field)
            typed = st.selectbox(title, choices, choices.index(text), said, help=help, **widget, filter_mode=None)
        elif field.name == "notes":
            typed = st.text_area(title, text, help=help, **widget, height=120)
        else:
            blank = "" if field.required else changes.as_text(field.default) or "none"
            typed = st.text_input(title, text, help=help, **widget, placeholder=blank, autocomplete="off")
        if typed != text:
            try:
                edit(work.study, typed)
            except StudyError as error:
                for problem in error.problems[:3]:
                    ui.notice("error", f"{problem.message} {problem.mend}")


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
    for problem in st.session_state.get(f"{name}-problems", ())[:1]:
        ui.notice("error", f"{problem.message} {problem.mend}")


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
                entry(work, field, row[field.name], f"site-{table}-{id}", partial(edit, field.name))


def setting(work: Session, field: Field) -> None:
    value = getattr(work.study.settings, field.name)
    entry(work, field, value, "setting", lambda study, text: changes.set_setting(study, field.name, text))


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


def _probability(work: Session, storm: str, value: float) -> None:
    def edit(study: Study, text: str) -> Change:
        return changes.set_cells(study, "scenarios", (storm,), {"probability": text}, rescale=rescaling())

    entry(work, TABLES["scenarios"].field("probability"), value, f"storm-{storm}", edit)


def _rescale_switch() -> None:
    st.toggle(
        "Rescale the others", value=True, key="rescale", persist_state="session",
        help="When one probability changes, scale the others so that all sum to 1.",
    )  # fmt: skip


def _probability_sum(study: Study) -> None:
    amount = study.scenarios["probability"].sum()
    if abs(amount - 1) <= 0.001:
        ui.notice("info", f"Probabilities sum to {amount:.6g}.")
    else:
        ui.notice("warning", f"Probabilities sum to {amount:.6g}, so each is divided by that.")


def rescaling() -> bool:
    return bool(st.session_state.get("rescale", True))


def probabilities(work: Session) -> None:
    """Change one storm's probability, with the sum of them all in sight."""
    storms = work.study.scenarios.set_index("id")
    pick, value, rescale, total = st.columns([3, 2, 2, 3], vertical_alignment="bottom")
    ids = {f"{name} ({id})": id for id, name in storms["name"].items()}
    id = ids[pick.selectbox("Storm", list(ids), key="edit-storm", help="The storm whose probability to change.")]
    with value:
        _probability(work, id, storms.at[id, "probability"])
    with rescale:
        _rescale_switch()
    with total:
        _probability_sum(work.study)
