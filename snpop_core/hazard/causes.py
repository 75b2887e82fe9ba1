"""The causes for which a storm closes a shelter. The deficit sum, maps, exports and operations all read this."""

from dataclasses import dataclass

SURGE = "surge"
WIND = "wind"
OTHERWISE = "otherwise"


@dataclass(frozen=True)
class Cause:
    """One cause of closure, and what it is called."""

    column: str  # of the results that count the spaces it closes
    label: str  # of its line in the deficit sum, and of its symbol on the map
    meaning: str  # of that line
    warning: str  # to an emergency manager who is choosing shelters to open
    phrase: str  # within a sentence about one shelter


CAUSES = {
    SURGE: Cause(
        column="closed_by_surge",
        label="Closed by surge",
        meaning="Spaces on ground that floods or is evacuated in this storm.",
        warning="At risk from storm surge",
        phrase="closed by storm surge",
    ),
    WIND: Cause(
        column="closed_by_wind",
        label="Closed by wind",
        meaning="Spaces in buildings that are not rated for this storm's wind.",
        warning="Not rated for this storm's wind",
        phrase="closed by wind",
    ),
    OTHERWISE: Cause(
        column="closed_otherwise",
        label="Closed otherwise",
        meaning="Spaces that are excluded, closed by an outage or an order, or kept for a group that is not counted.",
        warning="Out of service in this storm",
        phrase="closed in this storm",
    ),
}
