"""The one object that says how a study's storms treat its people and sites. It is `Study.hazard_rule`."""

from dataclasses import dataclass

from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.closing import ClosingRule
from snpop_core.hazard.evacuation import EvacuationRule

NO_SURGE = "This is no surge or flood model: it uses wind and distance alone."


@dataclass(frozen=True)
class Rule:
    """The defaults describe a study whose storms are plain tables."""

    evacuating: type[EvacuationRule] = EvacuationRule  # works out the storms and their evacuees
    closing: type[ClosingRule] = ClosingRule  # works out which sites a storm closes, and why
    uses_ratings: bool = False  # a shelter is open or closed by its rating, and no damage table leaves a share of it
    closes_unmapped_ground: bool = False  # where no map speaks, its storms go by an estimate of flooding
    knows_surge: bool = False  # its storms close sites that flood, by a map or by that estimate
    storms_are_current: bool = True  # the study's storm tables are what this release would make

    @property
    def closes_by_rating(self) -> bool:
        """Whether the study has storms that open or close every building by its rating."""
        return self.uses_ratings and self.closes_unmapped_ground

    def after_update(self, hazard: Hazard) -> Hazard:
        """Return the hazard as it is once the study's storms have been worked out again."""
        return hazard
