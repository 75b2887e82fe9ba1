"""Define the Saffir-Simpson hurricane categories, and the damage that each one does."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snpop_core.files.problems import refusal
from snpop_core.hazard.rule_tables import checked_table

CATEGORIES = (1, 2, 3, 4, 5)
NEVER = 6  # for ground that no category makes unsafe
DAMAGING_KNOTS = 50  # knots; below it, travel and shelters are unharmed
_CATEGORY_THRESHOLDS = (64, 83, 96, 113, 137)  # the lowest wind of Categories 1 to 5, in knots
TYPICAL_KNOTS = {1: 75, 2: 90, 3: 105, 4: 125, 5: 145}  # knots, by category
SITE_KINDS = ("existing", "temporary", "candidate", "depot")


def category_of(wind: ArrayLike) -> np.ndarray:
    """Return the category of each one-minute sustained wind in knots, or 0 below hurricane force."""
    return np.searchsorted(_CATEGORY_THRESHOLDS, wind, "right")


def paper_class(wind: float) -> str:
    """Return the class that Li and Jin's paper gives to a storm with this wind in knots."""
    return ("storm", "hurricane", "hurricane", "intense", "intense", "intense")[int(category_of(wind))]


def default_damage() -> pd.DataFrame:
    """Return the assumed travel factor, and the usable share of each kind of site, for each category of wind.

    An existing shelter was built or retrofitted for hurricanes, a temporary shelter is not rated for major hurricanes,
    and a candidate is built to the current standard. Category 0 is a tropical storm of 50 knots or more.
    """
    rows = [
        [0, 1.2, 1, 1, 1, 1],
        [1, 1.25, 1, 0.95, 1, 1],
        [2, 1.3, 0.98, 0.85, 1, 0.95],
        [3, 1.4, 0.95, 0.65, 1, 0.8],
        [4, 1.45, 0.85, 0.4, 0.98, 0.6],
        [5, 1.5, 0.7, 0.15, 0.95, 0.4],
    ]
    return pd.DataFrame(rows, columns=["category", "travel_factor", *SITE_KINDS], dtype=float)


def damage_at(damage: pd.DataFrame, wind: np.ndarray, column: str | pd.Series) -> np.ndarray:
    """Look up the damage table at each wind in knots. `column` is one column name, or a column name for each wind."""
    which = damage.columns.get_loc(column) if isinstance(column, str) else damage.columns.get_indexer(column)
    return np.where(wind >= DAMAGING_KNOTS, damage.to_numpy()[category_of(wind), which], 1.0)


def checked_damage(given: pd.DataFrame) -> pd.DataFrame:
    """Parse a planner's damage table, and check that it has one row for each category from 0 to 5."""
    damage = checked_table(given, default_damage(), "damage", SITE_KINDS)
    damage["category"] = pd.to_numeric(damage["category"], errors="coerce")
    if sorted(damage["category"]) != [0, *CATEGORIES]:
        raise refusal(
            "A category is missing, or appears twice.", "Give one row for each category from 0 to 5.", "damage"
        )
    return damage.sort_values("category", ignore_index=True).astype(float)
