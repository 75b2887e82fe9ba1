"""The Saffir-Simpson categories, and the damage that each does."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snpop_core.files.problems import refusal
from snpop_core.hazard.rule_tables import checked_table

CATEGORIES = (1, 2, 3, 4, 5)
NEVER = 6  # for ground that no category makes unsafe
DAMAGING_WIND = 50  # knots; below it, travel and shelters are unharmed
_LEAST_WIND = (64, 83, 96, 113, 137)
TYPICAL_WIND = {1: 75, 2: 90, 3: 105, 4: 125, 5: 145}
KINDS = ("existing", "temporary", "candidate", "depot")


def category_of(wind: ArrayLike) -> np.ndarray:
    """From one-minute winds in knots; 0 below hurricane force."""
    return np.searchsorted(_LEAST_WIND, wind, "right")


def paper_class(wind: float) -> str:
    return ("storm", "hurricane", "hurricane", "intense", "intense", "intense")[int(category_of(wind))]


def default_damage() -> pd.DataFrame:
    """By the category of wind at a site, the travel factor and the share of each kind that stays usable. Assumed.

    An existing shelter is one built or hardened for hurricanes, a temporary one an ordinary building, and a candidate
    is built to today's standard. Category 0 is a tropical storm of 50 knots or more.
    """
    rows = [
        [0, 1.2, 1, 1, 1, 1],
        [1, 1.25, 1, 0.95, 1, 1],
        [2, 1.3, 0.98, 0.85, 1, 0.95],
        [3, 1.4, 0.95, 0.65, 1, 0.8],
        [4, 1.45, 0.85, 0.4, 0.98, 0.6],
        [5, 1.5, 0.7, 0.15, 0.95, 0.4],
    ]
    return pd.DataFrame(rows, columns=["category", "travel_factor", *KINDS], dtype=float)


def damage_at(damage: pd.DataFrame, wind: np.ndarray, column: str | pd.Series) -> np.ndarray:
    """A column of the damage table at each wind; or, with a kind for each place, that place's own."""
    which = damage.columns.get_loc(column) if isinstance(column, str) else damage.columns.get_indexer(column)
    return np.where(wind >= DAMAGING_WIND, damage.to_numpy()[category_of(wind), which], 1.0)


def checked_damage(given: pd.DataFrame) -> pd.DataFrame:
    damage = checked_table(given, default_damage(), "damage", KINDS)
    damage["category"] = pd.to_numeric(damage["category"], errors="coerce")
    if sorted(damage["category"]) != [0, *CATEGORIES]:
        raise refusal("A category is missing, or stands twice.", "Give one row for each of 0 to 5.", "damage")
    return damage.sort_values("category", ignore_index=True).astype(float)
