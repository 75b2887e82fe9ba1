"""The order of evidence: the planner, then the facts, and last the guess."""

import zlib

import pandas as pd
import pytest
import shapely

from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.flood_map import ANY_LEVEE_BIT, CENTER_FLOODS_BIT, CENTER_LEVEE_BIT, FloodMap, Patch
from snpop_core.hazard.surge.unsafe_ground import may_be_proposed, residents, site_ground
from snpop_core.hazard.surge.zones import Zones

SHORE = {"lat": 26.64, "lon": -81.877}  # on the Caloosahatchee, in Lee County
HIGH = {"lat": 28.04, "lon": -81.95}  # Lakeland
ISLAND = {"lat": 26.6, "lon": -82.11}  # Pine Island
SEA = {"lat": 26.3, "lon": -82.4}
NEXT_COUNTY = {"lat": 26.93, "lon": -82.05}  # the shore of Punta Gorda


def zone_around(place, *, beside=0.0, name="C"):
    lon = place["lon"] + beside
    shape = shapely.box(lon - 0.01, place["lat"] - 0.01, lon + 0.01, place["lat"] + 0.01)
    return Zones.of(pd.DataFrame({"zone": [name], "geometry": [shape.wkt]}), {name: 3})


IN_ZONE_C = zone_around(SHORE)
IN_NO_ZONE = zone_around(SHORE, beside=0.04)

# fmt: off
ORDER = {
    "the guess, where nothing else speaks":   (SHORE, {}, None, 1, "guess"),
    "a list's dry beats the guess":           (SHORE, {"floods_from": "never"}, None, NEVER, "list"),
    "a list's late flood beats the guess":    (SHORE, {"floods_from": "4"}, None, 4, "list"),
    "a list's flood beats a dry guess":       (HIGH, {"floods_from": "2"}, None, 2, "list"),
    "a zone beats the guess":                 (SHORE, {}, IN_ZONE_C, 3, "zone map"),
    "no zone in a mapped county is dry":      (SHORE, {}, IN_NO_ZONE, NEVER, "zone map"),
    "a zone is more cautious than the list":  (SHORE, {"floods_from": "never"}, IN_ZONE_C, 3, "zone map"),
    "the list is more cautious than a zone":  (SHORE, {"floods_from": "2"}, IN_ZONE_C, 2, "list"),
    "the list is more cautious than no zone": (SHORE, {"floods_from": "5"}, IN_NO_ZONE, 5, "list"),
    "a map is silent on another county":      (NEXT_COUNTY, {}, IN_ZONE_C, 1, "guess"),
    "a map is silent on an unzoned island":   (ISLAND, {}, zone_around(ISLAND, beside=0.09), 1, "guess"),
    "the planner's safe beats the facts":  (SHORE, {"safe": "yes", "floods_from": "1"}, IN_ZONE_C, NEVER, "planner"),
    "the planner's none beats the facts":  (SHORE, {"zone": "none", "floods_from": "1"}, IN_ZONE_C, NEVER, "planner"),
    "the planner's zone beats a dry list":    (SHORE, {"zone": "C", "floods_from": "never"}, IN_NO_ZONE, 3, "planner"),
    "water is always closed":                 (SEA, {}, IN_ZONE_C, 0, "water"),
}
# fmt: on


@pytest.mark.parametrize("case", ORDER)
def test_the_order_of_evidence(case):
    place, said, zones, unsafe_from, evidence = ORDER[case]
    found = site_ground(pd.DataFrame([place | said]), zones).iloc[0]
    assert (found["unsafe_from"], found["evidence"]) == (unsafe_from, evidence)


def first_unsafe(place, zones=None, flood=None, **said):
    return site_ground(pd.DataFrame([place | said]), zones, flood).at[0, "unsafe_from"]


def test_a_fact_beats_the_guess():
    assert first_unsafe(SHORE) == 1
    assert first_unsafe(SHORE, floods_from="4") == 4


def test_where_facts_differ_the_more_cautious_holds():
    assert first_unsafe(SHORE, IN_ZONE_C, floods_from="never") == 3
    assert first_unsafe(SHORE, IN_ZONE_C, floods_from="2") == 2


def test_no_surge_closes_a_site_that_is_marked_safe():
    assert first_unsafe(SHORE, IN_ZONE_C, floods_from="1", safe="yes") == NEVER


def test_a_site_in_water_is_always_closed():
    assert first_unsafe(SEA) == 0


def test_a_new_site_is_proposed_only_on_ground_known_to_be_dry():
    low_plain = {"lat": 26.42, "lon": -81.42}
    ground = site_ground(pd.DataFrame([HIGH, low_plain, SHORE]), None)
    assert ground["unsafe_from"].tolist() == [NEVER, NEVER, 1]
    assert may_be_proposed(ground).tolist() == [True, False, False]


