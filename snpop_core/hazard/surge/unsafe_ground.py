"""From which category up each place is unsafe, by the order of evidence.

First the planner's own setting. Then the facts, each only where it speaks: the shelter's list, the zone map and the
surge map. Where they differ, the more cautious holds. Last the guess, which never overrules a fact.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from snpop_core.geo import regions
from snpop_core.geo.homes import homes
from snpop_core.geo.shore import ground
from snpop_core.hazard.storms.categories import CATEGORIES, NEVER
from snpop_core.hazard.storms.design import coast_of
from snpop_core.hazard.surge.flood_estimate import Guess, as_sites, floods_from, guess, terrain
from snpop_core.hazard.surge.flood_map import HOLD, FloodMap
from snpop_core.hazard.surge.zones import NO_ZONE, Zones
from snpop_core.hazard.turnout.fitted import COAST_MILES, OUTSIDE_ZONES
from snpop_core.memo import remembered

SAFE = "safe"
ZONE = "zone"
FLOODS_FROM = "floods_from"
# Who decided.
PLANNER = "planner"
LIST = "list"
ZONE_MAP = "zone map"
WATER = "water"
GUESS = "guess"
SURGE_MAP = "surge map"
LEVEE = "levee"

_YES = ("yes", "y", "true", "1", "x", "safe")
_LISTED = {str(category): category for category in CATEGORIES} | {"never": NEVER}
_SHORELINE_MILES = 0.3  # this near the water, two maps' shorelines may merely differ
_SHORELINE_GAP_DEGREES = 0.01
_SHORE_MILES = 3
_NO_FLOOD_MAP = FloodMap((), ())  # it is silent everywhere


def decided(planner: pd.Series, facts: pd.DataFrame, guessed: pd.Series) -> pd.DataFrame:
    """unsafe_from, and the evidence that set it. Each gives a category or NEVER; the first two, NaN where silent."""
    most_cautious_fact = facts.min(axis=1)
    evidence = pd.Series(GUESS, guessed.index, str)
    for name in facts:
        evidence[facts[name] == most_cautious_fact] = name
    evidence[planner.notna()] = PLANNER
    unsafe_from = planner.fillna(most_cautious_fact).fillna(guessed)
    return pd.DataFrame({"unsafe_from": unsafe_from.astype(int), "evidence": evidence})


def _mapped_zones(points: pd.DataFrame, zones: Zones, places: pd.DataFrame, place: np.ndarray) -> pd.Series:
    """Each point's zone: nothing where the map leaves it out of all, and NaN where the map does not speak.

    A map speaks for the counties that it covers, but not for a shore or an island on which it draws no zone at all.
    `place` has each point's row in `places`.
    """
    lat = points["lat"].to_numpy(float)
    lon = points["lon"].to_numpy(float)
    county = regions.counties_of(places).to_numpy()
    in_its_counties = np.isin(county, zones.counties)
    near_a_zone = np.zeros(len(places), bool)
    asked = in_its_counties | (county == "")
    near_a_zone[asked] = zones.are_near(places["lat"].to_numpy(float)[asked], places["lon"].to_numpy(float)[asked])
    inland = (points["miles"] >= _SHORE_MILES).to_numpy()
    speaks = near_a_zone[place] | (in_its_counties[place] & inland)

    zone = zones.at(lat, lon).copy()
    at_waters_edge = speaks & (zone == "") & (points["island"] & (points["miles"] < _SHORELINE_MILES)).to_numpy()
    zone[at_waters_edge] = zones.at(lat[at_waters_edge], lon[at_waters_edge], gap=_SHORELINE_GAP_DEGREES)
    unzoned_island = speaks & (zone == "") & points["island"].to_numpy()
    speaks[unzoned_island] = zones.reach_the_island(lat[unzoned_island], lon[unzoned_island])
    return pd.Series(zone, points.index, str).where(speaks | (zone != ""))


def _by_zones(
    points: pd.DataFrame, zones: Zones | None, places: pd.DataFrame, place: np.ndarray
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Each point's zone, and the category that empties it: by the planner's own `zone`, and by the map."""
    if zones is None:
        silent = pd.Series(np.nan, points.index)
        return pd.Series("", points.index, str), silent, silent
    names = {name.casefold(): name for name in zones.categories} | {NO_ZONE: ""}
    typed = places[ZONE].fillna("").astype(str).iloc[place].set_axis(points.index)
    own = typed.str.casefold().map(names)
    mapped = _mapped_zones(points, zones, places, place)
    category = {**zones.categories, "": NEVER}
    zone = own.fillna(mapped).fillna("").astype(str)
    return zone, own.map(category).astype(float), mapped.map(category).astype(float)


