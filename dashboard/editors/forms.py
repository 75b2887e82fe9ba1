"""Forms for one site, the settings and a storm's probability. Each value is committed as it is entered."""

from collections.abc import Callable
from functools import partial
from itertools import groupby

import streamlit as st

from dashboard import ui
from dashboard.editors import changes
from dashboard.editors.changes import Change
from dashboard.state import Site, Workspace
from snpop_core.present.words import people
from snpop_core.study import Study
from snpop_core.study.schema import SETTINGS, TABLES, Field

_FIRST = ("status", "capacity", "fixed_cost", "capacity_cost", "min_capacity", "cost_per_evacuee")


def label(field: Field) -> str:
    return f"{field.label} ({field.unit})" if field.unit else field.label


def entry(work: Workspace, field: Field, value: object, place: str, edit: Callable[[Study, str], Change]) -> None:
    """One input. A refused value stays in it, with the reason underneath."""
    state, key, text = st.session_state, f"{place}-{field.name}-{work.openings}", changes.as_text(value)
    if key not in state or state.get(f"{key}-shown") != text:
        state[key], state[f"{key}-shown"], state[f"{key}-problems"] = text, text, ()

    def commit() -> None:
        state[f"{key}-problems"] = work.attempt(lambda study: edit(study, state[key]))

    title, help = ui.literal(label(field)), ui.literal(field.help)
    with st.container(gap="xxsmall"):
        if field.choices:
            st.selectbox(title, field.choices, key=key, help=help, on_change=commit, filter_mode=None)
        elif field.name == "notes":
            st.text_area(title, key=key, help=help, on_change=commit, height=120)
        else:
            blank = "" if field.required else changes.as_text(field.default) or "none"
            st.text_input(title, key=key, help=help, on_change=commit, placeholder=blank, autocomplete="off")
        for problem in state[f"{key}-problems"][:3]:
            ui.notice("error", f"{problem.message} {problem.mend}")


def site(work: Workspace, selected: Site) -> None:
    table, id = selected
    row = changes.row_of(work.study, table, (id,))
    candidate = table == "shelters" and row["kind"] == "candidate"
    if candidate and work.plan is not None:
        built = {site.id: site.capacity for site in work.plan.new_shelters}
        ui.note(f"In the plan, with {people(built[id])} places." if id in built else "Not in the plan.")
    fields = [field for field in TABLES[table].fields[1:] if candidate or not field.candidates_only]
    fields.sort(key=lambda field: _FIRST.index(field.name) if field.name in _FIRST else len(_FIRST))

    def edit(name: str, study: Study, text: str) -> Change:
        return changes.set_cells(study, table, (id,), {name: text})

    for start in range(0, len(fields), 2):
        for column, field in zip(st.columns(2, gap="xsmall"), fields[start : start + 2], strict=False):
            with column:
                entry(work, field, row[field.name], f"site-{table}-{id}", partial(edit, field.name))


def settings(work: Workspace) -> None:
    def show(field: Field) -> None:
        value = getattr(work.study.settings, field.name)
        entry(work, field, value, "setting", lambda study, text: changes.set_setting(study, field.name, text))

    sections = {name: list(fields) for name, fields in groupby(SETTINGS.values(), lambda field: field.section)}
    about = sections.pop("")
    for column, (name, fields) in zip(st.columns(len(sections), gap="medium"), sections.items(), strict=True):
        with column, st.container(gap="xsmall"):
            ui.heading(name.capitalize())
            for field in fields:
                show(field)
    ui.heading("About the study")
    for field in about:
        show(field)


def rescaling() -> bool:
    return bool(st.session_state.get("rescale", True))


def probabilities(work: Workspace) -> None:
    """Change one storm's probability, with the sum of them all in sight."""
    storms = work.study.scenarios.set_index("id")
    pick, value, rescale, total = st.columns([3, 2, 2, 3], vertical_alignment="bottom")
    ids = {f"{name} ({id})": id for id, name in storms["name"].items()}
    id = ids[pick.selectbox("Storm", list(ids), key="edit-storm", help="The storm whose probability to change.")]

    def edit(study: Study, text: str) -> Change:
        return changes.set_cells(study, "scenarios", (id,), {"probability": text}, rescale=rescaling())

    with value:
        entry(work, TABLES["scenarios"].field("probability"), storms.at[id, "probability"], f"storm-{id}", edit)
    rescale.toggle(
        "Rescale the others", value=True, key="rescale", persist_state="session",
        help="When one probability changes, here or in the table, scale the others so that all sum to 1.",
    )  # fmt: skip
    with total:
        amount = storms["probability"].sum()
        if abs(amount - 1) <= 0.001:
            ui.notice("info", f"Probabilities sum to {amount:.6g}.")
        else:
            ui.notice("warning", f"Probabilities sum to {amount:.6g}, so each is divided by that.")