DRY, WET, LEVEE = 0, 4 | CENTER_FLOODS_BIT, ANY_LEVEE_BIT | CENTER_LEVEE_BIT


def surge(*cells, levees="", box=(-82.6, 26, -81.5, 27.1)):
    """Of Lee County, alike all over: a cell for each category from 1, or None where its map is missing."""
    patches = [
        Patch(category, "", box, box, (1, 1), zlib.compress(bytes([cell])))
        for category, cell in enumerate(cells, 1)
        if cell is not None
    ]
    return FloodMap(tuple(patches), ("12071",), levees)


FROM_2 = surge(DRY, WET, WET, WET, WET)
FROM_4 = surge(DRY, DRY, DRY, WET, WET)
ALL_DRY = surge(*[DRY] * 5)
FAR_OFF = surge(*[DRY] * 5, box=(-82.6, 26, -82, 26.5))

# fmt: off
WITH_SURGE = {
    "a flood beats the guess":                (SHORE, {}, None, FROM_4, 4, "surge map"),
    "a dry map beats the guess":              (SHORE, {}, None, ALL_DRY, NEVER, "surge map"),
    "the flood is a zone's lower bound":      (SHORE, {}, IN_ZONE_C, FROM_2, 2, "surge map"),
    "and that of ground in no zone":          (SHORE, {}, IN_NO_ZONE, FROM_4, 4, "surge map"),
    "a zone is more cautious than the flood": (SHORE, {}, IN_ZONE_C, FROM_4, 3, "zone map"),
    "a flood is more cautious than the list": (SHORE, {"floods_from": "never"}, None, FROM_4, 4, "surge map"),
    "the list is more cautious than a flood": (SHORE, {"floods_from": "3"}, None, FROM_4, 3, "list"),
    "the planner's safe beats the flood":     (SHORE, {"safe": "yes"}, None, FROM_2, NEVER, "planner"),
    "it is silent on another county":         (NEXT_COUNTY, {}, IN_ZONE_C, ALL_DRY, None, "guess"),
    "it is silent beyond what was kept":      (SHORE, {}, None, FAR_OFF, None, "guess"),
    "a missing stronger map is not dry":      (ISLAND, {}, None, surge(DRY, DRY, DRY), 4, "guess"),
    "a missing weaker map is not dry":        (SHORE, {}, None, surge(DRY, None, None, WET), 2, "surge map"),
    "a levee floods until answered":          (SHORE, {}, None, surge(*[LEVEE] * 5), 1, "levee"),
    "a levee that fails floods":              (SHORE, {}, None, surge(*[LEVEE] * 5, levees="fail"), 1, "levee"),
    "a levee that holds is dry":              (SHORE, {}, None, surge(*[LEVEE] * 5, levees="hold"), NEVER, "surge map"),
    "a blank at sea is still water":          (SEA, {}, None, ALL_DRY, 0, "water"),
}
# fmt: on


@pytest.mark.parametrize("case", WITH_SURGE)
def test_the_order_of_evidence_with_a_surge_map(case):
    place, said, zones, flood, unsafe_from, evidence = WITH_SURGE[case]
    site = pd.DataFrame([place | said])
    if unsafe_from is None:
        unsafe_from = site_ground(site, None).at[0, "unsafe_from"]
    found = site_ground(site, zones, flood).iloc[0]
    assert (found["unsafe_from"], found["evidence"]) == (unsafe_from, evidence)


def test_ground_behind_a_levee_floods_until_the_planner_says_that_it_holds():
    assert first_unsafe(SHORE, flood=surge(*[LEVEE] * 5)) == 1
    assert first_unsafe(SHORE, flood=surge(*[LEVEE] * 5, levees="hold")) == NEVER


def test_the_flood_orders_people_out_before_their_zone():
    origins = pd.DataFrame([SHORE | {"id": "a"}])
    assert residents(origins, IN_ZONE_C, FROM_2).by_category[0] == pytest.approx([0, 1, 0, 0, 0, 0])
    assert residents(origins, IN_ZONE_C, FROM_4).by_category[0] == pytest.approx([0, 0, 1, 0, 0, 0])


def test_a_map_speaks_for_the_rest_of_an_island_that_it_zones():
    south_shore, hills = {"lat": 40.565, "lon": -74.11}, {"lat": 40.605, "lon": -74.11}  # Staten Island
    found = site_ground(pd.DataFrame([hills]), zone_around(south_shore)).iloc[0]
    assert (found["island"], found["unsafe_from"], found["evidence"]) == (True, NEVER, "zone map")


def test_a_map_of_one_county_leaves_the_next_countys_people_to_the_guess():
    origins = pd.DataFrame([SHORE | {"id": "a"}, NEXT_COUNTY | {"id": "b"}])
    found, unmapped = residents(origins, IN_ZONE_C), residents(origins, None)
    assert found.covered == pytest.approx([1, 0])
    assert found.by_category[1] == pytest.approx(unmapped.by_category[1])
