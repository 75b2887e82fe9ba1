"""Name the reasons that a storm closes a shelter, for the deficit breakdown, maps, exports and operations."""

from dataclasses import dataclass

# The keys of CAUSES. OTHERWISE covers a full evacuation and an outage that the user entered.
SURGE = "surge"
WIND = "wind"
OTHERWISE = "otherwise"


@dataclass(frozen=True)
class Cause:
    """One reason for a closure, with the wording that each part of the product uses for it."""

    column: str  # the result column that counts the spaces closed for this reason
    label: str  # names the line in the deficit breakdown, and the symbol on the map
    meaning: str  # explains that line
    warning: str  # shown to an emergency manager who is choosing shelters to open
    phrase: str  # used within a sentence about one shelter


CAUSES = {
    SURGE: Cause(
        column="closed_by_surge",
        label="Closed by surge",
        meaning="These spaces are in buildings that flood or are in an evacuated zone in this storm.",
        warning="At risk from storm surge",
        phrase="closed by storm surge",
    ),
    WIND: Cause(
        column="closed_by_wind",
        label="Closed by wind",
        meaning="These spaces are in buildings that are not rated for this storm's wind.",
        warning="Not rated for this storm's wind",
        phrase="closed by wind",
    ),
    OTHERWISE: Cause(
        column="closed_otherwise",
        label="Closed for other reasons",
        meaning="These spaces are excluded from the study, closed by an outage or an evacuation order, or reserved "
        "for a group that is not counted here.",
        warning="Out of service in this storm",
        phrase="closed in this storm",
    ),
}
