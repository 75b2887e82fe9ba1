"""Implement the storm rules of earlier study formats, as subclasses of the current rules.

Format 1's wind rule uses only wind and distance. In format 2, a damage table gives the share of each site that stays
usable in each category of wind, as a planner's own damage table still does.

Only three places use this module: `effects.rule_of` chooses the rule, a study's storage reads and writes the records,
and `snpop_core.sources` exports `WindRule`, which is a released name.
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
from snpop_core.hazard.evacuation import WIND_COLUMN, EvacuationRule, Scenario, Storm, describe_track
from snpop_core.hazard.rule import Rule
from snpop_core.hazard.rule_tables import checked_table
from snpop_core.hazard.storms.tracks import Track, Tracks
from snpop_core.hazard.storms.winds import Places, winds_of
from snpop_core.hazard.turnout.shares import shelter_shares
from snpop_core.memo import digest


def wind_classes() -> pd.DataFrame:
    """Return the default wind classes of a `WindRule`. Edit the table, and pass it as `classes` to change them.

    Returns
    -------
    pandas.DataFrame
        One row per class of wind, the weakest first, with these columns:

        - `category`: the class's name, which is "storm" (tropical storm), "hurricane" or "intense".
        - `wind`: the lowest sustained wind in the class, in knots, as felt at an evacuation area or a site.
        - `evacuating`: the share of an area's residents who leave home, from 0 to 1. Only `WindRule.shelter_share` of
          them go to a public shelter.
        - `travel_factor`: a multiplier on the cost of travel, to allow for congestion.
        - `existing`, `temporary`, `candidate`, `depot`: the share of the spaces and stock at that kind of site that
          stays usable, from 0 (closed) to 1.
    """
    columns = ["category", "wind", "evacuating", "travel_factor", "existing", "temporary", "candidate", "depot"]
    rows = [
        ["storm", 50, 0.1, 1.2, 1, 1, 1, 1],
        ["hurricane", 64, 0.2, 1.3, 1, 0.75, 1, 1],
        ["intense", 96, 0.7, 1.4, 0.75, 0.25, 1, 0.5],
    ]
    return pd.DataFrame(rows, columns=columns)


@dataclass(frozen=True)
class WindRule:
    """A simple rule in which only wind and distance decide who evacuates and what is damaged. It ignores storm surge.

    The wind from each point of a track is at full strength within `core_miles`. Beyond that it is multiplied by
    ``(core_miles / distance) ** decay``, and beyond `reach_miles` it is 0. Each location feels the strongest of these
    winds. That wind's class sets the share of residents who leave home, the travel factor, and the damage to sites.

    Attributes
    ----------
    shelter_share : float, default 0.15
        Of the people who leave home, the share (0 to 1) who go to a public shelter. It applies to areas with no
        `shelter_share` of their own.
    core_miles : float, default 30
        The radius of full-strength wind, in miles.
    decay : float, default 0.6
        The exponent by which the wind falls with distance beyond the core.
    reach_miles : float, default 200
        The distance beyond which the storm has no effect, in miles.
    classes : pandas.DataFrame
        One row per class of wind, with the columns `category` (the class's name), `wind` (its lowest wind, in
        knots), `evacuating` (the share of residents who leave home), `travel_factor` (a multiplier on travel costs),
        and `existing`, `temporary`, `candidate` and `depot` (the share of each kind of site that stays usable).
        The default has classes for a tropical storm, a hurricane and an intense hurricane.

    Raises
    ------
    StudyError
        If a value is out of range, or if `classes` lacks a column.
    """

    shelter_share: float = 0.15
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
                "A value of the wind rule is out of range.",
                "Give a shelter share from 0 to 1, a core radius above 0 and no larger than the reach, and a "
                "decay of 0 or more.",
            )
        shares = ("evacuating", "existing", "temporary", "candidate", "depot")
        classes = checked_table(self.classes, wind_classes(), "wind classes", shares)
        object.__setattr__(self, "classes", classes.sort_values("wind"))

    def class_of(self, wind: np.ndarray) -> np.ndarray:
        """Find the class of each wind.

        Parameters
        ----------
        wind : numpy.ndarray
            Wind speeds in knots.

        Returns
        -------
        numpy.ndarray
            The position of each wind's row in `classes`, or -1 for a wind below the weakest class.
        """
        return np.searchsorted(self.classes["wind"], wind, "right") - 1

    def felt(
        self, track: Track, places: pd.DataFrame, people: np.ndarray | None = None
    ) -> tuple[np.ndarray, dict[str, float]]:
        """Compute the strongest wind that a storm brings to each location.

        Parameters
        ----------
        track : Track
            The storm's track.
        places : pandas.DataFrame
            The locations, with `lat` and `lon` in degrees.
        people : numpy.ndarray, optional
            The number of people at each location, which is needed only to find the landfall.

        Returns
        -------
        wind : numpy.ndarray
            The wind at each location, in knots.
        landfall : dict
            The `lat` and `lon` of the point of the track that affects people most. It is empty without `people`, for
            a drawn area, or if the track is far from every location.
        """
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
        """Create a set of past storms that follow this rule.

        Parameters
        ----------
        tracks : Tracks
            The storms' tracks.
        since, until : int
            The first and last year that the tracks cover.

        Returns
        -------
        History
            The past storms, for a study's hazard.
        """
        return _WindHistory(tracks, since, until, self)

    def drawn(self, track: Tracks, turnouts: tuple[str, ...]) -> Drawn:
        """Create one drawn storm that follows this rule.

        Parameters
        ----------
        track : Tracks
            A set that holds only this storm's track.
        turnouts : tuple of str
            The levels of shelter use ("low", "likeliest" or "high") to record. This rule gives only one estimate.

        Returns
        -------
        Drawn
            The storm, for a study's hazard.
        """
        return _WindDrawn(track, turnouts, wind_rule=self)

    @property
    def fingerprint(self) -> str:
        """A hash of the rule's values, as text."""
        return digest(*map(float, (self.shelter_share, self.core_miles, self.decay, self.reach_miles)), self.classes)


