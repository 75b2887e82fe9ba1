"""The rules of earlier study formats, as variations on today's.

Format 1's wind rule goes by wind and distance alone. Format 2's damage table leaves a share of each site by the
category of wind, as a planner's own damage table still does.

This module is entered in three places: `effects.rule_of` chooses the rule, a study's storage reads and writes the
records, and `snpop_core.sources` offers `WindRule`, which is a released name.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.geo.distance import great_circle_miles
from snpop_core.hazard.assumptions import Drawn, Hazard, History
from snpop_core.hazard.causes import SURGE
from snpop_core.hazard.closing import ClosingRule
from snpop_core.hazard.evacuation import WIND, EvacuationRule, Scenario, Storm, describe_track
from snpop_core.hazard.rule import Rule
from snpop_core.hazard.rule_tables import checked_table
from snpop_core.hazard.storms.tracks import Track, Tracks
from snpop_core.hazard.storms.winds import Places, winds_of
from snpop_core.hazard.turnout.shares import shelter_shares
from snpop_core.memo import digest


def wind_classes() -> pd.DataFrame:
    """The starting values. `existing`, `temporary`, `candidate` and `depot` are the shares that stay available."""
    columns = ["category", "wind", "evacuating", "travel_factor", "existing", "temporary", "candidate", "depot"]
    rows = [
        ["storm", 50, 0.1, 1.2, 1, 1, 1, 1],
        ["hurricane", 64, 0.2, 1.3, 1, 0.75, 1, 1],
        ["intense", 96, 0.7, 1.4, 0.75, 0.25, 1, 0.5],
    ]
    return pd.DataFrame(rows, columns=columns)


@dataclass(frozen=True)
class WindRule:
    """Wind and distance alone set who evacuates and what is damaged. It is no surge model.

    A place feels the strongest of: the wind at each point of the track, in full within `core_miles`, falling as
    (core_miles / distance) ^ `decay` beyond, and not at all past `reach_miles`. That wind's class sets the share that
    evacuates, the travel factor, and how much of each kind of site stays available.
    """

    shelter_share: float = 0.15  # of evacuees, where an origin has no shelter_share of its own
    core_miles: float = 30
    decay: float = 0.6
    reach_miles: float = 200
    classes: pd.DataFrame = field(default_factory=wind_classes)

    def __post_init__(self) -> None:
        if not (
            0 <= self.shelter_share <= 1
            and 0 < self.core_miles <= self.reach_miles < np.inf
            and 0 <= self.decay < np.inf
        ):
            raise refusal(
                "The rule is out of range.",
                "Give a share from 0 to 1, a core above 0 and within the reach, and a decay of 0 or more.",
            )
        shares = ("evacuating", "existing", "temporary", "candidate", "depot")
        classes = checked_table(self.classes, wind_classes(), "wind classes", shares)
        object.__setattr__(self, "classes", classes.sort_values("wind"))

    def class_of(self, wind: np.ndarray) -> np.ndarray:
        """Each wind's row of `classes`, or -1 below the weakest."""
        return np.searchsorted(self.classes["wind"], wind, "right") - 1

    def felt(
        self, track: Track, places: pd.DataFrame, people: np.ndarray | None = None
    ) -> tuple[np.ndarray, dict[str, float]]:
        """Return the wind at each place, and with their `people`, the point of the track where it is felt most."""
        if track.area:
            return winds_of(track).felt(Places(places)), {}
        middle = places["lat"].mean(), places["lon"].head(1).sum()
        reach = great_circle_miles(places["lat"], places["lon"], *middle).max(initial=0) + self.reach_miles
        if not (great_circle_miles(track.fixes[:, 1], track.fixes[:, 2], *middle) <= reach + 600).any():
            return np.zeros(len(places)), {}
        points = track.densified()[:, 1:]  # lat, lon and wind
        points = points[great_circle_miles(points[:, 0], points[:, 1], *middle) <= reach + 100]
        miles = great_circle_miles(places[["lat"]], places[["lon"]], points[:, 0], points[:, 1])
        fading = (self.core_miles / np.maximum(miles, self.core_miles)) ** self.decay
        felt = np.where(miles <= self.reach_miles, points[:, 2] * fading, 0.0)  # [place, point]
        if people is None or not felt.size:
            return felt.max(axis=1, initial=0), {}
        lat, lon = points[(people @ felt**4).argmax(), :2].round(3)
        return felt.max(axis=1), {"lat": lat, "lon": lon}

    def history(self, tracks: Tracks, since: int, until: int) -> History:
        """Return past storms that follow this rule."""
        return _WindHistory(tracks, since, until, self)

    def drawn(self, track: Tracks, turnouts: tuple[str, ...]) -> Drawn:
        """Return a drawn storm that follows this rule."""
        return _WindDrawn(track, turnouts, wind_rule=self)

    @property
    def fingerprint(self) -> str:
        return digest(*map(float, (self.shelter_share, self.core_miles, self.decay, self.reach_miles)), self.classes)


