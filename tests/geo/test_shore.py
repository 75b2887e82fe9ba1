import pytest

from snpop_core.geo.regions import counties
from snpop_core.geo.shore import ground
from snpop_core.geo.zips import zip_areas, zip_origins

# lat, lon, water, island
PLACES = {
    "Pine Island": (26.60, -82.11, False, True),
    "Fort Myers Beach": (26.452, -81.95, False, True),
    "the Gulf": (26.3, -82.4, True, False),
    "Lake Pontchartrain": (30.2, -90.1, True, False),
    "Lehigh Acres": (26.62, -81.62, False, False),
    "Galveston": (29.29, -94.81, False, True),
    "Long Island": (40.79, -73.1, False, False),
    "Nantucket": (41.27, -70.09, False, True),
    "Puerto Rico": (18.2, -66.5, False, False),
    "St Croix": (17.73, -64.76, False, False),
    "off Oahu": (21.2, -157.9, True, False),
}


@pytest.mark.parametrize("place", PLACES)
def test_land_water_and_islands(place):
    lat, lon, water, island = PLACES[place]
    assert ground([lat], [lon]).iloc[0][["mapped", "water", "island"]].tolist() == [True, water, island]


def test_beyond_the_fine_shoreline_only_the_distance_is_known():
    manila = ground([14.6], [121.0]).iloc[0]
    assert (manila["mapped"], manila["water"], manila["miles"] < 10) == (False, False, True)


def test_zip_areas_sum_to_their_counties_and_stand_on_land():
    sums = zip_areas().groupby("county")["population"].sum()
    assert sums.equals(counties().set_index("id")["population"][sums.index].astype(int).rename_axis("county"))
    lee = zip_origins(["Lee, FL"]).set_index("id")
    assert (lee.at["33957", "name"], lee.at["33957", "share_65_plus"] > 0.4) == ("Sanibel 33957", True)
    assert not ground(lee["lat"], lee["lon"])["water"].any()
