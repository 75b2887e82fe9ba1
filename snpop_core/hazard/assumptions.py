"""How a study's storms are made: its tracks, zones and rules."""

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

NO_STORMS = "none"  # the id of the scenario that stands in while there are no others


def turnout_ids(track: str, turnouts: Collection[str] = tuple(TURNOUTS)) -> list[str]:
    """The likeliest, or the only one, has the track's own id."""
    return [track if turnout == "likeliest" or len(turnouts) == 1 else f"{track}-{turnout}" for turnout in turnouts]


def design_id(category: int) -> str:
    return f"CAT{category}"


def design_category(scenario: str | None) -> int | None:
    """The category of a design storm, from its id."""
    return next((category for category in CATEGORIES if design_id(category) == scenario), None)


@dataclass(frozen=True)
class History:
    """The tracks of some years."""

    tracks: Tracks
    since: int
    until: int
    turnouts: ClassVar[tuple[str, ...]] = tuple(TURNOUTS)  # each track has a scenario for each

    @property
    def fingerprint(self) -> str:
        return digest(self.tracks, self.since, self.until, None)  # saved digests hold the None

    def one_storm(self, track: Tracks, turnout: str) -> "Drawn":
        """Return one turnout of one track, as a storm that can outlast this history."""
        return Drawn(track, (turnout,))


@dataclass(frozen=True)
class Drawn:
    """One storm that was drawn or forecast, as `Tracks` of one, with its `turnouts`."""

    track: Tracks
    turnouts: tuple[str, ...] = ("likeliest",)
    stronger_before: float = 0  # knots that high turnout assumes of a forecast's unknown past
    note: str = ""  # how a forecast was read, to be said wherever it is run
    forecast_of: str = ""  # the real storm's name, for a forecast; it changes no result, so no digest holds it

    def __post_init__(self) -> None:
        if not self.turnouts or not set(self.turnouts) <= set(TURNOUTS):
            raise refusal("There is no such turnout.", "Use low, likeliest or high.")

    @property
    def id(self) -> str:
        return str(self.track.table["id"].iloc[0])

    @property
    def fingerprint(self) -> str:
        parts: list[object] = [self.track, self.turnouts, None]  # saved digests hold the None
        if self.stronger_before or self.note:
            parts += [float(self.stronger_before), self.note]
        return digest(*parts)


@dataclass(frozen=True)
class Leaving:
    """From this category up, everyone is ordered out of the region, and no shelter in it opens."""

    from_category: int
    hosts: tuple[str, ...] = ()  # the FIPS codes of the counties that take them; with none, any may
    usual_miles: float | None = None  # the longest trip, before it was lengthened to reach the hosts


@dataclass(frozen=True, eq=False)
class Hazard:
    """With the origins and sites, it gives the storms, their evacuees and their outages."""

    history: History | None = None
    drawn: tuple[Drawn, ...] = ()
    rates: pd.DataFrame | None = None  # the design storms' planning rates; None without design storms
    zones: Zones | None = None
    rule: TurnoutRule = field(default_factory=TurnoutRule.default)
    damage: pd.DataFrame = field(default_factory=default_damage)
    counts: pd.DataFrame | None = None  # storm, area, people, low, likeliest and high, where the rule was calibrated
    scale: float = 1.0  # of every storm's evacuees
    dropped: frozenset[str] = frozenset()  # scenarios that the user deleted
    own_frequency: bool = False  # whether the user set disasters_per_year
    by_rating: bool = True  # a shelter is open or closed by its rating; else `damage` leaves a share of it
    need: Mapping[int, int] = field(default_factory=dict)  # official figures for the design storms, by category
    leaving: Leaving | None = None
    by_earlier_rules: bool = False  # only earlier_rules.py reads or sets it
    flood: FloodMap | None = None

    @cached_property
    def fingerprint(self) -> str:
        """Saved studies hold it, so a part that is not in use must leave it as it was without that part."""
        parts = [self.history, self.rates, self.zones, self.rule, self.damage, self.counts, self.scale]
        parts += [self.own_frequency, *self.drawn, sorted(self.dropped)]
        if self.by_rating or self.need or self.leaving:
            parts += [self.by_rating, sorted(self.need.items()), self.leaving]
        if self.flood:
            parts.append(self.flood)
        return digest(*parts)

    def all_leave(self, wind: np.ndarray) -> np.ndarray:
        """Whether everyone leaves each origin, given the wind by which its orders go."""
        if self.leaving is None:
            return np.zeros(len(wind), bool)
        return category_of(wind) >= self.leaving.from_category

    @cached_property
    def scenario_ids(self) -> frozenset[str]:
        """Every scenario that it could make. Any other is a plain table's, and is left as it is."""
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
        """Its past and drawn tracks, by id."""
        drawn = [track for storm in self.drawn for track in storm.track]
        past = self.history.tracks if self.history else ()
        return {track.id: track for track in (*past, *drawn)}

    @property
    def has_fitted_history(self) -> bool:
        """Whether it has past storms whose turnout follows the fitted rule, which alone gives a range of turnouts."""
        return self.history is not None and len(self.history.turnouts) > 1
