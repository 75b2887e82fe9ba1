"""Sites to choose from."""

from functools import partial

import streamlit as st

from dashboard import ui
from dashboard.region import common
from dashboard.shared.common import selecting_map
from dashboard.state import Session
from snpop_core import sources
from snpop_core.present.kinds import kind_plural
from snpop_core.present.maps.plan import plan_map
from snpop_core.sources import starting
from snpop_core.sources.sites.proposals import TOWNS, UPGRADES
from snpop_core.study.checking.columns import kind_of
from snpop_core.study.format.schema import TABLES


def _values(start: dict[str, float], key: str) -> tuple[int, dict[str, float]]:
    left, right = st.columns(2, gap="xsmall")
    with left:
        count = int(common.number("How many", 20, "The largest on safe ground come first.", key=f"{key}-count"))
    values: dict[str, float] = {}
    for position, name in enumerate(name for name in ("capacity", "fixed_cost", "capacity_cost") if name in start):
        field = TABLES["shelters"].field(name)
        with left if position % 2 else right:
            values[name] = common.number(
                f"{field.label} ({field.unit})",
                start[name],
                f"{field.help} The starting value is an assumption. Costs start at {starting.PRICE_YEAR} prices.",
                kind=kind_of(field),
                key=f"{key}-{name}",
            )
    return count, values


def show(work: Session) -> None:
    with st.container(key="canvas"):
        selecting_map(work, plan_map(work.study, None), "region-map")
    with ui.panel():
        if work.note:
            ui.notice("info", work.note)
        with common.explained():
            ui.heading("New shelters in towns")
            count, values = _values(starting.NEW_BUILD, "towns")
            common.apply(
                work,
                "Add candidates at towns",
                lambda study: sources.propose_towns(study, count, **values),
                "Added candidates at towns",
                topic=TOWNS,
            )
        ordinary = kind_plural(work.study, "temporary").lower()
        with st.expander(f"Retrofits of {ordinary}"), common.explained():
            count, values = _values(starting.UPGRADE, "upgrades")
            common.apply(
                work,
                "Add retrofits",
                lambda study: sources.propose_upgrades(study, count, **values),
                "Added retrofit candidates",
                topic=UPGRADES,
            )
        with st.expander(f"Pool {ordinary}"), common.explained():
            own = list(
                work.study.shelters.columns[len(TABLES["shelters"].in_format(work.study.settings.format).fields) :]
            )
            by = st.selectbox(
                "Pool by",
                own,
                None,
                placeholder="US county",
                help="Each county's, or each value's, become one shelter.",
            )
            common.apply(work, "Pool them", partial(sources.pool_temporary, by=by), f"Pooled the {ordinary}")
        with st.expander("Supplies"), common.explained():
            ui.note("Water, meals and cots for three days, at assumed prices. Add depots and stock under Data, Tables.")
            common.apply(work, "Add supplies", sources.with_supplies, "Added water, meals and cots")
