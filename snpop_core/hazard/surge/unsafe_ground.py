"""Find the weakest hurricane category in which each site or home is unsafe from storm surge.

The evidence is used in this order. The planner's own setting comes first. Next come the facts, each only where it has
coverage: the shelter list, the zone map and the surge map. If they disagree, the most cautious one is used. The
estimate from elevation comes last, and never overrides a fact.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.geo import regions
from snpop_core.geo.homes import homes
from snpop_core.geo.shore import ground
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.hazard.storms.design import coast_of
from snpop_core.hazard.surge.flood_estimate import FloodChances, as_sites, flood_chances, floods_from, terrain
from snpop_core.hazard.surge.flood_map import LEVEES_HOLD, FloodMap
from snpop_core.hazard.surge.zones import NO_ZONE, Zones
from snpop_core.hazard.turnout.fitted import COAST_MILES, OUTSIDE_ZONES_WEIGHT
from snpop_core.memo import cached_by_content

# Names of columns: the planner's confirmation that a site is safe, its evacuation zone, and the weakest category that
# floods it.
SAFE = "safe"
ZONE = "zone"
FLOODS_FROM = "floods_from"
# The values of the column `evidence`, which says what decided a site's category.
PLANNER = "planner"
LIST = "list"
ZONE_MAP = "zone map"
WATER = "water"
ESTIMATE = "guess"  # the estimate from elevation
SURGE_MAP = "surge map"
LEVEE = "levee"

_YES_WORDS = ("yes", "y", "true", "1", "x", "safe")
_CATEGORY_BY_CELL = {str(category): category for category in CATEGORIES} | {"never": NEVER}
_SHORELINE_MILES = 0.3  # this near the water, two maps' shorelines may merely differ
_SHORELINE_GAP_DEGREES = 0.01  # how far to look for the zone of such a point on an island
_INLAND_MILES = 3  # in a mapped county, ground this far from the sea is covered even with no zone nearby
_NO_FLOOD_MAP = FloodMap((), ())  # a map that covers nothing


def weigh_evidence(planner: pd.Series, facts: pd.DataFrame, estimated: pd.Series) -> pd.DataFrame:
    """Return the `unsafe_from` category of each point, and the `evidence` that set it.

    Every input holds a category or NEVER. `planner` and `facts` hold NaN where they have no information.
    """
    most_cautious_fact = facts.min(axis=1)
    evidence = pd.Series(ESTIMATE, estimated.index, str)
    for name in facts:
        evidence[facts[name] == most_cautious_fact] = name
    evidence[planner.notna()] = PLANNER
    unsafe_from = planner.fillna(most_cautious_fact).fillna(estimated)
    return pd.DataFrame({"unsafe_from": unsafe_from.astype(int), "evidence": evidence})


def _mapped_zones(points: pd.DataFrame, zones: Zones, places: pd.DataFrame, place: np.ndarray) -> pd.Series:
    """Return each point's zone: "" if the map shows it outside all zones, and NaN if the map does not cover it.

    A map covers the counties that it is drawn for, except for a shore or an island on which it draws no zone at all.
    `place` has each point's row in `places`.
    """
    lat = points["lat"].to_numpy(float)
    lon = points["lon"].to_numpy(float)
    county = regions.counties_of(places).to_numpy()
    in_its_counties = np.isin(county, zones.counties)
    near_a_zone = np.zeros(len(places), bool)
    needs_check = in_its_counties | (county == "")
    near_a_zone[needs_check] = zones.are_near(
        places["lat"].to_numpy(float)[needs_check], places["lon"].to_numpy(float)[needs_check]
    )
    inland = (points["miles"] >= _INLAND_MILES).to_numpy()
    covers = near_a_zone[place] | (in_its_counties[place] & inland)

    zone = zones.at(lat, lon).copy()
    at_waters_edge = covers & (zone == "") & (points["island"] & (points["miles"] < _SHORELINE_MILES)).to_numpy()
    zone[at_waters_edge] = zones.at(lat[at_waters_edge], lon[at_waters_edge], gap=_SHORELINE_GAP_DEGREES)
    unzoned_island = covers & (zone == "") & points["island"].to_numpy()
    covers[unzoned_island] = zones.reach_the_island(lat[unzoned_island], lon[unzoned_island])
    return pd.Series(zone, points.index, str).where(covers | (zone != ""))


def _by_zones(
    points: pd.DataFrame, zones: Zones | None, places: pd.DataFrame, place: np.ndarray
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Return each point's zone, and the category that evacuates it according to the planner's `zone` and to the map."""
    if zones is None:
        no_data = pd.Series(np.nan, points.index)
        return pd.Series("", points.index, str), no_data, no_data
    names = {name.casefold(): name for name in zones.categories} | {NO_ZONE: ""}
    typed = places[ZONE].fillna("").astype(str).iloc[place].set_axis(points.index)
    user_zone = typed.str.casefold().map(names)
    mapped = _mapped_zones(points, zones, places, place)
    category = {**zones.categories, "": NEVER}
    zone = user_zone.fillna(mapped).fillna("").astype(str)
    return zone, user_zone.map(category).astype(float), mapped.map(category).astype(float)


