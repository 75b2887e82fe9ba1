"""Which sites a storm closes, and why. A building is open or closed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from snpop_core.geo import regions
from snpop_core.geo.distance import nearest
from snpop_core.hazard.assumptions import Hazard
from snpop_core.hazard.causes import OTHERWISE, SURGE, WIND
from snpop_core.hazard.evacuation import Storm
from snpop_core.hazard.storms.categories import category_of, damage_at
from snpop_core.hazard.storms.design import design_wind, miles_from_landfall
from snpop_core.hazard.storms.winds import Places, winds_of
from snpop_core.hazard.surge.unsafe_ground import (
    LEVEE,
    LIST,
    PLANNER,
    SURGE_MAP,
    WATER,
    ZONE_MAP,
    residents,
    site_ground,
)

RATED_TO = "rated_to"
UNRATED_BUILDING_RATING = 2  # assumed, for a building that was not built or hardened for hurricanes
FULL_RATING = 5
_SAME_ORDER_MILES = 25  # a site this near an origin is under that origin's order to leave


def ratings(sites: pd.DataFrame) -> pd.Series:
    """The strongest category of wind in which each opens: its own `rated_to`, or else its kind's."""
    by_kind = sites["kind"].map({"temporary": UNRATED_BUILDING_RATING}).fillna(FULL_RATING)
    return sites[RATED_TO].fillna(by_kind).astype(int)


@dataclass(frozen=True)
class Harm:
    """One way in which a storm takes spaces from sites."""

    cause: str  # a key of CAUSES
    leaves: np.ndarray  # the share of each site that stays usable, or whether it stays open
    evidence: Callable[[int], str]  # a short phrase about the site in that row


class ClosingRule:
    """Today's rule for what storms do to a study's shelters and depots."""

    def __init__(self, hazard: Hazard, sites: pd.DataFrame, origins: pd.DataFrame) -> None:
        self.hazard = hazard
        self.table = sites
        self.origins = origins
        self.places = Places(sites)
        self.ground = site_ground(sites, hazard.zones, hazard.flood)
        self.rating = ratings(sites).to_numpy()
        self.rating_stated = sites[RATED_TO].notna().to_numpy()
        self.is_shelter = (sites["kind"] != "depot").to_numpy()
        miles, self.nearest_origin = nearest(sites["lat"], sites["lon"], origins["lat"], origins["lon"])
        self.under_orders = miles <= _SAME_ORDER_MILES

    def harms(self, storm: Storm) -> list[Harm]:
        """List every way in which the storm closes sites. A site that several close is counted under the first."""
        felt, surging = self._winds(storm)
        emptied, no_host = self._left_behind(storm, felt)
        return [
            Harm(SURGE, ~self._flooded(storm, surging), self._flood_evidence),
            Harm(WIND, self._wind_leaves(storm, felt), self._wind_evidence),
            Harm(OTHERWISE, ~emptied, lambda _: "everyone leaves the region"),
            Harm(OTHERWISE, ~no_host, lambda _: "not in a host county, or not known to be dry"),
        ]

    def available(self, storm: Storm) -> np.ndarray:
        """Return the share of each site that the storm leaves usable."""
        return np.min([harm.leaves for harm in self.harms(storm)], axis=0).astype(float)

    def explain(self, storm: Storm, outages: dict[int, float]) -> dict[int, Harm]:
        """Return the harm behind each of a study's outages, which are given as the share left, by the site's row."""
        harms = self.harms(storm)
        by_cause = {harm.cause: harm for harm in harms}
        found = {}
        for site, available in outages.items():
            matching = (harm for harm in harms if harm.leaves[site] == available)
            found[site] = next(matching, by_cause[self._presumed_cause(available)])
        return found

    def _presumed_cause(self, available: float) -> str:
        """The cause of a saved outage that no harm accounts for."""
        return WIND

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
        if storm.track is None and not storm.design:  # it stands in for no storm
            return np.zeros(len(self.table), bool)
        return category_of(surging) >= self.ground["unsafe_from"].to_numpy()

    def _flood_evidence(self, site: int) -> str:
        ground = self.ground.iloc[site]
        since = f"from Category {ground['unsafe_from']}"
        if ground["evidence"] == SURGE_MAP and pd.isna(ground[f"depth_{ground['unsafe_from']}"]):
            return f"taken to flood {since}, whose surge map is missing: a stronger one floods it"
        in_zone = f"in zone {ground['zone']}, evacuated {since}"
        phrases = {
            WATER: "its position is in water",
            LIST: f"its list puts it in the surge or an evacuation zone {since}",
            LEVEE: "behind a levee that is not counted on",
            SURGE_MAP: f"the surge map floods it {since}",
            ZONE_MAP: in_zone,
            PLANNER: in_zone,
        }
        return phrases.get(ground["evidence"], f"guessed to flood {since}")

    def _within_rating(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        """A building opens in winds up to its rating. One rated 0 takes no hurricane's evacuees, however far off."""
        stands = category_of(felt) <= self.rating
        is_hurricane = category_of(storm.ordered.max()) > 0
        if is_hurricane:
            stands &= self.rating > 0
        return stands

    def _goes_by_rating(self) -> np.ndarray:
        return self.is_shelter

    def _wind_leaves(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        """The share of each site that stays usable: all or none of a shelter, and of a depot what its table leaves."""
        built_as = self.table["kind"].mask(self.table["upgrades"] != "", "existing")  # a retrofit is no new building
        by_damage_table = damage_at(self.hazard.damage, felt, built_as)
        return np.where(self._goes_by_rating(), self._within_rating(storm, felt), by_damage_table)

    def _wind_evidence(self, site: int) -> str:
        if self.rating[site] == 0:
            return "not for use during a hurricane"
        assumed = "" if self.rating_stated[site] else " (assumed)"
        return f"rated to Category {self.rating[site]}{assumed}"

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
        if not (storm.has_orders and all_leave.any()):
            nobody = np.zeros(len(self.table), bool)
            return nobody, nobody
        emptied = self.is_shelter & self._in_region & all_leave[self.nearest_origin]
        struck = category_of(felt) > 0
        known_dry = (self.ground["covered"] | self.ground["known_dry"]).to_numpy()  # a fact closes it by itself
        may_host = self._in_a_host_county & (known_dry | ~struck)
        no_host = self.is_shelter & ~self._in_region & ~may_host
        return emptied, no_host