@dataclass(frozen=True)
class _WindHistory(History):
    wind_rule: WindRule
    turnouts: ClassVar[tuple[str, ...]] = ("likeliest",)

    @property
    def fingerprint(self) -> str:
        return digest(self.tracks, self.since, self.until, self.wind_rule)

    def one_storm(self, track: Tracks, turnout: str) -> Drawn:
        return self.wind_rule.drawn(track, (turnout,))


@dataclass(frozen=True, kw_only=True)
class _WindDrawn(Drawn):
    wind_rule: WindRule

    @property
    def fingerprint(self) -> str:
        return digest(self.track, self.turnouts, self.wind_rule)


@dataclass(frozen=True, kw_only=True)
class _WindStorm(Storm):
    wind_rule: WindRule
    has_orders: ClassVar[bool] = False


class _EarlierEvacuation(EvacuationRule):
    """Today's rule, except for the tracks that follow the wind rule."""

    def _past_storm(self, track: Track, is_kept: bool) -> Storm | None:
        if isinstance(self.hazard.history, _WindHistory):
            return self._by_wind(track, self.hazard.history.wind_rule, is_kept)
        return super()._past_storm(track, is_kept)

    def _drawn_storm(self, drawn: Drawn) -> Storm:
        (track,) = drawn.track
        if isinstance(drawn, _WindDrawn) and (storm := self._by_wind(track, drawn.wind_rule, is_kept=True)):
            return storm
        return super()._drawn_storm(drawn)

    def _by_wind(self, track: Track, rule: WindRule, is_kept: bool) -> Storm | None:
        """Return None where nobody needs shelter, unless the track is kept."""
        exposure = self.exposure
        people = exposure.population * shelter_shares(exposure.origins, rule.shelter_share).to_numpy(float)
        felt, landfall = rule.felt(track, exposure.origins, people)
        level = rule.class_of(felt)
        evacuating = np.where(level >= 0, rule.classes["evacuating"].to_numpy()[level], 0)
        evacuees = (people * evacuating * self.hazard.scale).round()
        if not (evacuees.any() or is_kept):
            return None
        worst = rule.classes.iloc[max(level.max(), 0)]
        row = describe_track(track, exposure.origins) | landfall | {"id": track.id, "probability": 1.0}
        row |= {"category": worst["category"], "ship_factor": worst["travel_factor"]}
        ordered = np.zeros(len(felt))
        has_a_map = self.hazard.zones or self.hazard.flood
        if has_a_map and (effect := exposure.effect(track)).threat.any():
            ordered = effect.ordered
            row[WIND] = f"{ordered.max():.0f}"
        travel_factor = rule.classes["travel_factor"].to_numpy()[level]
        return _WindStorm([Scenario(row, evacuees)], travel_factor, ordered, track, wind_rule=rule)


