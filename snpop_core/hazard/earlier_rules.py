"""How storms close sites in studies that keep an earlier format's rules. Only `effects.rule_of` knows of them.

Format 1's wind rule leaves a share of each site by wind and distance alone. Format 2's damage table leaves a share by
the category of wind, as a planner's own damage table still does.
"""

import numpy as np

from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.causes import SURGE
from snpop_core.hazard.closing import ClosingRule
from snpop_core.hazard.evacuation import Storm, felt_by_wind_rule
from snpop_core.hazard.rule import Rule


def keeps_earlier_rules(hazard: Hazard) -> bool:
    has_wind_rule = any(storms.wind_rule for storms in (hazard.history, *hazard.drawn) if storms)
    return has_wind_rule or hazard.by_earlier_rules or not hazard.by_rating


def earlier_rule(hazard: Hazard) -> Rule:
    """The wind rule closes no unmapped ground, so only a study that also has other storms does."""
    tracked = [storms for storms in (hazard.history, *hazard.drawn) if storms]
    closes_unmapped_ground = hazard.rates is not None or any(not storms.wind_rule for storms in tracked)
    return Rule(
        closing=EarlierRules,
        uses_ratings=hazard.by_rating,
        closes_unmapped_ground=closes_unmapped_ground,
        knows_surge=closes_unmapped_ground or bool(tracked and (hazard.zones or hazard.flood)),
        storms_are_current=not hazard.by_earlier_rules,
    )


class EarlierRules(ClosingRule):
    """Today's rule, except where an earlier format decided differently."""

    def _flooded(self, storm: Storm, surging: np.ndarray) -> np.ndarray:
        """The wind rule closes a site only where a fact says that it floods, and never by the guess."""
        flooded = super()._flooded(storm, surging)
        return flooded & self.ground["covered"].to_numpy() if storm.wind_rule else flooded

    def _goes_by_rating(self) -> np.ndarray:
        """Under a damage table, only a stated rating counts."""
        return self.is_shelter & (self.hazard.by_rating | self.rating_stated)

    def _wind_leaves(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        if not (storm.wind_rule and storm.track):
            return super()._wind_leaves(storm, felt)
        level = storm.wind_rule.class_of(felt_by_wind_rule(storm.wind_rule, storm.track, self.table)[0])
        by_class = storm.wind_rule.classes[self.table["kind"]].to_numpy(float)  # [class, site]
        return np.where(level >= 0, by_class[level, np.arange(len(level))], 1)

    def _wind_evidence(self, site: int) -> str:
        if self.rating_stated[site] or earlier_rule(self.hazard).closes_by_rating:
            return super()._wind_evidence(site)
        return "the study's damage table takes spaces from it"

    def _flood_evidence(self, site: int) -> str:
        return "closed by surge in the saved storms" if self.hazard.by_earlier_rules else super()._flood_evidence(site)

    def _presumed_cause(self, available: float) -> str:
        """In storms saved by format 2, surge closed other ground than it does today."""
        return SURGE if self.hazard.by_earlier_rules and available == 0 else super()._presumed_cause(available)
