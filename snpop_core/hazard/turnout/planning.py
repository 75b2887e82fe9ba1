"""Define the planning rates of the design storms: the share of residents to provide spaces for, as in state plans."""

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.hazard.rule_tables import checked_table
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER

RATE_COLUMNS = [f"cat{category}" for category in CATEGORIES]
# The rows of the table of rates: the weakest category that evacuates a zone, or "none".
RATE_ROWS = [*map(str, CATEGORIES), "none"]
ORDERED_RATE = 0.085  # for residents under an evacuation order
CAUTIOUS_RATE = 0.15  # replaces ORDERED_RATE in `cautious_rates`
_NO_ORDER_RATES = (0.005, 0.01, 0.015, 0.02, 0.025)  # for residents not under an order, in Categories 1 to 5
_CAUTIOUS_NO_ORDER_RATES = (0.005, 0.01, 0.015, 0.02, 0.03)
DEFAULT_RATES_BASIS = (
    "The rate of 8.5% for residents under an evacuation order is the middle of the 7% to 10% that Lee County has seen. "
    "It is close to what Florida's 2018 shelter plan implies for Sarasota and Manatee counties. "
    "The rate of 2.5% for all other residents in a Category 5 covers the 2.3% that inland Alachua County sheltered "
    "in Hurricane Irma. The lower rates for those residents in weaker storms are assumed."
)
DESIGN_STORM_NOTE = (
    "A design storm comes ashore at the region's coast at full strength. Its shelter demand is a set share of the "
    "residents, which is higher under an evacuation order. A design storm is a standard to build to, not a forecast."
)


def _rates(ordered: float, others: tuple[float, ...]) -> pd.DataFrame:
    """Build a table of rates with a column for each design storm.

    It has a row for the zones that each category is the first to evacuate, and a last row for people outside all zones.
    """
    rows = []
    for evacuated_from, name in enumerate(RATE_ROWS, 1):
        rates = [ordered if storm >= evacuated_from else others[storm - 1] for storm in CATEGORIES]
        rows.append([name, *rates])
    return pd.DataFrame(rows, columns=["zone", *RATE_COLUMNS])


def default_rates() -> pd.DataFrame:
    """Return the planning rates that a study starts with. DEFAULT_RATES_BASIS gives their sources."""
    return _rates(ORDERED_RATE, _NO_ORDER_RATES)


def cautious_rates() -> pd.DataFrame:
    """Return higher rates, at the middle of the 10% to 20% of evacuees that emergency managers plan for."""
    return _rates(CAUTIOUS_RATE, _CAUTIOUS_NO_ORDER_RATES)


def rates_basis(rates: pd.DataFrame) -> str:
    """Return a note that says where these rates came from."""
    if np.allclose(rates[RATE_COLUMNS], default_rates()[RATE_COLUMNS]):
        return DEFAULT_RATES_BASIS
    if np.allclose(rates[RATE_COLUMNS], cautious_rates()[RATE_COLUMNS]):
        return (
            "The cautious rate of 15% for residents under an evacuation order is the middle of the 10% to 20% "
            "that emergency managers plan for. The rates for all other residents are assumed."
        )
    return "The planner entered these rates."


def checked_rates(given: pd.DataFrame, categories: dict[str, int] | None = None) -> pd.DataFrame:
    """Return the default rates with the `given` rows replacing theirs.

    A row may be named for a zone in `categories`.
    """
    rows = checked_table(given, default_rates(), "planning rates", RATE_COLUMNS)
    names = {zone.casefold(): RATE_ROWS[min(category, NEVER) - 1] for zone, category in (categories or {}).items()}
    rows["zone"] = (
        rows["zone"].str.casefold().replace({zone: row for zone, row in names.items() if zone not in RATE_ROWS})
    )
    if not rows["zone"].isin(RATE_ROWS).all() or rows.drop_duplicates()["zone"].duplicated().any():
        fix = "Name each row once: a zone of the study, the category that evacuates it (1 to 5), or none."
        raise refusal(
            "A row does not name a known zone, or two rows give different rates for zones that the same "
            "category evacuates.",
            fix,
            "planning rates",
        )
    return (
        rows.drop_duplicates()
        .set_index("zone")
        .combine_first(default_rates().set_index("zone"))
        .loc[RATE_ROWS, RATE_COLUMNS]
        .reset_index()
    )
