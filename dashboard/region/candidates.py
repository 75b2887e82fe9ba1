"""The page that proposes candidate sites and retrofits, combines shelters and adds default supplies."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.region import common
from dashboard.shared.common import page_with_map
from dashboard.state import Session
from snpop_core import sources
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.shelter_kinds import kind_plural
from snpop_core.sources import starting_values
from snpop_core.sources.sites.proposals import RETROFITS_NOTE_TOPIC, TOWNS_NOTE_TOPIC
from snpop_core.study import Study
from snpop_core.study.checking.columns import kind_of
from snpop_core.study.format.schema import TABLES


def _proposal_form(
    work: Session,
    propose: Callable[..., Study],
    defaults: dict[str, float],
    *,
    label: str,
    description: str,
    topic: str,
) -> None:
    """Draw inputs for the number, size and costs of the sites to propose, and the button that adds them."""
    left, right = st.columns(2, gap="xsmall")
    with left:
        count = int(
            forms.number(
                "Number of sites",
                20,
                "The largest towns or buildings on safe ground are proposed first.",
                key=f"{topic}-count",
            )
        )
    values: dict[str, float] = {}
    for position, name in enumerate(name for name in ("capacity", "fixed_cost", "capacity_cost") if name in defaults):
        field = TABLES["shelters"].field(name)
        with left if position % 2 else right:
            values[name] = forms.number(
                f"{field.label} ({field.unit})",
                defaults[name],
                f"{field.help} The starting value is an assumption. "
                f"The starting costs are in {starting_values.PRICE_YEAR} dollars.",
                kind=kind_of(field),
                key=f"{topic}-{name}",
            )
    common.apply(work, label, lambda study: propose(study, count, **values), description, topic=topic)


@page_with_map
def show(work: Session) -> MapView:
    if work.note:
        ui.notice("info", work.note)
    with ui.showing_errors():
        ui.heading("New shelters in towns")
        _proposal_form(
            work,
            sources.propose_towns,
            starting_values.NEW_BUILD,
            label="Add candidate sites in towns",
            description="Added candidate sites in towns",
            topic=TOWNS_NOTE_TOPIC,
        )
    unrated_name = kind_plural(work.study, "temporary").lower()
    with st.expander(f"Retrofits of {unrated_name}"), ui.showing_errors():
        _proposal_form(
            work,
            sources.propose_upgrades,
            starting_values.UPGRADE,
            label="Add retrofits",
            description="Added retrofit candidates",
            topic=RETROFITS_NOTE_TOPIC,
        )
    with st.expander("Count many buildings as one, to solve faster"), ui.showing_errors():
        ui.note(
            f"This replaces the {unrated_name} in each county with one row that has their total spaces. "
            "It changes only the study's data. Nothing is built or joined."
        )
        extra_columns = list(
            work.study.shelters.columns[len(TABLES["shelters"].in_format(work.study.settings.format).fields) :]
        )
        by = st.selectbox(
            "Group by",
            extra_columns,
            None,
            placeholder="US county",
            help="The buildings in each county, or with the same value in this column, are counted as one shelter.",
        )
        common.apply(
            work,
            "Count each group as one shelter",
            partial(sources.pool_temporary, by=by),
            f"Combined the {unrated_name}",
        )
    with st.expander("Supplies"), ui.showing_errors():
        ui.note(
            "This adds water, meals and cots for three days, at assumed prices. To add depots and stock, open Data, "
            "then Tables."
        )
        common.apply(work, "Add supplies", sources.with_supplies, "Added water, meals and cots")
    return plan_map(work.study, None)