class _EarlierClosing(ClosingRule):
    """Today's rule, except where an earlier format decided differently."""

    def _flooded(self, storm: Storm, surging: np.ndarray) -> np.ndarray:
        """The wind rule closes a site only where a fact says that it floods, and never by the guess."""
        flooded = super()._flooded(storm, surging)
        return flooded & self.ground["covered"].to_numpy() if isinstance(storm, _WindStorm) else flooded

    def _goes_by_rating(self) -> np.ndarray:
        """Under a damage table, only a stated rating counts."""
        return self.is_shelter & (self.hazard.by_rating | self.rating_stated)

    def _wind_leaves(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        if not (isinstance(storm, _WindStorm) and storm.track):
            return super()._wind_leaves(storm, felt)
        level = storm.wind_rule.class_of(storm.wind_rule.felt(storm.track, self.table)[0])
        by_class = storm.wind_rule.classes[self.table["kind"]].to_numpy(float)  # [class, site]
        return np.where(level >= 0, by_class[level, np.arange(len(level))], 1)

    def _wind_evidence(self, site: int) -> str:
        rule = earlier_rule(self.hazard)
        if self.rating_stated[site] or (rule and rule.closes_by_rating):
            return super()._wind_evidence(site)
        return "the study's damage table takes spaces from it"

    def _flood_evidence(self, site: int) -> str:
        return "closed by surge in the saved storms" if self.hazard.by_earlier_rules else super()._flood_evidence(site)

    def _presumed_cause(self, available: float) -> str:
        """In storms saved by format 2, surge closed other ground than it does today."""
        return SURGE if self.hazard.by_earlier_rules and available == 0 else super()._presumed_cause(available)


class _EarlierRule(Rule):
    def after_update(self, hazard: Hazard) -> Hazard:
        return replace(hazard, by_earlier_rules=False)


def earlier_rule(hazard: Hazard) -> Rule | None:
    """Return the rule of a hazard that keeps anything of an earlier format's, and None for any other."""
    by_wind = [isinstance(storms, _WindHistory | _WindDrawn) for storms in (hazard.history, *hazard.drawn) if storms]
    if hazard.by_rating and not hazard.by_earlier_rules and not any(by_wind):
        return None
    # The wind rule closes no unmapped ground, so only a study that also has other storms does.
    closes_unmapped_ground = hazard.rates is not None or not all(by_wind)
    return _EarlierRule(
        evacuating=_EarlierEvacuation,
        closing=_EarlierClosing,
        uses_ratings=hazard.by_rating,
        closes_unmapped_ground=closes_unmapped_ground,
        knows_surge=closes_unmapped_ground or bool(by_wind and (hazard.zones or hazard.flood)),
        storms_are_current=not hazard.by_earlier_rules,
    )


def write_earlier_rules(hazard: Hazard, record: dict[str, Any]) -> None:
    """Change a hazard's record, which is about to be saved, to say which earlier rules it keeps."""
    if hazard.by_earlier_rules:
        del record["by_rating"]
    parts = [record.get("history", {}), *record.get("drawn", ())]
    for storms, part in zip((hazard.history, *hazard.drawn), parts, strict=True):
        if isinstance(storms, _WindHistory | _WindDrawn):
            part["wind_rule"] = vars(storms.wind_rule) | {"classes": storms.wind_rule.classes.to_dict("records")}


def _wind_rule(record: Mapping[str, Any]) -> WindRule | None:
    rule = record.get("wind_rule")
    return WindRule(**rule | {"classes": pd.DataFrame(rule["classes"])}) if rule else None


def read_earlier_rules(hazard: Hazard, record: Mapping[str, Any]) -> Hazard:
    """Add the earlier rules that a saved record keeps to the hazard that was read from it.

    A record without `by_rating` has storms that are still as a snpop of format 2 made them.
    """
    history = hazard.history
    if history and (rule := _wind_rule(record["history"])):
        history = rule.history(history.tracks, history.since, history.until)
    drawn = []
    for storm, part in zip(hazard.drawn, record.get("drawn", ()), strict=True):
        rule = _wind_rule(part)
        drawn.append(rule.drawn(storm.track, storm.turnouts) if rule else storm)
    return replace(hazard, history=history, drawn=tuple(drawn), by_earlier_rules="by_rating" not in record)
