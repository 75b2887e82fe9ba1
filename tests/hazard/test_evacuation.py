"""Who is ordered out, and how many need a place."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from snpop_core.hazard.assumptions import Drawn, Hazard, Leaving
from snpop_core.hazard.evacuation import EvacuationRule
from snpop_core.hazard.exposure import Exposure
from snpop_core.hazard.storms.tracks import Tracks, drawn_track
from snpop_core.hazard.surge.unsafe_ground import residents
from snpop_core.hazard.surge.zones import Zones
from snpop_core.hazard.turnout.planning import default_rates

ORIGINS = pd.DataFrame(
    [
        {"id": "shore", "lat": 26.56, "lon": -81.98, "population": 40_000, "zone": "A"},
        {"id": "town", "lat": 26.60, "lon": -81.83, "population": 90_000, "zone": "C"},
        {"id": "inland", "lat": 26.61, "lon": -81.63, "population": 60_000, "zone": "none"},
    ]
)
BANDS = [shapely.box(-82.1, 26.4, -81.9, 26.75).wkt, shapely.box(-81.9, 26.4, -81.75, 26.75).wkt]
ZONES = Zones.of(pd.DataFrame({"zone": ["A", "C"], "geometry": BANDS}), {"A": 1, "C": 3})
DESIGN_STORMS = Hazard(rates=default_rates(), zones=ZONES)
OFFSHORE = drawn_track("T", "Offshore", np.array([[24, -82.6], [29, -82.6]]), 120, area=False)


def need(hazard, category):
    storm = EvacuationRule(hazard, ORIGINS).evacuations().storms[category - 1]
    return storm.scenarios[0].evacuees.tolist()


def test_a_zone_is_ordered_out_from_its_category_up():
    homes = residents(ORIGINS, ZONES)
    assert homes.ordered_out(2) == pytest.approx([1, 0, 0])
    assert homes.ordered_out(3) == pytest.approx([1, 1, 0])
    assert homes.ordered_out(5) == pytest.approx([1, 1, 0])


def test_a_county_gives_one_order_by_the_strongest_wind_in_it():
    exposure = Exposure(ORIGINS, ZONES)
    on_the_shore = Exposure(ORIGINS.head(1), ZONES).effect(OFFSHORE).ordered[0]
    assert exposure.effect(OFFSHORE).ordered.tolist() == [on_the_shore] * 3


def test_those_ordered_out_need_places_at_the_planning_rate_and_others_at_a_lower_one():
    assert need(DESIGN_STORMS, 2) == pytest.approx([0.085 * 40_000, 0.01 * 90_000, 0.01 * 60_000])
    assert need(DESIGN_STORMS, 3) == pytest.approx([0.085 * 40_000, 0.085 * 90_000, 0.015 * 60_000])


def test_where_everyone_leaves_all_need_places_at_the_rate_of_those_ordered_out():
    leaving = replace(DESIGN_STORMS, leaving=Leaving(from_category=3))
    assert need(leaving, 3) == pytest.approx([0.085 * 40_000, 0.085 * 90_000, 0.085 * 60_000])
    assert need(leaving, 2) == need(DESIGN_STORMS, 2)


def test_an_official_need_overrules_the_rates_and_is_met_exactly():
    official = replace(DESIGN_STORMS, need={5: 25_101})
    assert need(official, 5) == [6800, 15_301, 3000]
    assert need(official, 4) == need(DESIGN_STORMS, 4)


def test_high_turnout_takes_a_forecasts_unknown_past_to_have_been_stronger():
    def people(stronger_before):
        near = drawn_track("F", "Forecast", np.array([[25.5, -82.6], [29, -82.6]]), 80, area=False)
        forecast = Drawn(Tracks.of([near]), ("likeliest", "high"), stronger_before=stronger_before)
        (storm,) = EvacuationRule(Hazard(drawn=(forecast,), zones=ZONES), ORIGINS).evacuations().storms
        return [scenario.evacuees.sum() for scenario in storm.scenarios]

    likeliest, high = people(stronger_before=0)
    cautious_likeliest, cautious_high = people(stronger_before=30)
    assert cautious_likeliest == likeliest
    assert cautious_high > high
