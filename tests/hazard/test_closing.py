"""A building is open or closed, and a design storm leaves far places alone."""

import numpy as np
import pytest

from snpop_core import sources
from snpop_core.hazard.storms.categories import category_of, default_damage
from snpop_core.hazard.storms.design import design_wind
from snpop_core.sources.scenarios.history import with_damage
from snpop_core.study import StudyError
from snpop_core.study.storms.closing import closed_by, why_closed

SAVANNAH = {"lat": 32.05, "lon": -81.12}
DRY = {"capacity": 100, "floods_from": "never"}
SITES = [
    {"id": "ordinary", "kind": "temporary", **SAVANNAH, **DRY},
    {"id": "rated 4", "kind": "temporary", "rated_to": 4, **SAVANNAH, **DRY},
    {"id": "hardened", "kind": "existing", **SAVANNAH, **DRY},
    {"id": "after only", "kind": "existing", "rated_to": 0, **SAVANNAH, **DRY},
    {"id": "upgrade", "kind": "candidate", "upgrades": "ordinary", "capacity": 100, **SAVANNAH},
    {"id": "low", "kind": "temporary", "rated_to": 5, **SAVANNAH, **DRY, "floods_from": "3"},
    {"id": "low upgrade", "kind": "candidate", "upgrades": "low", "capacity": 100, **SAVANNAH},
    {"id": "Macon", "kind": "temporary", "lat": 32.84, "lon": -83.63, "capacity": 100},
    {"id": "Augusta", "kind": "temporary", "lat": 33.47, "lon": -81.97, "capacity": 100},
    {"id": "Connecticut", "kind": "temporary", "lat": 41.27, "lon": -72.9, "capacity": 100},
    {"id": "Beaufort", "kind": "existing", "lat": 32.44, "lon": -80.72, "capacity": 100},
    {"id": "dry Beaufort", "kind": "existing", "lat": 32.44, "lon": -80.72, **DRY},
]


@pytest.fixture(scope="module")
def study():
    study = sources.new_study("Savannah", [{"id": "town", "population": 100_000, **SAVANNAH}])
    return sources.design_storms(study).with_table("shelters", SITES)


def first_closed(study):
    return study.outages.groupby("site")["scenario"].min().to_dict()


@pytest.mark.parametrize(
    ("site", "storm"),
    [
        ("ordinary", "CAT3"), ("rated 4", "CAT5"), ("hardened", None), ("after only", "CAT1"), ("upgrade", None),
        ("low", "CAT3"), ("low upgrade", "CAT3"), ("Macon", None), ("Augusta", None), ("Connecticut", None),
    ],
)  # fmt: skip
def test_the_first_storm_that_closes_a_site(study, site, storm):
    assert first_closed(study).get(site) == storm


def storms_that_close(study, site):
    return study.outages.query("site == @site")["scenario"].tolist()


def test_surge_closes_a_site_from_the_category_that_floods_it(study):
    assert storms_that_close(study, "low") == ["CAT3", "CAT4", "CAT5"]


def test_wind_above_its_rating_closes_a_shelter(study):
    assert storms_that_close(study, "rated 4") == ["CAT5"]


def test_an_ordinary_building_is_taken_to_be_rated_to_category_2(study):
    assert storms_that_close(study, "ordinary") == ["CAT3", "CAT4", "CAT5"]


def test_a_shelter_rated_0_opens_in_no_hurricane_however_far_inland(study):
    assert len(storms_that_close(study.with_values("shelters", "Macon", rated_to=0), "Macon")) == 5


def test_an_upgrade_stands_on_its_buildings_ground(study):
    assert storms_that_close(study, "low upgrade") == storms_that_close(study, "low")
    assert storms_that_close(study, "upgrade") == []


def test_no_building_is_partly_open(study):
    assert set(study.outages["available"]) == {0}


def test_each_closure_has_its_reason(study):
    typed = study.with_row("outages", scenario="CAT3", site="hardened", available=0.5)
    reasons = closed_by(typed, "CAT3")[["ordinary", "rated 4", "hardened", "low"]]
    assert reasons.tolist() == ["wind", "", "otherwise", "surge"]
    assert why_closed(typed, "CAT3")["ordinary"] == "rated to Category 2 (assumed)"


def test_a_damage_table_of_ones_own_holds_shares_but_never_overrules_a_rating(study):
    left = with_damage(study, default_damage()).outages.query("scenario == 'CAT4'").set_index("site")["available"]
    assert (left["ordinary"], "rated 4" in left) == (0.4, False)


@pytest.mark.parametrize("category", range(1, 6))
def test_a_design_storm_is_whole_at_the_coast_and_weakens_from_there(category):
    wind = design_wind(category, np.array([0, 30, 80, 160, 400]))
    assert category_of(wind[:2]).tolist() == [category, category]
    assert wind[1] > wind[2] > wind[3] > wind[4] == 0


def test_where_everyone_leaves_only_shelters_that_are_rated_and_dry_or_far_inland_open(study):
    reasons = closed_by(sources.with_all_leave(study, 3), "CAT4")
    assert set(reasons.index[reasons == ""]) == {"Macon", "Augusta", "Connecticut", "dry Beaufort"}
    assert closed_by(sources.with_all_leave(study, 3), "CAT2").equals(closed_by(study, "CAT2"))


def test_named_hosts_alone_take_people(study):
    reasons = closed_by(sources.with_all_leave(study, 3, ["Bibb, GA"]), "CAT3")
    assert set(reasons.index[reasons == ""]) == {"Macon"}


@pytest.mark.parametrize(("column", "value"), [("rated_to", 2.5), ("rated_to", 6), ("floods_from", "0.3")])
def test_no_such_category_is_refused(study, column, value):
    with pytest.raises(StudyError, match=column):
        study.with_values("shelters", "ordinary", **{column: value})
