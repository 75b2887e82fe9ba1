"""Broad levers: one number that moves many."""

from collections.abc import Callable

import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.state import Session
from snpop_core.files.numbers import parse_number
from snpop_core.study import Study
from snpop_core.study.editing import levers
from snpop_core.study.format.schema import SETTINGS


def _factor(work: Session, what: str, scale: Callable[[Study, float], Study], *, key: str, ready: bool = True) -> None:
    """A factor to type and apply. `what` names the thing scaled, for the list of changes."""

    def apply() -> None:
        try:
            factor = parse_number(st.session_state[key], "share", current=1, small=True)
            faults = ["Give a factor of 0 or more."] if factor < 0 else []
        except ValueError as error:
            faults = [str(error)]
        faults = faults or [
            p.message for p in work.attempt(lambda study: (scale(study, factor), f"{what} × {factor:g}"))
        ]
        st.session_state[f"{key}-faults"] = faults[:1]

    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        st.text_input("Multiply by", "1.2", key=key, help="1.2, 120% and +20% all add a fifth. 0.5 halves the value.")
        st.button("Apply", key=f"{key}-apply", on_click=apply, disabled=not ready)
    for fault in st.session_state.get(f"{key}-faults", ()):
        ui.notice("error", fault)


def _likelihood(work: Session, label: str, groups: list[str], key: str, help: str) -> None:
    options = [group for group in dict.fromkeys(groups) if group]
    chosen = st.multiselect(label, options, key=f"{key}-{work.openings}", help=help)
    storms = [id for id, group in zip(work.study.scenarios["id"], groups, strict=True) if group in chosen]
    what = f"Likelihood of {'; '.join(chosen)}"
    _factor(work, what, lambda study, by: levers.scale_likelihood(study, storms, by), key=key, ready=bool(storms))


def show(work: Session) -> None:
    sizes, chances, policy = st.columns(3, gap="large")
    with sizes, st.container(gap="xsmall"):
        ui.heading("Building costs", "at every candidate")
        _factor(work, "Building costs", levers.scale_building_costs, key="lever-costs")
        ui.heading("Evacuees", "in every storm")
        _factor(work, "Evacuees", levers.scale_evacuees, key="lever-evacuees")
    with chances, st.container(gap="xsmall"):
        ui.heading("Likelihood of a category")
        categories = work.study.scenarios["category"].tolist()
        _likelihood(work, "Categories", categories, "lever-category", "They become more or less likely than the rest.")
        ui.heading("Likelihood of a stretch of coast")
        _likelihood(
            work, "Landfalls", levers.landfall_names(work.study), "lever-coast", "The landfalls along the stretch."
        )
    with policy, st.container(gap="xsmall"):
        ui.heading("Budget and risk")
        for name in ("budget", "risk_weight", "risk_level"):
            forms.setting(work, SETTINGS[name])
