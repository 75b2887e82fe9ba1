"""Read the share of each origin's evacuees who need a public shelter."""

import pandas as pd

from snpop_core.files.cells import as_numbers
from snpop_core.files.problems import Problem, StudyError

SHARE = "shelter_share"
USUAL_SHARE = 0.15


def shelter_shares(origins: pd.DataFrame, default: float) -> pd.Series:
    """Return each origin's `shelter_share`, or `default` if it is blank. Raises StudyError for an invalid share."""
    if SHARE not in origins:
        return pd.Series(default, origins.index)
    shares, unread = as_numbers(origins[SHARE], ".", small=True)
    if bad := [*unread.index, *shares.index[(shares < 0) | (shares > 1)]]:
        raise StudyError(
            Problem("This is not a valid share.", "origins.csv", row + 2, SHARE, "Give a number from 0 to 1.")
            for row in bad[:20]
        )
    return shares.fillna(default)
