"""A region's origins as a storm meets them."""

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
from snpop_core.hazard.turnout.shares import USUAL_SHARE, shelter_shares

_ONE_COUNTY_MILES = 40  # the radius of a region that evacuates as one


@dataclass(frozen=True)
class Effect:
    """One storm at each origin."""

    threat: np.ndarray
    ordered: np.ndarray  # the wind by whose category its zones are emptied
    exposure: np.ndarray


class Exposure:
    def __init__(self, origins: pd.DataFrame, zones: Zones | None, flood: FloodMap | None = None) -> None:
        self.origins = origins
        self.places = Places(origins)
        self.residents = residents(origins, zones, flood)
        self.population = origins["population"].fillna(0).to_numpy(float)
        # An origin's own share of evacuees who use shelters scales its people.
        self.people = self.population * shelter_shares(origins, USUAL_SHARE).to_numpy(float) / USUAL_SHARE
        self._calm = Effect(*np.zeros((3, len(origins))))  # of a track that is no threat

    @cached_property
    def _authority(self) -> np.ndarray:
        """Who orders each origin out. A county empties a zone along its whole length."""
        if self.places.radius <= _ONE_COUNTY_MILES:
            return np.zeros(len(self.origins), int)
        county = regions.county_ids(self.origins["lat"], self.origins["lon"])
        return pd.factorize(county.mask(county == "", "origin " + self.origins["id"]))[0]

    def effect(self, track: Track) -> Effect:
        if not track.has_winds:
            return self._calm
        winds = winds_of(track)
        ordered = winds.surging(self.places)
        threat = np.maximum(winds.threat(self.places), ordered)  # one that strengthens late is feared where it hits
        if not threat.any():
            return self._calm
        if not track.area:
            strongest = np.zeros(len(ordered))
            np.maximum.at(strongest, self._authority, ordered)
            ordered = strongest[self._authority]
        ordered = ordered.round()
        return Effect(threat, ordered, self.residents.exposure[np.arange(len(threat)), category_of(ordered)])

    def count(self, track: Track, storm: str, area: str, people: float, among: np.ndarray | None = None) -> Count:
        """A count in this storm, of all the origins or of those marked in `among`."""
        population = self.people if among is None else np.where(among, self.people, 0.0)
        effect = self.effect(track)
        return Count(storm, area, people, population, effect.threat, effect.exposure)

    @cached_property
    def _dither(self) -> np.ndarray:
        return np.array([zlib.crc32(id.encode(errors="replace")) for id in self.origins["id"]]) / 2**32

    def whole(self, people: np.ndarray) -> np.ndarray:
        """Each origin rounds up at a fraction of its own, so that many small ones keep their sum."""
        return np.floor(people.round(6) + self._dither)
