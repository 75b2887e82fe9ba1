"""Sites to choose from."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.editors import forms
from dashboard.region import common
from dashboard.shared.common import beside_its_map
from dashboard.state import Session
from snpop_core import sources
from snpop_core.present.maps.layers import MapView
from snpop_core.present.maps.plan import plan_map
from snpop_core.present.shelter_kinds import kind_plural
from snpop_core.sources import starting_values
from snpop_core.sources.sites.proposals import TOWNS, UPGRADES
from snpop_core.study import Study
from snpop_core.study.checking.columns import kind_of
from snpop_core.study.format.schema import TABLES


def _offer(
    work: Session, propose: Callable[..., Study], start: dict[str, float], *, label: str, description: str, topic: str
) -> None:
    """Ask how many sites to propose, and at what size and costs, above the button that adds them."""
    left, right = st.columns(2, gap="xsmall")
    with left:
        count = int(forms.number("How many", 20, "The largest on safe ground come first.", key=f"{topic}-count"))
    values: dict[str, float] = {}
    for position, name in enumerate(name for name in ("capacity", "fixed_cost", "capacity_cost") if name in start):
        field = TABLES["shelters"].field(name)
        with left if position % 2 else right:
            values[name] = forms.number(
                f"{field.label} ({field.unit})",
                start[name],
                f"{field.help} The starting value is an assumption. "
                f"Costs start at {starting_values.PRICE_YEAR} prices.",
                kind=kind_of(field),
                key=f"{topic}-{name}",
            )
    common.apply(work, label, lambda study: propose(study, count, **values), description, topic=topic)


@beside_its_map
def show(work: Session) -> MapView:
    if work.note:
        ui.notice("info", work.note)
    with ui.explained():
        ui.heading("New shelters in towns")
        _offer(
            work,
            sources.propose_towns,
            starting_values.NEW_BUILD,
            label="Add candidates at towns",
            description="Added candidates at towns",
            topic=TOWNS,
        )
    ordinary = kind_plural(work.study, "temporary").lower()
    with st.expander(f"Retrofits of {ordinary}"), ui.explained():
        _offer(
            work,
            sources.propose_upgrades,
            starting_values.UPGRADE,
            label="Add retrofits",
            description="Added retrofit candidates",
            topic=UPGRADES,
        )
    with st.expander(f"Pool {ordinary}"), ui.explained():
        own = list(work.study.shelters.columns[len(TABLES["shelters"].in_format(work.study.settings.format).fields) :])
        by = st.selectbox(
            "Pool by",
            own,
            None,
            placeholder="US county",
            help="Each county's, or each value's, become one shelter.",
        )
        common.apply(work, "Pool them", partial(sources.pool_temporary, by=by), f"Pooled the {ordinary}")
    with st.expander("Supplies"), ui.explained():
        ui.note("Water, meals and cots for three days, at assumed prices. Add depots and stock under Data, Tables.")
        common.apply(work, "Add supplies", sources.with_supplies, "Added water, meals and cots")
    return plan_map(work.study, None)
