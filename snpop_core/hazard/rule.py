"""Define `Rule`, which says how a study's storms affect its people and sites. It is `Study.hazard_rule`."""

from dataclasses import dataclass

from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.closing import ClosingRule
from snpop_core.hazard.evacuation import EvacuationRule

NO_SURGE_NOTE = "Storm surge and flooding are not modeled. These storms use only wind and distance."


@dataclass(frozen=True)
class Rule:
    """The methods and options that a study's storms use. The defaults describe storms that are fixed tables."""

    evacuating: type[EvacuationRule] = EvacuationRule  # works out the storms and their evacuees
    closing: type[ClosingRule] = ClosingRule  # works out which sites a storm closes, and why
    uses_ratings: bool = False  # a shelter's wind rating opens or closes it entirely, with no partial damage
    closes_unmapped_ground: bool = False  # sites that no map covers are closed by an estimate of flooding
    knows_surge: bool = False  # the storms close sites that flood, according to a map or that estimate
    storms_are_current: bool = True  # the study's storm tables are what this release would generate

    @property
    def closes_by_rating(self) -> bool:
        """Whether the study has storms that open or close every building by its rating."""
        return self.uses_ratings and self.closes_unmapped_ground

    def after_update(self, hazard: Hazard) -> Hazard:
        """Return the hazard to store after the study's storms have been regenerated."""
        return hazard
