"""Work out which shelters and depots a storm closes, and why. A shelter is either fully open or closed."""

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

RATED_TO = "rated_to"  # the column with the strongest category of wind in which a building opens
UNRATED_BUILDING_RATING = 2  # assumed, for a building that was not built or retrofitted for hurricanes
FULL_RATING = 5  # the rating of any other kind of site that states none
_SAME_ORDER_MILES = 25  # a site this close to its nearest origin is under that origin's evacuation order


def ratings(sites: pd.DataFrame) -> pd.Series:
    """Return the strongest category of wind in which each site opens: its `rated_to`, or the default for its kind."""
    by_kind = sites["kind"].map({"temporary": UNRATED_BUILDING_RATING}).fillna(FULL_RATING)
    return sites[RATED_TO].fillna(by_kind).astype(int)


@dataclass(frozen=True)
class SpaceLoss:
    """One way in which a storm reduces the usable spaces of sites."""

    cause: str  # a key of CAUSES
    usable_share: np.ndarray  # the share of each site that stays usable, or whether it stays open
    evidence: Callable[[int], str]  # returns a short explanation for the site in a given row


class ClosingRule:
    """The calculation of which shelters and depots a storm closes. earlier_rules.py has the older versions."""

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

    def losses(self, storm: Storm) -> list[SpaceLoss]:
        """List every way in which the storm closes sites. A site closed in several ways is counted under the first."""
        felt, surging = self._winds(storm)
        in_evacuated_region, cannot_host = self._closed_by_full_evacuation(storm, felt)
        return [
            SpaceLoss(SURGE, ~self._flooded(storm, surging), self._flood_evidence),
            SpaceLoss(WIND, self._usable_after_wind(storm, felt), self._wind_evidence),
            SpaceLoss(OTHERWISE, ~in_evacuated_region, lambda _: "everyone leaves the region"),
            SpaceLoss(OTHERWISE, ~cannot_host, lambda _: "not in a host county, or not known to be safe from flooding"),
        ]

    def available(self, storm: Storm) -> np.ndarray:
        """Return the share of each site that the storm leaves usable."""
        return np.min([loss.usable_share for loss in self.losses(storm)], axis=0).astype(float)

    def explain(self, storm: Storm, outages: dict[int, float]) -> dict[int, SpaceLoss]:
        """Return the loss that explains each outage. `outages` maps a site's row to the share that stays usable."""
        losses = self.losses(storm)
        by_cause = {loss.cause: loss for loss in losses}
        found = {}
        for site, available in outages.items():
            matching = (loss for loss in losses if loss.usable_share[site] == available)
            found[site] = next(matching, by_cause[self._presumed_cause(available)])
        return found

    def _presumed_cause(self, available: float) -> str:
        """Return the cause to report for a saved outage that none of the current `losses` explains."""
        return WIND

    @cached_property
    def _miles_from_landfall(self) -> np.ndarray:
        return miles_from_landfall(self.ground, residents(self.origins, self.hazard.zones, self.hazard.flood).coast)

    def _winds(self, storm: Storm) -> tuple[np.ndarray, np.ndarray]:
        """Return two winds at each site, in knots: the wind that it feels, and the wind that sets its surge."""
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
        """Flag the sites that the storm's surge closes, which are those whose `unsafe_from` category it reaches."""
        if storm.track is None and not storm.design:  # the placeholder of a study with no storms
            return np.zeros(len(self.table), bool)
        return category_of(surging) >= self.ground["unsafe_from"].to_numpy()

    def _flood_evidence(self, site: int) -> str:
        """Return a short phrase that says why the site in this row is treated as flooded."""
        ground = self.ground.iloc[site]
        since = f"in a Category {ground['unsafe_from']}" + (" or stronger" if ground["unsafe_from"] < 5 else "")
        if ground["evidence"] == SURGE_MAP and pd.isna(ground[f"depth_{ground['unsafe_from']}"]):
            return (
                f"assumed to flood {since}, because that category's surge map is missing and the site floods on "
                "a stronger category's map"
            )
        in_zone = f"in zone {ground['zone']}, evacuated {since}"
        phrases = {
            WATER: "located in water",
            LIST: f"listed as flooded or evacuated {since}",
            LEVEE: "behind a levee that is not assumed to hold",
            SURGE_MAP: f"flooded on the surge map {since}",
            ZONE_MAP: in_zone,
            PLANNER: in_zone,
        }
        return phrases.get(ground["evidence"], f"estimated to flood {since}")

    def _within_rating(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        """Flag the buildings whose rating covers the wind that they feel.

        A building rated 0 never opens for a hurricane's evacuees, however far it is from the storm.
        """
        is_open = category_of(felt) <= self.rating
        is_hurricane = category_of(storm.ordered.max()) > 0
        if is_hurricane:
            is_open &= self.rating > 0
        return is_open

    def _goes_by_rating(self) -> np.ndarray:
        """Flag the sites that a wind rating opens or closes. The damage table applies to the other sites."""
        return self.is_shelter

    def _usable_after_wind(self, storm: Storm, felt: np.ndarray) -> np.ndarray:
        """Return each site's usable share after the wind: 0 or 1 for a shelter, and the damage table's for a depot."""
        # A retrofit is not new construction.
        built_as = self.table["kind"].mask(self.table["upgrades"] != "", "existing")
        by_damage_table = damage_at(self.hazard.damage, felt, built_as)
        return np.where(self._goes_by_rating(), self._within_rating(storm, felt), by_damage_table)

    def _wind_evidence(self, site: int) -> str:
        """Return a short phrase that says why wind closes the site in this row."""
        if self.rating[site] == 0:
            return "not for use during a hurricane"
        assumed = "" if self.rating_stated[site] else " (assumed)"
        return f"rated to Category {self.rating[site]}{assumed}"

    @cached_property
    def _in_region(self) -> np.ndarray:
        return regions.in_region(self.origins, self.table)

    @cached_property
    def _in_a_host_county(self) -> np.ndarray:
        """Whether each site is in a host county. If no host counties are named, any county may host."""
        if not (self.hazard.leaving and self.hazard.leaving.hosts):
            return np.ones(len(self.table), bool)
        return regions.county_ids(self.table["lat"], self.table["lon"]).isin(self.hazard.leaving.hosts).to_numpy()

    def _closed_by_full_evacuation(self, storm: Storm, felt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Flag the shelters that a full evacuation closes: those in the region, and those outside that cannot host."""
        all_leave = self.hazard.all_leave(storm.ordered)
        if not (storm.has_orders and all_leave.any()):
            no_sites = np.zeros(len(self.table), bool)
            return no_sites, no_sites
        in_evacuated_region = self.is_shelter & self._in_region & all_leave[self.nearest_origin]
        has_hurricane_wind = category_of(felt) > 0
        known_dry = (self.ground["covered"] | self.ground["known_dry"]).to_numpy()  # `_flooded` handles covered sites
        may_host = self._in_a_host_county & (known_dry | ~has_hurricane_wind)
        cannot_host = self.is_shelter & ~self._in_region & ~may_host
        return in_evacuated_region, cannot_host