def _positions(points: pd.DataFrame, county: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return points["lat"].to_numpy(float), points["lon"].to_numpy(float), county.to_numpy()


def _counties(places: pd.DataFrame, flood: FloodMap) -> pd.Series:
    """They are looked up only where there is a map to ask for them."""
    return regions.counties_of(places) if flood.counties else pd.Series("", places.index)


def _guess_beyond(land: pd.DataFrame, dry_through: pd.Series) -> Guess:
    """The guess, for the categories stronger than those in which a surge map shows each point dry."""
    unknown = dry_through.to_numpy()[:, None] < CATEGORIES
    chances = guess(land)
    return Guess(
        chance=np.where(unknown, chances.chance, 0.0),
        least=np.where(unknown, chances.least, 0.0),
        most=np.where(unknown, chances.most, 0.0),
    )


def _part(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return table.reindex(columns=list(columns), fill_value="").reset_index(drop=True)


def site_ground(sites: pd.DataFrame, zones: Zones | None, flood: FloodMap | None = None) -> pd.DataFrame:
    """For each site: `ground`'s columns, zone, marked_safe, unsafe_from, its evidence, and covered (not a guess).

    unsafe_from is 0 in water, and NEVER where no category closes it. Even then it is `known_dry` only by a fact, or
    where it is clearly high or far inland. unsafe_at_best and unsafe_at_worst are the ends of the guess's range.
    The columns of `FloodMap.under_sites` follow.
    """
    said = _part(sites, "lat", "lon", ZONE, SAFE, FLOODS_FROM)
    return _site_ground(said, zones, flood or _NO_FLOOD_MAP).set_axis(sites.index)


@remembered(16)
def _site_ground(sites: pd.DataFrame, zones: Zones | None, flood: FloodMap) -> pd.DataFrame:
    points = ground(sites["lat"], sites["lon"]).join(sites[["lat", "lon"]])
    zone, by_own_zone, by_map = _by_zones(points, zones, sites, np.arange(len(sites)))
    marked_safe = sites[SAFE].fillna("").astype(str).str.casefold().isin(_YES)
    by_list = sites[FLOODS_FROM].map(_LISTED).astype(float)
    land = terrain(points)
    surge = flood.under_sites(*_positions(points, _counties(sites, flood)))
    chances = _guess_beyond(as_sites(land), surge["dry_through"])
    found = decided(
        planner=by_own_zone.mask(marked_safe, NEVER),
        facts=pd.DataFrame({SURGE_MAP: surge["flooded_from"], ZONE_MAP: by_map, LIST: by_list}),
        guessed=pd.Series(floods_from(chances.chance)),
    )
    if flood.levees != HOLD:
        found.loc[(found["evidence"] == SURGE_MAP) & surge["leveed"], "evidence"] = LEVEE
    # A map knows the shore better than the bundled shoreline, but its being blank at sea says nothing.
    on_a_map = (zone != "") | (surge["flooded_from"] < NEVER)
    water = points["water"] & ~on_a_map
    vouched_for = marked_safe | by_list.notna()
    found.loc[water & ~vouched_for, ["unsafe_from", "evidence"]] = 0, WATER
    covered = found["evidence"].isin([PLANNER, LIST, ZONE_MAP, SURGE_MAP, LEVEE])
    guessed = found["evidence"] == GUESS
    return points.join([found, surge]).assign(
        water=water,
        island=land["island"],
        feet=land["feet"],
        zone=zone,
        covered=covered,
        marked_safe=marked_safe,
        known_dry=(found["unsafe_from"] == NEVER) & (covered | land["clearly_dry"]),
        unsafe_at_best=found["unsafe_from"].mask(guessed, floods_from(chances.least)),
        unsafe_at_worst=found["unsafe_from"].mask(guessed, floods_from(chances.most)),
    )


def may_be_proposed(ground: pd.DataFrame) -> pd.Series:
    """On ground that is known to be dry. Abroad, where nothing is known, on any that nothing speaks against."""
    nothing_known = ~ground["mapped"] & ground["feet"].isna()
    return ground["known_dry"] | (nothing_known & (ground["unsafe_from"] == NEVER))


@dataclass(frozen=True)
class Residents:
    """Where each origin's people live. Arrays have a line for each origin."""

    by_category: np.ndarray  # the share whose homes are first emptied in categories 1 to 5, and in none
    at_best: np.ndarray  # the same, at the two ends of the guess's range
    at_worst: np.ndarray
    by_zone: pd.DataFrame  # the share in each zone of the map, less those whom the flood orders out sooner
    by_flood: np.ndarray  # the part of `by_category` that the surge map decides
    flooded: np.ndarray  # the share whose homes the surge map floods in categories 1 to 5, whatever their zone
    leveed: np.ndarray  # the share whom the answer about levees concerns
    zoned: np.ndarray  # the share for whom the zone map or the planner speaks
    surge_known: np.ndarray  # the share whose homes it shows as flooded or as dry, in categories 1 to 5
    mapped: np.ndarray  # whether the fine shoreline is known there
    covered: np.ndarray  # the share for whom a map or the planner speaks
    exposure: np.ndarray  # in categories 0 to 5: from 0, far inland, to 1, on the shore or in an emptied zone
    miles: np.ndarray  # from the sea, of the most seaward
    coast: pd.DataFrame  # the whole region's most seaward homes

    def ordered_out(self, category: np.ndarray) -> np.ndarray:
        """The share of each origin that a storm of this category there orders out."""
        emptied = np.arange(1, NEVER + 1) <= np.reshape(category, (-1, 1))
        return np.where(emptied, self.by_category, 0.0).sum(axis=1)


def residents(origins: pd.DataFrame, zones: Zones | None, flood: FloodMap | None = None) -> Residents:
    """An origin's `zone` is taken to hold all of its people."""
    return _residents(_part(origins, "id", "lat", "lon", "geometry", "area", ZONE), zones, flood or _NO_FLOOD_MAP)


@remembered(8)
def _residents(origins: pd.DataFrame, zones: Zones | None, flood: FloodMap) -> Residents:
    points = homes(origins)
    origin = points["origin"].to_numpy()
    zone, by_own_zone, by_map = _by_zones(points, zones, origins, origin)
    surge = flood.under_homes(*_positions(points, _counties(origins, flood).iloc[origin]))
    flooded_from = surge["flooded_from"].to_numpy()
    found = decided(
        planner=by_own_zone,
        facts=pd.DataFrame({SURGE_MAP: flooded_from, ZONE_MAP: by_map}),
        guessed=pd.Series(NEVER, points.index),
    )
    category = found["unsafe_from"].to_numpy()
    covered = (found["evidence"] != GUESS).to_numpy()
    by_flood = (found["evidence"] == SURGE_MAP).to_numpy()
    zone = zone.mask(by_flood, "")

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(origin, points["share"].to_numpy() * values, len(origins))

    def first_emptied(chance: np.ndarray) -> np.ndarray:
        """The guess orders out a share of each home that no fact speaks for: its chance of flooding."""
        emptied = (category[:, None] <= CATEGORIES).astype(float)
        emptied[~covered] = chance
        first = np.diff(emptied, prepend=0, append=1)
        return np.column_stack([total(share) for share in first.T])

    chances = _guess_beyond(terrain(points[~covered]), surge["dry_through"][~covered])
    nearness = np.exp(-points["miles"].to_numpy() / COAST_MILES)
    exposure = []
    for storm in range(NEVER):
        with_zones = np.where(category <= storm, 1, OUTSIDE_ZONES * nearness)
        exposure.append(total(np.where(covered, with_zones, nearness)))
    return Residents(
        by_category=first_emptied(chances.chance),
        at_best=first_emptied(chances.least),
        at_worst=first_emptied(chances.most),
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
