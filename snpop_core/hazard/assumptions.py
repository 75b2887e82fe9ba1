"""Define `Hazard`, which holds the tracks, zones and rules that generate a study's storms.

Saved studies hold hashes of these classes, so their names and fields must not change (see
tests/released/test_digests.py). A "turnout" is a level of shelter use: "low", "likeliest" (most likely) or "high".
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from snpop_core.files.problems import refusal
from snpop_core.hazard.storms.categories import CATEGORIES, category_of, default_damage
from snpop_core.hazard.storms.tracks import Track, Tracks
from snpop_core.hazard.surge.flood_map import FloodMap
from snpop_core.hazard.surge.zones import Zones
from snpop_core.hazard.turnout.fitted import TURNOUTS, TurnoutRule
from snpop_core.memo import digest

NO_STORMS = "none"  # the id of the placeholder scenario that a study has while it has no other storms


def turnout_ids(track: str, turnouts: Collection[str] = tuple(TURNOUTS)) -> list[str]:
    """Return a track's scenario id for each level of shelter use. The most likely or only level has the track's id."""
    return [track if turnout == "likeliest" or len(turnouts) == 1 else f"{track}-{turnout}" for turnout in turnouts]


def design_id(category: int) -> str:
    return f"CAT{category}"


def design_category(scenario: str | None) -> int | None:
    """Return the category of the design storm with this id, or None if the id is not a design storm's."""
    return next((category for category in CATEGORIES if design_id(category) == scenario), None)


@dataclass(frozen=True)
class History:
    """The tracks of the past storms from the year `since` through the year `until`."""

    tracks: Tracks
    since: int
    until: int
    turnouts: ClassVar[tuple[str, ...]] = tuple(TURNOUTS)  # every track gets one scenario per level of shelter use

    @property
    def fingerprint(self) -> str:
        return digest(self.tracks, self.since, self.until, None)  # saved digests include this None

    def one_storm(self, track: Tracks, turnout: str) -> "Drawn":
        """Return one track at one level of shelter use, as a storm that remains if this history is removed."""
        return Drawn(track, (turnout,))


@dataclass(frozen=True)
class Drawn:
    """One storm that the user drew or imported as a forecast. `track` holds exactly one track."""

    track: Tracks
    turnouts: tuple[str, ...] = ("likeliest",)
    stronger_before: float = 0  # extra knots that high shelter use assumes for a forecast's unknown earlier winds
    note: str = ""  # explains how a forecast was read, and is shown with its results
    forecast_of: str = ""  # the real storm's name, for a forecast; it changes no result, so no digest holds it

    def __post_init__(self) -> None:
        if not self.turnouts or not set(self.turnouts) <= set(TURNOUTS):
            raise refusal("There is no such level of shelter use.", "Use low, likeliest or high.")

    @property
    def id(self) -> str:
        return str(self.track.table["id"].iloc[0])

    @property
    def fingerprint(self) -> str:
        parts: list[object] = [self.track, self.turnouts, None]  # saved digests include this None
        if self.stronger_before or self.note:
            parts += [float(self.stronger_before), self.note]
        return digest(*parts)


@dataclass(frozen=True)
class Leaving:
    """A full evacuation: in `from_category` and stronger, everyone must leave the region and no shelter in it opens."""

    from_category: int
    hosts: tuple[str, ...] = ()  # the FIPS codes of the host counties; if empty, any county may host
    usual_miles: float | None = None  # the setting max_miles before it was raised to reach the host counties


@dataclass(frozen=True, eq=False)
class Hazard:
    """The assumptions from which a study's storms, evacuees and outages are generated."""

    history: History | None = None  # past storms
    drawn: tuple[Drawn, ...] = ()  # drawn and forecast storms
    rates: pd.DataFrame | None = None  # the design storms' planning rates; None without design storms
    zones: Zones | None = None  # the evacuation zone map
    rule: TurnoutRule = field(default_factory=TurnoutRule.default)  # estimates shelter use from a track
    damage: pd.DataFrame = field(default_factory=default_damage)
    # The shelter counts that calibrated `rule`: storm, area, people, low, likeliest and high.
    counts: pd.DataFrame | None = None
    scale: float = 1.0  # a multiplier on every storm's evacuees
    dropped: frozenset[str] = frozenset()  # scenarios that the user deleted
    own_frequency: bool = False  # whether the user set disasters_per_year
    by_rating: bool = True  # whether wind ratings open or close shelters; if not, `damage` sets the usable share
    need: Mapping[int, int] = field(default_factory=dict)  # official shelter demand in people, by category
    leaving: Leaving | None = None  # the rule for evacuating the whole region
    by_earlier_rules: bool = False  # only earlier_rules.py reads or sets it
    flood: FloodMap | None = None  # the surge maps

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the assumptions. Saved studies hold it, so a newer field must not affect it unless it is in use."""
        parts = [self.history, self.rates, self.zones, self.rule, self.damage, self.counts, self.scale]
        parts += [self.own_frequency, *self.drawn, sorted(self.dropped)]
        if self.by_rating or self.need or self.leaving:
            parts += [self.by_rating, sorted(self.need.items()), self.leaving]
        if self.flood:
            parts.append(self.flood)
        return digest(*parts)

    def all_leave(self, wind: np.ndarray) -> np.ndarray:
        """Return whether everyone leaves each origin, given the wind in knots that sets its evacuation order."""
        if self.leaving is None:
            return np.zeros(len(wind), bool)
        return category_of(wind) >= self.leaving.from_category

    @cached_property
    def scenario_ids(self) -> frozenset[str]:
        """The id of every scenario that this hazard could generate. Any other scenario is a fixed table."""
        ids = {id for storm in self.drawn for id in turnout_ids(storm.id, storm.turnouts)}
        if self.rates is not None:
            ids |= set(map(design_id, CATEGORIES))
        if self.history:
            for track in self.history.tracks.table["id"]:
                ids.update(turnout_ids(track, self.history.turnouts))
            ids.add(NO_STORMS)
        return frozenset(ids)

    @property
    def tracks(self) -> dict[str, Track]:
        """The past and drawn tracks, by id."""
        drawn = [track for storm in self.drawn for track in storm.track]
        past = self.history.tracks if self.history else ()
        return {track.id: track for track in (*past, *drawn)}

    @property
    def has_fitted_history(self) -> bool:
        """Whether there are past storms that use the fitted rule, the only rule that gives a range of shelter use."""
        return self.history is not None and len(self.history.turnouts) > 1