def _positions(points: pd.DataFrame, county: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return points["lat"].to_numpy(float), points["lon"].to_numpy(float), county.to_numpy()


def _counties(places: pd.DataFrame, flood: FloodMap) -> pd.Series:
    """Return each place's county. The lookup is skipped if there is no surge map that needs it."""
    return regions.counties_of(places) if flood.counties else pd.Series("", places.index)


def _estimate_beyond_map(land: pd.DataFrame, dry_through: pd.Series) -> FloodChances:
    """Estimate the chance of flooding, but only in Categories above those in which a surge map shows the point dry."""
    unknown = dry_through.to_numpy()[:, None] < CATEGORIES
    chances = flood_chances(land)
    return FloodChances(
        chance=np.where(unknown, chances.chance, 0.0),
        lower_bound=np.where(unknown, chances.lower_bound, 0.0),
        upper_bound=np.where(unknown, chances.upper_bound, 0.0),
    )


def _only_columns(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Return only these columns, blank if they are missing, so that other columns do not affect a cache key."""
    return table.reindex(columns=list(columns), fill_value="").reset_index(drop=True)


def site_ground(sites: pd.DataFrame, zones: Zones | None, flood: FloodMap | None = None) -> pd.DataFrame:
    """Return a table of each site's flood risk.

    `unsafe_from` is the weakest category that closes the site: 0 in water, and NEVER if no category does. `evidence`
    says what decided it, and `covered` is true if that was the planner, a list or a map. A site that never closes is
    `known_dry` only if it is covered, or if it is clearly high or far inland. `unsafe_at_best` and `unsafe_at_worst`
    are the two ends of the estimate's range.

    The table also has `zone`, `marked_safe`, `feet` (elevation), and the columns of `ground` and
    `FloodMap.under_sites`.
    """
    inputs = _only_columns(sites, "lat", "lon", ZONE, SAFE, FLOODS_FROM)
    return _site_ground(inputs, zones, flood or _NO_FLOOD_MAP).set_axis(sites.index)


@cached_by_content(16)
def _site_ground(sites: pd.DataFrame, zones: Zones | None, flood: FloodMap) -> pd.DataFrame:
    points = ground(sites["lat"], sites["lon"]).join(sites[["lat", "lon"]])
    zone, by_own_zone, by_map = _by_zones(points, zones, sites, np.arange(len(sites)))
    marked_safe = sites[SAFE].fillna("").astype(str).str.casefold().isin(_YES_WORDS)
    by_list = sites[FLOODS_FROM].map(_CATEGORY_BY_CELL).astype(float)
    land = terrain(points)
    surge = flood.under_sites(*_positions(points, _counties(sites, flood)))
    chances = _estimate_beyond_map(as_sites(land), surge["dry_through"])
    found = weigh_evidence(
        planner=by_own_zone.mask(marked_safe, NEVER),
        facts=pd.DataFrame({SURGE_MAP: surge["flooded_from"], ZONE_MAP: by_map, LIST: by_list}),
        estimated=pd.Series(floods_from(chances.chance)),
    )
    if flood.levees != LEVEES_HOLD:
        found.loc[(found["evidence"] == SURGE_MAP) & surge["leveed"], "evidence"] = LEVEE
    # A site in a zone or a flood area is on land, because those maps are more accurate than the bundled shoreline.
    # The reverse does not follow, because the maps are blank both at sea and on dry land.
    on_a_map = (zone != "") | (surge["flooded_from"] < NEVER)
    water = points["water"] & ~on_a_map
    is_confirmed = marked_safe | by_list.notna()
    found.loc[water & ~is_confirmed, ["unsafe_from", "evidence"]] = 0, WATER
    covered = found["evidence"].isin([PLANNER, LIST, ZONE_MAP, SURGE_MAP, LEVEE])
    estimated = found["evidence"] == ESTIMATE
    return points.join([found, surge]).assign(
        water=water,
        island=land["island"],
        feet=land["feet"],
        zone=zone,
        covered=covered,
        marked_safe=marked_safe,
        known_dry=(found["unsafe_from"] == NEVER) & (covered | land["clearly_dry"]),
        unsafe_at_best=found["unsafe_from"].mask(estimated, floods_from(chances.lower_bound)),
        unsafe_at_worst=found["unsafe_from"].mask(estimated, floods_from(chances.upper_bound)),
    )


def may_be_proposed(ground: pd.DataFrame) -> pd.Series:
    """Flag the land on which snpop may propose a shelter, which is land that is known to be dry.

    Abroad, where there is no shoreline or elevation data, any land that is not known to flood is allowed.
    """
    nothing_known = ~ground["mapped"] & ground["feet"].isna()
    return ground["known_dry"] | (nothing_known & (ground["unsafe_from"] == NEVER))


@dataclass(frozen=True)
class Residents:
    """How each origin's residents are divided among zones and flood areas. Each array has one row per origin."""

    by_category: np.ndarray  # the share first evacuated in each of Categories 1 to 5, and the share never evacuated
    at_best: np.ndarray  # the same, at the two ends of the estimate's range
    at_worst: np.ndarray
    by_zone: pd.DataFrame  # the share in each zone of the map, except those whom flooding evacuates sooner
    by_flood: np.ndarray  # the part of `by_category` that the surge map decides
    flooded: np.ndarray  # the share whose homes the surge map floods in Categories 1 to 5, whatever their zone
    leveed: np.ndarray  # the share whose flooding depends on whether the levees hold
    zoned: np.ndarray  # the share covered by the zone map or by a zone that the planner set
    surge_known: np.ndarray  # the share that the surge map shows as either flooded or dry, in Categories 1 to 5
    mapped: np.ndarray  # whether the detailed shoreline data covers the origin
    covered: np.ndarray  # the share covered by either map or by a zone that the planner set
    exposure: np.ndarray  # in Categories 0 to 5: from 0, far inland, to 1, on the shore or in an evacuated zone
    miles: np.ndarray  # the distance from the sea to the origin's closest home
    coast: pd.DataFrame  # the homes closest to the sea in the whole region

    def ordered_out(self, category: np.ndarray) -> np.ndarray:
        """Return the share of each origin that is under an evacuation order, given the storm's category there."""
        evacuated = np.arange(1, NEVER + 1) <= np.reshape(category, (-1, 1))
        return np.where(evacuated, self.by_category, 0.0).sum(axis=1)


def residents(origins: pd.DataFrame, zones: Zones | None, flood: FloodMap | None = None) -> Residents:
    """Work out where each origin's residents live. If an origin has a `zone`, all of its residents are in that zone."""
    return _residents(
        _only_columns(origins, "id", "lat", "lon", "geometry", "area", ZONE), zones, flood or _NO_FLOOD_MAP
    )


@cached_by_content(8)
def _residents(origins: pd.DataFrame, zones: Zones | None, flood: FloodMap) -> Residents:
    points = homes(origins)
    origin = points["origin"].to_numpy()
    zone, by_own_zone, by_map = _by_zones(points, zones, origins, origin)
    surge = flood.under_homes(*_positions(points, _counties(origins, flood).iloc[origin]))
    flooded_from = surge["flooded_from"].to_numpy()
    found = weigh_evidence(
        planner=by_own_zone,
        facts=pd.DataFrame({SURGE_MAP: flooded_from, ZONE_MAP: by_map}),
        estimated=pd.Series(NEVER, points.index),
    )
    category = found["unsafe_from"].to_numpy()
    covered = (found["evidence"] != ESTIMATE).to_numpy()
    by_flood = (found["evidence"] == SURGE_MAP).to_numpy()
    zone = zone.mask(by_flood, "")

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(origin, points["share"].to_numpy() * values, len(origins))

    def first_evacuated(chance: np.ndarray) -> np.ndarray:
        """Return the share first evacuated in each category. Unmapped homes count by their chance of flooding."""
        evacuated = (category[:, None] <= CATEGORIES).astype(float)
        evacuated[~covered] = chance
        first = np.diff(evacuated, prepend=0, append=1)
        return np.column_stack([total(share) for share in first.T])

    chances = _estimate_beyond_map(terrain(points[~covered]), surge["dry_through"][~covered])
    nearness = np.exp(-points["miles"].to_numpy() / COAST_MILES)
    exposure = []
    for storm in range(NEVER):
        with_zones = np.where(category <= storm, 1, OUTSIDE_ZONES_WEIGHT * nearness)
        exposure.append(total(np.where(covered, with_zones, nearness)))
    return Residents(
        by_category=first_evacuated(chances.chance),
        at_best=first_evacuated(chances.lower_bound),
        at_worst=first_evacuated(chances.upper_bound),
        by_zone=pd.DataFrame({name: total((zone == name).to_numpy()) for name in (zones.categories if zones else ())}),
        by_flood=np.column_stack([total(by_flood & (category == first)) for first in CATEGORIES]),
        flooded=np.column_stack([total(flooded_from <= storm) for storm in CATEGORIES]),
        leveed=total(surge["leveed"].to_numpy()),
        zoned=total((by_own_zone.notna() | by_map.notna()).to_numpy()),
        surge_known=np.column_stack(
            [total(~np.isnan(flooded_from) | (surge["dry_through"] >= storm).to_numpy()) for storm in CATEGORIES]
        ),
        mapped=total(points["mapped"].to_numpy()) > 0,
        covered=total(covered),
        exposure=np.column_stack(exposure),
        miles=points["miles"].groupby(origin).min().to_numpy(),
        coast=coast_of(points),
    )
