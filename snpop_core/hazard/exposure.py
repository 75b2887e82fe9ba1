"""Work out how strongly a storm's track threatens each origin, and which evacuation orders it causes."""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from snpop_core.geo import regions
from snpop_core.hazard.storms.categories import category_of
from snpop_core.hazard.storms.tracks import Track
from snpop_core.hazard.storms.winds import Places, winds_of
from snpop_core.hazard.surge.flood_map import FloodMap
from snpop_core.hazard.surge.unsafe_ground import residents
from snpop_core.hazard.surge.zones import Zones
from snpop_core.hazard.turnout.fitting import Count
from snpop_core.hazard.turnout.shares import USUAL_SHELTER_SHARE, shelter_shares

_ONE_COUNTY_MILES = 40  # the radius of a region that evacuates as one


@dataclass(frozen=True)
class Effect:
    """The effect of one storm, as arrays with a value for each origin."""

    threat: np.ndarray  # the wind in knots that residents respond to
    ordered: np.ndarray  # the wind in knots whose category decides which zones are evacuated
    exposure: np.ndarray  # from 0 (far inland) to 1 (on the shore or in an evacuated zone)


class Exposure:
    """A region's origins, prepared so that the effect of many tracks can be computed quickly."""

    def __init__(self, origins: pd.DataFrame, zones: Zones | None, flood: FloodMap | None = None) -> None:
        self.origins = origins
        self.places = Places(origins)
        self.residents = residents(origins, zones, flood)
        self.population = origins["population"].fillna(0).to_numpy(float)
        # The population, scaled by how the origin's shelter_share compares with the usual share.
        self.people = (
            self.population * shelter_shares(origins, USUAL_SHELTER_SHARE).to_numpy(float) / USUAL_SHELTER_SHARE
        )
        self._calm = Effect(*np.zeros((3, len(origins))))  # the effect of a track that poses no threat

    @cached_property
    def _jurisdiction(self) -> np.ndarray:
        """A number for the jurisdiction that orders each origin to evacuate.

        A county evacuates a whole zone at once.
        """
        if self.places.radius <= _ONE_COUNTY_MILES:
            return np.zeros(len(self.origins), int)
        county = regions.county_ids(self.origins["lat"], self.origins["lon"])
        return pd.factorize(county.mask(county == "", "origin " + self.origins["id"]))[0]

    def effect(self, track: Track) -> Effect:
        """Return a track's effect. All origins in a jurisdiction get the order that its strongest wind calls for."""
        if not track.has_winds:
            return self._calm
        winds = winds_of(track)
        ordered = winds.surging(self.places)
        threat = np.maximum(winds.threat(self.places), ordered)  # covers a storm that strengthens just before landfall
        if not threat.any():
            return self._calm
        if not track.area:
            strongest = np.zeros(len(ordered))
            np.maximum.at(strongest, self._jurisdiction, ordered)
            ordered = strongest[self._jurisdiction]
        ordered = ordered.round()
        return Effect(threat, ordered, self.residents.exposure[np.arange(len(threat)), category_of(ordered)])

    def count(self, track: Track, storm: str, area: str, people: float, among: np.ndarray | None = None) -> Count:
        """Pair an observed shelter count with this storm's effect on all origins, or on those that `among` flags."""
        population = self.people if among is None else np.where(among, self.people, 0.0)
        effect = self.effect(track)
        return Count(storm, area, people, population, effect.threat, effect.exposure)

    @cached_property
    def _rounding_offsets(self) -> np.ndarray:
        return np.array([zlib.crc32(id.encode(errors="replace")) for id in self.origins["id"]]) / 2**32

    def whole(self, people: np.ndarray) -> np.ndarray:
        """Round to whole people. Each origin has its own fixed threshold, so that many small values keep their sum."""
        return np.floor(people.round(6) + self._rounding_offsets)
