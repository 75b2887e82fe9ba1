"""Read the share of each origin's evacuees who need a public shelter."""

import pandas as pd

from snpop_core.files.cells import as_numbers
from snpop_core.files.problems import Problem, StudyError

SHELTER_SHARE_COLUMN = "shelter_share"
USUAL_SHELTER_SHARE = 0.15  # stands in for a blank; an origin's shelter use is scaled by its share over this one


def shelter_shares(origins: pd.DataFrame, default: float) -> pd.Series:
    """Return each origin's `shelter_share`, or `default` if blank. Raise StudyError unless it is from 0 to 1."""
    if SHELTER_SHARE_COLUMN not in origins:
        return pd.Series(default, origins.index)
    shares, unread = as_numbers(origins[SHELTER_SHARE_COLUMN], ".", small=True)
    if bad := [*unread.index, *shares.index[(shares < 0) | (shares > 1)]]:
        raise StudyError(
            Problem(
                "This is not a valid share.", "origins.csv", row + 2, SHELTER_SHARE_COLUMN, "Give a number from 0 to 1."
            )
            for row in bad[:20]
        )
    return shares.fillna(default)
