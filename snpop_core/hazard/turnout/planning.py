"""Planning rates, for the design storms: the share of people to hold a place for, as state shelter plans do."""

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.hazard.rule_tables import checked_table
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER

RATE_COLUMNS = [f"cat{category}" for category in CATEGORIES]
ROWS = [*map(str, CATEGORIES), "none"]
_EMPTIED = 0.15
_NOT_EMPTIED = (0.005, 0.01, 0.015, 0.02, 0.03)
UNLIKE_TURNOUT = (
    "A design storm strikes the whole region at full strength, and holds a place for a planning share of everyone "
    "ordered out. Real storms have drawn far fewer: it is a standard to build to, and no forecast."
)


def default_rates() -> pd.DataFrame:
    """A row for the zones that each category first empties, and one for people in none; a column for each storm."""
    rows = [
        [name, *(_EMPTIED if zone <= storm else _NOT_EMPTIED[storm - 1] for storm in CATEGORIES)]
        for zone, name in enumerate(ROWS, 1)
    ]
    return pd.DataFrame(rows, columns=["zone", *RATE_COLUMNS])


def basis(rates: pd.DataFrame) -> pd.DataFrame:
    """For each rate: sourced (emergency managers plan on 10% to 20% of evacuees), assumed, or yours."""
    start = default_rates()[RATE_COLUMNS]
    marks = np.where(rates[RATE_COLUMNS] != start, "yours", np.where(start == _EMPTIED, "sourced", "assumed"))
    return rates[["zone"]].join(pd.DataFrame(marks, columns=RATE_COLUMNS))


def checked_rates(given: pd.DataFrame, categories: dict[str, int] | None = None) -> pd.DataFrame:
    """The default rates with these rows in their place. A row may be named for a zone of the study's `categories`."""
    rows = checked_table(given, default_rates(), "planning rates", RATE_COLUMNS)
    names = {zone.casefold(): ROWS[min(category, NEVER) - 1] for zone, category in (categories or {}).items()}
    rows["zone"] = rows["zone"].str.casefold().replace({zone: row for zone, row in names.items() if zone not in ROWS})
    if not rows["zone"].isin(ROWS).all() or rows.drop_duplicates()["zone"].duplicated().any():
        mend = "Name each row once: a zone of the study, the category that empties it (1 to 5), or none."
        raise refusal("A row names no zone, or two rows name zones of one category.", mend, "planning rates")
    return (
        rows.drop_duplicates()
        .set_index("zone")
        .combine_first(default_rates().set_index("zone"))
        .loc[ROWS, RATE_COLUMNS]
        .reset_index()
    )