@dataclass(frozen=True)
class _WindHistory(History):
    """Past storms that follow the wind rule."""

    wind_rule: WindRule
    turnouts: ClassVar[tuple[str, ...]] = ("likeliest",)

    @property
    def fingerprint(self) -> str:
        return digest(self.tracks, self.since, self.until, self.wind_rule)

    def one_storm(self, track: Tracks, turnout: str) -> Drawn:
        return self.wind_rule.drawn(track, (turnout,))


@dataclass(frozen=True, kw_only=True)
class _WindDrawn(Drawn):
    """A drawn storm that follows the wind rule."""

    wind_rule: WindRule

    @property
    def fingerprint(self) -> str:
        return digest(self.track, self.turnouts, self.wind_rule)


@dataclass(frozen=True, kw_only=True)
class _WindStorm(Storm):
    """A storm that the wind rule generated. It does not model evacuation orders."""

    wind_rule: WindRule
    has_orders: ClassVar[bool] = False


class _EarlierEvacuation(EvacuationRule):
    """The current evacuation rule, except for the tracks that follow the wind rule."""

    def _past_storm(self, track: Track, is_required: bool) -> Storm | None:
        if isinstance(self.hazard.history, _WindHistory):
            return self._by_wind(track, self.hazard.history.wind_rule, is_required)
        return super()._past_storm(track, is_required)

    def _drawn_storm(self, drawn: Drawn) -> Storm:
        (track,) = drawn.track
        if isinstance(drawn, _WindDrawn) and (storm := self._by_wind(track, drawn.wind_rule, is_required=True)):
            return storm
        return super()._drawn_storm(drawn)

    def _by_wind(self, track: Track, rule: WindRule, is_required: bool) -> Storm | None:
        """Generate a track's storm by the wind rule.

        Return None if nobody needs shelter and the track is not required.
        """
        exposure = self.exposure
        people = exposure.population * shelter_shares(exposure.origins, rule.shelter_share).to_numpy(float)
        felt, landfall = rule.felt(track, exposure.origins, people)
        level = rule.class_of(felt)
        evacuating = np.where(level >= 0, rule.classes["evacuating"].to_numpy()[level], 0)
        evacuees = (people * evacuating * self.hazard.scale).round()
        if not (evacuees.any() or is_required):
            return None
        worst = rule.classes.iloc[max(level.max(), 0)]
        row = describe_track(track, exposure.origins) | landfall | {"id": track.id, "probability": 1.0}
        row |= {"category": worst["category"], "ship_factor": worst["travel_factor"]}
        ordered = np.zeros(len(felt))
        has_a_map = self.hazard.zones or self.hazard.flood
        if has_a_map and (effect := exposure.effect(track)).threat.any():
            ordered = effect.ordered
            row[WIND_COLUMN] = f"{ordered.max():.0f}"
        travel_factor = rule.classes["travel_factor"].to_numpy()[level]
        return _WindStorm([Scenario(row, evacuees)], travel_factor, ordered, track, wind_rule=rule)


