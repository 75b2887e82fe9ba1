"""The what-if controls beside the map: costs, evacuees, probabilities and the budget."""

from collections.abc import Callable, Sequence

import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.editors.changes import Change, number, why_refused
from dashboard.state import Session
from snpop_core.files.problems import refusal
from snpop_core.present.maps.landfalls import Landfall, chance_in_words, landfalls
from snpop_core.study import Study
from snpop_core.study.editing import scaling
from snpop_core.study.format.schema import SETTINGS
from snpop_core.words import first_few


def show(work: Session) -> None:
    parts = {"Costs": _costs, "Evacuees": _evacuees, "Probability": _probability, "Budget": _budget}
    if (work.study.probabilities > 0).sum() < 2:
        del parts["Probability"]
    part = st.segmented_control(
        "What to change", list(parts), default="Costs", required=True, key="lever", persist_state="session",
        label_visibility="collapsed", width="stretch",
    )  # fmt: skip
    parts.get(part or "", _costs)(work)


def _multiplier_input(
    work: Session, label: str, edit: Callable[[Study, float], Change], *, key: str, ready: bool = True
) -> None:
    """Draw a box for a multiplier and its Apply button. If the edit is rejected, show the reason below them."""

    def scaled(study: Study) -> Change:
        factor = number(st.session_state[key], "share", current=1, small=True)
        if factor < 0:
            raise refusal("Enter a factor of 0 or more.", "")
        return edit(study, factor)

    def apply() -> None:
        reason = why_refused(work.attempt(scaled)[:1])
        st.session_state[f"{key}-refusal"] = {(work.study.fingerprint, st.session_state[key]): reason}

    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        help = "To raise the values by 20%, enter 1.2, 120% or +20%. To halve them, enter 0.5."
        typed = st.text_input(label, "1.2", key=key, help=help, autocomplete="off")
        st.button("Apply", key=f"{key}-apply", on_click=apply, disabled=not ready)
    if reason := st.session_state.get(f"{key}-refusal", {}).get((work.study.fingerprint, typed)):
        ui.notice("error", reason)


def _costs(work: Session) -> None:
    def edit(study: Study, factor: float) -> Change:
        return scaling.scale_building_costs(study, factor), f"Costs to build × {factor:g}"

    _multiplier_input(work, "Multiply every cost to build by", edit, key="lever-costs")


def _evacuees(work: Session) -> None:
    def edit(study: Study, factor: float) -> Change:
        return scaling.scale_evacuees(study, factor), f"Evacuees × {factor:g}"

    _multiplier_input(work, "Multiply every storm's evacuees by", edit, key="lever-evacuees")


def _budget(work: Session) -> None:
    forms.setting(work, SETTINGS["budget"])
    for column, name in zip(st.columns(2, gap="xsmall"), ("risk_weight", "risk_level"), strict=True):
        with column:
            forms.setting(work, SETTINGS[name])


def _probability(work: Session) -> None:
    landfall_by_label = {f"{landfall.name} ({landfall.id})": landfall for landfall in landfalls(work.study)}
    labels: list[str] = []
    if landfall_by_label:
        labels = st.multiselect(
            "Landfalls", list(landfall_by_label), key=f"lever-landfalls-{work.open_count}",
            label_visibility="collapsed", placeholder="All landfalls, or click one on the map",
        )  # fmt: skip
    probability_at(work, [landfall_by_label[label] for label in labels])


def probability_at(work: Session, chosen: Sequence[Landfall]) -> None:
    """Change the probability of the storms at these landfalls, or at all landfalls if none is chosen."""
    storms = work.study.scenarios
    if chosen:
        storms = storms[storms["id"].isin([id for landfall in chosen for id in landfall.storms])]
    storms = storms[storms["probability"] > 0]
    if storms.empty:
        ui.note("These storms have a probability of 0. To give them one, open Data, then Tables, then Storms.")
        return
    options = [category for category in storms["category"].unique() if category]
    categories: list[str] = []
    if len(options) > 1:
        categories = st.multiselect(
            "Categories", options, key=f"lever-categories-{work.open_count}", label_visibility="collapsed",
            placeholder="All categories",
        )  # fmt: skip
    if categories:
        storms = storms[storms["category"].isin(categories)]
    ids = storms["id"].tolist()
    names = [landfall.name for landfall in chosen]
    selection = ": ".join(first_few(words, 3) for words in (names, categories) if words)

    def edit(study: Study, factor: float) -> Change:
        edited = scaling.scale_likelihood(study, ids, factor)
        before, after = (chance_in_words(scaling.probability_of(side, ids)) for side in (study, edited))
        return edited, f"Probability × {factor:g}, from {before} to {after} ({selection})"

    _multiplier_input(
        work, "Multiply these storms' probability by", edit, key="lever-probability", ready=bool(selection)
    )
    if selection:
        _before_and_after(work, ids)
    else:
        ui.note(
            "Choose landfalls, categories or both. The other storms' probabilities will be rescaled to keep the "
            "total at 100%."
        )


def _before_and_after(work: Session, storms: list[str]) -> None:
    """Show the probability of these storms and of the rest, with its earlier value if the last change moved it."""
    shares = {"Now": scaling.probability_of(work.study, storms)}
    if work.before_edit:
        before = scaling.probability_of(work.before_edit.study, storms)
        if chance_in_words(before) != chance_in_words(shares["Now"]):
            shares = {"Before": before, **shares}
    rows = [
        ["These storms", *(chance_in_words(share) for share in shares.values())],
        ["All other storms", *(chance_in_words(round(1 - share, 12)) for share in shares.values())],
    ]
    ui.table(["Probability", *shares], rows, name="Probabilities")
