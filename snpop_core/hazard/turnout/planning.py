"""Planning rates, for the design storms: the share of people to hold a place for, as state shelter plans do."""

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.hazard.rule_tables import checked_table
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER

RATE_COLUMNS = [f"cat{category}" for category in CATEGORIES]
ROWS = [*map(str, CATEGORIES), "none"]
ORDERED_RATE = 0.085
CAUTIOUS_RATE = 0.15
_OTHERS_RATES = (0.005, 0.01, 0.015, 0.02, 0.025)  # in categories 1 to 5
_CAUTIOUS_OTHERS_RATES = (0.005, 0.01, 0.015, 0.02, 0.03)
RATES_SET_BY = (
    "8.5% of those under an evacuation order is the middle of the 7% to 10% that Lee County has seen, "
    "and close to what Florida's "
    "2018 shelter plan implies for Sarasota and Manatee. 2.5% of the others in a Category 5 covers the 2.3% that "
    "inland Alachua sheltered in Irma. Their lower rates in weaker storms are assumed."
)
UNLIKE_TURNOUT = (
    "A design storm comes ashore at the region's coast at full strength, and holds spaces for a planning share of "
    "everyone under an evacuation order. It is a standard to build to, and no forecast."
)


def _rates(ordered: float, others: tuple[float, ...]) -> pd.DataFrame:
    """A row for the zones that each category first empties, and one for people in none; a column for each storm."""
    rows = []
    for emptied_from, name in enumerate(ROWS, 1):
        rates = [ordered if storm >= emptied_from else others[storm - 1] for storm in CATEGORIES]
        rows.append([name, *rates])
    return pd.DataFrame(rows, columns=["zone", *RATE_COLUMNS])


def default_rates() -> pd.DataFrame:
    return _rates(ORDERED_RATE, _OTHERS_RATES)


def cautious_rates() -> pd.DataFrame:
    """The middle of the 10% to 20% of evacuees that managers plan on."""
    return _rates(CAUTIOUS_RATE, _CAUTIOUS_OTHERS_RATES)


def rates_basis(rates: pd.DataFrame) -> str:
    """What these rates were set by."""
    if np.allclose(rates[RATE_COLUMNS], default_rates()[RATE_COLUMNS]):
        return RATES_SET_BY
    if np.allclose(rates[RATE_COLUMNS], cautious_rates()[RATE_COLUMNS]):
        return "The cautious 15% is the middle of the 10% to 20% that managers plan on. The others' rates are assumed."
    return "The rates are the planner's own."


def checked_rates(given: pd.DataFrame, categories: dict[str, int] | None = None) -> pd.DataFrame:
    """The default rates with these rows in their place. A row may be named for a zone of the study's `categories`."""
    rows = checked_table(given, default_rates(), "planning rates", RATE_COLUMNS)
    names = {zone.casefold(): ROWS[min(category, NEVER) - 1] for zone, category in (categories or {}).items()}
    rows["zone"] = rows["zone"].str.casefold().replace({zone: row for zone, row in names.items() if zone not in ROWS})
    if not rows["zone"].isin(ROWS).all() or rows.drop_duplicates()["zone"].duplicated().any():
        mend = "Name each row once: a zone of the study, the category that evacuates it (1 to 5), or none."
        raise refusal("A row names no zone, or two rows name zones of one category.", mend, "planning rates")
    return (
        rows.drop_duplicates()
        .set_index("zone")
        .combine_first(default_rates().set_index("zone"))
        .loc[ROWS, RATE_COLUMNS]
        .reset_index()
    )