class _EarlierClosing(ClosingRule):
    """The current closing rule, except where an earlier format decided differently."""

    def _flooded(self, storm: Storm, surging: np.ndarray) -> np.ndarray:
        """Flag the flooded sites.

        The wind rule floods a site only on the evidence of a map or list, never an estimate.
        """
        flooded = super()._flooded(storm, surging)
        return flooded & self.ground["covered"].to_numpy() if isinstance(storm, _WindStorm) else flooded

    def _goes_by_rating(self) -> np.ndarray:
        """Flag the shelters that a rating opens or closes. With a damage table, only a stated rating counts."""
        return self.is_shelter & (self.hazard.by_rating | self.rating_stated)

    def _usable_after_wind(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        if not (isinstance(storm, _WindStorm) and storm.track):
            return super()._usable_after_wind(storm, felt)
        level = storm.wind_rule.class_of(storm.wind_rule.felt(storm.track, self.table)[0])
        by_class = storm.wind_rule.classes[self.table["kind"]].to_numpy(float)  # [class, site]
        return np.where(level >= 0, by_class[level, np.arange(len(level))], 1)

    def _wind_evidence(self, site: int) -> str:
        rule = earlier_rule(self.hazard)
        if self.rating_stated[site] or (rule and rule.closes_by_rating):
            return super()._wind_evidence(site)
        return "reduced by the study's wind damage table"

    def _flood_evidence(self, site: int) -> str:
        return "closed by surge in the saved storms" if self.hazard.by_earlier_rules else super()._flood_evidence(site)

    def _presumed_cause(self, available: float) -> str:
        """Attribute a full closure in storms saved by format 2 to surge, which closed different sites then."""
        return SURGE if self.hazard.by_earlier_rules and available == 0 else super()._presumed_cause(available)


class _EarlierRule(Rule):
    def after_update(self, hazard: Hazard) -> Hazard:
        return replace(hazard, by_earlier_rules=False)


def earlier_rule(hazard: Hazard) -> Rule | None:
    """Return the rule for a hazard that uses any rule of an earlier format, or None for any other hazard."""
    by_wind = [isinstance(storms, _WindHistory | _WindDrawn) for storms in (hazard.history, *hazard.drawn) if storms]
    if hazard.by_rating and not hazard.by_earlier_rules and not any(by_wind):
        return None
    # The wind rule never closes a site that no map covers, so that happens only if the study also has other storms.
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
    """Add to a hazard's record, which is about to be saved, the earlier rules that the hazard still uses."""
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
    """Add the earlier rules in a saved record to the hazard that was read from that record.

    If the record has no `by_rating`, its storms were generated by a format 2 release and have not been regenerated
    since.
    """
    history = hazard.history
    if history and (rule := _wind_rule(record["history"])):
        history = rule.history(history.tracks, history.since, history.until)
    drawn = []
    for storm, part in zip(hazard.drawn, record.get("drawn", ()), strict=True):
        rule = _wind_rule(part)
        drawn.append(rule.drawn(storm.track, storm.turnouts) if rule else storm)
    return replace(hazard, history=history, drawn=tuple(drawn), by_earlier_rules="by_rating" not in record)
