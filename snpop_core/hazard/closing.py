"""Which sites a storm closes, and why. A building is open or closed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.evacuation import Storm, felt_by_wind_rule
from snpop_core.hazard.storms.categories import NEVER, category_of, damage_at
from snpop_core.hazard.storms.design import design_wind, miles_from_landfall
from snpop_core.hazard.storms.tracks import Track
from snpop_core.hazard.storms.winds import Places, winds_of
from snpop_core.hazard.surge.ground import residents, site_ground
from snpop_core.hazard.turnout.wind_rule import WindRule

RATED_TO = "rated_to"
ORDINARY_RATING = 2  # assumed, for a building that was not built or hardened for hurricanes
FULL_RATING = 5
_SAME_ORDER_MILES = 25  # a site this near an origin is under that origin's order to leave


def ratings(sites: pd.DataFrame) -> pd.Series:
    """The strongest category of wind in which each opens: its own `rated_to`, or else its kind's."""
    by_kind = sites["kind"].map({"temporary": ORDINARY_RATING}).fillna(FULL_RATING)
    return sites[RATED_TO].fillna(by_kind).astype(int)


@dataclass(frozen=True)
class Harm:
    """What one storm does to each site."""

    wind_leaves: np.ndarray  # the share of its places. It is 0 or 1 for a shelter that goes by its rating
    flooded: np.ndarray
    emptied: np.ndarray  # it is in a region that everyone leaves
    no_host: np.ndarray  # everyone leaves, and it is not where they go

    @property
    def available(self) -> np.ndarray:
        closed = self.flooded | self.emptied | self.no_host
        return np.where(closed, 0.0, self.wind_leaves)


class Sites:
    """A study's shelters and depots, as its storms meet them."""

    def __init__(self, hazard: Hazard, sites: pd.DataFrame, origins: pd.DataFrame) -> None:
        self.hazard = hazard
        self.table = sites
        self.origins = origins
        self.places = Places(sites)
        self.ground = site_ground(sites, hazard.zones, hazard.flood)
        self.rating = ratings(sites).to_numpy()
        self.is_shelter = (sites["kind"] != "depot").to_numpy()
        miles, self.nearest_origin = nearest(sites["lat"], sites["lon"], origins["lat"], origins["lon"])
        self.under_orders = miles <= _SAME_ORDER_MILES

    def harm(self, storm: Storm) -> Harm:
        felt, surging = self._winds(storm)
        emptied, no_host = self._left_behind(storm, felt)
        return Harm(self._wind_leaves(storm, felt), self._flooded(storm, surging), emptied, no_host)

    @cached_property
    def _miles_from_landfall(self) -> np.ndarray:
        return miles_from_landfall(self.ground, residents(self.origins, self.hazard.zones, self.hazard.flood).coast)

    def _winds(self, storm: Storm) -> tuple[np.ndarray, np.ndarray]:
        """At each site, the wind that it feels, and the wind by whose category its ground floods."""
        ordered = np.where(self.under_orders, storm.ordered[self.nearest_origin], 0.0)
        if storm.design:
            felt = design_wind(storm.design, self._miles_from_landfall)
            return felt, np.maximum(felt, ordered)
        if storm.track is None or not storm.track.has_winds:
            calm = np.zeros(len(self.table))
            return calm, calm
        winds = winds_of(storm.track)
        felt = winds.felt(self.places).round()
        surging = winds.surging(self.places).round()
        if storm.track.area:
            return felt, surging
        return felt, np.maximum(surging, ordered)

    def _flooded(self, storm: Storm, surging: np.ndarray) -> np.ndarray:
        """Surge closes a site from the category in which its ground is unsafe."""
        unsafe_from = self.ground["unsafe_from"].to_numpy()
        if storm.track is None and not storm.design:  # it stands in for no storm
            return np.zeros(len(self.table), bool)
        if storm.wind_rule:  # it closes by facts alone
            unsafe_from = np.where(self.ground["covered"], unsafe_from, NEVER)
        return category_of(surging) >= unsafe_from

    def _within_rating(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        """A building opens in winds up to its rating. One rated 0 takes no hurricane's evacuees, however far off."""
        stands = category_of(felt) <= self.rating
        is_hurricane = category_of(storm.ordered.max()) > 0
        if is_hurricane:
            stands &= self.rating > 0
        return stands

    def _left_by_wind_rule(self, rule: WindRule, track: Track) -> np.ndarray:
        level = rule.class_of(felt_by_wind_rule(rule, track, self.table)[0])
        by_class = rule.classes[self.table["kind"]].to_numpy(float)  # [class, site]
        return np.where(level >= 0, by_class[level, np.arange(len(level))], 1)

    def _wind_leaves(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        """The share of each site that stays usable.

        A study of format 2, or with a damage table of its own, is not `by_rating`: there only a stated rating counts.
        """
        if storm.wind_rule and storm.track:
            return self._left_by_wind_rule(storm.wind_rule, storm.track)
        rating_stated = self.table[RATED_TO].notna().to_numpy()
        goes_by_rating = self.is_shelter & (self.hazard.by_rating | rating_stated)
        built_as = self.table["kind"].mask(self.table["upgrades"] != "", "existing")  # a retrofit is no new building
        by_damage_table = damage_at(self.hazard.damage, felt, built_as)
        return np.where(goes_by_rating, self._within_rating(storm, felt), by_damage_table)

    @cached_property
    def _in_region(self) -> np.ndarray:
        return regions.in_region(self.origins, self.table)

    @cached_property
    def _in_a_host_county(self) -> np.ndarray:
        """With none named, any county may host."""
        if not (self.hazard.leaving and self.hazard.leaving.hosts):
            return np.ones(len(self.table), bool)
        return regions.county_ids(self.table["lat"], self.table["lon"]).isin(self.hazard.leaving.hosts).to_numpy()

    def _left_behind(self, storm: Storm, felt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where everyone leaves: the shelters inside the region, and those outside it that cannot host."""
        all_leave = self.hazard.all_leave(storm.ordered)
        if storm.wind_rule or not all_leave.any():
            nobody = np.zeros(len(self.table), bool)
            return nobody, nobody
        emptied = self.is_shelter & self._in_region & all_leave[self.nearest_origin]
        struck = category_of(felt) > 0
        known_dry = (self.ground["covered"] | self.ground["known_dry"]).to_numpy()  # a fact closes it by itself
        may_host = self._in_a_host_county & (known_dry | ~struck)
        no_host = self.is_shelter & ~self._in_region & ~may_host
        return emptied, no_host
