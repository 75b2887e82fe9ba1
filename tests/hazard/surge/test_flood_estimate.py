"""The guess at where it floods."""

import numpy as np
import pandas as pd
import pytest

from scripts.fit_flooding import left_out, observed
from snpop_core.hazard.storms.categories import NEVER
from snpop_core.hazard.surge.flood_estimate import flood_chances
from snpop_core.hazard.surge.unsafe_ground import site_ground


def chance(feet, miles=5, *, island=False, lat=27.9, lon=-82.5):
    place = {"lat": lat, "lon": lon, "feet": feet, "miles": miles}
    return flood_chances(pd.DataFrame([place | {"island": island, "steep": False, "clearly_dry": False}]))


def test_lower_ground_nearer_the_sea_floods_more_and_a_stronger_storm_floods_more():
    assert (chance(10).chance > chance(30).chance).all()
    assert (chance(10, miles=1).chance > chance(10, miles=10).chance).all()
    assert (np.diff(chance(20).chance) > 0).all()


def test_it_errs_toward_flooding_within_its_range():
    found = chance(20)
    middle_of_the_odds = np.sqrt(
        found.lower_bound / (1 - found.lower_bound) * found.upper_bound / (1 - found.upper_bound)
    )
    assert (middle_of_the_odds < found.chance / (1 - found.chance)).all() and (found.chance < found.upper_bound).all()


def test_a_low_island_always_floods_and_a_hilly_one_does_not():
    assert chance(8, island=True).lower_bound.min() == 1 > chance(90, island=True).upper_bound.max()


def test_ground_at_sea_level_is_never_taken_as_dry_behind_a_levee():
    assert chance(0, lat=29.95, lon=-90.07).lower_bound[0, 2:].min() == 1


@pytest.mark.parametrize(
    ("lat", "lon", "closes", "known_dry"),
    [
        pytest.param(32.033, -81.05, True, False, id="marsh"),
        pytest.param(26.42, -81.42, False, False, id="low inland plain"),
        pytest.param(28.04, -81.95, False, True, id="clearly high"),
        pytest.param(32.84, -83.63, False, True, id="far inland"),
    ],
)
def test_it_calls_only_high_or_inland_ground_dry(lat, lon, closes, known_dry):
    found = site_ground(pd.DataFrame({"lat": [lat], "lon": [lon]}), None).iloc[0]
    assert (found["unsafe_from"] < NEVER, found["known_dry"]) == (closes, known_dry)


def test_on_counties_left_out_of_the_fit(shared):
    counties = left_out(observed(shared / "data"), folds=2)
    miss = counties["guessed"] - counties["true"]
    assert miss.abs().mean() <= 0.2 and (miss < -0.2).mean() <= 0.2 and miss.mean() > 0
